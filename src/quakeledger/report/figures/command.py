"""`plot`: list the kinds, or draw one into a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import listed
from quakeledger.report.figures import KINDS, draw, kind_name, kinds_for
from quakeledger.report.figures.files import DEFAULT_DPI, check_output, default_path, save
from quakeledger.schema.errors import InputError


def list_kinds(snapshot: Snapshot) -> Result:
    """With the labels that suit each."""
    suited: dict[str, list[str]] = {name: [] for name in KINDS}
    for label, run in snapshot.labels.items():
        for name in kinds_for(snapshot, run):
            suited[name].append(label)
    rows = [
        {
            "kind": name,
            "arguments": kind.labels_taken + " [--event ID]" * ("event" in kind.options),
            "draws": kind.description,
            "labels": suited[name],
        }
        for name, kind in KINDS.items()
    ]
    table = pa.Table.from_pylist(rows)
    sections = [Section("", table.drop_columns("labels"), max_rows=None)]
    by_labels: dict[str, list[str]] = {}
    for name, labels in suited.items():
        if labels:
            by_labels.setdefault(listed(labels, 6), []).append(name)
    if by_labels:
        lines = [f"{', '.join(names)}: {labels}" for labels, names in by_labels.items()]
        sections.append(Section("In this catalogue", "\n".join(lines)))
    return Result(table, sections)


def plot_to_file(
    snapshot: Snapshot,
    kind: str,
    labels: Sequence[str],
    output: Path | None,
    dpi: int | None,
    **options: Any,
) -> Result:
    dpi = DEFAULT_DPI if dpi is None else dpi
    check_output(output or Path("figure.png"), dpi)
    if (output or Path()).resolve().is_relative_to(snapshot.store.path.resolve()):
        raise InputError(
            f"{output or 'This folder'} is inside the catalogue. Give an --output elsewhere."
        )
    figure = draw(kind, snapshot, labels, **options)
    path = output or default_path([kind_name(kind), *labels, *filter(None, [figure.event_id])])
    warnings = save(figure, path, dpi)
    table = pa.table({"kind": [kind_name(kind)], "path": [str(path)], "run_ids": [figure.run_ids]})
    notes = list(dict.fromkeys(figure.notes))
    return Result(table, [Section("", f"Wrote {path}")], notes=notes, warnings=warnings)
