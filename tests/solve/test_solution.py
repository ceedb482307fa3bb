import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

from rexlib.errors import InputError
from rexlib.model import load_model
from rexlib.solve import (
    NoUniqueSolution,
    Verdict,
    autocovariances,
    covariance,
    impulse_responses,
    solve,
    solve_uhlig,
)
from tests.kalman.models import MODELS, model_of

ON_CAPITAL = [0.941817, 0.531588, 0.054955, -0.476633, -0.032840, -1.327334]
ON_PRODUCTIVITY = [0.155228, 0.470274, 1.941734, 1.471460, 0.067475, 6.209133]


def linear_model(equations, names, tmp_path, shocks="var e; stderr 2;"):
    text = f"var {names}; varexo e v; model(linear); {equations} end; shocks; {shocks} end;"
    return model_of(text, tmp_path).linearise()


def test_hansen_has_dynares_rules(reference):
    solution = solve(load_model(reference / "hansen.mod").linearise())
    assert_allclose(solution.transition[:6, 0], ON_CAPITAL, atol=1e-6)
    assert_allclose(solution.transition[:6, 6] / 0.95, ON_PRODUCTIVITY, atol=1e-6)


def test_uhligs_blocks_give_hansens_rules():
    beta, delta, rho = 0.99, 0.025, 0.36
    yk = (1 / beta - 1 + delta) / rho
    # The columns of CC are c, y, n, r and i.
    rules = solve_uhlig(
        AA=[0, -1, 0, 0, 0],
        BB=[0, 1 - delta, rho, 0, -rho * yk],
        CC=[
            [delta - yk, yk, 0, 0, -delta],
            [0, 0, 0, 0, delta],
            [0, -1, 1 - rho, 0, 0],
            [-1, 1, -1, 0, 0],
            [0, rho * yk, 0, -1 / beta, 0],
        ],
        DD=[0, 0, 1, 0, 0],
        FF=0, GG=0, HH=0, JJ=[-1, 0, 0, 1, 0], KK=[1, 0, 0, 0, 0], LL=0, MM=0, NN=0.95,
    )  # fmt: skip
    assert_allclose([*rules.PP[0], *rules.RR[:, 0]], ON_CAPITAL, atol=1e-6)
    assert_allclose([*rules.QQ[0], *rules.SS[:, 0]], ON_PRODUCTIVITY, atol=1e-6)


def test_a_block_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match=r"JJ: it has shape \(2,\)"):
        solve_uhlig(0, 0, 1, -1, 0.5, -1, 0.3, [0, 0], 1, 0, 0, 0.9)


@given(alpha=st.floats(0.55, 0.95), sigma=st.floats(0.1, 3))
def test_the_scalar_model_has_its_closed_form(alpha, sigma):
    """x = α E x(+1) + (1 - α) x(-1) + σ u has the roots (1 - α)/α and 1, scaled here by 0.99."""
    rules = solve_uhlig(
        np.empty((0, 1)), [], np.empty((0, 0)), [],
        FF=0.99 * alpha, GG=-1, HH=(1 - alpha) / 0.99, JJ=[], KK=[], LL=0, MM=sigma, NN=0,
    )  # fmt: skip
    assert rules.PP[0, 0] == pytest.approx((1 - alpha) / alpha / 0.99)
    assert rules.QQ[0, 0] == pytest.approx(sigma / alpha)


@pytest.mark.parametrize("name", MODELS)
def test_the_coefficients_satisfy_the_model(tmp_path, name):
    linear = model_of(MODELS[name], tmp_path).linearise()
    solution = solve(linear)
    reduced = linear.current - linear.lead @ solution.transition
    assert_allclose(reduced @ solution.transition, linear.lag, atol=1e-12)
    assert_allclose(reduced @ solution.impact, linear.impact, atol=1e-12)
    assert abs(np.linalg.eigvals(solution.transition)).max() < 1


def test_units_do_not_change_the_verdict(tmp_path):
    linear = linear_model("1e-9*x = 1e-9*(0.5*x(+1) + 1e12*z); z = 0.8*z(-1) + e;", "x z", tmp_path)
    assert solve(linear).impact[0, 0] == pytest.approx(1e12 / 0.6, rel=1e-10)


@pytest.mark.parametrize(
    ("equations", "verdict", "words"),
    [
        ("x = 2*x(+1) + z; z = 0.3*z(-1) + e;", Verdict.INDETERMINATE, "modulus 0.5: x"),
        ("x = 0.5*x(+1) + z; z = 1.1*z(-1) + e;", Verdict.EXPLOSIVE, "modulus 1.1: z"),
        ("x = 2*x(+1) + e; z = 1.1*z(-1) + e;", Verdict.RANK_FAILURE, "modulus 1.1: z"),
        ("x + z = x(-1) + e; 2*x + 2*z = 2*x(-1) + 2*e;", Verdict.SINGULAR, "Likely equations"),
    ],
)
def test_a_failure_gives_the_verdict_and_the_suspects(tmp_path, equations, verdict, words):
    with pytest.raises(NoUniqueSolution) as failure:
        solve(linear_model(equations, "x z", tmp_path))
    assert failure.value.verdict is verdict
    assert words in str(failure.value)


def test_responses_follow_the_cholesky_order(tmp_path):
    shocks = "var e; stderr 2; var v; stderr 1; corr e, v = 0.6;"
    solution = solve(linear_model("x = 0.5*x(-1) + e; z = v;", "x z", tmp_path, shocks))
    assert_allclose(impulse_responses(solution, 2), [[[2, 0.6], [1, 0]], [[0, 0.8], [0, 0]]])
    assert_allclose(impulse_responses(solution, 3, unit_shocks=True)[0, :, 0], [1, 0.5, 0.25])


def test_moments_match_scipy(tmp_path):
    solution = solve(model_of(MODELS["more shocks"], tmp_path).linearise())
    A, B = solution.transition, solution.impact
    expected = linalg.solve_discrete_lyapunov(A, B @ solution.linear.shock_covariance @ B.T)
    assert_allclose(
        autocovariances(solution, 2), [expected, A @ expected, A @ A @ expected], 0, 1e-11
    )


def test_a_unit_root_has_no_variance_but_its_difference_has(tmp_path):
    equations = "x = x(-1) + z; z = 0.5*z(-1) + e; change = x - x(-1);"
    variances = covariance(solve(linear_model(equations, "x z change", tmp_path))).diagonal()
    assert_allclose(variances, [np.nan, 4 / 0.75, 4 / 0.75])
