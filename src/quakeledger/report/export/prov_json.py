"""A version's ancestry as W3C PROV-JSON."""

import json
from datetime import datetime
from typing import Any, BinaryIO

from quakeledger.catalog.ancestry import sources_of, with_ancestors
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.report.export.scope import Scope
from quakeledger.schema.errors import import_extra
from quakeledger.schema.run import Run, digest


def write_prov(scope: Scope, file: BinaryIO) -> int:
    """Runs are activities; files and each run's results are entities; the software is the agent."""
    model = import_extra("prov.model", "prov", "PROV-JSON")
    document = model.ProvDocument()
    document.add_namespace("ql", "urn:quakeledger:")
    document.add_namespace("sha256", "urn:hash::sha256:")
    for ancestor in with_ancestors(scope.snapshot, [scope.version]):
        _add_run(document, model, scope.snapshot, ancestor)
    file.write(document.unified().serialize(format="json", indent=1).encode() + b"\n")
    return 1


def _add_run(document: Any, model: Any, snapshot: Snapshot, run: Run) -> None:
    facts = {
        "ql:kind": run.kind,
        "ql:revision": run.revision,
        "ql:command": run.command,
        "ql:settings": json.dumps(run.settings),
        "ql:algorithm": run.algorithm,
        "ql:seed": run.seed,
    }
    activity = document.activity(
        f"ql:run/{run.run_id}", None, datetime.fromisoformat(run.time), facts
    )
    software = {f"ql:{name}": version for name, version in run.libraries.items()}
    agent = document.agent(
        f"ql:software/{digest(run.libraries)[:16]}",
        {"prov:type": model.PROV["SoftwareAgent"], **software},
    )
    document.wasAssociatedWith(activity, agent)
    results = document.entity(
        f"ql:results/{run.run_id}", {"prov:label": run.reference, "ql:summary": run.summary}
    )
    document.wasGeneratedBy(results, activity)
    for table, record in run.files.items():
        facts = {"ql:table": table, "ql:rows": record["rows"]}
        document.hadMember(results, document.entity(f"sha256:{record['sha256']}", facts))
    for source in sources_of(snapshot, run):
        document.used(activity, f"ql:results/{source.run_id}")
        document.wasDerivedFrom(results, f"ql:results/{source.run_id}")
    for row in snapshot.read("inputs", run).to_pylist():
        file = document.entity(f"sha256:{row['sha256']}", {"prov:location": row["path"]})
        document.used(activity, file, other_attributes={"prov:role": row["role"]})
