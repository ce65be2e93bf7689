"""why, lineage, verify, replay and bundles, on a simulated sequence."""

import hashlib
import json
import re
import shutil
from types import SimpleNamespace

import pyarrow as pa
import pytest

from quakeledger import Catalog
from quakeledger.provenance.tables_agree import agreement
from quakeledger.schema import conventions
from quakeledger.schema.errors import InputError
from quakeledger.simulation import write_sequence

EVENT = "sim0-00002"
TABLE = "id,Mw,stress drop (bar)\nabc1,3.1,12\nabc2,3.4,7.5\n"


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("provenance") / "project"
    sequence = write_sequence(folder, events=2, stations=4)
    (folder / "paper.csv").write_text(TABLE)
    catalog = Catalog(folder / "quakes")
    catalog.ingest(sequence.raw)
    catalog.ingest(folder / "paper.csv", label="paper")
    catalog.spectral(sequence.method, label="brune", where="simulated")
    catalog.spectral(
        sequence.method, label="sharp", where="simulated", set=["source.shape=boatwright"]
    )
    catalog.spectral(sequence.method, label="first", where="event_id = 'sim0-00001'")
    # Each test works on a copy, which must not find the files at their recorded paths.
    return folder.rename(folder.with_name("template"))


@pytest.fixture
def catalog(template, tmp_path):
    return Catalog(shutil.copytree(template, tmp_path / "project") / "quakes")


@pytest.fixture
def files(catalog):
    project = catalog.path.parent
    return SimpleNamespace(
        project=project,
        raw=project / "raw",
        waveform=project / "raw" / "waveforms" / f"{EVENT}.mseed",
        event=project / "raw" / "events" / f"{EVENT}.xml",
        stations=project / "raw" / "stations.xml",
    )


def flip_bit(path, position=None):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 if position is None else position] ^= 1
    path.write_bytes(content)


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def nodes(tree):
    yield tree
    for child in tree.get("children", ()):
        yield from nodes(child)


def test_why_reaches_from_the_value_to_the_files(cli, catalog, files):
    tree = cli("why", "sharp", EVENT, "--format", "json").json
    by_kind = {}
    for node in nodes(tree):
        by_kind.setdefault(node["kind"], []).append(node.get("facts"))
    stored = catalog.sql(f"from source_parameters where label = 'sharp' and event_id = '{EVENT}'")
    assert by_kind["result"][0]["mw"] == stored["mw"][0].as_py()
    assert [len(by_kind[kind]) for kind in ("fit", "windows", "response", "pick")] == [4, 4, 4, 8]
    hashes = {file["sha256"] for file in by_kind["file"]}
    assert {sha256(files.waveform), sha256(files.event), sha256(files.stations)} <= hashes
    assert by_kind["run"][0]["settings"]["source"]["shape"] == "boatwright"


def test_why_of_a_published_value_gives_its_line_text_and_correction(cli):
    reason = "the text says MPa"
    assert (
        cli(
            "correct", "paper", "--column", "stress_drop", "--unit", "MPa", "--reason", reason
        ).status
        == 0
    )
    text = " ".join(cli("why", "paper", "abc2").stdout.replace("│", " ").split())
    assert "paper.csv, line 3" in text
    assert "printed '7.5'" in text
    assert reason in text
    assert reason not in cli("why", "paper@2", "abc2").stdout


def test_why_finds_an_event_or_says_which_there_are(cli):
    assert EVENT in cli("why", "brune", "00002", "--station", "s01").stdout
    assert "sim0-00001" in cli("why", "first").stdout
    ambiguous = cli("why", "brune", "sim0")
    assert (ambiguous.status, "fits 2 events" in ambiguous.stderr) == (2, True)
    assert cli("why", "first", EVENT).status == 2


def test_lineage_says_which_results_used_a_file_or_station(catalog, files):
    def users(condition):
        rows = catalog.sql(f"select distinct label, event_id from lineage where {condition}")
        return {tuple(row.values()) for row in rows.to_pylist()}

    for file in (files.waveform, files.event):
        assert users(f"sha256 = '{sha256(file)}'") == {("brune", EVENT), ("sharp", EVENT)}
    assert len(users("station = 'S03' and path like '%stations.xml'")) == 5
    assert users("path like '%paper.csv'") == {("paper", "abc1"), ("paper", "abc2")}


@pytest.mark.parametrize(
    ("target", "labels"),
    [
        (f"../raw/waveforms/{EVENT}.mseed", ["brune", "sharp"]),
        ("log/00000003/spectra.parquet", ["brune", "sharp", "first"]),
        ("log/00000004/fits.parquet", ["sharp"]),
        ("log/00000003/run.json", ["sharp", "first"]),
    ],
)
def test_one_flipped_bit_is_named_with_its_dependants(cli, catalog, target, labels):
    assert cli("verify").status == 0
    path = catalog.path / target
    flip_bit(path)
    outcome = cli("verify", "--format", "json")
    (fault,) = outcome.json
    assert outcome.status == 1
    assert fault["path"].endswith(target.removeprefix("../"))
    assert set(labels) <= set(fault["labels"])
    assert "paper" not in fault["labels"]
    assert ("first" in fault["labels"]) == ("first" in labels)


