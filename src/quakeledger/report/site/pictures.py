"""The report's figures, saved beside its pages."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.report.figures import KINDS, draw, kinds_for, save
from quakeledger.report.html_tables import file_stem
from quakeledger.schema.errors import QuakeledgerError
from quakeledger.schema.run import Run

DOTS_PER_INCH = 130
_HAS_EVENT = " UNION ALL ".join(
    f"SELECT label FROM {view} WHERE event_id = $1"
    for view in ("spectra", "ratios", "moment_tensors")
)


@dataclass(frozen=True)
class Picture:
    address: str
    caption: str


class Pictures:
    def __init__(self, snapshot: Snapshot, folder: Path) -> None:
        self._snapshot = snapshot
        self._folder = folder

    def of(
        self, kinds: Sequence[str], labels: Sequence[str], event: str | None = None, **options: Any
    ) -> list[Picture]:
        """Those of the kinds for which there is anything to draw."""
        pictures = []
        for kind in kinds:
            try:
                figure = draw(kind, self._snapshot, list(labels), event, **options)
            except QuakeledgerError:
                continue
            address = f"figures/{file_stem(' '.join([kind, *labels, event or '']))}.png"
            save(figure, self._folder / address, dpi=DOTS_PER_INCH)
            subject = f"{labels[0]}: " if len(labels) == 1 else ""
            description = KINDS[kind].description.rstrip(".")
            pictures.append(Picture(address, " ".join([f"{subject}{description}.", *figure.notes])))
        return pictures

    def of_label(self, run: Run) -> list[Picture]:
        kinds = [kind for kind in kinds_for(self._snapshot, run) if not KINDS[kind].per_event]
        return self.of(kinds, [run.label or run.reference])

    def of_event(self, event_id: str) -> list[Picture]:
        """Labels that share their spectra have the same traces, which are drawn once."""
        snapshot = self._snapshot
        held = set(snapshot.query(_HAS_EVENT, [event_id])["label"].to_pylist())
        pictures: list[Picture] = []
        for label in (label for label in snapshot.labels if label in held):
            run = snapshot.labels[label]
            kinds = [kind for kind in kinds_for(snapshot, run) if KINDS[kind].per_event]
            if "spectra" not in run.files and pictures:
                kinds = [kind for kind in kinds if kind == "spectra"] or kinds
            pictures += self.of(kinds, [label], event_id)
        return pictures
