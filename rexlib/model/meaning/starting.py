"""The values at which an estimated parameter is calibrated, and at which its search starts."""

import math
from collections.abc import Mapping

from rexlib.model.estimated import EstimatedParameter
from rexlib.model.meaning.calibration import Number
from rexlib.model.meaning.shocks import Moments, pair


def starting_value(parameter: EstimatedParameter) -> float:
    """The initial value, or else the prior's mean. NaN if there is neither."""
    prior = parameter.prior
    if prior is None or not math.isnan(parameter.initial):
        return parameter.initial
    if prior.family == "uniform" and math.isnan(prior.mean):
        return (prior.third + prior.fourth) / 2
    return prior.mean


def calibrated_value(
    name: str, targets: tuple[str, ...], values: Mapping[str, Number], moments: Moments
) -> float:
    """A parameter, or the standard deviation or correlation of `targets`. NaN if not known."""

    def number(value: Number | None) -> float:
        return value if isinstance(value, float) else math.nan

    if not targets:
        return number(values.get(name))
    deviations = [math.sqrt(max(number(moments.covariances.get((x, x))), 0.0)) for x in targets]
    if len(targets) == 1:
        return deviations[0]
    if (key := pair(*targets)) in moments.correlations:
        return number(moments.correlations[key])
    scale = math.prod(deviations)
    return number(moments.covariances.get(key)) / scale if scale else math.nan
