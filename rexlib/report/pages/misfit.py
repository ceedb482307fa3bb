"""Data that the model cannot fit. It has no page, only reasons for caution on the first."""

from rexlib.report.blocks import Section
from rexlib.report.reader import Reader
from rexlib.study.misfit.facts import MisfitFacts, MissingMean


def section(run: Reader) -> Section | None:
    """A sentence each for the start, the outliers and the means."""
    facts = run.facts(MisfitFacts)
    caveats = [_levels(run, facts), _outliers(run, facts), _means(run, facts)]
    return Section(run.say("Fit", "Ajuste"), [], caveats=caveats) if any(caveats) else None


def _levels(run: Reader, facts: MisfitFacts) -> str:
    levels = run.join(
        f"{run.mention(level.series)} {run.say('at', 'a')} {run.number(level.distance)}"
        for level in facts.levels
    )
    return levels and run.say(
        f"The filter’s wide start does not reach the data, which begin with {levels} from the "
        "steady state. That distance is taken for shocks, and distorts the results. Use the "
        "diffuse start, or centre the data.",
        f"El arranque amplio del filtro no alcanza los datos, que empiezan con {levels} del "
        "estado estacionario. Esa distancia se atribuye a los choques y distorsiona los "
        "resultados. Use el arranque difuso o centre los datos.",
    )


def _outliers(run: Reader, facts: MisfitFacts) -> str:
    periods: dict[str, list[str]] = {}
    for outlier in facts.outliers:
        periods.setdefault(outlier.series, []).append(run.period(outlier.period))
    places = "; ".join(
        f"{run.quote(run.label(name))} {run.say('in', 'en')} {run.join(own)}"
        for name, own in periods.items()
    )
    return places and run.say(
        f"The data have outliers that the model’s normal shocks cannot explain: {places}. "
        "A few such values can decide the results.",
        f"Los datos tienen valores atípicos que los choques gaussianos del modelo no explican: "
        f"{places}. Unos pocos valores así pueden determinar los resultados.",
    )


def _means(run: Reader, facts: MisfitFacts) -> str:
    gaps = "; ".join(_gap(run, mean) for mean in facts.means)
    return gaps and run.say(
        f"The data have a mean that the model lacks: {gaps}. Shocks must make up the gap, so they "
        "look more persistent or larger than they are.",
        f"Los datos tienen una media que le falta al modelo: {gaps}. Los choques deben cubrir la "
        "diferencia, y por eso parecen más persistentes o mayores de lo que son.",
    )


def _gap(run: Reader, mean: MissingMean) -> str:
    name, data, model = run.mention(mean.series), run.number(mean.data), run.number(mean.model)
    if mean.drifts:
        name = run.say(f"the change in {name}", f"la variación de {name}")
    return run.say(
        f"{name} averages {data}, against {model} in the model",
        f"{name} promedia {data}, frente a {model} en el modelo",
    )
