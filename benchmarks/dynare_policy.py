"""Check discretion and commitment against Dynare's discretionary_policy and ramsey_model.

    python benchmarks/dynare_policy.py [--dynare /usr/lib/dynare/matlab]

It needs Octave and Dynare. Both programs take tests/control/inertia.mod without its Taylor rule,
and minimise pi² + 0.5 y² + 0.2 (r - r(-1))², discounted by 0.99. Their responses to unit shocks
are compared over 20 quarters. Dynare's first quarters are printed, as the tests hold them.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rexlib.control import ControlSettings, solve_policy
from rexlib.model import load_model

MODEL = Path(__file__).resolve().parents[1] / "tests" / "control" / "inertia.mod"
VARIABLES, SHOCKS, QUARTERS = ("y", "pi", "r"), ("e_u", "e_d"), 20
SETTINGS = ControlSettings(
    instruments=["r"],
    drop=["taylor"],
    weights={"pi": 1.0, "y": 0.5},
    change_weights={"r": 0.2},
    discount=0.99,
    horizon="infinite",
    periods=QUARTERS,
)
OPTIONS = f"irf={QUARTERS}, order=1, nograph, noprint, nomoments"
COMMANDS = {
    "discretion": "discretionary_policy(instruments=(r), planner_discount=0.99, "
    f"discretionary_tol=1e-13, maxit=10000, {OPTIONS});",
    "commitment": f"ramsey_model(instruments=(r), planner_discount=0.99); stoch_simul({OPTIONS});",
}


def from_dynare(command, dynare):
    """Responses by shock, quarter and variable."""
    unit = "".join(f"var {shock}; stderr 1; " for shock in SHOCKS)
    columns = ", ".join(f"oo_.irfs.{v}_{shock}(:)" for shock in SHOCKS for v in VARIABLES)
    text = (
        f"@#define OPTIMAL = 1\n{MODEL.read_text()}\nshocks(overwrite); {unit}end;\n"
        f"planner_objective pi^2 + 0.5*y^2 + 0.2*dr^2;\n{command}\n"
    )
    script = f"dynare problem nostrict; dlmwrite('irf.csv', [{columns}], 'precision', 17);"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problem.mod").write_text(text)
        octave = ["octave", "--no-gui", "--quiet", "--path", dynare, "--eval", script]
        done = subprocess.run(octave, cwd=folder, capture_output=True, text=True, check=False)
        if not Path(folder, "irf.csv").exists():
            sys.exit(done.stdout + done.stderr)
        table = np.loadtxt(Path(folder, "irf.csv"), delimiter=",")
    return table.reshape(QUARTERS, len(SHOCKS), len(VARIABLES)).swapaxes(0, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="Dynare's matlab folder")
    dynare, model, worst = parser.parse_args().dynare, load_model(MODEL), 0.0
    for rule, command in COMMANDS.items():
        theirs, solution = from_dynare(command, dynare), solve_policy(SETTINGS, model, rule)
        columns = [solution.variables.index(name) for name in VARIABLES]
        gap = np.abs(solution.impulse_responses[: len(SHOCKS), :, columns] - theirs).max()
        print(f"{rule}: the largest difference is {gap:.1e}")
        print(np.round(theirs[:, :3], 9).tolist())
        worst = max(worst, gap)
    sys.exit(int(worst > 1e-8))


if __name__ == "__main__":
    main()
