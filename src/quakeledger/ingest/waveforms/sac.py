"""SAC: the samples, and the station, event and picks that its header gives."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, cast

import numpy as np

from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.stations.rows import checked_epoch
from quakeledger.ingest.waveforms.pieces import Piece
from quakeledger.ingest.waveforms.rows import Look, Span, codes, look_of, waveform_row
from quakeledger.ingest.waveforms.sac_header import (
    GAINS,
    HEADER_BYTES,
    TIMING,
    Header,
    byte_order,
    read_header,
    time_ns,
)
from quakeledger.ingest.waveforms.sac_text import as_binary
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import Priority, ReportedEvent
from quakeledger.schema.rows import EventRows, OriginRow, PickRow, Row

NAME = "sac"
DEEPEST_KM = 800
HIGHEST_KM = 9
DOUBTED_BELOW_KM = 50
FASTEST_P_KM_S = 11
# How long before a trace its earthquake may have been, where the header gives no origin time.
ORIGIN_LEAD = timedelta(seconds=120)
# A trace that starts this long before its reference time was cut around that time.
MIN_LEAD_S = 1
# P picks farther away than this give no estimate of the origin time, and P is no slower there.
REGIONAL_KM, SLOWEST_REGIONAL_P_KM_S, FASTEST_DISTANT_P_KM_S = 200, 5.5, 15
# Azimuths that a program computed one from the other agree to this.
SAME_AZIMUTH_DEG = 0.05
_POSIX_ZERO = datetime(1970, 1, 1, tzinfo=UTC)
_MARKERS = ("a", *(f"t{number}" for number in range(10)))
_LETTERS = "ZNERT12"
_PYSEP_LABELS = ("p_incang", "p_ia_")  # kuser1
_TIME_SERIES, _REFERENCE_IS_ORIGIN = 1, 11
_MAGNITUDE_TYPES = {52: "mb", 53: "Ms", 54: "ML", 55: "Mw", 56: "Md"}
_GROUND_MOTION = (6, 7, 8)  # idep
_HYPO_LABEL = re.compile(r"[IEie ]?([PS][gnb]?|[ps])[ _]?([UCD+-]?)[ _?]?([0-4]?)")
_EVENT_ID = re.compile(r"\S*\d\S*")
_POLARITIES = {"U": 1, "C": 1, "+": 1, "D": -1, "-": -1}
_REFERENCE_TAKEN = (
    "SAC headers with a negative b, and no origin time or nearby pick, were taken to have the "
    "origin as their reference time. If that is wrong, ingest a bulletin."
)
_UNNAMED = (
    "Some SAC files name no channel (kcmpnm) and no direction (cmpaz, cmpinc), and do not end in "
    ".z, .r, .t, .n or .e. Set those headers, or the traces cannot be used."
)
_UNLABELLED = (
    "SAC markers with no label were left out, except a (P) and a t0 after it (S). To use others, "
    "say what they are, as in --markers t1=P,t2=S."
)


def recognises(source: InputFile) -> bool:
    return byte_order(as_binary(source.content)) is not None


def read(source: InputFile) -> Reading:
    content = as_binary(source.content)
    header = read_header(content)
    reading = Reading()
    if header.get("kuser1", "").lower().startswith(_PYSEP_LABELS):
        header = _as_pysep_means(header, source.markers)
    if "kcmpnm" not in header:
        header["kcmpnm"] = _component(header, source.path)
        if not header["kcmpnm"]:
            reading.warnings.append(_UNNAMED)
    try:
        piece = _piece(header, content)
        row = waveform_row(source, NAME, Span.of(_recorded_id(header), piece), _look(header, piece))
        if report := _report(header, source, row, reading.warnings):
            reading.reports.append(report)
            row["event_time"] = report.rows["origins"][0].get("time") or _time(header, 0)
        if station := _station(header):
            reading.add("stations", _epoch(row["recorded_id"], *station.items()))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source.path} is SAC, but {error}. Mend it or leave it out.") from None
    row["gains"] = {name: header[name] for name in GAINS if name in header}
    reading.add("waveforms", row)
    return reading


def decode(content: bytes) -> dict[str, list[Piece]]:
    content = as_binary(content)
    header = read_header(content, TIMING)
    # A nameless channel may have been named after its file, or by an older version not at all.
    letters = ("",) if "kcmpnm" in header else ("", *_LETTERS)
    name, pieces = _recorded_id(header), [_piece(header, content)]
    return {name + letter: pieces for letter in letters}


def _as_pysep_means(header: Header, markers: Mapping[str, str]) -> Header:
    """Its reference time is the origin, its markers are TauP's predictions, and stel is in km."""
    meant = {"o": 0.0} | {
        name: value
        for name, value in header.items()
        if name not in ("a", "t5", "t6") or name in markers
    }
    if abs(meant.get("stel", math.inf)) < HIGHEST_KM:
        meant["stel"] = round(meant["stel"] * 1000, 3)
    return meant


