"""Results of stages, kept by the content of their inputs and the version of the code."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from rexlib.pickles import keep, recall
from rexlib.runs.environment import environment, numerical_environment
from rexlib.runs.fingerprint import fingerprint

_MOST_BYTES = 2 * 2**30
_ABANDONED_SECONDS = 30 * 24 * 3600


def stage_key(stage: str, *inputs: Any) -> str:
    """The name of a stage's result for these inputs, with this code on this machine."""
    return f"{stage}-{fingerprint(numerical_environment(environment()), *inputs)[:32]}"


@dataclass(frozen=True)
class StageCache:
    """A folder with a file for each result.

    The cache only ever saves time. What is damaged reads as absent, and what cannot be written is
    not kept. Past `most_bytes`, the results that were used longest ago go.
    """

    folder: Path
    most_bytes: int = _MOST_BYTES

    def load(self, key: str) -> Any | None:
        """The result kept under `key`, or None."""
        path = self.folder / f"{key}.result"
        value = recall(path, key.encode())
        if value is not None:
            with suppress(OSError):
                path.touch()
        return value

    def save(self, key: str, value: Any) -> None:
        """Keep a result, and drop the checkpoint that led to it."""
        if keep(self.folder / f"{key}.result", key.encode(), value):
            _remove(self.checkpoint(key))

    def checkpoint(self, key: str) -> Path:
        """The folder in which the work for `key` may keep its state until it is done."""
        return self.folder / f"{key}.checkpoint"

    @contextmanager
    def claim(self, key: str, waiting: Callable[[], None]) -> Iterator[None]:
        """Be the only process at work on `key`. `waiting` is called while another is."""
        lock = FileLock(self.folder / f"{key}.lock", timeout=1)
        while not lock.is_locked:
            try:
                lock.acquire()
            except Timeout:
                waiting()
            except OSError:
                break
        try:
            yield
        finally:
            lock.release()

    def prune(self) -> None:
        """Bring the results within their limit, and remove what killed runs left long ago."""
        with suppress(OSError):
            entries = [(path.stat(), path) for path in self.folder.iterdir()]
            held = 0
            for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
                if path.suffix == ".result":
                    held += status.st_size
                    if held > self.most_bytes:
                        _remove(path)
                elif time.time() - status.st_mtime > _ABANDONED_SECONDS:
                    _remove(path)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
