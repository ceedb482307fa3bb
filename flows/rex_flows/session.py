"""What every command that runs a flow does before and after it."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from rex_flows import console
from rex_flows.engine import Engine
from rex_flows.interruption import tell_interrupted
from rex_flows.kernels import compiling_ahead
from rex_flows.progress import announcing_compilation, showing_progress

if TYPE_CHECKING:
    from rex_flows.job import Job
    from rex_tasks.context import FlowContext
    from rexlib.stage import Progress
    from rexlib.study import Study


@dataclass(frozen=True)
class Session:
    """First `load`, which finds bad input; then `start`; then the flow."""

    engine: Engine
    progress: "Progress"
    _held: ExitStack

    def load(self, source: str, **how: Any) -> "Study":
        """The study, as `Study.load` gives it, with its notes and warnings told."""
        from rexlib.study import Study

        self.progress("Reading the study", 0.0)
        with compiling_ahead() as on_read:
            study = Study.load(source, on_read=on_read, **how)
        for note in study.notes:
            console.note(f"Note: {note}")
        console.warn(study.warnings)
        return study

    def start(
        self, out: Path, job: "Job | None" = None, *, dask: str | None = None, cache: bool = True
    ) -> "FlowContext":
        """Open the output folder, reach the cluster if there is one, and start Prefect.

        Work on the `job` begins meanwhile.
        """
        from rex_flows.overlap import head_start
        from rex_tasks.cluster import connected
        from rex_tasks.context import FlowContext
        from rexlib.runs.store import Store

        store = Store.open(out)
        cluster = self._held.enter_context(connected(dask, self.progress))
        self.progress("Starting Prefect", 0.0)
        context = FlowContext.of(store, cluster, self.progress, cache=cache)
        if job and not cluster:
            ahead = head_start(job, context.workspace, context.started)
            context = replace(context, workspace=self._held.enter_context(ahead))
        self._held.enter_context(self.engine.running())
        return context


@contextmanager
def session() -> Iterator[Session]:
    """Progress is shown, and Prefect is kept, until the block ends."""
    try:
        with (
            closing(Engine()) as engine,
            showing_progress() as progress,
            announcing_compilation(),
            ExitStack() as held,
        ):
            yield Session(engine, progress, held)
    except KeyboardInterrupt:
        tell_interrupted()
        raise typer.Exit(console.INTERRUPTED) from None
