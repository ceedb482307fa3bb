"""Joint forecasts, what is derived from them, and whether their intervals are honest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rexlib.dlm import DynamicModel, Regression, Seasonal, Trend, fit
from rexlib.dlm.automatic import forecast_series
from tests.dlm import plain
from tests.dlm.plain import amended, quarterly, wandering

SERIES = 1500


def simulate(noise_covariances, seed):
    """Observations [series, period] and levels, with V = 4 and these W / V."""
    rng, state, y, levels = np.random.default_rng(seed), np.array([500.0, 1, 3, -1, -4]), [], []
    for W in noise_covariances:
        state = state @ plain.G.T + rng.multivariate_normal(np.zeros(5), 4 * W, SERIES)
        y.append(state @ plain.F + rng.normal(0, 2, SERIES))
        levels.append(state[:, 0])
    return np.transpose(y), np.transpose(levels)


def assert_nominal(z, degrees):
    """Each column's 50%, 80% and 95% intervals cover within four standard errors."""
    for rate in (0.5, 0.8, 0.95):
        covered = np.mean(np.abs(z) <= stats.t.ppf((1 + rate) / 2, degrees), axis=0)
        assert_allclose(covered, rate, atol=4 * np.sqrt(rate * (1 - rate) / SERIES))


def standardised_errors(fitted, actual):
    """Of each of four quarters, and of their total."""
    forecast = fitted.forecast(4)
    error = actual - forecast.location
    return [*error / forecast.spread, error.sum() / np.sqrt(forecast.scale.sum())]


def test_intervals_cover_at_their_nominal_rate_when_w_is_given():
    W = np.diag([0.5, 0.05, 0.2, 0, 0])
    model = DynamicModel(
        trend=Trend(variance_ratio=W[:2, :2]), seasonal=Seasonal(variance_ratio=W[2:, 2:])
    )
    z = []
    for y, level in zip(*simulate([W] * 16, seed=1), strict=True):
        fitted = fit(pd.Series(y[:12]), model)
        smoothed = fitted.smoothed()
        first = (level[0] - smoothed.mean.iat[0, 0]) / np.sqrt(smoothed.scale[0, 0, 0])
        z.append([*standardised_errors(fitted, y[12:]), first])
    assert fitted.forecast(1).degrees_of_freedom == 7
    assert_nominal(z, 7)


def test_intervals_cover_at_their_nominal_rate_under_discounting():
    values = np.append(wandering(20), [np.nan] * 4)
    start = plain.least_squares_start(values[:6])
    steps = plain.discount_filter(values[6:], *start, (0.8, 0.9, 1))[1:]
    noise = [np.zeros((5, 5))] * 6 + [step.W / step.S_before for step in steps]
    model = DynamicModel(trend=Trend(discount=0.8), seasonal=Seasonal(discount=0.9))
    paths = simulate(noise, seed=2)[0]
    assert_nominal([standardised_errors(fit(pd.Series(y[:20]), model), y[20:]) for y in paths], 15)


def test_draws_have_the_joint_covariance(peru, thesis):
    forecast = fit(peru, thesis).forecast(4)
    assert_allclose(np.cov(forecast.draws(400_000).T), forecast.covariance, atol=15)
    assert forecast.draws(5, seed=1).shape == (5, 4)


def test_annual_totals_and_growth_match_their_exact_distributions(peru, peru_in_full, thesis):
    forecast = fit(peru, thesis).forecast(8)
    table = forecast.annual(0.9, actual=peru_in_full).set_index(["year", "quantity"])
    assert list(table.index.unique("year")) == [1999, 2000]
    in_1999, in_2000 = np.repeat([1, 0], [3, 5]), np.repeat([0, 1, 0], [3, 4, 1])

    def below(weights, limit):
        centre, spread = weights @ forecast.location, np.sqrt(weights @ forecast.scale @ weights)
        return stats.t.cdf(limit, forecast.degrees_of_freedom, centre, spread)

    known, ends = peru.iloc[-1], ["lower", "median", "upper"]
    totals = [below(in_1999, total - known) for total in table.loc[(1999, "total"), ends]]
    assert_allclose(totals, [0.05, 0.5, 0.95], rtol=1e-9)
    ratios = 1 + table.loc[(2000, "growth"), ends] / 100
    rates = [below(in_2000 - ratio * in_1999, ratio * known) for ratio in ratios]
    assert_allclose(rates, [0.05, 0.5, 0.95], rtol=1e-9)
    years = peru_in_full.groupby(peru_in_full.index.year).sum()
    assert_allclose(table.loc[1999, "actual"], [years[1999], 100 * years.pct_change()[1999]])
    assert table.loc[2000, "actual"].isna().all()


