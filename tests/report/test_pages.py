import numpy as np
import pandas as pd
import pytest

from rexlib.analysis import calibration_stage
from rexlib.inference import inference_stage
from rexlib.report import findings, render
from rexlib.study import Study

MODEL = r"""
var y (long_name='Año "#1" $x_y$'); varexo e;
parameters rho $\rho$ (long_name='Persistence') weight idle;
rho = 0.5; weight = 1; idle = 0;
model(linear); y = weight*(1 - rho) + rho*y(-1) + e; end;
shocks; var e; stderr 1; end;
estimated_params; @{priors} end;
varobs y;
"""
PRIORS = "rho, beta_pdf, 0.3, 0.1; weight, normal_pdf, 1, 1; idle, normal_pdf, 0, 1;"


@pytest.fixture(scope="module")
def estimate(tmp_path_factory):
    """The tables and manifest of an autoregression that is far more persistent than its prior."""
    folder = tmp_path_factory.mktemp("model")
    y = pd.Series(np.random.default_rng(0).normal(size=200)).ewm(alpha=0.15).mean() / 0.15
    (1 + y).rename("y").to_csv(folder / "rows.csv", index=False)

    def run(priors=PRIORS, **sampler):
        (folder / "ar.mod").write_text(
            MODEL.replace("@{priors}", priors) + "estimation(datafile='rows.csv');", "utf-8"
        )
        study = Study.load(folder / "ar.mod", overrides={"sampler": sampler} if sampler else {})
        result = inference_stage(study.posterior, study.sampler, 1)
        manifest = {**study.result.facts, **result.facts, "failures": list(result.failures)}
        return {**study.result.tables, **result.tables}, manifest | {"inputs": study.inputs.hashes}

    return run


@pytest.mark.parametrize(
    ("sampler", "language"), [("nuts", "en"), ("importance", "es"), ("smc", "en")]
)
def test_the_first_page_tells_what_the_tables_hold(estimate, read_pdf, sampler, language):
    tables, manifest = estimate(name=sampler)
    found, doubts = findings(tables, manifest, language=language)
    rho = tables["summary"].set_index("parameter").loc["rho"]
    assert all(f"{value:.3f}" in found[1] for value in (rho["mean"], rho.q05, rho.q95, 0.3))
    assert any("idle" in doubt for doubt in doubts)
    assert not any("ρ" in doubt or "weight:" in doubt for doubt in doubts)
    text = " ".join(read_pdf(render(tables, manifest, language=language)))
    assert 'Año "#1" $x_y$' in text
    assert {"en": "The sampler converged", "es": "El muestreo convergió"}[language] in text
    assert manifest["inputs"]["rows.csv"][:16] in text
    assert "nan" not in text.lower().split()


def test_a_run_that_has_not_converged_says_so_first(estimate, read_pdf):
    tables, manifest = estimate(name="rwmh", draws=40)
    english, spanish = (read_pdf(render(tables, manifest, language=own))[0] for own in ("en", "es"))
    assert english.index("This run has not converged") < english.index("What was found")
    assert "To keep rwmh, remove that number" in english
    assert "converged:" not in english
    assert "no ha convergido" in spanish


@pytest.mark.parametrize(
    ("priors", "caption"),
    [(PRIORS, "normal approximation"), ("rho, 0.4, 0, 0.5;", "Maximum likelihood")],
)
def test_point_estimates_are_not_passed_off_as_draws(estimate, read_pdf, priors, caption):
    pages = read_pdf(render(*estimate(priors, draws=0)))
    assert "No draws were made" in pages[0]
    assert ("on a bound" in pages[0]) == (caption == "Maximum likelihood")
    assert caption in " ".join(pages)
    assert ("Not estimated: weight" in " ".join(pages)) == (caption == "Maximum likelihood")
    assert "R-hat" not in " ".join(pages)


def test_a_calibrated_run_says_that_nothing_was_estimated(reference, read_pdf):
    study = Study.load(reference / "hansen.mod")
    result = calibration_stage(study.model, study.analysis)
    pages = read_pdf(render(result.tables, {**study.result.facts, **result.facts}))
    assert "Nothing was estimated" in pages[0]
    assert "δ 0.025 " in " ".join(pages)


def test_the_headline_evidence_is_the_renormalised_one(estimate):
    tables, manifest = estimate()
    tables["evidence"] = tables["evidence"].assign(renormalised=-12.34, renormalised_error=0.2)
    assert "for comparing models, is −12.3 ± 0.2 by" in " ".join(findings(tables, manifest)[0])


def test_rival_modes_divergences_and_discordant_evidence_are_doubts(estimate, read_pdf):
    tables, manifest = estimate(name="nuts")
    best = tables["mode"].assign(share=0.7)
    tables["mode"] = pd.concat([best, best.assign(rank=2, share=0.3, value=-best.value)])
    evidence = tables["evidence"]
    evidence.loc[evidence.method == "importance", "log_marginal_likelihood"] += 5
    manifest["estimation"] |= {"divergences": 99, "unsampled_ridge_share": 0.12}
    doubts = " ".join(findings(tables, manifest)[1])
    assert all(
        words in doubts for words in ("roughly 30%", "diverged (99)", "differ by", "about 12%")
    )
    assert "Mode 2" in " ".join(read_pdf(render(tables, manifest)))


def test_a_given_point_is_not_called_the_mode(estimate):
    tables, manifest = estimate(name="nuts", starts=0)
    gap = tables["posterior"].log_posterior.max() - tables["mode"].log_posterior.iloc[0]
    assert f"is not one: the draws reach {gap:.1f} higher" in " ".join(
        findings(tables, manifest)[1]
    )


def test_the_first_page_repeats_no_estimate_and_hides_no_unreliable_evidence(estimate, read_pdf):
    tables, manifest = estimate("rho, beta_pdf, 0.3, 0.1;", name="nuts")
    tables["evidence"]["reliable"] = False
    manifest["estimation"]["max_rhat"], manifest["warnings"] = 1.00696, ["Mind the gap."]
    found, doubts = findings(tables, manifest)
    assert "most precise" in found[0]
    assert " ".join(found).count("90% interval") == 1
    assert any("No estimate of the log marginal likelihood is reliable" in d for d in doubts)
    spanish = " ".join(read_pdf(render(tables, manifest, language="es")))
    assert "R-hat es 1.007" in spanish
    assert "[en inglés: Mind the gap.]" in spanish


def test_a_demeaned_series_has_mean_zero(read_pdf):
    data = pd.DataFrame({"period": ["1", "2", "3"], "gap": [0.1, 0.2, -0.3]})
    assert "gap gap 0 0.216" in " ".join(read_pdf(render({"data": data}, {})))
