"""With a unit root the steady state is not unique, and Newton's method chooses it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rexlib.analysis.filter_derivatives import filter_steps, innovations
from rexlib.analysis.system import differentiate_system
from tests.kalman import plain
from tests.kalman.models import likelihood_of, model_of, simulate

REST = """
shocks; var e; stderr 0.3; var v; stderr 0.5; end;
estimated_params; b, 1.5; mu, 0.9; pull, 0.3; stderr e, 0.2; end; varobs x y;
"""
DECLARED = "var x y z; varexo e v; parameters b mu pull; b = 2; mu = 0.5; pull = 0.5;"
MODELS = {
    "a fixed direction": "model(linear); x = x(-1) + e; y = mu + x + z; z = pull*z(-1) + b*v; end;",
    "a direction that turns": """model(linear);
        x = x(-1) + e; y = y(-1) + pull*(mu + b*x(-1) - y(-1)) + v; z = y - y(-1); end;""",
    "a curve": """model; x = x(-1) + e; log(y) = mu + b*x^2/4 + z; z = pull*z(-1) + v/y; end;
        initval; x = 1; y = 2; end;""",
    "equations that agree only at the root": """model; x = x(-1) + e + b*(exp(z - mu) - 1);
        log(y) = b*x^2/4 + z; z = pull*z(-1) + (1 - pull)*mu + v/y; end;
        initval; x = 1; y = 2; z = 0.5; end;""",
}


@pytest.mark.parametrize("start", ["wide", "diffuse"])
@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_follows_the_steady_state_that_is_chosen(tmp_path, name, start):
    model = model_of(DECLARED + MODELS[name] + REST, tmp_path)
    likelihood, theta = likelihood_of(model, simulate(model, 30) + 3, start=start)
    for point in (theta, model.values[[model.parameters.index(x) for x in likelihood.names]]):
        gradient = likelihood.gradient(point)[1]
        assert_allclose(gradient, plain.differences(likelihood, point), rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_the_information_rests_on_the_same_derivatives_as_the_gradient(tmp_path, name):
    model = model_of(DECLARED + MODELS[name] + REST, tmp_path)
    likelihood, theta = likelihood_of(model, simulate(model, 12) + 3, start="wide")
    system, score = differentiate_system(likelihood, theta), 0.0
    steps = filter_steps(system)
    for step, error, d_error in zip(steps, *innovations(system, steps), strict=True):
        precision = np.linalg.inv(step.variance)
        weighted = precision @ error
        score += np.tensordot(step.d_variance, np.outer(weighted, weighted) - precision) / 2
        score -= d_error @ weighted
    assert_allclose(score, likelihood.gradient(theta)[1], rtol=1e-9, atol=1e-9)


def test_a_linear_model_takes_the_one_nearest_to_the_calibrated(tmp_path):
    model = model_of(DECLARED + MODELS["a direction that turns"] + REST, tmp_path)
    likelihood, theta = likelihood_of(model, simulate(model, 30), start="wide")
    calibrated, normal = model.linearise().steady_state, np.array([-1.5, 1, 0])
    nearest = calibrated + normal * (0.9 - normal @ calibrated) / (normal @ normal)
    assert_allclose(likelihood.solution(theta).linear.steady_state, nearest, atol=1e-14)
