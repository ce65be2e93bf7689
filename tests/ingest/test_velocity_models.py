from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quakeledger.compute.travel_times import first_arrivals
from quakeledger.ingest.velocity_models import assumptions, load_model, parse_model
from quakeledger.schema.errors import InputError

LAYERS = (
    (0, 5.5, 3.1, 2500, 400, 200),
    (4, 6.2, 3.6, 2750, 600, 300),
    (30, 8, 4.5, 3300, 900, 450),
)
CSV = """top_km,vp_km_s,vs_km_s,density_kg_m3,qp,qs
0,5.5,3.1,2500,400,200
4,6.2,3.6,2750,600,300
30,8.0,4.5,3300,900,450
"""
MODEL96 = """MODEL.01
A made-up crust
ISOTROPIC
KGS
FLAT EARTH
1-D
CONSTANT VELOCITY
LINE08
LINE09
LINE10
LINE11
  H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS
  4.0  5.5  3.1  2.5   0.25E-02  0.5D-02  0 0 1 1
 26.0  6.2  3.6  2.75  600  300  0 0 1 1
  0.0  8.0  4.5  3.3   900  450  0 0 1 1
"""
ISOLA = """Crustal model       made up
number of layers
   3
Parameters of the layers
depth of layer top(km)   Vp(km/s)    Vs(km/s)    Rho(g/cm**3)    Qp     Qs
   0.0   5.5   3.1   2.50   400   200
   4.0   6.2   3.6   2.75   600   300
  30.0   8.0   4.5   3.30   900   450
*****************************************
"""
ND = """# a made-up crust
0   5.5 3.1 2.5  400 200
4   5.5 3.1 2.5  400 200
4   6.2 3.6 2.75 600 300
30  6.2 3.6 2.75 600 300
mantle
30  8.0 4.5 3.3  900 450
"""
SAMPLES = [CSV, MODEL96, ISOLA, ND]


def parse(text, name="crust"):
    return parse_model(text.encode(), name)


