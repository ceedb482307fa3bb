import pickle
import shutil

import numpy as np
import pytest
from scipy import io, stats

import rexlib
from rexlib import bundled
from rexlib.errors import InputError
from rexlib.study import Study, StudyInputs


def at_start(study):
    return study.posterior.log_likelihood(study.posterior.initial)


def test_the_reference_studies_load_as_they_are(reference):
    hansen = rexlib.Study.load(reference / "hansen.toml")
    assert hansen.posterior.names == ("beta", "eta", "delta", "rho", "psi", "sigma2")
    assert np.isfinite(hansen.posterior.log_posterior(hansen.posterior.initial))
    peru = Study.load(reference / "peru.toml")
    assert (peru.settings.data.end, len(peru.series), peru.estimates) == ("1999Q1", 41, False)
    targets = Study.load(reference / "two_targets.toml")
    assert targets.control.horizon == 39
    with pytest.raises(InputError, match="estimates nothing"):
        _ = targets.posterior


@pytest.mark.parametrize("name", [name for name in bundled.studies() if "live" not in name])
def test_bundled_studies_load_by_name(name):
    assert Study.load(name).name == name


def test_the_model_table_changes_the_likelihood_and_the_prior(write, series, exact):
    assert at_start(Study.load(write())) == pytest.approx(exact(series))
    study = Study.load(
        write(
            "calibrate = { rho = 0.2, stderr_e = 0.5 }\nmeasurement_error.y = 0.3\n"
            'priors.mu = { family = "gamma", mean = 2, sd = 1 }'
        )
    )
    assert study.posterior.names == ("mu",)
    assert at_start(study) == pytest.approx(exact(series, rho=0.2, mu=2, sd=0.5, error=0.3))
    assert study.posterior.log_prior([1.5]) == pytest.approx(stats.gamma(4, scale=0.5).logpdf(1.5))


def test_a_prior_without_a_family_amends_the_files(write):
    posterior = Study.load(write("priors.rho = { sd = 0.1 }")).posterior
    assert posterior.initial == [0.6]
    assert posterior.log_prior([0.4]) == pytest.approx(stats.norm(0.5, 0.1).logpdf(0.4))
    narrow = Study.load(write('priors.rho = { family = "uniform", lower = 0, upper = 0.4 }'))
    assert narrow.posterior.initial == pytest.approx([0.2])


COMMAND = (
    "estimation(datafile='ar.csv', first_obs=5, nobs=20, presample=2, mh_replic=700, mh_nblocks=3);"
)


def test_an_estimation_command_is_a_study(write, folder, series, exact):
    write(mod=COMMAND)
    study = Study.load(folder / "ar.mod")
    assert at_start(study) == pytest.approx(exact(series[4:24]) - exact(series[4:6]))
    assert (study.sampler.name, study.sampler.chains) == ("rwmh", 3)
    other = Study.load(folder / "ar.mod", sampler="smc")
    assert (other.sampler.name, other.sampler.draws) == ("smc", None)
    assert any("chains = 3" in note for note in other.notes)


def test_the_commands_options_hold_unless_the_study_sets_its_own(write, series, exact):
    kept = Study.load(write(mod=COMMAND))
    assert at_start(kept) == pytest.approx(exact(series[4:24]) - exact(series[4:6]))
    assert any("1991Q1 to 1995Q4" in warning for warning in kept.warnings)
    window = 'start = "1990Q1"\nend = "1998Q4"'
    own = Study.load(write("presample = 0", window, "[sampler]\nchains = 2\nscale = 0.5", COMMAND))
    assert at_start(own) == pytest.approx(exact(series[:36]))
    assert (own.sampler.name, own.sampler.chains, own.sampler.scale) == ("rwmh", 2, 0.5)


def test_the_commands_prior_trunc_is_honoured(write):
    posterior = Study.load(write(mod="estimation(prior_trunc=0.05);")).posterior
    assert posterior.upper == pytest.approx([stats.norm(0.5, 0.2).ppf(0.95)])


def test_a_models_own_datafile_can_be_windowed(write, folder, series, exact):
    write(mod="estimation(datafile='ar.csv', nobs=10);")
    study = Study.load(folder / "ar.mod", overrides={"data": {"start": "1991Q1", "end": "1997Q4"}})
    assert at_start(study) == pytest.approx(exact(series[4:32]))


def test_logs_are_taken_of_the_data_of_a_loglinear_model(write, folder, series, exact):
    """With a steady state of 1, the model in logs is the model in levels less 1."""
    np.exp(series).to_csv(folder / "ar.csv")
    command = "estimation(datafile='ar.csv', loglinear);"
    for source in (write(mod=command), folder / "ar.mod"):
        assert at_start(Study.load(source)) == pytest.approx(exact(series, mu=0))
    logged = write("logdata = true", rest='[observables]\ny = "log(y)"', mod=command)
    assert at_start(Study.load(logged)) == pytest.approx(exact(series, mu=0))


def test_undated_data_and_a_mode_file(write, folder, series, exact):
    io.savemat(folder / "rows.mat", {"y": series.to_numpy()})
    io.savemat(
        folder / "peak.mat", {"xparam1": [0.25], "parameter_names": np.array(["rho"], object)}
    )
    write(
        mod="estimation(datafile=rows, mode_file=peak, mode_compute=0, prefilter=1, mh_replic=0);"
    )
    study = Study.load(folder / "ar.mod")
    assert at_start(study) == pytest.approx(exact(series - series.mean(), rho=0.25, mu=0))
    assert list(study.result.tables["data"].period[:2]) == ["1", "2"]
    assert at_start(Study.from_inputs(study.inputs)) == at_start(study)


