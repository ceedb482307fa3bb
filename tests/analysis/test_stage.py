import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from rexlib.analysis import AnalysisSettings, analysis_stage, calibration_stage
from rexlib.analysis.bands import QUANTILES, mixture_bands, sample_bands
from rexlib.errors import InputError
from rexlib.kalman import FilterOptions
from rexlib.solve import autocovariances, impulse_responses
from tests.analysis.dense import Joint, solution_at

SETTINGS = AnalysisSettings(horizon=6, forecast=3, variance_horizons=(1, 4))


def analyse(case, draws=None, seed=0):
    index = pd.period_range("2000Q1", periods=len(case.likelihood.data), freq="Q")
    draws = case.theta[None] if draws is None else draws
    return analysis_stage(case.likelihood, draws, index, SETTINGS, seed)


def scattered(case, count=12):
    return case.theta * (1 + 0.01 * np.random.default_rng(0).normal(size=(count, len(case.theta))))


def wide(table, column, names):
    return table.pivot(index="period", columns="variable", values=column)[list(names)].to_numpy()


def test_the_decomposition_adds_up_to_the_data_and_the_smoothed_states(case):
    tables, model = analyse(case, scattered(case)).tables, case.likelihood.model
    parts = tables["historical_decomposition"]
    totals = parts.groupby(["variable", "period"], as_index=False).value.sum()
    seen = ~np.isnan(case.likelihood.data)
    found = wide(totals, "value", model.observed)
    np.testing.assert_allclose(found[seen], case.likelihood.data[seen], atol=1e-9)
    exact = parts[parts.source != "measurement_error"].groupby(["variable", "period"]).value.sum()
    states = tables["smoothed_states"].set_index(["variable", "period"])["mean"]
    np.testing.assert_allclose(exact[states.index], states, atol=1e-9)


def test_each_shocks_part_is_its_responses_summed(cases):
    case = cases["stationary"]
    tables = analyse(case).tables
    unit = impulse_responses(solution_at(case.likelihood, case.theta), 14, unit_shocks=True)
    shocks = tables["smoothed_shocks"].query("shock == 'ev'")["mean"]
    part = tables["historical_decomposition"].query("variable == 'y' and shock == 'ev'").value
    np.testing.assert_allclose(part, np.convolve(shocks, unit[1, :, 0])[:14], atol=1e-10)


def test_forecasts_match_the_dense_normal(case):
    forecasts, observed = analyse(case).tables["forecasts"], case.likelihood.model.observed
    joint = Joint(case.likelihood, case.theta, quarters=17)
    mean, variance = joint.given_data(joint.readings[-3:])
    mean, sd = joint.mean[-3:] + mean, np.sqrt(variance)
    assert forecasts.period.unique().tolist() == ["2003Q3", "2003Q4", "2004Q1"]
    np.testing.assert_allclose(wide(forecasts, "mean", observed), mean, atol=1e-8)
    np.testing.assert_allclose(wide(forecasts, "sd", observed), sd, atol=1e-8)
    np.testing.assert_allclose(
        wide(forecasts, "q05", observed), norm.ppf(0.05, mean, sd), atol=1e-8
    )


def test_fans_widen_by_the_spread_between_draws(cases):
    case = cases["stationary"]
    draws = np.stack([case.theta, 1.2 * case.theta])
    first, second, both = (
        analyse(case, d).tables["forecasts"] for d in (draws[:1], draws[1:], draws)
    )
    below = sum(norm.cdf(both.q84, one["mean"], one.sd) for one in (first, second)) / 2
    np.testing.assert_allclose(below, 0.84, atol=1e-9)


def test_response_bands_are_quantiles_over_the_draws(cases):
    case = cases["stationary"]
    draws = scattered(case)
    each = np.array([impulse_responses(solution_at(case.likelihood, d), 6)[2, :, 1] for d in draws])
    rows = (
        analyse(case, draws).tables["impulse_responses"].query("shock == 'er' and variable == 'p'")
    )
    np.testing.assert_allclose(
        rows[list(QUANTILES)].T, np.quantile(each, list(QUANTILES.values()), 0)
    )


