"""How the dynamic linear models would have forecast in the past, against simple rivals."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rexlib.dlm.gains import gains
from rexlib.dlm.scores import summarise_scores
from rexlib.report import numbers
from rexlib.report.blocks import Block, Cell, Figure, Heading, Paragraph, Section, Table
from rexlib.report.marks import Colour, Line, Mark, Panel, Points
from rexlib.report.pages import rivals
from rexlib.report.pages.dlm_components import data_points
from rexlib.report.pages.dlm_series import DlmSeries, series_in
from rexlib.report.reader import Reader

_COVERAGE_SLACK = 0.1
_LEVEL = 0.01
_DASHED = "quadratic"  # it often lies on top of the straight line


def section(run: Reader) -> Section | None:
    """Rolling-origin scores by method and horizon, and the trend regressions."""
    every = series_in(run, "evaluation")
    if not every:
        return None
    introduction = run.say(
        "Each method forecasts from every origin, using only the data up to it. The mean absolute "
        "error (MAE) and the root mean square error (RMSE) judge the central forecast. The "
        "continuous ranked probability score (CRPS) and the log score judge its whole "
        "distribution. Lower is better, except for the log score. Coverage is the share of actual "
        "values within the intervals.",
        "Cada método pronostica desde cada origen, solo con los datos disponibles entonces. El "
        "error absoluto medio (EAM) y la raíz del error cuadrático medio (RECM) evalúan el "
        "pronóstico central. El CRPS, que extiende el error absoluto a una distribución, y la "
        "puntuación logarítmica evalúan toda la distribución. Son mejores los valores bajos, salvo "
        "en esta última. La cobertura es la proporción de observaciones dentro de los intervalos.",
    )
    blocks: list[Block] = [Paragraph(introduction)]
    for series in every:
        blocks += [Heading(series.title), _scores(series), _figure(series)]
    verdicts = [_verdict(series) for series in every]
    if "dlm_gains" not in run:
        verdicts = [(rivals.lacking(run), False), *verdicts]
    return Section(
        run.say("The forecasts’ past record", "Historial de los pronósticos"),
        blocks,
        caveats=[text for text, best in verdicts if not best],
        assurances=[text for text, best in verdicts if best],
        # Beside a structural model, this record must not be taken for that model's.
        question="outlook" if "forecasts" in run else "trust",
        minor="forecasts" in run,
    )


def _pooled(series: DlmSeries) -> pd.DataFrame:
    return summarise_scores(series.table("evaluation"), ["method"]).set_index("method")


def _gains(series: DlmSeries) -> pd.DataFrame:
    stored = series.table("gains")
    return stored if len(stored) else gains(series.table("evaluation"), "dlm")


def _error_scale(series: DlmSeries) -> float:
    """Errors in logarithms are shown in per cent."""
    return 100.0 if series.facts.log else 1.0


def _scores(series: DlmSeries) -> Table:
    run, evaluation = series.run, series.table("evaluation")
    header = [run.say("Method", "Método"), run.say("MAE", "EAM"), run.say("RMSE", "RECM"), "CRPS"]
    header += [run.say("Log score", "Puntuación log."), run.say("Coverage", "Cobertura")]
    header.append(run.say("Model’s gain", "Ganancia del modelo"))
    gained = {row.rival: rivals.gain_text(run, row) for row in _gains(series).itertuples()}
    rows: list[list[Cell]] = [
        [
            _name(series, method),
            *(_error_scale(series) * row[["mae", "rmse", "crps"]]),
            numbers.fixed(row["log_score"], 2),
            run.percent(row["coverage"]),
            gained.get(method, numbers.MISSING),
        ]
        for method, row in _pooled(series).iterrows()
    ]
    count, span = _pooled(series)["count"].iloc[0], run.span(evaluation["origin"])
    steps = evaluation["horizon"].max()
    note = run.say(
        f"Forecasts scored: {count}, from origins in {span}, with {series.interval} intervals and "
        f"horizons up to {steps}.",
        f"Pronósticos evaluados: {count}, con orígenes en {span}, horizontes de hasta {steps} "
        f"periodos e intervalos del {series.interval}.",
    )
    note += f" {rivals.gain_note(run)}"
    if series.facts.log:
        note += run.say(" Errors are in per cent.", " Los errores están en porcentaje.")
    if series.facts.interventions:
        note += run.say(
            " The interventions may reflect hindsight.",
            " Las intervenciones pueden reflejar información posterior.",
        )
    caption = run.say("scores out of sample", "puntuaciones fuera de muestra")
    return Table(f"{series.title}: {caption}", header, rows, note)


def _figure(series: DlmSeries) -> Figure:
    run, scores, marks = series.run, series.table("scores"), []
    mark = Line if scores["horizon"].nunique() > 1 else Points
    for method, rows in scores.groupby("method", sort=False):
        crps = _error_scale(series) * rows["crps"]
        marks.append(mark(rows["horizon"].astype(str), crps, *_style(series, method)))
        if method == _DASHED and isinstance(marks[-1], Line):
            marks[-1] = replace(marks[-1], dashed=True)
    marks += marks[:1]  # the model again, so that no rival hides it
    unit = "%" if series.facts.log else ""
    by_horizon = Panel(run.say("CRPS by horizon", "CRPS por horizonte"), marks, unit)
    fits = run.join(
        f"{run.percent(row.r_squared, 1)} ({rivals.method_name(run, row.method).lower()})"
        for row in series.table("trends").itertuples()
    )
    caption = run.say("the model and its rivals", "el modelo y sus rivales")
    note = run.say("R² over the whole sample", "R² en toda la muestra") + f": {fits}."
    return Figure(f"{series.title}: {caption}", [by_horizon, _trends(series)], note=note)


def _trends(series: DlmSeries) -> Panel:
    run, steps = series.run, series.table("one_step")
    marks: list[Mark] = [data_points(run, steps)]
    for _, row in series.table("trends").iterrows():
        coefficients = row[["t3", "t2", "t", "constant"]].astype(float).fillna(0)
        curve = np.polyval(coefficients, np.arange(len(steps)))
        curve = np.exp(curve) if series.facts.log else curve
        dashed = row["method"] == _DASHED
        marks.append(Line(steps["period"], curve, *_style(series, row["method"]), dashed=dashed))
    return Panel(run.say("Trend regressions", "Regresiones de tendencia"), marks)


def _name(series: DlmSeries, method: str) -> str:
    return rivals.method_name(series.run, method, seasonal=series.seasonal)


def _style(series: DlmSeries, method: str) -> tuple[str, Colour]:
    return _name(series, method), list(rivals.METHODS).index(method)


def _verdict(series: DlmSeries) -> tuple[str, bool]:
    """The model against its best rival, and whether that is a reason for trust.

    It is if the model beat every rival by more than sampling error, with intervals that held, and
    with no intervention that hindsight may have placed. Without the hardest rivals only a loss
    is told.
    """
    run, gained = series.run, _gains(series)
    best, coverage = rivals.hardest(gained), _pooled(series).at["dlm", "coverage"]
    held = coverage >= series.facts.interval - _COVERAGE_SLACK
    covered = run.percent(coverage)
    intervals = run.say(
        f"Its {series.interval} intervals held {'' if held else 'only '}{covered} of the values.",
        f"Sus intervalos del {series.interval} contuvieron {'' if held else 'solo '}el {covered} "
        "de los valores.",
    )
    if "dlm_gains" not in run and best.gain > 0:
        return "" if held else f"{series.title}: {intervals}", False
    text = f"{series.title}: {_comparison(series, best)}{_certainty(series, gained)}. {intervals}"
    fitted = set(series.table("one_step")["period"])
    hindsight = any(act.period in fitted for act in series.facts.interventions)
    if hindsight and best.gain > 0:
        text += run.say(
            " Its interventions may reflect hindsight.",
            " Sus intervenciones pueden reflejar información posterior.",
        )
    return text, rivals.beats_all(gained) and held and not hindsight


def _comparison(series: DlmSeries, best: Any) -> str:
    run = series.run
    size, name = run.percent(abs(best.gain)), _name(series, best.rival).lower()
    if abs(best.gain) < _LEVEL:
        size = run.percent(abs(best.gain), 1)
    if best.gain < 0:
        return run.say(
            f"the model lost to a simple rival ({name}), with past errors {size} larger by CRPS",
            f"el modelo perdió ante un rival simple ({name}), con errores pasados un {size} "
            "mayores según el CRPS",
        )
    return run.say(
        f"the model’s past errors were {size} smaller by CRPS than the best simple rival’s "
        f"({name})",
        f"los errores pasados del modelo fueron un {size} menores, según el CRPS, que los del "
        f"mejor rival simple ({name})",
    )


def _certainty(series: DlmSeries, gained: pd.DataFrame) -> str:
    run, best = series.run, rivals.hardest(gained)
    if pd.isna(best.margin):
        return run.say(
            f"; {best.origins} origins are too few to tell that from chance",
            f"; {best.origins} orígenes son pocos para distinguirlo del azar",
        )
    margin = f"(±{run.percent(best.margin)})"
    if best.verdict == "unclear":
        return run.say(
            f", which is within sampling error {margin}",
            f". La diferencia no supera el error muestral {margin}",
        )
    text = run.say(
        f", which is beyond sampling error {margin}",
        f". La diferencia supera el error muestral {margin}",
    )
    if best.verdict == "worse" or rivals.beats_all(gained):
        return text
    other = _name(series, gained["rival"][gained["verdict"] != "better"].iloc[0]).lower()
    return text + run.say(
        f", but its gain over another ({other}) is not",
        f", pero no así su ventaja sobre otro rival ({other})",
    )
