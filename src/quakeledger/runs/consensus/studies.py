"""The studies of a consensus, restated under one convention as far as they state their own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import median

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.harmonize.restating import Restatement
from quakeledger.schema.conventions import (
    DEFAULT_MW_FORMULA,
    NAMED_K,
    moment_magnitude,
    seismic_moment_nm,
    source_radius_m,
    stress_drop_mpa,
)
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run

MEDIUM = ("vp_km_s", "vs_km_s", "density_kg_m3")
USUAL_MODEL = "madariaga"


@dataclass
class Study:
    """`rows` are by event. A study of tensors has no wave."""

    name: str
    run: Run
    wave: str | None
    rows: dict[str, Row]
    has_tensors: bool = False
    unstated: list[str] = field(default_factory=list)
    shares_data_with: list[str] = field(default_factory=list)


def pinned(snapshot: Snapshot, given: str) -> Row:
    label, _, wave = given.rpartition(":")
    if given in snapshot.labels or wave.upper() not in ("P", "S"):
        label, wave = given, ""
    return {"version": snapshot.version(label).reference, "wave": wave.upper() or None}


def load(snapshot: Snapshot, named: Sequence[Row], event_ids: list[str] | None) -> list[Study]:
    studies: dict[str, Study] = {}
    for each in named:
        run = snapshot.version(each["version"])
        name = run.label if run.label and snapshot.is_current(run) else run.reference
        tensors = snapshot.read("moment_tensors", run, event_ids=event_ids).to_pylist()
        rows = snapshot.read("source_parameters", run, event_ids=event_ids).to_pylist()
        waves = grouped(sorted(rows, key=lambda row: row["line"] or 0), lambda row: row["wave"])
        found = [
            Study(f"{name}:{wave}" if len(waves) > 1 and wave else name, run, wave, _by_event(own))
            for wave, own in sorted(waves.items(), key=lambda item: item[0] or "")
            if each["wave"] in (None, wave)
        ]
        if tensors and not each["wave"]:
            preferred = _by_event([row for row in tensors if row["preferred"] is not False])
            found = [s for s in found if any(row["fc_hz"] for row in s.rows.values())]
            found.append(Study(name + ":tensor" * bool(found), run, None, preferred, True))
        if not found:
            raise InputError(
                f"{run.reference} has no source parameters or tensors for these events"
                f"{' and that wave' * bool(each['wave'])}. Leave it out."
            )
        studies |= {study.name: study for study in found}
    if len(studies) < 2:
        raise InputError("A consensus takes two studies or more. Name another label.")
    _mark_shared_data(snapshot, list(studies.values()))
    return list(studies.values())


def _by_event(rows: list[Row]) -> dict[str, Row]:
    return {row["event_id"]: row for row in reversed(rows)}


def _mark_shared_data(snapshot: Snapshot, studies: list[Study]) -> None:
    def files(run: Run) -> set[str]:
        read = {
            i.sha256 for i in snapshot.inputs_of(run) if i.role in ("waveform", "table", "events")
        }
        sources = [run.settings["of"]] if "of" in run.settings else []
        sources += [each["version"] for each in run.settings.get("studies", ())]
        return read.union([run.run_id], *(files(snapshot.version(source)) for source in sources))

    behind = {study.name: files(study.run) for study in studies}
    for a, b in combinations(studies, 2):
        if behind[a.name] & behind[b.name]:
            a.shares_data_with.append(b.name)
            b.shares_data_with.append(a.name)


def common_convention(studies: Sequence[Study], model: str | None) -> Row:
    """The studies' median medium, and the first of their source models that has a name."""
    target: Row = {"mw_formula": DEFAULT_MW_FORMULA}
    firsts = [next(iter(study.rows.values())) for study in studies if not study.has_tensors]
    for name in MEDIUM:
        stated = [[r[name] for r in study.rows.values() if r.get(name)] for study in studies]
        if any(stated):
            target[name] = median(median(own) for own in stated if own)
    models = [
        name
        for row in firsts
        for name, waves in NAMED_K.items()
        for k, velocity in [waves.get(row["wave"], (0.0, ""))]
        if abs(k - (row["k"] or 9)) < 0.005 and row["k_velocity"] in (None, velocity)
    ]
    return target | {"model": model or next(iter(models), USUAL_MODEL)}


def restate(study: Study, target: Row) -> None:
    """What it lacks among Mw, M0 and stress drop follows from the rest."""
    k, velocity = NAMED_K[target["model"]].get(study.wave or "", (None, None))
    wanted = {name: target[name] for name in ("mw_formula", *MEDIUM) if name in target}
    wanted |= {"k": k, "k_velocity": velocity} if k else {}
    unstated: set[str] = set()
    for event_id, row in study.rows.items():
        if row.get("fc_resolved") is False:
            row = row | {"fc_hz": None, "stress_drop_mpa": None}
        if row.get("m0_resolved") is False:
            row = row | {"mw": None, "m0_nm": None, "stress_drop_mpa": None}
        if row["mw"] is not None and not (row["mw_formula"] or row["m0_nm"]):
            unstated.add("mw_formula")
        if not study.has_tensors:
            row, lacking = _restated(row, wanted)
            unstated |= lacking
        study.rows[event_id] = _completed(row, wanted)
    study.unstated = sorted(unstated)


def _restated(row: Row, wanted: Row) -> tuple[Row, set[str]]:
    own = {name: value for name, value in wanted.items() if row[name] is not None}
    bearing = (
        {"density_kg_m3", f"v{(row['wave'] or 's').lower()}_km_s"}
        if row["mw"] or row["m0_nm"]
        else set()
    )
    bearing |= {"k", f"{row['k_velocity'] or 'vs'}_km_s"} if row["stress_drop_mpa"] else set()
    for dropped in ((), ("k", "k_velocity"), ("k", "k_velocity", *MEDIUM)):
        tried = {name: value for name, value in own.items() if name not in dropped}
        done = Restatement(row | dict.fromkeys(("energy_j", "apparent_stress_mpa")), tried)
        if not done.source_parameters().lost:
            break
    return done.row, bearing - tried.keys()


def _completed(row: Row, wanted: Row) -> Row:
    row = dict(row)
    if (row["m0_nm"] or 0) > 0 and (row["mw"] is None or row["mw_formula"] != DEFAULT_MW_FORMULA):
        row["mw"] = float(moment_magnitude(row["m0_nm"]))
    speed = wanted.get(f"{wanted.get('k_velocity')}_km_s")
    if row["mw"] is not None and row.get("fc_hz") and row["stress_drop_mpa"] is None and speed:
        radius_m = source_radius_m(row["fc_hz"], wanted["k"], speed)
        row["stress_drop_mpa"] = stress_drop_mpa(seismic_moment_nm(row["mw"]), radius_m)
    return row
