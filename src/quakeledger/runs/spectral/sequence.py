"""A spectral label's stored spectra, as `decompose` and `ratio` start from them."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.geodesy import KM_PER_DEGREE, unit_vectors
from quakeledger.compute.sequence.amplitudes import Amplitudes, plateau
from quakeledger.compute.sequence.corners import SourceShapes
from quakeledger.compute.sequence.sources import Sources, source_columns
from quakeledger.compute.spectral.models import SHAPES
from quakeledger.presentation.result import Result
from quakeledger.presentation.wording import counted
from quakeledger.runs.kind import Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.paragraph import conventions
from quakeledger.runs.spectral.reuse import StoredSpectra
from quakeledger.runs.spectral.setups import method_of
from quakeledger.runs.spectral.stored import stored_setup
from quakeledger.runs.spectral.summary import headline, unresolved_corners
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Run


class StoredSequence:
    """The events that have usable spectra, in order of ID, each with the origin that was used."""

    def __init__(
        self, snapshot: Snapshot, source: Run, only: Collection[str] | None = None
    ) -> None:
        self.snapshot, self.source, self.setup = snapshot, source, stored_setup(snapshot, source)
        events = snapshot.read("source_parameters", source, columns=["event_id"], event_ids=only)
        spectra = StoredSpectra(snapshot, {source.revision: sorted(events[0].to_pylist())})
        self.amplitudes = Amplitudes.of(spectra, self.setup)
        self.event_ids = self.amplitudes.event_ids

    @classmethod
    def of(cls, request: Request) -> "StoredSequence":
        return cls(
            request.snapshot, request.snapshot.version(request.settings["of"]), request.event_ids
        )

    def _by_event(self, columns: str, source: str) -> pa.Table:
        return self.snapshot.query(
            f"SELECT {columns} FROM listed LEFT JOIN {source} USING (event_id) ORDER BY number",
            listed=pa.table(
                {
                    "event_id": pa.array(self.event_ids, pa.string()),
                    "number": np.arange(len(self.event_ids)),
                }
            ),
        )

    @cached_property
    def origins(self) -> pa.Table:
        used = self.snapshot.relation("source_parameters", self.source)
        return self._by_event(
            "origin_id, latitude, longitude, depth_km, horizontal_error_km, depth_error_km",
            f"(FROM origins_history SEMI JOIN {used} AS used USING (event_id, origin_id) "
            "QUALIFY row_number() OVER (PARTITION BY event_id ORDER BY revision) = 1)",
        )

    @cached_property
    def places_km(self) -> np.ndarray:
        """As [event, axis]: the epicentre's three axes from the Earth's centre, then depth."""
        latitude, longitude, depth_km = (
            floats(self.origins, n) for n in ("latitude", "longitude", "depth_km")
        )
        return np.column_stack(
            [np.degrees(KM_PER_DEGREE) * unit_vectors(latitude, longitude), depth_km]
        )

    def location_errors_km(self, assumed_km: float) -> np.ndarray:
        across, down = (
            floats(self.origins, f"{axis}_error_km") for axis in ("horizontal", "depth")
        )
        return np.nan_to_num(np.fmax(across, down), nan=assumed_km)

    @cached_property
    def sizes(self) -> np.ndarray:
        """Rough log10 moments."""
        levels, _ = plateau(self.amplitudes.frequency_hz, self.amplitudes.values)
        return self.amplitudes.events.median(levels)

    def shapes(self, **options: float) -> SourceShapes:
        source = self.setup.method.source
        if isinstance(source.falloff, str):
            raise InputError(
                f"'{self.source.label}' has a free fall-off, which trades off against every corner "
                "of a sequence. Run `spectral` again with a number, as in --set source.falloff=2."
            )
        return SourceShapes(
            self.amplitudes.frequency_hz, SHAPES[source.shape], source.falloff, **options
        )

    def given_moments(self, label: str | None) -> np.ndarray | None:
        """Another label's log10 moments; NaN for coda with none; None if the spectra serve."""
        if label is None:
            return (
                np.full(len(self.event_ids), np.nan)
                if self.setup.method.window.coda_lapse
                else None
            )
        rows = self.snapshot.relation("source_parameters", label)
        means = f"(SELECT event_id, avg(TRY(log10(m0_nm))) AS level FROM {rows} GROUP BY event_id)"
        levels = floats(self._by_event("level", means), "level")
        if np.isnan(levels).all():
            raise InputError(
                f"moments = '{label}' has no moment of these events. Name another label."
            )
        return levels

    def write_sources(self, output: Output, events: np.ndarray, sources: Sources) -> None:
        rock = self.setup.rock_at(self.places_km[events, -1])
        named = {
            "event_id": self.event_ids[events],
            "origin_id": self.origins["origin_id"].take(events),
        }
        output.write("source_parameters", named | source_columns(sources, rock, self.setup.method))


def start_from(request: Request, source: str) -> None:
    """Completes a request that has its method, with each label pinned to its version."""
    snapshot, settings = request.snapshot, request.settings
    spectral = method_of(run := snapshot.version(source))
    settings |= {"of": run.reference, "wave": spectral.wave}
    settings["moments"] = settings["moments"] and snapshot.version(settings["moments"]).reference


def source_labels(settings: dict[str, Any]) -> list[str]:
    return [label for label in (settings.get("of"), settings.get("moments")) if label]


def work_on(request: Request, fill: Any) -> Work:
    return Work(
        fill, [request.snapshot.version(label).run_id for label in source_labels(request.settings)]
    )


def summary_line(output: Output, sources: Sources, source: Run) -> str:
    events, resolved = (
        counted(output.count("source_parameters"), "event"),
        (sources.flags == "").sum(),
    )
    return f"{events} from {source.reference}, {resolved:,} with a corner"


def describe_sources(snapshot: Snapshot, run: Run, how: str) -> Result:
    events = snapshot.query(f"FROM {snapshot.relation('source_parameters', run)} ORDER BY event_id")
    section = headline(snapshot, f"{run.reference}: {run.settings['wave']} waves, by {how}", events)
    notes = ["Coda gives no moment. To take another label's, add --set moments=LABEL."]
    notes *= events["mw"].null_count == len(events)
    return Result(events, [section], notes, list(unresolved_corners(events)))


def shared_sentences(method: Any) -> Iterator[str]:
    """`method.source` holds the settings of the spectral label."""
    if method.moments:
        yield f"Absolute moments were those of {method.moments}."
    yield from conventions(method.source)
    yield (
        "Corner frequencies were kept if their interval lay inside the band by a factor of "
        f"{method.resolution.corner_margin:g}, with a standard error of at most "
        f"{method.resolution.max_corner_error:g} in log10."
    )
