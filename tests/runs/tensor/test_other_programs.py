"""What users of CPS, FK, SPECFEM3D, CAP and PySEP bring, with real recordings."""

import numpy as np
import pytest
from simulated_tensors import kagan

from quakeledger import Catalog

MTTIME = (233, 66, -6)
AT_10_KM = {"constraint": "deviatoric", "centroid.depths_km": 10, "window.length_s": 120}


@pytest.fixture(scope="module")
def cases(field_data):
    return field_data.parent / "cases" / "tensors"


@pytest.fixture(scope="module")
def byron(field_data, tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("byron"))
    catalog.ingest(field_data / "byron-2019/raw")
    return catalog


@pytest.fixture
def invert(byron, field_data, request):
    def run(model, changes=(), suffix="", **options):
        label = request.node.originalname[5:35].strip("_") + suffix
        method, changes = field_data / "byron-2019/method.toml", AT_10_KM | dict(changes)
        return byron.tensor(method, label, model=model, set=changes, jobs=1, **options)

    return run


def test_velocity_that_is_not_stated_is_found_by_its_fit(invert, cases):
    result = invert(cases / "cps-velocity/greens")
    (best,) = result.to_pylist()
    assert kagan(best, MTTIME) < 10 and best["mw"] == pytest.approx(4.34, abs=0.08)
    assert "as velocity it gives Mw 4.3" in result.warnings[-1]
    stated = invert(cases / "cps-velocity/greens", {"greens.quantity": "velocity"}, "-stated")
    assert stated["mw"] == result["mw"] and not stated.warnings


def test_a_wrong_time_does_not_turn_displacement_into_velocity(invert, field_data):
    late = {"centroid.time_shift_min_s": 8, "centroid.time_shift_max_s": 10}
    result = invert(field_data / "byron-2019/cps-greens", late)
    assert "taken: as displacement it gives Mw 4.3" in result.warnings[-1]


def test_a_band_too_narrow_to_tell_the_quantity_is_a_caveat(invert, cases):
    narrow = {"band.fmin_hz": 0.03, "band.fmax_hz": 0.035, "greens.prefilter": "unfiltered"}
    (best,) = invert(cases / "cps-velocity/greens", narrow).to_pylist()
    assert best["quality"] != "good" and "set greens.quantity" in best["caveats"][0]


def test_specfem_names_its_velocity(invert, cases):
    result = invert(cases / "specfem-semv/greens")
    (best,) = result.to_pylist()
    assert kagan(best, MTTIME) < 20 and best["mw"] == pytest.approx(4.34, abs=0.08)
    assert not result.warnings


def test_the_end_samples_of_fk_do_not_matter(invert, cases):
    noisy, zeroed = (
        invert(cases / "fk-edge-padding" / name, {"window.length_s": 80}, name[6:]).to_pylist()[0]
        for name in ("greens", "greens-ends-zeroed")
    )
    assert noisy["n_stations"] == zeroed["n_stations"] == 5
    assert kagan(noisy, [zeroed[f"{angle}1"] for angle in ("strike", "dip", "rake")]) < 1
    assert noisy["dc_percent"] == pytest.approx(zeroed["dc_percent"], abs=2)


def test_one_depth_folder_of_fk_serves(invert, cases):
    (best,) = invert(cases / "fk-depth-folder/gil7_10", {"centroid.depths_km": None}).to_pylist()
    assert best["depth_km"] == 10 and best["mw"] == pytest.approx(4.34, abs=0.15)


def test_cap_weights_choose_and_weight_traces(invert, byron, cases, tmp_path):
    (weights := tmp_path / "weights.dat").write_text(
        "1.BK.QRDG.00.BH  81  1 1  1 1 1\n1.BK.CMB.00.BH 123  0 0  3 0 1\n"
        "1.BK.FARB.00.BH 110  1 1  0 0 0\n1.BK.SAO.00.BH 120  1 1  1 1 1\n"
        "1.BK.MNRC.10.BH 132  1 1  1 1 1\n1.BK.CVS.00.BH  85  0 0  0 0 0\n"
    )
    changes = {"greens.quantity": "velocity", "selection.screen": False}
    label = invert(cases / "cps-velocity/greens", changes, weights=weights)["label"][0].as_py()
    traces = byron.table("tensor_traces", label).to_pylist()
    used = {
        (t["station"], t["component"]): t["weight"] / np.square(t["observed_m"]).sum()
        for t in traces
        if t["used"]
    }
    assert {station for station, _ in used} == {"QRDG", "CMB", "SAO"}
    assert ("CMB", "R") not in used and used["CMB", "Z"] == pytest.approx(3 * used["CMB", "T"])
    weights.unlink()
    assert byron.replay(label).ok


def test_cap_files_with_nameless_horizontals(catalog, cases):
    assert not catalog.ingest(cases / "blank-channel-crash/raw", units="cm/s").warnings
    result = catalog.tensor("regional", "t", model="ak135", set={"centroid.depths_km": 14})
    assert result["mw"][0].as_py() == pytest.approx(5.21, abs=0.15)
    assert catalog.table("tensor_traces")["used"].to_pylist() == [True] * 6


def test_pysep_traces_are_not_rotated_twice(cases, tmp_path):
    aims = []
    for name in ("raw", "true-cmpaz"):
        catalog = Catalog(tmp_path / name)
        assert not catalog.ingest(cases / "pysep-headers" / name, units="m").warnings
        (time,) = catalog.table("events")["time"].to_pylist()
        assert f"{time:%Y-%m-%d %H:%M:%S}" == "2017-09-03 03:30:01"
        stations = catalog.sql("from stations order by station, channel")
        aims.append(stations["azimuth_deg"].to_pylist())
    assert len(aims[0]) == 9 and aims[0] == pytest.approx(aims[1], abs=0.01)


def test_a_channel_of_zeros_is_dead_and_not_counts(catalog, cases):
    assert not catalog.ingest(cases / "zero-channel/raw", units="m/s").warnings
    catalog.tensor("regional", "t", model="ak135", set={"centroid.depths_km": 33})
    found = catalog.sql("select subject, code from rejections where station = 'MPEN'")
    assert found.to_pylist() == [{"subject": "YV.MPEN..BHZ", "code": "dead_channel"}]