def test_any_flipped_bit_of_a_log_entry_is_caught(catalog):
    from quakeledger.catalog.integrity import check_log

    path = catalog.path / "log/00000001/run.json"
    for position in [*range(90), *range(90, path.stat().st_size, 37), -2, -1]:
        flip_bit(path, position)
        assert [fault.path for fault in check_log(catalog._store)[1]] == [path]
        flip_bit(path, position)


def test_a_rewritten_entry_breaks_the_chain(catalog):
    from quakeledger.catalog.log import encode_entry

    path = catalog.path / "log/00000002/run.json"
    path.write_bytes(encode_entry(json.loads(path.read_bytes())["run"] | {"command": "other"}))
    assert "chain breaks" in catalog.verify()["detail"][0].as_py()


def test_a_lost_last_revision_and_a_damaged_copy_are_caught(catalog, files):
    shutil.rmtree(catalog.path / "log/00000005")
    flip_bit(catalog._store.object_path(sha256(files.project / "paper.csv")))
    faults = catalog.verify().to_pylist()
    assert [(fault["status"], fault["labels"]) for fault in faults] == [
        ("missing", []),
        ("damaged", ["paper"]),
    ]


def test_moved_waveforms_are_missing_until_ingested_again(catalog, files):
    moved = files.raw.rename(files.project / "elsewhere")
    assert catalog.verify()["status"].to_pylist() == ["missing", "missing"]
    assert not catalog.replay("brune").ok
    catalog.ingest(moved)
    assert catalog.verify().ok
    assert catalog.replay("brune").document["verdict"] == "identical"


@pytest.mark.parametrize(
    ("file", "pattern", "cause"),
    [
        ("event", r"(<depth>\s*<value>)\d+", "origin"),
        ("event", r"(<pick .*?<value>[-\d]+T\d\d:\d\d:\d\d\.)\d+", "pick"),
        ("stations", r"(<StageGain>\s*<Value>)\d+", "response"),
    ],
)
def test_a_newer_input_makes_results_stale(catalog, files, file, pattern, cause):
    path = getattr(files, file)
    changed, count = re.subn(pattern, r"\g<1>1234", path.read_text(), count=1, flags=re.DOTALL)
    assert count == 1
    path.write_text(changed)
    catalog.ingest(path)
    checked = catalog.verify()
    assert checked.ok
    assert all(row["status"] == "stale" and cause in row["detail"] for row in checked.to_pylist())
    stale = {row["labels"][0] for row in checked.to_pylist()}
    assert stale == {"brune", "sharp"} | ({"first"} if file == "stations" else set())
    assert catalog.replay("brune").document["verdict"] == "identical"
    catalog.spectral(files.project / "method.toml", label="brune")
    assert "brune" not in {row["labels"][0] for row in catalog.verify().to_pylist()}


def test_replay_needs_no_method_file_or_cache(cli, catalog, files):
    (files.project / "method.toml").unlink()
    shutil.rmtree(catalog.path / "cache", ignore_errors=True)
    assert cli("replay", "sharp", "--format", "json").json["verdict"] == "identical"
    assert len(catalog.log()) == 5


def test_replay_of_a_changed_waveform_differs_and_says_why(cli, files):
    flip_bit(files.waveform)
    outcome = cli("replay", "sharp")
    assert outcome.status == 1
    assert "different" in outcome.stdout
    assert files.waveform.name in outcome.stdout


@pytest.mark.parametrize(
    ("shift", "verdict", "status"), [(1e-9, "within tolerance", 0), (1e-2, "different", 1)]
)
def test_replay_notices_changed_software(cli, monkeypatch, shift, verdict, status):
    from quakeledger.catalog.environment import library_versions

    monkeypatch.setitem(conventions.MW_OFFSETS, "iaspei", 9.1 + shift)
    monkeypatch.setitem(library_versions(), "numpy", "99.0")
    outcome = cli("replay", "brune", "--format", "json")
    assert (outcome.json["verdict"], outcome.status) == (verdict, status)
    assert list(outcome.json["software_changes"]) == ["numpy"]


def test_tables_agree_in_any_order_but_not_where_a_value_is_lost():
    table = pa.table({"event_id": ["a", "b"], "mw": [3.0, 4.0], "signal": [[1e-9], [2e-9]]})
    assert agreement(table, table.take([1, 0]), 0).verdict == "identical"
    for name, values in {"mw": [3.0, None], "signal": [[1e-9], [3e-9]]}.items():
        other = table.set_column(table.column_names.index(name), name, [values])
        assert agreement(table, other, 1e-3).detail.startswith(f"{name} of b")
        assert agreement(table, other, 1e-3).verdict == "different"


