"""A model that has been read, ready to be linearised at any parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError, suggest
from rexlib.model.equation import Equation, Label
from rexlib.model.estimated import EstimatedParameter
from rexlib.model.estimation import EstimationOptions
from rexlib.model.linear import LinearModel
from rexlib.model.linearisation import linearise
from rexlib.model.meaning.specification import Specification
from rexlib.model.program import ModelPrograms


@dataclass(frozen=True, eq=False)
class Model:
    """The equations of a .mod file, with their calibration and priors.

    `variables` are the declared ones and then the auxiliary ones, which bring leads and lags down
    to one period, and `equations` has a row for each. `parameters` are the declared ones and then
    the estimated sizes and correlations, and `values` is their calibration. `sources` are the
    files read, the .mod file first. `notes` tell of what was skipped and cannot change the
    answer, and `warnings` of what could.

    The last three fields serve rex's own stages, and may change in any release.
    """

    variables: tuple[str, ...]
    declared_variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: tuple[str, ...]
    values: Floats
    observed: tuple[str, ...]
    estimated: tuple[EstimatedParameter, ...]
    loglinear: bool
    labels: Mapping[str, Label]
    equations: tuple[Equation, ...]
    sources: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    estimation: EstimationOptions | None
    programs: ModelPrograms
    specification: Specification

    def __repr__(self) -> str:
        return (
            f"<Model {self.sources[0].name}: {len(self.declared_variables)} variables, "
            f"{len(self.shocks)} shocks, {len(self.parameters)} parameters>"
        )

    def linearise(self, overrides: Mapping[str, float] | None = None) -> LinearModel:
        """The model around its steady state, at the calibration with these changes."""
        return linearise(self, self.parameter_vector(overrides))

    def parameter_vector(self, overrides: Mapping[str, float] | None = None) -> Floats:
        """A copy of `values` with these changes."""
        values = self.values.copy()
        for name, value in (overrides or {}).items():
            if name not in self.parameters:
                cause = f"'{name}' is not a parameter of {self.sources[0].name}"
                raise InputError(cause, mend=suggest(name, self.parameters))
            if not np.isfinite(value):
                raise InputError(f"'{name}' cannot be {value}", mend="Give a finite number.")
            values[self.parameters.index(name)] = value
        return values
