"""Means and quantiles over draws, and the tidy tables that hold them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from rexlib.arrays import Floats

QUANTILES = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}


def sample_bands(draws: Floats) -> dict[str, Floats]:
    """The mean and quantiles along the first axis, leaving out NaN."""
    ordered = np.moveaxis(draws, 0, -1).copy()
    ordered.sort()
    count, total = np.full(ordered.shape[:-1], len(draws)), ordered.sum(axis=-1)
    if np.isnan(ordered[..., -1:]).any():
        known = ~np.isnan(ordered)
        count, total = known.sum(axis=-1), ordered.sum(axis=-1, where=known)
    positions = np.multiply.outer((count - 1).clip(0), list(QUANTILES.values()))
    below, above = (
        np.take_along_axis(ordered, rounded(positions).astype(int), -1)
        for rounded in (np.floor, np.ceil)
    )
    found = below + (above - below) * (positions % 1)
    quantiles = dict(zip(QUANTILES, np.moveaxis(found, -1, 0), strict=True))
    return {"mean": total / np.where(count, count, np.nan), **quantiles}


def mixture_bands(
    means: Floats, deviations: Floats, levels: Mapping[str, float] = QUANTILES
) -> dict[str, Floats]:
    """The same, and `sd`, for an equal mixture of normal distributions along the first axis.

    A quantile lies between the least and the greatest of the components' own. Newton's method
    finds it, and bisects whenever a step would leave what remains of that bracket.
    """
    mean, sd = means.mean(axis=0), np.sqrt((deviations**2).mean(axis=0) + means.var(axis=0))
    widths = np.maximum(deviations, 1e-12 * sd + 1e-150)
    bands = {"mean": mean, "sd": sd}
    for name, level in levels.items():
        own = means + ndtri(level) * deviations
        low, high = own.min(axis=0), own.max(axis=0)
        found = np.clip(mean + ndtri(level) * sd, low, high)
        active = high - low > 1e-9 * sd
        for _ in range(60):
            if not active.any():
                break
            at, width = found[active], widths[:, active]
            z = (at - means[:, active]) / width
            excess = ndtr(z).mean(axis=0) - level
            slope = (np.exp(-(z**2) / 2) / width).mean(axis=0) / np.sqrt(2 * np.pi)
            low[active] = lower = np.where(excess < 0, at, low[active])
            high[active] = upper = np.where(excess < 0, high[active], at)
            step = at - excess / np.maximum(slope, 1e-300)
            found[active] = np.where((step >= lower) & (step <= upper), step, (lower + upper) / 2)
            active[active] = np.abs(found[active] - at) > 1e-9 * sd[active]
        bands[name] = found
    return bands


def tidy(axes: Mapping[str, Sequence[object]], columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A long table from arrays whose axes carry the given labels, in that order."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, index=index).reset_index()