@pytest.mark.parametrize("text", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_format_gives_the_same_layers(text, encoding):
    saved = ("\n" + text.lower()).replace("\n", "\r\n").encode(encoding)
    assert parse_model(saved, "crust").layers == LAYERS


def test_a_spreadsheet_s_csv_with_density_in_g_cm3():
    text = (
        "My crust\nTop (km);Vp;Vs;Rho;Qp;Qs\n0;5,5;3,1;2,5;400;200\n;;;;;\n4;6,2;3,6;2,75;600;300\n"
    )
    assert parse(text).layers == LAYERS[:2]


def test_missing_columns_are_assumed_and_said():
    model = parse("top_km,vp_km_s,vs_km_s\n-2,6,3.5\n")
    assert model.layers[0] == pytest.approx((-2, 6, 3.5, 2717, 600, 300), abs=1)
    assert len(assumptions(model)) == 3
    assert assumptions(parse(CSV)) == []


def test_a_negative_thickness_in_model96_lies_above_sea_level():
    assert list(parse(MODEL96.replace("  4.0  5.5", " -1.5  5.5")).column("top_km")) == [
        -1.5,
        0,
        26,
    ]


def test_a_gradient_keeps_its_vertical_travel_time():
    model = parse("0 4 2.3 2.4\n20 7 4 3\n", "gradient.nd")
    exact = 20 / (7 - 4) * np.log(7 / 4)
    assert first_arrivals(model, "P", 0, 20).time_s == pytest.approx(exact, rel=1e-4)


def test_gil7(field_data):
    model, source = load_model(field_data / "byron-2019" / "gil7.model96")
    assert list(model.column("top_km")) == [0, 1, 3, 4, 5, 17, 25]
    assert model.at(5.0) == (5, 6.21, 3.4, 2680, 600, 300)
    assert (source.role, source.format) == ("model", "model96")


@pytest.mark.parametrize(
    ("name", "moho_km", "vs"), [("PREM", 24.4, 3.2), ("ak135", 35, 3.46), ("iasp91", 35, 3.36)]
)
def test_a_built_in_model_is_read_back_from_its_record(name, moho_km, vs):
    model, source = load_model(name)
    assert model.at(0).vs_km_s == vs
    assert model.at(moho_km - 0.1).vp_km_s < 7 < 8 < model.at(moho_km).vp_km_s
    again = parse_model(source.copy_from, source.path)
    assert (again, again.name, again.assumed) == (model, name.lower(), model.assumed)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("5.5,3.1", "5500,3100"), "line 2: vp_km_s comes to 5500.*Give km/s"),
        (CSV.replace("30,", "30000,"), "line 4: top_km"),
        (CSV.replace("2750", "2.75"), "line 3: density_kg_m3"),
        (CSV.replace("6.2,3.6", "3.6,6.2"), "line 3: no solid"),
        (CSV.replace("5.5,3.1", "1.5,0"), "line 2: .*water"),
        (CSV.replace("\n0,", "\n2,"), "line 2: .*not its thickness"),
        (CSV.replace("\n30,", "\n3,"), "line 4: the top at 3 km"),
        (CSV.replace("600,300", ",300"), "line 3: qp is missing"),
        (CSV.replace("6.2,", ","), "line 3: vp_km_s is empty"),
        (CSV.splitlines()[0], "no layers"),
        (MODEL96.replace("ISOTROPIC", "TRANSVERSE ISOTROPIC"), "line 3: .*cannot be used"),
        (MODEL96.replace("6.2 ", "6,2 "), "line 14: .* is not a layer"),
        (ISOLA.replace("   3\n", "   4\n"), "line 3: 4 layers are announced"),
        (ND.replace("30  6.2", "3  6.2"), "line 5: depth decreases"),
        ("0 5.5 3.1 2.5\n4 6.2 3.6 2.7\n", "no velocity model that can be recognised"),
        ("top,vp,vs\n" + "".join(f"{n},6,3.5\n" for n in range(501)), "limit of 500 layers"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_an_unknown_name_suggests_a_built_in_one():
    with pytest.raises(InputError, match="Did you mean 'ak135'"):
        load_model("ak153")


PIECES = ["", "\n", " ", "-", "0", "nan", "inf", "1e308", "1e-320", ",", '"', "#", "\x00", "mantle"]


@settings(max_examples=250)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.integers(0, 330), st.integers(0, 40), st.sampled_from(PIECES)), max_size=3
    ),
    st.sampled_from(["crust", "crust.nd"]),
)
def test_a_damaged_file_gives_a_physical_model_or_a_clear_error(text, edits, name):
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    with suppress(InputError):
        model = parse(text, name)
        assert np.isfinite(model.layers).all()
        assert (np.diff(model.column("top_km")) > 0).all()
        assert (
            0 < first_arrivals(model, "P", 50, 8).time_s < first_arrivals(model, "S", 50, 8).time_s
        )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5 3.2 5.6 2.5 300 700\n5 3.5 6.0 2.7 400 900\n0 4.5 8 3.3 9 9", (6.0, 2700, 900, 400)),
        ("# crust\n5\t3.2\t5.6\n5 3.5 6.0\n90 4.5 8.0\n", (6.0, 2690, 1000, 500)),
        ("5 3.2 1.75 600\n5 3.5 1.8 400\n0 4.5 1.78 900\n", (6.3, 2786, 800, 400)),
    ],
)
def test_fk_models_have_thickness_and_vs_first(text, expected):
    model = parse_model(text.encode(), "crust")
    assert model.column("top_km").tolist() == [0, 5, 10]
    assert model.layers[1] == pytest.approx((5, expected[0], 3.5, *expected[1:]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 3.2 5.6\n20 4.5 8.0\n", "line 1: this reads as an FK model"),
        ("5 3.2 5.6\n5 3.5 x\n0 4.5 8.0\n", "line 2"),
        ("5 3.2 x\n5 3.5 6.0\n0 4.5 8.0\n", "no velocity model"),
        ("20 5.6 3.2\n0 8.0 4.5\n", "no velocity model"),
        ("top vs vp\n1 3.2 5.6\n20 4.5 8.0\n", "starts at 1 km"),
    ],
)
def test_other_bare_numbers_are_not_taken_for_fk(text, message):
    with pytest.raises(InputError, match=message):
        parse_model(text.encode(), "crust")


@pytest.mark.parametrize("name", ["prem", "ak135", "iasp91"])
def test_a_whole_earth_has_its_mass_and_is_stored_whole(name):
    model, source = load_model(name, whole_earth=True)
    assert parse_model(source.copy_from, source.path) == model
    assert model.layers == load_model(name)[0].layers
    depth_km, _, vs, density, _, qs = np.transpose(model.nodes)
    radius_m = np.linspace(0, 6371e3, 100_000)
    shells = 4 * np.pi * radius_m**2 * np.interp(6371 - radius_m / 1e3, depth_km, density)
    assert np.trapezoid(shells, radius_m) == pytest.approx(5.972e24, rel=0.005)
    assert (vs == 0).any() and np.array_equal(vs == 0, qs == 0)
