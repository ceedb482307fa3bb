import pickle
from pathlib import Path

import pandas as pd
import pytest

from rex_flows.cli import main
from rexlib.report import document
from rexlib.runs import Run
from rexlib.runs.store import Store
from rexlib.runs.unpublished import UnpublishedRun
from rexlib.stage import StageResult

TABLE = pd.DataFrame({"period": ["1990Q1", "1990Q2"], "año": [1.5, -1 / 3]})


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {"data": TABLE, "long": pd.DataFrame({"x": range(2001)})}
    run = UnpublishedRun.of({"study": "mine", "kind": "run"}, StageResult(tables), {"a": b"1"})
    return Store.open(tmp_path / "out").publish(run.manifest, run.files)


def report(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["report", *map(str, arguments)])
    return stop.value.code


def test_a_run_is_redrawn_and_exported_and_left_as_it_was(run, capsys, read_pdf):
    assert report("out/mine", "--language", "es", "--csv", "--latex") == 0
    out, told = capsys.readouterr()
    *tables, pdf = map(Path, out.splitlines())
    assert "2 trimestres: 1990T1–1990T2" in " ".join(read_pdf(pdf.read_bytes()))
    assert [path.name for path in tables] == ["data.csv", "data.tex", "long.csv"]
    assert "long" in told
    pd.testing.assert_frame_equal(pd.read_csv(tables[0]), TABLE)
    assert run.alterations() == []


def test_the_workbook_and_the_page_are_written_beside_the_pdf(run, capsys):
    assert report("out/mine", "--xlsx", "--html", "--out", "round.v2.pdf") == 0
    assert capsys.readouterr().out.split() == ["round.v2.xlsx", "round.v2.html", "round.v2.pdf"]
    assert (
        pd.read_excel("round.v2.xlsx", "Data", header=3, engine="openpyxl").loc[0, "1990Q2"]
        == -1 / 3
    )
    assert Path("round.v2.html").read_bytes().startswith(b"<!doctype html>")


def test_what_cannot_be_done_is_refused_before_anything_is_written(run):
    for options in (
        ["--out", run.folder / "new"],
        ["--out", run.folder / "report.pdf"],
        ["--language", "fr"],
        ["--table", "data"],
        ["--xlsx", "--table", "data"],
        ["--csv", "--table", "dat"],
    ):
        assert report(run.folder, *options) == 2
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert run.alterations() == []


@pytest.mark.parametrize("language", ["en", "es"])
def test_sections_that_were_kept_give_a_later_runs_own_report(reference, language):
    run = Run(reference / "run-format-1")
    tables, first = dict(run.tables), {**run.manifest, "language": language}
    kept = pickle.dumps(document.make_sections(tables, document.without_stamp(first)))
    later = {**first, "run_id": "20300101-000000-000000", "created": "2030-01-01T00:00:00+00:00"}
    assert document.finish(tables, later, pickle.loads(kept)) == (
        document.render(tables, later),
        document.summary(tables, later, language="en"),
    )
