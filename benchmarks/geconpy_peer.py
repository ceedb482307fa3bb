"""gEconpy's likelihood in another Python, for benchmarks that alternate between the two.

That Python runs this file too, and has no rex, so each side imports its own library where used.
gEconpy gets the faster of Numba and, if it is installed there, JAX. Compiling takes minutes.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np

_BACKENDS = [
    ("numba", "cycle_reduction", "convergent"),
    ("jax", "scan_cycle_reduction", "standard"),
]
_ONE_THREAD = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "PJRT_NPROC": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
}
_FORMULAS = {
    "ADD": "{} + {}",
    "SUB": "{} - {}",
    "MUL": "{} * {}",
    "DIV": "{} / {}",
    "POW": "{} ^ {}",
    "NEG": "-{}",
    **{f.upper(): f + "({})" for f in ("exp", "log", "sqrt", "abs", "sign", "sin", "cos", "tan")},
}


class Unsupported(Exception):
    """Why gEconpy cannot be timed on this model, as the end of a sentence."""


class GEconpy:
    """A `Likelihood` with a stationary start and no presample, compiled by the given Python."""

    def __init__(self, likelihood, initial, python):
        self._likelihood = likelihood
        data, prefilter = likelihood.data, likelihood.options.prefilter
        gcn, observed, noisy, correlated = translate(likelihood, initial)
        job = {
            "gcn": gcn,
            "data": (data - prefilter * np.nanmean(data, axis=0)).tolist(),
            "free": len(likelihood.names),
            "configure": {
                "observed_states": observed,
                "ss_obs_intercept": observed,
                "measurement_error": noisy,
                "full_shock_covariance": correlated,
            },
            "trial": self._inputs(initial),
        }
        environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
        self._python = subprocess.Popen(
            [python, "-I", __file__],
            env=environment | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.version = self._ask(job)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._python.communicate()

    def evaluate(self, thetas):
        """The log likelihood of each row, and the seconds that they took in all."""
        values, seconds = self._ask([self._inputs(theta) for theta in thetas])
        return np.array(values), seconds

    def _inputs(self, theta):
        """gEconpy takes the sizes of shocks and errors as parameters, so they follow theta."""
        linear = self._likelihood.solution(theta).linear
        errors = np.diag(linear.measurement_covariance)
        return [*theta, *np.sqrt(errors), *linear.shock_covariance.ravel()]

    def _ask(self, message):
        print(json.dumps(message), file=self._python.stdin, flush=True)
        if answer := self._python.stdout.readline():
            return json.loads(answer)
        self._python.communicate()
        raise Unsupported("it stopped with the error above")


def translate(likelihood, initial):
    """GCN text, the observed variables, those with errors, and whether shocks are correlated.

    The variables are x0, x1, ..., the shocks e0, e1, ... and the free parameters p0, p1, ...
    """
    from rexlib.model.program import Block

    model, programs = likelihood.model, likelihood.model.programs
    free = {name: f"p{i}" for i, name in enumerate(likelihood.names)}
    values = dict(zip(model.parameters, model.values.tolist(), strict=True))
    formulas = [f"p{i} = {value}" for i, value in enumerate(initial)]
    setup = _run(programs.setup, [free.get(name, values[name]) for name in values], formulas)
    blocks = {block: {} for block in Block}
    outputs = _run(programs.dynamic, setup, formulas)
    for (block, row, column), value in zip(programs.dynamic_entries, outputs, strict=True):
        if value != 0:
            blocks[block][row, column] = _text(value)
    if blocks[Block.TREND]:
        raise Unsupported("it has no observation trends")
    if any(row != column for row, column in blocks[Block.MEASUREMENT_COVARIANCE]):
        raise Unsupported("it has no correlated measurement errors")
    if not programs.closed_form and not _starts_at_steady_state(likelihood, initial):
        raise Unsupported("it needs the steady state in closed form, from steady_state_model")

    observed = [model.variables.index(name) for name in model.observed]
    means = {observed[j]: mean for (_, j), mean in blocks[Block.MEAN].items()}
    if likelihood.options.prefilter:
        means = {}
    sides = [([], []) for _ in model.variables]
    terms = {Block.CURRENT: "x{}[]", Block.LEAD: "E[][x{}[1]]", Block.LAG: "x{}[-1]"}
    for block, term in (terms | {Block.IMPACT: "e{}[]"}).items():
        for (row, j), weight in blocks[block].items():
            x = term.format(j)
            x = f"({x} - x{j}[ss])" if block in terms and j in means else x
            sides[row][block != Block.CURRENT].append(f"{weight} * {x}")
    steady = _section("identities", (f"x{j}[ss] = {means.get(j, 0)}" for j in range(len(sides))))
    equations = _section("identities", (" = ".join(" + ".join(s) or "0" for s in p) for p in sides))
    body = (
        equations
        + _section("shocks", (f"e{j}[]" for j in range(len(model.shocks))))
        + _section("calibration", _needed(formulas, steady + equations))
    )
    return (
        f"block STEADY_STATE {{\n{steady}}};\nblock MODEL {{\n{body}}};\n",
        [f"x{j}" for j in observed],
        [f"x{observed[j]}" for j, _ in blocks[Block.MEASUREMENT_COVARIANCE]],
        any(row != column for row, column in blocks[Block.SHOCK_COVARIANCE]),
    )


def _run(program, inputs, formulas):
    """Outputs as numbers, or as names defined in `formulas` where free parameters move them."""
    from rexlib.model.evaluate import evaluate
    from rexlib.model.program import Op, Program

    registers = [*inputs, *program.constants.tolist()]
    for op, *sources in program.code:
        a, b = (registers[i] for i in sources)
        if not isinstance(a, str) and not isinstance(b, str):
            step = Program(np.array([[op, 0, 1]]), np.empty(0), np.array([2]))
            registers.append(evaluate(step, np.array([a, b])).item())
        elif formula := _FORMULAS.get(Op(op).name):
            registers.append(f"r{len(formulas)}")
            formulas.append(f"{registers[-1]} = {formula.format(_text(a), _text(b))}")
        else:
            raise Unsupported(f"{Op(op).name.lower()} of an estimated parameter is not translated")
    return [registers[i] for i in program.outputs]


def _needed(formulas, text):
    """The formulas that `text` depends on, as gEconpy refuses a parameter that has no effect."""
    names, kept = set(re.findall(r"\w+", text)), []
    for formula in reversed(formulas):
        if formula.split()[0] in names:
            names.update(re.findall(r"\w+", formula))
            kept.append(formula)
    return kept[::-1]


def _starts_at_steady_state(likelihood, theta):
    """Whether Newton's method has nothing to do, as in a linear model without constants."""
    from rexlib.model.evaluate import evaluate

    steady_state = likelihood.solution(theta).linear.steady_state
    start = evaluate(likelihood.model.programs.setup, likelihood.parameters(theta))
    return np.allclose(start[-len(steady_state) :], steady_state)


