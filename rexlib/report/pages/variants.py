"""The study's estimations side by side: other priors, calibrations or samplers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rexlib.report.blocks import Bullets, Cell, Figure, Paragraph, Section, Table
from rexlib.report.marks import Line, Panel
from rexlib.report.numbers import fixed
from rexlib.report.pages.bands import mentioned
from rexlib.report.pages.estimates import prior_text
from rexlib.report.pages.identification import reasons_note, standard_error
from rexlib.report.pages.variant_agreement import Disagreement, disagreements
from rexlib.report.reader import Reader

_ACROSS = 6  # variants in one table
_MOST_LISTED = 4  # variants in one sentence, or in a table that has room for names
_SHORT_LABEL = 20  # letters


def section(run: Reader) -> Section | None:
    """An overview, then each parameter's prior, posterior, mode and standard error by variant."""
    if "variants" not in run:
        return None
    variants, estimates = run.table("variants"), run.table("variant_parameters")
    numbers = {name: f"({place})" for place, name in enumerate(variants.variant, 1)}
    estimates = estimates.assign(number=estimates.variant.map(numbers))
    apart = disagreements(variants, estimates)
    named = {
        row.variant: f"{numbers[row.variant]} {_label(run, row)}" for row in variants.itertuples()
    }
    roomy = len(named) <= _MOST_LISTED and max(map(len, named.values())) <= _SHORT_LABEL
    headed = estimates.assign(number=estimates.variant.map(named if roomy else numbers))
    first = f"(1), {run.quote(_label(run, next(variants.itertuples())))}"
    introduction = run.say(
        f"The study was estimated in {len(variants)} ways. The rest of this report is about "
        f"{first}.",
        f"El estudio se estimó de {len(variants)} maneras. El resto del informe trata de la "
        f"{first}.",
    )
    return Section(
        run.say("Variants side by side", "Comparación de variantes"),
        [
            Paragraph(introduction),
            _overview(run, variants, numbers),
            Bullets([_disagreement(run, pair, numbers) for pair in apart]),
            *_priors(run, estimates),
            *_results(run, headed),
            _densities(run, named),
        ],
        findings=[_evidence(run, variants), _spread(run, variants, estimates)],
        caveats=[_unconverged(run, variants), _unsettled(run, apart)],
    )


def _label(run: Reader, row: Any) -> str:
    """The study's [labels] may give a variant's label in each language."""
    return run.long_name(f"variants.{row.variant}") or row.label or row.variant


def _overview(run: Reader, variants: pd.DataFrame, numbers: dict[str, str]) -> Table:
    header = [
        "",
        run.say("Variant", "Variante"),
        run.say("Converged", "Converge"),
        "R-hat",
        run.say("Effective sample", "Muestra efectiva"),
        run.say("Rank", "Rango"),
        run.say("Evidence", "Evidencia"),
        "Error",
    ]
    rows: list[list[Cell]] = [
        [
            numbers[row.variant],
            _label(run, row),
            run.yes_no(row.converged),
            fixed(row.max_rhat, 3),
            fixed(np.floor(row.min_ess), 0),
            f"{fixed(row.rank, 0)} {run.say('of', 'de')} {row.parameters}",
            fixed(row.log_marginal_likelihood, 2)
            + "?" * (pd.notna(row.log_marginal_likelihood) and not row.evidence_reliable),
            fixed(row.evidence_error, 2),
        ]
        for row in variants.itertuples()
    ]
    note = run.say(
        "Convergence is judged by each variant’s own targets. R-hat and the effective sample size "
        "are the worst parameter’s. The rank is that of the information matrix near the mode. "
        "Evidence is the log marginal likelihood with the prior renormalised, and compares only "
        "variants with the same data.",
        "La convergencia se juzga con las metas de cada variante. R-hat y la muestra efectiva "
        "son los del peor parámetro. El rango es el de la matriz de información cerca de "
        "la moda. La evidencia es la log-verosimilitud marginal con la densidad a priori "
        "renormalizada, y solo compara variantes con los mismos datos.",
    )
    if (variants.log_marginal_likelihood.notna() & ~variants.evidence_reliable.eq(True)).any():
        note += run.say(" With a question mark it is not reliable.", " Con «?» no es fiable.")
    return Table(run.say("The variants", "Las variantes"), header, rows, note)


