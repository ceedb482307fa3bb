"""Rules on a model: closed forms, Dynare's answers, and the mapping itself."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rexlib.control import ControlProblem, ControlSettings, solve_control, solve_policy
from rexlib.control.rules import RULES
from rexlib.errors import InputError
from rexlib.model import load_model
from rexlib.solve import impulse_responses, solve

PHILLIPS = """
var pi y u; varexo e; parameters beta kappa rho; beta = 0.99; kappa = 0.05; rho = 0.5;
model(linear); pi = beta*pi(+1) + kappa*y + u; u = rho*u(-1) + e; [name='rule'] y = -pi; end;
shocks; var e = 1; end;
"""

TWO_INSTRUMENTS = """
var y pi r g; varexo e d; parameters phi; phi = 1.5;
model(linear);
y = y(+1) - (r - pi(+1)) + g + d;
pi = 0.5*pi(+1) + 0.4*pi(-2) + 0.1*y - 0.2*g + e;
[name='money'] r = phi*pi(+2);
[name='budget'] g = 0.5*g(-1);
end;
shocks; var e = 1; var d = 1; end;
"""

# Responses of y, pi and r to e_u and e_d in Dynare 5.3, from benchmarks/dynare_policy.py.
DYNARE = {
    "discretion": [
        [
            [-0.406078773, 2.382620906, 1.918355819],
            [-0.789602429, 2.053721188, 1.709909888],
            [-0.724129993, 1.324524039, 1.000161758],
        ],
        [
            [0.481366049, 0.087158714, 1.334641914],
            [0.200887543, 0.05630896, 1.419226188],
            [0.017811392, 0.014534764, 1.064231069],
        ],
    ],
    "commitment": [
        [
            [-0.346751173, 1.815211259, 0.637021517],
            [-1.069056746, 1.226387267, 0.674831682],
            [-1.335431707, 0.416637177, 0.288125029],
        ],
        [
            [0.424859599, 0.009259476, 1.102443443],
            [9.0421e-05, -0.047945864, 1.422086923],
            [-0.203677069, -0.07320743, 1.148740578],
        ],
    ],
}


@pytest.mark.parametrize("rule", DYNARE)
def test_discretion_and_commitment_match_dynare(inertia, on_inertia, rule):
    solution = solve_policy(on_inertia(horizon="infinite"), inertia, rule)
    assert_allclose(solution.impulse_responses[:2, :3, :3], DYNARE[rule], atol=1e-8)


@pytest.mark.parametrize("horizon", [200, "infinite"])
@pytest.mark.parametrize("rule", ["cerda", "chow", "discretion"])
def test_the_textbook_response_to_cost_pressure(model_from, rule, horizon):
    keys = {"instruments": "y", "drop": "rule", "weights": {"pi": 1.0, "y": 0.25}}
    solution = solve_policy(ControlSettings(horizon=horizon, **keys), model_from(PHILLIPS), rule)
    assert solution.feedback["P"][0, 0, solution.states.index("e")] == pytest.approx(
        1.941748, abs=1e-6
    )


def test_a_target_for_output_brings_the_inflation_bias(model_from):
    keys = {"instruments": "y", "drop": "rule", "weights": {"pi": 1.0, "y": 0.25}}
    settings = ControlSettings(horizon="infinite", periods=300, targets={"y": 1.0}, **keys)
    bias = solve_policy(settings, model_from(PHILLIPS), "discretion").mean_path[-1, 0]
    assert bias == pytest.approx(0.25 * 0.05 / (0.05**2 + 0.25 * (1 - 0.99)))
    promised = solve_policy(settings, model_from(PHILLIPS), "commitment").mean_path[-1, 0]
    assert promised == pytest.approx(0.0, abs=1e-9)


def as_matrices(model, horizon):
    """The thesis's form on w = (variables, next shocks), with the estimated rule at the end."""
    linear, solution = model.linearise(), solve(model.linearise())
    n, k = linear.impact.shape
    rule = [equation.name for equation in model.equations].index("taylor")
    blocks = (linear.current, linear.lead, linear.lag, linear.impact)
    current, lead, lag, impact = (block * (np.arange(n) != rule)[:, None] for block in blocks)
    current[rule, linear.variables.index("r")] = 1.0
    square = np.zeros((6, n + k, n + k))
    A, B, B1, K, noise, terminal = square
    A[:n], B[:n, :n], B1[:n, :n] = np.c_[lag, impact], np.eye(n) - current, lead
    K[:4, :4], noise[n:, n:] = np.diag([0.5, 1.0, 0.0, 0.2]), linear.shock_covariance
    terminal[:n] = np.c_[solution.transition, solution.impact]
    keys = dict(zip(("A", "B", "B1", "K", "noise", "terminal"), square, strict=True))
    C = np.eye(n + k)[:, [rule]]
    return ControlProblem(horizon=horizon, discount=0.99, C=C, y0=np.eye(n + k)[n], **keys)


