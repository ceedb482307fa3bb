"""What changed since an earlier run: the data, and then the results. It opens the report."""

import re
from typing import Any

import pandas as pd

from rexlib.dlm.facts import DlmFacts
from rexlib.inference.facts import EstimationFacts
from rexlib.report.blocks import BarChart, Block, Cell, Paragraph, Section, Table
from rexlib.report.numbers import fixed
from rexlib.report.pages.evidence import method_name
from rexlib.report.pages.rules import name_of, phrase_for
from rexlib.report.reader import Reader
from rexlib.runs.facts import ChangesFacts, ParentFacts
from rexlib.runs.wording import in_order
from rexlib.scenarios.facts import ProjectionFacts
from rexlib.stages import KINDS

_MOST_REVISIONS = 24
_FORECAST_STEPS = 4
_NEGLIGIBLE_LOSS = 0.0005
_CHANGES = {"added": "nuevo", "revised": "revisado", "removed": "retirado"}
_CAPTIONS = {
    "mean": ("Posterior means", "Medias a posteriori"),
    "sd": ("Posterior standard deviations", "Desviaciones estándar a posteriori"),
    "evidence": ("Log marginal likelihood, renormalised", "Log-verosimilitud renormalizada"),
    "forecast": ("Forecasts", "Pronósticos"),
    "scenario": (
        "Scenarios: the first notable shift in each path",
        "Escenarios: el primer cambio notable de cada senda",
    ),
    "risk": ("Effects of risk on means", "Efectos del riesgo en las medias"),
    "loss": ("Expected losses", "Pérdidas esperadas"),
    "response": ("Sizes of impulse responses", "Tamaño de las respuestas al impulso"),
    "simulated": ("Results of commands", "Resultados de las órdenes"),
}


def section(run: Reader) -> Section | None:
    """The revisions, and each shift beside the limit past which it counts as drift."""
    if "changes_estimates" not in run:
        return None
    data, shifts = run.table("changes_data"), run.table("changes_estimates")
    if _kept_parameters(run):
        shifts = shifts[~shifts["kind"].isin(("mean", "sd", "evidence"))]
    kinds = {kind: shifts[shifts["kind"] == kind] for kind in KINDS}
    moved = {kind: rows[rows["before"] != rows["after"]] for kind, rows in kinds.items()}
    same = [kind for kind, rows in kinds.items() if len(rows) and moved[kind].empty]
    blocks: list[Block] = [Paragraph(_introduction(run) + _same(run, same)), _revisions(run, data)]
    blocks += _chart(run, moved["mean"].dropna(subset="shift"))
    blocks += [_table(run, kind, rows) for kind, rows in moved.items() if len(rows)]
    findings = [
        *_data_findings(run, data),
        _posterior_finding(run, kinds["mean"]),
        _forecast_finding(run, kinds["forecast"]),
        _loss_finding(run, kinds["loss"]),
    ]
    title = run.say("What changed", "Qué cambió")
    return Section(title, blocks, findings, alarm=_alarm(run, shifts), question="changes")


def _kept_parameters(run: Reader) -> bool:
    return run.facts(ParentFacts).run_id == run.facts(ChangesFacts).since != ""


def _introduction(run: Reader) -> str:
    facts = run.facts(ChangesFacts)
    text = run.say(
        f"This run is compared with run {facts.since}. ",
        f"Esta ejecución se compara con la ejecución {facts.since}. ",
    )
    if files := run.join(facts.inputs):
        text += run.say(f"Files that differ: {files}. ", f"Archivos distintos: {files}. ")
    if _kept_parameters(run):
        text += run.say("It keeps that run’s parameters. ", "Conserva sus parámetros. ")
    elif run.facts(EstimationFacts).warm_start:
        text += run.say(
            "Sampling started from that run’s posterior. ",
            "El muestreo partió de su distribución a posteriori. ",
        )
    return text + run.say(
        "A shift is notable when it passes its limit, which is the study’s tolerance plus what "
        "Monte Carlo error can explain. Shifts in s.d. are in the earlier standard deviations.",
        "Un cambio es notable cuando supera su límite: la tolerancia del estudio más lo que puede "
        "explicar el error de Monte Carlo. Las desviaciones estándar (d. e.) son las de la "
        "ejecución anterior.",
    )


