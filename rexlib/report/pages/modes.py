"""The search for the mode: rival modes, and estimates on a bound."""

import pandas as pd

from rexlib.inference.edges import MUCH_BEYOND
from rexlib.inference.facts import EstimationFacts
from rexlib.report.blocks import Block, Cell, Paragraph, Section, Table
from rexlib.report.numbers import fixed
from rexlib.report.pages.bands import mentioned
from rexlib.report.reader import Reader

_MODES_SHOWN, _PARAMETERS_SHOWN = 5, 10
_WEIGHTY_SHARE = 0.01
_CLEARLY_HIGHER = 1.0  # in the log posterior


def section(run: Reader) -> Section | None:
    """Sentences for the first page and, if the search found several modes, how they differ."""
    if "mode" not in run:
        return None
    table = run.table("mode")
    modes = table.groupby("rank").first()
    blocks: list[Block] = []
    if len(modes) > 1:
        blocks = [
            Paragraph(f"{_several(run, modes)} {effort(run)}".strip()),
            _comparison(run, table, modes),
        ]
    return Section(
        run.say("Rival modes", "Modas rivales"),
        blocks,
        assurances=[_agreement(run, modes)],
        caveats=[
            _approximation(run),
            _not_a_mode(run, modes),
            _rivals(run, modes),
            _ridge(run),
            _unvisited(run),
            _unsettled(run),
            _edge(run),
            _bounds(run, table),
        ],
    )


def _agreement(run: Reader, modes: pd.DataFrame) -> str:
    """How hard the search looked, which is all that can be said against a rival."""
    facts, starts = run.facts(EstimationFacts), int(modes.starts.iloc[0])
    rivalled = _rivals(run, modes) or _ridge(run) or _unvisited(run) or _unsettled(run)
    if rivalled or starts < 2:
        return ""
    if not facts.search_climbs:
        text = run.say(
            f"Searches from {starts} starting points ended at the highest mode found.",
            f"Las búsquedas desde {starts} puntos de partida llegaron a la moda más alta hallada.",
        )
    else:
        text = run.say(
            f"In the search for the mode, {starts} of {facts.search_climbs} climbs ended at the "
            "highest found.",
            f"Al buscar la moda, {starts} de {facts.search_climbs} ascensos llegaron a la más alta "
            "hallada.",
        )
        if facts.kind != "posterior":  # otherwise the section on convergence has it
            text = f"{effort(run)} {text}"
    return text + run.say(" No search can rule out another mode.", " No cabe descartar otra moda.")


def effort(run: Reader) -> str:
    """What the search for the mode did."""
    facts = run.facts(EstimationFacts)
    if not facts.search_climbs:
        return ""
    counts = [
        (facts.search_climbs, "climbs", "ascensos"),
        (facts.search_sweeps, "sweeps along a parameter", "barridos de un parámetro"),
        (facts.search_scouts, "tempered scouts", "exploraciones con la densidad atemperada"),
    ]
    made = run.join(f"{count} {run.say(*words)}" for count, *words in counts if count)
    cost = run.number(facts.search_evaluations)
    return run.say(
        f"The search for the mode made {made}, in {cost} evaluations.",
        f"La búsqueda de la moda hizo {made}, con {cost} evaluaciones.",
    )


def _unsettled(run: Reader) -> str:
    if run.facts(EstimationFacts).search_settled is not False:
        return ""
    return run.say(
        "The search was still finding new modes when it stopped, so there are probably others.",
        "La búsqueda seguía hallando modas nuevas al detenerse, así que es probable que haya más.",
    )


def _edge(run: Reader) -> str:
    facts = run.facts(EstimationFacts)
    if names := run.join(map(run.symbol, facts.on_edge)):
        return run.say(
            f"The mode is on the edge of determinacy, or of where the model can be solved, in "
            f"{names}. The data would go further, and a normal approximation does not hold there: "
            "it gives no standard errors.",
            f"Para {names}, la moda está en la frontera de la región donde el modelo tiene "
            "solución única. Los datos irían más allá, y ahí no vale una aproximación "
            "normal: no da errores estándar.",
        )
    if facts.share_beyond_edge <= MUCH_BEYOND or facts.kind == "posterior":
        return ""
    share = run.percent(facts.share_beyond_edge)
    return run.say(
        f"About {share} of the normal approximation lies where the model has no unique solution, "
        "so the standard errors and intervals are not reliable.",
        f"Cerca del {share} de la aproximación normal cae donde el modelo no tiene solución "
        "única, así que los errores estándar y los intervalos no son fiables.",
    )


def _approximation(run: Reader) -> str:
    if run.facts(EstimationFacts).kind in ("", "posterior"):
        return ""
    return run.say(
        "No draws were made. Results are at the point estimate, and their bands leave out "
        "the uncertainty about the parameters.",
        "No hubo extracciones. Los resultados corresponden a la estimación puntual, y sus "
        "bandas omiten la incertidumbre sobre los parámetros.",
    )


