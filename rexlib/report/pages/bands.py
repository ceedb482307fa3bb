"""What the analysis's pages share. Their tables have mean, q05, q16, q50, q84 and q95."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rexlib.analysis.facts import AnalysisFacts
from rexlib.report.marks import Fan, Line
from rexlib.report.reader import Reader

_MOST_IN_WORDS = 3
_MANY_SHOCKS = 8


def fan(x: ArrayLike, rows: pd.DataFrame, label: str = "", centre: str = "q50") -> Fan:
    """The centre within its 68% and 90% bands, where they have any width."""
    wide = (rows.q95 - rows.q05 > 1e-9 * rows[centre].abs().max()).any()
    bands = [(rows.q05, rows.q95), (rows.q16, rows.q84)] if wide else []
    return Fan(x, rows[centre], bands, label, colour=0)


def by_name(table: pd.DataFrame, column: str, names: Collection[str]) -> dict[str, pd.DataFrame]:
    """The rows of each of `names` that the table has, in that order."""
    groups = dict(list(table[table[column].isin(names)].groupby(column, sort=False)))
    return {name: groups[name] for name in names if name in groups}


def in_groups(names: Sequence[str], most: int) -> list[list[str]]:
    """`names` in as few groups of about equal size as hold at `most` so many each."""
    count = -(-len(names) // most)
    return [group.tolist() for group in np.array_split(np.array(names), count)] if count else []


def has_draws(run: Reader) -> bool:
    """Whether the analysis is over many parameter vectors, and not at a single one."""
    return run.facts(AnalysisFacts).draws > 1


def basis(run: Reader) -> str:
    """A sentence on which parameter values the figures rest on."""
    facts = run.facts(AnalysisFacts)
    if not has_draws(run):
        return run.say(
            "The parameters are held at a single value, so uncertainty about them is left out.",
            "Los parámetros se fijan en un único valor, sin contar la incertidumbre sobre ellos.",
        )
    draws, failed = facts.draws, facts.failed_draws
    return run.say(
        f"Computed over {draws} posterior draws" + f"; {failed} more failed" * bool(failed) + ".",
        f"Calculado con {draws} extracciones a posteriori"
        + f"; fallaron {failed} más" * bool(failed)
        + ".",
    )


def bands_note(run: Reader) -> str:
    """What the shading means."""
    inner, outer = run.percent(0.68), run.percent(0.9)
    return run.say(
        f"The bands hold {inner} and {outer} of the probability.",
        f"Las bandas contienen el {inner} y el {outer} de la probabilidad.",
    )


def distances_note(run: Reader, shown: Collection[str] | None = None) -> str:
    """How the smoothed paths and forecasts of the variables `shown` are measured."""
    facts = run.facts(AnalysisFacts)
    hidden = [n for n in (facts.variables if shown is None else shown) if n not in facts.observed]
    levels = run.join(run.quote(run.label(name)) for name in hidden if name in facts.levels)
    if not set(hidden) - set(facts.levels):
        return levels and run.say(
            "Unobserved variables are in levels.", "Las variables no observadas están en niveles."
        )
    return run.say(
        "Unobserved variables are distances from the steady state"
        + f", except {levels}, in levels" * bool(levels)
        + ".",
        "Las variables no observadas son distancias al estado estacionario"
        + f", salvo {levels}, en niveles" * bool(levels)
        + ".",
    )


def steady_line(run: Reader, rows: pd.DataFrame) -> Line:
    """The path without shocks, from a table's `steady_state` column."""
    label = run.say("Steady state", "Estado estacionario")
    return Line(rows.period, rows.steady_state, label, "grey", dashed=True)


def quoted(run: Reader, name: str) -> str:
    """A variable or shock as a sentence names it, with its unit where it has one."""
    unit = run.unit(name)
    return run.quote(run.label(name)) + f" ({unit})" * bool(unit)


def mentioned(run: Reader, names: Iterable[str], most: int = 6) -> str:
    """Parameters in a sentence: in words if they are few, and else by their symbols."""
    every = list(names)
    return run.join(map(run.mention if len(every) <= _MOST_IN_WORDS else run.symbol, every), most)


def bracketed(run: Reader, low: float, high: float, digits: int = 3) -> str:
    """A range for a table's cell, or nothing where it is unknown."""
    if pd.isna(low) or pd.isna(high):
        return ""
    return f"[{run.number(low, digits)}, {run.number(high, digits)}]"


def named_shocks(run: Reader) -> list[str]:
    """The shocks that the report shows, and the last one too if many are shown and one is left."""
    shown = list(run.facts(AnalysisFacts).shocks)
    every = run.table("impulse_responses").shock.unique().tolist()
    lone = len(every) == len(shown) + 1 > _MANY_SHOCKS and not run.shocks
    return every if lone else shown


def grouped_shocks(run: Reader) -> dict[str, str]:
    """Each shock's label: its own if the report shows it, and otherwise one for all the rest."""
    every, shown = run.table("impulse_responses").shock.unique(), named_shocks(run)
    uses = Counter(map(run.label, shown))
    own = {s: run.label(s) if uses[run.label(s)] == 1 else f"{run.label(s)} ({s})" for s in shown}
    rest = run.say("Other shocks", "Otros choques")
    return {shock: own.get(shock, rest) for shock in every}