@pytest.mark.parametrize("rule", ["cerda", "discretion", "commitment"])
def test_the_small_state_gives_the_same_as_the_whole_one(inertia, on_inertia, rule):
    whole = solve_control(as_matrices(inertia, 120), rule).mean_path[:20, :6]
    small = solve_policy(on_inertia(horizon=120), inertia, rule).impulse_responses[0, :20]
    assert_allclose(small, whole, atol=1e-8)


@pytest.mark.parametrize("rule", ["estimated", *RULES])
def test_the_loss_is_that_of_the_responses_and_their_aftermath(model_from, rule):
    """Two instruments, far leads and lags, and a horizon short enough for the end to matter."""
    model, T = model_from(TWO_INSTRUMENTS), 3
    keys = {"instruments": ["r", "g"], "drop": ["money", "budget"], "horizon": T, "discount": 0.9}
    settings = ControlSettings(
        weights={"y": 1.0, "pi": 2.0, "g": 1.0}, change_weights={"r": 0.5}, **keys
    )
    found, usual = (solve_policy(settings, model, name) for name in (rule, "estimated"))
    least = solve_policy(settings, model, "commitment").expected_loss
    assert found.expected_loss >= least or rule == "chow"
    y, pi, r, g = np.moveaxis(found.impulse_responses, 2, 0)
    assert_allclose(y[:, 0], y[:, 1] - r[:, 0] + pi[:, 1] + g[:, 0] + [0, 1], atol=1e-10)
    assert_allclose(pi[:, 0], 0.5 * pi[:, 1] + 0.1 * y[:, 0] - 0.2 * g[:, 0] + [1, 0], atol=1e-10)
    own = impulse_responses(solve(model.linearise()), T)[:, :T, :4]
    assert_allclose(usual.impulse_responses, own, atol=1e-10)
    y, pi, r, g = np.moveaxis(impulse_responses(solve(model.linearise()), 300)[..., :4], 2, 0)
    squares = (y**2 + 2 * pi**2 + g**2 + 0.5 * np.diff(r, prepend=0.0) ** 2).sum(axis=0)
    each_shock = squares @ 0.9 ** np.arange(len(squares))
    assert usual.expected_loss == pytest.approx(each_shock * sum(0.9 ** np.arange(1, T + 1)))


@pytest.mark.parametrize("rule", RULES)
def test_one_quarter_of_a_rule_is_charged_for_all_that_follows(inertia, on_inertia, rule):
    solution = solve(inertia.linearise())
    sizes, weights = np.array([0.3, 0.4, 0.1]), np.array([0.5, 1.0, 0.0, 0.2, 0.0, 0.0])

    def total(name):
        state = solve_policy(on_inertia(horizon=1), inertia, name).impulse_responses[:, 0].T * sizes
        loss = 0.0
        for quarter in range(1, 400):
            loss += 0.99**quarter * weights @ (state**2).sum(axis=1)
            state = solution.transition @ state
        return loss

    found = solve_policy(on_inertia(horizon=1), inertia, rule)
    assert found.expected_loss == pytest.approx(total(rule))


