"""The tables of one problem given as matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rexlib.arrays import Floats
from rexlib.control.diagnostics import controllability
from rexlib.control.matrices import read_matrices
from rexlib.control.problem import ControlProblem
from rexlib.control.solution import ControlSolution
from rexlib.control.verdicts import NoRule

Solutions = dict[str, ControlSolution]


def tables_of(
    problem: ControlProblem, solutions: Solutions, errors: dict[str, NoRule], seed: int
) -> dict[str, pd.DataFrame]:
    """Each table that this problem has rows for."""
    target = read_matrices(problem).target
    by_rule = {
        "control_paths": [_paths(solution, target, seed) for solution in solutions.values()],
        "control_rules": [frame for solution in solutions.values() for frame in _terms(solution)],
        "control_steady_states": [_steady_state(solution) for solution in solutions.values()],
        "control_convergence": list(_convergence(solutions)),
        "control_filter": [
            _filter(problem, solution, seed)
            for solution in solutions.values()
            if problem.observation
        ],
    }
    found = {
        name: pd.concat(frames, ignore_index=True) for name, frames in by_rule.items() if frames
    }
    return {"control_losses": _losses(solutions, errors), "control_reach": _reach(problem)} | found


def _losses(solutions: Solutions, errors: dict[str, NoRule]) -> pd.DataFrame:
    least = solutions["commitment"].expected_loss if "commitment" in solutions else np.nan
    rows: list[dict[str, Any]] = [
        {
            "rule": rule,
            "expected_loss": solution.expected_loss,
            "foresight_loss": solution.foresight_loss,
            "excess": solution.expected_loss - least,
            "largest_root": solution.stability.largest_root,
            "stable": solution.stability.stable,
            "half_life": solution.stability.half_life,
            "verdict": "",
            "failure": "",
            "failed_period": "",
        }
        for rule, solution in solutions.items()
    ]
    periods = next(iter(solutions.values())).periods
    for rule, error in errors.items():
        kind, step = error.failure[:2]
        failure = {"failure": kind, "failed_period": "" if step is None else str(periods[step])}
        rows.append({"rule": rule, "stable": False, "verdict": error.cause} | failure)
    return pd.DataFrame(rows)


def _by_period(
    solution: ControlSolution, names: tuple[str, ...], **columns: Floats
) -> pd.DataFrame:
    """Arrays by period and variable, as rows by variable and period."""
    count = len(next(iter(columns.values())))
    periods = [str(period) for period in solution.periods[:count]]
    keys = {
        "rule": solution.rule,
        "variable": np.repeat(names, count),
        "period": periods * len(names),
    }
    return pd.DataFrame(keys | {name: array.T.ravel() for name, array in columns.items()})


def _paths(solution: ControlSolution, target: Floats, seed: int) -> pd.DataFrame:
    path = solution.simulate(1, seed)
    targets = np.broadcast_to(target, solution.mean_path.shape)
    return _by_period(
        solution,
        solution.variables + solution.instruments,
        mean=np.hstack([solution.mean_path, solution.mean_instruments]),
        sd=solution.standard_deviations,
        simulated=np.hstack([path.states[0], path.instruments[0]]),
        target=np.hstack([targets, np.full_like(solution.mean_instruments, np.nan)]),
    )


def _terms(solution: ControlSolution) -> Iterator[pd.DataFrame]:
    """F, f, P, s and the rest, entry by entry. `lag` is how old the column's variable is."""
    if solution.feedback is None:
        return
    y = list(solution.variables)
    e = [f"exogenous {name}" for name in y]
    for name, array in solution.feedback.terms().items():
        rows = solution.instruments if name[0] in "FfN" else solution.variables
        if name in ("f", "s"):
            array, columns = array[:, None, :, None], [""]
        elif name in ("N", "T"):
            columns = (y + e)[: array.shape[-1]]
        else:
            array = array.reshape(*array.shape[:2], -1, len(y)).swapaxes(1, 2)
            columns = y if name in ("F", "P") else e
        lags = [0] if name in ("f", "s") else range(1, array.shape[1] + 1)
        levels = [[str(period) for period in solution.periods], lags, rows, columns]
        index = pd.MultiIndex.from_product(levels, names=["period", "lag", "row", "column"])
        columns_ = {"rule": solution.rule, "term": name, **index.to_frame(index=False)}
        yield pd.DataFrame(columns_ | {"value": array.ravel()})


def _steady_state(solution: ControlSolution) -> pd.DataFrame:
    found, names = solution.stability, solution.variables + solution.instruments
    values = np.full(len(names), np.nan)
    if found.steady_state is not None and found.steady_instruments is not None:
        values = np.concatenate([found.steady_state, found.steady_instruments])
    return pd.DataFrame({"rule": solution.rule, "variable": names, "value": values})


def _reach(problem: ControlProblem) -> pd.DataFrame:
    found = controllability(problem)
    roots = (f"{root.real:g}" if root.imag == 0 else f"{root:g}" for root in found.fixed_roots)
    row = {"variables": found.variables, "rank": found.rank, "controllable": found.controllable}
    return pd.DataFrame([row | {"fixed_roots": ", ".join(roots)}])


def _convergence(solutions: Solutions) -> Iterator[pd.DataFrame]:
    """The largest gap between an entry of Cerdá's rule and Chow's, by periods left."""
    finite, limit = (
        solutions[rule].feedback if rule in solutions else None for rule in ("cerda", "chow")
    )
    if finite is None or limit is None:
        return
    pairs = zip(finite.terms().values(), limit.terms().values(), strict=True)
    gaps = np.max([np.abs(a - b).reshape(len(a), -1).max(axis=1) for a, b in pairs], axis=0)
    yield pd.DataFrame({"periods_left": np.arange(1, len(gaps) + 1), "distance": gaps[::-1]})


def _filter(problem: ControlProblem, solution: ControlSolution, seed: int) -> pd.DataFrame:
    """The filter on the problem's data, or else on the simulated path, whose state is known."""
    seen = problem.observation
    assert seen is not None
    if seen.data is None:
        path = solution.simulate(1, seed)
        found = solution.filter(
            path.observations[0], path.exogenous[0] if problem.exogenous else None
        )
        actual = path.states[0]
    else:
        found = solution.filter(seen.data, seen.exogenous_data)
        actual = np.full_like(found.filtered, np.nan)
    variances = np.maximum(np.diagonal(found.covariance, axis1=1, axis2=2), 0.0)
    return _by_period(
        solution,
        solution.variables + solution.instruments,
        predicted=np.hstack([found.predicted, found.instruments]),
        filtered=np.hstack([found.filtered, found.instruments]),
        sd=np.hstack([np.sqrt(variances), np.zeros_like(found.instruments)]),
        actual=np.hstack([actual, found.instruments]),
    )
