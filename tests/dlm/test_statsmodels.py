"""Known variances against the exact diffuse filter, and no discounting against least squares."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.statespace.structural import UnobservedComponents

from rexlib.dlm import DynamicModel, Fourier, Prior, Regression, Seasonal, Trend, fit
from tests.dlm.plain import amended, wandering

GAPS = [[], [0, 1], [2, 6, 10, 11, 12], [0, 4, 8, 12, 38, 39]]
KNOWN = DynamicModel(
    trend=Trend(variance=[0.8, 0.05]), seasonal=Seasonal(variance=[0.3, 0, 0]), variance=2.0
)


def with_gaps(gaps):
    y = wandering(40)
    y.iloc[gaps] = np.nan
    return y


def regressors(length=44):
    columns = np.random.default_rng(1).normal(size=(length, 2))
    return pd.DataFrame(columns, wandering(length).index, ["a", "b"])


def assert_same_states(fitted, theirs, first):
    filtered, smoothed = fitted.filtered(), fitted.smoothed()
    for ours, expected in [
        (filtered.mean[first:], theirs.filtered_state.T[first:]),
        (filtered.scale[first:], theirs.filtered_state_cov.T[first:]),
        (smoothed.mean, theirs.smoothed_state.T),
        (smoothed.scale, theirs.smoothed_state_cov.T),
    ]:
        assert_allclose(ours, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("gaps", GAPS)
def test_trend_and_seasonal(gaps):
    y = with_gaps(gaps)
    peer = UnobservedComponents(y.to_numpy(), "lltrend", seasonal=4, use_exact_diffuse=True)
    theirs, fitted = peer.smooth([2.0, 0.8, 0.05, 0.3]), fit(y, KNOWN)
    first = theirs.nobs_diffuse
    assert_same_states(fitted, theirs, first - 1)
    assert fitted.filtered().mean[: first - 1].isna().all(axis=None)
    assert_allclose(fitted.log_likelihood, theirs.llf_obs[first:].sum(), rtol=1e-10)
    ours, expected = fitted.forecast(6).table(0.9), theirs.get_forecast(6)
    assert_allclose(ours["mean"], expected.predicted_mean, rtol=1e-10)
    assert_allclose(ours[["lower", "upper"]], expected.conf_int(alpha=0.1), rtol=1e-10)


@pytest.mark.parametrize("gaps", GAPS)
def test_fourier_and_dynamic_regression(gaps):
    y, X = with_gaps(gaps), regressors(40)
    peer = UnobservedComponents(
        y.to_numpy(),
        "llevel",
        freq_seasonal=[{"period": 6.5, "harmonics": 2}],
        exog=X.to_numpy(),
        mle_regression=False,
        use_exact_diffuse=True,
    )
    peer.update([2.0, 0.8, 0.1])
    W = np.diag([0.8, 0.1, 0.1, 0.1, 0.1, 0, 0])
    model = DynamicModel(
        trend=Trend(order=1, variance=0.8),
        fourier=Fourier(period=6.5, harmonics=[1, 2], variance_ratio=0.05),
        regression=Regression(regressors=["a", "b"], variance=[[0.2, 0.1], [0.1, 0.3]]),
        variance=2.0,
    )
    W[5:, 5:] = model.regression.variance
    space = type(peer.ssm)(1, 7, obs_cov=2 * np.eye(1), selection=np.eye(7), state_cov=W)
    space.bind(y.to_numpy().copy())
    space["design"], space["transition"] = peer["design"], peer["transition"]
    space.initialize_diffuse()
    theirs = space.smooth()
    assert_same_states(fit(y, model, X), theirs, theirs.nobs_diffuse - 1)


def test_a_proper_prior():
    y, root = with_gaps([0, 7]), np.random.default_rng(2).normal(size=(5, 5))
    mean, covariance = np.array([95.0, 1, 2, 0, -1]), root @ root.T
    peer = UnobservedComponents(y.to_numpy(), "lltrend", seasonal=4)
    peer.ssm.initialize_known(mean, covariance)
    theirs = peer.smooth([2.0, 0.8, 0.05, 0.3])
    fitted = fit(y, amended(KNOWN, prior=Prior(mean=mean, covariance=covariance)))
    assert_same_states(fitted, theirs, 0)
    assert_allclose(fitted.log_likelihood, theirs.llf_obs.sum(), rtol=1e-10)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("season", [{"seasonal": {"discount": 1}}, {"fourier": {"discount": 1}}])
def test_discounts_of_one_give_least_squares(gaps, season):
    y, X, t = with_gaps(gaps), regressors(), np.arange(44)
    design = np.column_stack([X, t, t**2, np.eye(4)[t % 4]])
    theirs = OLS(y.to_numpy(), design[:40], missing="drop").fit()
    regression = Regression(regressors=["a", "b"], discount=1)
    model = DynamicModel(trend=Trend(order=3, discount=1), regression=regression, **season)
    fitted = fit(y, model, X)
    assert_allclose(fitted.variance, theirs.scale, rtol=1e-10)

    first = fitted.smoothed().table().query("period == '1990Q1'").set_index("quantity")
    assert_allclose(first.loc[["a", "b"], ["lower", "upper"]], theirs.conf_int()[:2], rtol=1e-8)
    response = fitted.smoothed().table().query("quantity == 'response'")
    inside = theirs.get_prediction(design[:40]).conf_int()
    assert_allclose(response[["lower", "upper"]], inside, rtol=1e-9)

    forecast, ahead = fitted.forecast(4), design[40:]
    assert forecast.degrees_of_freedom == theirs.df_resid
    bounds = theirs.get_prediction(ahead).conf_int(obs=True)
    assert_allclose(forecast.table()[["lower", "upper"]], bounds, rtol=1e-9)
    joint = ahead @ theirs.cov_params() @ ahead.T + theirs.scale * np.eye(4)
    assert_allclose(forecast.scale, joint, rtol=1e-8)


def test_least_squares_survives_regressors_in_awkward_units():
    y, X = wandering(40), regressors(40)
    awkward = pd.DataFrame({"a": 1e12 + 1e7 * X["a"], "b": 1e-9 * X["b"]})
    model = DynamicModel(
        trend=Trend(order=1, discount=1), regression=Regression(regressors=["a", "b"], discount=1)
    )
    expected = OLS(y, X.assign(one=1)).fit().params[["a", "b"]]
    last = fit(y, model, awkward).filtered().mean.iloc[-1]
    assert_allclose(last[["a", "b"]] * [1e7, 1e-9], expected, rtol=1e-8)
