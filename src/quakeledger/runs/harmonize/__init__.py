"""`harmonize`: a label restated under other conventions, as a new label."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any

import pyarrow as pa

from quakeledger.catalog.store import Store
from quakeledger.ingest.methods import Overrides, parse_overrides
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted
from quakeledger.runs.driver import commit
from quakeledger.runs.harmonize.restating import OPTIONS, Restatement
from quakeledger.runs.kind import Kind, Work, label_of
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.errors import InputError
from quakeledger.schema.harmonization import Conventions
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run
from quakeledger.schema.settings import validate

_SHOWN = ("mw", "m0_nm", "fc_hz", "radius_m", "stress_drop_mpa")
_MEDIUM = {"vp_km_s", "vs_km_s", "density_kg_m3"}


@dataclass(frozen=True)
class Restated:
    parameters: list[Restatement]
    tensors: list[Restatement]

    @property
    def all(self) -> list[Restatement]:
        return self.parameters + self.tensors

    def write(self, output: Output) -> None:
        output.write("source_parameters", [item.row for item in self.parameters])
        output.write("moment_tensors", [item.row for item in self.tensors])
        rejections = [
            {
                "stage": "harmonize",
                "subject": ", ".join(columns),
                "event_id": item.row["event_id"],
                "code": "not_convertible",
                "reason": reason,
            }
            for item in self.all
            for reason, columns in item.lost.items()
        ]
        output.write("rejections", rejections)


def conventions(values: Mapping[str, Any], overrides: Overrides, source: str) -> Conventions:
    """Conventions given by name, and by a spectral method's keys."""
    changes = {
        key.removeprefix("source.").removeprefix("medium."): value
        for key, value in parse_overrides(overrides).items()
    }
    return validate(Conventions, {**values, **changes}, source)


def harmonize(
    store: Store, reference: str, label: str, target: Conventions, original: Conventions
) -> Result:
    snapshot = store.snapshot()
    version = snapshot.version(reference)
    settings = {"of": version.reference, "to": target.model_dump(), "from": original.model_dump()}
    request = Request(snapshot, label, settings)
    restated = _restate(request)
    _check_outcome(restated, version, target)
    stored = commit(KIND, request, _work(request, restated))
    table = "source_parameters" if restated.parameters else "moment_tensors"
    rows = store.snapshot().read(table, stored.run).sort_by("event_id")
    sections = [
        Section("Conventions", _conventions(restated)),
        Section("Medians", _medians(restated)),
    ]
    return stored.shown_as(Result(rows, sections, warnings=_warnings(restated, target)))


def _work(request: Request, restated: Restated) -> Work:
    def fill(output: Output) -> str:
        restated.write(output)
        asked = ", ".join(f"{k} = {v}" for k, v in request.settings["to"].items() if v is not None)
        return f"{request.settings['of']} restated with {asked}"

    return Work(fill, [request.snapshot.version(request.settings["of"]).run_id])


KIND = Kind(
    "harmonize",
    1,
    lambda request: _work(request, _restate(request)),
    ("source_parameters", "moment_tensors"),
    source_labels=label_of,
    traces_sources=True,
)


def _restate(request: Request) -> Restated:
    snapshot, version = request.snapshot, request.snapshot.version(request.settings["of"])
    target, original = (Conventions(**request.settings[key]) for key in ("to", "from"))

    def rows(table: str) -> list[Row]:
        return snapshot.read(table, version).drop_columns("revision").to_pylist()

    def formula(conventions: Conventions) -> Row:
        return conventions.model_dump(include={"mw_formula"}, exclude_none=True)

    parameters = [
        Restatement(_completed(row, original.stated(row["wave"])), target.stated(row["wave"]))
        for row in rows("source_parameters")
    ]
    tensors = [
        Restatement(_completed(row, formula(original)), formula(target))
        for row in rows("moment_tensors")
    ]
    return Restated([p.source_parameters() for p in parameters], [t.magnitude() for t in tensors])


