"""Which parameters the data can tell apart, and their asymptotic standard errors."""

import pandas as pd

from rexlib.analysis.facts import IdentificationFacts
from rexlib.report.blocks import Bullets, Cell, Paragraph, Section, Table
from rexlib.report.numbers import fixed
from rexlib.report.pages.bands import mentioned
from rexlib.report.pages.estimates import WEAK, mode_name
from rexlib.report.reader import Reader

_REASONS = {
    "singular": ("singular", "singular"),
    "weak": ("too wide", "excesivo"),
    "confounded": ("not identified", "no identificado"),
    "no_effect": ("no effect", "sin efecto"),
    "on_bound": ("on a bound", "en un límite"),
    "calibrated": ("calibrated", "calibrado"),
}


def section(run: Reader) -> Section | None:
    """The rank, the groups that cannot be told apart, and a row for each parameter."""
    if "identification" not in run:
        return None
    table, facts = run.table("identification"), run.facts(IdentificationFacts)
    problems = _problems(run, facts)
    found, full = facts.rank, facts.parameters
    sought = run.study.model.mode_sought
    point = ("the mode", "a la moda") if sought else ("the given point", "al punto dado")
    rank = run.say(
        f"Around {point[0]}, the information matrix has rank {found} of {full}",
        f"En torno {point[1]}, la matriz de información tiene rango {found} de {full}",
    )
    identified = rank + run.say(
        ", so the parameters are identified locally.",
        ", así que los parámetros están identificados localmente.",
    )
    weak = _weak(run, table)
    opening = f"{rank}." if problems else identified
    scope = run.say(
        " This is about the likelihood alone, near that point: it owes nothing to the priors.",
        " Esto se refiere solo a la verosimilitud, cerca de ese punto, sin información a priori.",
    )
    return Section(
        run.say("Identification", "Identificación"),
        [Paragraph(opening + scope), Bullets([*problems, weak]), _table(run, table)],
        caveats=[*problems, weak],
        assurances=[] if problems else [identified],
    )


def standard_error(run: Reader, status: str, value: float) -> str:
    """The standard error, or in a few words why there is none."""
    return run.say(*_REASONS[status]) if status in _REASONS else run.number(value)


def reasons_note(run: Reader, statuses: pd.Series) -> str:
    """What the reasons that appear among `statuses` mean."""
    meanings = {
        "singular": run.say(
            "the information matrix loses rank in it at the mode itself, though not nearby",
            "la matriz de información pierde rango en él justo en la moda, pero no alrededor",
        ),
        "weak": run.say(
            "the standard error exceeds the whole distance between the parameter’s bounds",
            "el error estándar supera toda la distancia entre los límites del parámetro",
        ),
        "confounded": run.say(
            "the information matrix is singular in that parameter, so it has no inverse there",
            "la matriz de información es singular en ese parámetro, y ahí no tiene inversa",
        ),
        "no_effect": run.say(
            "the likelihood does not depend on it", "la verosimilitud no depende de él"
        ),
        "on_bound": run.say(
            "the estimate is not normally distributed there, however long the sample",
            "ahí la estimación no se distribuye como una normal, por larga que sea la muestra",
        ),
    }
    return "".join(
        f" {run.say(*_REASONS[status]).capitalize()}: {meaning}."
        for status, meaning in meanings.items()
        if (statuses == status).any()
    )


def _problems(run: Reader, facts: IdentificationFacts) -> list[str]:
    sentences = []
    for group in facts.groups:
        names = run.join(map(run.symbol, group.parameters), most=12)
        count = run.say("one", "uno") if group.redundant == 1 else group.redundant
        sentences.append(
            run.say(
                f"The data cannot tell {names} apart: they can move together without changing "
                f"the likelihood. Calibrate {count} of them, or observe another series.",
                f"Los datos no distinguen entre {names}: pueden moverse a la vez sin cambiar la "
                f"verosimilitud. Calibre {count} de ellos u observe otra serie.",
            )
        )
    if names := run.join(map(run.symbol, facts.no_effect), most=12):
        sentences.append(
            run.say(
                f"The likelihood does not depend on {names}, so the data say nothing there.",
                f"La verosimilitud no depende de {names}: ahí los datos no dicen nada.",
            )
        )
    return sentences


def _weak(run: Reader, table: pd.DataFrame) -> str:
    weak = table[(table.collinearity > WEAK) & (table.status != "confounded")]
    if weak.empty:
        return ""
    names = mentioned(run, weak.sort_values("collinearity").parameter[::-1], most=12)
    return run.say(
        f"Weakly identified, as other parameters have nearly the same effect: {names}.",
        f"La identificación de {names} es débil: otros parámetros tienen casi el mismo efecto.",
    )


def _table(run: Reader, table: pd.DataFrame) -> Table:
    header = [
        run.say("Parameter", "Parámetro"),
        mode_name(run),
        run.say("Exact s.e.", "E. e. exacto"),
        run.say("Sample s.e.", "E. e. muestral"),
        run.say("S.e. alone", "E. e. aislado"),
        run.say("Collinearity", "Colinealidad"),
        run.say("Most like", "Más afín"),
    ]
    rows: list[list[Cell]] = [
        [
            run.full_name(row.parameter),
            row.value,
            standard_error(run, row.status, row.standard_error),
            row.sample_standard_error,
            row.alone_standard_error,
            fixed(row.collinearity, 4),
            row.closest and run.symbol(row.closest),
        ]
        for row in table.itertuples()
    ]
    note = run.say(
        "Standard errors come from the exact information matrix, from its sample version, and "
        "(“alone”) with all other parameters known. Collinearity is 1 where the others can wholly "
        "stand in for a parameter.",
        "Los errores estándar (e. e.) proceden de la matriz de información exacta, de su versión "
        "muestral y («aislado») de suponer conocidos los demás parámetros. La colinealidad es 1 "
        "si los demás pueden sustituir por completo a un parámetro.",
    )
    if run.facts(IdentificationFacts).start == "wide":
        note += run.say(
            " The exact matrix expects the filter’s wide start to be real, which flatters it: "
            "prefer the sample version.",
            " La matriz exacta toma por real el inicio amplio del filtro, lo que la favorece: "
            "prefiera la versión muestral.",
        )
    caption = run.say("Asymptotic standard errors", "Errores estándar asintóticos")
    return Table(caption, header, rows, note + reasons_note(run, table.status))