def test_variance_shares_of_two_autoregressions(model_from):
    model = model_from(
        "var y a b; varexo ea eb; model(linear); y = a + b; a = 0.9*a(-1) + ea; b = eb; end;"
        "shocks; var ea = 1; var eb = 4; end;"
    )
    table = calibration_stage(model, SETTINGS).tables["variance_decomposition"]
    persistent = (1 - 0.81 ** np.array([1, 4, np.inf])) / 0.19
    found = table.query("variable == 'y' and shock == 'ea'")
    assert found.horizon.tolist() == [1, 4, np.inf]
    np.testing.assert_allclose(found["mean"], persistent / (persistent + 4))


def test_variance_shares_add_up_to_one(case):
    table = analyse(case, scattered(case, 3)).tables["variance_decomposition"]
    np.testing.assert_allclose(table.groupby(["variable", "horizon"])["mean"].sum(), 1)


def moments_of(result):
    return result.tables["moments"].set_index(["statistic", "variable", "other", "lag"])


def test_model_moments_include_measurement_error_and_difference_a_trend(cases):
    case = cases["stationary"]
    found = moments_of(analyse(case))
    gamma = autocovariances(solution_at(case.likelihood, case.theta), 3)
    gamma[0, :2, :2] += [[0.0625, -0.015], [-0.015, 0.0225]]
    y, variance_of_p = gamma[:, 0, 0], gamma[0, 1, 1]
    variance = 2 * (y[0] - y[1])
    expected = {
        ("mean", "p", "", 0): 2,
        ("mean", "y", "", 0): 0.05,
        ("sd", "p", "", 0): np.sqrt(variance_of_p),
        ("autocorrelation", "p", "", 3): gamma[3, 1, 1] / variance_of_p,
        ("sd", "y", "", 0): np.sqrt(variance),
        ("autocorrelation", "y", "", 1): (2 * y[1] - y[0] - y[2]) / variance,
        ("autocorrelation", "y", "", 2): (2 * y[2] - y[1] - y[3]) / variance,
        ("correlation", "y", "p", 0): (gamma[0, 0, 1] - gamma[1, 1, 0])
        / np.sqrt(variance * variance_of_p),
    }
    np.testing.assert_allclose(found["mean"][list(expected)], list(expected.values()))
    p = pd.Series(case.likelihood.data[:, 1])
    assert found.data["sd", "p", "", 0] == pytest.approx(p.std(ddof=0))
    assert found.data["mean", "y", "", 0] == pytest.approx(
        np.nanmean(np.diff(case.likelihood.data[:, 0]))
    )


def test_unit_roots_are_differenced_once_and_then_given_up(cases):
    found = moments_of(analyse(cases["diffuse"])).xs("sd").droplevel(["other", "lag"])
    assert found.differenced.to_dict() == {
        "a": True,
        "b": True,
        "trend": True,
        "drift": True,
        "cycle": False,
    }
    assert found["mean"][["a", "trend"]].isna().all()
    np.testing.assert_allclose(found["mean"][["drift", "cycle"]], [0.1, 0.7 / 0.8])


def test_the_range_of_sample_means_is_the_sampling_distribution(case_from):
    case = case_from(
        "var y; varexo e; model(linear); y = 3 + e; end; shocks; var e = 4; end; varobs y;",
        data=np.random.default_rng(0).normal(3, 2, (100, 1)),
    )
    row = moments_of(analyse(case)).loc["mean", "y", "", 0]
    # A 5% quantile of 500 draws has a standard error of 0.094 standard deviations, here 0.2.
    np.testing.assert_allclose(
        [row.sample_q05, row.sample_q95], norm.interval(0.9, 3, 0.2), atol=0.07
    )


def test_an_unrevealed_level_gets_no_band_and_no_forecast(case_from):
    case = case_from(
        "var p inflation; varexo e; model(linear); p = p(-1) + inflation;"
        "inflation = 0.5*inflation(-1) + e; end; shocks; var e = 1; end; varobs inflation;",
        FilterOptions(start="diffuse"),
    )
    tables = analyse(case).tables
    assert tables["smoothed_states"].groupby("variable").q05.count().to_dict() == {
        "p": 0,
        "inflation": 14,
    }
    assert set(tables["forecasts"].variable) == {"inflation"}


