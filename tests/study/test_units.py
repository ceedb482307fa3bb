"""Rates that are annual where the model's are quarterly, or the other way round."""

import re

import numpy as np
import pandas as pd
import pytest

from rexlib import Study, bundled
from rexlib.report.spanish import in_spanish
from rexlib.study.starter import from_files, unfilled

DATA = bundled.FOLDER / "series" / "us_macro.csv"


def doubted(study):
    return [text for text in study.warnings if "wrong by a factor of 4" in text]


@pytest.mark.parametrize(
    ("name", "expression", "mend"),
    [
        ("inflation", "100 * diff(log(cpi))", "multiply"),
        ("bill_rate", "tbilrate / 4", "multiply"),
        ("gdp_growth", "400 * diff(log(realgdp / pop))", "divide"),
    ],
)
def test_a_rate_with_the_wrong_period_gets_one_warning(name, expression, mend):
    study = Study.load("us-monetary", overrides={f"observables.{name}": expression})
    (warning,) = doubted(study)
    assert warning.startswith(f"'{name}'") and warning.endswith(f"{mend} them by 4.")
    assert not any("Check its units" in text for text in study.warnings)
    assert "en inglés" not in in_spanish(warning)


@pytest.mark.parametrize(
    "source", ["us-monetary", "us-round", "hansen", bundled.FOLDER.parent / "examples" / "nk.mod"]
)
def test_right_units_get_none(source):
    assert not doubted(Study.load(source))


@pytest.mark.parametrize(
    ("name", "mean", "prior", "data", "warned"),
    [
        ("inflation", 0, "stderr e, gamma_pdf, 1, 0.3;", (0, 4), True),
        ("inflation", 0, "", (0, 0.25), True),
        ("inflation", 0, "stderr e, 1, uniform_pdf, , , 0, 10;", (0, 4), False),
        ("inflation", 0, "stderr e, 1, 0, 10;", (0, 4), False),
        ("hours", 0, "", (0, 4), False),
        ("x", 2, "", (8, 4), True),
        ("x", 2, "m, 2, normal_pdf, 5, 5;", (8, 4), False),
        ("inflation", 2, "", (0.5, 1), False),
    ],
)
def test_the_evidence_must_be_clear(tmp_path, name, mean, prior, data, warned):
    (tmp_path / "m.mod").write_text(
        f"var {name}; varexo e; parameters m; m = {mean}; model(linear); {name} = m + e; end;"
        f"shocks; var e; stderr 1; end; varobs {name};"
        + f"estimated_params; {prior} end;"
        * bool(prior)
    )
    index = pd.period_range("1990Q1", periods=80, freq="Q", name="period")
    values = data[0] + data[1] * np.resize([1.0, -1.0, -1.0, 1.0, 1.0], 80) - data[1] / 5
    pd.Series(values, index, name=name).to_csv(tmp_path / "d.csv")
    (tmp_path / "s.toml").write_text('model.file = "m.mod"\ndata.file = "d.csv"')
    assert bool(doubted(Study.load(tmp_path / "s.toml"))) == warned


@pytest.mark.parametrize(
    ("long_name", "means", "expected"),
    [
        ("", (3, 5), ["400 * diff(log(cpi))", "tbilrate"]),
        ("", (0.75, 1.25), ["100 * diff(log(cpi))", "tbilrate / 4"]),
        ("", (0, 0), ["100 * diff(log(cpi))", "tbilrate / 4"]),
        ("quarterly, annualised", (0, 0), ["400 * diff(log(cpi))", "tbilrate"]),
        ("per cent a quarter", (3, 5), ["100 * diff(log(cpi))", "tbilrate / 4"]),
    ],
)
def test_init_takes_the_period_from_a_long_name_or_a_mean(tmp_path, long_name, means, expected):
    (tmp_path / "m.mod").write_text(
        f"var pinf (long_name='Inflation, {long_name}') r (long_name='Interest, {long_name}');"
        f"varexo e u; model(linear); pinf = {means[0]} + e; r = {means[1]} + u; end; varobs pinf r;"
    )
    (content,) = from_files(tmp_path / "m.mod", DATA, tmp_path / "s.toml").values()
    guesses = re.findall(r'= "(.*)" +# to be filled in: % a (\w+)', content.decode())
    period = "year" if expected[1] == "tbilrate" else "quarter"
    assert guesses == [(expression, period) for expression in expected]
    assert list(unfilled(content).values()) == ["pinf", "r"]


@pytest.mark.parametrize(
    "names", [("consumption_growth", "gdp_growth", "investment_growth"), ("dc", "dy", "dinve")]
)
def test_init_takes_the_series_that_is_about_the_same_thing(tmp_path, names):
    equations = "".join(f"{name} = e;" for name in names)
    listed = " ".join(names)
    (tmp_path / "m.mod").write_text(
        f"var {listed}; varexo e; model(linear); {equations} end; varobs {listed};"
    )
    (content,) = from_files(tmp_path / "m.mod", DATA, tmp_path / "s.toml").values()
    assert re.findall(r"log\((\w+)\)\)\" +# to be", content.decode()) == [
        "realcons",
        "realgdp",
        "realinv",
    ]
