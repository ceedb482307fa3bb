"""The regime in which a rule of [control] sets the instruments.

The policy experiment's state is widened by the news, and its own solvers do the rest. While an
optimising rule is in force, a bound's wedge is the bound's Lagrange multiplier λ. It enters the
loss as the square (ε b - λ / ε)², which is -2 λ b but for a constant and for ε² b², and ε is so
small that this last has no weight to speak of. Under the simple rule, and once the estimated rule
has returned, the wedge is added to the rule's equation.
"""

from dataclasses import replace

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.linalg import at, discounted_sum, join
from rexlib.control.policy.experiment import Experiment, equations_of, rule_rows
from rexlib.control.policy.simple_rule import SIMPLE, SimpleRule
from rexlib.control.rules import SOLVERS
from rexlib.control.rules.given import given
from rexlib.control.rules.markov import equilibrium
from rexlib.control.settings import ControlSettings
from rexlib.control.system import Law, Layout, LQSystem
from rexlib.scenarios.origin import Origin
from rexlib.scenarios.regime import News, Regime, news_responses, wedge_loadings

_EPSILON = 1e-6  # as a share of the root of the largest weight
_UNIT = 1e3  # of λ / ε, which leaves no column so large or small that a recursion stops early


def rule_regime(
    origin: Origin,
    experiment: Experiment,
    rule: str,
    news: News,
    control: ControlSettings,
    coefficients: Floats,
) -> Regime:
    """`rule` until the horizon of [control], and then the estimated rule.

    `experiment` must show every variable. `coefficients` are those of the simple rule.
    """
    simple = SimpleRule(origin.model, control.simple_rule)
    if rule == SIMPLE:
        law = simple.law(experiment, origin.economies, coefficients)
    else:
        law = experiment.law(rule)
    failed = np.isin(np.arange(len(origin)), list(experiment.score(law).failures))
    after, states = experiment.estimated, experiment.system.layout.states
    if news.size:
        wedges = wedge_loadings(origin, news, control)
        system, after = _widened(origin, experiment, news, wedges)
        if rule == SIMPLE:
            rows = simple.rows(experiment, origin.economies, coefficients)
            law = given(system, _rule_with_wedges(rows, experiment, news, wedges)[None])
        else:
            law = SOLVERS[rule](_with_multipliers(system, origin, experiment, news))
    size, horizon = len(law.entry), experiment.system.horizon
    transition = [at(law.transition, quarter) for quarter in range(horizon or 1)]
    outputs = [at(law.outputs, quarter) for quarter in range(horizon or 1)]
    if horizon is not None:
        transition.append(law.entry @ after.transition[0] @ law.entry.T)
        outputs.append(after.outputs[0] @ law.entry.T)
    failed |= ~np.isfinite(outputs[0]).all(axis=(1, 2))
    if failed.any():
        transition, outputs = (
            [np.where(failed[:, None, None], 0.0, matrix) for matrix in matrices]
            for matrices in (transition, outputs)
        )
    entry = np.eye(size, states)
    from_state = np.zeros((len(origin), size, len(origin.model.variables)))
    from_state[..., experiment.partition.kept] = entry @ experiment.from_variables
    from_shocks = entry @ experiment.from_shocks
    whole = Regime(transition, outputs, entry[:, 0], from_state, from_shocks, news, states, failed)
    return replace(whole, transition=[matrix[:, whole.rest] for matrix in transition])


def _widened(
    origin: Origin, experiment: Experiment, news: News, wedges: Floats
) -> tuple[LQSystem, Law]:
    """The problem with the news after z, and the estimated rule's law in it."""
    system, partition = experiment.system, experiment.partition
    states = system.layout.states
    layout = system.layout._replace(states=states + news.size)
    maps = _insert(_insert(system.maps[0], states, news.size, -1), states, news.size, -2)
    maps[:, states : layout.states, states : layout.states] = news.shift()
    maps[:, :states, states : states + len(news.shocks)] = experiment.from_shocks[
        ..., list(news.shocks)
    ]
    foreseen = news_responses(origin, news, wedges)[:, partition.kept[partition.forward]]
    terminal = join([system.terminal, foreseen], -1)
    equations = equations_of(origin.economies, partition.rule)
    rows = rule_rows(partition, experiment.variables, system.layout, equations)
    rows = _rule_with_wedges(rows, experiment, news, wedges)
    choice = equilibrium(layout, maps, terminal @ maps[:, layout.state], rows)
    estimated = Law.from_maps(choice[None], layout, {})
    continuation = _continuation(estimated, states, news, system.discount)
    wide = LQSystem(maps[None], layout, terminal, continuation, system.discount, system.horizon)
    return wide, estimated


def _continuation(estimated: Law, states: int, news: News, discount: float) -> Floats:
    """The loss to come, V = P + β T' V T, but for its block in the news alone.

    No choice moves the news, so none depends on that block. The block in z and the news follows
    from that in z, one quarter of news after another.
    """
    T, L = estimated.transition[0][:, :states], estimated.loss[0]
    A, rows = T[..., :states], L[..., :states].mT @ L
    rows[:, 0, 0] = 0.0
    rows[..., :states] = discounted_sum(A.mT, rows[..., :states], discount)
    back, cross = discount * A.mT, rows[..., states:]
    cross += back @ rows[..., :states] @ T[..., states:]
    for nearer, further in zip(*np.nonzero(news.shift()), strict=True):
        cross[..., further] += (back @ cross[..., nearer, None])[..., 0]
    return join([rows, join([cross.mT, np.zeros((news.size, news.size))], -1)], -2)


def _rule_with_wedges(rows: Floats, experiment: Experiment, news: News, wedges: Floats) -> Floats:
    states = experiment.system.layout.states
    wide, first = _insert(rows, states, news.size, -1), states + news.announcements
    wide[..., first : first + len(news.bounds)] = -wedges[:, experiment.partition.rule]
    return wide


def _with_multipliers(
    system: LQSystem, origin: Origin, experiment: Experiment, news: News
) -> LQSystem:
    epsilon = _EPSILON * np.sqrt(experiment.partition.weights.max())
    layout, count = system.layout, len(news.bounds)
    first = layout.states - news.reach * count
    maps = _insert(system.maps, layout.loss.stop, count, -2)
    for column, bound in enumerate(news.bounds):
        variable = system.maps[..., layout.output.start + origin.place(bound.variable), :]
        maps[..., layout.loss.stop + column, :] = epsilon * bound.sign * variable
        maps[..., layout.loss.stop + column, first + column] = -_UNIT
    wide = Layout(layout.states, layout.forwards, layout.losses + count)
    return replace(system, maps=maps, layout=wide)


def _insert(matrices: Floats, place: int, count: int, axis: int) -> Floats:
    """With `count` rows or columns of zeros before the one at `place`."""
    before, after = np.split(matrices, [place], axis)
    shape = list(matrices.shape)
    shape[axis] = count
    return np.concatenate([before, np.zeros(shape), after], axis)
