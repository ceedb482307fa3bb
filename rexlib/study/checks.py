"""What can be known to be wrong with a model and its data before a likelihood is compiled."""

from collections.abc import Mapping

import pandas as pd

from rexlib.errors import InputError
from rexlib.inference.priors import make_prior
from rexlib.kalman import FilterOptions
from rexlib.kalman.diagnosis import check_sample, check_shock_count, solve_for_filter
from rexlib.model import Model
from rexlib.phrases import listed
from rexlib.series.checks import scale_warnings, seasonality_warnings
from rexlib.solve import Solution, solve
from rexlib.study.contents import Contents
from rexlib.study.misfit.judging import provisional_warnings
from rexlib.study.misfit.units import observed_spreads, units_warnings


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
    if study.model.lacks_rule:
        _check_control_alone(study)
        return ()
    values = starting_values(study) if values is None else values
    solution = solve_model(study.model, values, None if study.data is None else study.filter)
    if study.data is None:
        return ()
    try:
        check_shock_count(solution, study.data.to_numpy(float), study.filter)
    except InputError as error:
        error.mend += (
            f" In a study, [model] takes measurement_error.{study.model.observed[-1]} = 0.1."
        )
        raise
    check_sample(study.model, study.data.to_numpy(float), study.filter)
    units = units_warnings(study.model, values, solution, study.data, study.filter)
    others = study.data.drop(columns=list(units))
    scales = _scale_warnings(solution, others, study.filter.prefilter)
    misfits = provisional_warnings(study.model, values, solution, study.data, study.filter)
    return (*units.values(), *scales, *seasonality_warnings(study.data), *misfits)


def _check_control_alone(study: Contents) -> None:
    given = study.settings.model_fields_set
    asked = ["the data"] * (study.data is not None)
    asked += [f"[{key}]" for key in ("analysis", "scenarios", "reported") if key in given]
    if asked:
        raise InputError(
            f"the model has no policy rule, and so no solution of its own for {listed(asked)}",
            where="model.file",
            mend="Add a rule and name it in control.drop, or a planner_objective with "
            "ramsey_model or discretionary_policy. Or keep to [control].",
        )


def _scale_warnings(solution: Solution, data: pd.DataFrame, prefilter: bool) -> tuple[str, ...]:
    linear = solution.linear
    return scale_warnings(
        data,
        {} if prefilter else dict(zip(linear.observed, linear.mean, strict=True)),
        dict(zip(linear.observed, observed_spreads(solution), strict=True)),
    )


def solve_model(
    model: Model, values: Mapping[str, float], options: FilterOptions | None = None
) -> Solution:
    """The solution, as the filter with `options` takes it, or an error that names the file."""
    try:
        linear = model.linearise(values)
        return solve_for_filter(linear, options) if options else solve(linear)
    except InputError as error:
        error.where = error.where or str(model.sources[0])
        raise
