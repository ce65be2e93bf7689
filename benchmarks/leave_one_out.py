"""Times the Byron inversion with and without a full leave-one-out, Green's functions cached.

python benchmarks/leave_one_out.py [FOLDER OF FIELD DATA]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from quakeledger import Catalog
from quakeledger.catalog.store import Store
from quakeledger.ingest.methods import load_method
from quakeledger.runs.tensor.models import load_models
from quakeledger.runs.tensor.run import evaluate
from quakeledger.schema.execution import Execution
from quakeledger.schema.tensor_method import TensorMethod

ROUNDS = 7
TARGET_RATIO = 2.0


def best_seconds(store: Store, byron: Path, changes: dict[str, object]) -> float:
    """CPU time from counts to rows, in the best round. The first one fills the cache."""
    method = load_method(TensorMethod, byron / "method.toml", changes).settings
    snapshot, models = store.snapshot(), load_models([byron / "gil7.model96"])
    event_ids = snapshot.read("events")["event_id"].to_pylist()
    rounds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        evaluate(snapshot, method, models, event_ids, Execution(jobs=1))
        rounds.append(time.process_time() - start)
    return min(rounds)


def main() -> int:
    usual = os.environ.get("QUAKELEDGER_FIELD_DATA", "../shared/field-data")
    byron = Path(sys.argv[1] if sys.argv[1:] else usual) / "byron-2019"
    if not byron.is_dir():
        sys.exit(f"{byron} is absent. Give the folder of field data.")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        Catalog(folder).ingest(byron / "raw")
        for constraint in ("full", "deviatoric", "double-couple"):
            # Without screening, the single inversion is as cheap as it can be.
            changes = {"constraint": constraint, "selection.screen": False}
            one, tested = (
                best_seconds(Store(folder), byron, changes | {"robustness.leave_one_out": wanted})
                for wanted in (False, True)
            )
            ratios.append(tested / one)
            print(
                f"{constraint}: one inversion {one:.3f} s; with each of 24 traces and 8 stations "
                f"left out {tested:.3f} s; {ratios[-1]:.2f} times"
            )
    return int(max(ratios) > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
