"""Estimation through the real likelihood, from .mod files."""

import math

import numpy as np
import pytest
from scipy import io, signal, stats
from statsmodels.tsa.arima.model import ARIMA

from rexlib import Study
from rexlib.inference import SamplerSettings, find_mode, inference_stage, sample
from rexlib.inference.maximise import Maximum
from rexlib.inference.search import Search
from rexlib.inference.settings import settings_from_estimation
from rexlib.inference.stage import inference_result

MODEL = """
var y; varexo e; parameters rho;
rho = 0.5;
model(linear); y = rho*y(-1) + e; end;
shocks; var e; stderr 1; end;
estimated_params; {lines} end;
varobs y;
estimation(datafile='y.csv'{options});
"""
PRIORS = "rho, normal_pdf, 0.8, 0.3; stderr e, inv_gamma2_pdf, 1, 0.5;"
Y = signal.lfilter([1], [1, -0.85], np.random.default_rng(3).standard_normal(40))


def estimate(folder, lines, options=""):
    np.savetxt(folder / "y.csv", Y, header="y", comments="")
    (folder / "ar.mod").write_text(MODEL.format(lines=lines, options=options))
    study = Study.load(folder / "ar.mod")
    return inference_stage(study.posterior, settings_from_estimation(study.model.estimation), 1)


def column(result, table, name):
    return result.tables[table].set_index("parameter")[name][["rho", "stderr_e"]].to_numpy()


def test_an_autoregression_matches_quadrature(tmp_path):
    """A quarter of the prior is explosive, so the two conventions for the evidence differ."""
    rho, sd = np.arange(-0.999, 1, 0.002)[:, None], np.arange(0.402, 2.5, 0.004)[None, :]
    errors = (1 - rho**2) * Y[0] ** 2 + ((Y[1:] - rho * Y[:-1]) ** 2).sum(axis=1, keepdims=True)
    likelihood = np.sqrt(1 - rho**2) * np.exp(-errors / (2 * sd**2)) / (2 * np.pi * sd**2) ** 20
    mass = likelihood * stats.norm.pdf(rho, 0.8, 0.3) * stats.invgamma.pdf(sd, 6, scale=5) * 8e-6
    means = [(mass * x).sum() / mass.sum() for x in (rho, sd)]

    result = estimate(tmp_path, PRIORS)
    errors = column(result, "summary", "mcse_mean")
    assert (abs(column(result, "summary", "mean") - means) < 4 * errors).all()
    found = result.tables["evidence"].set_index("method").loc["importance"]
    solvable = stats.norm.cdf(1, 0.8, 0.3)
    expected = math.log(mass.sum())
    assert found["log_marginal_likelihood"] == pytest.approx(expected, abs=4 * found["error"])
    assert found["renormalised"] == pytest.approx(
        expected - math.log(solvable), abs=4 * found["renormalised_error"]
    )


def test_maximum_likelihood_is_statsmodels(tmp_path):
    reference = ARIMA(Y, order=(1, 0, 0), trend="n").fit(cov_type="approx")
    result = estimate(tmp_path, "rho, 0.1, -1, 1; stderr e, 3, 0, 10;")
    rho, sd = column(result, "mode", "value")
    assert [rho, sd**2] == pytest.approx(reference.params, rel=1e-3)
    assert result.facts["estimation"]["log_likelihood_mode"] == pytest.approx(reference.llf)
    assert column(result, "mode", "sd") * [1, 2 * sd] == pytest.approx(reference.bse, rel=1e-2)


def test_a_mode_file_is_the_mode_when_none_is_computed(tmp_path):
    io.savemat(tmp_path / "saved.mat", {"xparam1": [[1.6], [0.7]], "hh": np.diag([25.0, 100.0])})
    result = estimate(tmp_path, PRIORS, ", mode_file=saved, mode_compute=0, mh_replic=0")
    assert column(result, "mode", "value").tolist() == [0.7, 1.6]
    assert column(result, "mode", "sd") == pytest.approx([0.1, 0.2])
    laplace = result.facts["estimation"]["log_posterior_mode"] + math.log(2 * math.pi * 0.1 * 0.2)
    assert result.facts["log_marginal_likelihood"] == {"laplace": pytest.approx(laplace)}
    assert "are not one" in result.warnings[0]


