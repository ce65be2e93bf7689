import itertools
import shutil
import subprocess
import sys

import numpy as np
import pytest
from recording_files import (
    OBSPY,
    T0,
    channel,
    column,
    counts,
    instruments,
    trace,
    window,
    write_miniseed,
    write_sac,
    write_stations,
)

from quakeledger import Catalog
from quakeledger.compute.response import displacement_response
from quakeledger.ingest import formats, gathering
from quakeledger.runs.ingest import parsing
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Unusable
from quakeledger.simulation import write_sequence

VIEWS = ("events", "picks", "stations", "responses", "waveforms")


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    return write_sequence(tmp_path_factory.mktemp("simulated"), events=3, stations=4, seed=1).raw


def contents(catalog):
    return {
        view: catalog.sql(f"select * not similar to 'run_id|revision' from {view} order by all")
        for view in VIEWS
    }


def test_any_order_and_overlap_gives_the_same_catalogue(catalog, raw, tmp_path):
    catalog.ingest(raw)
    expected = contents(catalog)
    assert [len(expected[view]) for view in ("events", "stations", "waveforms")] == [3, 12, 36]
    parts = [raw / "waveforms", raw / "events", raw / "stations.xml"]
    for number, order in enumerate(list(itertools.permutations(parts))[::3]):
        other = Catalog(tmp_path / str(number))
        other.ingest(next((raw / "waveforms").iterdir()))
        for part in order:
            other.ingest(part)
        assert contents(other) == expected


def test_the_same_files_add_nothing_wherever_they_are(catalog, raw, tmp_path):
    catalog.ingest(raw)
    again = catalog.ingest(raw, shutil.copytree(raw, tmp_path / "copy"))
    assert set(again["status"].to_pylist()) == {"known"}
    assert "Nothing new" in again.notes[0]
    assert len(catalog.log()) == 1


def test_only_new_files_are_opened(catalog, tmp_path, monkeypatch):
    monkeypatch.setattr(gathering, "SETTLED_S", -1)
    for number in range(3):
        write_miniseed(tmp_path / f"raw/{number}", trace(start=100 * number))
    catalog.ingest(tmp_path / "raw")
    changed = write_miniseed(tmp_path / "raw/1", trace(counts(500), start=900))
    added = write_miniseed(tmp_path / "raw/3", trace(start=300))
    opened, parsed = [], []
    glance, read = parsing.glance, formats.read
    monkeypatch.setattr(parsing, "glance", lambda f: opened.append(f.local) or glance(f))
    monkeypatch.setattr(formats, "read", lambda f, s: parsed.append(s.path) or read(f, s))
    catalog.ingest(tmp_path / "raw")
    assert opened == [str(changed), str(added)]
    shutil.rmtree(catalog.path / "cache")
    catalog.ingest(tmp_path / "raw")
    assert parsed == [str(changed), str(added)]


def test_workers_give_the_same_run(catalog, raw, tmp_path, monkeypatch):
    monkeypatch.setattr(parsing, "BATCH_FILES", 2)
    one, two = catalog.ingest(raw, jobs=1).run, Catalog(tmp_path / "two").ingest(raw, jobs=2).run
    assert one.run_id == two.run_id
    assert contents(catalog) == contents(Catalog(tmp_path / "two"))


def test_moved_files_are_relinked(catalog, tmp_path):
    catalog.ingest(write_miniseed(tmp_path / "old/a"))
    (tmp_path / "old").rename(tmp_path / "new")
    assert catalog.ingest(tmp_path / "new").run.summary == "1 file relinked"
    assert np.array_equal(window(catalog, 0, 30).samples, counts())
    assert column(catalog, "select revision from waveforms") == [1]


