"""Impulse responses, with their bands."""

import pandas as pd

from rexlib.analysis.facts import AnalysisFacts
from rexlib.report.blocks import Block, Figure, Paragraph, Section, first_figure
from rexlib.report.marks import HLine, Panel
from rexlib.report.pages.bands import bands_note, basis, by_name, fan, has_draws
from rexlib.report.pages.commands.shared import answered
from rexlib.report.reader import Reader

_NIL = 1e-10  # of the largest response to the same shock


def section(run: Reader) -> Section | None:
    """A figure for each shock."""
    if "impulse_responses" not in run or answered(run, "responses"):
        return None
    table, facts = run.table("impulse_responses"), run.facts(AnalysisFacts)
    figures = [
        _figure(run, shock, by_name(rows, "variable", facts.variables))
        for shock, rows in by_name(table, "shock", facts.shocks).items()
    ]
    title = run.say("Impulse responses", "Respuestas al impulso")
    blocks: list[Block] = [Paragraph(_introduction(run, table)), *figures]
    return Section(title, blocks, question="drivers", chart=first_figure(blocks))


def _introduction(run: Reader, table: pd.DataFrame) -> str:
    facts = run.facts(AnalysisFacts)
    units = (
        ("in logs", "en logaritmos") if facts.loglinear else ("in its own units", "en sus unidades")
    )
    sentences = [
        run.say(
            f"How far each variable moves from its steady state, {units[0]}, after a shock of one "
            "standard deviation in quarter 0.",
            f"Cuánto se aleja cada variable de su estado estacionario, {units[1]}, tras un choque "
            "de una desviación estándar en el trimestre 0.",
        ),
        basis(run),
    ]
    if has_draws(run):
        sentences += [
            run.say("The line is the median.", "La línea es la mediana."),
            bands_note(run),
        ]
    if facts.correlated_shocks:
        sentences.append(
            run.say(
                "Correlated shocks are orthogonalised in the order in which they are declared.",
                "Los choques correlacionados se ortogonalizan en el orden en que se declaran.",
            )
        )
    return " ".join(sentences) + _left_out(run, table)


def _left_out(run: Reader, table: pd.DataFrame) -> str:
    facts, of = run.facts(AnalysisFacts), run.say("of", "de")
    kinds = {
        "variables": (len(facts.variables), table.variable.nunique()),
        run.say("shocks", "choques"): (len(facts.shocks), table.shock.nunique()),
    }
    parts = run.join(f"{n} {of} {held} {kind}" for kind, (n, held) in kinds.items() if n < held)
    return parts and run.say(
        f" The figures show {parts}; the run’s tables hold them all.",
        f" Los gráficos muestran {parts}; el resto está en las tablas de la ejecución.",
    )


def _figure(run: Reader, shock: str, variables: dict[str, pd.DataFrame]) -> Figure:
    sizes = {name: rows[["q05", "q95"]].abs().max(axis=None) for name, rows in variables.items()}
    still = [name for name, size in sizes.items() if size <= _NIL * max(sizes.values())]
    panels = [
        Panel(run.label(name), [HLine(0), fan(rows.horizon, rows)], run.unit(name))
        for name, rows in variables.items()
        if name not in still
    ]
    names = run.join(map(run.label, still))
    return Figure(
        run.say("Responses to ", "Respuestas a ") + run.mention(shock),
        panels,
        x_label=run.say("Quarters after the shock", "Trimestres tras el choque"),
        columns=4 if len(panels) > 6 else 3,
        note=names and run.say(f"No response: {names}.", f"Sin respuesta: {names}."),
    )
