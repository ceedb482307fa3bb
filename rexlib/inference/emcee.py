"""emcee's ensembles of walkers, with differential-evolution moves (ter Braak 2006).

Each chain is an ensemble of its own, so that R-hat has independent things to compare. Half of
an ensemble moves at a time, as one batch for the compiled posterior.
"""

import math
from typing import Any

import numpy as np

from rexlib.errors import InputError
from rexlib.inference.markov import ACCEPTANCE, EVALUATIONS, STEPS, Chain, Plan, Trace
from rexlib.inference.settings import SamplerSettings
from rexlib.inference.target import Target


class Ensemble:
    statistics: tuple[str, ...] = ("acceptance",)

    def plan(self, size: int, settings: SamplerSettings) -> Plan:
        walkers = settings.walkers or max(3 * size, 48)
        if walkers < 2 * size + 2:
            raise InputError(
                f"{walkers} walkers are too few to span {size} parameters",
                where="sampler.walkers",
                mend=f"Give at least {2 * size + 2}, or leave the key out.",
            )
        unit = 10 * max(size, 3)
        return Plan(
            windows=(unit, unit, unit),
            first_run=5 * unit,
            thinning=size,
            step=2.38 / math.sqrt(2 * size),
            acceptance=math.nan,
            walkers=walkers,
        )

    def walk(
        self, target: Target, chain: Chain, random: np.random.Generator, records: int, thin: int
    ) -> Trace:
        import emcee

        walkers, trace = len(chain.position), Trace.empty(records, chain.position)
        sampler = emcee.EnsembleSampler(
            walkers, target.size, target.values, moves=_moves(chain), vectorize=True
        )
        values = target.values(chain.position)
        for record in range(records):
            seeded = np.random.RandomState(random.integers(2**32)).get_state()
            start = emcee.State(chain.position.copy(), values, random_state=seeded)
            states = sampler.sample(
                start, iterations=thin, store=False, skip_initial_state_check=True
            )
            for state in states:
                chain.counts[ACCEPTANCE] += (state.coords != chain.position).any(axis=1).mean()
                chain.position[:], values = state.coords, state.log_prob
            trace.points[record], trace.values[record] = chain.position, values
        chain.counts[STEPS] += records * thin
        chain.counts[EVALUATIONS] += records * thin * walkers
        return trace

    def retune(self, chains: list[Chain], traces: list[Trace]) -> list[Chain]:
        """Bring back walkers that are stuck far below the rest, to where others were before."""
        retuned = []
        for chain, trace in zip(chains, traces, strict=True):
            heights = trace.values[len(trace) // 2 :].mean(axis=0)
            low, high = np.quantile(heights, [0.25, 0.75])
            ranked = np.argsort(heights, kind="stable")
            stuck = int((heights < low - 3 * (high - low) - 3).sum())
            position = chain.position.copy()
            position[ranked[:stuck]] = trace.points[len(trace) // 2, ranked[::-1][:stuck]]
            retuned.append(chain._replace(position=position))
        return retuned


def _moves(chain: Chain) -> list[tuple[Any, float]]:
    """Steps of the usual length, shorter ones for ridges, and whole differences between modes."""
    from emcee.moves import DEMove

    usual = math.exp(chain.tuner[0])
    lengths = {usual: 0.55, usual / 2.5: 0.25, usual / 8: 0.12, 1.0: 0.08}
    return [(DEMove(gamma0=length, sigma=1e-2), share) for length, share in lengths.items()]
