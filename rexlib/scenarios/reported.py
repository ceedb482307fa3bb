"""A study's reported series in each scenario, from joint paths of the sample and the forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rexlib.analysis.bands import QUANTILES, sample_bands
from rexlib.analysis.reported.formulas import Reported
from rexlib.analysis.reported.paths import ReportedPaths
from rexlib.analysis.reported.tables import reported_table
from rexlib.arrays import Floats
from rexlib.compiled.threads import for_each_draw
from rexlib.kalman import Likelihood
from rexlib.scenarios.origin import Levels
from rexlib.scenarios.tables import Findings

_BEFORE = 3  # the quarters of the sample that the first calendar year may need


def reported_scenarios(
    reported: Reported,
    likelihood: Likelihood,
    draws: Floats,
    index: pd.Index,
    found: Sequence[Findings],
    levels: Levels,
    seed: int,
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """By scenario, series, and quarter or calendar year: the central path and the fan's bands.

    Also each scenario's rows of `scenario_differences`, for the series that are no variable.
    """
    ahead, numbers = len(found[0].periods), found[0].origin.economies.numbers
    kept = index[-_BEFORE:]

    states = np.stack([each.outcome.states.mT for each in found], axis=1)
    given = [_given(each) for each in found]

    def work(place: int) -> tuple[Floats, np.ndarray | None]:
        theta = draws[numbers[place]]
        own = ReportedPaths(reported, likelihood, theta, likelihood.solution(theta), ahead)
        rng = np.random.default_rng([seed, 5, numbers[place]])
        past = own.histories(states[place], rng, len(kept))
        futures = np.concatenate([paths[place] for paths in given])
        series = own.after_history(futures, levels, past)[:, -len(kept) - ahead :]
        by_scenario = series.reshape(len(found), -1, *series.shape[1:])
        return by_scenario, None if place else own.unanchored()

    by_draw = for_each_draw(work, range(len(numbers)), len(likelihood.model.variables))
    series, loose = zip(*by_draw, strict=True)
    frames, differences, every = [], [], np.stack(series, axis=1)
    names = list(reported.series)
    new = ~np.isin(names, likelihood.model.declared_variables)
    for own, paths in zip(found, every, strict=True):
        if own is not found[0]:
            bands = sample_bands((paths - every[0])[own.outcome.usable, 0, len(kept) :])
            rows = own.by_period("variable", names, bands, new)
            differences.append(pd.DataFrame({"scenario": own.scenario.name, **rows}))
        central = paths[own.outcome.usable, 0].mean(axis=0)
        fan = own.random(np.moveaxis(paths[:, 1:], 1, -1))
        table = reported_table(reported, fan, kept, {"central": central})
        table.insert(0, "scenario", own.scenario.name)
        frames.append(table[table["horizon"] > 0])
    table = pd.concat(frames, ignore_index=True)
    unanchored = np.array(names)[loose[0]]
    table.loc[table["variable"].isin(unanchored), ["sd", *QUANTILES]] = np.nan
    return table, differences


def _given(found: Findings) -> Floats:
    """By draw, the central path and the random ones, from the sample's last quarter. In that, only
    what the scenario sets is given, since its measurement error is no part of the state."""
    outcome, conditions = found.outcome, found.scenario.conditions
    paths = np.concatenate([outcome.central[:, None], np.moveaxis(outcome.fan, -1, 1)], axis=1)
    named = [c.variable for c in conditions if 0 in c.steps]
    paths[:, :, 0, ~np.isin(found.origin.model.declared_variables, named)] = np.nan
    return paths
