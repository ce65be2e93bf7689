"""Phrases that the paragraphs share."""

from collections.abc import Iterable

COMPONENTS = {"Z": "vertical", "N": "north", "E": "east", "R": "radial", "T": "transverse"}


def listed(items: Iterable[str]) -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def components(letters: Iterable[str]) -> str:
    names = [COMPONENTS[letter] for letter in letters]
    return f"{listed(names)} component{'s' if len(names) > 1 else ''}"


def between(low: float | None, high: float | None, unit: str, otherwise: str) -> str:
    """A range, either end of which may have been left to the program."""
    if low is not None and high is not None:
        return f"from {low:g} to {high:g} {unit}"
    if low is not None:
        return f"from {low:g} {unit} to a limit {otherwise}"
    if high is not None:
        return f"from a limit {otherwise} to {high:g} {unit}"
    return f"within limits {otherwise}"
