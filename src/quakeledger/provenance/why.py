"""The chain of evidence behind one label's values for one event."""

import json
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import pyarrow as pa

from quakeledger.access.lookup import begin_doubts, events_of, find_event
from quakeledger.catalog.ancestry import sources_of
from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.presentation import phrases
from quakeledger.presentation.phrases import phrase
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.tree import Node, group
from quakeledger.presentation.wording import listed
from quakeledger.provenance.decisions import decisions_on
from quakeledger.runs.kinds import kind_of
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run
from quakeledger.schema.settings import flatten
from quakeledger.schema.tables import TABLES

STATION_TABLES = ("station_magnitudes", "pick_residuals")


def why(snapshot: Snapshot, label: str, event: str | None, station: str | None = None) -> Result:
    run = snapshot.version(label)
    tree = Chain(snapshot, run, find_event(snapshot, run, event), station).tree()
    sections = [Section("", "\n".join(tree.lines()))]
    return Result(
        pa.Table.from_pylist(list(tree.rows())), sections, document=tree.document(), run=run
    )


class Chain:
    def __init__(
        self, snapshot: Snapshot, run: Run, event_id: str, station: str | None = None
    ) -> None:
        self._snapshot = snapshot
        self._run = run
        self._event_id = event_id
        self._station = station
        self._hashes: dict[str, None] = {}

    def tree(self) -> Node:
        # Files come last, since the other branches name them.
        branches = [
            *self._results(),
            *self._doubts(),
            *self._decisions(),
            *self._origins(),
            *self._stations(),
            *self._publication(),
            *self._rejections(),
            *self._restated(),
            self._run_node(),
            *self._files(),
        ]
        facts = {
            "label": self._run.label,
            "revision": self._run.revision,
            "event_id": self._event_id,
        }
        return Node("event", f"{self._run.reference}, event {self._event_id}", facts, branches)

    def _rows(self, table: str) -> list[Row]:
        """This version's rows for the event, less their long series."""
        if not self._snapshot.has(self._run, table):
            return []
        names = [c.name for c in TABLES[table].columns if c.sql_type != "FLOAT[]"]
        rows = self._snapshot.read(table, self._run, columns=names, event_ids=[self._event_id])
        return sorted(
            rows.to_pylist(), key=lambda row: (phrases.stream(row), row.get("wave") or "")
        )

    def _recorded(self, table: str, key: str, values: Iterable[str | None]) -> dict[str, Row]:
        """Rows as the run saw them, even if superseded since."""
        rows = self._snapshot.query(
            f"FROM {table}_history SEMI JOIN wanted USING ({key}) WHERE revision <= ? "
            "ORDER BY revision",
            [self._run.revision],
            wanted=listing(key, values),
        ).to_pylist()
        return {r[key]: r for r in rows if r.get("event_id", self._event_id) == self._event_id}

    def _cite(self, row: Row) -> str:
        if not row.get("sha256"):
            return ""
        self._hashes[row["sha256"]] = None
        return f" ({phrases.file(row['sha256'])}{phrase(row, ', line {line}')})"

    def _results(self) -> list[Node]:
        nodes = []
        for row in self._rows("source_parameters"):
            headline, basis = phrases.parameters(row)
            nodes.append(Node("result", headline, row, [Node("basis", basis)] if basis else []))
        tensors = self._rows("moment_tensors")
        for row in (row for row in tensors if row["preferred"]):
            basis = f"preferred among {len(tensors)} solutions"
            nodes.append(Node("result", phrases.tensor(row), row, [Node("basis", basis)]))
        nodes += kind_of(self._run).evidence(self._snapshot, self._run, self._event_id)
        nodes += [Node("result", phrases.magnitude(row), row) for row in self._rows("magnitudes")]
        if nodes or self._rows("origins"):
            return nodes
        return [Node("result", "No result: see what was left out")]

    def _doubts(self) -> list[Node]:
        rows = begin_doubts(self._snapshot, self._run, self._event_id)()
        nodes = [Node("doubt", phrase(row, "[{subject}: ]{message}"), row) for row in rows]
        return group("doubts", "Doubts", nodes)

    def _decisions(self) -> list[Node]:
        rows = decisions_on(self._snapshot, self._event_id, self._run)
        nodes = [Node("decision", phrases.decision(row), row) for row in rows]
        return group("decisions", "Decisions", nodes)

    def _origins(self) -> list[Node]:
        tables = ("source_parameters", "moment_tensors", "sweep_results", "magnitudes", "origins")
        ids = {row["origin_id"] for table in tables for row in self._rows(table)}
        rows = self._recorded("origins", "origin_id", ids).values()
        return [Node("origin", phrases.origin(row) + self._cite(row), row) for row in rows]

    def _stations(self) -> list[Node]:
        fits = {(phrases.stream(row), row["wave"]): row for row in self._rows("fits")}
        spectra = self._chosen(self._rows("spectra"))
        traces = self._chosen(self._rows("tensor_traces"))
        others = self._chosen([row for table in STATION_TABLES for row in self._rows(table)])
        rows = spectra + traces + others
        if self._station and not rows and not self._chosen(self._rows("rejections")):
            tables = ("spectra", "tensor_traces", *STATION_TABLES)
            known = {row["station"] for table in tables for row in self._rows(table)}
            raise InputError(
                f"This event has no station '{self._station}'. {suggest(self._station, known)}"
            )
        picks = self._recorded("picks", "pick_id", _values(rows, "pick_id"))
        epochs = self._recorded("stations", "epoch_id", _values(rows, "epoch_id"))
        nodes = []
        for row in spectra:
            fit = fits.pop((phrases.stream(row), row["wave"]), None)
            text = phrases.fit(fit) if fit else f"{phrases.stream(row)}, not fitted"
            spectrum = Node("spectrum", phrases.spectrum(row | (fit or {})), row)
            nodes.append(
                Node("fit", text, fit or {}, [spectrum, *self._sources(row, picks, epochs)])
            )
        # Another program's fits come without spectra.
        nodes += [Node("fit", phrases.fit(row), row) for row in self._chosen(list(fits.values()))]
        nodes += [
            Node("measurement", phrases.measurement(row), row, self._sources(row, picks, epochs))
            for row in others
        ]
        return group("stations", "Stations", nodes + self._instruments(traces, picks, epochs))

    def _instruments(
        self, traces: list[Row], picks: dict[str, Row], epochs: dict[str, Row]
    ) -> list[Node]:
        """A tensor's traces, under the record whose components they are."""
        nodes = []
        for text, rows in grouped(traces, phrases.record).items():
            components = [Node("measurement", phrases.component(row), row) for row in rows]
            sources = self._sources(rows[0], picks, epochs)
            nodes.append(Node("instrument", text, children=components + sources))
        return nodes

    def _chosen(self, rows: list[Row]) -> list[Row]:
        wanted = (self._station or "").upper()
        return [row for row in rows if not wanted or wanted in _station_names(row)]

    def _sources(self, row: Row, picks: dict[str, Row], epochs: dict[str, Row]) -> list[Node]:
        nodes = [Node("windows", phrases.windows(row))] if row.get("read_start") else []
        for pick in (picks[name] for name in _values([row], "pick_id") if name in picks):
            text = f"Pick: {pick['phase']} at {phrases.clock(pick['time'])}{self._cite(pick)}"
            nodes.append(Node("pick", text, pick))
        used = [epochs[name] for name in _values([row], "epoch_id") if name in epochs]
        used.sort(key=lambda epoch: (epoch["sha256"] or "", epoch["channel"] or ""))
        for _, members in groupby(used, lambda epoch: (epoch["sha256"], epoch["start_time"])):
            same = list(members)
            channels = ", ".join(epoch["channel"] or "site" for epoch in same)
            since = f" from {same[0]['start_time']:%Y-%m-%d}" if same[0]["start_time"] else ""
            what = "Response" if row.get("read_start") and same[0]["response_id"] else "Position"
            text = f"{what}: {channels}{since}{self._cite(same[0])}"
            nodes.append(Node("response", text, {"epochs": same}))
        if hashes := _values([row], "waveform_sha256"):
            self._hashes |= dict.fromkeys(hashes)
            text = "Waveforms: " + ", ".join(map(phrases.file, hashes))
            nodes.append(Node("waveforms", text, {"sha256s": hashes}))
        return nodes

    def _publication(self) -> list[Node]:
        nodes = [
            Node("study", "Study: " + phrase(study, "{citation}", "doi:{doi}"), study)
            for study in self._snapshot.read("studies", self._run).to_pylist()
            if study["citation"] or study["doi"]
        ]
        cells = sorted(self._rows("cells"), key=lambda c: (c["file"], c["line"], c["position"]))
        for (name, line), members in groupby(cells, lambda cell: (cell["file"], cell["line"])):
            row = list(members)
            self._hashes[row[0]["sha256"]] = None
            printed = [Node("cell", phrases.cell(cell), cell) for cell in row]
            page = f", page {row[0]['page']}" if row[0]["page"] else ""
            nodes.append(Node("row", f"{name}{page}, line {line}", children=printed))
        corrections = [
            Node("correction", phrase(row, "[{header}: ]{change}. {reason}"), row)
            for row in self._rows("corrections")
        ]
        return nodes + group("corrections", "Corrections", corrections)

    def _rejections(self) -> list[Node]:
        nodes = [
            Node("rejection", f"{row['subject']}, {row['code']}: {row['reason']}", row)
            for row in self._chosen(self._rows("rejections"))
        ]
        return group("rejections", "Left out", nodes)

    def _restated(self) -> list[Node]:
        kind = kind_of(self._run)
        trees = [
            Chain(self._snapshot, source, self._event_id, self._station).tree()
            for source in map(self._snapshot.version, kind.source_labels(self._run.settings))
            if kind.traces_sources and self._event_id in events_of(self._snapshot, source)
        ]
        return group("restated", "Restated from", trees)

    def _run_node(self) -> Node:
        run = self._run
        for row in self._snapshot.read("inputs", run).to_pylist():
            if row["role"] in ("method", "model", "spec", "selection"):
                self._hashes[row["sha256"]] = None
        software = ", ".join(f"{name} {version}" for name, version in run.libraries.items())
        seed = "" if run.seed is None else f", seed {run.seed}"
        sources = [source.reference for source in sources_of(self._snapshot, run)]
        made_from = Node("parents", f"Made from: {listed(sources, 8)}", {"versions": sources})
        children = [
            Node("command", f"Command: {run.command}"),
            *([made_from] if sources else []),
            *group("settings", "Settings", _settings(run.settings)),
            Node("software", f"Software: {run.kind} algorithm {run.algorithm}{seed}; {software}"),
        ]
        return Node("run", f"Run {run.run_id}, {run.time}", vars(run), children)

    def _files(self) -> list[Node]:
        names = [column.name for column in TABLES["inputs"].columns]
        records = reversed(self._snapshot.input_records(self._hashes, *names))
        newest = {r["sha256"]: r for r in (dict(zip(names, r, strict=True)) for r in records)}
        nodes = [
            Node("file", f"{sha256[: phrases.SHORT_HASH]} {row['role']}: {row['path']}", {**row})
            for sha256, row in sorted(newest.items(), key=lambda item: item[1]["path"])
        ]
        return group("files", "Files, by the start of their SHA-256", nodes)


def _station_names(row: Row) -> tuple[str, str]:
    return f"{row['station']}".upper(), f"{row['network']}.{row['station']}".upper()


def _values(rows: list[Row], name: str) -> list[str]:
    """The values of a column, which a table may hold singly or as a list."""
    lists = ([row[name]] if row.get(name) else row.get(f"{name}s") or [] for row in rows)
    return list(dict.fromkeys(value for values in lists for value in values))


def _settings(settings: dict[str, Any]) -> list[Node]:
    """A line for each section. Unset keys and long lists are in the JSON form only."""
    sections: dict[str, list[str]] = {}
    for key, value in flatten(settings).items():
        section, _, name = key.rpartition(".")
        text = value if isinstance(value, str) else json.dumps(value)
        if value not in (None, []) and len(text) <= 200:
            sections.setdefault(section, []).append(f"{name}={text}")
    return [
        Node("setting", (f"{section}: " if section else "") + ", ".join(pairs))
        for section, pairs in sections.items()
    ]
