"""The readers, on ObsPy's sample files, field data, and lines made up here."""

import math
import statistics
from datetime import UTC, datetime
from pathlib import Path

import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quakeledger.catalog.store import Store
from quakeledger.ingest import formats
from quakeledger.ingest.events.obspy_events import bulletin_of
from quakeledger.ingest.formats import FORMATS
from quakeledger.ingest.reader import InputFile
from quakeledger.matching.rows import report_rows
from quakeledger.schema.arrow import as_rows
from quakeledger.schema.errors import InputError
from quakeledger.schema.tables import TABLES
from quakeledger.schema.tables.tensors import ELEMENTS

OBSPY = Path(obspy.__file__).parent / "io"
SOURCESPEC = Path(__file__).parent / "data" / "simulated.ssp.yaml"


def sample(format, name):
    return (OBSPY / format / "tests" / "data" / name).read_bytes()


def quakeml(origin="", rest=""):
    return f"""<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"
 xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:a/b">
<event publicID="smi:a/query?eventid=ab2020x&amp;format=xml"><origin publicID="smi:a/o">
<time><value>2020-03-01T12:00:00Z</value></time><latitude><value>10</value></latitude>
<longitude><value>200</value></longitude>{origin}</origin>{rest}</event>
</eventParameters></q:quakeml>"""


PHASES = """\
AAA IPU0 991231235958.10       61.25ES 2
BBBBEPD3 991231235959.00
CCC  P 1 0001010000 0125
                 10
AAA IPU0 000101000020.00
"""
SUMMARY = "991231 2359 56.40 33S12.00  70W30.00  12.50   2.75 12 140  8.0 0.11  0.4  0.9 B1\n"
PICKS = """\
Event,Station,Phase,Time,Weight,Polarity
ab2020x,XX.AAA.00.HHZ,P,2020-03-01T12:00:03.25,0,U
ab2020x,BBB,s,2020-03-01T12:00:07.5,2,
"""
FDSN = """\
#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|\
Magnitude|MagAuthor|EventLocationName
700123|2020-03-01T12:00:00.25|-33.2|-70.5|12.5|AA|CAT|||ML|2.7|BB|Made up, far away
"""
USGS = """\
time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type
2020-03-01T12:00:00.250Z,-33.2,-70.5,12.5,2.7,ML,,81,,0.2,xx,700123,,"Made up, far",earthquake
"""
ARCHIVE = """\
202003011200002545N3000 10E1500  500300
AAA  XX  HHZ IPU0202003011200  250         420ES 1
"""
FLAWED = Path(__file__).parents[2] / "flawed" / "inputs" / "event-files-refused" / "raw"
SAMPLES = {
    "quakeml": sample("ndk", "C200604092050A.xml"),
    "ndk": sample("ndk", "C200604092050A.ndk"),
    "cmtsolution": sample("cmtsolution", "CMTSOLUTION"),
    "nordic": sample("nordic", "automag.out"),
    "nonlinloc-hyp": sample("nlloc", "nlloc.hyp"),
    "nonlinloc-obs": sample("nlloc", "nlloc.obs"),
    "hypo71-phases": PHASES.encode(),
    "hypo71-summary": SUMMARY.encode(),
    "csv-picks": PICKS.encode(),
    "fdsn-text": FDSN.encode(),
    "usgs-csv": USGS.encode(),
    "event-list": b"id,time,lat,lon,depth,mag\nab2020x,2020-03-01T12:00:00Z,45,10,5,3.0\n",
    "usgs-geojson": (FLAWED / "event.json").read_bytes(),
    "snuffler": (FLAWED / "markers.txt").read_bytes(),
    "hypoinverse": ARCHIVE.encode(),
    "hypodd": sample("hypodd", "example.pha"),
    "isola-event": b"21.9877  38.4045\n6\n4.5\n20120425\n10\n34\n11.59\nXYZ\n",
    "zmap": b"10.0\t45.0\t2020.2\t3\t1\t3.0\t5.0\t12\t0\t0.25\n",
    "ims-bulletin": (FLAWED.parent.parent / "isf-taken-for-csv" / "bulletin.isf").read_bytes(),
    "gse-bulletin": sample("gse2", "bulletin/gse_2.0_standard.txt"),
    "seiscomp-events": sample("seiscomp", "quakeml_1.2_origin.sc3ml"),
    "sourcespec": SOURCESPEC.read_bytes().partition(b"  SY.S02")[0],
}


