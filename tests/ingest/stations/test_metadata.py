import shutil

import numpy as np
import obspy
import pytest
from recording_files import OBSPY, T0, channel, column, trace, write_miniseed, write_stations

from quakeledger.access.epochs import Epochs
from quakeledger.catalog.store import Store
from quakeledger.compute.response import displacement_response
from quakeledger.ingest.reader import InputFile
from quakeledger.ingest.stations import pole_zero, seed, stationxml
from quakeledger.schema.errors import InputError

POLE_ZERO = "ZEROS 3\nPOLES 2\n-4.44 4.44\n-4.44 -4.44\nCONSTANT 2.0e9\n"


def source_of(path):
    return InputFile(str(path), path.read_bytes())


def test_stationxml_reads_as_through_obspy():
    source = source_of(OBSPY / "core/data/BW_GR_misc.xml")
    expected = seed.inventory_reading(source, obspy.read_inventory(source.path))
    assert stationxml.read(source).rows == expected.rows


def test_the_epoch_in_force_is_used(catalog, tmp_path):
    write_stations(tmp_path / "raw/early", gain=1e9, end=100)
    write_stations(tmp_path / "raw/late", gain=2e9, start=100, end=500)
    write_miniseed(tmp_path / "raw/a", *(trace(start=start) for start in (0, 200, 600)))
    catalog.ingest(tmp_path / "raw")
    epochs = [channel(catalog, start, start + 30).epoch for start in (0, 200, 600)]
    assert [epoch.response and epoch.response.sensitivity for epoch in epochs] == [1e9, 2e9, None]


def test_a_newer_response_supersedes_but_the_past_keeps_its_own(catalog, tmp_path):
    catalog.ingest(write_stations(tmp_path / "a", gain=1e9), write_miniseed(tmp_path / "w"))
    before = channel(catalog).epoch.epoch_ids
    assert (
        "replaces another" in catalog.ingest(write_stations(tmp_path / "b", gain=3e9)).warnings[0]
    )
    assert column(catalog, "select sensitivity from stations") == [3e9]
    assert channel(catalog).epoch.epoch_ids != before
    then = Epochs(Store(catalog.path).snapshot(1)).at(("XX", "AAA", "00", "HHZ"), T0)
    assert (then.response.sensitivity, then.epoch_ids) == (1e9, before)


def test_a_response_and_coordinates_may_come_from_different_files(catalog, tmp_path):
    (tmp_path / "SAC_PZs_XX_AAA_HHZ_00").write_text(POLE_ZERO)
    (tmp_path / "sites.csv").write_text("Station;Lat;Lon;Elevation\nAAA;45,5;190,0;300\n")
    write_miniseed(tmp_path / "a")
    assert not catalog.ingest(tmp_path).warnings
    epoch = channel(catalog).epoch
    assert epoch[:3] == (45.5, -170.0, 300.0)
    assert len(epoch.epoch_ids) == 2
    s = 2j * np.pi
    expected = 2e9 * s**3 / ((s + 4.44) ** 2 + 4.44**2)
    assert displacement_response(epoch.response, np.array([1.0])) == pytest.approx([expected])


def test_resp_after_dataless_keeps_the_coordinates(catalog, tmp_path):
    data = OBSPY / "io/xseed/tests/data"
    catalog.ingest(data / "RESP.BW.FURT..EHZ")
    assert column(catalog, "select latitude from stations") == [None]
    catalog.ingest(data / "dataless.seed.BW_FURT")
    resp = shutil.copy(data / "RESP.BW.FURT..EHZ", tmp_path / "resp")
    resp.write_text("#\n" + resp.read_text())
    catalog.ingest(resp)
    assert column(catalog, "select latitude from stations") == [48.162899] * 3


def test_a_sensitivity_alone_is_flagged_and_never_replaces_a_response(catalog, tmp_path):
    full = write_stations(tmp_path / "full")
    inventory = obspy.read_inventory(str(full))
    inventory[0][0][0].response.response_stages = []
    inventory.write(str(tmp_path / "bare"), "STATIONXML")
    assert "taken as flat" in catalog.ingest(tmp_path / "bare").warnings[0]
    catalog.ingest(full, write_miniseed(tmp_path / "a"))
    inventory.write(str(tmp_path / "list"), "STATIONTXT")
    catalog.ingest(tmp_path / "list")
    assert channel(catalog).response.stages[0].kind == "poles_zeros"


