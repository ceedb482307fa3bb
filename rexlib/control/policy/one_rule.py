"""One rule for all draws: each optimal rule is chosen at the posterior mean, and then kept.

A rule reads w: last quarter's variables and this quarter's shocks. Under commitment it also reads
its promises, which it updates as it would at the mean. In the model that it was chosen for, three
forms of it give the same path, and in any other they differ:

    state           x[t] = F w[t] + f
    expectations    x[t] = F w[t] + f + G1 (E y[t+1] - the plan's)
    firm            the same with a multiple of G1

The second is Cerdá's first-order condition (1987, theorem II.5.1). When the public's expectations
depart from the plan, G1 is the move that makes the best of them, by the rule's own loss to come.
That move may be too weak to rule out self-fulfilling departures, so the third strengthens it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from rexlib.arrays import Floats
from rexlib.control.linalg import at, discounted_sum, invert, join
from rexlib.control.policy.economies import Economies
from rexlib.control.policy.experiment import ESTIMATED, Experiment, experiment_of, uncertainty_in
from rexlib.control.policy.partition import Partition
from rexlib.control.policy.problem import PolicyProblem
from rexlib.control.policy.simple_rule import determinacy, root_margins
from rexlib.control.policy.tables import against_estimated, spread_of
from rexlib.control.rules.markov import slopes
from rexlib.control.system import Law, Layout, LQSystem

Key = tuple[str, str]
"""A rule and its form."""

_MULTIPLES = 2.0 ** np.arange(9)


@dataclass(frozen=True)
class FixedRule:
    """By period, the instruments and then the new promises, from (1, w, promises, expectations).

    `horizon` is the time for which it is expected to last.
    """

    coefficients: Floats
    instruments: tuple[str, ...]
    horizon: int | None

    @property
    def promises(self) -> int:
        return self.coefficients.shape[1] - len(self.instruments)


class Kept(NamedTuple):
    """By draw: the loss or NaN, and the `verdict` on the first quarter's rule if kept for ever."""

    loss: Floats
    verdict: np.ndarray


def chosen_at(
    settings: PolicyProblem, partition: Partition, mean: Economies, rules: tuple[str, ...]
) -> dict[Key, FixedRule]:
    """Each form of each of the rules that exists in this one economy."""
    experiment = experiment_of(replace(partition, shown=partition.names), mean)
    fixed: dict[Key, FixedRule] = {}
    places = [partition.names.index(name) for name in settings.instruments]
    for rule in rules:
        law = experiment.law(rule)
        if experiment.score(law).failures:
            continue
        horizon = None if rule == "chow" else partition.horizon
        planned, response = _expectations(experiment, law, places, horizon)
        promises, states = law.transition[:, 0, experiment.system.layout.states :], law.entry.shape
        parts = join([np.eye(states[1], 1), experiment.parts[0]], -1)
        reads = join([law.entry @ parts, np.eye(states[0])[:, states[1] :]], -1)
        forms = []
        for multiple in (0.0, *_MULTIPLES) if "firm" in settings.one_rule else (0.0, 1.0):
            G1 = multiple * response
            own = join([law.outputs[:, 0, places] - G1 @ planned, promises], -2) @ reads
            on_expectations = np.eye(own.shape[1], len(places)) @ G1
            forms.append(FixedRule(join([own, on_expectations], -1), settings.instruments, horizon))
        for form in settings.one_rule:
            if form == "firm":
                fixed[rule, form] = _firm(experiment, mean, forms[1:])
            else:
                fixed[rule, form] = forms[form == "expectations"]
    return fixed


def _firm(experiment: Experiment, mean: Economies, rising: list[FixedRule]) -> FixedRule:
    """Of rules that answer ever more strongly, the first that is determinate at the mean, or for a
    margin the next if that is too. With none, the weakest."""
    found = None
    for rule in rising:
        used = _entries_read(experiment, rule)
        wider = _on_states(experiment, mean, used, rule.promises)
        is_determinate = determinacy(wider.system, _rows(wider, used, rule)[0]) > 0.0
        if found:
            return rule if is_determinate else found
        found = rule if is_determinate else None
    return found or rising[0]


def _expectations(
    experiment: Experiment, law: Law, places: list[int], horizon: int | None
) -> tuple[Floats, Floats]:
    """By period: the expectations that the plan foresees, and G1."""
    system, forward = experiment.system, experiment.partition.forward
    layout, y = system.layout, experiment.variables[:, places]
    ahead, value = system.terminal @ law.entry.T, law.entry @ system.continuation @ law.entry.T
    if horizon is None:
        ahead, period_loss = law.outputs[0][:, forward], law.loss[0].mT @ law.loss[0]
        value = discounted_sum(law.transition[0].mT, period_loss, system.discount)
    planned, response = [], []
    for period in reversed(range(horizon or 1)):
        Z, L = at(law.transition, period), at(law.loss, period)
        slope = slopes(system, system.maps[0], law.entry.T @ value @ law.entry, layout.instrument)
        move = -invert(slope[..., layout.instrument]) @ slope[..., layout.forward]
        planned.append(ahead @ Z)
        response.append(y[..., layout.forward] + y[..., layout.instrument] @ move)
        ahead = at(law.outputs, period)[:, forward]
        value = L.mT @ L + system.discount * Z.mT @ value @ Z
    return np.concatenate(planned[::-1]), np.concatenate(response[::-1])


def kept_in(
    experiment: Experiment, economies: Economies, fixed: Mapping[Key, FixedRule]
) -> dict[Key, Kept]:
    """Each rule in each draw. Rules that read the same states share one experiment."""
    on_states, found = lru_cache(maxsize=1)(partial(_on_states, experiment, economies)), {}
    for key, rule in fixed.items():
        used = _entries_read(experiment, rule)
        wider = on_states(used, rule.promises)
        found[key] = _kept(wider, _rows(wider, used, rule), rule)
    return found


