"""Scores of density forecasts against what happened."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rexlib.arrays import Floats
from rexlib.dlm import student


def score_student(
    actual: ArrayLike,
    location: ArrayLike,
    spread: ArrayLike,
    degrees_of_freedom: ArrayLike,
    interval: float = 0.95,
) -> pd.DataFrame:
    """A row for each Student-t forecast: error, log_score, crps, and covered (1 or 0).

    The error is actual less forecast. A higher log score is better, and a lower CRPS.
    """
    error = np.atleast_1d(np.subtract(actual, location, dtype=float))
    scale = np.asarray(spread, dtype=float)
    z = error / scale
    return _table(
        error,
        student.log_density(z, degrees_of_freedom) - np.log(scale),
        scale * student.crps(z, degrees_of_freedom),
        np.abs(z) <= student.quantile(student.tails(interval)[1], degrees_of_freedom),
    )


def score_draws(actual: ArrayLike, draws: Floats, interval: float = 0.95) -> pd.DataFrame:
    """The same for forecasts given as the columns of `draws`.

    The log score is that of a normal with each column's mean and variance.
    """
    values, ordered = np.asarray(actual, dtype=float), np.sort(draws, axis=0)
    count, error, sd = len(draws), values - draws.mean(axis=0), draws.std(axis=0, ddof=1)
    half_gap = (2 * np.arange(count) - count + 1) @ ordered / (count * (count - 1))
    lower, upper = np.quantile(ordered, student.tails(interval), axis=0)
    return _table(
        error,
        student.log_density(error / sd, np.inf) - np.log(sd),
        np.abs(draws - values).mean(axis=0) - half_gap,
        (lower <= values) & (values <= upper),
    )


def summarise_scores(
    scores: pd.DataFrame, by: Sequence[str] = ("method", "horizon")
) -> pd.DataFrame:
    """count, mae, rmse, and the mean log_score, crps and coverage of each group of forecasts."""
    known = scores.dropna(subset="error")
    known = known.assign(mae=known["error"].abs(), rmse=known["error"] ** 2)
    groups = known.rename(columns={"covered": "coverage"}).groupby(list(by), sort=False)
    summary = groups[["mae", "rmse", "log_score", "crps", "coverage"]].mean()
    summary.insert(0, "count", groups.size())
    return summary.assign(rmse=np.sqrt(summary["rmse"])).reset_index()


def _table(error: Floats, log_score: Floats, crps: Floats, covered: np.ndarray) -> pd.DataFrame:
    hit = np.where(np.isnan(error), np.nan, covered)
    return pd.DataFrame({"error": error, "log_score": log_score, "crps": crps, "covered": hit})
