"""Small matrices in stacks. A draw that fails turns to NaN and leaves the others alone."""

import numpy as np

from rexlib.arrays import Floats
from rexlib.solve.linalg import solve_stein

WORST_CONDITION = 1e12
ROUNDING = 1e-13


def at(sequence: Floats, period: int) -> Floats:
    """One period of a sequence whose last entry holds for ever after."""
    return sequence[min(period, len(sequence) - 1)]


def join(blocks: list[Floats], axis: int) -> Floats:
    """Matrices side by side (axis -1) or one above another (-2), with leading axes broadcast."""
    leading = np.broadcast_shapes(*(block.shape[:-2] for block in blocks))
    return np.concatenate([np.broadcast_to(b, leading + b.shape[-2:]) for b in blocks], axis)


def invert(matrices: Floats) -> Floats:
    """The inverse of each matrix, or NaN where it is singular to working precision.

    The measure is the sum of |a_ij (a⁻¹)_ji|, which no change of units in rows or columns moves.
    """
    inverses: Floats
    try:
        inverses = np.asarray(np.linalg.inv(matrices), float)
    except np.linalg.LinAlgError:
        with np.errstate(invalid="ignore"):
            usable = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
        inverses = np.full(matrices.shape, np.nan)
        inverses[usable] = np.linalg.inv(matrices[usable])
    condition = np.einsum("...ij,...ji->...", np.abs(matrices), np.abs(inverses))
    inverses[~(condition < WORST_CONDITION)] = np.nan
    return inverses


def eliminate(maps: Floats, equations: Floats) -> Floats:
    """Rows in (z, u) as rows in z alone, where u solves `equations` (z, u) = 0, or else NaN."""
    known = equations.shape[-1] - equations.shape[-2]
    solved = invert(equations[..., known:]) @ equations[..., :known]
    return maps[..., :known] - maps[..., known:] @ solved


def is_singular(matrices: Floats) -> bool:
    """Whether any of the matrices has no inverse."""
    return bool(np.isnan(invert(matrices)).any())


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`, with exact zeros where only rounding keeps terms from cancelling."""
    result = left @ right
    return np.where(np.abs(result) < ROUNDING * (np.abs(left) @ np.abs(right)), 0.0, result)


def identity_less(matrices: Floats) -> Floats:
    """`I - matrices`, with exact zeros where a diagonal entry is one but for rounding."""
    result = np.eye(matrices.shape[-1]) - matrices
    return np.where(np.abs(result) < ROUNDING * np.abs(matrices), 0.0, result)


def unit_diagonal(matrices: Floats) -> tuple[Floats, Floats]:
    """(S, D) such that each symmetric matrix is D S D, with D diagonal and S free of units.

    An entry that may be nothing but rounding is not scaled all the way up to one.
    """
    scale = np.sqrt(np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)))
    scale = np.maximum(scale, 1e-6 * scale.max(axis=-1, keepdims=True, initial=0.0))
    scale = np.where(scale > 0.0, scale, 1.0)
    return matrices / scale[..., :, None] / scale[..., None, :], scale


def square_root(matrices: Floats) -> Floats:
    """R with R R' equal to each positive semidefinite matrix, and continuous in it."""
    scaled, scale = unit_diagonal(matrices)
    values, vectors = np.linalg.eigh(scaled)
    roots = np.sqrt(np.where(values > ROUNDING, values, 0.0))
    return scale[..., :, None] * product(vectors * roots[..., None, :], vectors.mT)


def discounted_sum(transition: Floats, term: Floats, discount: float) -> Floats:
    """X = term + discount · transition X transition'. NaN where it diverges."""
    return solve_stein(np.sqrt(discount) * transition, term, stable=False)


def root_sizes(matrices: Floats) -> Floats:
    """The moduli of each matrix's eigenvalues in rising order, or NaN if it is not finite."""
    usable = np.isfinite(matrices).all(axis=(-2, -1))
    sizes = np.full(matrices.shape[:-1], np.nan)
    sizes[usable] = np.sort(np.abs(np.linalg.eigvals(matrices[usable])), axis=-1)
    return sizes
