"""Exact expectations under a law: paths, variances, losses and the value function."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.bundle import (
    add_product,
    add_quadratic,
    assign,
    copy,
    gather,
    gathered,
    make_bundles,
    open_bundles,
    product,
    scatter,
    zeros,
)
from rexlib.compiled.kernel import kernel
from rexlib.compiled.matrix import LANES, mark, release
from rexlib.control.linalg import at, discounted_sum, for_kernel
from rexlib.control.system import Law, Uncertainty


def paths(law: Law, start: Floats, surprises: Floats | None, periods: int) -> Floats:
    """The outputs by period, draw, output and path, from the columns of `start`."""
    state, outputs = law.extend(start), []
    remembers = len(law.entry) > law.entry.shape[1]
    for period in range(periods):
        moved = at(law.maps, period) @ state
        outputs.append(moved[:, law.layout.output].copy())
        state = moved[:, law.layout.state]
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
    draws, rows = law.maps.shape[1:3]
    start = law.extend(law.extend(uncertainty.start_moment).mT)
    maps, noise, moments = (for_kernel(x, draws) for x in (law.maps, noise, start[None]))
    sums, first_loss = np.zeros((1, draws, law.layout.losses, 1)), int(law.layout.loss.start)
    weights = discount ** np.arange(1.0, periods + 1)
    _sum_losses(maps, first_loss, noise, weights, moments, sums, make_bundles(8, rows))
    terms, last = np.maximum(sums[0, ..., 0], 0.0), moments[0]
    if horizon is None:
        inflow = last + discount / (1.0 - discount) * noise[-1]
        rest = discounted_sum(law.transition[0], inflow, discount)
        terms += discount ** (periods + 1) * squares(law.loss[0], rest)
    return terms, last[:, :states, :states]


@kernel
def _sum_losses(
    maps: Floats, first_loss: int, noises: Floats, weights: Floats, moments: Floats, sums: Floats,
    memory: Floats,
) -> None:  # fmt: skip
    """Carry E w w' in `moments` through a period for each of the `weights`, and fill `sums`."""
    (draws, losses), states = sums.shape[1:3], maps.shape[3]
    for first in range(0, draws, LANES):
        pool = open_bundles(memory)
        law, terms = zeros(pool, first_loss + losses, states), zeros(pool, losses, 1)
        moment, noise = gathered(pool, moments, 0, first), zeros(pool, states, states)
        Z, L, marked = law[:states, :], law[first_loss:, :], mark(pool)
        for period in range(len(weights)):
            release(pool, marked)
            if period < len(maps):
                gather(law, maps, period, first)
            if period < len(noises):
                gather(noise, noises, period, first)
            spread = product(L, moment).T
            for i in range(losses):
                row = slice(i, i + 1)
                add_product(terms[row, :], weights[period], L[row, :], spread[:, row])
            assign(moment, add_quadratic(copy(noise), 1.0, Z, moment))
        for lane in range(min(LANES, draws - first)):
            scatter(moment, lane, moments, 0, first)
            scatter(terms, lane, sums, 0, first)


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
