"""What the information matrix says about which parameters the data can determine."""

from dataclasses import dataclass

import numpy as np

from rexlib.analysis.filter_derivatives import filter_steps
from rexlib.analysis.fisher import exact_information, sample_information, simulated_root
from rexlib.analysis.system import differentiate_system
from rexlib.arrays import Floats
from rexlib.kalman import Likelihood

Bounds = tuple[Floats, Floats]

# Curvatures are eigenvalues of the information scaled to a unit diagonal, so units play no part.
_FLAT = 1e-18  # a smaller curvature is zero
_BLURRED = 1e-12  # rounding hides a smaller one in the information itself, but not in its root
_INVOLVED = 1e-6  # the least weight with which a parameter takes part in a flat direction
_NO_EFFECT = 1e8  # a lone standard error this many times the parameter's size is rounding error
_ON_BOUND = 1e-3  # the distance from a bound, in lone standard errors, that counts as on it


@dataclass(frozen=True)
class Group:
    """Parameters that can move together unseen. Fixing `redundant` of them would end that."""

    parameters: tuple[str, ...]
    redundant: int


@dataclass(frozen=True)
class Identification:
    """Local identification at `values`.

    `status` says for each parameter why it has, or lacks, a standard error: "identified";
    "confounded" with the others of its group; "no_effect" on the likelihood; or "on_bound", where
    the normal approximation fails. A missing standard error is NaN. `collinearity` runs from 0 to
    1: the multiple correlation between a parameter's score and those of all the others.
    """

    parameters: tuple[str, ...]
    values: Floats
    information: Floats
    sample_information: Floats
    rank: int
    groups: tuple[Group, ...]
    status: tuple[str, ...]
    standard_errors: Floats
    sample_standard_errors: Floats
    collinearity: Floats


@dataclass(frozen=True)
class _Directions:
    """Orthonormal rows in the scaled parameters, flat or curved, and the latter's curvatures."""

    flat: Floats
    curved: Floats
    curvatures: Floats


def identify(likelihood: Likelihood, theta: Floats, bounds: Bounds | None = None) -> Identification:
    """The information at `theta`, its rank, and the asymptotic standard errors that exist.

    `bounds` are the lower and upper limits of each parameter.
    """
    theta, names = np.asarray(theta, dtype=float), tuple(likelihood.names)
    system = differentiate_system(likelihood, theta)
    steps = filter_steps(system)
    exact, sample = exact_information(system, steps), sample_information(system, steps)
    strength = np.sqrt(np.diag(exact).clip(0))
    effective = strength * np.maximum(np.abs(theta), 1) * _NO_EFFECT > 1
    scale = np.divide(1, strength, out=np.zeros_like(strength), where=effective)
    directions = _directions(simulated_root(system, steps), exact, scale)
    groups = _groups(directions.flat, names)

    status = np.full(len(names), "identified", dtype=object)
    if bounds is not None:
        room = np.minimum(theta - bounds[0], bounds[1] - theta)
        status[room <= _ON_BOUND * scale] = "on_bound"
    confounded = np.isin(names, [name for group in groups for name in group.parameters])
    status[confounded], status[~effective] = "confounded", "no_effect"

    inflation = (directions.curved**2).T @ (1 / directions.curvatures)
    collinearity = np.where(confounded, 1.0, np.sqrt(1 - 1 / np.maximum(inflation, 1)))
    exists = status == "identified"
    return Identification(
        parameters=names,
        values=theta,
        information=exact,
        sample_information=sample,
        rank=len(directions.curvatures),
        groups=groups,
        status=tuple(status),
        standard_errors=np.where(exists, scale * np.sqrt(inflation), np.nan),
        sample_standard_errors=np.where(exists, _errors(sample, directions, scale), np.nan),
        collinearity=np.where(effective, collinearity, np.nan),
    )


def _directions(root: Floats, exact: Floats, scale: Floats) -> _Directions:
    """The flat directions by the singular values of `root`, then the curvatures of the rest."""
    axes = np.eye(len(scale))[scale > 0]
    vectors, singular, _ = np.linalg.svd((axes * scale) @ root, full_matrices=False)
    rows, flat = vectors.T @ axes, singular**2 < _FLAT
    curved = rows[~flat] * scale
    values, vectors = np.linalg.eigh(curved @ exact @ curved.T)
    curvatures = np.where(values > _BLURRED, values, singular[~flat][::-1] ** 2)
    return _Directions(rows[flat], vectors.T @ rows[~flat], curvatures)


def _groups(flat: Floats, names: tuple[str, ...]) -> tuple[Group, ...]:
    """The blocks of the projector on the flat directions, which no choice of basis alters."""
    projector = flat.T @ flat
    weight = np.sqrt(np.diag(projector))
    involved = np.flatnonzero(weight > _INVOLVED)
    block = projector[np.ix_(involved, involved)]
    linked = np.abs(block) > _INVOLVED * np.maximum.outer(weight[involved], weight[involved]) / 2
    while not np.array_equal(further := linked @ linked, linked):
        linked = further
    members = dict.fromkeys(tuple(involved[row]) for row in linked)
    return tuple(
        Group(tuple(names[i] for i in group), round(float((weight[list(group)] ** 2).sum())))
        for group in members
    )


def _errors(information: Floats, directions: _Directions, scale: Floats) -> Floats:
    """Standard errors from another estimate of the information, on the same curved directions."""
    whitened = directions.curved * scale / np.sqrt(directions.curvatures)[:, None]
    values, vectors = np.linalg.eigh(whitened @ information @ whitened.T)
    if values.size and values[0] <= 1e-10 * values[-1]:
        return np.full(len(scale), np.nan)
    return np.sqrt(((whitened.T @ vectors) ** 2) @ (1 / values))
