"""Where a forecast starts: the model at each draw, and its state at the end of the sample."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rexlib.analysis.levels import in_levels, steady_levels
from rexlib.analysis.smoother import Smoother
from rexlib.arrays import Floats, Ints
from rexlib.control.linalg import square_root
from rexlib.control.policy.economies import Economies, calibrated_economy, solved_economies
from rexlib.kalman import Likelihood
from rexlib.kalman.state_space import observed_rows
from rexlib.model import LinearModel, Model

Levels = bool | Collection[str]
"""The unobserved variables to give in levels, as `analysis.levels` names them."""


@dataclass(frozen=True)
class Origin:
    """By draw. A declared variable reads `level + trend * step`, plus its deviation and its error.

    Step 0 is the sample's last quarter. `error_root` is a square root of the covariance of the
    measurement errors, with a row for each declared variable. `anchored` is false for a variable
    with a unit root whose level the data never reveal.
    """

    model: Model
    economies: Economies
    level: Floats
    trend: Floats
    error_root: Floats
    anchored: np.ndarray
    _centres: dict[int, Floats] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.economies)

    def take(self, places: Any) -> "Origin":
        arrays = {name: getattr(self, name)[places] for name in ("level", "trend", "error_root")}
        return replace(self, economies=self.economies.take(places), **arrays)

    def centre(self, steps: int) -> Floats:
        """The path with no shocks, by [draw, step from 0, variable]."""
        if steps not in self._centres:
            growth = self.trend[:, None] * np.arange(steps + 1.0)[:, None]
            self._centres[steps] = self.level[:, None] + growth
        return self._centres[steps]

    def place(self, variable: str) -> int:
        return self.model.declared_variables.index(variable)

    @cached_property
    def lagged(self) -> Ints:
        return np.flatnonzero(self.economies.lag.any(axis=(0, 1)))

    @cached_property
    def multiplier(self) -> Floats:
        """(G0 - G1 A)⁻¹, which takes a constant added to each equation to the variables."""
        own = self.economies
        reduced = own.current - own.lead @ own.transition
        size = abs(reduced).max(axis=-1, keepdims=True)
        return np.linalg.inv(reduced / size) / size.mT

    @cached_property
    def shock_covariance(self) -> Floats:
        return self.economies.shock_root @ self.economies.shock_root.mT


def estimated_origin(likelihood: Likelihood, draws: Floats, levels: Levels = ()) -> Origin:
    """Each row of `draws` that has a solution, with its own filtered state."""
    model, quarters = likelihood.model, len(likelihood.data)
    economies, solutions = solved_economies(likelihood, draws)
    offset, regressors = likelihood.options.centre(likelihood.data, quarters + 1)
    ends = offset + regressors[-2:] @ np.array([[s.linear.mean, s.linear.trend] for s in solutions])
    anchored = np.ones(len(model.declared_variables), bool)
    if likelihood.options.start == "diffuse":
        smoother = Smoother(solutions[0], likelihood.options, likelihood.data)
        anchored = ~smoother.unanchored()[: len(anchored)]
    return _origin(model, economies, [s.linear for s in solutions], ends, anchored, levels)


def calibrated_origin(
    model: Model,
    state: Floats | None = None,
    values: dict[str, float] | None = None,
    levels: Levels = (),
) -> Origin:
    """The model at its calibration, but for `values`, from a `state` that is known exactly.

    That is the deviation of each of `model.variables`, and by default the steady state.
    """
    economy, linear = calibrated_economy(model, values or {}), model.linearise(values or {})
    if state is not None:
        economy = replace(economy, state=np.asarray(state, float)[None])
    ends = np.array([[linear.mean - linear.trend, linear.mean]])
    anchored = np.ones(len(model.declared_variables), bool)
    return _origin(model, economy, [linear], ends, anchored, levels)


def _origin(
    model: Model,
    economies: Economies,
    linears: list[LinearModel],
    ends: Floats,
    anchored: np.ndarray,
    levels: Levels,
) -> Origin:
    """`ends` holds what the observables would read with no shocks, in steps 0 and 1."""
    rows, shape = observed_rows(linears[0]), (len(economies), len(anchored))
    level, trend = np.zeros((2, *shape))
    if levels:
        level[:] = [steady_levels(model, linear) for linear in linears]
        level[:, ~in_levels(model, levels)] = 0.0
    level[:, rows], trend[:, rows] = ends[:, 0], ends[:, 1] - ends[:, 0]
    errors = np.array([linear.measurement_covariance for linear in linears])
    noisy = np.flatnonzero(errors.any(axis=(0, 1)))
    root = np.zeros((*shape, len(noisy)))
    if len(noisy):
        root[:, rows[noisy]] = square_root(errors[:, noisy[:, None], noisy])
    return Origin(model, economies, level, trend, root, anchored)
