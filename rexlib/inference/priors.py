"""A parameter's prior, from the way Dynare writes it.

The first two arguments are the mean and standard deviation, before any truncation. The third
and fourth are the ends of a beta or uniform; the third shifts the families that start at zero.
Bounds truncate the density and do not rescale it.
"""

import math
from dataclasses import dataclass

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError, suggest
from rexlib.inference import families
from rexlib.inference.families import Beta, Distribution, Normal, Terms
from rexlib.model.estimated import EstimatedParameter, PriorSpec

_FROM_A_LEFT_END = {
    "gamma": families.gamma,
    "inv_gamma1": families.inverse_gamma1,
    "inv_gamma2": families.inverse_gamma2,
    "weibull": families.weibull,
}
FAMILIES = ("beta", "normal", "uniform", *_FROM_A_LEFT_END)

_NEGLIGIBLE = 1e-10
"""Dynare's default `prior_trunc`, which it needs only to keep its optimisers off the edges."""


@dataclass(frozen=True)
class Prior:
    """One parameter's prior and starting value. `lower` and `upper` lie within the support.

    Under maximum likelihood `family` is "none", there is no `distribution`, and the density is 1.
    """

    name: str
    family: str
    distribution: Distribution | None
    mean: float
    sd: float
    lower: float
    upper: float
    initial: float
    where: str

    def terms(self) -> Terms:
        return self.distribution.terms() if self.distribution else Terms()

    @property
    def mass(self) -> float:
        """The share of the distribution that lies within the bounds."""
        if self.distribution is None:
            return math.nan
        below, through = self.distribution.cdf(np.array([self.lower, self.upper]))
        return float(through - below)

    def quantile(self, share: Floats) -> Floats:
        """Quantiles of the part within the bounds."""
        if self.distribution is None:
            return np.full(np.shape(share), math.nan)
        below, through = self.distribution.cdf(np.array([self.lower, self.upper]))
        values = self.distribution.quantile(below + share * (through - below))
        return np.clip(values, self.lower, self.upper)


def make_prior(parameter: EstimatedParameter, tail: float = 0.0) -> Prior:
    """The prior of one line of `estimated_params`, or an error that says why there is none.

    A `tail` of the distribution's mass is cut off each end, as by Dynare's `prior_trunc`.
    """
    try:
        prior = _bounded(parameter, tail)
        _check_range(prior, given=not math.isnan(parameter.initial))
    except InputError as error:
        cause = f"'{parameter.name}' {error.cause}"
        raise InputError(cause, where=parameter.where, mend=error.mend) from None
    return prior


def _bounded(parameter: EstimatedParameter, tail: float) -> Prior:
    spec, lower, upper = parameter.prior, parameter.lower, parameter.upper
    family, distribution, mean, sd = "none", None, math.nan, math.nan
    if spec is not None:
        family, distribution, mean, sd = spec.family, _distribution(spec), spec.mean, spec.sd
        left, right = distribution.support
        if family == "uniform":
            mean, sd = (left + right) / 2, (right - left) / math.sqrt(12)
        if tail > _NEGLIGIBLE:
            left, right = distribution.quantile(np.array([tail, 1 - tail])).tolist()
        lower = max(lower, left, _given(spec.third, -math.inf))
        upper = min(upper, right, _given(spec.fourth, math.inf))
    initial = _given(parameter.initial, mean)
    return Prior(
        parameter.name, family, distribution, mean, sd, lower, upper, initial, parameter.where
    )


