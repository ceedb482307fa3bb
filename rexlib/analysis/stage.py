"""The analysis of a model over parameter draws, as a stage of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rexlib.analysis.dynamics import Dynamics, responses_table, variance_table
from rexlib.analysis.facts import AnalysisFacts
from rexlib.analysis.history import History, explain_sample, history_tables
from rexlib.analysis.levels import in_levels, steady_levels, steady_path
from rexlib.analysis.moments import Moments, moments_table
from rexlib.analysis.population import needs_differencing
from rexlib.analysis.selection import shown_shocks, shown_variables
from rexlib.analysis.settings import AnalysisSettings
from rexlib.arrays import Floats
from rexlib.compiled.threads import for_each_draw
from rexlib.errors import InputError
from rexlib.kalman import Likelihood
from rexlib.kalman.state_space import observed_rows
from rexlib.model import LinearModel, Model
from rexlib.solve import Solution, solve
from rexlib.stage import Progress, StageResult, no_progress

_PAIRS = 250  # mirrored pairs of smoothed paths, shared out among the draws
_BATCH = 16  # draws between two reports of progress
TOLERATED = 0.05  # the share of draws that may fail before the run is marked
FAILURES = (InputError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class _Draw:
    dynamics: Dynamics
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

    Args:
        likelihood: The model with its data. `draws` has a column for each of its `names`.
        settings: The [analysis] table.
        seed: Decides every random draw.
        progress: Called with what is being done and the share finished.

    Returns:
        A result with `tables` by name, `facts`, `warnings` and `failures`.
    """
    model = likelihood.model
    settings.check(model)
    draws = checked_draws(likelihood, draws, index)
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
    dynamics = [draw.dynamics for draw in done]
    tables, facts = _summarise(model, solutions[0].linear, dynamics, settings, samples)
    tables |= history_tables(model, histories, total / len(done), index, settings)
    levels = np.array(model.declared_variables)[in_levels(model, settings.levels)].tolist()
    facts |= AnalysisFacts(
        failed_draws=len(causes),
        presample=likelihood.options.presample,
        levels=tuple(name for name in levels if name not in model.observed),
    )
    notices = (_failed(causes, len(draws)),) if causes else ()
    if len(causes) > TOLERATED * len(draws):
        return StageResult(tables, facts.entries(), failures=notices)
    return StageResult(tables, facts.entries(), warnings=notices)


def calibration_stage(model: Model, settings: AnalysisSettings) -> StageResult:
    """Responses, variance decompositions and moments at the model's own values, with no data.

    Args:
        model: From `load_model`.
        settings: The [analysis] table.

    Returns:
        A result with `tables` by name, `facts`, `warnings` and `failures`.
    """
    settings.check(model)
    solution = solve(model.linearise())
    if not solution.linear.shock_covariance.any():
        return StageResult(
            warnings=("No shock has a variance, so there are no responses or moments to report.",)
        )
    linear = solution.linear
    path = np.tile(steady_levels(model, linear), (2, 1))
    path[1, observed_rows(linear)] += linear.trend
    dynamics = Dynamics.of(solution, path, needs_differencing(solution), settings)
    tables, facts = _summarise(model, linear, [dynamics], settings, None)
    return StageResult(tables, facts.entries())


def checked_draws(likelihood: Likelihood, draws: Floats, index: pd.Index) -> Floats:
    """`draws` as rows, once they and the `index` are known to fit the likelihood."""
    rows = np.atleast_2d(np.asarray(draws, dtype=float))
    if rows.ndim > 2 or not len(rows) or rows.shape[1] != len(likelihood.names):
        raise InputError(
            f"the draws have shape {rows.shape}",
            mend=f"Give one or more rows of values for {', '.join(likelihood.names)}.",
        )
    if len(index) != len(likelihood.data):
        raise InputError(
            f"the index has {len(index)} periods, but the data have {len(likelihood.data)}",
            mend="Give the index of the likelihood's own data.",
        )
    return rows


def _solve_each(likelihood: Likelihood, draws: Floats) -> tuple[list[Solution], list[str]]:
    """The solutions, and the cause of each failure."""
    solutions, causes = [], []
    for theta in draws:
        try:
            solutions.append(likelihood.solution(theta))
        except FAILURES as error:
            causes.append(failure_cause(error))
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
            history, parts = explain_sample(likelihood, solution, settings, pairs, rng)
            path = steady_path(likelihood, solution.linear, 2)
            dynamics = Dynamics.of(solution, path, differenced, settings)
        except FAILURES as error:
            return failure_cause(error)
        if not np.isfinite(history.states).all():
            return "the smoother overflowed"
        return _Draw(dynamics, history), parts

    for first in range(0, len(solutions), _BATCH):
        last = min(first + _BATCH, len(solutions))
        yield from for_each_draw(work, range(first, last), len(likelihood.model.variables))
        progress("Analysing the draws", last / len(solutions))


def _summarise(
    model: Model,
    linear: LinearModel,
    draws: Sequence[Dynamics],
    settings: AnalysisSettings,
    samples: Moments | None,
) -> tuple[dict[str, pd.DataFrame], AnalysisFacts]:
    """The tables that need no data, and what the report has to know to draw them."""
    shown = shown_variables(model, linear, settings)
    shares = variance_table(model, draws, settings.variance_horizons)
    paired = list(dict.fromkeys([*model.observed, *shown]))
    tables = {
        "impulse_responses": responses_table(model, draws, settings.horizon),
        "variance_decomposition": shares,
        "moments": moments_table(
            Moments.of_model(model.declared_variables, draws), paired, samples
        ),
    }
    return tables, AnalysisFacts(
        draws=len(draws),
        failed_draws=0,
        variables=tuple(shown),
        chosen=bool(settings.variables),
        shocks=tuple(shown_shocks(model, shares, shown, settings)),
        observed=model.observed,
        loglinear=model.loglinear,
        correlated_shocks=bool(np.tril(linear.shock_covariance, -1).any()),
    )


def failure_cause(error: Exception) -> str:
    return error.cause if isinstance(error, InputError) else str(error)


def _failed(causes: Sequence[str], draws: int) -> str:
    return (
        f"{len(causes)} of {draws} draws could not be analysed, and are left out of the responses, "
        f"decompositions and forecasts. The first failed because {causes[0]}."
    )
