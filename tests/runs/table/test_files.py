"""Invented files with no header, packed, by station, or of several studies."""

import bz2
import gzip
import io
import zipfile
from datetime import UTC, datetime
from hashlib import sha256

import pytest

from quakeledger.schema.errors import InputError

BARE = """\
# Relocated events of the swarm
2012 10 13  5 53  3.812  900001  39.66203 -119.68911   7.737  1.01
2012 10 13  6 11 17.650  900002  39.66450 -119.68717   9.090  0.64
"""
BY_POSITION = ["#1=year", "#2=month", "#3=day", "#11=ml"]


@pytest.mark.parametrize("separator", [None, ",", "\t", ";"])
def test_columns_are_named_by_position(catalog, write, rows, separator):
    lines = [separator.join(line.split()) for line in BARE.splitlines()[1:]] if separator else []
    catalog.ingest(write("\n".join(lines) or BARE), label="t", columns=BY_POSITION)
    assert rows("SELECT day(time), magnitude FROM events ORDER BY 2") == [(13, 0.64), (13, 1.01)]
    catalog.correct("t", line=2, column="ml", value="1.5", reason="a test")
    assert rows("SELECT max(magnitude) FROM events") == [(1.5,)]


def test_a_slipped_row_with_no_header_is_refused(catalog, write):
    text = BARE + "2012 10 13  6 12 17.650  900003  39.66450 -119.68717  0.64\n"
    with pytest.raises(InputError, match="line 4: 10 cells where most rows have 11"):
        catalog.ingest(write(text), label="t", columns=BY_POSITION)


def test_a_numbered_list_names_the_columns(catalog, write, rows):
    text = "## 1.\tEvent ID\n## 2.\tOrigin Time\n## 3.\tMagnitude (preferred)\n\n"
    catalog.ingest(write(text + " 1000001 2019-07-14 16:13:43  1.50\n"), label="t")
    assert rows("SELECT event_id, time, magnitude FROM events") == [
        ("1000001", datetime(2019, 7, 14, 16, 13, 43, tzinfo=UTC), 1.5)
    ]


HASH = "3143312 1994 1 21 11 4 15.500 L 2.300 X 34.24 -118.62 18.130 X -1.000 0.070 0.100 -1.000"
SKHASH = "event_id,strike,dip,rake,quality,fault_plane_uncertainty,mult_solution_flag,origin_lat,"
LAYOUTS = {
    "hash": f"{HASH} -1 -1 -1 0 45 90 25 35 30 9 B 77 66 *\n"
    f"{HASH} -1 -1 -1 9 80 0 25 35 30 9 C 2 66 *",
    "hash-scedc": "1994 1 21 11 4 15.5 3143312 34.24 -118.62 18.13 2.3 0 45 90 25 35 30 0.1 0 0 B",
    "skhash": f"{SKHASH}origin_lon,origin_depth_km\nev1,0,45,90,B,14,True,34.24,-118.62,18.13\n"
    "ev1,9,80,0,D,46,True,34.24,-118.62,18.13",
    "psmeca-a": "-118.62 34.24 18.13 0 45 90 5.3 0 0 North ridge",
    "psmeca-c": "-118.62 34.24 18.13 0 45 90 180 45 90 1.0 24 0 0",
    "psmeca-m": "lon lat depth mrr mtt mpp mrt mrp mtp iexp name\n"
    "-118.62 34.24 18.13 1.0 0 -1.0 0 0 0 24 X Y 011794B",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_of_mechanisms(catalog, write, rows, name):
    catalog.ingest(write(LAYOUTS[name]), label="t", spec=name)
    assert rows("SELECT latitude, longitude, depth_km FROM events") == [(34.24, -118.62, 18.13)]
    (found,) = rows(
        "SELECT strike1 % 180, dip1, rake1, ifnull(m0_nm, 0) FROM moment_tensors WHERE preferred"
    )
    m0_nm = 1e17 if name in ("psmeca-c", "psmeca-m") else 0
    assert found == pytest.approx((0, 45, 90, m0_nm), abs=1e-6, rel=1e-9)
    assert len(catalog.audit("t")) == 0


@pytest.mark.parametrize(
    ("text", "spec", "message"),
    [
        (
            "lat lon depth strike dip rake mag\n34 18 5 0 45 90 5",
            "psmeca-a",
            "'lat' where the layout",
        ),
        (LAYOUTS["psmeca-c"], "psmeca-a", "13 columns of numbers"),
        ("id,Mw\na1,3\n", "isc-gem", "not of this layout"),
    ],
)
def test_a_file_of_another_layout_is_refused(catalog, write, text, spec, message):
    with pytest.raises(InputError, match=message):
        catalog.ingest(write(text), label="t", spec=spec)


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("t.csv", content)
        archive.writestr("__MACOSX/._t.csv", b"\0")
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zipped])
def test_a_packed_table_keeps_its_own_hash(catalog, tmp_path, rows, pack):
    (path := tmp_path / "t.packed").write_bytes(pack(b"ID,Mw,fc (Hz)\nab1001,3.1,5.2\n"))
    catalog.ingest(path, label="t")
    assert rows("SELECT mw, fc_hz FROM source_parameters") == [(3.1, 5.2)]
    assert rows("SELECT DISTINCT sha256 FROM cells") == [(sha256(path.read_bytes()).hexdigest(),)]


