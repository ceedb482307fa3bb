"""The dynamic linear models' forecasts, beside what happened and what others forecast."""

import pandas as pd

from rexlib.report import numbers
from rexlib.report.blocks import Block, Cell, Figure, Heading, Paragraph, Section, Table
from rexlib.report.marks import Fan, Line, Mark, Panel, Points
from rexlib.report.pages.dlm_words import Subject, describe_model, subjects
from rexlib.report.reader import Reader

_PERIODS_SHOWN = 20


def section(run: Reader) -> Section | None:
    """Each series' forecast as a figure, by period, and by year."""
    every = subjects(run, "forecast")
    if not every:
        return None
    blocks: list[Block] = []
    for subject in every:
        blocks += [Heading(subject.title), Paragraph(describe_model(subject)), _figure(subject)]
        blocks += [_by_period(subject), *_by_year(subject)]
    title = run.say(
        "Forecasts from dynamic linear models", "Pronósticos con modelos lineales dinámicos"
    )
    outcomes = [_outcome(subject) for subject in every]
    return Section(
        title,
        blocks,
        findings=[_finding(subject) for subject in every],
        caveats=[text for text, held in outcomes if text and not held],
        assurances=[text for text, held in outcomes if text and held],
    )


def _others(subject: Subject) -> tuple[pd.Series, dict[str, pd.Series]]:
    """The actual values and each other source's forecasts, on the forecast's own rows."""
    periods, table = subject.table("forecast")["period"], subject.table("comparison")
    groups = table.groupby("source", sort=False) if len(table) else ()
    paths = {name: periods.map(rows.set_index("period")["value"]) for name, rows in groups}
    return paths.pop("actual", pd.Series(float("nan"), periods.index)), paths


def _figure(subject: Subject) -> Figure:
    run, forecast = subject.run, subject.table("forecast")
    past = subject.table("one_step").tail(max(_PERIODS_SHOWN, 2 * len(forecast)))
    origin = past.tail(1).assign(mean=past["actual"], lower=past["actual"], upper=past["actual"])
    fan, (actual, others) = pd.concat([origin, forecast]), _others(subject)
    band = [(fan["lower"], fan["upper"])]
    marks: list[Mark] = [
        Fan(fan["period"], fan["mean"], band, run.say("Forecast", "Pronóstico"), colour=0),
        Line(past["period"], past["actual"], run.say("Sample", "Muestra"), colour="ink"),
    ]
    for number, (source, path) in enumerate(others.items()):
        marks.append(Line(forecast["period"], path, source, colour=1 + number % 11, dashed=True))
    if actual.notna().any():
        marks.append(Points(forecast["period"], actual, run.say("Actual", "Real"), colour="ink"))
    caption = run.say(
        f"{subject.title}: the forecast and its {subject.interval} interval",
        f"{subject.title}: el pronóstico y su intervalo del {subject.interval}",
    )
    return Figure(caption, [Panel("", marks, subject.units)])


def _by_period(subject: Subject) -> Table:
    run, forecast, (actual, others) = subject.run, subject.table("forecast"), _others(subject)
    columns = [
        (run.say("Forecast", "Pronóstico"), forecast["mean"]),
        (run.say("Lower", "Inferior"), forecast["lower"]),
        (run.say("Upper", "Superior"), forecast["upper"]),
    ]
    if actual.notna().any():
        columns += [(run.say("Actual", "Real"), actual), ("Error", actual - forecast["mean"])]
    columns += others.items()
    header = [run.say("Period", "Periodo"), *(name for name, _ in columns)]
    cells = [forecast["period"].map(run.period), *(x.map(subject.amount) for _, x in columns)]
    growth = subject.table("growth")
    if len(growth) and len(yearly := growth[growth["quantity"] == "on_year"]):
        texts = {row["period"]: _with_interval(row) for _, row in yearly.iterrows()}
        header.append(run.say("Growth on the year, %", "Crecimiento interanual, %"))
        cells.append(forecast["period"].map(texts).fillna(numbers.MISSING))
    caption = run.say(
        f"{subject.title}: forecasts with {subject.interval} intervals",
        f"{subject.title}: pronósticos con intervalos del {subject.interval}",
    )
    notes = [subject.units_note, _errors(subject)]
    if subject.facts["log"]:
        notes.append(run.say("The forecast is the median.", "El pronóstico es la mediana."))
    return Table(caption, header, list(zip(*cells, strict=True)), " ".join(filter(None, notes)))