def _text(value):
    return value if isinstance(value, str) else f"({value!r})"


def _section(name, lines):
    return name + " {\n" + "".join(f"  {line};\n" for line in lines) + "};\n"


def _compile(job, backend, solver, kalman):
    """The log likelihood alone, with no prior or checks, as a function of `GEconpy._inputs`."""
    import gEconpy
    import pymc as pm
    from pymc.model.transform.optimization import freeze_dims_and_data

    data = np.array(job["data"])
    if np.isnan(data).any():  # which the convergent filter refuses
        kalman = "standard"
    warnings.filterwarnings("ignore", "No time index")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "peer.gcn")
        path.write_text(job["gcn"])
        space = gEconpy.statespace_from_gcn(
            path,
            log_linearize=False,
            filter_type=kalman,
            cov_jitter=0.0,
            verbose=False,
        )
    space.configure(**job["configure"], solver=solver, verbose=False)
    free, observed, k = job["free"], job["configure"]["observed_states"], space.k_posdef
    with pm.Model(coords=space.coords) as model:
        x = pm.Flat("inputs", shape=free + len(observed) + k * k)
        covariance = x[-k * k :].reshape((k, k))
        inputs = {f"p{i}": x[i] for i in range(free)} | {"state_cov": covariance}
        inputs |= {f"error_sigma_{name}": x[free + j] for j, name in enumerate(observed)}
        inputs |= {f"sigma_e{j}": covariance[j, j] ** 0.5 for j in range(k)}
        for name in space.param_names:
            pm.Deterministic(name, inputs[name])
        space.build_statespace_graph(data, add_norm_check=False)
    model = freeze_dims_and_data(model)
    logp = model.logp(model.observed_RVs)
    function = pm.compile(model.value_vars, logp, mode=backend.upper(), trust_input=True)
    return function, f"gEconpy {gEconpy.__version__} ({backend}, {solver}, {kalman} filter)"


def _timed(function, rows):
    began = time.perf_counter()
    values = [float(function(row)) for row in rows]
    return values, time.perf_counter() - began


def _serve():
    """Answer each line of JSON with another: first the job, then rows of inputs."""
    answers, sys.stdout = sys.stdout, sys.stderr
    job = json.loads(sys.stdin.readline())
    compiled = [_compile(job, *choice) for choice in _BACKENDS if find_spec(choice[0])]
    trial = np.array([job["trial"]] * 20)
    function, version = min(compiled, key=lambda c: min(_timed(c[0], trial)[1] for _ in range(5)))
    print(json.dumps(version), file=answers, flush=True)
    for line in sys.stdin:
        print(json.dumps(_timed(function, np.array(json.loads(line)))), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
