"""Invented tables whose headers invite a wrong reading."""

import math
import random
from datetime import UTC, datetime

import pytest

from quakeledger.ingest.tables.fields import FIELDS
from quakeledger.ingest.velocity_models import load_model
from quakeledger.runs.table.ingest import TableFiles, read_publication
from quakeledger.schema.errors import InputError

MANTISSAS = """\
eventid,mw,mo,{}
7000001,5.54,2.60,17
7000002,5.70,4.50,17
7000003,5.85,7.50,17
7000004,6.30,3.50,18
7000005,8.20,2.50,21
"""


def fields(catalog, path, **options):
    return catalog.ingest(path, label="t", dry_run=True, **options)["field"].to_pylist()


@pytest.mark.parametrize("header", ["fac", "EX", "nothing telling"])
def test_each_row_has_its_own_power_of_ten(catalog, write, rows, header):
    catalog.ingest(write(MANTISSAS.format(header)), label="t")
    moments = [m0 for (m0,) in rows("SELECT m0_nm FROM source_parameters ORDER BY line")]
    assert moments == [2.6e17, 4.5e17, 7.5e17, 3.5e18, 2.5e21]
    assert catalog.audit("t")["severity"].to_pylist() == ["info"]


def test_a_power_that_fits_only_the_median_row_is_not_proved(catalog, write):
    with pytest.raises(InputError, match="leaves 2 of 5 rows a decade or more"):
        catalog.ingest(write(MANTISSAS.format("fac")), label="t", columns=["fac=keep"])


def test_a_unit_that_fits_only_the_median_row_is_not_proved(catalog, write):
    text = "fc,radius\n4,0.33\n10,0.13\n5,0.27\n8,160\n6,220\n"
    with pytest.raises(InputError, match="km fits the median row, but leaves 2 of 5"):
        catalog.ingest(write(text), label="t")


def test_elements_take_the_unit_and_power_of_their_row(catalog, write, rows):
    write(
        "ID\tMo(Nm)\tmxx\tmxy\tmxz\tmyy\tmyz\tmzz\tUnit(Nm)\n"
        "a1\t2.00e+15\t-2.0\t0\t0\t0\t0\t2.0\t1e+15\nb2\t3.00e+18\t0\t3.0\t0\t0\t0\t0\t1e+18\n",
        "t.tsv",
    )
    catalog.ingest(spec=write('[[tables]]\nfile = "t.tsv"\nframe = "NED"\n', "t.toml"), label="t")
    assert rows("SELECT m0_nm, mtt_nm, mtp_nm FROM moment_tensors ORDER BY 1") == [
        (2e15, -2e15, 0),
        (3e18, 0, -3e18),
    ]


@pytest.mark.parametrize("planes", [("", ""), (",str1,dip1,rake1", ",270,45,90")])
def test_the_strike_of_an_ellipse_is_no_nodal_plane(catalog, write, rows, planes):
    text = "id,smajax,strike,depth,mw,mrr,mtt,mpp,mrt,mrp,mtp{}\n"
    text += "a1,5,34.8,30,5.27,1e17,-1e17,0,0,0,0{}"
    result = catalog.ingest(write(text.format(*planes)), label="t")
    (found,) = rows("SELECT strike1, strike2, dip1, rake1 FROM moment_tensors")
    assert [*sorted(found[:2]), *found[2:]] == pytest.approx([90, 270, 45, 90])
    assert "'strike' not read" in result.warnings[0]


def test_a_plane_is_not_completed_angle_by_angle(catalog, write, rows):
    text = "id,strike,mw,mrr,mtt,mpp,mrt,mrp,mtp\na1,34.8,5.27,1e17,-1e17,0,0,0,0\n"
    catalog.ingest(write(text), label="t", columns=["strike=strike1"])
    assert rows("SELECT dip1, rake1 FROM moment_tensors") == [(None, None)]


def test_errors_in_capitals_are_not_agencies(catalog, write, rows):
    text = "EVID,MW,MW_STD,MAG_ERR,FC,NRECS\nab1001,3.1,0.12,0.20,5.2,7\n"
    catalog.ingest(write(text), label="t", wave="P")
    assert rows("SELECT mw, mw_sd, ml, n_stations FROM source_parameters") == [(3.1, 0.12, None, 7)]
    assert rows("SELECT magnitude, agency FROM magnitudes") == [(3.1, None)]


