"""Time scenarios against the policy stage, and against Dynare's conditional_forecast.

    python benchmarks/scenarios.py [--posterior RUN] [--dynare /usr/lib/dynare/matlab]

Everything is on the default study, over 1,000 posterior draws and 12 quarters, and is measured in
processor time on one thread. Each time includes solving and filtering every draw, the fans of 4,000
paths and the tables. `--posterior` takes the draws from a stored run, in place of sampling.

The comparison needs Octave and Dynare. Both programs hold the bill rate at 3% for four quarters by
policy shocks, from the steady state at the calibration, and give the mean and bands of every
variable over 12 quarters, with the condition and without. Dynare and a scenario draw 4,000 paths,
and rex's own conditional_forecast has its bands in closed form. No time includes reading the file.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the rex command does.
os.environ["REX_THREADS"] = "1"

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from rexlib import Run, Study
from rexlib.control import policy_stage
from rexlib.inference import inference_stage, select_draws
from rexlib.model.meaning.script import Script
from rexlib.model.syntax.record import Record
from rexlib.scenarios import ScenarioSettings, scenario_stage
from rexlib.scenarios.stage import FAN_PATHS
from rexlib.simulate.commands.conditional_forecast import conditional_forecast
from rexlib.simulate.step import Request, Step

DRAWS = 1000
ROUNDS = 5  # in which the policy stage and the scenarios take turns
HOLD = {"set": {"bill_rate": {"+1:+4": 3.0}}, "using": ["e_r"]}
SLUMP = {"shocks": {"e_b": {"+2:+4": -6.5}}}
FLOOR = {"floor": {"bill_rate": 0.0}}
TEN = {
    "nowcast": {"set": {"gdp_growth": {"+1": {"value": 0.0, "sd": 0.2}}, "inflation": {"+1": 4.0}}},
    "average": {"set": {"inflation": {"2008": 4.0, "2009": 2.0}}},
    "market": {"set": {"bill_rate": {"+1:+8": 2.5}}},
    "hold": HOLD,
    "announced": HOLD | {"announced": True},
    "costs": {"set": {"inflation": {"+1:+4": 5.0}}, "using": ["e_u", "e_z"]},
    "oil": {"shocks": {"e_u": {"+3": 0.5}}},
    "slump": SLUMP,
    "commitment": SLUMP | {"rule": "commitment"},
    "discretion": SLUMP | {"rule": "discretion"},
}
BOUNDED = {
    "a floor": SLUMP | FLOOR,
    "a floor and conditions": {"set": {"y": {"+4": -4.0}}, "using": ["e_b"], **FLOOR},
    "a floor and discretion": SLUMP | FLOOR | {"rule": "discretion"},
    "a floor and commitment": SLUMP | FLOOR | {"rule": "commitment"},
}
COMMANDS = """
stoch_simul(order=1, irf=0, noprint, nomoments);
conditional_forecast_paths; var bill_rate; periods 1:4; values 3; end;
// start
conditional_forecast(parameter_set=calibration, controlled_varexo=(e_r),
    replic={paths}, periods=12);
