"""Showing progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import TYPE_CHECKING, Any

from rex_flows import console

if TYPE_CHECKING:
    from rexlib.stage import Progress

_SECONDS_BETWEEN_LINES = 15.0
_ENOUGH_TO_JUDGE = 0.05  # the share of the work from which its pace is told
_ENOUGH_FOR_PACE = 0.005  # the share gained between two lines
_PACE_SECONDS = 3600.0  # a long memory, as a sampler reports only once a round
_COMPILING = "Compiling kernels. This happens once, and takes under a minute."


@contextmanager
def showing_progress() -> Iterator["Progress"]:
    """A `Progress` that shows what it is told until the block ends."""
    if not sys.stderr.isatty():
        yield PlainProgress()
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(compact=True),
        console=Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        speed_estimate_period=_PACE_SECONDS,
    ) as display:
        yield BarProgress(display)


class PlainProgress:
    """A line when the work changes, and another now and then while it lasts.

    The time left is judged by the pace since the last line, as a sampler's share slows down.
    """

    def __init__(self) -> None:
        self._work = ""
        self._printed = self._share = self._first_share = 0.0

    def __call__(self, doing: str, share: float) -> None:
        now = time.monotonic()
        passed, judged = now - self._printed, self._first_share + _ENOUGH_TO_JUDGE <= share < 1
        if _work(doing) != self._work:
            self._work, self._first_share = _work(doing), share
            self._printed, self._share = now, share
            console.note(_sentence(self._work))
        elif passed >= _SECONDS_BETWEEN_LINES and judged:
            line, gained = f"{_sentence(doing)}, {share:.0%}", share - self._share
            if gained >= _ENOUGH_FOR_PACE:
                line += f", about {passed * (1 - share) / gained:.0f} s left"
            self._printed, self._share = now, share
            console.note(line)


class BarProgress:
    """One bar, which starts again when the work changes."""

    def __init__(self, display: Any) -> None:
        self._display = display
        self._bar = display.add_task("Starting", total=None)
        self._work = ""

    def __call__(self, doing: str, share: float) -> None:
        if _work(doing) != self._work:
            self._work = _work(doing)
            self._display.remove_task(self._bar)
            self._bar = self._display.add_task("", total=None)
        total = 1.0 if share > 0 else None
        self._display.update(self._bar, description=_sentence(doing), total=total, completed=share)


def _work(doing: str) -> str:
    """What is being done, without the running detail that may follow a colon or a bracket."""
    return doing.partition(":")[0].partition(" (")[0]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once that kernels are being compiled, if any is while the block lasts."""
    from numba.core import event

    said = Lock()

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if said.acquire(blocking=False):
                console.note(_COMPILING)

        def on_end(self, ended: Any) -> None:
            """Nothing is said at the end."""

    with event.install_listener("numba:compile", Announcer()):
        yield