@pytest.mark.parametrize("at_first", [True, False])
def test_copy_frees_the_catalogue_from_the_file(catalog, tmp_path, at_first):
    path = write_miniseed(tmp_path / "a")
    catalog.ingest(path, copy=at_first)
    assert (catalog.path / "objects").exists() == at_first
    catalog.ingest(path, copy=True)
    path.unlink()
    assert np.array_equal(window(catalog, 0, 30).samples, counts())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "is empty"),
        (bytes(range(256)) * 9, "known format"),
        (b"<FDSNStationXML><Network", "not well-formed"),
        (b"event,mw,fc_hz\n1,2.5,4.0\n2,2.9,3.1\n3,3.0,2.2\n", "--as LABEL"),
    ],
)
def test_a_named_file_that_cannot_be_read_stores_nothing(cli, catalog, tmp_path, content, cause):
    bad = tmp_path / "bad"
    if content is not None:
        bad.write_bytes(content)
    outcome = cli("ingest", write_miniseed(tmp_path / "good"), bad)
    assert outcome.status == 2
    assert str(bad) in outcome.stderr and cause in outcome.stderr
    assert not catalog.path.exists()


def test_strays_in_a_folder_are_listed_and_recorded_once(cli, catalog, tmp_path):
    write_miniseed(tmp_path / "a")
    (tmp_path / "notes.txt").write_text("Sensor moved on Tuesday.")
    (tmp_path / "cut.xml").write_text("<FDSNStationXML><Network")
    (tmp_path / "loop").symlink_to(tmp_path)
    for _ in range(2):  # the second time, the folder holds the catalogue too
        outcome = cli("ingest", tmp_path)
        assert outcome.status == 0
        assert "notes.txt" in outcome.stdout and "cut.xml" in outcome.stdout
    assert column(catalog, "select code from rejections order by 1") == [
        "unreadable",
        "unrecognised",
    ]
    assert len(catalog.log()) == 1


def test_a_folder_with_nothing_to_read_is_an_error(catalog, tmp_path):
    (tmp_path / "notes.txt").write_text("Sensor moved on Tuesday.")
    with pytest.raises(InputError, match=r"No waveforms.*notes\.txt"):
        catalog.ingest(tmp_path)


def test_truncated_miniseed_keeps_its_whole_records(catalog, tmp_path):
    path = write_miniseed(tmp_path / "a")
    content = path.read_bytes()
    path.write_bytes(content[: 512 * 6 + 100])
    assert "100 bytes are cut short" in catalog.ingest(path).warnings[0]
    assert column(catalog, "select code from rejections") == ["truncated"]
    assert np.array_equal(window(catalog, 0, 5).samples, counts()[:500])
    with pytest.raises(Unusable, match="missing"):
        window(catalog, 0, 30)
    path.write_bytes(content[:300])
    with pytest.raises(InputError, match="no whole miniSEED record"):
        catalog.ingest(path)


def test_an_event_across_midnight_in_an_sds_tree(catalog, tmp_path):
    midnight = 86400 - T0 % 86400
    folder = tmp_path / "sds/2021/XX/AAA/HHZ.D"
    write_miniseed(folder / "XX.AAA.00.HHZ.D.2021.063", trace(counts()[:1600], midnight - 15))
    write_miniseed(folder / "XX.AAA.00.HHZ.D.2021.064", trace(counts()[1500:], midnight))
    write_miniseed(folder / "short", trace(start=midnight - 900))
    catalog.ingest(tmp_path / "sds")
    read = window(catalog, midnight - 10, midnight + 10)
    assert np.array_equal(read.samples, counts()[500:2500])
    assert not instruments(catalog, midnight + 16, midnight + 60)


def gain_at_10_hz(catalog):
    return abs(displacement_response(channel(catalog).response, np.array([10.0]))[0]) / (20 * np.pi)


def test_units_describe_corrected_samples_and_override_a_response(catalog, tmp_path):
    corrected = write_miniseed(tmp_path / "a", trace(counts() * 1e-9))
    catalog.ingest(corrected, write_stations(tmp_path / "s"))
    assert "will not be applied" in catalog.ingest(corrected, units="m/s").warnings[0]
    assert gain_at_10_hz(catalog) == pytest.approx(1)
    catalog.ingest(corrected, units="m/s**2")
    assert gain_at_10_hz(catalog) == pytest.approx(20 * np.pi)
    catalog.ingest(corrected, units="m/s")
    catalog.ingest(corrected)
    assert column(catalog, "select units from waveforms") == ["m/s"]


