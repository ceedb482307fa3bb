"""Finding a rate that is annual in the data and quarterly in the model, or the other way round.

A factor of 4 is within what poor initial values can miss by, so one ratio near 4 proves nothing.
If the model gives the series a mean, the ratio of the means must be near 4 or 1/4, and the spread
must err the same way. If it does not, the spread must show that factor, and the variable must be
named as a rate. Either way, the data must lie beyond nearly all that the priors allow. Maximum
likelihood has no priors, and its initial values are no statement about the data, so it is not
judged.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.inference.priors import make_prior
from rexlib.kalman import FilterOptions
from rexlib.model import Model
from rexlib.solve import Solution, covariance, solve
from rexlib.study.suggestion import RATES, variable_kind

_FEWEST_QUARTERS = 20
_NEAR = 1.7  # a ratio within this factor of 4 is near it
_SAME_WAY = 1.5  # the least ratio of the spreads that supports that of the means
_LEAST_MEAN = 0.25  # a mean below this share of the spread says nothing of the units
_PRIOR_DRAWS, _TAIL = 60, 0.05


def observed_spreads(solution: Solution) -> Floats:
    """Each observable's standard deviation in the model. NaN with a unit root or a trend."""
    linear = solution.linear
    rows = [linear.variables.index(name) for name in linear.observed]
    variances = np.diag(covariance(solution))[rows] + np.diag(linear.measurement_covariance)
    return np.where(linear.trend == 0, np.sqrt(np.maximum(variances, 0)), np.nan)


def units_warnings(
    model: Model,
    values: Mapping[str, float],
    solution: Solution,
    frame: pd.DataFrame,
    options: FilterOptions,
) -> dict[str, str]:
    """A warning by observable, from the `solution` at the estimated parameters' `values`."""
    if any(each.name in values and not each.prior for each in model.estimated):
        return {}
    unusual = [row for scale in options.scales for row in scale.rows]
    usual = frame.drop(index=frame.index[unusual])
    own, allowed, warnings = _moments(solution), None, {}
    for place, (name, column) in enumerate(usual.items()):
        if column.count() < _FEWEST_QUARTERS:
            continue
        seen = np.array([column.mean(), column.std()])
        is_rate = variable_kind(model, str(name)) in RATES
        if not (evidence := _evidence(seen, own[:, place], is_rate, options.prefilter)):
            continue
        moment, larger = evidence
        allowed = _under_priors(model, values, own) if allowed is None else allowed
        ratios = allowed[:, moment, place] / seen[moment]
        if np.mean(ratios >= 1 if larger else ratios <= 1) <= _TAIL:
            warnings[str(name)] = _warning(str(name), seen, own[:, place], moment, larger)
    return warnings


def _moments(solution: Solution) -> Floats:
    return np.array([solution.linear.mean, observed_spreads(solution)])


def _evidence(seen: Floats, own: Floats, is_rate: bool, prefilter: bool) -> tuple[int, bool] | None:
    """Whether the mean (0) or the spread (1) shows the factor, and whether the data's is larger."""
    if not (seen[1] > 0 and own[1] > 0):
        return None
    has_mean = not prefilter and all(abs(mean) > _LEAST_MEAN * sd for mean, sd in (seen, own))
    if not (has_mean or is_rate):
        return None
    moment = 0 if has_mean else 1
    for power in (1, -1):
        near = 4 / _NEAR < (seen[moment] / own[moment]) ** power < 4 * _NEAR
        if near and _SAME_WAY < (seen[1] / own[1]) ** power < 4 * _NEAR**2:
            return moment, power == 1
    return None


def _under_priors(model: Model, values: Mapping[str, float], own: Floats) -> Floats:
    """The moments by [draw, moment, observable]: the model's `own`, then at draws of the priors."""
    priors = [make_prior(each) for each in model.estimated if each.name in values and each.prior]
    found, random = [own], np.random.default_rng(0)
    draws = [prior.quantile(random.random(_PRIOR_DRAWS)) for prior in priors]
    for theta in zip(*draws, strict=True):
        point = {prior.name: float(x) for prior, x in zip(priors, theta, strict=True)}
        with suppress(InputError, np.linalg.LinAlgError):
            found.append(_moments(solve(model.linearise({**values, **point}))))
    return np.array(found)


def _warning(name: str, seen: Floats, own: Floats, moment: int, larger: bool) -> str:
    told = f"standard deviation {seen[1]:.3g} in the data and {own[1]:.3g} in the model"
    if moment == 0:
        told = f"mean {seen[0]:.3g} in the data and {own[0]:.3g} in the model, and {told}"
    mend = (
        "If the data are at an annual rate and the model's variable is quarterly, divide them by 4."
        if larger
        else "If the data are quarterly and the model's variable is at an annual rate, multiply "
        "them by 4."
    )
    return (
        f"'{name}' has {told}, at the initial values. Its units may be wrong by a factor of 4. "
        f"{mend}"
    )
