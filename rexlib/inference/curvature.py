"""The curvature at a mode, and from it a proposal covariance that always exists."""

import math
from collections.abc import Callable

import numpy as np

from rexlib.arrays import Floats
from rexlib.inference.target import Target

Information = Callable[[Floats], Floats]
"""The information matrix at a parameter vector."""

_FLATTEST = 0.05
"""A posterior with less curvature than this share of the prior's is not trusted to be normal."""

_DAMPING = 1e3  # in units of the prior's curvature


def negative_hessian(target: Target, point: Floats, scale: Floats) -> Floats:
    """Minus the Hessian, from differences of exact gradients, one-sided beside an edge."""
    steps = 1e-6 * scale + 1e-10 * np.abs(point)
    _, here = target.slope(point)
    values, gradients = target.slopes(np.vstack([point + np.diag(steps), point - np.diag(steps)]))
    found = np.isfinite(values)
    ahead, behind = np.split(np.where(found[:, None], gradients, here), 2)
    spans = np.maximum(found.reshape(2, -1).sum(axis=0), 1) * steps
    hessian = (behind - ahead) / spans[:, None]
    return (hessian + hessian.T) / 2


def proposal_factor(
    target: Target, z: Floats, spread: Floats, information: Information | None
) -> tuple[Floats, str]:
    """A triangular L for which L L' is a proposal covariance at z, and where it came from.

    In units of the prior's `spread` the prior's curvature is the identity. The Hessian is used
    where it is safely positive definite; otherwise the information plus the prior's curvature;
    and without an information matrix, the Hessian with its eigenvalues made at least the
    prior's. A slope g, which is left at an edge, adds g g': the density dies off within 1/g.
    """
    units = np.outer(spread, spread)
    curvature, source = negative_hessian(target, z, spread) * units, "hessian"
    if np.linalg.eigvalsh(curvature)[0] < _FLATTEST:
        source = "repaired"
        if information is not None:
            stretch = np.exp(target.log_stretch(z))
            expected = information(target.to_parameters(z)) * np.outer(stretch, stretch) * units
            if np.isfinite(expected).all():
                curvature, source = expected + np.eye(len(z)), "information"
        curvature = _at_least(curvature, 1.0)
    slope = target.slope(z)[1] * spread
    roots, axes = np.linalg.eigh(curvature + np.outer(slope, slope))
    return triangular(spread[:, None] * axes / np.sqrt(np.maximum(roots, _FLATTEST))), source


def is_thin(target: Target, centre: Floats, factor: Floats, random: np.random.Generator) -> bool:
    """Whether this peak is on a ridge so thin and curved that a typical step falls far off it."""
    points = centre + random.standard_normal((64, len(centre))) @ factor.T
    falls = target.value(centre) - target.values(points)
    falls = falls[np.isfinite(falls)]
    return len(falls) > 0 and bool(np.median(falls) > 50 + 2 * len(centre))


def onto_crest(target: Target, z: Floats, spread: Floats) -> Floats:
    """A Newton step across a thin ridge, damped so that it hardly moves along it.

    Beside the crest of a curved ridge, the slope across it passes for curvature along it.
    """
    value, slope = target.slope(z)
    curvature = _at_least(negative_hessian(target, z, spread) * np.outer(spread, spread), _DAMPING)
    moved = z + spread * np.linalg.solve(curvature, slope * spread)
    return moved if target.value(moved) > value else z


def triangular(root: Floats) -> Floats:
    """The Cholesky factor of `root root'`, which this way exists however ill-conditioned it is."""
    factor = np.asarray(np.linalg.qr(root.T, mode="r")).T
    return np.ascontiguousarray(factor * np.where(np.diag(factor) < 0, -1.0, 1.0))


def _at_least(matrix: Floats, floor: float) -> Floats:
    roots, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(np.abs(roots), floor)) @ axes.T


def normal_approximation(precision: Floats) -> tuple[Floats, float]:
    """Standard deviations, and the log volume (2π)^(d/2) |precision|^(-1/2).

    A parameter that has a part in a direction without curvature has no standard deviation, and
    there is then no volume: those are NaN.
    """
    diagonal = np.abs(np.diag(precision))
    units = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    roots, axes = np.linalg.eigh(precision / np.outer(units, units))
    curved = roots > 1e-6
    sd = np.sqrt((axes[:, curved] ** 2 / roots[curved]).sum(axis=1)) / units
    sd[(axes[:, ~curved] ** 2).sum(axis=1) > 1e-6] = math.nan
    if not curved.all():
        return sd, math.nan
    return sd, float(np.log(2 * math.pi / (roots * units**2)).sum() / 2)
