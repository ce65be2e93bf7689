"""What a run borrows from earlier ones, and that borrowing changes nothing."""

import re
import shutil
import subprocess
import sys

import obspy
import pytest

from quakeledger import Catalog
from quakeledger.runs.spectral import stages
from quakeledger.runs.spectral.evaluate import Evaluator, fit_batches
from quakeledger.runs.spectral.setups import method_of
from quakeledger.runs.spectral.stored import fitted_spectra
from quakeledger.schema.errors import NoResultError
from quakeledger.schema.execution import Execution
from quakeledger.simulation import write_sequence

SMALL = {"stations": 4, "clip_counts": 20_000}
TABLES = ("spectra", "fits", "source_parameters", "rejections")


@pytest.fixture
def sequence(tmp_path, catalog):
    sequence = write_sequence(tmp_path / "simulated", events=6, **SMALL)
    catalog.ingest(sequence.raw)
    return sequence


def rows(catalog, label):
    return [
        sorted(
            catalog.table(name, label).drop(["label", "run_id", "revision"]).to_pylist(), key=str
        )
        for name in TABLES
    ]


def hide(path):
    hidden = path.with_name("hidden")
    path.rename(hidden)
    return lambda: hidden.rename(path)


def test_new_fit_settings_read_no_waveform_and_give_what_a_fresh_run_does(
    catalog, sequence, tmp_path
):
    changes = {"source.shape": "boatwright", "medium.vs_km_s": 3.2, "fit.min_snr": 5}
    fresh = Catalog(shutil.copytree(catalog.path, tmp_path / "fresh"))
    fresh.spectral(sequence.method, "sharp", set=changes)
    catalog.spectral(sequence.method, "brune")
    hide(sequence.raw)
    result = catalog.spectral(sequence.method, "sharp", set=changes)
    assert "Reused the stored spectra of 6 events." in result.notes
    assert rows(catalog, "sharp") == rows(fresh, "sharp")
    assert "clipped" in catalog.table("rejections", "sharp")["code"].to_pylist()


def test_a_new_window_reads_them_and_a_failure_keeps_the_good_version(catalog, sequence):
    good = catalog.spectral(sequence.method, "brune").run
    hide(sequence.raw)
    with pytest.raises(NoResultError, match="24 x file_missing"):
        catalog.spectral(sequence.method, "brune", set=["window.length_s=4"])
    assert len(catalog.log()) == good.revision


@pytest.mark.parametrize("changes", [{}, {"path.kappa_s": "measured", "path.attenuation": "q"}])
def test_more_events_read_only_their_own_waveforms(catalog, sequence, tmp_path, changes):
    catalog.spectral(sequence.method, "brune", set=changes)
    more = write_sequence(tmp_path / "more", events=3, first_event=7, **SMALL)
    catalog.ingest(more.raw)
    restore = hide(sequence.raw)
    result = catalog.spectral(sequence.method, "brune", set=changes)
    assert f"Reused the stored {'spectra' if changes else 'results'} of 6 events." in result.notes
    restore()
    fresh = Catalog(tmp_path / "fresh")
    fresh.ingest(sequence.raw, more.raw)
    fresh.spectral(sequence.method, "brune", set=changes)
    assert rows(catalog, "brune") == rows(fresh, "brune")
    assert catalog.replay("brune").ok


def later_picks(sequence, folder):
    text = (sequence.raw / "events" / "sim0-00002.xml").read_text()
    path = folder / "repicked.xml"
    path.write_text(re.sub(r"(<pick .*?<value>[^<]*\.)\d\d", r"\g<1>99", text, flags=re.S))
    return path


@pytest.mark.parametrize("late", ["picks", "waveforms"])
def test_an_update_recomputes_an_old_event_that_new_files_touch(catalog, tmp_path, late):
    sequence = write_sequence(tmp_path / "simulated", events=3, stations=4)
    withheld = (sequence.raw / "waveforms" / "sim0-00002.mseed").rename(tmp_path / "late.mseed")
    catalog.ingest(sequence.raw, *([withheld] if late == "picks" else []))
    first = catalog.spectral(sequence.method, "brune")
    catalog.ingest(later_picks(sequence, tmp_path) if late == "picks" else withheld)
    result = catalog.spectral(sequence.method, "brune")
    assert "Reused the stored results of 2 events." in result.notes
    assert set(first.run.parents) < set(result.run.parents)
    assert len(result) == 3
    assert catalog.replay("brune").ok


def test_published_events_without_waveforms_take_one_line(catalog, sequence, tmp_path):
    table = tmp_path / "published.csv"
    table.write_text("Date,Mw\n2011-05-11 16:47:25,5.1\n2012-01-02 03:04:05,4.2\n")
    catalog.ingest(table, label="published")
    result = catalog.spectral(sequence.method, "brune", set=["spectrum.reject_clipped=false"])
    assert result.notes[1:] == ["Passed over 2 events with no waveforms."]
    assert result.run.summary.startswith("6 events, 24 fits")
    assert "no_waveforms" not in str(result.sections)


