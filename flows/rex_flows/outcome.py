"""Telling the user how a flow ended."""

import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import typer

from rex_flows import console
from rexlib.inference.facts import EstimationFacts, EvidenceFacts
from rexlib.phrases import beside_limit, counted
from rexlib.runs import Run
from rexlib.runs.summary import Part, Summary
from rexlib.study.facts import StudyFacts

_WIDEST = 100
_MOST_CAUTIONS = 2
_MOST_FAILURES = 10
_STATED = {"study", "run_id", "seed", "timings", "cached", "warnings"}


def conclude(
    run: Run,
    lines: Sequence[str] | None,
    as_json: bool,
    *,
    summary: Summary | None = None,
    preface: Sequence[str] = (),
    failures: Sequence[str] | None = None,
    more: Mapping[str, Any] | None = None,
) -> None:
    """Print the lines and, last, the run's folder. Exit with 3 if a quality check failed.

    Without `lines`, those of the `summary` are printed, after the `preface`. The `failures` are the
    run's unless they are given. `more` joins the JSON object.
    """
    failed, summary = run.failures if failures is None else failures, summary or Summary()
    tell_warnings(run)
    for failure in failed[:_MOST_FAILURES]:
        console.note(f"Failed: {failure}")
    if failed[_MOST_FAILURES:]:
        console.note(f"The manifest lists {len(failed) - _MOST_FAILURES} more failures.")
    if as_json:
        found = summary.findings if lines is None else lines
        said = {"findings": found, "cautions": summary.doubts, "failures": failed}
        console.say_json({**_described(run), **said, **(more or {})})
    else:
        for line in [*preface, *_answers(summary)] if lines is None else lines:
            console.say(_fitted(line))
        console.say(_closing(run))
        console.say(str(run.folder))
    if failed:
        raise typer.Exit(console.CHECK_FAILED)


def tell_warnings(run: Run) -> None:
    """Print the warnings of the stages. Those about the inputs were told when they were read."""
    told = StudyFacts.read(run.manifest).input_warnings
    console.warn(warning for warning in run.warnings if warning not in told)


def _answers(summary: Summary) -> Iterator[str]:
    """A line for each question, with its weightiest findings and their cautions.

    What follows a caution starts an indented line, so that it is not read as part of it.
    """
    for part in summary.parts:
        if said := _trust(summary, part) if part.question == "trust" else _weightiest(part):
            text = f"{part.heading}: {' '.join(said)}"
            yield from text.rstrip().replace(" \n ", "\n  ").splitlines()


def _weightiest(part: Part) -> list[str]:
    said = []
    for group in part.groups:
        if leading := [statement.text for statement in group.statements if not statement.rank]:
            said += [*leading, *(f"Caution: {text}" for text in group.cautions)]
            said += ["\n"] * bool(group.cautions)
    return said


def _trust(summary: Summary, part: Part) -> list[str]:
    """The first cautions, and how many there are. The closing line says whether it converged."""
    cautions = [text for text, warns in summary.lines(part) if warns]
    said = [*summary.alarms[:1], *cautions[:_MOST_CAUTIONS]]
    if cautions[_MOST_CAUTIONS:] or summary.alarms[1:]:
        reasons = counted(len(summary.doubts), "reason")
        said.append(f"The report and summary.md give {reasons} for caution in all.")
    return said


def _fitted(line: str) -> str:
    """On a terminal, broken between words and indented under its heading."""
    if not sys.stdout.isatty():
        return line
    width = min(shutil.get_terminal_size().columns - 1, _WIDEST)
    return textwrap.fill(line, max(width, 20), subsequent_indent="  ", break_long_words=False)


def _described(run: Run) -> dict[str, Any]:
    return {
        "folder": run.folder,
        "report": run.folder / "report.pdf",
        "converged": EstimationFacts.read(run.manifest).converged,
        "log_marginal_likelihood": EvidenceFacts.read(run.manifest).log_marginal_likelihood,
        "renormalised_log_marginal_likelihood": _renormalised(run),
        **run.facts.model_dump(include=_STATED),
    }


def _renormalised(run: Run) -> dict[str, float]:
    """The evidence by each method, as it is compared between models."""
    if "evidence" not in run:
        return {}
    return dict(run.table("evidence")[["method", "renormalised"]].itertuples(index=False))


def _closing(run: Run) -> str:
    said = []
    facts = EstimationFacts.read(run.manifest)
    if facts.converged:
        worst = [f"smallest ESS {int(facts.min_ess or 0):,}"]
        if facts.max_rhat:
            worst.insert(0, f"largest R-hat {beside_limit(facts.max_rhat, facts.target_rhat)}")
        said.append(f"Converged ({facts.sampler}): {', '.join(worst)}.")
    if cached := run.facts.cached:
        said.append(f"From the cache: {', '.join(cached)}.")
    return " ".join([*said, "The tables and report.pdf are in:"])
