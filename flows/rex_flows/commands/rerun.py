"""`rex rerun`: repeat a run from its own folder."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from rex_flows import console, options

if TYPE_CHECKING:
    from rex_flows.session import Session
    from rexlib.runs import Run
    from rexlib.runs.reproduction import Reproduction


def command(
    folder: options.RunArgument,
    out: options.OutOption = options.DEFAULT_OUT,
    dask: options.DaskOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Repeat a run from its own folder, and say whether it is reproduced.

    It needs neither the original files nor the network, and computes every stage again. With the
    same code, libraries and machine the tables must be identical. Elsewhere they must agree within
    Monte Carlo error. The status is 3 if they do not, or if a file of the run was altered.

    \b
    Examples:
      rex rerun reports/us-monetary/20260105-070012-482113
      rex rerun reports/us-monetary --out audit
    """
    from rex_flows.session import session
    from rexlib.runs import Run

    original = Run(folder)
    _require_intact(original, as_json)
    with session() as current:
        again = _repeat(original, current, out, dask)
    from rex_flows.outcome import conclude
    from rexlib.runs.reproduction import reproduction

    found = reproduction(original, again)
    console.warn(f"As in the original: {text}" for text in again.failures if not found.failures)
    more = {
        "original": original.folder,
        "reproduced": not found.failures,
        "identical": not found.differing,
        **vars(found),
    }
    conclude(again, _verdict(found, original), as_json, failures=found.failures, more=more)


def _require_intact(run: "Run", as_json: bool) -> None:
    if failures := [f"In {run.folder}, {text}." for text in run.alterations()]:
        for failure in failures:
            console.note(f"Failed: {failure}")
        console.note("This is not the run that was published. Restore its folder from a copy.")
        if as_json:
            console.say_json({"original": run.folder, "reproduced": False, "failures": failures})
        raise typer.Exit(console.CHECK_FAILED)


def _repeat(original: "Run", current: "Session", out: Path, dask: str | None) -> "Run":
    from rex_flows.job import Job
    from rexlib.news.vintage import Vintage
    from rexlib.runs.facts import ChangesFacts, SweepFacts
    from rexlib.runs.parent import Parent
    from rexlib.runs.run import INPUTS
    from rexlib.runs.snapshot import Snapshot
    from rexlib.study import Study, StudyInputs
    from rexlib.sweep.plan import Plan

    current.progress("Reading the run's inputs", 0.0)
    inputs = original.folder / INPUTS
    study = Study.from_inputs(StudyInputs.read(inputs))
    console.warn(study.warnings)
    if SweepFacts.key in original.manifest:
        context = current.start(out, dask=dask, cache=False)
        from rex_flows.sweep import run_sweep

        return run_sweep(study, Plan.read(inputs), context, "rerun").run
    strict = ChangesFacts.read(original.manifest).strict
    earlier = Snapshot.read(inputs), strict, Vintage.read(inputs), Parent.read(inputs)
    job = Job(study, "rerun", *earlier, original.facts.projection)
    context = current.start(out, job, dask=dask, cache=False)
    from rex_flows.pipeline import run_study

    return run_study(job, context).run


def _verdict(found: "Reproduction", original: "Run") -> list[str]:
    run = f"run {original.facts.run_id}"
    lines = [f"Different here: {'; '.join(found.environment)}."] if found.environment else []
    if not found.differing:
        return [*lines, f"Reproduced: every table is identical to that of {run}."]
    lines.append(f"Not identical: {', '.join(found.differing)}.")
    if found.failures:
        return [*lines, f"Not reproduced: the results are not those of {run}."]
    return [*lines, f"Reproduced: the results agree with {run} within Monte Carlo error."]