def _completed(row: Row, stated: Row) -> Row:
    """The row with the conventions that the user states. They may not contradict its own."""
    for name, value in stated.items():
        if value is not None and row[name] not in (None, value):
            raise InputError(
                f"'{row['label']}' records {name} = {row[name]}, not {value}. Drop --from-"
                f"{OPTIONS[name]}, or ingest the table again with a spec that states it."
            )
    return row | {name: value for name, value in stated.items() if value is not None}


def _check_outcome(restated: Restated, version: Run, target: Conventions) -> None:
    """Refuse a run in which nothing that was asked for could be done."""
    if not target.model_dump(exclude_none=True):
        options = ", ".join(f"--{option}" for option in OPTIONS.values())
        raise InputError(f"Say which conventions to restate it under: {options}.")
    if not restated.all:
        raise InputError(f"'{version.label}' has no source parameters or tensors to restate.")
    if not restated.parameters and target.mw_formula is None:
        raise InputError(
            f"'{version.label}' holds moment tensors, of which only Mw can be restated. Give "
            "--mw-formula, or invert again with another model."
        )
    converted = any(
        item.row.get(name) not in (None, item.old.get(name))
        for item in restated.all
        for name in _SHOWN
    )
    if not converted and (losses := _losses(restated)):
        raise InputError(f"'{version.label}' cannot be restated. {' '.join(losses)}")


def _losses(restated: Restated) -> list[str]:
    counts: Counter[str] = Counter()
    columns: dict[str, dict[str, None]] = {}
    for item in restated.all:
        for reason, names in item.lost.items():
            counts[reason] += 1
            columns.setdefault(reason, {}).update(dict.fromkeys(names))
    return [
        f"{', '.join(columns[reason])} cannot be converted in {counted(count, 'row')}: {reason}."
        for reason, count in counts.items()
    ]


def _warnings(restated: Restated, target: Conventions) -> list[str]:
    warnings = [f"{loss} They are left NULL." for loss in _losses(restated)]
    assumed = dict.fromkeys(text for item in restated.all for text in item.assumed)
    warnings += [f"Assumed: {text}." for text in assumed]
    if _MEDIUM & target.model_dump(exclude_none=True).keys():
        warnings.append(
            "M0 was rescaled by density times the cube of its wave's velocity. What a new medium "
            "does to windows and attenuation cannot be converted."
            + (" Moment tensors keep their moments." if restated.tensors else "")
        )
    return warnings


def _conventions(restated: Restated) -> pa.Table:
    def spelled(rows: list[Row], name: str) -> str:
        values = sorted({row[name] for row in rows if row.get(name) is not None})
        words = [f"{value:g}" if isinstance(value, float) else value for value in values]
        return f"{words[0]} to {words[-1]}" if len(words) > 3 else ", ".join(words) or "unknown"

    old, new = [item.old for item in restated.all], [item.row for item in restated.all]
    return pa.Table.from_pylist(
        [
            {"convention": name, "before": spelled(old, name), "after": spelled(new, name)}
            for name in OPTIONS
            if name in new[0]
        ]
    )


def _medians(restated: Restated) -> pa.Table:
    rows = []
    preferred = [item for item in restated.all if item.old.get("preferred") is not False]
    for wave in sorted({item.old.get("wave") for item in preferred}, key=str):
        items = [item for item in preferred if item.old.get("wave") == wave]
        for name in _SHOWN:
            before = [item.old[name] for item in items if item.old.get(name) is not None]
            after = [item.row[name] for item in items if item.row.get(name) is not None]
            if before or after:
                medians = [median(values) if values else None for values in (before, after)]
                rows.append([name, wave, len(after), *medians])
    names = ("quantity", "wave", "n", "before", "after")
    return pa.Table.from_pylist([dict(zip(names, row, strict=True)) for row in rows])
