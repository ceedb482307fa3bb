"""What the rules without memory share: one period's equilibrium, given the next period's.

Ahead lie f[t+1] = Φ z[t] and a loss of z[t]' V z[t]. The expectations then obey e = Φ Z v, and
the rule adds one condition on v for each instrument. Together they give v in terms of z[t-1].
"""

from collections.abc import Callable

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.linalg import eliminate
from rexlib.control.recursion import Arrays, Recursion
from rexlib.control.rules import steps
from rexlib.control.rules.steps import Step
from rexlib.control.rules.sweep import sweeper
from rexlib.control.stacks import subtract_identity
from rexlib.control.system import Law, Layout, LQSystem


def slopes(system: LQSystem, maps: Floats, value: Floats, columns: slice) -> Floats:
    """Half the derivative of |L v|² + β (Z v)' V (Z v) in some entries of v, as rows in v."""
    Z, L = maps[:, system.layout.state], maps[:, system.layout.loss]
    return steps.slopes(Z, L, value, system.discount, columns)


def equilibrium(layout: Layout, maps: Floats, expected: Floats, rows: Floats) -> Floats:
    """The maps in terms of z[t-1] alone, where e = `expected` v and `rows` v = 0."""
    equations = np.concatenate([expected, rows], axis=1)
    subtract_identity(equations[:, : layout.forwards, layout.forward])
    return eliminate(maps, equations)


def optimising(system: LQSystem, step: Step, no_effect: Callable[[Arrays, Arrays], bool]) -> Law:
    """The law under a policymaker who takes this `step` in every period."""
    backwards = sweeper(step, system)
    last = (system.terminal, system.continuation)
    choices, failures = Recursion(backwards, (system.maps,), last, no_effect).run(system.horizon)
    return Law.from_maps(choices, system.layout, failures)
