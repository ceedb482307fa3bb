"""What a result depends on besides its inputs: the code, the libraries and the machine."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rexlib.runs.fingerprint import fingerprint

# The packages that compute. Those that only orchestrate or draw cannot change a table.
_NUMERICAL = ("numpy", "scipy", "pandas", "numba", "llvmlite", "emcee", "arviz-stats")
_OTHERS = ("pyarrow", "prefect", "matplotlib", "typst")


def environment() -> dict[str, Any]:
    """The manifest's `code`, `versions` and `machine`."""
    return {"code": code_version(), "versions": dict(_versions()), "machine": dict(_machine())}


@cache
def code_version() -> str:
    """A hash of the library's source, but for the report's, which changes no table."""
    root = Path(__file__).parents[1]
    sources = {path.relative_to(root).as_posix(): path for path in root.rglob("*.py")}
    names = sorted(name for name in sources if not name.startswith("report/"))
    return fingerprint([(name, sources[name].read_text(encoding="utf-8")) for name in names])[:16]


def numerical_environment(record: Mapping[str, Any]) -> dict[str, str]:
    """The parts of an `environment` or a manifest that can change a number."""
    versions = record.get("versions", {})
    return {
        "rex's code": record.get("code", "unknown"),
        **{name: versions.get(name, "unknown") for name in ("rex", "python", *_NUMERICAL)},
        **record.get("machine", {}),
    }


def differences(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """What could make numbers differ between two environments, as "name: then -> now"."""
    old, new = numerical_environment(then), numerical_environment(now)
    return [
        f"{name}: {old.get(name, 'unknown')} -> {value}"
        for name, value in new.items()
        if old.get(name) != value
    ]


@cache
def _versions() -> Mapping[str, str]:
    packages = {name: version(name) for name in (*_NUMERICAL, *_OTHERS)}
    return {"rex": version("rex"), "python": platform.python_version(), **packages}


@cache
def _machine() -> Mapping[str, str]:
    return {
        "system": platform.system(),
        "architecture": platform.machine(),
        "processor": _processor(),
    }


def _processor() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "unknown"
