"""Real explosions, a collapse and noise, which must not pass for ordinary earthquakes."""

import pytest

from quakeledger import Catalog
from quakeledger.schema.errors import NoResultError


@pytest.fixture(scope="module")
def dprk(field_data):
    return field_data / "dprk-2017"


@pytest.fixture(scope="module")
def explosion(dprk, tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("explosion"))
    catalog.ingest(dprk / "explosion", units="m")
    return catalog


@pytest.fixture
def cases(field_data):
    return field_data.parent / "cases" / "tensors"


def test_the_nuclear_test_of_2017_is_an_explosion(explosion, dprk):
    """HiBasin gives Mw 5.07 and a lune latitude of +58."""
    result = explosion.tensor(dprk / "method.toml", "cps", model=dprk / "cps-greens")
    (best,) = result.to_pylist()
    assert best["lune_latitude"] >= 20 and 4.9 <= best["mw"] <= 5.25
    assert best["mw_lo"] <= 5.07 <= best["mw_hi"] and best["iso_lo_percent"] > 10
    assert best["iso_significant"] and best["non_dc_significant"]
    assert best["damped_elements"] == ["Mrt", "Mrp", "Mrr+Mtt+Mpp"]
    assert best["quality"] == "fair"
    assert "an isotropic part is significant" in " ".join(result.notes)
    assert result.sections[0].body["iso%"].to_pylist() == [round(best["iso_percent"])]
    misfits = best["lune_grid_misfits"]
    assert best["lune_grid_latitudes"][misfits.index(min(misfits))] > 0
    # Leaving out stations cannot see the trade-off that the posterior sees.
    spreads = explosion.table("tensor_spreads", "cps")
    assert best["kagan_68_deg"] > 3 * max(spreads["kagan_max_deg"].to_pylist())
    lune = explosion.plot("lune", "cps")
    assert lune.findobj(lambda artist: artist.get_gid() == "fit")


def test_it_is_one_in_a_layered_model_too(explosion, dprk):
    shallow = {"centroid.depths_km": 1}
    result = explosion.tensor(dprk / "method.toml", "1d", model=dprk / "mdj2.model96", set=shallow)
    (best,) = result.to_pylist()
    assert best["lune_latitude"] >= 20 and 4.9 <= best["mw"] <= 5.25


def test_its_collapse_is_no_explosion(catalog, dprk):
    catalog.ingest(dprk / "collapse", units="m")
    (best,) = catalog.tensor(dprk / "method.toml", "t", model=dprk / "cps-greens").to_pylist()
    assert best["lune_latitude"] < 0 and best["quality"] != "good"


def test_the_nuclear_test_of_2013_is_no_good_double_couple(catalog, cases):
    case = cases / "explosion-graded-good"
    catalog.ingest(case / "raw", case / "event.txt", units="m")
    changes = {"constraint": "full", "band.fmin_hz": 0.02, "band.fmax_hz": 0.05}
    changes |= {"data.station_shift_max_s": 10, "data.max_distance_km": 1200}
    (best,) = catalog.tensor("regional", "t", model=case / "greens", set=changes).to_pylist()
    assert best["iso_lo_percent"] > 0 and best["quality"] != "good"
    assert best["mw"] == pytest.approx(4.26, abs=0.15)


def test_noise_over_a_small_event_is_not_solved_as_a_great_one(catalog, cases):
    case = cases / "noise-resized-to-m7"
    catalog.ingest(case / "raw", units="m/s", sensitivity=100)
    with pytest.raises(NoResultError, match="low_snr"):
        catalog.tensor(
            "regional", "t", model=case / "ak_tactmod.csv", set={"centroid.depths_km": 19}
        )
