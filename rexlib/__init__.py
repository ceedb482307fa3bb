"""Bayesian estimation, optimal control and forecasts for rational-expectations models.

`Study` loads a study and `Run` opens a finished one. Each stage has a subpackage of its own.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rexlib.errors import InputError

if TYPE_CHECKING:
    from rexlib.runs import Run
    from rexlib.study import Study

__all__ = ["InputError", "Run", "Study"]

_HOMES = {"Run": "rexlib.runs", "Study": "rexlib.study"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `rex --help` does not wait for NumPy."""
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'rexlib' has no attribute '{name}'")
