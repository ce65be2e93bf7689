"""Catalogues written by earlier releases open whole. They hold simulated and made-up data.

Never write a frozen catalogue again: add a folder for each new format version.
"""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from quakeledger import Catalog
from quakeledger.catalog.store import FORMAT_VERSION


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def catalog(request, tmp_path):
    frozen = Path(__file__).parent / "frozen" / f"format-{request.param}"
    return Catalog(shutil.copytree(frozen, tmp_path / "quakes"))


def test_every_stored_value_is_in_the_views(catalog):
    assert catalog.verify().ok
    files = [path for path in catalog.path.glob("log/*/*.parquet") if path.stem != "borrowed"]
    assert len(files) > 30
    for path in files:
        stored = pq.ParquetFile(path).read()
        shown = catalog.sql(f"from {path.stem}_history where revision = {int(path.parent.name)}")
        if (catalog.path / "quakeledger.json").read_text() != '{"format": 1}':  # decisions rename
            stored = stored.drop_columns([*{"label", "event_id"} & {*stored.column_names}])
        assert shown.select(stored.column_names).to_pylist() == stored.to_pylist(), path


def test_versions_and_borrowed_rows_are_as_they_were(catalog):
    drops = "select stress_drop_mpa from source_parameters order by label, 1"
    assert catalog.sql(drops)[0].to_pylist() == [21.599785626729414, 1.11, 2.55]
    assert catalog.sql(drops, at=2)[0].to_pylist() == [3.8732747811398225]
    assert catalog.sql("select label, revision from spectra").to_pylist() == 4 * [
        {"label": "brune", "revision": 2}
    ]
    assert "the radii give MPa" in repr(catalog.why("made-up", "made-up-1"))


def test_work_goes_on_in_it(catalog):
    catalog.spectral("brune-s", "new")
    assert len(catalog.diff("brune", "new", explain=True)) > 0
    assert catalog.replay("made-up").ok
    assert catalog.verify().ok


def test_the_decisions_of_format_2_are_in_force():
    catalog = Catalog(Path(__file__).parent / "frozen" / "format-2")
    runs = catalog.sql(
        'select label, retracted_by, "current" from runs order by revision'
    ).to_pydict()
    assert [by for by in runs["retracted_by"] if by] == [14, 13] and runs["label"][3] == "relocated"
    assert len(catalog.table("events")) == 2 and len(catalog.table("decisions")) == 4
    assert catalog.why("made-up", "made-up-2").document["facts"]["event_id"] != "made-up-2"


def test_a_catalogue_of_any_format_takes_decisions(catalog):
    catalog.exclude("S03", reason="a test")
    catalog.spectral("brune-s", "new")
    assert "S03" not in catalog.table("fits", "new")["station"].to_pylist()
    assert catalog.replay("new").ok
