"""From an estimated model to a control problem.

Without its policy rule, `G0 y[t] = G1 E y[t+1] + G2 y[t-1] + G3 u[t]` has one direction free for
each instrument. Date the shocks of t + 1 at t. Then y[t] is known from the state before it, the
model's E y[t+1] is the thesis's E[y[t+1] | t-1], and the new shocks are its noise.

The past matters only through G2 y[t-1] + G3 u[t], so the state holds that sum for each equation
that has one, and then the lags and shocks that the estimated rule and the loss read.

A new rule is in force for the horizon, and then the estimated rule returns, as everyone knows. So
the terminal condition is the estimated solution, and the continuation loss is the loss to come
under it. A rule is charged its loss within the horizon, and the continuation loss of the state
that it leaves, with no further shocks. No rule gains by pushing costs past the end, and each is a
plan that commitment could have chosen. Chow's is the exception: being stationary, it is expected
to last, and the estimated rule returns unforeseen.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.control.linalg import ROUNDING, discounted_sum, invert, join, unit_diagonal
from rexlib.control.moments import expected_losses
from rexlib.control.policy.economies import Economies
from rexlib.control.policy.partition import Partition
from rexlib.control.rules import SOLVERS
from rexlib.control.rules.given import given, given_value
from rexlib.control.rules.markov import equilibrium
from rexlib.control.system import Failure, Failures, Law, Layout, LQSystem, Uncertainty
from rexlib.control.verdicts import explosions, wild_gains

ESTIMATED = "estimated"


class Equations(NamedTuple):
    """Some rows of G0, G1, G2 and G3, by draw."""

    current: Floats
    lead: Floats
    lag: Floats
    impact: Floats


class Score(NamedTuple):
    """By draw: the loss, NaN where the rule failed, and its terms within the horizon."""

    loss: Floats
    terms: Floats
    failures: Failures


@dataclass(frozen=True)
class Experiment:
    """`variables` gives y[t] from v, and z[t] is `from_variables` y[t] + `from_shocks` u[t+1].

    `estimated` is the law under the estimated rule, or all zeros if the model has none.
    """

    partition: Partition
    system: LQSystem
    uncertainty: Uncertainty
    variables: Floats
    from_variables: Floats
    from_shocks: Floats
    estimated: Law

    @property
    def parts(self) -> Floats:
        """z but for its constant, from w: last quarter's variables and this quarter's shocks."""
        return join([self.from_variables, self.from_shocks], -1)

    def on_states(self, rows: Floats) -> Floats:
        """A law's rows as rows in w, without the constant and what the rule remembers."""
        return rows[..., self.system.layout.state] @ self.parts

    def take(self, draws: Ints) -> "Experiment":
        """The experiment in some of its draws, for rules that are given. `estimated` stays."""
        system, (start, start_root, root) = self.system, vars(self.uncertainty).values()
        ends = {name: getattr(system, name)[draws] for name in ("terminal", "continuation")}
        return Experiment(
            self.partition,
            replace(system, maps=system.maps[:, draws], **ends),
            Uncertainty(start[draws], start_root[draws], root[:, draws]),
            self.variables[draws],
            self.from_variables[draws],
            self.from_shocks[draws],
            self.estimated,
        )

    def law(self, rule: str) -> Law:
        """The law under a rule, which fails in the draws where the problem is ill-posed."""
        if rule == ESTIMATED:
            return self.estimated
        law = SOLVERS[rule](self.system)
        wild = wild_gains(self.system, law, self.estimated, SOLVERS[rule])
        return replace(law, failures=wild | law.failures)

    def score(self, law: Law, revisions: Uncertainty | None = None) -> Score:
        """With `revisions`, the loss on estimates of the state that are revised so."""
        discount, horizon = self.system.discount, self.system.horizon
        terms, last = expected_losses(law, revisions or self.uncertainty, discount, horizon)
        with np.errstate(all="ignore"):
            loss = terms.sum(axis=1)
            if horizon is not None:
                next_shocks = self.uncertainty.root[0] @ self.uncertainty.root[0].mT
                continuation = np.einsum("dij,dij->d", self.system.continuation, last - next_shocks)
                loss += discount ** (horizon + 1) * np.maximum(continuation, 0.0)
        failures = explosions(law, discount) if horizon is None else {}
        lost = {draw: Failure("explosive") for draw in np.flatnonzero(~np.isfinite(loss)).tolist()}
        unfixed = np.flatnonzero(np.isnan(self.variables).any(axis=(1, 2))).tolist()
        failures = lost | failures | law.failures | dict.fromkeys(unfixed, Failure("singular", 0))
        loss[list(failures)] = terms[list(failures)] = np.nan
        return Score(loss, terms, failures)

    def loss_under(self, rows: Floats, *, lasting: bool = False) -> Floats:
        """The loss that `score` gives the rule `rows`[t] v = 0. If `lasting`, it is expected to
        outlive the horizon."""
        system, root = self.system, self.uncertainty.root[0]
        if lasting or system.horizon is None:
            return self.score(given(replace(system, horizon=None), rows)).loss
        noise = root @ root.mT
        with np.errstate(all="ignore"):
            value = given_value(system, rows, noise)
            loss = system.discount * np.einsum("dij,dij->d", value, self.uncertainty.start_moment)
            next_shocks = np.einsum("dij,dij->d", system.continuation, noise)
            loss -= system.discount ** (system.horizon + 1) * next_shocks
        return np.where(np.isfinite(loss), np.maximum(loss, 0.0), np.nan)


