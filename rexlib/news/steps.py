"""From the earlier forecast to the later one, by changing one thing at a time.

The data change first, under the earlier model and parameters, so that news is measured against
what was forecast then. The model and the filter's options follow, and the parameters come last.
Each part is the difference between two steps, so the parts add up to the whole.

If the model and the options are the same, their step counts as "sample". It then holds a new first
quarter and, under `prefilter`, the new means of the data.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rexlib.analysis.levels import observed_path
from rexlib.analysis.smoother import Smoother
from rexlib.analysis.stage import FAILURES
from rexlib.arrays import Floats
from rexlib.compiled.threads import for_each_draw
from rexlib.errors import InputError
from rexlib.kalman import Likelihood
from rexlib.news.outlook import Outlook, Reading
from rexlib.news.releases import Part, Releases
from rexlib.news.vintage import Vintage
from rexlib.series.labels import period_labels
from rexlib.solve import Solution

_BATCH = 16  # draws whose paths are held at once
_TOLERATED = 0.05  # the share of the earlier draws that may have no solution in the later model


@dataclass(frozen=True)
class Steps:
    """`values` are means over draws by [step, row of the outlook]: the earlier forecast, and then
    the forecast after each of `parts`. `news` has a row for each new value of the data.
    """

    parts: list[Part]
    values: Floats
    news: pd.DataFrame
    limits: tuple[str, ...]


def take_steps(before: Vintage, after: Vintage, outlook: Outlook) -> Steps:
    """Raises an InputError if a run's own draws have no solution."""
    index = outlook.index(before.data)
    releases = Releases.between(before.data, after.data, index)
    reading, options = Reading(outlook, before.likelihood, before.data), before.options_over(index)

    def with_data(theta: Floats, solution: Solution) -> list[Floats]:
        mean = observed_path(before.likelihood, solution.linear, len(index))
        paths, expected = releases.smooth(solution, options, mean)
        return [reading.values(theta, solution, paths), expected]

    values, expected = _mean(before.likelihood, before.thetas, with_data)
    news = _news_table(releases, expected, index)
    last = _later(after, outlook, after.likelihood, after.thetas)
    likelihood, thetas = _at_earlier_parameters(before, after)
    try:
        same = np.array_equal(thetas, after.thetas)
        middle = last if same else _later(after, outlook, likelihood, thetas, _TOLERATED)
    except InputError:
        parts = [*releases.parts, ("model", "")]
        return Steps(parts, np.vstack([values, last]), news, ("model", "parameters"))
    if not _same_model(before, likelihood, thetas):
        source = "model"
    elif before.options_over(after.data.index) != likelihood.options:
        source = "assumptions"
    else:
        source = "sample"
    parts = [*releases.parts, (source, ""), ("parameters", "")]
    return Steps(parts, np.vstack([values, middle, last]), news, ("model",) * (source == "model"))


def _later(
    after: Vintage, outlook: Outlook, likelihood: Likelihood, thetas: Floats, tolerated: float = 1.0
) -> Floats:
    """The outlook's values under the later model and data, at these parameters."""
    data = after.data.reindex(outlook.index(after.data)).to_numpy(float)
    reading = Reading(outlook, likelihood, after.data)

    def smooth(theta: Floats, solution: Solution) -> list[Floats]:
        deviations = data - observed_path(likelihood, solution.linear, len(data))
        paths = Smoother(solution, likelihood.options, deviations).means()
        return [reading.values(theta, solution, paths)]

    return _mean(likelihood, thetas, smooth, tolerated)[0]


def _mean(
    likelihood: Likelihood,
    thetas: Floats,
    compute: Callable[[Floats, Solution], list[Floats]],
    tolerated: float = 1.0,
) -> list[Floats]:
    """The mean of each of `compute`'s arrays over the draws that do not fail."""

    def work(theta: Floats) -> list[Floats] | None:
        try:
            return compute(theta, likelihood.solution(theta))
        except FAILURES:
            return None

    totals, count = None, 0
    for first in range(0, len(thetas), _BATCH):
        batch = thetas[first : first + _BATCH]
        for arrays in filter(None, for_each_draw(work, batch, len(likelihood.model.variables))):
            totals = list(map(np.add, totals, arrays)) if totals else arrays
            count += 1
    if not totals or len(thetas) - count > tolerated * len(thetas):
        raise InputError("the model has no solution at the run's draws")
    return [total / count for total in totals]


def _at_earlier_parameters(before: Vintage, after: Vintage) -> tuple[Likelihood, Floats]:
    """The later likelihood, and a row for each earlier draw that gives it the earlier values.

    Calibrated values count too. A parameter that only the later model has takes its later values.
    """
    old, new = (
        pd.DataFrame(
            map(own.likelihood.parameters, own.thetas), columns=own.likelihood.model.parameters
        )
        for own in (before, after)
    )
    rows = new.iloc[np.arange(len(old)) % len(new)].reset_index(drop=True)
    shared = [name for name in new if name in old and np.isfinite(old[name][0] + new[name][0])]
    moved = [name for name in shared if (old[name] != rows[name]).any()]
    rows[moved] = old[moved]
    own = after.likelihood
    names = tuple(dict.fromkeys([*own.names, *moved]))
    likelihood = own if names == own.names else Likelihood(own.model, own.data, names, own.options)
    return likelihood, rows[list(names)].to_numpy(float)


def _same_model(before: Vintage, later: Likelihood, thetas: Floats) -> bool:
    """Whether the models agree at the same parameters, however their files are written."""
    for earlier, theta in zip(before.thetas, thetas, strict=True):
        try:
            old, new = _arrays(before.likelihood.solution(earlier)), _arrays(later.solution(theta))
        except FAILURES:
            continue
        names = [(own.model.variables, own.model.observed) for own in (before.likelihood, later)]
        return names[0] == names[1] and all(
            a.shape == b.shape and np.allclose(a, b, rtol=1e-7, atol=1e-10)
            for a, b in zip(old, new, strict=True)
        )
    return False


def _arrays(solution: Solution) -> list[Floats]:
    linear = solution.linear
    levels = [linear.steady_state, linear.mean, linear.trend]
    variances = [linear.shock_covariance, linear.measurement_covariance]
    return [solution.transition, solution.impact, *levels, *variances]


def _news_table(releases: Releases, expected: Floats, index: pd.Index) -> pd.DataFrame:
    columns, quarters = np.nonzero(releases.added.T)
    actual, forecast = releases.later[quarters, columns], expected[quarters, columns]
    return pd.DataFrame(
        {
            "series": np.array(releases.series)[columns],
            "period": np.array(period_labels(index))[quarters],
            "expected": forecast,
            "actual": actual,
            "news": actual - forecast,
        }
    )
