"""The tables of the comparison of rules over the posterior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rexlib.arrays import Floats
from rexlib.control.policy.experiment import ESTIMATED
from rexlib.control.policy.frontier import mean_squares
from rexlib.control.policy.partition import Partition

QUANTILES = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
_ROUNDING = 1e-9


class Outcome(NamedTuple):
    """A rule's results by draw. `paths` is by quarter, variable and path, the mean path first.

    `below_zero` is the share of the other paths on which a rate is ever negative.
    """

    loss: Floats
    failure: np.ndarray
    terms: Floats
    paths: Floats
    loss_without_shock: Floats
    terms_without_shock: Floats
    below_zero: Floats


def losses_table(outcomes: dict[str, Outcome], numbers: np.ndarray, draws: int) -> pd.DataFrame:
    """A row for each rule and each draw, including those in which the model had no solution."""
    frames = []
    for rule, outcome in outcomes.items():
        loss, failure = np.full(draws, np.nan), np.full(draws, "unsolved", dtype=object)
        loss[numbers], failure[numbers] = outcome.loss, outcome.failure
        columns = {"rule": rule, "draw": np.arange(draws), "loss": loss}
        without = np.full(draws, np.nan)
        without[numbers] = np.where(np.isnan(outcome.loss), np.nan, outcome.loss_without_shock)
        more = {"failure": failure.astype(str), "loss_without_shock": without}
        frames.append(pd.DataFrame(columns | more))
    return pd.concat(frames, ignore_index=True)


def summary_table(losses: pd.DataFrame, outcomes: dict[str, Outcome]) -> pd.DataFrame:
    """`change` and `beats_estimated` compare the losses without the policy shocks.

    `change` is over the draws that both rules have. A failed draw beats nothing.
    """
    by_rule = losses.pivot(index="draw", columns="rule")
    compared, rows = by_rule["loss_without_shock"], []
    for rule, outcome in outcomes.items():
        loss, without = by_rule["loss", rule], by_rule["loss_without_shock", rule]
        rows.append(
            {
                "rule": rule,
                **spread_of(loss),
                **against_estimated(compared, rule),
                "draws": len(loss),
                "failed": int(loss.isna().sum()),
                "mean_without_shock": without.mean(),
                "shock_cost": (loss - without).mean(),
                "below_zero": pd.Series(outcome.below_zero[~np.isnan(outcome.loss)]).mean(),
            }
        )
    return pd.DataFrame(rows)


def spread_of(values: pd.Series) -> dict[str, float]:
    """The mean, the median and a 90% interval of the draws that have a value."""
    names, known = ("q05", "q50", "q95"), values.to_numpy(float)
    known = known[~np.isnan(known)]
    found = _quantiles(known, [QUANTILES[name] for name in names]) if len(known) else [np.nan] * 3
    return {"mean": values.mean(), **dict(zip(names, found, strict=True))}


def _quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """NumPy's quantiles along the last axis. One sort is several times faster than its search."""
    ordered, places = np.sort(values), np.array(shares) * (values.shape[-1] - 1)
    below, above = (ordered[..., side(places).astype(int)] for side in (np.floor, np.ceil))
    return np.moveaxis(below + places % 1.0 * (above - below), -1, 0)


def against_estimated(losses: pd.DataFrame, rule: str) -> dict[str, float]:
    """`change` and `beats_estimated`, from losses by draw and rule."""
    if ESTIMATED not in losses:
        return {"change": np.nan, "beats_estimated": np.nan}
    own, usual = losses[rule], losses[ESTIMATED]
    both = own.notna() & usual.notna()
    base, better = usual[both].sum(), own < usual * (1.0 - _ROUNDING)
    return {
        "change": own[both].sum() / base - 1.0 if base > 0.0 else np.nan,
        "beats_estimated": np.nan if rule == ESTIMATED else better.mean(),
    }


def paths_table(
    outcomes: dict[str, Outcome], variables: Sequence[str], periods: Sequence[str]
) -> pd.DataFrame:
    """The exact mean, and quantiles over parameters and shocks, of the draws that did not fail."""
    index = pd.MultiIndex.from_product([variables, periods], names=["variable", "period"])
    frames = []
    for rule, outcome in outcomes.items():
        paths = outcome.paths[~np.isnan(outcome.loss)].transpose(2, 1, 0, 3)
        if paths.size:
            simulated = paths[..., 1:].reshape(len(index), -1)
            bands = _quantiles(simulated, list(QUANTILES.values()))
            columns = {"mean": paths[..., 0].mean(axis=2).ravel()}
            frame = pd.DataFrame(columns | dict(zip(QUANTILES, bands, strict=True)), index=index)
            frames.append(frame.reset_index().assign(rule=rule))
    order = ["rule", "variable", "period", "mean", *QUANTILES]
    return pd.concat(frames, ignore_index=True)[order] if frames else pd.DataFrame(columns=order)


def variances_table(outcomes: dict[str, Outcome], partition: Partition) -> pd.DataFrame:
    """Each term of the loss within the horizon, and the mean square that lies behind it."""
    rows = []
    for rule, outcome in outcomes.items():
        means = pd.DataFrame(outcome.terms).mean().to_numpy()
        squares = mean_squares(partition, means, partition.weights)
        without = pd.DataFrame(outcome.terms_without_shock).mean().to_numpy()
        for term, *values in zip(partition.terms, means, squares, without, strict=True):
            named = zip(("loss", "variance", "loss_without_shock"), values, strict=True)
            rows.append({"rule": rule, **vars(term), **dict(named)})
    return pd.DataFrame(rows)
