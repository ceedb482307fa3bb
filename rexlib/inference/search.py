"""The steps of the search for the mode.

Each search first climbs the density of the unbounded coordinates. Its peaks are never on a
bound, so their curvature makes a proposal. From each distinct peak a second climb finds the mode
of the parameters themselves, which is the one reported.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rexlib.arrays import Floats
from rexlib.inference import edges
from rexlib.inference.curvature import (
    Information,
    is_thin,
    negative_hessian,
    normal_approximation,
    onto_crest,
    proposal_factor,
)
from rexlib.inference.maximise import Box, Maximum, cross_entropy_search, maximise
from rexlib.inference.mixture import Mixture
from rexlib.inference.peaks import Mode, Modes, Ridge
from rexlib.inference.posterior import Posterior
from rexlib.inference.tally import CountedTarget, Tally
from rexlib.inference.target import Target

_RIVALRY = 20.0
"""A peak is a rival if its log density is within this of the highest."""

CLOSE = 10.0
"""The highest `_FEW_MODES` rivals are kept, and up to `MOST_MODES` that are within this."""

_FEW_MODES, MOST_MODES = 6, 48

_SIFTED = 100
"""Draws from the prior for each promising start."""


@dataclass(frozen=True, eq=False)
class _Basin:
    """A peak on unbounded coordinates, with a factor of its covariance and its Laplace mass."""

    centre: Floats
    height: float
    factor: Floats
    curvature: str
    log_mass: float
    starts: int


class Search:
    """The steps of a search on one posterior, which share its scales and random numbers."""

    def __init__(self, posterior: Posterior, random: np.random.Generator) -> None:
        self.posterior, self.random = posterior, random
        self.tally = Tally()
        self.target = CountedTarget.around(posterior.on_parameters, self.tally)
        self.free = CountedTarget.around(posterior.on_unbounded, self.tally)
        self.spread = _spread(posterior)
        endless = np.full(self.free.size, np.inf)
        self.free_box = Box(-endless, endless, self.spread)
        margin = 1e-10 * np.minimum(self._scale(posterior.initial), 1)
        self.limits = posterior.lower + margin, posterior.upper - margin

    @property
    def middle(self) -> Floats:
        """The priors' medians on unbounded coordinates, or without priors the initial values."""
        if not self.posterior.bayesian:
            return self._off_bounds(self.posterior.initial, 1e-3)
        medians = [prior.quantile(np.array([0.5]))[0] for prior in self.posterior.priors]
        return self.free.to_unbounded(np.array(medians))

    def draw(self, count: int) -> Floats:
        """Unbounded points from the prior, or without one from around the initial values."""
        if self.posterior.bayesian:
            return self.free.to_unbounded(self.posterior.draw_prior(count, self.random))
        return self.middle + self.spread * self.random.standard_normal((count, self.free.size))

    def starts(self, count: int, previous: Floats | None) -> list[Floats]:
        """Unbounded points: the initial values, an earlier posterior's best, then random ones."""
        initial = self.free.to_unbounded(self.posterior.initial)
        on_bound = (self.posterior.initial == [self.target.lower, self.target.upper]).any(axis=0)
        inside = np.where(on_bound, self._off_bounds(self.posterior.initial, 1e-3), initial)
        starts = [inside if self.free.value(inside) > -math.inf else initial]
        if count > 0 and previous is not None:
            starts.append(previous[np.argmax(self.free.values(previous))])
        if count < 2:
            return starts
        others = self.draw(count - 1)
        values = self.free.values(others)
        for _ in range(8):
            lost = values == -math.inf
            others[lost] = (others[lost] + starts[0]) / 2
            values[lost] = self.free.values(others[lost])
        return starts + list(others)

    def promising_starts(self, count: int) -> list[Floats]:
        """The highest of many draws from the prior. They lie beside the ridges that it favours."""
        points = self.draw(_SIFTED * count)
        values = self.free.values(points)
        return [
            points[n] for n in np.argsort(-values, kind="stable")[:count] if values[n] > -np.inf
        ]

    def ascend(
        self, start: Floats, precision: Floats | None, arrived: Callable[[Floats, float], bool]
    ) -> Maximum:
        """The peak above an unbounded point, as by `maximise`.

        Without priors that density may have no peak, so the climb is on the parameters.
        """
        if self.posterior.bayesian:
            return maximise(self.free, start, self.free_box, precision, arrived)
        theta = self.free.to_parameters(start)
        maximum = maximise(self.target, theta, self._box(theta))
        return replace(maximum, point=self.free.to_unbounded(maximum.point))

    def modes(self, maxima: list[Maximum], information: Information | None) -> Modes:
        """Merge the searches that ended on one basin, and describe each basin."""
        basins = _once_each([self._basin(*peak, information) for peak in self._peaks(maxima)])
        thin = [basin for basin in basins if len(basins) > 1 and self._is_thin(basin)]
        wide = [basin for basin in basins if basin not in thin]
        # A ridge's top may be another ridge's, or a peak that is already counted.
        basins = _once_each(wide + [self._at_top(basin, information) for basin in thin])
        thin = basins[len(wide) :]
        total = special.logsumexp([basin.log_mass for basin in basins])
        ridges = tuple(Ridge(basin.centre, math.exp(basin.log_mass - total)) for basin in thin)
        if sum(ridge.share for ridge in ridges) > 0.9:
            thin, ridges = [], ()
        basins = [basin for basin in basins if basin not in thin]
        basins.sort(key=lambda basin: -round(basin.log_mass, 6))
        total = float(special.logsumexp([basin.log_mass for basin in basins]))
        shares = np.exp([basin.log_mass - total for basin in basins])
        best, *rivals = self._merged(
            [
                replace(
                    self._polished(basin.centre, basin.factor), share=share, starts=basin.starts
                )
                for basin, share in zip(basins, shares.tolist(), strict=True)
            ]
        )
        used = shares > 1e-3
        proposal = Mixture(
            shares[used] / shares[used].sum(),
            np.array([basin.centre for basin in basins])[used],
            np.array([basin.factor for basin in basins])[used],
        )
        return Modes(best, tuple(rivals), proposal, total, basins[0].curvature, ridges)

    def as_given(self, modes: Modes) -> Modes:
        """With the initial values for the mode, and the covariance that came with them if any."""
        given = replace(self._describe(self.posterior.initial), share=1.0)
        covariance = self.posterior.mode_covariance
        if covariance is not None and not given.on_edge:
            sd, volume = normal_approximation(np.linalg.pinv(covariance).astype(float))
            given = replace(given, sd=sd, log_mass=given.log_posterior + volume)
        return replace(modes, best=given, overlooked=modes.best.log_posterior - given.log_posterior)

    def improved(self, modes: Modes, theta: Floats) -> Modes:
        if not self.target.value(theta) > modes.best.log_posterior + 1e-6:
            return modes
        mode = self._polished(self.free.to_unbounded(theta), None)
        best, *rivals = self._merged([mode, modes.best, *modes.rivals])
        return replace(modes, best=best, rivals=tuple(rivals))

    def _peaks(self, maxima: list[Maximum]) -> list[tuple[Maximum, int]]:
        peaks = self._distinct(maxima)
        if not self.posterior.bayesian or all(peak.stationary for peak, _ in peaks):
            return peaks
        moved = [(self._along_edge(peak), count) for peak, count in peaks]
        return self._distinct([peak for peak, count in moved for _ in range(count)])

    def _basin(self, peak: Maximum, starts: int, information: Information | None) -> _Basin:
        factor, curvature = proposal_factor(self.free, peak.point, self.spread, information)
        volume = np.log(np.diag(factor) * math.sqrt(2 * math.pi)).sum() * self.posterior.bayesian
        return _Basin(peak.point, peak.value, factor, curvature, peak.value + float(volume), starts)

    def _at_top(self, ridge: _Basin, information: Information | None) -> _Basin:
        """Climbs stall beside a thin ridge's crest, where its Laplace mass comes out wrong.

        An end that leads to no peak, as at an edge, stays as it is: only its slope limits its mass.
        """
        point = onto_crest(self.free, ridge.centre, self.spread)
        precision = np.linalg.pinv(ridge.factor @ ridge.factor.T, hermitian=True).astype(float)
        peak = maximise(self.free, point, self.free_box, precision)
        point = onto_crest(self.free, peak.point, self.spread)
        peak = replace(peak, point=point, value=self.free.value(point))
        top = self._basin(peak, ridge.starts, information)
        return top if top.curvature == "hessian" else ridge

    def _is_thin(self, basin: _Basin) -> bool:
        """Whether it is a ridge so thin and curved that a typical step falls far off it."""
        bayesian = self.posterior.bayesian
        return bayesian and is_thin(self.free, basin.centre, basin.factor, self.random)

    def _distinct(self, maxima: list[Maximum]) -> list[tuple[Maximum, int]]:
        """The highest maximum of each basin, with its count of searches. Ties keep their order."""
        ranked = sorted(maxima, key=lambda maximum: -round(maximum.value, 6))
        peaks: list[Maximum] = []
        counts: list[int] = []
        for maximum in ranked:
            if maximum.value < ranked[0].value - _RIVALRY:
                break
            target, ends = self.free, np.array([maximum.point, *(peak.point for peak in peaks)])
            if not self.posterior.bayesian:
                target, ends = self.target, self.free.to_parameters(ends)
            basin = same_basin(target, ends[0], list(ends[1:]))
            if basin is None:
                peaks.append(maximum)
                counts.append(1)
            else:
                counts[basin] += 1
        found = list(zip(peaks, counts, strict=True))
        close = [
            (peak, count)
            for peak, count in found[_FEW_MODES:]
            if peak.stationary and peak.value > peaks[0].value - CLOSE
        ]
        return (found[:_FEW_MODES] + close)[:MOST_MODES]

    def _merged(self, found: list[Mode]) -> list[Mode]:
        modes: list[Mode] = []
        for mode in sorted(found, key=lambda mode: -round(mode.log_posterior, 6)):
            basin = same_basin(self.target, mode.theta, [other.theta for other in modes])
            if basin is None:
                basin = next((k for k, other in enumerate(modes) if _one_ridge(mode, other)), None)
            if basin is None:
                modes.append(mode)
            else:
                share = float(np.nansum([modes[basin].share, mode.share]))
                starts = modes[basin].starts + mode.starts
                modes[basin] = replace(modes[basin], share=share, starts=starts)
        return modes

    def _along_edge(self, peak: Maximum) -> Maximum:
        if peak.stationary:
            return peak
        factor, _ = proposal_factor(self.free, peak.point, self.spread, None)
        moved = cross_entropy_search(self.free, peak, factor, self.free_box, self.random)
        return maximise(self.free, moved.point, self.free_box)

    def _polished(self, z: Floats, factor: Floats | None) -> Mode:
        """The mode of the parameters above z, given a factor of the covariance of z."""
        theta = np.clip(self.free.to_parameters(z), *self.limits)
        box, precision = self._box(theta), None
        if factor is not None and self.posterior.bayesian:
            inverse = np.linalg.inv(factor) / np.exp(self.free.log_stretch(z))
            precision = inverse.T @ inverse
        maximum = maximise(self.target, theta, box, precision)
        if not maximum.stationary:
            sd, _ = normal_approximation(negative_hessian(self.target, maximum.point, box.scale))
            steps = np.diag(np.fmin(sd, box.scale) / 4)
            moved = cross_entropy_search(self.target, maximum, steps, box, self.random)
            maximum = maximise(self.target, moved.point, box)
        return self._describe(maximum.point)

    def _describe(self, theta: Floats) -> Mode:
        """On an edge no parameter has a standard deviation, since no axis need run along it."""
        box, value = self._box(theta), self.target.value(theta)
        on_bound = (theta <= box.lower) | (theta >= box.upper)
        precision = negative_hessian(self.target, theta, box.scale)
        on_edge = edges.on_edge(self.target, theta, precision, box) & ~on_bound
        sd, likelihood = np.full(len(theta), math.nan), self.posterior.log_likelihood(theta)
        if on_edge.any():
            places = tuple(np.flatnonzero(on_edge).tolist())
            return Mode(theta, value, likelihood, sd, on_bound | on_edge, math.nan, on_edge=places)
        sd[~on_bound], volume = normal_approximation(precision[np.ix_(~on_bound, ~on_bound)])
        if on_bound.any() or math.isnan(volume):
            return Mode(theta, value, likelihood, sd, on_bound, math.nan)
        beyond = edges.share_beyond(self.target, theta, precision, box, self.random)
        return Mode(theta, value, likelihood, sd, on_bound, value + volume, beyond_edge=beyond)

    def _box(self, theta: Floats) -> Box:
        return Box(*self.limits, self._scale(theta))

    def _scale(self, theta: Floats) -> Floats:
        """The prior's spread in the parameters' own units near `theta`, kept off the bounds."""
        return self.spread * np.exp(self.free.log_stretch(self._off_bounds(theta, 1e-6)))

    def _off_bounds(self, theta: Floats, share: float) -> Floats:
        """Unbounded coordinates, at least this share of the range, or of 1, inside the bounds."""
        lower, upper = self.target.lower, self.target.upper
        margin = share * np.minimum(upper - lower, 1)
        return self.free.to_unbounded(np.clip(theta, lower + margin, upper - margin))


