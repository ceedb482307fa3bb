"""What can be known to be wrong with a model and its data before a likelihood is compiled."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rexlib.errors import InputError
from rexlib.inference.priors import make_prior
from rexlib.model import LinearModel, Model
from rexlib.series import scale_warnings, seasonality_warnings
from rexlib.solve import Solution, covariance, solve
from rexlib.study.contents import Contents


def starting_values(study: Contents) -> dict[str, float]:
    """Where each estimated parameter starts."""
    estimated = study.model.estimated if study.model and study.sampler else ()
    return {parameter.name: make_prior(parameter).initial for parameter in estimated}


def check_model(study: Contents, values: Mapping[str, float] | None = None) -> tuple[str, ...]:
    """Refuse a model with no solution or no likelihood at `values`, by default the starting ones.

    Returns warnings of data that the model cannot resemble.
    """
    if study.model is None:
        return ()
    solution = solve_model(study.model, starting_values(study) if values is None else values)
    if study.data is None:
        return ()
    _check_enough_shocks(solution.linear)
    if study.filter.presample >= len(study.data):
        raise InputError(
            f"a presample of {study.filter.presample} leaves none of the {len(study.data)} "
            "quarters to score",
            where="model.presample",
            mend="Shorten the presample, or lengthen the sample.",
        )
    scales = _scale_warnings(solution, study.data, study.filter.prefilter)
    return (*scales, *seasonality_warnings(study.data))


def _check_enough_shocks(linear: LinearModel) -> None:
    active = (np.diag(linear.shock_covariance) > 0) & linear.impact.any(axis=0)
    shocks, errors = int(active.sum()), int((np.diag(linear.measurement_covariance) > 0).sum())
    if len(linear.observed) <= shocks + errors:
        return
    idle = [name for name, moves in zip(linear.shocks, active, strict=True) if not moves]
    raise InputError(
        f"there are more observables ({len(linear.observed)}: {', '.join(linear.observed)}) than "
        f"shocks ({shocks}) and measurement errors ({errors}), so the likelihood is singular"
        + (
            f"; not counted, for having no variance or no effect: {', '.join(idle)}" if idle else ""
        ),
        where="observables",
        mend="Observe fewer variables, add a shock, or add measurement error, as in "
        f"measurement_error.{linear.observed[-1]} = 0.01 under [model].",
    )


def _scale_warnings(solution: Solution, data: pd.DataFrame, prefilter: bool) -> tuple[str, ...]:
    linear = solution.linear
    rows = [linear.variables.index(name) for name in linear.observed]
    variances = np.diag(covariance(solution))[rows] + np.diag(linear.measurement_covariance)
    spreads = np.where(linear.trend == 0, np.sqrt(np.maximum(variances, 0)), np.nan)
    return scale_warnings(
        data,
        {} if prefilter else dict(zip(linear.observed, linear.mean, strict=True)),
        dict(zip(linear.observed, spreads, strict=True)),
    )


def solve_model(model: Model, values: Mapping[str, float]) -> Solution:
    """The solution, or an error that names the model's file."""
    try:
        return solve(model.linearise(values))
    except InputError as error:
        error.where = error.where or str(model.sources[0])
        raise
