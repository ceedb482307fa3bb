"""Time the likelihood beside Dynare's, taking turns in one run.

    python benchmarks/speed.py [STUDY] [--dynare FOLDER] [--geconpy PYTHON] [--rounds 7]
                               [--no-sampling]

STUDY is a .mod file with an estimation command, a study file or a bundled study. Each evaluation
has a new parameter vector, and counts everything from parameters to likelihood, on one thread.
Dynare gets the better of its ordinary filter and fast_kalman_filter, where that gives the same
value. Times are medians over the rounds. Dynare on MATLAB is faster than on Octave, and is not
measured here. Given a Python that has gEconpy, that takes turns too, with the stationary start.

Dynare's sampling rate is a bound in its favour: one likelihood a draw, nothing for the mode, the
tuning or the warm-up, and as few draws per effective draw as a plain random walk needs in rex
once it has learnt the posterior's covariance.
"""

import argparse
import os
import sys
import time
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from dynare_peer import Dynare
from geconpy_peer import GEconpy, Unsupported

from rexlib import Study, inference
from rexlib.compiled.threads import thread_count
from rexlib.kalman import Likelihood

RANDOM = np.random.default_rng(1)
SAME = 1e-6
"""The relative gap that counts as agreement. Dynare freezes its gain once that moves by 1e-6."""


