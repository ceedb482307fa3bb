"""The numbers by which runs are compared, each with its natural unit and Monte Carlo error."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import pandas as pd

Tables = Mapping[str, pd.DataFrame]

# The unit of an estimate with no standard deviation, such as a mode on a bound, as a share of it.
_UNIT_WITHOUT_SD = 0.01
_DLM_SDS_IN_INTERVAL = 2 * NormalDist().inv_cdf(0.975)


class Estimate(NamedTuple):
    """A shift of `value` is told in multiples of `unit`. `error` is infinite where it is unknown.

    `kind` is mean, sd, evidence, forecast, loss or response. `detail` tells apart the estimates
    of one name.
    """

    kind: str
    name: str
    detail: str
    value: float
    unit: float
    error: float


def estimates(tables: Tables, manifest: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each `Estimate` of a run."""
    readers = {
        "summary": _parameters,
        "evidence": _evidence,
        "forecasts": _forecasts,
        "dlm_forecast": _dlm_forecasts,
        "policy_losses": _policy_losses,
        "control_losses": _control_losses,
        "impulse_responses": _responses,
        "sweep_parameters": _members_parameters,
        "sweep_members": _members_evidence,
    }
    rows = [
        row for name, read in readers.items() if name in tables for row in read(tables, manifest)
    ]
    table = pd.DataFrame(
        [row for row in rows if math.isfinite(row.value)], columns=Estimate._fields
    )
    return table.astype(Estimate.__annotations__)


def observations(tables: Tables) -> pd.DataFrame:
    """Each value of the data that a run used: `series`, `period` and `value`."""
    found: dict[str, Any] = {}
    if "dlm_one_step" in tables:
        for name, rows in tables["dlm_one_step"].groupby("series", sort=False):
            found[name] = zip(rows["period"], rows["actual"], strict=True)
    if "data" in tables:
        data = tables["data"].set_index("period")
        found = {name: column.items() for name, column in data.items()} | {
            f"dlm.{name}" if name in data else name: values for name, values in found.items()
        }
    cells = [(name, *cell) for name, values in found.items() for cell in values]
    table = pd.DataFrame(cells, columns=["series", "period", "value"]).dropna(ignore_index=True)
    return table.astype({"series": str, "period": str, "value": float})


def _parameters(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    sampled = _effective_draws(manifest) < math.inf
    for row in tables["summary"].itertuples():
        yield from _mean_and_sd(row, "", sampled)


def _members_parameters(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    for row in tables["sweep_parameters"].itertuples():
        yield from _mean_and_sd(row, _member(row), sampled=row.ess_bulk > 0)


def _mean_and_sd(row: Any, detail: str, sampled: bool) -> Iterator[Estimate]:
    errors = [_known(e) if sampled else 0.0 for e in (row.mcse_mean, row.mcse_sd)]
    unit = row.sd if row.sd > 0 else _UNIT_WITHOUT_SD * abs(row.mean)
    yield Estimate("mean", row.parameter, detail, row.mean, unit, errors[0])
    yield Estimate("sd", row.parameter, detail, row.sd, unit, errors[1])


def _evidence(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    for row in tables["evidence"].itertuples():
        error = _evidence_error(row.method, row.error, row.reliable)
        yield Estimate("evidence", row.method, "", row.log_marginal_likelihood, 1.0, error)


def _members_evidence(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    for row in tables["sweep_members"].itertuples():
        method, value = row.evidence_method, row.log_marginal_likelihood
        error = _evidence_error(method, row.evidence_error, row.evidence_reliable)
        yield Estimate("evidence", method, _member(row), value, 1.0, error)


def _evidence_error(method: str, error: float, reliable: bool) -> float:
    if not reliable:
        return math.inf
    return 0.0 if method == "laplace" else _known(error)


def _member(row: Any) -> str:
    return f"({row.case} to {row.window})" if row.window else f"({row.case})"


def _forecasts(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    """The error is a bound, since only part of a forecast's spread is due to the parameters."""
    table, share = tables["forecasts"], _error_share(manifest, manifest["analysis"]["draws"])
    for row in table[table["variable"].isin(list(manifest["observables"]))].itertuples():
        yield Estimate("forecast", row.variable, row.period, row.mean, row.sd, share * row.sd)


def _dlm_forecasts(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    for row in tables["dlm_forecast"].itertuples():
        unit = (row.upper - row.lower) / _DLM_SDS_IN_INTERVAL
        yield Estimate("forecast", f"dlm.{row.series}", row.period, row.mean, unit, 0.0)


def _policy_losses(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    for rule, losses in tables["policy_losses"].groupby("rule", sort=False)["loss"]:
        if count := losses.count():
            error = losses.std(ddof=0) * _error_share(manifest, count)
            yield Estimate("loss", rule, "", losses.mean(), abs(losses.mean()), error)


def _control_losses(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    for row in tables["control_losses"].itertuples():
        detail = getattr(row, "variant", "")
        yield Estimate("loss", row.rule, detail, row.expected_loss, abs(row.expected_loss), 0.0)


def _responses(tables: Tables, manifest: Mapping[str, Any]) -> Iterator[Estimate]:
    """The size of each response of a calibrated model, which has no parameters to compare."""
    if "summary" not in tables:
        table = tables["impulse_responses"]
        squares = (table["mean"] ** 2).groupby([table["variable"], table["shock"]], sort=False)
        sizes = squares.mean() ** 0.5
        rounding = 1e-8 * sizes.max()
        for (variable, shock), size in sizes.items():
            yield Estimate("response", variable, shock, size, max(size, rounding), 0.0)


def _effective_draws(manifest: Mapping[str, Any]) -> float:
    """Those of the worst parameter; infinite where nothing was sampled."""
    facts = manifest.get("estimation", {})
    return (facts.get("min_ess") or 1.0) if facts.get("kind") == "posterior" else math.inf


def _error_share(manifest: Mapping[str, Any], draws: int) -> float:
    """The error of a mean over `draws` of the posterior's rows, as a share of their spread."""
    effective = _effective_draws(manifest)
    return math.sqrt(1 / effective + 1 / draws) if effective < math.inf else 0.0


def _known(error: float) -> float:
    return error if error >= 0 else math.inf
