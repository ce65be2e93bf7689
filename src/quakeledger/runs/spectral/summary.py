"""What a spectral run tells its user. Each warning says where to look or what to do."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.spectral.averaging import UNRESOLVED_BECAUSE
from quakeledger.compute.spectral.suspects import SUSPECT_BECAUSE
from quakeledger.compute.statistics.saturation import slow_rise
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted, listed
from quakeledger.runs.overview import MOST_LISTED
from quakeledger.schema.arrow import floats
from quakeledger.schema.run import Run
from quakeledger.schema.tables.overlaps import REACH_S

_EVENTS = """
    SELECT event_id, mw, round((mw_hi - mw_lo) / 2, 2) AS "+-", fc_hz, round(radius_m) AS radius_m,
           stress_drop_mpa, n_resolved || '/' || n_stations AS resolved FROM events_of_run
"""


# A factor of ten in moment: more than radiation and site together usually explain.
STRAY_MW = 2 / 3

_STRAYS = """
    SELECT network || '.' || station AS name, median(departure) AS departure, list(event_id) AS ids
    FROM (
        SELECT event_id, network, station, mw - median(mw) OVER (PARTITION BY event_id) AS departure
        FROM {fits} WHERE used
    ) WHERE abs(departure) > {limit} GROUP BY name ORDER BY len(ids) DESC, name
"""
# A wave may miss a channel by chance, but not in every other recording.
_SUSPECTS = """
    WITH named AS (
        SELECT suspect_flag, concat_ws('.', network, station, location, suspect_channel) AS name,
               count(*) OVER (PARTITION BY network, station, location, instrument) AS recordings
        FROM {spectra}
    )
    SELECT suspect_flag, list(name ORDER BY name) AS names FROM (
        SELECT suspect_flag, name FROM named WHERE suspect_flag IS NOT NULL
        GROUP BY ALL HAVING 2 * count(*) >= min(recordings)
    ) GROUP BY suspect_flag ORDER BY suspect_flag
"""
# The view costs ten times as much as this, and is empty without such a pair.
_CLOSE_IN_TIME = f"""
    SELECT 1 FROM origins WINDOW by_time AS (ORDER BY time)
    QUALIFY event_id <> lag(event_id) OVER by_time
        AND epoch(time - lag(time) OVER by_time) < {REACH_S} LIMIT 1
"""
_OVERLAPS = """
    SELECT window_name, count(DISTINCT event_id) AS count,
           min(event_id || ' (' || other_event_id || ')') AS example
    FROM window_overlaps WHERE label = ? GROUP BY window_name ORDER BY window_name DESC
"""
_OVERLAP_EFFECTS = {
    "signal": "The result may be that of both: shorten window.length_s, or leave it out by --where",
    "noise": "That narrows the usable band",
}


def describe(snapshot: Snapshot, run: Run) -> Result:
    events = snapshot.query(f"FROM {snapshot.relation('source_parameters', run)} ORDER BY event_id")
    sections = [headline(snapshot, f"{run.reference}: {run.settings['wave']} waves", events)]
    checks = (_overlaps, _stray_stations, _suspect_channels, _uncorrected_sites)
    warnings = [
        *unresolved_corners(events),
        *(text for check in checks for text in check(snapshot, run)),
    ]
    if found := slow_rise(*(np.log10(floats(events, name)) for name in ("m0_nm", "fc_hz"))):
        warnings.append(f"{found} Site and path can do that: `audit` tests it against ratios.")
    return Result(events, sections, warnings=warnings)


def headline(snapshot: Snapshot, title: str, events: pa.Table) -> Section:
    return Section(title, snapshot.query(_EVENTS, events_of_run=events))


def unresolved_corners(events: pa.Table) -> Iterator[str]:
    names = ["event_id", "fc_flag", "m0_resolved", "fc_hz", "n_resolved", "n_stations"]
    columns = events.select(names).to_pydict()
    flags = Counter(filter(None, columns["fc_flag"])).most_common()
    if len(events) > MOST_LISTED and len(flags) > 1:
        causes = "; ".join(
            f"for {count:,}, {UNRESOLVED_BECAUSE[flag]}" for flag, count in flags[:3]
        )
        total = counted(sum(count for _, count in flags), "event")
        yield f"The corner of {total} is unresolved: {causes}. See fc_flag."
        flags = []
    for flag, count in flags:
        row = columns["fc_flag"].index(flag)
        which = columns["event_id"][row] if count == 1 else counted(count, "event")
        outcome = (
            "No corner frequency, radius or stress drop is given"
            if columns["fc_hz"][row] is None
            else "Unresolved corners are averaged in, as average.include_unresolved asks"
        )
        yield f"The corner of {which} is unresolved: {UNRESOLVED_BECAUSE[flag]}. {outcome}."
    shares = zip(columns["fc_flag"], columns["n_resolved"], columns["n_stations"], strict=True)
    if count := sum(not flag and 2 * resolved < total for flag, resolved, total in shares):
        yield (
            f"The corner of {counted(count, 'event')} rests on fewer than half of the stations: "
            "see n_resolved, and fc_flag in the view `fits`."
        )
    if count := columns["m0_resolved"].count(False):
        yield (
            f"The Mw of {counted(count, 'event')} is only a lower limit: no station sees the "
            "plateau. Try a lower spectrum.fmin_hz and a longer window.length_s."
        )


def _overlaps(snapshot: Snapshot, run: Run) -> Iterator[str]:
    if not len(snapshot.query(_CLOSE_IN_TIME)):
        return
    for row in snapshot.query(_OVERLAPS, [run.label]).to_pylist():
        yield (
            f"Another catalogued event is due in a {row['window_name']} window of "
            f"{counted(row['count'], 'event')}, such as {row['example']}. "
            f"{_OVERLAP_EFFECTS[row['window_name']]}. See the view `window_overlaps`."
        )


def _stray_stations(snapshot: Snapshot, run: Run) -> Iterator[str]:
    sql = _STRAYS.format(fits=snapshot.relation("fits", run), limit=STRAY_MW)
    if strays := snapshot.query(sql).to_pylist():
        events = {event_id for row in strays for event_id in row["ids"]}
        names = listed([f"{row['name']} (off by {row['departure']:+.1f} in Mw)" for row in strays])
        yield (
            f"The average of {counted(len(events), 'event')} includes a moment over ten times "
            f"above or below the stations' median, at {names}. Check the gain, or set "
            "stations.exclude or average.outliers = 'mad'."
        )


def _suspect_channels(snapshot: Snapshot, run: Run) -> Iterator[str]:
    sql = _SUSPECTS.format(spectra=snapshot.relation("spectra", run))
    for row in snapshot.query(sql).to_pylist():
        yield (
            f"{listed(row['names'])} {SUSPECT_BECAUSE[row['suspect_flag']]}. If that is a fault, "
            "set stations.exclude. See suspect_channel in the view `spectra`."
        )


def _uncorrected_sites(snapshot: Snapshot, run: Run) -> Iterator[str]:
    path = run.settings["path"]
    for column, name, asked in (
        ("station_term", "station term", path["station_terms"] is not None),
        ("kappa_s", "measured kappa", path["kappa_s"] == "measured"),
    ):
        if not asked:
            continue
        names = snapshot.query(
            f"SELECT DISTINCT network || '.' || station FROM {snapshot.relation('fits', run)} "
            f"WHERE {column} IS NULL ORDER BY 1"
        )[0].to_pylist()
        if names:
            yield (
                f"There is no {name} for {counted(len(names), 'station')} ({listed(names, 5)}), "
                "so none was removed there."
            )
