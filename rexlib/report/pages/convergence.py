"""Whether the sampler converged, and what to do if it did not."""

from typing import Any

import numpy as np

from rexlib.inference.diagnostics import HARMLESS_DIVERGENCES
from rexlib.inference.draws import parameter_column
from rexlib.inference.facts import EstimationFacts
from rexlib.phrases import beside_limit
from rexlib.report.blocks import Cell, Figure, Paragraph, Section, Table
from rexlib.report.marks import Line, Panel
from rexlib.report.numbers import fixed
from rexlib.report.pages.modes import effort
from rexlib.report.reader import Reader
from rexlib.report.symbols import strong
from rexlib.runs.facts import ParentFacts

_SAMPLERS = {
    "rwmh": ("Random-walk Metropolis", "Metropolis de paseo aleatorio"),
    "emcee": ("The ensemble sampler", "El muestreador por conjuntos"),
    "importance": ("Importance sampling", "El muestreo por importancia"),
    "smc": ("Sequential Monte Carlo", "Monte Carlo secuencial"),
    "nuts": ("The no-U-turn sampler", "El muestreador NUTS"),
}
_STATISTICS = {
    "acceptance": ("Acceptance", "Aceptación"),
    "step_size": ("Step size", "Tamaño del paso"),
    "evaluations": ("Evaluations", "Evaluaciones"),
    "divergences": ("Divergences", "Divergencias"),
    "boundary_hits": ("Stopped at a boundary", "Detenciones en un límite"),
    "depth_limit_hits": ("At the depth limit", "Con profundidad máxima"),
    "steps": ("Steps", "Pasos"),
    "stages": ("Stages", "Etapas"),
    "log_evidence": ("Log evidence", "Log-evidencia"),
}
_BUDGETS = {"evaluations": "max_evaluations", "seconds": "max_seconds"}
_RELIABLE_PARETO_K = 0.7
# Why draws that agree have failed all the same, and what to do, by the value of `stopped`.
_FAULTS = {
    "ridge": (
        "The draws agree, but on only part of a thin ridge: much of the mass lies beyond them.",
        "Las extracciones coinciden, pero solo en parte de una cresta estrecha: mucha masa "
        "queda fuera de ellas.",
    ),
    "omission": (
        "The draws agree, but leave out mass that the search for the mode found.",
        "Las extracciones coinciden, pero omiten masa que la búsqueda de la moda encontró.",
    ),
    "search": (
        "The draws agree, but the posterior has more modes than the search could list.",
        "Las extracciones coinciden, pero hay más modas de las que la búsqueda pudo enumerar.",
    ),
    "divergences": (
        "The draws agree, but {share} of the sampler’s paths diverged, so they miss the narrow "
        "parts of the posterior.",
        "Las extracciones coinciden, pero el {share} de las trayectorias del muestreador "
        "divergió, así que omiten las zonas estrechas de la distribución.",
    ),
}
_NEXT_STEPS = {
    "ridge": (
        "Next: calibrate one of the parameters that the data cannot tell apart, or try "
        "another sampler, such as smc.",
        "Qué hacer: calibre uno de los parámetros que los datos no distinguen, o pruebe otro "
        "muestreador, como smc.",
    ),
    "omission": (
        "Next: if the values that the warnings name are not credible, bound that prior to say so. "
        "Otherwise try another sampler.",
        "Qué hacer: si los valores que indican los avisos no son creíbles, acote esa distribución "
        "a priori. Si lo son, pruebe otro muestreador.",
    ),
    "search": (
        "Next: run with --sampler smc, or rule out the rivals by their priors.",
        "Qué hacer: ejecute con --sampler smc, o descarte las rivales con sus distribuciones a "
        "priori.",
    ),
    "divergences": (
        "Next: remove any acceptance or warmup from the study’s [sampler] table, or run with "
        "--sampler smc.",
        "Qué hacer: quite acceptance y warmup de la tabla [sampler] del estudio, si están, o "
        "ejecute con --sampler smc.",
    ),
}
_TRACED_PARAMETERS, _TRACED_CHAINS, _TRACED_DRAWS = 5, 4, 150


