"""The reported series over parameter draws, as a stage of a run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rexlib.analysis.bands import QUANTILES
from rexlib.analysis.facts import ReportedFacts, SeriesFacts
from rexlib.analysis.reported.formulas import Reported
from rexlib.analysis.reported.paths import ReportedPaths
from rexlib.analysis.reported.settings import ReportedTable
from rexlib.analysis.reported.tables import reported_table
from rexlib.analysis.stage import FAILURES, checked_draws
from rexlib.arrays import Floats
from rexlib.compiled.threads import for_each_draw
from rexlib.kalman import Likelihood
from rexlib.phrases import counted
from rexlib.stage import StageResult

_PAIRS = 2000  # mirrored pairs of paths, shared out among the draws
_MOST_AT_ONCE = 100  # pairs, which bounds the memory that a large model takes


def reported_stage(
    likelihood: Likelihood,
    draws: Floats,
    index: pd.Index,
    series: ReportedTable,
    forecast: int = 12,
    seed: int = 1,
) -> StageResult:
    """Bands of series that are formulas on the model's variables, in the sample and after it.

    `draws` has a row of parameters for each draw, and `index` holds the periods of the
    likelihood's data. `series` is as a study's [reported] table. `forecast` counts the quarters
    after the sample. Returns the table `reported`, with a row for each series and each quarter
    or calendar year. Draws that fail are left out, as they are from the analysis.

    Args:
        likelihood: The model with its data.
        seed: Decides every random draw.
    """
    reported = Reported.of(series, likelihood.model)
    draws = checked_draws(likelihood, draws, index)
    pairs = -(-_PAIRS // len(draws))

    def work(number: int) -> tuple[Floats, Floats, np.ndarray] | None:
        theta, rng = draws[number], np.random.default_rng([seed, number, 1])
        try:
            own = ReportedPaths(reported, likelihood, theta, likelihood.solution(theta), forecast)
            sizes = np.diff([*range(0, pairs, _MOST_AT_ONCE), pairs])
            paths = np.concatenate([own.draw(size, rng) for size in sizes])
        except FAILURES:
            return None
        return paths, own.steady(), own.unanchored()

    outcomes = for_each_draw(work, range(len(draws)), len(likelihood.model.variables))
    done = [outcome for outcome in outcomes if outcome]
    if not done:
        return StageResult()
    each, steady, loose = zip(*done, strict=True)
    paths = np.concatenate(each)
    table = reported_table(reported, paths, index, {"steady_state": np.mean(steady, axis=0)})
    unanchored = np.array(list(reported.series))[np.any(loose, axis=0)].tolist()
    table.loc[table["variable"].isin(unanchored), ["sd", *QUANTILES]] = np.nan
    facts = ReportedFacts(
        paths=len(paths),
        series={
            name: SeriesFacts(formula=own.formula.text, annual=own.annual)
            for name, own in reported.series.items()
        },
    )
    warnings = tuple(_warnings(reported, paths, unanchored))
    return StageResult({"reported": table}, facts.entries(), warnings)


def _warnings(reported: Reported, paths: Floats, unanchored: list[str]) -> Iterator[str]:
    undefined = np.isnan(paths).sum(axis=0).T > 0
    for (name, series), gaps in zip(reported.series.items(), undefined, strict=True):
        if series.first >= len(gaps):
            yield f"reported.{name} has no value: it reaches back further than the sample."
        elif count := int(gaps[series.first :].sum()):
            yield (
                f"reported.{name} leaves out {counted(count, 'quarter')} in which it is not a "
                "finite number on every path. Look for a division by zero, or a log or root of a "
                "negative."
            )
        if name in unanchored:
            yield (
                f"reported.{name} has no bands, as it depends on a level that the data never "
                "reveal. Report a change in that variable instead."
            )
