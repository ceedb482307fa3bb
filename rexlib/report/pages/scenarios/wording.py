"""A scenario's assumptions, its effects and its doubts, in sentences."""

from collections.abc import Iterator
from itertools import groupby

import pandas as pd

from rexlib.report.numbers import fixed
from rexlib.report.pages.bands import quoted
from rexlib.report.pages.rules import phrase_for
from rexlib.report.pages.scenarios.results import Results
from rexlib.report.reader import Reader
from rexlib.scenarios.facts import BoundFacts
from rexlib.scenarios.settings import BASELINE
from rexlib.scenarios.verdicts import TOLERATED

_MOST_VALUES = 5
_VERDICTS = (
    (0.1, "ordinary", "habituales"),
    (0.01, "unusual", "inusuales"),
    (0.001, "rare", "muy inusuales"),
    (-1.0, "extreme", "extremos"),
)


def assumptions(results: Results, name: str) -> str:
    """All that a scenario assumes."""
    run, own = results.run, results.facts.scenarios[name]
    said = [*_conditions(results, name), *_given(results, name)]
    if own.announced:
        text = run.say(
            "These shocks are announced at the start", "Estos choques se anuncian al inicio"
        )
        if own.announcement_discount < 1.0:
            share = run.percent(1.0 - own.announcement_discount)
            text += run.say(
                f", and people discount each by {share} for every quarter until it arrives",
                f", y el público les presta un {share} menos de atención por cada trimestre "
                "que falta",
            )
        said.append(f"{text}.")
    for bound in own.bounds:
        label, level = quoted(run, bound.variable), _plain(bound.level)
        below = bound.side == "floor"
        said.append(
            run.say(
                f"{label} cannot go {'below' if below else 'above'} {level}.",
                f"{label} no puede {'bajar' if below else 'pasar'} de {level}.",
            )
        )
    if own.rule:
        rule = phrase_for(run, own.rule)
        said.append(run.say(f"Policy is set under {rule}.", f"Rige {rule}."))
        if not results.rows("conditions", name).empty and not own.keep_conditions:
            said.append(
                run.say(
                    "The values set hold under the estimated rule; this policy departs from them.",
                    "Los valores fijados se cumplen con la regla estimada; esta política se aparta "
                    "de ellos.",
                )
            )
    return " ".join(said) or run.say("Nothing is assumed.", "No se supone nada.")


def verdict(results: Results, name: str) -> str:
    """A word for how unlikely the shocks are, or nothing if there are none."""
    chance = results.summary(name).p_value
    if pd.isna(chance):
        return ""
    return next(results.run.say(*words) for least, *words in _VERDICTS if chance > least)


def chance(run: Reader, share: float) -> str:
    if share < 0.001:
        return run.say("less than ", "menos del ") + run.percent(0.001, 1)
    return run.say("", "el ") + run.percent(share, int(share < 0.02))


def plausibility(results: Results, name: str) -> str:
    run, row = results.run, results.summary(name)
    if not (word := verdict(results, name)) or pd.isna(row.distance):
        return ""
    size, share = fixed(row.distance, 1), chance(run, row.p_value)
    return run.say(
        f"The shocks are {word}: together they come to {size} standard deviations. In the model, "
        f"shocks so large occur {share} of the time.",
        f"Los choques son {word}: en conjunto equivalen a {size} desviaciones estándar. En el "
        f"modelo, choques tan grandes ocurren {share} de las veces.",
    )


def effects(results: Results, name: str, most: int = 3) -> str:
    """The largest difference from the baseline in the first few variables that have one."""
    run, parts = results.run, []
    for variable in results.shown:
        rows = results.difference(name, variable).dropna(subset="mean")
        if rows.empty:
            continue
        row = rows.iloc[int(rows["mean"].abs().to_numpy().argmax())]
        size, period = results.figure(variable, abs(row["mean"])), run.period(row.period)
        if size.strip("0."):
            label, up = run.quote(run.label(variable)), row["mean"] > 0.0
            size += run.say(" points", " puntos") * ("%" in run.unit(variable))
            parts.append(
                run.say(
                    f"{label} is up to {size} {'higher' if up else 'lower'} ({period})",
                    f"{label} queda hasta {size} por {'encima' if up else 'debajo'} ({period})",
                )
            )
    if not parts:
        return run.say(
            "The central path hardly differs from the baseline.",
            "La senda central apenas difiere del escenario base.",
        )
    return (
        run.say("Against the baseline, ", "Frente al escenario base, ")
        + f"{run.join(parts[:most])}."
    )


def time_at_bound(results: Results, name: str, bound: BoundFacts) -> tuple[float, float]:
    """The probability of reaching it within the forecast, and the mean quarters there if so."""
    rows = results.rows("spells", name)
    rows = rows[(rows.variable == bound.variable) & (rows.side == bound.side)]
    reached = float(rows.probability[rows.quarters > 0].sum())
    return reached, float(rows.quarters @ rows.probability) / reached if reached else float("nan")


def at_bounds(results: Results, name: str) -> Iterator[str]:
    run, end = results.run, results.run.period(results.facts.periods[-1])
    for bound in results.facts.scenarios[name].bounds:
        reached, quarters = time_at_bound(results, name, bound)
        label, side = run.quote(run.label(bound.variable)), side_of(run, bound)
        share, mean = run.percent(reached), fixed(quarters, 1)
        yield run.say(
            f"{label} reaches its {side} by {end} with a probability of {share}"
            + f", and then spends {mean} quarters there on average" * bool(reached)
            + ".",
            f"{label} tiene una probabilidad del {share} de tocar su {side} de aquí a {end}"
            + f", y en tal caso pasa en él {mean} trimestres en promedio" * bool(reached)
            + ".",
        )