def _side_by_side(
    run: Reader, estimates: pd.DataFrame, cell: Callable[[Any], str], caption: str, note: str = ""
) -> list[Table]:
    """A row for each parameter and a column for each variant, in as many tables as that takes."""
    cells = {(row.parameter, row.number): cell(row) for row in estimates.itertuples()}
    numbers, tables = list(estimates.number.unique()), []
    name_of = run.full_name if len(numbers) <= _MOST_LISTED else run.symbol
    for first in range(0, len(numbers), _ACROSS):
        across = numbers[first : first + _ACROSS]
        rows: list[list[Cell]] = [
            [name_of(name), *(cells.get((name, number), "–") for number in across)]
            for name in estimates.parameter.unique()
        ]
        tables.append(Table(caption, [run.say("Parameter", "Parámetro"), *across], rows, note))
    return tables


def _priors(run: Reader, estimates: pd.DataFrame) -> list[Table]:
    """The priors that differ, with one column for all the variants that share a set of them."""

    def text(row: Any) -> str:
        return f"= {row.mean:g}" if row.status == "calibrated" else prior_text(run, row)

    told = estimates.assign(text=[text(row) for row in estimates.itertuples()])
    texts = told.pivot(index="parameter", columns="number", values="text").fillna("–")
    differing = texts[texts.nunique(axis=1) > 1]
    sets: dict[tuple[str, ...], list[str]] = {}
    for number in told.number.unique():
        sets.setdefault(tuple(differing[number]), []).append(number)
    columns = {sharing[0]: " ".join(sharing) for sharing in sets.values()}
    told = told[told.parameter.isin(differing.index) & told.number.isin(columns)]
    caption = run.say("The priors that differ", "Distribuciones a priori que difieren")
    note = run.say(
        "Given by (mean, standard deviation) before truncation, [bounds] or = a fixed value.",
        "Se dan por (media, desviación estándar) sin truncar, [límites] o = valor fijo.",
    )
    return _side_by_side(
        run, told.assign(number=told.number.map(columns)), lambda row: row.text, caption, note
    )


def _results(run: Reader, estimates: pd.DataFrame) -> list[Table]:
    def column(name: str, digits: int) -> Callable[[Any], str]:
        return lambda row: (
            "–" if row.status == "calibrated" else run.number(getattr(row, name), digits)
        )

    def error(row: Any) -> str:
        return standard_error(run, row.status, row.standard_error)

    note = run.say(
        "From the exact information matrix at each variant’s mode.",
        "Con la matriz de información exacta en la moda de cada variante.",
    ) + reasons_note(run, estimates.status)
    tables = [
        (column("mean", 4), run.say("Posterior means", "Medias a posteriori"), ""),
        (
            column("sd", 3),
            run.say("Posterior standard deviations", "Desviaciones estándar a posteriori"),
            "",
        ),
        (column("mode", 6), run.say("Posterior modes", "Modas a posteriori"), ""),
        (error, run.say("Asymptotic standard errors", "Errores estándar asintóticos"), note),
    ]
    return [table for parts in tables for table in _side_by_side(run, estimates, *parts)]


def _densities(run: Reader, labels: dict[str, str]) -> Figure:
    colours = {name: place % 12 for place, name in enumerate(labels)}
    panels = []
    for name, rows in run.table("variant_densities").groupby("parameter", sort=False):
        own = dict(list(rows.groupby("variant", sort=False)))
        lines = [
            Line(part.value, part.density / part.density.max(), labels[variant], colours[variant])
            for variant, part in own.items()
        ]
        panels.append(Panel(run.full_name(name), lines, y_ticks=False))
    note = run.say(
        "Each curve is a histogram of the central 99% of the draws, scaled to the same height.",
        "Cada curva es un histograma del 99\u202f% central de las extracciones, a la misma altura.",
    )
    return Figure(run.say("Posterior densities", "Densidades a posteriori"), panels, note=note)