def test_failed_draws_are_counted_and_reported(cases):
    case = cases["stationary"]
    draws = scattered(case, 25)
    draws[0, 1] = 0.2
    few, many, every = (analyse(case, draws[:count]) for count in (25, 4, 1))
    assert (few.facts["analysis"]["draws"], few.facts["analysis"]["failed_draws"]) == (24, 1)
    assert "1 of 25 draws" in few.warnings[0]
    assert "indeterminate" in few.warnings[0]
    assert (few.failures, len(many.failures), len(every.failures), every.tables) == ((), 1, 1, {})


def test_results_depend_on_the_seed_alone(cases, monkeypatch):
    case, results = cases["wide"], []
    for threads in ("1", "3"):
        monkeypatch.setenv("REX_THREADS", threads)
        monkeypatch.setattr("rexlib.compiled.threads._FEWEST_VARIABLES", 0)
        results.append(pickle.loads(pickle.dumps(analyse(case, scattered(case, 20)))))
    for name, table in results[0].tables.items():
        pd.testing.assert_frame_equal(table, results[1].tables[name], check_exact=True)


def test_a_calibrated_model_needs_no_data(cases):
    result = calibration_stage(cases["implicit steady state"].likelihood.model, SETTINGS)
    assert set(result.tables) == {"impulse_responses", "variance_decomposition", "moments"}
    capital = (0.33 / (1 / 0.96 - 0.9)) ** (1 / 0.67)
    assert moments_of(result)["mean"]["mean", "k", "", 0] == pytest.approx(capital)


def test_a_model_without_shocks_says_so(model_from):
    model = model_from("var y; varexo e; model(linear); y = 0.5*y(-1) + e; end;")
    assert "No shock has a variance" in calibration_stage(model, SETTINGS).warnings[0]


def test_unknown_names_are_refused(cases):
    with pytest.raises(InputError, match="Did you mean 'gap'"):
        AnalysisSettings(variables=("gapp",)).check(cases["stationary"].likelihood.model)


@given(seed=st.integers(0, 10_000), count=st.integers(1, 30))
def test_sample_bands_are_numpys(seed, count):
    draws = np.random.default_rng(seed).normal(size=(count + 1, 3))
    draws[0, 0] = np.nan
    found = sample_bands(draws)
    np.testing.assert_allclose(found["mean"], np.nanmean(draws, axis=0))
    for name, level in QUANTILES.items():
        np.testing.assert_allclose(found[name], np.nanquantile(draws, level, axis=0))


@given(seed=st.integers(0, 10_000), count=st.integers(1, 30), apart=st.sampled_from([0, 1, 100]))
def test_mixture_quantiles_invert_the_distribution(seed, count, apart):
    rng = np.random.default_rng(seed)
    means, deviations = apart * rng.normal(size=(count, 4)), rng.lognormal(size=(count, 4))
    found = mixture_bands(means, deviations)
    for name, level in QUANTILES.items():
        below = norm.cdf(found[name], means, deviations).mean(axis=0)
        np.testing.assert_allclose(below, level, atol=1e-7)


def test_draws_and_periods_must_fit_the_likelihood(cases):
    case = cases["stationary"]
    with pytest.raises(InputError, match="kappa, phi"):
        analyse(case, case.theta[None, :3])
    with pytest.raises(InputError, match="3 periods"):
        analysis_stage(case.likelihood, case.theta, pd.RangeIndex(3), SETTINGS, 0)


def test_the_report_shows_what_is_observed_and_what_that_measures(model_from):
    idle = [f"x{i}" for i in range(15)]
    model = model_from(
        f"var z {' '.join(idle)} y growth; varexo e unused;"
        "model(linear); z = 0.5*z(-1) + e + unused;"
        + "".join(f"{name} = z;" for name in idle)
        + "y = z; growth = y - y(-1); end; shocks; var e = 1; end; varobs growth;"
    )
    facts = calibration_stage(model, SETTINGS).facts["analysis"]
    assert (facts["variables"], facts["shocks"]) == (["growth", "y", *idle[:10]], ["e"])
