"""The likelihood as the textbook has it, in NumPy on every variable. The fast path must agree."""

import numpy as np
from scipy import linalg, stats

from rexlib.solve import solve


def system(likelihood, theta):
    """(A, noise, observed rows, errors, first covariance, centred data), solved by QZ."""
    linear = likelihood.model.linearise(dict(zip(likelihood.names, theta, strict=True)))
    solution, options = solve(linear), likelihood.options
    A, noise = solution.transition, solution.impact @ linear.shock_covariance @ solution.impact.T
    wide = options.start == "wide"
    first = 10 * np.eye(len(A)) if wide else linalg.solve_discrete_lyapunov(A, noise, "bilinear")
    expected = linear.mean + np.arange(len(likelihood.data))[:, None] * linear.trend
    y = likelihood.data - expected
    if options.prefilter:
        y = y - np.nanmean(likelihood.data, axis=0) + expected.mean(axis=0)
    rows = np.array([linear.variables.index(name) for name in linear.observed])
    return A, noise, rows, linear.measurement_covariance, first, y


def kalman(likelihood, theta):
    """(log likelihood, last mean, last covariance, the worst condition number of F)."""
    A, noise, rows, errors, P, y = system(likelihood, theta)
    a, total, condition = np.zeros(len(A)), 0.0, 1.0
    for t, row in enumerate(y):
        if t:
            a, P = A @ a, A @ P @ A.T + noise
        seen = ~np.isnan(row)
        if not seen.any():
            continue
        cross = P[rows[seen]]
        F, v = cross[:, rows[seen]] + errors[seen][:, seen], row[seen] - a[rows[seen]]
        scale = np.sqrt(F.diagonal())
        values, vectors = np.linalg.eigh(F / np.outer(scale, scale))
        whiten = vectors.T / scale / np.sqrt(values)[:, None]
        condition = max(condition, values[-1] / values[0])
        gain, v = whiten @ cross, whiten @ v
        if t >= likelihood.options.presample:
            total -= (np.log(2 * np.pi * values * scale**2).sum() + v @ v) / 2
        a, P = a + v @ gain, P - gain.T @ gain
        P = (P + P.T) / 2
    return total, a, P, condition


def dense(likelihood, theta):
    """The whole sample as one multivariate normal, with no recursion in the data."""
    A, noise, rows, errors, P, y = system(likelihood, theta)
    quarters, p = y.shape
    joint = np.zeros((quarters, p, quarters, p))
    for s in range(quarters):
        moved = P
        for t in range(s, quarters):
            joint[t, :, s] = moved[np.ix_(rows, rows)] + errors * (s == t)
            joint[s, :, t] = joint[t, :, s].T
            moved = A @ moved
        P = A @ P @ A.T + noise
    joint, flat = joint.reshape(y.size, y.size), y.ravel()

    def density(count):
        seen = np.flatnonzero(~np.isnan(flat[:count]))
        if not len(seen):
            return 0.0
        return stats.multivariate_normal.logpdf(flat[seen], cov=joint[np.ix_(seen, seen)])

    return density(y.size) - density(p * likelihood.options.presample)


def differences(function, theta, step=2e-4):
    """Central differences of the sixth order."""
    slopes = []
    for h in np.diag(step * np.maximum(abs(theta), 1e-4)):
        spans = [function(theta + k * h) - function(theta - k * h) for k in (1, 2, 3)]
        slopes.append(np.dot([45, -9, 1], spans) / (60 * h.sum()))
    return np.array(slopes)