def test_pole_zero_comments_give_codes_epochs_and_orientations():
    rows = pole_zero.read(source_of(OBSPY / "io/sac/tests/data/IU_ANMO_BH.sacpz")).rows["stations"]
    inventory = obspy.read_inventory(str(OBSPY / "core/tests/data/IU_ANMO_BH.xml"))
    assert {
        (r["location"], r["channel"], r["start_time"].timestamp(), r["azimuth_deg"], r["dip_deg"])
        for r in rows
    } == {
        # One epoch calls its vertical level, which is mended.
        (
            c.location_code,
            c.code,
            c.start_date.timestamp,
            c.azimuth,
            c.dip or -90 * (c.code == "BHZ"),
        )
        for c in inventory[0][0]
    }


@pytest.mark.parametrize(
    "name",
    [
        "SAC_PZs_XX_AAA_HHZ_00_2020.001.00.00.00.0000_2599.365.23.59.59.99999",
        "SACPZ.XX.AAA.00.HHZ",
        "XX.AAA.00.HHZ.pz",
    ],
)
def test_a_pole_zero_files_name_gives_its_codes(name):
    [row] = pole_zero.read(InputFile(f"/pz/{name}", POLE_ZERO.encode())).rows["stations"]
    assert [*row.values()][:4] == ["XX", "AAA", "00", "HHZ"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("sensor.pz", POLE_ZERO, "which channel"),
        ("XX.AAA..HHZ.pz", POLE_ZERO.replace("POLES 2", "POLES 1"), "line 4"),
        ("XX.AAA..HHZ.pz", POLE_ZERO.replace("POLES 2", "POLES 3"), "2 of 3 poles"),
        ("XX.AAA..HHZ.pz", POLE_ZERO.partition("CONSTANT")[0], "no CONSTANT"),
    ],
)
def test_a_doubtful_pole_zero_file_is_refused(name, text, cause):
    with pytest.raises(InputError, match=cause):
        pole_zero.read(InputFile(name, text.encode()))


@pytest.mark.parametrize("padding", [0, 20_000])
def test_xml_entities_are_refused(catalog, tmp_path, padding):
    levels = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    (tmp_path / "bomb.xml").write_text(
        f'<!DOCTYPE FDSNStationXML [{" " * padding}<!ENTITY e0 "x">{levels}]>'
        '<FDSNStationXML><Network code="&e9;"/></FDSNStationXML>'
    )
    with pytest.raises(InputError, match=r"(?i)entit"):
        catalog.ingest(tmp_path / "bomb.xml")


def test_full_seed_gives_samples_and_responses(catalog):
    path = OBSPY / "io/mseed/tests/data/fullseed.mseed"
    assert not catalog.ingest(path).warnings
    expected = obspy.read(str(path))
    assert column(catalog, "select sum(n_samples) from waveforms") == [sum(map(len, expected))]
    assert column(catalog, "select count(response_id) from stations") == [3]


@pytest.mark.parametrize("together", [True, False])
def test_identical_pole_zero_files_each_serve_the_channel_in_their_name(
    catalog, tmp_path, together
):
    paths = [tmp_path / f"SAC_PZs_XX_AAA_HH{letter}_00" for letter in "ENZ"]
    for path in paths:
        path.write_text("ZEROS 3\nPOLES 2\n-4.44 4.44\n-4.44 -4.44\nCONSTANT 1e9\n")
    for group in [paths] if together else paths:
        run = catalog.ingest(group).run
    assert column(catalog, "select channel from stations order by 1") == ["HHE", "HHN", "HHZ"]
    assert catalog.ingest(paths).run is None
    assert catalog.replay(run.reference).ok


@pytest.mark.parametrize(
    ("metadata", "words"),
    [({"end": -1e5}, "for other times"), ({"name": "XX.AAA..HHZ"}, "another network or location")],
)
def test_metadata_that_nearly_fits_is_pointed_out(catalog, tmp_path, metadata, words):
    paths = write_miniseed(tmp_path / "a"), write_stations(tmp_path / "b", **metadata)
    assert words in catalog.ingest(paths).warnings[0]
