"""Paths under a regime, quarter by quarter, and their derivatives in what drives them.

In each quarter people learn its surprises, and foresee the path on which no more arrive. If that
would cross a bound, they foresee the wedges that keep it, as far as the quarter `news.reach`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.complementarity import has_other_solutions, search_all_spells, solve_complementarity
from rexlib.control.linalg import invert
from rexlib.scenarios.foresight import Foresight
from rexlib.scenarios.origin import Origin
from rexlib.scenarios.regime import Regime


class Drivers(NamedTuple):
    """What decides a path. The axes are draw, quarter (but for `state`), name and path.

    `state` is that of the sample's last quarter. `surprises` and `announced` are shocks from the
    first forecast quarter on, and `errors` measurement errors from the quarter before it.
    """

    state: Floats
    surprises: Floats
    announced: Floats
    errors: Floats

    def plus(self, other: "Drivers") -> "Drivers":
        """The sum. `other` may have fewer quarters, and either may have one path for all."""
        sums = [self.state + other.state]
        for own, more in zip(self[1:], other[1:], strict=True):
            paths = max(own.shape[-1], more.shape[-1])
            sums.append(np.array(np.broadcast_to(own, (*own.shape[:-1], paths))))
            sums[-1][:, : more.shape[1]] += more
        return Drivers(*sums)


class Simulated(NamedTuple):
    """`values` are by [draw, step from 0, variable, path], in the units of the forecasts.

    `last` is every variable's deviation in the last quarter.
    `binding` says by [draw, quarter, bound, path] where a bound holds the variable. `plans` has
    the wedges foreseen in each quarter, by [draw, path, entry]. By [draw, path]: `unsolved` is
    true if in some quarter no foreseen path met the bounds, which were then kept by surprise;
    `endless` if one was foreseen to bind at the end of its reach; and `several`, where that was
    asked, if another path would have met them too.
    """

    values: Floats
    last: Floats
    binding: np.ndarray
    plans: list[Floats]
    unsolved: np.ndarray
    endless: np.ndarray
    several: np.ndarray


@dataclass(frozen=True)
class Simulator:
    """People heed the share `discount ** j` of a shock that is announced for j quarters ahead."""

    origin: Origin
    regime: Regime
    foresight: Foresight
    discount: float = 1.0

    @classmethod
    def of(cls, origin: Origin, regime: Regime, discount: float = 1.0) -> "Simulator":
        return cls(origin, regime, Foresight(origin, regime), discount)

    def take(self, draws: Ints) -> "Simulator":
        return Simulator.of(self.origin.take(draws), self.regime.take(draws), self.discount)

    def without(self, failed: np.ndarray) -> "Simulator":
        """One that spends no time on the bounds of these draws, whose paths are of no use."""
        return replace(self, regime=replace(self.regime, failed=failed)) if failed.any() else self

    def run(
        self,
        drivers: Drivers,
        quarters: int,
        *,
        bounded: bool = True,
        thorough: bool = False,
        examined: int = 0,
    ) -> Simulated:
        """If `thorough`, and there is one draw with one path, search every pattern of spells
        before giving up on a bound. The first `examined` draws are also searched for other paths
        that meet it."""
        origin, regime, news = self.origin, self.regime, self.regime.news
        draws, count, paths = len(origin), len(origin.anchored), drivers.state.shape[-1]
        values = np.empty((draws, quarters + 1, count, paths))
        binding = np.zeros((draws, quarters, len(news.bounds), paths), bool)
        result = Simulated(values, drivers.state, binding, [], *np.zeros((3, draws, paths), bool))
        x, values[:, 0] = drivers.state, drivers.state[:, :count]
        w = regime.constant[:, None] + regime.from_state @ drivers.state
        for t in range(quarters):
            arrives = self._arrive(w, drivers, t)
            if bounded and t < news.reach:
                if arrives or t == 0:
                    self._keep_bounds(w, t, result, thorough, examined)
                result.plans.append(w[:, regime.wedges].mT)
                binding[:, t] = w[:, regime.wedges][:, : len(news.bounds)] > 0.0
            x, w = regime.at(t)[1] @ w, regime.forward(w, t)
            values[:, t + 1] = x[:, :count]
        values += origin.centre(quarters)[..., None]
        for bound in news.bounds if bounded else ():  # Rounding must not show as a breach.
            own = values[:, 1:, origin.place(bound.variable)]
            own[abs(own - bound.level) < 1e-11 * (1.0 + abs(bound.level))] = bound.level
        values[:, : drivers.errors.shape[1]] += drivers.errors[:, : quarters + 1]
        return result._replace(last=x)

    def slopes(self, weights: Floats, plans: list[Floats] | None = None) -> Drivers:
        """The derivatives of sums of the values, with a sum in the place of each path.

        `weights` are by [step from 0, variable, sum]. With the `plans` of one path for each draw,
        the bounds bind where they do on it. Otherwise they never do.
        """
        regime, news, draws = self.regime, self.regime.news, len(self.origin)
        quarters, count, sums = len(weights) - 1, *weights.shape[1:]
        surprises = np.zeros((draws, quarters, regime.from_shocks.shape[-1], sums))
        announced = np.zeros_like(surprises)
        G = np.zeros((draws, len(regime.constant), sums))
        for t in reversed(range(quarters)):
            G = regime.backward(G, t)
            if weights[t + 1].any():
                G += regime.at(t)[1][:, :count].mT @ weights[t + 1]
            if plans:
                self._through_bounds(G, t, plans[t][:, 0] > 0.0)
            surprises[:, t] = regime.from_shocks.mT @ G
            heard = self._heard(t, min(news.lead, quarters - t - 1))
            announced[:, t] += heard[0] * surprises[:, t]
            later = G[:, regime.announcements].reshape(draws, news.lead, len(news.shocks), sums)
            announced[:, t + 1 : t + len(heard), list(news.shocks)] += (
                heard[1:, None, None] * later[:, : len(heard) - 1]
            )
        state = regime.from_state.mT @ G
        state[:, :count] += weights[0]
        return Drivers(state, surprises, announced, weights[None])

    def _heard(self, t: int, lead: int) -> Floats:
        """The share of each announced shock, from this quarter's on, that is first heeded at t."""
        return self.discount ** np.arange(lead + 1.0) * (1.0 - self.discount if t else 1.0)

    def _arrive(self, w: Floats, drivers: Drivers, t: int) -> bool:
        """Add what is learnt in quarter t, and say whether that is anything."""
        regime, news = self.regime, self.regime.news
        if t >= drivers.surprises.shape[1]:
            return False
        shocks, arrives = drivers.surprises[:, t], False
        if (left := drivers.announced.shape[1] - t) > 0 and (t == 0 or self.discount < 1.0):
            heard = self._heard(t, min(news.lead, left - 1))
            learnt = heard[:, None, None] * drivers.announced[:, t : t + len(heard)]
            later = learnt[:, 1:, list(news.shocks)].reshape(len(w), -1, learnt.shape[-1])
            w[:, regime.first : regime.first + later.shape[1]] += later
            shocks, arrives = shocks + learnt[:, 0], True
        if not shocks.any():
            return arrives
        w[:, : regime.first] += regime.from_shocks[:, : regime.first] @ shocks
        return True

    def _keep_bounds(
        self, w: Floats, t: int, result: Simulated, thorough: bool, examined: int
    ) -> None:
        (room, from_rest, M), count = self.foresight.at(t), len(self.regime.news.bounds)
        size = room.shape[-1]
        wedges = slice(self.regime.wedges.start, self.regime.wedges.start + size)
        q, planned = w[:, self.regime.rest].mT @ from_rest + room, w[:, wedges].mT
        q[self.regime.failed], planned[self.regime.failed] = 1.0, 0.0
        y, found = solve_complementarity(M, q, count, planned)
        if thorough and found.size == 1 and not (found | result.unsolved).any():
            solution = search_all_spells(M[0, :size, :size], q[0, 0])
            if solution is not None:
                y[0, 0], found[0, 0] = solution.clip(0.0), True
        if not found.all():
            now = solve_complementarity(M, q[..., :count], count)[0]
            y[..., :count] = np.where(found[..., None], y[..., :count], now)
        if examined:
            some = slice(examined)
            result.several[some] |= has_other_solutions(M[some], q[some], y[some], count)
        result.unsolved[~found] = True
        result.endless[y[..., -count:].any(axis=-1)] = True
        w[:, wedges] = y.mT

    def _through_bounds(self, G: Floats, t: int, binding: np.ndarray) -> None:
        """Take the derivatives G in w[t] back through the choice of wedges, in place."""
        if size := int(np.flatnonzero(binding.any(axis=0)).max(initial=-1)) + 1:
            (_, from_rest, M), on = self.foresight.at(t), binding[:, :size, None]
            block = np.where(on & on.mT, M[:, :size, :size], np.eye(size))
            moves = np.nan_to_num(invert(block)).mT @ (on * G[:, self.regime.wedges][:, :size])
            G[:, self.regime.rest] -= from_rest[..., :size] @ moves
        G[:, self.regime.wedges] = 0.0