def _points(header: Header, azimuth_deg: float | None, turn_deg: float = 0) -> bool:
    if azimuth_deg is None or "cmpaz" not in header:
        return False
    return abs((header["cmpaz"] - azimuth_deg - turn_deg + 180) % 360 - 180) < SAME_AZIMUTH_DEG


def _component(header: Header, path: str) -> str:
    """The letter of a channel that has no name, as in CAP's files."""
    ending = re.search(r"\.([ZNERT])(\.SAC)?$", path.upper())
    incidence, az, baz = (header.get(name) for name in ("cmpinc", "az", "baz"))
    if ending:
        return ending[1]
    if incidence == 90 and "cmpaz" in header:
        aims = [("N", 0, 0), ("E", 90, 0), ("R", baz, 180), ("T", baz, 270)]
        aims += [("R", az, 0), ("T", az, 90)]
        other = "12"[int(header["cmpaz"] // 90) % 2]
        return next((letter for letter, aim, turn in aims if _points(header, aim, turn)), other)
    return "Z" if incidence in (0, 180, -90) and not header.get("cmpaz") else ""


def _piece(header: Header, content: bytes) -> Piece:
    if header.get("iftype", _TIME_SERIES) != _TIME_SERIES or header.get("leven") == 0:
        raise ValueError("it is not an evenly sampled time series")
    if header.get("delta", 0) <= 0 or not header["npts"]:
        raise ValueError("it has no samples or no sampling interval (npts, delta)")
    if (held := (len(content) - HEADER_BYTES) // 4) < header["npts"]:
        raise ValueError(f"it is truncated: {held} of its {header['npts']} samples are there")
    rate_hz = 1 / header["delta"]
    if math.isclose(rate_hz, round(rate_hz), rel_tol=3e-7):
        rate_hz = float(round(rate_hz))
    samples = np.frombuffer(content, header["sample_type"], header["npts"], HEADER_BYTES)
    return Piece(time_ns(header, header.get("b", 0)), rate_hz, samples)


def _look(header: Header, piece: Piece) -> Look:
    """Converters set idep on raw counts too, so whole numbers overrule it. Zeros tell nothing."""
    look = look_of(piece.samples)
    is_stated = look is Look.EITHER and header.get("idep") in _GROUND_MOTION
    return Look.MOTION if is_stated and piece.samples.any() else look


def _recorded_id(header: Header) -> str:
    return _joined(*map(header.get, ("knetwk", "kstnm", "khole", "kcmpnm")))


@lru_cache(maxsize=4096)
def _joined(*parts: str | None) -> str:
    return ".".join("" if part == "--" else (part or "").replace(".", "_") for part in parts)


def _station(header: Header) -> Row:
    station: Row = {"azimuth_deg": _azimuth_deg(header), "dip_deg": _dip_deg(header)}
    if "stla" in header and "stlo" in header:
        station |= {"latitude": header["stla"], "longitude": header["stlo"]}
        station |= {"elevation_m": header.get("stel"), "depth_m": header.get("stdp")}
    elif station["dip_deg"] is None:
        return {}
    return station | {"from_header": True, "sensor": header.get("kinst")}


@lru_cache(maxsize=4096)
def _epoch(recorded_id: str, *station: tuple[str, Any]) -> Row:
    """Every file cut at a station repeats it. So it is shared, and names no file."""
    return checked_epoch(codes(recorded_id) | dict(station))


def _azimuth_deg(header: Header) -> float | None:
    """PySEP gives R and T the path's direction at the source, not the one at the station."""
    turn_deg = {"R": 0, "T": 90}.get(header["kcmpnm"][-1:])
    if turn_deg is None or "baz" not in header:
        return header.get("cmpaz")
    if "cmpaz" not in header or _points(header, header.get("az"), turn_deg):
        return round((header["baz"] + 180 + turn_deg) % 360, 5)
    return header["cmpaz"]


def _dip_deg(header: Header) -> float | None:
    """cmpinc is measured from the vertical, but some converters write SEED's dip there."""
    incidence, letter = header.get("cmpinc"), header["kcmpnm"][-1:]
    if incidence is None and letter in ("R", "T") and _azimuth_deg(header) is not None:
        return 0.0
    if incidence is None or (letter == "Z" and incidence == 90):
        return None
    if incidence == -90 or (incidence == 0 and letter in ("N", "E", "R", "T")):
        return float(incidence)
    return float(incidence - 90)


def _time(header: Header, offset_s: float) -> datetime:
    return _instant(time_ns(header, offset_s))


@lru_cache(maxsize=256)
def _instant(nanoseconds: int) -> datetime:
    """An event's files share their times, which are then pickled and hashed once."""
    return _POSIX_ZERO + timedelta(0, 0, nanoseconds // 1000)


def _end(header: Header) -> datetime:
    return _time(header, header.get("b", 0) + header["npts"] * header["delta"])


def _report(
    header: Header, source: InputFile, trace: Row, warnings: list[str]
) -> ReportedEvent | None:
    picks = _picks(header, trace["recorded_id"], source.markers, warnings)
    is_located = "evla" in header and "evlo" in header
    if not is_located and not picks:
        return None
    origin: OriginRow = {"priority": Priority.HEADER}
    if "o" in header or header.get("iztype") == _REFERENCE_IS_ORIGIN:
        origin["time"] = _time(header, header.get("o", 0))
    elif is_located and header.get("b", 0) < -MIN_LEAD_S and _only_reference_tells(header, picks):
        origin |= {"time": _time(header, 0), "priority": Priority.HEADER - 1}
        warnings.append(_REFERENCE_TAKEN)
    elif not picks:
        start = _time(header, header.get("b", 0))
        origin |= {"earliest_time": start - ORIGIN_LEAD, "latest_time": _end(header)}
    if is_located:
        if abs(header["evla"]) > 90 or abs(header["evlo"]) > 360:
            raise ValueError(f"its event is at {header['evla']}, {header['evlo']} (evla, evlo)")
        longitude = header["evlo"] - 360 if header["evlo"] > 180 else header["evlo"]
        origin |= {"latitude": header["evla"], "longitude": longitude}
        origin |= _depth(header, origin, picks, warnings)
    rows: EventRows = {"origins": [origin], "picks": picks}
    if header.get("mag") or ("mag" in header and "imagtyp" in header):
        kind = _MAGNITUDE_TYPES.get(header.get("imagtyp", 0))
        rows["magnitudes"] = [
            {"magnitude": header["mag"], "magnitude_type": kind, "priority": Priority.HEADER}
        ]
    # kevnm often holds a region's name, which many earthquakes share.
    name = header.get("kevnm", "")
    reported_id = name if _EVENT_ID.fullmatch(name) else None
    return ReportedEvent(reported_id, rows, source.path, source.sha256)


def _only_reference_tells(header: Header, picks: list[PickRow]) -> bool:
    """Whether there are no picks, or only distant ones whose times fit the reference as origin."""
    if not picks:
        return True
    distance_km = header.get("dist", 0)
    travel_s = (min(pick["time"] for pick in picks) - _time(header, 0)).total_seconds()
    return (
        distance_km > REGIONAL_KM
        and SLOWEST_REGIONAL_P_KM_S * travel_s <= distance_km <= FASTEST_DISTANT_P_KM_S * travel_s
    )


def _depth(
    header: Header, origin: OriginRow, picks: list[PickRow], warnings: list[str]
) -> OriginRow:
    """evdp is in km in today's SAC, and in metres in older files."""
    depth = header.get("evdp")
    if depth is None:
        return {}
    if not -HIGHEST_KM <= depth <= DEEPEST_KM:
        warnings.append(f"SAC event depths (evdp) beyond {DEEPEST_KM} were read as metres.")
        return {"depth_km": depth / 1000}
    if depth <= DOUBTED_BELOW_KM:
        return {"depth_km": depth}
    # P has arrived by any pick, and most likely before the trace ends.
    arrived = [pick["time"] for pick in picks] or [_end(header)]
    start = origin.get("time")
    delays_s = [(time - start).total_seconds() for time in arrived if start]
    if any(0 < delay * FASTEST_P_KM_S < depth for delay in delays_s):
        warnings.append("SAC event depths (evdp) were read as metres: the times rule out km.")
        # A pick outranks the same header at a station too far away to tell; a short trace does not.
        return {
            "depth_km": depth / 1000,
            "priority": (origin["priority"] or 0) + (1 if picks else -1),
        }
    return {"depth_km": depth}


def _picks(
    header: Header, recorded_id: str, markers: Mapping[str, str], warnings: list[str]
) -> list[PickRow]:
    # Alone, t0 is as often P as S.
    usual = {"a": "P", "t0": "S" if header.get("a", math.inf) < header.get("t0", 0) else None}
    picks = []
    for marker in filter(header.__contains__, _MARKERS):
        if not (label := markers.get(marker) or header.get(f"k{marker}") or usual.get(marker)):
            warnings.append(_UNLABELLED)
            continue
        picks.append(_labelled(recorded_id, label) | {"time": _time(header, header[marker])})
    return picks


@lru_cache(maxsize=4096)
def _labelled(recorded_id: str, label: str) -> PickRow:
    """All of a pick but its time. It is shared."""
    pick = cast(PickRow, codes(recorded_id)) | {"phase": label, "priority": Priority.HEADER}
    if match := _HYPO_LABEL.fullmatch(label):
        pick |= {"phase": match[1], "polarity": _POLARITIES.get(match[2])}
        pick["weight"] = 1 - int(match[3]) / 4 if match[3] else None
    return pick


FORMAT = Format(NAME, "waveform", recognises, read)
