"""Simulated recordings of known sources."""

from dataclasses import replace

import numpy as np
import pytest
import simulated_tensors as sim
from simulated_tensors import kagan, tensor_of

from quakeledger import Catalog
from quakeledger.compute.tensor import choices, geometry
from quakeledger.compute.tensor.polarities import p_radiation
from quakeledger.compute.travel_times import first_arrivals
from quakeledger.runs.tensor import run as tensor_run
from quakeledger.schema.conventions import seismic_moment_nm
from quakeledger.schema.errors import InputError, NoResultError

PLANE = (40, 60, -50)
TRUTH = geometry.double_couple(PLANE, seismic_moment_nm(4.5))
DISTANCES_KM = (60, 90, 120, 150, 180, 210)
AT_DEPTH = {"centroid.depths_km": [sim.DEPTH_KM]}


@pytest.fixture(scope="module")
def crust(tmp_path_factory):
    return sim.write_model(tmp_path_factory.mktemp("model") / "crust.csv", sim.CRUST)


@pytest.fixture(scope="module")
def stations():
    return sim.record_layered(sim.network("L", DISTANCES_KM), TRUTH)


def ingest(catalog, stations, *events, noise=0.0):
    raw = sim.write_recordings(catalog.path.parent / "raw", stations, noise=noise)
    sim.write_quakes(raw / "events.xml", *(events or [sim.quake("main", 4.5)]))
    catalog.ingest(raw)
    return catalog


def rows(catalog, table, label="t"):
    return catalog.table(table, label).to_pylist()


def delayed(station, seconds):
    count = round(seconds / station.step_s)
    return replace(station, motion=np.pad(station.motion, [(0, 0), (count, 0)]))


@pytest.mark.parametrize("constraint", ["full", "deviatoric", "double-couple"])
def test_the_tensor_depth_time_and_shifts_are_recovered(catalog, stations, crust, constraint):
    late = [delayed(station, 5 if station.code == "L4" else 2) for station in stations]
    changes = {"constraint": constraint, "centroid.depths_km": [8, 12, 16]}
    (best,) = ingest(catalog, late).tensor("regional", "t", model=crust, set=changes).to_pylist()
    assert tensor_of(best) == pytest.approx(TRUTH, abs=0.02 * np.abs(TRUTH).max())
    assert (best["depth_km"], best["time_shift_s"], best["quality"]) == (12, 2, "good")
    shifts = {trace["station"]: trace["shift_s"] for trace in rows(catalog, "tensor_traces")}
    assert shifts == {"L0": 0, "L1": 0, "L2": 0, "L3": 0, "L4": 3, "L5": 0}


def test_love_and_rayleigh_waves_are_shifted_apart(catalog, stations, crust):
    station, late = stations[3], delayed(stations[3], 3).motion[:, : stations[3].motion.shape[1]]
    back = np.radians(station.path[2])
    transverse = np.array([0, np.sin(back), -np.cos(back)])
    motion = station.motion + np.outer(transverse, transverse @ (late - station.motion))
    ingest(catalog, [*stations[:3], replace(station, motion=motion), *stations[4:]])
    (best,) = catalog.tensor("regional", "t", model=crust, set=AT_DEPTH).to_pylist()
    shifted = [t for t in rows(catalog, "tensor_traces") if t["shift_s"]]
    assert [(t["station"], t["component"], t["shift_s"]) for t in shifted] == [("L3", "T", 3)]
    assert best["variance_reduction"] > 0.999
    labels = [
        text.get_text() for axes in catalog.plot("waveforms", "t").axes for text in axes.texts
    ]
    assert [label for label in labels if " s" in label] == ["+3 s, 1.00"]


def test_without_a_noise_test_nothing_is_good_or_solved_as_larger(
    catalog, stations, crust, monkeypatch
):
    monkeypatch.setattr(sim, "LEAD_S", 10)
    ingest(catalog, stations, sim.quake("main", 3.9))
    changes = AT_DEPTH | {"data.max_distance_km": 130}
    (best,) = catalog.tensor("regional", "t", model=crust, set=changes).to_pylist()
    assert rows(catalog, "tensor_groups")[0]["fmax_hz"] == choices.size_class(3.9).fmax_hz
    assert any("could not be tested for noise" in caveat for caveat in best["caveats"])
    assert best["quality"] == "poor"


