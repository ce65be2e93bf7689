import io

import numpy as np
import pytest
from obspy.io.sac import SACTrace

from quakeledger.ingest.greens import parse_set, read_folder
from quakeledger.schema.errors import InputError
from quakeledger.schema.greens import FUNDAMENTALS

ELEMENTS = ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")


def sac(value, count=16, **header):
    buffer = io.BytesIO()
    SACTrace(data=np.full(count, value, "f4"), delta=0.5, **header).write(buffer)
    return buffer.getvalue()


def cps(name="BK.CMB.00.10.0000.{}", **header):
    header = {"dist": 123, "evdp": 10} | header
    return {name.format(term): sac(n, **header) for n, term in enumerate(FUNDAMENTALS, 1)}


@pytest.mark.parametrize("name", ["BK.CMB.00.10.0000.{}", "0100/012300100.{}", "B00101{}.sac"])
def test_cps_files_are_known_by_their_endings(name):
    found = parse_set(cps(name, b=7, o=2) | {"notes.txt": b"", "._x.ZSS": b""}, "folder")
    (path,) = found.paths
    assert (found.format, path.depth_km, path.distance_km, path.start_s) == ("CPS", 10, 123, 5)
    assert path.samples[:, 0].tolist() == list(range(1, 11))


def test_fk_files_get_the_signs_of_cps():
    files = {f"crust_8/55.grn.{ending}": sac(int(ending, 16) + 1) for ending in "012345678abc"}
    (path,) = parse_set(files, "folder").paths
    assert (path.depth_km, path.distance_km) == (8, 55)
    assert path.samples[:, 0].tolist() == [1, 2, -4, -5, -6, -7, -8, -9, 11, 12]


@pytest.mark.parametrize(
    ("name", "axes"),
    [("II.ESK.00.{axis}.{element}.sac", "ZRT"), ("{element}/II.ESK.MX{axis}.sem.sac", "ZNE")],
)
def test_six_kernels_are_named_in_files_or_folders(name, axes):
    files = {
        name.format(axis=axis, element=element): sac(6 * row + column, evdp=12)
        for row, axis in enumerate(axes)
        for column, element in enumerate(ELEMENTS)
    }
    (path,) = parse_set(files, "folder").paths
    assert (path.network, path.station, path.axes) == ("II", "ESK", axes)
    assert path.samples[:, 0].tolist() == list(range(18))


@pytest.mark.parametrize(
    ("ending", "header", "quantity"),
    [
        (".semv.sac", {"idep": "idisp"}, "velocity"),
        (".semd.sac", {}, "displacement"),
        (".sem.sac", {}, "displacement"),
        (".sem.sac", {"idep": "ivel"}, "velocity"),
        (".sac", {"idep": "idisp"}, "displacement"),
        (".sac", {"idep": "iunkn"}, None),
    ],
)
def test_names_and_headers_state_the_quantity(ending, header, quantity):
    names = [f"{element}/II.ESK.MX{axis}{ending}" for axis in "ZNE" for element in ELEMENTS]
    assert parse_set(dict.fromkeys(names, sac(1, evdp=9, **header)), "x").quantity == quantity


def test_one_depth_of_fk_is_read_from_its_own_folder(tmp_path):
    (folder := tmp_path / "model_2" / "crust_7.5").mkdir(parents=True)
    for ending in "01345678":
        (folder / f"55.grn.{ending}").write_bytes(sac(1))
    found = parse_set(read_folder(folder), "folder")
    assert (found.depths_km, found.quantity) == ([7.5], "velocity")


def test_a_set_may_lack_the_explosion():
    files = {name: content for name, content in cps().items() if not name.endswith("EX")}
    assert not parse_set(files, "folder").has_explosion


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"notes.txt": b"x"}, "holds no Green's functions"),
        (dict(list(cps().items())[1:]), "lack ZDD"),
        (cps() | {"BK.CMB.00.10.0000.ZSS": b"text"}, "ZSS cannot be used"),
        (cps() | {"BK.CMB.00.10.0000.ZSS": sac(1)[:-8]}, "ZSS cannot be used"),
        (cps() | {"BK.CMB.00.10.0000.ZSS": sac(np.nan)}, "not finite"),
        (cps() | {"BK.CMB.00.10.0000.ZSS": sac(1, count=20)}, "differ in start"),
        (cps() | {"crust_8/55.grn.0": sac(1)}, "mixes CPS and FK"),
        (cps(idep="iacc"), "holds acceleration"),
        (cps(idep="ivel") | cps("b.{}", idep="idisp"), "velocity .* and displacement"),
        (cps(evdp=10000), "Give it in km"),
        ({f"a.{term}": sac(1, evdp=3) for term in FUNDAMENTALS}, "no distance"),
    ],
)
def test_a_faulty_set_is_refused_by_name(files, message):
    with pytest.raises(InputError, match=message):
        parse_set(files, "folder")
