"""One rule on a model at one set of parameters."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.linalg import at, join
from rexlib.control.moments import paths
from rexlib.control.policy.blueprint import blueprint_of
from rexlib.control.policy.economies import Economies, calibrated_economy, estimated_economies
from rexlib.control.policy.experiment import ESTIMATED, Experiment, experiment_of
from rexlib.control.rules import RULES
from rexlib.control.settings import ControlSettings
from rexlib.control.system import Failure, Law
from rexlib.control.verdicts import model_error
from rexlib.errors import InputError, suggest

if TYPE_CHECKING:
    from rexlib.kalman import Likelihood
    from rexlib.model import Model


@dataclass(frozen=True)
class PolicySolution:
    """Distances from the steady state, with the quarter as the first axis:

        instruments[t] = F w + f        variables[t] = P w + s

    w holds the `states`: last quarter's variables and this quarter's shocks. Under commitment,
    which also answers to its promises, `feedback` is empty. Otherwise it has F, f, P and s.
    """

    rule: str
    expected_loss: float
    variables: tuple[str, ...]
    instruments: tuple[str, ...]
    states: tuple[str, ...]
    mean_path: Floats
    feedback: dict[str, Floats]


def solve_policy(
    settings: ControlSettings,
    source: "Likelihood | Model",
    rule: str = "cerda",
    theta: Floats | None = None,
) -> PolicySolution:
    """A rule, or "estimated", on a likelihood's model at `theta` from its filtered last state.

    Without `theta` the parameters are the model's calibration. A model alone starts from its
    steady state.
    """
    if rule not in (*RULES, ESTIMATED):
        raise InputError(f"there is no rule '{rule}'", mend=suggest(rule, [*RULES, ESTIMATED]))
    model, economy = economies_of(source, None if theta is None else np.atleast_2d(theta))
    return solve_economy(settings, model, economy, rule)


def economies_of(source: "Likelihood | Model", draws: Floats | None) -> tuple["Model", Economies]:
    """The model, and its economy at each of the draws or else at its calibration."""
    from rexlib.model import Model

    if isinstance(source, Model):
        if draws is not None:
            raise InputError("draws need a likelihood, not a model alone", where="draws")
        return source, calibrated_economy(source, {})
    model = source.model
    if draws is None:
        draws = model.values[[model.parameters.index(name) for name in source.names]][None]
    return model, estimated_economies(source, draws)


def solve_economy(
    settings: ControlSettings, model: "Model", economy: Economies, rule: str
) -> PolicySolution:
    """Raises an InputError that says why, where the rule does not exist."""
    variables = tuple(model.declared_variables)
    experiment = experiment_of(blueprint_of(settings, model, variables), economy)
    law, periods = experiment.law(rule), settings.shown_periods
    score = experiment.score(law)
    if score.failures:
        raise _explain(experiment, rule, law, score.failures[0])
    parts = join([experiment.from_variables, experiment.from_shocks], -1)[0]
    names = [f"{name}(-1)" for name in experiment.blueprint.names] + list(model.shocks)
    used = parts.any(axis=0)
    feedback = {}
    if rule != "commitment":
        outputs = np.stack([at(law.outputs, period)[0] for period in range(periods)])
        P, s = outputs @ parts[:, used], outputs[..., 0]
        rows = [variables.index(name) for name in settings.instruments]
        feedback = {"F": P[:, rows], "f": s[:, rows], "P": P, "s": s}
    return PolicySolution(
        rule=rule,
        expected_loss=float(score.loss[0]),
        variables=variables,
        instruments=settings.instruments,
        states=tuple(name for name, is_used in zip(names, used, strict=True) if is_used),
        mean_path=paths(law, experiment.uncertainty.start, None, periods)[:, 0, :, 0],
        feedback=feedback,
    )


def _explain(experiment: Experiment, rule: str, law: Law, failure: Failure) -> InputError:
    """Name the lagged variable outside the loss that most fills the fastest-growing direction."""
    blueprint, culprit = experiment.blueprint, ""
    transition = law.transition[0, 0]
    if np.isfinite(transition).all():
        roots, vectors = np.linalg.eig(transition)
        sizes = np.abs(law.outputs[0, 0] @ vectors[:, np.abs(roots).argmax()])
        weighed = {term.variable for term in blueprint.terms}
        lagged = set(np.array(blueprint.names)[experiment.from_variables[0].any(axis=0)].tolist())
        candidates = {
            name: size
            for name, size in zip(blueprint.shown, sizes, strict=True)
            if name in lagged - weighed
        }
        if candidates and np.abs(roots).max() > 1.0 + 1e-6:
            culprit = max(candidates, key=candidates.__getitem__)
    return model_error(rule, failure, culprit)
