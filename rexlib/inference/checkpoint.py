"""Keeping a sampler's state on disk, so that a killed run goes on where it was."""

import hashlib
import os
import pickle
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from rexlib.inference.sampler import Job, Sampler


class Checkpoint:
    """The file `sampler.checkpoint` in a folder: a digest, and then the pickled sampler.

    The digest covers the job as well as the contents, so a file that is damaged, or that another
    job or version wrote, is never unpickled.
    """

    def __init__(self, folder: Path, job: Job) -> None:
        self._path = Path(folder) / "sampler.checkpoint"
        self._identity = _identity(job)
        self._due = 0.0

    def load(self) -> Sampler | None:
        try:
            content = self._path.read_bytes()
        except OSError:
            return None
        digest, state = content[:32], content[32:]
        return pickle.loads(state) if digest == self._digest(state) else None

    def save(self, sampler: Sampler) -> None:
        """Replace the file in one step, if the disk allows and saving stays a tenth of the time."""
        began = time.monotonic()
        if began < self._due:
            return
        state = pickle.dumps(sampler, protocol=pickle.HIGHEST_PROTOCOL)
        partial = self._path.with_suffix(f".{os.getpid()}.partial")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(self._digest(state) + state)
            partial.replace(self._path)
        except OSError:
            with suppress(OSError):
                partial.unlink()
        self._due = began + 10 * (time.monotonic() - began)

    def _digest(self, state: bytes) -> bytes:
        return hashlib.sha256(self._identity + state).digest()


def _identity(job: Job) -> bytes:
    """All that the draws depend on. The model and data are known by the density near the mode."""
    proposal, earlier = job.modes.proposal, job.modes.earlier
    probes = proposal.centres[0] + np.vstack([np.zeros(proposal.size), proposal.factors[0].T])
    arrays = [job.target.table, job.target.values(probes), proposal.centres, proposal.factors]
    arrays += [] if earlier is None else [earlier]
    text = f"{job.seed} {job.settings.model_dump_json(exclude={'max_seconds'})} {np.__version__}"
    return b"".join([_code(), text.encode(), *(array.tobytes() for array in arrays)])


@cache
def _code() -> bytes:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