def _by_year(subject: Subject) -> list[Table]:
    run, annual = subject.run, subject.table("annual")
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
        columns["actual"] = run.say("Actual", "Real")
    rows: list[list[Cell]] = []
    for _, row in annual.iterrows():
        show = _rate if row["quantity"] == "growth" else subject.amount
        rows.append([str(row["year"]), names[row["quantity"]], *(show(row[c]) for c in columns)])
    caption = run.say(f"{subject.title}: whole years", f"{subject.title}: años completos")
    note = run.say(
        "The intervals allow for the correlation between the periods’ errors. Periods already "
        "observed count at their values.",
        "Los intervalos tienen en cuenta la correlación entre los errores de cada periodo. Los "
        "periodos ya observados cuentan por su valor.",
    )
    header = [run.say("Year", "Año"), run.say("Measure", "Medida"), *columns.values()]
    return [Table(caption, header, rows, note)]


def _errors(subject: Subject) -> str:
    """How far the forecast and its rivals were from the actual values, once there are any."""
    run, (actual, others) = subject.run, _others(subject)
    if actual.isna().all():
        return ""
    error = (actual - subject.table("forecast")["mean"]).abs().mean()
    own = run.number(error, 4)
    if actual.min() > 0:
        share = run.percent(error / actual.mean(), 1)
        own += run.say(f" ({share} of their mean)", f" (el {share} de su media)")
    text = run.say(
        f"Against the actual values after the sample, the mean absolute error is {own}",
        f"Frente a los valores reales posteriores a la muestra, el error absoluto medio es {own}",
    )
    rivals = run.join(
        f"{run.number((actual - path).abs().mean(), 4)} {run.say('for', 'para')} {source}"
        for source, path in others.items()
    )
    return f"{text}; {run.say('it is', 'es')} {rivals}." if rivals else f"{text}."


def _finding(subject: Subject) -> str:
    run, annual = subject.run, subject.table("annual")
    if len(annual) and len(growth := annual[annual["quantity"] == "growth"]):
        row = growth.iloc[0]
        centre, lower, upper = (run.percent(row[c] / 100, 1) for c in ("median", "lower", "upper"))
        what = run.say(
            f"the dynamic linear model forecasts growth of {centre} in {row['year']}",
            f"el modelo lineal dinámico pronostica un crecimiento del {centre} en {row['year']}",
        )
    else:
        row = subject.table("forecast").iloc[-1]
        centre, lower, upper = (subject.amount(row[c]) for c in ("mean", "lower", "upper"))
        what = run.say(
            f"the dynamic linear model forecasts {centre} for {row['period']}",
            f"el modelo lineal dinámico pronostica {centre} para {run.period(row['period'])}",
        )
    interval = run.say(
        f"{subject.interval} interval: {lower} to {upper}",
        f"intervalo del {subject.interval}: de {lower} a {upper}",
    )
    return f"{subject.title}: {what} ({interval}). {_errors(subject)}".strip()


def _outcome(subject: Subject) -> tuple[str, bool]:
    """How many actual values fell in their intervals, and whether that is about as it should be."""
    run, forecast, actual = subject.run, subject.table("forecast"), _others(subject)[0]
    known, inside = actual.count(), actual.between(forecast["lower"], forecast["upper"]).sum()
    text = run.say(
        f"{subject.title}: of the actual values after the sample, {inside} of {known} lie within "
        f"the forecast’s {subject.interval} intervals.",
        f"{subject.title}: de los valores reales posteriores a la muestra, {inside} de {known} "
        f"caen en los intervalos del {subject.interval} del pronóstico.",
    )
    return text if known else "", inside >= round(subject.facts["interval"] * known) - known // 8


def _rate(value: float) -> str:
    return numbers.fixed(value, 1)


def _with_interval(row: pd.Series) -> str:
    return f"{_rate(row['median'])} [{_rate(row['lower'])}; {_rate(row['upper'])}]"
