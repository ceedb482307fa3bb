"""The bytes of a file or a download, as a run keeps them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rexlib.errors import InputError


class DownloadError(InputError):
    """A source could not be had, even after retries."""


@dataclass(frozen=True)
class RawInput:
    """`name` is safe as a file name. A download has an `origin` and the time it was `retrieved`.

    It is `stale` if it came from the last snapshot and not from its source.
    """

    name: str
    content: bytes = field(repr=False)
    origin: str = ""
    retrieved: str = ""
    stale: bool = False

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def record(self) -> dict[str, Any]:
        """All but the content, as JSON values."""
        return {
            "name": self.name,
            "sha256": self.sha256,
            "origin": self.origin,
            "retrieved": self.retrieved,
            "stale": self.stale,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any], content: bytes) -> "RawInput":
        """The inverse of `record`, for content that still has its hash."""
        raw = cls(record["name"], content, record["origin"], record["retrieved"], record["stale"])
        if raw.sha256 != record["sha256"]:
            cause = "the file has changed since it was kept"
            raise InputError(cause, where=raw.name, mend="Restore it from a copy.")
        return raw
