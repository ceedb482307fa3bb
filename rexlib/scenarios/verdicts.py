"""What a user must be told of a scenario: that it has no path, or why to doubt the one it has."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rexlib.control.settings import ControlSettings
from rexlib.errors import InputError
from rexlib.inference.priors import make_prior
from rexlib.model import Model
from rexlib.phrases import listed
from rexlib.scenarios.assumptions import Assumptions
from rexlib.scenarios.conditioning import Conditioner
from rexlib.scenarios.origin import Origin, calibrated_origin
from rexlib.scenarios.projection import Outcome, Plan
from rexlib.scenarios.regime import News, estimated_regime, wedge_loadings
from rexlib.scenarios.simulation import Simulator
from rexlib.scenarios.tables import EXPLOSIVE_RATIO, Findings

TOLERATED = 0.05
"""The share of draws or random paths that may go wrong before it is worth a warning."""

_UNITS = (
    "Bounds are in the units of the forecasts, in which an unobserved variable is its distance "
    "from the steady state, unless analysis.levels names it."
)


def check_reach(
    scenarios: Sequence[Assumptions], model: Model, control: ControlSettings | None
) -> None:
    """Refuse, before any sampling, what is out of reach at the parameters' starting values.

    It looks only at bounds and at `using`, whose reach does not depend on the last state.
    """
    values = {parameter.name: make_prior(parameter).initial for parameter in model.estimated}
    try:
        origin = calibrated_origin(model, values=values)
    except InputError:
        return  # The stages that need this solution explain its absence better.
    for scenario in scenarios:
        check_origin(scenario, origin, Plan(scenario.last, control))
        try:
            wedge_loadings(origin, News.of(scenario, 1), control)
        except InputError as error:
            error.where = scenario.where()
            raise
        if scenario.using and not scenario.settings.keep_conditions:
            plain = replace(scenario, bounds=())
            regime = estimated_regime(origin, News.of(plain, 0), control)
            simulator = Simulator.of(origin, regime, scenario.settings.announcement_discount)
            Conditioner(simulator, plain, scenario.last).check_reach()


def check_origin(scenario: Assumptions, origin: Origin, plan: Plan) -> None:
    """Refuse a level that the data never reveal, and conditions that a new rule would undo."""
    named = [("set", c.variable) for c in scenario.conditions]
    for key, variable in named + [(bound.side, bound.variable) for bound in scenario.bounds]:
        if not origin.anchored[origin.place(variable)]:
            raise InputError(
                f"{variable} has a unit root, and the data never reveal its level",
                where=scenario.where(key, variable),
                mend="Use its growth rate, or a variable that is observed.",
            )
    using = scenario.settings.using
    if using and set(using) <= set(_replaced_shocks(scenario, origin, plan)):
        raise InputError(
            f"the rule '{scenario.rule}' replaces the only equation with {listed(using)} in it, so "
            "the conditions would leave no trace",
            where=scenario.where("using"),
            mend="Name other shocks, or remove the rule.",
        )


def check_outcome(scenario: Assumptions, outcome: Outcome) -> None:
    """Raise an InputError if no draw has a central path."""
    if outcome.usable.any():
        return
    kinds, counts = np.unique(outcome.failure, return_counts=True)
    kind = str(kinds[counts.argmax()])
    cause, mend = _reason(kind, scenario, outcome)
    key = {"rule": "rule", "conditions": "set"}.get(kind) or scenario.bounds[0].side
    raise InputError(cause, where=scenario.where(key), mend=mend)


def warnings_of(found: Findings, plan: Plan) -> Iterator[str]:
    scenario, outcome = found.scenario, found.outcome
    name, draws = f"Scenario {scenario.name}", len(outcome.failure)
    for kind, count in zip(*np.unique(outcome.failure, return_counts=True), strict=True):
        if kind:
            cause = _reason(kind, scenario, outcome)[0]
            yield f"{name} leaves out {count} of {draws} draws, in which {cause}."
    for bound in scenario.bounds:
        place = found.origin.place(bound.variable)
        steady = float(found.origin.level[:, place].mean())
        if bound.sign * (steady - bound.level) <= 0.0 and not found.origin.trend[:, place].any():
            yield (
                f"{name}: the {bound.side} of {bound.level:g} on {bound.variable} leaves no room "
                f"at its steady state, which is {steady:.3g}. {_UNITS}"
            )
    if found.skewed:
        yield (
            f"{name}: a few draws decide the mean loss, which is above that of 95% of them. The "
            "bound may set off a spiral there, so read the medians and the bands too."
        )
    if found.several > 0.0:
        yield (
            f"{name}: several paths meet {_bounds(scenario)}{_share(found.several, draws)}. The "
            "one given is reached from the path with no bound; another has a spell at the bound "
            "that comes about because it is expected."
        )
    if found.unsolved > TOLERATED / 5:
        yield (
            f"{name}: on {found.unsolved:.0%} of the fan's paths there comes a quarter in which no "
            f"foreseen path meets {_bounds(scenario)}. It is then kept by surprise, so the fan "
            "understates how bad those paths are."
        )
    if (lost := outcome.lost[outcome.usable].mean()) > TOLERATED / 5:
        yield f"{name}: {lost:.0%} of the fan's paths miss the conditions, and are left out."
    if found.explosive > TOLERATED:
        discount = scenario.settings.announcement_discount
        yield (
            f"{name}: the announcement has explosive effects{_share(found.explosive, draws)}, over "
            f"{EXPLOSIVE_RATIO:g} times those of the same scenario by surprise. Shorten it, or "
            f"weaken it with announcement_discount = {0.8 * discount:.2g}."
        )
    if scenario.settings.announced and not scenario.announced:
        yield f"{name}: announced has no effect, as it applies only to using and shocks."
    given = {found.origin.model.shocks[shock] for _, shock in scenario.given}
    if idle := [s for s in _replaced_shocks(scenario, found.origin, plan) if s in given]:
        yield f"{name}: {listed(idle)} has no effect while the rule {scenario.rule} is in force."
    variances = found.origin.shock_covariance[0].diagonal()
    if calm := [found.origin.model.shocks[s] for s in scenario.using if not variances[s]]:
        yield f"{name}: {listed(calm)} has no variance, so its size is measured in its own units."


def _reason(kind: str, scenario: Assumptions, outcome: Outcome) -> tuple[str, str]:
    if kind == "rule":
        mend = f"`rex control --rule {scenario.rule}` on this study says why."
        mend = "Narrow its bounds in [control.simple_rule]." if scenario.rule == "simple" else mend
        return f"the rule '{scenario.rule}' has no unique stable solution", mend
    if kind == "conditions":
        missed = (scenario.conditions[i] for i in np.flatnonzero(outcome.missed.any(axis=0)))
        cells = listed(f"{c.variable} = {c.value:g} in {c.period}" for c in missed)
        together = f" together with {_bounds(scenario)}" if scenario.bounds else ""
        return f"{cells} cannot be met{together}", "Ease the conditions, or add shocks to using."
    mend = f"Ease the bound or the shocks. {_UNITS}"
    if kind == "endless":
        return f"the economy never leaves {_bounds(scenario)}", mend
    return f"no path meets {_bounds(scenario)}", mend


def _bounds(scenario: Assumptions) -> str:
    return listed(f"the {b.side} of {b.level:g} on {b.variable}" for b in scenario.bounds)


def _share(share: float, draws: int) -> str:
    return f" in {share:.0%} of the draws examined" if draws > 1 else ""


def _replaced_shocks(scenario: Assumptions, origin: Origin, plan: Plan) -> list[str]:
    """The shocks that enter only the equations which the scenario's rule replaces."""
    if scenario.rule in (None, "simple"):
        return []
    assert plan.control
    equations = origin.model.equations
    kept = [equation.name not in plan.control.drop for equation in equations]
    enters = np.asarray(origin.economies.impact[0, kept].any(axis=0))
    return [shock for shock, own in zip(origin.model.shocks, enters, strict=True) if not own]