def experiment_of(
    partition: Partition, economies: Economies, weights: Floats | None = None
) -> Experiment:
    """The problem for each draw. `weights`, a row for each, replace those of the loss."""
    from_variables, from_shocks = _state(partition, economies)
    layout = Layout(from_variables.shape[1], len(partition.forward), len(partition.terms))
    y = _variables(partition, economies, layout)
    state = from_variables @ y
    state[:, 0, 0] = 1.0
    scale = np.sqrt(partition.weights if weights is None else weights)[..., None]
    shown = [partition.names.index(name) for name in partition.shown]
    maps = join(
        [state, y[:, partition.forward], scale * _gaps(partition, y, layout), y[:, shown]], -2
    )

    discount, horizon = partition.discount, partition.horizon
    if partition.has_rule:
        ahead = economies.transition[:, partition.kept[partition.forward]][..., partition.kept]
        rule = rule_rows(partition, y, layout, equations_of(economies, partition.rule))
        choice = equilibrium(layout, maps, ahead @ y, rule)
        estimated = Law.from_maps(choice[None], layout, {})
        continuation = _continuation(estimated, discount)
    else:
        # As for matrices, the iteration starts from no expectations and a weight on every state.
        choice = np.zeros_like(maps[..., layout.state])
        estimated = Law.from_maps(choice[None], layout, {})
        weighed = np.diag(np.arange(layout.states) > 0) * partition.weights.max()
        continuation = np.tile(weighed, (len(maps), 1, 1))
    terminal = choice[:, layout.forward]
    system = LQSystem(maps[None], layout, terminal, continuation, discount, horizon)

    uncertainty = uncertainty_in(partition, economies, from_variables, from_shocks)
    return Experiment(partition, system, uncertainty, y, from_variables, from_shocks, estimated)


def uncertainty_in(
    partition: Partition, economies: Economies, from_variables: Floats, from_shocks: Floats
) -> Uncertainty:
    """The economies' last state and their shocks, in terms of z."""
    start = from_variables @ economies.state[:, partition.kept, None]
    start[:, 0] = 1.0
    root = from_shocks @ economies.shock_root
    start_root = join([from_variables @ economies.state_root[:, partition.kept], root], -1)
    return Uncertainty(start, start_root, root[None])


def equations_of(economies: Economies, rows: np.ndarray) -> Equations:
    return Equations(*(getattr(economies, name)[:, rows] for name in Equations._fields))


def rule_rows(partition: Partition, y: Floats, layout: Layout, rule: Equations) -> Floats:
    """A rule's equations as rows in v."""
    kept = partition.kept
    known = [rule.lag[..., kept[partition.remembered]], rule.impact[..., partition.rule_shocks]]
    right = join([*known, rule.lead[..., kept[partition.forward]]], -1)
    rows = rule.current[..., kept] @ y
    rows[..., 1 + len(partition.driven) : layout.forward.stop] -= right
    return rows


def _state(partition: Partition, economies: Economies) -> tuple[Floats, Floats]:
    """The parts of z[t] in y[t] and in u[t+1]. The first row, the constant's, is zero."""
    driven = equations_of(economies, partition.private[partition.driven])
    n, shocks = len(partition.kept), economies.impact.shape[-1]
    named = np.concatenate([partition.remembered, n + partition.rule_shocks])
    sums = join([driven.lag[..., partition.kept], driven.impact], -1)
    rows = join([np.zeros((1, n + shocks)), sums, np.eye(n + shocks)[named]], -2)
    return rows[..., :n], rows[..., n:]


def _variables(partition: Partition, economies: Economies, layout: Layout) -> Floats:
    """y[t] from v, where x measures moves along the directions that the equations leave free."""
    private, count = equations_of(economies, partition.private), len(partition.private)
    current = private.current[..., partition.kept]
    free = np.linalg.qr(current.mT, mode="complete").Q[..., count:]
    free = np.where(np.abs(free) < ROUNDING, 0.0, free)
    inverse = invert(join([current, free.mT], -2))[..., :count]
    past = np.zeros((count, layout.states))
    past[partition.driven, 1 + np.arange(len(partition.driven))] = 1.0
    leads = private.lead[..., partition.kept[partition.forward]]
    return join([inverse @ past, inverse @ leads, free], -1)


def _gaps(partition: Partition, y: Floats, layout: Layout) -> Floats:
    """What each term of the loss squares, as a row in v."""
    places = [partition.names.index(term.variable) for term in partition.terms]
    gaps = y[:, places]
    for row, (term, place) in enumerate(zip(partition.terms, places, strict=True)):
        gaps[:, row, 0] -= term.target
        if term.change:
            lag = 1 + len(partition.driven) + list(partition.remembered).index(place)
            gaps[:, row, lag] -= 1.0
    return gaps


def _continuation(estimated: Law, discount: float) -> Floats:
    """The loss to come under the estimated rule, over that from the best state there could be.

    With no targets that is the steady state. A target's own square is the same from any state.
    """
    period = estimated.loss[0].mT @ estimated.loss[0]
    period[:, 0, 0] = 0.0
    continuation = discounted_sum(estimated.transition[0].mT, period, discount)
    if period[:, 0].any():
        scaled, scale = unit_diagonal(np.nan_to_num(continuation[:, 1:, 1:]))
        slope = continuation[:, :1, 1:] / scale[:, None]
        continuation[:, :1, :1] = slope @ np.linalg.pinv(scaled, 1e-12, True) @ slope.mT
    return continuation