def section(run: Reader) -> Section | None:
    """The verdict, the diagnostics by parameter and chain, and the slowest parameters' traces."""
    facts = run.facts(EstimationFacts)
    if facts.kind != "posterior" or "summary" not in run or run.facts(ParentFacts).run_id:
        return None
    verdict = _verdict(run, facts)
    return Section(
        run.say("Convergence", "Convergencia"),
        [
            Paragraph(f"{_method(run, facts)} {verdict} {_explanation(run, facts)}"),
            Paragraph(effort(run)),
            _by_parameter(run, facts),
            *([_by_chain(run)] if "sampler" in run else []),
            _weights(run) if "weight" in run.table("posterior") else _traces(run, facts),
        ],
        assurances=[verdict] if facts.converged else [],
        caveats=_caveats(run, facts),
        alarm="" if facts.converged else _alarm(run, facts),
    )


def _method(run: Reader, facts: EstimationFacts) -> str:
    name = run.say(*_SAMPLERS[facts.sampler])
    draws, evaluations = run.number(facts.draws), run.number(facts.evaluations)
    return run.say(
        f"{name} gave {draws} stored draws, from {evaluations} evaluations of the posterior.",
        f"{name} evaluó {evaluations} veces la densidad a posteriori y guardó {draws} "
        "extracciones.",
    ) + _fixed_proposal(run, facts)


def _fixed_proposal(run: Reader, facts: EstimationFacts) -> str:
    if facts.proposal != "information":
        return ""
    scale = facts.proposal_scale and f"{facts.proposal_scale:g}"
    return run.say(
        " Its proposal is the inverse of the information matrix at the mode, as in Acuña (2012)"
        + (f", with the scale fixed at {scale}." if scale else "."),
        " Su propuesta es la inversa de la matriz de información en la moda, como en Acuña (2012)"
        + (f", con la escala fija en {scale}." if scale else "."),
    )


def _rhat(value: float, facts: EstimationFacts) -> str:
    return beside_limit(value, facts.target_rhat) if np.isfinite(value) else fixed(value, 3)


def _diagnostics(run: Reader, facts: EstimationFacts) -> str:
    parts = []
    if facts.max_rhat is not None:
        rhat, target = _rhat(facts.max_rhat, facts), facts.target_rhat
        parts.append(
            run.say(
                f"the largest R-hat is {rhat} (it should be below {target:g})",
                f"el mayor R-hat es {rhat} (debe ser menor que {target:g})",
            )
        )
    if facts.min_ess is not None:
        ess, target = run.number(int(facts.min_ess)), facts.target_ess
        parts.append(
            run.say(
                f"the smallest effective sample is {ess} draws (it should be {target:g} or more)",
                f"la menor muestra efectiva es de {ess} extracciones (debe llegar a {target:g})",
            )
        )
    return run.join(parts) or run.say(
        "the draws are too few, or too alike, to be judged",
        "las extracciones son muy pocas, o muy parecidas, para juzgarlas",
    )


def _verdict(run: Reader, facts: EstimationFacts) -> str:
    if facts.converged:
        opening = run.say("The sampler converged", "El muestreo convergió")
        return f"{opening}: {_diagnostics(run, facts)}."
    if facts.stopped in _FAULTS:
        share = run.percent(facts.divergences / max(facts.draws * facts.thinning, 1))
        return run.say(*_FAULTS[facts.stopped]).format(share=share)
    return run.say("It did not converge: ", "No convergió: ") + _diagnostics(run, facts) + "."


