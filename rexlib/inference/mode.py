"""The search for the posterior mode, or the maximum of the likelihood, from several starts.

Each search first climbs the density of the unbounded coordinates. Its peaks are never on a
bound, so their curvature makes a proposal. From each distinct peak a second climb finds the mode
of the parameters themselves, which is the one reported.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from rexlib.arrays import Floats
from rexlib.inference.climb import Box, Summit, climb, creep
from rexlib.inference.curvature import (
    Information,
    negative_hessian,
    normal_approximation,
    proposal_factor,
)
from rexlib.inference.draws import parameter_column, select_draws
from rexlib.inference.mixture import Mixture, shrunk_factor
from rexlib.inference.posterior import Posterior
from rexlib.inference.repeatable import generator, one_blas_thread
from rexlib.inference.settings import SamplerSettings
from rexlib.inference.target import Target
from rexlib.stage import Progress, no_progress

_RIVALRY = 20.0
"""A peak is a rival if its log density is within this of the highest."""

_MOST_MODES = 6


@dataclass(frozen=True)
class Mode:
    """A local maximum. `share` is its rough part of the posterior mass.

    `log_mass` is Laplace's approximation to the integral around it, NaN where there is none.
    """

    theta: Floats
    log_posterior: float
    log_likelihood: float
    sd: Floats
    on_bound: np.ndarray
    log_mass: float
    share: float = math.nan
    starts: int = 0


@dataclass(frozen=True)
class Modes:
    """The best mode and its rivals, and what samplers start from.

    `proposal` has a component for each peak on unbounded coordinates, heaviest first, and
    `log_mass` is Laplace's approximation there. `earlier` holds the draws of a warm start.
    """

    best: Mode
    rivals: tuple[Mode, ...]
    proposal: Mixture
    log_mass: float
    curvature: str
    earlier: Floats | None = None
    warnings: tuple[str, ...] = ()


def find_mode(
    posterior: Posterior,
    settings: SamplerSettings,
    seed: int,
    *,
    information: Information | None = None,
    earlier: pd.DataFrame | None = None,
    progress: Progress = no_progress,
) -> Modes:
    """Search from the initial values, from an `earlier` posterior, and from draws of the prior."""
    posterior.check()
    with one_blas_thread():
        search = _Search(posterior, generator(seed, "mode"))
        previous, warnings = _earlier_draws(posterior, earlier, seed)
        starts = search.starts(settings.starts, previous)
        summits = []
        for done, start in enumerate(starts):
            progress("Finding the mode", done / len(starts))
            summits.append(search.ascend(start))
        modes = search.survey(summits, information, polish=settings.starts > 0)
        if settings.starts > 0:
            modes = search.improved(modes, posterior.initial)
        if previous is not None and len(modes.proposal.weights) == 1:
            modes = replace(modes, proposal=_reshaped(modes.proposal, previous))
    progress("Finding the mode", 1.0)
    return replace(modes, earlier=previous, warnings=warnings)


def improve_mode(posterior: Posterior, modes: Modes, theta: Floats, seed: int) -> Modes:
    """The modes after one more search, if `theta` is higher than the best of them."""
    return _Search(posterior, generator(seed, "mode again")).improved(modes, theta)


class _Search:
    def __init__(self, posterior: Posterior, random: np.random.Generator) -> None:
        self.posterior, self.random = posterior, random
        self.target, self.free = posterior.on_parameters, posterior.on_unbounded
        self.spread = _spread(posterior)
        reach = np.where(np.isfinite(posterior.lower) | np.isfinite(posterior.upper), 1, np.inf)
        self.free_box = Box(-200 * reach, 30 * reach, self.spread)
        margin = 1e-10 * np.minimum(self._scale(posterior.initial), 1)
        self.limits = posterior.lower + margin, posterior.upper - margin

    def starts(self, count: int, previous: Floats | None) -> list[Floats]:
        """Unbounded points: the initial values, an earlier posterior's best, then random ones."""
        initial = self.free.to_unbounded(self.posterior.initial)
        on_bound = np.isin(self.posterior.initial, [self.target.lower, self.target.upper])
        inside = np.where(on_bound, np.clip(initial, -7, 7), initial)
        starts = [inside if self.free.value(inside) > -math.inf else initial]
        if count > 0 and previous is not None:
            starts.append(previous[np.argmax(self.free.values(previous))])
        if count < 2:
            return starts
        shape = (count - 1, len(initial))
        if self.posterior.bayesian:
            others = self.free.to_unbounded(self.posterior.draw_prior(shape[0], self.random))
        else:
            others = inside + self.spread * self.random.standard_normal(shape)
        values = self.free.values(others)
        for _ in range(8):
            lost = values == -math.inf
            others[lost] = (others[lost] + starts[0]) / 2
            values[lost] = self.free.values(others[lost])
        return starts + list(others)

    def ascend(self, start: Floats) -> Summit:
        """The peak above an unbounded point. Without priors that density may have no peak."""
        if self.posterior.bayesian:
            return climb(self.free, start, self.free_box)
        theta = self.free.to_parameters(start)
        summit = climb(self.target, theta, self._box(theta))
        return replace(summit, point=self.free.to_unbounded(summit.point))

    def survey(self, summits: list[Summit], information: Information | None, polish: bool) -> Modes:
        """Merge the searches that ended on one hill, and describe each hill."""
        target = self.free if self.posterior.bayesian else None
        peaks = self._distinct(summits, target)
        if target is not None and not all(peak.level for peak, _ in peaks):
            moved = [(self._along_edge(peak), count) for peak, count in peaks]
            peaks = self._distinct([peak for peak, count in moved for _ in range(count)], target)
        shapes = [proposal_factor(self.free, p.point, self.spread, information) for p, _ in peaks]
        factors = np.array([factor for factor, _ in shapes])
        centres = np.array([peak.point for peak, _ in peaks])
        masses = np.array([peak.value for peak, _ in peaks])
        if target is not None:
            masses += np.log(np.diagonal(factors, 0, 1, 2) * math.sqrt(2 * math.pi)).sum(axis=1)
        shares = special.softmax(masses)
        found = [
            self._polished(centre, factor) if polish else self._describe(self.posterior.initial)
            for centre, factor in zip(centres, factors, strict=True)
        ]
        best, *rivals = self._merged(
            [
                replace(mode, share=float(share), starts=count if polish else 0)
                for mode, share, (_, count) in zip(found, shares, peaks, strict=True)
            ]
        )
        order = [k for k in np.argsort(-shares, kind="stable") if shares[k] > 1e-6]
        proposal = Mixture(shares[order] / shares[order].sum(), centres[order], factors[order])
        log_mass = float(special.logsumexp(masses))
        return Modes(best, tuple(rivals), proposal, log_mass, shapes[order[0]][1])

    def improved(self, modes: Modes, theta: Floats) -> Modes:
        if not self.target.value(theta) > modes.best.log_posterior + 1e-6:
            return modes
        mode = self._polished(self.free.to_unbounded(theta), None)
        best, *rivals = self._merged([mode, modes.best, *modes.rivals])
        return replace(modes, best=best, rivals=tuple(rivals))

    def _distinct(self, summits: list[Summit], target: Target | None) -> list[tuple[Summit, int]]:
        """The highest summit of each hill, best first, with the number of searches it drew."""
        ranked = sorted(summits, key=lambda summit: -summit.value)
        peaks: list[Summit] = []
        counts: list[int] = []
        for summit in ranked:
            if summit.value < ranked[0].value - _RIVALRY:
                break
            ends = [summit.point, *(peak.point for peak in peaks)]
            if target is None:
                ends = list(self.free.to_parameters(np.array(ends)))
            hill = _same_hill(target or self.target, ends[0], ends[1:])
            if hill is None:
                peaks.append(summit)
                counts.append(1)
            else:
                counts[hill] += 1
        return list(zip(peaks, counts, strict=True))[:_MOST_MODES]

    def _merged(self, found: list[Mode]) -> list[Mode]:
        modes: list[Mode] = []
        for mode in sorted(found, key=lambda mode: -mode.log_posterior):
            hill = _same_hill(self.target, mode.theta, [other.theta for other in modes])
            if hill is None:
                hill = next((k for k, other in enumerate(modes) if _one_ridge(mode, other)), None)
            if hill is None:
                modes.append(mode)
            else:
                share = float(np.nansum([modes[hill].share, mode.share]))
                starts = modes[hill].starts + mode.starts
                modes[hill] = replace(modes[hill], share=share, starts=starts)
        return modes

    def _along_edge(self, peak: Summit) -> Summit:
        if peak.level:
            return peak
        factor, _ = proposal_factor(self.free, peak.point, self.spread, None)
        moved = creep(self.free, peak, factor, self.free_box, self.random)
        return climb(self.free, moved.point, self.free_box)

    def _polished(self, z: Floats, factor: Floats | None) -> Mode:
        """The mode of the parameters above z, given a factor of the covariance of z."""
        theta = np.clip(self.free.to_parameters(z), *self.limits)
        box, precision = self._box(theta), None
        if factor is not None and self.posterior.bayesian:
            inverse = np.linalg.inv(factor) / np.exp(self.free.log_stretch(z))
            precision = inverse.T @ inverse
        summit = climb(self.target, theta, box, precision)
        if not summit.level:
            sd, _ = normal_approximation(negative_hessian(self.target, summit.point, box.scale))
            steps = np.diag(np.fmin(sd, box.scale) / 4)
            moved = creep(self.target, summit, steps, box, self.random)
            summit = climb(self.target, moved.point, box)
        return self._describe(summit.point)

    def _describe(self, theta: Floats) -> Mode:
        on_bound = (theta <= self.limits[0]) | (theta >= self.limits[1])
        precision = negative_hessian(self.target, theta, self._scale(theta))
        sd = np.full(len(theta), math.nan)
        sd[~on_bound], volume = normal_approximation(precision[np.ix_(~on_bound, ~on_bound)])
        value = self.target.value(theta)
        log_mass = math.nan if on_bound.any() else value + volume
        return Mode(theta, value, self.posterior.log_likelihood(theta), sd, on_bound, log_mass)

    def _box(self, theta: Floats) -> Box:
        return Box(*self.limits, self._scale(theta))

    def _scale(self, theta: Floats) -> Floats:
        """The prior's spread in the parameters' own units near `theta`, kept off the bounds."""
        z = np.clip(self.free.to_unbounded(theta), -14, None)
        z = np.where(np.isfinite(self.posterior.upper), np.minimum(z, 14), z)
        return self.spread * np.exp(self.free.log_stretch(z))


