import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rexlib.errors import InputError
from rexlib.series import hamilton_cycle, hp_cycle, one_sided_hp_cycle
from rexlib.series.filters import detrend


def walk(count, seed=0):
    return 800 + np.random.default_rng(seed).normal(0.5, 1, count).cumsum()


@pytest.mark.parametrize("smoothing", [6.25, 1600, 400_000])
def test_hp_agrees_with_statsmodels(smoothing):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    assert_allclose(hp_cycle(walk(120), smoothing), hpfilter(walk(120), smoothing)[0], atol=1e-6)


@given(st.integers(6, 30), st.sets(st.integers(0, 5), max_size=3))
def test_hp_with_gaps_solves_its_least_squares_problem(count, gaps):
    x = walk(count, count)
    x[list(gaps)] = np.nan
    known = ~np.isnan(x)
    design = np.vstack([np.eye(count)[known], 40 * np.diff(np.eye(count), 2, axis=0)])
    trend = np.linalg.lstsq(design, np.concatenate([x[known], np.zeros(count - 2)]))[0]
    assert_allclose(hp_cycle(x), x - trend, atol=1e-7)


def test_one_sided_hp_is_the_kalman_filter_of_a_smooth_trend():
    x = walk(60)
    # The first two values fix the state (trend, previous trend) up to their own noise.
    state, variance = x[[1, 0]], np.eye(2)
    transition, expected = np.array([[2.0, -1], [1, 0]]), [0.0, 0.0]
    for value in x[2:]:
        state = transition @ state
        variance = transition @ variance @ transition.T + np.diag([1 / 1600, 0])
        gain = variance[0] / (variance[0, 0] + 1)
        state, variance = state + gain * (value - state[0]), variance - np.outer(gain, variance[0])
        expected.append(value - state[0])
    assert_allclose(one_sided_hp_cycle(x), expected, atol=1e-8)


def test_hamilton_is_the_residual_of_his_regression():
    from statsmodels.regression.linear_model import OLS

    x = pd.Series(walk(100))
    x[40] = np.nan
    lags = pd.concat({k: x.shift(k) for k in range(8, 12)}, axis=1).assign(constant=1)
    expected = OLS(x, lags, missing="drop").fit().resid.reindex(x.index)
    assert_allclose(hamilton_cycle(x), expected, atol=1e-8)


def test_detrending_counts_time_through_a_gap():
    x = 3 + 2.0 * np.arange(8)
    x[2:4] = np.nan
    assert_allclose(detrend(x), x - x, atol=1e-12)


@pytest.mark.parametrize("cycle", [hp_cycle, one_sided_hp_cycle, hamilton_cycle, detrend])
def test_too_few_values_are_refused(cycle):
    with pytest.raises(InputError, match="at least"):
        cycle([1.0, np.nan, 2.0])
