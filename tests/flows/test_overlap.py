"""Work beside other work: threads for stages, and a second process for kernels."""

import subprocess
import sys
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from types import SimpleNamespace

import pytest
from numba.core import event

from rex_flows import kernels, overlap
from rex_flows.job import Job
from rexlib import complementarity
from rexlib.control import moments
from rexlib.control.rules import sweep
from rexlib.discount_filter import kernels as discount
from rexlib.errors import InputError
from rexlib.inference import mode, nuts, rwmh, sampling
from rexlib.inference.wiring import find_mode, sample
from rexlib.kalman import univariate
from rexlib.model import evaluate, many_points
from rexlib.runs.workspace import Workspace
from rexlib.study import Study
from tests.flows.processes import PATIENCE
from tests.runs import tiny


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("REX_THREADS", "2")


def test_a_stage_that_was_begun_early_is_computed_once(tmp_path, monkeypatch):
    study, calls = Study.load(tiny.write(tmp_path)), []

    def counted(real):
        return lambda *given, **named: calls.append(real.__name__) or real(*given, **named)

    monkeypatch.setattr(mode, "find_mode", counted(mode.find_mode))
    monkeypatch.setattr(sampling, "sample", counted(sampling.sample))
    with overlap.head_start(Job(study), Workspace(), Event()) as workspace:
        result = sample(study, find_mode(study, None, workspace), None, workspace)
    assert calls == ["find_mode", "sample"] and len(result.tables["posterior"]) > 100


def test_the_flow_takes_over_what_was_worked_ahead(rex, blank_reports, tmp_path, monkeypatch):
    computed, timed = [], Workspace.timed

    @contextmanager
    def all_ahead(job, workspace, started):
        shared = replace(workspace, begun={})
        list(overlap._long_stages(job, shared))
        computed.append("the flow")
        yield shared

    def recorded(self, stage, *rest):
        computed.append(stage)
        return timed(self, stage, *rest)

    monkeypatch.setattr(overlap, "head_start", all_ahead)
    monkeypatch.setattr(Workspace, "timed", recorded)
    study = tiny.write(tmp_path, tiny.CONTROL + '[dlm.y]\nseries = "y"\ntrend.order = 1\n')
    assert rex("run", study, "--no-cache").status == 0
    assert computed[:6] == ["mode", "sampling", "control", "analysis", "dlm", "the flow"]
    assert sorted(computed[6:]) == ["identification", "misfit", "report"]


def test_no_stage_is_begun_ahead_of_a_flow_that_has_started(tmp_path):
    started, workspace = Event(), Workspace()
    started.set()
    with overlap.head_start(Job(Study.load(tiny.write(tmp_path))), workspace, started) as shared:
        pass
    assert shared.begun == {}


def test_an_early_stages_error_is_raised_by_its_task(tmp_path, monkeypatch):
    study, failed = Study.load(tiny.write(tmp_path)), Event()

    def refuse(*_, **__):
        failed.set()
        raise InputError("no mode")

    monkeypatch.setattr(mode, "find_mode", refuse)
    with overlap.head_start(Job(study), Workspace(), Event()) as workspace:
        assert failed.wait(PATIENCE)
        with pytest.raises(InputError, match="no mode"):
            find_mode(study, None, workspace)


def test_work_beside_a_block_that_fails_is_stopped():
    def endless(workspace):
        while True:
            workspace.progress("working", 0.0)

    with pytest.raises(OSError, match="no server"), overlap.beside(endless, Workspace()) as future:
        raise OSError("no server")
    assert isinstance(future.exception(0), CancelledError)


def test_only_the_kernels_that_a_study_calls_are_foreseen(tmp_path, reference):
    def groups(source, **how):
        return kernels.groups_of(Study.load(source, **how))

    assert groups("us-monetary") == ["nuts", "dlm", "smoother", "control", "bounds"]
    assert groups(tiny.write(tmp_path)) == ["rwmh", "smoother"]
    assert groups(tiny.write(tmp_path), overrides={"sampler.draws": 0}) == ["smoother"]
    assert groups(reference / "peru.toml") == ["dlm"]


def test_the_groups_compile_kernels_for_the_types_that_runs_give_them(tmp_path):
    """The tests before this one have run studies. Other types would be compiled in vain."""
    study = Study.load(tiny.write(tmp_path), sampler="nuts")
    sample(study, find_mode(study, None, Workspace()), None, Workspace())
    compiled = [nuts._walk, rwmh._walk, discount.run_filter, discount.run_smoother]
    compiled += [univariate.fill_gains, univariate.fill_innovations, univariate.fill_weights]
    compiled += [
        sweep._on_bundles,
        moments._sum_losses,
        many_points._execute_each,
        complementarity._each,
    ]
    used = [len(kernel.signatures) for kernel in compiled]
    for group in kernels.GROUPS.values():
        group()
    assert [len(kernel.signatures) for kernel in compiled] == [max(count, 1) for count in used]


def test_a_second_process_takes_the_likelihood_only_if_a_model_must_be_compiled(
    tmp_path, monkeypatch
):
    story, path = [], tiny.write(tmp_path)
    Study.load(path)

    @contextmanager
    def second():
        story.append("begun")
        yield SimpleNamespace(wait=lambda: story.append("awaited"))
        story.append("ended")

    def load(*compiled):
        with kernels.compiling_ahead() as on_read:
            for kernel in compiled:
                event.start_event("numba:compile", {"dispatcher": kernel})
            Study.load(path, on_read=on_read)
        return story

    monkeypatch.setattr(kernels, "_compiling_likelihood", second)
    monkeypatch.setattr(kernels, "GROUPS", {"rwmh": lambda: story.append("rwmh")})
    assert load() == load(discount.run_filter) == []
    assert load(evaluate.execute, evaluate.pull_back) == ["begun", "rwmh", "awaited", "ended"]


def test_the_second_process_ends_with_its_parent():
    stuck = "import sys, time, types; sys.modules['rexlib.kalman.hot_path'] = path = "
    stuck += "types.ModuleType('path'); path.__getattr__ = lambda name: time.sleep(600); "
    command = [sys.executable, "-c", stuck + kernels._SECOND_PROCESS]
    assert subprocess.run(command, input=b"", timeout=PATIENCE).returncode == 0
