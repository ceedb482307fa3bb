import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

from rexlib.analysis import information
from rexlib.compiled.density import log_density_gradient
from rexlib.kalman import ShockScale
from rexlib.kalman.state_space import UnivariateFilter, used_columns
from tests.analysis.conftest import TRENDING
from tests.kalman import plain
from tests.kalman.models import MODELS, likelihood_of, model_of, simulate

TREND_AND_CYCLE = """
var level slope cycle prices output spending;
varexo e_level e_slope e_cycle;
parameters rho share mu; rho = 0.7; share = 0.6; mu = 2;
model(linear);
level = level(-1) + slope(-1) + e_level;
slope = slope(-1) + e_slope;
cycle = rho*cycle(-1) + e_cycle;
prices = prices(-1) + 0.1*cycle(+1);
output = level + cycle;
spending = mu + level + share*cycle;
end;
shocks;
var e_level; stderr 0.3; var e_slope; stderr 0.05; var e_cycle; stderr 0.8;
var spending; stderr 0.2; var output; stderr 0.1; corr output, spending = 0.3;
end;
estimated_params; rho, 0.6; share, 0.5; stderr e_level, 0.4; end;
varobs output spending;
"""


UNIT_ROOTS = {
    "fixed directions, one never seen": TREND_AND_CYCLE,
    "directions that turn": TRENDING,
    "cointegration that is estimated": """
        var x y z; varexo e v; parameters b pull; b = 2; pull = 0.5;
        model(linear); x = x(-1) + e; y = y(-1) + pull*(b*x(-1) - y(-1)) + v; z = y - y(-1); end;
        shocks; var e; stderr 1; var v; stderr 0.5; var x; stderr 0.2; end;
        estimated_params; b, 1.5; pull, 0.4; stderr e, 0.8; end; varobs x y;
    """,
    "a root that reaches 1": """
        var x y; varexo e v; parameters rho; rho = 0.5;
        model(linear); x = rho*x(-1) + e; y = y(-1) + 0.2*x + v; end;
        shocks; var e; stderr 1; var v; stderr 0.5; end;
        estimated_params; stderr e, 0.8; rho, 0.5; end; varobs x y;
    """,
}


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return {name: model_of(text, tmp_path_factory.mktemp("m")) for name, text in UNIT_ROOTS.items()}


@pytest.mark.parametrize("presample", [0, 1, 4])
@pytest.mark.parametrize(
    "gaps", [[], [np.s_[0], np.s_[1, 0]], [np.s_[:7, 0]]], ids=["full", "gaps", "late"]
)
@pytest.mark.parametrize("name", UNIT_ROOTS)
def test_value_and_gradient_match_the_dense_normal(models, name, gaps, presample):
    data = simulate(models[name], 36)
    for place in gaps:
        data[place] = np.nan
    scales = (ShockScale(models[name].shocks[0], (0, 1, 33), 3.0),) if presample == 1 else ()
    options = {"start": "diffuse", "presample": presample, "scales": scales}
    likelihood, theta = likelihood_of(models[name], data, **options)
    value, gradient = likelihood.gradient(theta)
    assert value == likelihood(theta)
    assert value == pytest.approx(plain.dense(likelihood, theta), rel=1e-9)
    assert_allclose(gradient, plain.differences(likelihood, theta), rtol=1e-6, atol=1e-5)
    assert likelihood._workspace().context.exchange.fixed_gain[0] >= 20 or "never" in name


def test_a_unit_root_that_the_calibration_lacks_is_found(models):
    model = models["a root that reaches 1"]
    likelihood, _ = likelihood_of(model, simulate(model, 30), start="diffuse")
    assert likelihood([0.8, 1.0]) == pytest.approx(plain.dense(likelihood, [0.8, 1.0]), rel=1e-9)


def test_seasonal_unit_roots_have_the_likelihood_of_annual_differences(tmp_path):
    model = model_of(
        "var x; varexo e; model(linear); x = x(-4) + e; end;"
        "shocks; var e; stderr 1; end; estimated_params; stderr e, 0.7; end; varobs x;",
        tmp_path,
    )
    x = simulate(model, 40)[:, 0]
    likelihood, theta = likelihood_of(model, x[:, None], start="diffuse", presample=4)
    value, gradient = likelihood.gradient(theta)
    assert value == pytest.approx(stats.norm.logpdf(x[4:] - x[:-4], scale=0.7).sum(), rel=1e-12)
    assert gradient[0] == pytest.approx(-36 / 0.7 + np.sum((x[4:] - x[:-4]) ** 2) / 0.7**3)