def cases(likelihood):
    def variant(data, **options):
        changed = replace(likelihood.options, presample=0, **options)
        return Likelihood(likelihood.model, data, likelihood.names, changed)

    ragged, holes = likelihood.data.copy(), likelihood.data.copy()
    ragged[-1, : (ragged.shape[1] + 1) // 2] = holes[::12, 0] = np.nan
    return {
        "stationary start": variant(likelihood.data, start="stationary"),
        "lik_init=2": variant(likelihood.data, start="wide"),
        "ragged last quarter": variant(ragged, start="stationary"),
        "a gap every 12 quarters": variant(holes, start="stationary"),
    }


def near(posterior, count):
    """New vectors within a few thousandths of the initial values, and inside the bounds."""
    theta = posterior.initial
    room = np.minimum(theta - posterior.lower, posterior.upper - theta)
    return theta + np.minimum(0.003 * abs(theta), room / 2) * RANDOM.uniform(
        -1, 1, (count, len(theta))
    )


def each(function, thetas):
    """Seconds a vector, called from Python one at a time."""
    began = time.perf_counter()
    for theta in thetas:
        function(theta)
    return (time.perf_counter() - began) / len(thetas)


def geconpy(likelihood, posterior, python):
    """gEconpy, once it has given rex's likelihood, or else None and a sentence that says why."""
    check = near(posterior, 5)
    try:
        peer = GEconpy(likelihood, posterior.initial, python)
        gap = abs(peer.evaluate(check)[0] / likelihood.batch(check) - 1).max()
        if gap <= SAME:
            return peer, f"{peer.version} agrees to a relative {gap:.0e}."
        with peer:
            raise Unsupported(f"its likelihood differs by a relative {gap:.1e}")
    except Unsupported as reason:
        return None, f"gEconpy was not timed: {reason}."


def race(likelihood, posterior, peer, rounds, other=None):
    """Seconds for (Dynare, rex, rex with its gradient, `other`), and the largest relative gap."""
    check = near(posterior, 5)
    ours, gaps = likelihood.batch(check), {}
    usable = likelihood.options.start == "stationary" and not np.isnan(likelihood.data).any()
    for fast in (False, True) if usable else (False,):
        gaps[fast] = abs(peer.evaluate(check, fast)[0] / ours - 1).max()
    if gaps[False] > SAME:
        sys.exit(f"The likelihoods differ by a relative {gaps[False]:.1e}: nothing was timed.")
    filters = [fast for fast, gap in gaps.items() if gap <= SAME]
    times = [
        [
            *(peer.evaluate(near(posterior, 25), fast)[1] / 25 for fast in filters),
            each(likelihood, near(posterior, 1500)),
            each(likelihood.gradient, near(posterior, 600)),
            other.evaluate(near(posterior, 100))[1] / 100 if other else np.nan,
        ]
        for _ in range(rounds)
    ]
    *theirs, value, gradient, others = np.median(times, axis=0)
    return min(theirs), value, gradient, others, gaps[False]


def two_cores(likelihood, posterior, rounds):
    cores = thread_count()

    def seconds(threads):
        os.environ["REX_THREADS"] = str(threads)
        return each(likelihood.batch, [near(posterior, 10_000)])

    gain = np.median([seconds(1) / seconds(cores) for _ in range(rounds)])
    print(f"A batch on {cores} threads against one: {gain:.2f} times as fast")


def effective_draws(posterior, settings, seed):
    """The worst parameter's bulk ESS, and the processor seconds that it took."""
    began = time.process_time()
    modes = inference.find_mode(posterior, settings, seed)
    draws = inference.sample(posterior, modes, settings, seed)
    return draws.convergence.ess.min(), time.process_time() - began


def sampling(posterior, dynare_seconds):
    Settings = inference.SamplerSettings
    inference.inference_stage(posterior, Settings(starts=0, warmup=0, draws=10), 1)
    # One mode and a fixed warm-up leave a plain random walk, without rex's jumps between modes.
    plain = Settings(name="rwmh", starts=1, warmup=50_000, draws=250_000)
    draws_each = plain.chains * plain.draws / effective_draws(posterior, plain, 1)[0]
    theirs = 1 / (draws_each * dynare_seconds)
    runs = np.array([effective_draws(posterior, Settings(name="nuts"), seed) for seed in (1, 2, 3)])
    ours = np.median(runs[:, 0] / runs[:, 1])
    print("\nEffective draws (worst parameter) per core-second, on the study as it is given")
    print(f"  Dynare's random walk {theirs:8.2f}   at best, with {draws_each:.0f} draws for each")
    print(
        f"  rex nuts             {ours:8.2f}   {ours / theirs:.0f} times, mode and warm-up included"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?", default="us-monetary")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="Dynare's matlab folder")
    parser.add_argument("--geconpy", metavar="PYTHON", help="a Python that has gEconpy 2.4")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--no-sampling", action="store_true")
    arguments = parser.parse_args()

    study = Study.load(arguments.study)
    posterior = study.posterior
    variants, best = cases(posterior.likelihood), {}
    print(f"{posterior.likelihood.model!r}, {len(posterior.likelihood.data)} quarters")
    other = None
    if arguments.geconpy:
        other, verdict = geconpy(variants["stationary start"], posterior, arguments.geconpy)
        print(verdict)
    column = f" {'gEconpy':>9} {'ratio':>6}" if other else ""
    print(f"{'':24} {'Dynare':>9} {'rex':>9} {'ratio':>6} {'gradient':>9} {'gap':>8}{column}")
    for name, likelihood in variants.items():
        third = other if name == "stationary start" else None
        with (
            third or nullcontext(),
            Dynare(likelihood, study.inputs.files, arguments.dynare) as peer,
        ):
            theirs, ours, gradient, others, gap = race(
                likelihood, posterior, peer, arguments.rounds, third
            )
        column = f" {others * 1e3:6.2f} ms {others / ours:6.0f}" if third else ""
        best.setdefault(likelihood.options.start, theirs)
        print(
            f"{name:24} {theirs * 1e3:6.2f} ms {ours * 1e6:6.1f} µs {theirs / ours:6.0f} "
            f"{gradient / ours:7.1f} x {gap:8.0e}{column}",
            flush=True,
        )
    print(f"{peer.version}. Dynare on MATLAB is faster, and was not measured.")
    two_cores(variants["stationary start"], posterior, arguments.rounds)
    if not arguments.no_sampling:
        sampling(posterior, best.get(posterior.likelihood.options.start, best["stationary"]))


if __name__ == "__main__":
    main()
