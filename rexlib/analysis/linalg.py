"""The matrix equations and factorisations that the analysis shares."""

import numpy as np

from rexlib.arrays import Floats
from rexlib.solve.moments import split_covariance

_MOST_DOUBLINGS = 64


def solve_stein(left: Floats, right: Floats, constants: Floats) -> Floats:
    """X with `X = left X right + C`, for each matrix C along the leading axes of `constants`.

    This discrete Sylvester equation has the solution `Σ left^j C right^j` when the product of the
    two spectral radii is below one. Each pass doubles the number of terms summed.
    """
    total = constants
    for _ in range(_MOST_DOUBLINGS):
        if np.linalg.norm(left) * np.linalg.norm(right) < 1e-17:
            return total
        total = total + left @ total @ right
        left, right = left @ left, right @ right
    raise np.linalg.LinAlgError("the roots are too near the unit circle")


def unit_root_basis(transition: Floats) -> Floats:
    """Orthonormal columns that span the invariant subspace of the unit roots."""
    if not transition.size:
        return transition
    return split_covariance(transition, np.zeros_like(transition))[1]


def square_root(covariance: Floats) -> Floats:
    """R with `R R' = covariance`, which may be singular and hold very unequal variances."""
    scale = np.sqrt(np.diag(covariance).clip(0))
    scale[scale <= 1e-12 * scale.max(initial=0)] = np.inf
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return np.where(np.isinf(scale), 0, scale)[:, None] * vectors * np.sqrt(values.clip(0))


def plus_transpose(matrices: Floats) -> Floats:
    return matrices + matrices.swapaxes(-1, -2)