def _not_a_mode(run: Reader, modes: pd.DataFrame) -> str:
    """A point that was given as the mode, and that the draws show is not."""
    if run.study.model.mode_sought or "posterior" not in run:
        return ""
    gap = run.table("posterior").log_posterior.max() - modes.log_posterior.iloc[0]
    if not gap > _CLEARLY_HIGHER:
        return ""
    return run.say(
        f"The point given as the mode is not one: the draws reach {fixed(gap, 1)} higher in "
        "the log posterior. Do not rely on what is computed there, such as the asymptotic "
        "standard errors and Laplace’s approximation.",
        f"El punto dado como moda no lo es: las extracciones superan en {fixed(gap, 1)} su "
        "log-densidad a posteriori. No confíe en lo calculado ahí, como los errores estándar "
        "asintóticos y la aproximación de Laplace.",
    )


def _several(run: Reader, modes: pd.DataFrame) -> str:
    starts, count, best = int(modes.starts.sum()), len(modes), int(modes.starts.iloc[0])
    return run.say(
        f"Searches from {starts} starting points ended at {count} different modes, {best} of them "
        "at the highest. A mode’s share of the mass is a rough guide, from its height and width.",
        f"Las búsquedas desde {starts} puntos de partida llegaron a {count} modas distintas, "
        f"{best} de ellas a la más alta. La parte de la masa de cada moda es una guía aproximada, "
        "según su altura y su anchura.",
    )


def _rivals(run: Reader, modes: pd.DataFrame) -> str:
    share = modes.share.iloc[1:].sum()
    if not share >= _WEIGHTY_SHARE:
        return ""
    text = run.say(
        f"There is more than one mode, and the rivals hold roughly {run.percent(share)} of "
        "the mass.",
        f"Hay más de una moda, y las rivales reúnen cerca del {run.percent(share)} de la masa.",
    )
    if run.facts(EstimationFacts).sampler not in ("", "smc") and not _unvisited(run):
        text += run.say(
            " To check their weights without relying on the search, run with --sampler smc.",
            " Para comprobar sus pesos sin depender de la búsqueda, ejecute con --sampler smc.",
        )
    return text


def _ridge(run: Reader) -> str:
    if not (share := run.facts(EstimationFacts).unsampled_ridge_share):
        return ""
    return run.say(
        "The posterior has a second ridge that is too thin to sample. It may hold about "
        f"{run.percent(share)} of the mass, and the results leave it out. The warnings at the "
        "end say where it is.",
        "La distribución a posteriori tiene una segunda cresta, demasiado estrecha para "
        f"muestrearla. Puede reunir cerca del {run.percent(share)} de la masa, y los "
        "resultados la omiten. Los avisos del final indican dónde está.",
    )


def _unvisited(run: Reader) -> str:
    if not (share := run.facts(EstimationFacts).unvisited_mode_share):
        return ""
    return run.say(
        "The draws all but miss a mode that the search found. It may hold about "
        f"{run.percent(share)} of the mass, and the results leave it out. The warnings at the "
        "end say where it is.",
        "Las extracciones apenas visitan una moda que la búsqueda encontró. Puede reunir cerca "
        f"del {run.percent(share)} de la masa, y los resultados la omiten. Los avisos del "
        "final indican dónde está.",
    )


def _bounds(run: Reader, table: pd.DataFrame) -> str:
    bounded = table.on_bound & ~table.parameter.isin(run.facts(EstimationFacts).on_edge)
    names = mentioned(run, table.parameter[(table["rank"] == 1) & bounded])
    if not names:
        return ""
    return run.say(
        f"The mode is on a bound for {names}, so the bound shapes that estimate.",
        f"La moda de {names} está en un límite, que por tanto condiciona la estimación.",
    )


def _comparison(run: Reader, table: pd.DataFrame, modes: pd.DataFrame) -> Table:
    shown = modes.iloc[:_MODES_SHOWN]
    values = table.pivot(index="parameter", columns="rank", values="value")[shown.index]
    spread = run.table("summary").set_index("parameter").sd
    distance = (values.max(axis=1) - values.min(axis=1)) / spread
    apart = distance.sort_values(ascending=False, kind="stable").index[:_PARAMETERS_SHOWN]
    rows: list[list[Cell]] = [
        [
            run.say("Log posterior", "Log-densidad a posteriori"),
            *(fixed(v, 2) for v in shown.log_posterior),
        ],
        [run.say("Share of the mass", "Parte de la masa"), *map(run.percent, shown.share)],
        [run.say("Searches that ended here", "Búsquedas que llegaron aquí"), *shown.starts],
        *([run.full_name(name), *values.loc[name]] for name in apart),
    ]
    caption = run.say(
        "The highest modes, and the parameters in which they differ most",
        "Las modas más altas, y los parámetros en que más difieren",
    )
    return Table(caption, ["", *(run.say("Mode ", "Moda ") + str(r) for r in shown.index)], rows)
