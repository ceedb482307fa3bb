"""The dynamic linear models' forecasts, beside what happened and what others forecast."""

from dataclasses import replace

import pandas as pd

from rexlib.report import numbers
from rexlib.report.blocks import Block, Cell, Figure, Heading, Paragraph, Section, Table
from rexlib.report.marks import Fan, Line, Mark, Panel, Points
from rexlib.report.pages.dlm_series import DlmSeries, describe_model, series_in
from rexlib.report.reader import Reader

_PERIODS_SHOWN = 20


def section(run: Reader) -> Section | None:
    """Each series' forecast as a figure, by period, and by year."""
    every = series_in(run, "forecast")
    if not every:
        return None
    blocks: list[Block] = []
    for series in every:
        blocks += [Heading(series.title), Paragraph(describe_model(series)), _figure(series)]
        blocks += [_by_period(series), *_by_year(series), Paragraph(_outcome(series)[0])]
    title = run.say(
        "Forecasts from dynamic linear models", "Pronósticos con modelos lineales dinámicos"
    )
    outcomes = [_outcome(series) for series in every]
    return Section(
        title,
        blocks,
        findings=[_finding(series) for series in every],
        caveats=[text for text, held in outcomes if not held],
        question="outlook",
        minor="forecasts" in run,
        chart=_chart(run, every),
    )


def _chart(run: Reader, every: list[DlmSeries]) -> Figure:
    """The series side by side."""
    panels = [replace(_figure(series).panels[0], title=series.title) for series in every]
    intervals = run.join(dict.fromkeys(series.interval for series in every))
    caption = run.say(
        f"Forecasts, with {intervals} intervals", f"Pronósticos, con intervalos del {intervals}"
    )
    return Figure(caption, panels)


def _others(series: DlmSeries) -> tuple[pd.Series, dict[str, pd.Series]]:
    """The actual values and each other source's forecasts, on the forecast's own rows."""
    periods, table = series.table("forecast")["period"], series.table("comparison")
    groups = table.groupby("source", sort=False) if len(table) else ()
    paths = {name: periods.map(rows.set_index("period")["value"]) for name, rows in groups}
    return paths.pop("actual", pd.Series(float("nan"), periods.index)), paths


def _figure(series: DlmSeries) -> Figure:
    run, forecast = series.run, series.table("forecast")
    past = series.table("one_step").tail(max(_PERIODS_SHOWN, 2 * len(forecast)))
    origin = past.tail(1).assign(mean=past["actual"], lower=past["actual"], upper=past["actual"])
    fan, (actual, others) = pd.concat([origin, forecast]), _others(series)
    band = [(fan["lower"], fan["upper"])]
    marks: list[Mark] = [
        Fan(fan["period"], fan["mean"], band, run.say("Forecast", "Pronóstico"), colour=0),
        Line(past["period"], past["actual"], run.say("Sample", "Muestra"), colour="ink"),
    ]
    for number, (source, path) in enumerate(others.items()):
        marks.append(Line(forecast["period"], path, source, colour=1 + number % 11, dashed=True))
    if actual.notna().any():
        marks.append(
            Points(forecast["period"], actual, run.say("Actual", "Observado"), colour="ink")
        )
    caption = run.say(
        f"{series.title}: the forecast and its {series.interval} interval",
        f"{series.title}: el pronóstico y su intervalo del {series.interval}",
    )
    return Figure(caption, [Panel("", marks, series.units)])


def _by_period(series: DlmSeries) -> Table:
    run, forecast, (actual, others) = series.run, series.table("forecast"), _others(series)
    columns = [
        (run.say("Forecast", "Pronóstico"), forecast["mean"]),
        (run.say("Lower", "Inferior"), forecast["lower"]),
        (run.say("Upper", "Superior"), forecast["upper"]),
    ]
    if actual.notna().any():
        columns += [(run.say("Actual", "Observado"), actual), ("Error", actual - forecast["mean"])]
    columns += others.items()
    header = [run.say("Period", "Periodo"), *(name for name, _ in columns)]
    cells = [forecast["period"].map(run.period), *(x.map(series.amount) for _, x in columns)]
    growth = series.table("growth")
    if len(growth) and len(yearly := growth[growth["quantity"] == "on_year"]):
        texts = {row["period"]: _with_interval(row) for _, row in yearly.iterrows()}
        header.append(run.say("Growth on the year, %", "Crecimiento interanual, %"))
        cells.append(forecast["period"].map(texts).fillna(numbers.MISSING))
    caption = run.say(
        f"{series.title}: forecasts with {series.interval} intervals",
        f"{series.title}: pronósticos con intervalos del {series.interval}",
    )
    notes = [series.units_note, _errors(series)]
    if series.facts.log:
        notes.append(run.say("The forecast is the median.", "El pronóstico es la mediana."))
    return Table(caption, header, list(zip(*cells, strict=True)), " ".join(filter(None, notes)))


