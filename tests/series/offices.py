"""Draws a file as some statistical office might publish it, with the values that it holds."""

import csv
import datetime
from dataclasses import dataclass

from hypothesis import strategies as st

from tests.series import saving

ROMAN = ["I", "II", "III", "IV"]
ENGLISH = "January February March April May June July August September October November December"
SPANISH = "Enero Febrero Marzo Abril Mayo Junio Julio Agosto Setiembre Octubre Noviembre Diciembre"
PORTUGUESE = (
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro"
)
MONTHS = [names.split() for names in (ENGLISH, SPANISH, PORTUGUESE)]
NAMES = ["GDP", "Consumo privado", "Formação bruta", "PN02538AQ", "Exports, goods", "M1", "C"]
MISSING = ["", ".", ":", "n.d.", "NA", "#N/A", "...", "..", "-", "n/a", "NaN"]

# Each writes a year and the number of a quarter, or of a month.
QUARTERS = [
    lambda y, q: f"{y}Q{q}",
    lambda y, q: f"{y}-Q{q}",
    lambda y, q: f"{y} q{q}",
    lambda y, q: f"Q{q} {y}",
    lambda y, q: f"{y}.{q}",
    lambda y, q: f"{y}:{q}",
    lambda y, q: f"{y}:0{q}",
    lambda y, q: f"{y}-{ROMAN[q - 1]}",
    lambda y, q: f"{y}T{q}",
    lambda y, q: f"T{q}{y % 100:02}",
    lambda y, q: f"T{q}.{y % 100:02}",
    lambda y, q: f"{q}Q{y % 100:02}",
    lambda y, q: f"{q}º trimestre {y}",
    lambda y, q: f"{ROMAN[q - 1]} Trim {y}",
    lambda y, q: f"{MONTHS[0][3 * q - 1][:3]}-{y}",
    lambda y, q: f"{y + (q - 1) / 4}",
    lambda y, q: 10 * y + q,
    lambda y, q: datetime.date(y, 3 * q - 2, 1),
    lambda y, q: datetime.date(y, 3 * q - (y + q) % 3, 1 + (7 * y + 11 * q) % 28),
    lambda y, q: f"{(31, 30, 30, 31)[q - 1]}/{3 * q:02}/{y}",
    lambda y, q: f"01/{3 * q - 2:02}/{y}",
    lambda y, q: f"{3 * q}/1/{y}",
    lambda y, q: (datetime.date(y, 3 * q - 2, 1) - datetime.date(1899, 12, 30)).days,
]
MONTHLY = [
    lambda y, m: f"{y}-{m:02}",
    lambda y, m: f"{y}M{m}",
    lambda y, m: 100 * y + m,
    lambda y, m: f"{m:02}/{y}",
    lambda y, m: f"{MONTHS[0][m - 1]} {y}",
    lambda y, m: f"{MONTHS[1][m - 1][:3]}.{y % 100:02}",
    lambda y, m: f"{MONTHS[2][m - 1]} de {y}",
    lambda y, m: f"{y} {MONTHS[0][m - 1][:3].upper()}",
    lambda y, m: datetime.date(y, m, 1),
]
BARE_QUARTERS = [
    lambda q: q,
    lambda q: f"Q{q}",
    lambda q: f"T{q}",
    lambda q: ROMAN[q - 1],
    lambda q: f"{ROMAN[q - 1]} Trim",
    lambda q: f"{q}º trimestre",
]
BARE_MONTHS = [lambda m: m, *(lambda m, names=names: names[m - 1][:3] for names in MONTHS)]


@dataclass
class Published:
    content: bytes
    name: str
    where: dict
    expected: dict


@dataclass
class Truth:
    """`cells[name][year, part]` is the cell as written; `expected` is the first name's series."""

    periods: list
    monthly: bool
    cells: dict
    expected: dict


@st.composite
def files(draw):
    book = draw(st.sampled_from([None] * 5 + [saving.as_xlsx, saving.as_xls, saving.as_ods]))
    truth = draw(_truths(typed=book is not None))
    layout = draw(st.sampled_from([_down, _across, _long]))
    rows, where = layout(draw, truth)
    titles = [["Table 1.1: Quarterly accounts, 1990 to 2020"], ["Updated", "2024-03-31"], []]
    notes = [[], ["Source: the office, 2024."], ["1/", "Provisional; see note 3"]]
    rows = titles[: draw(st.integers(0, 3))] + rows + notes[: draw(st.integers(0, 3))]
    if book:
        content = book({"About": [["Read me"]], "Data": rows})
    else:
        if draw(st.booleans()):
            width = max(map(len, rows))
            rows = [row + [""] * (width - len(row)) for row in rows]
        content = saving.as_text(
            rows,
            draw(st.sampled_from(",;\t|")),
            draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])),
            draw(st.sampled_from(["\n", "\r\n", "\r"])),
            draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        )
    return Published(content, next(iter(truth.cells)), where, truth.expected)


