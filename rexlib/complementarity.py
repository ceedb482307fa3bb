"""Bounds that everyone foresees, as a linear complementarity problem (Holden 2016).

q is a bounded variable's distance from its bound in each quarter to come, were there no bound.
Column s of M is its response to a shock that is announced for quarter s, in the equation that gives
way. A path meets the bound if its shocks y solve

    y ≥ 0        q + M y ≥ 0        y' (q + M y) = 0

With several bounds, entry `quarter * bounds + bound` belongs to each. A model's M need not be a
P-matrix, so there may be no solution, or several.
"""

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.kernel import inner, kernel

TOLERANCE = 1e-10
"""A distance from the bound counts as none below this share of the largest in q."""

# A failed search costs far more than one that succeeds, so these limit it: the block pivots and
# then the single ones that may pass with no gain, and the quarters within which a spell must end.
_BLOCK_PIVOTS = 3
_SINGLE_PIVOTS = 12
_LONGEST_SPELL = 40
_MOST_NODES = 200


def solve_complementarity(
    M: Floats, q: Floats, bounds: int = 1, guess: Floats | None = None
) -> tuple[Floats, np.ndarray]:
    """(y, found) for M by [matrix, row, column] and q by [matrix, problem, row].

    A `guess` that solves its problem is kept. Otherwise the search starts from the path with no
    bound, and moves the quarters that break a condition on or off the bound. If that cycles, it
    takes the single spell at the bound that ends first. y is zero where none was `found`.

    M may have more rows and columns than q, which are not read. It is copied unless `M.mT` is
    contiguous.
    """
    y = np.zeros(q.shape) if guess is None else np.array(guess, order="C")
    return y, _run(M, q, bounds, y, counting=False) > 0


def has_other_solutions(M: Floats, q: Floats, y: Floats, bounds: int = 1) -> np.ndarray:
    """Whether, for each problem, some single spell at the bound is a solution other than y."""
    return _run(M, q, bounds, np.array(y, order="C"), counting=True) > 0


