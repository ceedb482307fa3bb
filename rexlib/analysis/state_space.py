"""The smallest state that carries a solved model's observables."""

from dataclasses import dataclass

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.model import LinearModel

DIFFUSE_TOLERANCE = 1e-9
"""The least diffuse variance that is not rounding error; the start gives each unit root 1."""


@dataclass(frozen=True)
class Layout:
    """The state is the variables in `kept`, then the measurement error of each of `noisy`.

    With the errors in the state, observations are exact, and can be read one at a time even where
    the errors are correlated. `reading` takes the state to the observables.
    """

    kept: Ints
    noisy: Ints
    reading: Floats

    @classmethod
    def of(cls, linear: LinearModel, lagged: Ints, noisy: Ints) -> "Layout":
        observed = observed_rows(linear)
        kept = np.union1d(lagged, observed)
        reading = np.hstack([observed[:, None] == kept, np.arange(len(observed))[:, None] == noisy])
        return cls(kept, noisy, reading.astype(float))

    def join(self, variables: Floats, errors: Floats | None = None) -> Floats:
        """Matrices over the state, from ones over all variables and all measurement errors."""
        split, size = len(self.kept), len(self.kept) + len(self.noisy)
        joined = np.zeros((*variables.shape[:-2], size, size))
        joined[..., :split, :split] = variables[..., self.kept[:, None], self.kept]
        if errors is not None:
            joined[..., split:, split:] = errors[..., self.noisy[:, None], self.noisy]
        return joined


def observed_rows(linear: LinearModel) -> Ints:
    return np.array([linear.variables.index(name) for name in linear.observed], dtype=np.int64)


def used_columns(*matrices: Floats) -> Ints:
    """The columns that hold something other than zero in any of these matrices or stacks."""
    used = [matrix.any(axis=tuple(range(matrix.ndim - 1))) for matrix in matrices]
    return np.flatnonzero(np.any(used, axis=0))
