"""Whether variants that sample the same posterior agree about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

_PRIOR = ["prior_family", "prior_mean", "prior_sd", "prior_lower", "prior_upper"]
_SAME_HEIGHT = 1e-3  # in the log likelihood at the mode
_ERRORS = 4.0  # Monte Carlo errors, many enough for the number of comparisons
_MATTERS = 0.1  # posterior standard deviations
# A chain that meets a long tail once has a large Monte Carlo error, and one that misses it has too
# small an error. So standard deviations in this ratio disagree, whatever their errors.
_RATIO = 1.5


@dataclass(frozen=True)
class Disagreement:
    """Two variants' values of a parameter's "mean" or "sd"."""

    variants: tuple[str, str]
    parameter: str
    moment: str
    values: tuple[float, float]


def disagreements(variants: pd.DataFrame, estimates: pd.DataFrame) -> list[Disagreement]:
    """The widest gap of each pair of converged variants that share a posterior and yet differ.

    They share it if they have the same priors and the same likelihood at the mode.
    """
    sampled = variants[variants.converged & variants.min_ess.notna()]
    rows = {name: own.set_index("parameter") for name, own in estimates.groupby("variant")}
    found = []
    for one, other in combinations(sampled.itertuples(), 2):
        first, second = rows[one.variant].sort_index(), rows[other.variant].sort_index()
        level = abs(one.log_likelihood_mode - other.log_likelihood_mode) < _SAME_HEIGHT
        if level and first[_PRIOR].equals(second[_PRIOR]) and (gaps := [*_gaps(first, second)]):
            _, name, moment = max(gaps)
            values = first.at[name, moment], second.at[name, moment]
            found.append(Disagreement((one.variant, other.variant), name, moment, values))
    return found


def _gaps(first: pd.DataFrame, second: pd.DataFrame) -> Iterator[tuple[float, str, str]]:
    """Each gap that chance does not explain: its size in s.d., the parameter and the moment."""
    narrower = np.minimum(first.sd, second.sd)
    for moment in ("mean", "sd"):
        gap = (first[moment] - second[moment]).abs()
        error = np.hypot(*(own.get(f"mcse_{moment}", np.nan) for own in (first, second)))
        apart = (gap > _ERRORS * error) & (gap > _MATTERS * narrower)
        if moment == "sd":
            apart |= gap > (_RATIO - 1) * narrower
        yield from ((size, name, moment) for name, size in (gap / narrower)[apart].items())
