"""Pages neither contradict nor repeat themselves, and point out what a reader would miss."""

import numpy as np
import pandas as pd
import pytest

from rexlib.report import render
from rexlib.report.blocks import Bullets, Figure, Section, SmallPrint, Table
from rexlib.report.marks import Line, Panel
from rexlib.report.pages import changes, estimates, reported
from rexlib.report.pages.dlm_series import DlmSeries
from rexlib.report.pages.variant_agreement import disagreements
from rexlib.report.reader import Reader
from rexlib.report.topics import words
from rexlib.runs import Run


def two_variants(*, height=0.0, converged=True, **second):
    variants = pd.DataFrame(
        {
            "variant": ["a", "b"],
            "converged": [True, converged],
            "min_ess": 500.0,
            "log_likelihood_mode": [0.0, height],
        }
    )
    first = {"variant": "a", "parameter": "rho", "mean": 0.0, "sd": 1.0, "prior_family": "normal"}
    first |= dict.fromkeys(["prior_mean", "prior_sd", "prior_lower", "prior_upper"], 1.0)
    first |= {"mcse_mean": 0.03, "mcse_sd": 0.03}
    return variants, pd.DataFrame([first, first | {"variant": "b"} | second])


@pytest.mark.parametrize(
    ("second", "moments"),
    [
        ({"mean": 0.3}, ["mean"]),
        ({"sd": 1.3}, ["sd"]),
        ({"sd": 1.9, "mcse_sd": 0.5}, ["sd"]),
        ({"mean": 0.12, "sd": 1.12}, []),
        ({"mean": 0.3, "mcse_mean": 0.2}, []),
        ({"mean": 3.0, "prior_sd": 2.0}, []),
        ({"mean": 3.0, "height": 0.5}, []),
        ({"mean": 3.0, "converged": False}, []),
    ],
)
def test_variants_disagree_only_on_one_posterior_and_beyond_chance(second, moments):
    assert [found.moment for found in disagreements(*two_variants(**second))] == moments


def test_variants_stored_without_the_error_of_the_sd_are_compared_by_its_ratio():
    variants, rows = two_variants(sd=1.9)
    (found,) = disagreements(variants, rows.drop(columns="mcse_sd"))
    assert (found.variants, found.parameter, found.values) == (("a", "b"), "rho", (1.0, 1.9))


@pytest.mark.parametrize("collinearity", [0.5, 0.999])
def test_a_weakly_identified_parameter_is_not_called_the_most_precise(reference, collinearity):
    run = Run(reference / "run-format-1")
    names = run.table("summary").parameter
    table = pd.DataFrame({"parameter": names, "collinearity": collinearity, "status": "ok"})
    said = estimates.section(Reader({**run.tables, "identification": table}, run.manifest)).findings
    assert ("most precise" in said[0]) == (collinearity < 0.99)


def test_results_that_did_not_change_are_named_and_not_listed():
    rows = [("mean", "rho", 0.5, 0.5), ("mean", "mu", 1.0, 1.0)]
    rows += [("loss", "commitment", 2.0, 2.0), ("loss", "discretion", 2.0, 3.0)]
    shifts = pd.DataFrame(rows, columns=["kind", "name", "before", "after"])
    shifts = shifts.assign(detail="", shift=shifts.after - shifts.before, limit=1.0, drifted=False)
    data = pd.DataFrame(columns=["series", "period", "change", "before", "after"])
    section = changes.section(Reader({"changes_estimates": shifts, "changes_data": data}, {}))
    listed = [row[0] for b in section.blocks if isinstance(b, Table) for row in b.rows]
    assert listed == ["Discretion"]
    assert section.blocks[0].text.endswith("Unchanged: posterior means.")
    assert "The estimates are the same." in section.findings


@pytest.mark.parametrize("swing", [0.0, 5.0])
def test_rivals_are_called_seasonal_where_the_series_is(swing):
    periods = pd.period_range("2000Q1", periods=40, freq="Q").astype(str)
    values = np.random.default_rng(0).normal(size=40).cumsum() + swing * (np.arange(40) % 4)
    steps = pd.DataFrame({"series": "y", "period": periods, "actual": values})
    run = Reader({"dlm_one_step": steps}, {"dlm": {"y": {"components": {"trend": ["level"]}}}})
    assert DlmSeries(run, "y").seasonal == bool(swing)
    assert words.label(run, "rival", "drift").startswith("Seasonal") == bool(swing)


def test_a_series_with_a_gap_is_drawn_as_data_where_it_is_known():
    width = np.array([0.0, 1.0, 0.0, 1.0])
    rows = pd.DataFrame(
        {"period": list("1234"), "horizon": [-2, -1, 0, 1], "mean": 2.0, "q50": 2.0}
    )
    rows = rows.assign(q05=2 - width, q16=2 - width, q84=2 + width, q95=2 + width)
    data = reported.panel(Reader({}, {}), "r", rows).marks[-1]
    assert data.label == "Data" and data.y.notna().tolist() == [True, False, True]


def test_the_small_print_never_has_a_page_to_itself(read_pdf):
    figure = Figure("Last exhibit", [Panel("", [Line([0, 1], [0, 1])])])
    closing = Section("Provenance", [SmallPrint("word " * 150)])
    counts = set()
    for lines in range(20, 30, 3):
        sections = Section("A", [Bullets(["Line."] * lines), figure]), closing
        pages = read_pdf(render({}, {}, pages=[lambda run, s=s: s for s in sections]))
        assert "Last exhibit" in pages[-1] and "Provenance" in pages[-1]
        counts.add(len(pages))
    assert counts == {1, 2}
