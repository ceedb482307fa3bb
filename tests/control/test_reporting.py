"""The stage for matrices, the report's pages and `rex control`."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypdf import PdfReader

from rex_flows.cli import main
from rexlib.control import ControlSettings, policy_stage, solve_control
from rexlib.control.stage import control_stage
from rexlib.control.verdicts import REASONS
from rexlib.report import render
from rexlib.report.pages import control, policy
from rexlib.report.pages.rules import reason
from rexlib.report.reader import Reader


@pytest.fixture(scope="module")
def extensions(bundled_settings):
    return control_stage(bundled_settings("cerda-extensions"), 1)


def text_of(result, section, language):
    pdf = render(result.tables, dict(result.facts), pages=[section], language=language)
    return " ".join(
        " ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages
    )


def test_tables_hold_the_solutions(extensions, bundled_settings):
    solution = solve_control(
        bundled_settings("cerda-extensions").problem("past-hidden"), "discretion"
    )
    own = {
        name: table.query("variant == 'past-hidden' and rule == 'discretion'")
        for name, table in extensions.tables.items()
        if "rule" in table
    }
    assert own["control_losses"]["expected_loss"].item() == solution.expected_loss
    assert_allclose(
        own["control_paths"].query("variable == 'interest'")["mean"], solution.mean_path[:, 1]
    )
    entry = own["control_rules"].query(
        "term == 'T' and lag == 2 and row == 'interest' and column == 'inflation'"
    )
    assert_allclose(entry["value"], solution.feedback.T[:, 1, 1, 0])
    filtered = own["control_filter"].query("variable == 'inflation'")
    assert_allclose(filtered["filtered"], solution.simulate(seed=1).filtered[0, :, 0])
    assert not extensions.warnings


def test_a_rule_that_does_not_exist_is_reported_beside_the_others():
    keys = {"A": np.eye(2) / 2, "B1": np.diag([0.0, 0.9]), "terminal": np.zeros((2, 2))}
    settings = ControlSettings(horizon=5, C=[[1.0], [0.0]], K=np.eye(2), y0=[1, 1], **keys)
    result = control_stage(settings, 0)
    verdicts = result.tables["control_losses"].set_index("rule")["verdict"]
    assert list(verdicts[verdicts != ""].index) == ["chow"]
    assert "does not settle" in result.warnings[0]
    assert "no solution under Chow’s rule" in text_of(result, control.section, "en")
    spanish = "no hay solución con la regla de Chow, porque la iteración no converge."
    assert spanish in text_of(result, control.section, "es")


def test_a_spanish_verdict_names_the_period():
    keys = {"A": 0.5, "B1": 1, "terminal": 1, "C": 1, "K": 1, "y0": 1}
    result = control_stage(ControlSettings(horizon=5, first_period=2, **keys), 0)
    blocks = control.section(Reader(result.tables, result.facts, "es")).blocks
    assert "discrecional, porque en el periodo 6 las ecuaciones no determinan" in str(blocks)


def test_every_kind_of_failure_has_words_in_the_report():
    assert all(reason(Reader({}, {}, "es"), kind) for kind in REASONS)


def test_data_are_filtered_without_control():
    observation = {"M": 1.0, "noise": 1.0, "data": [2.0, float("nan")]}
    settings = ControlSettings(horizon=3, A=0.5, K=1, y0=0, noise=1, observation=observation)
    result = control_stage(settings, 0)
    assert_allclose(result.tables["control_filter"]["filtered"], [1.0, 0.5])
    assert "los datos del estudio" in text_of(result, control.section, "es")


@pytest.mark.parametrize(
    ("language", "words"),
    [("en", "takes expectations as given, and loses 20.7% more"), ("es", "su pérdida es un 20.7")],
)
def test_the_finding_says_what_cerda_takes_as_given(two_targets, language, words):
    result = control_stage(two_targets.model_copy(update={"variants": {}}), 1)
    assert words in control.section(Reader(result.tables, result.facts, language)).findings[0]


def test_every_variant_has_its_pages(extensions, bundled_settings):
    text = text_of(extensions, control.section, "es")
    for name, variant in bundled_settings("cerda-extensions").variants.items():
        assert f"{variant.label['es']}. {variant.title['es']}" in text
        assert name not in text.split()


@pytest.mark.parametrize(
    ("language", "words"),
    [
        (
            "en",
            ["which takes expectations as given", "The variance frontier", "98.3%", "loss by +"],
        ),
        (
            "es",
            [
                "que toma las expectativas como dadas",
                "La frontera de varianzas",
                "En 1 de 60 extracciones",
            ],
        ),
    ],
)
def test_the_policy_pages(comparison, language, words):
    text = text_of(comparison, policy.section, language)
    assert [word for word in words if word not in text] == []


def test_the_policy_pages_survive_a_rule_that_always_fails(on_inertia, inertia):
    keys = {"rules": ["cerda"], "horizon": 3, "simple_rule": {"phi_pi": [0.1, 0.5]}}
    result = policy_stage(on_inertia(**keys), inertia, None, None, 0)
    assert "It starts from the steady state" in text_of(result, policy.section, "en")


def rex(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["control", *map(str, arguments)])
    return stop.value.code or 0, *capsys.readouterr()


def test_the_command_gives_lists_by_period(capsys, reference):
    code, out, _ = rex(capsys, reference / "two_targets.toml", "--json")
    answer = json.loads(out)
    shapes = {key: np.shape(value) for key, value in answer.items()}
    rule = {"F": (39, 1, 2), "f": (39, 1), "P": (39, 2, 2), "s": (39, 2)}
    assert (code, shapes) == (0, {"expected_loss": (), "mean_path": (39, 2), **rule})
    assert answer["expected_loss"] == pytest.approx(525.9976, abs=5e-5)
    assert_allclose(answer["mean_path"][0], np.array(answer["P"][0]) @ [10, 10] + answer["s"][0])


def test_commitment_has_no_feedback_rule(capsys):
    _, out, _ = rex(
        capsys, "cerda-two-targets", "--variant", "crossed", "--rule", "commitment", "--json"
    )
    assert set(json.loads(out)) == {"expected_loss", "mean_path"}


def test_the_command_in_words(capsys):
    _, out, _ = rex(capsys, "cerda-inflation")
    assert "Expected loss under cerda: 49\nThis rule takes expectations as given" in out


def test_the_command_on_a_calibrated_model(capsys, tmp_path):
    (tmp_path / "m.mod").write_text(Path(__file__).with_name("inertia.mod").read_text())
    table = (
        "[control]\ninstruments = 'r'\ndrop = 'taylor'\nweights = { pi = 1, y = 1 }\nhorizon = 5"
    )
    (tmp_path / "s.toml").write_text(f"[model]\nfile = 'm.mod'\n{table}")
    answer = json.loads(rex(capsys, tmp_path / "s.toml", "--json")[1])
    assert np.shape(answer["P"]) == (5, len(answer["variables"]), len(answer["states"]))
    assert np.shape(answer["F"]) == (5, 1, len(answer["states"]))


def test_the_command_on_the_default_study(capsys):
    code, out, _ = rex(capsys, "us-monetary", "--rule", "discretion")
    assert code == 0
    assert "2008Q1" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["cerda-inflation", "--rule", "chow"], "C varies in time"),
        (["cerda-inflation", "--rule", "cerdá"], "Did you mean 'cerda'"),
        (["cerda-inflation", "--variant", "targets"], "Did you mean 'target'"),
        (["peru-consumption"], "no control problem"),
    ],
)
def test_bad_input_exits_with_status_2(capsys, arguments, words):
    code, out, error = rex(capsys, *arguments, "--json")
    assert (code, out) == (2, "")
    assert words in error
