import pytest
from hypothesis import given, settings

from rexlib.errors import InputError
from tests.series import offices
from tests.series.saving import as_xlsx, document, quarters, read, read_options, reading

GDP = quarters("1990Q3", 10.5, 11.5, 12.5, 13.5, 14.5, 15.5)

LAYOUTS = {
    "metadata, code rows and footnotes": """
        Title,Gross domestic product,Prices
        Code,GDP,CPI
        Released,23-12-2024,23-12-2024
        transform,5,6
        1989,40,1
        1990,44,1
        1990 Q3,10.5,1
        1990 Q4,11.5,1

        1991 Q1,12.5,1
        1991 Q2,13.5,1
        1991 Q3,14.5,1
        1991 Q4,15.5,1
        Total,78,6
        1,Provisional
        "Source: the office, 2024"
    """,
    "year over quarter, with totals and changes": """
        Cuadro 1,,,,,,,,,,
        ,1989,1990,,,1991,,,,,Var. %,
        ,,III,IV,Año,I,II,III,IV,Año,I,II
        Consumo,1,1,1,1,1,1,1,1,1,1,1
           GDP 1/,40,10.5,11.5,44,12.5,13.5,14.5,15.5,56,3,4
        1/ Preliminar.
    """,
    "years with a thousands mark, and sums of months": """
        ,1.990,,,1.991,,,,,
        ,3T,4T,Anual,1T,2T,3T,4T,6 Meses,9M
        GDP,10.5,11.5,44,12.5,13.5,14.5,15.5,26,40.5
    """,
    "year in the middle of its quarters": """
        ,1990,,,1991,,
        ,Q3,Q4,Q1,Q2,Q3,Q4
        GDP,10.5,11.5,12.5,13.5,14.5,15.5
    """,
    "year as a heading row": """
        Periodo,GDP
        1990,
        III Trim,10.5
        IV Trim,11.5
        1991,
        I Trim,12.5
        II Trim,13.5
        III Trim,14.5
        IV Trim,15.5
    """,
    "year with its total before its quarters": """
        ,1989,1990,III,IV,1991,I,II,III,IV,1992
        GDP,9,11,10.5,11.5,14,12.5,13.5,14.5,15.5,17
    """,
    "year with its total after its quarters": """
        ,1988,1989,III,IV,1990,I,II,III,IV,1991
        GDP,8,9,10.5,11.5,11,12.5,13.5,14.5,15.5,14
    """,
    "year after its quarters, the last without one": """
        ,III,IV,1990,I,II,III,IV
        GDP,10.5,11.5,44,12.5,13.5,14.5,15.5
    """,
    "a row for each year": """
        Series Id:,GDP
        Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual
        1990,,,10.5,11.5,
        1991,12.5,13.5,14.5,15.5,14
    """,
    "a column for each year": """
        GDP,,
        Trimestre,1990,1991
        I,,12.5
        II,,13.5
        III,10.5,14.5
        IV,11.5,15.5
    """,
    "year and quarter columns, newest first": """
        GDP,quarter,year
        15.5,4.0,1991.0
        14.5,3.0,1991.0
        13.5,2.0,1991.0
        12.5,1.0,1991.0
        11.5,4.0,1990.0
        10.5,3.0,1990.0
    """,
    "flags in columns of their own": """
        TIME,1990-Q3,,1990-Q4,,1991-Q1,,1991-Q2,,1991-Q3,,1991-Q4,
        GEO (Labels),,,,,,,,,,,,
        GDP,10.5,,11.5,b,12.5,,13.5,,14.5,p,15.5,p
        Other,1,e,1,e,1,e,1,e,1,e,1,e
    """,
    "a period merged over two names": """
        ,1990Q3,,1990Q4,,1991Q1,,1991Q2,,1991Q3,,1991Q4,
        ,CPI,GDP,CPI,GDP,CPI,GDP,CPI,GDP,CPI,GDP,CPI,GDP
        Brasil,1,10.5,1,11.5,1,12.5,1,13.5,1,14.5,1,15.5
    """,
    "names to the right": """
        1991Q4,1991Q3,1991Q2,1991Q1,1990Q4,1990Q3,name
        1,1,1,1,1,1,CPI
        15.5,14.5,13.5,12.5,11.5,10.5,GDP
    """,
    "an annual table beside the quarters": """
        ,GDP,,,GDP
        1929,104.6,,1990Q3,10.5
        1930,92.2,,1990Q4,11.5
        1931,77.4,,1991Q1,12.5
        1932,59.5,,1991Q2,13.5
        ,,,1991Q3,14.5
        ,,,1991Q4,15.5
    """,
    "each series with its own dates": """
        date,CPI,date,GDP
        1980-01-01,1,1990-07-01,10.5
        1980-02-01,1,1990-10-01,11.5
        1980-03-01,1,1991-01-01,12.5
        1980-04-01,1,1991-04-01,13.5
        1980-05-01,1,1991-07-01,14.5
        1980-06-01,1,1991-10-01,15.5
        1980-07-01,1,,
    """,
    "a second table below, of other periods": """
        ,1980Q1,1980Q2,1980Q3,1980Q4,1981Q1,1981Q2
        CPI,1,1,1,1,1,1

        ,1990Q3,1990Q4,1991Q1,1991Q2,1991Q3,1991Q4
        GDP,10.5,11.5,12.5,13.5,14.5,15.5
    """,
    "a second table below, of other names": """
        period,CPI
        1989Q1,1
        1989Q2,1

        period,GDP
        1990Q3,10.5
        1990Q4,11.5
        1991Q1,12.5
        period,GDP
        1991Q2,13.5
        1991Q3,14.5
        1991Q4,15.5
    """,
    "the day of release before the period": """
        released,date,GDP
        1990-11-01,1990-07-01,10.5
        1991-02-01,1990-10-01,11.5
        1991-05-01,1991-01-01,12.5
        1991-08-01,1991-04-01,13.5
        1991-11-01,1991-07-01,14.5
        1992-02-01,1991-10-01,15.5
    """,
    "data that look like periods": """
        a,b,c,period,GDP
        2000.1,2000,1,1990Q3,10.5
        2000.2,2001,2,1990Q4,11.5
        2000.3,2002,3,1991Q1,12.5
        2000.4,2003,4,1991Q2,13.5
        2001.1,2004,1,1991Q3,14.5
        2001.2,2005,2,1991Q4,15.5
    """,
    "columns parted by spaces": """
        Series ID:   GDP
        DATE         GDP
        1990-07-01   10.5
        1990-10-01   11.5
        1991-01-01   12.5
        1991-04-01   13.5
        1991-07-01   14.5
        1991-10-01   15.5
    """,
}

