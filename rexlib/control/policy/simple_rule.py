"""The coefficients of the model's own rule that minimise the posterior expected loss.

The search runs on a few draws. It is then repeated with their mean loss tilted by the gap between
its gradient and that over all the draws, which moves the minimum towards that of the whole
posterior. Such rounds go on until one gains next to nothing.
"""

from dataclasses import dataclass, replace

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.threads import in_threads
from rexlib.control.linalg import invert, join
from rexlib.control.policy.economies import Economies
from rexlib.control.policy.experiment import (
    Equations,
    Experiment,
    experiment_of,
    rule_rows,
)
from rexlib.control.rules.given import given
from rexlib.control.system import Failure, Law, LQSystem
from rexlib.model import Model
from rexlib.model.many_points import evaluate_each
from rexlib.model.program import Block

SIMPLE = "simple"
SEARCH_DRAWS = 24
STEP = 1e-6
UNIT_CIRCLE = 1.0 + 1e-6
MARGIN = 1e-3
PENALTY = 100.0
MOST_ROUNDS = 4
CLOSE_ENOUGH = 1e-3
"""The share of the loss that a round must gain for another to follow."""


@dataclass(frozen=True)
class SimpleRule:
    """The dropped equations of `model`, with the coefficients in `bounds` set free."""

    model: Model
    bounds: dict[str, tuple[float, float]]

    @property
    def places(self) -> list[int]:
        return [self.model.parameters.index(name) for name in self.bounds]

    def rows(self, experiment: Experiment, economies: Economies, values: Floats) -> Floats:
        """The rule as rows in v, with one set of `values` or a set for each draw."""
        programs, partition = self.model.programs, experiment.partition
        parameters = economies.parameters.copy()
        parameters[:, self.places] = values
        inputs = evaluate_each(programs.setup, parameters)
        inputs[:, parameters.shape[1] :] = economies.steady_state
        entries = evaluate_each(programs.dynamic, inputs)
        block, row, column = programs.dynamic_entries.T
        arrays = []
        for kind in (Block.CURRENT, Block.LEAD, Block.LAG, Block.IMPACT):
            arrays.append(np.zeros_like(getattr(economies, kind.name.lower())[:, partition.rule]))
            for place, equation in enumerate(partition.rule):
                here = (block == kind) & (row == equation)
                arrays[-1][:, place, column[here]] = entries[:, here]
        layout = experiment.system.layout
        return rule_rows(partition, experiment.variables, layout, Equations(*arrays))

    def law(self, experiment: Experiment, economies: Economies, values: Floats) -> Law:
        """Its law, which fails in the draws where keeping it for ever would not be determinate."""
        rows = self.rows(experiment, economies, values)
        law = given(experiment.system, rows[None])
        lost = np.flatnonzero(~(determinacy(experiment.system, rows) > 0.0)).tolist()
        return replace(law, failures=law.failures | dict.fromkeys(lost, Failure("indeterminate")))

    def optimise(self, batches: list[tuple[Experiment, Economies]], few: Economies) -> Floats:
        """The best values over the draws in `batches`, of which `few` is a sample."""
        from scipy.optimize import minimize

        low, high = np.array(list(self.bounds.values())).T
        search = _Search.on(self, batches[0][0], few, low, high - low)
        total = sum(len(economies) for _, economies in batches)

        def descend(point: Floats, tilt: Floats) -> tuple[Floats, float]:
            def objective(unit: Floats) -> tuple[float, Floats]:
                value, slope = search.value_and_slope(unit, penalised=True)
                return value + float(tilt @ (unit - point)), slope + tilt

            options = {"ftol": 1e-7, "gtol": 1e-5, "maxfun": 200}
            box = [(0.0, 1.0)] * len(point)
            found = minimize(
                objective, point, jac=True, method="L-BFGS-B", bounds=box, options=options
            )
            return found.x, float(found.fun)

        def whole_slope(point: Floats) -> Floats:
            slopes = np.concatenate(in_threads(lambda batch: search.slopes(*batch, point), batches))
            usable = np.isfinite(slopes).all(axis=1)
            return slopes[usable].sum(axis=0) / max(usable.sum(), 1)

        start = np.clip((few.parameters[:, self.places].mean(axis=0) - low) / (high - low), 0, 1)
        point, _ = descend(start, np.zeros_like(start))
        for _ in range(MOST_ROUNDS if total > len(few) else 0):
            before = search.value_and_slope(point, penalised=True)[0]
            tilt = whole_slope(point) - search.value_and_slope(point, penalised=False)[1]
            point, after = descend(point, tilt)
            if before - after < CLOSE_ENOUGH * before:
                break
        return low + point * (high - low)