@st.composite
def _truths(draw, typed):
    monthly = draw(st.booleans())
    per_year, per_quarter = (12, 3) if monthly else (4, 1)
    first = draw(st.integers(1955 * 4, 2020 * 4)) * per_quarter
    numbers = range(first, first + draw(st.integers(9, 14)) * per_quarter)
    skipped = (
        draw(st.sets(st.sampled_from(numbers[per_year + 1 : -per_year]), max_size=1))
        if len(numbers) > 2 * per_year + 1
        else ()
    )
    periods = [(n // per_year, n % per_year + 1) for n in numbers if n not in skipped]
    write = (lambda value: value) if typed and draw(st.booleans()) else draw(_number_writers())
    random, mark = draw(st.randoms(use_true_random=True)), draw(st.sampled_from(MISSING))
    cells, values = {}, []
    for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True)):
        size = draw(st.sampled_from([3, 100, 2100, 50_000, 3_000_000]))
        values.append(
            {p: round(random.uniform(-0.2, 1) * size, 2) for p in periods if random.random() > 0.05}
        )
        cells[name] = {p: write(values[-1][p]) if p in values[-1] else mark for p in periods}
    by_quarter = {}
    for (year, part), value in values[0].items():
        by_quarter.setdefault(f"{year}Q{(part - 1) // per_quarter + 1}", []).append(value)
    expected = {k: sum(v) / per_quarter for k, v in by_quarter.items() if len(v) == per_quarter}
    return Truth(periods[:: draw(st.sampled_from([1, 1, -1]))], monthly, cells, expected)


@st.composite
def _number_writers(draw):
    thousands, decimal = draw(
        st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")])
    )
    flag = draw(st.sampled_from(["", "", " p", " (e)", "*", " "]))
    marks = str.maketrans({",": thousands, ".": decimal})
    return lambda value: f"{value:,.2f}".translate(marks) + (flag if int(value) % 3 == 0 else "")


def _stubs(draw, truth, every_year=False):
    """The heading of the periods, and each period's cells: one, or a year and a part."""
    if draw(st.booleans()):
        write = draw(st.sampled_from(MONTHLY if truth.monthly else QUARTERS))
        heading = draw(st.sampled_from(["Date", "Periodo", "TIME_PERIOD", ""]))
        heading = heading or ("Date" if isinstance(write(2000, 1), int) else "")
        return [heading], [[write(*period)] for period in truth.periods]
    write = draw(st.sampled_from(BARE_MONTHS if truth.monthly else BARE_QUARTERS))
    once = not every_year and draw(st.booleans())
    years = [year for year, _ in truth.periods]
    stubs = [
        ["" if once and at and years[at - 1] == year else year, write(part)]
        for at, (year, part) in enumerate(truth.periods)
    ]
    named = ["Año", "Mes" if truth.monthly else "Trimestre"]
    return draw(st.sampled_from([named, ["", ""]])), stubs


def _wide(draw, truth):
    heading, stubs = _stubs(draw, truth)
    names = draw(st.permutations(list(truth.cells)))
    pad, blank = draw(st.sampled_from(["", "  "])), [""] * len(heading)
    rows = [heading + [pad + name + pad for name in names]]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(0, 1)), blank + [f"X{at}Y" for at in range(len(names))])
    totals = draw(st.booleans())
    for at, (stub, period) in enumerate(zip(stubs, truth.periods, strict=True)):
        rows.append(stub + [truth.cells[name][period] for name in names])
        year_ends = at + 1 < len(stubs) and truth.periods[at + 1][0] != period[0]
        if totals and year_ends and not str(stub[0]).replace(".", "").isdigit():
            rows.append(([period[0]] if len(stub) == 1 else ["", "Total"]) + [777] * len(names))
        if year_ends and draw(st.integers(0, 5)) == 5:
            rows.append([""] * len(rows[0]))
    return rows


def _down(draw, truth):
    return _wide(draw, truth), {}


def _across(draw, truth):
    return [list(column) for column in zip(*_wide(draw, truth), strict=True)], {}


def _long(draw, truth):
    heading, stubs = _stubs(draw, truth, every_year=True)
    heading = [
        text or name
        for text, name in zip(heading, ["year", "period"][-len(heading) :], strict=True)
    ]
    records = [
        [geo, name, *stub, cells[period] if geo == "PE" else at, "p" if at % 7 == 0 else ""]
        for geo in draw(st.sampled_from([["PE"], ["CL", "PE"]]))
        for name, cells in truth.cells.items()
        for at, (stub, period) in enumerate(zip(stubs, truth.periods, strict=True))
    ]
    if draw(st.booleans()):
        draw(st.randoms(use_true_random=True)).shuffle(records)
    value = draw(st.sampled_from(["OBS_VALUE", "Total", "Millones"]))
    rows = [["geo", "item", *heading, value, "flag"], *records]
    step = draw(st.sampled_from([1, -1]))
    return [row[::step] for row in rows], {"geo": "PE"}
