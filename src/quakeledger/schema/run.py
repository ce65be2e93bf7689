"""The record of a run, and of the files that it read."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from quakeledger.schema.errors import InputError

MAX_LABEL_LENGTH = 100


def digest(value: Any) -> str:
    """SHA-256 of anything that JSON can hold, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def check_label(label: str) -> str:
    if not label.strip() or label != label.strip() or len(label) > MAX_LABEL_LENGTH:
        raise InputError(
            f"The label {label[:MAX_LABEL_LENGTH]!r} cannot be used: give 1 to {MAX_LABEL_LENGTH} "
            "characters, with no space at either end."
        )
    if not label.isprintable():
        raise InputError(f"The label {label!r} holds a control character. Remove it.")
    if re.search(r"@\d+$", label):
        raise InputError(
            f"The label '{label}' would be read as a version (label@revision). Drop the '@'."
        )
    return label


@dataclass(frozen=True)
class Input:
    """A file that a run read. `copy_from` (a path, or the content) puts a copy in the store."""

    role: str
    path: str
    sha256: str
    size_bytes: int | None = None
    format: str | None = None
    copy_from: Path | bytes | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of_content(cls, role: str, path: str, content: bytes, format: str | None = None) -> "Input":
        """An input that the store keeps a copy of."""
        return cls(role, path, hashlib.sha256(content).hexdigest(), len(content), format, content)


@dataclass(frozen=True)
class Plan:
    """A run before it is committed: all that determines its result.

    `determinants` is a digest of the rows that it reads. Where given, it stands in for `parents`
    in the fingerprint, so that an unrelated commit does not make a repeated run look new.
    `supersedes` is a run of the same plan that lacked a file, and so is no repeat.
    """

    kind: str
    label: str | None
    settings: dict[str, Any]
    algorithm: int
    read_revision: int
    inputs: Sequence[Input] = ()
    parents: Sequence[str] = ()
    seed: int | None = None
    determinants: str | None = None
    supersedes: str | None = None

    @cached_property
    def fingerprint(self) -> str:
        # A method file counts through its resolved settings: editing a comment is no change.
        hashes = sorted({source.sha256 for source in self.inputs if source.role != "method"})
        read = self.determinants or sorted(set(self.parents))
        return digest(
            [self.kind, self.label, self.settings, self.algorithm, self.seed, hashes, read]
        )


@dataclass(frozen=True)
class Run:
    """An entry of the log. `files` gives each Parquet file's sha256, rows and layout."""

    revision: int
    run_id: str
    fingerprint: str
    kind: str
    label: str | None
    settings: dict[str, Any]
    algorithm: int
    read_revision: int
    parents: list[str]
    seed: int | None
    summary: str
    libraries: dict[str, str]
    command: str
    time: str
    files: dict[str, dict[str, Any]]
    previous_sha256: str | None
    sha256: str

    @property
    def reference(self) -> str:
        """The name of this version: label@revision."""
        return f"{self.label or self.kind}@{self.revision}"
