"""Estimating one member of a sweep, here or on a worker that has nothing but its arguments."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rexlib.analysis.variants import best_evidence
from rexlib.analysis.wiring import analyse
from rexlib.dlm.automatic import forecast_series
from rexlib.dlm.baselines import fitted_rivals
from rexlib.dlm.scores import score_student
from rexlib.facts import Facts
from rexlib.inference.facts import EstimationFacts
from rexlib.inference.wiring import find_mode, sample
from rexlib.runs.fingerprint import fingerprint
from rexlib.runs.workspace import Workspace
from rexlib.series.labels import period_labels
from rexlib.series.sample import ingest_with_later
from rexlib.stage import StageResult
from rexlib.study import Study, StudyInputs
from rexlib.study.sample import definitions
from rexlib.sweep.plan import Member, one_line

INTERVAL = 0.9
_ESTIMATES = ["mean", "sd", "q05", "q95", "mcse_mean", "mcse_sd", "rhat", "ess_bulk"]


class MemberFacts(Facts):
    """A member's row of `sweep_members`. Members with the same `sample` saw the same data."""

    status: str = "failed"
    sample: str = ""
    quarters: int = 0
    max_rhat: float | None = np.nan
    min_ess: float | None = np.nan
    evidence_method: str = ""
    log_marginal_likelihood: float = np.nan
    evidence_error: float = np.nan
    evidence_reliable: bool = False


def estimate_member(
    inputs: StudyInputs, member: Member, workspace: Workspace | None = None
) -> StageResult:
    """The member's rows of the sweep's tables. Whatever goes wrong is its `failures` alone."""
    if member.refusal:
        return failed(member.refusal)
    try:
        return _estimate(inputs, member, workspace or Workspace())
    except Exception as error:
        return failed(one_line(error))


def failed(reason: str) -> StageResult:
    """The result of a member that gave no estimates."""
    return StageResult(facts=dict(MemberFacts()), failures=(reason,))


def _estimate(inputs: StudyInputs, member: Member, workspace: Workspace) -> StageResult:
    study = whole = Study.from_inputs(inputs, member.overrides)
    if member.window:
        study = whole.with_overrides(_cut(whole, member))
    assert study.data is not None
    estimation = sample(study, find_mode(study, None, workspace), None, workspace)
    tables = {"sweep_parameters": _parameters(estimation)}
    if member.window:
        forecasts = analyse(study, estimation, workspace).tables["forecasts"]
        tables["sweep_forecasts"] = _scored(study, whole, forecasts, member.horizon)
    sampled = EstimationFacts.read(estimation.facts)
    facts = MemberFacts(
        status="not converged" if estimation.failures else "done",
        sample=fingerprint(study.data[sorted(study.data)], replace(study.filter, scales=()))[:8],
        quarters=len(study.data),
        max_rhat=sampled.max_rhat,
        min_ess=sampled.min_ess,
    )
    row = dict(facts) | best_evidence(estimation.tables["evidence"])
    return StageResult(tables, row, (*study.warnings, *estimation.warnings), estimation.failures)


def _cut(whole: Study, member: Member) -> dict[str, Any]:
    """The overrides that end the sample at the member's window.

    Labels and units go too, since some may be those of the tables that are left out.
    """
    assert whole.data is not None
    unused = dict.fromkeys(("dlm", "control", "labels", "units"))
    overrides = {"analysis.forecast": member.horizon, **unused}
    if isinstance(whole.data.index, pd.PeriodIndex):
        return overrides | {"data.end": member.window, "model.nobs": None}
    return overrides | {"model.nobs": period_labels(whole.data.index).index(member.window) + 1}


def _parameters(estimation: StageResult) -> pd.DataFrame:
    priors = estimation.tables["priors"].set_index("parameter")[["mean", "sd"]]
    estimates = estimation.tables["summary"][["parameter", *_ESTIMATES]]
    return estimates.join(priors.add_prefix("prior_"), on="parameter")


def _scored(study: Study, whole: Study, forecasts: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Each observable's forecasts by the model and by its rivals, with their scores.

    The model's forecast is scored as the normal with its mean and standard deviation.
    """
    assert study.data is not None
    frames = []
    for name, series in study.data.items():
        own = forecasts[forecasts["variable"] == name].head(horizon)
        later = _later(study, whole, name)
        actual = later.set_axis(period_labels(later.index)).reindex(own["period"]).to_numpy(float)
        rival = forecast_series(series, horizon)
        laws = {
            "model": (own["mean"].to_numpy(), own["sd"].to_numpy(), np.inf),
            "dlm": (rival.location, rival.spread, rival.degrees_of_freedom),
            **fitted_rivals(series, horizon, None),
        }
        for method, law in laws.items():
            rows = own[["variable", "period", "horizon"]].reset_index(drop=True)
            rows = rows.assign(method=method, actual=actual, forecast=law[0])
            frames.append(rows.join(score_student(actual, *law, INTERVAL)))
    return pd.concat(frames, ignore_index=True)


def _later(study: Study, whole: Study, name: str) -> pd.Series:
    """What an observable came to be, as all the data give it.

    So a filter such as `demean` sees all the data here, but only the window in the forecast.
    """
    settings = study.settings.data
    if settings and settings.input_keys:
        expression = definitions(study.settings, study.model)[name]
        return ingest_with_later(study.inputs.data, settings, expression, where=name)[1]
    assert whole.data is not None
    return whole.data[name]