def _check_range(prior: Prior, *, given: bool) -> None:
    span = f"from {prior.lower:g} to {prior.upper:g}"
    if not prior.lower < prior.upper:
        raise InputError(
            f"has no values to take: its bounds and prior leave the range {span}",
            mend="Widen the bounds, or calibrate the parameter and leave it out of estimation.",
        )
    if prior.distribution is not None and not prior.mass > 1e-12:
        raise InputError(
            f"has a prior with no mass within its bounds, {span}",
            mend="Move the prior's mean inside the bounds, or widen them.",
        )
    if not math.isfinite(prior.initial):
        raise InputError(
            "has no initial value",
            mend="Give one in estimated_params or estimated_params_init.",
        )
    if not prior.lower <= prior.initial <= prior.upper:
        start = f"{prior.initial:g}" if given else f"its prior mean, {prior.initial:g}"
        raise InputError(
            f"starts at {start}, outside the range that its bounds and prior allow, {span}",
            mend="Give an initial value inside that range, or widen it.",
        )


def _distribution(spec: PriorSpec) -> Distribution:
    if spec.family not in FAMILIES:
        raise InputError(
            f"has a prior of the unknown family '{spec.family}'",
            mend=suggest(spec.family, FAMILIES),
        )
    if spec.family == "uniform":
        return _uniform(spec)
    _check_moments(spec)
    if spec.family == "normal":
        return Normal(spec.mean, spec.sd)
    if spec.family == "beta":
        return _beta(spec)
    left = _given(spec.third, 0.0)
    if not -math.inf < left < spec.mean:
        raise InputError(
            f"has a {spec.family} prior with mean {spec.mean:g}, but it starts at {left:g}",
            mend="Give a mean above that, or shift the prior with its third argument.",
        )
    return _FROM_A_LEFT_END[spec.family](spec.mean, spec.sd, left)


def _check_moments(spec: PriorSpec) -> None:
    if not math.isfinite(spec.mean) or math.isnan(spec.sd):
        raise InputError(
            f"has a {spec.family} prior without a finite mean and a standard deviation",
            mend="Give both after the name of the family.",
        )
    if spec.sd <= 0:
        raise InputError(
            f"has a prior with standard deviation {spec.sd:g}",
            mend="Give a positive one, or calibrate the parameter and leave it out of estimation.",
        )
    if math.isinf(spec.sd) and not spec.family.startswith("inv_gamma"):
        raise InputError(
            f"has a {spec.family} prior with an infinite standard deviation",
            mend="Give a finite one: only the inverse gammas may have none.",
        )


def _beta(spec: PriorSpec) -> Beta:
    left, right = _given(spec.third, 0.0), _given(spec.fourth, 1.0)
    if not -math.inf < left < spec.mean < right < math.inf:
        raise InputError(
            f"has a beta prior from {left:g} to {right:g}, which cannot have mean {spec.mean:g}",
            mend="Give a mean between the ends, or finite ends as the third and fourth arguments.",
        )
    widest = math.sqrt((spec.mean - left) * (right - spec.mean))
    if spec.sd >= widest:
        raise InputError(
            f"has a beta prior with mean {spec.mean:g}, which cannot have standard deviation "
            f"{spec.sd:g}",
            mend=f"Give a standard deviation below {widest:.4g}.",
        )
    total = (widest / spec.sd) ** 2 - 1
    share = (spec.mean - left) / (right - left)
    return Beta(total * share, total * (1 - share), left, right)


def _uniform(spec: PriorSpec) -> Beta:
    reach = math.sqrt(3) * spec.sd
    left, right = _given(spec.third, spec.mean - reach), _given(spec.fourth, spec.mean + reach)
    mend = "Give its mean and standard deviation, or leave those empty and give its two ends."
    if not -math.inf < left < right < math.inf:
        raise InputError("has a uniform prior without a finite, non-empty range", mend=mend)
    stated = [(spec.mean, (left + right) / 2), (reach, (right - left) / 2)]
    if any(abs(given - implied) > 1e-3 * (right - left) for given, implied in stated):
        raise InputError(
            f"has a uniform prior from {left:g} to {right:g}, which contradicts its stated mean "
            "and standard deviation",
            mend=mend,
        )
    return Beta(1.0, 1.0, left, right)


def _given(value: float, default: float) -> float:
    return default if math.isnan(value) else value
