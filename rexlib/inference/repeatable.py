"""What makes the same seed give the same draws, wherever and in whatever order work is done."""

import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

import numpy as np
from threadpoolctl import threadpool_limits

from rexlib.errors import InputError


def generator(seed: int, purpose: str, *counters: int) -> np.random.Generator:
    """A stream of random numbers of its own for each purpose and counter."""
    if seed < 0:
        raise InputError(f"the seed {seed} is negative", mend="Give a whole number from 0 up.")
    key = (zlib.crc32(purpose.encode()), *counters)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class _BlasLimit:
    """One limit for the whole process, lifted when the last thread that needs it is done."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limit.enter_context(threadpool_limits(1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.close()


one_blas_thread = _BlasLimit()
"""Holds BLAS to one thread, since its rounding depends on how it splits a product."""