@pytest.mark.parametrize("target", [0.0, 3.0])
def test_a_rule_that_leaves_a_far_better_state_has_no_negative_loss(model_from, target):
    """One quarter's policy can put k anywhere, and the estimated rule then lets it decay."""
    model = model_from("""var k x; varexo e; model(linear);
    k = 0.95*k(-1) + x + e; [name='rule'] x = 0; end; shocks; var e = 1; end;""")
    keys = {"weights": {"k": 1.0}, "targets": {"k": target}, "horizon": 1, "discount": 0.9}
    settings = ControlSettings(instruments="x", drop="rule", **keys)
    later, k = np.arange(1, 400), np.linspace(0.0, 10.0, 10_001)
    aftermath = (np.outer(k, 0.95**later) - target) ** 2 @ 0.9**later
    least = 0.9 * ((k - target) ** 2 + aftermath - aftermath.min()).min()
    assert solve_policy(settings, model).expected_loss == pytest.approx(least, abs=1e-5)


def test_an_instrument_that_given_expectations_would_pin_down(model_from):
    """With r fixed, both Euler equations would set c. The free direction is then investment."""
    model = model_from("""
    var c i k y pi r q; varexo e; model(linear);
    c = c(+1) - r + pi(+1); c = c(+1) - 0.1*q(+1); q = y - k(-1);
    k = 0.9*k(-1) + 0.1*i; y = 0.8*c + 0.2*i; pi = 0.99*pi(+1) + 0.1*(y + c - 0.5*k(-1)) + e;
    [name='taylor'] r = 1.5*pi; end; shocks; var e = 1; end;""")
    weights = {"pi": 1.0, "y": 0.5, "k": 0.1}
    settings = ControlSettings(instruments="r", drop="taylor", weights=weights, horizon="infinite")
    losses = [
        solve_policy(settings, model, rule).expected_loss for rule in ("commitment", "estimated")
    ]
    assert 0.0 < losses[0] < losses[1]


def test_purchases_with_capital_left_out_of_the_loss_are_ill_posed():
    model = load_model(Path(__file__).with_name("purchases.mod"))
    keys = {"instruments": "g", "drop": "purchases", "rules": ["cerda"]}
    for weights in ({"y": 1.0}, {"y": 1.0, "c": 1.0}, {"c": 1.0}):
        with pytest.raises(
            InputError, match=r"(?s)ill-posed.*in quarter.*do not settle.*leaves out k"
        ):
            ControlSettings(weights=weights, **keys).check(model)
    mended = solve_policy(ControlSettings(weights={"y": 1.0, "g": 0.1}, **keys), model)
    assert np.abs(mended.feedback["F"]).max() < 10


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"drop": ["tailor"]}, "(?s)no equation is named 'tailor'.*Did you mean 'taylor'"),
        ({"drop": []}, r"0 equation\(s\) are dropped for 1"),
        ({"instruments": []}, "no instrument is named"),
        ({"instruments": ["u"]}, "u is not set by the dropped equations"),
        ({"instruments": ["e_r"]}, "It is a shock"),
        ({"weights": {"pie": 1.0}}, "Did you mean 'pi'"),
        ({"weights": {"y": 0.0}, "change_weights": {}}, "the loss weighs nothing"),
        (
            {"weights": {"u": 1.0}, "change_weights": {}},
            "no separate effects on the loss in quarter 40",
        ),
        ({"targets": {"r": 1.0}}, "r has a target and no weight"),
        ({"frontier": ["pi", "r"]}, "two variables that have weights"),
        ({"simple_rule": {"kappa": [0.0, 1.0]}}, "kappa also changes the equation"),
        ({"simple_rule": {"phi": [0.0, 1.0]}}, "'phi' is not a parameter"),
        ({"simple_rule": {"phi_y": [1.0, 0.0]}}, "the bounds are empty"),
        ({"rules": ["given"]}, "for problems given as matrices"),
        ({"y0": [1.0]}, "y0 belongs to a problem given as matrices"),
        ({"horizon": "infinite", "discount": 1.0}, "without discounting"),
    ],
)
def test_faults_are_found_before_estimation(inertia, on_inertia, changes, words):
    with pytest.raises(InputError, match=words):
        on_inertia(**changes).check(inertia)


def test_a_problem_on_a_model_needs_one(on_inertia):
    with pytest.raises(InputError, match="the study has none"):
        on_inertia().check(None)


def test_instruments_alone_start_a_problem_on_the_model(inertia):
    with pytest.raises(InputError, match=r"(?s)^control.drop: .*as in drop = "):
        ControlSettings(instruments=["r"]).check(inertia)
