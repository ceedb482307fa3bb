"""Hold the compiled likelihood against QZ and a plain filter, over draws from the prior.

    python benchmarks/agreement.py [STUDY...] [--draws 10000] [--start stationary]

The plain filter is the NumPy one in tests/kalman/plain.py. A draw is well conditioned if its
largest root is below 0.99999 and every innovation covariance, as a correlation matrix, has a
condition number below a million. Exits with status 1 if a verdict differs, or the likelihood of a
well-conditioned draw differs by more than a relative 1e-8.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

sys.path.append(str(Path(__file__).parents[1]))

from rexlib import InputError, Study
from rexlib.compiled.threads import thread_count
from rexlib.kalman import Likelihood
from rexlib.solve import solve
from tests.kalman import plain


def compare(likelihood, thetas):
    threadpool_limits(1)
    warnings.simplefilter("ignore")
    return [compare_one(likelihood, theta) for theta in thetas]


def compare_one(likelihood, theta):
    try:
        linear = likelihood.model.linearise(dict(zip(likelihood.names, theta, strict=True)))
        root = abs(np.linalg.eigvals(solve(linear).transition)).max()
    except InputError:
        root = np.inf
    try:
        solved = likelihood.solution(theta) is not None
    except InputError:
        solved = False
    row = {"qz": root < likelihood.options.radius, "rex": solved, "gap": np.nan, "sound": False}
    if row["qz"] and solved:
        try:
            expected, *_, condition = plain.kalman(likelihood, theta)
        except np.linalg.LinAlgError:
            return row
        row["gap"] = abs(likelihood(theta) - expected) / max(1, abs(expected))
        row["sound"] = bool(root < 0.99999 and 0 < condition < 1e6 and np.isfinite(expected))
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=["us-monetary", "hansen"])
    parser.add_argument("--draws", type=int, default=10_000)
    parser.add_argument("--start", choices=["stationary", "wide"])
    arguments = parser.parse_args()

    failed = False
    for name in arguments.studies:
        posterior = Study.load(name).posterior
        given = posterior.likelihood
        options = replace(given.options, start=arguments.start or given.options.start)
        likelihood = Likelihood(given.model, given.data, given.names, options)
        thetas = posterior.draw_prior(arguments.draws, np.random.default_rng(1))
        with ProcessPoolExecutor(thread_count()) as pool:
            parts = pool.map(partial(compare, likelihood), np.array_split(thetas, 20))
            table = pd.DataFrame([row for part in parts for row in part])
        disputed, sound = (table.qz != table.rex).sum(), table.gap[table.sound]
        others = table.gap[table.qz & ~table.sound]
        print(
            f"{Path(name).stem}: {table.qz.sum()} of {len(table)} draws have a unique solution, "
            f"and {disputed} verdicts differ.\n"
            f"  Largest gap: {sound.max():.1e} in {len(sound)} well-conditioned draws"
            + (f", {others.max():.1e} in the other {len(others)}." if len(others) else ".")
        )
        failed |= bool(disputed) or not sound.max() <= 1e-8
    sys.exit(failed)


if __name__ == "__main__":
    main()
