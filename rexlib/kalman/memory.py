"""How large a thread's pool of matrices must be, and whether the machine has room for it.

Each term bounds what one step of the hot path holds at once, on any route that the plan allows.
A kernel that comes to hold more needs its term raised here. The letters are those of system.py and
solve/quadratic.py.
"""

import ctypes
import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.matrix import LANES, make_pool
from rexlib.errors import InputError
from rexlib.kalman.plan import MOST_RECORDED, Plan
from rexlib.model.newton_kernel import MOST_STEPS

_PADDING = 2 * LANES
"""The most that a row is padded by."""

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Sizes(NamedTuple):
    """The numbers of variables, shocks, lagged and leading variables, and regimes.

    `unit_roots` is their number at the calibration if the start is diffuse, and otherwise None.
    """

    n: int
    k: int
    m: int
    f: int
    regimes: int
    unit_roots: int | None


def pool_size(sizes: Sizes, seen: np.ndarray, plan: Plan) -> int:
    """The most numbers that a gradient holds at once. `seen` marks the data that are there."""
    n, k, m, f, p = (size + _PADDING for size in (*sizes[:4], seen.shape[1]))
    q, given, quarters = m + p, m + k + f, len(seen) + _PADDING
    coefficients = (n + k + p) * (given + n)
    throughout = coefficients + (n + q) * (m + k) + 3 * f * m + k * k + p * p
    throughout += (2 * sizes.regimes + 5) * q * q + (2 * p + 4) * quarters
    solution = 3 * n * (given + n) + (2 * n + 3 * m + 3 * f) * given + 4 * (m + f) ** 2
    solution += coefficients + (n + 4 * q + 2 * k) * (m + k)
    filters = _start_size(sizes, seen) + _filter_size(m, seen, plan)
    steady_state = 15 * n * n + 64 * n
    return (MOST_STEPS + 1) * n + max(steady_state, throughout + max(solution, filters))


def _start_size(sizes: Sizes, seen: np.ndarray) -> int:
    q = sizes.m + seen.shape[1] + _PADDING
    if sizes.unit_roots is None:
        return 6 * q * q
    # The diffuse quarters are over once each series has been seen as often as there are roots.
    waiting = int((seen.cumsum(axis=0).min(axis=1) < sizes.unit_roots + 4).sum())
    quarters = min(len(seen), max(waiting, MOST_RECORDED // (q * q)))
    roots = sizes.unit_roots + 4
    return (24 + 2 * quarters) * q * q + 2 * roots * (roots + 4) * q


def _filter_size(m: int, seen: np.ndarray, plan: Plan) -> int:
    """Each segment's records, by either filter, and the most that one reverse pass adds."""
    q = m + seen.shape[1] + _PADDING
    recorded, reverse = 0, 48 * q * q + len(seen) * q
    for start, stop, period in plan.segments.tolist():
        pieces = math.ceil((stop - start) / plan.longest)
        ordinary = (pieces + 2 + (stop - start) * (plan.longest == len(seen))) * q * q
        if period:
            steps, p = (stop - start) // period, int(seen[start : start + period].sum())
            p, stacked = p + _PADDING, period > 1 or p < seen.shape[1]
            sums = 2 * (steps.bit_length() + steps.bit_count()) * m * m
            fixed = 5 * (m + p) ** 2 + 19 * m * m + sums + 3 * (steps + 1) * (m + p)
            fixed += stacked * ((period + 3) * (m + p) * (2 * m + p) + 3 * period * q * q)
            ordinary = max(ordinary, fixed)
            backwards = (16 + 16 * stacked) * max(m + p, q) ** 2 + 6 * steps * (m + p)
            backwards += 28 * m * m + sums
            reverse = max(reverse, backwards)
        recorded += ordinary
    return recorded + reverse + (plan.longest < len(seen)) * plan.longest * q * q


def reserve(size: int, variables: int, others: int) -> Floats:
    """A pool of `size` numbers, or an `InputError` if it cannot fit beside `others` like it."""
    needed, room = 8 * size, machine_memory()
    if (others + 1) * needed <= room:
        try:
            return make_pool(size)
        except MemoryError:
            limit = "this process may not have that much more"
    else:
        limit = f"this machine has {room / 1e9:.1f} GB"
    smaller = "Use a smaller model or a larger machine. Long leads and lags add variables."
    fewer = f"Set REX_THREADS to {others} or less, so that fewer threads run."
    raise InputError(
        f"the likelihood of {variables:,} variables needs {needed / 1e9:.1f} GB of memory for "
        f"each thread, and {limit}",
        mend=fewer if others else smaller,
    )


def machine_memory() -> float:
    """The bytes of memory that the machine has, or its container if that has less."""
    limits = [math.inf]
    if "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the total
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            limits.append(status[1])
    for path in map(Path, _GROUP_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text("ascii").strip()).isdecimal():
            limits.append(int(text))
    return min(limits)
