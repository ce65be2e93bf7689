"""Where the values of invented tables land."""

from datetime import UTC, datetime

import pytest

from quakeledger.schema.errors import InputError

WIDE = """\
Event\tML\tP waves\t\t\tS waves\t\t
\t\tfc (Hz)\tSD\tM0 (Nm)\tfc (Hz)\tSD\tM0 (Nm)
ev-a\t3.0\t6.0\t0.5\t4.0e13\t4.0\t0.3\t3.0e13
ev-b\t2.0\t-\t-\t-\t9.0\t0.8\t1.0e12
"""
THREE_TIERS = """\
Event,ML,Source parameters,,,
,,P,,S,
,,fc (Hz),M0 (Nm),fc (Hz),M0 (Nm)
ev-a,3.0,6.0,4.0e13,4.0,3.0e13
ev-b,2.0,,,9.0,1.0e12
"""
CENTRED = """\
                   P wave                  S wave
Event  ML   fc (Hz)  SD   M0 (Nm)   fc (Hz)  SD   M0 (Nm)   Remarks
ev-a   3.0  6.0      0.5  4.0e13    4.0      0.3  3.0e13
ev-b   2.0                          9.0      0.8  1.0e12    poor fit at most stations
"""
LONG = """\
Event,ML,Phase,fc (Hz),M0 (Nm)
ev-a,3.0,P,6.0,4.0e13
,,SH,4.0,3.0e13
ev-b,2.0,S,9.0,1.0e12
"""
SECTIONS = """\
Event  ML   fc (Hz)  M0 (Nm)
(a) P waves
ev-a   3.0  6.0      4.0e13
(b) S waves
ev-a   3.0  4.0      3.0e13
ev-b   2.0  9.0      1.0e12
"""


@pytest.mark.parametrize(
    "text",
    [WIDE, THREE_TIERS, CENTRED, LONG, SECTIONS],
    ids=["wide", "three tiers", "centred", "long", "sections"],
)
def test_both_waves_in_one_table(catalog, write, rows, text):
    catalog.ingest(write(text), label="paper")
    assert rows("SELECT event_id, wave, ml, fc_hz, m0_nm FROM source_parameters ORDER BY ALL") == [
        ("ev-a", "P", 3.0, 6.0, 4e13),
        ("ev-a", "S", 3.0, 4.0, 3e13),
        ("ev-b", "S", 2.0, 9.0, 1e12),
    ]


def test_each_cell_keeps_its_line_text_and_precision(catalog, write, rows):
    text = "Caption\n\nid,Δσ (bar),Q\na,3.3 ± 0.5,120\nb,5,n/a\nc,4.1*,95\nd,<0.1,1\ne,-999,1\n"
    result = catalog.ingest(write(text), label="paper", wave="P")
    assert rows(
        "SELECT line, printed, value, error, precision, unit, unit_basis FROM cells "
        "WHERE column_name = 'stress_drop_mpa' ORDER BY line"
    ) == [
        (4, "3.3 ± 0.5", 0.33, 0.05, 0.01, "bar", "stated"),
        (5, "5", 0.5, None, 0.01, "bar", "stated"),
        (6, "4.1*", 0.41, None, 0.01, "bar", "stated"),
        (7, "<0.1", None, None, None, "bar", "stated"),
        (8, "-999", None, None, None, "bar", "stated"),
    ]
    assert rows("SELECT printed FROM cells WHERE field IS NULL AND line < 6") == [
        ("120",),
        ("n/a",),
    ]
    assert "'Q' not read" in result.warnings[0]
    assert "2 cells with no value, such as '<0.1' (line 7)" in result.warnings[1]


def test_nothing_is_derived_or_put_right(catalog, write, rows):
    catalog.ingest(write("id,M0 (Nm),depth (km),r (m)\nx1,1e22,12000,0\n"), label="paper")
    assert rows("SELECT mw, m0_nm, radius_m, k FROM source_parameters") == [(None, 1e22, 0, None)]
    assert rows("SELECT depth_km, time FROM events") == [(12000, None)]


