import json

import pytest

from rex_flows.cli import main
from rexlib import InputError, Study
from rexlib.report import render
from rexlib.runs.workspace import Workspace
from rexlib.study import wiring

AR = """
var y; varexo u; parameters b rho; b = 2; rho = 0.5;
model(linear); y = rho*y(-1) + b*u; end;
shocks; var u; stderr 1; end;
"""
LOOP = "@#for r in [0, 0.6, 0.8]\nrho = @{r};\nstoch_simul(irf=3);\n@#endfor\n"


def test_results_come_in_order_and_are_labelled_by_what_differs(run):
    done = run(AR + "steady; check;\n" + LOOP)
    assert [r.label for r in done.results] == ["steady", "check", "rho=0", "rho=0.6", "rho=0.8"]
    assert done.sd == {"y": 2}
    assert list(done.tables["moments"]["sd"]) == pytest.approx([2, 2.5, 10 / 3])
    assert list(done.tables["moments"]["command"]) == [3, 4, 5]


def test_a_later_failure_keeps_the_earlier_results(write, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["simulate", str(write(AR + "stoch_simul;\nrho = 2;\nstoch_simul;")), "--json"])
    told = json.loads(capsys.readouterr().out)
    assert stop.value.code == 2
    assert told["sd"]["y"] == pytest.approx(2 / 0.75**0.5)
    assert "model.mod:7: the model has no stable solution" in told["errors"][0]


def test_a_command_that_rex_lacks_is_an_error_and_the_rest_are_run(run):
    done = run(AR + "bvar_density 4; write_latex_dynamic_model; stoch_simul;")
    assert [error.cause for error in done.not_run] == ["rex does not run bvar_density"]
    assert done.sd
    with pytest.raises(InputError, match="does not run bvar_density"):
        run(AR + "bvar_density 4;")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (AR + "epilogue; z = 2*y; end;", "further output of epilogue"),
        (AR + "generate_irfs; both, u=1; end;", "further output of generate_irfs"),
        (AR.replace("var y", "var(log) y"), "var(log) is read as var"),
    ],
)
def test_what_is_read_and_not_used_gives_one_warning(run, text, told):
    (warning,) = run(text + "steady; stoch_simul;").warnings
    assert told in warning


def test_var_log_gives_the_first_order_results_of_the_model_in_logs(run):
    """Dynare replaces k by exp(LOG_k), and keeps k as a variable in levels."""
    rest = "shocks; var e = 0.01; end; stoch_simul(order=1, irf=6) k;"
    read = run(
        f"var(log) k; varexo e; model; k = 2*exp(e)*sqrt(k(-1)); end; initval; k = 4; end; {rest}"
    )
    written = run(
        "var k l; varexo e; model; exp(l) = 2*exp(e)*sqrt(exp(l(-1))); k = exp(l); end;"
        f"initval; k = 4; l = log(4); end; {rest}"
    )
    responses = [done.tables["responses"]["value"].tolist() for done in (read, written)]
    assert responses[0] == pytest.approx(responses[1]) and responses[0][0] == pytest.approx(0.4)
    assert read.sd["k"] == pytest.approx(written.sd["k"])


def test_a_setup_that_no_command_uses_gives_a_note(run):
    setups = {
        "var_model": "(model_name=v, eqtags=['y']);",
        "pac_model": "(model_name=p, discount=rho);",
        "set_time": "(1990Q1);",
        "matched_moments": "; y*y; end;",
        "init2shocks": "; y u; end;",
        "irf_calibration": "; y, u, +; end;",
    }
    done = run(AR + "\n".join(map("".join, setups.items())) + "stoch_simul;")
    assert not (done.error or done.not_run or done.warnings)
    for name, note in zip(setups, done.notes, strict=True):
        assert f"{name} was skipped" in note


def test_a_run_keeps_the_results_before_a_failure(write):
    study = Study.load(write(AR + "resid; steady; check;\n" + LOOP + "rho = 2; stoch_simul;"))
    stage = wiring.simulate(study, None, Workspace())
    assert len(stage.tables["simulation_moments"]) == 3
    assert "no stable solution" in stage.failures[0]
    assert render(stage.tables, {**study.result.facts, **stage.facts}).startswith(b"%PDF")


def test_a_file_that_needs_no_first_order_solution_is_a_study_without_one(write):
    explosive = AR + "rho = 2; steady; "
    study = Study.load(write(explosive + "perfect_foresight_setup; perfect_foresight_solver;"))
    assert study.model is None
    assert "perfect_foresight_solver" in study.commands.names
    assert not study.result.failures
    with pytest.raises(InputError, match="no stable solution"):
        Study.load(write(explosive + "stoch_simul;"))
