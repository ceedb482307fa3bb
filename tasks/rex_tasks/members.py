"""The members of a sweep, a task each, here or on a cluster."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from rex_tasks.cluster import Cluster
from rex_tasks.thin import thin_task
from rexlib.errors import InputError
from rexlib.runs.cache import stage_key
from rexlib.runs.remote import Packed
from rexlib.runs.sweep.gather import gather as _gather
from rexlib.runs.sweep.member import estimate_member, failed
from rexlib.runs.sweep.plan import Plan, one_line
from rexlib.runs.workspace import Workspace
from rexlib.stage import StageResult, no_progress

# Results are taken in order, so this many for each thread keep workers busy behind a slow member.
_AHEAD = 8

Pending = Callable[[], StageResult]


def estimate_members(plan: Plan, space: Workspace, cluster: Cluster | None) -> list[StageResult]:
    """Each member's result, in order. Those that an earlier attempt finished are not repeated."""
    source = plan.inputs.fingerprint
    keys = [stage_key("member", source, member) for member in plan.members]
    started = _started(plan, keys, space, cluster)
    waiting: deque[Pending] = deque()
    results: list[StageResult] = []
    for key in keys:
        space.progress(f"Sweeping: {len(results)} of {len(keys)} members", len(results) / len(keys))
        room = _AHEAD * max(cluster.threads, 1) if cluster else 1
        while len(waiting) < room and (pending := next(started, None)):
            waiting.append(pending)
        results.append(_member(waiting.popleft(), key, space))
    return results


def _started(
    plan: Plan, keys: list[str], space: Workspace, cluster: Cluster | None
) -> Iterator[Pending]:
    """A function that gives each member's result. On a cluster, the work is under way."""
    held = cluster.hold(plan.inputs) if cluster else None
    quiet = replace(space, progress=no_progress, timings={})
    for member, key in zip(plan.members, keys, strict=True):
        if space.cache and (kept := space.cache.load(key)):
            space.note_reused("member")
            yield partial(replace, kept)
        elif cluster and not member.refusal:
            future = cluster.submit("member", Packed(estimate_member, member), held)
            yield partial(_collect, cluster, future)
        else:
            yield partial(estimate_member, plan.inputs, member, quiet)


def _collect(cluster: Cluster, future: object) -> StageResult:
    """A member that brings down worker after worker fails alone."""
    try:
        return cluster.result(future)
    except (InputError, ConnectionError):
        raise
    except Exception as error:
        return failed(one_line(error))


def _finish(pending: Pending, key: str, space: Workspace) -> StageResult:
    """Estimate one member of a sweep, or wait for the worker that does."""
    result = space.timed("members", "", pending)
    if space.cache and result.tables:
        space.cache.save(key, result)
        space.cache.prune()
    return result


_member = thin_task("member", _finish)
gather = thin_task("gather", _gather)
