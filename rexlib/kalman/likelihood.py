"""The likelihood of a model's parameters, given its data."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rexlib.arrays import Floats
from rexlib.compiled.density import Handle, log_density
from rexlib.compiled.kernel import kernel
from rexlib.compiled.threads import in_threads, thread_count
from rexlib.errors import InputError, suggest
from rexlib.kalman.diagnosis import check_sample, explain_failure
from rexlib.kalman.hot_path import Want
from rexlib.kalman.start import FilterOptions
from rexlib.kalman.workspace import Workspace
from rexlib.model import Model
from rexlib.model.program import Procedure
from rexlib.solve import Solution

_SMALLEST_PIECE = 8
"""Fewer vectors than this are not worth handing to another thread."""


class Likelihood:
    """The Gaussian log likelihood as a function of the parameters in `names`.

    `data` has a row for each quarter and a column for each of `model.observed`, with NaN for gaps.
    The value is -inf where the model has no steady state or no unique stable solution, and `check`
    says which. Any number of threads may call it at once.

    Args:
        options: The filter's `FilterOptions`. By default it starts from the stationary
            distribution.
    """

    def __init__(
        self,
        model: Model,
        data: ArrayLike,
        names: Sequence[str],
        options: FilterOptions | None = None,
    ) -> None:
        self.model = model
        self.data: Floats = np.array(data, dtype=float, order="C")
        self.names = tuple(names)
        self.options = options or FilterOptions()
        for name in self.names:
            if name not in model.parameters:
                raise InputError(
                    f"the model has no parameter '{name}'", mend=suggest(name, model.parameters)
                )
        check_sample(model, self.data, self.options)
        self._free = np.array([model.parameters.index(name) for name in self.names], np.int64)
        self._workspaces: dict[tuple[int, bool], Workspace] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Likelihood, (self.model, self.data, self.names, self.options)

    @property
    def exact_gradient(self) -> bool:
        """True with every start, unless a steady-state file has to be interpreted."""
        setup = self.model.programs.setup
        return not isinstance(setup, Procedure) or setup.is_compiled(self._free)

    def __call__(self, theta: ArrayLike) -> float:
        return self._workspace().run(self._vector(theta), Want.VALUE)

    def gradient(self, theta: ArrayLike) -> tuple[float, Floats]:
        """The log likelihood and its gradient, which is NaN where the likelihood is zero.

        Args:
            theta: A value for each of `names`.

        Returns:
            The value, and its derivative in each of `names`.
        """
        point, workspace = self._vector(theta), self._workspace()
        value = workspace.run(point, Want.GRADIENT)
        if value == -math.inf:
            return value, np.full(len(point), np.nan)
        return value, workspace.gradient.copy()

    def batch(self, thetas: ArrayLike) -> Floats:
        """The log likelihood of each row, on all cores.

        Args:
            thetas: An array with a column for each of `names`.

        Returns:
            A value for each row.
        """
        rows = self._vector(thetas, dimensions=2)
        values = np.empty(len(rows))
        size = max(_SMALLEST_PIECE, min(256, -(-len(rows) // thread_count())))
        in_threads(
            lambda at: _each(self.handle(), rows[at : at + size], values[at : at + size]),
            range(0, len(rows), size),
        )
        return values

    def handle(self) -> Handle:
        """For kernels that call the likelihood from this thread."""
        return self._workspace().handle

    def parameters(self, theta: ArrayLike) -> Floats:
        """The values of all of `model.parameters`."""
        values = np.array(self.model.values, dtype=float)
        values[self._free] = self._vector(theta)
        return values

    def check(self, theta: ArrayLike) -> None:
        """Raise an `InputError` that says why, if the likelihood is zero at theta.

        Args:
            theta: A value for each of `names`.
        """
        if self(theta) == -math.inf:
            raise self._failure(theta)

    def solution(self, theta: ArrayLike) -> Solution:
        """The model's solution at theta, or the error that `check` would raise.

        Args:
            theta: A value for each of `names`.

        Returns:
            The first-order `Solution`.
        """
        solution = self._workspace().solution(self._vector(theta))
        if solution is None:
            raise self._failure(theta)
        return solution

    def filtered_state(self, theta: ArrayLike) -> tuple[Floats, Floats]:
        """The mean and covariance of every variable's deviation in the last quarter.

        Args:
            theta: A value for each of `names`.

        Returns:
            The two arrays, in the order of `model.variables`.
        """
        workspace = self._workspace(whole_state=True)
        if workspace.run(self._vector(theta), Want.STATE) == -math.inf:
            raise self._failure(theta)
        return workspace.last_state()

    def _workspace(self, whole_state: bool = False) -> Workspace:
        key = (threading.get_ident(), whole_state)
        if key not in self._workspaces:
            others = sum(whole == whole_state for _, whole in list(self._workspaces))
            self._workspaces[key] = Workspace(
                self.model, self.data, self._free, self.options, whole_state, others
            )
        return self._workspaces[key]

    def _vector(self, theta: ArrayLike, dimensions: int = 1) -> Floats:
        array = np.ascontiguousarray(theta, dtype=float)
        if array.ndim != dimensions or array.shape[-1] != len(self.names):
            raise InputError(
                f"the parameter values have shape {array.shape}",
                mend=f"Give {'a vector' if dimensions == 1 else 'rows'} of {len(self.names)} "
                f"values, in the order {', '.join(self.names)}.",
            )
        return array

    def _failure(self, theta: ArrayLike) -> InputError:
        values = dict(zip(self.names, self._vector(theta).tolist(), strict=True))
        return explain_failure(self.model, values, self.data, self.options)


def steady_state_gradient(likelihood: Likelihood, theta: Floats, weights: Floats) -> Floats:
    """That of `weights @ steady state`, for the one that the likelihood takes among many."""
    gradient = likelihood._workspace().steady_state_gradient(theta, weights)
    if gradient is None:
        raise likelihood._failure(theta)
    return gradient


@kernel
def _each(handle: Handle, thetas: Floats, values: Floats) -> None:
    for i in range(len(values)):
        values[i] = log_density(handle, thetas[i])
