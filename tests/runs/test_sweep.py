"""Sweeps of simulated recordings."""

import json
import math
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

from quakeledger import Catalog
from quakeledger.runs.sweep import work
from quakeledger.runs.sweep.grid import parse_grid
from quakeledger.runs.sweep.spreads import axis_spreads
from quakeledger.schema.errors import InputError
from quakeledger.simulation import write_sequence

VARY = ["source.k=0.21,0.3724", "source.shape=brune,boatwright", "window.length_s=4,5"]


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    return write_sequence(tmp_path_factory.mktemp("simulated"), events=3, stations=4, seed=2)


@pytest.fixture(scope="module")
def swept(sequence, tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("swept") / "quakes")
    catalog.ingest(sequence.raw)
    return catalog, catalog.sweep(sequence.method, label="grid", vary=VARY, jobs=1)


@pytest.fixture
def copy(swept, catalog):
    shutil.copytree(swept[0].path, catalog.path)
    return catalog


def test_a_grid_is_one_commit_and_repeating_it_adds_nothing(swept, sequence):
    catalog, _ = swept
    assert "Nothing new" in catalog.sweep(sequence.method, label="grid", vary=VARY).notes[-1]
    assert catalog.log()["kind"].to_pylist() == ["ingest", "sweep"]
    assert len(catalog.table("sweep_results")) == 8 * 3
    assert len(catalog.sql("from inputs where label = 'grid' and role = 'waveform'")) == 3


def test_a_point_equals_the_spectral_run_with_its_settings(copy, sequence):
    point = {"source.k": 0.21, "source.shape": "boatwright", "window.length_s": 4}
    copy.spectral(sequence.method, label="one", set=point)
    columns = "event_id, mw, fc_hz, stress_drop_mpa, mw_sd"
    ours = copy.sql(f"select {columns} from sweep_results where settings = '{json.dumps(point)}'")
    assert ours == copy.sql(f"select {columns} from source_parameters order by event_id")


def test_spreads_match_sql_and_the_closed_form_for_k(swept):
    catalog, result = swept
    expected = catalog.sql(
        "select stddev_pop(log10(stress_drop_mpa)) as method, "
        "median(log10(stress_drop_error_factor)) as stations "
        "from sweep_results group by event_id order by event_id"
    )
    rows = [row for row in result.table.to_pylist() if row["parameter"] == "stress_drop_mpa"]
    assert [row["method_sd"] for row in rows] == pytest.approx(expected["method"].to_pylist())
    assert [row["station_sd"] for row in rows] == pytest.approx(expected["stations"].to_pylist())
    assert {row["top_setting"] for row in rows} == {"source.k"}
    of_k = catalog.sql(
        "select max(sd) as sd from sweep_effects where setting = 'source.k' "
        "group by parameter order by parameter"
    )
    assert of_k["sd"].to_pylist() == pytest.approx([0, 0, 1.5 * math.log10(0.3724 / 0.21)])
    assert "stress drop: source.k matters most, in 3 events." in repr(result)


def test_an_effect_that_shows_only_in_interaction_or_beside_a_gap_is_counted():
    crossed = np.array([[1.0, -1.0], [-1.0, 1.0]])[..., None]
    assert axis_spreads(crossed).ravel() == pytest.approx([1, 1])
    gap = np.array([[0.0, 2.0], [10.0, np.nan]])[..., None]
    assert axis_spreads(gap).ravel() == pytest.approx([5, 1])


def test_it_replays_with_its_files_gone_and_defaults_that_follow_the_wave(copy, sequence, tmp_path):
    folder = tmp_path / "own"
    folder.mkdir()
    shutil.copy(sequence.model, folder / "crust.csv")
    (folder / "m.toml").write_text('kind = "spectral"\n[medium]\nmodel = "crust.csv"\n')
    run = copy.sweep(folder / "m.toml", label="waves", vary={"wave": ["P", "S"]}).run
    assert [point["source.radiation"] for point in run.settings["points"]] == [0.52, 0.63]
    shutil.rmtree(folder)
    assert set(copy.replay("waves")["verdict"].to_pylist()) == {"identical"}


