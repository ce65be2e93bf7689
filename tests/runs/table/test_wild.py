"""Real catalogues, against readings by pandas, NumPy and ObsPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from obspy import read_events
from obspy.imaging.beachball import MomentTensor, aux_plane, mt2plane

PLACE = ["latitude", "longitude", "depth_km"]
PLANES = [f"{angle}{n}" for n in (1, 2) for angle in ("strike", "dip", "rake")]
PARTS = ["year", "month", "day", "hour", "minute", "second"]


@pytest.fixture
def wild(paper_tables):
    return paper_tables / "wild"


def view(catalog, name):
    return catalog.sql(f"FROM {name} ORDER BY line").to_pandas()


def assert_origins(catalog, times, places, magnitudes):
    origins = catalog.sql(
        "FROM origins JOIN magnitudes USING (origin_id) ORDER BY line"
    ).to_pandas()
    gaps = origins["time"] - pd.to_datetime(times, utc=True)
    assert gaps.dt.total_seconds().abs().max(skipna=False) < 1e-5
    assert_allclose(origins[PLACE], places)
    assert_allclose(origins["magnitude"], magnitudes)


def alarms(catalog):
    return [row for row in catalog.audit("t").to_pylist() if row["severity"] != "info"]


def test_isc_gem(catalog, wild):
    catalog.ingest(wild / "isc-gem.csv", label="t")
    own = pd.read_csv(wild / "isc-gem.csv", skipinitialspace=True)
    assert_origins(catalog, own["date"], own[["latitude", "longitude", "depth"]], own["magnitude"])
    sizes = view(catalog, "source_parameters")
    assert_allclose(sizes["m0_nm"], own["mo"] * 10 ** own["fac"])
    assert_allclose(sizes["mw"], own["magnitude"])
    planes = own[["str1", "dip1", "rake1", "str2", "dip2", "rake2"]].dropna()
    assert_allclose(view(catalog, "moment_tensors")[PLANES], planes)
    # One row's planes do contradict each other.
    (alarm,) = alarms(catalog)
    printed = planes.loc[alarm["line"] - 2].to_numpy()
    assert alarm["code"] == "plane_mismatch"
    assert abs(abs(aux_plane(*printed[:3])[2]) - abs(printed[5])) > 20


def test_f_net(catalog, wild):
    catalog.ingest(wild / "f-net.txt", label="t")
    (event,) = read_events(str(wild / "f-net.txt"))
    mechanism, (stored,) = event.focal_mechanisms[0], view(catalog, "moment_tensors").iloc
    # ObsPy leaves the elements unscaled and unturned, so they are taken from the text here.
    own = pd.read_csv(wild / "f-net.txt", sep="\t", skiprows=16).iloc[0]
    elements = own[["mzz", "mxx", "myy", "mxz", "myz", "mxy"]] * [1, 1, 1, 1, -1, -1]
    columns = [f"m{pair}_nm" for pair in ("rr", "tt", "pp", "rt", "rp", "tp")]
    assert list(stored[columns]) == pytest.approx(list(elements * own["Unit(Nm)"]))
    plane = mt2plane(MomentTensor(list(stored[columns]), 0))
    assert (plane.strike, plane.dip, plane.rake) == pytest.approx((200, 27, 88), abs=1.5)
    planes = (mechanism.nodal_planes[f"nodal_plane_{n}"] for n in (1, 2))
    assert list(stored[PLANES]) == [p[angle] for p in planes for angle in ("strike", "dip", "rake")]
    assert stored["m0_nm"] == mechanism.moment_tensor.scalar_moment
    assert (stored["mw"], stored["depth_km"]) == (
        event.magnitudes[1].mag,
        event.origins[1].depth / 1e3,
    )
    (origin,) = view(catalog, "origins").iloc
    assert origin["time"].timestamp() == pytest.approx(event.origins[0].time.timestamp, abs=1e-5)
    assert origin["depth_km"] == pytest.approx(event.origins[0].depth / 1e3)
    assert alarms(catalog) == []


def test_growclust(catalog, wild):
    catalog.ingest(wild / "growclust-catalogue.txt", label="t", spec="growclust")
    own = np.loadtxt(wild / "growclust-catalogue.txt")
    assert_origins(catalog, pd.DataFrame(own[:, :6], columns=PARTS), own[:, 7:10], own[:, 10])
    assert_allclose(view(catalog, "origins")["reported_id"].astype(int), own[:, 6])
    assert alarms(catalog) == []


@pytest.mark.parametrize("spec", [None, "hypodd"])
def test_hypodd(catalog, wild, spec):
    catalog.ingest(wild / "anzere-hypodd.txt", label="t", spec=spec)
    own = pd.read_csv(wild / "anzere-hypodd.txt", sep="\t")
    times = own[["YR", "MO", "DY", "HR", "MI", "SC"]].set_axis(PARTS, axis=1)
    assert_origins(catalog, times, own[["LAT", "LON", "DEPTH"]], own["MAG"])
    assert alarms(catalog) == []


def test_mechanisms_find_their_relocated_events(catalog, wild, rows):
    catalog.ingest(wild / "anzere-mechanisms.txt", label="t")
    own = pd.read_csv(wild / "anzere-mechanisms.txt", sep=";")
    times = own.apply(lambda row: f"{row.Yr}-{row.Mo}-{row.Dy} {row['Hr:Mi']}", axis=1)
    assert_origins(catalog, times, own[["Lat", "Lon", "Z"]], own["Mag"])
    assert_allclose(view(catalog, "moment_tensors")[PLANES], own[list(map(str.title, PLANES))])
    assert alarms(catalog) == []
    catalog.ingest(wild / "anzere-hypodd.txt", label="relocated")
    assert rows("SELECT count(*) FROM origins WHERE matched_by <> 'new'")[0][0] >= 15


def test_helsinki(catalog, wild):
    files = [wild / f"helsinki-{name}.csv" for name in ("events", "source-parameters")]
    catalog.ingest(*files, label="t", wave="S")
    events, sizes = map(pd.read_csv, files)
    stored = view(catalog, "source_parameters")
    assert list(stored["event_id"]) == list(sizes["# evid"])
    assert_allclose(
        stored[["ml", "mw", "fc_hz", "stress_drop_mpa"]],
        sizes[["Ml", "Mw", "fc", "stressdrop_MPa"]],
    )
    origins = view(catalog, "origins").set_index("event_id").loc[events["id"]]
    assert_allclose(origins[PLACE], events[["lat", "lon", "dep"]])
    assert list(origins["time"]) == list(pd.to_datetime(events["time"], utc=True, format="ISO8601"))
    assert alarms(catalog) == []


def test_a_row_for_each_station(catalog, wild):
    catalog.ingest(wild / "per-station.csv", label="t")
    own = pd.read_csv(wild / "per-station.csv").sort_values(["source_id", "station"])
    fits = catalog.sql("FROM fits ORDER BY event_id, station").to_pandas()
    for wave in ("p", "sv", "sh"):
        stored = fits[fits["wave"] == wave.upper()]
        assert list(stored["event_id"] + stored["station"]) == list(
            own["source_id"].astype(str) + own["station"]
        )
        assert_allclose(stored[["fc_hz", "q"]], own[[f"f_corner_{wave}", f"q_factor_{wave}"]])
        assert_allclose(stored["plateau_m_s"], own[f"omega_0_{wave}_nms"] * 1e-9)
    for wave in "ps":
        assert_allclose(fits[fits["wave"] == wave.upper()]["m0_nm"], own[f"moment_{wave}_Nm"])
    assert len(catalog.sql("FROM source_parameters")) == 0
    assert alarms(catalog) == []