def _caption(run: Reader, kind: str) -> str:
    return run.say(*_CAPTIONS[kind]) if kind in _CAPTIONS else KINDS[kind].title


def _same(run: Reader, kinds: list[str]) -> str:
    """The kinds of result that have no table, because nothing in them moved."""
    names = run.join((re.split("[,:]", _caption(run, kind))[0].lower() for kind in kinds), most=9)
    return names and run.say(f" Unchanged: {names}.", f" Sin cambios: {names}.")


def _series(run: Reader, name: str) -> str:
    own, models = name.removeprefix("dlm."), run.facts(DlmFacts).dlm
    if name in run.study.observables or own not in models:
        return run.label(name)
    return run.translated(models[own].title) or run.label(own)


def _name(run: Reader, row: Any) -> str:
    if row.kind == "evidence":
        return method_name(run, row.name)
    if row.kind == "loss":
        return name_of(run, row.name) + (f" ({row.detail})" if row.detail else "")
    if row.kind == "forecast":
        return f"{_series(run, row.name)}, {run.period(row.detail)}"
    if row.kind == "scenario":
        variable, _, name = row.name.partition(" in ")
        own = run.facts(ProjectionFacts).scenarios.get(name)
        title = run.translated(own.title) if own else ""
        return f"{title or name}: {run.label(variable)}, {run.period(row.detail)}"
    return run.full_name(row.name) + (f", {run.label(row.detail)}" if row.detail else "")


def _amount(run: Reader, kind: str, size: float, *, signed: bool = False) -> str:
    if not abs(size) < float("inf"):
        return run.number(None)
    text = run.percent(size, 1) if KINDS[kind].shift == "share" else fixed(size, 2)
    return "+" * (signed and size > 0 and any(digit in text for digit in "123456789")) + text


def _revisions(run: Reader, data: pd.DataFrame) -> Table:
    shown = data.iloc[data["change"].map(list(_CHANGES).index).argsort(kind="stable")]
    rows: list[list[Cell]] = [
        [
            _series(run, row.series),
            run.period(row.period),
            run.say(row.change, _CHANGES[row.change]),
            run.number(row.before, 5),
            run.number(row.after, 5),
        ]
        for row in shown.head(_MOST_REVISIONS).itertuples()
    ]
    rest = len(data) - len(rows)
    note = run.say(f"The table changes_data has {rest} more.", f"changes_data tiene {rest} más.")
    header = run.say("Series|Quarter|Change|Before|Now", "Serie|Trimestre|Cambio|Antes|Ahora")
    return Table(run.say("Data", "Datos"), header.split("|"), rows, note if rest else "")


def _chart(run: Reader, means: pd.DataFrame) -> list[Block]:
    if len(means) < 2 or not means["shift"].any():
        return []
    caption = run.say("Shifts of the posterior means", "Cambios de las medias a posteriori")
    unit = run.say("earlier standard deviations", "desviaciones estándar anteriores")
    names = [_name(run, row) for row in means.itertuples()]
    return [BarChart(caption, names, {"": means["shift"].to_numpy()}, unit)]


def _table(run: Reader, kind: str, rows: pd.DataFrame) -> Table:
    if kind == "forecast":
        rows = rows.dropna(subset="shift").groupby("name").head(_FORECAST_STEPS)
    elif kind == "scenario":
        rows = rows[rows["drifted"]].groupby("name").head(1)
    elif kind in ("sd", "response", "risk"):
        rows = rows[rows["drifted"]]
    unit = run.say(", s.d.", ", d. e.") if KINDS[kind].shift == "sd" else ""
    words = run.say(f"|Before|Now|Shift{unit}|Limit|", f"|Antes|Ahora|Cambio{unit}|Límite|")
    cells: list[list[Cell]] = [
        [
            _name(run, row),
            *(
                run.number(value, 5 if kind == "evidence" else 4)
                for value in (row.before, row.after)
            ),
            _amount(run, kind, row.shift, signed=True),
            _amount(run, kind, row.limit),
            "notable" if row.drifted else "",
        ]
        for row in rows.itertuples()
    ]
    other_data = kind == "evidence" and len(run.table("changes_data"))
    note = run.say(
        "The data differ, so this change does not rank the two runs.",
        "Los datos difieren, así que este cambio no ordena las dos ejecuciones.",
    )
    return Table(_caption(run, kind), words.split("|"), cells, note if other_data else "")


