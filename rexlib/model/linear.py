"""A model linearised at one set of parameters."""

from dataclasses import dataclass

from rexlib.arrays import Floats


@dataclass(frozen=True)
class LinearModel:
    """`current x[t] = lead E[t] x[t+1] + lag x[t-1] + impact u[t]`, a row for each equation.

    x is the distance of `variables` from `steady_state`, in logs where the model is
    log-linearised, and u holds the `shocks`. In quarter t = 0, 1, ... of the sample the
    `observed` variables read `mean + trend * t + x[t]`, plus measurement error.
    """

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    observed: tuple[str, ...]
    steady_state: Floats
    current: Floats
    lead: Floats
    lag: Floats
    impact: Floats
    shock_covariance: Floats
    measurement_covariance: Floats
    mean: Floats
    trend: Floats
