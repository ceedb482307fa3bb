"""Scenarios that differ only in their policy rule, side by side with their losses."""

from collections.abc import Iterator

import pandas as pd

from rexlib.control.facts import PolicyFacts
from rexlib.report.blocks import Block, Cell, Figure, Heading, Paragraph, Table
from rexlib.report.pages.bands import bracketed
from rexlib.report.pages.policy_findings import knowledge
from rexlib.report.pages.rules import dependence, meanings, name_of, phrase_for
from rexlib.report.pages.scenarios.panels import side_by_side
from rexlib.report.pages.scenarios.results import Results
from rexlib.report.pages.scenarios.wording import time_at_bound
from rexlib.scenarios.settings import BASELINE


def compared(results: Results) -> list[str]:
    """The scenarios with a rule, each after the one that has the estimated rule in its place."""
    scenarios = results.facts.scenarios
    pairs = ((scenarios[name].like, name) for name in results.names if scenarios[name].rule)
    return list(dict.fromkeys(name for pair in pairs for name in pair if name))


def blocks(results: Results) -> Iterator[Block]:
    run, names = results.run, compared(results)
    if not names:
        return
    rules = list(dict.fromkeys(results.facts.scenarios[name].rule for name in names))
    yield Heading(run.say("What other policies would do", "Qué harían otras políticas"))
    yield Paragraph(
        run.say(
            "Each rule takes over in the first quarter of the forecast, and meets the economy and "
            "the shocks that the estimated rule would have met. ",
            "Cada regla entra en vigor en el primer trimestre del pronóstico, ante la economía y "
            "los choques que habría encontrado la regla estimada. ",
        )
        + dependence(run, rules, results.facts.expectations)
    )
    yield meanings(run, rules)
    scenarios = results.facts.scenarios
    for like in dict.fromkeys(scenarios[name].like for name in names if scenarios[name].rule):
        group = [n for n in names if n == like or (scenarios[n].rule and scenarios[n].like == like)]
        caption = run.say("Central paths under each policy", "Sendas centrales con cada política")
        yield Figure(
            f"{caption}: {results.title(like)}" if like else caption,
            side_by_side(results, [name for name in group if name != BASELINE], band=False),
        )
    yield _losses(results, names)


def finding(results: Results) -> str:
    """The rule with the least loss, among those that have the first one's assumptions."""
    run, scenarios = results.run, results.facts.scenarios
    ruled = [name for name in results.names if pd.notna(results.summary(name).loss_change)]
    if not ruled:
        return ""
    like = scenarios[ruled[0]].like
    rivals = [name for name in ruled if like and scenarios[name].like == like] or ruled[:1]
    changes = sorted((results.summary(name).loss_change, scenarios[name].rule) for name in rivals)
    listed = run.join(
        run.say(
            f"{run.percent(abs(change))} {'higher' if change > 0 else 'lower'} under ",
            f"un {run.percent(abs(change))} {'mayor' if change > 0 else 'menor'} con ",
        )
        + phrase_for(run, rule)
        for change, rule in changes
    )
    title = run.quote(results.title(like or ruled[0]))
    where = run.say(f"In {title}", f"En {title}")
    if like == BASELINE:
        where = run.say("On the baseline’s outlook", "En el escenario base")
    return run.say(
        f"{where}, on the central path alone, with no later shocks, the loss is {listed} than "
        "under the estimated rule.",
        f"{where}, solo en la senda central, sin choques posteriores, la pérdida es {listed} que "
        "con la regla estimada.",
    )


def caveats(results: Results) -> list[str]:
    """What favours the rules of `finding`, unless the comparison of rules beside it says so."""
    run = results.run
    if not finding(results):
        return []
    rules = dict.fromkeys(results.facts.scenarios[name].rule for name in results.names)
    known = run.say(
        "Optimal rules know each draw’s parameters, which favours them.",
        "Las reglas óptimas conocen los parámetros de cada extracción, lo que las favorece.",
    )
    if "policy_summary" in run:
        summary = run.table("policy_summary").set_index("rule")
        known *= not knowledge(run, summary, run.facts(PolicyFacts))
        rules = dict.fromkeys(rule for rule in rules if rule not in summary["mean"].dropna())
    said = [known * (results.facts.draws > 1), dependence(run, rules, results.facts.expectations)]
    return list(filter(None, said))


def _losses(results: Results, names: list[str]) -> Table:
    run, scenarios = results.run, results.facts.scenarios
    drawn, bounded = results.facts.draws > 1, any(scenarios[name].bounds for name in names)
    header = [
        run.say("Scenario", "Escenario"),
        run.say("Rule", "Regla"),
        run.say("Loss", "Pérdida"),
    ]
    header += [run.percent(0.9)] * drawn + [run.say("Change", "Cambio")]
    header += [
        run.say("Reaches the bound", "Toca el límite"),
        run.say("Quarters there", "Trimestres en el límite"),
    ] * bounded
    rows: list[list[Cell]] = []
    for name in names:
        row, bounds = results.summary(name), scenarios[name].bounds
        cells: list[Cell] = [results.title(name), name_of(run, row.rule), run.number(row.loss)]
        cells += [bracketed(run, row.loss_q05, row.loss_q95)] * drawn
        cells.append(_signed(results, row.loss_change))
        if bounds:
            reached, quarters = time_at_bound(results, name, bounds[0])
            cells += [run.percent(reached), run.number(quarters, 2)]
        rows.append(cells + [None] * (len(header) - len(cells)))
    note = run.say(
        "The discounted loss along the central path, with no later shocks. The change is from the "
        "estimated rule, under the same shocks and bounds.",
        "La pérdida descontada en la senda central, sin choques posteriores. El cambio es respecto "
        "a la regla estimada, con los mismos choques y límites.",
    )
    if drawn:
        note += run.say(
            " An optimal rule knows the parameters of each draw.",
            " Una regla óptima conoce los parámetros de cada extracción.",
        )
    return Table(
        run.say("The loss under each policy", "La pérdida con cada política"), header, rows, note
    )


def _signed(results: Results, share: float) -> str:
    return "+" * bool(share > 0.0) + results.run.percent(share)
