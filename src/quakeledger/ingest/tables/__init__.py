"""Tables as papers print them.

A file becomes lines (layouts), then a header and rows (grid). Each column is proposed a field
(identify) and a unit (inference), which the rows must bear out (witnesses). Then come values
(cells), which corrections may change and entries join to events.
"""

from quakeledger.schema.errors import InputError

SNIFFED_BYTES = 2**16


def looks_like_table(content: bytes) -> bool:
    """Whether a file seems to be a table with a header that names known quantities."""
    from quakeledger.ingest.tables.documents import format_of
    from quakeledger.ingest.tables.grid import read_grid
    from quakeledger.ingest.tables.headers import recognise
    from quakeledger.ingest.tables.workbook import is_workbook

    if is_workbook(content) or format_of(content) in ("PDF", "Word"):
        return True
    if len(content) > SNIFFED_BYTES:
        content = content[: content.rfind(b"\n", 0, SNIFFED_BYTES) + 1]
    try:
        headers = read_grid(content, "").headers
    except InputError:
        return False
    return sum(recognise(str(header)) is not None for header in headers) >= 2
