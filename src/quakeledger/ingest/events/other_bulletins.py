"""Bulletins that ObsPy reads for us."""

import io
import re
from collections.abc import Callable
from typing import Any

from quakeledger.ingest.events.obspy_events import bulletin_of
from quakeledger.ingest.events.records import read_records
from quakeledger.ingest.obspy_errors import obspy_errors
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.safe_xml import parse_xml
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import ReportedEvent

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_NUMBER = r"(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?|NaN|nan)"
# Longitude, latitude, year, month, day, and five or more others.
_ZMAP = rf"(?:{_NUMBER}\t){{2}}[12]\d{{3}}[.\d]*(?:\t(?:[\d.]+|NaN)){{2}}(?:\t{_NUMBER}){{5,}}\s*$"


def _report(source: InputFile, event: Any) -> ReportedEvent:
    """What ObsPy makes up anew on each reading is taken out."""
    bulletin = bulletin_of(event)
    if source.xml_root is None:
        bulletin.public_id = _UUID.sub("", bulletin.public_id or "").removesuffix("smi:local/")
        for origin in bulletin.origins.values():
            origin["creation_time"] = None
    report = bulletin.report()
    report.rows["picks"] = [
        pick for pick in report.rows.get("picks", []) if pick["phase"] or source.xml_root
    ]
    return report


def _format(
    name: str, obspy_name: str, recognises: Callable[[InputFile], Any], **options: Any
) -> Format:
    def read(source: InputFile) -> Reading:
        from obspy import read_events

        if source.xml_root:
            parse_xml(source)  # which refuses entities
        content = source.content if source.xml_root else source.text.encode()
        try:
            with obspy_errors(f"a whole {name} file"):
                events = read_events(io.BytesIO(content), obspy_name, **options)
        except ValueError as error:
            raise InputError(f"{source.path}: {error}. Check that it is unedited.") from None
        return read_records(source, ((None, e) for e in events), lambda e: _report(source, e))

    return Format(name, "events", lambda source: bool(recognises(source)), read)


def _has(pattern: str) -> Callable[[InputFile], Any]:
    return lambda source: re.search(pattern, source.head)


FORMATS = (
    _format(
        "seiscomp-events", "SCML", lambda s: s.xml_root == "seiscomp" and "EventParam" in s.head
    ),
    _format(
        "ims-bulletin",
        "IMS10BULLETIN",
        _has(r"(?im)^DATA_TYPE +(BULLETIN|EVENT) +(IMS1|ISF)"),
        skip_orphan=False,
    ),
    _format("gse-bulletin", "GSE2", _has(r"(?im)^DATA_TYPE +BULLETIN( +GSE2\S*)? *$")),
    _format("hypodd", "HYPODDPHA", _has(rf"\A\s*# *[12]\d{{3}}(?: +{_NUMBER}){{12}} +\S+ *\n")),
    _format("zmap", "ZMAP", _has(rf"(?m)\A{_ZMAP}")),
)
