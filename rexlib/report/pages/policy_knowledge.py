"""What the rules achieve when the policymaker knows neither the parameters nor the state."""

import pandas as pd

from rexlib.control.facts import PolicyFacts
from rexlib.report.blocks import Block, Bullets, Cell, Heading, Paragraph, Section, Table
from rexlib.report.pages.rules import name_of, phrase_for, reason
from rexlib.report.reader import Reader

_FORMS = {
    "firm": ("Firm", "Firme"),
    "expectations": ("Expectations", "Expectativas"),
    "state": ("State", "Estado"),
}


def section(run: Reader) -> Section | None:
    blocks: list[Block] = []
    findings: list[str] = []
    caveats: list[str] = []
    if "policy_one_rule" in run:
        blocks += _one_rule(run)
        (findings if _one_rule_holds(run) else caveats).append(_one_rule_verdict(run))
    if "policy_information" in run:
        blocks += _signals(run)
        findings.append(_signals_finding(run))
    title = run.say("What the policymaker knows", "Lo que sabe la autoridad")
    minor = "policy_information" not in run and bool(findings)
    section = Section(title, blocks, findings, caveats, question="policy", minor=minor)
    return section if blocks else None


def _change(run: Reader, change: float) -> str:
    return ("+" if change > 0 else "") + run.percent(change, 1 if abs(change) < 10 else 0)


def _table(caption: str, columns: dict[str, list[Cell]], note: str) -> Table:
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)), note)


def _amounts(run: Reader, values: pd.Series) -> list[Cell]:
    return [run.number(value, 4) for value in values]


def _shares(run: Reader, values: pd.Series) -> list[Cell]:
    return [run.percent(value, 1) for value in values]


def _one_rule(run: Reader) -> list[Block]:
    table = run.table("policy_one_rule")
    text = run.say(
        "No policymaker knows the parameters. Here each rule is chosen once, at the posterior "
        "mean, and kept whatever the draw. In the state form it reads last quarter’s variables and "
        "this quarter’s shocks. In the expectations form it also responds to what the public "
        "expects, as in Cerdá’s first-order condition. Neither need obey the Taylor "
        "principle, so either may be indeterminate even at the mean. The firm form strengthens "
        "that response until, if it can, it is determinate there. At the mean all three give the "
        "same path, so what separates them is how the rule is written.",
        "Ninguna autoridad conoce los parámetros. Aquí cada regla se elige una sola vez, en la "
        "media a posteriori, y es la misma en todas las extracciones. En la forma de estado "
        "responde a las variables del trimestre anterior y a los choques del actual. En la de "
        "expectativas responde además a lo que espera el público, como en la condición de primer "
        "orden de Cerdá. Ninguna tiene por qué cumplir el principio de Taylor, así que pueden "
        "dejar el equilibrio indeterminado incluso en la media. La forma firme refuerza la "
        "respuesta a las expectativas hasta determinarlo, si es posible. En la media las tres dan "
        "la misma senda: solo las distingue cómo se "
        "escribe la regla.",
    )
    columns: dict[str, list[Cell]] = {
        run.say("Rule", "Regla"): [name_of(run, rule) for rule in table["rule"]],
        run.say("Form", "Forma"): [run.say(*_FORMS[form]) for form in table["form"]],
        run.say("Mean loss", "Pérdida media"): _amounts(run, table["mean"]),
        run.say("Median", "Mediana"): _amounts(run, table["q50"]),
        run.say("If known", "Si se conocen"): _amounts(run, table["known_q50"]),
    }
    if table["beats_estimated"].notna().any():
        beats = _shares(run, table["beats_estimated"])
        columns[run.say("Beats estimated", "Supera a la estimada")] = beats
    columns[run.say("Unstable", "Inestable")] = _shares(run, table["unstable"])
    columns[run.say("Indeterminate", "Indeterminada")] = _shares(run, table["indeterminate"])
    note = run.say(
        "No loss includes a policy shock. “If known” is the median when each draw has its own "
        "rule. The last two columns are the shares of draws in which the first quarter’s rule, "
        "kept for ever, has no stable solution, or has many. ",
        "Ninguna pérdida incluye choques de política. «Si se conocen» es la mediana cuando cada "
        "extracción tiene su propia regla. Las dos últimas columnas son las proporciones de "
        "extracciones en que la regla del primer trimestre, mantenida para siempre, no tiene "
        "solución estable o tiene muchas. ",
    )
    if run.facts(PolicyFacts).horizon == "infinite":
        note += run.say("Those draws have no loss.", "Esas extracciones no tienen pérdida.")
    else:
        note += run.say(
            "Those draws have a loss only because the estimated rule is known to return, and a "
            "few of them can dominate the mean.",
            "Esas extracciones tienen pérdida solo porque se sabe que vuelve la regla estimada, y "
            "unas pocas pueden dominar la media.",
        )
    draws = table["draws"].iloc[0]
    caption = run.say(
        f"Rules chosen at the posterior mean, in {draws} draws",
        f"Reglas elegidas en la media a posteriori, en {draws} extracciones",
    )
    heading = run.say("One rule for all draws", "Una sola regla para todas las extracciones")
    return [Heading(heading), Paragraph(text), _table(caption, columns, note)]


