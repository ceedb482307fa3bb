"""Simulation-based calibration of the samplers (Talts, Betancourt, Simpson, Vehtari, Gelman 2018).

    python benchmarks/calibration.py [--samplers nuts rwmh ...] [--repeats 200]

Parameters are drawn from the prior, data from the model, and the posterior is estimated as any
run would. If every step is right, the rank of the true value among posterior draws is uniform, for
each parameter and for the log likelihood. A chi-squared test checks that, and the exit status is 3
if it rejects. As a control, the same test must reject the posteriors narrowed by a third.

The model is a three-equation New Keynesian one whose prior crosses the edge of determinacy. Its
data are simulated from its closed-form solution, so the solver and filter are on trial too.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from rexlib import inference
from rexlib.inference.settings import SAMPLERS
from rexlib.kalman import Likelihood
from rexlib.model import load_model

MODEL = """
var gap inflation rate demand;
varexo d m;
parameters kappa phi rho;
kappa = 0.3; phi = 1.5; rho = 0.6;
model(linear);
gap = gap(+1) - (rate - inflation(+1)) + demand;
inflation = 0.99*inflation(+1) + kappa*gap;
rate = phi*inflation + m;
demand = rho*demand(-1) + d;
end;
shocks; var d; stderr 0.5; var m; stderr 0.5; end;
estimated_params;
kappa, gamma_pdf, 0.3, 0.1;
phi, normal_pdf, 1.3, 0.4;
rho, beta_pdf, 0.6, 0.15;
stderr d, inv_gamma2_pdf, 0.5, 0.25;
stderr m, uniform_pdf, , , 0.1, 1;
end;
varobs inflation rate;
"""
PRIORS = {
    "kappa": stats.gamma(9, scale=1 / 30),
    "phi": stats.truncnorm(-0.75, np.inf, 1.3, 0.4),
    "rho": stats.beta(5.8, 5.8 * 0.4 / 0.6),
    "stderr_d": stats.invgamma(6, scale=2.5),
    "stderr_m": stats.uniform(0.1, 0.9),
}
"""The same priors in SciPy's terms. The model is determinate just where phi is above 1."""

QUARTERS, DRAWS, BINS, LEVEL = 40, 99, 10, 0.01


def simulate(random, kappa, phi, rho, stderr_d, stderr_m):
    demand = random.normal(0, stderr_d, QUARTERS)
    demand[0] /= np.sqrt(1 - rho**2)
    for t in range(1, QUARTERS):
        demand[t] += rho * demand[t - 1]
    policy = random.normal(0, stderr_m, QUARTERS)
    inflation = kappa * demand / ((1 - rho) * (1 - 0.99 * rho) + kappa * (phi - rho))
    inflation -= kappa * policy / (1 + kappa * phi)
    return np.column_stack([inflation, phi * inflation + policy])


def ranks_once(model, sampler, seed):
    """The truth's ranks among the draws and among narrowed draws, and whether it converged."""
    random = np.random.default_rng(seed)
    truth = {name: prior.rvs(random_state=random) for name, prior in PRIORS.items()}
    likelihood = Likelihood(model, simulate(random, **truth), [p.name for p in model.estimated])
    posterior = inference.Posterior(likelihood, model.estimated)
    result = inference.inference_stage(posterior, inference.SamplerSettings(name=sampler), seed)
    draws = inference.select_draws(result.tables["posterior"], posterior.names, DRAWS, seed)
    theta = np.array([truth[name] for name in posterior.names])

    def ranks(rows):
        below = posterior.log_likelihood(rows) < posterior.log_likelihood(theta)
        counts = dict(zip(posterior.names, (rows < theta).sum(axis=0), strict=True))
        return counts | {"log_likelihood": below.sum()}

    narrowed = draws - (draws - draws.mean(axis=0)) / 3
    return ranks(draws), ranks(narrowed), not result.failures


def p_values(ranks):
    bins = pd.DataFrame(list(ranks)) * BINS // (DRAWS + 1)
    return bins.apply(lambda column: stats.chisquare(np.bincount(column, minlength=BINS)).pvalue)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=["nuts"])
    parser.add_argument("--repeats", type=int, default=200)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "calibration.mod"
        path.write_text(MODEL)
        model = load_model(path)

    passed = True
    for sampler in arguments.samplers:
        runs = [ranks_once(model, sampler, seed) for seed in range(arguments.repeats)]
        ranks, narrowed, converged = zip(*runs, strict=True)
        table = pd.DataFrame({"p-value": p_values(ranks), "narrowed": p_values(narrowed)})
        uniform, control = table.min() > LEVEL / len(table)
        print(f"\n{sampler}: {sum(converged)} of {len(runs)} runs converged")
        print(table.to_string(float_format="{:.3f}".format))
        print(f"Ranks are {'uniform' if uniform else 'NOT uniform'} at the {LEVEL:.0%} level.")
        if control:
            print("The control was not rejected: use more repeats.")
        passed &= uniform and not control
    return 0 if passed else 3


if __name__ == "__main__":
    sys.exit(main())