def _by_year(series: DlmSeries) -> list[Table]:
    run, annual = series.run, series.table("annual")
    if annual.empty:
        return []
    names = {
        "total": "Total",
        "average": run.say("Average", "Promedio"),
        "growth": run.say("Growth, %", "Crecimiento, %"),
    }
    columns = {"median": run.say("Forecast", "Pronóstico"), "lower": run.say("Lower", "Inferior")}
    columns["upper"] = run.say("Upper", "Superior")
    if annual["actual"].notna().any():
        columns["actual"] = run.say("Actual", "Observado")
    rows: list[list[Cell]] = []
    for _, row in annual.iterrows():
        show = _rate if row["quantity"] == "growth" else series.amount
        rows.append([str(row["year"]), names[row["quantity"]], *(show(row[c]) for c in columns)])
    caption = run.say(f"{series.title}: whole years", f"{series.title}: años completos")
    note = run.say(
        "The intervals allow for the correlation between the periods’ errors. Periods already "
        "observed count at their values.",
        "Los intervalos tienen en cuenta la correlación entre los errores de cada periodo. Los "
        "periodos ya observados entran con su dato.",
    )
    header = [run.say("Year", "Año"), run.say("Measure", "Medida"), *columns.values()]
    return [Table(caption, header, rows, note)]


def _errors(series: DlmSeries) -> str:
    """How far the forecast and its rivals were from the actual values, once there are any."""
    run, (actual, others) = series.run, _others(series)
    if actual.isna().all():
        return ""
    error = (actual - series.table("forecast")["mean"]).abs().mean()
    own, count = run.number(error, 4), actual.count()
    if actual.min() > 0:
        share = run.percent(error / actual.mean(), 1)
        own += run.say(f" ({share} of their mean)", f" (el {share} de su media)")
    values = run.say(f"the {count} actual values", f"los {count} valores observados")
    if count == 1:
        values = run.say("the one actual value", "el único valor observado")
    text = run.say(
        f"Against {values} after the sample, the mean absolute error is {own}",
        f"En {values} tras la muestra, el error absoluto medio es {own}",
    )
    rivals = run.join(
        f"{run.number((actual - path).abs().mean(), 4)} {run.say('for', 'de')} {source}"
        for source, path in others.items()
    )
    return f"{text}{run.say('; it is', ', frente a')} {rivals}." if rivals else f"{text}."


def _finding(series: DlmSeries) -> str:
    run, annual = series.run, series.table("annual")
    if len(annual) and len(growth := annual[annual["quantity"] == "growth"]):
        row = growth.iloc[0]
        centre, lower, upper = (run.percent(row[c] / 100, 1) for c in ("median", "lower", "upper"))
        what = run.say(
            f"the dynamic linear model forecasts growth of {centre} in {row['year']}",
            f"el modelo lineal dinámico pronostica un crecimiento del {centre} en {row['year']}",
        )
    else:
        row = series.table("forecast").iloc[-1]
        centre, lower, upper = (series.amount(row[c]) for c in ("mean", "lower", "upper"))
        what = run.say(
            f"the dynamic linear model forecasts {centre} for {row['period']}",
            f"el modelo lineal dinámico pronostica {centre} para {run.period(row['period'])}",
        )
    interval = run.say(
        f"{series.interval} interval: {lower} to {upper}",
        f"intervalo del {series.interval}: de {lower} a {upper}",
    )
    sentences = [f"{series.title}: {what} ({interval}).", _errors(series), _beaten(series)]
    return " ".join(filter(None, sentences))


def _beaten(series: DlmSeries) -> str:
    """A loss goes wherever the forecast does, since the terminal shows no caveats."""
    gains = series.table("gains")
    if gains.empty or gains["gain"].min() >= 0:
        return ""
    return series.run.say(
        "A simple rival forecast better in the past.", "En el pasado, un rival simple acertó más."
    )


def _outcome(series: DlmSeries) -> tuple[str, bool]:
    """How many actual values fell in their intervals, and whether that is about as it should be.

    They are one path, whose errors move together: a miss is a warning, and a hit proves little.
    """
    run, forecast, actual = series.run, series.table("forecast"), _others(series)[0]
    known, inside = actual.count(), actual.between(forecast["lower"], forecast["upper"]).sum()
    text = run.say(
        f"{series.title}: of the actual values after the sample, {inside} of {known} lie within "
        f"the forecast’s {series.interval} intervals.",
        f"{series.title}: de los valores observados tras la muestra, {inside} de {known} "
        f"caen en los intervalos del {series.interval} del pronóstico.",
    )
    return text if known else "", inside >= round(series.facts.interval * known) - known // 8


def _rate(value: float) -> str:
    return numbers.fixed(value, 1)


def _with_interval(row: pd.Series) -> str:
    return f"{_rate(row['median'])} [{_rate(row['lower'])}, {_rate(row['upper'])}]"