def _one_rule_holds(run: Reader) -> bool:
    """Whether the verdict is good news: determinate in every draw, and better in nearly all."""
    row = run.table("policy_one_rule").iloc[0]
    return bool(row["unstable"] + row["indeterminate"] == 0 and row["beats_estimated"] >= 0.95)


def _one_rule_verdict(run: Reader) -> str:
    """The rule that the first page names first, in the first of its forms."""
    row = run.table("policy_one_rule").iloc[0]
    rule, form = phrase_for(run, row["rule"]), run.say(*_FORMS[row["form"]]).lower()
    unique = run.percent(1 - row["unstable"] - row["indeterminate"])
    text = run.say(
        f"Chosen at the posterior mean and kept for ever in the {form} form, {rule} has a unique "
        f"stable solution in {unique} of draws.",
        f"Si se elige en la media a posteriori y se mantiene para siempre en la forma «{form}», "
        f"{rule} tiene una única solución estable en el {unique} de las extracciones.",
    )
    if pd.isna(row["mean"]) or pd.isna(row["beats_estimated"]):
        return text
    beats = run.percent(row["beats_estimated"])
    return text + run.say(
        f" Over the horizon it beats the estimated rule in {beats} of them.",
        f" En el horizonte supera a la estimada en el {beats} de ellas.",
    )


def _signals(run: Reader) -> list[Block]:
    text = run.say(
        "Policymaker and public know the model and past policy, and see only the signals below. "
        "They estimate the state by a Kalman filter, and each rule acts on that estimate as it "
        "would on the state (Cerdá 1991). The shocks move the economy whether or not they are "
        "seen. Elsewhere in this report everyone knows the state.",
        "La autoridad y el público conocen el modelo y la política pasada, y solo ven las señales "
        "siguientes. Estiman el estado con un filtro de Kalman, y cada regla actúa sobre esa "
        "estimación como lo haría sobre el estado (Cerdá 1991). Los choques mueven la economía se "
        "vean o no. En el resto del informe todos conocen el estado.",
    )
    heading = run.say("Seeing only signals", "Cuando solo se ven señales")
    return [Heading(heading), Paragraph(text), _costs(run), _failures(run), *_reactions(run)]


