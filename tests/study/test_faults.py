import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rexlib.errors import InputError
from rexlib.study import Study, keys

DLM = "[dlm.y]\ntrend = { order = 1, discount = 0.9 }\n"


@pytest.mark.parametrize(
    ("parts", "where", "told"),
    [
        ({"model": "presampel = 2"}, "3: model.presampel", "'presample'"),
        ({"model": "seed = 2"}, "3: model.seed", "at the top"),
        ({"model": "presample = 'two'"}, "3: model.presample", "a whole number"),
        ({"model": "start = 'vague'"}, "3: model.start", "'diffuse'"),
        ({"model": "calibrate.rh = 1"}, "3: model.calibrate.rh", "'rho'"),
        ({"model": "priors.mu = { familly = 'beta' }"}, "3: model.priors.mu.familly", "'family'"),
        ({"model": "priors.mu = { family = 'beta' }"}, "3: model.priors.mu", "mean and sd"),
        (
            {"model": "priors.mu = { family = 'beta', mean = 2, sd = 1 }"},
            "3: model.priors.mu",
            "mean",
        ),
        ({"data": "end = 1999Q1"}, "6", "in quotes"),
        ({"data": "end = “1999Q1”"}, "6", "typographic"),
        ({"rest": "[samplr]"}, "7: samplr", "'sampler'"),
        ({"rest": "[sampler]\nchain = 2"}, "8: sampler.chain", "'chains'"),
        ({"rest": "[sampler]\nseed = 2"}, "8: sampler.seed", "at the top"),
        ({"model": "chains = 2"}, "3: model.chains", "belongs in [sampler]"),
        ({"model": "calibrate.mu = '2.5'"}, "3: model.calibrate.mu", "a number, without quotes"),
        ({"model": "priors.mu = 2"}, "3: model.priors.mu", "as in { family ="),
        ({"rest": "[analysis]\nshocks = 'e'"}, "8: analysis.shocks", 'as in ["e"]'),
        ({"rest": "[[analysis]]"}, "7: analysis", "single brackets"),
        ({"rest": "[sampler]\nchains = 0"}, "8: sampler.chains", "equal to 1"),
        ({"rest": DLM.replace("discount", "discont")}, "8: dlm.y.trend.discont", "'discount'"),
        ({"rest": DLM.replace("dlm.y", "dlm.yy")}, "7: dlm.yy", "'y'"),
        ({"rest": "[observables]\ny = 'log(gdp)'"}, "8: observables.y", "gdp"),
        ({"rest": "[observables]\nyy = 'y'"}, "8: observables.yy", "'y'"),
        ({"rest": "[analysis]\nshocks = ['ee']"}, "8: analysis.shocks", "'e'"),
        ({"rest": "[variants.a]\n\nsampler.nme = 'smc'"}, "9: variants.a.sampler.nme", "'name'"),
        ({"rest": "[variants.a]\nlike = 'a'"}, "8: variants.a.like", "no variant before"),
    ],
)
def test_a_fault_names_its_line_its_key_and_the_mend(write, parts, where, told):
    with pytest.raises(InputError) as caught:
        Study.load(write(**parts))
    assert caught.value.where == f"study.toml:{where}"
    assert told in str(caught.value)


@pytest.mark.parametrize(
    ("equations", "told"),
    [
        ("y = 2*y(+1) + e; x = y + rho;", "indetermina|many"),
        ("y = rho*y(-1) + e; exp(x) = -1 + y;", "steady state"),
        ("y = rho*y(-1) + e; x = y(-1);", r"(?s)more observables \(2\).*measurement_error.x"),
    ],
)
def test_a_model_with_no_likelihood_is_refused(write, folder, equations, told):
    path = write(rest="[observables]\nx = 'y'")
    (folder / "ar.mod").write_text(
        f"var y x; varexo e; parameters rho; rho = 0.5; model; {equations} end;"
        "shocks; var e = 1; end; varobs y;"
    )
    with pytest.raises(InputError, match=told):
        Study.load(path)


def test_faults_in_what_was_asked_for(write, folder):
    for source, options, told in [
        ("us-monetry", {}, "'us-monetary'"),
        (folder / "ar.csv", {}, "rex init"),
        (folder / "none.toml", {}, "no such file"),
        (write(), {"overrides": {"data.ends": "1999Q1"}}, r"data.ends \(as overridden\)"),
        (write(), {"overrides": {"model.file": "az.mod"}}, "model.file.*no such file"),
        (write(), {"overrides": {"data.file": "az.csv"}}, "data.file.*no such file"),
        (write(), {"overrides": {"model.file.x": 1}}, "model.file has no entry"),
        (write(), {"overrides": {"model": None}}, "nothing to run"),
        (write(), {"overrides": {"model.presample": 40}}, "none of the 40"),
        (write(), {"sampler": "smcc"}, "--sampler"),
    ]:
        with pytest.raises(InputError, match=told):
            Study.load(source, **options)


def test_lines_are_found_past_long_values_and_lookalikes():
    text = 'a = """\nb = 1\n"""\n# b = 2\nb = [\n  [1],\n]\n[[t]]\nb = 3\n[[t]]\nb = 4\n'
    assert [
        keys.line_of(text, key) for key in [("b", 0), ("t", 1, "b"), ("t", 1, "c"), ("z",)]
    ] == [5, 11, 10, None]


names = st.text("ab _.é-", min_size=1, max_size=4).filter(lambda name: name == name.strip())


@given(st.lists(names, min_size=1, max_size=4))
def test_an_override_sets_the_key_that_toml_would(parts):
    dotted = keys.join(tuple(parts))
    assert keys.changed({}, {keys.split(dotted): 1}) == tomllib.loads(f"{dotted} = 1")
