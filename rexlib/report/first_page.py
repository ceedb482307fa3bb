"""The first page: the outlook, what drives it, what policy would do, and whether to trust it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

from rexlib.report.blocks import Figure, Section
from rexlib.report.reader import Reader
from rexlib.runs.summary import Group, Part, Question, Statement, Summary
from rexlib.scenarios.facts import ProjectionFacts
from rexlib.scenarios.settings import BASELINE

_QUESTIONS: tuple[Question, ...] = get_args(Question)
_MOST_PANELS = 4
# Ranks, beside those of a section's findings, which count from 0. A caution outranks every
# assurance, so that a full page is never more reassuring than the whole.
_CAUTION, _ASSURANCE, _MINOR = 0.5, 0.75, 6.0
BACKGROUND = 3.0
"""Statements of this rank or more are on the first page only if it holds them all."""


def title(run: Reader) -> str:
    """The study's title, or else its name."""
    return run.translated(run.study.title) or run.header.study or run.say("Report", "Informe")


def subtitle(run: Reader) -> str:
    """Which study, sample and run the report is of."""
    parts = []
    if (study := run.header.study) and study != title(run):
        parts.append(run.say(f"Study {study}", f"Estudio {study}"))
    if "data" in run and len(run.table("data")):
        span = run.span(run.table("data")["period"]).removeprefix("los ")
        parts.append(run.say("Sample: ", "Muestra: ") + span)
    if run_id := run.header.run_id:
        parts.append(run.say(f"Run {run_id}", f"Ejecución {run_id}"))
    return "  ·  ".join(parts)


def alarms(run: Reader, sections: Sequence[Section]) -> list[str]:
    """Why the results should not be used. A failed check is never left off the first page."""
    raised = [section.alarm for section in sections if section.alarm]
    failures = run.header.failures
    if len(failures) <= len(raised):
        return raised
    text = run.say("A quality check failed. ", "Falló un control de calidad. ")
    more = run.say(
        f"{len(failures)} quality checks failed in all: the last section lists them.",
        f"En total fallaron {len(failures)} controles de calidad: la última sección los enumera.",
    )
    return (raised or [text + run.message(failures[0])]) + ([more] if len(failures) > 1 else [])


def summary(run: Reader, sections: Sequence[Section]) -> Summary:
    """What each section has to say, by the question that it answers."""
    groups = {question: tuple(_groups(sections, question)) for question in _QUESTIONS}
    groups["trust"] += tuple(_trust(sections))
    drawn = chart(run, sections)
    asked = [q for q in _QUESTIONS if groups[q] or (drawn and drawn[0] == q)]
    parts = tuple(Part(q, _heading(run, q, asked), groups[q]) for q in asked)
    caution = run.say("Caution", "Atención")
    return Summary(title(run), subtitle(run), tuple(alarms(run, sections)), parts, caution)


def offering(sections: Sequence[Section]) -> Section | None:
    """The section whose chart would stand highest on the page."""
    offers = (section for section in sections if section.chart)
    return min(offers, key=lambda section: _QUESTIONS.index(section.question), default=None)


def chart(run: Reader, sections: Sequence[Section]) -> tuple[Question, Figure] | None:
    """The page's one figure, as a single row of panels, and the question that it stands under."""
    if not (section := offering(sections)) or not (figure := section.chart):
        return None
    if (count := len(figure.panels)) > _MOST_PANELS:
        where = run.quote(section.title)
        note = run.say(
            f"The first {_MOST_PANELS} of {count} panels. The others, and how to read them, are "
            f"in {where}.",
            f"Los primeros {_MOST_PANELS} de {count} paneles. Los demás, y cómo leerlos, están en "
            f"{where}.",
        )
        figure = replace(figure, panels=figure.panels[:_MOST_PANELS], note=note)
    return section.question, replace(figure, columns=max(len(figure.panels), 2))


def _keeps_caveats(section: Section) -> bool:
    return section.question not in ("results", "trust")


def _groups(sections: Sequence[Section], question: Question) -> Iterator[Group]:
    """Other results are background where there is an outlook or a policy to tell."""
    leading = any(s.findings and s.question in ("outlook", "policy") for s in sections)
    groups: list[Group] = []
    for section in (section for section in sections if section.question == question):
        first = _MINOR if section.minor else BACKGROUND * (leading and question == "results")
        said = [Statement(text, first + at) for at, text in enumerate(section.findings)]
        if not _keeps_caveats(section):
            groups += [Group(tuple(said))] * bool(said)
            continue
        said += [Statement(text, first + len(said), "assurance") for text in section.assurances]
        cautions = tuple(section.caveats)
        if section.findings:
            groups.append(Group(tuple(said), cautions))
        elif groups:
            last = groups.pop()
            groups.append(Group((*last.statements, *said), last.cautions + cautions))
        elif said or cautions:
            groups.append(Group((*said, *(Statement(text, 0, "caution") for text in cautions))))
    return iter(groups)


def _trust(sections: Sequence[Section]) -> Iterator[Group]:
    """The assurances and caveats that bear on the run as a whole."""
    general = [section for section in sections if not _keeps_caveats(section)]
    assurances = [text for section in general for text in section.assurances]
    said = [Statement(text, _ASSURANCE + at, "assurance") for at, text in enumerate(assurances)]
    said += [Statement(text, _CAUTION, "caution") for own in general for text in own.caveats]
    if said:
        yield Group(tuple(said))


def _heading(run: Reader, question: Question, asked: Sequence[Question]) -> str:
    if question == "drivers" and "outlook" not in asked:
        return run.say("What drives the model", "Qué mueve el modelo")
    if question == "results" and asked[0] not in ("changes", "results"):
        return run.say("What else was found", "Qué más se encontró")
    if question == "policy" and "scenarios" not in asked:
        scenarios = run.facts(ProjectionFacts).scenarios
        if any(name != BASELINE and not own.rule for name, own in scenarios.items()):
            return run.say(
                "Scenarios, and what policy would do", "Escenarios, y qué haría la política"
            )
    return run.say(
        *{
            "changes": ("What changed", "Qué cambió"),
            "outlook": ("The outlook", "Las perspectivas"),
            "news": ("Why the forecast changed", "Por qué cambió el pronóstico"),
            "drivers": ("What drives it", "Qué hay detrás"),
            "scenarios": ("Scenarios", "Escenarios"),
            "policy": ("What policy would do", "Qué haría la política"),
            "results": ("What was found", "Qué se encontró"),
            "trust": ("Whether to trust it", "Fiabilidad de los resultados"),
        }[question]
    )