def _explanation(run: Reader, facts: EstimationFacts) -> str:
    chains = run.say(
        "R-hat compares separate chains, and is 1 when they agree. ",
        "R-hat compara cadenas separadas, y vale 1 cuando coinciden. ",
    )
    return (chains if facts.max_rhat is not None else "") + run.say(
        "The effective sample is the number of independent draws that would be as precise.",
        "La muestra efectiva es el número de extracciones independientes que daría igual "
        "precisión.",
    )


def _alarm(run: Reader, facts: EstimationFacts) -> str:
    headline = run.say(
        "This run has not converged. Do not rely on its numbers.",
        "Esta ejecución no ha convergido. No confíe en sus cifras.",
    )
    if facts.stopped in _FAULTS:
        mend = run.say(*_NEXT_STEPS[facts.stopped])
        return f"{strong(headline)} {_verdict(run, facts)} {mend}"
    text = run.say(
        f" The draws do not yet describe the posterior: {_diagnostics(run, facts)}.",
        " Las extracciones aún no describen la distribución a posteriori: "
        f"{_diagnostics(run, facts)}.",
    )
    if worst := facts.worst_parameter:
        name = run.mention(worst)
        text += run.say(f" The worst parameter is {name}.", f" El peor parámetro es {name}.")
    if facts.stopped == "draws":
        return strong(headline) + text + _without_fixed_length(run, facts)
    key = _BUDGETS.get(facts.stopped, "max_evaluations")
    preferred = ("smc", "nuts") if facts.rival_modes else ("nuts", "smc")
    other = next(name for name in preferred if name != facts.sampler)
    text += run.say(
        f" Next: raise {key} in the study’s [sampler] table and run again, or run with "
        f"--sampler {other}. If that fails too, tighten the prior of the worst parameter, or "
        "calibrate it.",
        f" Qué hacer: aumente {key} en la tabla [sampler] del estudio y repita, o ejecute con "
        f"--sampler {other}. Si tampoco basta, estreche la distribución a priori del peor "
        "parámetro, o calíbrelo.",
    )
    return strong(headline) + text


def _without_fixed_length(run: Reader, facts: EstimationFacts) -> str:
    if facts.sampler == "nuts":
        return run.say(
            " Next: remove draws from [sampler], so that sampling goes on until it converges.",
            " Qué hacer: quite draws de [sampler], para que el muestreo siga hasta converger.",
        )
    return run.say(
        " Next: run with --sampler nuts, which sets the number of draws aside and goes on until "
        f"it converges. To keep {facts.sampler}, remove that number instead: it is mh_replic in a "
        "model file, or draws under [sampler].",
        " Qué hacer: ejecute con --sampler nuts, que prescinde del número de extracciones y sigue "
        f"hasta converger. Para conservar {facts.sampler}, quite ese número: es mh_replic en un "
        "archivo de modelo, o draws en [sampler].",
    )


def _caveats(run: Reader, facts: EstimationFacts) -> list[str]:
    caveats = []
    told = facts.stopped == "divergences"
    if not told and facts.divergences > HARMLESS_DIVERGENCES * facts.draws * facts.thinning:
        count = run.number(facts.divergences)
        caveats.append(
            run.say(
                f"Some of the sampler’s paths diverged ({count}), so a narrow part of the "
                "posterior may be under-sampled. Compare with --sampler smc.",
                f"Algunas trayectorias del muestreador divergieron ({count}): una zona estrecha de "
                "la distribución puede estar poco muestreada. Compare con --sampler smc.",
            )
        )
    if facts.pareto_k is not None and facts.pareto_k > _RELIABLE_PARETO_K:
        k = fixed(facts.pareto_k, 2)
        caveats.append(
            run.say(
                f"A few draws carry much of the weight (Pareto k is {k}, above "
                f"{_RELIABLE_PARETO_K}), so the weighted estimates are unreliable.",
                f"Unas pocas extracciones cargan gran parte del peso (la k de Pareto es {k}, "
                f"mayor que {_RELIABLE_PARETO_K}): las estimaciones ponderadas no son fiables.",
            )
        )
    return caveats


