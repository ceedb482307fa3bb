"""The samplers of Acuña (2012, sections 4.2 and 4.4), whose proposal is fixed beforehand.

With Σ the inverse of the information matrix at the mode and c the `scale`, the random walk steps
by N(0, c² Σ), and importance sampling draws from a t around the mode with scale matrix c² Σ. Both
move on the parameters themselves, so a point beyond a bound is rejected, or has no weight.
Neither jumps to rival peaks. With no `scale`, the walk tunes c in a warm-up, and the t takes c = 1.
With one, the walk discards nothing unless `warmup` is given.
"""

from dataclasses import replace

import numpy as np

from rexlib.errors import InputError
from rexlib.inference.curvature import Information, triangular
from rexlib.inference.draws import Draws
from rexlib.inference.mixture import FREEDOM, Mixture
from rexlib.inference.peaks import Modes
from rexlib.inference.posterior import Posterior
from rexlib.inference.sampler import Job
from rexlib.phrases import listed

_WHERE = "sampler.proposal"
_SINGULAR = 1e-12
"""Rounding hides an eigenvalue below this, once the information has a unit diagonal."""


def with_information(posterior: Posterior, modes: Modes, information: Information | None) -> Modes:
    """The modes with a factor of Σ. Where the information is zero, Σ takes the prior's spread."""
    if information is None:
        mend = "Pass information=study.information to find_mode."
        raise InputError("this proposal needs the information matrix", where=_WHERE, mend=mend)
    matrix = information(modes.best.theta)
    if not np.isfinite(matrix).all():
        cause = "there is no information matrix at the mode"
        raise InputError(cause, where=_WHERE, mend="Remove this key, so that the proposal adapts.")
    units = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1.0))
    roots, axes = np.linalg.eigh(matrix / np.outer(units, units))
    flat, warnings = roots < _SINGULAR, modes.warnings
    if flat.any():
        quantiles = [prior.quantile(np.array([0.16, 0.84])) for prior in posterior.priors]
        spread = np.diff(quantiles)[:, 0] / 2
        lost = np.linalg.qr(axes[:, flat] / (units * spread)[:, None]).Q / spread[:, None]
        roots, axes = np.linalg.eigh((matrix + lost @ lost.T) / np.outer(units, units))
        moved = np.linalg.norm(lost * spread[:, None], axis=1) > 1e-4
        names = listed([name for name, own in zip(posterior.names, moved, strict=True) if own])
        warnings += (
            f"The information matrix at the mode has no inverse: to working precision it says "
            f"nothing in {flat.sum()} direction(s), which move {names}. Along those the proposal "
            "takes the prior's spread.",
        )
    factor = triangular(axes / np.sqrt(np.maximum(roots, 1e-16)) / units[:, None])
    return replace(modes, information_factor=factor, warnings=warnings)


def on_parameters(job: Job) -> Job:
    """The job with that proposal. A chain starts one step from the mode, as in the thesis."""
    settings, factor = job.settings, job.modes.information_factor
    if factor is None:
        cause = "the mode was found with settings that do not ask for this proposal"
        raise InputError(cause, where=_WHERE, mend="Give find_mode the same settings.")
    if settings.name == "importance":
        factor = factor * (settings.scale or 1.0)
    elif settings.scale is not None:
        start = {"start_scale": settings.start_scale or settings.scale}
        settings = settings.model_copy(update=start | {"warmup": settings.warmup or 0})
    single = Mixture.single(job.modes.best.theta, factor)
    proposal = replace(single, freedom=settings.degrees_of_freedom or FREEDOM)
    return replace(
        job, modes=replace(job.modes, proposal=proposal, earlier=None), settings=settings
    )


def to_unbounded(posterior: Posterior, draws: Draws) -> Draws:
    """Draws of the parameters on the coordinates that every sampler's are given in."""
    points = posterior.on_unbounded.to_unbounded(draws.points)
    stretch = posterior.on_unbounded.log_stretch(points).sum(axis=1)
    return replace(draws, points=points, values=draws.values + stretch)