def test_an_explosion_is_isotropic_and_outward(catalog, crust):
    stations = sim.record_layered(
        sim.network("L", DISTANCES_KM), 1e15 * np.array([1, 1, 1, 0, 0, 0])
    )
    up = stations[0].motion[0]
    assert up[np.abs(up) > 0.5 * np.abs(up[: round(14 / stations[0].step_s)]).max()][0] > 0
    changes = AT_DEPTH | {"constraint": "full"}
    (best,) = (
        ingest(catalog, stations).tensor("regional", "t", model=crust, set=changes).to_pylist()
    )
    assert best["iso_percent"] > 95 and best["iso_significant"]
    (forced,) = catalog.tensor("regional", "d", model=crust, set=AT_DEPTH).to_pylist()
    assert any("set constraint=full" in caveat for caveat in forced["caveats"])


@pytest.mark.parametrize("mw", [3.5, 5.7, 7.0])
def test_band_window_and_distances_suit_the_magnitude(catalog, crust, mw):
    size = choices.size_class(mw)
    distances_km = np.linspace(0.25, 0.8, 5) * size.max_distance_km
    stations = sim.record_layered(
        sim.network("L", distances_km),
        geometry.double_couple(PLANE, seismic_moment_nm(mw)),
        end_s=distances_km[-1] / 2.5 + 3 / size.fmin_hz,
        cut_hz=3 * size.fmax_hz,
        half_duration_s=1.3 * choices.half_duration_s(mw),
    )
    ingest(catalog, stations, sim.quake("main", mw - 0.2), noise=0.05)
    (best,) = catalog.tensor("regional", "t", model=crust, set=AT_DEPTH).to_pylist()
    assert kagan(best, PLANE) < 10
    assert (best["mw"], best["n_stations"]) == (pytest.approx(mw, abs=0.05), 5)


def large_earthquake(distances_km):
    """Its centroid is one half-duration after the origin, as a real one's is."""
    stations = sim.record_layered(
        sim.network("L", distances_km),
        geometry.double_couple(PLANE, seismic_moment_nm(7.0)),
        end_s=900,
        cut_hz=0.06,
        half_duration_s=9,
    )
    return [delayed(station, 9) for station in stations]


def test_a_large_event_with_no_magnitude_is_solved_for_its_own(catalog, crust):
    ingest(catalog, large_earthquake((250, 300, 350, 400, 450)), sim.quake("main", None))
    (best,) = catalog.tensor("regional", "t", model=crust, set=AT_DEPTH).to_pylist()
    assert kagan(best, PLANE) < 10
    assert (best["mw"], best["quality"]) == (pytest.approx(7, abs=0.05), "good")
    assert rows(catalog, "tensor_groups")[0]["fmax_hz"] == 0.015


def test_an_event_too_large_for_its_stations_is_poor(catalog, crust):
    ingest(catalog, large_earthquake((90, 110, 130, 150, 170)), sim.quake("main", None))
    result = catalog.tensor("regional", "t", model=crust, set=AT_DEPTH)
    assert result["quality"].to_pylist() == ["poor"]
    assert "its settings suit magnitude" in result.warnings[0]


@pytest.mark.parametrize(("deaf", "fmax_hz"), [(False, 0.04), (True, 0.05)])
def test_an_overstated_magnitude_is_set_aside_only_for_noise(
    catalog, stations, crust, deaf, fmax_hz
):
    silence = np.zeros_like(stations[0].motion)
    silence[:, -1] = 1e-5  # the peak sets the level of the noise
    first = replace(stations[0], motion=silence) if deaf else stations[0]
    ingest(catalog, [first, *stations[1:]], sim.quake("main", 5.7), noise=0.02)
    catalog.tensor("regional", "t", model=crust, set=AT_DEPTH)
    assert rows(catalog, "tensor_groups")[0]["fmax_hz"] == fmax_hz


def test_an_origin_needs_no_depth(catalog, stations, crust):
    event = sim.quake("main", 4.5)
    event.origins[0].depth = None
    changes = {"centroid.depths_km": [8, 12, 16], "centroid.depth_prior": 1}
    ingest(catalog, stations, event).tensor("regional", "t", model=crust, set=changes)
    trials = rows(catalog, "moment_tensors")
    assert [trial["depth_km"] for trial in trials if trial["preferred"]] == [12]
    assert not any(trial["depth_penalty"] for trial in trials)


