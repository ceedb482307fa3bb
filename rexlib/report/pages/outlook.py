"""The outlook that opens the report: a few series, with their fans."""

import re
from collections.abc import Iterable

import pandas as pd

from rexlib.analysis.facts import AnalysisFacts, ReportedFacts
from rexlib.control.facts import PolicyFacts
from rexlib.report.blocks import Figure, Section
from rexlib.report.marks import Panel
from rexlib.report.numbers import fixed
from rexlib.report.pages import forecasts, reported
from rexlib.report.pages.bands import bands_note, by_name, has_draws
from rexlib.report.reader import Reader

_ENOUGH, _MOST_SERIES = 3, 4
_YEAR = 4


def section(run: Reader) -> Section | None:
    """It has a figure and a finding for the first page, and no page of its own."""
    if "forecasts" not in run or not (series := _series(run)):
        return None
    note = run.say("The line is the median. ", "La línea es la mediana. ") + bands_note(run)
    note += run.say(" They assume that the model is right.", " Suponen que el modelo es correcto.")
    certain = run.say(
        "The intervals leave out uncertainty about the parameters.",
        "Los intervalos omiten la incertidumbre sobre los parámetros.",
    )
    title = run.say("Outlook", "Perspectivas")
    panels = [panel for panel, _ in series.values()]
    return Section(
        title,
        [],
        [_finding(run, {name: rows for name, (_, rows) in series.items()})],
        caveats=[] if has_draws(run) else [certain],
        question="outlook",
        chart=Figure("", panels, note=note),
    )


def _series(run: Reader) -> dict[str, tuple[Panel, pd.DataFrame]]:
    """The panel and the rows ahead of each series that is shown."""
    table = run.table("reported") if "reported" in run else pd.DataFrame()
    quarters = {}
    if len(table):
        every = run.facts(ReportedFacts).series
        quarters = by_name(table[table.frequency == "quarter"], "variable", every)
    future = run.table("forecasts")
    known = [*quarters, *future.variable.unique()]
    names = [n for n in run.variables or _leading(run, list(quarters)) if n in known]
    ahead = by_name(future, "variable", names)
    past = by_name(run.table("smoothed_states"), "variable", names)
    return {
        name: (reported.panel(run, name, rows), rows[rows.horizon > 0])
        if (rows := quarters.get(name)) is not None
        else (forecasts.panel(run, name, past[name], ahead[name]), ahead[name])
        for name in names
    }


def sources(run: Reader, series: Iterable[str]) -> list[str]:
    """The observed variables that these reported series are made from, in order."""
    known, observed = run.facts(ReportedFacts).series, run.facts(AnalysisFacts).observed
    words = (word for name in series for word in re.findall(r"\w+", known[name].formula))
    return [word for word in dict.fromkeys(words) if word in observed]


def _leading(run: Reader, series: list[str]) -> list[str]:
    """The reported series. If they are few, the observed ones that they are not made from follow.

    An observed policy rate always has a place.
    """
    used = sources(run, series)
    observed = [name for name in run.facts(AnalysisFacts).observed if name not in used]
    rate = [name for name in run.facts(PolicyFacts).rates if name in observed][:1]
    names = series if len(series) >= _ENOUGH else dict.fromkeys([*series, *observed])
    return [name for name in names if name not in rate][: _MOST_SERIES - len(rate)] + rate


def _finding(run: Reader, ahead: dict[str, pd.DataFrame]) -> str:
    """A year ahead, or at the end of a shorter forecast."""
    rows = {name: own.iloc[:_YEAR].iloc[-1] for name, own in ahead.items() if len(own)}
    rows = {name: row for name, row in rows.items() if row[["q05", "q50", "q95"]].notna().all()}
    if not rows:
        return ""
    first = next(iter(rows))
    period = run.period(rows[first].period)
    values = run.join(_value(run, name, row, first=name == first) for name, row in rows.items())
    return run.say(
        f"For {period}, the model forecasts {values}.",
        f"Para {period}, el pronóstico del modelo sitúa {values}.",
    )


def _value(run: Reader, name: str, row: pd.Series, *, first: bool) -> str:
    """The median, to the decimals that the width of its interval can bear."""
    size = row.q95 - row.q05 or abs(row.q50) or 1.0
    decimals = next((d for d in range(8) if size * 10**d >= 10), 8)
    low, median, high = (fixed(row[column], decimals) for column in ("q05", "q50", "q95"))
    unit = run.unit(name)
    median += (run.say("", "\u202f") if unit.startswith("%") else " ") * bool(unit) + unit
    interval = run.interval(low, high)
    if not first:
        interval = run.say(f"({low}\u00a0to\u00a0{high})", f"(de {low}\u00a0a\u00a0{high})")
    return f"{run.quote(run.label(name))} {run.say('at', 'en')} {median} {interval}"
