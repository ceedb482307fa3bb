"""A model under one policy, with a state that also holds what has been announced.

The solution of `G0 x[t] = G1 E x[t+1] + G2 x[t-1] + G3 u[t]`, when later shocks are known, is

    x[t] = A x[t-1] + Σ Fʲ B E u[t+j]        F = (G0 - G1 A)⁻¹ G1

A bound is kept by announced wedges, which are shocks to the equation that gives way.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.control.linalg import join
from rexlib.control.policy.partition import rule_equations
from rexlib.control.settings import ControlSettings
from rexlib.errors import InputError
from rexlib.scenarios.assumptions import Assumptions, Bound
from rexlib.scenarios.origin import Origin


class News(NamedTuple):
    """What can be announced: `shocks` up to `lead` quarters ahead, and a wedge for each of the
    `bounds` in this quarter and those after it, `reach` quarters in all."""

    shocks: tuple[int, ...] = ()
    lead: int = 0
    bounds: tuple[Bound, ...] = ()
    reach: int = 0

    @classmethod
    def of(cls, scenario: Assumptions, reach: int) -> "News":
        lead = max(scenario.last - 1, 0) if scenario.announced else 0
        shocks = scenario.announced if lead else ()
        return cls(shocks, lead, scenario.bounds, reach if scenario.bounds else 0)

    @property
    def announcements(self) -> int:
        return self.lead * len(self.shocks)

    @property
    def size(self) -> int:
        return self.announcements + self.reach * len(self.bounds)

    def shift(self) -> Floats:
        """The matrix that brings everything one quarter nearer."""
        first, matrix = self.announcements, np.zeros((self.size, self.size))
        matrix[:first, :first] = np.eye(first, k=len(self.shocks))
        matrix[first:, first:] = np.eye(self.size - first, k=len(self.bounds))
        return matrix


@dataclass(frozen=True)
class Regime:
    """In forecast quarter t = 0, 1, ..., the variables are `outputs[t]` w[t], and
    w[t+1] is `transition[t]` w[t] plus what arrives. The last entry of each holds for ever after.

    w[0] is `constant + from_state` x[-1], and each quarter's shocks add `from_shocks` u. The
    `news` stands in w from the place `first`: the shocks by quarter, then the wedges by quarter.
    The wedges only come a quarter nearer, so `transition` has rows for the `rest` of w alone.
    `failed` marks the draws in which the policy does not exist.
    """

    transition: list[Floats]
    outputs: list[Floats]
    constant: Floats
    from_state: Floats
    from_shocks: Floats
    news: News
    first: int
    failed: np.ndarray

    @cached_property
    def announcements(self) -> slice:
        return slice(self.first, self.first + self.news.announcements)

    @cached_property
    def wedges(self) -> slice:
        return slice(self.announcements.stop, self.first + self.news.size)

    @cached_property
    def rest(self) -> slice | Ints:
        start, stop, size = self.wedges.start, self.wedges.stop, len(self.constant)
        if start == stop:
            return slice(size)
        return slice(start) if stop == size else np.r_[:start, stop:size]

    def take(self, draws: Ints) -> "Regime":
        def own(stack: np.ndarray) -> np.ndarray:
            return stack[draws] if len(stack) > 1 else stack

        return replace(
            self,
            transition=[own(stack) for stack in self.transition],
            outputs=[own(stack) for stack in self.outputs],
            from_state=own(self.from_state),
            from_shocks=own(self.from_shocks),
            failed=self.failed[draws],
        )

    def at(self, quarter: int) -> tuple[Floats, Floats]:
        """That quarter's transition and outputs."""
        place = min(quarter, len(self.outputs) - 1)
        return self.transition[place], self.outputs[place]

    def forward(self, w: Floats, quarter: int) -> Floats:
        """w a quarter later, if nothing arrives. Both are by [draw, entry, path]."""
        rest, count = self.at(quarter)[0] @ w, len(self.news.bounds)
        if not count:
            return rest
        later = np.empty_like(w)
        later[:, self.rest], wedges = rest, later[:, self.wedges]
        wedges[:, :-count], wedges[:, -count:] = w[:, self.wedges][:, count:], 0.0
        return later

    def backward(self, slopes: Floats, quarter: int) -> Floats:
        """Derivatives in the next quarter's w as ones in this quarter's, by [draw, entry, sum]."""
        earlier = self.at(quarter)[0].mT @ slopes[:, self.rest]
        if count := len(self.news.bounds):
            earlier[:, self.wedges][:, count:] += slopes[:, self.wedges][:, :-count]
        return earlier


