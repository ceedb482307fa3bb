"""The last stages: drawing the report, and publishing the run."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from rex_tasks.thin import thin_task
from rexlib import report
from rexlib.runs import Run, summaries
from rexlib.runs.draft import Draft
from rexlib.runs.run import JUNIT, REPORT, SUMMARY
from rexlib.runs.store import Store
from rexlib.runs.workspace import Workspace


@dataclass(frozen=True)
class Published:
    """A run, and the findings that open its report."""

    run: Run
    findings: Sequence[str]


def publish(draft: Draft, store: Store, space: Workspace) -> Published:
    """Draw the report, and put the run in its place."""
    pdf, findings = _report(draft, space)
    timings = {stage: round(seconds, 3) for stage, seconds in space.timings.items()}
    timed = replace(draft, manifest={**draft.manifest, "timings": timings, "cached": space.reused})
    return Published(_publish(timed, {REPORT: pdf}, findings, store), findings)


def _draw(draft: Draft, space: Workspace) -> tuple[bytes, list[str]]:
    """Draw the PDF from the tables."""

    def compute() -> tuple[bytes, list[str]]:
        found = report.findings(draft.tables, draft.manifest, language="en")[0]
        return report.render(draft.tables, draft.manifest), found

    return space.timed("report", "Drawing the report", compute)


def _store(draft: Draft, drawn: Mapping[str, bytes], findings: Sequence[str], store: Store) -> Run:
    """Publish the run's folder, and show its summary in Prefect."""
    summary = summaries.markdown(draft.tables, draft.manifest, findings)
    files = {**draft.files, **drawn, SUMMARY: summary.encode(errors="replace")}
    if draft.manifest.get("changes", {}).get("strict"):
        files[JUNIT] = summaries.junit(draft.tables, draft.manifest)
    run = store.publish(draft.manifest, files)
    _show(run, f"{summary}\nThe run is in {summaries.escaped(str(run.folder))}\n")
    return run


def _show(run: Run, summary: str) -> None:
    """The run is published by now, so a server that has gone away must not fail it."""
    try:
        create_markdown_artifact(summary, key=f"rex-{slug(run.manifest['study'])}")
    except Exception as error:
        get_run_logger().warning("The summary did not reach Prefect: %s", error)


def slug(name: str) -> str:
    """A name in the letters, digits and hyphens that Prefect allows everywhere."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", letters.lower()).strip("-")[:100] or "study"


_report = thin_task("report", _draw)
_publish = thin_task("publish", _store)
