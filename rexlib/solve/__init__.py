"""Solving a linear rational-expectations model by undetermined coefficients."""

from rexlib.solve.failure import NoUniqueSolution
from rexlib.solve.moments import autocovariances, covariance, impulse_responses
from rexlib.solve.qz import Verdict
from rexlib.solve.solution import Solution, solve
from rexlib.solve.uhlig import UhligSolution, solve_uhlig

__all__ = [
    "NoUniqueSolution",
    "Solution",
    "UhligSolution",
    "Verdict",
    "autocovariances",
    "covariance",
    "impulse_responses",
    "solve",
    "solve_uhlig",
]