def test_agencies_and_waves_that_are_borne_out(catalog, write):
    path = write("id,Mw,mw_usgs,Mw (ROB),Mw (NOBS),fcp,fcs\na1,3.1,3.2,3.0,14,6,4\n")
    assert fields(catalog, path) == [
        *("id", "mw", "magnitude(Mw, USGS)", "magnitude(Mw, ROB)", "keep", "fc(P)", "fc(S)")
    ]
    assert fields(catalog, write("id,MwP,MwS\na1,3.1,3.2\n")) == ["id", "mw(P)", "mw(S)"]
    assert fields(catalog, write("id,Mw,fcs\na1,3.1,4\n"), wave="P") == ["id", "mw", "keep"]


def test_mwp_is_a_type_of_magnitude(catalog, write, rows):
    catalog.ingest(write("id,mw,mwp,fc\nab1001,5.1,5.3,0.6\n"), label="t", wave="S")
    catalog.ingest(write("id,mw,mwp\ncd1001,5.2,5.4\n"), label="u")
    assert rows("SELECT label, wave, mw, fc_hz, ml FROM source_parameters ORDER BY 1") == [
        ("t", "S", 5.1, 0.6, None),
        ("u", None, 5.2, None, None),
    ]
    assert rows("SELECT magnitude FROM magnitudes WHERE magnitude_type = 'Mwp' ORDER BY 1") == [
        (5.3,),
        (5.4,),
    ]


def test_the_values_of_one_wave_are_not_copied_to_the_other(catalog, write, rows):
    catalog.ingest(write("id,Mw (P),fc\nab1001,5.1,0.6\n"), label="t", wave="S")
    assert rows("SELECT wave, mw, fc_hz FROM source_parameters ORDER BY 1") == [
        ("P", 5.1, None),
        ("S", None, 0.6),
    ]


def test_placeholders_are_null_and_other_impossible_values_are_findings(catalog, write, rows):
    text = (
        "id,lat,depth,Mw,fc,strike,dip,rake\na1,99.99,-99,-9.99,-1,10,40,-99\n"
        "b2,35.1,-1,-1,999,10,40,99\nc3,35.2,9.9,9.0,9.98,10,140,-1\nd4,35.3,8,1.2,12,10,40,9\n"
    )
    result = catalog.ingest(write(text), label="t", wave="S")
    assert rows(
        "SELECT list(value ORDER BY position)[2:] FROM cells GROUP BY line ORDER BY line"
    ) == [
        ([None, None, None, None, 10, 40, -99],),
        ([35.1, -1, -1, None, 10, 40, 99],),
        ([35.2, 9.9, 9.0, 9.98, 10, 140, -1],),
        ([35.3, 8, 1.2, 12, 10, 40, 9],),
    ]
    assert sum("NULL for" in warning for warning in result.warnings) == 4
    assert "impossible_value" in catalog.audit("t")["code"].to_pylist()


def test_an_r_that_does_not_follow_the_corners_is_no_radius(catalog, write):
    assert fields(catalog, write("fc,r\n2.2,0.98\n3.2,0.91\n4.0,0.95\n")) == ["fc", "keep"]
    assert fields(catalog, write("fc,r\n2.2,0.59\n3.2,0.41\n4.0,0.33\n")) == ["fc", "radius"]


def test_swapped_coordinates_are_asked_about(catalog, write):
    with pytest.raises(InputError, match=r"-117\.5, cannot be latitude"):
        catalog.ingest(write("id,lat,lon\na1,-117.5,35.7\nb2,-117.6,35.8\n"), label="t")


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#¡VALOR!"])
def test_a_spreadsheets_error_is_no_comment(catalog, write, rows, error):
    text = (
        f"ID,time,Mw\nab1001,2019-07-14T17:33:10,2.1\n{error},2019-07-14T17:35:10,2.3\n# a, b, 3\n"
    )
    catalog.ingest(write(text), label="t")
    assert rows("SELECT reported_id FROM origins ORDER BY time") == [("ab1001",), (None,)]
    model = f"top_km,vp_km_s,vs_km_s\n0,5.5,3.1\n{error},6.2,3.6\n30,8.0,4.5\n"
    with pytest.raises(InputError, match=r"line 3|layer 2"):
        load_model(str(write(model, "model.csv")))


