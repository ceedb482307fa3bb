"""Compiling on two cores. Numba compiles one function at a time in a process, so it takes two.

The likelihood takes as long to compile as all the other kernels of a study. So a second process
puts it in the disk cache while the command compiles those. That process only ever saves time: if
it fails, the command compiles the likelihood too. It ends when its standard input closes, as that
does even if the command is killed.

`python -m rex_flows.kernels` compiles the likelihood and all the `GROUPS` in this way.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from threading import Thread
from typing import TYPE_CHECKING, Any, BinaryIO

from rex_flows.children import parents_pipe

if TYPE_CHECKING:
    from rexlib.study import Study

_SECOND_PROCESS = "from rex_flows.kernels import compile_likelihood; compile_likelihood()"


@contextmanager
def compiling_ahead() -> Iterator[Callable[["Study"], None]]:
    """For a block that loads a study. It gives the `on_read` of `Study.load`.

    If the first of a model's kernels has to be compiled, the likelihood must be too, and the
    second process begins. It ends with the block, which is at once if the study has no data.
    """
    from numba.core import event

    from rexlib.compiled.threads import thread_count

    helpers: list[subprocess.Popen[bytes]] = []

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            of_model = started.data["dispatcher"].py_func.__module__.startswith("rexlib.model.")
            if of_model and not helpers and thread_count() > 1:
                helpers.append(held.enter_context(_compiling_likelihood()))

        def on_end(self, ended: Any) -> None:
            """Nothing is done at the end."""

    def compile_the_rest(study: "Study") -> None:
        if helpers and study.data is not None:
            for group in groups_of(study):
                GROUPS[group]()
            helpers[0].wait()

    with ExitStack() as held, event.install_listener("numba:compile", Listener()):
        yield compile_the_rest


def groups_of(study: "Study") -> list[str]:
    """The groups of kernels that a run of the study calls."""
    settings, groups = study.settings, list[str]()
    for own in (study, *study.variants.values()):
        if own.model and own.sampler and own.sampler.draws != 0:
            has_priors = any(parameter.prior for parameter in own.model.estimated)
            groups += ["nuts" if own.sampler.name == "auto" else own.sampler.name] * has_priors
    groups += ["dlm"] * bool(settings.dlm)
    groups += ["smoother"] * (study.data is not None)
    groups += ["control"] * bool(settings.control and settings.control.uses_model)
    groups += ["bounds"] * any(scenario.bounded for scenario in settings.scenarios.values())
    return [group for group in dict.fromkeys(groups) if group in GROUPS]


@contextmanager
def _compiling_likelihood() -> Iterator[subprocess.Popen[bytes]]:
    command, unheard = [sys.executable, "-P", "-c", _SECOND_PROCESS], subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=unheard, stderr=unheard
    ) as process:
        try:
            yield process
        finally:
            process.kill()


# Each group calls its kernels on next to nothing, with arguments of the types that a run gives.


def _sampler(name: str) -> None:
    import numpy as np

    from rexlib.inference import jumps, markov, nuts, rwmh, target

    nothing = np.zeros((0, 0))
    proposal = jumps.JumpProposal(np.zeros(0), nothing, np.zeros((0, 0, 0)))
    counts = np.zeros(len(markov.COUNTS))
    chain = markov.Chain(
        np.zeros((1, 0)), nothing, proposal, markov.new_tuner(1), counts, 0.5, True
    )
    method = nuts.NoUTurn() if name == "nuts" else rwmh.RandomWalk()
    method.walk(target.Target(None, nothing), chain, np.random.default_rng(0), 0, 1)


def _dlm() -> None:
    import pandas as pd

    from rexlib.dlm import DynamicModel, Trend, fit

    series = pd.Series([1.0, 3, 2, 5, 4, 7], pd.period_range("2000Q1", periods=6, freq="Q"))
    fit(series, DynamicModel(trend=Trend(discount=0.9))).smoothed()


def _smoother() -> None:
    import numpy as np

    from rexlib.kalman import univariate

    a, M, stack, gains = (np.zeros((0,) * dimensions) for dimensions in (1, 2, 3, 4))
    univariate.fill_gains(M, stack, np.zeros(0, np.int64), M, M, M, M, 0.0, gains, stack)
    univariate.fill_innovations(M, M, M, gains, a, M)
    univariate.fill_weights(M, M, M, gains, stack, stack)


def _control() -> None:
    import numpy as np

    from rexlib.control.moments import expected_losses
    from rexlib.control.rules.cerda import cerda
    from rexlib.control.system import Layout, LQSystem, Uncertainty
    from rexlib.model.many_points import evaluate_each
    from rexlib.model.program import Program

    one = np.ones((2, 1, 1))  # NumPy would take a single draw
    law = cerda(LQSystem(np.ones((1, 2, 2, 2)), Layout(1, 0, 1), one[:, :0], one, 0.5, 1))
    expected_losses(law, Uncertainty(one, one, one[None]), 0.5, 1)
    nothing = Program(np.zeros((0, 3), np.int64), np.zeros(0), np.zeros(0, np.int64))
    evaluate_each(nothing, np.zeros((0, 0)))


def _bounds() -> None:
    import numpy as np

    from rexlib.complementarity import solve_complementarity

    solve_complementarity(np.ones((1, 1, 1)), np.ones((1, 1, 1)))


GROUPS: dict[str, Callable[[], None]] = {
    "nuts": partial(_sampler, "nuts"),
    "rwmh": partial(_sampler, "rwmh"),
    "dlm": _dlm,
    "smoother": _smoother,
    "control": _control,
    "bounds": _bounds,
}


def _follow_parent(pipe: BinaryIO) -> None:
    pipe.read()
    os._exit(0)


def compile_likelihood() -> None:
    """The second process, from start to end."""
    Thread(target=_follow_parent, args=(parents_pipe(),), daemon=True).start()
    gc.set_threshold(100_000)
    from rexlib.kalman.hot_path import LOG_LIKELIHOOD

    os._exit(0 if LOG_LIKELIHOOD.address else 1)


if __name__ == "__main__":
    with _compiling_likelihood() as second:
        for compile_group in GROUPS.values():
            compile_group()
        second.wait()
