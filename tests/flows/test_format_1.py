"""A run that the first release published must stay readable, comparable and repeatable.

tests/reference/run-format-1 is that run. Never make it again for a later format: add another.
"""

import pytest

from rexlib.runs import Run, compare


def test_it_is_read_whole(stored_run):
    run = Run(stored_run)
    assert run.manifest["format_version"] == 1 and run.alterations() == []
    assert list(run.table("data")) == ["period", "y"]
    assert list(run.table("posterior")) == ["chain", "draw", "rho", "stderr_e", "log_posterior"]
    summary = run.table("summary").set_index("parameter")
    assert {"mean", "sd", "q05", "q95", "rhat", "ess_bulk"} <= set(summary)
    assert run.draws()["rho"].mean() == pytest.approx(summary.loc["rho", "mean"])
    same = compare(run, run)
    assert same.data.empty and not same.estimates["shift"].any()
    assert set(same.estimates["kind"]) == {"mean", "sd", "evidence", "forecast", "loss"}


def test_its_report_is_drawn_again(offline_rex, stored_run):
    assert offline_rex("report", stored_run, "--language", "es", "--out", "es.pdf").status == 0


def test_it_is_reproduced_and_serves_as_a_baseline(rex, stored_run, blank_reports):
    assert rex("rerun", stored_run).status == 0
    assert rex("check", stored_run / "inputs/tiny.toml", "--baseline", stored_run).status == 0


def test_a_check_writes_nothing_into_it(rex, stored_run):
    copy = ["--summary", stored_run / "summary.md"]
    done = rex("check", stored_run / "inputs/tiny.toml", "--baseline", stored_run, *copy)
    assert done.status == 2 and "with --summary" in done.err and not Run(stored_run).alterations()
