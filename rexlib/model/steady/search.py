"""The search for a numerical steady state: cheap methods first, then ever more patient ones."""

from dataclasses import dataclass

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.model.steady import solvers
from rexlib.model.steady.solvers import System


@dataclass(frozen=True)
class Search:
    """The solution, or else the best point. `restarted` means that the given start led nowhere."""

    point: Floats
    solved: bool
    restarted: bool = False


def search(system: System, start: Floats, entries: Ints) -> Search:
    """Solve a system whose Jacobian has the pattern `entries`."""
    with np.errstate(all="ignore"):
        best = solvers.newton(system, start)
        if solvers.is_solved(system, best):
            return Search(best, True)
        for attempt in (
            lambda: _by_blocks(system, start, entries, restart=False),
            lambda: _from(system, start),
            lambda: _by_blocks(system, start, entries, restart=True),
            lambda: _with_restarts(system, start),
        ):
            if (result := attempt()).solved:
                return result
            best = min(best, result.point, key=lambda x: _distance(system, x))
        return Search(best, False)


def _distance(system: System, x: Floats) -> tuple[int, float]:
    """How far a point is from a solution: its equations without a value, then its residual."""
    residual = system(x)[0]
    finite = np.isfinite(residual)
    return int(np.sum(~finite)), float(np.linalg.norm(residual[finite]))


def _from(system: System, start: Floats) -> Search:
    points = []
    for method in (solvers.newton, solvers.levenberg_marquardt, solvers.homotopy):
        points.append(method(system, start))
        if solvers.is_solved(system, points[-1]):
            return Search(points[-1], True)
    return Search(min(points, key=lambda x: _distance(system, x)), False)


def _with_restarts(system: System, start: Floats) -> Search:
    if len(start) < 200:
        for other in solvers.restarts(start):
            if (result := _from(system, other)).solved:
                return Search(result.point, True, restarted=True)
    return Search(start, False)


def _by_blocks(system: System, start: Floats, entries: Ints, *, restart: bool) -> Search:
    x, restarted = start.copy(), False
    for rows, columns in solvers.blocks(entries, len(x)):
        part = solvers.restricted(system, x, rows, columns)
        result = _from(part, x[columns])
        if restart and not result.solved and (again := _with_restarts(part, x[columns])).solved:
            result, restarted = again, restarted or len(rows) > 1
        x[columns] = result.point
        if not result.solved:
            break
    x = solvers.newton(system, x)
    return Search(x, solvers.is_solved(system, x), restarted)
