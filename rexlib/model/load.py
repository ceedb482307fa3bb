"""From a .mod file to a `Model`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from rexlib.errors import InputError, suggest
from rexlib.model.amendments import Amendments, amended
from rexlib.model.assembly.assemble import assemble
from rexlib.model.meaning.reading import read_specification
from rexlib.model.model import Model
from rexlib.model.syntax.record import Reader, Record, from_disk

_PURPOSES = ("estimation", "solution")


def load_model(
    path: Path | str,
    *,
    defines: Mapping[str, object] | None = None,
    purpose: Literal["estimation", "solution"] = "estimation",
    amendments: Amendments | None = None,
    read: Reader = from_disk,
) -> Model:
    """Read a file in Dynare's language.

    For "estimation" the model is as it stands at the first estimation command. For "solution" it
    is as it stands at the first stoch_simul or estimation, in levels, with nothing observed or
    estimated. `defines` sets macro variables as -D does: a string is read as a macro expression.
    `read` gives the bytes of each file that is needed, or None if there is no such file.
    """
    if purpose not in _PURPOSES:
        raise InputError(f"there is no purpose '{purpose}'", mend=suggest(purpose, _PURPOSES))
    estimating = purpose == "estimation"
    specification = read_specification(
        Path(path), defines or {}, Record(read), estimating=estimating
    )
    return assemble(amended(specification, amendments) if amendments else specification)


def amend(model: Model, amendments: Amendments) -> Model:
    """The model with these changes, made without reading its files again."""
    return assemble(amended(model.specification, amendments))
