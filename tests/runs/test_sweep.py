import io

import numpy as np
import pandas as pd
import pypdf
import pytest
from scipy import integrate

from rexlib.errors import InputError
from rexlib.report import findings, render, to_xlsx
from rexlib.study import Study
from rexlib.sweep.gather import gather
from rexlib.sweep.member import estimate_member
from rexlib.sweep.plan import Plan
from tests.runs import tiny

SWEEP = """
[sweep]
windows = { first = "2003Q2", last = "2004Q2", step = 4, horizon = 3 }
[sweep.members.tight]
model.priors.rho = { family = "normal", mean = 0.9, sd = 0.05 }
[sweep.members.lost]
data.file = "absent.csv"
"""


def plan_of(folder, more, **how):
    return Plan.of(Study.load(tiny.write(folder, more, **how)))


def swept(plan):
    return gather(plan.members, [estimate_member(plan.inputs, member) for member in plan.members])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sweep")


@pytest.fixture(scope="module")
def result(folder):
    return swept(plan_of(folder, SWEEP))


def test_members_are_every_combination(tmp_path):
    plan = plan_of(tmp_path, "[sweep.vary]\nmodel.priors.rho.sd = [0.1, 0.3]\nseed = [1, 2, 3]")
    assert len(plan.members) == 6 and plan.members[1].name == "priors.rho.sd=0.1, seed=2"


def test_a_plan_holds_every_members_files(tmp_path):
    (tiny.series() + 1).to_csv(tmp_path / "other.csv")
    plan = plan_of(tmp_path, '[sweep.vary]\n"data.file" = ["tiny.csv", "other.csv"]')
    (stored := tmp_path / "stored").mkdir()
    for name, content in plan.files.items():
        (stored / name).write_bytes(content)
    again = Plan.read(stored)
    first, second = (Study.from_inputs(again.inputs, m.overrides).data for m in again.members)
    np.testing.assert_allclose(second - first, 1)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("", "nothing to sweep"),
        ("[sweep]", "needs members, vary or windows"),
        ("[sweep.vary]\nseed = 3", "needs a list"),
        ("[sweep.vary]\nsampler.chain = [1, 2]", "Did you mean 'chains'"),
        ('[sweep]\nwindows.first = "1980Q1"', "from 1990Q1 to 2004Q4"),
        ('[sweep]\nwindows = { first = "2001Q1", last = "2000Q1" }', "after the last"),
    ],
)
def test_a_sweep_that_cannot_start_is_bad_input(tmp_path, more, said):
    with pytest.raises(InputError, match=said):
        plan_of(tmp_path, more)


def test_a_failed_member_loses_no_other(result):
    members = result.tables["sweep_members"]
    assert list(members["status"]) == ["done"] * 4 + ["failed"] * 2
    assert len(result.failures) == 2 and "absent.csv" in result.failures[0]
    assert set(result.tables["sweep_parameters"]["case"]) == {"base", "tight"}


def test_probabilities_are_those_of_quadrature(folder, result):
    rho, sd = np.meshgrid(np.linspace(-0.2, 0.99, 90), np.linspace(0.4, 1.4, 60))
    whole, masses = Study.load(folder / "tiny.toml"), []
    for changes in ({}, whole.sweep.members["tight"]):
        posterior = whole.with_overrides({**changes, "data.end": "2004Q2"}).posterior
        density = np.exp(posterior.log_posterior(np.column_stack([rho.ravel(), sd.ravel()])))
        inner = integrate.simpson(density.reshape(rho.shape), x=rho[0])
        masses.append(integrate.simpson(inner, x=sd[:, 0]))
    members = result.tables["sweep_members"].query("window == '2004Q2' and status == 'done'")
    odds = np.log(members["probability"].iloc[0] / members["probability"].iloc[1])
    assert odds == pytest.approx(np.log(masses[0] / masses[1]), abs=0.2)
    assert members["probability"].sum() == pytest.approx(1)


def test_forecasts_are_scored_against_what_came_after(result):
    table = result.tables["sweep_forecasts"].query("case == 'base' and method == 'model'")
    actual = tiny.series().rename(index=str).reindex(table["period"]).to_numpy()
    np.testing.assert_allclose(table["error"], actual - table["forecast"])
    scores = result.tables["sweep_scores"].query("case == 'base' and method == 'model'")
    assert list(scores["count"]) == [2, 2, 1]
    assert scores["rmse"].iloc[0] == pytest.approx(
        np.sqrt(np.mean(table.query("horizon == 1")["error"] ** 2))
    )


