"""The catalogue as of one revision, and queries on it."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from operator import itemgetter
from pathlib import Path
from threading import Timer
from typing import Any

import duckdb
import pyarrow as pa

from quakeledger.catalog import connections
from quakeledger.catalog.background import begin
from quakeledger.catalog.checksums import QUICK_BYTES_PER_TABLE, Checksums
from quakeledger.catalog.folder import Folder
from quakeledger.catalog.guard import check_read_only
from quakeledger.catalog.packs import Packs
from quakeledger.catalog.standing import Standing
from quakeledger.catalog.views import BORROWED, Part, read_parquet, sql_text, table_sql
from quakeledger.schema.columns import Table
from quakeledger.schema.errors import InputError, StoreError, suggest
from quakeledger.schema.run import Input, Plan, Run, digest
from quakeledger.schema.tables import RELATIONS, TABLES
from quakeledger.schema.tables.decisions import REPEATED_BY, REPEATS
from quakeledger.schema.tables.ledger import RUNS

Parameters = Sequence[Any] | Mapping[str, Any]

HISTORY_SUFFIX = "_history"
_VIEW_NAMES = {*RELATIONS, *(table + HISTORY_SUFFIX for table in TABLES)}
_LISTS_VIEWS = re.compile(r"^\W*(show|describe\W*$)|information_schema|duckdb_|sqlite_master")


def listing(column: str, values: Iterable[str | None]) -> pa.Table:
    """Names as a table, for a query to join."""
    return pa.table({column: pa.array(list(values), pa.string())})


def _fetch_from(
    connection: duckdb.DuckDBPyConnection,
    sql: str,
    parameters: Parameters,
    arrow: dict[str, pa.Table],
) -> pa.Table:
    try:
        for name, table in arrow.items():
            connection.register(name, table)
        values = dict(parameters) if isinstance(parameters, Mapping) else list(parameters)
        return connection.sql(sql, params=values or None).to_arrow_table()
    finally:
        for name in arrow:
            connection.unregister(name)


class Snapshot:
    def __init__(self, store: Folder, log: list[Run], omitted: Collection[int] = ()) -> None:
        """`omitted` are the revisions whose tables a bundle leaves out.

        `log` holds the runs as committed, and `runs` the same under their present labels.
        """
        self.store, self.log, self.standing = store, log, Standing(log)
        self.runs = runs = self.standing.runs
        self.revision = len(runs)
        self.held = [run for run in runs if run.revision not in omitted]
        self.in_force = [r for r in self.held if r.revision not in self.standing.retracted_by]
        self._shown = [run for run in self.in_force if run.revision not in self.standing.hidden]
        self.labels = {run.label: run for run in self._shown if run.label is not None}
        self._current = {run.revision for run in self._shown if run.label is None}
        self._current |= {run.revision for run in self.labels.values()}
        self._packs = Packs(store, runs)
        self._checksums = Checksums(store.log_folder)
        self._defined: set[str] = set()
        self._give_back: Callable[[], object] | None = None
        self.omitted, self._may_read_files = omitted, True

    @classmethod
    def of(cls, store: Folder, at: int | None = None, *, missing_ok: bool = False) -> "Snapshot":
        """The catalogue as of revision `at`, else as of now. Later commits do not change it."""
        if missing_ok and not store.exists():
            return cls(store, [])
        omitted = set(store.description().get("omitted", ()))
        return cls(store, store.runs(at), omitted)

    def at(self, revision: int) -> "Snapshot":
        return Snapshot.of(self.store, revision)

    def latest(self) -> "Snapshot":
        """Itself if nothing was committed since, which spares a connection and its views."""
        now = Snapshot.of(self.store)
        same = type(self) is Snapshot and (now.log, now.omitted) == (self.log, self.omitted)
        return self if same and self._may_read_files else now

    @cached_property
    def confined(self) -> "Snapshot":
        """For SQL that someone else may have written: it can open no file but the tables."""
        twin = Snapshot(self.store, self.log, self.omitted)
        twin._may_read_files = False
        return twin

    def quick(self) -> "Snapshot":
        """This snapshot, from now on leaving the hashes of large files to `verify`."""
        self._checksums.bytes_per_table = QUICK_BYTES_PER_TABLE
        return self

    def version(self, reference: str | Run) -> Run:
        """The run that `label` or `label@REV` names: the label as it stood at that revision.

        A run with no label goes by its kind, as in ingest@3.
        """
        if isinstance(reference, Run):
            return reference
        match = re.fullmatch(r"(.+)@(\d{1,9})", reference)
        if match is None and reference in self.labels:
            return self.labels[reference]
        label, revision = (match[1], int(match[2])) if match else (reference, self.revision)
        former = self.standing.former_labels
        named = [r for r in self.held if r.label == label or label in former.get(r.revision, ())]
        if not named:
            return self._unlabelled(reference, label)
        if match is None:
            return self._renamed(label, named[-1])
        retracted = self.standing.retracted_by.keys() - {revision}
        earlier = [r for r in named if r.revision <= revision and r.revision not in retracted]
        if not earlier or revision > self.revision:
            known = ", ".join(run.reference for run in named)
            raise InputError(f"There is no version '{reference}'. Choose from: {known}.")
        return earlier[-1]

    def _renamed(self, label: str, last: Run) -> Run:
        """A label's old name still finds it."""
        if last.label in self.labels:
            return self.labels[last.label]
        how = "retracted" if last.revision in self.standing.retracted_by else "hidden"
        raise InputError(
            f"'{label}' has been {how}; see `quakeledger log`. Its last version can still be "
            f"named as {last.reference}."
        )

    def _unlabelled(self, reference: str, label: str) -> Run:
        runs = {run.reference: run for run in self.held if run.label is None}
        if reference in runs:
            return runs[reference]
        results = {"source_parameters", "moment_tensors"}
        names = [*self.labels, *(name for name, run in runs.items() if results & run.files.keys())]
        raise InputError(f"There is no label '{label}'. {suggest(label, names)}")

    def find(self, reference: str) -> Run:
        """Like `version`, and also any run by its revision (7 or audit@7) or its run_id."""
        if reference.rpartition("@")[0] in self.labels or reference in self.labels:
            return self.version(reference)
        for run in self.held:
            if reference in (str(run.revision), f"@{run.revision}", run.reference, run.run_id):
                return run
        if reference.isdecimal():
            raise InputError(f"There is no revision {reference}. See `quakeledger log`.")
        return self.version(reference)

    def versions(self, label: str) -> list[Run]:
        return [run for run in self._shown if run.label == label]

    def run(self, run_id: str) -> Run:
        return self._runs_by_id[run_id]

    @cached_property
    def _runs_by_id(self) -> dict[str, Run]:
        return {run.run_id: run for run in self.runs}

    def is_current(self, run: Run) -> bool:
        return run.revision in self._current

    def differing_runs(self, other: "Snapshot") -> list[Run]:
        """Those that are current in only one of the two."""
        runs = max(self.runs, other.runs, key=len)
        return [runs[revision - 1] for revision in sorted(self._current ^ other._current)]

    def repeat_of(self, plan: Plan) -> Run | None:
        """The current run that already holds this plan's result."""
        fingerprint = plan.fingerprint
        same = (
            run for run in self.runs if (run.fingerprint, run.label) == (fingerprint, plan.label)
        )
        return next((r for r in same if self.is_current(r) and r.run_id != plan.supersedes), None)

    def run_id_for(self, plan: Plan) -> str:
        """The fingerprint, hashed again if a label returns to the settings of an old version."""
        run_id = plan.fingerprint[:16]
        while run_id in self._runs_by_id:
            run_id = digest(run_id)[:16]
        return run_id

    def has(self, version: str | Run, table: str) -> bool:
        """Whether a version wrote or borrowed rows of a table."""
        return bool(self.parts(table, [self.version(version)]))

    def is_empty(self, table: str) -> bool:
        """True only if no run has rows of a table, which spares planning a query."""
        return not any(table in run.files for run in self.held)

    def parts(self, table: str, runs: Sequence[Run]) -> list[Part]:
        """The files that hold these runs' rows of a table, their own and borrowed ones."""
        parts = []
        for run in runs:
            if table in run.files.get(BORROWED, {}).get("tables", ()):
                self._checksums.check(BORROWED, [run])
                listing = self.store.table_path(run, BORROWED)
                with self._sql_errors():
                    lenders = self._connection.sql(
                        f"SELECT DISTINCT revision, event_id IS NULL "
                        f"FROM {read_parquet([listing])} WHERE table_name = '{table}' ORDER BY 1"
                    ).fetchall()
                parts += [
                    self._part(
                        self.runs[revision - 1], table, run.label, None if whole else listing
                    )
                    for revision, whole in lenders
                ]
            if table in run.files:
                parts.append(self._own_part(run, table))
        return parts

    def _part(self, run: Run, table: str, *borrowed: Any) -> Part:
        return Part(run.revision, run.files[table]["layout"], *borrowed)

    def _own_part(self, run: Run, table: str) -> Part:
        is_renamed = run.revision in self.standing.former_labels
        return self._part(run, table, run.label if is_renamed else None)

    def current_parts(self, table: str) -> list[Part]:
        current = [run for run in self.runs if self.is_current(run)]
        return self.parts(table, current) + self._repeated_parts(table)

    def _repeated_parts(self, table: str) -> list[Part]:
        """An ingest stores no row twice, so it keeps in force those that it would have stored."""
        if not self.standing.retracted_by or table not in REPEATED_BY:
            return []
        repeating = [run for run in self.in_force if REPEATS.name in run.files]
        self._checksums.check(REPEATS.name, repeating)
        parts = []
        for run in self.held:
            if run.revision in self.standing.retracted_by and table in run.files and not run.label:
                later = [other for other in repeating if other.revision > run.revision]
                if paths := tuple(self.store.table_path(other, REPEATS.name) for other in later):
                    parts.append(replace(self._part(run, table), repeated_in=paths))
        return parts

    def _table_sql(self, table: Table, parts: list[Part]) -> str:
        parts = self._packs.substitute(table, parts)
        self._checksums.check(table.name, (self.runs[p.revision - 1] for p in parts if not p.pack))
        moved = self.standing.moved.get(table.name, {})
        return table_sql(table, parts, self.store.log_folder, moved)

    def relation(self, table: str, version: str | Run) -> str:
        """One version's rows of a table, as a subquery for the FROM clause of `query`."""
        return f"({self._table_sql(TABLES[table], self.parts(table, [self.version(version)]))})"

    def history(self, table: str, *, retracted: bool = True) -> str:
        """Every row ever written to a table, superseded ones too, as a subquery."""
        runs = self.held if retracted else self.in_force
        parts = [self._own_part(run, table) for run in runs if table in run.files]
        parts += [] if retracted else self._repeated_parts(table)
        return f"({self._table_sql(replace(TABLES[table], qualify=''), parts)})"

    def read(
        self,
        table: str,
        version: str | Run | None = None,
        *,
        columns: Sequence[str] | None = None,
        event_ids: Collection[str] | None = None,
    ) -> pa.Table:
        """A view, or one version's rows of a table. Rows come in no promised order."""
        source = table if version is None else self.relation(table, version)
        names = ", ".join(f'"{name}"' for name in columns) if columns else "*"
        if event_ids is None:
            return self.query(f"SELECT {names} FROM {source}")
        sql = f"SELECT {names} FROM {source} SEMI JOIN wanted USING (event_id)"
        return self.query(sql, wanted=listing("event_id", event_ids))

    def inputs_of(self, run: Run) -> list[Input]:
        names = ["role", "path", "sha256", "size_bytes", "format"]
        return [Input(**row) for row in self.read("inputs", run, columns=names).to_pylist()]

    def input_records(self, hashes: Collection[str], *columns: str) -> list[tuple[Any, ...]]:
        """These columns of all that was ever recorded of some files, newest first, then by path."""
        found = self.query(
            f"SELECT -revision, path, {', '.join(columns)} FROM inputs_history "
            "SEMI JOIN wanted USING (sha256)",
            wanted=listing("sha256", hashes),
        )
        rows = zip(*(column.to_pylist() for column in found.columns), strict=True)
        return [row[2:] for row in sorted(rows, key=itemgetter(0, 1))]

    def locations(self, hashes: Collection[str]) -> dict[str, list[str]]:
        """Where each input may be now: the store's copy, then every recorded path, newest first.

        A path may have been emptied or reused since. Whoever reads it must check the hash.
        """
        found: dict[str, dict[str, None]] = defaultdict(dict)
        bundled_up_to, root = self.store.bundled_revision(), str(self.store.path)
        columns = ("sha256", "stored", "revision", "path", "relative_path")
        for sha256, stored, revision, path, relative in self.latest().input_records(
            hashes, *columns
        ):
            if stored:
                found[sha256] = {str(self.store.object_path(sha256)): None} | found[sha256]
            elif revision <= bundled_up_to:
                # A bundle must behave on its author's machine as it will on a reader's.
                found[sha256][f"{root}/{Path(path).name}"] = None
            elif relative:
                found[sha256] |= {path: None, os.path.join(root, relative): None}  # noqa: PTH118
        return {sha256: list(places) for sha256, places in found.items()}

    def select_events(self, where: str | None = None) -> pa.Table:
        """Rows of `events` that meet a user's condition, in order of time."""
        if where is None:
            return self._all_events
        return self.user_query(f"FROM events WHERE (\n{where}\n) ORDER BY time, event_id")

    @cached_property
    def _all_events(self) -> pa.Table:
        return self.query("FROM events ORDER BY time, event_id")

    def user_query(self, sql: str, parameters: Parameters = (), /, **arrow: pa.Table) -> pa.Table:
        """Run SQL that a user typed. It can only read."""
        with self._sql_errors(typed=True):
            check_read_only(self._connection, sql)
            return self._fetch(sql, parameters, arrow)

    def preview_query(self, sql: str, most_rows: int, seconds: float) -> pa.Table:
        """The first rows of a user's query, which is stopped if it takes too long."""
        watchdog = Timer(seconds, self._connection.interrupt)
        watchdog.start()
        try:
            with self._sql_errors(typed=True):
                check_read_only(self._connection, sql)
                self._define_views(sql)
                reader = self._connection.sql(sql).to_arrow_reader(most_rows)
                return pa.Table.from_batches(islice(reader, 1), reader.schema)
        finally:
            watchdog.cancel()

    def query(self, sql: str, parameters: Sequence[Any] = (), **arrow: pa.Table) -> pa.Table:
        """Run our own SQL. Values go in as `?` parameters, and tables by keyword."""
        with self._sql_errors():
            return self._fetch(sql, parameters, arrow)

    def begin_query(
        self, sql: str, parameters: Sequence[Any] = (), **arrow: pa.Table
    ) -> Callable[[], pa.Table]:
        """`query` on another core. Gives a function that waits for the rows."""
        with self._sql_errors():
            self._define_views(sql)

        def fetch(cursor: duckdb.DuckDBPyConnection) -> pa.Table:
            with self._sql_errors(), cursor:
                return _fetch_from(cursor, sql, parameters, arrow)

        return begin(partial(fetch, self._connection.cursor()))

    def _fetch(self, sql: str, parameters: Parameters, arrow: dict[str, pa.Table]) -> pa.Table:
        self._define_views(sql)
        return _fetch_from(self._connection, sql, parameters, arrow)

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        if self._may_read_files:
            connection, self._give_back = connections.lend(self, self._defined)
            return connection
        return connections.connect([str(self.store.log_folder), str(self._packs.folder)])

    def release(self) -> None:
        """Lets the next snapshot have this one's connection. Another query would start anew."""
        if self._give_back:
            self._give_back()
            del self._connection
            self._give_back, self._defined = None, set()

    def _define_views(self, sql: str) -> None:
        """Define only the views that a query names, since each costs reading a file."""
        lowered = sql.lower()
        words = set(re.findall(r"\w+", re.sub(r"read_parquet\(\[.*?'\], hive_", "", lowered)))
        names = set(RELATIONS) if _LISTS_VIEWS.search(lowered) else words & _VIEW_NAMES
        for name in names:
            if name not in self._defined:
                self._define(name)
                self._defined.add(name)

    def _define(self, name: str) -> None:
        self._connection.execute(f'CREATE VIEW "{name}" AS {self._definition(name)}')

    def _definition(self, name: str) -> str:
        relation = RELATIONS.get(name)
        if relation is None:
            return self.history(name.removesuffix(HISTORY_SUFFIX))
        if isinstance(relation, Table):
            return self._table_sql(relation, self.current_parts(name))
        if relation is RUNS:
            return self._runs_sql()
        self._define_views(relation.sql)
        return relation.sql

    def _runs_sql(self) -> str:
        rows = [
            vars(run)
            | {"current": self.is_current(run), "files": None}
            | {"retracted_by": self.standing.retracted_by.get(run.revision)}
            | {name: run.settings.get(name) for name in ("reason", "author")}
            for run in self.runs
        ]
        shape = json.dumps([{column.name: column.sql_type for column in RUNS.columns}])
        return f"SELECT unnest(from_json({sql_text(json.dumps(rows))}, '{shape}'), max_depth := 2)"

    @contextmanager
    def _sql_errors(self, typed: bool = False) -> Iterator[None]:
        try:
            yield
        except duckdb.PermissionException:
            raise InputError(
                "SQL in a spec, a run's record or `review` sees only the catalogue, and this "
                "reads another file."
            ) from None
        except duckdb.Error as error:
            message = str(error).split("\n\nLINE ")[0].strip()
            if str(self.store.log_folder) in message or "TProtocol" in message:
                raise StoreError(
                    f"A file of the catalogue cannot be read ({message}). "
                    "`quakeledger verify` names what is damaged."
                ) from None
            if not typed:
                raise
            if unknown := re.search(r"Table with name (\S+) does not exist", message):
                name = unknown[1].strip('"')
                message = f"there is no view '{name}'. {suggest(name, RELATIONS)}"
            raise InputError(
                f"SQL: {message}\n`quakeledger schema` lists the views and their columns."
            ) from None