def test_the_files_chains_are_run_as_written(tmp_path):
    result = estimate(tmp_path, PRIORS, ", mh_replic=500, mh_nblocks=3, mh_drop=0.2, mh_jscale=1")
    assert result.tables["posterior"].groupby("chain").size().tolist() == [400] * 3
    assert result.facts["estimation"]["sampler"] == "rwmh"


@pytest.fixture(scope="module")
def hansen(reference):
    """The posterior, and its modes with seed 1."""
    posterior = Study.load(reference / "hansen.toml").posterior
    return posterior, find_mode(posterior, SamplerSettings(), 1)


def test_hansens_chains_agree_but_fail_for_the_ridges_that_they_leave_out(hansen):
    settings = SamplerSettings(name="importance")
    result = inference_result(*hansen, sample(*hansen, settings, 1), settings, 1)
    assert result.facts["estimation"]["stopped"] == "omission"
    assert "leave out mass" in result.failures[0]
    assert not result.tables["evidence"]["reliable"].any()
    assert result.facts["estimation"]["unsampled_ridge_share"] > 0.1
    share = f"about {result.facts['estimation']['unsampled_ridge_share']:.0%} of the mass"
    assert any("second ridge, near sigma2" in text and share in text for text in result.warnings)
    evidence = result.tables["evidence"].set_index("method").drop("laplace")
    gap = np.ptp(evidence["log_marginal_likelihood"])
    assert gap < 4 * np.linalg.norm(evidence["error"])


def test_hansens_thin_ridges_are_found_and_counted_once_whatever_the_seed(hansen):
    """With seed 2, the first 150 climbs reach just one of the two, once."""
    posterior, usual = hansen
    first, second = (
        sorted(ridge.share for ridge in modes.ridges)[-2:]
        for modes in (find_mode(posterior, SamplerSettings(), 2), usual)
    )
    assert min(first) > 0.1
    assert first == pytest.approx(second, abs=0.02)


@pytest.mark.parametrize("offset", [-2e-6, 2e-6])
def test_a_thin_ridges_share_does_not_depend_on_where_a_climb_stalled(hansen, offset):
    posterior, usual = hansen
    search = Search(posterior, np.random.default_rng(0))
    ends = [search.free.to_unbounded(usual.best.theta)]
    ends = [search.ascend(ends[0], None, lambda *_: False).point]
    ends += [ridge.point + offset * np.eye(6)[0] for ridge in usual.ridges]
    found = search.modes([Maximum(z, search.free.value(z), True) for z in ends], None)
    shares = [sorted(ridge.share for ridge in modes.ridges) for modes in (found, usual)]
    assert shares[0] == pytest.approx(shares[1], abs=0.01)


def test_a_ridge_that_leads_up_to_the_mode_is_not_counted_beside_it(hansen, monkeypatch):
    posterior, usual = hansen
    search = Search(posterior, np.random.default_rng(0))
    top = search.ascend(search.free.to_unbounded(usual.best.theta), None, lambda *_: False)
    stalled = Maximum(usual.ridges[0].point, search.free.value(usual.ridges[0].point), True)
    monkeypatch.setattr(search, "_at_top", lambda *_: search._basin(top, 1, None))
    found = search.modes([top, stalled], None)
    assert not found.ridges and found.best.starts == 2


def test_the_two_modes_of_a_moving_average_are_equally_high(tmp_path):
    """(θ, σ) and (1/θ, θσ) give the same likelihood."""
    errors = np.random.default_rng(5).standard_normal(61)
    np.savetxt(tmp_path / "y.csv", errors[1:] + errors[:-1] / 2, header="y", comments="")
    lines = "rho, 0.4, 0, 5, uniform_pdf, , , 0, 5; stderr e, 1, 0.05, 3, uniform_pdf, , , 0.05, 3;"
    text = MODEL.replace("rho*y(-1)", "rho*e(-1)").format(lines=lines, options="")
    (tmp_path / "ma.mod").write_text(text)
    result = inference_stage(Study.load(tmp_path / "ma.mod").posterior, SamplerSettings(), 1)
    modes = result.tables["mode"].pivot(index="rank", columns="parameter", values="value")
    (theta, sd), other = modes[["rho", "stderr_e"]].to_numpy()
    assert other == pytest.approx([1 / theta, theta * sd], rel=1e-3)
    assert len(result.warnings) == 1
    assert "the nearest 0.00 lower" in result.warnings[0]
