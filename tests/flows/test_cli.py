import subprocess
import sys

import pytest

from rex_flows import cli, console, options, progress
from rex_flows.commands import sweep
from rexlib.errors import InputError
from tests.runs import tiny

IMPORTED = """
import sys
from rex_flows.cli import main
try:
    main(sys.argv[1:])
finally:
    print(sorted({"numpy", "numba", "prefect"} & sys.modules.keys()))
"""


@pytest.mark.parametrize(("words", "heavy"), [(["--help"], []), (["runs"], ["numpy"])])
def test_light_commands_import_little(tmp_path, words, heavy):
    command = [sys.executable, "-c", IMPORTED, *words]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    assert done.stdout.splitlines()[-1] == str(heavy)


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_commands_help_has_examples(offline_rex, name):
    done = offline_rex(name, "--help")
    assert done.status == 0 and f"  rex {name}" in done.out.partition("Examples:")[2]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["run", "us-monetry"], "Did you mean 'us-monetary'?"),
        (["run", "tiny.toml", "--sampler", "nut"], "nuts"),
        (["run", "tiny.toml", "--out", "tiny.csv"], "cannot be kept here"),
        (["rerun", "."], "not a run's folder"),
        (["compare", "a", "b"], "no such folder"),
        (["check", "tiny.toml", "--baseline", "absent"], "no such folder"),
        (["sweep", "tiny.toml", "--windows", "1999Q1:2000Q1:x"], "FIRST:LAST"),
        (["sweep", "tiny.toml", "--vary", "seed"], "NAME=VALUE"),
        (["serve", "tiny.toml"], "one of --cron"),
        (["serve", "tiny.toml", "--once", "--now"], "belong to a schedule"),
        (["serve", "tiny.toml", "--cron", "daily"], "not a cron expression"),
        (
            ["serve", "tiny.toml", "--cron", "0 7 * * *", "--timezone", "America/Lim"],
            "America/Lima",
        ),
    ],
)
def test_bad_input_is_found_before_prefect_starts(rex, tmp_path, monkeypatch, words, said):
    monkeypatch.setattr("rex_flows.engine.Engine.running", lambda engine: pytest.fail("started"))
    tiny.write(tmp_path)
    done = rex(*words)
    assert done.status == 2 and said in done.err and done.out == ""


def test_options_are_read_or_refused():
    assert options.parameter_values(["a=1", " b = -2e-1"]) == {"a": 1.0, "b": -0.2}
    assert options.defines(["on", "n=[1,2]"]) == {"on": "true", "n": "[1,2]"}
    for bad in (["a=nan"], ["a=0,5"], ["a=1", "a=2"], ["=1"]):
        with pytest.raises(InputError):
            options.parameter_values(bad)
    assert sweep._values("1, .5, a.csv, true, 2000Q1") == [1, 0.5, "a.csv", True, "2000Q1"]
    assert sweep._values('{sd = 1, mean = 2}, "a,b"') == [{"sd": 1, "mean": 2}, "a,b"]


def test_json_has_no_nan(capsys):
    console.say_json({"a": (1.0, float("nan")), "b": -float("inf")})
    assert capsys.readouterr().out == '{"a": [1.0, null], "b": null}\n'


def test_plain_progress_tells_each_work_once_and_then_the_time_left(capsys, monkeypatch):
    clock = iter([0.0, 1.0, 20.0, 21.0, 22.0])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    tell = progress.PlainProgress()
    for doing, share in [("sampling: a", 0), ("sampling: b", 0.1), ("sampling: c", 0.25)]:
        tell(doing, share)
    tell("sampling: d", 0.3)
    tell("drawing", 0)
    assert capsys.readouterr().err == "Sampling\nSampling: c, 25%, about 60 s left\nDrawing\n"


def test_the_time_left_follows_the_latest_pace(capsys, monkeypatch):
    clock = iter([0.0, 20.0, 40.0, 60.0])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    tell = progress.PlainProgress()
    for share in (0.0, 0.8, 0.82, 0.82):
        tell("sampling", share)
    lines = capsys.readouterr().err.splitlines()
    assert lines[2:] == ["Sampling, 82%, about 180 s left", "Sampling, 82%"]


def test_a_terminal_gets_a_bar_that_reads_no_markup(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.showing_progress() as tell:
        tell("Variant [/red]: sampling", 0.5)
    shown = capsys.readouterr()
    assert "Variant [/red]: sampling" in shown.err and "50%" in shown.err and shown.out == ""


def test_a_cache_that_was_cut_short_is_named(offline_rex, monkeypatch):
    def cut(*arguments, **keywords):
        raise EOFError("marshal data too short")

    monkeypatch.setattr("rexlib.series.document.file_content", cut)
    result = offline_rex("data", "any.csv")
    assert result.status == 1 and "__pycache__" in result.err and "Aborted" not in result.err
