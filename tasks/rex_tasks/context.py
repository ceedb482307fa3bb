"""What a flow is given besides its study."""

from dataclasses import dataclass, field
from threading import Event

from rex_tasks.cluster import Cluster
from rexlib.runs.store import Store
from rexlib.runs.workspace import Workspace
from rexlib.stage import Progress, no_progress


@dataclass(frozen=True)
class FlowContext:
    """Where a flow publishes, and where its stages are computed.

    `started` is set when the flow takes over from whatever work was begun ahead of it.
    """

    store: Store
    workspace: Workspace
    cluster: Cluster | None
    started: Event = field(default_factory=Event)

    @classmethod
    def of(
        cls,
        store: Store,
        cluster: Cluster | None,
        progress: Progress = no_progress,
        *,
        cache: bool = True,
    ) -> "FlowContext":
        """Stages use the store's cache, and chains run on the cluster if there is one."""
        chains = cluster.map if cluster else None
        return cls(store, Workspace(store.cache if cache else None, progress, chains), cluster)
