"""The flow that takes a study from its data to a published run."""

from dataclasses import replace
from functools import partial

import pandas as pd
from prefect import flow

from rex_flows.job import Job
from rex_flows.opaque import Opaque
from rex_flows.overlap import beside
from rex_tasks import stages
from rex_tasks.context import FlowContext
from rex_tasks.publishing import Published, publish
from rexlib.analysis.variants import Variant
from rexlib.runs.facts import RunFacts
from rexlib.runs.unpublished import UnpublishedRun, signature
from rexlib.runs.workspace import Workspace
from rexlib.stage import StageResult, merged, no_progress
from rexlib.study import Study


def run_study(job: Job, context: FlowContext) -> Published:
    """Run the job as a flow of its own."""
    return _flow(job.name, job.kind, Opaque((job, context))).value


@flow(name="rex-run", flow_run_name="{study} {kind}", persist_result=False)
def _flow(study: str, kind: str, work: Opaque) -> Opaque:
    """Estimate a study, compare policies, forecast, and publish the run with its report."""
    return Opaque(chain(*work.value))


def chain(job: Job, context: FlowContext) -> Published:
    """Call the task of each stage whose inputs are there. The quick ones go first."""
    study, workspace = job.study, context.workspace
    context.started.set()
    context.store.study_folder(job.name)  # refuses a link there, before the long work
    quiet = replace(workspace, progress=no_progress)  # for a stage that runs beside a longer one
    results = [stages.ingest(study)]
    if job.is_solvable:
        results.append(stages.solve(study))
    if study.settings.dlm and not job.projection:
        results.append(stages.forecast(study, quiet if workspace.begun else workspace))
    estimation = None
    if job.parent:
        results.append(job.parent.result)
        estimation = results[-1] if study.estimates else None
    elif study.estimates:
        main = _estimate("main", study, job.earlier.draws if job.earlier else None, workspace)
        estimation = main.estimation
        results += [estimation, main.identification]
        variants = {} if job.projection else study.variants
        others = [_estimate(name, own, None, workspace) for name, own in variants.items()]
        if others:
            results.append(stages.compare_variants([main, *others]))
    if study.settings.control and not job.projection:
        with beside(partial(_examine, job, estimation), quiet) as examined:
            policy = stages.control(study, estimation, workspace)
            results += [*examined.result(), policy]
    else:
        results += _examine(job, estimation, workspace)
    if study.settings.scenarios or job.projection:
        results.append(stages.project(study, estimation, workspace, merged(results).tables))
    return publish(_unpublished(job, merged(results), workspace), context)


def _examine(job: Job, estimation: StageResult | None, workspace: Workspace) -> list[StageResult]:
    """The stages that look at the model as it is. The policy stage needs none of them."""
    study, results = job.study, []
    if study.likelihood:
        results.append(stages.check_fit(study, estimation, workspace))
    if job.is_solvable:
        results.append(stages.analyse(study, estimation, workspace))
    if study.model and study.settings.higher_order and not job.projection:
        results.append(stages.higher_order(study, estimation, workspace))
    if study.commands and not job.projection:
        results.append(stages.simulate(study, estimation, workspace))
    return results


def _estimate(name: str, study: Study, start: pd.DataFrame | None, workspace: Workspace) -> Variant:
    if name != "main":
        workspace = workspace.within(f"Variant {name}")
    modes = stages.find_mode(study, start, workspace)
    estimation = stages.sample(study, modes, start, workspace)
    identification = stages.identify(study, estimation, workspace)
    return Variant(name, study.label, study.calibrated, estimation, identification)


def _unpublished(job: Job, result: StageResult, workspace: Workspace) -> UnpublishedRun:
    study, results = job.study, [result]
    if job.earlier:
        manifest = {**result.facts, **RunFacts(inputs=study.inputs.hashes).entries()}
        results.append(
            stages.compare(job.earlier, result.tables, manifest, study.check, strict=job.strict)
        )
    if job.forecast:
        results.append(stages.explain(job.forecast, study, result.tables, workspace))
    header = RunFacts(study=job.name, kind=job.kind, seed=study.seed, signature=signature(study))
    if job.projection:
        header |= RunFacts(projection=True)
    return UnpublishedRun.of(header.entries(), merged(results), job.files)
