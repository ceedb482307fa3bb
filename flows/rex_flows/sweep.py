"""The flow that estimates each member of a sweep, and publishes them as one run."""

from dataclasses import replace

from prefect import flow

from rex_flows.sealed import Sealed
from rex_flows.session import Site
from rex_tasks import members
from rex_tasks.publishing import Published, publish
from rexlib.runs.draft import Draft, merged
from rexlib.runs.sweep.gather import described
from rexlib.runs.sweep.plan import Plan
from rexlib.study import Study


def run_sweep(study: Study, plan: Plan, site: Site, kind: str = "sweep") -> Published:
    """Run the plan. Its runs are kept as those of the study `<name>-sweep`."""
    return _flow(f"{study.name}-sweep", kind, Sealed((study, plan, site))).value


@flow(name="rex-sweep", flow_run_name="{name}", persist_result=False)
def _flow(name: str, kind: str, work: Sealed) -> Sealed:
    """Estimate a study over priors, data sets or expanding windows."""
    study, plan, site = work.value
    results = members.estimate_members(plan, replace(site.space, map_chains=None), site.cluster)
    result = merged([described(study), members.gather(plan.members, results)])
    draft = Draft.of({"study": name, "kind": kind, "seed": study.seed}, result, plan.files)
    return Sealed(publish(draft, site.store, site.space))
