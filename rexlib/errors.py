"""The error that bad input raises: where it is, why it is wrong, and how to mend it."""

import difflib
from collections.abc import Iterable

from rexlib.phrases import listed


class InputError(Exception):
    """A fault in something the user gave. The command line prints it and exits with status 2.

    `where` is a file, line, cell or study key. `excerpt` shows the offending text, usually with
    a caret under it.
    """

    def __init__(self, cause: str, *, where: str = "", mend: str = "", excerpt: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.where = where
        self.mend = mend
        self.excerpt = excerpt

    def __str__(self) -> str:
        headline = f"{self.where}: {self.cause}" if self.where else self.cause
        return "\n".join(part for part in (headline, self.excerpt, self.mend) if part)


def suggest(name: str, known: Iterable[str], *, most: int = 12) -> str:
    """A mend for an unknown name: the nearest known one, or else a list of them."""
    names = list(dict.fromkeys(known))
    folded = {candidate.casefold(): candidate for candidate in names}
    if close := difflib.get_close_matches(name.casefold(), folded, n=1):
        return f"Did you mean '{folded[close[0]]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {listed(names, most)}."
