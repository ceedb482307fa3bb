"""The paths, rules and filters of a control problem given as matrices."""

import numpy as np
import pandas as pd

from rexlib.arrays import Floats
from rexlib.control.facts import ControlFacts, VariantFacts
from rexlib.control.settings import BASE
from rexlib.report.blocks import Block, Figure, Heading, Table
from rexlib.report.marks import Fan, Line, Mark, Panel, Points
from rexlib.report.pages.rules import COLOURS, name_of, phrase_for
from rexlib.report.reader import Reader

NINETY = 1.6448536269514722
MOST_VARIABLES = 12
MOST_TERMS = 8


def variant_name(run: Reader, variant: str) -> str:
    if variant == BASE:
        return run.say("Base case", "Caso base")
    return run.translated(run.facts(ControlFacts).variants[variant].label) or variant


def variant_blocks(run: Reader, variant: str, rule: str) -> list[Block]:
    """One case, with `rule` the one that gets the bands and the simulated path."""
    facts = run.facts(ControlFacts).variants[variant]
    title = run.translated(facts.title)
    name = variant_name(run, variant)
    blocks: list[Block] = [
        Heading(f"{name}. {title}" if title else name),
        _paths(run, variant, rule),
    ]
    if facts.information != "complete":
        blocks.append(_filter(run, variant, rule, facts))
    return [*blocks, _equations(run, variant, rule, facts)]


def convergence(run: Reader) -> Figure:
    """How fast Cerdá's rule comes to Chow's, once for each different curve."""
    curves: list[tuple[pd.Series, Floats, list[str]]] = []
    if "control_convergence" in run:
        for variant, rows in run.table("control_convergence").groupby("variant", sort=False):
            digits = np.log10(rows["distance"].clip(lower=1e-10).to_numpy()).round(3)
            if digits.max() > -9.0:
                same = (c for c in curves if len(c[1]) == len(digits) and _alike(c[1], digits))
                if not (curve := next(same, None)):
                    curves.append(curve := (rows["periods_left"], digits, []))
                curve[2].append(variant_name(run, variant))
    lines = [Line(x, digits, run.join(names, most=3)) for x, digits, names in curves]
    title = run.say("Largest gap between coefficients", "Mayor diferencia entre coeficientes")
    caption = run.say(
        "Cerdá’s rule against Chow’s, as the last period recedes",
        "La regla de Cerdá frente a la de Chow, al alejarse el último periodo",
    )
    note = run.say(
        "Gaps below 10⁻¹⁰ are drawn at that level.",
        "Las diferencias menores que 10⁻¹⁰ se dibujan en ese nivel.",
    )
    x_label = run.say("Periods left", "Periodos restantes")
    return Figure(caption, [Panel(title, lines, "log₁₀")], x_label, note=note)


def _alike(first: Floats, second: Floats) -> bool:
    """Whether one curve, in powers of ten, would hide the other."""
    return bool(np.abs(first - second).max() < 0.05)


def _of(run: Reader, table: str, variant: str) -> pd.DataFrame:
    rows = run.table(table)
    return rows[rows["variant"] == variant]


def _paths(run: Reader, variant: str, leading: str) -> Figure:
    panels = []
    for variable, group in _of(run, "control_paths", variant).groupby("variable", sort=False):
        own = group[group["rule"] == leading]
        x, spread = own["period"].astype(int), NINETY * own["sd"]
        marks: list[Mark] = []
        if (spread > 0.0).any():
            band = (own["mean"] - spread, own["mean"] + spread)
            marks.append(Fan(x, None, [band], colour=COLOURS[leading]))
            marks.append(
                Points(x, own["simulated"], run.say("Simulated", "Simulada"), COLOURS[leading])
            )
        for rule, rows in reversed(list(group.groupby("rule", sort=False))):
            if rule != "chow" or rule == leading:
                marks.append(Line(x, rows["mean"].round(9), name_of(run, rule), COLOURS[rule]))
        if own["target"].notna().any():
            marks.append(Line(x, own["target"], run.say("Target", "Objetivo"), "ink", dashed=True))
        panels.append(Panel(run.label(variable), marks, run.unit(variable)))
    rule = phrase_for(run, leading)
    caption = run.say(
        f"Mean paths, with a 90% band and one simulated path under {rule}",
        f"Sendas medias, con una banda del 90 % y una senda simulada con {rule}",
    )
    if not any(isinstance(mark, Fan) for panel in panels for mark in panel.marks):
        caption = run.say("Paths under each rule", "Sendas con cada regla")
    means = _of(run, "control_paths", variant).query("rule != 'chow'").groupby("rule")["mean"]
    same = len({(path.round(6) + 0.0).to_numpy().tobytes() for _, path in means}) < len(means)
    note = run.say(
        "Rules whose mean paths coincide show as one line.",
        "Las reglas cuyas sendas medias coinciden aparecen como una sola línea.",
    )
    return Figure(
        caption,
        panels if run.variables else panels[-MOST_VARIABLES:],
        run.say("Period", "Periodo"),
        note=note * same,
    )