def test_a_mislocated_epicentre_is_found_on_the_grid(catalog, stations, crust):
    ingest(catalog, stations, sim.quake("main", 4.5, north_km=8, east_km=-8))
    changes = AT_DEPTH | {"centroid.offsets_km": [-8, 0, 8]}
    (best,) = catalog.tensor("regional", "t", model=crust, set=changes).to_pylist()
    assert (best["north_km"], best["east_km"]) == (-8, 8)
    assert (best["latitude"], best["longitude"]) == pytest.approx((38, -25), abs=1e-3)
    assert best["variance_reduction"] > 0.999


def test_another_origin_that_fits_better_is_preferred(catalog, stations, crust, tmp_path):
    wrong, right = sim.quake("main", 4.5, north_km=15, after_s=-3), sim.quake("main", 4.5)
    wrong.origins += right.origins
    wrong.preferred_origin_id = wrong.origins[0].resource_id
    changes = AT_DEPTH | {"robustness.other_origins": True}
    (best,) = (
        ingest(catalog, stations, wrong)
        .tensor("regional", "t", model=crust, set=changes)
        .to_pylist()
    )
    assert (best["latitude"], best["time"].timestamp()) == (pytest.approx(38), sim.TIME.timestamp)
    rivals = [
        m["variance_reduction"] for m in rows(catalog, "tensor_ensemble") if m["test"] == "origin"
    ]
    assert len(rivals) == 2 and min(rivals) < 0.99 < max(rivals)


def test_one_station_is_kept_in_each_bin_of_azimuth(catalog, stations, crust):
    twin = replace(stations[2], code="TWIN")
    ingest(catalog, [*stations, twin]).tensor("regional", "t", model=crust, set=AT_DEPTH)
    (rejection,) = rows(catalog, "rejections")
    assert rejection["code"] == "azimuth_bin" and rejection["station"] in ("L2", "TWIN")


def test_noise_alone_gives_no_result_and_says_why(catalog, stations, crust):
    ingest(catalog, stations, noise=100)
    with pytest.raises(NoResultError, match="low_snr"):
        catalog.tensor("regional", "t", model=crust, set=AT_DEPTH)
    forced = AT_DEPTH | {"selection.min_snr": 0, "selection.screen": False}
    assert catalog.tensor("regional", "t", model=crust, set=forced)["quality"].to_pylist() == [
        "poor"
    ]


def first_motions(stations):
    distances_km, azimuths, _ = np.transpose([station.path for station in stations])
    takeoffs = first_arrivals(sim.CRUST, "P", distances_km, sim.DEPTH_KM).takeoff_deg
    amplitudes = p_radiation(geometry.double_couple(PLANE), azimuths, takeoffs)
    return {s.code: np.sign(a) for s, a in zip(stations, amplitudes, strict=True) if abs(a) > 0.2}


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_envelopes_outlast_waveforms_in_a_wrong_model(catalog, stations, tmp_path, factor):
    wrong = sim.write_model(tmp_path / "wrong.csv", sim.scaled(sim.CRUST, factor))
    ingest(
        catalog, stations, sim.quake("main", 4.5, polarities=first_motions(stations)), noise=0.02
    )
    changes = AT_DEPTH | {"band.fmin_hz": 0.06, "band.fmax_hz": 0.1}
    (envelope,) = catalog.tensor("imana2025-envelope", "t", model=wrong, set=changes).to_pylist()
    (waveform,) = catalog.tensor("regional", "w", model=wrong, set=changes).to_pylist()
    assert envelope["sign_settled"]
    assert kagan(envelope, PLANE) < min(30, kagan(waveform, PLANE))
    assert kagan(waveform, PLANE) < 15 or waveform["quality"] == "poor"
    assert any(trace["pick_ids"] for trace in rows(catalog, "tensor_traces"))


