"""A sweep's forecasts out of sample: the model against rivals that see one series each."""

import numpy as np
import pandas as pd

from rexlib.report.blocks import Block, Cell, Figure, Paragraph, Section, Table
from rexlib.report.marks import Line, Mark, Panel, Points
from rexlib.report.numbers import fixed
from rexlib.report.pages import rivals
from rexlib.report.reader import Reader
from rexlib.runs.facts import SweepFacts

_MOST_CASES = 8


def section(run: Reader) -> Section | None:
    """The scores by variable and horizon, and the forecasts one quarter ahead."""
    if "sweep_scores" not in run or run.table("sweep_scores").empty:
        return None
    scores = run.table("sweep_scores")
    cases = list(scores["case"].unique()[:_MOST_CASES])
    paired = {case: _paired(scores[scores["case"] == case]) for case in cases}
    blocks: list[Block] = [Paragraph(_introduction(run)), _one_step(run, cases[0])]
    blocks += [_table(run, rows, case if cases[1:] else "") for case, rows in paired.items()]
    title = run.say("Forecasts out of sample", "Pronósticos fuera de muestra")
    if "sweep_gains" not in run:
        return Section(title, blocks, caveats=[rivals.lacking(run)])
    gains = run.table("sweep_gains")
    own = gains[gains["case"] == cases[0]]
    model = run.quote(cases[0]) if cases[1:] else run.say("the model", "el modelo")
    won, doubts = _verdicts(run, own, model)
    return Section(
        title,
        [*blocks, _gains(run, gains[gains["case"].isin(cases)])],
        [_finding(run, own, model)],
        caveats=doubts,
        assurances=[won],
    )


def _paired(scores: pd.DataFrame) -> pd.DataFrame:
    """The model's scores, with the dynamic linear model's beside them."""
    model, rival = (scores[scores["method"] == method] for method in ("model", "dlm"))
    return model.merge(rival, on=["variable", "horizon"], suffixes=("", "_dlm"))


def _introduction(run: Reader) -> str:
    return run.say(
        "At the end of each window, the model and a dynamic linear model (DLM) of each series "
        "alone forecast from the data up to then. A ratio below 1, or a positive gain in the log "
        "score, favours the model. The model’s forecast is scored as a normal distribution.",
        "Al final de cada ventana, el modelo y un modelo lineal dinámico (DLM) de cada serie por "
        "separado pronostican con los datos hasta entonces. Un cociente menor que 1, o una "
        "ganancia positiva en la puntuación logarítmica, favorece al modelo. El pronóstico del "
        "modelo se puntúa como una distribución normal.",
    )


def _table(run: Reader, paired: pd.DataFrame, case: str) -> Table:
    band = run.percent(run.facts(SweepFacts).interval)
    header = run.say(
        f"Series|Ahead|Count|RMSE|DLM’s RMSE|RMSE ratio|CRPS ratio|Log score gain|In {band} band",
        f"Serie|Paso|Casos|RECM|RECM del DLM|Cociente RECM|Cociente CRPS|Ganancia log.|En {band}",
    )
    rows: list[list[Cell]] = [
        [
            run.label(row.variable),
            int(row.horizon),
            int(row.count),
            row.rmse,
            row.rmse_dlm,
            fixed(np.divide(row.rmse, row.rmse_dlm), 2),
            fixed(np.divide(row.crps, row.crps_dlm), 2),
            fixed(row.log_score - row.log_score_dlm, 2),
            run.percent(row.coverage),
        ]
        for row in paired.itertuples()
    ]
    caption = run.say("Scores", "Puntuaciones") + (f": {case}" if case else "")
    return Table(caption, header.split("|"), rows)


def _one_step(run: Reader, case: str) -> Figure:
    table = run.table("sweep_forecasts")
    names = {method: rivals.method_name(run, method) for method in rivals.METHODS}
    names["model"] = run.say("Model", "Modelo")
    panels = []
    for name, rows in table[(table["case"] == case) & (table["horizon"] == 1)].groupby(
        "variable", sort=False
    ):
        marks: list[Mark] = [
            (Line if len(own) > 1 else Points)(own["period"], own["forecast"], names[method])
            for method, own in rows.groupby("method", sort=False)
        ]
        marks.append(Points(rows["period"], rows["actual"], run.say("Actual", "Observado"), "ink"))
        panels.append(Panel(run.label(name), marks, run.unit(name)))
    return Figure(run.say("Forecasts one quarter ahead", "Pronósticos a un trimestre"), panels)


def _gains(run: Reader, gains: pd.DataFrame) -> Table:
    methods, several = list(gains["rival"].unique()), gains["case"].nunique() > 1
    rows: list[list[Cell]] = []
    for (case, name), own in gains.groupby(["case", "variable"], sort=False):
        texts = {row.rival: rivals.gain_text(run, row) for row in own.itertuples()}
        label = f"{case}: " * several + run.label(name)
        rows.append([label, int(own["origins"].max()), *map(texts.get, methods)])
    header = [run.say("Series", "Serie"), run.say("Origins", "Orígenes")]
    header += [rivals.method_name(run, method) for method in methods]
    caption = run.say(
        "The model’s gain over each rival, at all horizons",
        "Ganancia del modelo frente a cada rival, en todos los horizontes",
    )
    seasonal = run.say(
        " The random walk and the autoregression are seasonal where the series is.",
        " El paseo aleatorio y la autorregresión son estacionales si la serie lo es.",
    )
    return Table(caption, header, rows, rivals.gain_note(run) + seasonal * ("drift" in methods))


def _finding(run: Reader, gains: pd.DataFrame, model: str) -> str:
    ratios = run.join(
        f"{fixed(1 - gain, 2)} ({run.label(name)})"
        for name, gain in gains.groupby("variable", sort=False)["gain"].min().items()
    )
    return run.say(
        f"Out of sample, the CRPS of {model} as a multiple of its best rival’s is {ratios}.",
        f"Fuera de muestra, el cociente de CRPS entre {model} y su mejor rival es {ratios}.",
    )


def _verdicts(run: Reader, gains: pd.DataFrame, model: str) -> tuple[str, list[str]]:
    """The series on which the model beat every rival; those it lost, and those left unclear."""
    won, lost, unclear = [], [], []
    for name, own in gains.groupby("variable", sort=False):
        best, label = rivals.hardest(own), run.quote(run.label(name))
        if rivals.beats_all(own):
            won.append(label)
        elif best.verdict != "worse":
            unclear.append(label)
        if best.gain < 0:
            lost.append(f"{label} ({rivals.method_name(run, best.rival).lower()})")
    wins, losses, ties = map(run.join, (won, lost, unclear))
    trust = wins and run.say(
        f"Out of sample, {model} beat every rival by more than sampling error on {wins}.",
        f"Fuera de muestra, {model} superó a todo rival por más que el error muestral en {wins}.",
    )
    loss = losses and run.say(
        f"Out of sample, {model} lost to a rival that sees one series alone on {losses}.",
        f"Fuera de muestra, {model} perdió ante un rival que ve una sola serie en {losses}.",
    )
    chance = ties and run.say(
        f"Sampling error leaves the ranking of the forecasts open for {ties}.",
        f"El error muestral deja abierto el orden de los pronósticos para {ties}.",
    )
    if gains["margin"].isna().all():
        count = int(gains["origins"].max())
        chance = run.say(
            f"The windows scored ({count}) are too few to rank the methods.",
            f"Las ventanas evaluadas ({count}) son pocas para ordenar los métodos.",
        )
    return trust, [loss, chance]