def _spread(posterior: Posterior) -> Floats:
    """Each prior's standard deviation on unbounded coordinates, from its quantiles."""
    if not posterior.bayesian:
        bounded = np.isfinite(posterior.lower) | np.isfinite(posterior.upper)
        return np.where(bounded, 1.0, np.where(posterior.initial, abs(posterior.initial) / 2, 0.1))
    quantiles = np.column_stack([p.quantile(np.array([0.16, 0.84])) for p in posterior.priors])
    low, high = posterior.on_unbounded.to_unbounded(quantiles)
    bounded = np.isfinite(posterior.lower) | np.isfinite(posterior.upper)
    return np.where(bounded, np.clip((high - low) / 2, 1e-12, 3.0), (high - low) / 2)


def _same_hill(target: Target, point: Floats, higher: list[Floats]) -> int | None:
    """The first of the higher points that no valley separates from `point`."""
    floor = target.value(point) - 0.02
    for index, other in enumerate(higher):
        path = point + np.array([0.05, 0.2, 0.4, 0.6, 0.8])[:, None] * (other - point)
        if target.values(path).min() >= floor:
            return index
    return None


def _one_ridge(first: Mode, second: Mode) -> bool:
    """Whether these are equally high points of a flat ridge, which need not be straight."""
    flat = math.isnan(first.log_mass) and math.isnan(second.log_mass)
    return flat and abs(first.log_posterior - second.log_posterior) < 1e-3


def _earlier_draws(
    posterior: Posterior, earlier: pd.DataFrame | None, seed: int
) -> tuple[Floats | None, tuple[str, ...]]:
    """The draws of an earlier posterior that this one allows, or why they cannot be used."""
    if earlier is None:
        return None, ()
    missing = [name for name in posterior.names if parameter_column(name) not in earlier]
    reason = f"has no draws of {', '.join(missing)}"
    if not missing and len(earlier):
        theta = select_draws(earlier, posterior.names, min(len(earlier), 500), seed)
        allowed = np.isfinite(posterior.log_posterior(theta))
        if allowed.mean() >= 0.5:
            return posterior.on_unbounded.to_unbounded(theta[allowed]), ()
    if not missing:
        reason = "lies mostly where this one is zero"
    return None, (f"The earlier posterior {reason}, so estimation started afresh.",)


def _reshaped(proposal: Mixture, previous: Floats) -> Mixture:
    """The proposal with the covariance of an earlier posterior, which knows its tails."""
    weights = np.full(len(previous), 1 / len(previous))
    deviations = previous - previous.mean(axis=0)
    factor = shrunk_factor(deviations, weights, proposal.factors[0], len(previous) - 1)
    return Mixture.single(proposal.centres[0], factor)
