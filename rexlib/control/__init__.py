"""Optimal control of linear systems with rational expectations (Cerdá 1987, 1990, 1991)."""

from rexlib.control.diagnostics import controllability
from rexlib.control.policy.solution import PolicySolution, solve_policy
from rexlib.control.policy.stage import policy_stage
from rexlib.control.problem import ControlProblem
from rexlib.control.settings import ControlSettings
from rexlib.control.solution import ControlSolution, solve_control

__all__ = [
    "ControlProblem",
    "ControlSettings",
    "ControlSolution",
    "PolicySolution",
    "controllability",
    "policy_stage",
    "solve_control",
    "solve_policy",
]
