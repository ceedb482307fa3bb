import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from rexlib import series
from rexlib.errors import InputError
from rexlib.series import DataSettings, fetch_inputs, ingest
from rexlib.series.checks import scale_warnings, seasonality_warnings
from rexlib.series.labels import future_labels, period_labels
from rexlib.series.raw import RawInput
from rexlib.series.sample import ingest_with_later

WINDOW = slice("1984Q1", "2007Q4")
SMALL = (
    "period,Real GDP,inversión,rate\n1990Q1,10,1,-1\n1990Q2,11,2,0\n1990Q3,,3,2\n1990Q4,13,4,3\n"
)


@pytest.fixture(scope="module")
def macro(reference):
    frame = pd.read_csv(reference / "us_macro.csv")
    return frame.set_index(pd.PeriodIndex(frame.pop("period"), freq="Q"))


def sample(content, observables, **settings):
    raw = {"data.csv": RawInput("data.csv", content.encode())}
    return ingest(raw, DataSettings(file="data.csv", **settings), observables)


def in_window(frame, expression):
    return sample(frame.to_csv(), {"y": expression}, start="1984Q1", end="2007Q4").frame["y"]


def line_residuals(x):
    time = np.arange(len(x))
    return x - np.polyval(np.polyfit(time, x, 1), time)


EXPRESSIONS = {
    "100 * diff(log(realgdp / pop))": lambda d: 100 * np.log(d.realgdp / d["pop"]).diff()[WINDOW],
    "cpi / lag(cpi, 4) - 1": lambda d: d.cpi.pct_change(4)[WINDOW],
    "annualise(diff(cpi, 2))": lambda d: 4 * d.cpi.diff(2)[WINDOW],
    "exp(-tbilrate / 400) ^ 2": lambda d: np.exp(-d.tbilrate / 200)[WINDOW],
    "demean(diff(cpi))": lambda d: d.cpi.diff()[WINDOW] - d.cpi.diff()[WINDOW].mean(),
    "demean(lag(cpi))": lambda d: d.cpi.shift()[WINDOW] - d.cpi.shift()[WINDOW].mean(),
    "detrend(log(realgdp))": lambda d: line_residuals(np.log(d.realgdp[WINDOW])),
    "hp(realinv, 1e5)": lambda d: series.hp_cycle(d.realinv[WINDOW], 1e5),
    "diff(hp(realinv))": lambda d: np.diff(series.hp_cycle(d.realinv["1983Q4":"2007Q4"])),
    "hp_one_sided(realinv)": lambda d: series.one_sided_hp_cycle(d.realinv[WINDOW]),
    "hamilton(realinv)": lambda d: series.hamilton_cycle(d.realinv["1981Q2":"2007Q4"])[11:],
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions_use_the_window_and_the_quarters_that_its_lags_need(macro, expression):
    found = in_window(macro, expression)
    assert period_labels(found.index[[0, -1]]) == ["1984Q1", "2007Q4"]
    assert_allclose(found, EXPRESSIONS[expression](macro), atol=1e-9)


def test_nothing_outside_what_the_window_needs_has_any_effect(macro):
    spoilt = macro.copy()
    spoilt.loc["2008Q1":] = spoilt.loc[:"1981Q1"] = -1.0
    expression = "hp(log(cpi)) + detrend(log(pop)) + demean(diff(log(cpi))) + hamilton(log(cpi))"
    pd.testing.assert_series_equal(in_window(spoilt, expression), in_window(macro, expression))


def test_seasonal_adjustment_removes_what_the_warning_finds(macro):
    seasonal = (macro.realgdp * np.resize([1.04, 0.97, 1.0, 0.99], len(macro))).to_frame()
    raw = in_window(seasonal, "diff(log(realgdp))")
    adjusted = in_window(seasonal, "diff(seasonally_adjust(log(realgdp)))")
    assert "'y' is plainly seasonal" in seasonality_warnings(raw.to_frame())[0]
    assert seasonality_warnings(adjusted.to_frame()) == ()
    assert np.corrcoef(adjusted, in_window(macro, "diff(log(realgdp))"))[0, 1] > 0.9


def test_the_default_window_drops_what_lags_use_up_and_keeps_gaps():
    found = sample(SMALL, {"a": "diff(inversión)", "b": "`Real GDP`"})
    assert period_labels(found.frame.index) == ["1990Q2", "1990Q3", "1990Q4"]
    assert_allclose(found.frame["b"], [11, np.nan, 13])
    assert found.warnings == ("'b' has no value in 1 of 3 periods: 1990Q3.",)
    assert future_labels(found.frame.index, 2) == ["1991Q1", "1991Q2"]


@pytest.mark.parametrize("expression", ["Real GDP", "'real gdp' * 1", '"Real GDP" ^ 1'])
def test_names_with_spaces(expression):
    assert_allclose(sample(SMALL, {"y": expression}).frame["y"], [10, 11, np.nan, 13])


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("log(rates)", r"no series 'rates' in data.csv(?s:.*)Did you mean 'rate'"),
        ("log(rate)", r"log of a negative value: rate is -1 in 1990Q1(?s:.*)Set start"),
        ("inversión / rate", "division by zero: rate is 0 in 1990Q2"),
        ("rate ^ 0.5", "not a finite real number in 1990Q1"),
        ("log(Real GDP)", "backticks"),
        ("lag(rate, -1)", "whole number from 1"),
        ("lag(rate, rate)", "whole number from 1"),
        ("lag(rate, 9)", "no value in the sample"),
        ("hp(rate, 0)", "positive number"),
        ("hamilton(rate, 1, 1, 1)", r"Write hamilton\(x\[, horizon\]\[, lags\]\)"),
        ("dif(rate)", "Did you mean 'diff'"),
        ("2 + 2", "names no series"),
    ],
)
def test_a_bad_observable_names_the_key_the_cause_and_the_mend(expression, message):
    with pytest.raises(InputError, match=message) as caught:
        sample(SMALL, {"y": expression})
    assert caught.value.where == "observables.y"


