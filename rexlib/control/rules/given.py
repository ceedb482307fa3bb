"""A rule that is given rather than chosen: no control, a path announced in advance, feedback on
the state, or an equation of a model (Cerdá 1987, propositions III.4.1 and III.6.1).
"""

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.recursion import Recursion
from rexlib.control.rules.steps import Step
from rexlib.control.rules.sweep import sweeper
from rexlib.control.system import Law, LQSystem


def given(system: LQSystem, rows: Floats) -> Law:
    """The rational-expectations solution when `rows`[t] v = 0 sets the instruments."""
    backwards = sweeper(Step.GIVEN, system)
    last = (system.terminal, system.continuation[:, :0])
    recursion = Recursion(backwards, (system.maps, rows), last, lambda *_: False)
    choices, failures = recursion.run(system.horizon)
    return Law.from_maps(choices, system.layout, failures)


def given_value(system: LQSystem, rows: Floats, noise: Floats) -> Floats:
    """V such that z[0]' V z[0] is the loss expected under `given`, in the first period's units.

    It needs a last period, and is NaN where the law is. `noise` is the surprises' covariance. The
    law is never stored, which saves most of the time where only its loss is wanted.
    """
    assert system.horizon is not None
    data, last = (system.maps, rows), (system.terminal, system.continuation)
    found = sweeper(Step.GIVEN, system, noise)(data, last, system.horizon, 0)
    return np.where(found.lost[:, None, None] < 0, found.ahead[1], np.nan)