def _filter(run: Reader, variant: str, rule: str, facts: VariantFacts) -> Figure:
    table, panels = _of(run, "control_filter", variant), []
    for variable in run.first(facts.variables, MOST_VARIABLES):
        rows = table[(table["rule"] == rule) & (table["variable"] == variable)]
        x, spread = rows["period"].astype(int), NINETY * rows["sd"]
        band = (rows["filtered"] - spread, rows["filtered"] + spread)
        marks: list[Mark] = [
            Fan(x, rows["filtered"], [band], run.say("Filtered", "Filtrado"), COLOURS[rule]),
            Line(x, rows["predicted"], run.say("Expected", "Esperado"), 3, dashed=True),
        ]
        if facts.information == "simulated":
            marks.append(
                Points(x, rows["actual"], run.say("True state", "Estado verdadero"), "ink")
            )
        panels.append(Panel(run.label(variable), marks, run.unit(variable)))
    source = run.say("the simulated path", "la senda simulada")
    if facts.information == "data":
        source = run.say("the study’s data", "los datos del estudio")
    caption = run.say(
        f"The filter on {source} under {phrase_for(run, rule)}, with a 90% band",
        f"El filtro sobre {source} con {phrase_for(run, rule)}, con una banda del 90 %",
    )
    return Figure(caption, panels, run.say("Period", "Periodo"))


def _equations(run: Reader, variant: str, rule: str, facts: VariantFacts) -> Table:
    """The first period's rule and law of motion, with a column for each term."""
    caption = run.say(
        f"{variant_name(run, variant)}: the first period’s coefficients under ",
        f"{variant_name(run, variant)}: coeficientes del primer periodo con ",
    ) + phrase_for(run, rule)
    table = _of(run, "control_rules", variant) if "control_rules" in run else pd.DataFrame()
    if table.empty or rule not in set(table["rule"]):
        return Table(caption, [], [])
    first = table[(table["rule"] == rule) & (table["period"] == table["period"].iloc[0])]
    labelled = first.assign(label=[_term(run, row) for row in first.itertuples()])
    grid = labelled.pivot_table("value", "row", "label", sort=False).round(9)
    grid = grid.loc[:, grid.any() | (np.arange(grid.shape[1]) <= len(facts.variables))]
    shown = grid.iloc[:MOST_VARIABLES, :MOST_TERMS]
    rows = [[run.label(name), *(run.number(x, 6) for x in row)] for name, row in shown.iterrows()]
    notes = {
        run.say("η is a surprise.", "η es una sorpresa."): first["term"].isin(["N", "T"]).any(),
        run.say("e is the exogenous term.", "e es el término exógeno."): (
            first["term"] == "P_exogenous"
        ).any(),
        run.say("Lags are filtered values.", "Los rezagos son valores filtrados."): (
            facts.information != "complete"
        ),
        run.say(
            "The table control_rules has the rest.", "La tabla control_rules tiene el resto."
        ): shown.shape != grid.shape,
    }
    note = " ".join(text for text, applies in notes.items() if applies)
    return Table(caption, [run.say("Equation", "Ecuación"), *shown.columns], rows, note)


def _term(run: Reader, row: pd.Series) -> str:
    if row.term in ("f", "s"):
        return run.say("Constant", "Constante")
    variable = row.column.removeprefix("exogenous ")
    name = ("" if variable == row.column else "e ") + run.label(variable)
    return f"{'η ' if row.term in ('N', 'T') else ''}{name}(−{row.lag})"
