from hypothesis import given
from hypothesis import strategies as st

from rexlib.phrases import beside_limit, counted, listed


def test_lists_and_counts():
    assert [listed("abcde"[:n], most=3) for n in range(6)] == [
        "", "a", "a and b", "a, b and c", "a, b and 2 more", "a, b and 3 more",
    ]  # fmt: skip
    assert listed(["a", "b", "a"]) == "a and b"
    assert [counted(n, "draw") for n in (1, 2000)] == ["1 draw", "2,000 draws"]


def test_a_number_takes_more_decimals_only_beside_its_limit():
    told = [beside_limit(value, 1.01) for value in (1.00696, 1.00996, 1.0104)]
    assert told == ["1.007", "1.00996", "1.010"]


@given(st.floats(0.9, 1.1))
def test_rounding_never_carries_a_number_past_its_limit(value):
    told = float(beside_limit(value, 1.01))
    assert (told < 1.01) == (value < 1.01)
    assert abs(told - value) <= 0.00051