def _by_parameter(run: Reader, facts: EstimationFacts) -> Table:
    """Two parameters to a row, as the columns are few."""
    summary = run.table("summary")
    header = [
        run.say("Parameter", "Parámetro"),
        "R-hat",
        run.say("Effective sample", "Muestra efectiva"),
        run.say("Error of the mean", "Error de la media"),
    ]
    rows: list[list[Cell]] = [
        [
            run.symbol(row.parameter),
            _rhat(row.rhat, facts),
            fixed(np.floor(row.ess_bulk), 0),
            run.number(row.mcse_mean, 2),
        ]
        for row in summary.itertuples()
    ]
    if len(rows) > 5:
        half = (len(rows) + 1) // 2
        rows.append([""] * len(header))
        header, rows = header * 2, [rows[i] + rows[half + i] for i in range(half)]
    return Table(run.say("Diagnostics by parameter", "Diagnósticos por parámetro"), header, rows)


def _by_chain(run: Reader) -> Table:
    table = run.table("sampler")
    names = list(table.statistic.unique())
    wide = table.pivot(index="chain", columns="statistic", values="value")[names]
    counts = [name for name in names if (wide[name].dropna() % 1 == 0).all()]
    header = [run.say(*_STATISTICS.get(n, (n.replace("_", " ").capitalize(),) * 2)) for n in names]
    rows: list[list[Cell]] = [
        [chain + 1, *(fixed(v, 0) if name in counts else v for name, v in row.items())]
        for chain, row in wide.iterrows()
    ]
    caption = run.say("The sampler’s work", "El trabajo del muestreador")
    return Table(caption, [run.say("Chain", "Cadena"), *header], rows)


def _traces(run: Reader, facts: EstimationFacts) -> Figure:
    posterior = run.table("posterior")
    slowest = run.table("summary").sort_values("ess_bulk", kind="stable", na_position="first")
    chains = [draws for _, draws in posterior.groupby("chain")][:_TRACED_CHAINS]
    chains = [draws.iloc[:: -(-len(draws) // _TRACED_DRAWS)] for draws in chains]
    word = run.say("Chain", "Cadena")

    def panel(title: str, values: list[Any]) -> Panel:
        paths = zip(chains, values, strict=True)
        return Panel(title, [Line(c.draw, v, f"{word} {c.chain.iloc[0] + 1}") for c, v in paths])

    density = run.say("Log posterior", "Log-densidad a posteriori")
    panels = [panel(density, [chain.log_posterior for chain in chains])] + [
        panel(run.full_name(name), [chain[parameter_column(name)] for chain in chains])
        for name in slowest.parameter[:_TRACED_PARAMETERS]
    ]
    caption = run.say(
        "Draws of the parameters with the smallest effective samples",
        "Extracciones de los parámetros con menor muestra efectiva",
    )
    note = run.say(
        "Converged chains overlap and show no trend.",
        "Las cadenas que han convergido se solapan y no muestran tendencia.",
    )
    x_label = ("Particle", "Partícula") if facts.sampler == "smc" else ("Draw", "Extracción")
    return Figure(caption, panels, run.say(*x_label), note=note)


def _weights(run: Reader) -> Figure:
    heaviest = np.sort(run.table("posterior")["weight"].to_numpy())[::-1]
    share = np.linspace(0, 100, 201)
    carried = np.interp(share, np.linspace(0, 100, len(heaviest) + 1), [0, *heaviest.cumsum()])
    marks = [
        Line(share, share, run.say("Equal weights", "Pesos iguales"), "grey", dashed=True),
        Line(share, 100 * carried, run.say("This run", "Esta ejecución")),
    ]
    return Figure(
        run.say(
            "How evenly the draws are weighted", "Cómo se reparte el peso entre las extracciones"
        ),
        [Panel(run.say("Share of the weight", "Parte del peso"), marks, "%")],
        run.say("Heaviest draws, % of all", "Extracciones de más peso, % del total"),
    )