def search_all_spells(M: Floats, q: Floats) -> Floats | None:
    """A solution of one problem by mixed-integer programming, or None if the search finds none.

    It maximises a subject to `0 ≤ v ≤ z` and `0 ≤ a q + M v ≤ 1 - z`, with z binary and q and the
    columns of M scaled to one. Then y = v / a, and a = 0 proves that there is no solution.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    n, size, widths = len(q), abs(q).max() or 1.0, abs(M).max(axis=0) + 1e-300
    unit, zero = np.eye(n), np.zeros((n, n))
    slack = np.hstack([q[:, None] / size, M / widths, zero])
    on = np.hstack([zero[:, :1], zero, unit])
    found = milp(
        -np.eye(2 * n + 1)[0],
        integrality=on.sum(axis=0),
        bounds=Bounds(0.0, 1.0),
        constraints=[
            LinearConstraint(slack, lb=0.0),
            LinearConstraint(slack + on, ub=1.0),
            LinearConstraint(np.hstack([zero[:, :1], unit, -unit]), ub=0.0),
        ],
        options={"node_limit": _MOST_NODES},
    )
    if found.x is None or found.x[0] < 1e-5:
        return None
    y, binding = np.zeros(n), found.x[n + 1 :] > 0.5
    y[binding] = np.linalg.lstsq(M[np.ix_(binding, binding)], -q[binding])[0]
    gap, allowed = q + M @ y, 1e-8 * size
    solves = min(gap.min(), (y * widths).min()) > -allowed and (gap[binding] < allowed).all()
    return y if solves else None


def _run(M: Floats, q: Floats, bounds: int, y: Floats, *, counting: bool) -> Ints:
    n, found = q.shape[-1], np.zeros(q.shape[:2], np.int64)
    columns, distances = (np.require(array, float, ["C", "W"]) for array in (M.mT, q))
    work, marks = np.empty((n + 2, n + 1)), np.empty((2, n), np.int64)
    _each(columns, distances, bounds, counting, y, found, work, marks)
    return found


@kernel
def _each(
    columns: Floats, q: Floats, bounds: int, counting: bool,
    y: Floats, found: Ints, work: Floats, marks: Ints,
) -> None:  # fmt: skip
    """Row s of C is column s of M. The last rows of `work` hold a trial's y and its q + M y.

    `marks[0]` says which entries bind in the trial, and `marks[1]` lists them.
    """
    n = q.shape[2]
    for matrix in range(len(q)):
        C = columns[matrix]
        for problem in range(q.shape[1]):
            own, answer, small = q[matrix, problem], y[matrix, problem], 0.0
            for i in range(n):
                small = max(small, TOLERANCE * abs(own[i]))
            if counting:
                found[matrix, problem] = _spells(C, own, bounds, small, True, answer, work, marks)
            elif _solves(C, own, answer, small, work[n + 1]):
                found[matrix, problem] = 1
            else:
                solved = _pivot(C, own, small, work, marks) or _spells(
                    C, own, bounds, small, False, answer, work, marks
                )
                found[matrix, problem] = solved
                for i in range(n):
                    answer[i] = work[n, i] if solved else 0.0


@inner
def _solves(C: Floats, q: Floats, y: Floats, small: float, gap: Floats) -> bool:
    """Whether y is a solution. Leaves q + M y in `gap`."""
    n = len(q)
    for i in range(n):
        gap[i] = q[i]
    for j in range(n):
        if y[j] != 0.0:
            for i in range(n):
                gap[i] += C[j, i] * y[j]
    solves = True
    for i in range(n):
        solves &= gap[i] >= -small and y[i] >= 0.0 and (y[i] == 0.0 or gap[i] <= 1e3 * small)
    return solves


@inner
def _trial(C: Floats, q: Floats, work: Floats, marks: Ints) -> bool:
    """The y that puts the marked entries on the bound. False if their block of M is singular."""
    n, size = len(q), 0
    y, places = work[n], marks[1]
    for i in range(n):
        y[i] = 0.0
        if marks[0, i]:
            places[size] = i
            size += 1
    for i in range(size):
        for j in range(size):
            work[i, j] = C[places[j], places[i]]
        work[i, size] = -q[places[i]]
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(work[i, k]) > abs(work[best, k]):
                best = i
        if not abs(work[best, k]) > 1e-13 * abs(C[places[k], places[k]]):
            return False
        for j in range(k, size + 1):
            work[best, j], work[k, j] = work[k, j], work[best, j]
        for i in range(k + 1, size):
            factor = work[i, k] / work[k, k]
            for j in range(k + 1, size + 1):
                work[i, j] -= factor * work[k, j]
    for k in range(size - 1, -1, -1):
        total = work[k, size]
        for j in range(k + 1, size):
            total -= work[k, j] * y[places[j]]
        y[places[k]] = total / work[k, k]
    return True


@inner
def _pivot(C: Floats, q: Floats, small: float, work: Floats, marks: Ints) -> bool:
    """Block principal pivoting, with single pivots while the count of faults does not fall."""
    n = len(q)
    y, gap, fewest, chances = work[n], work[n + 1], n + 1, _BLOCK_PIVOTS
    for i in range(n):
        marks[0, i] = 0
    for _ in range(n + 10):
        if chances < -_SINGLE_PIVOTS or not _trial(C, q, work, marks):
            return False
        if _solves(C, q, y, small, gap):
            return True
        faults = 0
        for i in range(n):
            if y[i] < 0.0 if marks[0, i] else gap[i] < -small:
                marks[1, faults] = i
                faults += 1
        chances = _BLOCK_PIVOTS if faults < fewest else chances - 1
        fewest = min(fewest, faults)
        for k in range(faults if chances >= 0 else min(faults, 1)):
            marks[0, marks[1, k]] = 1 - marks[0, marks[1, k]]
    return False


@inner
def _spells(
    C: Floats, q: Floats, bounds: int, small: float, other: bool,
    known: Floats, work: Floats, marks: Ints,
) -> bool:  # fmt: skip
    """Find the single spell that is a solution and ends soonest, or of several the longest.

    If `other`, any will do that differs from `known`, and ends before the last quarter. If not, the
    spell must begin by the quarter after the first that breaks the bound.
    """
    n = len(q)
    y, gap, latest, start = work[n], work[n + 1], n, -1
    for i in range(n - 1, -1, -1):
        if q[i] < -small and not other:
            latest = i + bounds
    end = min(n - bounds * other, _LONGEST_SPELL * bounds)
    for first in range(min(latest + 1, end)):
        longest = (end - first + bounds - 1) // bounds
        for k in range(longest):
            if _lengthen(C, q, first, bounds, k, longest, work) and _solves(C, q, y, small, gap):
                if not other:
                    start, end = first, first + k * bounds
                    break
                for i in range(n):
                    if abs((y[i] - known[i]) * C[i, i]) > 1e4 * small:
                        return True
    for i in range(n):
        marks[0, i] = start <= i <= end and (i - start) % bounds == 0
    return start >= 0 and _trial(C, q, work, marks)


@inner
def _lengthen(
    C: Floats, q: Floats, first: int, bounds: int, k: int, longest: int, work: Floats
) -> bool:
    """The y of the spell of k + 1 quarters from `first`. False if it is negative, or not unique.

    `work` holds the triangular equations of the spell one quarter shorter, with the columns of the
    `longest`. The new equation is eliminated against each in turn, by pairwise pivoting.
    """
    y, new = work[len(q)], work[k]
    for j in range(longest):
        new[j] = C[first + j * bounds, first + k * bounds]
    new[longest] = -q[first + k * bounds]
    for i in range(k):
        upper, lower = work[i, i : longest + 1], new[i : longest + 1]
        if abs(lower[0]) > abs(upper[0]):
            for j in range(len(upper)):
                upper[j], lower[j] = lower[j], upper[j]
        if lower[0] != 0.0:
            factor = lower[0] / upper[0]
            for j in range(len(upper)):
                lower[j] -= factor * upper[j]
    for i in range(len(q)):
        y[i] = 0.0
    for i in range(k, -1, -1):
        place, total = first + i * bounds, work[i, longest]
        for j in range(i + 1, k + 1):
            total -= work[i, j] * y[first + j * bounds]
        y[place] = total / work[i, i]
        if not (abs(work[i, i]) > 1e-13 * abs(C[place, place]) and y[place] >= 0.0):
            return False
    return True
