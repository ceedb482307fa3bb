import numpy as np
import pandas as pd
import pytest

AR1 = """
var y; varexo e; parameters rho mu;
rho = 0.5; mu = 1;
model(linear); y = mu*(1 - rho) + rho*y(-1) + e; end;
shocks; var e; stderr 0.8; end;
estimated_params; rho, 0.6, -0.99, 0.99, normal_pdf, 0.5, 0.2; end;
varobs y;
"""


@pytest.fixture
def series():
    """The 40 quarters of y in ar.csv."""
    noise = np.random.default_rng(0).normal(1.0, 0.9, 40)
    return pd.Series(
        noise, pd.period_range("1990Q1", periods=40, freq="Q", name="period"), name="y"
    )


@pytest.fixture
def folder(tmp_path, series):
    """A first-order autoregression in ar.mod, and its data."""
    (tmp_path / "ar.mod").write_text(AR1)
    series.to_csv(tmp_path / "ar.csv")
    return tmp_path


@pytest.fixture
def write(folder):
    """Writes a study of that model and data, with more keys in [model] and more tables."""

    def study(model="", data="", rest="", mod=""):
        (folder / "ar.mod").write_text(AR1 + mod)
        text = f'[model]\nfile = "ar.mod"\n{model}\n[data]\nfile = "ar.csv"\n{data}\n{rest}\n'
        (folder / "study.toml").write_text(text)
        return folder / "study.toml"

    return study


@pytest.fixture(scope="session")
def exact():
    """The log likelihood of the autoregression, from the density of the whole sample."""
    from scipy import linalg, stats

    def log_likelihood(y, rho=0.6, mu=1.0, sd=0.8, error=0.0):
        lags = sd**2 / (1 - rho**2) * rho ** np.arange(len(y))
        covariance = linalg.toeplitz(lags) + error**2 * np.eye(len(y))
        return stats.multivariate_normal(np.full(len(y), mu), covariance).logpdf(np.asarray(y))

    return log_likelihood
