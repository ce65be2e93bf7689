"""The one place where a typed or saved file's bytes become text."""

import codecs
import os
import re
from pathlib import Path

from quakeledger.schema.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# No Western word has four accented letters in a row, but Cyrillic or Chinese read as Western does.
# Japanese kana show as every second letter ƒ.
_GARBLED = re.compile("\ufffd|[¡-ÿŒœŠšŸŽžƒˆ˜‚„‰‹›•”]{4}|ƒ.ƒ")


def read_start(path: str | Path, most_bytes: int) -> bytes:
    """Without a file object, which costs more than reading a small file."""
    descriptor, parts = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)), []
    try:
        while most_bytes and (part := os.read(descriptor, most_bytes)):
            parts.append(part)
            most_bytes -= len(part)
    finally:
        os.close(descriptor)
    return b"".join(parts)


def read_limited(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > max_bytes:
        raise InputError(
            f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB for this kind of file. "
            "Check that it is the file you meant."
        )
    return content


def decode(content: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None:
        encoding = _unmarked_encoding(content)
    text = content.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def without_controls(text: str) -> str:
    """Without a terminal's colours, or the NULs that pad a fixed-width field."""
    return re.sub(r"\x1b\[[\d;]*m|\0", "", text)


def is_garbled(text: str) -> bool:
    """Whether decoded text shows that its file is damaged, or in a code page that is not read."""
    return not text.isascii() and bool(_GARBLED.search(text))


def _unmarked_encoding(content: bytes) -> str:
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 > 8 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)  # the end may be cut mid-letter
    except UnicodeDecodeError:
        # One stray byte does not turn a file full of UTF-8 letters into another encoding.
        text = content.decode(errors="replace")
        strays = text.count("\ufffd")
        letters = len(text) - len(text.encode("ascii", errors="ignore")) - strays
        return "utf-8" if letters > 2 * strays else "cp1252"
    return "utf-8"
