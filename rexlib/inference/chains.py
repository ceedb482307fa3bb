"""Running several Markov chains: warm-up, then sampling until they agree or the budget ends.

The chains pool what they learn after each window of the warm-up. While draws are kept nothing is
tuned. If the chains then mix badly, what they drew becomes one more window, and they start again
with long jumps between their steps, as they have from the first where there are rival modes. An
importance sampler explores the posterior for those jumps: a proposal fitted to the chains' draws
alone would let them agree quickly on just the part that they had seen.

If nuts paths diverge, the draws likewise become a window, and the chains start again with a metric
fitted to them and shorter steps.
"""

import copy
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from rexlib.arrays import Floats
from rexlib.inference import diagnostics, markov
from rexlib.inference import sampler as rounds
from rexlib.inference.diagnostics import Convergence
from rexlib.inference.draws import Draws
from rexlib.inference.importance import ImportanceSampler
from rexlib.inference.jumps import JumpProposal
from rexlib.inference.markov import (
    COUNTS,
    DIVERGENCES,
    EVALUATIONS,
    STEPS,
    Chain,
    Method,
    Plan,
    Trace,
)
from rexlib.inference.mixture import fit_mixture
from rexlib.inference.repeatable import generator
from rexlib.inference.sampler import ChainMap, Job
from rexlib.inference.starts import first_chains
from rexlib.inference.target import Target

_FEWEST = 8
"""The fewest records from which there are diagnostics."""

_ACCEPTANCES = (0.9, 0.95, 0.99)
"""The rates that the step is tuned to, one after another, while paths diverge."""


@dataclass(frozen=True)
class _Segment:
    """One chain's work for a round: up to `records` more, for about `seconds`."""

    method: Method
    target: Target
    chain: Chain
    random: np.random.Generator
    records: int
    thin: int
    seconds: float


def _run_segment(segment: _Segment) -> tuple[Chain, np.random.Generator, Trace]:
    chain, random = copy.deepcopy((segment.chain, segment.random))
    traces: list[Trace] = []
    began, done, batch = time.monotonic(), 0, min(segment.records, 1)
    while batch > 0 or not traces:
        traces.append(segment.method.walk(segment.target, chain, random, batch, segment.thin))
        done += batch
        spent = max(time.monotonic() - began, 1e-9)
        batch = min(segment.records - done, 8 * done, int(done * (segment.seconds / spent - 1)))
    return chain, random, Trace.joined(traces)


