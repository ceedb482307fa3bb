"""R-hat and effective sample sizes, for chains, ensembles of walkers and weighted draws.

For chains these are the rank-normalised split R-hat and the bulk ESS of ArviZ (Vehtari, Gelman,
Simpson, Carpenter and Bürkner 2021).
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rexlib.arrays import Floats, Ints
from rexlib.inference.settings import SamplerSettings

MAX_PARETO_K = 0.7
"""Above this, importance weights have tails too heavy for their averages to be trusted."""
HARMLESS_DIVERGENCES, MAX_DIVERGENCES = 0.005, 0.01
"""Shares of nuts paths that diverge. Above the first, steps shorten; above the second, it fails."""


@dataclass(frozen=True)
class Convergence:
    """R-hat and ESS by parameter, NaN where there are too few draws to tell."""

    rhat: Floats
    ess: Floats
    pareto_k: float | None = None

    def shortfalls(self, settings: SamplerSettings) -> Floats:
        """For each parameter, how many times the draws so far it looks like needing."""
        with np.errstate(divide="ignore"):
            ratios = np.maximum(settings.ess / self.ess, (self.rhat - 1) / (settings.rhat - 1))
        return np.where(np.isnan(ratios), math.inf, ratios)

    def reached(self, settings: SamplerSettings) -> bool:
        mixed = (self.rhat < settings.rhat).all() and (self.ess >= settings.ess).all()
        return bool(mixed) and (self.pareto_k is None or self.pareto_k <= MAX_PARETO_K)

    def __str__(self) -> str:
        return f"R-hat {self.rhat.max():.3f}, ESS {self.ess.min():.0f}"


def _arviz() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def of_chains(theta: Floats) -> Convergence:
    """For draws indexed by chain, draw and parameter. A lone chain is compared by its halves."""
    chains, length, size = theta.shape
    if length < 8:
        return Convergence(np.full(size, math.nan), np.full(size, math.nan))
    series = np.ascontiguousarray(theta.transpose(2, 0, 1))
    halves = series if chains > 1 else series[:, 0, length % 2 :].reshape(size, 2, -1)
    with np.errstate(invalid="ignore", divide="ignore"):
        rhat, ess = _arviz().rhat(halves), _arviz().ess(series)
    return Convergence(rhat, np.where(np.ptp(series, axis=(1, 2)) > 0, ess, math.nan))


def of_ensembles(theta: Floats) -> Convergence:
    """For draws indexed by ensemble, step, walker and parameter.

    The walkers of an ensemble are not independent chains, so each figure is the worse of two:
    one from the walkers laid end to end, which shows any that is stuck, and one from the
    ensemble as a whole through time, which shows how they move together.
    """
    ensembles, steps, _, size = theta.shape
    by_walker = of_chains(theta.transpose(0, 2, 1, 3).reshape(ensembles, -1, size))
    by_step = of_chains(theta.reshape(ensembles, -1, size))
    scores = _normal_scores(theta.reshape(-1, size), None).reshape(theta.shape)
    means = scores.mean(axis=2)
    together = of_chains(means).ess / means.var(axis=(0, 1)) if steps >= 8 else math.nan
    return Convergence(
        np.maximum(by_walker.rhat, by_step.rhat), np.minimum(by_walker.ess, together)
    )


def of_weighted(theta: Floats, weights: Floats, chain: Ints, pareto_k: float) -> Convergence:
    """For independent rows whose weights w sum to 1.

    With s the normal scores of the weighted ranks, the ESS is the smaller of 1 / Σw² and
    1 / Σw²s², the precision of the mean of s. R-hat compares the halves of the chains.
    """
    scores = _normal_scores(theta, weights)
    scores -= weights @ scores
    groups = 2 * chain + np.arange(len(chain)) % 2
    members = (groups == np.unique(groups)[:, None]) * weights
    with np.errstate(invalid="ignore", divide="ignore"):
        members /= members.sum(axis=1, keepdims=True)
        means = members @ scores
        within = (members @ scores**2 - means**2).mean(axis=0)
        between = ((means - means.mean(axis=0)) ** 2).sum(axis=0) / (len(means) - 1)
        precision = (weights @ scores**2) / (weights**2 @ scores**2)
        rhat = np.sqrt(1 + between / np.maximum(within, 0))
    return Convergence(rhat, np.minimum(1 / (weights @ weights), precision), pareto_k)


def _normal_scores(theta: Floats, weights: Floats | None) -> Floats:
    order = np.argsort(theta, axis=0, kind="stable")
    mass = np.full(theta.shape, 1 / len(theta)) if weights is None else weights[order]
    ranks = np.clip(np.cumsum(mass, axis=0) - mass / 2, 1e-12, 1 - 1e-12)
    scores = np.empty_like(theta)
    np.put_along_axis(scores, order, special.ndtri(ranks), axis=0)
    return scores


def kish_size(log_weights: Floats) -> float:
    """(Σw)² / Σw²: the number of equally weighted draws that these are worth."""
    if not np.isfinite(log_weights).any():
        return 0.0
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum())


def pareto_shape(log_weights: Floats) -> float:
    """The Pareto k of the largest weights (Vehtari, Simpson, Gelman, Yao and Gabry 2024).

    Their fit overlooks a few weights that dwarf the rest, and fails where weights are tied or
    underflow. Hill's estimator, the mean log excess in the tail, stands in where it fails, and is
    the more accurate where k is large.
    """
    finite = np.sort(log_weights[np.isfinite(log_weights)])
    if (count := len(finite)) < 50:
        return math.inf
    tail = finite[-int(min(count / 5, 3 * math.sqrt(count))) - 1 :]
    hill, fitted = float((tail[1:] - tail[0]).mean()), math.nan
    # ArviZ tells of a failure by an error, a NaN or an infinity, according to its version.
    with np.errstate(all="ignore"), suppress(ValueError):
        weights = np.exp(finite - finite[-1])[None]
        fitted = float(_arviz().pareto_khat(weights, r_eff=1.0, tail="right"))
    shapes = [fitted if math.isfinite(fitted) else hill, _shape_of_a_handful(finite)]
    return max(shapes + [hill] * (hill > 2))


def _shape_of_a_handful(ascending: Floats) -> float:
    """Pareto k where a handful of draws hold the weight, and -inf otherwise.

    The largest of n weights is about n^k times a typical one.
    """
    count = len(ascending)
    if kish_size(ascending) >= min(10, count / 20):
        return -math.inf
    typical = float(special.logsumexp(ascending[:-10])) - math.log(count - 10)
    return float(ascending[-1] - typical) / math.log(count)


def mean_error(series: Floats) -> float:
    """The standard error of the mean of correlated draws, indexed by chain and draw."""
    if series.shape[1] < 8:
        return math.nan
    return float(series.std() / math.sqrt(_arviz().ess(series, method="mean")))


def mean_errors(values: Floats, chain: Ints, weights: Floats | None) -> Floats:
    """The standard error of each column's mean, for rows that go by chain or else are weighted."""
    if weights is not None:
        return np.linalg.norm(weights[:, None] * (values - weights @ values), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.array([mean_error(x.reshape(chain[-1] + 1, -1)) for x in values.T])
