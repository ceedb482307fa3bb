import pytest
from hypothesis import given
from hypothesis import strategies as st

from rexlib.errors import InputError
from rexlib.text import decode, read_text, spreadsheet_safe

SAMPLE = "año;producción €\n1990;“3”\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_saved_form_gives_the_same_text(encoding, line_end):
    assert decode(SAMPLE.replace("\n", line_end).encode(encoding)) == SAMPLE


def test_a_file_edited_in_two_encodings_keeps_both_parts():
    assert decode("Cerdá ".encode() + "Acuña".encode("cp1252")) == "Cerdá Acuña"


@given(st.binary(max_size=40))
def test_any_bytes_give_text_or_an_input_error(content):
    try:
        text = decode(content)
    except InputError as error:
        assert "UTF-8" in error.mend
    else:
        assert "\r" not in text and "\0" not in text


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "hansen.mod").write_text("var y;")
    with pytest.raises(InputError, match=r"Did you mean 'hansen\.mod'"):
        read_text(tmp_path / "hanson.mod")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("cell", ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\tx", " =A1"])
def test_formulas_become_text(cell):
    assert spreadsheet_safe(cell) == "'" + cell


@pytest.mark.parametrize("cell", ["-1.5", "+2", "-1e-05", "GDP", "1990Q1", ""])
def test_numbers_and_plain_text_are_untouched(cell):
    assert spreadsheet_safe(cell) == cell
