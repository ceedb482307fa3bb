"""The sections of a run's report, in reading order. Each appears when its tables are there."""

from rexlib.report.pages import (
    control,
    convergence,
    data,
    estimates,
    evidence,
    forecasts,
    history,
    identification,
    modes,
    moments,
    policy,
    provenance,
    responses,
    variance,
    variants,
)

PAGES = (
    data.section,
    estimates.section,
    convergence.section,
    modes.section,
    evidence.section,
    identification.section,
    variants.section,
    moments.section,
    responses.section,
    variance.section,
    history.section,
    forecasts.section,
    policy.section,
    control.section,
    provenance.section,
)
