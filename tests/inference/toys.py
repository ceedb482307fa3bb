"""Small compiled likelihoods whose posteriors are known by quadrature or in closed form."""

import math
from dataclasses import dataclass
from functools import cache

import numba
import numpy as np
from scipy import stats

from rexlib.compiled.density import SIGNATURE, Handle
from rexlib.errors import InputError
from rexlib.inference import Posterior
from rexlib.model.estimated import EstimatedParameter, PriorSpec

SAMPLE, TWO_MODES, PRODUCT = 0, 1, 2


@numba.cfunc(SIGNATURE, cache=True, error_model="numpy")
def _log_likelihood(context, x, slope, wanted):
    kind, a, b, c, edge = numba.carray(context, 5, np.float64)
    if x[0] + x[1] > edge:
        return -math.inf
    if kind == SAMPLE:
        # a normal observations with mean b and mean squared deviation c; x is their mean and sd.
        squares = a * (c + (b - x[0]) ** 2)
        value = -a * math.log(x[1] * math.sqrt(2 * math.pi)) - squares / (2 * x[1] ** 2)
        first, second = a * (b - x[0]) / x[1] ** 2, squares / x[1] ** 3 - a / x[1]
    elif kind == TWO_MODES:
        # Mass a at (-2, -2) with sd b, and the rest at (2, 2) with sd c.
        low = math.log(a / b**2) - ((x[0] + 2) ** 2 + (x[1] + 2) ** 2) / (2 * b**2)
        high = math.log((1 - a) / c**2) - ((x[0] - 2) ** 2 + (x[1] - 2) ** 2) / (2 * c**2)
        value = np.logaddexp(low, high)
        share = math.exp(low - value)
        first = -share * (x[0] + 2) / b**2 - (1 - share) * (x[0] - 2) / c**2
        second = -share * (x[1] + 2) / b**2 - (1 - share) * (x[1] - 2) / c**2
        value -= math.log(2 * math.pi)
    else:
        # The product of the two is seen to be a, with error b.
        miss = (x[0] * x[1] - a) / b
        value, first, second = -(miss**2) / 2, -miss / b * x[1], -miss / b * x[0]
    if wanted:
        slope[0], slope[1] = first, second
    return value


class Toy:
    """A likelihood of two parameters that is -inf where their sum is beyond `edge`."""

    exact_gradient = True

    def __init__(self, kind, a, b, c=0.0, edge=math.inf):
        self.context = np.array([kind, a, b, c, edge], dtype=float)

    def handle(self):
        return Handle(_log_likelihood.address, self.context.ctypes.data)

    def check(self, theta):
        raise InputError("the toy is over its edge")


def parameter(name, family, *arguments, **others):
    return EstimatedParameter(name, PriorSpec(family, *arguments) if family else None, **others)


def uniform(name, left, right, **others):
    return parameter(name, "uniform", math.nan, math.nan, left, right, **others)


def skewed(edge=math.inf, mean=1.0):
    """The mean and sd of eight observations, with a bound and perhaps an edge through the bulk."""
    priors = [
        parameter("mu", "normal", 0.5, 1.0, lower=0.2),
        parameter("sigma", "gamma", 1.0, 0.5, initial=0.8),
    ]
    return Posterior(Toy(SAMPLE, 8, mean, 0.64, edge), priors)


def two_modes():
    """The first mode is the higher, and has 30% of the mass."""
    priors = [uniform("x", -6, 6, initial=1.0), uniform("y", -6, 6, initial=1.0)]
    return Posterior(Toy(TWO_MODES, 0.3, 0.15, 0.35), priors)


def ridge():
    return Posterior(Toy(PRODUCT, 0.2, 0.02), [uniform("a", 0, 1), uniform("b", 0, 1)])


@dataclass(frozen=True)
class Truth:
    mean: np.ndarray
    sd: np.ndarray
    log_evidence: float
    prior_mass: float


@cache
def skewed_by_quadrature(edge=math.inf):
    """The midpoint rule on SciPy's densities, with nothing from the code under test."""
    width = 0.004
    mu = np.arange(0.2 + width / 2, 6, width)[:, None]
    sigma = np.arange(width / 2, 6, width)[None, :]
    inside = np.clip((edge - mu - sigma) / width + 0.5, 0, 1)
    prior = stats.norm.pdf(mu, 0.5, 1) * stats.gamma.pdf(sigma, 4, scale=0.25) * inside * width**2
    data = np.array([0.2, 1.8] * 4)
    mass = prior * math.prod(stats.norm.pdf(y, mu, sigma) for y in data[:2]) ** 4
    weights = mass / mass.sum()
    mean = np.array([(weights * x).sum() for x in (mu, sigma)])
    sd = np.sqrt([(weights * x**2).sum() for x in (mu, sigma)] - mean**2)
    return Truth(mean, sd, math.log(mass.sum()), prior.sum())
