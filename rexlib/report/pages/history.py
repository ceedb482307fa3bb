"""The sample as the model reads it: smoothed shocks and states, and what moved each series."""

import pandas as pd

from rexlib.analysis.facts import AnalysisFacts, ReportedFacts
from rexlib.report.blocks import Figure, Paragraph, Section
from rexlib.report.marks import HLine, Line, Mark, Panel, Points, Stack
from rexlib.report.pages.bands import (
    bands_note,
    basis,
    by_name,
    distances_note,
    fan,
    grouped_shocks,
    named_shocks,
    quoted,
    steady_line,
)
from rexlib.report.pages.outlook import sources
from rexlib.report.reader import Reader

_RECENT = 4  # quarters that the finding looks back over


def section(run: Reader) -> Section | None:
    """Shocks, unobserved variables, and the historical decomposition."""
    if "smoothed_states" not in run:
        return None
    facts = run.facts(AnalysisFacts)
    introduction = run.say(
        "The shocks and unobserved variables, as estimated from the whole sample. Lines are means.",
        "Los choques y las variables no observadas, estimados con toda la muestra. Las líneas son "
        "medias.",
    )
    decomposed = [name for name in facts.variables if name in facts.observed or facts.chosen]
    parts = by_name(_scored(run, "historical_decomposition"), "variable", decomposed)
    return Section(
        run.say("What drove the sample", "Qué movió la economía"),
        [
            Paragraph(f"{introduction} {bands_note(run)} {basis(run)}"),
            _decomposition(run, parts),
            _shocks(run),
            _states(run),
        ],
        findings=[_latest(run, name, parts[name]) for name in _told(run, list(parts))],
        question="drivers",
    )


def _scored(run: Reader, name: str) -> pd.DataFrame:
    """A table without the presample, in which the filter's start still shows."""
    table = run.table(name)
    return table[table.period.isin(table.period.unique()[run.facts(AnalysisFacts).presample :])]


def _shocks(run: Reader) -> Figure:
    shocks = by_name(_scored(run, "smoothed_shocks"), "shock", named_shocks(run))
    panels = [
        Panel(run.full_name(name), [HLine(0), fan(rows.period, rows, centre="mean")])
        for name, rows in shocks.items()
    ]
    caption = run.say("Smoothed shocks", "Choques suavizados")
    return Figure(caption, panels, columns=2 if len(panels) in (2, 4) else 3)


def _states(run: Reader) -> Figure:
    """The variables that the data do not give outright."""
    facts = run.facts(AnalysisFacts)
    states = by_name(_scored(run, "smoothed_states"), "variable", facts.variables)
    data = _scored(run, "data") if "data" in run else pd.DataFrame()
    panels, unknown_level = [], []
    for name, rows in states.items():
        smoothed = fan(rows.period, rows, run.say("Smoothed", "Suavizada"), "mean")
        if name in facts.observed and not smoothed.bands:
            continue
        in_levels = name in facts.observed or name in facts.levels
        marks: list[Mark] = [steady_line(run, rows) if in_levels else HLine(0), smoothed]
        if name in facts.observed and name in data:
            marks.append(Points(data.period, data[name], run.say("Data", "Datos"), "ink"))
        panels.append(Panel(run.label(name), marks, run.unit(name)))
        unknown_level += [run.label(name)] * bool(rows.q05.isna().all())
    names = run.join(unknown_level)
    note = names and run.say(
        f" The data do not reveal the level of {names}: read only the changes.",
        f" Los datos no revelan el nivel de {names}: atienda solo a sus cambios.",
    )
    return Figure(
        run.say("Smoothed variables", "Variables suavizadas"),
        panels,
        note=(distances_note(run, states) + note).strip(),
    )


def _decomposition(run: Reader, parts: dict[str, pd.DataFrame]) -> Figure:
    others = {
        "initial": run.say("Initial state", "Estado inicial"),
        "measurement_error": run.say("Measurement error", "Error de medición"),
    }
    labels, panels = grouped_shocks(run), []
    for name, rows in parts.items():
        rows = rows[rows.source != "steady_state"]
        label = rows.shock.map(labels).fillna(rows.source.map(others))
        values = rows.value.groupby([rows.period, label], sort=False).sum().unstack(sort=False)
        bars = Stack(values.index, {label: values[label] for label in values})
        total = Line(values.index, values.sum(axis=1), run.say("Total", "Total"), "ink")
        panels.append(Panel(run.label(name), [bars, HLine(0), total], run.unit(name)))
    note = run.say(
        "The bars add up to the line: the distance from the steady state, which for an observed "
        "series is that of the data.",
        "La línea es la suma de las barras: la distancia al estado estacionario de la variable o, "
        "si se observa, de sus datos.",
    )
    caption = run.say("Historical decomposition", "Descomposición histórica")
    return Figure(caption, panels, columns=1 if len(panels) <= 7 else 2, note=note)


def _told(run: Reader, decomposed: list[str]) -> list[str]:
    """The first series, and another that the outlook is made from."""
    behind = [name for name in sources(run, run.facts(ReportedFacts).series) if name in decomposed]
    return list(dict.fromkeys([*decomposed[:1], *behind]))[:2]


def _latest(run: Reader, name: str, rows: pd.DataFrame) -> str:
    """The largest push on a series over the last year, where there is a choice."""
    if len(run.facts(AnalysisFacts).shocks) < 2:
        return ""
    periods = rows.period.unique()[-_RECENT:]
    recent = rows[rows.period.isin(periods) & (rows.source != "steady_state")]
    gap = recent.value.sum() / len(periods)
    pushes = recent[recent.source == "shock"].groupby("shock").value.mean()
    span, size = run.span(periods), run.number(abs(gap), 2)
    side = ("above", "por encima") if gap > 0 else ("below", "por debajo")
    where = run.say(
        f"Over {span}, {quoted(run, name)} averaged {size} {side[0]} its steady state.",
        f"En {span}, {quoted(run, name)} estuvo en promedio {size} {side[1]} de su estado "
        "estacionario.",
    )
    return where + _main_push(run, pushes if gap > 0 else -pushes, upward=gap > 0)


def _main_push(run: Reader, pushes: pd.Series, *, upward: bool) -> str:
    """`pushes` are positive in the direction of the gap. Those against it do not explain it."""
    if not pushes.max() > 0:
        return ""
    shock, size = run.label(pushes.idxmax()), run.number(pushes.max(), 2)
    way = ("up", "al alza") if upward else ("down", "a la baja")
    return run.say(
        f" In the model, the shock that pushed it {way[0]} most was “{shock}”, by {size}.",
        f" En el modelo, el choque que más empujó {way[1]} fue «{shock}», en {size}.",
    )