def read(content):
    source = InputFile("file", content.encode() if isinstance(content, str) else content)
    return next(f for f in FORMATS if f.recognises(source)).read(source)


def rows(content, table):
    return [row for report in read(content).reports for row in report.rows.get(table, [])]


def take(row, names):
    return [row.get(name) for name in names.split()]


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_is_told_from_the_others_in_any_encoding(name):
    content = SAMPLES[name]
    first, *others = [f.name for f in FORMATS if f.recognises(InputFile("file", content))]
    # Some bulletins have a line that would pass for a list's header, so lists are tried last.
    assert first == name and set(others) <= {"usgs-csv", "csv-picks"}
    resaved = content.decode().replace("\n", "\r\n").encode("utf-16")

    def plain(reading):
        return [
            {table: [row | {"origin_id": None} for row in found] for table, found in r.rows.items()}
            for r in reading.reports
        ]

    assert plain(read(resaved)) == plain(read(content))


def assert_equal_to_obspy(path):
    events = obspy.read_events(str(path), "QUAKEML")
    reports = read(path.read_bytes()).reports
    assert len(reports) == len(events) > 0
    for ours, event in zip(reports, events, strict=True):
        theirs = bulletin_of(event).report()
        assert ours.reported_id == theirs.reported_id
        for table, expected in theirs.rows.items():
            for row, other in zip(ours.rows.get(table, []), expected, strict=True):
                assert row == {
                    name: pytest.approx(value, rel=1e-9) if isinstance(value, float) else value
                    for name, value in other.items()
                }


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    [
        *(f"quakeml/tests/data/quakeml_1.2_{part}.xml" for part in ("origin", "pick", "magnitude")),
        "quakeml/tests/data/quakeml_1.2_focalmechanism.xml",
        "quakeml/tests/data/neries_events.xml",
        "quakeml/tests/data/preferred.xml",
        "ndk/tests/data/C200604092050A.xml",
        "nlloc/tests/data/nlloc.qml",
    ],
)
def test_quakeml_is_read_as_obspy_reads_it(name):
    assert_equal_to_obspy(OBSPY / name)


def test_a_real_bulletin_is_read_as_obspy_reads_it(field_data):
    path = field_data / "antilles-2010/raw/event.xml"
    assert_equal_to_obspy(path)
    event = obspy.read_events(str(path))[0]
    origin = event.preferred_origin()
    assert rows(path.read_bytes(), "origins")[0]["depth_km"] == pytest.approx(origin.depth / 1000)
    assert rows(path.read_bytes(), "magnitudes")[0]["magnitude"] == event.preferred_magnitude().mag
    used = [pick for pick in rows(path.read_bytes(), "picks") if pick["priority"] is None]
    assert len(used) == len(origin.arrivals)


def test_quakeml_ids_longitudes_and_simulated_events():
    (report,) = read(quakeml(rest="<comment><text>Simulated by me</text></comment>")).reports
    assert report.reported_id == "ab2020x"
    assert take(report.rows["origins"][0], "longitude simulated") == [-160, True]


