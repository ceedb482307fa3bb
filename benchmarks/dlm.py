"""Time the dynamic linear model against PyBATS, and against the length of the series.

    python benchmarks/dlm.py

PyBATS is no dependency of rex. Give the benchmark an environment of its own, with
`pip install . pybats "nbdev<2" "fastcore<1.5" "jinja2<3.1"`.
Without PyBATS only the second part runs.

Both filter the thesis's model from one proper prior, since PyBATS has no reference prior.
PyBATS keeps only the last state and rex keeps them all. The two are checked to agree first.
Each side's model is made beforehand, and only the filtering of the series is timed.
"""

import time
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

from rexlib import bundled, dlm

TREND, SEASONAL, VARIANCE = 0.9, 0.95, 0.99
COMPONENTS = {
    "trend": dlm.Trend(order=2, discount=TREND),
    "fourier": dlm.Fourier(period=4, discount=SEASONAL),
    "variance_discount": VARIANCE,
}


def bundled_series(file, column):
    table = pd.read_csv(bundled.FOLDER / "series" / file)
    return pd.Series(table[column].to_numpy(), pd.PeriodIndex(table["period"], freq="Q"))


def simulated(length):
    rng = np.random.default_rng(length)
    seasons = np.resize([30.0, -10.0, -40.0, 20.0], length)
    return pd.Series(600 + rng.normal(1, 3, length).cumsum() + seasons + rng.normal(0, 5, length))


def seconds(*tasks, rounds=9, least=0.03):
    """Each task's best CPU time, from rounds that give each in turn about `least` seconds.

    A task is a pair: what makes a model, which is not timed, and what is done with it.
    """
    best = np.full(len(tasks), np.inf)
    for _ in range(rounds):
        for number, (make, work) in enumerate(tasks):
            models = [make() for _ in range(1 + int(least / best[number]))]
            start = time.process_time()
            for model in models:
                work(model)
            best[number] = min(best[number], (time.process_time() - start) / len(models))
    return best


def pybats_model(y):
    from pybats.dglm import dlm as pybats_dlm

    # PyBATS carries a sixth state, the sine of the two-quarter wave, which never shows.
    return pybats_dlm(
        a0=np.array([y[0], 0, 0, 0, 0, 0]),
        R0=1e4 * np.eye(6),
        ntrend=2,
        seasPeriods=[4],
        seasHarmComponents=[[1, 2]],
        deltrend=TREND,
        delseas=SEASONAL,
        delVar=VARIANCE,
        n0=1,
        s0=100,
    )


def pybats_filter(y, model):
    from pybats.analysis import analysis

    no_forecasts = {"forecast_start": len(y) + 1, "forecast_end": len(y) + 1}
    return analysis(y, model_prior=model, prior_length=0, ret=["model"], **no_forecasts)


def against_pybats():
    cases = {
        "Peru's consumption": bundled_series("peru_consumption.csv", "consumption")[:"1999Q1"],
        "US GDP": bundled_series("us_macro.csv", "realgdp"),
        "simulated": simulated(500),
    }
    print(f"{'series':20}{'quarters':>9}{'PyBATS, ms':>12}{'rex, ms':>10}{'ratio':>8}")
    for name, series in cases.items():
        y = series.to_numpy()
        prior = dlm.Prior(mean=(y[0], 0, 0, 0, 0), covariance=1e4, variance=100)
        model = dlm.DynamicModel(**COMPONENTS, prior=prior)
        ours, theirs = dlm.fit(series, model), pybats_filter(y, pybats_model(y))
        np.testing.assert_allclose(ours.filtered().mean.iloc[-1], theirs.m[:5, 0], atol=1e-6)
        np.testing.assert_allclose(ours.variance, theirs.s.item(), rtol=1e-8)
        peer, own = seconds(
            (partial(pybats_model, y), partial(pybats_filter, y)),
            (model.model_copy, partial(dlm.fit, series)),
        )
        print(f"{name:20}{len(y):9}{1e3 * peer:12.2f}{1e3 * own:10.3f}{peer / own:8.1f}")


def analyse(series, model):
    fitted = dlm.fit(series, model)
    return fitted.smoothed(), fitted.forecast(4)


def against_length():
    lengths = (1_000, 10_000, 100_000)
    make = partial(dlm.DynamicModel, **COMPONENTS)
    analyse(simulated(20), make())
    tasks = [(make, partial(analyse, simulated(length))) for length in lengths]
    times = seconds(*tasks, rounds=4)
    print(f"{'quarters':>9}{'filter, smoother and forecast, ms':>36}{'µs a quarter':>14}")
    for length, spent in zip(lengths, times, strict=True):
        print(f"{length:9}{1e3 * spent:36.1f}{1e6 * spent / length:14.2f}")
    print(f"Time grows as length^{np.polyfit(np.log(lengths), np.log(times), 1)[0]:.2f}.")


if __name__ == "__main__":
    if find_spec("pybats"):
        against_pybats()
    else:
        print("PyBATS is not installed, so it was not timed.")
    print()
    against_length()
