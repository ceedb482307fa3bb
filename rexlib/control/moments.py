"""Exact expectations under a law: paths, variances, losses and the value function."""

from collections.abc import Iterator

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.linalg import at, discounted_sum
from rexlib.control.system import Law, Uncertainty


def paths(law: Law, start: Floats, surprises: Floats | None, periods: int) -> Floats:
    """The outputs by period, draw, output and path, from the columns of `start`."""
    state, outputs = law.extend(start), []
    for period in range(periods):
        outputs.append(at(law.outputs, period) @ state)
        state = at(law.transition, period) @ state
        if surprises is not None:
            state += law.entry @ surprises[period]
    return np.stack(outputs)


def second_moments(
    law: Law, uncertainty: Uncertainty, *, central: bool = False
) -> Iterator[Floats]:
    """E w[t] w[t]' for t = 0, 1, ... without end, or with `central` the covariance."""
    root, mean = law.extend(uncertainty.start_root), law.extend(uncertainty.start)
    moment = root @ root.mT + (0.0 if central else mean @ mean.mT)
    noise, period = _noise(law, uncertainty), 0
    while True:
        yield moment
        transition = at(law.transition, period)
        moment = transition @ moment @ transition.mT + at(noise, period)
        period += 1


def expected_losses(
    law: Law, uncertainty: Uncertainty, discount: float, horizon: int | None
) -> tuple[Floats, Floats]:
    """Σ β^t E (each term of the loss)² from t = 1, by draw, and E z z' when the horizon ends."""
    moments, states = second_moments(law, uncertainty), law.entry.shape[1]
    periods = len(uncertainty.root) - 1 if horizon is None else horizon
    terms = np.zeros(law.loss.shape[1:3])
    with np.errstate(all="ignore"):
        for period in range(periods):
            terms += discount ** (period + 1) * squares(at(law.loss, period), next(moments))
        last = next(moments)
        if horizon is None:
            inflow = last + discount / (1.0 - discount) * _noise(law, uncertainty)[-1]
            rest = discounted_sum(law.transition[0], inflow, discount)
            terms += discount ** (periods + 1) * squares(law.loss[0], rest)
    return terms, last[:, :states, :states]


def values(
    law: Law, uncertainty: Uncertainty, floor: Floats, discount: float, horizon: int | None
) -> list[Floats]:
    """V[t] such that w[t-1]' V[t] w[t-1] is the loss expected from period t on, in t's units.

    `floor` is the part of each period's loss that comes after all has been chosen. With no
    horizon, the last V holds for ever.
    """
    noise, constant = _noise(law, uncertainty), np.zeros(law.transition.shape[-2:])
    constant[0, 0] = 1.0

    def unavoidable(period: int, value: Floats) -> Floats:
        ahead = discount * np.einsum("dij,dji->d", value, at(noise, period))
        return (at(floor, period) + ahead)[:, None, None] * constant

    value, found = np.zeros(law.transition.shape[1:]), []
    if horizon is None:
        value = discounted_sum(law.transition[0].mT, law.loss[0].mT @ law.loss[0], discount)
        horizon = len(noise) - 1
        value = value + unavoidable(horizon, value) / (1.0 - discount)
        found.append(value)
    for period in reversed(range(horizon)):
        Z, L = at(law.transition, period), at(law.loss, period)
        value = L.mT @ L + discount * Z.mT @ value @ Z + unavoidable(period, value)
        found.append(value)
    return found[::-1]


def squares(rows: Floats, moment: Floats) -> Floats:
    """The expected square of each row's product with a vector whose second moment is given."""
    return np.maximum(np.einsum("dij,dij->di", rows @ moment, rows), 0.0)


def _noise(law: Law, uncertainty: Uncertainty) -> Floats:
    root = law.entry @ uncertainty.root
    return root @ root.mT
