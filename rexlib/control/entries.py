"""Turning what was written for a vector or matrix into an array with a period axis."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rexlib.arrays import Floats
from rexlib.control.linalg import unit_diagonal
from rexlib.errors import InputError
from rexlib.formula import parse

Shape = tuple[int | None, ...]
"""The shape that is needed, with None for a size that the entries themselves decide."""


@dataclass(frozen=True)
class EntryReader:
    """Reads entries for `horizon` periods numbered from `first`. None forbids change in time."""

    horizon: int | None
    first: int
    dated: bool = True

    @property
    def timeless(self) -> "EntryReader":
        """The reader of what belongs to no one period."""
        return EntryReader(None, self.first, dated=False)

    @property
    def why_constant(self) -> str:
        endless = "an infinite horizon needs it to be the same in every period"
        return endless if self.dated else "it belongs to no one period"

    def read(self, key: str, given: Any, shape: Shape) -> Floats:
        """An array [period, *shape], with one period where nothing varies. None is zero."""
        if given is None:
            return np.zeros((1, *(size or 0 for size in shape)))
        array = self._by_period(key, listed(given), shape)
        return array[:1] if (array == array[0]).all() else array

    def constant(self, key: str, given: Any, shape: Shape) -> Floats:
        """An array that has no period axis."""
        return self.timeless.read(key, given, shape)[0]

    def semidefinite(self, key: str, given: Any, size: int) -> Floats:
        """Weights or covariances: symmetric matrices with no negative eigenvalue."""
        array = self.read(key, given, (size, size))
        scaled, _ = unit_diagonal(array)
        lopsided = np.abs(scaled - scaled.mT).max(axis=(1, 2)) > 1e-10
        if lopsided.any():
            cause = f"{key} is not symmetric {self.when(array, lopsided)}"
            raise fault(key, cause, "Make each entry equal to its mirror image in the diagonal.")
        values = np.linalg.eigvalsh(array)
        beyond_rounding = values[:, 0] < -1e-15 * values[:, -1]
        negative = beyond_rounding & (np.linalg.eigvalsh(scaled)[:, 0] < -1e-10)
        if negative.any():
            least = values[negative][0, 0]
            cause = f"{key} is not positive semidefinite {self.when(array, negative)}"
            mend = "Keep the diagonal at zero or above, and the other entries small beside it."
            raise fault(key, f"{cause}: it has the eigenvalue {least:.4g}", mend)
        return 0.5 * (array + array.mT)

    def when(self, array: Floats, faulty: ArrayLike) -> str:
        """Words for the first period at fault."""
        period = f"in period {self.first + int(np.argmax(faulty))}"
        return period if len(array) > 1 else f"{period}, as in every period"

    def _by_period(self, key: str, given: Any, shape: Shape) -> Floats:
        scalar = all(size in (1, None) for size in shape)
        depth = _depth(given)
        numbers = depth == 1 and set(shape) == {1} and len(given) == self.horizon
        if depth == len(shape) + 1 or numbers:
            return self._list_of_periods(key, given, shape)
        if depth == 0 and scalar:
            given = _nested(given, len(shape))
        return self._one(key, given, shape, None)

    def _list_of_periods(self, key: str, given: list[Any], shape: Shape) -> Floats:
        if self.horizon is None:
            mend = f"Give {_describe(shape)}."
            raise fault(key, f"{key} is a list by period, but {self.why_constant}", mend)
        if len(given) != self.horizon:
            cause = f"{key} lists {len(given)} period(s), and the horizon is {self.horizon}"
            raise fault(key, cause, f"Give {_describe(shape)}, or one for each period.")
        periods = []
        for index, item in enumerate(given):
            if _depth(item) == 0 and set(shape) == {1}:
                item = _nested(item, len(shape))
            periods.append(self._one(key, item, shape, self.first + index)[0])
            shape = periods[0].shape
        return np.stack(periods)

    def _one(self, key: str, given: Any, shape: Shape, period: int | None) -> Floats:
        """One vector or matrix: in that period, or else in each period if it has formulas."""
        when = " in every period" * self.dated if period is None else f" in period {period}"
        found = _shape(given)
        if not _fits(found, shape):
            has = "rows of different lengths" if found is None else _describe(found)
            mend = "Write a matrix as a list of rows, such as [[1.0], [2.0]] for 2 by 1."
            if len(shape) == 1:
                mend = "Write it as one flat list, such as [1.0, 2.0] for two entries."
            raise fault(key, f"{key} needs {_describe(shape)}{when}, and has {has}", mend)
        cells = np.array(given, dtype=object)
        values = [self._cell(key, cell, period, when) for cell in cells.flat]
        return np.stack(np.broadcast_arrays(*values), axis=-1).reshape(-1, *cells.shape)

    def _cell(self, key: str, cell: Any, period: int | None, when: str) -> Floats:
        if isinstance(cell, str):
            return self._formula(key, cell, period)
        if isinstance(cell, bool) or not isinstance(cell, int | float) or not abs(cell) < 1e100:
            mend = 'Give a finite number, or a formula in t such as "1 + 1/t".'
            raise fault(key, f"{key} has the entry {cell!r}{when}", mend)
        return np.array([float(cell)])

    def _formula(self, key: str, text: str, period: int | None) -> Floats:
        formula = parse(text, where=f"control.{key}")
        if "t" in formula.names and self.horizon is None:
            raise fault(key, f"{key} depends on t, but {self.why_constant}", "Leave t out of it.")
        periods = [period] if period is not None else self.first + np.arange(self.horizon or 1)
        times = np.array(periods, dtype=float)
        try:
            return np.broadcast_to(formula.evaluate({"t": times, "pi": math.pi}), times.shape)
        except InputError as error:
            for time in times if "t" in formula.names else ():
                try:
                    formula.evaluate({"t": time, "pi": math.pi})
                except InputError:
                    error.cause = f"in period {time:.0f} of {key}, {error.cause}"
                    break
            raise


def fault(key: str, cause: str, mend: str) -> InputError:
    """An error in one key of [control]."""
    return InputError(cause, where=f"control.{key}", mend=mend)


def listed(given: Any) -> Any:
    """Arrays and tuples, however nested, as lists."""
    if hasattr(given, "tolist"):
        return given.tolist()
    return [listed(item) for item in given] if isinstance(given, list | tuple) else given


def rows_in(given: Any) -> int:
    """How many rows a matrix has, whether it is written once or by period."""
    given = listed(given)
    depth = _depth(given)
    return 1 if depth < 2 else len(given if depth == 2 else given[0])


def _nested(entry: Any, depth: int) -> Any:
    return _nested([entry], depth - 1) if depth else entry


def _depth(given: Any) -> int:
    if not isinstance(given, list):
        return 0
    return 1 + (_depth(given[0]) if given else 0)


def _shape(given: Any) -> tuple[int, ...] | None:
    """None where the lists are ragged."""
    if not isinstance(given, list):
        return ()
    inner = {_shape(item) for item in given} or {()}
    shape = inner.pop()
    return None if inner or shape is None else (len(given), *shape)


def _fits(found: tuple[int, ...] | None, shape: Shape) -> bool:
    if found is None or len(found) != len(shape) or 0 in found:
        return False
    return all(size in (None, has) for size, has in zip(shape, found, strict=True))


def _describe(shape: Shape) -> str:
    if not shape:
        return "one number"
    if len(shape) == 1:
        return f"a list of {shape[0]} number{'' if shape[0] == 1 else 's'}"
    if shape[0] is None:
        return f"a matrix with {shape[1]} column{'' if shape[1] == 1 else 's'}"
    if shape[1] is None:
        return f"a matrix with {shape[0]} row{'' if shape[0] == 1 else 's'}"
    return f"a {' by '.join(map(str, shape))} matrix"
