"""Spreading kernels, which hold no GIL, over the cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import current_thread
from typing import TypeVar

from rexlib.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_PREFIX = "rex-worker"
_FEWEST_VARIABLES = 50  # A smaller model's calls are so short that threads only fight for the GIL.


def thread_count() -> int:
    """`REX_THREADS` where it is set, or else the number of cores this process may use."""
    given = os.environ.get("REX_THREADS", "").strip()
    if not given:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    if not given.isdecimal() or int(given) < 1:
        raise InputError(
            f"'{given}' is not a number of threads",
            where="REX_THREADS",
            mend="Give a whole number of at least 1, or unset it to use every core.",
        )
    return int(given)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` applied to each item, in order. A call from within `work` runs in its own thread."""
    todo = list(items)
    count = thread_count()
    if count == 1 or len(todo) < 2 or current_thread().name.startswith(_PREFIX):
        return [work(item) for item in todo]
    return list(_executor(count, os.getpid()).map(work, todo))


def for_each_draw(
    work: Callable[[Item], Result], draws: Iterable[Item], variables: int
) -> list[Result]:
    """`in_threads` for work in NumPy on a model of so many `variables`, where that pays."""
    return in_threads(work, draws) if variables >= _FEWEST_VARIABLES else list(map(work, draws))


@cache
def _executor(count: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(count, thread_name_prefix=_PREFIX)
