"""Which shocks account for each variable's fluctuations, by horizon."""

import numpy as np
import pandas as pd

from rexlib.analysis.facts import AnalysisFacts
from rexlib.report.blocks import BarChart, Cell, Paragraph, Section, Table
from rexlib.report.pages.bands import basis, by_name, grouped_shocks, has_draws
from rexlib.report.pages.commands.shared import answered
from rexlib.report.reader import Reader

_BUSINESS_CYCLE = 8  # quarters
_MOST_HORIZONS = 6


def section(run: Reader) -> Section | None:
    """Bars at a short, a middle and the infinite horizon. One shock alone has nothing to share."""
    if "variance_decomposition" not in run or answered(run, "moments"):
        return None
    table = run.table("variance_decomposition")
    variables = by_name(table, "variable", run.facts(AnalysisFacts).variables)
    if not variables or table[table["mean"] > 0].shock.nunique() < 2:
        return None
    shown = pd.concat(variables.values())
    horizons = np.sort(shown.horizon.unique())
    middle = horizons[np.abs(horizons - _BUSINESS_CYCLE).argmin()]
    charted = dict.fromkeys([horizons[0], middle, horizons[-1]])
    introduction = run.say(
        "Each shock’s share in the variance of forecast errors, by how far ahead the forecast "
        "looks. Measurement error is left out.",
        "Proporción de la varianza del error de pronóstico que explica cada choque, según el "
        "horizonte. No incluye el error de medición.",
    )
    return Section(
        run.say("Variance decomposition", "Descomposición de la varianza"),
        [
            Paragraph(f"{introduction} {basis(run)}"),
            *(_chart(run, shown[shown.horizon == horizon]) for horizon in charted),
            _main_shocks(run, shown, horizons),
        ],
        findings=[_finding(run, shown[shown.horizon == middle])],
        question="drivers",
    )


def _when(run: Reader, horizon: float) -> str:
    if np.isinf(horizon):
        return run.say("in the long run", "a largo plazo")
    if horizon == 1:
        return run.say("one quarter ahead", "a un trimestre")
    return run.say(f"{horizon:.0f} quarters ahead", f"a {horizon:.0f} trimestres")


def _chart(run: Reader, rows: pd.DataFrame) -> BarChart:
    labels = rows.shock.map(grouped_shocks(run))
    shares = rows["mean"].groupby([rows.variable, labels], sort=False).sum().unstack(sort=False)
    if not shares.iloc[:, -1].any():  # dropping any other would shift the colours
        shares = shares.iloc[:, :-1]
    changes = set(rows.variable[rows.differenced])
    when = _when(run, rows.horizon.iloc[0])
    note = run.say(
        "Δ marks the quarterly change of a variable with a unit root or a trend.",
        "Δ señala el cambio trimestral de una variable con raíz unitaria o tendencia.",
    )
    return BarChart(
        run.say(f"Shares of variance {when}", f"Reparto de la varianza {when}"),
        ["Δ " * (name in changes) + run.label(name) for name in shares.index],
        {label: 100 * shares[label] for label in shares},
        unit="%",
        note=note if changes else "",
    )


def _main_shocks(run: Reader, table: pd.DataFrame, horizons: np.ndarray) -> Table:
    places = np.unique(np.linspace(0, len(horizons) - 1, _MOST_HORIZONS).round().astype(int))
    leading = table.loc[table.groupby(["variable", "horizon"], sort=False)["mean"].idxmax()]
    cells = {
        (row.variable, row.horizon): f"{run.symbol(row.shock)} {run.percent(row.mean)}"
        for row in leading.itertuples()
    }
    rows: list[list[Cell]] = [
        [run.label(name), *(cells.get((name, horizon), "–") for horizon in horizons[places])]
        for name in table.variable.unique()
    ]
    header = ["Variable", *("∞" if np.isinf(h) else f"{h:.0f}" for h in horizons[places])]
    caption = run.say(
        "The leading shock and its share, by quarters ahead",
        "El choque principal y su proporción, según el horizonte en trimestres",
    )
    named = [shock for shock in leading.shock.unique() if run.long_name(shock)]
    key = "; ".join(f"{run.symbol(shock)}: {run.long_name(shock)}" for shock in named)
    return Table(caption, header, rows, note=key and f"{key}.")


def _finding(run: Reader, rows: pd.DataFrame) -> str:
    rows = rows[rows.variable == rows.variable.iloc[0]]
    row = rows.loc[rows["mean"].idxmax()]
    shock, name, when = run.label(row.shock), run.label(row.variable), _when(run, row.horizon)
    share, low, high = (run.percent(row[column]) for column in ("mean", "q05", "q95"))
    share += f" {run.interval(low, high)}" if has_draws(run) else ""
    text = run.say(
        f"In the model, the shock that adds most to uncertainty about “{name}” {when} is "
        f"“{shock}”, with {share} of the variance.",
        f"En el modelo, el choque que más incertidumbre añade sobre «{name}» {when} es «{shock}», "
        f"con el {share} de la varianza.",
    )
    close = rows[(rows.shock != row.shock) & (rows.q95 >= row.q05)]
    if not has_draws(run) or close.empty:
        return text
    others = run.join((run.quote(run.label(other)) for other in close.shock), most=3)
    theirs = ("those", "los") if len(close) > 1 else ("the one", "el")
    return text + run.say(
        f" That interval overlaps with {theirs[0]} for {others}.",
        f" Ese intervalo se solapa con {theirs[1]} de {others}.",
    )
