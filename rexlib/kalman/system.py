"""The state-space form that the compiled filters share.

The state s is the lagged variables alone, m of them, and y holds the p observables, less their
means. One quarter's are drawn together:

    (s[t], y[t]) = Z s[t-1] + noise,    Z = [A; C],    var noise = Σ

`a` (a row) and P are the mean and covariance of the latest state, given the data so far. A name
that begins with d is an adjoint: the derivative of the log likelihood in that quantity.
"""

from typing import NamedTuple

from rexlib.arrays import Ints
from rexlib.compiled.algebra import zeros
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix


class KalmanSystem(NamedTuple):
    Z: Matrix
    Sigma: Matrix


class State(NamedTuple):
    a: Matrix
    P: Matrix


class Systems(NamedTuple):
    """Z, and each regime's Σ, one above the other. The first is the model's own."""

    Z: Matrix
    Sigmas: Matrix


class Pattern(NamedTuple):
    """What holds of a model's system at any parameters.

    `readings` has, for each state, the observable that gives it without error, or else -1. [C; A]
    is zero outside the `blocks`, each a row of (top, bottom, left, right), and so needs no adjoint.
    """

    readings: Ints
    blocks: Ints


class DiffuseCall(NamedTuple):
    """What diffuse.py is given. It puts the number of quarters that it took in `quarters`.

    `lags` has every variable's coefficients on s. On the way back, `state` holds the adjoints.
    """

    systems: Systems
    lags: Matrix
    y: Matrix
    state: State
    quarters: Matrix
    dsystems: Systems
    dy: Matrix


@inner
def system_of(systems: Systems, regime: int) -> KalmanSystem:
    q = systems.Z.shape[0]
    return KalmanSystem(systems.Z, systems.Sigmas[regime * q : (regime + 1) * q, :])


@inner
def blank_system(like: Matrix, m: int, q: int) -> KalmanSystem:
    return KalmanSystem(zeros(like, q, m), zeros(like, q, q))


@inner
def blank_state(like: Matrix, m: int) -> State:
    return State(zeros(like, 1, m), zeros(like, m, m))
