"""A control problem given as matrices: losses, stability, and what each variant does."""

import pandas as pd

from rexlib.control.facts import ControlFacts
from rexlib.control.settings import BASE
from rexlib.report.blocks import Alert, Block, Bullets, Paragraph, Section, Table, first_figure
from rexlib.report.pages.control_paths import convergence, variant_blocks, variant_name
from rexlib.report.pages.rules import dependence, meanings, name_of, phrase_for, reason
from rexlib.report.reader import Reader


def section(run: Reader) -> Section | None:
    if "control_losses" not in run:
        return None
    every = run.table("control_losses")
    losses = every[every["verdict"] == ""]
    leading = losses.drop_duplicates("variant")
    blocks: list[Block] = [
        Paragraph(_introduction(run)),
        meanings(run, every["rule"].unique()),
        _loss_table(run, losses, "expected_loss"),
        *_dependences(run, losses),
        *([_loss_table(run, losses, "foresight_loss")] if _noisy(run) else []),
        *_verdicts(run, every),
        _stability_table(run, leading),
        convergence(run),
    ]
    variants = [
        b for row in leading.itertuples() for b in variant_blocks(run, row.variant, row.rule)
    ]
    blocks += variants
    base = losses[losses["variant"] == BASE].set_index("rule")
    given = run.facts(ControlFacts).variants[BASE].expectations
    loss = f"{_loss_finding(run, base)} {dependence(run, base.index, given)}".strip()
    findings = [loss, _stability_finding(run, leading.iloc[0])]
    title = run.say("Optimal control", "Control óptimo")
    return Section(title, blocks, findings, question="policy", chart=first_figure(variants))


def _dependences(run: Reader, losses: pd.DataFrame) -> list[Block]:
    """The expectations taken as given, with the cases that share them unless all do."""
    cases: dict[tuple[str, ...] | None, list[str]] = {}
    for variant in losses["variant"].unique():
        given = run.facts(ControlFacts).variants[variant].expectations
        cases.setdefault(given, []).append(run.quote(variant_name(run, variant)))
    rules = losses["rule"].unique()
    if len(cases) == 1:
        return [Paragraph(dependence(run, rules, next(iter(cases))))]
    items = [
        f"{run.join(own)}: {run.join(given, most=12)}." for given, own in cases.items() if given
    ]
    if not items or not (opening := dependence(run, rules, None)):
        return []
    return [
        Paragraph(opening + run.say(" By case, they are:", " Según el caso, son:")),
        Bullets(items),
    ]


def _noisy(run: Reader) -> bool:
    return bool((run.table("control_paths")["sd"] > 0.0).any())


def _named(run: Reader, name: str) -> str:
    """A variable within a sentence."""
    return run.quote(run.label(name)) if run.long_name(name) else run.label(name)


def _introduction(run: Reader) -> str:
    base = run.facts(ControlFacts).variants[BASE]
    variables = run.join(_named(run, name) for name in base.variables)
    instruments = run.join(_named(run, name) for name in base.instruments)
    horizon, discount = base.horizon, run.number(base.discount, 4)
    span = run.say(f"over {horizon} periods", f"a lo largo de {horizon} periodos")
    if horizon == "infinite":
        span = run.say("over an infinite horizon", "en un horizonte infinito")
    if base.discount < 1.0:
        span += run.say(
            f", discounted by {discount}", f", con un factor de descuento de {discount}"
        )
    steered = run.say(f"Policy sets {instruments}. ", f"La política fija {instruments}. ")
    return (steered if instruments else "") + run.say(
        f"The loss is the weighted sum of squared distances from target of {variables}, "
        f"{span}. Expected losses are exact, not simulated.",
        f"La pérdida es la suma ponderada de los cuadrados de las distancias al objetivo de "
        f"{variables}, {span}. Las pérdidas esperadas son exactas, no simuladas.",
    )


def _loss_table(run: Reader, losses: pd.DataFrame, column: str) -> Table:
    rules = list(losses["rule"].unique())
    compared = {"cerda", "commitment"} <= set(rules)
    rows = []
    for variant, group in losses.groupby("variant", sort=False):
        loss = group.set_index("rule")[column].reindex(rules)
        cells = [*loss, *([loss["cerda"] - loss["commitment"]] if compared else [])]
        # What is left of a zero after rounding is shown as zero.
        least = 1e-9 * group["expected_loss"].max()
        texts = [run.number(0.0 if abs(cell) < least else cell, 6) for cell in cells]
        rows.append([variant_name(run, variant), *texts])
    header = [run.say("Case", "Caso"), *(name_of(run, rule) for rule in rules)]
    if compared:
        header.append(run.say("Cost", "Costo"))
    if column == "foresight_loss":
        caption = run.say(
            "Loss with no noise, when foresight is perfect",
            "Pérdida sin ruido, cuando la previsión es perfecta",
        )
        return Table(caption, header, rows)
    notes = [
        run.say(
            "The cost of taking expectations as given is Cerdá’s loss less that of commitment.",
            "El costo de tomar las expectativas como dadas es la pérdida de Cerdá menos la del "
            "compromiso.",
        )
        * compared,
        run.say(
            "Chow’s rule needs constant matrices. It ignores the terminal condition, so over a "
            "finite horizon it does not solve quite the same problem.",
            "La regla de Chow exige matrices constantes. Ignora la condición terminal, así que en "
            "un horizonte finito no resuelve exactamente el mismo problema.",
        )
        * ("chow" in rules),
    ]
    return Table(
        run.say("Expected loss", "Pérdida esperada"), header, rows, " ".join(notes).strip()
    )


