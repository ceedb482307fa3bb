"""Results of stages, kept by the content of their inputs and the version of the code."""

import hashlib
import os
import pickle
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from rexlib.runs.environment import environment, numerical_environment
from rexlib.runs.fingerprint import fingerprint

_MOST_BYTES = 2 * 2**30
_ABANDONED_SECONDS = 30 * 24 * 3600
_DIGEST_SIZE = hashlib.sha256().digest_size


def stage_key(stage: str, *inputs: Any) -> str:
    """The name of a stage's result for these inputs, with this code on this machine."""
    return f"{stage}-{fingerprint(numerical_environment(environment()), *inputs)[:32]}"


@dataclass(frozen=True)
class StageCache:
    """A folder with a file for each result: a digest, and then the pickled value.

    The cache only ever saves time. What is damaged reads as absent, and what cannot be written is
    not kept. Past `most_bytes`, the results that were used longest ago go.
    """

    folder: Path
    most_bytes: int = _MOST_BYTES

    def load(self, key: str) -> Any | None:
        """The result kept under `key`, or None."""
        path = self.folder / f"{key}.result"
        try:
            content = path.read_bytes()
        except OSError:
            return None
        digest, body = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        if digest != _digest(key, body):
            return None
        with suppress(OSError):
            path.touch()
        try:
            return pickle.loads(body)
        except Exception:  # whole, but written with another version of a library
            return None

    def save(self, key: str, value: Any) -> None:
        """Keep a result, and drop the checkpoint that led to it."""
        body = pickle.dumps(value, protocol=pickle.HIGHEST_PROTOCOL)
        partial = self.folder / f"{key}.{os.getpid()}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_digest(key, body) + body)
            partial.replace(self.folder / f"{key}.result")
        except OSError:
            _remove(partial)
        else:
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


def _digest(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
