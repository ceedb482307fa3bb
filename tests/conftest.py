import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"
# No test may reach a live service: those that download point these at a server of their own.
for service in ("FRED", "FRED_API", "BCRP", "DBNOMICS"):
    os.environ[f"REX_{service}_URL"] = "none:"

settings.register_profile(
    "rex",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("rex")


@pytest.fixture(scope="session")
def reference():
    """The folder of small inputs whose answers are known."""
    return Path(__file__).parent / "reference"
