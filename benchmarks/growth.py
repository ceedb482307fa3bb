"""How a likelihood's cost grows with the quarters and the model, and what compiling costs.

    python benchmarks/growth.py [--compile]

The models are rings of economies with five variables each, three of them lagged and two leading.
Up to seven variables are observed. "Ready" is from the text of the file to its solution.
With --compile, every kernel is also compiled from nothing, in a new process.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rexlib.kalman import Likelihood
from rexlib.model import load_model
from rexlib.solve import solve

RING = """
@#for i in 1:N
var y@{i} pi@{i} r@{i} d@{i} u@{i};
varexo e@{i} v@{i};
@#endfor
parameters kappa phi rho;
kappa = 0.1; phi = 1.8; rho = 0.9;
model(linear);
@#for i in 1:N
@#define j = i + 1 - N*(i == N)
y@{i} = y@{i}(+1) - (r@{i} - pi@{i}(+1)) + d@{i};
pi@{i} = 0.99*pi@{i}(+1) + kappa*(y@{i} + 0.2*y@{j}) + u@{i};
r@{i} = 0.7*r@{i}(-1) + 0.3*phi*pi@{i};
d@{i} = rho*d@{i}(-1) + 0.05*d@{j}(-1) + e@{i};
u@{i} = 0.5*u@{i}(-1) + v@{i};
@#endfor
end;
shocks;
@#for i in 1:N
var e@{i}; stderr 1; var v@{i}; stderr 0.5;
@#endfor
end;
"""

EVERY_KERNEL = """
import time
from rexlib import Study, inference
from rexlib.inference.settings import SAMPLERS
began = time.perf_counter()
posterior = Study.load("us-monetary").posterior
for name in SAMPLERS:
    settings = inference.SamplerSettings(name=name, starts=1, max_evaluations=2000)
    inference.inference_stage(posterior, settings, 1)
print(time.perf_counter() - began)
"""


def ring(economies, folder):
    observed = [f"{name}{i + 1}" for i in range(economies) for name in ("y", "pi")][:7]
    path = Path(folder, f"ring{economies}.mod")
    path.write_text(f"{RING}varobs {' '.join(observed)};")
    began = time.perf_counter()
    model = load_model(path, defines={"N": economies})
    solve(model.linearise())
    return model, time.perf_counter() - began


def seconds(model, quarters):
    """Median seconds for a likelihood and for a gradient."""
    random = np.random.default_rng(1)
    data = random.normal(size=(quarters, len(model.observed)))
    likelihood = Likelihood(model, data, ["kappa", "phi", "rho"])
    times = []
    for theta in random.uniform(0.99, 1.01, (41, 3)) * [0.1, 1.8, 0.9]:
        began = time.perf_counter()
        likelihood.check(theta)
        between = time.perf_counter()
        likelihood.gradient(theta)
        times.append([between - began, time.perf_counter() - between])
    return np.median(times, axis=0)


def compilation():
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-c", EVERY_KERNEL]
        environment = {**os.environ, "NUMBA_CACHE_DIR": empty}
        cold, warm = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
    print(f"Compiling the likelihood and every sampler: {cold - warm:.0f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--compile", action="store_true")
    arguments = parser.parse_args()

    print(f"{'variables':>9} {'ready':>8} {'likelihood':>13} {'gradient':>9} {'10 x quarters':>14}")
    with tempfile.TemporaryDirectory() as folder:
        ring(2, folder)
        for economies in (2, 8, 20, 40, 70):
            model, ready = ring(economies, folder)
            (value, gradient), (longer, _) = seconds(model, 230), seconds(model, 2300)
            print(
                f"{len(model.variables):9} {ready:6.2f} s {value * 1e3:10.3f} ms "
                f"{gradient / value:7.1f} x {longer / value:12.1f} x"
            )
    if arguments.compile:
        compilation()


if __name__ == "__main__":
    main()
