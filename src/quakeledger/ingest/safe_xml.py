"""XML from outside, parsed with no entities, no network and bounded nesting."""

from typing import Any

from lxml import etree

from quakeledger.ingest.reader import InputFile
from quakeledger.schema.errors import InputError


def parse_xml(source: InputFile) -> Any:
    """The root element."""
    if "<!ENTITY" in source.head:
        raise _has_entities(source)
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, collect_ids=False
    )
    try:
        root = etree.fromstring(source.content, parser)
    except etree.XMLSyntaxError:
        root = _parse_as_text(source, parser)
    definitions = root.getroottree().docinfo.internalDTD
    if definitions is not None and definitions.entities():
        raise _has_entities(source)
    return root


def _parse_as_text(source: InputFile, parser: Any) -> Any:
    """An editor may save a file in another encoding than the one that it declares."""
    text = source.text.lstrip()
    if text.startswith("<?xml"):
        text = text.partition("?>")[2]
    try:
        return etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"{source.path} is not well-formed XML: {error.msg}. If it was cut short, "
            "download or export it again."
        ) from None


def _has_entities(source: InputFile) -> InputError:
    return InputError(
        f"{source.path} defines XML entities, which can expand without limit and are not read. "
        "Remove its <!DOCTYPE> declaration."
    )