def test_a_model_without_an_estimation_command_is_calibrated(folder):
    study = Study.load(folder / "ar.mod", sampler="smc")
    assert (study.estimates, study.data, study.likelihood) == (False, None, None)
    assert study.analysis is not None
    assert "--sampler has no effect, as nothing is estimated." in study.warnings


def test_variants_build_on_each_other(write, series, exact):
    variants = """
[variants.mean]
label = { en = "Free mean", es = "Media libre" }
model.priors.mu = { family = "normal", mean = 0.7, sd = 1 }
[variants.fixed]
like = "mean"
model.calibrate.rho = 0.1
sampler.name = "importance"
"""
    study = Study.load(write("calibrate.mu = 3", rest=variants), sampler="rwmh")
    mean, fixed = study.variants.values()
    assert (mean.label, mean.posterior.names) == ("Free mean", ("rho", "mu"))
    assert (fixed.label, fixed.calibrated) == ("fixed", {"rho": 0.1})
    assert [own.sampler.name for own in (study, mean, fixed)] == ["rwmh", "rwmh", "importance"]
    assert at_start(fixed) == pytest.approx(exact(series, rho=0.1, mu=0.7))
    assert at_start(Study.from_inputs(fixed.inputs)) == at_start(fixed)


def test_inputs_are_enough_wherever_the_files_were(folder, series, exact, tmp_path_factory):
    """Absolute and upward paths, includes, and two files of one name."""
    for name in ("studies", "parts", "more"):
        (folder / name).mkdir()
    (folder / "parts" / "ar.mod").write_text("mu = @{level};")
    (folder / "more" / "ar.mod").write_text(
        f'@#include "../ar.mod"\n@#include "{folder / "parts" / "ar.mod"}"\n'
    )
    path = folder / "studies" / "my study.toml"
    path.write_text(f"[model]\nfile = '../more/ar.mod'\n[data]\nfile = '{folder / 'ar.csv'}'")
    study = Study.load(path, defines={"level": "1.5"}, overrides={"data.end": "1997Q2", "seed": 7})
    stored = tmp_path_factory.mktemp("inputs")
    for name, content in study.inputs.files.items():
        (stored / name).write_bytes(content)
    sent = pickle.dumps(study)
    shutil.rmtree(folder)

    again = Study.from_inputs(StudyInputs.read(stored))
    assert (again.name, again.seed, again.inputs.hashes) == ("my study", 7, study.inputs.hashes)
    for restored in (again, pickle.loads(sent)):
        assert at_start(restored) == pytest.approx(exact(series[:30], mu=1.5))
    shorter = again.with_overrides({"data.end": "1994Q4"})
    assert at_start(shorter) == pytest.approx(exact(series[:20], mu=1.5))
    with pytest.raises(InputError, match="not among the stored inputs"):
        again.with_overrides({"data.file": "other.csv"})


def test_the_fingerprint_follows_the_content_and_not_the_place(
    write, folder, series, tmp_path_factory
):
    first = Study.load(write()).inputs.fingerprint
    moved = shutil.copytree(folder, tmp_path_factory.mktemp("moved"), dirs_exist_ok=True)
    assert Study.load(moved / "study.toml").inputs.fingerprint == first
    series.iloc[3] += 0.01
    series.to_csv(folder / "ar.csv")
    assert Study.load(write()).inputs.fingerprint != first


def test_a_damaged_index_is_refused(write, tmp_path_factory):
    stored = tmp_path_factory.mktemp("inputs")
    for name, content in Study.load(write()).inputs.files.items():
        (stored / name).write_bytes(content.replace(b': "ar.mod"', b': "../ar.mod"'))
    with pytest.raises(InputError, match="damaged"):
        StudyInputs.read(stored)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_windows(write, encoding):
    path = write()
    path.write_text('title = "Perú"\n' + path.read_text(), encoding, newline="\r\n")
    study = Study.load(path)
    assert (study.settings.title, len(study.warnings)) == ("Perú", int(encoding == "cp1252"))


def test_a_label_for_nothing_gets_a_warning(write):
    (warning,) = Study.load(write(rest="[labels]\nrhoo = 'Persistence'")).warnings
    assert "Did you mean 'rho'?" in warning


def test_data_in_other_units_get_a_warning(write):
    assert not Study.load(write()).warnings
    assert any("y" in w for w in Study.load(write(rest='[observables]\ny = "400 * y"')).warnings)


def test_a_table_given_again_does_not_undo_an_earlier_override(write):
    path = write(rest="[scenarios.old]\nshocks.e = { 2000Q1 = 1.0 }")
    new = {"shocks": {"e": {"2000Q2": 2.0}}}
    bare = Study.load(path, overrides={"scenarios": None})
    one = bare.with_overrides({"scenarios": {"a": new}})
    two = one.with_overrides({"scenarios": {"b": new}})
    assert [list(study.settings.scenarios) for study in (one, two)] == [["a"], ["a", "b"]]
    assert Study.from_inputs(two.inputs).settings == two.settings
    for nothing in (None, {}):
        assert not bare.with_overrides({"scenarios": nothing}).settings.scenarios
    assert not two.with_overrides({"scenarios": None}).settings.scenarios
