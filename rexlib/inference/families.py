"""The three distributions that between them give every prior family.

Each has a log density of the one form that the kernels evaluate,

    log p(x) = c + A log(x - l) + B log(r - x) - ((x - l) / S)^P,

and gives it as its `Terms`. A term whose A, B or P is zero is absent.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from rexlib.arrays import Floats


class Terms(NamedTuple):
    c: float = 0.0
    A: float = 0.0
    B: float = 0.0
    P: float = 0.0
    S: float = 1.0
    l: float = 0.0
    r: float = 0.0


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def terms(self) -> Terms:
        constant = -math.log(self.sd * math.sqrt(2 * math.pi))
        return Terms(c=constant, P=2.0, S=self.sd * math.sqrt(2), l=self.mean)

    def cdf(self, x: Floats) -> Floats:
        return special.ndtr((x - self.mean) / self.sd)

    def quantile(self, share: Floats) -> Floats:
        return self.mean + self.sd * special.ndtri(share)


@dataclass(frozen=True)
class Beta:
    """The beta distribution stretched from `left` to `right`. With a = b = 1 it is uniform."""

    a: float
    b: float
    left: float
    right: float

    @property
    def support(self) -> tuple[float, float]:
        return self.left, self.right

    def terms(self) -> Terms:
        stretch = (self.a + self.b - 1) * math.log(self.right - self.left)
        constant = -special.betaln(self.a, self.b) - stretch
        return Terms(c=constant, A=self.a - 1, B=self.b - 1, l=self.left, r=self.right)

    def cdf(self, x: Floats) -> Floats:
        return special.betainc(self.a, self.b, (x - self.left) / (self.right - self.left))

    def quantile(self, share: Floats) -> Floats:
        return self.left + (self.right - self.left) * special.betaincinv(self.a, self.b, share)


@dataclass(frozen=True)
class PowerGamma:
    """The distribution of x when ((x - left) / scale)^power is gamma with this `shape`.

    A power of 1 is the gamma, -1 and -2 the inverse gammas of types 2 and 1, and a shape of 1
    the Weibull.
    """

    shape: float
    power: float
    scale: float
    left: float

    @property
    def support(self) -> tuple[float, float]:
        return self.left, math.inf

    def terms(self) -> Terms:
        order = self.shape * self.power
        constant = (
            math.log(abs(self.power)) - order * math.log(self.scale) - math.lgamma(self.shape)
        )
        return Terms(c=constant, A=order - 1, P=self.power, S=self.scale, l=self.left)

    def cdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            gamma = ((x - self.left) / self.scale) ** self.power
        return (special.gammainc if self.power > 0 else special.gammaincc)(self.shape, gamma)

    def quantile(self, share: Floats) -> Floats:
        inverse = special.gammaincinv if self.power > 0 else special.gammainccinv
        with np.errstate(divide="ignore"):
            return self.left + self.scale * inverse(self.shape, share) ** (1 / self.power)


Distribution = Normal | Beta | PowerGamma


def gamma(mean: float, sd: float, left: float) -> PowerGamma:
    return PowerGamma(((mean - left) / sd) ** 2, 1.0, sd**2 / (mean - left), left)


def inverse_gamma2(mean: float, sd: float, left: float) -> PowerGamma:
    """For a variance. An infinite `sd` gives 4 degrees of freedom, the most that have none."""
    shape = 2 + ((mean - left) / sd) ** 2
    return PowerGamma(shape, -1.0, (mean - left) * (shape - 1), left)


def inverse_gamma1(mean: float, sd: float, left: float) -> PowerGamma:
    """For a standard deviation. An infinite `sd` gives 2 degrees of freedom.

    With shape k and scale S, the mean is S Γ(k - 1/2) / Γ(k) and the mean square S² / (k - 1).
    """
    wanted = 1 + (sd / (mean - left)) ** 2
    low, high = -40.0, 40.0
    for _ in range(64):
        middle = (low + high) / 2
        excess = math.exp(middle)
        too_wide = special.poch(excess + 0.5, 0.5) ** 2 / excess > wanted
        low, high = (middle, high) if too_wide else (low, middle)
    shape = 1 + math.exp(low)
    return PowerGamma(shape, -2.0, (mean - left) * float(special.poch(shape - 0.5, 0.5)), left)


def weibull(mean: float, sd: float, left: float) -> PowerGamma:
    """With power P and scale S, the moment of order n is S^n Γ(1 + n / P)."""
    wanted = math.log1p((sd / (mean - left)) ** 2)
    low, high = 0.0, 64.0
    for _ in range(100):
        middle = (low + high) / 2
        too_wide = math.lgamma(1 + 2 * middle) - 2 * math.lgamma(1 + middle) > wanted
        low, high = (low, middle) if too_wide else (middle, high)
    return PowerGamma(1.0, 1 / high, (mean - left) / math.gamma(1 + high), left)
