"""Discounting, the learnt variance and gaps, against the plain recursions and by their laws."""

import pickle

import numpy as np
import pandas as pd
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from rexlib.dlm import DynamicModel, Fourier, Prior, Regression, Seasonal, Trend, fit
from tests.dlm import plain
from tests.dlm.plain import amended, wandering

discounts = st.tuples(st.floats(0.7, 1), st.floats(0.85, 1), st.floats(0.8, 1))


def discounted(trend, seasonal, variance):
    return DynamicModel(
        trend=Trend(discount=trend),
        seasonal=Seasonal(discount=seasonal),
        variance_discount=variance,
    )


@given(discounts, st.sets(st.integers(6, 29), max_size=10), st.integers(0, 99))
def test_filter_smoother_and_forecast_match_the_plain_recursions(deltas, gaps, seed):
    y = wandering(30, seed)
    y.iloc[list(gaps)] = np.nan
    start = plain.least_squares_start(y.to_numpy()[:6])
    steps = plain.discount_filter(np.append(y[6:], [np.nan] * 3), *start, deltas)
    past, ahead = steps[:-3], steps[-3:]
    fitted = fit(y, discounted(*deltas))
    filtered, smoothed, forecast = fitted.filtered(), fitted.smoothed(), fitted.forecast(3)
    mean, scale = plain.smooth(past)
    densities = [
        stats.t.logpdf(value, step.degrees, step.f, np.sqrt(step.Q))
        for value, step in zip(y[6:], past[1:], strict=True)
    ]
    for ours, expected in [
        (filtered.mean[5:], [step.m for step in past]),
        (filtered.scale[5:], [step.C for step in past]),
        (filtered.degrees_of_freedom[5:], [step.n for step in past]),
        (smoothed.mean[5:], mean),
        (smoothed.scale[5:], scale),
        (fitted.log_densities[6:], densities),
        (forecast.location, [step.f for step in ahead]),
        (forecast.spread**2, [step.Q for step in ahead]),
        (forecast.degrees_of_freedom, ahead[0].degrees),
    ]:
        assert_allclose(ours, expected, rtol=1e-8, atol=1e-8)


@given(st.sets(st.integers(0, 11), max_size=8))
def test_gaps_only_lengthen_the_reference_period(gaps):
    y = wandering(30)
    y.iloc[list(gaps)] = np.nan
    filtered = fit(y, discounted(0.9, 0.95, 0.99)).filtered()
    first = int(np.argmax(np.isfinite(filtered.degrees_of_freedom)))
    seen = y[:first].dropna()
    assert len(seen) < 6 or seen.index.quarter.nunique() < 4
    m, C, n, _ = plain.least_squares_start(y.to_numpy()[: first + 1])
    assert_allclose(filtered.mean.iloc[first], m, atol=1e-9)
    assert_allclose(filtered.scale[first], C, atol=1e-9)
    assert filtered.degrees_of_freedom[first] == n


def test_the_smoother_goes_back_through_the_reference_period_without_noise(peru, thesis):
    smoothed = fit(peru, thesis).smoothed()
    for t in range(5):
        assert_allclose(plain.G @ smoothed.mean.iloc[t], smoothed.mean.iloc[t + 1], atol=1e-9)
        assert_allclose(plain.G @ smoothed.scale[t] @ plain.G.T, smoothed.scale[t + 1], atol=1e-9)


def test_a_proper_prior_with_the_variance_learnt(peru, thesis):
    a, R = np.array([600.0, 0, 0, 0, 0]), np.diag([1e4, 100, 2500, 2500, 2500])
    prior = Prior(mean=a, covariance=R.diagonal(), variance=400, degrees_of_freedom=3)
    fitted = fit(peru, amended(thesis, prior=prior))
    Q, e = plain.F @ R @ plain.F + 400, peru.iloc[0] - 600
    A, S = R @ plain.F / Q, 400 * (3 + e**2 / Q) / 4
    start = (a + A * e, S / 400 * (R - np.outer(A, A) * Q), 4, S)
    steps = plain.discount_filter(peru.to_numpy()[1:], *start, (0.9, 0.95, 0.99))
    assert_allclose(fitted.filtered().scale, [step.C for step in steps], rtol=1e-9, atol=1e-9)
    assert_allclose(fitted.log_densities.iloc[0], stats.t.logpdf(e, 3, scale=np.sqrt(Q)))