def test_a_repeated_id_is_two_events(catalog, write, rows):
    catalog.ingest(write("id,Mw\nquake7,3.0\nquake7,3.1\n"), label="paper")
    assert rows("SELECT count(DISTINCT event_id) FROM source_parameters") == [(2,)]


def test_tables_join_by_number_unless_their_dates_differ(catalog, write, rows):
    places = write(
        "No.,Time,Lat,Lon,ML\n1,2020-01-05 10:00:01,1,2,3.0\n2,2020-01-06 11:00:02,1,2,2.0\n", "a"
    )
    sizes = write("No.,Date,fc\n2,2020-03-09,9\n1,2020-01-05,4\n", "b")
    result = catalog.ingest(places, sizes, label="paper", wave="S")
    assert rows(
        "SELECT fc_hz, ml, time FROM source_parameters JOIN origins USING (event_id) ORDER BY 1"
    ) == [
        (4, 3.0, datetime(2020, 1, 5, 10, 0, 1, tzinfo=UTC)),
        (9, None, datetime(2020, 3, 9, tzinfo=UTC)),
    ]
    assert "in one table only: 1 of a, 1 of b" in " ".join(result.warnings)


def test_tables_join_by_time_and_the_first_wins_a_disagreement(catalog, write, rows):
    first = write("Time,Mw,fc\n2020-01-05 10:00:01.2,3.0,4\n", "a")
    second = write("Time,Mw,r (m)\n2020-01-05 10:00,3.4,300\n", "b")
    result = catalog.ingest(first, second, label="paper", wave="S")
    assert rows("SELECT mw, fc_hz, radius_m FROM source_parameters") == [(3.0, 4, 300)]
    assert rows("SELECT file, stored FROM cells WHERE field = 'mw' ORDER BY 1") == [
        ("a", True),
        ("b", False),
    ]
    assert "b, line 2: mw 3.4, not 3" in result.warnings[0]


# Strike 0, dip 45, rake 90 and strike 30, dip 90, rake 0, by Aki and Richards' box 4.4.
TENSORS = {
    "up-south-east with an exponent": """\
id Mw Exp Mrr Mtt Mpp Mrt Mrp Mtp
thrust 5.27 24 1.00 0.00 -1.00 0.00 0.00 0.00
wrench 4.60 23 0.00 -0.866 0.866 0.00 0.00 -0.50
""",
    "xyz proved by the planes": """\
id,Strike/Dip/Rake,M0 (Nm),Mxx,Mxy,Mxz,Myy,Myz,Mzz
thrust,0/45/90,1e17,0,0,0,-100,0,100
wrench,30/90/0,1e16,-8.66,5,0,8.66,0,0
""",
    "a unit above the elements": """\
id\tMoment tensor (10^16 N m)\t\t\t\t\t\tVR
\tMnn\tMee\tMdd\tMne\tMnd\tMed\t
thrust\t0\t-10\t10\t0\t0\t0\t80
wrench\t-0.866\t0.866\t0\t0.5\t0\t0\t70
""",
}


@pytest.mark.parametrize("name", TENSORS)
def test_tensor_elements_land_up_south_east(catalog, write, rows, name):
    catalog.ingest(write(TENSORS[name]), label="paper")
    found = rows("SELECT mrr_nm, mtt_nm, mpp_nm, mtp_nm FROM moment_tensors ORDER BY event_id")
    assert found == [(1e17, 0, -1e17, 0), (0, -8.66e15, 8.66e15, -5e15)]
    assert rows("FROM source_parameters") == []


