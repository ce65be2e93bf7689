"""A table of gains, for channels whose responses are lost or wrong."""

from typing import Any

from quakeledger.ingest.delimited import has_header, read_delimited
from quakeledger.ingest.reader import HEAD_BYTES, Format, InputFile, Reading
from quakeledger.ingest.stations.rows import CODES, add_epoch
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import ground_motion

_COLUMNS = {
    "network": ("net",),
    "station": ("sta",),
    "location": ("loc",),
    "channel": ("cha", "chan"),
    "sensitivity": ("gain", "counts_per_unit"),
    "units": ("unit",),
    "start_time": ("start_date", "start"),
    "end_time": ("end_date", "end"),
}
_REQUIRED = ("station", "sensitivity", "units")


def read(source: InputFile) -> Reading:
    table, reading = read_delimited(source.content, source.path, _COLUMNS, _REQUIRED), Reading()
    columns: list[list[Any]] = [*map(table.texts, (*CODES, "units")), table.numbers("sensitivity")]
    for line, network, station, location, channel, units, gain, start, end in zip(
        table.lines, *columns, table.times("start_time"), table.times("end_time"), strict=True
    ):
        if not (station and gain and ground_motion(str(units))):
            raise InputError(
                f"{source.path}, line {line}: give a station, its counts per unit, and a unit such "
                "as m/s or cm/s2."
            )
        codes = (network or "").upper(), station, location or "*", (channel or "*").upper()
        if "." in "".join(codes):
            raise InputError(f"{source.path}, line {line}: put each code in a column of its own.")
        values = {
            "sensitivity": gain,
            "sensitivity_units": units,
            "start_time": start,
            "end_time": end,
        }
        add_epoch(reading, source, dict(zip(CODES, codes, strict=True)) | values, [])
    return reading


FORMAT = Format(
    "gain-list",
    "stations",
    lambda source: has_header(source.content[:HEAD_BYTES], _COLUMNS, _REQUIRED),
    read,
)
