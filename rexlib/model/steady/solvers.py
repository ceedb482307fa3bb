"""Ways to solve F(x) = 0 that survive singular Jacobians and steps out of F's domain."""

from collections.abc import Callable, Iterator
from graphlib import TopologicalSorter

import numpy as np

from rexlib.arrays import Floats, Ints

System = Callable[[Floats], tuple[Floats, Floats]]
"""Gives F(x) and its Jacobian."""


def newton_step(residual: Floats, jacobian: Floats, x: Floats) -> tuple[Floats, int]:
    """The shortest step that zeroes the linearised residual, and the rank of the Jacobian."""
    from scipy.linalg import lstsq

    units = np.maximum(np.abs(x), 1.0)
    scaled = jacobian * units
    weights = 1 / np.maximum(np.abs(scaled).max(axis=1), 1e-3)
    step, _, rank, _ = lstsq(
        scaled * weights[:, None], -residual * weights, cond=1e-12, lapack_driver="gelsy"
    )
    return step * units, rank


def is_solved(system: System, x: Floats) -> bool:
    """Whether the residual is negligible, and not merely because x is running off to infinity."""
    residual, jacobian = system(x)
    if not _finite(residual, jacobian):
        return bool(np.all(np.abs(residual) < 1e-12))
    if np.any(np.abs(residual) > 1e-9 * np.maximum(1, 1e-3 * np.abs(jacobian) @ np.abs(x))):
        return False
    if not residual.any():
        return True
    if np.any((residual != 0) & (np.abs(residual) > 1e-3 * np.abs(jacobian).max(axis=1) + 1e-13)):
        return False
    return bool(np.all(np.abs(newton_step(residual, jacobian, x)[0]) < 1e-4 * (1 + np.abs(x))))


def _finite(residual: Floats, jacobian: Floats) -> bool:
    return bool(np.abs(residual).max() < 1e150 and np.abs(jacobian).max() < 1e150)


def newton(system: System, x: Floats) -> Floats:
    """Newton's method, halving each step until the residual falls."""
    residual, jacobian = system(x)
    for _ in range(100):
        if not _finite(residual, jacobian) or not residual.any():
            break
        step = newton_step(residual, jacobian, x)[0]
        if np.all(np.abs(step) <= 1e-15 * (1 + np.abs(x))):
            break
        for length in 0.5 ** np.arange(25):
            trial = system(x + length * step)
            if _finite(*trial) and trial[0] @ trial[0] < residual @ residual:
                break
        else:
            break
        x, (residual, jacobian) = x + length * step, trial
    return x


def levenberg_marquardt(system: System, x: Floats) -> Floats:
    """Least squares with adaptive damping, which goes on where Newton's direction is useless."""
    residual, jacobian = system(x)
    if not _finite(residual, jacobian):
        return x
    damping = 1e-3
    for _ in range(300 if len(x) < 200 else 60):
        units = np.maximum(np.abs(x), 1.0)
        scaled = jacobian * units
        normal = scaled.T @ scaled
        ridge = damping * np.linalg.norm(residual) + 1e-15 * np.diag(normal) + 1e-300
        step = -units * np.linalg.solve(normal + np.diag(ridge), scaled.T @ residual)
        trial = system(x + step)
        if _finite(*trial) and trial[0] @ trial[0] < residual @ residual:
            x, (residual, jacobian), damping = x + step, trial, damping / 4
        else:
            damping *= 5
        if damping > 1e12 or np.abs(residual).max() < 1e-10:
            break
    return newton(system, x)


def homotopy(system: System, x: Floats) -> Floats:
    """Follows the solution of F(x) = (1 - t) F(start) as t goes from 0 to 1."""
    initial, reached, stride = system(x)[0], 0.0, 0.1
    for _ in range(100 if len(x) < 200 else 20):
        target = min(reached + stride, 1.0)
        trial = _corrected(system, x, (1 - target) * initial)
        if trial is None:
            stride /= 3
        else:
            x, reached, stride = trial, target, 2 * stride
        if reached == 1 or stride < 1e-6:
            break
    return newton(system, x)


def _corrected(system: System, x: Floats, goal: Floats) -> Floats | None:
    """The solution of F(x) = goal, if a few full Newton steps reach it."""
    for _ in range(6):
        residual, jacobian = system(x)
        if not _finite(residual - goal, jacobian):
            return None
        step = newton_step(residual - goal, jacobian, x)[0]
        x = x + step
        if np.all(np.abs(step) < 1e-6 * (1 + np.abs(x))):
            return x
    return None


def restarts(x: Floats) -> Iterator[Floats]:
    """Other places to start from, the same in every run: first with zeros replaced."""
    if not x.all():
        yield from (np.where(x == 0, level, x) for level in (1.0, 0.5, 0.1))
    generator = np.random.default_rng(0)
    for spread in (0.1, 0.3, 0.5, 1.0, 1.0):
        yield np.where(x == 0, 0.5, x) * np.exp(spread * generator.standard_normal(len(x)))


def blocks(entries: Ints, size: int) -> list[tuple[Ints, Ints]]:
    """The smallest sets of (rows, columns) that can be solved one after another."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

    rows, columns = entries.astype(np.int32).T
    pattern = csr_array((np.ones(len(entries)), (rows, columns)), shape=(size, size))
    row_of = maximum_bipartite_matching(pattern, perm_type="row")
    row_of[row_of < 0] = np.setdiff1d(np.arange(size), row_of)
    needs = pattern[row_of]
    count, block_of = connected_components(needs, connection="strong")
    earlier: dict[int, set[int]] = {block: set() for block in range(count)}
    for column, other in zip(*needs.nonzero(), strict=True):
        earlier[block_of[column]] |= {block_of[other]} - {block_of[column]}
    members = (np.flatnonzero(block_of == b) for b in TopologicalSorter(earlier).static_order())
    return [(row_of[member], member) for member in members]


def restricted(system: System, x: Floats, rows: Ints, columns: Ints) -> System:
    """Some equations as a system in some variables, with the others held at `x`."""

    def part(values: Floats) -> tuple[Floats, Floats]:
        whole = x.copy()
        whole[columns] = values
        residual, jacobian = system(whole)
        return residual[rows], jacobian[np.ix_(rows, columns)]

    return part