@pytest.mark.parametrize("log", [False, True])
def test_years_and_growth_rates_match_a_simulation(peru, thesis, log):
    forecast = fit(peru, amended(thesis, log=log)).forecast(7)
    joint = stats.multivariate_t(forecast.location, forecast.scale, forecast.degrees_of_freedom)
    y = joint.rvs(200_000, random_state=1)
    y = np.exp(y) if log else y
    first, second = peru.iloc[-1] + y[:, :3].sum(axis=1), y[:, 3:].sum(axis=1)
    annual, growth = forecast.annual(), forecast.growth().set_index(["period", "quantity"])
    for row, values in [
        (annual.iloc[2], second),
        (annual.iloc[3], 100 * (second / first - 1)),
        (growth.loc["1999Q3", "on_period"], 100 * (y[:, 1] / y[:, 0] - 1)),
        (growth.loc["2000Q1", "on_year"], 100 * (y[:, 3] / peru.iloc[-1] - 1)),
    ]:
        below = [np.mean(values < row[end]) for end in ("lower", "median", "upper")]
        assert_allclose(below, [0.025, 0.5, 0.975], atol=0.004)


def test_a_year_with_a_gap_has_no_total(peru, thesis):
    peru.iloc[-1] = np.nan
    table = fit(peru, thesis).forecast(7).annual(average=True)
    assert table[["year", "quantity"]].to_numpy().tolist() == [[2000, "average"]]


def test_logs_come_back_as_levels(peru, thesis):
    forecast = fit(peru, amended(thesis, log=True)).forecast(5)
    of_logs = fit(np.log(peru), thesis).forecast(5)
    columns = ["mean", "lower", "upper"]
    assert_allclose(forecast.table()[columns], np.exp(of_logs.table()[columns]))
    change = np.array([-1, 0, 0, 0, 1])
    spread = np.sqrt(change @ of_logs.scale @ change)
    exact = stats.t.interval(0.95, of_logs.degrees_of_freedom, change @ of_logs.location, spread)
    last = forecast.growth().query("quantity == 'on_year'").iloc[-1]
    assert_allclose([last["lower"], last["upper"]], 100 * np.expm1(exact))
    assert_allclose(forecast.score([700] * 5), of_logs.score(np.log([700] * 5)))


def test_a_series_that_changes_sign_has_no_growth_rates(peru, thesis):
    forecast = fit(peru - 600, thesis).forecast(4)
    assert forecast.growth().empty
    assert list(forecast.annual()["quantity"]) == ["total"]


def test_months_add_up_to_years():
    y = wandering(40).set_axis(pd.period_range("2001-01", periods=40, freq="M"))
    forecast = fit(y, DynamicModel(trend=Trend(), seasonal=Seasonal(period=12))).forecast(9)
    total = forecast.annual().iloc[0]
    assert total["year"] == 2004
    assert_allclose(total["median"], y[-4:].sum() + forecast.location[:8].sum())


def test_future_regressors_come_before_the_datas(peru, thesis):
    X = pd.DataFrame({"x": quarterly(np.sin(np.arange(39.0) ** 2))})
    from_data = fit(peru, amended(thesis, regression=Regression(regressors=["x"])), X)
    higher = Regression(regressors=["x"], future={"x": list(X["x"][-2:].add([1, 3]))})
    given = fit(peru, amended(thesis, regression=higher), X)
    effect = given.forecast(2).location - from_data.forecast(2).location
    assert_allclose(effect, np.array([1, 3]) * given.filtered().mean["x"].iloc[-1])


@pytest.mark.parametrize(
    ("pattern", "tolerance"), [(np.zeros(4), 0.5), (np.array([6.0, -2, -8, 4]), 1.0)]
)
@pytest.mark.parametrize("slope", [0, 1])
def test_the_automatic_forecast_finds_growth_and_seasons(pattern, tolerance, slope):
    truth = slope * np.arange(84) + np.resize(pattern, 84)
    y = quarterly(truth[:80] + np.random.default_rng(3).normal(0, 0.5, 80))
    assert_allclose(forecast_series(y, 4).location, truth[80:], atol=tolerance)
