import tomllib
from pathlib import Path

import pytest

from rexlib import bundled
from rexlib.control import ControlSettings
from rexlib.model import load_model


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
