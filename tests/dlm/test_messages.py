"""What a user is told when the model or the data will not do."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from rexlib.dlm import DynamicModel, Regression, Trend, fit
from rexlib.dlm.settings import DlmSettings
from rexlib.errors import InputError
from tests.dlm.plain import amended, quarterly, wandering

PRIOR = {"mean": [0, 0], "covariance": 1}


@pytest.mark.parametrize("discount", [0, -0.5, 1.01, 90, np.nan, True, "0.9", [0.9]])
@pytest.mark.parametrize("key", ["trend", "seasonal", "fourier", "variance_discount"])
def test_a_discount_outside_its_range(key, discount):
    value = discount if key == "variance_discount" else {"discount": discount}
    with pytest.raises(ValidationError, match=r"must lie in \(0, 1\]"):
        DynamicModel(**{"trend": {}, key: value})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"trend": None}, "no components"),
        ({"trend": {"discount": 0.9, "variance_ratio": 1}}, "only one of"),
        ({"trend": {"variance": 1}}, "needs a known observation variance"),
        ({"trend": {"variance_ratio": [1, 2, 3]}}, "2 states, but the covariance is for 3"),
        ({"trend": {"variance_ratio": [[1, 2], [2, 1]]}}, "correlations exceed 1"),
        ({"trend": {"variance_ratio": [[1, 0], [1, 1]]}}, "symmetric"),
        ({"trend": {"variance_ratio": [[1, 0], [1]]}}, "square matrix"),
        ({"fourier": {"harmonics": [3]}}, "from 1 to 2"),
        ({"fourier": {"period": 1e9}}, "list the harmonics"),
        ({"variance": 1, "variance_discount": 0.9}, "cannot drift"),
        ({"regression": {"regressors": ["x", "x"]}}, "name of another"),
        ({"regression": {"regressors": ["x"], "future": {"z": [1]}}}, "not among the regressors"),
        ({"regression": {"regressors": ["x"], "future": {"x": [1]}}}, "the horizon is 4"),
        ({"prior": {"mean": [0], "covariance": 1}}, "one value for each of: level, growth"),
        ({"prior": PRIOR}, "give prior.variance"),
        ({"prior": PRIOR | {"covariance": [1, 0]}}, "positive definite"),
        ({"prior": PRIOR | {"variance": 1}, "variance": 1}, "the variance is known"),
        ({"interventions": [{"period": "1991Q1"}]}, "say what happens"),
        ({"interventions": [{"period": "1991Q1", "restart": ["levle"]}]}, "Did you mean 'level'"),
        ({"compare": {"actual": [1, 2, 3, 4]}}, "another name"),
        ({"evaluate": False, "first_origin": "1995Q1"}, "has no use"),
    ],
)
def test_settings_that_make_no_sense(keys, message):
    with pytest.raises(ValidationError, match=message):
        DlmSettings(**{"trend": {}} | keys)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y[:5], "too short: it has 5 usable observations and this model needs 6"),
        (lambda y: y * np.nan, "too short: it has 0"),
        (lambda y: y[:0], "empty"),
        (lambda y: y.where(y.index.quarter != 3), "every season is observed"),
        (lambda y: y[::-1], "1998Q4 is repeated or out of order"),
        (lambda y: y.replace(502.57, np.inf), "infinite in 1990Q3"),
        (lambda y: y.astype(str) + " soles", "not numbers"),
        (lambda y: y.to_timestamp(), "PeriodIndex"),
        (lambda y: y.to_numpy(), "pandas Series"),
        (lambda y: y * 0 + 7.1, "fits the series exactly"),
    ],
)
def test_series_that_will_not_do(peru, thesis, change, message):
    with pytest.raises(InputError, match=message):
        fit(change(peru), thesis).forecast(4)


def test_waves_seen_only_at_their_zeros(peru):
    model = DynamicModel(trend={}, fourier={"harmonics": [1]})
    with pytest.raises(InputError, match="cannot tell apart 'sine1'"):
        fit(peru.where(peru.index.quarter % 2 == 1), model)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda x: 1e6 * x, "collinear: the data cannot tell apart 'a', 'b'\n"),
        (lambda x: 0 * x + 3, "collinear: the data cannot tell apart 'level', 'b'\n"),
        (lambda x: np.arange(len(x)) / 7, "collinear: the data cannot tell apart 'growth', 'b'\n"),
        (lambda x: np.arange(len(x)) % 4 == 0, "collinear: .* 'seasonal'"),
        (lambda x: 0 * x, "'b' is zero whenever"),
    ],
)
def test_collinear_regressors_are_named(peru, thesis, second, message):
    x = np.random.default_rng(0).normal(size=len(peru))
    model = amended(thesis, regression=Regression(regressors=["a", "b"]))
    with pytest.raises(InputError, match=message):
        fit(peru, model, pd.DataFrame({"a": x, "b": second(x)}, peru.index))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        ({"period": "1995", "ignore": True}, 'Write it like "1999Q1"'),
        ({"period": "1989Q4", "ignore": True}, "too early"),
        ({"period": "1990Q1", "restart": ["level"]}, "too early"),
        ({"period": "1990Q2", "restart": ["trend"]}, "before the data have told"),
        ({"period": "1990Q4", "sd": {"level": 9}}, "still improper"),
        ({"period": "1990Q4", "discount": {"trend": 0.1}}, "still improper"),
        ({"period": "1999Q1", "restart": ["trend"]}, "too few observations follow"),
        ({"period": "1999Q3", "restart": ["level"]}, "nothing can be forecast after"),
    ],
)
def test_interventions_that_cannot_act(peru, thesis, act, message):
    with pytest.raises(InputError, match=message):
        fit(peru, amended(thesis, interventions=[act])).forecast(4)


def test_missing_regressors(peru, thesis):
    model, X = amended(thesis, regression=Regression(regressors=["rate"])), wandering(38)
    with pytest.raises(InputError, match="Did you mean 'rates'"):
        fit(peru, model, X.to_frame("rates"))
    with pytest.raises(InputError, match="'rate' has no value for 1999Q3"):
        fit(peru, model, X.to_frame("rate")).forecast(2)


def test_the_log_of_a_negative_value(peru, thesis):
    with pytest.raises(InputError, match="in 1990Q4, which has no logarithm"):
        fit(peru - 470, amended(thesis, log=True))


def test_doubts_about_a_fit(peru, thesis):
    assert fit(peru, thesis).warnings == ()
    assert "very wide" in fit(peru[:6], thesis).warnings[0]
    model = amended(thesis, regression=Regression(regressors=["x"]))
    late = pd.DataFrame({"x": peru.index >= "1997Q1"}, peru.index)
    assert "until 1997Q1" in fit(peru, model, late).warnings[0]
    uncentred = 1000 + wandering(80, 1).diff().fillna(0)
    apart = amended(thesis, regression=Regression(regressors=["x"], discount=0.98))
    assert "unstable" in fit(wandering(80), apart, uncentred.to_frame("x")).warnings[0]
    calmer = quarterly(np.random.default_rng(0).normal(size=80) * np.repeat([10, 1], 40))
    assert "too wide" in fit(calmer, DynamicModel(trend=Trend())).warnings[0]
    smooth = quarterly(np.sin(np.arange(50) / 5))
    assert "lowest tried" in fit(smooth, DynamicModel(trend=Trend(discount="auto"))).warnings[0]


def test_discounts_so_low_that_the_filter_overflows():
    model = DynamicModel(trend={"discount": 1e-300}, seasonal={"discount": 1e-300})
    with pytest.raises(InputError, match="Raise the discounts"):
        fit(wandering(200), model)
