"""A run's tables and manifest as a typeset report, and as files for other programs."""

from rexlib.report.document import findings, render

__all__ = ["findings", "render"]