"""
OUTPUT = """
spent = cputime - started;
means = oo_.conditional_forecast.cond.Mean;
dlmwrite('out.csv', [spent; means.inflation(2:end)], 'precision', 17);
"""


def seconds(work, rounds=1):
    times = []
    for _ in range(rounds):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def against_the_policy_stage(study, draws):
    def project(keys, count=DRAWS):
        scenarios = {name: ScenarioSettings(**own) for name, own in keys.items()}
        asked = (study.data.index, study.analysis, study.control)
        scenario_stage(scenarios, study.likelihood, draws[:count], *asked)

    def compare(count=DRAWS):
        policy_stage(study.control, study.likelihood, draws[:count], study.data.index, study.seed)

    compare(2), project({"first": SLUMP | FLOOR}, 2)  # Load the kernels.
    cases = [("ten scenarios", TEN, 1), *((n, {"s": keys}, 3) for n, keys in BOUNDED.items())]
    works = [compare, *(partial(project, keys) for _, keys, _ in cases)]
    times = np.array([[seconds(work) for work in works] for _ in range(ROUNDS)])
    policy, *others = np.median(times, axis=0)
    print(f"{'':<28}{'seconds':>9}{'/ policy':>10}{'target':>8}")
    print(f"{'the policy stage':<28}{policy:>9.2f}")
    for (name, _, target), spent in zip(cases, others, strict=True):
        print(f"{name:<28}{spent:>9.2f}{spent / policy:>10.2f}{target:>8}", flush=True)
    print(f"\n{'draws':<28}{'ten, ms a draw':>16}{'a floor, ms a draw':>20}")
    for count in (DRAWS // 4, DRAWS, 2 * DRAWS):
        ten, floor = (
            1e3 * seconds(partial(project, keys, count)) / count
            for keys in (TEN, {"s": SLUMP | FLOOR})
        )
        print(f"{count:<28}{ten:>16.2f}{floor:>20.2f}", flush=True)


def as_a_command(path):
    """The seconds that the file's last command takes, its solution included, and its mean path."""
    script, times = Script(path, {}, Record()), []
    *_, command = script.commands()
    for _ in range(9):
        step = Step(command, script.statements, (), Request(None, {}, 1))
        assert step.model  # Dynare's preprocessor is not timed either.
        times.append(seconds(partial(conditional_forecast, step)))
    return min(times), conditional_forecast(step).path["inflation"]


def against_dynare(study, dynare):
    text = study.inputs.local[study.settings.model.file].decode().split("estimated_params;")[0]
    text += COMMANDS.format(paths=FAN_PATHS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "held_rate.mod")
        path.write_text(text)
        command, exact = as_a_command(path)
        path.write_text(text.replace("// start", "started = cputime;") + OUTPUT)
        octave = ["octave", "--no-gui", "--quiet", "--path", dynare, "--eval", "dynare held_rate"]
        done = subprocess.run(octave, cwd=folder, capture_output=True, text=True, check=False)
        if not Path(folder, "out.csv").exists():
            sys.exit(done.stdout + done.stderr)
        theirs, *mean = np.loadtxt(Path(folder, "out.csv"))
    work = partial(scenario_stage, {"hold": ScenarioSettings(**HOLD)}, study.model)
    rows = work().tables["scenario_paths"].query("scenario == 'hold' and variable == 'inflation'")
    errors = (rows.q84 - rows.q16) / 2 / np.sqrt(FAN_PATHS)
    print(f"\n{'':<28}{'ms':>9}{'times as fast':>15}\n{'Dynare':<28}{1e3 * theirs:>9.1f}")
    for name, ours in (("the same command", command), ("a scenario", seconds(work, 9))):
        print(f"{name:<28}{1e3 * ours:>9.1f}{theirs / ours:>15.0f}")
    gap = (abs(rows.central - mean) / errors).max()
    print(f"Mean inflation differs by at most {gap:.1f} standard errors of Dynare's simulation,")
    print(f"and by {abs(rows.central - exact).max():.0e} between the command and the scenario.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--posterior", help="a stored run of us-monetary")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="Dynare's matlab folder")
    parser.add_argument("--only", choices=["policy", "dynare"], help="make one comparison")
    given, study = parser.parse_args(), Study.load("us-monetary")
    if given.only != "dynare":
        if given.posterior:
            table = Run(given.posterior).table("posterior")
        else:
            table = inference_stage(study.posterior, study.sampler, study.seed).tables["posterior"]
        draws = select_draws(table, study.posterior.names, 2 * DRAWS, study.seed)
        against_the_policy_stage(study, draws)
    if given.only != "policy" and shutil.which("octave"):
        against_dynare(study, given.dynare)


if __name__ == "__main__":
    main()
