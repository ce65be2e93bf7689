"""Commits of made-up rows, and the child processes in which the fault tests disturb them."""

import json
import os
import random
import resource
import shutil
import signal
import sys
from pathlib import Path

import numpy as np

from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.schema.errors import StoreError
from quakeledger.schema.run import Input, Plan

ROWS = 2000
WRITING_MODULES = ("draft.py", "files.py", "store.py")


def commit(path, label, meanwhile=lambda: None):
    source = Input.of_content("table", "made-up.csv", label.encode() * 500)
    events = [f"made-up-{n}" for n in range(ROWS)]
    with Draft(Store(path), Plan("test", label, {}, 1, 0, [source])) as draft:
        draft.write("source_parameters", {"event_id": events, "mw": np.linspace(1, 5, ROWS)})
        meanwhile()
        draft.write("fits", {"event_id": events})
        return draft.commit("made-up rows")


def whole_labels(catalog):
    """The labels in the log, having checked that each table holds all their rows and no others."""
    counts = catalog.sql(
        """
        select label, count(*) as n from (
            select label from source_parameters union all select label from fits
            union all select label from inputs union all select label from runs
        ) group by label order by label
        """
    )
    assert set(counts["n"].to_pylist()) == {2 * ROWS + 2}
    return counts["label"].to_pylist()


def _traced_commit(path, on_line):
    def trace(frame, event, _):
        if not frame.f_code.co_filename.endswith(WRITING_MODULES):
            return None
        if event == "line":
            on_line()
        return trace

    sys.settrace(trace)
    commit(path, "second")
    sys.settrace(None)


def kill(folder, count):
    """Kill a commit at seeded lines of the store's code, each in its own copy of a catalogue."""
    template, rehearsal = Path(folder) / "template", Path(folder) / "rehearsal"
    commit(template, "first")
    shutil.copytree(template, rehearsal)
    lines = []
    _traced_commit(rehearsal, lambda: lines.append(None))
    folders = []
    for point in random.Random(7).sample(range(len(lines)), int(count)):
        folders.append(str(shutil.copytree(template, Path(folder) / f"killed-at-{point}")))
        if (child := os.fork()) == 0:
            left = iter(range(point))

            def count_down(left=left):
                if next(left, None) is None:
                    os.kill(os.getpid(), signal.SIGKILL)

            _traced_commit(folders[-1], count_down)
            os._exit(0)
        assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
    return folders


def limit(path):
    """The system itself refuses the writes, as on a full disk, at several sizes."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    messages = []
    for size in (0, 100, 4000, 12000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        try:
            commit(path, "second")
        except StoreError as error:
            messages.append(str(error))
    return messages


def write(path, name, count):
    return [commit(path, f"{name}{n}").run.revision for n in range(int(count))]


if __name__ == "__main__":
    scenario = {"kill": kill, "limit": limit, "write": write}[sys.argv[1]]
    print(json.dumps(scenario(*sys.argv[2:])))