def test_east_north_up_is_told_from_north_east_down(catalog, write, rows):
    text = "id,φ,δ,λ,Mw,Mxx,Mxy,Mxz,Myy,Myz,Mzz\nthrust,0,45,90,5.27,-1e17,0,0,0,0,1e17\n"
    result = catalog.ingest(write(text), label="paper")
    assert rows("SELECT mrr_nm, mtt_nm, mpp_nm FROM moment_tensors") == [(1e17, 0, -1e17)]
    assert "taken as ENU" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "field", "unit"),
    [
        ("Mw,Mo\n4.0,1.3e22\n3.0,4e20\n", "m0", "dyne cm"),
        ("Mw,Mo\n4.0,130\n3.0,4\n", "m0", "1e13 N m"),
        ("Mw,Mo\n4.0,22.1\n3.0,20.6\n2.0,19.1\n", "m0", "log10 dyne cm"),
        ("ML,Mo\n4.3,1.3e15\n2.6,4e13\n", "m0", "N m"),
        ("fc,radius\n4,0.33\n10,0.13\n", "radius", "km"),
        ("M0 (Nm),r (m),Δσ\n1e15,400,70\n1e13,100,45\n", "stress_drop", "bar"),
        ("Mw,Mo,fc,r,Δσ\n3.93,1e22,3,40000,7e6\n", "stress_drop", "Pa"),
        ("Mw,M0 × 10^-13 (Nm)\n4.0,130\n", "m0", "1e13 N m"),
    ],
)
def test_other_columns_prove_a_unit(catalog, write, rows, text, field, unit):
    catalog.ingest(write(text), label="paper")
    assert rows(
        f"SELECT DISTINCT unit, unit_basis, evidence IS NOT NULL FROM cells WHERE field = '{field}'"
    ) == [(unit, "inferred", True)]


def test_a_capital_r_in_km_may_be_a_distance(catalog, write, rows):
    catalog.ingest(write("Mw,fc,R (km)\n3,4,25\n2,9,31\n"), label="paper")
    assert rows("SELECT count(radius_m) FROM source_parameters") == [(0,)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,stressdrop\na,3\n", r"states no unit.*\n  --column stressdrop=stress_drop:MPa"),
        ("M0 (Nm),fc,Δσ\n1e15,3,7\n", "states no unit"),  # k alone moves it by 5.6 times
        ("M0 (Nm),r (m),Δσ\n1e15,400,21\n", "states no unit"),  # halfway from bar to MPa
        ("fc,r (miles)\n1,1.1\n", "'miles' is not a unit"),
        ("Mw,depth\n3,450\n3,520\n", "states no unit"),
        ("date,Mw\n01/02/2020,3\n", "line 2.*2020-01-02 or 2020-02-01.*date=time:dmy"),
        ("Time (IST),Mw\n2020-02-01 10:00,3\n", "local time.*UTC"),
        ("id;r (m)\na;1,250\n", "line 2.*1.250 or 1250.*decimal"),
        ("id,Mw\na,3.O\n", "line 2, column 'Mw': '3.O' is not a number"),
        ("id,fc\na,3.2-4.1\n", "'3.2-4.1' is not a number"),
        ("id,Mw,fc\na,3,4\nb,3\n", "line 3: 2 cells under 3 headers"),
        ("id,Mw,fc\na,3,4\nb,3,5,4\n", "line 3: 4 cells under 3 headers"),
        ("id Mw fc\na 3.0 4.0\nlonger 3.5\n", "line 3: 2 cells under 3 headers"),
        ("id,Mw,fc\na,3,4\nid,fc,Mw\nb,4,3\n", "line 3: this header differs"),
        ("id,Mw,r (m)\na,3,400\nid,Mw,r (km)\nb,3,0.4\n", "line 3: this header differs"),
        ("id,r\n,m\na,400\nid,r\n,km\nb,0.4\n", "line 5: this header differs"),
        ("id Mw fc Peak acc Remarks\na1 3.2 4 0.3 ok\n", "5 cells under 6 headers"),
        ("id,Mo, Nm,fc,Remarks\na1,1e14,4,ok\n", "4 cells under 5 headers"),
        ("Parameter,A,B\nMw,3,4\nfc (Hz),4,2\nr (m),300,600\n", "Transpose it"),
        ("id;Mw;M0 (Nm);r (m)\na;3,1;1.2e15;1.420\n", "1.420 or 1420"),
        ("id,r Brune (m),r Madariaga (m)\na,400,230\n", "both read as radius"),
        ("Station,fc\nABC,3\nDEF,4\n", "a row for each station"),
        (
            "Mxx (Nm),Myy (Nm),Mzz (Nm),Mxy (Nm),Mxz (Nm),Myz (Nm)\n1,2,3,4,5,6\n",
            "where x, y and z",
        ),
        ("Mrr (Nm),Mtt (Nm)\n1,2\n", "needs all six"),
        ("Lat,Mw\n-35.2S,3\n", "both a minus sign and a hemisphere"),
        ("alpha,beta\n1,2\n", "none of its headers"),
        ("1,2\n3,4\n", "no header"),
        ("id,Mw\n", "holds no table"),
        ("", "holds no table"),
    ],
)
def test_doubt_is_refused_and_stores_nothing(catalog, write, text, message):
    with pytest.raises(InputError, match=message):
        catalog.ingest(write(text), label="paper")
    assert not catalog.path.exists()


