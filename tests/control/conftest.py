import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rexlib import bundled
from rexlib.control import ControlSettings, policy_stage
from rexlib.kalman import Likelihood
from rexlib.model import load_model
from rexlib.model.amendments import Amendments, amended
from rexlib.model.assembly.assemble import assemble


@pytest.fixture(scope="session")
def bundled_settings():
    def read(name):
        return ControlSettings(
            **tomllib.loads(bundled.studies()[name].read_text("utf-8"))["control"]
        )

    return read


@pytest.fixture(scope="session")
def two_targets(bundled_settings):
    return bundled_settings("cerda-two-targets")


@pytest.fixture(scope="session")
def inertia():
    return load_model(Path(__file__).with_name("inertia.mod"))


@pytest.fixture(scope="session")
def on_inertia():
    """Settings for that model, with some keys replaced."""
    keys = {
        "instruments": ["r"],
        "drop": ["taylor"],
        "weights": {"pi": 1.0, "y": 0.5},
        "change_weights": {"r": 0.2},
    }
    return lambda **changes: ControlSettings(**keys | changes)


@pytest.fixture
def model_from(tmp_path):
    def load(text):
        (tmp_path / "model.mod").write_text(text)
        return load_model(tmp_path / "model.mod")

    return load


@pytest.fixture(scope="session")
def quarters():
    return pd.period_range("1990Q1", "1999Q4", freq="Q")


@pytest.fixture(scope="session")
def likelihood(inertia, quarters):
    data = np.random.default_rng(0).normal(size=(len(quarters), 2))
    observed = assemble(amended(inertia.specification, Amendments(observed=("y", "pi"))))
    return Likelihood(observed, data, ["kappa", "rho_u", "phi_pi", "sigma"])


@pytest.fixture(scope="session")
def draws():
    """Draw 7 breaks the Taylor principle."""
    values = np.random.default_rng(1).uniform([0.05, 0.2, 1.3, 0.2], [0.2, 0.8, 2.0, 0.4], (60, 4))
    values[7, 2] = 0.3
    return values


@pytest.fixture(scope="session")
def compared(on_inertia):
    bounds = {"rho_r": [0.0, 0.95], "phi_pi": [1.0, 6.0], "phi_y": [0.0, 3.0]}
    return on_inertia(horizon=12, simple_rule=bounds)


@pytest.fixture(scope="session")
def comparison(compared, likelihood, draws, quarters):
    return policy_stage(compared, likelihood, draws, quarters, 1)
