"""The estimates: each parameter's prior against its posterior."""

from typing import Any

import numpy as np
import pandas as pd

from rexlib.arrays import Floats
from rexlib.inference.draws import parameter_column
from rexlib.inference.facts import EstimationFacts
from rexlib.report.blocks import Block, Cell, Figure, Section, Table
from rexlib.report.density import smoothed_density, weighted_range
from rexlib.report.marks import Fan, Line, Mark, Panel, VLine
from rexlib.report.pages.bands import mentioned
from rexlib.report.reader import Reader

_FAMILIES = {
    "beta": ("Beta", "Beta"),
    "gamma": ("Gamma", "Gamma"),
    "normal": ("Normal", "Normal"),
    "uniform": ("Uniform", "Uniforme"),
    "inv_gamma1": ("Inv. gamma", "Gamma inv."),
    "inv_gamma2": ("Inv. gamma 2", "Gamma inv. 2"),
    "weibull": ("Weibull", "Weibull"),
}
_UNCHANGED_WIDTH = 0.85  # of the prior's 90% interval, above which the data added little
_UNCHANGED_SHIFT = 0.1  # in the same unit
WEAK = 0.99  # a multiple correlation above this multiplies a standard error by 7 or more


def section(run: Reader) -> Section | None:
    """The table of estimates and, where there are draws, the densities."""
    if "summary" not in run or "priors" not in run:
        return _calibration(run)
    priors = run.table("priors").set_index("parameter").add_prefix("prior_")
    estimates = run.table("summary").set_index("parameter").join(priors)
    kind = run.facts(EstimationFacts).kind or "posterior"
    if kind == "maximum_likelihood":
        blocks: list[Block] = [_maximum_likelihood_table(run, estimates)]
        return Section(run.say("Estimates", "Estimaciones"), blocks, [_scope(run, estimates, kind)])
    blocks = [_table(run, estimates, kind)]
    if kind == "posterior":
        blocks.append(_densities(run, estimates))
    furthest = _furthest(estimates)
    return Section(
        run.say("Priors and posteriors", "Distribuciones a priori y a posteriori"),
        blocks,
        findings=[
            _scope(run, estimates, kind) + _best_known(run, estimates, furthest),
            _moved(run, estimates.loc[furthest]) if furthest else "",
        ],
        caveats=[_unchanged(run, estimates)],
    )


def _calibration(run: Reader) -> Section | None:
    """The values of a model that was not estimated."""
    values = run.study.model.calibrated
    if not values or "impulse_responses" not in run or "summary" in run:
        return None
    header = [run.say("Parameter", "Parámetro"), run.say("Value", "Valor")]
    rows: list[list[Cell]] = [[run.full_name(n), _short(run, v, 4)] for n, v in values.items()]
    caveat = run.say(
        "Nothing was estimated. Every result takes the calibration as certain.",
        "No se estimó nada. Todos los resultados dan por cierta la calibración.",
    )
    table = Table(run.say("The parameters’ values", "Valores de los parámetros"), header, rows)
    return Section(run.say("Calibration", "Calibración"), [table], caveats=[caveat])


def mode_name(run: Reader) -> str:
    """A point that was given, and not found, need not be the mode."""
    sought = run.study.model.mode_sought
    return run.say("Mode", "Moda") if sought else run.say("Given point", "Punto dado")


def _scope(run: Reader, estimates: pd.DataFrame, kind: str) -> str:
    count = len(estimates)
    if kind != "posterior" and not run.study.model.mode_sought:
        return run.say(
            "As the study asks, nothing was estimated: the parameters are held at their initial "
            "values, or those of the mode file.",
            "Como pide el estudio, no se estimó nada: los parámetros se mantienen en sus valores "
            "iniciales, o en los del archivo de la moda.",
        )
    text = run.say(
        "One parameter was estimated" if count == 1 else f"{count} parameters were estimated",
        "Se estimó un parámetro" if count == 1 else f"Se estimaron {count} parámetros",
    )
    if kind == "maximum_likelihood":
        text += run.say(" by maximum likelihood", " por máxima verosimilitud")
    if "data" in run:
        data = run.table("data")
        series, span = data.shape[1] - 1, run.span(data.iloc[:, 0])
        text += run.say(
            f" from {'one' if series == 1 else series} series over {span}",
            f" con {'una serie' if series == 1 else f'{series} series'} en {span}",
        )
    return text + "."


