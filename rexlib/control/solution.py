"""Solving a control problem under one rule, and what can be asked of the solution."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from rexlib.arrays import Floats
from rexlib.control import moments
from rexlib.control.diagnostics import Stability, stability
from rexlib.control.entries import fault
from rexlib.control.filtering import FilteredPath, run_filter, uncertainty_of
from rexlib.control.linalg import at
from rexlib.control.matrices import Matrices, read_matrices
from rexlib.control.past import law_with_past
from rexlib.control.problem import ControlProblem
from rexlib.control.rules import RULES, SOLVERS
from rexlib.control.rules.given import given
from rexlib.control.simulation import Simulation, simulate
from rexlib.control.stacking import rule_rows, system_of
from rexlib.control.system import Failure, Law, Uncertainty
from rexlib.control.verdicts import check_law, matrix_error
from rexlib.errors import InputError, suggest


@dataclass(frozen=True)
class Feedback:
    """A rule and the law of motion under it, with the period as the first axis:

        x[t] = F y[t-1] + f + F_exogenous e + Σ_j N[j] η[t-1-j]
        y[t] = P y[t-1] + s + P_exogenous e + Σ_j T[j] η[t-1-j] + η[t]

    e is (e[t-1], ..., e[t-q]), and η is the surprise in y, followed by that in e if there is one.
    Under incomplete information, read the filtered state for y.
    """

    F: Floats
    f: Floats
    P: Floats
    s: Floats
    F_exogenous: Floats
    P_exogenous: Floats
    N: Floats
    T: Floats

    def terms(self) -> dict[str, Floats]:
        """The terms that this problem has, by name."""
        return {name: array for name, array in vars(self).items() if array.size}


@dataclass(frozen=True)
class ControlSolution:
    """A problem under one rule. Arrays have a row for each of `periods`."""

    rule: str
    _matrices: Matrices = field(repr=False)
    _law: Law = field(repr=False)

    @property
    def periods(self) -> range:
        return self._matrices.periods

    @property
    def variables(self) -> tuple[str, ...]:
        return self._matrices.variables

    @property
    def instruments(self) -> tuple[str, ...]:
        return self._matrices.instruments

    @cached_property
    def expected_loss(self) -> float:
        """Exact, with the noise."""
        discount, floor = self._matrices.discount, self._floor
        weights = discount ** np.arange(1.0, len(floor) + 1.0)
        if self._matrices.horizon is None:
            weights[-1] /= 1.0 - discount
        return self._chosen_loss(self._noise[0]) + float(weights @ floor)

    @cached_property
    def foresight_loss(self) -> float:
        """The loss with no noise, when the mean path is what happens and is foreseen."""
        uncertainty = self._noise[0]
        return self._chosen_loss(replace(uncertainty, root=0.0 * uncertainty.root[:1]))

    @property
    def mean_path(self) -> Floats:
        return self._means[:, : len(self.variables)]

    @property
    def mean_instruments(self) -> Floats:
        return self._means[:, len(self.variables) :]

    @cached_property
    def standard_deviations(self) -> Floats:
        """Of the variables and then the instruments, as seen from the start."""
        uncertainty, spread = self._noise
        covariances = moments.covariances(self._law, uncertainty)
        rows = []
        for period, covariance in enumerate(islice(covariances, len(self.periods))):
            rows.append(moments.squares(at(self._law.outputs, period), covariance)[0])
            rows[-1][: len(self.variables)] += np.diag(at(spread, period))
        return np.sqrt(np.maximum(rows, 0.0))

    @cached_property
    def feedback(self) -> Feedback | None:
        """None under commitment, whose instruments also depend on the promises made."""
        if self.rule == "commitment":
            return None
        n, states = len(self.variables), self._law.entry.shape[1]
        rows = np.stack([at(self._law.outputs, period)[0] for period in range(len(self.periods))])
        lags = max(len(self._matrices.past) - 1, 0)
        news = rows[..., states:].reshape(*rows.shape[:2], lags, min(states - 1, 2 * n))
        on_y, on_e, news = rows[..., 1 : 1 + n], rows[..., 1 + n : states], news.swapaxes(1, 2)
        F, f, P, s = on_y[:, n:], rows[:, n:, 0], on_y[:, :n], rows[:, :n, 0]
        return Feedback(F, f, P, s, on_e[:, n:], on_e[:, :n], news[:, :, n:], news[:, :, :n])

    @cached_property
    def stability(self) -> Stability:
        return stability(self._law, len(self.variables))

    def value(self, state: Any, period: int | None = None) -> float:
        """The value function: the loss expected from `period` on, when y was `state` before it.

        Terms keep the discounting that they have in `expected_loss`. Exogenous variables are at
        their forecasts, with no recent surprise, and commitment starts afresh.

        Returns:
            That loss.
        """
        step = 0 if period is None else period - self.periods[0]
        n = len(self.variables)
        if step < 0 or step >= (self._matrices.horizon or step + 1):
            raise InputError(f"period {period} is outside the horizon", where="period")
        if np.size(state) != n:
            raise InputError(f"the state needs {n} number(s), not {np.size(state)}", where="state")
        w = self._law.extend(self._noise[0].start[0, :, 0])
        for earlier in range(step):
            w = at(self._law.transition, earlier)[0] @ w
        w[1 : 1 + n], w[self._law.entry.shape[1] :] = np.ravel(state), 0.0
        return float(self._matrices.discount ** (step + 1) * w @ at(self._values, step) @ w)

    def simulate(self, paths: int = 1, seed: int = 0) -> Simulation:
        """Paths under Gaussian noise. A seed gives every rule the same noise.

        Args:
            paths: How many.
            seed: Decides every random draw.

        Returns:
            A record of `states`, `instruments`, `expected`, `filtered`, `observations`, `exogenous`
            and `losses`.
        """
        return simulate(self._matrices, self._law, paths, seed)

    def filter(self, observations: Any, exogenous: Any = None) -> FilteredPath:
        """Filter z[t], a row for each period with NaN for gaps, given the e[t] seen with it.

        Args:
            observations: The rows z[t].
            exogenous: The rows e[t], if the problem has exogenous variables.

        Returns:
            A record of `predicted`, `filtered`, `covariance` and `instruments`.
        """
        return run_filter(self._matrices, self._law, observations, exogenous)

    @cached_property
    def _noise(self) -> tuple[Uncertainty, Floats]:
        return uncertainty_of(self._matrices)

    @cached_property
    def _floor(self) -> Floats:
        return (self._matrices.K * self._noise[1]).sum(axis=(1, 2))

    @cached_property
    def _means(self) -> Floats:
        return moments.paths(self._law, self._noise[0].start, None, len(self.periods))[:, 0, :, 0]

    @cached_property
    def _values(self) -> Floats:
        discount, horizon = self._matrices.discount, self._matrices.horizon
        found = moments.values(self._law, self._noise[0], self._floor, discount, horizon)
        return np.concatenate(found)

    def _chosen_loss(self, uncertainty: Uncertainty) -> float:
        discount, horizon = self._matrices.discount, self._matrices.horizon
        return float(moments.expected_losses(self._law, uncertainty, discount, horizon)[0].sum())


def solve_control(problem: ControlProblem, rule: str = "cerda") -> ControlSolution:
    """Solve under `cerda`, `chow`, `discretion`, `commitment`, or the problem's `given` rule.

    Raises an InputError that names the matrix and the period where the rule does not exist.

    Args:
        problem: The `ControlProblem`.
        rule: One of those names.

    Returns:
        The `ControlSolution`, with its `expected_loss`, `mean_path` and `feedback`.
    """
    matrices = read_matrices(problem)
    check_rule(matrices, rule)
    law = _law(matrices, rule)
    failure = law.failures.get(0) or check_law(matrices, rule, law)
    solution = ControlSolution(rule, matrices, law)
    if failure is None and not np.isfinite(solution.expected_loss):
        failure = Failure("explosive", None, solution.stability.largest_root)
    if failure is not None:
        raise matrix_error(matrices, rule, failure)
    return solution


def possible_rules(matrices: Matrices) -> tuple[str, ...]:
    """The rules that apply to this problem."""
    chosen = [rule for rule in RULES if rule != "chow" or not matrices.varying]
    return (
        *(chosen if matrices.instruments else ()),
        *(() if matrices.rule is None else ["given"]),
    )


def check_rule(matrices: Matrices, rule: str) -> None:
    """Refuse a rule that does not apply, and say why."""
    if rule in possible_rules(matrices):
        return
    if rule == "given":
        raise fault("given", "no rule is given", "Give F, f or both under [control.given].")
    if rule not in RULES:
        raise InputError(f"there is no rule '{rule}'", mend=suggest(rule, [*RULES, "given"]))
    if not matrices.instruments:
        mend = "Give C, or ask for the rule 'given' to solve the system without control."
        raise fault("C", f"{rule} needs an instrument, and there is no C", mend)
    key = matrices.varying[0]
    cause = f"chow is a stationary rule, and {key} varies in time"
    raise fault(key, cause, "Use cerda, which is the same rule for matrices that vary.")


def _law(matrices: Matrices, rule: str) -> Law:
    if matrices.past:
        return law_with_past(matrices, rule)
    system = system_of(matrices, matrices.B)
    return given(system, rule_rows(matrices, system)) if rule == "given" else SOLVERS[rule](system)
