"""The variance frontier and the fan charts of policy rules on an estimated model."""

from rexlib.control.facts import PolicyFacts
from rexlib.report.blocks import Block, Figure
from rexlib.report.marks import Fan, HLine, Line, Mark, Panel, Points
from rexlib.report.pages.rules import COLOURS, name_of
from rexlib.report.reader import Reader

MOST_FANS = 6


def frontier(run: Reader) -> list[Block]:
    if "policy_frontier" not in run:
        return []
    table = run.table("policy_frontier")
    first, second = table["variable"].unique()
    marks: list[Mark] = []
    for rule, rows in table.groupby("rule", sort=False):
        grid = rows.pivot(index="scale", columns="variable", values="variance") ** 0.5
        label, own = name_of(run, rule), grid.loc[[1.0]]
        if len(grid) > 1:
            marks.append(Line(grid[second], grid[first], label, COLOURS[rule]))
        marks.append(Points(own[second], own[first], label, COLOURS[rule]))
    measure = run.say("root mean square", "media cuadrática")
    draws, failed, name = table["draws"].max(), table["failed"].max(), run.quote(run.label(second))
    note = run.say(
        f"Along a curve the weight on {name} runs from 1/27 to 27 times the study’s, which a point "
        f"marks. Mean squares are discounted averages over the horizon, in {draws} of the draws.",
        f"En cada curva el peso de {name} va de 1/27 a 27 veces el del estudio, marcado con un "
        f"punto. Los cuadrados se promedian con descuento sobre el horizonte, en {draws} de "
        "las extracciones.",
    )
    if len(run.table("policy_variances").drop_duplicates(["variable", "change"])) > 2:
        note += run.say(
            " The loss has other terms too, so a curve need not slope down.",
            " La pérdida tiene además otros términos, así que una curva puede no ser decreciente.",
        )
    if run.facts(PolicyFacts).policy_shocks:
        note += run.say(
            " No rule has the policy shock.", " Ninguna regla lleva el choque de política."
        )
    if failed:
        note += run.say(
            f" Up to {failed} failed at a weight.", f" Fallaron hasta {failed} por peso."
        )
    panel = Panel(run.label(first), marks, measure)
    caption = run.say("The variance frontier", "La frontera de varianzas")
    return [Figure(caption, [panel], f"{run.label(second)}, {measure}", note=note)]


def paths(run: Reader) -> list[Block]:
    table = run.table("policy_paths")
    variables = list(table["variable"].unique())
    rules = list(table["rule"].unique())
    groups = dict(list(table.groupby(["rule", "variable"], sort=False)))

    def mean(rule: str, variable: str) -> Line:
        rows = groups[rule, variable]
        return Line(rows["period"], rows["mean"], name_of(run, rule), COLOURS[rule], rule == "chow")

    def fan(rule: str, variable: str) -> Panel:
        rows, every = groups[rule, variable], table[table["variable"] == variable]
        bands = [(rows["q05"], rows["q95"]), (rows["q16"], rows["q84"])]
        low, high = every["q05"].min(), every["q95"].max()
        scale = (low - 0.05 * (high - low), high + 0.05 * (high - low)) if high > low else None
        marks: list[Mark] = [
            HLine(0.0),
            Fan(rows["period"], rows["q50"], bands, colour=COLOURS[rule]),
        ]
        return Panel(
            f"{name_of(run, rule)}: {run.symbol(variable)}", marks, run.unit(variable), scale
        )

    means = [
        Panel(run.full_name(name), [HLine(0.0), *(mean(r, name) for r in rules)], run.unit(name))
        for name in variables
    ]
    away = run.say("distance from the steady state", "distancia al estado estacionario")
    note = run.say(
        "Medians, with 68% and 90% bands over parameters and shocks, which are the same for all "
        "rules.",
        "Medianas, con bandas del 68 % y el 90 % sobre parámetros y choques, que son los "
        "mismos para todas las reglas.",
    )
    if run.facts(PolicyFacts).policy_shocks:
        note += run.say(
            " Here a rule that has a policy shock keeps it.",
            " Aquí las reglas que tienen un choque de política lo conservan.",
        )
    if run.facts(PolicyFacts).horizon != "infinite":
        note += run.say(
            " The last quarters anticipate the return of the estimated rule.",
            " Los últimos trimestres anticipan la vuelta de la regla estimada.",
        )
    blocks: list[Block] = [Figure(run.say("Mean paths: ", "Sendas medias: ") + away, means)]
    shown = run.first(variables, MOST_FANS)
    for some in (shown[:4], shown[4:]) if len(shown) == 4 else (shown[:3], shown[3:]):
        fans = [fan(rule, variable) for rule in rules for variable in some]
        caption = run.say("Fan charts: ", "Abanicos: ") + away
        blocks.append(Figure(caption, fans, columns=len(some) or None, note=note))
    return blocks
