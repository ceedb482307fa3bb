"""Paths of a controlled system under Gaussian noise."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.filtering import surprise, updates
from rexlib.control.linalg import at, square_root
from rexlib.control.matrices import Matrices, Signals
from rexlib.control.stacking import start
from rexlib.control.system import Law


@dataclass(frozen=True)
class Simulation:
    """Arrays by path and period. `expected` is E[y[t] | t-1], and `filtered` is E[y[t] | t].

    Under complete information `observations` and `filtered` are the `states` themselves.
    `losses` is each path's discounted loss over the periods simulated.
    """

    states: Floats
    instruments: Floats
    expected: Floats
    filtered: Floats
    observations: Floats
    exogenous: Floats
    losses: Floats


def simulate(matrices: Matrices, law: Law, paths: int, seed: int) -> Simulation:
    """The noise depends on the seed and not on the rule, so that rules meet the same shocks."""
    n, generator = len(matrices.y0), np.random.default_rng(seed)
    signals = matrices.signals or Signals(np.eye(n)[None], np.zeros((1, n, n)), np.zeros((n, n)))
    sources = (matrices.noise, matrices.exogenous.noise, signals.noise)
    roots = [square_root(covariance) for covariance in sources]

    def draw(root: Floats) -> Floats:
        return root @ generator.standard_normal((len(root), paths))

    state = np.tile(law.extend(start(matrices))[:, None], paths)
    error, losses, rows = draw(square_root(signals.y0_covariance)), np.zeros(paths), []
    for period, update in enumerate(islice(updates(matrices), len(matrices.periods))):
        u, shift, w = (draw(at(root, period)) for root in roots)
        expected, instruments = np.split(at(law.outputs, period)[0] @ state, [n])
        error = at(matrices.A, period) @ error + u
        y, M = expected + shift + error, at(signals.M, period)
        revision = update.gain @ (M @ error + w)
        error -= revision
        state = at(law.transition, period)[0] @ state
        state += law.entry @ surprise(matrices, shift, revision)
        gap = y - at(matrices.target, period)[:, None]
        losses += matrices.discount ** (period + 1) * (at(matrices.K, period) @ gap * gap).sum(0)
        exogenous = state[1 + n : 1 + 2 * n] if len(matrices.exogenous.start) else shift
        rows.append((y, instruments, expected, state[1 : 1 + n], M @ y + w, exogenous))
    y, x, expected, filtered, seen, exogenous = (
        np.stack(column).transpose(2, 0, 1) for column in zip(*rows, strict=True)
    )
    return Simulation(y, x, expected, filtered, seen, exogenous, losses)