def test_workers_and_blocks_do_not_change_the_result(swept, copy, sequence, monkeypatch):
    monkeypatch.setattr(work, "EVENTS_PER_BLOCK", 2)
    other = copy.sweep(sequence.method, label="other", vary=VARY, jobs=2).table.to_pylist()
    assert other == [pytest.approx(row) for row in swept[1].table.to_pylist()]


def test_an_interrupted_sweep_resumes(swept, copy, sequence):
    @contextmanager
    def interrupt_at_the_second_task(description, total):
        steps = iter(range(total))

        def advance():
            if next(steps):
                raise KeyboardInterrupt

        yield advance

    impatient = Catalog(copy.path, progress=interrupt_at_the_second_task)
    with pytest.raises(KeyboardInterrupt):
        impatient.sweep(sequence.method, label="again", vary=VARY, jobs=1)
    assert len(copy.log()) == 2
    result = copy.sweep(sequence.method, label="again", vary=VARY, jobs=1)
    assert "Resumed an interrupted run, with 1 task done." in result.notes
    assert result.table == swept[1].table


def test_a_cluster_gives_the_same_result(swept, copy, sequence):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        result = copy.sweep(sequence.method, label="far", vary=VARY, scheduler=address)
    assert result.table == swept[1].table


def test_a_lost_file_is_reported_and_tried_again(sequence, catalog, tmp_path):
    raw = shutil.copytree(sequence.raw, tmp_path / "raw")
    catalog.ingest(raw)
    lost = min((raw / "waveforms").iterdir())
    away = lost.rename(tmp_path / "away")
    first = catalog.sweep(sequence.method, label="grid", vary=VARY[:1])
    assert any(lost.name in warning for warning in first.warnings)
    away.rename(lost)
    assert (len(first), len(catalog.sweep(sequence.method, label="grid", vary=VARY[:1]))) == (6, 9)


def test_none_is_recorded_as_the_choice_that_it_names(copy, sequence):
    copy.sweep(sequence.method, label="tapers", vary="window.taper=hann,none")
    recorded = set(copy.table("sweep_results", "tapers")["settings"].to_pylist())
    assert recorded == {'{"window.taper": "hann"}', '{"window.taper": "none"}'}


def test_points_without_a_value_are_reported(copy, sequence):
    result = copy.sweep(sequence.method, label="gaps", vary={"average.min_stations": [1, 99]})
    assert set(result["n_points"].to_pylist()) == {1}
    assert result["method_sd"].null_count == len(result)
    assert "Mw in 3 events" in result.warnings[0]


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--vary", "source.kk=1,2"], 2, "Did you mean 'source.k'?"),
        (["--vary", "source.k=0.2,-1"], 2, "source.k = -1"),
        (["--vary", "source.k=0.2,0.3", "--set", "source.k=1"], 2, "both --set and --vary"),
        (["--vary", "average.min_stations=98,99"], 1, "few_stations"),
        (["--vary", "source.k=0.2,0.3", "--where", "false"], 1, "No event"),
    ],
)
def test_a_failed_sweep_stores_nothing(copy, sequence, cli, flags, status, message):
    outcome = cli("sweep", "--method", sequence.method, "--as", "grid", *flags)
    assert (outcome.status, len(copy.log())) == (status, 2)
    assert message in outcome.stderr


@pytest.mark.parametrize(
    "vary", ["a.b=1,x", " a.b = [1, 'x'] ", {"a": {"b": (1, "x")}}, {"a.b": [np.int64(1), "x"]}]
)
def test_spellings_of_a_grid(vary):
    assert json.dumps(parse_grid(vary)) == '{"a.b": [1, "x"]}'


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([], "nothing to vary"),
        (["k"], "not key=value"),
        (["k=1,,2"], "not key=value"),
        (["k=1"], "two values or more"),
        (["k=0,21,0,37"], "a point in decimals"),
        (["k=1,2", "k=3,4"], "varied twice"),
        ([f"k{n}=1,2" for n in range(100)], "more than 1,000 points"),
    ],
)
def test_bad_grids(vary, message):
    with pytest.raises(InputError, match=message):
        parse_grid(vary)
