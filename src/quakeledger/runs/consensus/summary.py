"""What a consensus tells its user."""

from collections.abc import Iterator

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.phrases import phrase
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.tree import Node
from quakeledger.presentation.wording import counted, listed
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run

TITLES = {
    "mw": "Mw",
    "fc_hz": "log10 corner frequency",
    "stress_drop_mpa": "log10 stress drop",
    "depth_km": "centroid depth, km",
}
MOST_IN_MATRIX = 10
_TERMS = """
    SELECT study, n_events AS events, round(coalesce(offset_log10, offset_km), 3) AS "offset",
           round(offset_error, 3) AS "+-", round(magnitude_trend, 3) AS "per M",
           round(depth_trend_per_km, 3) AS "per km",
           round(coalesce(scatter_log10, scatter_km), 3) AS scatter, round(correlation, 2) AS r
    FROM terms WHERE parameter = ? ORDER BY study
"""


def describe(snapshot: Snapshot, run: Run) -> Result:
    terms = snapshot.read("study_terms", run).sort_by("study")
    rows, sections = terms.to_pylist(), []
    events = snapshot.query(
        f"FROM {snapshot.relation('consensus_events', run)} WHERE verdict IS NOT NULL "
        "ORDER BY abs(anomaly) DESC, event_id"
    ).to_pylist()
    pairs = grouped(snapshot.read("study_pairs", run).to_pylist(), lambda row: row["parameter"])
    for parameter, title in TITLES.items():
        if len(own := snapshot.query(_TERMS, [parameter], terms=terms)):
            sections.append(Section(f"Each study against the consensus: {title}", own, 60))
            remarks = "\n".join(_remarks(parameter, rows, pairs[parameter], events))
            sections += [Section("", remarks)] * bool(remarks)
    if pairs["mechanism"]:
        sections.append(Section("Median Kagan angle, degrees", _matrix(pairs["mechanism"]), None))
    target = run.settings["convention"]
    medium = phrase(target, "vp {vp_km_s} km/s", "vs {vs_km_s} km/s", "{density_kg_m3} kg/m3")
    notes = [f"Restated to the source model '{target['model']}'{', ' * bool(medium)}{medium}."]
    notes *= any(row["parameter"] == "stress_drop_mpa" for row in rows)
    result = snapshot.read("source_parameters", run).sort_by("event_id")
    return Result(result, sections, notes, list(_warnings(rows)))


def _remarks(
    parameter: str, terms: list[Row], pairs: list[Row], events: list[Row]
) -> Iterator[str]:
    judged = [p for p in pairs if p["study"] < p["other_study"] and p["correlation"] is not None]
    agreeing = sorted(
        (p for p in judged if p["correlation"] >= 0.5), key=lambda p: -p["correlation"]
    )
    if judged:
        names = [f"{p['study']} and {p['other_study']} ({p['correlation']:.2f})" for p in agreeing]
        yield (
            f"Once size is taken out, {len(agreeing)} of {counted(len(judged), 'pair')} correlate "
            f"by 0.5 or more{': ' * bool(names)}{listed(names)}."
        )
    for row in (row for row in terms if row["parameter"] == parameter):
        if row["is_noise"]:
            yield f"{row['study']} follows none of the others, and was given no say."
        elif (end := row["agrees_above_magnitude"]) is not None:
            yield f"{row['study']} agrees with the others only above magnitude {end:.1f}."
    for side in ("high", "low"):
        own = [e["event_id"] for e in events if (e["parameter"], e["verdict"]) == (parameter, side)]
        if own:
            yield f"{side.title()} for their size in every study: {listed(own)}."


def _matrix(pairs: list[Row]) -> pa.Table:
    names = sorted({row["study"] for row in pairs})
    angle = {(row["study"], row["other_study"]): round(row["kagan_deg"], 1) for row in pairs}
    columns = [[angle.get((a, b)) for a in names] for b in names[:MOST_IN_MATRIX]]
    return pa.Table.from_arrays([names, *columns], ["study", *names[:MOST_IN_MATRIX]])


def _warnings(terms: list[Row]) -> Iterator[str]:
    studies = {row["study"]: row for row in terms}
    for unstated, rows in grouped(studies.values(), lambda row: ", ".join(row["unstated"])).items():
        if unstated:
            names = listed([row["study"] for row in rows], 6)
            yield f"{names}: not restated for {unstated}, which a spec can state."
    families = {tuple(sorted([name, *row["shares_data_with"]])) for name, row in studies.items()}
    for family in sorted(family for family in families if len(family) > 1):
        yield (
            f"{listed(family, 6)} share their data, and are not independent: they agree more, and "
            "their scatter is smaller, than the truth would warrant."
        )


def evidence(snapshot: Snapshot, run: Run, event_id: str) -> list[Node]:
    rows = snapshot.read("consensus_events", run, event_ids=[event_id]).sort_by("parameter")
    return [
        Node(
            "consensus",
            f"{TITLES[row['parameter']]}, above the consensus: "
            + ", ".join(map("{} {:+.2f}".format, row["studies"], row["departures"])),
            row,
        )
        for row in rows.to_pylist()
    ]