def test_correlated_errors_count_once_as_in_dynares_univariate_filter(tmp_path):
    """Dynare 5.3 gives this with kalman_algo=4. By default it counts them twice: -12.0799.

    It moves the errors into the state for its univariate diffuse filter, and then goes on with the
    multivariate one, which adds them again.
    """
    model = model_of(
        "var level cycle output spending; varexo e v; parameters rho; rho = 0.7; model(linear);"
        "level = level(-1) + e; cycle = rho*cycle(-1) + v;"
        "output = level + cycle; spending = level + 0.6*cycle; end;"
        "shocks; var e; stderr 0.3; var v; stderr 0.8; var spending; stderr 0.2;"
        "var output; stderr 0.1; corr output, spending = 0.3; end;"
        "estimated_params; rho, 0.6; end; varobs output spending;",
        tmp_path,
    )
    t = np.arange(12)
    data = np.column_stack([np.sin(t), 0.7 * np.sin(t) + 0.2 * np.cos(3 * t)]) + 0.1 * t[:, None]
    likelihood, theta = likelihood_of(model, data.round(3), start="diffuse")
    assert likelihood(theta) == pytest.approx(-10.5709, abs=5e-5)
    assert likelihood(theta) == pytest.approx(plain.dense(likelihood, theta), rel=1e-10)


@pytest.mark.parametrize("gaps", [[], [np.s_[0], np.s_[1, 0], np.s_[-1, 1]]], ids=["full", "gaps"])
def test_it_is_the_limit_of_a_very_wide_start(tmp_path, gaps):
    """Two of the three unit roots are seen, so the limit adds log κ for the pair."""
    model = model_of(TREND_AND_CYCLE, tmp_path)
    data = simulate(model, 50)
    for place in gaps:
        data[place] = np.nan
    likelihood, theta = likelihood_of(model, data, start="diffuse")
    solution = likelihood.solution(theta)
    linear, size = solution.linear, len(solution.transition)
    peer = MLEModel(data - linear.mean, size, k_posdef=len(linear.shocks), tolerance=0)
    peer["design"] = np.eye(size)[[linear.variables.index(name) for name in linear.observed]]
    peer["obs_cov"], peer["state_cov"] = linear.measurement_covariance, linear.shock_covariance
    peer["transition"], peer["selection"] = solution.transition, solution.impact
    finite, diffuse = plain.first_covariance(solution, "diffuse")
    kappa = 1e4
    peer.ssm.initialize_known(np.zeros(size), finite + kappa * diffuse)
    filtered = peer.ssm.filter()

    assert likelihood(theta) == pytest.approx(filtered.llf + np.log(kappa), abs=1e-4)
    assert_allclose(
        likelihood.filtered_state(theta)[0][:3], filtered.filtered_state[:3, -1], atol=1e-6
    )


def test_a_random_walk_has_the_likelihood_of_its_differences(tmp_path):
    model = model_of(
        "var x; varexo e; model(linear); x = x(-1) + e; end; shocks; var e; stderr 1; end;"
        "estimated_params; stderr e, 0.8; end; varobs x;",
        tmp_path,
    )
    data = simulate(model, 40)
    squares = np.sum(np.diff(data[:, 0]) ** 2)
    likelihood, theta = likelihood_of(model, data, start="diffuse", presample=1)
    gradient = np.zeros(1)
    value = log_density_gradient(likelihood.handle(), theta, gradient)
    assert value == pytest.approx(-39 / 2 * np.log(2 * np.pi * 0.64) - squares / (2 * 0.64))
    assert gradient[0] == pytest.approx(-39 / 0.8 + squares / 0.8**3, rel=1e-12)
    assert likelihood.exact_gradient


def test_without_unit_roots_it_is_the_stationary_start(tmp_path):
    model = model_of(MODELS["errors and a trend"], tmp_path)
    data = simulate(model, 40)
    likelihood, theta = likelihood_of(model, data, start="diffuse")
    assert likelihood(theta) == pytest.approx(plain.dense(likelihood, theta), rel=1e-10)


def test_a_repeated_unit_root_has_the_likelihood_of_second_differences(tmp_path):
    model = model_of(
        "var x; varexo e; model(linear); x = 2*x(-1) - x(-2) + e; end;"
        "shocks; var e; stderr 1; end; estimated_params; stderr e, 1; end; varobs x;",
        tmp_path,
    )
    data = simulate(model, 40)
    likelihood, theta = likelihood_of(model, data, start="diffuse", presample=2)
    assert likelihood(theta) == pytest.approx(stats.norm.logpdf(np.diff(data[:, 0], 2)).sum())


