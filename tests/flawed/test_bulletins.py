"""What a bulletin said is kept and obeyed, in and out. All are invented."""

import io

import numpy as np
import obspy
import pytest
from lxml import etree
from obspy.io.quakeml.core import _validate
from pytest import approx

from quakeledger.report.export.latex import escape
from quakeledger.schema.errors import InputError


@pytest.mark.parametrize(
    ("name", "sql", "expected"),
    [
        ("isf-taken-for-csv", "SELECT count(*) FROM picks", [(2,)]),
        ("letter-ids-merged", "SELECT count(*) FROM events", [(2,)]),
        ("nordic-weights", "SELECT DISTINCT weight FROM picks ORDER BY 1", [(0,), (1,)]),
        (
            "quakeml-confidence",
            "SELECT round(horizontal_error_km, 2), round(depth_error_km, 2) FROM origins",
            [(2, 2)],
        ),
        (
            "quakeml-event-type",
            "SELECT count(*) FROM events WHERE event_type = 'quarry blast'",
            [(1,)],
        ),
        ("quakeml-hour-24", "SELECT strftime(max(time), '%d %H') FROM events", [("05 00",)]),
        (
            "quakeml-rejected-mechanism",
            "SELECT round(mw, 1) FROM moment_tensors WHERE preferred",
            [(4.6,)],
        ),
        ("quakeml-rejected-origin", "SELECT latitude FROM events", [(40,)]),
        ("quakeml-rt", "SELECT event_id, depth_km FROM events", [("ev1a", 8)]),
        (
            "quakeml-two-tensors",
            "SELECT round(mw, 1) FROM moment_tensors ORDER BY 1",
            [(4.6,), (4.9,)],
        ),
        ("tensor-contradicts-moment", "SELECT round(mw, 1) FROM moment_tensors", [(4,), (4,)]),
    ],
)
def test_what_is_stored(load, values, name, sql, expected):
    load(name)
    assert values(sql) == expected


@pytest.mark.parametrize(
    ("name", "words"),
    [("quakeml-event-type", "quarry blast"), ("tensor-contradicts-moment", "were scaled to")],
)
def test_what_is_said(load, name, words):
    assert words in load(name)


def test_picks_of_no_weight_do_not_move_a_location(load, catalog):
    load("nordic-weights")
    assert catalog.locate("model.csv")["depth_km"][0].as_py() == approx(8.09, abs=0.3)


def test_a_withdrawn_event_leaves_but_its_twin_of_another_id_stays(load, catalog, values, tmp_path):
    load("quakeml-withdrawn", "first.xml")
    before = values(
        "SELECT event_id, time, latitude, longitude FROM events WHERE event_id = 'ev1a'"
    )
    assert "withdrawn ev1a" in load("quakeml-withdrawn", "second.xml")
    assert not values("FROM events WHERE event_id = 'ev1a'")
    (tmp_path / "other.csv").write_text("id,time,lat,lon\nzz99x,{1},{2},{3}\n".format(*before[0]))
    catalog.ingest(tmp_path / "other.csv")
    assert len(values("FROM events WHERE event_id = 'ev1a'")) == 1


@pytest.mark.parametrize(
    ("file", "sql", "expected"),
    [
        (
            "event.json",
            "SELECT event_id, depth_km, magnitude, second(time) FROM events",
            [("xx1", 5, 3, 20)],
        ),
        (
            "events.csv",
            "SELECT event_id, depth_km, magnitude, second(time) FROM events",
            [("ev1a", 5, 3, 20)],
        ),
        ("auto.pha", "SELECT count(*) FROM picks", [(3,)]),
        (
            "markers.txt",
            "SELECT station, phase, millisecond(time) FROM picks",
            [("AAA", "P", 21570)],
        ),
    ],
)
def test_more_formats(load, values, file, sql, expected):
    load("event-files-refused", f"raw/{file}")
    assert values(sql) == expected


def test_a_hypoinverse_archive(catalog, values, tmp_path):
    summary = "202103040506200045 3000 10E1500  500    12 90  3   8".ljust(136) + "     71234L310"
    line = "AAA  XX  HHZ IPU02021 3 4 5 6 2157".ljust(41) + " 2270ES 2"
    (tmp_path / "a.arc").write_text(f"{summary}\n$1\n{line}\n{'':62}     71234\n")
    catalog.ingest(tmp_path / "a.arc")
    sql = "SELECT latitude, longitude, depth_km, magnitude, magnitude_type FROM events"
    assert values(sql) == [(45.5, 10.25, 5, 3.1, "ML")]
    sql = "SELECT phase, millisecond(time), weight, polarity FROM picks ORDER BY 1"
    assert values(sql) == [("P", 21570, 1, 1), ("S", 22700, 0.5, None)]


