"""The first page: what changed, what was found, and whether to trust it."""

from collections.abc import Sequence

from rexlib.report.blocks import Alert, Block, Bullets, Heading, Section
from rexlib.report.reader import Reader


def title(run: Reader) -> str:
    """The study's title, or else its name."""
    given = run.translated(run.manifest.get("title"))
    return given or run.manifest.get("study") or run.say("Report", "Informe")


def subtitle(run: Reader) -> str:
    """Which study, sample and run the report is of."""
    parts = []
    if (study := run.manifest.get("study")) and study != title(run):
        parts.append(run.say(f"Study {study}", f"Estudio {study}"))
    if "data" in run and len(run.table("data")):
        parts.append(run.say("Sample ", "Muestra ") + run.span(run.table("data")["period"]))
    if run_id := run.manifest.get("run_id"):
        parts.append(run.say(f"Run {run_id}", f"Ejecución {run_id}"))
    return "  ·  ".join(parts)


def alarms(run: Reader, sections: Sequence[Section]) -> list[str]:
    """Why the results should not be used. A failed check is never left off the first page."""
    raised = [section.alarm for section in sections if section.alarm]
    if raised or not (failures := run.manifest.get("failures")):
        return raised
    return [
        run.say("A quality check failed. ", "Falló un control de calidad. ") + " ".join(failures)
    ]


def blocks(run: Reader, sections: Sequence[Section]) -> list[Block]:
    """The first page, from what each section has to say."""
    page: list[Block] = [Alert(alarm) for alarm in alarms(run, sections)]
    for section in sections:
        if section.lead:
            page += _listed(section.title, section.findings)
    found = [finding for section in sections if not section.lead for finding in section.findings]
    trust = [assurance for section in sections for assurance in section.assurances]
    trust += [caveat for section in sections for caveat in section.caveats]
    page += _listed(run.say("What was found", "Qué se encontró"), found)
    return page + _listed(run.say("How far to trust it", "Hasta dónde confiar"), trust)


def _listed(heading: str, sentences: Sequence[str]) -> list[Block]:
    return [Heading(heading), Bullets(sentences)] if sentences else []