def estimated_regime(origin: Origin, news: News, control: ControlSettings | None) -> Regime:
    """The model as it is written. w holds the lagged variables, the shocks and the news."""
    own, lagged = origin.economies, origin.lagged
    n, k = own.impact.shape[1:]
    responses = news_responses(origin, news, wedge_loadings(origin, news, control))
    Y = join([own.transition[..., lagged], origin.multiplier @ own.impact, responses], -1)
    size, first = Y.shape[-1], len(lagged) + k
    T = np.zeros((len(own), first + news.announcements, size))
    T[:, : len(lagged)], T[:, first:, first:] = Y[:, lagged], news.shift()[: news.announcements]
    T[:, len(lagged) + np.array(news.shocks, int), first + np.arange(len(news.shocks))] = 1.0
    from_state = np.zeros((1, size, n))
    from_state[0, np.arange(len(lagged)), lagged] = 1.0
    from_shocks = np.eye(size, k, -len(lagged))[None]
    failed = np.zeros(len(own), bool)
    return Regime([T], [Y], np.zeros(size), from_state, from_shocks, news, first, failed)


def news_responses(origin: Origin, news: News, wedges: Floats) -> Floats:
    """What each entry of the news does at once to every variable, by [draw, variable, entry]."""
    own = origin.economies
    columns = [wedges[..., :0]]
    if news.size:
        F = origin.multiplier @ own.lead
        response = origin.multiplier @ own.impact[..., list(news.shocks)]
        for _ in range(news.lead):
            columns.append(response := F @ response)
        response = origin.multiplier @ wedges
        for _ in range(news.reach):
            columns.append(response)
            response = F @ response
    return np.concatenate(columns, axis=-1)


def wedge_loadings(origin: Origin, news: News, control: ControlSettings | None) -> Floats:
    """What each bound's wedge adds to each equation, by [draw, equation, bound].

    A wedge moves the instrument of a dropped equation, in the direction that takes the bounded
    variable off its bound. Of several such equations, the one that moves it most gives way.
    """
    own = origin.economies
    loadings = np.zeros((len(own), own.current.shape[1], len(news.bounds)))
    if not news.bounds:
        return loadings
    if origin.model.multipliers:
        return _planned_loadings(origin, news.bounds, loadings)
    assert control
    rows = rule_equations(control, origin.model)
    places = np.array([origin.place(name) for name in control.instruments])
    in_rule = own.current[0][np.ix_(rows, places)] != 0.0
    if not in_rule.diagonal().all():
        places = places[in_rule.argmax(axis=1)]
    coefficients = own.current[:, rows, places]
    moves = origin.multiplier[..., rows] * coefficients[:, None]
    later = own.transition @ moves
    instruments = moves[:, places, np.arange(len(rows))]
    for column, bound in enumerate(news.bounds):
        place = origin.place(bound.variable)
        if not (abs(moves[0, place]) > 1e-10 * abs(instruments[0])).any():
            lagging = (abs(later[0, place]) > 1e-10 * abs(instruments[0])).any()
            raise InputError(
                f"policy does not move {bound.variable}{' within the quarter' * int(lagging)}, "
                f"so no change to {', '.join(control.drop)} can keep it to its {bound.side}",
                mend=f"Bound a variable that {', '.join(control.instruments)} moves at once.",
            )
        share = moves[:, place] / instruments
        chosen = int(np.argmax(places == place) if place in places else abs(share[0]).argmax())
        loadings[:, rows[chosen], column] = bound.sign * coefficients[:, chosen] / share[:, chosen]
    return loadings


def _planned_loadings(origin: Origin, bounds: tuple[Bound, ...], loadings: Floats) -> Floats:
    """Under a planner the wedge is the bound's multiplier, in the condition for its variable."""
    conditions = [equation.condition_of for equation in origin.model.equations]
    rows = [row for row, name in enumerate(conditions) if name]
    own = [origin.place(name) for name in origin.model.declared_variables]
    largest = abs(origin.multiplier[0][np.ix_(own, rows)]).max()
    for column, bound in enumerate(bounds):
        row = conditions.index(bound.variable)
        move = origin.multiplier[:, origin.place(bound.variable), row]
        if not abs(move[0]) > 1e-12 * largest:
            raise InputError(
                f"the planner does not move {bound.variable} within the quarter, so cannot keep it "
                f"to its {bound.side}",
                mend="Bound a variable that an instrument moves at once.",
            )
        loadings[:, row, column] = bound.sign / move
    return loadings