def side_of(run: Reader, bound: BoundFacts) -> str:
    return run.say(bound.side, "piso" if bound.side == "floor" else "techo")


def doubts(results: Results, name: str) -> dict[str, str]:
    """Sentences by kind, for a scenario's own page."""
    run, row, said = results.run, results.summary(name), {}
    if row.failed:
        said["failed"] = run.say(
            f"The scenario has no path in {row.failed} of {row.draws} draws. The results are of "
            "the others.",
            f"El escenario no tiene senda en {row.failed} de {row.draws} extracciones. Los "
            "resultados son los de las demás.",
        )
    if row.explosive > TOLERATED:
        said["explosive"] = run.say(
            "The announcement has explosive effects, many times those of the same shocks by "
            "surprise. Do not rely on their size.",
            "El anuncio tiene efectos explosivos, varias veces los de los mismos choques por "
            "sorpresa. No se fíe de su tamaño.",
        )
    if row.several > 0.0:
        share = run.percent(row.several)
        some = run.say(
            f" in {share} of the draws examined", f" en el {share} de las extracciones examinadas"
        )
        some *= bool(row.draws > 1)
        said["several"] = run.say(
            f"Another path also meets the bound{some}, with a spell there that comes about because "
            "it is expected. It is not shown.",
            f"Hay otra senda que respeta el límite{some}: en ella la economía llega a él solo "
            "porque así se espera. No se muestra.",
        )
    if row.unsolved_paths > TOLERATED / 5:
        share = run.percent(row.unsolved_paths)
        said["unsolved"] = run.say(
            f"On {share} of the fan’s paths no foreseen path meets the bound at some point, so the "
            "fan understates the worst cases.",
            f"En el {share} de las sendas del abanico, en algún momento ninguna senda prevista "
            "respeta el límite, así que el abanico subestima los peores casos.",
        )
    return said


def caveats(results: Results) -> Iterator[str]:
    """Each kind of doubt once, with the scenarios that it concerns, for the first page."""
    run = results.run
    kinds = {
        "failed": (
            "Some draws have no path, and are left out, in",
            "Se excluyen extracciones sin senda en",
        ),
        "explosive": (
            "Announcements have explosive effects in",
            "Los anuncios tienen efectos explosivos en",
        ),
        "several": (
            "More than one path may meet the bound in",
            "Más de una senda puede respetar el límite en",
        ),
        "unsolved": (
            "The fan understates the worst cases in",
            "El abanico subestima los peores casos en",
        ),
    }
    found = {name: doubts(results, name) for name in results.names}
    for kind, words in kinds.items():
        if titles := [run.quote(results.title(name)) for name in found if kind in found[name]]:
            yield f"{run.say(*words)} {run.join(titles, most=3)}."


def _conditions(results: Results, name: str) -> Iterator[str]:
    run, rows = results.run, results.rows("conditions", name)
    if rows.empty or name == BASELINE:
        return
    for variable, own in rows.groupby("variable", sort=False):
        values = [
            _plain(r.value) + f"\u00a0±\u00a0{_plain(r.sd)}" * bool(r.sd) for r in own.itertuples()
        ]
        listed, label = _by_period(results, own.period.tolist(), values), quoted(run, variable)
        yield run.say(f"{label} is {listed}.", f"{label} es {listed}.")
    if using := results.facts.scenarios[name].using:
        shocks = run.join(run.quote(run.label(shock)) for shock in using)
        yield run.say(
            f"Only shocks to {shocks} bring that about.", f"Se logra solo con choques de {shocks}."
        )
    else:
        yield run.say(
            "Any shock may bring that about.", "Todos los choques pueden contribuir a ello."
        )


def _given(results: Results, name: str) -> Iterator[str]:
    run, rows = results.run, results.rows("shocks", name)
    for shock, own in () if rows.empty else rows[rows.given].groupby("shock", sort=False):
        listed = _by_period(results, own.period.tolist(), [_plain(value) for value in own.q50])
        label = run.quote(run.label(shock))
        yield run.say(f"The shock to {label} is {listed}.", f"El choque de {label} es {listed}.")


def _by_period(results: Results, periods: list[str], values: list[str]) -> str:
    """Each value with its quarters. Those in a row that share a value make one range."""
    run, places = results.run, {period: at for at, period in enumerate(results.facts.periods)}
    dated, parts = "Q" in results.facts.periods[0], []
    entries = [(values[i], places.get(p, -3 * i - 9) - i, p) for i, p in enumerate(periods)]
    for (value, _), group in groupby(entries, key=lambda entry: entry[:2]):
        own = [entry[2] for entry in group]
        if dated and own[0].isdigit():
            parts.append(
                run.say(f"{value} on average in {own[0]}", f"{value} en promedio en {own[0]}")
            )
        else:
            parts.append(f"{value} {run.say('in', 'en')} {run.span(own)}")
    return run.join(parts, most=_MOST_VALUES)


def _plain(value: float) -> str:
    """A number as its user wrote it."""
    return f"{value:z.6g}".replace("-", "−")
