"""ISOLA's pole-zero files (pzfiles/*.pz) and its list of stations (*.stn)."""

import math
import re
from pathlib import PurePath

from quakeledger.ingest.free_format import typed_number, typed_rows, value_rows
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.stations.rows import CODES, add_epoch, poles_zeros
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Stage

_POLE_ZERO = re.compile(r"(?im)^\W*A0\b.*\n(?:.*\n){1,4}?\W*counts?\s*-+>\s*m/s")
_FILE_NAME = re.compile(r"([A-Z0-9]{1,8})[._]?([A-Z]{2})([ZNE123])\.PZ")
_STATION = re.compile(r"[A-Za-z0-9]{1,8}|\w{0,2}[:.]\w{1,8}([:.][\w-]{0,3}){0,2}", re.ASCII)


class _Lines:
    """The lines of a pole-zero file, where each value follows its heading."""

    def __init__(self, source: InputFile) -> None:
        self._rows, self.line = iter(typed_rows(source.text)), 0

    def heading(self, start: str) -> str:
        text = "".join(self._next()).lower()
        if not text.startswith(start):
            raise ValueError(f"'{text[:30]}' stands where the heading '{start}' should")
        return text

    def numbers(self, count: int) -> list[float]:
        if len(words := self._next()) != count:
            raise ValueError(f"'{' '.join(words)[:30]}' stands where {count} numbers should")
        return [typed_number(word) for word in words]

    def roots(self, heading: str) -> list[complex]:
        self.heading(heading)
        return [complex(*self.numbers(2)) for _ in range(int(self.numbers(1)[0]))]

    def end(self) -> None:
        for line, words in self._rows:
            if re.match(r"[-+.\d]", words[0]):
                self.line = line
                raise ValueError("there are more poles than the file announces")

    def _next(self) -> list[str]:
        self.line, words = next(self._rows, (self.line, []))
        if not words:
            raise ValueError("the file ends before its last pole")
        return words


def _read_pole_zero(source: InputFile) -> Reading:
    """The response is A0 times the poles and zeros in rad/s, over the m/s that one count is."""
    lines, reading = _Lines(source), Reading()
    try:
        lines.heading("a0")
        (normalisation,) = lines.numbers(1)
        unit = lines.heading("count")
        (per_count,) = lines.numbers(1)
        if not (normalisation and per_count and math.isfinite(normalisation / per_count)):
            raise ValueError("A0 and the value of a count must not be zero")
        zeros, poles = lines.roots("zero"), lines.roots("pole")
        lines.end()
    except ValueError as error:
        raise InputError(f"{source.path}, line {lines.line}: {error}. Mend the file.") from None
    if not (named := _FILE_NAME.fullmatch(PurePath(source.path).name.upper())):
        raise InputError(
            f"{source.path} does not say which channel its poles and zeros belong to. Name it as "
            "ISOLA does, such as ANMOBHZ.pz."
        )
    station, instrument, component = named.groups()
    # Seismometers' files are headed m/sec2 too, but only theirs have zeros at the origin.
    is_acceleration = unit.endswith("2") and 0 not in zeros
    values = {
        "network": "",
        "station": station,
        "location": "*",
        # ISOLA writes BH whatever the rate.
        "channel": ("[BH]H" if instrument == "BH" else instrument) + component,
        "input_units": "M/S**2" if is_acceleration else "M/S",
    }
    stage = Stage("poles_zeros", "rad/s", normalisation / per_count, **poles_zeros(zeros, poles))
    add_epoch(reading, source, values, [stage])
    return reading


def _is_station_list(source: InputFile) -> bool:
    """Only the ending says that two bare numbers are latitude and longitude."""
    return source.path.lower().endswith(".stn") and any(value_rows(source.head))


def _read_stations(source: InputFile) -> Reading:
    reading = Reading()
    for line, words in value_rows(source.text):
        try:
            if len(words) < 3 or not _STATION.fullmatch(words[0]):
                raise ValueError(f"'{' '.join(words)[:40]}' is not a station")
            place = {"latitude": typed_number(words[1]), "longitude": typed_number(words[2])}
        except ValueError as error:
            raise InputError(
                f"{source.path}, line {line}: {error}. Give a code, a latitude and a longitude."
            ) from None
        named = re.split("[:.]", words[0].upper())
        network, station = named[:2] if len(named) > 1 else ("", named[0])
        codes = dict(zip(CODES, (network, station, "", ""), strict=True))
        add_epoch(reading, source, codes | place, [])
    return reading


POLE_ZERO = Format(
    "isola-pz",
    "stations",
    lambda source: bool(_POLE_ZERO.search(source.head[:400])),
    _read_pole_zero,
)
STATIONS = Format("isola-stations", "stations", _is_station_list, _read_stations)