def test_nanometres_given_as_metres_are_rejected(catalog, tmp_path):
    catalog.ingest(write_sac(tmp_path / "a", trace(counts() * 1.37)), units="m/s")
    with pytest.raises(Unusable, match="--units nm/s"):
        window(catalog, 0, 10)
    catalog.ingest(tmp_path / "a", units="nm/s")
    assert len(window(catalog, 0, 10).samples) == 1000
    assert gain_at_10_hz(catalog) == pytest.approx(1e9)


def test_sensitivity_serves_until_a_response_comes(catalog, tmp_path):
    path = write_miniseed(tmp_path / "a")
    assert "which are counts" in catalog.ingest(path, units="m/s").warnings[0]
    with pytest.raises(Unusable, match="no response"):
        gain_at_10_hz(catalog)
    catalog.ingest(path, sensitivity=4e8)
    assert gain_at_10_hz(catalog) == pytest.approx(4e8)
    catalog.ingest(write_stations(tmp_path / "s"))
    assert gain_at_10_hz(catalog) == pytest.approx(1e9, rel=1e-3)


@pytest.mark.parametrize("flags", [("--units", "volts"), ("--sensitivity", "0"), ("--as", "mine")])
def test_flags_that_cannot_apply_are_named(cli, tmp_path, flags):
    outcome = cli("ingest", write_miniseed(tmp_path / "a"), *flags)
    assert outcome.status == 2
    assert flags[0] in outcome.stderr


def test_a_dry_run_stores_nothing(catalog, raw):
    assert "3 events" in catalog.ingest(raw, dry_run=True).notes[0]
    assert not catalog.path.exists()


def test_an_event_catalogue_becomes_a_label(catalog, raw):
    for _ in range(2):
        catalog.ingest(raw / "events", label="bulletin")
    assert column(catalog, "select label from runs") == ["bulletin"]
    assert column(catalog, "select count(*) from origins where label = 'bulletin'") == [3]


def test_every_ingest_replays(catalog, raw, tmp_path):
    folder = shutil.copytree(raw, tmp_path / "raw")
    (folder / "notes.txt").write_text("Sensor moved on Tuesday.")
    write_sac(folder / "a.sac", o=0.0, a=2.0, evla=1.0, evlo=2.0, stla=1.0, stlo=2.1)
    (tmp_path / "aliases.csv").write_text("recorded,true\nAAA,BBB\n")
    catalog.ingest(folder)
    catalog.ingest(folder, aliases=tmp_path / "aliases.csv")
    catalog.ingest(folder.rename(tmp_path / "moved"))
    assert [catalog.replay(str(revision)).ok for revision in (1, 2, 3)] == [True] * 3


def test_the_usual_formats_need_no_obspy(raw, tmp_path):
    script = (
        "import sys, quakeledger; quakeledger.Catalog(sys.argv[1]).ingest(sys.argv[2]); "
        "assert not {'obspy', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "quakes", raw], check=True)


@pytest.mark.parametrize(
    ("write", "scale", "header", "warned"),
    [
        (write_miniseed, 1e-9, {}, True),
        (write_miniseed, 1.1, {}, False),
        (write_sac, 1.1, {"idep": "ivel"}, True),
        (write_sac, 1, {"idep": "ivel"}, False),
    ],
)
def test_ground_motion_without_units_is_warned_of(catalog, tmp_path, write, scale, header, warned):
    path = write(tmp_path / "a", trace((counts() * scale).astype(np.float32)), **header)
    assert any("look like ground motion" in w for w in catalog.ingest(path).warnings) == warned


def test_results_with_no_label_go_by_their_run(cli):
    ndk = OBSPY / "io/ndk/tests/data/multiple_events.ndk"
    assert "ingest@1" in cli("ingest", ndk).stderr
    cli("ingest", ndk, "--as", "gcmt")
    assert "ingest@1" in cli("why", "nothing", "C201303010329A").stderr
    assert "Mw 5.48" in cli("why", "ingest@1", "C201303010329A").stdout
    assert len(cli("export", "ingest@1", "--format", "meca").stdout.splitlines()) == 7
    assert "Kagan" in cli("diff", "ingest@1", "gcmt").stdout
    assert cli("audit", "ingest@1").status == 0
    assert "read from 1 file (ndk)" in cli("export", "ingest@1", "--format", "methods").stdout