def test_a_window_beyond_the_data_is_refused():
    with pytest.raises(InputError, match=r"data\.end: 1991Q1 is outside .* 1990Q1 to 1990Q4"):
        sample(SMALL, {"y": "rate"}, end="1991Q1")


def test_later_quarters_come_apart_and_leave_the_window_alone():
    settings = DataSettings(file="d", end="1990Q2")
    raw = {"d": RawInput("d", SMALL.encode())}
    within, later, _ = ingest_with_later(raw, settings, "inversión")
    assert (within.tolist(), later.tolist(), str(later.index[0])) == ([1, 2], [3, 4], "1990Q3")
    assert ingest_with_later(raw, settings, "demean(inversión)")[0].tolist() == [-0.5, 0.5]


def test_files_are_joined_by_quarter_and_a_rerun_needs_only_their_bytes(tmp_path):
    (tmp_path / "monthly").mkdir()
    (tmp_path / "data.csv").write_text(SMALL, encoding="utf-8")
    months = "".join(f"1990-{month:02};{month},5\n" for month in range(1, 12))
    (tmp_path / "monthly" / "data.csv").write_text("mes;IPC\n" + months)
    entries = {"cpi": {"file": "monthly/data.csv", "aggregate": "last"}, "i": {"name": "inversión"}}
    settings = DataSettings(file="data.csv", series=entries)
    raw = fetch_inputs(settings, tmp_path)
    assert [each.name for each in raw.values()] == ["data.csv", "data-2.csv"]
    kept = {key: RawInput.from_record(each.record(), each.content) for key, each in raw.items()}
    found = ingest(pickle.loads(pickle.dumps(kept)), settings, {"y": "cpi + i + rate"})
    assert found.frame["y"].tolist() == [3.5, 8.5, 14.5]
    assert found.warnings == ("Series 'cpi': left out as incomplete: 1990Q4.",)
    with pytest.raises(InputError, match="has changed"):
        RawInput.from_record(raw["data.csv"].record(), b"other")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"file": "a", "url": "http://localhost/a"}, "not both"),
        ({"file": "a", "start": "1990"}, "not a quarter"),
        ({"file": "a", "start": "1991Q1", "end": "1990Q4"}, "after end"),
        ({"url": "file:///a.csv"}, "http or https"),
        ({"url": "http://me:secret@localhost/a"}, "REX_KEY_NAME"),
        ({"series": {"y": {"name": "x"}}}, "needs a file"),
        ({"series": {"y": {"fred": "A", "bcrp": "PN1AQ"}}}, "one source"),
        ({"series": {"y": {"fred": "A,B"}}}, "one series"),
        ({"series": {"y": {"bcrp": "PN1AQ", "vintage": "2020-01-01"}}}, "only to a fred"),
        ({"series": {"y": {"fred": "A", "sheet": "B"}}}, "applies to files"),
    ],
)
def test_settings_that_cannot_all_be_honoured_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        DataSettings(**settings)


def test_scale_warnings_catch_a_rate_in_the_wrong_units(macro):
    frame = pd.DataFrame({"yearly": macro.tbilrate, "quarterly": macro.tbilrate / 400})
    means, deviations = dict.fromkeys(frame, 0.01), dict.fromkeys(frame, 0.004)
    (warning,) = scale_warnings(frame, means, deviations)
    assert "'yearly' has mean 5.31 in the data and 0.01 in the model, and standard" in warning
    assert "mean" not in scale_warnings(frame, {}, deviations)[0]
    assert scale_warnings(frame, means, dict.fromkeys(frame, np.inf)) == ()


@pytest.mark.parametrize(("mean", "warnings"), [(0.33, 0), (0.105, 1), (0.0, 1), (-0.4, 1)])
def test_a_mean_that_estimation_could_move_gets_no_warning(mean, warnings):
    frame = pd.DataFrame({"ratio": [0.41, 0.42, 0.43]})
    assert len(scale_warnings(frame, {"ratio": mean}, {"ratio": 0.01})) == warnings


def test_the_window_may_begin_and_end_in_quarters_that_the_file_leaves_blank():
    raw = {"a.csv": RawInput("a.csv", b"period,x\n1990Q1,\n1990Q2,2\n1990Q3,3\n1990Q4,.\n")}
    found = ingest(raw, DataSettings(file="a.csv", start="1990Q1", end="1990Q4"), {"x": "x"})
    np.testing.assert_array_equal(found.frame["x"], [np.nan, 2, 3, np.nan])
    assert found.warnings == ("'x' has no value in 2 of 4 periods: 1990Q1 and 1990Q4.",)
    with pytest.raises(InputError, match="1991Q1 is outside the data"):
        ingest(raw, DataSettings(file="a.csv", end="1991Q1"), {"x": "x"})