def test_joint_inversion_recovers_a_half_double_couple(catalog, crust, tmp_path):
    axes = geometry.principal_axes(geometry.double_couple([320, 48, -67]))[1]
    # Eigenvalues of 4, -1 and -3 are half CLVD.
    truth = (
        geometry.convert_frame(geometry.from_matrix(axes.T * [4, -1, -3] @ axes), "NED") * 2.5e17
    )
    distant = sim.network("T", np.linspace(4800, 8500, 5))
    held_out = sim.network("R", [2000], first_azimuth=85)
    local = sim.record_layered(sim.network("L", (70, 100, 160, 220)), truth, end_s=300)
    rays = [sim.record_rays(station, truth) for station in distant + held_out]
    ingest(catalog, local + rays, sim.quake("main", 5.9), noise=0.03)
    kernels = sim.write_kernels(tmp_path / "globe", distant + held_out)
    changes = {"groups.local.model": "crust", "centroid.half_duration_s": 0, "search.starts": 6}
    result = catalog.tensor("frietsch2018-joint", "t", model=[crust, kernels], set=changes)
    assert not result.warnings
    (best,) = result.to_pylist()
    assert best["dc_percent"] == pytest.approx(50, abs=5)
    assert kagan(best, truth) < 3
    assert best["m0_nm"] == pytest.approx(geometry.scalar_moment(truth), rel=0.03)
    groups = {group["group_name"]: group for group in rows(catalog, "tensor_groups")}
    assert len(groups) == 6 and all(group["misfit"] < 0.3 for group in groups.values())
    assert not any(t["used"] for t in rows(catalog, "tensor_traces") if t["station"] == "R0")
    ends = {m["member"] for m in rows(catalog, "tensor_ensemble") if m["test"].startswith("powell")}
    assert {f"start {n}" for n in range(1, 7)} <= ends
    with pytest.raises(InputError, match="Did you mean 'crust'"):
        catalog.tensor("frietsch2018-joint", "t", model=crust, set={"groups.local.model": "crusty"})


def test_aftershocks_pick_the_fault_plane(catalog, stations, crust):
    normal, slip = geometry.fault_vectors(PLANE)
    offsets = np.random.default_rng(0).normal(size=(25, 3)) * [1.5, 1.5, 0.1]
    later = [
        sim.quake(f"after{n}", 2, north_km=x, east_km=y, depth_km=12 + z, after_s=3600 * (n + 1))
        for n, (x, y, z) in enumerate(offsets @ [slip, np.cross(normal, slip), normal])
    ]
    ingest(catalog, stations, sim.quake("main", 4.5), *later)
    (best,) = catalog.tensor("regional", "t", model=crust, set=AT_DEPTH, jobs=1).to_pylist()
    (fault,) = rows(catalog, "fault_planes")
    number = fault["favoured_plane"]
    assert (best[f"strike{number}"], best[f"dip{number}"]) == pytest.approx(PLANE[:2], abs=3)
    assert [r["code"] for r in rows(catalog, "rejections")] == ["no_waveforms"] * 25


@pytest.fixture
def two_events(catalog, stations):
    sim.write_recordings(catalog.path.parent / "raw", stations, noise=0.1, time=sim.TIME + 86400)
    return ingest(catalog, stations, sim.quake("a", 4.5), sim.quake("b", None, after_s=86400))


def test_workers_and_the_cache_change_no_result(two_events, crust):
    alone = two_events.tensor("regional", "one", model=crust, set=AT_DEPTH, jobs=1)
    pooled = two_events.tensor("regional", "two", model=crust, set=AT_DEPTH, jobs=2)
    assert len(alone) == 2
    assert alone.drop_columns(["label", "run_id", "revision"]) == pooled.drop_columns(
        ["label", "run_id", "revision"]
    )
    assert two_events.replay("two").ok


def test_an_interrupted_run_resumes(two_events, crust, monkeypatch):
    solved, solve = [], tensor_run.solve_event

    def interrupt_once(task):
        solved.append(task.job.event_id)
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(task)

    monkeypatch.setattr(tensor_run, "solve_event", interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        two_events.tensor("regional", "t", model=crust, set=AT_DEPTH, jobs=1)
    result = Catalog(two_events.path).tensor("regional", "t", model=crust, set=AT_DEPTH, jobs=1)
    assert len(result) == 2 and len(solved) == 3 and solved[1] == solved[2]


def test_the_command_prints_json_and_names_a_missing_model(cli, catalog, stations, crust):
    ingest(catalog, stations)
    command = ("tensor", "--method", "regional", "--as", "t", "--set", "centroid.depths_km=12")
    assert kagan(cli(*command, "--model", crust, "--format", "json").json[0], PLANE) < 1
    assert max(map(len, cli(*command, "--model", crust).stdout.splitlines())) <= 80
    missing = cli(*command, "--model", "ak153")
    assert missing.status == 2 and "ak135" in missing.stderr


def test_a_cluster_gives_the_same_result(two_events, crust):
    from distributed import LocalCluster

    local = two_events.tensor("regional", "here", model=crust, set=AT_DEPTH, jobs=1)
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        url = cluster.scheduler_address
        remote = two_events.tensor("regional", "there", model=crust, set=AT_DEPTH, scheduler=url)
    assert remote["mrt_nm"] == local["mrt_nm"]