def test_column_overrides(catalog, write, rows):
    text = "when,stressdrop,size (km),x,x,Mo (Nm)\n01/02/20 12:00,30,0.4,1,4.5,15\n"
    columns = [
        "when=time:dmy UTC+02:00",
        "STRESSDROP=stress_drop:bar",
        "size=radius",
        "#5=fc_hz",
        "Mo (Nm)=m0:log10",
    ]
    catalog.ingest(write(text), label="paper", columns=columns)
    assert rows("SELECT stress_drop_mpa, radius_m, fc_hz, m0_nm FROM source_parameters") == [
        (3, 400, 4.5, 1e15)
    ]
    assert rows("SELECT time FROM events") == [(datetime(2020, 2, 1, 10, tzinfo=UTC),)]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("Mww2=mw", "no column 'Mww2'. Did you mean 'Mw'"),
        ("Mw=stresdrop", "Did you mean 'stress_drop'"),
        ("Mw=radius:bar", "'bar' is not a unit of radius"),
        ("x=fc", "2 columns headed 'x'.*#2 or #3"),
        ("Mw", "is not HEADER=field"),
    ],
)
def test_mistaken_overrides(catalog, write, column, message):
    with pytest.raises(InputError, match=message):
        catalog.ingest(write("Mw,x,x\n3,4,5\n"), label="paper", columns=[column])


def test_average_slip_is_no_rake(catalog, write, rows):
    catalog.ingest(write("Event,Mw,Average slip (cm)\nE1,3.0,1.5\n"), label="a")
    assert rows("SELECT field FROM cells ORDER BY position") == [("id",), ("mw",), (None,)]


def test_a_column_of_scales_multiplies_the_moment(catalog, write, rows):
    catalog.ingest(write("Event,M0 (Nm),Scale\nE1,8.0,1e17\nE2,2.5,10^16\n"), label="a")
    assert rows("SELECT m0_nm FROM source_parameters ORDER BY line") == [(8e17,), (2.5e16,)]


@pytest.mark.parametrize(("mw", "warned"), [("3.0", True), ("-5.7", False)])
def test_a_tiny_moment_is_doubted_unless_mw_agrees(catalog, write, mw, warned):
    result = catalog.ingest(write(f"Event,Mw,M0 (Nm)\nE1,{mw},3.98\n"), label="a")
    assert any("lost a power of ten" in warning for warning in result.warnings) == warned


def test_a_table_in_another_code_page_is_not_garbled_silently(catalog, tmp_path):
    (tmp_path / "t.csv").write_bytes("Event,Mw\nСпитак,6.8\n".encode("cp1251"))
    assert "line 2 has letters" in catalog.ingest(tmp_path / "t.csv", label="a").warnings[0]


def test_a_comma_in_a_latitude_is_decimal(catalog, write, rows):
    catalog.ingest(write("Event;Lat;Lon;M0 (Nm)\nE1;38,785;7.949;3.98e13\n"), label="a")
    assert rows("SELECT latitude, longitude FROM events") == [(38.785, 7.949)]


def test_an_event_keeps_its_id_when_its_date_is_mended_in_the_file(catalog, write, rows):
    for day in (12, 11):
        catalog.ingest(write(f"ID,Date,Mw\nLorca,2011-05-{day} 16:47:25,5.1\n"), label="a")
    assert rows("SELECT event_id, day(time) FROM events") == [("Lorca", 11)]


def test_a_quantity_printed_in_two_units_is_read_once(catalog, write, rows):
    catalog.ingest(write("Event,Mo (Nm),Mo (dyne-cm)\nE1,3.98e13,4e20\n"), label="a")
    assert rows("SELECT m0_nm FROM source_parameters") == [(3.98e13,)]