@pytest.mark.parametrize(("metres", "km", "warned"), [(-1200, -1.2, 0), (-15000, None, 1)])
def test_a_depth_may_be_above_the_sea_but_not_in_the_air(metres, km, warned):
    reading = read(quakeml(f"<depth><value>{metres}</value></depth>"))
    assert reading.reports[0].rows["origins"][0]["depth_km"] == km
    assert len(reading.rows.get("rejections", [])) == warned


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '<!DOCTYPE quakeml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>' + quakeml("&b;"),
            "entities",
        ),
        (quakeml()[:-30], "well-formed"),
        (quakeml("<a>" * 5000 + "</a>" * 5000), "well-formed"),
        (quakeml().replace(">10<", ">100<"), "line 3: the latitude 100"),
        (quakeml().replace("T12", "T77"), "no time of day"),
        (quakeml(rest="<comment><text>quakeledger: [[</text></comment>"), "damaged"),
        ("# SourceSpec\nevent_info: &a [x]\nb: [*a, *a]", "aliases"),
        ("# SourceSpec\nevent_info: " + "[" * 50, "nested"),
        (SAMPLES["cmtsolution"].replace(b"Mtp", b"Mxy"), "'mtp:' is missing"),
        (sample("nlloc", "nlloc_custom.hyp"), "in km"),
    ],
    ids=range(10),
)
def test_bad_files_get_a_clear_error(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_one_damaged_ndk_event_spares_the_others():
    lines = sample("ndk", "multiple_events.ndk").splitlines(keepends=True)
    reading = read(b"".join(lines[:8] + lines[9:]))
    assert len(reading.reports) == 5
    assert reading.warnings == ["file, line 6: an NDK event has 5 lines, and this one has 4"]


def test_ndk_tensors_are_in_newton_metres(catalog):
    catalog.ingest(OBSPY / "ndk/tests/data/C200604092050A.ndk", label="gcmt")
    (tensor,) = catalog.table("moment_tensors").to_pylist()
    # The file prints Mrr 4.180, a moment of 5.035e24 dyne cm, and a T axis of 73 towards 100.
    assert take(tensor, "mrr_nm m0_nm") == pytest.approx([4.18e17, 5.035e17], rel=1e-3)
    assert take(tensor, "t_plunge t_azimuth") == pytest.approx([73, 100], abs=1)
    assert take(tensor, "strike1 depth_km time_shift_s") == [49, 39, 5.3]
    assert take(catalog.table("events").to_pylist()[0], "event_id depth_km") == [
        "C200604092050A",
        34.6,
    ]


@pytest.mark.parametrize("name", ["CMTSOLUTION", "CMTSOLUTION_NEW", "MULTIPLE_EVENTS"])
def test_cmtsolution_is_read_as_obspy_reads_it(name):
    events = obspy.read_events(str(OBSPY / "cmtsolution/tests/data" / name))
    for ours, event in zip(read(sample("cmtsolution", name)).reports, events, strict=True):
        tensor = event.focal_mechanisms[0].moment_tensor.tensor
        expected = [tensor[f"m_{element[1:3]}"] for element in ELEMENTS]
        assert [ours.rows["moment_tensors"][0][e] for e in ELEMENTS] == pytest.approx(expected)
        assert ours.rows["magnitudes"][0]["magnitude"] == event.magnitudes[0].mag
        for row, origin in zip(ours.rows["origins"], reversed(event.origins), strict=True):
            assert abs(obspy.UTCDateTime(row["time"]) - origin.time) < 1e-5
            assert take(row, "latitude longitude") == [origin.latitude, origin.longitude]


def test_an_edited_cmtsolution_reads_the_same():
    header, *lines = SAMPLES["cmtsolution"].decode().strip().splitlines()
    edited = "\n".join([" ".join(header.split()), lines[0], *reversed(lines[1:])])
    assert (
        read(edited.replace("E+", "d+")).reports[0].rows
        == read(SAMPLES["cmtsolution"]).reports[0].rows
    )


def test_nordic_spectral_lines_are_converted_to_our_units():
    content = sample("nordic", "dos-file.sfile")
    (average,) = rows(content, "source_parameters")
    assert take(average, "m0_nm stress_drop_mpa radius_m mw wave") == [1e14, 2.77, 311.8, 3.3, None]
    fits = rows(content, "fits")
    assert [fit["wave"] for fit in fits] == [*"PPPPPPSS"]
    for fit in fits:  # SEISAN's own stress drops follow from its moments and radii
        eshelby_mpa = 7 * fit["m0_nm"] / (16 * fit["radius_m"] ** 3) / 1e6
        assert fit["stress_drop_mpa"] == pytest.approx(eshelby_mpa, rel=0.15)


@pytest.mark.parametrize(("written", "station"), [(b"XWHYM", "XWHYM"), (b"AWHYM", "WHYM")])
def test_nordic_spectra_of_five_letter_stations_and_automatic_ones(written, station):
    content = sample("nordic", "automag.out").replace(b"SPEC WHYM", b"SPEC" + written)
    assert rows(content, "fits")[0]["station"] == station


def test_nordic_ceilings_are_no_values_and_unknown_lines_are_told():
    content = sample("nordic", "automag.out").replace(b"ST0.008", b"ST999.0")
    assert take(rows(content, "fits")[0], "stress_drop_mpa fc_hz") == [None, 7.02]
    assert "spectral lines of 1 event" in read(content.replace(b"MO 10.2", b"M0 10.2")).warnings[0]


def test_a_faulty_nordic_header_never_gives_way_to_the_next():
    content = sample("nordic", "01-0411-15L.S201309")
    assert rows(content[:21] + b" " + content[22:], "origins")[0]["latitude"] == -43.34
    with pytest.raises(InputError, match="line 1"):
        read(content.replace(b"2013", b"20x3", 1))


def test_nordic_picks_leave_out_amplitudes():
    picks = rows(SAMPLES["nordic"], "picks")
    assert {pick["phase"] for pick in picks} == {"P", "S"}
    assert take(picks[3], "station time polarity") == [
        "WV04",
        utc(2013, 9, 1, 20, 40, 54, 510000),
        -1,
    ]
    assert len(read(sample("nordic", "collect.out")).reports) == 3
    assert rows(sample("nordic", "Sfile_no_location"), "origins")[0]["time"] is None


@pytest.mark.parametrize(("frame", "mrr_nm"), [("S", 2e15), ("C", None)])
def test_nordic_tensors_get_their_exponent(frame, mrr_nm):
    header = " 2020  3 1 1200 00.0 L  10.000  20.000 10.0  AAA".ljust(55) + " 4.1WAAA".ljust(24)
    elements = f" MT 2.000 -2.000  0.000  0.000  0.000  0.000 AAA{frame}15  2.000E+15".ljust(79)
    (tensor,) = rows(f"{header}1\n{header}M\n{elements}M\n", "moment_tensors")
    assert take(tensor, "mrr_nm m0_nm") == [mrr_nm, None if mrr_nm else 2e15]


def test_hypo71_cards_across_a_century():
    first, second = read(PHASES).reports
    assert [take(p, "station phase time weight polarity") for p in first.rows["picks"]] == [
        ["AAA", "P", utc(1999, 12, 31, 23, 59, 58, 100000), 1, 1],
        ["AAA", "S", utc(2000, 1, 1, 0, 0, 1, 250000), 0.5, None],
        ["BBBB", "P", utc(1999, 12, 31, 23, 59, 59), 0.25, -1],
        ["CCC", "P", utc(2000, 1, 1, 0, 0, 1, 250000), 0.75, None],
    ]
    assert second.line == 5


@pytest.mark.parametrize(
    ("line", "longitude", "unsigned"),
    [
        (SUMMARY, -70.5, False),
        (SUMMARY.replace("W", "-"), 70.5, True),
        (
            " DATE  ORIGIN  LAT S  LONG W\n" + SUMMARY.replace("W", "-").replace("S", "-"),
            -70.5,
            False,
        ),
        ("19" + SUMMARY.replace("W", " "), -70.5, False),
        ("19" + SUMMARY.replace("W", "E"), 70.5, False),
    ],
)
def test_hypo71_hemispheres(line, longitude, unsigned):
    reading = read(line)
    (origin,), (magnitude,) = reading.reports[0].rows.values()
    assert take(origin, "latitude longitude depth_km rms_s") == [-33.2, longitude, 12.5, 0.11]
    assert (origin["time"].year, magnitude["magnitude"]) == (1999, 2.75)
    assert reading.reports[0].longitude_unsigned == unsigned


@pytest.mark.parametrize(
    ("station", "longitude", "warned"),
    [("-33,-71", -70.5, False), ("-33,71", 70.5, False), ("10,-71", 70.5, True)],
)
def test_stations_settle_east_or_west(catalog, tmp_path, station, longitude, warned):
    (tmp_path / "stations").write_text(f"station,latitude,longitude\nAAA,{station}\n")
    (tmp_path / "summary").write_text(SUMMARY.replace("W", "-"))
    catalog.ingest(tmp_path / "stations")
    assert bool(catalog.ingest(tmp_path / "summary").warnings) == warned
    assert catalog.table("events")["longitude"].to_pylist() == [longitude]


@pytest.mark.parametrize("order", [1, -1])
def test_corinth_phases_find_their_summary(field_data, catalog, order):
    for path in sorted((field_data / "corinth-2010/raw").glob("*.phs*"))[::order]:
        catalog.ingest(path)
    (event,) = catalog.table("events").to_pylist()
    assert event["time"] == utc(2010, 1, 20, 8, 10, 41, 270000)
    assert take(event, "latitude longitude depth_km") == pytest.approx([38.4035, 21.970833, 7.11])
    assert len(catalog.table("picks")) == 35
    # Lee's duration magnitude from the phase cards' codas tells which column is the magnitude.
    cards = next((field_data / "corinth-2010/raw").glob("*.phs")).read_text().splitlines()
    coda_s = statistics.median(float(card[70:75]) for card in cards if card[70:75].strip())
    assert event["magnitude"] == pytest.approx(2 * math.log10(coda_s) - 0.87, abs=0.1)


def test_nonlinloc():
    (origin,) = rows(SAMPLES["nonlinloc-hyp"], "origins")
    assert take(origin, "latitude depth_km n_picks") == [51.657659, 1.43359, 5]
    observations = SAMPLES["nonlinloc-obs"]
    pick = rows(observations, "picks")[1]
    assert take(pick, "phase time uncertainty_s") == [
        "S",
        utc(2010, 5, 27, 16, 56, 27, 460000),
        0.03,
    ]
    later = observations.partition(b"\n")[2].replace(b"1656", b"1657")
    assert [bool(r.reported_id) for r in read(observations + b"\n" + later).reports] == [
        True,
        False,
    ]


def test_csv_picks_with_onsets_or_in_another_code_page():
    content = PICKS.replace(",P,", ",IP,").replace(",s,", ",eSn,")
    assert [pick["phase"] for pick in rows(content, "picks")] == ["P", "Sn"]
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read("event,station,phase,time\nКамчатка,AAA,P,2020-03-01 12:00:00\n".encode("cp1251"))


def test_csv_picks_with_weight_codes_and_whole_seed_ids():
    first, second = rows(PICKS, "picks")
    assert take(first, "network station channel weight polarity") == ["XX", "AAA", "HHZ", 1, 1]
    assert take(second, "phase weight") == ["S", 0.5]


def test_csv_picks_with_no_ids_are_grouped_into_events():
    times = {"00:03": "A", "00:04": "B", "00:20": "A", "00:21": "B", "30:00": "C"}
    lines = [f"{station};P;2020-03-01;12:{clock}" for clock, station in times.items()]
    reports = read("\n".join(["sta;phase;date;time", *lines])).reports
    assert [[p["station"] for p in r.rows["picks"]] for r in reports] == [[*"AB"], [*"AB"], ["C"]]


@pytest.mark.parametrize("content", [FDSN, USGS])
def test_lists_from_web_services(content):
    (report,) = read(content).reports
    assert report.reported_id == "700123"
    assert take(report.rows["origins"][0], "time latitude longitude depth_km") == [
        *(utc(2020, 3, 1, 12, 0, 0, 250000), -33.2, -70.5, 12.5)
    ]
    assert take(report.rows["magnitudes"][0], "magnitude magnitude_type") == [2.7, "ML"]


def test_sourcespec_results_become_a_label(catalog):
    catalog.ingest(SOURCESPEC, label="ssp")
    (row,) = catalog.table("source_parameters", "ssp").to_pylist()
    assert take(row, "event_id wave n_stations k") == ["sim0-00001", "S", 15, 0.3724]
    assert take(row, "mw mw_hi fc_hz") == pytest.approx([2.449176, 2.509484, 13.612201])
    fits = catalog.table("fits", "ssp").to_pylist()
    assert len(fits) == 15
    for fit in fits:  # the conventions that we record are those that it used
        assert fit["radius_m"] == pytest.approx(row["k"] * 1e3 * row["vs_km_s"] / fit["fc_hz"])
        assert fit["mw"] == pytest.approx((math.log10(fit["m0_nm"]) - 9.1) / 1.5)


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("empty") / "quakes").snapshot(missing_ok=True)


SCRAPS = st.sampled_from(
    [b"", b" ", b"\n", b"-", b"9", b"0", b".", b"1e999", b"nan", b"\xff", b'"']
)


@pytest.mark.parametrize(
    "format", [each for each in FORMATS if each.role == "events"], ids=lambda format: format.name
)
@settings(max_examples=20)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), SCRAPS), max_size=4))
def test_damage_ends_in_storable_rows_or_a_clear_error(empty, format, edits):
    content = SAMPLES[format.name]
    for share, length, scrap in edits:
        start = int(share * len(content))
        content = content[:start] + scrap + content[start + length :]
    try:
        reports = formats.read(format, InputFile("file", content)).reports
    except InputError as error:
        assert str(error).startswith("file")
        return
    matched = report_rows(empty, reports)
    for table, found in matched.rows.items():
        assert len(as_rows(TABLES[table], found)) == len(found)
    assert all(abs(o.get("latitude") or 0) <= 90 for o in matched.rows.get("origins", []))
