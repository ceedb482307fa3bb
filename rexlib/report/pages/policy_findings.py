"""What the first page says of policy rules, and what must be known to read it."""

import pandas as pd

from rexlib.control.facts import PolicyFacts
from rexlib.control.rules import RULES
from rexlib.report.pages.rules import dependence, phrase_for
from rexlib.report.reader import Reader

_VISIBLE = 0.005


def like_for_like(run: Reader) -> bool:
    """Whether the run has the losses without the policy shock. The first release's do not."""
    return "shock_cost" in run.table("policy_summary")


def has_benchmark(run: Reader) -> bool:
    """Whether the rules can be set against the model's own."""
    return like_for_like(run) and "estimated" in set(run.table("policy_summary")["rule"])


def findings(run: Reader, summary: pd.DataFrame, facts: PolicyFacts) -> list[str]:
    """The rules against the estimated one, or their losses alone where those do not compare."""
    solved = summary.index[summary["mean"].notna()]
    caution = dependence(run, solved, facts.expectations)
    if not has_benchmark(run):
        return [f"{_optimal_losses(run, summary)} {caution}".strip()]
    compared = f"{_finding(run, summary, facts)} {caution}".strip()
    return [compared, _simple_finding(run, summary), _shock_cost(run, summary, facts)]


def caveats(run: Reader, summary: pd.DataFrame, facts: PolicyFacts) -> list[str]:
    """What favours the optimal rules, and what no rule is kept from."""
    limits = f"{knowledge(run, summary, facts)} {_below_zero(run, summary, facts)}".strip()
    if like_for_like(run):
        return [limits, _failed(run, summary) if has_benchmark(run) else ""]
    unlike = run.say(
        "In this run only the estimated and simple rules bear any policy shock, so their losses "
        "do not compare with the optimal rules’. Run the study again for that comparison.",
        "En esta ejecución solo las reglas estimada y simple soportan los choques de política, así "
        "que sus pérdidas no son comparables con las de las óptimas. Ejecute de nuevo el estudio.",
    )
    return [unlike, limits]


def _optimal_losses(run: Reader, summary: pd.DataFrame) -> str:
    losses = summary.loc[summary.index.isin(RULES), "mean"].dropna()
    under = run.say("under", "con")
    parts = run.join(f"{run.number(x, 4)} {under} {phrase_for(run, r)}" for r, x in losses.items())
    return parts and run.say("The expected loss is ", "La pérdida esperada es ") + parts + "."


def _shock_cost(run: Reader, summary: pd.DataFrame, facts: PolicyFacts) -> str:
    usual = summary.loc["estimated"]
    if not facts.policy_shocks or not usual["mean"] > 0.0:
        return ""
    names = run.join(run.symbol(name) for name in facts.policy_shocks)
    share = run.percent(usual["shock_cost"] / usual["mean"], 1)
    return run.say(
        f"The policy shock ({names}), which these comparisons leave out, is {share} of the "
        "estimated rule’s loss.",
        f"El choque de política ({names}), que estas comparaciones excluyen, es el {share} de la "
        "pérdida con la regla estimada.",
    )


def knowledge(run: Reader, summary: pd.DataFrame, facts: PolicyFacts) -> str:
    """What favours the optimal rules, where there are draws."""
    if facts.draws < 2 or not summary.index.isin(RULES).any():
        return ""
    return run.say(
        "The optimal rules know each draw’s parameters, which no policymaker does, so their gains "
        "are overstated.",
        "Las reglas óptimas conocen los parámetros de cada extracción, y ninguna autoridad los "
        "conoce, así que sus ganancias están sobrestimadas.",
    )


