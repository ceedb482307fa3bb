"""Exact expectations under a law: paths, variances, losses and the value function."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.bundle import (
    assign,
    formula,
    gather,
    gathered,
    make_bundles,
    open_bundles,
    plus_quadratic,
    row_products,
    scatter,
    summed,
    zeros,
)
from rexlib.compiled.kernel import kernel
from rexlib.compiled.matrix import LANES, mark, release
from rexlib.control.linalg import at, discounted_sum
from rexlib.control.stacks import for_kernel, suits_bundles
from rexlib.control.system import Law, Uncertainty

_ONE_PRODUCT = 5000
"""The multiplications under which a second product costs more than the rows that it would spare."""


def paths(law: Law, start: Floats, surprises: Floats | None, periods: int) -> Floats:
    """The outputs by period, draw, output and path, from the columns of `start`."""
    state, outputs = law.extend(start), []
    remembers = len(law.entry) > law.entry.shape[1]
    is_small = law.maps.shape[2] * law.maps.shape[3] * start.shape[-1] < _ONE_PRODUCT
    for period in range(periods):
        maps, wanted = at(law.maps, period), (law.layout.output, law.layout.state)
        if is_small:
            moved = maps @ state
            output, state = (moved[:, rows] for rows in wanted)
        else:
            output, state = (maps[:, rows] @ state for rows in wanted)
        outputs.append(np.ascontiguousarray(output))
        if surprises is not None:
            state = state + (law.entry @ surprises[period] if remembers else surprises[period])
    return np.stack(outputs)


def covariances(law: Law, uncertainty: Uncertainty) -> Iterator[Floats]:
    """The covariance of w[t] for t = 0, 1, ... without end."""
    root = law.extend(uncertainty.start_root)
    covariance, noise = root @ root.mT, _noise(law, uncertainty)
    for period in count():
        yield covariance
        transition = at(law.transition, period)
        covariance = transition @ covariance @ transition.mT + at(noise, period)


@np.errstate(all="ignore")
def expected_losses(
    law: Law, uncertainty: Uncertainty, discount: float, horizon: int | None
) -> tuple[Floats, Floats]:
    """Σ β^t E (each term of the loss)² from t = 1, by draw, and E z z' when the horizon ends."""
    noise, states = _noise(law, uncertainty), law.entry.shape[1]
    periods = len(noise) - 1 if horizon is None else horizon
    moment = law.extend(law.extend(uncertainty.start_moment).mT)
    weights = discount ** np.arange(1.0, periods + 1)
    add_up = _losses_on_bundles if suits_bundles(law.maps, periods) else _losses_on_stacks
    sums, last = add_up(law, noise, weights, moment)
    terms = np.where(np.isfinite(summed(last)), np.maximum(sums, 0.0), np.nan)[..., 0]
    if horizon is None:
        inflow = last + discount / (1.0 - discount) * noise[-1]
        rest = discounted_sum(law.transition[0], inflow, discount)
        terms += discount ** (periods + 1) * squares(law.loss[0], rest)
    return terms, last[:, :states, :states]


@formula
def _step_on(Z: Floats, L: Floats, noise: Floats, moment: Floats) -> tuple[Floats, Floats]:
    """From E w[t-1] w[t-1]', the expected square of each term of the loss, and E w[t] w[t]'."""
    return row_products(L @ moment, L), plus_quadratic(noise, 1.0, Z, moment)


def _losses_on_stacks(
    law: Law, noise: Floats, weights: Floats, moment: Floats
) -> tuple[Floats, Floats]:
    """The terms' weighted sums as a column, and the moment after a period for each weight."""
    Z, L = law.transition, law.loss
    sums = np.zeros((*L.shape[1:3], 1))
    for period, weight in enumerate(weights):
        terms, moment = _step_on(at(Z, period), at(L, period), at(noise, period), moment)
        sums += weight * terms
    return sums, moment


def _losses_on_bundles(
    law: Law, noise: Floats, weights: Floats, moment: Floats
) -> tuple[Floats, Floats]:
    """The same, compiled."""
    draws, rows, states = law.maps.shape[1:]
    maps, noise, moments = (for_kernel(x, draws) for x in (law.maps, noise, moment[None]))
    sums, first_loss = np.zeros((1, draws, law.layout.losses, 1)), int(law.layout.loss.start)
    _sum_losses(maps, first_loss, noise, weights, moments, sums, make_bundles(12, rows, states))
    return sums[0], moments[0]


@kernel
def _sum_losses(
    maps: Floats, first_loss: int, noises: Floats, weights: Floats, moments: Floats, sums: Floats,
    memory: Floats,
) -> None:  # fmt: skip
    """Carry E w w' in `moments` through a period for each of the `weights`, and fill `sums`."""
    (draws, losses), states = sums.shape[1:3], maps.shape[3]
    for first in range(0, draws, LANES):
        pool = open_bundles(memory)
        law, total = zeros(pool, first_loss + losses, states), zeros(pool, losses, 1)
        moment, noise = gathered(pool, moments, 0, first), zeros(pool, states, states)
        Z, L, marked = law[:, :states, :], law[:, first_loss:, :], mark(pool)
        for period in range(len(weights)):
            release(pool, marked)
            if period < len(maps):
                gather(law, maps, period, first)
            if period < len(noises):
                gather(noise, noises, period, first)
            terms, later = _step_on(Z, L, noise, moment)
            total += weights[period] * terms
            assign(moment, later)
        for lane in range(min(LANES, draws - first)):
            scatter(moment, lane, moments, 0, first)
            scatter(total, lane, sums, 0, first)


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
