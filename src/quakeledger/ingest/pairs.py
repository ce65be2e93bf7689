"""A list of targets, each with a small event to divide it by."""

from pathlib import Path

from quakeledger.ingest.delimited import read_delimited
from quakeledger.ingest.text import read_limited
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input

MAX_BYTES = 50 * 2**20
_COLUMNS = {
    "target": ("event_id", "target_id", "main", "master", "large"),
    "small": ("small_event_id", "small_id", "egf", "egf_id"),
}


def pairs_input(path: Path) -> Input:
    return Input.of_content("pairs", str(path.resolve()), read_limited(path, MAX_BYTES), "csv")


def read_pairs(content: bytes, name: str) -> dict[tuple[str, str], int]:
    """The two event IDs of each pair, and its line."""
    table = read_delimited(content, name, _COLUMNS, tuple(_COLUMNS))
    pairs: dict[tuple[str, str], int] = {}
    for line, target, small in zip(table.lines, *map(table.texts, _COLUMNS), strict=True):
        if not target or not small or target == small:
            raise InputError(f"{name}, line {line}: give the IDs of two different events.")
        pairs.setdefault((target, small), line)
    if not pairs:
        raise InputError(f"{name} lists no pair. Give a row for each, under 'target,small'.")
    return pairs
