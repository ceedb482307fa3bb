"""Finding a seasonal pattern, and taking it out."""

import numpy as np
import pandas as pd

from rexlib.discount_filter.components import Seasonal, Trend
from rexlib.discount_filter.filtering import filter_forward, filter_sample
from rexlib.discount_filter.model import DynamicModel, stated_discounts
from rexlib.discount_filter.sample import on_consecutive_periods, periods_a_year, prepare
from rexlib.discount_filter.states import smoothed

_LEAST_SHARE = 0.3
_LEVEL = 1e-4


def seasonally_adjust(series: pd.Series, period: int | None = None) -> pd.Series:
    """The series less its smoothed seasonal effect. Gaps stay gaps.

    The effect is additive, so adjust the logarithm of a series whose swings grow with its level.
    `period` is by default the number of periods in a year, or 4 for an undated series.

    Args:
        series: The values, indexed by period.

    Returns:
        The adjusted values, with the same index.
    """
    model = DynamicModel(trend=Trend(), seasonal=Seasonal(period=period or season_length(series)))
    sample = prepare(series, model, None)
    system, _ = filter_sample(model, sample, stated_discounts(model))
    history = filter_forward(system, model, sample, to_smooth=True)
    states = smoothed(system, history, model, sample.index)
    return series - states.mean["seasonal"].reindex(series.index).to_numpy()


def seasonality_warning(name: str, series: pd.Series) -> str | None:
    """A warning if the series is plainly seasonal, for models that have no seasons."""
    share = seasonal_share(series)
    if not share:
        return None
    return (
        f"'{name}' is plainly seasonal: the time of year explains {share:.0%} of the variance of "
        "its changes, which the model will take for shocks. Use an adjusted series, or apply "
        "seasonally_adjust(...) to it, after any log and before any diff."
    )


def seasonal_share(series: pd.Series) -> float:
    """The share of the changes' variance that season means explain, or 0 unless that is plain.

    Plain is a share of 0.3 or more whose F test rejects at 0.0001. The statistic is halved first,
    since differencing a series that needs no differencing can double it.
    """
    from scipy.special import fdtrc

    period = season_length(series)
    values = on_consecutive_periods(series)[1]
    changes = np.diff(values)
    seen = np.flatnonzero(~np.isnan(changes))
    changes = changes[seen]
    if len(changes) < 2 * period or changes.std(ddof=1) <= 1e-12 * np.nanmax(np.abs(values)):
        return 0.0
    _, seasons, counts = np.unique(seen % period, return_inverse=True, return_counts=True)
    left = (changes - (np.bincount(seasons, changes) / counts)[seasons]).var() / changes.var()
    between, within = max(len(counts) - 1, 1), len(changes) - len(counts)
    statistic = (1 - left) / between / (max(left, np.finfo(float).eps) / within)
    plain = 1 - left >= _LEAST_SHARE and fdtrc(between, within, statistic / 2) < _LEVEL
    return float(1 - left) if plain else 0.0


def season_length(series: pd.Series) -> int:
    return periods_a_year(series.index) or 4
