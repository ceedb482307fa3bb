"""The last state and the shocks that meet a scenario's conditions.

What may move is written as z, in standard deviations. The conditions are J z = gap, and the least
z that meets them, J⁺ gap, is the conditional mean of a normal z. Adding J⁺ times its own gap to a
random path gives a draw from the conditional distribution. A bound makes the conditions piecewise
linear in z, and the same step is then repeated with the J of the quarters that bind.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.linalg import square_root
from rexlib.errors import InputError
from rexlib.phrases import listed
from rexlib.scenarios.assumptions import Assumptions
from rexlib.scenarios.simulation import Drivers, Simulator

# As shares of the variable's forecast standard deviation: the least effect of z that is not
# rounding, and how near a central path and a random one must come to a condition.
_NO_EFFECT = 1e-7
_MET = 1e-6
_NEARLY_MET = 1e-3

_LEAST_NORM_STEPS = 12
_MOST_STEPS = 40
_FAN_STEPS = 25
_LONGEST_STEP = 8.0  # of a random path, in multiples of its gap
_ENOUGH_PATHS = 0.995


class Central(NamedTuple):
    """By draw: the drivers of the central path, their squared distance from zero in standard
    deviations, and whether each condition is `missed`. `plans` are the wedges on that path."""

    drivers: Drivers
    distance: Floats
    missed: np.ndarray
    plans: list[Floats] | None = None


@dataclass(frozen=True)
class Conditioner:
    """One scenario under the regime of `simulator`, over `horizon` quarters."""

    simulator: Simulator
    scenario: Assumptions
    horizon: int

    def central(self) -> Central:
        """Raises an InputError that names the conditions, if they can be met in no draw."""
        given, draws = self._given, len(self.simulator.origin)
        if not self.scenario.conditions:
            return Central(given, self._given_distance, np.zeros((draws, 0), bool))
        announced = self.scenario.settings.announced
        J, inverse = self._unbounded(announced)
        # A bound is left out of the first step, since it may hide a shock's effect.
        gap = self._gap(self.simulator.run(given, self.scenario.conditioned, bounded=False).values)
        z = inverse @ gap
        left, plans = gap - J @ z, None
        if (missed := abs(left[..., 0]) > _MET * (1.0 + abs(gap).max(axis=1))).any(axis=1).all():
            raise self._unreachable(J[0], missed[0])
        if self.scenario.bounds:
            z, left, plans = self._with_bounds(J, z)
            missed = ~(abs(left[..., 0]) <= _MET)
        drivers = given.plus(self._moved(z, announced)[0])
        return Central(drivers, self._given_distance + (z**2).sum(axis=(1, 2)), missed, plans)

    def check_reach(self) -> None:
        """Raise an InputError for a condition on which nothing that may move has an effect."""
        J = self._jacobian(None, self.scenario.settings.announced)[0]
        if (still := _still(J)).any():
            raise self._unreachable(J, still)

    def fan(self, central: Central, normals: Drivers, noise: Floats) -> tuple[Drivers, np.ndarray]:
        """Random drivers that meet the conditions, and by [draw, path] those that do not.

        `normals` and `noise`, which has a row for each condition, are standard normal.
        """
        origin = self.simulator.origin
        errors = origin.error_root[:, None] @ normals.errors[:, : self._noisy]
        if self.scenario.using and self._noisy:
            errors[:, : len(self._weights)][:, self._weights.any(axis=-1)] = 0.0
        state = origin.economies.state_root @ normals.state
        random = Drivers(state, self._roots @ normals.surprises, normals.announced, errors)
        drivers = central.drivers.plus(random)
        if not self.scenario.conditions:
            return drivers, np.zeros(state[:, 0].shape, bool)
        J, inverse = self._unbounded(announced=False)
        if not self.scenario.bounds:
            gap = -self._effect(random) - self._sds * noise
            moved = self._moved(inverse @ gap, announced=False)[0]
            return drivers.plus(moved), np.zeros(state[:, 0].shape, bool)
        values = self.simulator.run(central.drivers, self.scenario.conditioned).values
        aim = self._gap(values) + self._sds * noise
        # A condition that the bound meets on the central path may need shocks on a random one.
        bounded = self._jacobian(central.plans, announced=False)
        gain = _pseudoinverse(np.where(_still(bounded)[..., None], J, bounded))
        return self._fan_with_bounds(drivers, aim, gain)

    def reached(self, values: Floats) -> Floats:
        """What each condition's variable or average comes to, by [draw, condition, path]."""
        rows = np.concatenate(self._weights).T
        flat = values[:, : len(self._weights)].reshape(len(values), rows.shape[1], -1)
        return rows @ flat + np.array([c.known for c in self.scenario.conditions])[:, None]

    def _effect(self, change: Drivers) -> Floats:
        """What a change in the state, surprises and errors adds to each condition, in its unit."""
        slopes, total = self._slopes, self._slopes.state.mT @ change.state
        for own, moves in ((slopes.surprises, change.surprises), (slopes.errors, change.errors)):
            if quarters := min(own.shape[1], moves.shape[1]):
                rows, columns = (
                    a[:, :quarters].reshape(len(a), -1, a.shape[-1]) for a in (own, moves)
                )
                total += rows.mT @ columns
        return total / self._scale

    @cached_property
    def _slopes(self) -> Drivers:
        """Those of the conditions, where no bound binds."""
        return self.simulator.slopes(self._weights)

    def _unbounded(self, announced: bool) -> tuple[Floats, Floats]:
        """J where no bound binds, and its pseudoinverse."""
        if announced and self.scenario.using:
            J = self._jacobian(None, announced)
            return J, _pseudoinverse(J)
        return self._by_surprise

    @cached_property
    def _by_surprise(self) -> tuple[Floats, Floats]:
        J = self._jacobian(None, announced=False)
        return J, _pseudoinverse(J)

    def _gap(self, values: Floats) -> Floats:
        wanted = np.array([[condition.value] for condition in self.scenario.conditions])
        return (wanted - self.reached(values)) / self._scale

    def _fan_with_bounds(
        self, drivers: Drivers, aim: Floats, gain: Floats
    ) -> tuple[Drivers, np.ndarray]:
        """Broyden's method for each path, in the directions of `gain`.

        It starts afresh after a step that does not narrow the gap, as one across a kink may not.
        Most paths need few steps, so draws whose paths have all arrived are simulated no further.
        """
        step, unit = np.zeros((*aim.mT.shape, 1)), np.eye(aim.shape[1])
        gap, inverse = self._miss(drivers, aim, gain, step), unit
        part, draws = self, np.arange(len(aim))
        for _ in range(_FAN_STEPS):
            size = np.linalg.norm(gap, axis=-2, keepdims=True)
            if (size < _MET).mean() > _ENOUGH_PATHS:
                break
            change = (size >= _MET) * (inverse @ gap)
            length = np.linalg.norm(change, axis=-2, keepdims=True)
            change *= np.minimum(1.0, _LONGEST_STEP * size / np.maximum(length, 1e-300))
            step += change
            if 0 < len(going := np.flatnonzero(change.any(axis=(1, 2, 3)))) <= len(draws) // 3:
                part, draws = replace(self, simulator=self.simulator.take(going)), going
            own, after = Drivers(*(array[draws] for array in drivers)), gap.copy()
            after[draws] = part._miss(own, aim[draws], gain[draws], step[draws])
            fall, gap = gap - after, after
            update = (change - inverse @ fall) @ fall.mT / np.maximum(fall.mT @ fall, 1e-16)
            narrowed = np.linalg.norm(gap, axis=-2, keepdims=True) < size
            inverse = np.where(narrowed, inverse + update, unit)
        moved = self._moved(gain @ step[..., 0].mT, announced=False)[0]
        return drivers.plus(moved), ~(abs(gap).max(axis=(-2, -1)) < _NEARLY_MET)

    def _miss(self, drivers: Drivers, aim: Floats, gain: Floats, step: Floats) -> Floats:
        """The gaps that a `step` leaves. Both are columns, by draw and path."""
        moved, error = self._moved(gain @ step[..., 0].mT, announced=False)
        found = self.simulator.run(drivers.plus(moved), self.scenario.conditioned)
        gap = self._gap(found.values) - aim - error
        gap += (abs(gap) > _MET) * self._held_back(found.plans)
        return gap.mT[..., None] * ~self.simulator.regime.failed[:, None, None, None]

    def _held_back(self, plans: list[Floats]) -> Floats:
        """What the quarter's own wedge adds to each condition on a variable that its bound pins.

        While it binds, shocks only change the wedge, so they must take that away first.
        """
        regime, origin = self.simulator.regime, self.simulator.origin
        added = np.zeros((len(origin), len(self.scenario.conditions), plans[0].shape[1]))
        for row, step, column in self._pinned:
            condition, Y = self.scenario.conditions[row], regime.at(step - 1)[1]
            effect = Y[:, origin.place(condition.variable), regime.wedges.start + column, None]
            added[:, row] += condition.weight * effect * plans[step - 1][..., column]
        return added / self._scale

    @cached_property
    def _pinned(self) -> list[tuple[int, int, int]]:
        """(condition, step, bound) for each hard condition on a single quarter whose variable is
        the bounded one, or that in other units."""
        origin, found = self.simulator.origin, []
        for row, condition in enumerate(self.scenario.conditions):
            step, place = condition.steps[0], origin.place(condition.variable)
            noisy = origin.error_root[:, place].any() and not self.scenario.using
            if condition.sd or noisy or len(condition.steps) > 1 or step < 1:
                continue
            Y = self.simulator.regime.at(step - 1)[1][self.simulator.regime.failed.argmin()]
            for column, bound in enumerate(self.scenario.bounds):
                if np.linalg.matrix_rank(Y[[place, origin.place(bound.variable)]], rtol=1e-9) < 2:
                    found.append((row, step, column))
        return found

    def _beyond_a_bound(self, z: Floats) -> np.ndarray:
        """By draw, whether a condition, which z meets with no bound, is itself a breach of one."""
        beyond, origin = np.zeros(len(z), bool), self.simulator.origin
        if self._pinned:
            moved = self._moved(z, self.scenario.settings.announced)[0]
            drivers = self._given.plus(moved._replace(errors=0.0 * moved.errors))
            values = self.simulator.run(drivers, self.scenario.conditioned, bounded=False).values
            for row, step, column in self._pinned:
                bound = self.scenario.bounds[column]
                room = bound.sign * (values[:, step, origin.place(bound.variable), 0] - bound.level)
                beyond |= room < -_MET * self._scale[:, row, 0]
        return beyond

    def _with_bounds(self, linear: Floats, z: Floats) -> tuple[Floats, Floats, list[Floats]]:
        """Gauss-Newton steps. The least z may lie on a kink, about which they would cycle, so the
        later ones only close the gap. A step to where no path meets the bound is halved."""
        announced, safe = self.scenario.settings.announced, np.zeros_like(z)
        hopeful = ~self._beyond_a_bound(z)[:, None, None]
        z = hopeful * z
        for number in range(_MOST_STEPS):
            moved, error = self._moved(z, announced)
            found = self.simulator.run(self._given.plus(moved), self.scenario.conditioned)
            gap, J = self._gap(found.values) - error, self._jacobian(found.plans, announced)
            hidden = _still(J)[..., None] & (abs(gap) > _MET)
            J = np.where(hidden, linear, J)
            if number < _LEAST_NORM_STEPS:
                step = self._least(J, gap + J @ z) - z
            else:
                step = _pseudoinverse(J) @ gap
            lost = found.unsolved[..., None]
            step, safe = hopeful * np.where(lost, (safe - z) / 2, step), np.where(lost, safe, z)
            if abs(step).max() < 1e-9 or number == _MOST_STEPS - 1:
                break
            z = z + step
        return z, gap, found.plans

    def _least(self, J: Floats, wanted: Floats) -> Floats:
        """The least z for which J z is `wanted`. A condition that puts a variable on its bound is
        an inequality: where its multiplier would hold the variable back, the bound does so."""
        signs = np.zeros(wanted.shape[1:])
        for row, c in enumerate(self.scenario.conditions):
            for bound in self.scenario.bounds:
                on = (c.variable, c.value, c.sd) == (bound.variable, bound.level, 0.0)
                signs[row] += bound.sign * (on and len(c.steps) == 1 and c.steps[0] > 0)
        while True:
            inverse = _pseudoinverse(J)
            z = inverse @ wanted
            needless = signs * (inverse.mT @ z) * ~_still(J)[..., None]
            worst = (needless > _NO_EFFECT) & (needless == needless.max(axis=1, keepdims=True))
            if not worst.any():
                return z
            J = J * ~worst

    @property
    def _noisy(self) -> int:
        """The number of quarters for which measurement errors are kept: none, if there are none."""
        return (self.horizon + 1) * bool(self.simulator.origin.error_root.shape[-1])

    @cached_property
    def _weights(self) -> Floats:
        """By [step from 0, variable, condition]."""
        origin, conditions = self.simulator.origin, self.scenario.conditions
        weights = np.zeros((self.scenario.conditioned + 1, len(origin.anchored), len(conditions)))
        for column, condition in enumerate(conditions):
            weights[condition.steps, origin.place(condition.variable), column] = condition.weight
        return weights

    @cached_property
    def _scale(self) -> Floats:
        """Each condition's unit: its variable's spread a year after the last of them."""
        origin, Y = self.simulator.origin, self.simulator.regime.at(0)[1]
        regime, places = self.simulator.regime, self._weights.any(axis=0).argmax(axis=0)
        names, back = np.unique(places, return_inverse=True)
        sources = [regime.from_shocks * self._shock_sds[:, None]]
        sources.append(regime.from_state @ origin.economies.state_root)
        slopes, rows = Y[:, names].mT, np.concatenate(sources, axis=-1).mT
        variance = (origin.error_root[:, names] ** 2).sum(axis=-1)
        for _ in range(self.scenario.conditioned + 4):
            variance += ((rows @ slopes) ** 2).sum(axis=1)
            slopes = regime.backward(slopes, 0)
        return np.sqrt(np.where(variance > 1e-24, variance, 1.0))[:, back, None]

    @cached_property
    def _sds(self) -> Floats:
        return np.array([[condition.sd] for condition in self.scenario.conditions]) / self._scale

    @cached_property
    def _shock_sds(self) -> Floats:
        """A shock of `using` that has no variance is measured in its own units."""
        sds = np.sqrt(np.diagonal(self.simulator.origin.shock_covariance, axis1=1, axis2=2))
        return np.where(
            (sds == 0.0) & np.isin(np.arange(sds.shape[1]), self.scenario.using), 1, sds
        )

    @cached_property
    def _fixed(self) -> np.ndarray:
        """By [quarter, shock], whether the scenario gives it."""
        fixed = np.zeros((self.horizon, len(self.simulator.origin.model.shocks)), bool)
        for step, shock in self.scenario.given:
            fixed[step - 1, shock] = True
        return fixed

    @cached_property
    def _given(self) -> Drivers:
        origin = self.simulator.origin
        shocks = np.zeros((2, len(origin), *self._fixed.shape, 1))
        for (step, shock), value in self.scenario.given.items():
            shocks[int(self.scenario.settings.announced), :, step - 1, shock] = value
        errors = np.zeros((len(origin), self._noisy, len(origin.anchored), 1))
        announced = shocks[1, :, : self.scenario.last * self.scenario.settings.announced]
        return Drivers(origin.economies.state[..., None], shocks[0], announced, errors)

    @cached_property
    def _given_distance(self) -> Floats:
        covariance, total = self.simulator.origin.shock_covariance, np.zeros(len(self._given.state))
        for quarter in np.flatnonzero(self._fixed.any(axis=1)).tolist():
            places = np.flatnonzero(self._fixed[quarter])
            values = np.array([self.scenario.given[quarter + 1, i] for i in places.tolist()])
            total += np.linalg.pinv(covariance[:, places[:, None], places]) @ values @ values
        return total

    @cached_property
    def _roots(self) -> Floats:
        """By [draw, quarter], a root of the shocks' covariance once the given ones are known."""
        origin = self.simulator.origin
        masks, back = np.unique(self._fixed, axis=0, return_inverse=True)
        roots = []
        for mask in masks:
            root = origin.economies.shock_root
            if mask.any():
                root = (root - root @ np.linalg.pinv(root[:, mask]) @ root[:, mask]) * ~mask[
                    :, None
                ]
            roots.append(root)
        return np.stack(roots, axis=1)[:, back]

    @cached_property
    def _movers(self) -> tuple[Floats, Floats, Floats]:
        """What z does to the state, to each quarter's shocks and to its measurement errors."""
        origin, using = self.simulator.origin, list(self.scenario.using)
        quarters, state_root = self.scenario.conditioned, origin.economies.state_root
        if not using:
            return state_root, self._roots[:, :quarters], origin.error_root[:, None]
        covariance = origin.shock_covariance[:, using][..., using]
        covariance[:, np.arange(len(using)), np.arange(len(using))] = self._shock_sds[:, using] ** 2
        masks, back = np.unique(~self._fixed[:quarters, using], axis=0, return_inverse=True)
        roots = np.zeros((len(origin), len(masks), self._fixed.shape[1], len(using)))
        for place, mask in enumerate(masks):
            roots[:, place, using] = square_root(covariance * np.outer(mask, mask))
        return state_root[..., :0], roots[:, back], origin.error_root[:, None, :, :0]

    def _jacobian(self, plans: list[Floats] | None, announced: bool) -> Floats:
        """By [draw, condition, entry of z]. The last entries are the conditions' own errors."""
        slopes = self.simulator.slopes(self._weights, plans) if plans else self._slopes
        state, shocks, errors = self._movers
        moving = slopes.announced if announced and self.scenario.using else slopes.surprises
        draws, count = self._sds.shape[:2]
        parts = [state.mT @ slopes.state, shocks.mT @ moving, errors.mT @ slopes.errors]
        J = np.concatenate([part.reshape(draws, -1, count) for part in parts], axis=1).mT
        soft = (self._sds * np.eye(count))[..., self._sds[0, :, 0] > 0.0]
        return np.concatenate([J / self._scale, soft], axis=-1)

    def _moved(self, z: Floats, announced: bool) -> tuple[Drivers, Floats]:
        """The change in the drivers, and the conditions' own errors."""
        (state, shocks, errors), quarters = self._movers, self.scenario.conditioned
        sizes = [state.shape[-1], quarters * shocks.shape[-1], (quarters + 1) * errors.shape[-1]]
        first, second, third, soft = np.split(z, np.cumsum(sizes), axis=1)
        draws, paths = len(z), z.shape[-1]
        moved = shocks @ second.reshape(draws, quarters, shocks.shape[-1], paths)
        both = (moved[:, :0], moved) if announced and self.scenario.using else (moved, moved[:, :0])
        noise = (
            errors @ third.reshape(draws, quarters + 1, errors.shape[-1], paths)[:, : self._noisy]
        )
        own = np.zeros((draws, self._sds.shape[1], paths))
        own[:, self._sds[0, :, 0] > 0.0] = soft
        return Drivers(state @ first, *both, noise), self._sds * own

    def _unreachable(self, J: Floats, missed: np.ndarray) -> InputError:
        scenario, using = self.scenario, self.scenario.settings.using
        still = missed & _still(J)
        named = [scenario.conditions[i] for i in np.flatnonzero(still if still.any() else missed)]
        cells = listed(f"{c.variable} = {c.value:g} in {c.period}" for c in named)
        where = scenario.where("set", named[0].variable)
        if still.any():
            movers = f"{listed(using)} cannot" if using else "no shock can"
            mend = "Add a shock that moves it to using" if using else "Set a later quarter"
            cause = f"{movers} reach {cells}: nothing that is free to move has an effect on it"
            return InputError(cause, where=where, mend=f"{mend}, or remove the condition.")
        means = f" with {listed(using)} alone" if using else " in this model"
        return InputError(
            f"the conditions {cells} conflict: they cannot all hold{means}",
            where=where,
            mend=f"{'Add shocks to using, r' if using else 'R'}emove a condition, or give one a "
            f"standard deviation, as in {{ value = {named[0].value:g}, sd = 0.1 }}.",
        )


def _still(J: Floats) -> np.ndarray:
    """Whether nothing that may move has an effect on each condition."""
    return abs(J).max(axis=-1, initial=0.0) < _NO_EFFECT


def _pseudoinverse(J: Floats) -> Floats:
    U, sizes, Vt = np.linalg.svd(J, full_matrices=False)
    inverse = np.divide(1.0, sizes, out=np.zeros_like(sizes), where=sizes > _NO_EFFECT)
    return (Vt.mT * inverse[:, None]) @ U.mT
