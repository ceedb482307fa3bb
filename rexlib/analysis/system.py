"""A likelihood's state-space form at one parameter vector, with its derivatives."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rexlib.analysis.derivatives import differentiate_model, differentiate_solution
from rexlib.analysis.levels import observed_path
from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.kalman import Likelihood
from rexlib.kalman.likelihood import steady_state_gradient
from rexlib.kalman.scales import Regimes, changed_covariance, changed_derivatives
from rexlib.kalman.start import initial_covariance
from rexlib.kalman.state_space import StateLayout, used_columns
from rexlib.model.evaluate import jacobian
from rexlib.solve.linalg import plus_transpose, solve_stein, split_unit_roots


class Covariance(NamedTuple):
    """A covariance matrix, and its derivative in each parameter."""

    value: Floats
    change: Floats


@dataclass(frozen=True)
class DifferentiatedSystem:
    """`a[t+1] = transition a[t] + noise` and `deviations[t] = reading a[t]`.

    The first state has covariance `finite + κ diffuse`, with κ → ∞. `deviations` are the data less
    their mean and trend, with NaN in the gaps. `noises` has the covariance of the noise that enters
    each quarter, and one more. Derivatives have a leading axis over parameters.
    """

    transition: Floats
    d_transition: Floats
    noises: list[Covariance]
    finite: Covariance
    diffuse: Covariance
    reading: Floats
    deviations: Floats
    d_deviations: Floats
    presample: int


def differentiate_system(likelihood: Likelihood, theta: Floats) -> DifferentiatedSystem:
    theta = np.asarray(theta, dtype=float)
    likelihood.check(theta)
    solution, options = likelihood.solution(theta), likelihood.options
    linear, B = solution.linear, solution.impact
    chosen = partial(steady_state_gradient, likelihood, theta)
    d = differentiate_model(
        likelihood.model, linear, likelihood.parameters(theta), likelihood.names, chosen
    )
    _require_finite(likelihood.names, list(vars(d).values()))
    dA, dB = differentiate_solution(solution, d)
    H, dH = linear.measurement_covariance, d.measurement_covariance
    layout = StateLayout.of(linear, used_columns(linear.lag, d.lag), used_columns(H, dH))
    T, dT = layout.join(solution.transition), layout.join(dA)
    quarters, dsizes = len(likelihood.data), _size_derivatives(likelihood, theta)
    regimes, noises = Regimes.of(options.scales, quarters + 1), []
    for changes in regimes.changes:
        Q = changed_covariance(linear, changes)
        dQ = changed_derivatives(linear, changes, d.shock_covariance, dsizes)
        dW = plus_transpose(dB @ (Q @ B.T)) + B @ dQ @ B.T
        noises.append(Covariance(layout.join(B @ Q @ B.T, H), layout.join(dW, dH)))
    if options.start == "wide":
        wide = layout.join(initial_covariance(solution, options)[0], H)
        finite = Covariance(wide, layout.join(np.zeros_like(dA), dH))
        diffuse = Covariance(np.zeros_like(T), np.zeros_like(dT))
    else:
        basis = split_unit_roots(T)[0] if options.start == "diffuse" else T[:, :0]
        diffuse = _projector(T, dT, basis)
        finite = _stationary_part(T, dT, noises[0], diffuse)
        if regimes.of_quarter[0]:
            finite = carry(finite, T, dT, noises[regimes.of_quarter[0]])
    return DifferentiatedSystem(
        transition=T,
        d_transition=dT,
        noises=[noises[regime] for regime in regimes.of_quarter],
        finite=finite,
        diffuse=diffuse,
        reading=layout.reading,
        deviations=likelihood.data - observed_path(likelihood, linear, quarters),
        d_deviations=-options.centre(likelihood.data, quarters)[1] @ np.stack([d.mean, d.trend], 1),
        presample=options.presample,
    )


def carry(
    covariance: Covariance, L: Floats, dL: Floats, noise: Covariance | None = None
) -> Covariance:
    """L P L' plus any noise, and its derivatives, kept symmetric against rounding."""
    P, dP = covariance
    P, dP = plus_transpose(L @ P @ L.T) / 2, plus_transpose((dL @ P + L @ dP / 2) @ L.T)
    return Covariance(P + noise.value, dP + noise.change) if noise else Covariance(P, dP)


def _size_derivatives(likelihood: Likelihood, theta: Floats) -> dict[str, Floats]:
    """Those of the parameters that are the sizes of shocks in some quarters."""
    model = likelihood.model
    named = {scale.size for scale in likelihood.options.scales if isinstance(scale.size, str)}
    if not named:
        return {}
    slopes = jacobian(model.programs.setup, likelihood.parameters(theta))
    free = [model.parameters.index(name) for name in likelihood.names]
    return {name: slopes[model.parameters.index(name), free] for name in named}


def _projector(T: Floats, dT: Floats, U: Floats) -> Covariance:
    """U U', the projector on the unit roots' subspace `T U = U R`, which turns with T.

    With Π = I - U U', the turn dU solves `dU = Π T dU R⁻¹ + Π dT U R⁻¹`.
    """
    if not U.size:
        return Covariance(np.zeros_like(T), np.zeros_like(dT))
    off = np.eye(len(T)) - U @ U.T
    back = np.linalg.inv(U.T @ T @ U).astype(float)
    dU = solve_stein(off @ T, off @ dT @ U @ back, back)
    return Covariance(U @ U.T, plus_transpose(dU @ U.T))


def _stationary_part(T: Floats, dT: Floats, noise: Covariance, diffuse: Covariance) -> Covariance:
    """P with `P = Π (T P T' + W) Π`, where Π projects off the unit roots' subspace."""
    off, d_off = np.eye(len(T)) - diffuse.value, -diffuse.change
    S, dS = off @ T, off @ dT + d_off @ T
    P = solve_stein(S, off @ noise.value @ off)
    direct = plus_transpose(dS @ P @ S.T + d_off @ noise.value @ off) + off @ noise.change @ off
    return Covariance(P, solve_stein(S, direct))


def _require_finite(names: tuple[str, ...], derivatives: list[Floats]) -> None:
    for position, name in enumerate(names):
        if not all(np.isfinite(array[position]).all() for array in derivatives):
            raise InputError(
                f"the model has no finite derivative in {name} at these values",
                mend="Move it off the edge of its range, such as zero under a square root.",
            )
