"""What a report is made of. Pages return these, and every string in them is plain text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from rexlib.report.marks import Panel
from rexlib.runs.summary import Question

Cell = str | int | float | None


@dataclass(frozen=True)
class Heading:
    """A heading within a section, which may begin a `new_page`."""

    text: str
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str


@dataclass(frozen=True)
class SmallPrint:
    """Running text that is only looked up."""

    text: str


@dataclass(frozen=True)
class Bullets:
    """A list of sentences."""

    items: Sequence[str]


@dataclass(frozen=True)
class Topics:
    """Topics in the margin, each beside a few sentences."""

    entries: Sequence[tuple[str, Sequence[str]]]


@dataclass(frozen=True)
class Alert:
    """A boxed warning."""

    text: str


@dataclass(frozen=True)
class Table:
    """Rows under a header that repeats on each page. Numbers are formatted and set right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


@dataclass(frozen=True)
class Figure:
    """A grid of panels with one legend, over as many pages as it needs."""

    caption: str
    panels: Sequence[Panel]
    x_label: str = ""
    columns: int | None = None
    note: str = ""


@dataclass(frozen=True)
class BarChart:
    """A horizontal bar for each of `rows`, stacked from `series`. Negative parts go left."""

    caption: str
    rows: Sequence[str]
    series: Mapping[str, ArrayLike]
    unit: str = ""
    note: str = ""


Block = Heading | Paragraph | SmallPrint | Bullets | Topics | Alert | Table | Figure | BarChart


@dataclass(frozen=True)
class Section:
    """A topic of the report, with its sentences for the first page.

    `findings` say what was found, `assurances` why it can be trusted and `caveats` why it might
    not be. An `alarm` is a reason not to use the results at all. An empty sentence is left out, as
    is a block with nothing to show.

    The findings stand under the `question` that they answer, the weightiest first. Except under
    "results" and "trust", the caveats stay beside them, or beside the findings before them if the
    section has none. A `minor` section is the first to leave a full page. Of the `chart`s that
    sections offer, the page draws the one that would stand highest.
    """

    title: str
    blocks: Sequence[Block]
    findings: Sequence[str] = ()
    caveats: Sequence[str] = ()
    assurances: Sequence[str] = ()
    alarm: str = ""
    question: Question = "results"
    minor: bool = False
    chart: Figure | None = None

    def __post_init__(self) -> None:
        for name in ("findings", "caveats", "assurances"):
            object.__setattr__(self, name, list(filter(None, getattr(self, name))))


def first_figure(blocks: Sequence[Block]) -> Figure | None:
    """The first figure among a section's blocks that has panels, for its `chart`."""
    return next((block for block in blocks if isinstance(block, Figure) and block.panels), None)