def _costs(run: Reader) -> Table:
    table, several = run.table("policy_information"), run.facts(PolicyFacts).draws > 1
    columns: dict[str, list[Cell]] = {
        run.say("Rule", "Regla"): [name_of(run, rule) for rule in table["rule"]],
        run.say("Expected loss", "Pérdida esperada"): _amounts(run, table["mean"]),
    }
    if table["change"].notna().any():
        changes = table["change"].mask(table["rule"] == "estimated")
        columns[run.say("Change", "Variación")] = [_change(run, change) for change in changes]
    columns[run.say("Cost of not knowing", "Costo de no saber")] = _amounts(run, table["cost"])
    for share, name in ((0.05, "cost_q05"), (0.95, "cost_q95")) if several else ():
        columns[run.percent(share)] = _amounts(run, table[name])
    note = run.say(
        "The cost is the loss less that of the same rule when the state is known. It can be "
        "negative, since the public knows less too. No loss includes a policy shock.",
        "El costo es la pérdida menos la de la misma regla con el estado conocido. Puede ser "
        "negativo, pues el público también sabe menos. Ninguna pérdida incluye choques de "
        "política.",
    )
    return _table(run.say("Losses on the signals", "Pérdidas con las señales"), columns, note)


def _failures(run: Reader) -> Bullets:
    failed = run.table("policy_information_losses").query("failure != ''")
    return Bullets(
        [
            run.say(f"In {len(rows)} draw(s), under ", f"En {len(rows)} extracción(es), con ")
            + f"{phrase_for(run, rule)}, {reason(run, failure)}."
            for (rule, failure), rows in failed.groupby(["rule", "failure"], sort=False)
        ]
    )


def _reactions(run: Reader) -> list[Block]:
    """For each instrument, its mean response to each signal and each estimated state."""
    signals, feedback = run.table("policy_signals"), run.table("policy_feedback")
    described: dict[str, list[Cell]] = {
        run.say("Signal", "Señal"): [run.label(name) for name in signals["variable"]],
        run.say("Delay", "Retraso"): signals["delay"].tolist(),
        run.say("Error s.d.", "D. e. del error"): [f"{sd:g}" for sd in signals["sd"]],
    }
    if feedback.empty:
        return [_table(run.say("The signals", "Las señales"), described, "")]
    period, blocks = feedback["period"].iloc[0], list[Block]()
    note = run.say(
        f"Means over the draws, for quarter {period}. Commitment also responds to its promises.",
        f"Medias de las extracciones, para el trimestre {period}. El compromiso responde además a "
        "sus promesas.",
    )
    for instrument, own in feedback.groupby("instrument", sort=False):
        name, seen = run.symbol(instrument), own[own["kind"] == "signal"]
        by_rule = seen.groupby("rule", sort=False)["mean"]
        columns = described | {name_of(run, rule): means.tolist() for rule, means in by_rule}
        caption = run.say(
            f"Response of {name} to a unit surprise in each signal",
            f"Respuesta de {name} a una sorpresa unitaria en cada señal",
        )
        blocks.append(_table(caption, columns, note))
        states = own[own["kind"] == "state"]
        grid = states.pivot_table("mean", "term", "rule", fill_value=0.0, sort=False)
        columns = {run.say("Estimate of", "Estimación de"): list(grid.index)}
        columns |= {name_of(run, rule): grid[rule].tolist() for rule in grid}
        caption = run.say(
            f"The rules for {name} on the filtered state",
            f"Las reglas para {name} sobre el estado filtrado",
        )
        blocks.append(_table(caption, columns, ""))
    return blocks


def _signals_finding(run: Reader) -> str:
    table = run.table("policy_information").dropna(subset="cost")
    table = table[table["mean"] > table["cost"]]
    shares = (table["cost"] / (table["mean"] - table["cost"])).tolist()
    parts = [
        f"{_change(run, share)} {run.say('under', 'con')} {phrase_for(run, rule)}"
        for rule, share in zip(table["rule"], shares, strict=True)
        if rule not in ("chow", "simple") or len(table) < 3
    ]
    opening = run.say(
        "Seeing only signals of the state changes the expected loss by",
        "Ver solo señales del estado cambia la pérdida esperada en",
    )
    return f"{opening} {run.join(parts)}." if parts else ""
