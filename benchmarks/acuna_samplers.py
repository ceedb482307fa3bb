"""Run the samplers of Acuña (2012) as she states them, on the three posteriors of `hansen`.

    python benchmarks/acuna_samplers.py [--seeds 3] [--degrees 5]

Each takes 10,000 draws in one chain from the mode, with the inverse information as its proposal:
the random walk at the scale 0.004, and importance sampling at 0.002. The table has each parameter's
mean and standard deviation, and the checks that rex applies to any sampler.

Under the uniform and informative priors the information has no inverse, and the proposal takes the
prior's spread along its flat directions. Under the uniform priors any point on the flat ridge is as
good a mode, so those results depend on where the search ends.
"""

import argparse

import numpy as np

from rexlib import Study, inference
from rexlib.inference import SamplerSettings


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--degrees", type=float, default=5)
    arguments = parser.parse_args()
    keys = {"proposal": "information", "chains": 1, "draws": 10_000}
    freedom = {"degrees_of_freedom": arguments.degrees}
    samplers = {
        "IS": SamplerSettings(name="importance", scale=0.002, **freedom, **keys),
        "MH": SamplerSettings(name="rwmh", scale=0.004, **keys),
    }
    base = Study.load("hansen")
    studies = {"uniform": base} | {n: base.variants[n] for n in ("informative", "calibrated")}
    for name, study in studies.items():
        posterior = study.posterior
        modes = inference.find_mode(posterior, samplers["MH"], 1, information=study.information)
        print(f"\n{name}: the mode is {modes.best.theta.round(5)}", *modes.warnings, sep="\n")
        for label, settings in samplers.items():
            for seed in range(1, arguments.seeds + 1):
                draws = inference.sample(posterior, modes, settings, seed)
                print(label, f"seed {seed}:", describe(posterior, draws))


def describe(posterior, draws):
    theta = posterior.on_unbounded.to_parameters(draws.points)
    mean = np.average(theta, axis=0, weights=draws.weights)
    sd = np.sqrt(np.average((theta - mean) ** 2, axis=0, weights=draws.weights))
    moments = zip(posterior.names, mean, sd, strict=True)
    if draws.weights is None:
        check = f"acceptance {draws.statistics['acceptance'][0]:.2f}"
    else:
        check = f"Pareto k {draws.convergence.pareto_k:.2f}"
    listed = ", ".join(f"{name} {m:.5g} ({s:.2g})" for name, m, s in moments)
    return f"{listed}; least ESS {draws.convergence.ess.min():.1f}, {check}, {draws.stopped}"


if __name__ == "__main__":
    main()