def _width_ratio(estimates: pd.DataFrame) -> pd.Series:
    return (estimates.q95 - estimates.q05) / (estimates.prior_q95 - estimates.prior_q05)


def estimate_text(run: Reader, row: Any) -> str:
    """A row of the table `summary`, indexed by parameter, for the middle of a sentence."""
    text = run.mention(row.name) + run.say(", at ", ", con ") + run.number(row["mean"])
    interval = run.interval(run.number(row.q05), run.number(row.q95))
    return f"{text} {interval}" if np.isfinite(row.q05) else text


def _structural_first(scores: pd.Series) -> pd.Series:
    """The sizes of shocks have vague priors, so they would always win and say the least."""
    structural = scores[~scores.index.str.startswith("stderr_")].dropna()
    return structural if len(structural) else scores.dropna()


def _best_known(run: Reader, estimates: pd.DataFrame, furthest: str | None) -> str:
    """Nothing, if it is poorly identified. The `furthest` has its figures in the next sentence."""
    ratios = _structural_first(_width_ratio(estimates))
    if "identification" in run:
        table = run.table("identification")
        doubtful = (table.collinearity > WEAK) | table.status.isin(("confounded", "no_effect"))
        if not ratios.empty and ratios.idxmin() in set(table.parameter[doubtful]):
            return ""
    if ratios.empty or ratios.min() > _UNCHANGED_WIDTH:
        return ""
    best = ratios.idxmin()
    told = run.mention(best) if best == furthest else estimate_text(run, estimates.loc[best])
    return run.say(
        f" The most precise, compared with its prior, is {told}.",
        f" El más preciso, frente a su distribución a priori, es {told}.",
    )


def _furthest(estimates: pd.DataFrame) -> str | None:
    """The informative prior that the data overrule most, if they leave its 90% interval."""
    informed = estimates[estimates.prior_family != "uniform"]
    beyond = np.maximum(
        informed["mean"] - informed.prior_q95, informed.prior_q05 - informed["mean"]
    )
    distance = _structural_first(beyond / (informed.prior_q95 - informed.prior_q05))
    return distance.idxmax() if distance.max() > 0 else None


def _moved(run: Reader, row: Any) -> str:
    told, prior = estimate_text(run, row), run.number(row.prior_mean)
    return run.say(
        f"The estimate furthest from its prior is {told}, against a prior mean of {prior}.",
        f"La estimación que más se aleja de su distribución a priori es {told}, frente a una "
        f"media a priori de {prior}.",
    )


def _unchanged(run: Reader, estimates: pd.DataFrame) -> str:
    centre = (estimates.q05 + estimates.q95 - estimates.prior_q05 - estimates.prior_q95) / 2
    shift = centre.abs() / (estimates.prior_q95 - estimates.prior_q05)
    same = estimates.index[
        (_width_ratio(estimates) > _UNCHANGED_WIDTH) & (shift < _UNCHANGED_SHIFT)
    ]
    if same.empty:
        return ""
    names = mentioned(run, same)
    return run.say(
        f"The data add little to the prior for {names}: there the result is mostly assumed.",
        f"Los datos añaden poco a la distribución a priori de {names}: ahí el resultado es "
        "sobre todo un supuesto.",
    )


def prior_text(run: Reader, row: Any) -> str:
    """A prior in short, from a row of the table `priors` with "prior_" before each name."""
    family = run.say(*_FAMILIES.get(row.prior_family, (row.prior_family,) * 2))
    if row.prior_family == "uniform":
        return f"{family} [{_short(run, row.prior_lower)}, {_short(run, row.prior_upper)}]"
    return f"{family} ({_short(run, row.prior_mean)}, {_short(run, row.prior_sd)})"


def _short(run: Reader, value: float, digits: int = 3) -> str:
    """A number that somebody chose, without the zeros that would pad it."""
    figures, times, power = run.number(value, digits).partition("×")
    return (figures.rstrip("0").rstrip(".") if "." in figures else figures) + times + power


