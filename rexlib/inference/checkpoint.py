"""Keeping a sampler's state on disk, so that a killed run goes on where it was."""

import hashlib
import time
from functools import cache
from pathlib import Path

import numpy as np

from rexlib.inference.sampler import Job, Sampler
from rexlib.pickles import keep, recall


class Checkpoint:
    """The file `sampler.checkpoint` in a folder. One from another job or version is ignored."""

    def __init__(self, folder: Path, job: Job) -> None:
        self._path = Path(folder) / "sampler.checkpoint"
        self._identity = _identity(job)
        self._due = 0.0

    def load(self) -> Sampler | None:
        return recall(self._path, self._identity)

    def save(self, sampler: Sampler) -> None:
        """Replace the file in one step, if the disk allows and saving stays a tenth of the time."""
        began = time.monotonic()
        if began < self._due:
            return
        keep(self._path, self._identity, sampler)
        self._due = began + 10 * (time.monotonic() - began)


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
