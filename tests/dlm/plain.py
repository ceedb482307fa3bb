"""The textbook's recursions in plain NumPy, and other helpers that share nothing with rexlib."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

# Level, growth, and the effects of this quarter and the two before.
G = block_diag([[1, 1], [0, 1]], [[-1, -1, -1], [1, 0, 0], [0, 1, 0]]).astype(float)
F = np.array([1.0, 0, 1, 0, 0])


def quarterly(values, start="1990Q1"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq="Q"), dtype=float)


def amended(model, **changes):
    return type(model)(**dict(model) | changes)


def wandering(length, seed=0):
    rng = np.random.default_rng(seed)
    seasons = np.resize([3.0, -1, -4, 2], length)
    return quarterly(100 + rng.normal(0.5, 1, length).cumsum() + seasons + rng.normal(size=length))


def least_squares_start(y):
    """m, C, n and S at the last of these observations, with W = 0 and the reference prior."""
    X = np.array([F @ np.linalg.matrix_power(G, t + 1 - len(y)) for t in range(len(y))])
    X, y = X[~np.isnan(y)], y[~np.isnan(y)]
    m, n = np.linalg.lstsq(X, y)[0], len(y) - 5
    S = np.sum((y - X @ m) ** 2) / n
    return m, S * np.linalg.inv(X.T @ X), n, S


def discount_filter(y, m, C, n, S, discounts, before=None):
    """Theorem 3.3 from a posterior, with W held through gaps. `before(t, a, P)` may intervene."""
    trend, seasonal, variance = discounts
    loss = block_diag(np.full((2, 2), 1 / trend - 1), np.full((3, 3), 1 / seasonal - 1))
    steps, fresh = [SimpleNamespace(m=m, C=C, n=n, S=S)], True
    for t, value in enumerate(y):
        a, P = G @ m, G @ C @ G.T
        if fresh:
            W, n = loss * P, variance * n
        a, P = before(t, a, P) if before else (a, P)
        R = P + W
        step = SimpleNamespace(a=a, R=R, W=W, f=F @ a, Q=F @ R @ F + S, degrees=n, S_before=S)
        m, C, fresh = a, R, not np.isnan(value)
        if fresh:
            A, e, earlier = R @ F / step.Q, value - step.f, S
            n, S = n + 1, S * (n + e**2 / step.Q) / (n + 1)
            m, C = a + A * e, S / earlier * (R - np.outer(A, A) * step.Q)
        step.m, step.C, step.n, step.S = m, C, n, S
        steps.append(step)
    return steps


def smooth(steps):
    """Theorem 3.4 in scale-free units, rescaled by the last S."""
    mean, scale = [steps[-1].m], [steps[-1].C / steps[-1].S]
    for now, then in zip(steps[-2::-1], steps[:0:-1], strict=True):
        B = now.C @ G.T @ np.linalg.inv(then.R)
        mean.insert(0, now.m + B @ (mean[0] - then.a))
        scale.insert(0, now.C / now.S - B @ (then.R / now.S - scale[0]) @ B.T)
    return np.array(mean), steps[-1].S * np.array(scale)
