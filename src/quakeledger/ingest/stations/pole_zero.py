"""SAC pole-zero files: displacement in metres to counts, unless their comments say otherwise."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import PurePath

from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.stations.rows import add_epoch, poles_zeros
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Stage
from quakeledger.schema.rows import Row

MAX_ROOTS = 200
_KEYWORD = re.compile(r"^[ \t]*(ZEROS|POLES|CONSTANT)[ \t]+[-+.\d]", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"[*#]\s*([A-Za-z][A-Za-z ]*?)\s*(\([^)]*\))?\s*:\s*(.*)")
_DAY_OF_YEAR = r"(\d{4})[.,](\d{3})(?:[.,](\d\d)[.:](\d\d)[.:](\d\d)(?:\.\d+)?)?"
_NET, _STA = r"(?P<network>[A-Z0-9]{0,2})", r"(?P<station>[A-Z0-9]{1,8})"
_LOC, _CHA = r"(?P<location>[A-Z0-9]{0,2}|--|__)", r"(?P<channel>[A-Z][A-Z0-9]{2})"
_FILE_NAMES = (
    # rdseed, then the data centres' web services, then a bare channel ID
    rf"SAC_PZS_(?:{_NET}_)?{_STA}_{_CHA}(?:_{_LOC})?(?:_(?P<start>[\d.]{{8,}})(?:_(?P<end>[\d.]+))?)?",
    rf"(?:(?:SAC_?)?PZS?[._])?{_NET}\.{_STA}\.{_LOC}\.{_CHA}(?:[._].*)?",
)
_NUMBERS = {"LATITUDE": "latitude", "LONGITUDE": "longitude", "ELEVATION": "elevation_m"}
_NUMBERS |= {"DEPTH": "depth_m", "AZIMUTH": "azimuth_deg", "SAMPLE RATE": "sampling_rate_hz"}
_NUMBERS |= {"DIP (SEED)": "dip_deg"}


@dataclass
class _Entry:
    """One response of a file. Zeros that are counted but not listed lie at the origin."""

    comments: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})
    constant: float | None = None

    def take(self, words: list[str]) -> None:
        keyword = words[0].upper()
        if len(words) < 2:
            raise ValueError("two values are needed")
        if keyword == "CONSTANT":
            self.constant = _number(words[1])
        elif keyword in self.roots:
            self.counts[keyword] = int(words[1])
            if not 0 <= self.counts[keyword] <= MAX_ROOTS:
                raise ValueError(f"there may be 0 to {MAX_ROOTS} poles or zeros")
        else:
            root = complex(_number(words[0]), _number(words[1]))
            kind = next(reversed(self.counts), None)
            if kind is None or len(self.roots[kind]) == self.counts[kind]:
                raise ValueError("there are more values than ZEROS or POLES announces")
            self.roots[kind].append(root)

    def has(self, keyword: str) -> bool:
        return self.constant is not None if keyword == "CONSTANT" else keyword in self.counts

    def stage(self) -> Stage:
        if self.constant is None:
            raise ValueError("a response has no CONSTANT, so its gain is unknown")
        zeros, poles = self.roots.values()
        if len(poles) < self.counts.get("POLES", 0):
            raise ValueError(f"only {len(poles)} of {self.counts['POLES']} poles are listed")
        zeros = zeros + [0j] * (self.counts.get("ZEROS", 0) - len(zeros))
        return Stage("poles_zeros", "rad/s", self.constant, **poles_zeros(zeros, poles))


def recognises(source: InputFile) -> bool:
    return len({keyword.upper() for keyword in _KEYWORD.findall(source.head)}) >= 2


def read(source: InputFile) -> Reading:
    reading = Reading()
    for entry in _entries(source):
        try:
            values, stage = _epoch(entry.comments, PurePath(source.path).name), entry.stage()
        except (ValueError, OverflowError) as error:
            raise InputError(f"{source.path}: {error}. Mend the file.") from None
        if not values.get("station") or not values.get("channel"):
            raise InputError(
                f"{source.path} does not say which channel its poles and zeros belong to. Name it "
                "SAC_PZs_NET_STA_CHA_LOC, or add lines such as '* STATION : ANMO' for NETWORK, "
                "STATION, LOCATION and CHANNEL."
            )
        add_epoch(reading, source, values, [stage])
    return reading


def _entries(source: InputFile) -> Iterator[_Entry]:
    entry = _Entry()
    for number, line in enumerate(map(str.strip, source.text.splitlines()), 1):
        comment = _COMMENT.fullmatch(line)
        if not line or (line[0] in "*#" and not comment):
            continue
        is_whole = entry.constant is not None and entry.counts
        if (comment and is_whole) or entry.has(line.split()[0].upper()):
            yield entry
            entry = _Entry()
        if comment:
            key = comment[1].upper()
            entry.comments["DIP (SEED)" if "SEED" in (comment[2] or "") else key] = comment[3]
            continue
        try:
            entry.take(line.split())
        except ValueError as error:
            raise InputError(
                f"{source.path}, line {number}: '{line[:40]}' cannot be read ({error}). Mend it."
            ) from None
    if entry.counts or entry.constant is not None:
        yield entry


def _number(word: str) -> float:
    value = float(word.upper().replace("D", "E"))
    if not math.isfinite(value):
        raise ValueError(f"{word} is not a finite number")
    return value


def _epoch(comments: dict[str, str], file_name: str) -> Row:
    stem = re.sub(r"\.(SACPZ|PZ|TXT)$", "", file_name.upper())
    named = next(filter(None, (re.fullmatch(pattern, stem) for pattern in _FILE_NAMES)), None)
    stated = {key.upper(): text or "" for key, text in named.groupdict().items()} if named else {}
    stated |= comments
    values: Row = {
        column: _number(stated[key].split()[0])
        for key, column in _NUMBERS.items()
        if re.match(r"[-+.\d]", stated.get(key, ""))
    }
    return values | {
        "network": stated.get("NETWORK", ""),
        "station": stated.get("STATION"),
        "location": stated.get("LOCATION", "").strip("_?"),
        "channel": stated.get("CHANNEL"),
        "start_time": _time(stated.get("START")),
        "end_time": _time(stated.get("END")),
        "dip_deg": values.get("dip_deg", _unmarked_dip(stated)),
        "sensor": stated.get("INSTTYPE") or None,
        "input_units": stated.get("INPUT UNIT") or "M",
    }


def _unmarked_dip(stated: dict[str, str]) -> float | None:
    """A plain DIP is SAC's incidence in some files and SEED's dip in others."""
    if not re.match(r"[-+.\d]", stated.get("DIP", "")):
        return None
    dip = _number(stated["DIP"].split()[0])
    if stated.get("CHANNEL", "").endswith("Z"):
        return {0: -90.0, -90: -90.0, 90: 90.0, 180: 90.0}.get(round(dip))
    return 0.0 if dip in (0, 90) else None


def _time(written: str | None) -> datetime | None:
    if not written or written.upper() in ("NONE", "N/A") or re.match(r"\d{5}", written):
        return None
    if match := re.match(_DAY_OF_YEAR, written):
        year, day, hour, minute, second = (int(part or 0) for part in match.groups())
        elapsed = timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second)
        return datetime(year, 1, 1, tzinfo=UTC) + elapsed
    time = datetime.fromisoformat(written)
    return time if time.tzinfo else time.replace(tzinfo=UTC)


FORMAT = Format("sacpz", "stations", recognises, read)
