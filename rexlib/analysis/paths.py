"""Paths of a solved model: from given inputs, and at random."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.kernel import kernel
from rexlib.kalman import ShockScale
from rexlib.kalman.scales import Regimes
from rexlib.kalman.state_space import observed_rows, used_columns
from rexlib.solve import Solution
from rexlib.solve.linalg import square_root


class Paths(NamedTuple):
    """By [path, quarter, name]: each variable's deviation, each shock, each measurement error."""

    states: Floats
    shocks: Floats
    errors: Floats


def propagate(solution: Solution, inputs: Floats) -> Floats:
    """x by [path, quarter, variable], with `x[t] = A x[t-1] + inputs[t]` and `x[0] = inputs[0]`."""
    lagged = used_columns(solution.transition)
    paths = np.array(inputs, order="C")
    _fill_paths(lagged, np.ascontiguousarray(solution.transition[:, lagged].T), paths)
    return paths


@kernel
def _fill_paths(lagged: Ints, columns: Floats, paths: Floats) -> None:
    """Turn each path of inputs e into the x with `x[t] = A x[t-1] + e[t]`.

    Row i of `columns` is column `lagged[i]` of A, whose other columns are zero.
    """
    for k in range(len(paths)):
        for t in range(1, paths.shape[1]):
            for i in range(len(lagged)):
                earlier = paths[k, t - 1, lagged[i]]
                for j in range(paths.shape[2]):
                    paths[k, t, j] += columns[i, j] * earlier


def simulate(
    solution: Solution,
    covariance: Floats,
    shape: tuple[int, int],
    rng: np.random.Generator,
    scales: Sequence[ShockScale] = (),
) -> Paths:
    """`shape` is (paths, quarters). The state before the first quarter has this `covariance`."""
    linear, lagged = solution.linear, used_columns(solution.transition)
    before = draw_normal(covariance[np.ix_(lagged, lagged)], shape[:1], rng)
    shocks, regimes = np.empty((*shape, len(linear.shocks))), Regimes.of(scales, shape[1])
    for regime, own in enumerate(regimes.covariances(linear)):
        quarters = np.flatnonzero(regimes.of_quarter == regime)
        shocks[:, quarters] = draw_normal(own, (shape[0], len(quarters)), rng)
    inputs = shocks @ solution.impact.T
    inputs[:, 0] += before @ solution.transition[:, lagged].T
    errors = draw_normal(linear.measurement_covariance, shape, rng)
    return Paths(propagate(solution, inputs), shocks, errors)


def readings(solution: Solution, paths: Paths) -> Floats:
    """The observables along these paths, less their mean and trend."""
    return paths.states[..., observed_rows(solution.linear)] + paths.errors


def draw_normal(covariance: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    normals = rng.standard_normal((*shape, len(covariance)))
    return normals @ square_root(covariance).T if covariance.any() else np.zeros_like(normals)
