"""Everything that a file says about a model, at one of its commands."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rexlib.model.estimated import EstimatedParameter
from rexlib.model.estimation import EstimationOptions
from rexlib.model.meaning.calibration import Number
from rexlib.model.meaning.shocks import Moments
from rexlib.model.meaning.structure import Structure


@dataclass(frozen=True)
class Specification:
    """`values` are those of the parameters, and `levels` what initval gave variables and shocks.

    `origins` names the parameters from which each was computed. `checked` is false where the
    file asks that its closed-form steady state be taken on trust.
    """

    path: Path
    structure: Structure
    values: Mapping[str, Number]
    levels: Mapping[str, Number]
    origins: Mapping[str, frozenset[str]]
    moments: Moments
    observed: tuple[str, ...]
    estimated: tuple[EstimatedParameter, ...]
    estimation: EstimationOptions | None
    loglinear: bool
    checked: bool
    sources: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
