"""The panels of the scenarios' figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rexlib.report.blocks import BarChart
from rexlib.report.marks import Fan, HLine, Line, Mark, Panel, Points, Stack
from rexlib.report.pages.bands import fan
from rexlib.report.pages.scenarios.results import Results
from rexlib.report.pages.scenarios.wording import side_of
from rexlib.scenarios.settings import BASELINE

_MOST_SHOCKS = 6
_MOST_BARS = 10
_MOST_DIFFERENCES = 4


def side_by_side(results: Results, names: Sequence[str], *, band: bool) -> list[Panel]:
    """The central paths of the baseline and of these scenarios, with the baseline's `band`."""
    panels = []
    for variable in results.shown:
        usual = _joined(results, BASELINE, variable)
        bands = [(usual.q16, usual.q84)] * band
        marks: list[Mark] = [
            Fan(usual.period, usual.central, bands, results.title(BASELINE), "grey")
        ]
        for name in names:
            rows = _joined(results, name, variable)
            marks.append(Line(rows.period, rows.central, results.title(name), results.colour(name)))
        panels.append(_panel(results, variable, [*_limits(results, names, variable), *marks]))
    return panels


def fans(results: Results, name: str) -> list[Panel]:
    """A scenario's fans, beside the baseline's central path and the values that it sets."""
    run, panels, conditions = results.run, [], results.rows("conditions", name)
    for variable in results.shown:
        rows, usual = (_joined(results, own, variable) for own in (name, BASELINE))
        own = fan(rows.period, rows, results.title(name), "central")
        marks = [*_limits(results, [name], variable), replace(own, colour=results.colour(name))]
        if name != BASELINE:
            marks.append(Line(usual.period, usual.central, results.title(BASELINE), "grey"))
        if not conditions.empty and _same_units(results, variable):
            fixed = conditions[conditions.variable == variable]
            if len(fixed := fixed[fixed.period.isin(results.facts.periods)]):
                label = run.say("Value set", "Valor fijado")
                marks.append(Points(fixed.period, fixed.value, label, "ink"))
        panels.append(_panel(results, variable, marks))
    return panels


def differences(results: Results, name: str) -> list[Panel]:
    run, panels = results.run, []
    for variable in results.run.first(results.shown, _MOST_DIFFERENCES):
        rows = results.difference(name, variable)
        own = replace(fan(rows.period, rows, centre="mean"), colour=results.colour(name))
        panels.append(Panel(run.label(variable), [HLine(0.0), own], run.unit(variable)))
    return panels


def shocks(results: Results, name: str) -> Iterator[Panel]:
    """The shocks on the central path, stacked, over the whole forecast."""
    run, sizes = results.run, _shock_sizes(results, name)
    if not sizes.empty:
        sizes = sizes.reindex(list(results.facts.periods), fill_value=0.0)
        marks: list[Mark] = [Stack(sizes.index, dict(sizes.items())), HLine(0.0)]
        yield Panel(run.say("Shocks", "Choques"), marks, run.say("s.d.", "d. e."))


def shock_bars(results: Results, name: str, caption: str) -> BarChart | None:
    """The same with a bar for each quarter, or for each shock of the only one, if they are few."""
    run, sizes = results.run, _shock_sizes(results, name)
    if not 0 < len(sizes) <= _MOST_BARS:
        return None
    unit = run.say("Standard deviations", "Desviaciones estándar")
    periods = [run.period(period) for period in sizes.index]
    if len(sizes) == 1 or sizes.shape[1] == 1:
        caption += f" ({periods[0] if len(sizes) == 1 else sizes.columns[0]})"
    if len(sizes) == 1:
        return BarChart(caption, list(sizes.columns), {periods[0]: sizes.iloc[0]}, unit)
    return BarChart(caption, periods, dict(sizes.items()), unit)


def _shock_sizes(results: Results, name: str) -> pd.DataFrame:
    """In standard deviations, by quarter and by shock's label. The small ones share a column."""
    run, rows = results.run, results.rows("shocks", name)
    if rows.empty:
        return rows
    sizes = rows.pivot(index="period", columns="shock", values="in_sds").dropna(axis=1, how="all")
    sizes = sizes.reindex(rows.period.unique()).fillna(0.0)
    order = sizes.abs().max().sort_values(ascending=False, kind="stable")
    leading = order[order > 0.05 * order.max()].index[:_MOST_SHOCKS].tolist()
    shown = sizes[leading].rename(columns=run.label)
    if (rest := sizes.drop(columns=leading)).to_numpy().any():
        shown[run.say("Other shocks", "Otros choques")] = rest.sum(axis=1)
    return shown if shown.size else pd.DataFrame()


def bounds(results: Results, name: str) -> Iterator[Panel]:
    """For each bound, the probability of being there in each quarter, and for so many or more."""
    run, colour, own = results.run, results.colour(name), results.facts.scenarios[name].bounds
    for bound in own:
        chances, spells = (
            rows[(rows.variable == bound.variable) & (rows.side == bound.side)]
            for rows in (results.rows("bounds", name), results.rows("spells", name))
        )
        side = side_of(run, bound)
        which = f"{run.label(bound.variable)}: " * (len({b.variable for b in own}) > 1)
        line = Line(chances.period, 100 * chances.probability, colour=colour)
        title = run.say(
            f"Probability of being at the {side}", f"Probabilidad de estar en el {side}"
        )
        yield Panel(which + title, [line], "%", y_range=(0.0, 102.0))
        longer = 100 * np.cumsum(spells.probability.to_numpy()[::-1])[::-1][1:]
        quarters = spells.quarters.to_numpy()[1:]
        marks: list[Mark] = [
            Line(quarters, longer, colour=colour),
            Points(quarters, longer, colour=colour),
        ]
        title = run.say("Of n or more quarters there", "De estar n trimestres o más")
        yield Panel(title, marks, "%", y_range=(0.0, 102.0), whole_x=True)


def _panel(results: Results, variable: str, marks: list[Mark]) -> Panel:
    run, past = results.run, results.past(variable)
    if past.notna().any():
        marks = [*marks, Line(past.index, past, run.say("History", "Pasado"), "ink")]
    return Panel(run.label(variable), marks, run.unit(variable))


def _joined(results: Results, name: str, variable: str) -> pd.DataFrame:
    """The path, which opens from the last quarter of the history."""
    columns = ["central", "q05", "q16", "q84", "q95"]
    rows, past = results.path(name, variable)[["period", *columns]], results.past(variable)
    if past.empty or pd.isna(past.iloc[-1]):
        return rows
    start = pd.DataFrame({"period": past.index[-1:], **dict.fromkeys(columns, past.iloc[-1])})
    return pd.concat([start, rows])


def _limits(results: Results, names: Sequence[str], variable: str) -> list[Mark]:
    every = (bound for name in names for bound in results.facts.scenarios[name].bounds)
    own = {b.level: b for b in every if b.variable == variable and _same_units(results, variable)}
    return [HLine(level, side_of(results.run, b).capitalize()) for level, b in own.items()]


def _same_units(results: Results, variable: str) -> bool:
    """A reported series is in levels, though the variable of its name may not be."""
    return variable not in results.reported or variable in results.facts.levels
