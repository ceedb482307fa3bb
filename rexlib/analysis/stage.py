"""The analysis of a model over parameter draws, as a stage of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rexlib.analysis.dynamics import Dynamics, responses_table, variance_table
from rexlib.analysis.history import History, explain_sample, history_tables
from rexlib.analysis.levels import steady_levels, steady_path
from rexlib.analysis.moments import Moments, moments_table
from rexlib.analysis.population import needs_differencing
from rexlib.analysis.settings import AnalysisSettings
from rexlib.analysis.state_space import observed_rows
from rexlib.arrays import Floats
from rexlib.compiled.threads import in_threads
from rexlib.errors import InputError
from rexlib.kalman import Likelihood
from rexlib.model import Model
from rexlib.series import future_labels, period_labels
from rexlib.solve import Solution, solve
from rexlib.stage import Progress, StageResult, no_progress

_PAIRS = 250  # mirrored pairs of smoothed paths, shared out among the draws
_BATCH = 16  # draws between two reports of progress
_MOST_SHOWN = 12  # variables that the report draws unless it is told which
_MOST_SHOCKS = 8  # and shocks, which must share a palette
_TOLERATED = 0.05  # the share of draws that may fail before the run is marked
_FAILURES = (InputError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class _Draw:
    dynamics: Dynamics
    means: Floats
    history: History


def analysis_stage(
    likelihood: Likelihood,
    draws: Floats,
    index: pd.Index,
    settings: AnalysisSettings,
    seed: int,
    progress: Progress = no_progress,
) -> StageResult:
    """Responses, smoothed paths, decompositions, forecasts and moments over the rows of `draws`.

    One row, such as a maximum-likelihood estimate, leaves out the uncertainty about parameters.
    `index` holds the periods of the likelihood's data. Draws that fail are left out and counted.
    """
    model = likelihood.model
    settings.check(model)
    draws = np.atleast_2d(np.asarray(draws, dtype=float))
    solutions, causes = _solve_each(likelihood, draws)
    # One stray draw at the edge of the unit circle must not decide how moments are taken.
    differenced = np.all([needs_differencing(s) for s in solutions[:5]], axis=0)
    done, total = [], np.zeros(1)
    for outcome in _outcomes(likelihood, solutions, differenced, settings, seed, progress):
        if isinstance(outcome, str):
            causes.append(outcome)
        else:
            done.append(outcome[0])
            total = total + outcome[1]
    if not done:
        return StageResult(failures=(_failed(causes, len(draws)),))

    histories = [draw.history for draw in done]
    samples = Moments.of_samples(
        model.observed,
        np.concatenate([likelihood.data[None], *(history.replicas for history in histories)]),
        differenced[observed_rows(solutions[0].linear)],
        settings.lags,
    )
    means = np.stack([draw.means for draw in done])
    tables = _model_tables(model, [d.dynamics for d in done], means, differenced, settings, samples)
    periods, future = period_labels(index), future_labels(index, settings.forecast)
    tables |= history_tables(model, histories, total / len(done), periods, future)
    facts = _facts(model, solutions[0], settings, tables["variance_decomposition"]) | {
        "draws": len(done),
        "failed_draws": len(causes),
        "presample": likelihood.options.presample,
    }
    notices = (_failed(causes, len(draws)),) if causes else ()
    if len(causes) > _TOLERATED * len(draws):
        return StageResult(tables, {"analysis": facts}, failures=notices)
    return StageResult(tables, {"analysis": facts}, warnings=notices)


def calibration_stage(model: Model, settings: AnalysisSettings) -> StageResult:
    """Responses, variance decompositions and moments at the model's own values, with no data."""
    settings.check(model)
    solution = solve(model.linearise())
    if not solution.linear.shock_covariance.any():
        return StageResult(
            warnings=("No shock has a variance, so there are no responses or moments to report.",)
        )
    differenced = needs_differencing(solution)
    slopes = np.zeros(len(model.declared_variables))
    slopes[observed_rows(solution.linear)] = solution.linear.trend
    means = np.where(differenced[: len(slopes)], slopes, steady_levels(model, solution.linear))
    dynamics = Dynamics.of(solution, differenced, settings)
    tables = _model_tables(model, [dynamics], means[None], differenced, settings, None)
    facts = _facts(model, solution, settings, tables["variance_decomposition"])
    return StageResult(tables, {"analysis": facts | {"draws": 1, "failed_draws": 0}})


