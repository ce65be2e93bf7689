"""Values between spaces with no header, as Fortran programs read them and people type them."""

import math
import re
from collections.abc import Iterator
from itertools import dropwhile

Words = tuple[int, list[str]]

_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([eEdD][-+]?\d+)?")
_NUMERIC = re.compile(r"[-+−]?\.?\d")


def typed_rows(text: str) -> Iterator[Words]:
    """Each line's number and words, without comments and empty lines."""
    for number, line in enumerate(text.split("\n"), 1):
        parts = re.split(r"[\s;]+", line.partition("#")[0].replace('"', " "))
        groups = ([part] if _DECIMAL_COMMA.fullmatch(part) else part.split(",") for part in parts)
        if words := [word for group in groups for word in group if word]:
            yield number, words


def is_heading(words: list[str]) -> bool:
    """A row of values is mostly numbers, even with a name before them or a slip among them."""
    return sum(bool(_NUMERIC.match(word)) for word in words) < max(2, len(words) / 2)


def value_rows(text: str) -> Iterator[Words]:
    """The rows below any title or heading."""
    return dropwhile(lambda row: is_heading(row[1]), typed_rows(text))


def typed_number(word: str) -> float:
    """Fortran's 1.0D0, a decimal comma and a typeset minus are read too. Raises ValueError."""
    try:
        value = float(word.lower().replace("d", "e").replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in word:
        raise ValueError(f"'{word[:30]}' is not a number")
    return value