def test_the_model_is_set_against_each_rival(result):
    gains = result.tables["sweep_gains"].query("case == 'base'").set_index("rival")
    crps = result.tables["sweep_forecasts"].query("case == 'base'").groupby("method")["crps"].sum()
    assert list(gains.index) == ["dlm", "drift", "autoregression"]
    np.testing.assert_allclose(gains["gain"], 1 - crps["model"] / crps[gains.index])
    assert "too few to rank" in " ".join(findings(result.tables, result.facts)[1])


def test_a_sweep_without_the_hardest_rivals_claims_nothing(result):
    tables = {name: table for name, table in result.tables.items() if name != "sweep_gains"}
    found, doubts = findings(tables, result.facts)
    assert "Out of sample" not in " ".join(found)
    assert "did not try a random walk with drift" in " ".join(doubts)


def test_no_forecast_looks_ahead(tmp_path):
    study = '[observables]\ny = "1 + demean(y)"\n[sweep]\nwindows = {first = "2003Q4", step = 8}'
    shifted = tiny.series()
    shifted.loc["2004Q1":] += 5
    one, other = (
        swept(plan_of(tmp_path, study, data=data)).tables["sweep_forecasts"]
        for data in (None, shifted)
    )
    np.testing.assert_array_equal(one["forecast"], other["forecast"])
    np.testing.assert_allclose(other["actual"] - one["actual"], 5 - 5 * 4 / 60)


def test_a_window_needs_nothing_that_only_a_whole_run_uses(tmp_path):
    more = """
        [scenarios.low]
        shocks.e.2005Q1 = -1.0
        floor.r = -0.1
        [dlm.level]
        series = "y"
        trend.order = 1
        [labels]
        level = "The level"
        [sweep]
        windows = { first = "2003Q4", step = 8 }
    """
    result = swept(plan_of(tmp_path, tiny.CONTROL + more))
    assert not result.failures and "labels" not in " ".join(result.warnings)


def test_the_report_says_what_the_sweep_found(result):
    found, doubts = findings(result.tables, result.facts)
    assert "the most probable is “base”" in found[0] and "2 of 6 members failed" in doubts[0]
    pages = pypdf.PdfReader(io.BytesIO(render(result.tables, result.facts, language="es"))).pages
    assert "Pronósticos fuera de muestra" in "".join(page.extract_text() for page in pages)


@pytest.mark.parametrize(
    ("error", "reliable", "said"),
    [(0.01, False, "so is the ranking."), (50.0, True, "within numerical error.")],
)
def test_a_ranking_says_when_its_evidence_is_weak(result, error, reliable, said):
    members = result.tables["sweep_members"].assign(
        evidence_error=error, evidence_reliable=reliable
    )
    assert findings({**result.tables, "sweep_members": members}, result.facts)[0][0].endswith(said)


def test_windows_of_undated_data_are_rows(tmp_path):
    values = tiny.series().to_numpy()
    (tmp_path / "rows.csv").write_text("y\n" + "\n".join(map(str, values)))
    (tmp_path / "rows.mod").write_text(
        tiny.MODEL + "estimation(datafile='rows.csv', first_obs=11);"
    )
    changes = {"sweep.windows": {"first": 50, "last": 50, "horizon": 2}, "analysis.draws": 20}
    result = swept(Plan.of(Study.load(tmp_path / "rows.mod", overrides=changes, sampler="rwmh")))
    assert list(result.tables["sweep_members"]["quarters"]) == [40]
    assert list(result.tables["sweep_forecasts"]["actual"]) == list(values[50:52]) * 4


def test_the_workbook_has_the_sweeps_forecasts(result):
    book = io.BytesIO(to_xlsx(result.tables, result.facts))
    sheets = pd.read_excel(book, None, header=3, engine="openpyxl")
    assert {"Estimates by window", "Scores of the sweep"} <= {*sheets}
    written = sheets["Forecasts out of sample"].query("Statistic == 'Forecast'").filter(like="Q")
    assert written.sum().sum() == pytest.approx(result.tables["sweep_forecasts"]["forecast"].sum())
