"""The stage that compares rules on an estimated model."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from rexlib.arrays import Floats
from rexlib.compiled.threads import in_threads
from rexlib.control.expectations import dependence, given_in_model
from rexlib.control.facts import PolicyFacts
from rexlib.control.moments import paths
from rexlib.control.policy import tables
from rexlib.control.policy.economies import Economies
from rexlib.control.policy.experiment import ESTIMATED, Experiment, experiment_of, uncertainty_in
from rexlib.control.policy.frontier import FRONTIER_DRAWS, frontier_table, frontier_terms
from rexlib.control.policy.information_cost import Informed, information_tables, with_signals
from rexlib.control.policy.observation import typical_period
from rexlib.control.policy.one_rule import Kept, Key, chosen_at, kept_in, one_rule_tables
from rexlib.control.policy.partition import Partition, partition_of
from rexlib.control.policy.rates import Rate, rates_of
from rexlib.control.policy.shocks import PolicyShocks, policy_shocks
from rexlib.control.policy.simple_rule import SEARCH_DRAWS, SIMPLE, SimpleRule
from rexlib.control.policy.solution import economies_of, solve_economy
from rexlib.control.policy.tables import Outcome
from rexlib.control.rules import RULES
from rexlib.control.settings import ControlSettings
from rexlib.control.system import Law
from rexlib.control.verdicts import REASONS
from rexlib.errors import InputError
from rexlib.kalman import Likelihood
from rexlib.model import Model
from rexlib.series.labels import future_labels
from rexlib.stage import Progress, StageResult, merged, no_progress

LARGEST_BATCH = 250
BATCH_ENTRIES = 4_000_000
FAN_PATHS = 4000

Finder = Callable[[str, Experiment, Economies], Law]
_ByDraw = TypeVar("_ByDraw", Outcome, Informed, Kept)


def policy_stage(
    settings: ControlSettings,
    source: Likelihood | Model,
    draws: Floats | None,
    index: pd.Index | None,
    seed: int,
    progress: Progress = no_progress,
) -> StageResult:
    """Every rule at each of the `draws`, from its filtered state at the end of `index`.

    A model alone, with no draws and no index, is taken at its calibration and steady state.
    Rules are compared, and the simple one is chosen, without the policy shocks.

    Args:
        settings: The [control] table.
        source: A `Likelihood`, or a `Model` alone.
        seed: Decides every random draw.
        progress: Called with what is being done and the share finished.

    Returns:
        A result with `tables` by name, `facts`, `warnings` and `failures`.
    """
    progress("Comparing policy rules: filtering", 0.0)
    model, economies = economies_of(source, draws)
    partition, simple = partition_of(settings, model), SimpleRule(model, settings.simple_rule)
    shocks = policy_shocks(model, partition, settings.instruments)
    rates = rates_of(model, partition, settings.instruments, economies)
    parts = _split(economies, partition, settings.shown_periods)
    batches = in_threads(lambda part: (experiment_of(partition, part), part), parts)
    progress("Comparing policy rules: the simple rule", 0.15)
    unshocked, best = shocks.removed(economies), np.zeros(0)
    if simple.bounds:
        searched = [(_without(shocks, *batch), batch[1]) for batch in batches]
        best = simple.optimise(searched, unshocked.spread(SEARCH_DRAWS))

    def find(rule: str, experiment: Experiment, part: Economies) -> Law:
        return simple.law(experiment, part, best) if rule == SIMPLE else experiment.law(rule)

    progress("Comparing policy rules: losses and paths", 0.5)
    usual = [ESTIMATED] if partition.has_rule else []
    rules = (*usual, *(settings.rules or RULES), *([SIMPLE] if simple.bounds else []))
    fan = (settings.shown_periods, math.ceil(FAN_PATHS / len(economies)))
    found = in_threads(
        lambda batch: _outcomes(*batch, find, rules, fan, seed, shocks, rates), batches
    )
    outcomes = {rule: _merge([batch[rule] for batch in found]) for rule in rules}
    losses = tables.losses_table(outcomes, economies.numbers, 1 if draws is None else len(draws))
    summary = tables.summary_table(losses, outcomes)
    result = {
        "policy_losses": losses,
        "policy_summary": summary,
        "policy_paths": tables.paths_table(outcomes, partition.shown, period_names(index, fan[0])),
        "policy_variances": tables.variances_table(outcomes, partition),
    }
    if simple.bounds:
        result["policy_simple_rule"] = _simple_table(simple, economies, best, losses)
    progress("Comparing policy rules: the frontier", 0.9)
    if pair := frontier_terms(settings, partition):
        result["policy_frontier"] = _frontier(partition, unshocked, pair, rules, find)
    progress("Comparing policy rules: what the policymaker knows", 0.93)
    limited = [_one_rule(settings, source, draws, partition, unshocked, losses)]
    if settings.signals:
        limited.append(_on_signals(settings, model, unshocked, rules, find, index))
    progress("Comparing policy rules", 1.0)
    warnings, failures = _complaints(settings, model, economies, losses)
    facts = _facts(settings, model, partition, summary) | PolicyFacts(
        policy_shocks=tuple(model.shocks[shock] for shock in shocks.shocks),
        rates=tuple(rate.name for rate in rates),
        filtered=index is not None,
    )
    said = [_headline(facts, summary), *_limits_in_words(merged(limited).tables)]
    facts |= PolicyFacts(headline=" ".join(said))
    return merged([StageResult(result, facts.entries(), warnings, failures), *limited])


def _one_rule(
    settings: ControlSettings,
    source: Likelihood | Model,
    draws: Floats | None,
    partition: Partition,
    economies: Economies,
    losses: pd.DataFrame,
) -> StageResult:
    """The rules chosen at the mean of the draws. Chow's would repeat Cerdá's."""
    if draws is None or len(economies) < 2 or not settings.one_rule:
        return StageResult()
    try:
        model, mean = economies_of(source, draws[economies.numbers].mean(axis=0)[None])
    except InputError as error:
        why = f"No rule is chosen at the posterior mean: {error.cause}."
        return StageResult(warnings=(why,))
    asked = settings.rules or RULES
    rules = tuple(rule for rule in asked if rule != "chow" or "cerda" not in asked)
    fixed = chosen_at(settings, partition, mean, rules)
    absent = [rule for rule in rules if (rule, settings.one_rule[0]) not in fixed]
    warnings = tuple(f"The {rule} rule does not exist at the posterior mean." for rule in absent)
    if not fixed:
        return StageResult(warnings=warnings)

    def score(part: Economies) -> dict[Key, Kept]:
        return kept_in(experiment_of(partition, part), part, fixed)

    some = economies.spread(settings.one_rule_draws or len(economies))
    batches = in_threads(score, _split(some, partition, settings.shown_periods))
    found = {key: _merge([batch[key] for batch in batches]) for key in fixed}
    own = losses.pivot(index="draw", columns="rule", values="loss_without_shock").loc[some.numbers]
    made = one_rule_tables(fixed, found, own, partition, partition.states(model))
    return StageResult(made, warnings=warnings)


def _on_signals(
    settings: ControlSettings,
    model: Model,
    economies: Economies,
    rules: tuple[str, ...],
    find: Finder,
    index: pd.Index | None,
) -> StageResult:
    """The rules when policy sees only the signals."""
    partition = partition_of(settings, model, tuple(name for name, _ in settings.signals))
    parts = _split(economies, partition, settings.shown_periods)
    batches = in_threads(lambda part: with_signals(settings, partition, part, rules, find), parts)
    found = {rule: _merge([batch[rule] for batch in batches]) for rule in rules}
    period = period_names(index, settings.shown_periods)[typical_period(settings)]
    made = information_tables(settings, found, economies.numbers, partition.states(model), period)
    warnings: list[str] = []
    failures: list[str] = []
    for rule, own in found.items():
        for kind, count in Counter(
            own.failure[np.isnan(own.loss) & ~np.isnan(own.complete)]
        ).items():
            told = (
                f"On the signals alone, the {rule} rule failed in {count} of {len(economies)} draws"
            )
            (failures if count == len(economies) else warnings).append(f"{told}: {REASONS[kind]}.")
    return StageResult(made, warnings=tuple(warnings), failures=tuple(failures))


def _split(economies: Economies, partition: Partition, periods: int) -> list[Economies]:
    """Batches whose laws fit in memory. Their sizes do not depend on the number of threads."""
    states = 1 + len(partition.driven) + len(partition.remembered) + len(partition.forward)
    largest = min(LARGEST_BATCH, max(1, BATCH_ENTRIES // (periods * states**2)))
    count = min(2 * math.ceil(len(economies) / largest / 2), len(economies))
    return [economies.take(places) for places in np.array_split(np.arange(len(economies)), count)]


def _without(shocks: PolicyShocks, experiment: Experiment, part: Economies) -> Experiment:
    """The experiment without the policy shocks. Its laws are the same."""
    state = (experiment.from_variables, experiment.from_shocks)
    uncertainty = uncertainty_in(experiment.partition, shocks.removed(part), *state)
    return replace(experiment, uncertainty=uncertainty)


def _outcomes(
    experiment: Experiment,
    part: Economies,
    find: Finder,
    rules: tuple[str, ...],
    fan: tuple[int, int],
    seed: int,
    shocks: PolicyShocks,
    rates: list[Rate],
) -> dict[str, Outcome]:
    """Each rule on one batch. All meet the same shocks, of which the first path has none."""
    (periods, count), uncertainty = fan, experiment.uncertainty
    generator = np.random.default_rng([seed, int(part.numbers[0])])

    def draw(root: Floats, *leading: int) -> Floats:
        normal = generator.standard_normal((*leading, len(part), root.shape[-1], 1 + count))
        normal[..., 0] = 0.0
        return root @ normal

    start = uncertainty.start + draw(uncertainty.start_root)
    surprises, outcomes = draw(uncertainty.root, periods), {}
    unshocked = _without(shocks, experiment, part)
    carriers = uncertainty.differences(unshocked.uncertainty)
    for rule in rules:
        law = find(rule, experiment, part)
        loss, terms, failures = experiment.score(law)
        kinds = [failures[i].kind if i in failures else "" for i in range(len(part))]
        with np.errstate(all="ignore"):
            simulated = paths(law, start, surprises, periods).swapaxes(0, 1)
            negative = [rate.below_zero(part, simulated[..., 1:]) for rate in rates]
        below = np.any(negative, axis=0).mean(axis=1) if rates else np.full(len(part), np.nan)
        without = unshocked.score(law)[:2] if law.maps[..., carriers].any() else (loss, terms)
        failure = np.array(kinds, dtype=object)
        outcomes[rule] = Outcome(loss, failure, terms, simulated, *without, below)
    return outcomes


def _merge(parts: list[_ByDraw]) -> _ByDraw:
    return type(parts[0])(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def period_names(index: pd.Index | None, periods: int) -> list[str]:
    """The quarters after the sample, or with no sample "1", "2" and so on."""
    if index is None:
        return [str(period + 1) for period in range(periods)]
    return list(future_labels(index, periods))


def _frontier(
    partition: Partition,
    economies: Economies,
    pair: list[int],
    rules: tuple[str, ...],
    find: Finder,
) -> pd.DataFrame:
    """Chow's curve is left out beside Cerdá's, which it would hide."""
    few = economies.spread(FRONTIER_DRAWS)
    experiment = experiment_of(partition, few)
    points = [rule for rule in rules if rule in (ESTIMATED, SIMPLE)]
    hidden = [*points, *(["chow"] if "cerda" in rules else [])]
    fixed = {rule: (experiment, find(rule, experiment, few)) for rule in points}
    curves = tuple(rule for rule in rules if rule not in hidden)
    return frontier_table(partition, few, pair, curves, fixed)


def _simple_table(
    simple: SimpleRule, economies: Economies, best: Floats, losses: pd.DataFrame
) -> pd.DataFrame:
    low, high = np.array(list(simple.bounds.values())).T
    failure = losses.loc[losses["rule"] == SIMPLE, "failure"]
    return pd.DataFrame(
        {
            "parameter": list(simple.bounds),
            "estimated": economies.parameters[:, simple.places].mean(axis=0),
            "optimal": best,
            "lower": low,
            "upper": high,
            "at_bound": np.minimum(best - low, high - best) < 1e-6 * (high - low),
            "determinate": 1.0 - failure.isin(["indeterminate", "unsolved"]).mean(),
        }
    )


def _complaints(
    settings: ControlSettings, model: Model, economies: Economies, losses: pd.DataFrame
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Warnings that count each rule's failed draws, and a failed check if it has no others."""
    warnings: list[str] = []
    failures: list[str] = []
    draws = losses["draw"].nunique()
    if unsolved := draws - len(economies):
        warnings.append(
            f"No rule is compared in {unsolved} of {draws} draws: {REASONS['unsolved']}."
        )
    failed = losses[~losses["failure"].isin(["", "unsolved"])]
    for rule, rows in failed.groupby("rule", sort=False):
        counts = rows["failure"].value_counts().sort_index()
        why = "; ".join(
            REASONS[kind] + f" in {n}" * (len(counts) > 1) for kind, n in counts.items()
        )
        sentence = f"The {rule} rule failed in {len(rows)} of {draws} draws: {why}."
        if rule in RULES and len(rows) == len(economies):
            try:
                solve_economy(settings, model, economies.take([0]), rule)
            except InputError as error:
                sentence += f" In the first draw, {error.cause}. {error.mend}"
        (failures if len(rows) == len(economies) else warnings).append(sentence)
    return tuple(warnings), tuple(failures)


