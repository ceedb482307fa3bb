"""The model's vector of parameters, and the checks on those that it needs or estimates."""

import math
from collections.abc import Collection

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.model.assembly.covariance import needed
from rexlib.model.meaning.shocks import Pair, pair
from rexlib.model.meaning.specification import Specification
from rexlib.model.meaning.starting import calibrated_value, starting_value
from rexlib.phrases import listed


def estimated_pairs(specification: Specification) -> dict[Pair, str]:
    """The estimated standard deviations and correlations, by the names that they are about."""
    structure, pairs = specification.structure, {}
    for parameter in specification.estimated:
        if targets := structure.sizes.targets(parameter.name):
            pairs[pair(targets[0], targets[-1])] = parameter.name
        for name in targets:
            if structure.declarations.kind(name) == "var" and name not in specification.observed:
                cause = f"'{name}' has an estimated measurement error but is not observed"
                raise InputError(cause, where=parameter.where, mend="Add it to varobs.")
    return pairs


def parameter_values(specification: Specification) -> tuple[tuple[str, ...], Floats]:
    """Names and calibrated values. An estimated parameter without one takes its initial value."""
    structure = specification.structure
    starts = {parameter.name: starting_value(parameter) for parameter in specification.estimated}
    values = {}
    for name in dict.fromkeys([*structure.declarations.of("parameters"), *starts]):
        targets = structure.sizes.targets(name) if name in starts else ()
        value = calibrated_value(name, targets, specification.values, specification.moments)
        values[name] = starts.get(name, value) if math.isnan(value) else value
    return tuple(values), np.array(list(values.values()), dtype=np.float64)


def check_needed(specification: Specification, lacking: list[str]) -> None:
    """Refuse a model that needs the parameters `lacking`, which have no value."""
    if not lacking:
        return
    for parameter in specification.estimated:
        if parameter.name in lacking:
            cause = f"'{parameter.name}' is estimated but has no initial value"
            raise InputError(cause, where=parameter.where, mend="Give one after its name.")
    for name in lacking:
        if isinstance(why := specification.values.get(name), InputError):
            raise needed(f"'{name}'", why)
    declaration = specification.structure.declarations[lacking[0]].written.span
    if lacking[0] in specification.values:
        cause = f"the formula that sets '{lacking[0]}' has no real value"
        raise declaration.error(cause, "Look in it for the log or root of a negative number.")
    cause = f"the model needs a value for {listed([repr(name) for name in lacking])}"
    raise declaration.error(cause, f"Assign one after the declaration, as in {lacking[0]} = 0.5;")


def remarks_on_estimated(specification: Specification, used: Collection[str]) -> list[str]:
    """Warnings of estimated parameters that do not reach all that was computed from them."""
    estimated = {parameter.name: parameter for parameter in specification.estimated}
    assigned = specification.structure.closed_form or {}
    sized = estimated_pairs(specification)
    for key, (span, names) in specification.moments.origins.items():
        if key not in sized and (found := sorted(names & estimated.keys())):
            cause = f"'{found[0]}' is estimated, but the shocks block is evaluated only once"
            mend = f"Estimate 'stderr {key[0]}' instead, or scale the shock in its equation."
            raise span.error(cause, mend)
    warnings = [
        f"{estimated[name].where}: '{name}' is estimated, but steady_state_model overwrites it."
        for name in estimated
        if name in assigned
    ]
    stale = [
        name
        for name, sources in specification.origins.items()
        if name in used and name not in estimated and sources & estimated.keys()
    ]
    if stale:
        warnings.append(
            f"{specification.path}: {listed(stale)} will not follow the estimated parameters "
            "from which they were computed, as in Dynare. Make them # locals if they should."
        )
    return warnings