def test_asdf(catalog, values, tmp_path):
    h5py = pytest.importorskip("h5py")
    inventory, events = io.BytesIO(), io.BytesIO()
    obspy.read_inventory().write(inventory, "STATIONXML")
    obspy.read_events().write(events, "QUAKEML")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["file_format"] = np.bytes_("ASDF")
        file["QuakeML"] = np.frombuffer(events.getvalue(), "u1")
        file["Waveforms/BW.RJOB/StationXML"] = np.frombuffer(inventory.getvalue(), "u1")
        for tag in ("raw_recording", "filtered"):
            trace = file.create_dataset(
                f"Waveforms/BW.RJOB/BW.RJOB..EHZ__a__b__{tag}", data=range(99)
            )
            trace.attrs.update(starttime=1_251_073_203 * 10**9, sampling_rate=100.0)
    catalog.ingest(tmp_path / "a.h5")
    assert values("SELECT station, n_samples, year(start_time) FROM waveforms") == [
        ("RJOB", 99, 2009)
    ]
    assert len(values("FROM events")) == 3 and values("FROM stations")


def test_a_pickle_is_never_opened(catalog, tmp_path):
    obspy.read().write(str(tmp_path / "a.pickle"), "PICKLE")
    with pytest.raises(InputError, match="pickle"):
        catalog.ingest(tmp_path / "a.pickle")


def exported(catalog, tmp_path, *labels):
    catalog.export(*labels, output=tmp_path / "out.xml")
    assert _validate(str(tmp_path / "out.xml"))
    root = etree.parse(tmp_path / "out.xml")
    links = root.xpath("//*[substring(name(), string-length(name()) - 1) = 'ID'][text()]")
    named = {link.text for link in links if not link.tag.endswith(("agencyID", "methodID"))}
    assert named <= set(root.xpath("//@publicID"))
    return obspy.read_events(tmp_path / "out.xml")


def test_an_export_names_no_origin_that_it_lacks(load, catalog, tmp_path):
    load("export-dangling-origin", "table.csv", label="t")
    assert all(event.magnitudes for event in exported(catalog, tmp_path, "t"))


def test_an_export_carries_arrivals_and_invents_no_tensor(load, catalog, tmp_path):
    load("quakeml-export-arrivals")
    (event,), (given,) = exported(catalog, tmp_path), obspy.read_events("in.xml")
    assert len(event.origins) == 1
    assert ("S", 0) in [(a.phase, a.time_weight) for a in event.origins[0].arrivals]
    assert event.focal_mechanisms[0].moment_tensor is None
    planes = [each.focal_mechanisms[0].nodal_planes.preferred_plane for each in (event, given)]
    assert planes[0] == planes[1] is not None


def test_an_export_keeps_types_and_rejections(load, catalog, tmp_path):
    load("quakeml-event-type")
    assert "quarry blast" in [event.event_type for event in exported(catalog, tmp_path)]
    load("quakeml-rejected-mechanism")
    mechanisms = [m for event in exported(catalog, tmp_path) for m in event.focal_mechanisms]
    assert [m.evaluation_status for m in mechanisms] == [None, "rejected"]


def test_latex_gets_only_what_pdflatex_knows():
    greek = (
        "\N{GREEK CAPITAL LETTER DELTA}\N{GREEK SMALL LETTER SIGMA}\N{GREEK CAPITAL LETTER ALPHA}"
    )
    assert escape(f"{greek} é 地") == r"$\Delta$$\sigma$A é {U+5730}"


def test_a_full_disk_is_named_for_a_workbook(load, catalog, tmp_path):
    import resource
    import subprocess
    import sys

    load("quakeml-event-type")
    process = subprocess.run(
        [
            sys.executable,
            "-B",
            "-m",
            "quakeledger",
            "-C",
            catalog.path,
            "export",
            "-o",
            tmp_path / "a.xlsx",
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert (
        "cannot be written: File too large" in process.stderr and "Traceback" not in process.stderr
    )
