"""A study small enough to estimate in a blink, with a stage of every kind."""

import numpy as np
import pandas as pd

MODEL = """
var y r; varexo e; parameters rho mu phi;
rho = 0.5; mu = 1; phi = 0.5;
model(linear);
  y = mu*(1 - rho) + rho*y(-1) - 0.2*r(-1) + e;
  [name = 'rule'] r = phi*(y - mu);
end;
shocks; var e; stderr 0.8; end;
estimated_params;
  rho, 0.5, -0.8, 0.99, normal_pdf, 0.5, 0.2;
  stderr e, 0.8, inv_gamma_pdf, 0.8, 0.4;
end;
varobs y;
"""

STUDY = """
seed = 1

[model]
file = "tiny.mod"

[data]
file = "tiny.csv"

[sampler]
name = "rwmh"
starts = 2

[analysis]
draws = 20
horizon = 4
forecast = 2
lags = 1
variance_horizons = [1]
"""

CONTROL = """
[control]
instruments = ["r"]
drop = ["rule"]
weights = { y = 1.0, r = 0.5 }
horizon = 4
rules = ["cerda"]
draws = 200
frontier = []
"""


def series(quarters=60):
    """A path of the model's y, whose first values do not depend on its length."""
    y = np.ones(quarters)
    for t, shock in enumerate(np.random.default_rng(5).normal(0, 0.8, quarters)):
        y[t] = 0.6 + 0.4 * y[t - 1] + shock
    index = pd.period_range("1990Q1", periods=quarters, freq="Q", name="period")
    return pd.Series(y.round(4), index, name="y")


def write(folder, more="", data=None, name="tiny"):
    """Put the model, the data and the study in a folder, and give the study's path."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "tiny.mod").write_text(MODEL)
    (series() if data is None else data).to_csv(folder / "tiny.csv")
    (folder / f"{name}.toml").write_text(STUDY + more, encoding="utf-8")
    return folder / f"{name}.toml"