def lists_evidence(run: Reader) -> bool:
    """Whether the first page has each variant's marginal likelihood: they are few, and reliable."""
    if "variants" not in run:
        return False
    variants = run.table("variants")
    reliable = variants.evidence_reliable.eq(True) & variants.log_marginal_likelihood.notna()
    return len(variants) <= _MOST_LISTED and bool(reliable.all())


def _evidence(run: Reader, variants: pd.DataFrame) -> str:
    if not lists_evidence(run):
        return ""
    listed = run.join(
        f"{fixed(row.log_marginal_likelihood, 1)} {run.say('for', 'con')} "
        f"{run.quote(_label(run, row))}"
        for row in variants.sort_values("log_marginal_likelihood", ascending=False).itertuples()
    )
    return run.say(
        f"By variant, the log marginal likelihood is {listed}, with each prior renormalised. On "
        "the same data, higher is better.",
        f"Por variante, la log-verosimilitud marginal es {listed}, con cada distribución a priori "
        "renormalizada. Con los mismos datos, es mejor la más alta.",
    )


def _spread(run: Reader, variants: pd.DataFrame, estimates: pd.DataFrame) -> str:
    """The parameter whose mean depends most on the variant, in posterior standard deviations."""
    by_parameter = estimates[estimates.sd > 0].groupby("parameter")
    lowest, highest = by_parameter["mean"].min(), by_parameter["mean"].max()
    spread = ((highest - lowest) / by_parameter.sd.mean())[by_parameter.size() > 1]
    if spread.empty:
        return ""
    name = spread.idxmax()
    told = run.mention(name)
    low, high, size = run.number(lowest[name]), run.number(highest[name]), fixed(spread[name], 1)
    return run.say(
        f"Across {len(variants)} variants the estimate that changes most is {told}: "
        f"from {low} to {high}, or {size} posterior standard deviations.",
        f"Entre las {len(variants)} variantes, la estimación que más cambia es "
        f"{told}: de {low} a {high}, es decir, {size} desviaciones estándar a posteriori.",
    )


def _disagreement(run: Reader, pair: Disagreement, numbers: dict[str, str]) -> str:
    which, name = run.join(numbers[own] for own in pair.variants), run.mention(pair.parameter)
    values = run.join(map(run.number, pair.values))
    moment = ("means", "medias")
    if pair.moment == "sd":
        moment = ("standard deviations", "desviaciones estándar")
    return run.say(
        f"{which} sample the same posterior, but disagree: they give {name} {moment[0]} of "
        f"{values}.",
        f"{which} muestrean la misma distribución a posteriori, pero discrepan: dan a {name} "
        f"{moment[1]} de {values}.",
    )


def _unsettled(run: Reader, apart: list[Disagreement]) -> str:
    names = mentioned(run, dict.fromkeys(pair.parameter for pair in apart))
    return names and run.say(
        f"Variants that sample the same posterior disagree about {names}, so at least one has "
        "too few draws to describe it. Raise ess under [sampler].",
        f"Hay variantes que muestrean la misma distribución a posteriori y discrepan sobre "
        f"{names}: al menos una tiene pocas extracciones para describirla. Aumente ess en "
        "[sampler].",
    )


def _unconverged(run: Reader, variants: pd.DataFrame) -> str:
    others = variants.iloc[1:]
    names = run.join(run.quote(_label(run, row)) for row in others[~others.converged].itertuples())
    if not names:
        return ""
    return run.say(
        f"Sampling did not converge for {names}. Do not rely on those columns: give them a "
        "larger budget or another sampler.",
        f"El muestreo no convergió en {names}. No se fíe de esas columnas: deles más "
        "presupuesto u otro muestreador.",
    )
