"""Published runs: reading, listing and comparing them."""

from rexlib.runs.comparison import Comparison, compare
from rexlib.runs.run import Run, list_runs

__all__ = ["Comparison", "Run", "compare", "list_runs"]