LONG = """
    updated,geo,item,code,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS
    2024-01-05,ES: Spain,GDP,11,1990,9,A,1
    2024-01-05,ES: Spain,GDP,11,1990-Q1,1.5,A,1
    2024-02-05,ES: Spain,GDP,11,1990-Q2,2.5,P,1
    2024-03-05,PT: Portugal,GDP,11,1990-Q1,3.5,A,1
    2024-04-05,PT: Portugal,GDP,11,1990-Q2,4.5,A,1
    2024-05-05,PT: Portugal,Exports,12,1990-Q1,5.5,A,1
    2024-06-05,PT: Portugal,Exports,12,1990-Q2,6.5,E,1
"""

TWICE = """
    Line,,1990Q1,1990Q2
    1,Exports,1,1
    2,  Goods,2,3
    3,Imports,1,1
    4,  Goods,4,5
"""


def text(block):
    return "\n".join(
        line.removeprefix(" " * 4).removeprefix(" " * 4) for line in block[1:].split("\n")
    )


@settings(max_examples=80)
@given(offices.files())
def test_any_office_s_file_gives_its_values(published):
    found = read(published.content, published.name, where=published.where)
    assert found == pytest.approx(published.expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    content = text(LAYOUTS[layout])
    assert read(content, "GDP") == GDP


def test_data_that_look_like_periods_are_still_series():
    content = text(LAYOUTS["data that look like periods"])
    assert read(content, "a")["1991Q4"] == 2001.2
    assert read(content, "b")["1991Q4"] == 2005
    counting = "year,quarter,x\n1990,1,1\n1990,2,2\n1990,3,3\n1990,4,4"
    assert read(counting, "x") == quarters("1990Q1", 1, 2, 3, 4)


def test_a_long_table_needs_only_the_conditions_that_matter():
    assert read(text(LONG), "Exports") == quarters("1990Q1", 5.5, 6.5)
    assert read(text(LONG), "GDP", where={"geo": "ES"}) == quarters("1990Q1", 1.5, 2.5)
    by_value = read(text(LONG), "OBS_VALUE", where={"GEO": "portugal", "code": "11"})
    assert by_value == quarters("1990Q1", 3.5, 4.5)


@pytest.mark.parametrize(
    ("name", "where", "message"),
    [
        ("GDP", {}, r"fits 2 series(?s:.*)--where \"geo=ES: Spain\""),
        ("GDP", {"goe": "ES"}, "no column 'goe'\nDid you mean 'geo'"),
        ("GDP", {"geo": "FR"}, "no series has geo = 'FR'\nChoose from: ES: Spain and PT"),
        ("Exports", {"geo": "ES"}, "no series 'Exports' with geo = 'ES'"),
        ("Exprts", {}, "Did you mean 'Exports'"),
    ],
)
def test_a_long_table_says_what_to_choose(name, where, message):
    with pytest.raises(InputError, match=message):
        read(text(LONG), name, where=where)


def test_eurostat_s_packed_first_column():
    content = "unit,geo\\TIME_PERIOD\t1990-Q1 \t1990-Q2 \nCP,ES\t1.5 p\t: c\nCP,PT\t2.5 \t3 b\n"
    assert read(content, "CP", where={"geo": "ES"}) == {"1990Q1": 1.5}
    assert read(content, "PT") == quarters("1990Q1", 2.5, 3)


def test_a_name_that_occurs_twice_names_the_cells_and_the_options():
    with pytest.raises(
        InputError, match=r"line 3, column 2; line 5, column 2(?s:.*)--where Line=4"
    ):
        read(text(TWICE), "Goods")
    assert read(text(TWICE), "Goods", where={"Line": "4"}) == quarters("1990Q1", 4, 5)
    assert read(text(TWICE), "Goods#1") == quarters("1990Q1", 2, 3)
    with pytest.raises(InputError, match='--series "x#2"'):
        read("period,x,x\n1990Q1,1,2\n1990Q2,1,2", "x")


def test_a_name_merged_over_two_columns_is_ambiguous():
    content = ",GDP,,CPI,\nperiod,Level,Change,Level,Change\n1990Q1,1,2,3,4\n1990Q2,5,6,7,8"
    with pytest.raises(InputError, match="fits 2 series"):
        read(content, "CPI")
    assert read(content, "CPI", where={"period": "Change"}) == quarters("1990Q1", 4, 8)


def test_levels_above_changes_are_two_series():
    content = "period,GDP\n1990Q1,10\n1990Q2,11\nPer cent change,\n1990Q1,1\n1990Q2,9"
    with pytest.raises(InputError, match="fits 2 series"):
        read(content, "GDP")
    assert read(content, "GDP#2") == quarters("1990Q1", 1, 9)


def test_an_exact_name_beats_a_near_one_and_a_partial_one_is_noted():
    content = "period,R,r,Inversión (S/)\n1990Q1,1,2,3\n1990Q2,1,2,3"
    assert read(content, "r")["1990Q1"] == 2
    assert reading(content, "inversion").notes == (
        "'inversion' was taken to mean 'Inversión (S/)'",
    )


def test_an_empty_column_does_not_borrow_its_neighbour():
    with pytest.raises(InputError, match="'gdp' has no values"):
        read("period,gdp,cpi\n1990Q1,,1\n1990Q2,,2", "gdp")


def test_a_label_typed_in_another_case_leaves_no_gap():
    rows = ["Perú,1990Q1,1", "PERU,1990Q2,2", "Perú,1990Q3,3", "R,1990Q1,4", "r,1990Q1,5"]
    content = "\n".join(["name,period,value", *rows])
    assert read(content, "Perú") == quarters("1990Q1", 1, 2, 3)
    assert read(content, "r") == {"1990Q1": 5}


def test_series_called_m1_to_m3_are_not_months():
    rows = [
        f"{y},{q},M{m},{10 * q + m}" for y in (1990, 1991) for q in range(1, 5) for m in (1, 2, 3)
    ]
    content = "\n".join(["year,quarter,series,value", *rows])
    assert read(content, "M2") == quarters("1990Q1", *[12, 22, 32, 42] * 2)


def test_rows_of_two_countries_in_turn_are_noted():
    rows = [f"{'ES' if q < 3 else 'PT'},GDP,1990Q{q},{q}" for q in range(1, 5)]
    assert (
        "'geo' (ES and PT)" in reading("geo,item,period,value\n" + "\n".join(rows), "GDP").notes[0]
    )


def test_a_sheet_is_needed_only_where_several_fit():
    table = [["period", "x", "y"], ["1990Q1", 1, 2], ["1990Q2", 3, 4]]
    annual = [["year", "x", "y"], [1990, 9, 9], [1991, 9, 9]]
    book = as_xlsx({"Annual": annual, "Real": table, "Nominal": [row[:2] for row in table]})
    assert read(book, "y") == quarters("1990Q1", 2, 4)
    with pytest.raises(InputError, match=r"several sheets: Real and Nominal\n.*--sheet Real"):
        read(book, "x")
    assert read(book, "x", sheet="nominal") == quarters("1990Q1", 1, 3)
    with pytest.raises(InputError, match="Did you mean 'Real'"):
        read(book, "x", sheet="Reel")


@pytest.mark.parametrize("content", [LONG, TWICE, *LAYOUTS.values()], ids=range(len(LAYOUTS) + 2))
def test_every_listed_series_can_be_asked_for_as_listed(content):
    entries = list(document(text(content)).entries(read_options()))
    assert entries
    for entry in entries:
        found = read(text(content), entry.series, where=entry.where)
        assert (min(found), max(found), len(found)) == (entry.first, entry.last, entry.count)
