"""The study's reported series: fans, and tables by quarter and by calendar year."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import pandas as pd

from rexlib.analysis.facts import ReportedFacts
from rexlib.report.blocks import Block, Cell, Figure, Paragraph, Section, Table
from rexlib.report.marks import Line, Mark, Panel
from rexlib.report.numbers import MISSING, fixed
from rexlib.report.pages.bands import bands_note, basis, by_name, fan, in_groups
from rexlib.report.reader import Reader

_PAST = 20  # quarters of history before the fan
_PAST_ROWS = {"quarter": 4, "year": 2}
_COLUMNS = 3  # series in one table


def section(run: Reader) -> Section | None:
    """A fan for each series, and its figures for every period of the forecast."""
    if "reported" not in run or run.table("reported").empty:
        return None
    facts, table = run.facts(ReportedFacts), run.table("reported")
    quarters, years = (
        by_name(table[table.frequency == frequency], "variable", facts.series)
        for frequency in ("quarter", "year")
    )
    introduction = run.say(
        f"Each series is computed along {run.number(facts.paths)} joint paths of the model’s "
        "variables, which follow the data through the sample and go on into the forecast.",
        f"Cada serie se calcula sobre {run.number(facts.paths)} sendas conjuntas de las "
        "variables del modelo, que siguen los datos en la muestra y continúan en el pronóstico.",
    )
    note = run.say("The line is the median. ", "La línea es la mediana. ") + bands_note(run)
    panels = [panel(run, name, rows) for name, rows in quarters.items()]
    blocks: list[Block] = [
        Paragraph(f"{introduction} {basis(run)}"),
        Figure(run.say("Reported series", "Series del informe"), panels, note=note),
        *_tables(run, years, "year"),
        *_tables(run, quarters, "quarter"),
        _definitions(run, dated=bool(years)),
    ]
    return Section(
        run.say("The forecast in the usual units", "El pronóstico en las unidades habituales"),
        blocks,
    )


def panel(run: Reader, name: str, rows: pd.DataFrame) -> Panel:
    """The last quarters of the sample, and the fan that opens from them."""
    rows = rows.assign(q50=rows.q50.fillna(rows["mean"]))
    past, future = rows[rows.horizon <= 0].tail(_PAST), rows[rows.horizon >= 0]
    marks: list[Mark] = [fan(future.period, future, run.say("Forecast", "Pronóstico"))]
    smoothed = fan(past.period, past, run.say("Smoothed", "Suavizada"))
    if smoothed.bands or past.q05.isna().any():
        marks.append(replace(smoothed, colour="grey"))
    known = past.q50.where(past.q95 - past.q05 <= 1e-9 * past.q50.abs().max())
    if known.notna().any():
        marks.append(Line(past.period, known, run.say("Data", "Datos"), "ink"))
    return Panel(run.label(name), marks, run.unit(name))


def _tables(run: Reader, series: dict[str, pd.DataFrame], frequency: str) -> Iterator[Table]:
    """A row for each period, and a column for each of a few series."""
    caption, heading = {
        "year": (run.say("By calendar year", "Por año calendario"), run.say("Year", "Año")),
        "quarter": (run.say("By quarter", "Por trimestre"), run.say("Quarter", "Trimestre")),
    }[frequency]
    note = run.say(
        "Medians, with 90% intervals. A figure that stands alone is known from the data.",
        "Medianas, con intervalos del 90\u202f%. Una cifra sin intervalo es un dato.",
    )
    for group in in_groups(list(series), _COLUMNS):
        cells = {name: _cells(series[name], _PAST_ROWS[frequency]) for name in group}
        periods = sorted({key for own in cells.values() for key in own})
        rows: list[list[Cell]] = []
        for horizon, period in periods:
            pairs = (own.get((horizon, period), (MISSING, "")) for own in cells.values())
            rows.append([period if period.isdigit() else run.period(period), *chain(*pairs)])
        titles = ("\n".join(filter(None, (run.label(name), run.unit(name)))) for name in group)
        header = [cell for title in titles for cell in (title, run.percent(0.9))]
        meaning = _years_note(run, group) if frequency == "year" else ""
        which = f": {run.join(run.quote(run.label(name)) for name in group)}"
        title = caption + which * (len(group) < len(series))
        yield Table(title, [heading, *header], rows, note + meaning)


def _years_note(run: Reader, names: Iterable[str]) -> str:
    """Readers take a year's figure for its average, unless they are told that it is not."""
    series = run.facts(ReportedFacts).series
    last = run.join(run.quote(run.label(name)) for name in names if series[name].annual == "last")
    return last and run.say(
        f" For {last}, a year is its fourth quarter.",
        f" En {last}, la cifra anual es la del cuarto trimestre.",
    )


def _cells(rows: pd.DataFrame, past: int) -> dict[tuple[int, str], tuple[str, str]]:
    """Each period's median and interval, with decimals that suit the size of the series."""
    rows = pd.concat([rows[rows.horizon <= 0].tail(past), rows[rows.horizon > 0]])
    size = rows[["mean", "q05", "q95"]].abs().max().max()
    decimals = next((d for d in range(6) if size * 10**d >= 30), 6)
    cells = {}
    for row in rows.itertuples():
        low, median, high = (fixed(value, decimals) for value in (row.q05, row.q50, row.q95))
        known = row.q95 - row.q05 <= 1e-8 * size
        interval = "" if known or pd.isna(row.q50) else f"[{low}, {high}]"
        cells[row.horizon, row.period] = median, interval
    return cells


def _definitions(run: Reader, *, dated: bool) -> Table:
    annual = {
        "mean": run.say("The mean of its quarters", "El promedio de los trimestres"),
        "sum": run.say("The sum of its quarters", "La suma de los trimestres"),
        "last": run.say("Its fourth quarter", "La del cuarto trimestre"),
    }
    header = [run.say("Series", "Serie"), run.say("Formula", "Fórmula")]
    header += [run.say("A year is", "La cifra anual es")] * dated
    rows = [
        [run.label(name), own.formula, *[annual.get(own.annual, own.annual)] * dated]
        for name, own in run.facts(ReportedFacts).series.items()
    ]
    return Table(run.say("Definitions", "Definiciones"), header, rows)
