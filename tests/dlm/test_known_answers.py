"""Chapter 4 of Garrafa (2002), recomputed from its stated model."""

import tomllib

import numpy as np
import pandas as pd
from pytest import approx

from rexlib import bundled
from rexlib.dlm import fit
from rexlib.dlm.settings import DlmSettings
from rexlib.dlm.stage import dlm_stage

FORECASTS = [830.62, 758.59, 741.53, 702.86]


def run_study(path, series):
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    settings = {name: DlmSettings(**table) for name, table in study["dlm"].items()}
    return dlm_stage(settings, pd.DataFrame({"consumption": series}), study["data"]["end"]).tables


def test_forecasts_level_and_growth(peru, thesis):
    fitted = fit(peru, thesis)
    assert fitted.forecast(4).location == approx(FORECASTS, abs=0.005)
    last = fitted.filtered().mean.loc["1999Q1"]
    assert last["level"] == approx(744.668, abs=5e-4)
    assert last["growth"] == approx(5.4926, abs=5e-5)


def test_the_posterior_is_proper_after_six_observations(peru, thesis):
    degrees = fit(peru, thesis).filtered().degrees_of_freedom
    assert np.isnan(degrees[:5]).all()
    assert degrees[5:8] == approx([1, 1.99, 0.99 * 1.99 + 1])


def test_the_reference_study(reference, peru_in_full):
    tables = run_study(reference / "peru.toml", peru_in_full)
    forecast = tables["dlm_forecast"]
    assert list(forecast) == ["series", "period", "mean", "lower", "upper"]
    assert list(forecast["period"]) == ["1999Q2", "1999Q3", "1999Q4", "2000Q1"]
    assert forecast["mean"].to_numpy() == approx(FORECASTS, abs=0.005)
    actual = tables["dlm_comparison"]["value"]
    assert list(actual) == [804.23, 738.59, 739.72, 680.20]
    assert (actual - forecast["mean"]).abs().mean() == approx(17.7, abs=0.05)


def test_the_trend_regressions(reference, peru_in_full):
    trends = run_study(reference / "peru.toml", peru_in_full)["dlm_trends"].set_index("method")
    quadratic, cubic = trends.loc["quadratic"], trends.loc["cubic"]
    assert list(quadratic[["constant", "t"]]) == approx([525.293, 6.59046], rel=1e-5)
    assert list(cubic[["constant", "t", "t2"]]) == approx([584.908, -14.7564, 1.48922], rel=1e-5)
    assert [quadratic["t2"], cubic["t3"]] == approx([-0.0137, -0.0278], abs=5e-5)
    assert [quadratic["r_squared"], cubic["r_squared"]] == approx([0.544, 0.634], abs=5e-4)


def test_the_bundled_study_shows_the_thesis_and_treats_its_break(peru_in_full):
    tables = run_study(bundled.studies()["peru-consumption"], peru_in_full)
    forecasts = tables["dlm_forecast"].set_index("series")
    assert forecasts.loc["consumption", "mean"].to_numpy() == approx(FORECASTS, abs=0.005)
    others = tables["dlm_comparison"].query("series == 'consumption'")
    paths = others.pivot(index="period", columns="source", values="value")
    assert (paths["actual"] - paths["Garrafa (2002)"]).abs().mean() == approx(41.25)
    width = forecasts["upper"] - forecasts["lower"]
    assert width["consumption_with_break"].max() < width["consumption"].min()
