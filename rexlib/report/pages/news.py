"""Why the forecast changed since an earlier run: the news, and the parts of each change."""

from collections.abc import Iterator, Sequence

import pandas as pd

from rexlib.analysis.facts import AnalysisFacts, ReportedFacts
from rexlib.news.facts import LIMITS, NewsFacts
from rexlib.news.summary import by_part
from rexlib.report.blocks import Block, Cell, Figure, Paragraph, Section, Table
from rexlib.report.marks import HLine, Line, Panel, Stack, VLine
from rexlib.report.numbers import fixed
from rexlib.report.pages.bands import by_name, in_groups, quoted
from rexlib.report.reader import Reader
from rexlib.scenarios.facts import ProjectionFacts

_PAST = 7  # quarters drawn before the last of the sample
_YEAR = 4
_MOST_SERIES = 6  # whose news has a colour of its own
_MOST_NEWS = 24
_MOST_COLUMNS = 4
_MOST_FINDINGS = 3
SOURCES = {
    "revision": ("Data revisions", "Revisiones de los datos"),
    "news": ("News in other series", "Novedades en otras series"),
    "sample": ("Change of sample", "Cambio de muestra"),
    "model": ("Model", "Modelo"),
    "parameters": ("Parameters", "Parámetros"),
    "conditioning": ("Keeping the earlier assumptions", "Mantener los supuestos anteriores"),
    "assumptions": ("New assumptions", "Nuevos supuestos"),
    "other": ("Other", "Otros"),
}

Change = tuple[pd.DataFrame, pd.DataFrame]
"""By period: `horizon`, `before` and `after`; and the parts, by their labels."""


def section(run: Reader) -> Section | None:
    """Both forecasts, and bars that add up to their difference. Nothing, if nothing moved."""
    if "changes_forecasts" not in run or not run.table("changes_forecasts").value.any():
        return None
    facts = run.facts(AnalysisFacts)
    reported = list(run.facts(ReportedFacts).series)
    names = list(dict.fromkeys([*reported, *facts.variables]))
    baseline = _changes(run, "baseline", names)
    main = {name: own for name, own in baseline.items() if name in (*reported, *facts.observed)}
    limits = [run.say(*LIMITS[key]) for key in run.facts(NewsFacts).limits if key in LIMITS]
    caption = run.say("The parts of the change", "Las partes del cambio")
    blocks: list[Block] = [
        Paragraph(" ".join([_introduction(run), *limits])),
        _news(run),
        *([_paths(run, baseline), _bars(run, caption, baseline)] if _moved(baseline) else []),
        *_tables(run, main),
        *_scenarios(run),
    ]
    title = run.say("Why the forecast changed", "Por qué cambió el pronóstico")
    largest = sorted(main, key=lambda name: -_movement(run, name, main[name][0]))
    findings = [_finding(run, name, *main[name]) for name in largest[:_MOST_FINDINGS]]
    caveats = limits[:1] if "model" in run.facts(NewsFacts).limits else []
    return Section(title, blocks, findings, caveats, question="news")


def _introduction(run: Reader) -> str:
    since = run.facts(NewsFacts).since
    return run.say(
        f"The change in each mean path since run {since} is split into parts that add up to it. "
        "News is a new figure less what the earlier model and parameters expected of it, once the "
        "revisions were known. A figure that comes in as expected changes nothing.",
        f"El cambio de cada senda media desde la ejecución {since} se descompone en partes "
        "aditivas. Una novedad es un dato nuevo menos lo que esperaban el modelo y los parámetros "
        "anteriores, una vez conocidas las revisiones. Un dato igual al esperado no cambia nada.",
    )


def _changes(run: Reader, scenario: str, names: Sequence[str]) -> dict[str, Change]:
    """The recent and the forecast quarters of each of `names`."""
    table = run.table("changes_forecasts")
    table = table[(table.scenario == scenario) & (table.horizon >= -_PAST)]
    if table.period.str.contains("Q").any():
        table = table[table.period.str.contains("Q")]
    news = table[(table.source == "news") & table.variable.isin(names)]
    shares = news.value.abs() / news.value.abs().groupby(news.variable).transform("sum")
    leading = shares.groupby(news.series).sum().nlargest(_MOST_SERIES).index
    changes = {}
    for name, rows in by_name(table, "variable", names).items():
        ends, parts = by_part(rows)
        labels = [
            run.say("News: ", "Novedades: ") + run.label(series)
            if source == "news" and series in leading
            else run.say(*SOURCES.get(source, (source, source)))
            for source, series in parts
        ]
        changes[name] = ends, parts.T.groupby(labels, sort=False).sum().T
    return changes


def _moved(changes: dict[str, Change]) -> bool:
    return any(parts.any(axis=None) for _, parts in changes.values())


def _news(run: Reader) -> Table:
    news = run.table("changes_news")
    rows: list[list[Cell]] = [
        [run.label(row.series), run.period(row.period), row.expected, row.actual, row.news]
        for row in news.head(_MOST_NEWS).itertuples()
    ]
    rest = len(news) - len(rows)
    note = run.say(f"The table changes_news has {rest} more.", f"changes_news tiene {rest} más.")
    header = run.say("Series|Quarter|Expected|Actual|News", "Serie|Trimestre|Esperado|Dato|Novedad")
    return Table(run.say("The news", "Las novedades"), header.split("|"), rows, note * bool(rest))