@given(discounts, st.floats(-8, 8), st.floats(-1e3, 1e3))
def test_forecasts_follow_the_series_units(deltas, power, shift):
    y, model, unit = wandering(25), discounted(*deltas), 10.0**power
    base, moved = fit(y, model).forecast(5), fit(unit * (y + shift), model).forecast(5)
    assert_allclose(moved.location / unit - shift, base.location, rtol=1e-9)
    assert_allclose(moved.scale / unit**2, base.scale, rtol=1e-8)


@given(discounts, st.integers(2, 7))
def test_all_the_harmonics_equal_the_free_form(deltas, period):
    y, trend = wandering(30), Trend(discount=deltas[0])
    free = fit(y, DynamicModel(trend=trend, seasonal=Seasonal(period=period, discount=deltas[1])))
    waves = fit(y, DynamicModel(trend=trend, fourier=Fourier(period=period, discount=deltas[1])))
    assert_allclose(waves.forecast(5).scale, free.forecast(5).scale, rtol=1e-8, atol=1e-9)
    effect = waves.smoothed().table().query("quantity == 'fourier'")
    expected = free.smoothed().table().query("quantity == 'seasonal'")
    assert_allclose(effect[["mean", "upper"]], expected[["mean", "upper"]], atol=1e-8)


@given(st.floats(0.5, 1), st.integers(1, 3), st.integers(0, 2000))
def test_both_forms_of_the_filter_agree_across_a_gap_of_any_length(discount, order, gap):
    assume(discount < 0.99 or gap)
    y = wandering(30 + gap)
    y.iloc[20 : 20 + gap] = np.nan
    fitted = fit(y, DynamicModel(trend=Trend(order=order, discount=discount)))
    fast, careful = fitted.filtered(), fitted.smoothed()
    assert_allclose(fast.mean.iloc[-1], careful.mean.iloc[-1], rtol=1e-8, atol=1e-8)
    assert_allclose(fast.scale[-1], careful.scale[-1], rtol=1e-8)


@given(st.floats(0.6, 1), st.floats(-1e3, 1e3), st.floats(-10, 10))
def test_a_regression_discounted_with_the_trend_is_weighted_least_squares(discount, mean, slope):
    y, t = wandering(30), np.arange(30)
    x = np.sin(t**2.0)
    model = DynamicModel(trend=Trend(discount=discount), regression=Regression(regressors=["x"]))
    fitted = fit(y, model, pd.DataFrame({"x": x + mean + slope * t}, y.index))
    weights = np.sqrt(discount ** (29.0 - np.maximum(t, 3)))
    expected = np.linalg.lstsq(weights[:, None] * np.column_stack([x, t, t**0]), weights * y)[0]
    assert_allclose(fitted.filtered().mean["x"].iloc[-1], expected[0], atol=1e-8)
    assert fitted.discounts == {"trend": discount, "variance": 1}


def test_a_skipped_period_is_a_gap(peru, thesis):
    gapped = peru.where(peru.index != "1994Q2")
    expected = fit(gapped, thesis).forecast(4).table()
    pd.testing.assert_frame_equal(fit(gapped.dropna(), thesis).forecast(4).table(), expected)
    nullable = gapped.astype("Float64")
    pd.testing.assert_frame_equal(fit(nullable, thesis).forecast(4).table(), expected)


def test_a_missing_regressor_costs_its_observation(peru, thesis):
    X = pd.DataFrame({"x": np.sin(np.arange(37.0) ** 2)}, peru.index)
    model = amended(thesis, regression=Regression(regressors=["x"]))
    keep = peru.index != "1994Q2"
    fitted = fit(peru, model, X[keep])
    assert_allclose(fitted.smoothed().mean, fit(peru.where(keep), model, X).smoothed().mean)
    assert "1994Q2" in fitted.warnings[0]


def test_an_undated_series(peru, thesis):
    table = fit(peru.set_axis(range(1, 38)), thesis).forecast(2).table()
    assert list(table["period"]) == ["38", "39"]
    assert_allclose(table["mean"], fit(peru, thesis).forecast(2).location)


def test_a_fit_pickles(peru, thesis):
    fitted = fit(peru, thesis)
    assert_allclose(pickle.loads(pickle.dumps(fitted)).smoothed().mean, fitted.smoothed().mean)
