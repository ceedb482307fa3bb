"""Headers and names as other programs and offices write them."""

import pytest

from rexlib.errors import InputError
from tests.series.saving import as_text, document, quarters, read, read_options

EXPECTED = quarters("1990Q1", 1.5, 2.5, 3.5)


@pytest.mark.parametrize(
    "content",
    [
        '"gdp"\t"c"\n"1990 Q1"\t1.5\t7\n"1990 Q2"\t2.5\t8\n"1990 Q3"\t3.5\tNA\n',
        '"date","gdp"\n"1","1990Q1",1.5\n"2","1990Q2",2.5\n"3","1990Q3",3.5\n',
        "        gdp  c\n1990Q1  1.5  7\n1990Q2  2.5  8\n1990Q3  3.5  9\n",
        "date gdp\n1990 Q1 1.5\n1990 Q2 2.5\n1990 Q3 3.5\n",
    ],
)
def test_row_names_need_no_heading(content):
    assert read(content, "gdp") == EXPECTED


@pytest.mark.parametrize("heading", ["period", "when"])
def test_unquoted_decimal_commas_are_not_taken_for_row_names(heading):
    with pytest.raises(InputError, match="the header only 2"):
        read(f"{heading},gdp\n1990Q1,1,5\n1990Q2,2,5\n1990Q3,3,5\n", "gdp")


@pytest.mark.parametrize("heading", ["2020 prices 1990K{}", "1990Q{}* Volume", "X1990.Q{}"])
def test_a_heading_may_join_the_period_to_a_label(heading):
    header = ["item", *map(heading.format, (1, 2, 3))]
    assert read(as_text([header, ["c", 7, 8, 9], ["gdp", 1.5, 2.5, 3.5]]), "gdp") == EXPECTED


def test_the_labels_of_joined_headings_tell_series_apart():
    header = ["item", *(f"1990Q{q} {kind}" for q in (1, 2, 3) for kind in ("Nominal", "Real"))]
    content = as_text([header, ["gdp", 7, 1.5, 8, 2.5, 9, 3.5], ["c", 1, 1, 1, "oops", 1, 1]])
    with pytest.raises(InputError, match='--where "row 1=Real"'):
        read(content, "gdp")
    assert read(content, "gdp", where={"row 1": "Real"}) == EXPECTED
    with pytest.raises(InputError, match="line 3, column 5: 'oops'"):
        read(content, "c", where={"row 1": "Real"})


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Gross domestic product ;", "Gross domestic product"),
        ("PIB /f1 /p1", "PIB"),
        ("Real GDP.......", "Real GDP"),
        ("Real GDP 1 2", "Real GDP"),
        ("a. Consumo (*)", "Consumo"),
        ("&Iacute;ndice", "Índice"),
        ("Bank Rate [a] IUQABEDR", "IUQABEDR"),
    ],
)
def test_a_name_is_found_among_its_marks(heading, name):
    rows = [[period, value, 7] for period, value in EXPECTED.items()]
    assert read(as_text([["period", heading, "other"], *rows]), name) == EXPECTED


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (",1990,,\n,I,II,III\nx,1.5,2.5,3.5", "x"),
        ("gdp,1989,1990\nQ1,,1.5\nQ2,,2.5\nQ3,,3.5\nQ4,,", "gdp"),
        ('Trimestre,"PBI"<br>"T1.90","1.5"<br>"T2.90","2.5"<br>"T3.90","3.5"<br>', "PBI"),
        ("Series ID:   GDP\n\nDATE  VALUE\n1990Q1  1.5\n1990Q2  2.5\n1990Q3  3.5", "GDP"),
        ("Zeit;a;b;c;d;gdp\n" + "".join(f"1990;u;v;w;QUART{q};{q},5\n" for q in (1, 2, 3)), "gdp"),
    ],
)
def test_other_places_of_a_name_or_a_year(content, name):
    assert read(content, name) == EXPECTED


def test_a_multiplier_beside_a_long_table_s_numbers_is_no_series():
    rows = [
        [name, period, value * factor, power]
        for name, factor, power in (("gdp", 1, 6), ("c", 3, 3))
        for period, value in EXPECTED.items()
    ]
    assert read(as_text([["id", "period", "amount", "magnitude"], *rows]), "gdp") == EXPECTED


def test_pairs_of_dates_and_values_go_by_the_code_over_their_dates():
    rows = [["PCE", "", "GDPC1", ""], ["Q", "Quarterly"] * 2, ["date", "value"] * 2]
    content = as_text(rows + [[period, 7, period, value] for period, value in EXPECTED.items()])
    assert [each.series for each in document(content).entries(read_options())] == ["PCE", "GDPC1"]
    assert read(content, "GDPC1") == EXPECTED
