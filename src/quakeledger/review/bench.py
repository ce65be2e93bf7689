"""One label's work on one event, computed again under decisions that are not yet committed."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from quakeledger.access.hypocentres import BestPicks, choose_origins
from quakeledger.access.recordings import Recordings
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.trial import Trial
from quakeledger.compute.spectral.curves import FittedSpectrum
from quakeledger.compute.spectral.observations import CODES, FitSetup
from quakeledger.compute.traces import high_pass
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.review import drawing
from quakeledger.review.drawing import Span
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.decisions import records, rows_of
from quakeledger.runs.kinds import kind_of
from quakeledger.runs.spectral.stored import stored_setup
from quakeledger.schema.decisions import BY_DECISION
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Instrument, Unusable
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run
from quakeledger.schema.tables.tensors import ELEMENTS

MOST_RECORDS, MOST_PENDING = 150, 500
HIGH_PASS_CYCLES = 4
_RESULTS = ("source_parameters", "moment_tensors")
Codes = tuple[str, ...]


def proposals(snapshot: Snapshot, warnings: list[str], pending: Sequence[Row]) -> Iterator[Row]:
    """Decisions from what the page sends: a station to drop, or with a wave, a pick."""
    if not isinstance(pending, list) or len(pending) > MOST_PENDING:
        raise InputError(f"Send a list of at most {MOST_PENDING} decisions.")
    for each in pending:
        match each:
            case {
                "event": str(event),
                "station": str(at),
                "wave": str(wave),
                "seconds": float() | int(),
            }:
                yield from records.pick(snapshot, warnings, event, at, wave, each["seconds"])
            case {"event": str(event), "station": str(at)} if len(each) == 2:
                yield from records.exclusion(snapshot, warnings, at, event)
            case _:
                raise InputError("That is no decision that this page makes.")


class Bench:
    def __init__(self, snapshot: Snapshot, run: Run, event_id: str) -> None:
        self.run, self.event_id = run, event_id
        if not (found := choose_origins(snapshot, [event_id], run.settings.get("origin"))):
            raise InputError(f"There is no event '{event_id}'.")
        (origin,) = found.to_pylist()
        results = [snapshot.read(table, run, event_ids=[event_id]) for table in _RESULTS]
        stored = (row for rows in results for row in rows.to_pylist() if row.get("preferred", True))
        self.stored = next(stored, None)
        self._time = origin["time"].timestamp() if origin["time"] else 0.0
        self._trial = Trial(snapshot, event_id, self._time)
        previewer = kind_of(run).previewer
        assert previewer
        self._compute = previewer(self._trial, run, event_id)
        self._proposed: dict[str, tuple[list[Row], list[str]]] = {}
        self._traces: dict[Codes, Row] = {}
        self._reader = WaveformReader()

    def view(self, pending: Sequence[Row]) -> Row:
        """What the page draws."""
        if len(pending) > MOST_PENDING:
            raise InputError(f"Commit first: at most {MOST_PENDING} decisions can wait.")
        self._trial.suppose(rows_of([], {}))
        own = [self._proposal(each) for each in pending]
        decisions = [decision for made, _ in own for decision in made]
        self._trial.suppose(rows_of(decisions, {"author": "you", "reason": "not yet committed"}))
        tables = self._compute()
        rows = {name: table.to_pylist() for name, table in tables.items()}
        left_out = grouped(rows.get("rejections", ()), lambda r: (r["network"], r["station"]))
        tensors = [row for row in rows.get("moment_tensors", ()) if row["preferred"]]
        drawn = self._spectral(tables, rows) if "spectra" in rows else self._tensor(rows)
        dropped = {each["station"] for each in pending if "wave" not in each}
        for record in drawn:
            reasons = left_out[record["codes"][:2]]
            own_code = "".join(record["codes"][3:])
            reasons = [r for r in reasons if (r["channel"] or own_code).startswith(own_code)]
            record["left_out"] = list(dict.fromkeys(row["reason"] for row in reasons))
            record["station"] = ".".join(record["codes"][:2])
            record["is_dropped"] = record["station"] in dropped
            record["is_excluded"] = any(row["code"] == BY_DECISION for row in reasons)
        return {
            "result": next(iter(rows.get("source_parameters") or tensors), None),
            "beachball": tensors and drawing.beachball([tensors[0][name] for name in ELEMENTS]),
            "problems": [row["reason"] for row in left_out[None, None]],
            "warnings": [warning for _, warnings in own for warning in warnings],
            "records": drawn[:MOST_RECORDS],
            "n_records": len(drawn),
        }

    def _proposal(self, pending: Row) -> tuple[list[Row], list[str]]:
        if (key := repr(pending)) not in self._proposed:
            warnings: list[str] = []
            self._proposed[key] = list(proposals(self._trial, warnings, [pending])), warnings
        return self._proposed[key]

    def _spectral(self, tables: Tables, rows: dict[str, list[Row]]) -> list[Row]:
        spectra = {_codes(row): (n, row) for n, row in enumerate(rows["spectra"])}
        fits = {_codes(row): row for row in rows.get("fits", ())}
        self._add_traces(rows["spectral_keys"][0], [row for _, row in spectra.values()])
        picks = BestPicks(self._trial, [self.event_id]).of_event(self.event_id)
        drawn = []
        for codes, trace in self._traces.items():
            number, row = spectra.get(codes, (0, {}))
            span, fit = trace["span"], fits.get(codes)
            record: Row = trace | {"codes": codes, "fit": fit, "windows": [], "arrivals": []}
            for wave in "PS":
                pick, due = (
                    picks.find(codes[0], codes[1], wave, codes[2:]),
                    row.get(f"{wave.lower()}_time"),
                )
                if time := due.timestamp() if due else pick and pick.time_us / 1e6:
                    is_picked = bool(pick and abs(pick.time_us / 1e6 - time) < 1e-3)
                    record["arrivals"].append((wave, span.x(time - self._time), is_picked))
            if row:
                for name in ("noise", "window"):
                    ends = [
                        row[f"{name}_{end}"].timestamp() - self._time for end in ("start", "end")
                    ]
                    record["windows"].append((name, *span.x(ends)))
                one = tables["spectra"].slice(number, 1)
                model = FittedSpectrum(one, fit, self._setup).model if fit else None
                record["spectrum"] = drawing.spectrum(row, fit, model)
            drawn.append(record)
        return drawn

    @cached_property
    def _setup(self) -> FitSetup:
        return stored_setup(self._trial, self.run)

    def _add_traces(self, keys: Row, spectra: list[Row]) -> None:
        """Once, so that the axes stay put while picks move. Stations left out are drawn too."""
        if self._traces or keys["read_start"] is None:
            return
        stored = self._trial.read("spectra", self.run, event_ids=[self.event_id]).to_pylist()
        known = {_codes(row): row for row in [*stored, *spectra]}
        whole = keys["read_start"].timestamp(), keys["read_end"].timestamp()
        spans = {codes: self._span(row) for codes, row in known.items()}
        usual = Span(0.0, max((span.end for span in spans.values()), default=whole[1] - self._time))
        instruments = Recordings(self._trial).instruments(*whole, self._time)
        distance = {codes: row["distance_km"] for codes, row in known.items()}
        for each in sorted(instruments, key=lambda i: distance.get(i[:4], np.inf)):
            span = spans.get(each[:4], usual)
            channels = self._channels(each, span) if len(self._traces) < MOST_RECORDS else []
            self._traces[each[:4]] = {"span": span, "channels": channels}
            self._traces[each[:4]]["distance_km"] = distance.get(each[:4])

    def _span(self, row: Row) -> Span:
        first = row["p_time"].timestamp() - self._time
        last = max(row["window_end"], row["s_time"]).timestamp() - self._time
        return Span(first - 0.3 * (last - first), last + 0.2 * (last - first))

    def _channels(self, instrument: Instrument, span: Span) -> list[Row]:
        read, length_s = {}, span.end - span.start
        for channel in sorted(instrument.channels, key=lambda c: (c.code[-1:] != "Z", c.code)):
            middle = self._time + (span.start + span.end) / 2
            try:
                window = self._reader.read(channel, middle, middle + length_s / 50, length_s)
            except Unusable:
                continue
            x = span.x(window.start - self._time + np.arange(len(window.samples)) / window.rate_hz)
            counts = high_pass(window.samples, window.rate_hz, HIGH_PASS_CYCLES / length_s)
            shown = (x >= 0) & (x <= drawing.WIDTH)
            read[channel.code] = x[shown], counts[shown]
        peak = max((np.abs(counts).max(initial=0) for _, counts in read.values()), default=1.0)
        return [{"code": c, "points": drawing.trace_points(*own, peak)} for c, own in read.items()]

    def _tensor(self, rows: dict[str, list[Row]]) -> list[Row]:
        drawn = []
        traces = sorted(rows.get("tensor_traces", ()), key=lambda row: row["epicentral_km"])
        for (codes, _), own in grouped(traces, lambda r: (_codes(r), r["group_name"])).items():
            first = own[0]
            span = Span(
                first["start_s"], first["start_s"] + first["step_s"] * len(first["observed_m"])
            )
            peak = max(np.abs(row["observed_m"]).max() for row in own)
            channels = [
                {
                    "code": f"{row['component']}  {row['variance_reduction']:.2f}"
                    + ", not used" * (not row["used"]),
                    "points": drawing.trace_points(x, np.array(row["observed_m"]), peak),
                    "synthetic": drawing.trace_points(x, np.array(row["synthetic_m"]), peak),
                }
                for row in own
                for x in [np.linspace(0, drawing.WIDTH, len(row["observed_m"]))]
            ]
            place = {"codes": codes, "distance_km": first["epicentral_km"]}
            drawn.append(place | {"span": span, "channels": channels})
        shown = {record["codes"][:2] for record in drawn}
        others = {(r["network"], r["station"]) for r in rows.get("rejections", ()) if r["station"]}
        return drawn + [{"codes": codes, "channels": []} for codes in sorted(others - shown)]


def _codes(row: Row) -> Codes:
    return tuple(row[name] for name in CODES)
