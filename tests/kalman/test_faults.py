import math

import numpy as np
import pytest

from rexlib.errors import InputError
from rexlib.kalman import FilterOptions, Likelihood
from tests.kalman.models import KEYNESIAN, MODELS, likelihood_of, model_of, simulate


def message_at(model, **values):
    data = np.random.default_rng(0).normal(size=(30, len(model.observed)))
    likelihood = Likelihood(model, data, list(values))
    theta = list(values.values())
    value, gradient = likelihood.gradient(theta)
    assert value == -math.inf
    assert np.isnan(gradient).all()
    with pytest.raises(InputError) as error:
        likelihood.check(theta)
    assert "model.mod" in error.value.where
    assert error.value.mend
    return str(error.value)


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("more shocks", {"phi": 0.5}, "indeterminate"),
        ("more shocks", {"rho_d": 1.2}, "no stable solution"),
        ("more shocks", {"rho_u": 1.0}, "unit root"),
        ("more shocks", {"corr_e_d_e_u": 1.5}, "covariance matrix of the shocks"),
        (
            "as many shocks as observables",
            {"stderr_e_u": 0.0},
            "more observables (3) than shocks (2)",
        ),
        ("numerical steady state", {"beta": 1.2}, "steady state"),
    ],
)
def test_a_zero_likelihood_is_explained(tmp_path, name, values, words):
    assert words in message_at(model_of(MODELS[name], tmp_path), **values)


def test_an_observable_that_the_others_determine_is_named(tmp_path):
    model = model_of(KEYNESIAN % ("", "varobs growth y rate;"), tmp_path)
    assert "combination of growth and y exactly" in message_at(model, phi=1.5)


def test_bad_samples_and_vectors_are_refused(tmp_path):
    model = model_of(MODELS["more shocks"], tmp_path)
    data = simulate(model, 10)
    faults = {
        "shape": lambda: likelihood_of(model, data[:, :1]),
        "infinite in row 1": lambda: likelihood_of(model, data * [1, np.inf]),
        "no values for inflation": lambda: likelihood_of(model, data * [1, np.nan]),
        "presample of 10": lambda: likelihood_of(model, data, presample=10),
        "Did you mean 'kappa'": lambda: Likelihood(model, data, ["kapa"]),
        "a vector of 1 values": lambda: Likelihood(model, data, ["kappa"])([1.0, 2.0]),
        "Did you mean 'diffuse'": lambda: FilterOptions(start="difuse"),
    }
    for words, fault in faults.items():
        with pytest.raises(InputError, match=words):
            fault()