def _facts(
    settings: ControlSettings, model: Model, partition: Partition, summary: pd.DataFrame
) -> PolicyFacts:
    return PolicyFacts(
        kind="model",
        instruments=settings.instruments,
        dropped=settings.drop,
        rule_shocks=tuple(model.shocks[shock] for shock in partition.rule_shocks),
        discount=partition.discount,
        horizon=partition.horizon or "infinite",
        draws=int(summary["draws"].iloc[0]),
        failed_draws=dict(zip(summary["rule"], summary["failed"].tolist(), strict=True)),
        expectations=given_in_model(model, partition),
    )


def _headline(facts: PolicyFacts, summary: pd.DataFrame) -> str:
    """The comparison for the terminal, with what must be known to read it."""
    changes = summary[(summary["rule"] != ESTIMATED) & summary["change"].notna()]
    listed = ", ".join(f"{row.rule} {row.change:+.0%}" for row in changes.itertuples())
    basis = f", all without the policy shock {', '.join(facts.policy_shocks)}"
    basis *= bool(facts.policy_shocks)
    said = [f"Expected loss against the estimated rule's{basis}: {listed or 'no rule compares'}."]
    if not facts.dropped:
        changes = summary.dropna(subset="mean")
        listed = ", ".join(f"{row.rule} {row.mean:.6g}" for row in changes.itertuples())
        said = [f"Expected loss: {listed or 'no rule exists'}."]
    usual = summary.iloc[0]
    if facts.policy_shocks and usual["mean"] > 0.0:
        share = usual["shock_cost"] / usual["mean"]
        said.append(f"That shock is {share:.1%} of the estimated rule's loss.")
    if facts.draws > 1 and changes["rule"].isin(RULES).any():
        said.append("The optimal rules know each draw's parameters.")
    if summary["below_zero"].max() >= 0.005:
        worst = summary.loc[summary["below_zero"].idxmax()]
        said.append(
            f"Nothing bounds {' or '.join(facts.rates)}, which goes below zero on up to "
            f"{worst['below_zero']:.0%} of a rule's paths ({worst['rule']})."
        )
    return " ".join([*said, dependence(changes["rule"], facts.expectations or ())]).strip()


def _limits_in_words(made: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """A sentence for the terminal on each limit to what the policymaker knows."""
    if "policy_one_rule" in made:
        each = ", ".join(
            f"{row.rule} {row.unstable + row.indeterminate:.0%}"
            for row in made["policy_one_rule"].drop_duplicates("rule").itertuples()
        )
        yield f"Draws with no unique stable solution under the rule of the posterior mean: {each}."
    if "policy_information" in made:
        costs = made["policy_information"].dropna(subset="cost")
        each = ", ".join(f"{row.rule} {row.cost:+.4g}" for row in costs.itertuples())
        yield f"Seeing only the signals changes the loss by: {each or 'no rule exists'}."
