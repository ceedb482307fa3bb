"""What the whole sample says about the states and shocks, at one parameter vector."""

import numpy as np

from rexlib.analysis.paths import Paths, draw_normal, propagate, readings, simulate
from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.kalman import FilterOptions
from rexlib.kalman.scales import Regimes, changed_covariance
from rexlib.kalman.state_space import UnivariateFilter, used_columns
from rexlib.kalman.univariate import DIFFUSE_TOLERANCE, fill_weights
from rexlib.solve import Solution
from rexlib.solve.linalg import square_root
from rexlib.solve.moments import split_covariance


class Smoother:
    """The Kalman smoother for `deviations`: the data less their mean and trend, NaN in the gaps.

    It runs on the lagged and observed variables. The others are rebuilt from the smoothed shocks
    and first state, so the smoothed paths obey the model's equations exactly.
    """

    def __init__(self, solution: Solution, options: FilterOptions, deviations: Floats) -> None:
        self._solution, self._deviations = solution, deviations
        self._scales, self._regimes = options.scales, Regimes.of(options.scales, len(deviations))
        self._wide = options.start == "wide"
        self._filter = UnivariateFilter(solution, options, used_columns(solution.linear.lag))
        self._finite, self._diffuse = self._filter.start
        if options.start == "stationary" and self._diffuse.any():
            raise InputError("the model has a unit root, and so no stationary start")
        self._gains, self._precisions = self._filter.update(np.ascontiguousarray(deviations))

    def means(self, others: Floats | None = None) -> Paths:
        """The expected paths given the data, or given each of `others` with the same gaps."""
        return self._smooth(self._deviations[None] if others is None else others)

    def errors(self, count: int, rng: np.random.Generator) -> Paths:
        """Draws of the true paths less the expected ones (Durbin and Koopman 2002).

        Their distribution does not depend on the values observed, so it is that of the errors
        made in smoothing simulated data with the same gaps.
        """
        truth = self._simulate((count, len(self._deviations)), rng)
        gaps = np.isnan(self._deviations)
        estimate = self._smooth(np.where(gaps, np.nan, readings(self._solution, truth)))
        return Paths(*(true - found for true, found in zip(truth, estimate, strict=True)))

    def ending_in(self, paths: Paths, states: Floats) -> Paths:
        """`paths` given the data, revised on learning that the last quarter had these `states`.

        Those are by [path, variable], and only the lagged and observed variables are read. A mean
        becomes the conditional mean, and a draw becomes a draw from the conditional distribution.
        `paths` may hold just the last quarters.
        """
        kept, T, Z = self._filter.layout.kept, self._filter.T, self._filter.Z
        # With no innovations and a last weight of one, smoothing gives covariances with a state.
        weights = np.zeros((len(kept), len(self._deviations), 2, len(T)))
        weights[:, -1, 0] = np.eye(len(kept), len(T))
        for r in weights:
            fill_weights(T, Z, np.zeros(self._deviations.shape), self._gains, self._precisions, r)
        covariances, B = self._weighted(weights), self._solution.impact
        usual = (self._finite + B @ self._solution.linear.shock_covariance @ B.T).diagonal()[kept]
        rounding = np.diag(1e-11 * np.maximum(usual, 1e-12 * usual.max()) + 1e-100)
        gaps = (states - paths.states[:, -1])[:, kept]
        sizes = np.linalg.solve(covariances.states[:, -1, kept] + rounding, gaps.T).T
        moves = (np.tensordot(sizes, part[:, -paths.states.shape[1] :], 1) for part in covariances)
        return Paths(*(own + move for own, move in zip(paths, moves, strict=True)))

    def next_state_root(self) -> Floats:
        """R such that R R' is the covariance, given the data, of `A x` in the last quarter."""
        kept = self._filter.layout.kept
        root = square_root(self._filter.P[: len(kept), : len(kept)])
        return self._solution.transition[:, kept] @ root

    def unanchored(self) -> np.ndarray:
        """Which variables share a unit root whose starting level the data never reveal."""
        kept = self._filter.layout.kept
        ahead = self._solution.transition[:, kept]
        variances = (ahead @ self._filter.D[: len(kept), : len(kept)] * ahead).sum(axis=1)
        return variances > DIFFUSE_TOLERANCE

    def _smooth(self, data: Floats) -> Paths:
        T, Z = self._filter.T, self._filter.Z
        weights = np.zeros((*data.shape[:2], 2, len(T)))
        for y, r in zip(np.ascontiguousarray(data), weights, strict=True):
            v = self._filter.innovations(y, self._gains, np.zeros(len(T)))
            fill_weights(T, Z, v, self._gains, self._precisions, r)
        return self._weighted(weights)

    def _weighted(self, weights: Floats) -> Paths:
        solution, layout = self._solution, self._filter.layout
        linear, B, kept = solution.linear, solution.impact, layout.kept
        on_states, on_errors = weights[..., : len(kept)], weights[:, :, 0, len(kept) :]
        shocks = on_states[:, :, 0] @ (B[kept] @ linear.shock_covariance)
        for regime, changes in enumerate(self._regimes.changes[1:], 1):
            own = self._regimes.of_quarter == regime
            shocks[:, own] = on_states[:, own, 0] @ (B[kept] @ changed_covariance(linear, changes))
        if self._wide:  # This start ties the first quarter's state to no shock.
            shocks[:, 0] = 0.0
        inputs = shocks @ B.T
        inputs[:, 0] = on_states[:, 0, 0] @ self._finite[kept]
        inputs[:, 0] += on_states[:, 0, 1] @ self._diffuse[kept]
        errors = on_errors @ linear.measurement_covariance[layout.noisy]
        return Paths(propagate(solution, inputs), shocks, errors)

    def _simulate(self, shape: tuple[int, int], rng: np.random.Generator) -> Paths:
        """Paths from the filter's own start. Where that is diffuse, any level will do."""
        if not self._wide:
            scaled = self._regimes.of_quarter[0]
            before = split_covariance(self._solution)[0] if scaled else self._finite
            return simulate(self._solution, before, shape, rng, self._scales)
        paths = simulate(self._solution, np.zeros_like(self._finite), shape, rng, self._scales)
        change = np.zeros_like(paths.states)
        change[:, 0] = draw_normal(self._finite, shape[:1], rng) - paths.states[:, 0]
        return paths._replace(states=paths.states + propagate(self._solution, change))
