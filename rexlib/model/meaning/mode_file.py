"""Starting values, and a Hessian, from the file in which Dynare saved a mode."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.model.estimated import EstimatedParameter
from rexlib.model.estimation import EstimationOptions
from rexlib.model.meaning.priors import SizeNames
from rexlib.model.syntax.record import Record
from rexlib.phrases import listed


def with_mode_file(
    estimated: Sequence[EstimatedParameter],
    options: EstimationOptions,
    sizes: SizeNames,
    record: Record,
) -> tuple[list[EstimatedParameter], EstimationOptions]:
    """The parameters starting at the saved mode, and the options with its covariance."""
    if options.mode_file is None:
        return list(estimated), options
    if not record.first_of(options.mode_file):
        cause = f"the mode_file {options.mode_file} does not exist"
        raise InputError(cause, where=options.where, mend="Put it there, or remove the option.")
    where = str(options.mode_file)
    saved = record.mat_variables(options.mode_file)
    mode = _numbers(saved.get("xparam1")).ravel()
    if mode.size == 0:
        mend = "Name the <model>_mode.mat file that Dynare wrote."
        raise InputError("this file holds no mode (xparam1)", where=where, mend=mend)
    names = [parameter.name for parameter in estimated]
    position = _positions(names, saved, len(mode), sizes, where)
    if missing := [name for name in names if name not in position]:
        cause = f"the mode file has no value for {listed(missing)}"
        if not options.find_mode or not position:
            mend = "Remove mode_file, or set mode_compute above 0 to search from the rest."
            raise InputError(cause, where=options.where, mend=mend)
        record.warn(options.where, f"{cause}, so the search starts at their initial values.")
    started = [
        replace(p, initial=float(mode[position[p.name]])) if p.name in position else p
        for p in estimated
    ]
    order = [] if missing else [position[name] for name in names]
    covariance = _covariance(_numbers(saved.get("hh")), len(mode), order)
    return started, replace(options, mode_covariance=covariance)


def _numbers(value: Any) -> Floats:
    array = np.asarray(value)
    return array.astype(np.float64) if array.dtype.kind in "fiu" else np.zeros(0)


def _positions(
    names: list[str], saved: dict[str, Any], count: int, sizes: SizeNames, where: str
) -> dict[str, int]:
    """Where each parameter is in xparam1: by name if the file has names, else in Dynare's order."""
    labels = [str(label).strip() for label in np.ravel(saved.get("parameter_names", []))]
    if len(labels) == count:
        index = {label: position for position, label in enumerate(labels)}
        found = ((name, label) for name in names for label in _labels(name, sizes.targets(name)))
        return {name: index[label] for name, label in found if label in index}
    if count != len(names):
        cause = f"this file has {count} values and no names, but {len(names)} are estimated"
        raise InputError(cause, where=where, mend="Use the mode file of this very model.")

    def group(name: str) -> tuple[int, bool]:
        targets = sizes.targets(name)
        return (
            (len(targets), sizes.declarations.kind(targets[0]) == "var") if targets else (3, False)
        )

    return {name: position for position, name in enumerate(sorted(names, key=group))}


def _labels(name: str, targets: tuple[str, ...]) -> list[str]:
    """What the versions of Dynare call a parameter."""
    if len(targets) == 2:
        orders = (targets, targets[::-1])
        return [form.format(*pair) for pair in orders for form in ("corr {}, {}", "CC_{}_{}")]
    return [f"{prefix}{targets[0]}" for prefix in ("", "SE_", "SE_EOBS_")] if targets else [name]


def _covariance(hessian: Floats, count: int, order: list[int]) -> Floats | None:
    if not order or hessian.size != count * count or not np.isfinite(hessian).all():
        return None
    part = hessian.reshape(count, count)[np.ix_(order, order)]
    part = (part + part.T) / 2
    return _numbers(np.linalg.inv(part)) if np.linalg.eigvalsh(part)[0] > 0 else None