def test_the_diffuse_part_has_unit_scale_in_the_lagged_variables(tmp_path):
    """As in Dynare, so an observable that is twice the random walk costs log 2 at the start."""
    model = model_of(
        "var x q; varexo e; model(linear); x = x(-1) + e; q = 2*x; end;"
        "shocks; var e; stderr 1; end; estimated_params; stderr e, 1; end; varobs q;",
        tmp_path,
    )
    likelihood, theta = likelihood_of(model, [[3.0]], start="diffuse")
    assert likelihood(theta) == pytest.approx(-np.log(2 * np.pi) / 2 - np.log(2))


LOADING = """
var level slope cycle x y; varexo e u v; parameters b unit; b = 0.5; unit = 1;
model(linear);
level = level(-1) + slope(-1) + e; slope = slope(-1) + u; cycle = 0.6*cycle(-1) + v;
x = b*level + cycle; y = unit*(level + 0.3*cycle);
end;
shocks; var e; stderr 0.3; var u; stderr 0.1; var v; stderr 0.8; var x; stderr 0.2; end;
estimated_params; b, 0.5; stderr e, 0.4; end; varobs x y;
"""


@pytest.mark.parametrize(
    ("late", "loading"),
    [(0, 0), (0, 2e-5), (0, 4e-5), (0, 1e-3), (6, 0), (6, 1e-7), (6, 4e-6), (6, 1e-2)],
)
@pytest.mark.parametrize("presample", [0, 9])
def test_a_loading_on_a_trend_may_be_near_zero(tmp_path, late, loading, presample):
    """The diffuse variance of x is about the tolerance, and y shows the trend at once or late."""
    model = model_of(LOADING.replace("b = 0.5", f"b = {loading}"), tmp_path)
    data = simulate(model, 30) + 1000 * np.array([loading, 1])
    data[:late, 1] = np.nan
    likelihood, theta = likelihood_of(model, data, start="diffuse", presample=presample)
    theta[0] = loading
    value, gradient = likelihood.gradient(theta)
    assert value == pytest.approx(plain.dense(likelihood, theta), rel=1e-9)
    slopes = plain.differences(lambda x: plain.dense(likelihood, theta + x - 1), np.ones(2), 2e-5)
    assert_allclose(gradient, slopes, rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("loading", [3.3e-5, 1e-4, 1e-3])
def test_a_loading_just_above_the_tolerance_costs_digits_until_the_trend_is_seen(tmp_path, loading):
    """The limit that docs/methods.md states: x alone fixes the trend, with a huge variance."""
    model = model_of(LOADING, tmp_path)
    data = simulate(model_of(LOADING.replace("b = 0.5", f"b = {loading}"), tmp_path), 30)
    data[:2, 1] = np.nan
    likelihood, theta = likelihood_of(model, data, start="diffuse")
    theta[0] = loading
    assert likelihood(theta) == pytest.approx(
        plain.dense(likelihood, theta), abs=1e-14 / loading**2
    )


@pytest.mark.parametrize("unit", [1e3, 1e6, 1e9])
def test_rounding_in_large_units_is_not_taken_for_a_diffuse_variance(tmp_path, unit):
    text = TREND_AND_CYCLE.replace("var spending; stderr 0.2; var output; stderr 0.1;", "")
    text = text.replace("corr output, spending = 0.3;", "")
    model = model_of(text, tmp_path)
    usual, theta = likelihood_of(model, simulate(model, 30), start="diffuse")
    scaled = re.sub(r"(output|spending) = (.*);", rf"\1 = {unit}*(\2);", text)
    other = likelihood_of(model_of(scaled, tmp_path), unit * usual.data, start="diffuse")[0]
    value, gradient = other.gradient(theta)
    assert value + 60 * np.log(unit) == pytest.approx(usual(theta), rel=1e-10)
    assert_allclose(gradient, usual.gradient(theta)[1], rtol=1e-8)
    assert_allclose(information(other, theta), information(usual, theta), rtol=1e-7, atol=1e-9)
    solution = other.solution(theta)
    smoothers = UnivariateFilter(solution, other.options, used_columns(solution.transition))
    assert np.count_nonzero(smoothers.update(other.data)[1][..., 1]) == 2
