"""The sections of a run's report, in reading order. Each appears when its tables are there."""

from rexlib.report.pages import (
    control,
    convergence,
    data,
    estimates,
    evidence,
    modes,
    policy,
    provenance,
)

PAGES = (
    data.section,
    estimates.section,
    convergence.section,
    modes.section,
    evidence.section,
    policy.section,
    control.section,
    provenance.section,
)