def _end_of_sample(run: Reader, ends: pd.DataFrame) -> list[VLine]:
    label = run.say("End of the sample", "Fin de la muestra")
    return [VLine(period, label) for period in ends.index[ends.horizon == 0]]


def _paths(run: Reader, changes: dict[str, Change]) -> Figure:
    panels = [
        Panel(
            run.label(name),
            [
                *_end_of_sample(run, ends),
                Line(ends.index, ends.before, run.say("Before", "Antes"), "grey", dashed=True),
                Line(ends.index, ends.after, run.say("Now", "Ahora"), 0),
            ],
            run.unit(name),
        )
        for name, (ends, _) in changes.items()
    ]
    return Figure(run.say("The forecast, before and now", "El pronóstico, antes y ahora"), panels)


def _bars(run: Reader, caption: str, changes: dict[str, Change], note: str = "") -> Figure:
    panels = [
        Panel(
            run.label(name),
            [
                Stack(ends.index, dict(parts.items())),
                HLine(0),
                Line(ends.index, ends.after - ends.before, run.say("Change", "Cambio"), "ink"),
            ],
            run.unit(name),
        )
        for name, (ends, parts) in changes.items()
    ]
    adding = run.say("The bars add up to the line.", "La línea es la suma de las barras.")
    return Figure(caption, panels, columns=min(2, len(panels)), note=f"{adding} {note}".strip())


def _year_ahead(ends: pd.DataFrame) -> str | None:
    """The fourth quarter of the forecast, or its last if it is shorter."""
    return next(reversed(ends.index[ends.horizon.between(1, _YEAR)]), None)


def _movement(run: Reader, name: str, ends: pd.DataFrame) -> float:
    """The change a year ahead, against the spread of the whole path."""
    table, period = run.table("changes_forecasts"), _year_ahead(ends)
    spread = table.after[(table.variable == name) & (table.scenario == "baseline")].std()
    return abs(ends.after[period] - ends.before[period]) / spread if period and spread > 0 else 0.0


def _tables(run: Reader, changes: dict[str, Change]) -> Iterator[Table]:
    """From the earlier forecast to this one, a year ahead."""
    period = next((_year_ahead(ends) for ends, _ in changes.values()), None)
    names = [name for name, (ends, _) in changes.items() if period in ends.index]
    for group in in_groups(names, _MOST_COLUMNS) if _moved(changes) else ():
        columns = []
        for ends, parts in (changes[name] for name in group):
            before, after = ends.loc[period, ["before", "after"]]
            size = max(abs(before), abs(after), parts.loc[period].abs().max())
            decimals = next((d for d in range(8) if size * 10**d >= 100), 8)
            steps = [_signed(value, decimals) for value in parts.loc[period]]
            columns.append([fixed(before, decimals), *steps, fixed(after, decimals)])
        labels = [run.say("Before", "Antes"), *parts, run.say("Now", "Ahora")]
        header = [", ".join(filter(None, (run.label(name), run.unit(name)))) for name in group]
        when = run.period(period)
        caption = run.say(f"The forecast for {when}", f"El pronóstico para {when}")
        yield Table(caption, ["", *header], list(zip(labels, *columns, strict=True)))


def _signed(value: float, decimals: int) -> str:
    return "+" * bool(round(value, decimals) > 0) + fixed(value, decimals)


def _scenarios(run: Reader) -> Iterator[Figure]:
    facts = run.facts(ProjectionFacts)
    note = run.say(
        "Data and parameters move the scenario as they move the baseline. It then takes other "
        "shocks to keep the earlier assumptions. Any new assumptions are counted last.",
        "Los datos y los parámetros mueven el escenario como al escenario base. Mantener los "
        "supuestos anteriores exige entonces otros choques. El efecto de los supuestos nuevos, si "
        "los hay, se calcula al final.",
    )
    for name, own in facts.scenarios.items():
        if name != "baseline" and _moved(changes := _changes(run, name, facts.variables[:_YEAR])):
            title = run.quote(run.translated(own.title) or name)
            caption = run.say(
                f"The change in the scenario {title}", f"El cambio en el escenario {title}"
            )
            yield _bars(run, caption, changes, note)


def _finding(run: Reader, name: str, ends: pd.DataFrame, parts: pd.DataFrame) -> str:
    """The part that pushed most in the direction of the change."""
    if (period := _year_ahead(ends)) is None:
        return ""
    before, after = ends.loc[period, ["before", "after"]]
    if run.number(before) == run.number(after):
        return ""
    label = (parts.loc[period] * (after - before)).idxmax()
    size = "+" * bool(after > before) + run.number(parts.loc[period, label], 2)
    what, when, part = quoted(run, name), run.period(period), run.quote(label)
    old, new = run.number(before), run.number(after)
    return run.say(
        f"For {when}, {what} goes from {old} to {new}. The largest part is {part} ({size}).",
        f"Para {when}, {what} pasa de {old} a {new}. Se debe sobre todo a {part} ({size}).",
    )
