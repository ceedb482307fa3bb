import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from rexlib.dlm import DynamicModel, Monitor, Trend, fit
from tests.dlm.plain import amended, quarterly

LEVEL = DynamicModel(trend=Trend(order=1, discount=0.95))
CALM = quarterly(np.resize([1.0, -1, 0.5, -0.5, 0], 60))


def signals(y, model=LEVEL):
    return fit(y, model).monitor().query("signal")


def test_bayes_factors_are_ratios_of_predictive_densities(peru, thesis):
    fitted = fit(peru, thesis)
    table = fitted.monitor(Monitor(shift=2, inflation=3)).query("period == '1999Q1'")
    forecast = fit(peru[:-1], thesis).forecast(1)
    own = stats.t(forecast.degrees_of_freedom)
    z = (peru.iloc[-1] - forecast.location[0]) / forecast.spread[0]
    rivals = np.array([own.pdf(z - 2), own.pdf(z + 2), own.pdf(z / 3) / 3])
    assert list(table["alternative"]) == ["rise", "fall", "spread"]
    assert_allclose(table["log_bayes_factor"], np.log(own.pdf(z) / rivals))
    assert_allclose(fitted.one_step()["residual"].iloc[-1], stats.norm.ppf(own.cdf(z)))


def test_the_cumulative_factor_is_that_of_the_worst_recent_run(peru, thesis):
    table = fit(peru, thesis).monitor(Monitor(shift=0.5, threshold=1e-9))
    for _, rows in table.groupby("alternative"):
        factors = rows["log_bayes_factor"].to_numpy()
        runs = [np.cumsum(factors[t::-1]) for t in range(len(factors))]
        assert_allclose(rows["log_cumulative"], [run.min() for run in runs])
        assert list(rows["run"]) == [run.argmin() + 1 for run in runs]


def test_a_calm_series_gives_no_signal():
    assert signals(CALM[:40]).query("period > '1991'").empty


def test_an_outlier_signals_once_and_not_when_ignored():
    y = CALM + 8 * (CALM.index == "2000Q1")
    found = signals(y)
    assert set(found["period"]) == {"2000Q1"}
    assert set(found["alternative"]) == {"rise", "spread"}
    assert signals(y, amended(LEVEL, interventions=[{"period": "2000Q1", "ignore": True}])).empty


def test_a_break_is_signalled_and_a_restart_silences_it():
    y = CALM - 4 * (CALM.index >= "2000Q1")
    assert signals(y).query("alternative == 'fall'")["period"].iloc[0] == "2000Q1"
    restart = [{"period": "2000Q1", "restart": ["level"]}]
    assert signals(y, amended(LEVEL, interventions=restart)).empty
