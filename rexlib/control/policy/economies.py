"""A model at many parameter draws, each with its own state at the end of the sample."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.control.linalg import square_root
from rexlib.errors import InputError
from rexlib.kalman import Likelihood
from rexlib.model import Model
from rexlib.model.linear import LinearModel
from rexlib.solve import Solution, solve


@dataclass(frozen=True)
class Economies:
    """The arrays of `LinearModel`, and the solution's `transition`, with a draw axis first.

    `numbers` says which draws they are. `state` is the filtered mean of the variables in the last
    quarter. The roots are square roots of its covariance and of that of the shocks.
    """

    numbers: Ints
    parameters: Floats
    steady_state: Floats
    current: Floats
    lead: Floats
    lag: Floats
    impact: Floats
    transition: Floats
    state: Floats
    state_root: Floats
    shock_root: Floats

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, places: Any) -> "Economies":
        return Economies(*(getattr(self, field.name)[places] for field in fields(self)))

    def spread(self, count: int) -> "Economies":
        """At most `count` draws, evenly spaced."""
        return self.take(np.linspace(0, len(self) - 1, min(count, len(self))).round().astype(int))


def estimated_economies(likelihood: Likelihood, draws: Floats) -> Economies:
    """Each draw that has a solution. Raises the first draw's InputError if none has."""
    return solved_economies(likelihood, draws)[0]


def solved_economies(likelihood: Likelihood, draws: Floats) -> tuple[Economies, list[Solution]]:
    """The `estimated_economies`, and the solution of each."""
    rows, solutions, errors = [], [], []
    for number, theta in enumerate(draws):
        try:
            solution, (state, covariance) = (
                likelihood.solution(theta),
                likelihood.filtered_state(theta),
            )
        except InputError as error:
            errors.append(error)
            continue
        solutions.append(solution)
        rows.append(
            _row(
                number,
                likelihood.parameters(theta),
                solution.linear,
                solution.transition,
                state,
                covariance,
            )
        )
    if not rows:
        raise errors[0] if errors else InputError("there are no draws", where="draws")
    return _stack(rows), solutions


def unruled_economy(model: Model) -> Economies:
    """A model that has no policy rule, at its steady state. Its `transition` is NaN."""
    linear, n = model.linearise(), len(model.variables)
    return _stack(
        [_row(0, model.values, linear, np.full((n, n), np.nan), np.zeros(n), np.zeros((n, n)))]
    )


def calibrated_economy(model: Model, overrides: dict[str, float]) -> Economies:
    """The model at its calibration, starting from the steady state."""
    values = [overrides.get(*pair) for pair in zip(model.parameters, model.values, strict=True)]
    solution, n = solve(model.linearise(overrides)), len(model.variables)
    return _stack(
        [
            _row(
                0,
                np.array(values),
                solution.linear,
                solution.transition,
                np.zeros(n),
                np.zeros((n, n)),
            )
        ]
    )


def _row(
    number: int,
    parameters: Floats,
    linear: LinearModel,
    transition: Floats,
    state: Floats,
    covariance: Floats,
) -> tuple[Any, ...]:
    equations = (linear.steady_state, linear.current, linear.lead, linear.lag, linear.impact)
    uncertainty = (state, covariance, linear.shock_covariance)
    return (number, parameters, *equations, transition, *uncertainty)


def _stack(rows: list[tuple[Any, ...]]) -> Economies:
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    columns[-2:] = [square_root(covariance) for covariance in columns[-2:]]
    return Economies(*columns)
