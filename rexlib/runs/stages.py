"""A study's stages, each with just the inputs that decide its result and so key its cache."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rexlib import analysis, control, inference, solve
from rexlib.analysis.identification_tables import identification_stage
from rexlib.arrays import Floats
from rexlib.control.stage import control_stage
from rexlib.dlm.stage import dlm_stage
from rexlib.inference.mode import Modes
from rexlib.inference.repeatable import one_blas_thread
from rexlib.runs.cache import stage_key
from rexlib.runs.fingerprint import fingerprint
from rexlib.runs.workspace import Workspace
from rexlib.stage import StageResult
from rexlib.study import Study
from rexlib.study.source import MODEL_SUFFIXES


def ingest(study: Study) -> StageResult:
    """The observables, and what the study says of itself."""
    return study.result


@one_blas_thread()
def solve_model(study: Study) -> StageResult:
    """The steady state and the solution at the values from which the work starts."""
    assert study.model
    if study.estimates and study.likelihood:
        solution = study.likelihood.solution(study.posterior.initial)
    else:
        solution = solve.solve(study.model.linearise())
    names = list(study.model.declared_variables)
    levels = solution.linear.steady_state[: len(names)]
    facts = {
        "states": int(solution.transition.any(axis=0).sum()),
        "largest_root": float(np.abs(np.linalg.eigvals(solution.transition)).max()),
    }
    table = pd.DataFrame({"variable": names, "value": levels})
    return StageResult({"initial_steady_state": table}, {"initial_solution": facts})


def find_mode(study: Study, start: pd.DataFrame | None, space: Workspace) -> Modes:
    """The posterior's modes. `start` holds draws of an earlier posterior to begin from."""
    assert study.sampler and study.likelihood
    compute = partial(
        inference.find_mode,
        study.posterior,
        study.sampler,
        study.seed,
        information=partial(analysis.information, study.likelihood, exact=False),
        earlier=start,
        progress=space.progress,
    )
    return space.cached(_estimation_key("mode", study, start), "", compute)


def sample(study: Study, modes: Modes, start: pd.DataFrame | None, space: Workspace) -> StageResult:
    """The posterior and the evidence. Sampling goes on from its checkpoint, if there is one."""
    key = _estimation_key("sampling", study, start)

    def compute() -> StageResult:
        assert study.sampler
        draws = inference.sample(
            study.posterior,
            modes,
            study.sampler,
            study.seed,
            checkpoint=space.checkpoint(key),
            map_chains=space.map_chains,
            progress=space.progress,
        )
        return inference.inference_result(study.posterior, modes, draws, study.sampler, study.seed)

    return space.cached(key, "", compute)


def identify(study: Study, estimation: StageResult, space: Workspace) -> StageResult:
    """The information matrix at the mode, and its rank."""
    assert study.likelihood
    mode = estimation.tables["summary"]["mode"].to_numpy(float)
    bounds = (study.posterior.lower, study.posterior.upper)
    compute = partial(identification_stage, study.likelihood, mode, bounds)
    key = stage_key("identification", _model_and_data(study), mode)
    return space.cached(key, "Checking identification", compute)


def analyse(study: Study, estimation: StageResult | None, space: Workspace) -> StageResult:
    """Responses, decompositions, forecasts and moments."""
    settings = study.analysis
    assert study.model and settings
    if study.likelihood is None or study.data is None:
        key = stage_key("analysis", _model_and_data(study), settings)
        compute = partial(analysis.calibration_stage, study.model, settings)
        return space.cached(key, "Analysing the model", compute)
    draws = _draws(study, estimation, settings.draws)
    arguments = (draws, study.data.index, settings, study.seed, space.progress)
    key = stage_key("analysis", _model_and_data(study), draws, settings, study.seed)
    return space.cached(key, "", partial(analysis.analysis_stage, study.likelihood, *arguments))


def compare_rules(study: Study, estimation: StageResult | None, space: Workspace) -> StageResult:
    """The control problem: the study's own matrices, or its model over the posterior."""
    settings, seed = study.control, study.seed
    assert settings
    if not settings.uses_model:
        compute = partial(control_stage, settings, seed, space.progress)
        return space.cached(stage_key("control", settings, seed), "", compute)
    source: Any = study.model
    draws = index = None
    if estimation is not None and study.data is not None:
        source, index = study.likelihood, study.data.index
        draws = _draws(study, estimation, settings.draws)
    compute = partial(control.policy_stage, settings, source, draws, index, seed, space.progress)
    key = stage_key("control", _model_and_data(study), draws, settings, seed)
    return space.cached(key, "", compute)


def forecast(study: Study, space: Workspace) -> StageResult:
    """The dynamic linear models."""
    inputs = (study.dlm, study.dlm_data, study.dlm_end, study.seed)
    compute = partial(dlm_stage, *inputs)
    return space.cached(
        stage_key("dlm", *inputs), "Forecasting with dynamic linear models", compute
    )


def signature(study: Study) -> str:
    """A hash of all that a study's results depend on.

    Data count by the values that are used, so a download that differs only in its time stamp or
    in other series leaves it the same.
    """
    studies = [study, *study.variants.values()]
    parts = [(s.settings, s.sampler, _model_and_data(s), s.dlm_data) for s in studies]
    return fingerprint(parts)


def _model_and_data(study: Study) -> tuple[Any, ...]:
    files = dict(study.inputs.local)
    if not study.inputs.entry.lower().endswith(MODEL_SUFFIXES):
        del files[study.inputs.entry]
    observed = study.model.observed if study.model else ()
    return files, study.settings.model, observed, study.filter, study.data


def _estimation_key(stage: str, study: Study, start: pd.DataFrame | None) -> str:
    return stage_key(stage, _model_and_data(study), study.sampler, study.seed, start)


def _draws(study: Study, estimation: StageResult | None, count: int) -> Floats:
    """Rows of parameters: `count` of a posterior, the one of a mode, or one that is empty."""
    if estimation is None:
        return np.empty((1, 0))
    posterior = estimation.tables["posterior"]
    wanted = count if len(posterior) > 1 else 1
    return inference.select_draws(posterior, study.posterior.names, wanted, study.seed)
