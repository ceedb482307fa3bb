"""Paths of the reported series that run from the sample into the forecast."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from rexlib.analysis.levels import in_levels, steady_path
from rexlib.analysis.paths import Paths, draw_normal, propagate
from rexlib.analysis.reported.formulas import Reported
from rexlib.analysis.smoother import Smoother
from rexlib.arrays import Floats
from rexlib.kalman import Likelihood
from rexlib.kalman.state_space import observed_rows
from rexlib.solve import Solution


class ReportedPaths:
    """The `reported` series under the parameters `theta`, whose `solution` is given.

    A whole path runs from the first quarter of the sample to `ahead` quarters after its last, by
    [path, quarter, series]. In the sample an observed variable is its data, where there are any.
    """

    def __init__(
        self,
        reported: Reported,
        likelihood: Likelihood,
        theta: Floats,
        solution: Solution,
        ahead: int,
    ) -> None:
        self._reported, self._likelihood, self._solution = reported, likelihood, solution
        self._parameters, self._quarters = likelihood.parameters(theta), len(likelihood.data)
        self._observed = observed_rows(solution.linear)
        self._steady = steady_path(likelihood, solution.linear, self._quarters + ahead)
        self._deviations = likelihood.data - self._steady[: self._quarters, self._observed]

    def steady(self) -> Floats:
        """The series without any shock, by [quarter, series]."""
        return self._evaluate(np.zeros_like(self._steady))

    def draw(self, pairs: int, rng: np.random.Generator) -> Floats:
        """Joint draws given the data, in `pairs` whose variables mirror each other."""
        linear, shape = self._solution.linear, (pairs, len(self._steady) - self._quarters)
        shocks = draw_normal(linear.shock_covariance, shape, rng)
        errors = draw_normal(linear.measurement_covariance, shape, rng)
        surprise = self._extended(self._smoother.errors(pairs, rng), shocks, errors)
        return self._evaluate(np.concatenate([self._centre + surprise, self._centre - surprise]))

    def histories(self, states: Floats, rng: np.random.Generator, quarters: int) -> Floats:
        """The variables' deviations in the sample, given the data and the last quarter's `states`.

        Those are by [case, path, variable]. A case's first path gets the conditional mean, and the
        others get draws, of which the second half mirrors the first. The paths go back only as far
        as the series of the sample's last `quarters` need. If they need only data, those are the
        one path for all.
        """
        (cases, count, _), reach = states.shape, self._reported.reach
        last = np.s_[:, 0 if reach is None else -quarters - reach :]
        data = np.full((1, self._quarters, self._steady.shape[1]), np.nan)
        data[..., self._observed] = self._deviations
        if not np.isnan(data[last][..., self._reported.read]).any():
            return data[last]
        errors = self._smoother.errors(count // 2, rng)
        ends = ((mean[last], error[last]) for mean, error in zip(self._means, errors, strict=True))
        paths = (np.concatenate([mean, mean + error, mean - error] * cases) for mean, error in ends)
        past = self._smoother.ending_in(Paths(*paths), states.reshape(cases * count, -1))
        past.states[..., self._observed] += past.errors
        return past.states[..., : self._steady.shape[1]]

    def after_history(
        self, future: Floats, levels: bool | Collection[str] = (), past: Floats | None = None
    ) -> Floats:
        """The series where given paths of the variables follow `past`, or the smoothed history.

        `future` is by [path, quarter, declared variable], in the units that the `forecasts` table
        has under this value of `analysis.levels`. It may reach back into the sample, where a NaN
        leaves the history as it is. The result starts where `past` does.
        """
        past = self._centre[:, : self._quarters] if past is None else past
        given = self._steady[-future.shape[1] :]
        given = future - np.where(in_levels(self._likelihood.model, levels), given, 0.0)
        known, ahead = past.shape[1], len(self._steady) - self._quarters
        paths = np.full((len(future), known + ahead, future.shape[2]), np.nan)
        paths[:, :known] = past
        np.copyto(paths[:, -future.shape[1] :], given, where=~np.isnan(given))
        return self._evaluate(paths)

    def unanchored(self) -> np.ndarray:
        """Which series move with the level of a variable that the data never reveal."""
        loose = np.flatnonzero(self._smoother.unanchored()[: self._steady.shape[1]])
        if not len(loose):
            return np.zeros(len(self._reported), bool)
        moves, centre = np.eye(self._steady.shape[1])[loose, None], self._centre
        same = np.isclose(self._evaluate(centre + moves), self._evaluate(centre), 0, equal_nan=True)
        return np.asarray(~same.all(axis=(0, 1)))

    @cached_property
    def _smoother(self) -> Smoother:
        return Smoother(self._solution, self._likelihood.options, self._deviations)

    @cached_property
    def _means(self) -> Paths:
        return self._smoother.means()

    @cached_property
    def _centre(self) -> Floats:
        ahead = len(self._steady) - self._quarters
        calm = (np.zeros((1, ahead, part.shape[2])) for part in self._means[1:])
        return self._extended(self._means, *calm)

    def _extended(self, past: Paths, shocks: Floats, errors: Floats) -> Floats:
        """The declared variables' deviations, with their measurement errors, carried forward."""
        inputs = shocks @ self._solution.impact.T
        inputs[:, 0] += past.states[:, -1] @ self._solution.transition.T
        paths = np.concatenate([past.states, propagate(self._solution, inputs)], axis=1)
        paths[..., self._observed] += np.concatenate([past.errors, errors], axis=1)
        return paths[..., : self._steady.shape[1]]

    def _evaluate(self, deviations: Floats) -> Floats:
        steady = self._steady[-deviations.shape[-2] :]
        return self._reported.evaluate(steady + deviations, steady, self._parameters)
