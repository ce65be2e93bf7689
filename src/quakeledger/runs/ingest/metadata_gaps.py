"""What will keep waveforms from being used, said at ingest while it is easily mended."""

from collections import defaultdict
from collections.abc import Iterator

from quakeledger.access.epochs import Epochs
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.stations.rows import CODES, channel_id
from quakeledger.presentation.wording import listed
from quakeledger.runs.ingest.metadata import examples
from quakeledger.runs.ingest.options import Options
from quakeledger.schema.rows import Row

_CHANNELS = """
    SELECT network, station, location, channel, recorded_id, units, sensitivity, header_epoch_id,
           max(sampling_rate_hz) AS rate_hz,
           epoch(max(start_time + (end_time - start_time) / 2)) AS time
    FROM waveforms GROUP BY ALL ORDER BY ALL
"""
_SHARED_CODES = """
    SELECT DISTINCT w.network, w.station, w.location, w.channel
    FROM waveforms AS w JOIN stations ON epoch_id = header_epoch_id WHERE sensor IS NOT NULL
    GROUP BY w.network, w.station, w.location, w.channel, w.units, epoch(w.start_time) // 60
    HAVING count(DISTINCT sensor) > 1 ORDER BY ALL
"""
_UNMATCHED = """
    WITH known AS (SELECT station FROM stations UNION SELECT station FROM waveforms)
    SELECT DISTINCT station FROM picks ANTI JOIN known USING (station)
    WHERE EXISTS (FROM known) ORDER BY 1
"""
_TWO_SENSORS = (
    "Files of different sensors (SAC's kinst) share the codes {}. Ingest one sensor's files again "
    "by themselves, with --aliases that give them another channel code."
)
_NO_METADATA = "No responses yet: ingest station metadata, or give --units or --sensitivity."
_NO_RESPONSE = (
    "No response for {}. Ingest their metadata; if their codes are wrong, ingest them again with "
    "--aliases."
)
_OTHER_TIME = (
    "The responses of {} are for other times than the traces. Ingest metadata that covers them."
)
_OTHER_CODES = (
    "No response for {}, but there is one under another network or location code (see the view "
    "`stations`). If it is theirs, ingest the waveforms again with --aliases."
)
_NO_COORDINATES = (
    "No coordinates for {}. Ingest StationXML, or a CSV file with the columns network, station, "
    "latitude, longitude and elevation."
)
_FASTER = (
    "The samples of {} come faster than their metadata says, so the response is wrong at high "
    "frequencies. Check that it is theirs."
)
_CORRECTED = (
    "The responses of {} will not be applied, since --units says that the samples are already "
    "ground motion."
)
_CALIBRATED = "The responses of {} will be used in place of --sensitivity."
_NOT_RENAMED = "The aliases would rename {}, ingested earlier. Ingest those again with --aliases."


def metadata_gaps(snapshot: Snapshot, options: Options) -> tuple[list[str], list[str]]:
    """Notes and warnings. Waveforms that merely came before their metadata get only a note."""
    channels, shared_codes = map(snapshot.begin_query, (_CHANNELS, _SHARED_CODES))
    epochs = Epochs(snapshot)
    flawed = defaultdict(list)
    for row in channels().to_pylist():
        for flaw in _flaws(row, epochs, options):
            flawed[flaw].append(row)
    notes = []
    if _NO_RESPONSE in flawed and not epochs.has_responses:
        del flawed[_NO_RESPONSE]
        notes.append(_NO_METADATA)
    flawed[_TWO_SENSORS] = shared_codes().to_pylist()
    return notes, [flaw.format(examples(rows)) for flaw, rows in flawed.items() if rows]


def unmatched_picks(snapshot: Snapshot) -> list[str]:
    """A note. Bulletins often hold picks of stations that were not fetched."""
    names = snapshot.query(_UNMATCHED)[0].to_pylist()
    return [f"Picks at {listed(names, 5)} match no known station. See --aliases."] * bool(names)


def _flaws(row: Row, epochs: Epochs, options: Options) -> Iterator[str]:
    codes = tuple(row[code] for code in CODES)
    epoch = epochs.at(codes, row["time"], row["header_epoch_id"])
    if epoch.response is None and row["units"] is None:
        alike = {other for other in epochs.responding(row["station"]) if other[3] == row["channel"]}
        yield _OTHER_TIME if codes in alike else _OTHER_CODES if alike else _NO_RESPONSE
    elif epoch.latitude is None:
        yield _NO_COORDINATES
    if epoch.response_rate_hz and row["rate_hz"] > 1.01 * epoch.response_rate_hz:
        yield _FASTER
    if epoch.response and row["units"]:
        yield _CORRECTED if row["sensitivity"] is None else _CALIBRATED
    if options.codes.true_id(row["recorded_id"]) not in (channel_id(row), row["recorded_id"]):
        yield _NOT_RENAMED