def _solve_each(likelihood: Likelihood, draws: Floats) -> tuple[list[Solution], list[str]]:
    """The solutions, and the cause of each failure."""
    solutions, causes = [], []
    for theta in draws:
        try:
            solutions.append(likelihood.solution(theta))
        except _FAILURES as error:
            causes.append(_cause(error))
    return solutions, causes


def _outcomes(
    likelihood: Likelihood,
    solutions: Sequence[Solution],
    differenced: np.ndarray,
    settings: AnalysisSettings,
    seed: int,
    progress: Progress,
) -> Iterator[tuple[_Draw, Floats] | str]:
    """Each solution's results and decomposition, in order, or else why it failed."""

    def work(number: int) -> tuple[_Draw, Floats] | str:
        solution, rng = solutions[number], np.random.default_rng([seed, number])
        pairs = max(1, round(_PAIRS / len(solutions)))
        try:
            history, parts = explain_sample(likelihood, solution, settings.forecast, pairs, rng)
            dynamics = Dynamics.of(solution, differenced, settings)
        except _FAILURES as error:
            return _cause(error)
        if not np.isfinite(history.states).all():
            return "the smoother overflowed"
        path = steady_path(likelihood, solution.linear, len(likelihood.data) + 1)
        means = np.where(differenced[: path.shape[1]], path[1] - path[0], path[0])
        return _Draw(dynamics, means, history), parts

    for first in range(0, len(solutions), _BATCH):
        last = min(first + _BATCH, len(solutions))
        yield from in_threads(work, range(first, last))
        progress("Analysing the draws", last / len(solutions))


def _model_tables(
    model: Model,
    draws: Sequence[Dynamics],
    means: Floats,
    differenced: np.ndarray,
    settings: AnalysisSettings,
    samples: Moments | None,
) -> dict[str, pd.DataFrame]:
    names = model.declared_variables
    moments = Moments.of_model(names, means, [draw.population for draw in draws])
    changes = [name for name, flag in zip(model.variables, differenced, strict=True) if flag]
    paired = list(dict.fromkeys([*model.observed, *_shown(model, settings)]))
    return {
        "impulse_responses": responses_table(model, draws, settings.horizon),
        "variance_decomposition": variance_table(
            model, draws, settings.variance_horizons, differenced
        ),
        "moments": moments_table(moments, changes, paired, samples),
    }


def _shown(model: Model, settings: AnalysisSettings) -> list[str]:
    """The variables that the report draws: by default the observed, then the first declared."""
    if settings.variables:
        return list(dict.fromkeys(settings.variables))
    names = list(dict.fromkeys([*model.observed, *model.declared_variables]))
    return names[: max(_MOST_SHOWN, len(model.observed))]


def _facts(
    model: Model, solution: Solution, settings: AnalysisSettings, shares: pd.DataFrame
) -> dict[str, Any]:
    """What the report needs to know. Unless told which, it draws the shocks that matter most."""
    shown, covariance = _shown(model, settings), solution.linear.shock_covariance
    weights = shares[shares["variable"].isin(shown)].groupby("shock")["mean"].sum()
    leading = weights[weights > 1e-12].nlargest(_MOST_SHOCKS).index
    return {
        "variables": shown,
        "chosen": bool(settings.variables),
        "shocks": list(dict.fromkeys(settings.shocks)) or [s for s in model.shocks if s in leading],
        "observed": list(model.observed),
        "loglinear": model.loglinear,
        "correlated_shocks": bool(np.tril(covariance, -1).any()),
    }


def _cause(error: Exception) -> str:
    return error.cause if isinstance(error, InputError) else str(error)


def _failed(causes: Sequence[str], draws: int) -> str:
    return (
        f"{len(causes)} of {draws} draws could not be analysed, and are left out of the responses, "
        f"decompositions and forecasts. The first failed because {causes[0]}."
    )
