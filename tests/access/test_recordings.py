from recording_files import T0, trace, write_miniseed

from quakeledger.access.recordings import Recordings
from quakeledger.catalog.store import Store


def test_an_index_of_one_span_agrees_with_the_whole(catalog, tmp_path):
    for start in (0, 100, 200):
        write_miniseed(tmp_path / f"raw/{start}", trace(start=start))
    catalog.ingest(tmp_path / "raw")
    snapshot, span = Store(catalog.path).snapshot(), (T0 + 129.995, T0 + 201)
    part, whole = Recordings(snapshot, between=span), Recordings(snapshot)
    assert len(whole.instruments(*span)[0].sha256s) == 2
    assert part.instruments(*span) == whole.instruments(*span)
    assert whole.instruments(T0, T0 + 30) and not part.instruments(T0, T0 + 30)
    empty = Recordings(snapshot, between=(0, 1))
    assert not empty and not empty.instruments(0, 1)
