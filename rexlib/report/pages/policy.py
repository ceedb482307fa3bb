"""Policy rules on an estimated model: their losses, and the best simple rule."""

from typing import Any

import numpy as np
import pandas as pd

from rexlib.control.facts import PolicyFacts
from rexlib.report.blocks import (
    BarChart,
    Block,
    Bullets,
    Figure,
    Heading,
    Paragraph,
    Section,
    Table,
)
from rexlib.report.marks import Line, Mark, Panel, VLine
from rexlib.report.pages.policy_findings import caveats, findings, has_benchmark, like_for_like
from rexlib.report.pages.policy_paths import frontier, paths
from rexlib.report.pages.rules import COLOURS, dependence, meanings, name_of, phrase_for, reason
from rexlib.report.reader import Reader


def section(run: Reader) -> Section | None:
    if "policy_summary" not in run:
        return None
    facts, summary = run.facts(PolicyFacts), run.table("policy_summary").set_index("rule")
    blocks: list[Block] = [
        Paragraph(_introduction(run, facts)),
        meanings(run, summary.index),
        _summary(run, summary, facts),
        _failures(run, facts.draws),
        Paragraph(f"{_cost(run)} {dependence(run, summary.index, facts.expectations)}".strip()),
        Bullets(list(filter(None, caveats(run, summary, facts)))),
        *([_distributions(run)] if facts.draws > 1 else []),
        _terms(run),
        *_simple_rule(run),
        *frontier(run),
        Heading(run.say("Paths under each rule", "Sendas con cada regla")),
        *paths(run),
    ]
    title = run.say("Policy rules", "Reglas de política")
    return Section(
        title,
        blocks,
        findings(run, summary, facts),
        caveats(run, summary, facts),
        question="policy",
    )


def _compared(run: Reader) -> str:
    """The column of the losses by which rules are compared."""
    return "loss_without_shock" if like_for_like(run) else "loss"


def _losses(run: Reader) -> pd.DataFrame:
    return run.table("policy_losses").pivot(index="draw", columns="rule", values=_compared(run))


def _term_name(run: Reader, term: Any) -> str:
    label = run.label(term.variable)
    return run.say(f"{label}, change", f"{label}, variación") if term.change else label


def _loss_formula(run: Reader) -> str:
    parts = []
    for term in run.table("policy_variances").drop_duplicates(["variable", "change"]).itertuples():
        symbol = run.symbol(term.variable)
        if term.change:
            symbol = f"(Δ{symbol})"
        elif term.target:
            symbol = f"({symbol} {'−' if term.target > 0 else '+'} {abs(term.target):g})"
        parts.append("".join([f"{term.weight:g}\u00a0" * (term.weight != 1), symbol, "²"]))
    return " +\u00a0".join(parts)


def _loss_symbols(run: Reader) -> str:
    names = [n for n in run.table("policy_variances")["variable"].unique() if run.long_name(n)]
    key = run.join(map(run.mention, names), most=12)
    return key and run.say(f"It weighs {key}. ", f"En ella entran {key}. ")


def _introduction(run: Reader, facts: PolicyFacts) -> str:
    instruments = run.join(run.mention(name) for name in facts.instruments)
    loss, discount, horizon = _loss_formula(run), f"{facts.discount:g}", facts.horizon
    instead = run.say(" replaces the model’s own, and", " sustituye a la del modelo y")
    instead *= bool(facts.dropped)
    text = run.say(
        f"Each rule{instead} sets {instruments}. A quarter’s loss is {loss}, "
        f"discounted by {discount}. ",
        f"Cada regla{instead} fija {instruments}. La pérdida de un trimestre es "
        f"{loss}, con un factor de descuento de {discount}. ",
    )
    text += _loss_symbols(run)
    if horizon == "infinite":
        text += run.say("The rule stays in force for ever. ", "La regla rige para siempre. ")
    else:
        text += run.say(
            f"After {horizon} quarters the estimated rule returns, and a rule is also charged for "
            "the later loss from the state that it leaves. ",
            f"Tras {horizon} trimestres vuelve la regla estimada, y a cada regla se le imputa "
            "también la pérdida posterior debida al estado que deja. ",
        )
    if facts.filtered:
        return text + run.say(
            "Each draw starts from its own filtered state at the end of the sample.",
            "Cada extracción parte de su propio estado filtrado al final de la muestra.",
        )
    return text + run.say("It starts from the steady state.", "Se parte del estado estacionario.")


def _signed(run: Reader, change: float) -> str:
    return ("+" if change > 0 else "") + run.percent(change, 1)


