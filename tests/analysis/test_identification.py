import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rex_flows.cli import main
from rexlib.analysis import identify
from rexlib.analysis.identification_tables import identification_stage
from rexlib.kalman import FilterOptions
from rexlib.study import Study

# a and b enter as a product; c, d and f as a sum; `idle` cancels, though not symbolically.
TANGLED = """
var y x; varexo e u; parameters a b c d f rho idle unit;
a = 0.9; b = 0.5; c = 1; d = 2; f = 3; rho = 0.3; idle = 0.7; unit = {unit};
model(linear);
y = a*b/unit*y(-1) + e;
x = c + d + f + rho*x(-1)*(sin(idle)^2 + cos(idle)^2) + u;
end;
shocks; var e = 1; var u = 1; end; varobs y x;
estimated_params; a, 0.9; b, {b}; c, 1; d, 2; f, 3; rho, 0.3; idle, 0.7; end;
"""

AUTOREGRESSION = """
var y; varexo e; parameters rho; rho = 0.6; model(linear); y = rho*y(-1) + e; end;
shocks; var e = 4; end; varobs y; estimated_params; rho, 0.6; stderr e, 2; end;
"""


@pytest.fixture(scope="module")
def hansen(reference):
    return Study.load(reference / "hansen.toml").posterior


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_groups_are_named_whatever_the_units(case_from, unit):
    case = case_from(
        TANGLED.format(unit=unit, b=0.5 * unit).replace("b = 0.5", f"b = {0.5 * unit}")
    )
    found = identify(case.likelihood, case.theta)
    assert found.rank == 3
    assert [(group.parameters, group.redundant) for group in found.groups] == [
        (("a", "b"), 1),
        (("c", "d", "f"), 2),
    ]
    assert found.status == ("confounded",) * 5 + ("identified", "no_effect")
    assert np.isfinite(found.standard_errors).tolist() == [False] * 5 + [True, False]


def test_a_standard_error_survives_the_confounding_of_other_parameters(hansen):
    found = identify(hansen.likelihood, hansen.initial)
    assert found.rank == 5
    assert [
        name for name, s in zip(found.parameters, found.status, strict=True) if s == "identified"
    ] == ["psi"]
    # Fixing any one confounded parameter leaves the same model, and so the same error for psi.
    rest = found.information[1:, 1:]
    size = np.sqrt(np.diag(rest))
    errors = np.sqrt(np.diag(np.linalg.inv(rest / np.outer(size, size)))) / size
    assert found.standard_errors[4] == pytest.approx(errors[3], rel=1e-5)


@settings(max_examples=8)
@given(
    theta=st.tuples(
        st.floats(0.9, 0.9999), st.floats(0.3, 2), st.floats(0.005, 0.1),
        st.floats(0.2, 0.8), st.floats(0.5, 0.999), st.floats(1e-5, 0.1),
    )
)  # fmt: skip
def test_one_ratio_never_identifies_hansens_model(hansen, theta):
    assert identify(hansen.likelihood, np.array(theta)).rank == 5


def test_standard_errors_of_an_autoregression(case_from):
    y = np.random.default_rng(0).normal(size=101)
    case = case_from(AUTOREGRESSION, FilterOptions(presample=1), y[:, None])
    found = identify(case.likelihood, case.theta)
    assert (found.rank, found.groups) == (2, ())
    np.testing.assert_allclose(found.standard_errors, [0.8 / 10, 2 / np.sqrt(200)])
    assert found.sample_standard_errors[0] == pytest.approx(2 / np.linalg.norm(y[:-1]))


def test_collinearity_is_the_multiple_correlation(cases):
    found = identify(cases["stationary"].likelihood, cases["stationary"].theta)
    inverse = np.linalg.inv(found.information)
    np.testing.assert_allclose(found.standard_errors**2, np.diag(inverse))
    explained = 1 - 1 / (np.diag(inverse) * np.diag(found.information))
    np.testing.assert_allclose(found.collinearity**2, explained, atol=1e-10)


def test_an_estimate_on_its_bound_has_no_standard_error(case_from):
    case = case_from(AUTOREGRESSION)
    found = identify(case.likelihood, case.theta, (np.zeros(2), np.array([0.6, np.inf])))
    assert found.status == ("on_bound", "identified")
    assert np.isnan(found.standard_errors).tolist() == [True, False]


def test_an_error_wider_than_the_bounds_is_called_weak(case_from):
    case = case_from(AUTOREGRESSION)
    found = identify(case.likelihood, case.theta, (np.array([0.55, 0]), np.array([0.65, 10])))
    assert found.status == ("weak", "identified")
    assert found.standard_errors[0] > 0.1


def test_the_stage_warns_in_words(hansen):
    result = identification_stage(hansen.likelihood, hansen.initial)
    assert result.facts["identification"]["rank"] == 5
    assert "cannot tell beta, eta, delta, rho and sigma2 apart" in result.warnings[0]
    assert len(result.tables["information"]) == 36


def test_the_stage_looks_around_a_point_where_two_roots_meet(case_from):
    case = case_from(
        "var y x; varexo e; parameters a b; a = 0.5; b = 0.5;"
        "model(linear); y = a*y(-1) + x; x = b*x(-1) + e; end; shocks; var e = 1; end;"
        "varobs y; estimated_params; a, 0.5; b, 0.5; stderr e, 1; end;"
    )
    assert identify(case.likelihood, case.theta).rank == 2
    result = identification_stage(case.likelihood, case.theta)
    assert (result.facts["identification"]["rank"], result.warnings) == (3, ())
    table = result.tables["identification"]
    assert table.status.tolist() == ["singular", "singular", "identified"]
    assert table.standard_error.isna().tolist() == [True, True, False]


def test_the_stage_goes_on_where_there_is_no_derivative(case_from):
    case = case_from(
        "var y; varexo e u; parameters v; v = 0; model(linear); y = e + sqrt(v)*u; end;"
        "shocks; var e = 1; var u = 1; end; varobs y; estimated_params; v, 0; end;"
    )
    result = identification_stage(case.likelihood, case.theta)
    assert not result.tables
    assert "no finite derivative in v" in result.warnings[0]


def rex(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["identify", *map(str, arguments)])
    return stop.value.code, capsys.readouterr()


def test_the_command_prints_json(capsys, reference):
    status, printed = rex(capsys, reference / "hansen.toml", "--set", "sigma2=0.0004", "--json")
    result = json.loads(printed.out)
    assert (status, result["rank"]) == (0, 5)
    assert result["parameters"] == ["beta", "eta", "delta", "rho", "psi", "sigma2"]
    assert result["information"][5][5] == pytest.approx(203 / 2 / 0.0004**2)


def test_the_command_names_the_parameters_and_rejects_unknown_ones(capsys, reference):
    status, printed = rex(capsys, reference / "hansen.toml")
    assert status == 0
    assert "rank 5 of 6" in printed.out
    assert "Calibrate one of them" in printed.out
    status, printed = rex(capsys, reference / "hansen.toml", "--set", "betta=0.9")
    assert status == 2
    assert "beta" in printed.err
