"""What a run is to do. Making one does not import Prefect, so bad input is found before that."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rexlib.news.vintage import Vintage
from rexlib.runs.parent import Parent
from rexlib.runs.projection import SUFFIX
from rexlib.runs.snapshot import Snapshot
from rexlib.study import Study


@dataclass(frozen=True)
class Job:
    """`kind` is run, tick, check, projection or rerun.

    With an `earlier` run, this one says what changed and starts from its draws, if it has any. If
    `strict`, drift from it is a failure. With that run's `forecast`, it says why that changed. With
    a `parent` it samples nothing. A `projection` has only the model's analysis and scenarios.
    `kept` are further files for the run's inputs.
    """

    study: Study
    kind: str = "run"
    earlier: Snapshot | None = None
    strict: bool = False
    forecast: Vintage | None = None
    parent: Parent | None = None
    projection: bool = False
    kept: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The study under which the run is kept."""
        return self.study.name + SUFFIX * self.projection

    @property
    def is_solvable(self) -> bool:
        """Whether there is a model that is whole without the policy stage's rules."""
        return self.study.model is not None and not self.study.model.lacks_rule

    @property
    def files(self) -> dict[str, bytes]:
        """All that the run keeps in its inputs/ folder."""
        parts = (self.study.inputs, self.earlier, self.forecast, self.parent)
        files = {name: content for part in parts if part for name, content in part.files.items()}
        return {**files, **self.kept}