def _summary(run: Reader, summary: pd.DataFrame, facts: PolicyFacts) -> Table:
    several, losses = facts.draws > 1, _losses(run)[summary.index]

    def amounts(values: pd.Series) -> list[str]:
        return [run.number(value, 4) for value in values]

    def shares(name: str) -> list[str]:
        return [run.percent(share, 1) for share in summary[name]]

    columns = {
        run.say("Rule", "Regla"): [name_of(run, rule) for rule in summary.index],
        run.say("Expected loss", "Pérdida esperada"): amounts(losses.mean()),
    }
    if has_benchmark(run):
        changes = summary["change"].mask(summary.index == "estimated")
        columns[run.say("Change", "Variación")] = [_signed(run, change) for change in changes]
    if several:
        columns |= {run.percent(share): amounts(losses.quantile(share)) for share in (0.05, 0.95)}
    if several and has_benchmark(run):
        columns[run.say("Beats estimated", "Supera a la estimada")] = shares("beats_estimated")
    if facts.policy_shocks:
        costs = summary["shock_cost"].mask(summary["shock_cost"].abs() < 1e-9 * summary["mean"], 0)
        columns[run.say("Shock’s cost", "Costo del choque")] = amounts(costs)
    if facts.rates:
        columns[run.say("Below zero", "Bajo cero")] = shares("below_zero")
    if summary["failed"].any():
        columns[run.say("Failed draws", "Fallos")] = list(map(str, summary["failed"]))
    draws = facts.draws
    caption = run.say(f"Losses over {draws} draws", f"Pérdidas en {draws} extracciones")
    note = run.say(
        "Each draw’s expected loss is exact, not simulated.",
        "La pérdida esperada de cada extracción es exacta, no simulada.",
    )
    if summary["failed"].any():
        note += run.say(
            " A failed draw is left out of the mean, and counts as not beating the estimated rule.",
            " Una extracción fallida no entra en la media, y no supera a la estimada.",
        )
    if "chow" in summary.index and facts.horizon != "infinite":
        note += run.say(
            " Under Chow’s rule the return of the estimated one is not foreseen.",
            " Con la regla de Chow no se prevé la vuelta de la estimada.",
        )
    if shocks := run.join(run.symbol(name) for name in facts.policy_shocks):
        note += run.say(
            f" Losses are without the policy shock ({shocks}). Its cost is what it would add.",
            f" Las pérdidas excluyen el choque de política ({shocks}). Su costo es lo que "
            "añadiría.",
        )
    if rates := run.join(run.quote(run.label(name)) for name in facts.rates):
        quarters = run.table("policy_paths")["period"].nunique()
        note += run.say(
            f" “Below zero” is the share of simulated paths on which {rates} is negative in any of "
            f"{quarters} quarters.",
            f" «Bajo cero» es la proporción de sendas simuladas en que {rates} toma un valor "
            f"negativo en alguno de los {quarters} trimestres.",
        )
    caption = caption if several else run.say("Losses", "Pérdidas")
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)), note)


def _failures(run: Reader, draws: int) -> Bullets:
    """Each reason for which draws failed, with the rules that lost them."""
    failed = run.table("policy_losses").query("failure != ''")
    counts = failed.groupby(["failure", "rule"], sort=False).size().rename("lost").reset_index()
    items = []
    for (failure, lost), rows in counts.groupby(["failure", "lost"], sort=False):
        rules, why = run.join(phrase_for(run, rule) for rule in rows["rule"]), reason(run, failure)
        english = f"In {lost} of {draws} draws, under {rules}, {why}."
        items.append(run.say(english, f"En {lost} de {draws} extracciones, con {rules}, {why}."))
    return Bullets(items)


def _cost(run: Reader) -> str:
    """What taking expectations as given costs, over the draws that the rules compared share."""
    losses = _losses(run)
    others = [rule for rule in ("commitment", "discretion") if rule in losses]
    if "cerda" not in losses or not others:
        return ""
    means = losses[["cerda", *others]].dropna().mean()
    if means.isna().any():
        return ""
    gaps = run.join(
        f"{'+' * bool(gap > 0)}{run.number(gap)} {run.say('against', 'en comparación con')} "
        + phrase_for(run, rule)
        for rule, gap in (means["cerda"] - means[others]).items()
    )
    return run.say(
        f"Taking expectations as given, as Cerdá’s rule does, changes the loss by {gaps}.",
        "Tomar las expectativas como dadas, como hace la regla de Cerdá, cambia la pérdida en "
        f"{gaps}.",
    )


def _distributions(run: Reader) -> Figure:
    losses = _losses(run)
    shares = np.linspace(0.005, 0.995, 100)

    def curves(table: pd.DataFrame, rules: list[str]) -> list[Mark]:
        return [
            Line(table[r].quantile(shares), 100 * shares, name_of(run, r), COLOURS[r], r == "chow")
            for r in rules
        ]

    rules = list(run.table("policy_summary")["rule"])
    unit = run.say("% of draws below", "% de extracciones por debajo")
    relative = run.say("Per cent change in the loss", "Variación porcentual de la pérdida")
    panels = [Panel(run.say("Expected loss", "Pérdida esperada"), curves(losses, rules), unit)]
    if has_benchmark(run):
        changes = 100.0 * (losses.div(losses["estimated"], axis=0) - 1.0)
        panels.append(Panel(relative, [VLine(0.0), *curves(changes, rules[1:])], unit))
    caption = run.say(
        "Posterior distribution of the losses", "Distribución a posteriori de las pérdidas"
    )
    return Figure(caption, panels)


def _terms(run: Reader) -> BarChart:
    table = run.table("policy_variances").dropna(subset="loss")
    series = {
        _term_name(run, next(rows.itertuples())): rows[_compared(run)].to_numpy()
        for _, rows in table.groupby(["variable", "change"], sort=False)
    }
    caption = run.say(
        "Where the loss within the horizon comes from",
        "De dónde viene la pérdida dentro del horizonte",
    )
    return BarChart(caption, [name_of(run, rule) for rule in table["rule"].unique()], series)


def _simple_rule(run: Reader) -> list[Block]:
    if "policy_simple_rule" not in run:
        return []
    table = run.table("policy_simple_rule")
    rows = [
        [
            run.full_name(row.parameter),
            row.estimated,
            row.optimal,
            f"{row.lower:g} … {row.upper:g}",
            run.yes_no(row.at_bound),
        ]
        for row in table.itertuples()
    ]
    header = run.say(
        "Coefficient|Estimated|Best|Bounds|At a bound",
        "Coeficiente|Estimado|Mejor|Límites|En un límite",
    ).split("|")
    share = run.percent(table["determinate"].iloc[0], 1)
    note = run.say(
        f"With these values the model has a unique stable solution in {share} of the draws.",
        f"Con estos valores el modelo tiene una única solución estable en el {share} de las "
        "extracciones.",
    )
    return [Table(name_of(run, "simple"), header, rows, note)]