class Chains:
    """The `Sampler` for a Markov-chain method."""

    def __init__(self, method: Method, job: Job) -> None:
        self.method, self.plan = method, method.plan(job.target.size, job.settings)
        self.randoms = [generator(job.seed, "chain", n) for n in range(job.settings.chains)]
        self.chains = first_chains(job, self.plan)
        self.windows = _windows(self.plan, job.settings.warmup)
        self.spent = 0
        self.latest: Convergence | None = None
        self.share = 0.0
        self.first_verdict = 0  # the evaluations that it took
        self.traces: list[Trace] = []
        self.goal, self.thin = 0, 1
        self.scout: ImportanceSampler | None = None
        self._begin(job)

    def status(self) -> tuple[str, float]:
        if self.scout is not None and self.scout.adapting:
            return "mixing slowly, so scouting for longer jumps", self.share
        if self.windows:
            return "warming up", self.share
        return str(self.latest or "first draws"), self.share

    def advance(self, job: Job, map_chains: ChainMap, late: bool) -> Draws | None:
        if self.scout is not None and self.scout.adapting:
            self._scout(self.scout, job, map_chains, late)
            self.share = max(self.share, self._overtime(job))
            return None
        if late:
            longest = max(len(trace) for trace in self.traces)
            self.goal = min(self.goal, max(longest, _FEWEST))
        self._walk(job, map_chains)
        self.share = max(self.share, self._overtime(job))
        reached = min(len(trace) for trace in self.traces)
        if not self.windows:
            expected = self.goal if job.settings.draws else 1.5 * self.goal
            self.share = max(self.share, 0.1 + 0.9 * reached / expected)
        if reached < self.goal:
            return None
        if not self.windows:
            self.first_verdict = self.first_verdict or self.evaluations
            return self._judge(job, late)
        self.windows.pop(0)
        if self.windows and job.settings.adapts:
            self._retune(job, guided=self._guided)
        if late or self._exhausted(job):
            self.windows.clear()
        self.share = max(self.share, 0.1 / (1 + len(self.windows)))
        self._begin(job)
        return None

    @property
    def evaluations(self) -> int:
        return self.spent + int(sum(chain.counts[EVALUATIONS] for chain in self.chains))

    @property
    def _guided(self) -> bool:
        return len(self.chains[0].jump_proposal.weights) > 0

    def _overtime(self, job: Job) -> float:
        """The share done once the first draws have proved too few, at which it was 0.7.

        Goals grow by a factor each time, so the rest is the way to the budget in logarithms.
        """
        first, budget = self.first_verdict, job.settings.max_evaluations
        if not 0 < first < budget:
            return 0.0
        return 0.7 + 0.3 * min(math.log(self.evaluations / first) / math.log(budget / first), 1.0)

    def _exhausted(self, job: Job) -> bool:
        return job.settings.draws is None and self.evaluations >= job.settings.max_evaluations

    def _room(self, job: Job) -> int:
        """The most records that a chain may keep."""
        return max(job.settings.keep // (job.settings.chains * self.plan.walkers), 4 * _FEWEST)

    def _begin(self, job: Job) -> None:
        """Start a window of the warm-up, or else the draws that are kept."""
        settings, cost = job.settings, self._cost()
        self.spent = self.evaluations
        steps = self.windows[0] if self.windows else settings.draws or self.plan.first_run
        if settings.draws is None and not self.windows:
            steps = max(min(steps, int((settings.max_evaluations - self.spent) / cost)), _FEWEST)
        fixed = settings.draws is not None and not self.windows
        least = 1 if fixed else min(self.plan.thinning, max(steps // _FEWEST, 1))
        self.thin = max(least, math.ceil(steps / self._room(job)))
        self.goal = steps // self.thin
        self.traces = [Trace.empty(0, chain.position) for chain in self.chains]
        tuning = bool(self.windows) and settings.scale is None
        step = markov.pooled_step(self.chains)
        self.chains = [
            chain._replace(
                tuner=markov.new_tuner(step), counts=np.zeros(len(COUNTS)), tuning=tuning
            )
            for chain in self.chains
        ]

    def _scout(self, scout: ImportanceSampler, job: Job, map_chains: ChainMap, late: bool) -> None:
        self.spent -= scout.evaluations
        scout.advance(job, map_chains, late)
        self.spent += scout.evaluations
        if not scout.adapting:
            self._restart(job)

    def _restart(self, job: Job, *, guided: bool = True) -> None:
        self._retune(job, guided=guided)
        self.windows = [max(self.plan.windows[-1], self.goal * self.thin // 10)]
        self.plan = replace(self.plan, first_run=self.goal * self.thin)
        self._begin(job)

    def _retune(self, job: Job, *, guided: bool) -> None:
        """Fit the method to the latest draws and, if `guided`, the mixture that guides jumps."""
        self.chains = self.method.retune(self.chains, self.traces)
        if guided and self.plan.walkers == 1:
            points = np.concatenate([trace.points[:, 0] for trace in self.traces])
            points = points[:: len(points) // 8000 + 1]
            base, share = (self.scout.proposal, 0.5) if self.scout else (job.modes.proposal, 0.1)
            fitted = fit_mixture(base, points, np.ones(len(points)), len(points) / 2)
            jumps = JumpProposal.of(fitted.blended(base, share), used=True)
            self.chains = [chain._replace(jump_proposal=jumps) for chain in self.chains]

    def _cost(self) -> float:
        """Evaluations for one step of every chain, lately."""
        counts = np.sum([chain.counts for chain in self.chains], axis=0)
        each = counts[EVALUATIONS] / counts[STEPS] if counts[STEPS] else self.plan.walkers
        return float(each * len(self.chains))

    def _walk(self, job: Job, map_chains: ChainMap) -> None:
        waiting = [n for n, trace in enumerate(self.traces) if len(trace) < self.goal]
        segments = [
            _Segment(
                self.method,
                job.target,
                self.chains[n],
                self.randoms[n],
                self.goal - len(self.traces[n]),
                self.thin,
                rounds.ROUND_SECONDS,
            )
            for n in waiting
        ]
        done = map_chains(_run_segment, segments)
        for n, (chain, random, trace) in zip(waiting, done, strict=True):
            self.chains[n], self.randoms[n] = chain, random
            self.traces[n] = Trace.joined([self.traces[n], trace]) if self.traces[n] else trace

    def _judge(self, job: Job, late: bool) -> Draws | None:
        """End, tune afresh, or set the next goal by how far off convergence looks."""
        points = np.array([trace.points for trace in self.traces])
        theta = job.parameters(points)
        if self.plan.walkers > 1:
            self.latest = diagnostics.of_ensembles(theta)
        else:
            self.latest = diagnostics.of_chains(theta[:, :, 0])
        counts = np.sum([chain.counts for chain in self.chains], axis=0)
        divergent = counts[DIVERGENCES] / counts[STEPS]
        if divergent > diagnostics.HARMLESS_DIVERGENCES and not late and self._shorten_steps(job):
            return None
        if stopped := job.verdict(self.latest, self.evaluations, late):
            if stopped == "converged" and divergent > diagnostics.MAX_DIVERGENCES:
                stopped = "divergences"
            return self._draws(points, self.latest, stopped)
        shortfall = float(self.latest.shortfalls(job.settings).max())
        if self._mixes_badly(job, self.latest):
            if self.scout is None and self.plan.walkers == 1:
                self.scout = ImportanceSampler(job)
            else:
                self._restart(job)
            return None
        affordable = (job.settings.max_evaluations - self.evaluations) / self._cost() / self.thin
        growth = min(max(1.1 * shortfall - 1, 0.25), 1.0)
        self.goal += math.ceil(min(growth * self.goal, affordable))
        while self.goal > self._room(job):
            self.traces = [trace[(len(trace) + 1) % 2 :: 2] for trace in self.traces]
            self.goal, self.thin = max(self.goal // 2, len(self.traces[0]) + 1), 2 * self.thin
        return None

    def _shorten_steps(self, job: Job) -> bool:
        """Start again at the next acceptance rate, unless the settings or the budget forbid it."""
        settings = job.settings
        rate = next((rate for rate in _ACCEPTANCES if rate > self.chains[0].acceptance), None)
        given = settings.acceptance is not None or settings.warmup is not None
        if rate is None or given or self.evaluations >= settings.max_evaluations / 3:
            return False
        tuner = markov.new_tuner(0.7 * markov.pooled_step(self.chains))
        self.chains = [chain._replace(acceptance=rate, tuner=tuner) for chain in self.chains]
        self._restart(job, guided=self._guided)
        return True

    def _mixes_badly(self, job: Job, convergence: Convergence) -> bool:
        """Whether a long run has given so little that it is worth more as a warm-up."""
        poor = not convergence.ess.min() >= min(job.settings.ess, 400) / 3
        long = self.evaluations > 2 * self.spent
        affordable = self.evaluations < job.settings.max_evaluations / 3
        return poor and long and affordable and job.settings.warmup is None and job.settings.adapts

    def _draws(self, points: Floats, convergence: Convergence, stopped: str) -> Draws:
        """Rows go by chain and, within an ensemble, by walker."""
        values = np.array([trace.values for trace in self.traces]).transpose(0, 2, 1)
        counts = dict(zip(COUNTS, np.array([chain.counts for chain in self.chains]).T, strict=True))
        counts["acceptance"] = counts["acceptance"] / counts["steps"]
        counts["step_size"] = np.exp([chain.tuner[0] for chain in self.chains])
        return Draws(
            points=points.transpose(0, 2, 1, 3).reshape(values.size, -1),
            values=values.ravel(),
            chain=np.repeat(np.arange(len(values)), values[0].size),
            convergence=convergence,
            stopped=stopped,
            evaluations=self.evaluations,
            statistics={n: counts[n] for n in ("steps", "evaluations", *self.method.statistics)},
            thinning=self.thin,
        )


def _windows(plan: Plan, warmup: int | None) -> list[int]:
    """The plan's windows, stretched to a warm-up of a given length."""
    if warmup is None:
        return list(plan.windows)
    ends = np.round(np.cumsum([0, *plan.windows]) / sum(plan.windows) * warmup)
    lengths = [int(length) for length in np.diff(ends)]
    return lengths if min(lengths) >= _FEWEST else [warmup] * (warmup > 0)
