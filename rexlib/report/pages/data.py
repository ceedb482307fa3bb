"""The observables: what they are, and what they did."""

import pandas as pd

from rexlib.report.blocks import Cell, Figure, Paragraph, Section, Table
from rexlib.report.marks import HLine, Line, Panel
from rexlib.report.reader import Reader


def section(run: Reader) -> Section | None:
    """Each observable's path, definition and moments."""
    if "data" not in run or run.table("data").shape[1] < 2:
        return None
    periods, series = run.table("data").iloc[:, 0], run.table("data").iloc[:, 1:]
    panels = [
        Panel(run.label(name), [HLine(values.mean()), Line(periods, values)], run.unit(name))
        for name, values in series.items()
    ]
    caption = run.say("The observables, and their means", "Las variables observadas y sus medias")
    return Section(
        run.say("Data", "Datos"),
        [Paragraph(_sample(run, periods, series)), Figure(caption, panels), _summary(run, series)],
    )


def _sample(run: Reader, periods: pd.Series, series: pd.DataFrame) -> str:
    count, span = len(periods), run.span(periods)
    if "Q" in periods.iloc[0]:
        text = run.say(
            f"The sample is {span}, {count} quarters.",
            f"La muestra abarca {count} trimestres: {span}.",
        )
    else:
        text = run.say(
            f"The data have no dates. The sample is {span}, {count} in all.",
            f"Los datos no tienen fechas. La muestra abarca {span}, {count} en total.",
        )
    if gaps := int(series.isna().sum().sum()):
        text += run.say(
            f" The filter passes over missing values: {gaps} of {series.size}.",
            f" El filtro omite los valores que faltan: {gaps} de {series.size}.",
        )
    options = run.study.model
    if options.presample:
        start = run.span(periods[: options.presample])
        text += run.say(
            f" The filter starts on {start}, which the likelihood leaves out.",
            f" El filtro arranca con {start}, que no entra en la verosimilitud.",
        )
    if options.prefilter:
        text += run.say(
            " Each series’ mean is removed before estimation.",
            " Antes de estimar se resta la media de cada serie.",
        )
    return text + _other_variances(run, periods)


def _other_variances(run: Reader, periods: pd.Series) -> str:
    """Each set of shocks whose size differs in the same periods."""
    shocks: dict[tuple[str, ...], list[str]] = {}
    for shock, own in run.study.model.scaled_shocks.items():
        shocks.setdefault(own, []).append(run.quote(run.label(shock)))
    parts = []
    for own, names in shocks.items():
        inside = periods.isin(own)
        stretches = periods[inside].groupby((~inside).cumsum())
        which, when = run.join(names), run.join([run.span(part) for _, part in stretches])
        parts.append(f"{which} {run.say('in', 'en')} {when}")
    listed = "; ".join(parts)
    return listed and run.say(
        f" Some shocks have another standard deviation for a time: {listed}. Forecasts use the "
        "usual ones.",
        f" Algunos choques tienen por un tiempo otra desviación estándar: {listed}. El pronóstico "
        "usa las habituales.",
    )


def _moments(values: pd.Series) -> list[Cell]:
    """The mean of a series that was demeaned is zero, and not its rounding error."""
    mean, spread = values.mean(), values.std(ddof=0)
    return [0 if abs(mean) < 1e-9 * spread else mean, spread, values.min(), values.max()]


def _summary(run: Reader, series: pd.DataFrame) -> Table:
    header = [
        run.say("Observable", "Variable"),
        run.say("Definition", "Definición"),
        run.say("Mean", "Media"),
        run.say("S.d.", "D. e."),
        run.say("Minimum", "Mínimo"),
        run.say("Maximum", "Máximo"),
    ]
    rows: list[list[Cell]] = [
        [run.label(name), run.study.observables.get(name, name), *_moments(values)]
        for name, values in series.items()
    ]
    return Table(run.say("Definitions and moments", "Definiciones y momentos"), header, rows)
