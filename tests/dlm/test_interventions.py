import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

from rexlib.dlm import DynamicModel, Intervention, Regression, Seasonal, Trend, fit
from tests.dlm import plain
from tests.dlm.plain import amended, wandering

JUMP = {"shift": {"level": -40}, "sd": {"growth": 3}, "discount": {"seasonal": 0.5}}


def jump_at(step):
    def before(t, a, P):
        if t != step:
            return a, P
        wider = P + np.diag([0, 9.0, 0, 0, 0])
        wider[2:, 2:] *= 2
        return a - [40, 0, 0, 0, 0], wider

    return before


def plain_steps(values, step):
    start = plain.least_squares_start(values[:6])
    return plain.discount_filter(values[6:], *start, (0.9, 0.95, 0.99), jump_at(step - 6))


def test_ignoring_an_observation_is_leaving_it_out(peru, thesis):
    model = amended(thesis, interventions=[Intervention(period="1990Q3", ignore=True)])
    without = fit(peru.where(peru.index != "1990Q3"), thesis)
    assert_allclose(fit(peru, model).smoothed().scale, without.smoothed().scale)
    assert_allclose(fit(peru, model).forecast(4).location, without.forecast(4).location)


def test_a_jump_in_the_sample(peru, thesis):
    fitted = fit(peru, amended(thesis, interventions=[{"period": "1995Q1", **JUMP}]))
    steps = plain_steps(peru.to_numpy(), 20)
    assert_allclose(fitted.filtered().scale[5:], [step.C for step in steps], atol=1e-8)
    mean, scale = plain.smooth(steps)
    assert_allclose(fitted.smoothed().mean[5:], mean, atol=1e-8)
    assert_allclose(fitted.smoothed().scale[5:], scale, atol=1e-8)


def test_a_jump_in_the_forecast(peru, thesis):
    forecast = fit(peru, amended(thesis, interventions=[{"period": "1999Q3", **JUMP}])).forecast(4)
    ahead = plain_steps(np.append(peru, [np.nan] * 4), 38)[-4:]
    assert_allclose(forecast.location, [step.f for step in ahead])
    assert_allclose(forecast.spread**2, [step.Q for step in ahead])


def test_interventions_in_one_period_add_up(peru, thesis):
    apart = [{"period": "1995Q1", key: value} for key, value in JUMP.items()]
    together = fit(peru, amended(thesis, interventions=[{"period": "1995Q1", **JUMP}]))
    assert fit(peru, amended(thesis, interventions=apart)).variance == together.variance


@pytest.mark.parametrize("when", [2, 4, 20])
@pytest.mark.parametrize("restart", [["level"], ["growth"], ["trend"]])
def test_a_restart_without_discounting_is_least_squares_with_a_break(peru, when, restart):
    t = np.arange(37)
    step, kink = t >= when, np.maximum(t - when, 0)
    extra = {"level": [step], "growth": [kink], "trend": [step, kink]}[restart[0]]
    theirs = OLS(peru, np.column_stack([t, np.eye(4)[t % 4], *extra])).fit()
    act = Intervention(period=peru.index[when], restart=restart)
    model = DynamicModel(
        trend=Trend(discount=1), seasonal=Seasonal(discount=1), interventions=[act]
    )
    response = fit(peru, model).smoothed().table().query("quantity == 'response'")
    assert_allclose(response[["lower", "upper"]], theirs.get_prediction().conf_int(), rtol=1e-9)


def test_a_restart_of_the_level_is_a_step_regressor_when_w_is_given():
    y = wandering(30)
    model = DynamicModel(
        trend=Trend(variance_ratio=[[1, 0.2], [0.2, 0.1]]), seasonal=Seasonal(variance_ratio=0.1)
    )
    restarted = fit(y, amended(model, interventions=[{"period": "1994Q1", "restart": ["level"]}]))
    X = pd.DataFrame({"step": np.arange(30) >= 16}, y.index)
    stepped = fit(y, amended(model, regression=Regression(regressors=["step"], discount=1)), X)
    ours, expected = (
        f.smoothed().table().query("quantity == 'response'") for f in (restarted, stepped)
    )
    assert_allclose(ours[["lower", "upper"]], expected[["lower", "upper"]], rtol=1e-9)


def test_after_a_restart_the_size_of_the_break_does_not_matter(peru, thesis):
    model = amended(thesis, interventions=[{"period": "1995Q1", "restart": ["level"]}])
    base, broken = fit(peru, model), fit(peru + 500 * (peru.index >= "1995Q1"), model)
    assert_allclose(broken.forecast(4).location, base.forecast(4).location + 500)
    assert_allclose(broken.forecast(4).scale, base.forecast(4).scale)