def test_a_repeat_adds_nothing_whatever_else_was_committed(catalog, sequence, tmp_path):
    where = "event_id <= 'sim0-00006'"
    first = catalog.spectral(sequence.method, "brune", where=where).run
    catalog.spectral("brune-s", "other")
    catalog.ingest(write_sequence(tmp_path / "later", events=1, first_event=50, **SMALL).raw)
    assert catalog.spectral(sequence.method, "brune", where=where).run == first


def test_a_corrected_response_is_never_answered_from_stored_spectra(catalog, sequence, tmp_path):
    before = catalog.spectral(sequence.method, "brune")
    corrected = tmp_path / "corrected.xml"
    corrected.write_text(
        (sequence.raw / "stations.xml")
        .read_text()
        .replace(">1000000.0<", ">1e7<")
        .replace(">169991500.", ">1699915000.")
    )
    catalog.ingest(corrected)
    after = catalog.spectral(sequence.method, "brune")
    assert after["mw"][0].as_py() == pytest.approx(before["mw"][0].as_py() - 2 / 3, abs=1e-3)


def test_a_lost_file_is_reported_and_tried_again_once_it_is_back(catalog, sequence):
    restore = hide(min((sequence.raw / "waveforms").iterdir()))
    partial = catalog.spectral(sequence.method, "brune")
    assert "could not be read" in partial.warnings[0]
    assert catalog.spectral(sequence.method, "brune").run == partial.run
    restore()
    whole = catalog.spectral(sequence.method, "brune")
    assert (len(whole), whole.warnings) == (len(partial) + 1, [])
    assert catalog.spectral(sequence.method, "brune").run == whole.run


def test_results_do_not_depend_on_batches_or_workers(catalog, sequence, tmp_path, monkeypatch):
    other = Catalog(shutil.copytree(catalog.path, tmp_path / "other"))
    catalog.spectral(sequence.method, "brune", jobs=1)
    monkeypatch.setattr(stages, "EVENTS_PER_MEASURE", 1)
    other.spectral(sequence.method, "brune", jobs=2)
    assert rows(other, "brune") == rows(catalog, "brune")


def test_an_interrupted_run_resumes_but_not_from_a_file_that_was_lost(
    catalog, sequence, monkeypatch
):
    monkeypatch.setattr(stages, "EVENTS_PER_MEASURE", 2)
    restore = hide(min((sequence.raw / "waveforms").iterdir()))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("quakeledger.catalog.draft.Draft.commit", interrupt)
        catalog.spectral(sequence.method, "brune", jobs=1)
    restore()
    result = catalog.spectral(sequence.method, "brune", jobs=1)
    assert "Resumed an interrupted run, with 2 tasks done." in result.notes
    assert result.warnings == []


def interrupt(*_):
    raise KeyboardInterrupt


def test_a_model_beside_the_method_is_found_and_replays_when_both_are_gone(catalog, sequence):
    text = sequence.method.read_text().replace(
        "[medium]", f'[medium]\nmodel = "{sequence.model.name}"'
    )
    sequence.method.write_text(text.replace("vs_km_s = 3.5", "vs_km_s = 2.0"))
    assert set(catalog.spectral(sequence.method, "layered")["vs_km_s"].to_pylist()) == {3.5}
    sequence.method.unlink()
    sequence.model.unlink()
    assert catalog.replay("layered").ok


def test_evaluating_in_memory_gives_the_stored_numbers_and_curves(catalog, sequence):
    result = catalog.spectral(sequence.method, "brune")
    snapshot, method = catalog._store.snapshot(), method_of(result.run)
    event_id = result["event_id"][0].as_py()
    for execution in (Execution(1), Execution(1, use_cache=False)):
        evaluator = Evaluator(snapshot, [event_id], execution)
        found = fit_batches(evaluator.spectra(method), evaluator.setup(method).fit, execution)
        assert found.source_parameters["stress_drop_mpa"][0] == result["stress_drop_mpa"][0]
    nearest = fitted_spectra(snapshot, result.run, event_id)[0]
    assert nearest.model[10:35] == pytest.approx(nearest.signal[10:35], rel=0.1, abs=0)


def test_the_command_prints_its_results_and_loads_neither_obspy_nor_scipy(catalog, sequence):
    arguments = ["-C", str(catalog.path), "spectral", "--method", "brune-s", "--as", "b"]
    script = (
        f"import sys; from quakeledger.cli import run; status = run({arguments!r}); "
        "sys.exit(status or len({'obspy', 'scipy'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "stress_drop_mpa" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_events_that_share_a_file_of_short_records_get_what_their_own_files_give(
    sequence, catalog, tmp_path
):
    joined = Catalog(tmp_path / "joined")
    raw = shutil.copytree(sequence.raw, tmp_path / "raw", ignore=shutil.ignore_patterns("*.mseed"))
    obspy.read(str(sequence.raw / "waveforms/*")).write(str(raw / "all"), "MSEED", reclen=256)
    joined.ingest(raw)
    sql = "SELECT event_id, station, signal, noise FROM spectra ORDER BY ALL"
    for each in (catalog, joined):
        each.spectral("brune-s", "a")
    assert len(joined.sql(sql)) > 12
    assert joined.sql(sql).to_pylist() == catalog.sql(sql).to_pylist()