def _below_zero(run: Reader, summary: pd.DataFrame, facts: PolicyFacts) -> str:
    text = run.say("Nothing bounds the instruments", "Los instrumentos no tienen cotas")
    if not facts.rates or not summary["below_zero"].max() >= _VISIBLE:
        return text + "."
    rule, shares = summary["below_zero"].idxmax(), summary["below_zero"]
    rates = run.say(" or ", " o ").join(run.quote(run.label(name)) for name in facts.rates)
    share, under = run.percent(shares[rule]), phrase_for(run, rule)
    text += run.say(
        f": {rates} goes below zero on {share} of the paths under {under}",
        f": {rates} baja de cero en el {share} de las sendas con {under}",
    )
    if rule != "estimated" and "estimated" in shares:
        usual = run.percent(shares["estimated"])
        text += run.say(
            f", and on {usual} under the estimated rule", f", y en el {usual} con la estimada"
        )
    return text + "."


def _failed(run: Reader, summary: pd.DataFrame) -> str:
    """A gain over the draws in which a rule works says nothing of those in which it does not."""
    lost = (summary["failed"] - summary.at["estimated", "failed"]) / summary["draws"]
    lost = lost[(lost >= _VISIBLE) & summary["change"].notna()]
    under = run.say("under", "con")
    parts = run.join(f"{run.percent(x)} {under} {phrase_for(run, r)}" for r, x in lost.items())
    return parts and run.say(
        f"The changes in the loss leave out the draws in which a rule fails: {parts}.",
        f"Las variaciones de la pérdida omiten las extracciones en que una regla falla: {parts}.",
    )


def _effect(run: Reader, row: pd.Series, draws: int) -> str:
    size = run.percent(abs(row["change"]))
    verb = ("lowers", "reduce") if row["change"] < 0 else ("raises", "eleva")
    text = run.say(
        f"{verb[0]} the expected loss by {size}", f"{verb[1]} la pérdida esperada un {size}"
    )
    share = run.percent(row["beats_estimated"])
    beats = run.say(
        f", and does better in {share} of draws", f", y es mejor en el {share} de las extracciones"
    )
    return text + (beats if draws > 1 else "")


def _changes(run: Reader, changes: pd.Series) -> str:
    """Each verb is said once for the rules in a row that share it."""
    parts, last = [], ""
    for rule, change in changes.items():
        verb = run.say("falls ", "baja ") if change < 0 else run.say("rises ", "sube ")
        size, under = run.percent(abs(change)), phrase_for(run, rule)
        effect = run.say(f"by {size} under {under}", f"un {size} con {under}")
        parts.append(verb * (verb != last) + effect)
        last = verb
    return run.join(parts)


def _finding(run: Reader, summary: pd.DataFrame, facts: PolicyFacts) -> str:
    compared = summary.drop(["estimated", "simple"], errors="ignore").dropna(subset="change")
    if compared.empty:
        return ""
    rule, row = next(compared.iterrows())
    subject = phrase_for(run, rule)
    if rule in ("cerda", "chow"):
        subject += run.say(
            ", which takes expectations as given,", ", que toma las expectativas como dadas,"
        )
    against = run.say("Against the estimated rule", "Frente a la regla estimada")
    if facts.policy_shocks:
        against += run.say(" without its policy shock", " sin su choque de política")
    text = f"{against}, {subject} {_effect(run, row, facts.draws)}."
    others = compared.iloc[1:].drop("chow", errors="ignore")
    if changes := _changes(run, others["change"]):
        text += run.say(" The loss ", " La pérdida ") + changes + "."
    return text


def _simple_finding(run: Reader, summary: pd.DataFrame) -> str:
    if "policy_simple_rule" not in run or pd.isna(summary.loc["simple", "change"]):
        return ""
    table, row = run.table("policy_simple_rule"), summary.loc["simple"]
    bound = run.say(" (its bound)", " (su límite)")
    values = run.join(
        f"{run.symbol(item.parameter)} = {run.number(item.optimal)}{bound * bool(item.at_bound)}"
        for item in table.itertuples()
    )
    opening = run.say("The best simple rule found has", "La mejor regla simple hallada tiene")
    it = run.say("It ", "Esta regla ")
    return f"{opening} {values}. {it}{_effect(run, row, int(row['draws']))}."