@pytest.mark.parametrize("name", ["supplement", "supplement.zip"])
def test_a_bundle_verifies_and_replays_without_the_originals(catalog, files, tmp_path, name):
    expected = catalog.table("fits", "sharp")
    catalog.export("sharp", output=tmp_path / name, format="bundle")
    shutil.rmtree(files.project)
    if name.endswith(".zip"):
        shutil.unpack_archive(tmp_path / name, tmp_path)
    bundle = Catalog((tmp_path / "supplement").rename(tmp_path / "opened"))
    assert bundle.verify().ok
    assert bundle.replay("sharp").document["verdict"] == "identical"
    assert bundle.replay("bundle@5").document["verdict"] == "identical"
    with pytest.raises(InputError, match="holds only excerpts"):
        bundle.replay("ingest@1")
    assert bundle.table("fits", "sharp") == expected
    assert "first" not in bundle.sql("select distinct label from fits")["label"].to_pylist()
    excerpt = bundle.sql("select excerpt_sha256 from excerpts")[0][0].as_py()
    flip_bit(bundle._store.object_path(excerpt))
    assert not bundle.verify().ok
    assert not bundle.replay("sharp").ok


def test_prov_json_links_results_to_files(catalog, files, tmp_path):
    from prov.model import ProvActivity, ProvDocument

    catalog.export("sharp", output=tmp_path / "sharp.json", format="prov")
    document = ProvDocument.deserialize(str(tmp_path / "sharp.json"))
    kinds = {
        kind for run in document.get_records(ProvActivity) for kind in run.get_attribute("ql:kind")
    }
    assert kinds == {"ingest", "spectral"}
    assert document.get_record(f"sha256:{sha256(files.waveform)}")


@pytest.mark.parametrize("target", ["00000003/fits.parquet", "00000004/borrowed.parquet"])
def test_a_query_of_a_damaged_file_names_it(cli, catalog, target):
    flip_bit(catalog.path / "log" / target)
    outcome = cli("sql", "select avg(mw) from fits, (select count(*) from spectra)")
    assert outcome.status and not outcome.stdout
    assert f"{target} is damaged" in outcome.stderr
    assert cli("sql", "from events").status == 0


def test_a_log_that_lost_its_end_is_refused_until_head_is_deleted(cli, catalog, files):
    shutil.rmtree(catalog.path / "log" / "00000005")
    for command in (["log"], ["ingest", files.project / "paper.csv", "--as", "again"]):
        assert "ends at revision 4, but 5 were committed" in cli(*command).stderr
    assert cli("sql", "from fits", "--at", 4).status == 0
    (catalog.path / "HEAD").unlink()
    assert catalog.verify().ok


def test_log_finds_a_run_that_has_no_label(catalog):
    assert catalog.log("ingest@1")["revision"].to_pylist() == [1]


def test_why_names_the_runs_that_a_version_was_made_from(cli):
    assert "Made from: ingest@1, brune@3" in cli("why", "sharp", EVENT).stdout


def test_why_of_a_run_with_no_events_points_to_show(cli, catalog):
    run = catalog.audit("paper").run
    assert f"`quakeledger show {run.reference}`" in cli("why", run.reference, "abc1").stderr


def test_a_bundle_is_not_proved_with_the_original_waveforms(cli, catalog, files, monkeypatch):
    catalog.ingest(files.raw)  # so that the recorded paths lead to the files
    catalog.spectral(files.project / "method.toml", label="last", where=f"event_id = '{EVENT}'")
    monkeypatch.setattr("quakeledger.runs.excerpts.cut_excerpts", lambda reads: {})
    outcome = cli("export", "last", "--format", "bundle", "--output", files.project / "bundle")
    assert "would not stand on its own" in outcome.stderr
    assert not (files.project / "bundle").exists()


def test_replay_ignores_changed_defaults(catalog, files, monkeypatch):
    from quakeledger.schema.spectral_method import SpectralMethod

    fit = SpectralMethod.model_fields["fit"]
    with monkeypatch.context() as later:
        later.setattr(fit, "default_factory", None)
        later.setattr(fit, "default", SpectralMethod().fit.model_copy(update={"min_snr": 300.0}))
        SpectralMethod.model_rebuild(force=True)
        try:
            assert SpectralMethod().fit.min_snr == 300
            assert catalog.replay("brune").document["verdict"] == "identical"
        finally:
            later.undo()
            SpectralMethod.model_rebuild(force=True)
    assert SpectralMethod().fit.min_snr != 300


def test_damaged_spectra_are_never_fitted_however_large(cli, catalog, files, monkeypatch):
    monkeypatch.setattr("quakeledger.catalog.snapshot.QUICK_BYTES_PER_TABLE", 0)
    flip_bit(catalog.path / "log/00000003/spectra.parquet")
    method = files.project / "method.toml"
    outcome = cli("spectral", "--method", method, "--as", "new", "--set", "source.k=0.2")
    assert (outcome.status, "spectra.parquet is damaged" in outcome.stderr) == (2, True)


def test_a_garbled_format_file_fails_verify(cli, catalog):
    flip_bit(catalog.path / "quakeledger.json", 0)
    outcome = cli("verify")
    assert (outcome.status, "quakeledger.json" in outcome.stdout) == (1, True)