@dataclass(frozen=True)
class _Search:
    """The loss, as a share of the estimated rule's, over the unit box that spans the bounds.

    `economies` holds a few draws once for a point, and again for a step in each coefficient.
    """

    rule: SimpleRule
    experiment: Experiment
    economies: Economies
    low: Floats
    width: Floats
    scale: float

    @classmethod
    def on(
        cls, rule: SimpleRule, like: Experiment, few: Economies, low: Floats, width: Floats
    ) -> "_Search":
        economies = few.take(np.tile(np.arange(len(few)), len(low) + 1))
        experiment = experiment_of(like.partition, economies)
        scale = float(np.nan_to_num(experiment.score(experiment.estimated).loss).mean()) or 1.0
        return cls(rule, experiment, economies, low, width, scale)

    def value_and_slope(self, point: Floats, *, penalised: bool) -> tuple[float, Floats]:
        points, steps = _stencil(point)
        each = np.repeat(points, len(self.economies) // len(points), axis=0)
        losses, rows = self._losses(self.experiment, self.economies, each)
        losses = np.log1p(np.maximum(losses - PENALTY, 0.0)) + np.minimum(losses, PENALTY)
        losses = np.nan_to_num(losses, nan=2.0 * PENALTY)
        if penalised:
            shortfall = np.maximum(MARGIN - determinacy(self.experiment.system, rows), 0.0)
            losses += PENALTY * np.nan_to_num(shortfall, nan=1.0)
        means = losses.reshape(len(points), -1).mean(axis=1)
        return float(means[0]), (means[1:] - means[0]) / steps

    def slopes(self, experiment: Experiment, economies: Economies, point: Floats) -> Floats:
        """The gradient of each draw's loss."""
        points, steps = _stencil(point)
        losses = np.array([self._losses(experiment, economies, each)[0] for each in points])
        return (losses[1:] - losses[0]).T / steps

    def _losses(
        self, experiment: Experiment, economies: Economies, points: Floats
    ) -> tuple[Floats, Floats]:
        rows = self.rule.rows(experiment, economies, self.low + points * self.width)
        return experiment.loss_under(rows[None]) / self.scale, rows


def _stencil(point: Floats) -> tuple[Floats, Floats]:
    """The point, then a small step towards the middle of the box in each direction."""
    steps = np.where(point > 0.5, -STEP, STEP)
    return np.vstack([point, point + np.diag(steps)]), steps


def determinacy(system: LQSystem, rows: Floats) -> Floats:
    """How far each draw is inside the Blanchard-Kahn condition: negative where it fails."""
    return np.minimum(*root_margins(system, rows))


def root_margins(system: LQSystem, rows: Floats) -> tuple[Floats, Floats]:
    """By draw, a margin that is negative with no stable solution, and one that is with many.

    Under the rule, (z[t], e[t], 0) is both `later` v[t+1] and `now` v[t]. As many of that
    pencil's roots must be stable as there are states. An exogenous state gives one away, and the
    others are found by shifting and inverting.
    """
    layout, maps, shift = system.layout, system.maps[0], -0.7319
    unit, exogenous = np.eye(maps.shape[-1]), _exogenous(maps[:, layout.state])
    rest = np.setdiff1d(np.arange(1, len(unit)), exogenous)
    block = (slice(None), rest[:, None], rest)
    later = join([unit[layout.state], maps[:, layout.forward], 0.0 * rows], -2)[block]
    now = join([maps[:, layout.state], unit[layout.forward], rows], -2)[block]
    shifted = invert(now - shift * later) @ later
    usable = np.isfinite(shifted).all(axis=(1, 2))
    inverse = np.linalg.eigvals(shifted[usable])
    roots = np.abs(1.0 + shift * inverse) / np.maximum(np.abs(inverse), 1e-12)
    sizes = np.full((len(maps), len(unit) - 1), np.nan)
    sizes[usable] = np.sort(np.c_[roots, np.abs(maps[:, exogenous, exogenous][usable])])
    sizes = np.concatenate([np.zeros((len(sizes), 1)), sizes], axis=1)
    stable, unstable = sizes[:, layout.states - 1], sizes[:, layout.states]
    return np.where(stable < UNIT_CIRCLE, 1.0, UNIT_CIRCLE - stable), unstable - UNIT_CIRCLE


def _exogenous(transition: Floats) -> Ints:
    """The states, but for the constant, that follow only themselves and others found before."""
    states, width = transition.shape[1:]
    reads = np.logical_and(transition.any(axis=0), np.eye(states, width) == 0.0)
    found = np.arange(width) == 0
    while (new := ~found[:states] & ~reads[:, ~found].any(axis=1)).any():
        found[:states] |= new
    return np.flatnonzero(found)[1:]
