"""The flow that takes a study from its data to a published run."""

from dataclasses import dataclass

import pandas as pd
from prefect import flow

from rex_flows.sealed import Sealed
from rex_flows.session import Site
from rex_tasks import stages
from rex_tasks.publishing import Published, publish
from rexlib.analysis.variants import Variant
from rexlib.runs.draft import Draft, merged
from rexlib.runs.snapshot import Snapshot
from rexlib.runs.stages import signature
from rexlib.runs.workspace import Workspace
from rexlib.stage import StageResult
from rexlib.study import Study


@dataclass(frozen=True)
class Job:
    """`kind` is run, tick, check or rerun. With an `earlier` run, this one says what changed and
    starts from its draws, if it has any. If `strict`, drift from it is a failure.
    """

    study: Study
    kind: str = "run"
    earlier: Snapshot | None = None
    strict: bool = False


def run_study(job: Job, site: Site) -> Published:
    """Run the job as a flow of its own."""
    return _flow(job.study.name, job.kind, Sealed((job, site))).value


@flow(name="rex-run", flow_run_name="{study} {kind}", persist_result=False)
def _flow(study: str, kind: str, work: Sealed) -> Sealed:
    """Estimate a study, compare policies, forecast, and publish the run with its report."""
    return Sealed(chain(*work.value))


def chain(job: Job, site: Site) -> Published:
    """Call the task of each stage whose inputs are there. The quick ones go first."""
    study, space = job.study, site.space
    results = [stages.ingest(study)]
    if study.model:
        results.append(stages.solve(study))
    if study.dlm:
        results.append(stages.forecast(study, space))
    estimation = None
    if study.estimates:
        main = _estimate("main", study, job.earlier.draws if job.earlier else None, space)
        estimation = main.estimation
        results += [estimation, main.identification]
        if others := [_estimate(name, own, None, space) for name, own in study.variants.items()]:
            results.append(stages.compare_variants([main, *others]))
    if study.analysis:
        results.append(stages.analyse(study, estimation, space))
    if study.control:
        results.append(stages.control(study, estimation, space))
    return publish(_draft(job, merged(results)), site.store, space)


def _estimate(name: str, study: Study, start: pd.DataFrame | None, space: Workspace) -> Variant:
    if name != "main":
        space = space.within(f"Variant {name}")
    modes = stages.find_mode(study, start, space)
    estimation = stages.sample(study, modes, start, space)
    identification = stages.identify(study, estimation, space)
    return Variant(name, study.label, study.calibrated, estimation, identification)


def _draft(job: Job, result: StageResult) -> Draft:
    study, inputs = job.study, job.study.inputs.files
    if job.earlier:
        manifest = {**result.facts, "inputs": study.inputs.hashes}
        changes = stages.compare(
            job.earlier, result.tables, manifest, study.check, strict=job.strict
        )
        result, inputs = merged([result, changes]), inputs | job.earlier.files
    header = {"study": study.name, "kind": job.kind, "seed": study.seed}
    return Draft.of(header | {"signature": signature(study)}, result, inputs)