def _table(run: Reader, estimates: pd.DataFrame, kind: str) -> Table:
    columns = {
        "mode": mode_name(run),
        "mean": run.say("Mean", "Media"),
        "sd": run.say("S.d.", "D. e."),
        "q05": run.percent(0.05),
        "q95": run.percent(0.95),
    }
    note = run.say(
        "Priors are given by (mean, standard deviation), or by [bounds].",
        "Las distribuciones a priori se dan por (media, desviación estándar) o por [límites].",
    )
    if kind == "mode":
        del columns["mean"]
    if estimates.sd.isna().all():
        columns = {"mode": columns["mode"]}
    elif kind == "mode":
        note += run.say(
            " No draws were made: the spreads come from a normal approximation at the mode.",
            " No hubo extracciones: la dispersión procede de una aproximación normal en la moda.",
        )
    rows: list[list[Cell]] = [
        [run.full_name(name), prior_text(run, row), *row[list(columns)]]
        for name, row in estimates.iterrows()
    ]
    header = [run.say("Parameter", "Parámetro"), run.say("Prior", "A priori"), *columns.values()]
    caption = run.say("Posterior estimates", "Estimaciones a posteriori")
    return Table(caption, header, rows, note + _calibrated(run))


def _maximum_likelihood_table(run: Reader, estimates: pd.DataFrame) -> Table:
    header = [
        run.say("Parameter", "Parámetro"),
        run.say("Estimate", "Estimación"),
        run.say("Standard error", "Error estándar"),
        run.say("Lower bound", "Límite inferior"),
        run.say("Upper bound", "Límite superior"),
    ]
    rows: list[list[Cell]] = [
        [
            run.full_name(name),
            row["mode"],
            row.sd,
            *(_short(run, b) for b in (row.prior_lower, row.prior_upper)),
        ]
        for name, row in estimates.iterrows()
    ]
    value = run.number(run.facts(EstimationFacts).log_likelihood_mode, 6)
    note = run.say(f"The log likelihood is {value}.", f"La log-verosimilitud es {value}.")
    if run.facts(EstimationFacts).on_edge:
        note += run.say(
            " There are no standard errors: the estimate is on the edge of the region where the "
            "model has a unique solution.",
            " No hay errores estándar: la estimación está en la frontera de la región donde el "
            "modelo tiene solución única.",
        )
    caption = run.say("Maximum likelihood", "Máxima verosimilitud")
    return Table(caption, header, rows, note + _calibrated(run))


def _calibrated(run: Reader) -> str:
    values = run.study.model.calibrated
    listed = run.join(
        (f"{run.symbol(n)}\u00a0=\u00a0{_short(run, v, 4)}" for n, v in values.items()), most=30
    )
    return listed and run.say(f" Not estimated: {listed}.", f" No se estiman: {listed}.")


def _densities(run: Reader, estimates: pd.DataFrame) -> Figure:
    posterior = run.table("posterior")
    weights = posterior["weight"].to_numpy() if "weight" in posterior else np.ones(len(posterior))
    priors = dict(list(run.table("prior_density").groupby("parameter")))
    panels = [
        _density_panel(
            run, row, posterior[parameter_column(name)].to_numpy(), weights, priors.get(name)
        )
        for name, row in estimates.iterrows()
    ]
    caption = run.say("Prior and posterior densities", "Densidades a priori y a posteriori")
    note = run.say(
        "A prior that is much wider than its posterior is shown only in part.",
        "Si la densidad a priori es mucho más ancha que la densidad a posteriori, se "
        "muestra solo en parte.",
    )
    return Figure(caption, panels, note=note)


def _density_panel(
    run: Reader, row: Any, draws: Floats, weights: Floats, prior: pd.DataFrame | None
) -> Panel:
    low, high = weighted_range(draws, weights)
    reach = 1.5 * (high - low)
    shown = (
        max(min(low, row.prior_q05), low - reach, row.prior_lower),
        min(max(high, row.prior_q95), high + reach, row.prior_upper),
    )
    x, density = smoothed_density(draws, weights, shown, (row.prior_lower, row.prior_upper))
    label = run.say("Posterior", "A posteriori")
    marks: list[Mark] = [Fan(x, density, [(0 * density, density)], label)]
    top = density.max()
    if prior is not None:
        before = np.interp(x, prior.value, prior.density, left=0, right=0)
        marks.insert(0, Line(x, before, run.say("Prior", "A priori"), "grey", dashed=True))
        top = np.clip(before.max(), top, 2 * top)
    marks.append(VLine(row["mode"], mode_name(run)))
    return Panel(run.full_name(row.name), marks, y_range=(0, 1.05 * top), y_ticks=False)