def _data_findings(run: Reader, data: pd.DataFrame) -> list[str]:
    if data.empty:
        return [run.say("The data are the same.", "Los datos son los mismos.")]
    sentences = {
        "added": ("There are new data for {span}.", "Hay datos nuevos para {span}."),
        "revised": ("Revised in {span}: {series}.", "Se revisó en {span}: {series}."),
        "removed": (
            "The data for {span} are no longer used.",
            "Ya no se usan los datos de {span}.",
        ),
    }
    return [
        run.say(*sentences[change]).format(
            span=run.span(in_order(rows["period"])),
            series=run.join((_series(run, name) for name in rows["series"].unique()), most=4),
        )
        for change, rows in data.groupby("change")
    ]


def _largest(rows: pd.DataFrame) -> Any:
    """The row that moved most, or None if the runs share none."""
    order = rows["shift"].abs().dropna().sort_values(ascending=False, kind="stable").index
    return next(rows.loc[order].itertuples(), None)


def _from_to(run: Reader, row: Any) -> str:
    before, after = run.number(row.before, 4), run.number(row.after, 4)
    return run.say(f"from {before} to {after}", f"de {before} a {after}")


def _posterior_finding(run: Reader, means: pd.DataFrame) -> str:
    if (row := _largest(means)) is None:
        return ""
    if means["before"].equals(means["after"]):
        return run.say("The estimates are the same.", "Las estimaciones son las mismas.")
    moved, total, size = int(means["drifted"].sum()), len(means), fixed(abs(row.shift), 2)
    name = run.mention(row.name)
    count = run.say(
        f"{moved} of the {total} estimates moved notably.",
        f"Cambios notables en las estimaciones: {moved} de {total}.",
    )
    none = run.say("No estimate moved notably.", "Ninguna estimación cambió de forma notable.")
    largest = run.say(
        f" The largest shift is in {name}, {_from_to(run, row)} ({size} s.d.).",
        f" El mayor cambio es el de {name}, {_from_to(run, row)} ({size} d. e.).",
    )
    return (count if moved else none) + (largest if row.shift else "")


def _forecast_finding(run: Reader, forecasts: pd.DataFrame) -> str:
    if (row := _largest(forecasts)) is None or not row.shift:
        return ""
    name = f"{run.quote(_series(run, row.name))} {run.say('in', 'en')} {run.period(row.detail)}"
    change, size = _from_to(run, row), fixed(abs(row.shift), 2)
    return run.say(
        f"The forecast that moved most is {name}: {change} ({size} s.d.).",
        f"El pronóstico que más cambió es el de {name}: {change} ({size} d. e.).",
    )


def _loss_finding(run: Reader, losses: pd.DataFrame) -> str:
    if (row := _largest(losses)) is None or abs(row.shift) < _NEGLIGIBLE_LOSS:
        return ""
    rule, change = phrase_for(run, row.name), _amount(run, "loss", row.shift, signed=True)
    return run.say(
        f"The expected loss moved most under {rule}: {change}"
        f"{'' if row.drifted else ', which is within its limit'}.",
        f"La pérdida esperada cambió más con {rule}: {change}"
        f"{'' if row.drifted else ', dentro de su límite'}.",
    )


def _alarm(run: Reader, shifts: pd.DataFrame) -> str:
    facts, count = run.facts(ChangesFacts), int(shifts["drifted"].sum())
    if not (facts.strict and count):
        return ""
    return run.say(
        f"The check failed: {count} of {len(shifts)} results drifted from run {facts.since}. "
        "If the change is meant, make this run the baseline.",
        f"La comprobación falló: {count} de {len(shifts)} resultados se apartan de la ejecución "
        f"{facts.since}. Si el cambio es intencionado, tome esta como referencia.",
    )