def test_iso_times_as_names_are_times_too(catalog, write, rows):
    catalog.ingest(write("EVENT,LON,LAT,MW\n2019-07-14T17:33:10.000Z,-117.5,35.7,4.1\n"), label="a")
    catalog.ingest(write("time,LON,LAT,MW\n2019-07-14T17:33:10.000Z,-117.5,35.7,4.2\n"), label="b")
    assert rows("SELECT time FROM events") == [(datetime(2019, 7, 14, 17, 33, 10, tzinfo=UTC),)]


@pytest.mark.parametrize(
    ("first", "second", "events", "doubt"),
    [
        ("Lat,Lon,Mw\nE1,38.4,21.9,3.1", "Lat,Lon,Mw\nE1,-33.4,-71.9,3.2", 2, "kept apart"),
        ("Mw\nMainshock,5.1", "Mw\nMainshock,7.1", 2, "kept apart"),
        ("Mw\nMainshock,5.1", "Mw\nMainshock,5.2", 1, "only a short ID"),
        ("Lat,Lon,Mw\nci384571,35,-117,3", "Lat,Lon,Mw\nci384571,5,17,3", 2, "kept apart"),
        ("Lat,Lon,Mw\nE1,38.4,21.9,3.1", "Lat,Lon,Mw\nE1,38.41,21.9,3.3", 1, ""),
    ],
)
def test_an_id_that_place_or_size_contradicts(catalog, write, rows, first, second, events, doubt):
    catalog.ingest(write(f"Event,{first}\n"), label="a")
    warnings = catalog.ingest(write(f"Event,{second}\n"), label="b").warnings
    assert rows("SELECT count(*) FROM events") == [(events,)]
    assert doubt in warnings[0] if doubt else not warnings


@pytest.mark.parametrize(
    "text",
    [
        "id,Mw,Region,fc\nab1,6.8,Open sea,0.07\nab2,6.1,12  km N of Town,0.19\n",
        "id,Mw,fit,fc\nab1,6.8,[26.9  0.16  0.07],0.07\nab2,6.1,[31.7  1.55  0.39],0.19\n",
        "id  Mw  fc   reference\nab1 6.8 0.07 Smith (2001)b\nab2 6.1 0.19 Lee et al., 2005 p. 3\n",
        "id  Mw  fc   reference\nab1 6.8 0.07\tSmith (2001)b\nab2 6.1 0.19\tLee and Jones (2004)\n",
    ],
)
def test_words_among_the_columns(catalog, write, rows, text):
    catalog.ingest(write(text), label="t")
    assert rows("SELECT mw, fc_hz FROM source_parameters ORDER BY 2") == [(6.8, 0.07), (6.1, 0.19)]


def test_mw_stands_in_for_the_moment(catalog, write, rows):
    text = "ID,Mw,fc (Hz)\n" + "".join(
        f"ab100{m},{m},{10 ** (2 - m / 2):.6f}\n" for m in range(1, 6)
    )
    catalog.ingest(write(text), label="t", wave="S")
    result = catalog.scaling("t", relation="m0-fc")
    assert rows("SELECT slope, intercept FROM regressions") == [pytest.approx((-3, 15.1), abs=1e-3)]
    assert "M0 is computed from Mw" in " ".join(result.notes + result.warnings)
    assert rows("SELECT count(m0_nm) FROM source_parameters") == [(0,)]


