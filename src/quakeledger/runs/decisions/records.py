"""Decisions on stations, channels, picks and windows, checked against the catalogue."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from quakeledger.access.hypocentres import BestPicks
from quakeledger.access.lookup import catalogued_event
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.dates import read_instants
from quakeledger.ingest.numbers import CellError
from quakeledger.presentation.wording import listed
from quakeledger.schema.decisions import Pattern
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row

When = str | float | datetime
# No pick or window of an event comes later than this.
LATEST_S = 3 * 3600
_KNOWN = """
    SELECT network, station, location, channel FROM waveforms
    WHERE coalesce(end_time >= $1::TIMESTAMPTZ, true)
      AND coalesce(start_time < $2::TIMESTAMPTZ, true)
    UNION SELECT network, station, location, channel FROM picks
    WHERE coalesce(time >= $1::TIMESTAMPTZ, true) AND coalesce(time < $2::TIMESTAMPTZ, true)
      AND coalesce(event_id = $3::VARCHAR, true)
"""


def exclusion(
    snapshot: Snapshot,
    warnings: list[str],
    station: str,
    event: str | None = None,
    start: When | None = None,
    end: When | None = None,
    wave: str | None = None,
) -> Iterator[Row]:
    """With a wave, only that pick is excluded."""
    pattern, wave = Pattern.parse(station), wave and _wave(wave)
    if event and (start or end):
        raise InputError("Give --event, or --start and --end, but not both.")
    if wave and pattern[2:] != ("*", "*"):
        raise InputError("A pick is excluded at a whole station. Give STA or NET.STA.")
    event_id, origin = _event(snapshot, event) if event else (None, None)
    since, until = (None if time is None else _instant(time, None) for time in (start, end))
    if since and until and since >= until:
        raise InputError("--start must come before --end.")
    span = (origin, origin + timedelta(seconds=LATEST_S)) if origin else (since, until)
    _recording(snapshot, warnings, pattern, event_id, *span)
    if wave and event_id:
        picks = BestPicks(snapshot, [event_id]).of_event(event_id).all
        if not any(
            p.wave == wave and pattern.matches(p.network or pattern.network, p.station)
            for p in picks
        ):
            warnings.append(f"{event_id} has no {wave} pick at {pattern} in use.")
    scope = [f"of {event_id}"] if event_id else []
    scope += [f"{w} {t:%Y-%m-%d %H:%M}" for w, t in (("from", since), ("until", until)) if t]
    what = f"the {wave} pick at {pattern}" if wave else str(pattern)
    yield pattern._asdict() | {
        "action": "exclude_pick" if wave else "exclude",
        "event_id": event_id,
        "wave": wave,
        "start_time": since and since.isoformat(),
        "end_time": until and until.isoformat(),
        "summary": " ".join(["exclude", what, *scope]),
    }


def pick(
    snapshot: Snapshot, warnings: list[str], event: str, station: str, wave: str, time: When
) -> Iterator[Row]:
    """It keeps the first motion of the pick that it replaces."""
    (event_id, origin), pattern, wave = _event(snapshot, event), Pattern.parse(station), _wave(wave)
    arrival = _instant(time, origin)
    sql = "SELECT network, station FROM stations UNION SELECT network, station FROM waveforms"
    known = [tuple(row.values()) for row in snapshot.query(f"{sql} ORDER BY ALL").to_pylist()]
    sites = [site for site in known if pattern.matches(*site)]
    sites = [site for site in sites if site[0]] or sites
    if len(sites) != 1:
        names = listed([".".join(filter(None, site)) for site in sites], 6)
        hint = f"Name one of: {names}." if sites else suggest(station, {s for _, s in known})
        raise InputError(f"'{station}' fits {len(sites) or 'no'} stations. {hint}")
    network, code = sites[0]
    picks = BestPicks(snapshot, [event_id]).of_event(event_id)
    old, other = (picks.find(network, code, w) for w in (wave, "S" if wave == "P" else "P"))
    if other and (arrival.timestamp() > other.time_us / 1e6) != (wave == "S"):
        warnings.append(f"S now comes before P at {code}, so runs will leave the station out.")
    yield {
        "action": "pick",
        "event_id": event_id,
        "network": network,
        "station": code,
        "wave": wave,
        "start_time": arrival.isoformat(),
        "polarity": old and old.polarity,
        "summary": f"pick {wave} at {code} of {event_id} at {arrival:%H:%M:%S.%f}"[:-3],
    }


def window(
    snapshot: Snapshot,
    warnings: list[str],
    event: str,
    station: str,
    wave: str,
    span: tuple[When | None, When | None],
    band_hz: tuple[float | None, float | None],
) -> Iterator[Row]:
    (event_id, origin), pattern, wave = _event(snapshot, event), Pattern.parse(station), _wave(wave)
    start, end = (None if time is None else _instant(time, origin) for time in span)
    low, high = band_hz
    if (start is None) != (end is None) or (start and end and start >= end):
        raise InputError("A window needs both --start and --end, in that order.")
    if not 0 < (1e-9 if low is None else low) < (1e9 if high is None else high) <= 1e9:
        raise InputError("--fmin-hz and --fmax-hz must be above 0, and in that order.")
    if not (start or low or high):
        raise InputError("Give --start and --end, or --fmin-hz or --fmax-hz.")
    _recording(snapshot, warnings, pattern, event_id, start or origin, end)
    parts = (
        [f"{start:%H:%M:%S.%f}"[:-4] + f" + {(end - start).total_seconds():g} s"]
        if start and end
        else []
    )
    parts += [f"{word} {hz:g} Hz" for word, hz in (("above", low), ("below", high)) if hz]
    yield pattern._asdict() | {
        "action": "window",
        "event_id": event_id,
        "wave": wave,
        "start_time": start and start.isoformat(),
        "end_time": end and end.isoformat(),
        "fmin_hz": low,
        "fmax_hz": high,
        "summary": f"measure {wave} at {pattern} of {event_id} {', '.join(parts)}",
    }


def _wave(given: str) -> str:
    if given.upper() not in ("P", "S"):
        raise InputError(f"The wave is '{given}'. Give P or S.")
    return given.upper()


def _event(snapshot: Snapshot, wanted: str) -> tuple[str, datetime | None]:
    event_id = catalogued_event(snapshot, wanted)
    times = snapshot.query("SELECT time FROM events WHERE event_id = ?", [event_id])[0].to_pylist()
    return event_id, next(iter(times), None)


def _instant(given: When, origin: datetime | None) -> datetime:
    """A date and time in UTC; or, given an origin, the seconds after it."""
    if isinstance(given, datetime):
        time = given if given.tzinfo else given.replace(tzinfo=UTC)
    elif origin and (seconds := _seconds(given)) is not None:
        time = origin + timedelta(seconds=seconds)
    else:
        try:
            (instant,) = read_instants([str(given)])
        except CellError as error:
            raise InputError(f"{error}. Write it as 2024-01-31T12:00:03.25.") from None
        if instant is None:
            raise InputError(f"'{given}' is no time. Write it as 2024-01-31T12:00:03.25.")
        time = instant.time
    if origin and not 0 <= (after_s := (time - origin).total_seconds()) <= LATEST_S:
        raise InputError(
            f"{given} is {after_s:+,.1f} s from the origin time. Give a time in UTC, or seconds "
            f"after the origin, up to {LATEST_S:,}."
        )
    return time.astimezone(UTC)


def _seconds(given: str | float) -> float | None:
    try:
        seconds = float(given)
    except ValueError:
        return None
    return seconds if math.isfinite(seconds) and abs(seconds) < 1e7 else None


def _recording(
    snapshot: Snapshot,
    warnings: list[str],
    pattern: Pattern,
    event_id: str | None,
    start: datetime | None,
    end: datetime | None,
) -> None:
    """Files may still come, so a pattern that matches nothing is stored all the same."""
    known = snapshot.query(_KNOWN, [start, end, event_id]).to_pylist()
    if not any(pattern.matches(*row.values()) for row in known):
        stations = {row["station"] for row in known if row["station"]}
        hint = "" if pattern.station in stations else f" {suggest(pattern.station, stations)}"
        warnings.append(
            f"'{pattern}' matches no recording or pick{' then' * bool(start or end)}, so this "
            f"changes nothing yet.{hint} To take it back: quakeledger retract "
            f"{snapshot.revision + 1} --reason TEXT"
        )