def _spread(posterior: Posterior) -> Floats:
    """Each prior's standard deviation on unbounded coordinates, from its quantiles."""
    if not posterior.bayesian:
        bounded = np.isfinite(posterior.lower) | np.isfinite(posterior.upper)
        return np.where(bounded, 1.0, np.where(posterior.initial, abs(posterior.initial) / 2, 0.1))
    quantiles = np.column_stack([p.quantile(np.array([0.16, 0.84])) for p in posterior.priors])
    low, high = posterior.on_unbounded.to_unbounded(quantiles)
    bounded = np.isfinite(posterior.lower) | np.isfinite(posterior.upper)
    return np.where(bounded, np.clip((high - low) / 2, 1e-12, 3.0), (high - low) / 2)


def same_basin(target: Target, point: Floats, higher: list[Floats]) -> int | None:
    """The first of the higher points that no valley separates from `point`."""
    floor = target.value(point) - 0.02
    for index, other in enumerate(higher):
        path = point + np.array([0.05, 0.2, 0.4, 0.6, 0.8])[:, None] * (other - point)
        if target.values(path).min() >= floor:
            return index
    return None


def _once_each(basins: list[_Basin]) -> list[_Basin]:
    """Without repeats: on a thin curved ridge, a valley parts even two ends at the same peak."""
    kept: list[_Basin] = []
    for basin in basins:
        for n, other in enumerate(kept):
            apart = abs(basin.centre - other.centre) / np.linalg.norm(other.factor, axis=1)
            if abs(basin.height - other.height) < 0.02 and apart.max() < 0.5:
                kept[n] = replace(other, starts=other.starts + basin.starts)
                break
        else:
            kept.append(basin)
    return kept


def _one_ridge(first: Mode, second: Mode) -> bool:
    """Whether these are equally high points of a flat ridge, which need not be straight."""
    flat = math.isnan(first.log_mass + second.log_mass)
    return flat and abs(first.log_posterior - second.log_posterior) < 1e-3