NAMES = {
    "mw": ("Mw", "mag_mw", "Moment magnitude"),
    "ml": ("ML", "Local magnitude"),
    "fc": ("fc", "f_c", "Corner frequency"),
    "stress_drop": ("stress drop", "stress_drop", "delta_sigma"),
    "radius": ("radius", "Source radius"),
    "depth": ("depth", "Focal depth"),
}
UNITS = {"fc": "Hz", "stress_drop": "MPa", "radius": "m", "depth": "km"}
ERRORS = ("{}_std", "{}_SD", "{} err", "{}Err", "{}_unc", "{} (SE)", "sigma_{}", "err_{}", "{}_mad")
OTHERS = ("{}_ratio", "{}_lo", "{}_max", "{}_res", "{}_p95", "{}_n", "{}_boot", "{} (ratio)")
STRANGERS = (
    "strike",
    "azimuth",
    "Q",
    "fc (P/S)",
    "M0(P)/M0(S)",
    "Mw/ML",
    "Mw-ML",
    "Es/M0",
    "nfreqs",
)
CASES = (str, str.upper, str.lower, str.title)


def distracting_table(seed):
    """Simulated. Each column is its header, the fields that it may be read as, and its numbers."""
    draw = random.Random(seed)
    mw = [round(draw.uniform(1, 6), 2) for _ in range(draw.randint(3, 9))]
    m0 = [10 ** (1.5 * m + 9.1) for m in mw]
    drop = [round(draw.uniform(0.5, 20), 2) for _ in mw]
    radius = [round((7 * m / 16e6 / d) ** (1 / 3), 1) for m, d in zip(m0, drop, strict=True)]
    truth = {
        "mw": mw,
        "ml": [round(m + draw.uniform(-0.4, 0.4), 2) for m in mw],
        "fc": [round(1300 / r, 3) for r in radius],
        "stress_drop": drop,
        "radius": radius,
        "depth": [round(draw.uniform(1, 30), 1) for _ in mw],
    }
    truth = {name: truth[name] for name in ["mw", *draw.sample(sorted(truth.keys() - {"mw"}), 3)]}

    def noise(low, high):
        return [round(draw.uniform(low, high), 3) for _ in mw]

    columns = []
    for name, values in truth.items():
        word, unit = draw.choice(NAMES[name]), f" ({UNITS[name]})" if name in UNITS else ""
        columns.append((word + unit, {name}, values))
        errors = {None, f"{name}_error", f"{name}_sd"}
        columns.append((draw.choice(ERRORS).format(word) + unit, errors, noise(0.05, 0.4)))
        columns.append((draw.choice(OTHERS).format(word), {None, f"{name}_lo"}, noise(0.5, 6)))
    columns += [(header, {None}, noise(0.5, 80)) for header in draw.sample(STRANGERS, 3)]
    for kind in draw.sample(("Mwp", "Mww", "mb", "Ms"), 2):
        allowed = {"magnitude"} if "ml" in truth or "w" in kind else {"magnitude", "ml"}
        columns.append((kind, allowed, [round(m + draw.uniform(-0.3, 0.3), 2) for m in mw]))
    powers = [math.floor(math.log10(m)) for m in m0]
    shift = draw.choice((0, 7))
    columns.append(("Mo", {"m0"}, [round(m / 10**p, 3) for m, p in zip(m0, powers, strict=True)]))
    columns.append((draw.choice(("fac", "ex", "exp")), {"exponent"}, [p + shift for p in powers]))
    draw.shuffle(columns)
    case = draw.choice(CASES)
    lines = [
        [case(header) for header, _, _ in columns],
        *zip(*(c[2] for c in columns), strict=True),
    ]
    return "".join(",".join(map(str, line)) + "\n" for line in lines), columns, truth | {"m0": m0}


def test_no_distracting_column_is_read_as_what_it_mentions(catalog, write):
    for seed in range(100):
        text, columns, _ = distracting_table(seed)
        reading = read_publication(TableFiles([write(text)], wave="S")).tables[0].columns
        wrong = [
            (column.header, column.target)
            for column, (_, allowed, _) in zip(reading, columns, strict=True)
            if column.field not in allowed or column.wave or column.agency
        ]
        assert wrong == [], seed


@pytest.mark.parametrize("seed", range(6))
def test_values_among_distracting_columns_are_stored_as_written(catalog, write, seed):
    text, _, truth = distracting_table(seed)
    catalog.ingest(write(text), label="t", wave="S")
    stored = catalog.sql("FROM source_parameters JOIN origins USING (line) ORDER BY line")
    for name, values in truth.items():
        assert stored[FIELDS[name].column].to_pylist() == pytest.approx(values, rel=1e-3)
