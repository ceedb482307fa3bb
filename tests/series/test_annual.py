"""The manual's example of an annual series, against the joint normal density of its data."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

from rexlib import Study
from rexlib.errors import InputError
from rexlib.series import DataSettings, fetch_inputs, ingest
from tests.test_docs import ROOT

SUM = "i + i(-1) + i(-2) + i(-3)"
MODEL = f"""
var y i i_year; varexo e_y e_i; parameters rho; rho = 0.8;
model(linear); y = rho * y(-1) + e_y; i = 2 * y + e_i; i_year = {SUM}; end;
shocks; var e_y; stderr 1; var e_i; stderr 0.5; end;
varobs y i_year;
estimated_params; rho, beta_pdf, 0.8, 0.1; end;
"""
STUDY = """
model.file = "annual.mod"
data.file = "quarterly.csv"
data.series.i_year = { file = "annual.csv", name = "investment" }
"""


@pytest.mark.parametrize(("equation", "weight"), [(SUM, 1), (f"({SUM}) / 4", 0.25)])
def test_a_yearly_sum_or_mean_has_the_exact_likelihood(equation, weight, tmp_path):
    assert f"`x_year = {equation.replace('i', 'x')};`" in (ROOT / "docs/data.md").read_text("utf-8")
    (tmp_path / "annual.mod").write_text(MODEL.replace(SUM, equation))
    output = [0.3, 1.1, 0.4, -0.6, -1.5, -0.9, 0.2, 1.4, 2.0, 0.7, 1.2, -0.1]
    lines = [f"{2000 + t // 4}Q{t % 4 + 1},{value}" for t, value in enumerate(output)]
    (tmp_path / "quarterly.csv").write_text("\n".join(["period,y", *lines]))
    (tmp_path / "annual.csv").write_text("year,investment\n2000,3.1\n2001,-2.4\n2002,7.0\n")
    (tmp_path / "annual.toml").write_text(STUDY)
    y = toeplitz(0.7 ** np.arange(12)) / (1 - 0.7**2)
    years = weight * np.kron(np.eye(3), np.ones(4))
    loadings = np.vstack([np.eye(12), 2 * years])
    covariance = loadings @ y @ loadings.T
    covariance[12:, 12:] += 0.5**2 * years @ years.T
    exact = multivariate_normal(cov=covariance).logpdf([*output, 3.1, -2.4, 7.0])
    assert Study.load(tmp_path / "annual.toml").likelihood([0.7]) == pytest.approx(exact, abs=1e-8)


def test_annual_growth_is_a_difference_over_four_quarters(tmp_path):
    (tmp_path / "a.csv").write_text("year,x\n2000,1\n2001,3\n2002,7\n2003,8\n")
    settings = DataSettings(file="a.csv")
    raw = fetch_inputs(settings, tmp_path)
    sample = ingest(raw, settings, {"g": "diff(x, 4)"})
    growth = sample.frame["g"].dropna().rename(str).to_dict()
    assert growth == {"2001Q4": 2, "2002Q4": 4, "2003Q4": 1}
    assert sample.warnings[1:] == ("'g' is observed once a year, in Q4.",)
    with pytest.raises(InputError, match=r"diff\(x, 4\)"):
        ingest(raw, settings, {"g": "diff(x)"})
