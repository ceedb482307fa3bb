"""Compare rex with Dynare on a folder of .mod files, read as they are.

    python benchmarks/dynare_models.py FOLDER --answers answers.json
    python benchmarks/dynare_models.py FOLDER --answers answers.json --dynare /usr/lib/dynare/matlab
    python benchmarks/dynare_models.py FOLDER

The first form checks steady states and responses to unit shocks against saved answers. The second
first has Dynare, on Octave, add the answers that the file lacks. That runs the MATLAB code in the
models, on a copy of their folder, so use it only on models that you trust. The third needs no
answers: it tells which files rex solves, and why it refuses the rest.

An answer is {"file": path in FOLDER, "steady_state": {variable: value}, "irf": {shock: {variable:
[responses at h = 0, 1, 4, 12]}}}, for the model at its first stoch_simul or estimation command.
An error is the largest difference, relative to the larger of one and Dynare's figure.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from rexlib.errors import InputError
from rexlib.model import load_model
from rexlib.solve import impulse_responses, solve

HORIZONS = [0, 1, 4, 12]
TOLERANCE = 1e-6
# Dynare's solver stops at residuals of 6e-6, which leaves its steady states this rough.
NUMERICAL_TOLERANCE = 1e-4

# Stands in for Dynare's two commands: saves the first-order answer and leaves Octave.
INTERCEPT = """function varargout = {name}(varargin)
global M_ options_ oo_
options_.order = 1; options_.loglinear = 0; options_.k_order_solver = 0;
options_.qz_criterium = 1 + 1e-6;
oo_.dr = set_state_space(oo_.dr, M_, options_);
[dr, info] = resol(0, M_, options_, oo_);
if ~info(1)
  n = M_.orig_endo_nbr; states = M_.nstatic + (1:M_.nspred); x = dr.ghu; responses = [];
  for h = 0:12
    if any(h == [0 1 4 12]), responses = [responses; x(dr.inv_order_var(1:n), :)]; end
    x = dr.ghx * x(states, :);
  end
  file = fopen('answer.txt', 'w');
  fprintf(file, '%s ', M_.endo_names{{1:n}}); fprintf(file, '\\n');
  fprintf(file, '%s ', M_.exo_names{{:}}); fprintf(file, '\\n');
  fprintf(file, '%.12g ', dr.ys(1:n)); fprintf(file, '\\n');
  fprintf(file, '%.12g ', responses); fclose(file);
end
exit(0);
"""


def dynare_answer(model, dynare):
    """Dynare's answer for one file, which is empty if Dynare fails on it."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(model.parent, Path(scratch) / "model"))
        (folder / f"{model.stem}.m").unlink(missing_ok=True)  # left by Dynare 4, and in the way
        for name in ("stoch_simul", "dynare_estimation"):
            (folder / f"{name}.m").write_text(INTERCEPT.format(name=name))
        script = (
            "addpath(getenv('DYNARE')); dynare(getenv('MODEL'), 'nograph', 'nolog', 'nostrict')"
        )
        command = ["octave", "--no-gui", "--quiet", "--eval", script]
        environment = {**os.environ, "DYNARE": str(dynare), "MODEL": model.name}
        try:
            subprocess.run(
                command, cwd=folder, env=environment, input=b"", capture_output=True, timeout=120
            )
            rows = [row.split() for row in (folder / "answer.txt").read_text().split("\n")]
        except (subprocess.TimeoutExpired, FileNotFoundError):
            return {}
    variables, shocks, levels, responses = rows
    paths = np.array(responses, float).reshape(len(shocks), len(HORIZONS), len(variables))
    return {
        "steady_state": dict(zip(variables, map(float, levels), strict=True)),
        "irf": {
            shock: dict(zip(variables, path.T.tolist(), strict=True))
            for shock, path in zip(shocks, paths, strict=True)
        },
    }


def largest_error(answer, linear, responses):
    column = {name: index for index, name in enumerate(linear.variables)}
    pairs = [(linear.steady_state[column[name]], x) for name, x in answer["steady_state"].items()]
    for shock, paths in answer["irf"].items():
        ours = responses[linear.shocks.index(shock)][HORIZONS]
        for name, path in paths.items():
            pairs += zip(ours[:, column[name]], path, strict=True)
    ours, theirs = np.array(pairs).T
    return np.max(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs)))


def compare(path, answer):
    """The outcome for one file, and a line about it."""
    started = time.process_time()
    try:
        model = load_model(path, purpose="solution")
        linear = model.linearise()
        ready = time.process_time() - started
        responses = impulse_responses(solve(linear), max(HORIZONS) + 1, unit_shocks=True)
    except InputError as error:
        return "refused", f"{Path(error.where).name}: {error.cause}"
    detail = f"{len(model.declared_variables)} variables, ready in {ready:.2f} s"
    if "irf" not in answer:
        return "solved", detail
    error = largest_error(answer, linear, responses)
    tolerance = TOLERANCE if model.programs.closed_form else NUMERICAL_TOLERANCE
    return "matches" if error <= tolerance else "differs", f"{detail}, error {error:.0e}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--answers", type=Path, help="a JSON file of Dynare's answers")
    parser.add_argument("--dynare", type=Path, help="Dynare's matlab folder, to make answers")
    arguments = parser.parse_args()
    if arguments.dynare and not (arguments.answers and shutil.which("octave")):
        parser.error("--dynare needs Octave, and --answers to say where the answers go")
    folder, saved = arguments.folder, arguments.answers
    files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.mod"))
    is_new = saved is None or (arguments.dynare and not saved.exists())
    answers = {} if is_new else {entry["file"]: entry for entry in json.loads(saved.read_text())}
    for file in files if arguments.dynare else []:
        if file not in answers:
            answers[file] = {"file": file, **dynare_answer(folder / file, arguments.dynare)}
            saved.write_text(json.dumps(list(answers.values())))

    outcomes, failed = Counter(), False
    for file in answers or files:
        answer = answers.get(file, {})
        outcome, detail = compare(folder / file, answer)
        outcomes[outcome] += 1
        failed |= "irf" in answer and outcome != "matches"
        print(f"{outcome:8}{file}: {detail}")
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