def _verdicts(run: Reader, every: pd.DataFrame) -> list[Alert]:
    alerts = []
    for row in every[every["verdict"] != ""].itertuples():
        case, rule = variant_name(run, row.variant), phrase_for(run, row.rule)
        english = f"{case}: there is no solution under {rule}, because {row.verdict}."
        when = f"en el periodo {row.failed_period} " if row.failed_period else ""
        spanish = f"{case}: no hay solución con {rule}, porque {when}{reason(run, row.failure)}."
        alerts.append(Alert(run.say(english, spanish)))
    return alerts


def _steady_state(run: Reader, variant: str, rule: str) -> dict[str, str]:
    """The variables' resting values by name, or nothing where there are none."""
    table = run.table("control_steady_states")
    names = run.facts(ControlFacts).variants[variant].variables
    values = table[(table["variant"] == variant) & (table["rule"] == rule)].set_index("variable")
    rest = values["value"].dropna()
    rest = rest.where(rest.abs() > 1e-5 * max(rest.abs().max(), 1e-7), 0.0)
    return {name: run.number(rest[name], 5) for name in names if name in rest}


def _stability_table(run: Reader, leading: pd.DataFrame) -> Table:
    reach, rows = run.table("control_reach").set_index("variant"), []
    for row in leading.itertuples():
        steady, own = _steady_state(run, row.variant, row.rule), reach.loc[row.variant]
        rows.append(
            [
                variant_name(run, row.variant),
                name_of(run, row.rule),
                f"{row.largest_root:.3f}",
                f"{row.half_life:.1f}" if row.stable else run.say("not stable", "inestable"),
                "; ".join(list(steady.values())[:6]) or run.say("none unique", "sin valor único"),
                f"{own['rank']} {run.say('of', 'de')} {own['variables']}",
                own["fixed_roots"] or run.say("none", "ninguna"),
            ]
        )
    header = run.say(
        "Case|Rule|Largest root|Half-life|Steady state|Reach|Fixed roots",
        "Caso|Regla|Raíz mayor|Vida media|Estado estacionario|Alcance|Raíces fijas",
    ).split("|")
    note = run.say(
        "Roots, half-life in periods and steady state are those of the first period’s law of "
        "motion. Reach is the number of directions in which the instruments can steer the "
        "variables, with expectations held fixed. No policy can move a fixed root, and a system "
        "with none is controllable.",
        "Las raíces, la vida media en periodos y el estado estacionario son los de la ley de "
        "movimiento del primer periodo. El alcance es el número de direcciones en que los "
        "instrumentos pueden mover las variables, con las expectativas fijas. Ninguna política "
        "mueve una raíz fija, y un sistema sin ellas es controlable.",
    )
    caption = run.say("Stability and controllability", "Estabilidad y controlabilidad")
    return Table(caption, header, rows, note)


def _loss_finding(run: Reader, base: pd.DataFrame) -> str:
    losses = base["expected_loss"]
    under = run.say("under", "con")
    parts = [
        f"{run.number(loss, 5)} {under} {phrase_for(run, rule)}" for rule, loss in losses.items()
    ]
    if len(losses) > 1 and losses.max() - losses.min() <= 1e-9 * losses.max():
        parts = [f"{losses.max():.5g} {run.say('under every rule', 'con todas las reglas')}"]
    sentence = run.say("The expected loss is ", "La pérdida esperada es ") + run.join(parts) + "."
    if not {"cerda", "commitment"} <= set(losses.index) or losses["commitment"] <= 0.0:
        return sentence
    cost = losses["cerda"] / losses["commitment"] - 1.0
    if cost < 1e-9:
        return sentence + run.say(
            " Taking expectations as given, as Cerdá’s rule does, costs nothing here.",
            " Tomar las expectativas como dadas, como hace la regla de Cerdá, no cuesta nada aquí.",
        )
    share = run.percent(cost, 1 if cost > 0.01 else 3)
    return sentence + run.say(
        f" Cerdá’s rule takes expectations as given, and loses {share} more than commitment.",
        f" La regla de Cerdá toma las expectativas como dadas, y su pérdida es un {share} "
        "mayor que con compromiso.",
    )


def _stability_finding(run: Reader, base: pd.Series) -> str:
    rule, root = phrase_for(run, base["rule"]), f"{round(base['largest_root'], 3):g}"
    if not base["stable"]:
        return run.say(
            f"Under {rule} the first period’s law of motion is not stable: its largest root "
            f"is {root}.",
            f"Con {rule} la ley de movimiento del primer periodo no es estable: su raíz mayor "
            f"es {root}.",
        )
    steady = _steady_state(run, BASE, base["rule"])
    rest = run.join(f"{_named(run, name)} = {value}" for name, value in steady.items())
    text = run.say(
        f"Under {rule} the first period’s law of motion is stable, with a largest root of {root}",
        f"Con {rule} la ley de movimiento del primer periodo es estable (su raíz mayor es {root})",
    )
    return text + (rest and run.say(f", and settles at {rest}", f" y converge a {rest}")) + "."
