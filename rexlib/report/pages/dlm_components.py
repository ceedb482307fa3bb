"""Inside each dynamic linear model: its components through time, its fit, and its monitor."""

import numpy as np
import pandas as pd

from rexlib.report.blocks import Block, Figure, Heading, Paragraph, Section
from rexlib.report.marks import Fan, HLine, Line, Mark, Panel, Points, VLine
from rexlib.report.pages.dlm_series import DlmSeries, series_in
from rexlib.report.reader import Reader

_SIGNALS_NAMED = 6
_PERIODS_SHOWN = 40
_STATES_SHOWN = 6


def section(run: Reader) -> Section | None:
    """The figures of Garrafa (2002, chapter 4), and the Bayes factors."""
    blocks: list[Block] = []
    for series in series_in(run, "states"):
        blocks += [Heading(series.title), Paragraph(_signals(series))]
        blocks += [_components(series), _checks(series)]
    title = run.say("Inside the forecasting models", "Los modelos de pronóstico por dentro")
    return Section(title, blocks) if blocks else None


def _estimates(series: DlmSeries, quantity: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Filtered, and smoothed."""
    table = series.table("states")
    rows = table[table["quantity"] == quantity]
    return rows[rows["estimate"] == "filtered"], rows[rows["estimate"] == "smoothed"]


def _components(series: DlmSeries) -> Figure:
    run, facts = series.run, series.facts
    seasonal = [name for name in ("seasonal", "fourier") if name in facts.components]
    trend = facts.trend if "transient" in facts.trend else facts.trend[:2]
    general = ("general", *facts.general[:_STATES_SHOWN]) if facts.general else ()
    panels = [_state(series, name) for name in (*trend, *seasonal, *general, *facts.regressors)]
    caption = run.say(
        f"{series.title}: the components, with {series.interval} intervals",
        f"{series.title}: los componentes, con intervalos del {series.interval}",
    )
    note = run.say(
        "Filtered estimates use the data up to each period, and smoothed ones all the data.",
        "La estimación filtrada usa los datos hasta cada periodo, y la suavizada todos los datos.",
    )
    return Figure(caption, [*panels, _response(series)], note=f"{note} {series.units_note}".strip())


def _state(series: DlmSeries, name: str) -> Panel:
    run, (filtered, smoothed) = series.run, _estimates(series, name)
    marks: list[Mark] = [
        _fan(filtered, run.say("Filtered", "Filtrada"), 0),
        Line(smoothed["period"], smoothed["mean"], run.say("Smoothed", "Suavizada"), colour=1),
        *_interventions(series),
    ]
    title, unit = series.word(name), "%" if series.facts.log else ""
    if name in series.facts.regressors:
        title, unit = run.say(f"coefficient on {name}", f"coeficiente de {name}"), ""
    elif name in series.facts.general:
        title, unit = run.say(f"state “{name}”", f"estado «{name}»"), ""
    elif name == "general":
        title = run.say("effect of the study’s matrices", "efecto de las matrices del estudio")
    elif name == "growth" and "transient" in series.facts.trend:
        title = run.say("long-run growth per period", "crecimiento de largo plazo por periodo")
    elif name == "growth":
        title = run.say("growth per period", "crecimiento por periodo")
    if name != "level":
        marks.insert(0, HLine(0))
    limits = _limits(filtered, smoothed["mean"])
    return Panel(title[0].upper() + title[1:], marks, "" if name == "level" else unit, limits)


def _response(series: DlmSeries) -> Panel:
    run, smoothed = series.run, _estimates(series, "response")[1]
    marks: list[Mark] = [
        _fan(smoothed, run.say("Smoothed", "Suavizada"), 1),
        data_points(run, series.table("one_step")),
    ]
    return Panel(run.say("Smoothed fit", "Ajuste suavizado"), marks)


def _checks(series: DlmSeries) -> Figure:
    run, steps = series.run, series.table("one_step")
    filtered, model = _estimates(series, "response")[0], run.say("Model", "Modelo")
    fits = {
        run.say("One-step forecasts", "Pronósticos a un paso"): steps.tail(_PERIODS_SHOWN),
        run.say("Filtered fit", "Ajuste filtrado"): filtered.tail(_PERIODS_SHOWN),
    }
    recent = steps.tail(_PERIODS_SHOWN)
    panels = [
        Panel(
            title,
            [_fan(shown, model, 0), data_points(run, recent)],
            "",
            _limits(shown, recent["actual"]),
        )
        for title, shown in fits.items()
    ]
    ends = steps["normal_quantile"].agg(["min", "max"])
    line = Line(ends, ends, colour="grey", dashed=True)
    points = Points(steps["normal_quantile"], steps["residual"], colour="ink")
    title = run.say("Residuals against normal quantiles", "Residuos frente a cuantiles normales")
    panels += [Panel(title, [line, points]), *_monitor(series)]
    caption = run.say(
        f"{series.title}: checks of the fit, with {series.interval} intervals",
        f"{series.title}: diagnóstico del ajuste, con intervalos del {series.interval}",
    )
    note = run.say(
        "Residuals near the dashed line are normal, as the model assumes. The Bayes factor weighs "
        "the model against a rise, a fall or wider errors, and signals below the horizontal line.",
        "Los residuos cercanos a la línea discontinua son normales, como supone el modelo. El "
        "factor de Bayes compara el modelo con una subida, una caída o errores mayores, y da "
        "un aviso al caer bajo la línea horizontal.",
    )
    return Figure(caption, panels, columns=2, note=note)


def _monitor(series: DlmSeries) -> list[Panel]:
    run, table = series.run, series.table("monitor")
    if table.empty:
        return []
    periods = series.table("one_step")["period"]
    least = periods.map(table.groupby("period")["log_cumulative"].min())
    limit = float(np.log(series.facts.monitor_threshold))
    marks: list[Mark] = [HLine(limit), Line(periods, least, colour=0), *_interventions(series)]
    if (below := least < limit).any():
        marks.append(Points(periods[below], least[below], run.say("Signal", "Aviso"), 1))
    title = run.say("Log cumulative Bayes factor", "Log del factor de Bayes acumulado")
    return [Panel(title, marks)]


def _signals(series: DlmSeries) -> str:
    run, table = series.run, series.table("monitor")
    if table.empty:
        return run.say(
            "There are no one-step forecasts to monitor.",
            "No hay pronósticos a un paso que vigilar.",
        )
    span = run.span(table["period"])
    text = run.say(
        f"The monitor watches the one-step forecasts of {span}.",
        f"El monitor vigila los pronósticos a un paso de {span}.",
    )
    kinds = {
        "rise": run.say("a rise", "una subida"),
        "fall": run.say("a fall", "una caída"),
        "spread": run.say("wider errors", "errores mayores"),
    }
    strongest = table[table["signal"]].sort_values("log_cumulative").drop_duplicates("period")
    kind = strongest.set_index("period")["alternative"].reindex(table["period"].unique()).dropna()
    if kind.empty:
        return f"{text} {run.say('It gives no signal.', 'No da ningún aviso.')}"
    named = [f"{kinds[k]} {run.say('in', 'en')} {run.period(p)}" for p, k in kind.items()]
    return f"{text} {run.say('It signals', 'Avisa de')} {run.join(named, _SIGNALS_NAMED)}."


def _fan(rows: pd.DataFrame, label: str, colour: int) -> Fan:
    return Fan(rows["period"], rows["mean"], [(rows["lower"], rows["upper"])], label, colour)


def data_points(run: Reader, steps: pd.DataFrame) -> Points:
    return Points(steps["period"], steps["actual"], run.say("Data", "Datos"), "ink")


def _interventions(series: DlmSeries) -> list[VLine]:
    periods = set(series.table("one_step")["period"])
    label = series.run.say("Intervention", "Intervención")
    acts = series.facts.interventions
    return [VLine(act.period, label) for act in acts if act.period in periods]


def _limits(rows: pd.DataFrame, path: pd.Series) -> tuple[float, float] | None:
    """A range that cuts off the first intervals, which are vast while the variance is unknown."""
    width = rows["upper"] - rows["lower"]
    usual = rows[width <= 2.5 * width.median()]
    values = pd.concat([usual["lower"], usual["upper"], rows["mean"], path]).dropna()
    margin = (values.max() - values.min()) / 20
    return (values.min() - margin, values.max() + margin) if margin > 0 else None
