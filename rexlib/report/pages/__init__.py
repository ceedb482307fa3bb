"""The sections of a run's report, in reading order. Each appears when its tables are there."""

from rexlib.report.pages import (
    convergence,
    data,
    estimates,
    evidence,
    modes,
    provenance,
)

PAGES = (
    data.section,
    estimates.section,
    convergence.section,
    modes.section,
    evidence.section,
    provenance.section,
)
