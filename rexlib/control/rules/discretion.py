"""Discretion: the Markov-perfect rule.

Each period's policymaker takes the later rules as given, but knows that expectations move with
the state that is left behind: E y[t+1] = P[t+1] E y[t] + s[t+1] is substituted before minimising.
"""

from rexlib.control.linalg import identity_less, is_singular
from rexlib.control.recursion import Arrays
from rexlib.control.rules.markov import optimising
from rexlib.control.rules.steps import Step
from rexlib.control.system import Law, LQSystem


def discretion(system: LQSystem) -> Law:
    layout = system.layout

    def no_effect(data: Arrays, ahead: Arrays) -> bool:
        return not is_singular(identity_less(ahead[0] @ data[0][:, layout.state, layout.forward]))

    return optimising(system, Step.DISCRETION, no_effect)
