"""Work that goes on beside other work. Kernels and NumPy release the GIL, so threads will do."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace
from threading import Event, Thread
from typing import TypeVar

from rex_flows.job import Job
from rexlib.analysis.wiring import analyse
from rexlib.compiled.threads import thread_count
from rexlib.control.wiring import compare_rules
from rexlib.dlm.wiring import forecast
from rexlib.inference.wiring import find_mode, sample
from rexlib.runs.workspace import Workspace, settle

Result = TypeVar("Result")


@contextmanager
def beside(work: Callable[[Workspace], Result], workspace: Workspace) -> Iterator[Future[Result]]:
    """Do `work` in another thread while the block lasts. Tasks that it calls are the flow's.

    Work that outlasts the block stops when it next tells its progress. That is waited for,
    except after Ctrl-C. With only one thread allowed, the work comes before the block.
    """
    future, unwanted = Future[Result](), Event()
    if thread_count() == 1:
        future.set_result(work(workspace))
        yield future
        return

    def progress(doing: str, share: float) -> None:
        if unwanted.is_set():
            raise CancelledError
        workspace.progress(doing, share)

    own = replace(workspace, progress=progress)
    thread = Thread(
        target=copy_context().run, args=(settle, future, lambda: work(own)), daemon=True
    )
    thread.start()
    try:
        yield future
    except KeyboardInterrupt:
        unwanted.set()
        raise
    finally:
        if not unwanted.is_set():
            unwanted.set()
            thread.join()


@contextmanager
def head_start(job: Job, workspace: Workspace, started: Event) -> Iterator[Workspace]:
    """Begin the job's long stages one after another, until its flow has `started`.

    With the workspace that is given, each stage's task takes over the work that is under way.
    """

    def work_ahead(own: Workspace) -> None:
        stages = _long_stages(job, own)
        while not started.is_set() and next(stages, None) is not None:
            pass

    if thread_count() == 1:
        yield workspace
        return
    shared = replace(workspace, begun={})
    with beside(work_ahead, shared):
        yield shared


def _long_stages(job: Job, workspace: Workspace) -> Iterator[object]:
    """Stages that `chain` will call, with the same inputs. The one that takes longest is early."""
    study = job.study
    estimation = job.parent.result if job.parent and study.estimates else None
    if study.estimates and not job.parent:
        start = job.earlier.draws if job.earlier else None
        yield (modes := find_mode(study, start, workspace))
        yield (estimation := sample(study, modes, start, workspace))
    if study.settings.control and not job.projection:
        yield compare_rules(study, estimation, workspace)
    if job.is_solvable:
        yield analyse(study, estimation, workspace)
    if study.settings.dlm and not job.projection:
        yield forecast(study, workspace)
