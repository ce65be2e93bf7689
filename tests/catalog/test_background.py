import os
import subprocess
import sys
import time

import pyarrow as pa
import pytest

from quakeledger.catalog.background import begin
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store

ZONE = """
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
hour = "SELECT hour(TIMESTAMPTZ '2020-01-01 03:00:00+00')"
print(Snapshot(Store("unused"), []).begin_query(hour)()[0][0])
"""


def test_queries_under_way_keep_their_own_tables(tmp_path):
    snapshot = Snapshot(Store(tmp_path), [])
    sql = "SELECT sum(x) + ? + (SELECT count(*) FROM picks) FROM given"
    coming = [snapshot.begin_query(sql, [n], given=pa.table({"x": [n] * 10})) for n in range(8)]
    assert snapshot.query(sql, [0], given=pa.table({"x": [5]}))[0].to_pylist() == [5]
    assert [rows()[0][0].as_py() for rows in coming] == [11 * n for n in range(8)]


def test_a_query_in_the_background_is_in_utc_too():
    elsewhere = os.environ | {"TZ": "Asia/Tokyo"}
    assert subprocess.check_output([sys.executable, "-c", ZONE], env=elsewhere).strip() == b"3"


def test_a_failure_reaches_whoever_waits():
    with pytest.raises(ZeroDivisionError):
        begin(lambda: 1 / 0)()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_fork_waits_for_work_under_way():
    done = []
    begin(lambda: (time.sleep(0.2), done.append(True)))
    if not (child := os.fork()):
        os._exit(0 if done else 1)
    assert os.waitpid(child, 0)[1] == 0
