"""Telling the user how a flow ended."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import typer

from rex_flows import console
from rexlib.phrases import beside_limit

if TYPE_CHECKING:
    from rexlib.runs import Run

_MOST_FINDINGS = 5
_MOST_FAILURES = 10
_STATED = ("study", "run_id", "seed", "log_marginal_likelihood", "timings", "cached", "warnings")


def conclude(
    run: "Run",
    lines: Sequence[str],
    as_json: bool,
    *,
    failures: Sequence[str] | None = None,
    more: Mapping[str, Any] | None = None,
) -> None:
    """Print the lines and, last, the run's folder. Exit with 3 if a quality check failed.

    The `failures` are the run's unless they are given. `more` joins the JSON object.
    """
    failed = run.failures if failures is None else failures
    told = run.manifest.get("input_warnings", [])
    console.warn(warning for warning in run.warnings if warning not in told)
    for failure in failed[:_MOST_FAILURES]:
        console.note(f"Failed: {failure}")
    if failed[_MOST_FAILURES:]:
        console.note(f"The manifest lists {len(failed) - _MOST_FAILURES} more failures.")
    if as_json:
        console.say_json(_described(run) | {"findings": lines, "failures": failed, **(more or {})})
    else:
        for line in _few(lines, run):
            console.say(line)
        console.say(_closing(run))
        console.say(str(run.folder))
    if failed:
        raise typer.Exit(console.CHECK_FAILED)


def _few(lines: Sequence[str], run: "Run") -> Sequence[str]:
    """The report has all the findings. The one on policy comes late, and must not be cut."""
    headline = run.manifest.get("control", {}).get("headline")
    if len(lines) > _MOST_FINDINGS and headline:
        return [*lines[: _MOST_FINDINGS - 2], headline]
    return lines[:_MOST_FINDINGS]


def _described(run: "Run") -> dict[str, Any]:
    return {
        "folder": run.folder,
        "report": run.folder / "report.pdf",
        "converged": run.manifest.get("estimation", {}).get("converged"),
        **{key: run.manifest[key] for key in _STATED},
    }


def _closing(run: "Run") -> str:
    said = []
    facts = run.manifest.get("estimation", {})
    if facts.get("converged"):
        worst = [f"smallest ESS {int(facts['min_ess']):,}"]
        if facts.get("max_rhat"):
            worst.insert(
                0, f"largest R-hat {beside_limit(facts['max_rhat'], facts['target_rhat'])}"
            )
        said.append(f"Converged ({facts['sampler']}): {', '.join(worst)}.")
    if cached := run.manifest["cached"]:
        said.append(f"From the cache: {', '.join(cached)}.")
    return " ".join([*said, "The tables and report.pdf are in:"])
