import threading
from http.server import HTTPServer
from types import SimpleNamespace

import obspy
import pytest
from fdsn_server import Service

from quakeledger.ingest import fdsn
from quakeledger.simulation import write_sequence


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    raw = write_sequence(tmp_path_factory.mktemp("centre"), events=3, stations=3).raw
    return SimpleNamespace(
        events=obspy.read_events(str(raw / "events" / "*.xml")),
        inventory=obspy.read_inventory(str(raw / "stations.xml")),
        stream=obspy.read(str(raw / "waveforms" / "*.mseed")),
    )


@pytest.fixture
def server(archive, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = HTTPServer(("127.0.0.1", 0), Service)
    vars(server).update(archive=archive, asked=[], waits=[], max_events=99, max_lines=99)
    server.trouble = lambda service, query: None
    server.url = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(fdsn, "time", SimpleNamespace(sleep=server.waits.append, time=lambda: 0))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()
