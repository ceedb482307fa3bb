"""Every scenario at every draw: the central path, and random paths about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.threads import in_threads
from rexlib.control.policy.experiment import Experiment, experiment_of
from rexlib.control.policy.partition import partition_of
from rexlib.control.settings import ControlSettings
from rexlib.errors import InputError
from rexlib.scenarios.assumptions import Assumptions
from rexlib.scenarios.conditioning import Central, Conditioner
from rexlib.scenarios.losses import ENDLESS, path_loss
from rexlib.scenarios.origin import Origin
from rexlib.scenarios.regime import News, estimated_regime
from rexlib.scenarios.rules import rule_regime
from rexlib.scenarios.simulation import Drivers, Simulated, Simulator
from rexlib.stage import Progress, no_progress

BEYOND = 28
"""A bound is foreseen for this many quarters after the forecast, or more if it binds that long."""

_DOUBLINGS = 2
_LARGEST_BATCH = 125
_BATCH_ENTRIES = 16_000_000
_EXAMINED = 24  # draws that are searched for a second path that meets a bound


@dataclass(frozen=True)
class Plan:
    """`horizon` quarters, with so many random `paths` for each draw, which may be none.

    `coefficients` are those of the simple rule, if a scenario asks for it.
    """

    horizon: int
    control: ControlSettings | None = None
    paths: int = 0
    seed: int = 1
    coefficients: Floats = field(default_factory=lambda: np.zeros(0))


class Outcome(NamedTuple):
    """One scenario. Every array has the draws first.

    `failure` is empty, or says why a draw has no central path: "rule", "bound", "endless" or
    "conditions". `central` is by [step from 0, variable], `shocks` by [quarter, shock], and
    `binding` by [quarter, bound]. `distance` is the squared size, in standard deviations, of what
    the scenario needed. `reached` and `missed` are by condition. `loss` is that of the central
    path, and `usual_loss` that under the estimated rule. `several` is one or zero where a second
    path that meets the bounds was sought. `foreseen` and `unforeseen` are the central path with no
    bound and no rule, when shocks are announced and when they are not.
    """

    failure: np.ndarray
    central: Floats
    shocks: Floats
    binding: np.ndarray
    distance: Floats
    reached: Floats
    missed: np.ndarray
    loss: Floats
    usual_loss: Floats
    several: Floats
    foreseen: Floats
    unforeseen: Floats
    # The random paths, with the path as the last axis. Those that are `lost` miss a condition, and
    # on those that are `unsolved` a bound was at some time kept by surprise. `states` are those
    # of the sample's last quarter, on the central path and then on each random one.
    states: Floats
    fan: Floats
    fan_binding: np.ndarray
    lost: np.ndarray
    unsolved: np.ndarray

    @property
    def usable(self) -> np.ndarray:
        return self.failure == ""


def project(
    origin: Origin, scenarios: Sequence[Assumptions], plan: Plan, progress: Progress = no_progress
) -> dict[str, Outcome]:
    """Each scenario's outcome. All meet the same random shocks, whatever the number of threads."""
    states = len(origin.model.variables) + len(origin.model.shocks)
    size = max(states + News.of(own, plan.horizon + BEYOND).size for own in scenarios)
    periods = 4 * (plan.horizon + BEYOND) if any(own.rule for own in scenarios) else plan.horizon
    largest = min(_LARGEST_BATCH, max(1, _BATCH_ENTRIES // (periods * size**2)))
    parts = np.array_split(np.arange(len(origin)), -(-len(origin) // largest))
    done: list[int] = []

    def work(places: np.ndarray) -> list[Outcome]:
        batch = _Batch(origin.take(places), plan, -(-_EXAMINED // len(parts)))
        outcomes = [batch.outcome(scenario) for scenario in scenarios]
        done.append(len(places))
        return outcomes

    found = []
    for first in range(0, len(parts), 8):
        progress("Projecting the scenarios", sum(done) / len(origin))
        found += in_threads(work, parts[first : first + 8])
    progress("Projecting the scenarios", 1.0)
    return {
        scenario.name: _joined(outcomes)
        for scenario, outcomes in zip(scenarios, zip(*found, strict=True), strict=True)
    }


def _joined(parts: Sequence[Outcome]) -> Outcome:
    return Outcome(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]


@dataclass(frozen=True)
class _Batch:
    origin: Origin
    plan: Plan
    examined: int
    simulators: dict[tuple[str | None, News], Simulator] = field(default_factory=dict)

    def outcome(self, scenario: Assumptions) -> Outcome:
        try:
            return self._outcome(scenario)
        except InputError as error:
            error.where = error.where or scenario.where()
            raise

    def _outcome(self, scenario: Assumptions) -> Outcome:
        horizon, draws = self.plan.horizon, len(self.origin)
        for doubling in range(_DOUBLINGS + 1):
            news = News.of(scenario, (horizon + BEYOND) * 2**doubling)
            usual, own = (self._simulator(scenario, rule, news) for rule in (None, scenario.rule))
            conditioner = Conditioner(
                own if scenario.settings.keep_conditions else usual, scenario, horizon
            )
            central = conditioner.central()
            quarters = self._quarters(news, scenario.rule)
            thorough = not central.missed.any()
            path = own.run(central.drivers, quarters, thorough=thorough, examined=self.examined)
            if not (path.endless & ~path.unsolved)[~central.missed.any(axis=1)].any():
                break
        failure = np.select(
            [own.regime.failed, central.missed.any(1), path.unsolved[:, 0], path.endless[:, 0]],
            ["rule", "conditions", "bound", "endless"],
            "",
        )
        loss = usual_loss = self._loss(path, central)
        if scenario.rule and self.plan.paths:
            usual_loss = self._loss(usual.run(central.drivers, self._quarters(news, None)), central)
        shocks = central.drivers.surprises[..., 0].copy()
        shocks[:, : central.drivers.announced.shape[1]] += central.drivers.announced[..., 0]
        foreseen, unforeseen = self._with_and_without_news(scenario, path)
        return Outcome(
            failure,
            path.values[:, : horizon + 1, :, 0].copy(),
            shocks,
            path.binding[:, :horizon, :, 0],
            central.distance,
            conditioner.reached(path.values)[..., 0],
            central.missed,
            loss,
            usual_loss,
            np.where(np.arange(draws) < self.examined, path.several[:, 0], np.nan),
            foreseen,
            unforeseen,
            *self._fan(conditioner, own, central, failure != ""),
        )

    def _fan(
        self, conditioner: Conditioner, simulator: Simulator, central: Central, failed: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        if not self.plan.paths:
            none = np.zeros((len(self.origin), 0))
            return (none,) * 5
        noise = self._normal(1, len(conditioner.scenario.conditions))
        if conditioner.scenario.bounds and failed.any():
            conditioner = replace(conditioner, simulator=conditioner.simulator.without(failed))
        drivers, lost = conditioner.fan(central, self._normals, noise)
        fan = simulator.without(failed).run(drivers, self.plan.horizon)
        states = np.concatenate([central.drivers.state, drivers.state], axis=-1)
        return states, fan.values, fan.binding, lost, fan.unsolved

    def _with_and_without_news(self, scenario: Assumptions, path: Simulated) -> list[Floats]:
        none = [np.zeros((len(self.origin), 0))] * 2
        if not self.plan.paths or not News.of(scenario, 0).lead:
            return none
        paths = []
        for announced in (True, False):
            if announced and not (scenario.bounds or scenario.rule):
                paths.append(path.values[:, : self.plan.horizon + 1, :, 0])
                continue
            settings = scenario.settings.model_copy(update={"announced": announced})
            plain = replace(scenario, settings=settings, bounds=())
            simulator = self._simulator(plain, None, News.of(plain, 0))
            try:
                drivers = Conditioner(simulator, plain, self.plan.horizon).central().drivers
            except InputError:  # Only news can meet these conditions.
                return [np.full((len(self.origin), 1, 1), np.nan)] * 2
            paths.append(simulator.run(drivers, self.plan.horizon).values[..., 0])
        return paths

    def _simulator(self, scenario: Assumptions, rule: str | None, news: News) -> Simulator:
        origin, control = self.origin, self.plan.control
        if (simulator := self.simulators.get((rule, news))) is None:
            if rule is None:
                regime = estimated_regime(origin, news, control)
            else:
                assert control
                arguments = (rule, news, control, self.plan.coefficients)
                regime = rule_regime(origin, self._experiment, *arguments)
            simulator = Simulator.of(origin, regime)
            if rule is None or not news.size:
                self.simulators[rule, news] = simulator
        return replace(simulator, discount=scenario.settings.announcement_discount)

    @cached_property
    def _scored(self) -> bool:
        control = self.plan.control
        if self.origin.model.multipliers:  # the file's planner leaves no rule to set aside
            return False
        return bool(self.plan.paths and control and control.uses_model and control.has_loss)

    def _quarters(self, news: News, rule: str | None) -> int:
        """How far a central path must go for its loss to be known."""
        if not (rule and self._scored):
            return max(self.plan.horizon, news.reach)
        assert self.plan.control
        return max(self.plan.horizon, news.reach, self.plan.control.last_period or ENDLESS)

    def _loss(self, path: Simulated, central: Central) -> Floats:
        if not self._scored:
            return np.full(len(self.origin), np.nan)
        deviations = path.values[..., 0] - self.origin.centre(path.values.shape[1] - 1)
        deviations[:, : central.drivers.errors.shape[1]] -= central.drivers.errors[..., 0]
        loss = path_loss(self._experiment, deviations, path.last)
        return np.where(path.unsolved[:, 0], np.nan, loss)

    @cached_property
    def _experiment(self) -> Experiment:
        assert self.plan.control
        model = self.origin.model
        partition = partition_of(self.plan.control, model, tuple(model.variables))
        return experiment_of(partition, self.origin.economies)

    @cached_property
    def _normals(self) -> Drivers:
        origin, horizon = self.origin, self.plan.horizon
        n, k = origin.economies.impact.shape[1:]
        surprises = self._normal(3, horizon, k)
        errors = self._normal(4, horizon + 1, origin.error_root.shape[-1])
        return Drivers(self._normal(2, n), surprises, surprises[:, :0], errors)

    def _normal(self, stream: int, *shape: int) -> Floats:
        """By [draw, ..., path], in pairs that mirror each other."""
        rng = np.random.default_rng([self.plan.seed, stream, self.origin.economies.numbers[0]])
        half = rng.standard_normal((len(self.origin), *shape, self.plan.paths // 2))
        return np.concatenate([half, -half], axis=-1)
