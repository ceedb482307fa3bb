"""Random problems of every kind, and the exact joint distribution of a solution's paths."""

from types import SimpleNamespace
from unittest import mock

import numpy as np

from rexlib.control import ControlProblem

KINDS = {
    "plain": {},
    "two leads": {"leads": 2},
    "three leads": {"leads": 3},
    "exogenous": {"lags": 2},
    "hidden": {"hidden": True},
    "hidden exogenous": {"hidden": True, "lags": 1, "leads": 2},
    "past 1": {"past": 1},
    "past 2": {"past": 2},
    "past 4": {"past": 4},
    "past exogenous": {"past": 3, "lags": 2},
    "past hidden": {"past": 3, "hidden": True},
}


def random_problem(seed, *, n=3, m=1, horizon=6, leads=1, past=0, lags=0, hidden=False):
    """Every matrix varies in time."""
    rng = np.random.default_rng(seed)

    def matrices(size, *shape):
        return size * rng.uniform(-1, 1, (horizon, *(shape or (n, n))))

    def positive(size):
        root = matrices(1.0, size, size)
        return root @ root.mT + 0.2 * np.eye(size)

    keys = {"A": matrices(0.6), "C": 1.0 + matrices(0.8, n, m), "K": positive(n)}
    keys["C"][:, :m] += 2 * np.eye(m)
    keys |= {"b": matrices(1, n), "target": matrices(2, n), "y0": matrices(3, n)[0]}
    keys |= {"noise": positive(n), "given": {"F": matrices(0.2, m, n), "f": matrices(1, m)}}
    if past:
        keys["past"] = [matrices(0.5 / n / past**0.5) for _ in range(past)]
    else:
        keys |= {"B": matrices(0.4 / n), "B1": matrices(0.7 / n)}
        keys |= {"terminal": matrices(0.5)[0], "terminal_constant": matrices(1, n)[0]}
        keys["further_leads"] = [matrices(0.3 / n) for _ in range(leads - 1)] or None
    if lags:
        R, start = matrices(0.4)[:lags], matrices(1, n)[:lags]
        keys["exogenous"] = {"R": R, "noise": positive(n), "start": start}
    if hidden:
        signals = {"M": matrices(1, 2, n), "noise": positive(2), "y0_covariance": positive(n)[0]}
        keys["observation"] = signals
    return ControlProblem(horizon=horizon, discount=0.9, **keys)


def lead_matrices(problem):
    return [] if problem.past else [problem.B1, *(problem.further_leads or ())]


def loadings(solution, size=160):
    """Each simulated series as an array [period, variable, 1 + shock]: its mean, then its
    response to each standard normal that the simulation draws. Those are the exact distribution.
    """
    rows = iter(np.eye(size)[1:])
    unit = SimpleNamespace(
        standard_normal=lambda shape: np.array([next(rows) for _ in range(shape[0])])
    )
    with mock.patch("numpy.random.default_rng", return_value=unit):
        paths = solution.simulate(size)
    found = {}
    for name, array in vars(paths).items():
        if name != "losses":
            found[name] = np.concatenate([array[:1], array[1:] - array[:1]]).transpose(1, 2, 0)
    return SimpleNamespace(**found)


def conditional(series, seen):
    """E[series | seen] by Gaussian conditioning, as loadings. `seen` is [..., 1 + shock]."""
    seen = seen.reshape(-1, series.shape[-1])[:, 1:]
    projection = np.linalg.pinv(seen, 1e-10) @ seen
    return np.concatenate([series[..., :1], series[..., 1:] @ projection], axis=-1)


def constant(vector, like):
    """A known vector, as loadings."""
    return np.outer(vector, np.eye(like.shape[-1])[0])