def _kept(wider: Experiment, rows: Floats, rule: FixedRule) -> Kept:
    """The return of the estimated rule fixes a rule's outcome in any case.

    A rule that is to last has a loss only where its solution is unique.
    """
    stable, unique = root_margins(wider.system, rows[0])
    failed = [stable <= 0.0, unique <= 0.0, np.isnan(unique)]
    verdict = np.select(failed, ["unstable", "indeterminate", "singular"], "unique")
    if rule.horizon is not None:
        return Kept(wider.loss_under(rows), verdict)
    loss, scored = np.full(len(verdict), np.nan), np.flatnonzero(verdict == "unique")
    if len(scored):
        loss[scored] = wider.take(scored).loss_under(rows[:, scored], lasting=True)
    return Kept(loss, verdict)


def _entries_read(experiment: Experiment, rule: FixedRule) -> tuple[int, ...]:
    """The places in w of what the economy or the rule reads."""
    by_rule = rule.coefficients[..., 1 : 1 + experiment.parts.shape[-1]].any(axis=(0, 1))
    return tuple(np.flatnonzero(experiment.parts.any(axis=(0, 1)) | by_rule).tolist())


def _on_states(
    experiment: Experiment, economies: Economies, entries: tuple[int, ...], promises: int
) -> Experiment:
    """The experiment on the state (1, these `entries` of w, promises).

    The usual state will not do, since it is made with each draw's own parameters. New promises
    count among the instruments.
    """
    partition, system, parts = experiment.partition, experiment.system, experiment.parts
    old, n, width, used = system.layout, len(partition.kept), parts.shape[-1], list(entries)
    layout = Layout(1 + len(used) + promises, old.forwards, old.losses)
    v = np.eye(layout.states + system.maps.shape[-1] - old.states + promises)
    chosen, promised = np.split(v[layout.states :], [len(v) - layout.states - promises])
    z = np.eye(old.states, 1) @ v[:1] + parts[..., used] @ v[1 : 1 + len(used)]
    lift = join([z, chosen], -2)
    y, w = experiment.variables @ lift, np.eye(layout.states, len(used), -1) @ np.eye(width)[used]
    state = w[:, :n] @ y
    state[:, 0, 0], state[:, 1 + len(used) :] = 1.0, promised
    maps = join([state, system.maps[0][:, old.states : old.loss.stop] @ lift], -2)
    z = z[..., layout.state]
    ends = (system.terminal @ z, z.mT @ system.continuation @ z)
    wider = LQSystem(maps[None], layout, *ends, system.discount, system.horizon)
    lags, shocks = np.split(np.broadcast_to(w, (len(y), *w.shape)), [n], axis=-1)
    uncertainty = uncertainty_in(partition, economies, lags, shocks)
    return Experiment(partition, wider, uncertainty, y, lags, shocks, experiment.estimated)


def _rows(wider: Experiment, entries: tuple[int, ...], rule: FixedRule) -> Floats:
    """By period and draw, the rule as rows in the v of `_on_states`."""
    layout, v = wider.system.layout, np.eye(wider.system.maps.shape[-1])
    columns = np.r_[0, 1 + np.array(entries, int), -rule.promises - layout.forwards : 0]
    right = rule.coefficients[..., columns] @ v[: layout.forward.stop]
    places = [wider.partition.names.index(name) for name in rule.instruments]
    left = join([wider.variables[:, places], v[len(v) - rule.promises :]], -2)
    return np.subtract(left, right[:, None], order="C")


def one_rule_tables(
    fixed: Mapping[Key, FixedRule],
    found: Mapping[Key, Kept],
    own: pd.DataFrame,
    partition: Partition,
    states: list[str],
) -> dict[str, pd.DataFrame]:
    """`own` holds the losses when each draw has its own rule, by draw and rule."""
    summary, frames, coefficients = [], [], []
    for (rule, form), (values, verdict) in found.items():
        named, loss = {"rule": rule, "form": form}, pd.Series(values, own.index)
        frames.append(pd.DataFrame(named | {"draw": own.index, "loss": values, "verdict": verdict}))
        compared = own.filter([ESTIMATED]).assign(**{rule: loss})
        summary.append(
            named
            | spread_of(loss)
            | {"known_q50": own[rule].median(), "cost": (loss - own[rule]).mean()}
            | against_estimated(compared, rule)
            | {"unstable": np.mean(verdict == "unstable")}
            | {"indeterminate": np.mean(verdict == "indeterminate")}
            | {"draws": len(loss), "failed": int(loss.isna().sum())}
        )
        coefficients.append(_first_quarter(fixed[rule, form], partition, states, named))
    return {
        "policy_one_rule": pd.DataFrame(summary),
        "policy_one_rule_losses": pd.concat(frames, ignore_index=True),
        "policy_one_rule_coefficients": pd.concat(coefficients, ignore_index=True),
    }


def _first_quarter(
    rule: FixedRule, partition: Partition, states: list[str], named: dict[str, str]
) -> pd.DataFrame:
    forward = [partition.names[place] for place in partition.forward]
    promises = [f"promise_{name}" for name in forward[: rule.promises]]
    terms = ["1", *states, *(f"{name}(-1)" for name in promises), *(f"{x}(+1)" for x in forward)]
    first = rule.coefficients[0]
    row, column = np.nonzero(np.abs(first) > 1e-13 * np.abs(first).max(axis=1, keepdims=True))
    sets = np.array([*rule.instruments, *promises])[row]
    columns = {"sets": sets, "term": np.array(terms)[column], "value": first[row, column]}
    return pd.DataFrame(named | columns)
