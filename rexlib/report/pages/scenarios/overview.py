"""The section on scenarios."""

from collections.abc import Iterator

from rexlib.report.blocks import (
    Alert,
    Block,
    Bullets,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Section,
    Table,
    Topics,
    first_figure,
)
from rexlib.report.pages.bands import bands_note
from rexlib.report.pages.scenarios import panels, policy, wording
from rexlib.report.pages.scenarios.results import Results
from rexlib.report.reader import Reader
from rexlib.report.symbols import strong
from rexlib.scenarios.settings import BASELINE

_MOST_LINES = 8
_MOST_FINDINGS = 3
_MOST_COLUMNS = 12


def section(run: Reader) -> Section | None:
    """All the scenarios side by side, the policy rules among them, and then each in turn."""
    if "scenario_paths" not in run:
        return None
    results = Results(run)
    blocks: list[Block] = [Paragraph(_introduction(results)), *_together(results)]
    blocks += [*_figures_by_period(results), *policy.blocks(results)]
    for name in results.names or [BASELINE]:
        blocks += _one(results, name)
    return Section(
        run.say("Scenarios", "Escenarios"),
        blocks,
        findings=_findings(results),
        caveats=[" ".join([*wording.caveats(results), *policy.caveats(results)])],
        question="policy" if policy.finding(results) else "scenarios",
        chart=first_figure(blocks),
    )


def _introduction(results: Results) -> str:
    run, draws = results.run, results.facts.draws
    span = run.span(results.facts.periods)
    over = run.say(
        f", averaged over {draws} posterior draws", f", en promedio sobre {draws} extracciones"
    )
    over *= draws > 1
    text = run.say(
        f"A scenario is the forecast for {span} under some assumptions, and the baseline makes "
        f"none. A central path is the one on which no further surprise arrives{over}.",
        f"Un escenario es el pronóstico para {span} con ciertos supuestos, y el escenario base no "
        f"añade ninguno. La senda central es la que resulta si no hay más sorpresas{over}.",
    )
    known = [*results.facts.levels, *results.reported]
    if hidden := [run.quote(run.label(name)) for name in results.shown if name not in known]:
        text += run.say(
            f" For {run.join(hidden)}, zero is the steady state.",
            f" En {run.join(hidden)}, el cero es el estado estacionario.",
        )
    return text


def _together(results: Results) -> Iterator[Block]:
    run, scenarios = results.run, results.facts.scenarios
    if not results.names:
        return
    yield Topics(
        [
            (
                results.title(name),
                [run.translated(scenarios[name].description) or wording.assumptions(results, name)],
            )
            for name in results.names
        ]
    )
    plain = [name for name in results.names if not scenarios[name].rule]
    inner = run.percent(0.68)
    note = run.say(
        f"The band holds {inner} of the baseline’s probability.",
        f"La banda contiene el {inner} de la probabilidad del escenario base.",
    )
    caption = run.say(
        "Central paths under the estimated rule", "Sendas centrales con la regla estimada"
    )
    if not policy.compared(results):
        caption = run.say("Central paths", "Sendas centrales")
    for first in range(0, len(plain), _MOST_LINES):
        lines = panels.side_by_side(results, plain[first : first + _MOST_LINES], band=True)
        yield Figure(caption, lines, note=note)


def _figures_by_period(results: Results) -> Iterator[Table]:
    """A table of the scenarios for each series, by calendar year or else by quarter."""
    run, names = results.run, [BASELINE, *results.names]
    yearly = [name for name in results.reported if len(results.path(BASELINE, name, "year"))]
    frequency, variables = ("year", yearly) if yearly else ("quarter", results.shown[:4])
    if not variables:
        return
    periods = results.path(BASELINE, variables[0], frequency).period.tolist()[:_MOST_COLUMNS]
    if not yearly:
        periods = [period for at, period in enumerate(periods, 1) if at < 5 or at % 4 == 0]
    header = [run.say("Scenario", "Escenario")]
    header += [period if period.isdigit() else run.period(period) for period in periods]
    captions = {
        "last": run.say("in each fourth quarter", "en el cuarto trimestre de cada año"),
        "sum": run.say("as annual totals", "en totales anuales"),
        "mean": run.say("as annual averages", "en promedios anuales"),
    }
    for variable in variables:
        rows: list[list[Cell]] = []
        for name in names:
            path = results.path(name, variable, frequency).set_index("period").central
            cells = [results.figure(variable, value) for value in path.reindex(periods)]
            rows.append([results.title(name), *cells])
        label = ", ".join(filter(None, (run.label(variable), run.unit(variable))))
        how = captions.get(results.annual(variable), "") if yearly else ""
        yield Table(
            f"{label}: {run.say('central paths', 'sendas centrales')} {how}".strip(), header, rows
        )


def _one(results: Results, name: str) -> Iterator[Block]:
    run, title = results.run, results.title(name)
    note = run.say("The line is the central path. ", "La línea es la senda central. ")
    fans = Figure(
        f"{title}: " + run.say("the forecast", "el pronóstico"),
        panels.fans(results, name),
        note=note + bands_note(run),
    )
    if name == BASELINE:
        yield fans
        return
    yield Heading(title, new_page=True)
    described = run.translated(results.facts.scenarios[name].description)
    yield Paragraph(f"{described} {wording.assumptions(results, name)}".strip())
    said = [wording.effects(results, name), wording.plausibility(results, name)]
    doubts = wording.doubts(results, name)
    said += [*wording.at_bounds(results, name)]
    said += [text for kind, text in doubts.items() if kind != "explosive"]
    yield Bullets(said)
    if "explosive" in doubts:
        yield Alert(doubts["explosive"])
    yield fans
    uncertain = run.say(
        "The bands show only what is unknown about the parameters.",
        "Las bandas recogen solo la incertidumbre sobre los parámetros.",
    )
    yield Figure(
        f"{title}: " + run.say("difference from the baseline", "diferencia con el escenario base"),
        panels.differences(results, name),
        columns=4,
        note=uncertain * (results.facts.draws > 1),
    )
    shocks, bounds = [*panels.shocks(results, name)], [*panels.bounds(results, name)]
    needed = run.say("the shocks needed", "los choques necesarios")
    if results.rows("conditions", name).empty:
        needed = run.say("the shocks assumed", "los choques supuestos")
    if not bounds and (bars := panels.shock_bars(results, name, f"{title}: {needed}")):
        yield bars
        return
    parts = [needed] * bool(shocks)
    parts += [run.say("the time at the bound", "el tiempo en el límite")] * bool(bounds)
    yield Figure(f"{title}: {run.join(parts)}", shocks + bounds, columns=3)


def _findings(results: Results) -> list[str]:
    """A sentence on each of the first scenarios, and one on the policy rules."""
    on_rules = policy.finding(results)
    plain = [name for name in results.names if not results.facts.scenarios[name].rule]
    said = []
    for name in plain[: _MOST_FINDINGS - bool(on_rules)]:
        text = [wording.effects(results, name, 2), *wording.at_bounds(results, name)][:2]
        said.append(" ".join([strong(f"{results.title(name)}."), *text]))
    run = results.run
    if rest := run.join(run.quote(results.title(name)) for name in plain[len(said) :]):
        said.append(
            run.say(
                f"Other scenarios in this report: {rest}.", f"Otros escenarios del informe: {rest}."
            )
        )
    return [*said[:1], on_rules, *said[1:]]
