"""What a format module offers: it says whether it recognises a file, and reads it.

    FORMAT = Format("ndk", "events", recognises, read)

`recognises` judges by content, is cheap, and imports nothing heavy, since every file meets it.
`read` raises InputError, naming the file, for one that it recognised but cannot use. Both run in
worker processes. `ingest/formats.py` lists the formats.
"""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from quakeledger.ingest.text import decode
from quakeledger.schema.reported import ReportedEvent

HEAD_BYTES = 16 * 2**10
_XML_ROOT = re.compile(
    r"\s*(?:(?:<\?.*?\?>|<!--.*?-->)\s*)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.DOTALL
)


@dataclass(frozen=True)
class InputFile:
    """A file's content. `path` names it in messages; inside an archive it cannot be opened."""

    path: str
    content: bytes = field(repr=False)
    markers: Mapping[str, str] = field(default_factory=dict, compare=False)  # of SAC, by the user

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def head(self) -> str:
        """The start of the file as text, which may end in the middle of a line."""
        return decode(self.content[:HEAD_BYTES])

    @cached_property
    def text(self) -> str:
        return decode(self.content)

    @cached_property
    def xml_root(self) -> str | None:
        """The name of the root element without its prefix, if this is XML."""
        match = _XML_ROOT.match(self.head)
        return match[1] if match else None


@dataclass
class Reading:
    """What a file holds. `rows`, by table, are those that belong to no event."""

    reports: list[ReportedEvent] = field(default_factory=list)
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    restricted: list[str] = field(default_factory=list)  # channels whose samples are not public

    def add(self, table: str, *rows: dict[str, Any]) -> None:
        self.rows.setdefault(table, []).extend(rows)

    def leave_out(self, subject: str, code: str, reason: str) -> None:
        """Record a part of the file that cannot be used, and warn of it."""
        self.add(
            "rejections", {"stage": "ingest", "subject": subject, "code": code, "reason": reason}
        )
        self.warnings.append(f"{subject}: {reason}")


@dataclass(frozen=True)
class Format:
    """`role` is waveform, stations or events. All but waveforms are copied into the store."""

    name: str
    role: str
    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], Reading]