def test_a_packed_table_has_the_limit_of_any_table(catalog, tmp_path):
    (path := tmp_path / "t.gz").write_bytes(gzip.compress(b"3,4\n" * 2**24, 1))
    with pytest.raises(InputError, match="unpacks to more than 50 MiB"):
        catalog.ingest(path, label="t", wave="S", columns=["#1=mw"])


def test_what_varies_by_station_goes_to_fits(catalog, write, rows):
    text = (
        "Event,Mw,Station,Lat,fc (Hz)\nab1001,3.1,CI.AAA,35.1,5\n,,CI.BBB,35.6,6\n"
        "ab1002,2.5,CI.AAA,35.1,9\n"
    )
    result = catalog.ingest(write(text), label="t", wave="S")
    assert rows("SELECT event_id, network, station, wave, fc_hz, mw FROM fits ORDER BY ALL") == [
        ("ab1001", "CI", "AAA", "S", 5, None),
        ("ab1001", "CI", "BBB", "S", 6, None),
        ("ab1002", "CI", "AAA", "S", 9, None),
    ]
    assert rows("SELECT mw, fc_hz FROM source_parameters ORDER BY 1") == [(2.5, None), (3.1, None)]
    assert rows("SELECT count(latitude) FROM events") == [(0,)]
    assert "'Lat' not read" in result.warnings[0]
    assert "AAA" in str(catalog.why("t", "ab1001"))


def test_numbered_stations_are_not_earthquakes(catalog, write):
    with pytest.raises(InputError, match="a row for each station"):
        catalog.ingest(write("No,Station,Mw\n1,AAA,3.1\n2,BBB,3.2\n"), label="t")


COMPILATION = "Study,Event,Mw\nLee (2020),1,3.1\nLee (2020),2,4.0\nRuiz et al.,2,4.2\n"


def test_a_compilation_is_split_by_its_study_column(catalog, cli, write, rows):
    path = write(COMPILATION)
    assert "--split-by Study" in catalog.ingest(path, label="all", dry_run=True).warnings[-1]
    assert cli("ingest", path, "--as", "all", "--split-by", "study").status == 0
    assert rows("SELECT label, event_id, mw, line FROM source_parameters ORDER BY line") == [
        ("all-lee-2020", "1", 3.1, 2),
        ("all-lee-2020", "2", 4.0, 3),
        ("all-ruiz-et-al", "2", 4.2, 4),
    ]
    assert rows("SELECT citation FROM studies ORDER BY 1") == [("Lee (2020)",), ("Ruiz et al.",)]
    assert cli("replay", "all-ruiz-et-al").status == 0


def test_a_mistake_in_one_study_stores_none(catalog, write):
    with pytest.raises(InputError, match="line 5"):
        catalog.ingest(write(COMPILATION + "Wu,3,3.O\n"), label="all", split_by="Study")
    assert not catalog.path.exists()
