"""Chow's stationary rule (1980): the limit of Cerdá's as the last period recedes.

Like Cerdá's, it takes expectations as given. It needs matrices that do not vary in time.
"""

from dataclasses import replace

from rexlib.control.rules.cerda import cerda, recursion
from rexlib.control.rules.given import given
from rexlib.control.rules.markov import slopes
from rexlib.control.system import Law, System


def chow(system: System) -> Law:
    """The rule in force for ever, whatever the horizon over which its loss is counted."""
    return cerda(replace(system, horizon=None))


def temporary_chow(system: System) -> Law:
    """Its stationary G, G1 and g, in force until the terminal condition takes over."""
    if system.horizon is None:
        return chow(system)
    _, (_, value), failures = recursion(system).settle()
    law = given(system, slopes(system, system.maps[0], value, system.layout.instrument)[None])
    return replace(law, failures=law.failures | failures)
