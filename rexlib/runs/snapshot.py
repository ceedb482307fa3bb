"""The little of a run that a later one needs, to start from it and to say what changed."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rexlib.runs.draft import parquet
from rexlib.runs.estimates import Tables, estimates, observations
from rexlib.runs.run import Run, read_table

FOLDER = "rex-earlier"
_START_DRAWS = 500


@dataclass(frozen=True)
class Snapshot:
    """`inputs` are the hashes of the run's input files. `draws`, if any, are for a warm start."""

    run_id: str
    inputs: Mapping[str, str]
    observations: pd.DataFrame
    estimates: pd.DataFrame
    draws: pd.DataFrame | None = None

    @classmethod
    def of(cls, tables: Tables, manifest: Mapping[str, Any]) -> "Snapshot":
        """The snapshot of a run, published or not."""
        inputs = manifest.get("inputs", {})
        own = {name: digest for name, digest in inputs.items() if not name.startswith("rex-")}
        return cls(
            manifest.get("run_id", ""), own, observations(tables), estimates(tables, manifest)
        )

    @classmethod
    def to_start_from(cls, run: Run) -> "Snapshot":
        """A run's snapshot, with draws from its posterior if that converged."""
        snapshot = cls.of(run.tables, run.manifest)
        if not run.manifest.get("estimation", {}).get("converged"):
            return snapshot
        from rexlib.inference.draws import resample

        table = run.table("posterior")
        weights = table.pop("weight").to_numpy() if "weight" in table else np.ones(len(table))
        rows = resample(weights, min(_START_DRAWS, len(table)), np.random.default_rng(0))
        return replace(snapshot, draws=table.iloc[rows].reset_index(drop=True))

    @property
    def files(self) -> dict[str, bytes]:
        """What the later run keeps among its inputs, so that it can be repeated exactly."""
        tables = {name: held for name, held in vars(self).items() if isinstance(held, pd.DataFrame)}
        record = json.dumps({"run_id": self.run_id, "inputs": self.inputs}, indent=2) + "\n"
        return {
            f"{FOLDER}/run.json": record.encode(),
            **{f"{FOLDER}/{name}.parquet": parquet(table) for name, table in tables.items()},
        }

    @classmethod
    def read(cls, inputs: Path) -> "Snapshot | None":
        """The snapshot whose `files` were written in `inputs`, if there is one."""
        record = inputs / FOLDER / "run.json"
        if not record.is_file():
            return None
        tables = {path.stem: read_table(path) for path in record.parent.glob("*.parquet")}
        return cls(**json.loads(record.read_bytes()), **tables)
