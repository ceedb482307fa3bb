"""Cerdá's rule (1987, theorems II.5.1 and II.5.2; 1990).

The policymaker minimises the loss from each period on, taking that period's expectations of
later periods as given. Those expectations are then made to agree with the outcome. So this is
an equilibrium, and not the least loss. The first-order condition is the thesis's
C' (H y - h) = 0, which is x = G y[t-1] + G1 E y[t+1] + g.
"""

from rexlib.control.linalg import is_singular
from rexlib.control.recursion import Arrays
from rexlib.control.rules.markov import optimising, slopes
from rexlib.control.rules.steps import Step
from rexlib.control.system import Law, LQSystem


def cerda(system: LQSystem) -> Law:
    instrument = system.layout.instrument

    def no_effect(data: Arrays, ahead: Arrays) -> bool:
        return is_singular(slopes(system, data[0], ahead[1], instrument)[..., instrument])

    return optimising(system, Step.CERDA, no_effect)
