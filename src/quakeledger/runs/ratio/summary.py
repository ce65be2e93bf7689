"""Spectral ratios in words: for their user, for `why`, and for a paper."""

from collections.abc import Iterator
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.phrases import phrase, stream
from quakeledger.presentation.result import Result
from quakeledger.presentation.tree import Node, group
from quakeledger.presentation.wording import counted
from quakeledger.runs.spectral.paragraph import SHAPES, measurement
from quakeledger.runs.spectral.sequence import describe_sources, shared_sentences
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run
from quakeledger.schema.tables import TABLES

_DOUBTS = {
    "varies_with_azimuth": "give corners that vary with azimuth, as a one-way rupture does",
    "NOT simple": "have a bump or a notch, as a complex rupture gives",
}


def describe(snapshot: Snapshot, run: Run) -> Result:
    result = describe_sources(snapshot, run, "spectral ratios")
    for condition, doubt in _DOUBTS.items():
        if count := len(
            snapshot.query(f"SELECT 1 FROM {snapshot.relation('ratios', run)} WHERE {condition}")
        ):
            result.warnings.append(
                f"The ratios of {counted(count, 'event')} {doubt}. "
                f"See the view `ratios` where {condition.lower()}."
            )
    return result


def evidence(snapshot: Snapshot, run: Run, event_id: str) -> list[Node]:
    def rows(table: str) -> list[Row]:
        names = [
            column.name for column in TABLES[table].own_columns if column.sql_type != "FLOAT[]"
        ]
        found = snapshot.read(table, run, columns=names, event_ids=[event_id])
        return list(found.sort_by([(name, "ascending") for name in names[1:3]]).to_pylist())

    stack = [Node("ratio", "Stack: " + _stack(row), row) for row in rows("ratios")]
    pairs = [
        Node("pair", _pair(row), row)
        for row in sorted(rows("ratio_pairs"), key=lambda r: r["dropped"] or "")
    ]
    stations = [
        Node(
            "measurement",
            f"{stream(row)}: {phrase(row, 'fc {fc_hz} Hz', 'azimuth {azimuth_deg}')}",
            row,
        )
        for row in rows("ratio_stations")
    ]
    return (
        stack
        + group("pairs", "Small events", pairs)
        + group("stations", "Corners by station", stations)
    )


def _stack(row: Row) -> str:
    return phrase(
        row,
        "small events: {n_small_events}",
        "from {band_lo_hz} to {band_hi_hz} Hz",
        "misfit {misfit}",
        "" if row["simple"] else "not simple",
        "corners highest towards azimuth {swing_azimuth_deg}" if row["varies_with_azimuth"] else "",
    )


def _pair(row: Row) -> str:
    use = f"dropped ({row['dropped']})" if row["dropped"] else "used"
    parts = "{separation_km} km away", "correlation {correlation}", "moment ratio {moment_ratio}"
    return f"{row['small_event_id']}, {use}: " + phrase(row, *parts, "alone fc {fc_hz} Hz")


def sentences(method: Any) -> Iterator[str]:
    pairs, quality, source = method.pairs, method.quality, method.source.source
    yield from measurement(method.source)
    if method.pairs_given:
        yield "Each target's spectra were divided by those of small events from a list."
    else:
        compared = pairs.min_correlation and not getattr(method.source.window, "coda_lapse", None)
        yield (
            f"Each target's spectra were divided by those of up to {pairs.max_small_events} events "
            f"within {pairs.max_distance_km:g} km, beyond location errors, that were at least "
            f"{pairs.min_moment_ratio:g} times smaller in moment"
            + (
                f" and correlated with it at {pairs.min_correlation:g} or more."
                if compared
                else "."
            )
        )
    yield (
        f"Ratios were stacked over at least {quality.min_stations} stations, and kept if they "
        f"spanned {quality.min_band_decades:g} decades, fell by a factor of "
        f"{quality.min_step:g} and were fitted to {quality.max_misfit:g} in log10."
    )
    yield (
        f"They were fitted together with the model of {SHAPES[source.shape]} and a fall-off of "
        f"{source.falloff:g}, for one corner of the target and a corner and moment ratio of "
        "each small event."
    )
    yield from shared_sentences(method)
