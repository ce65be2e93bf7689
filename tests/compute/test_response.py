"""Our readers and evaluation together, against ObsPy's readers and evalresp."""

from collections import defaultdict

import numpy as np
import obspy
import pytest
from recording_files import GEOPHONE_POLES, OBSPY, channel, write_miniseed, write_stations

from quakeledger.access.epochs import response_of
from quakeledger.compute.response import displacement_response, stated_response
from quakeledger.ingest import formats
from quakeledger.ingest.reader import InputFile
from quakeledger.schema.recordings import Response, Stage, Unusable, ground_motion

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HZ = np.array([0.1, 1.0, 20.0])


def epochs_of(path):
    """Each channel's row, our response and ObsPy's."""
    source = InputFile(str(path), path.read_bytes())
    rows = formats.read(formats.recognise(source), source).rows
    stages = defaultdict(dict)
    for stage in rows["responses"]:
        stages[stage["response_id"]][stage["stage"]] = stage
    theirs = [c for network in obspy.read_inventory(str(path)) for site in network for c in site]
    distinct = {
        row["response_id"]: (row, c) for row, c in zip(rows["stations"], theirs, strict=True)
    }
    return [
        (row, response_of(row, stages[name].values()), c.response)
        for name, (row, c) in distinct.items()
        if ground_motion(row["input_units"])
    ]


def assert_equal_to_evalresp(paths):
    for path in paths:
        epochs = epochs_of(path)
        assert epochs, path
        for row, ours, theirs in epochs:
            if row["repair"]:
                for stage in theirs.response_stages[2:]:
                    stage.coefficients = stage.coefficients[::-1]
            hz = np.geomspace(1e-3, 0.45, 25) * (row["sampling_rate_hz"] or 20)
            expected = theirs.get_evalresp_response_for_frequencies(
                hz, "DISP", hide_sensitivity_mismatch_warning=True
            )
            assert displacement_response(ours, hz) == pytest.approx(expected, rel=1e-6), path


def test_field_responses_equal_evalresp(field_data):
    assert_equal_to_evalresp(
        [
            field_data / "antilles-2010/raw/stations.xml",
            *(field_data / "byron-2019/raw/stations").iterdir(),
            *(field_data / "corinth-2010/raw/responses").iterdir(),
        ]
    )


def test_obspy_samples_equal_evalresp():
    names = [
        *("BW_GR_misc.xml", "IM_IL31__BHZ.xml", "DK.BSD..BHZ.xml", "AU.MEEK.xml", "IU_ANMO_BH.xml"),
        *("RESP.BW.FURT..EHZ", "RESP.NZ.CRLZ.10.HHZ", "RESP.NZ.CRLZ.10.HHZ.windows"),
        *("dataless.seed.BW_FURT", "CL.AIO.dataless", "G.SPB.dataless"),
    ]
    folders = ("core/data", "core/tests/data", "io/xseed/tests/data", "signal/tests/data")
    paths = {n: OBSPY / f / n for n in names for f in folders if (OBSPY / f / n).exists()}
    assert set(paths) == set(names)
    assert_equal_to_evalresp(paths.values())


def test_turned_filters_agree_with_the_stated_sensitivity(field_data):
    row, ours, as_listed = epochs_of(field_data / "byron-2019/raw/stations/BK.QRDG.xml")[0]
    hz = np.array([0.05, 1.0, 5.0])
    assert "turned round" in row["repair"]
    assert abs(stated_response(ours, hz)) == pytest.approx(row["sensitivity"], rel=0.01)
    literal = as_listed.get_evalresp_response_for_frequencies(hz, "VEL")
    assert abs(literal[0]) > 1.4 * row["sensitivity"] > 1000 * abs(literal[1])


@pytest.mark.parametrize(
    ("units", "gain", "power"),
    [("M/S", 1e9, 1), ("nm/s", 1.0, 1), ("CM/SEC**2", 1e7, 2), ("um", 1e3, 0), ("m/s/s", 1e9, 2)],
)
def test_units_against_the_closed_form(catalog, tmp_path, units, gain, power):
    stations = write_stations(tmp_path / "s.xml", gain=gain, units=units)
    catalog.ingest(stations, write_miniseed(tmp_path / "a"))
    s = 2j * np.pi * HZ
    expected = 1e9 * s**2 / (s - GEOPHONE_POLES[0]) / (s - GEOPHONE_POLES[1]) * s**power
    found = displacement_response(channel(catalog).response, HZ)
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("setting", "cause"), [({"gain": 0.0}, "zero gain"), ({"units": "PA"}, "not ground motion")]
)
def test_an_unusable_response_is_a_rejection(catalog, tmp_path, setting, cause):
    result = catalog.ingest(
        write_stations(tmp_path / "s", **setting), write_miniseed(tmp_path / "a")
    )
    with pytest.raises(Unusable, match=cause) as caught:
        displacement_response(channel(catalog).response, HZ)
    assert caught.value.code == "bad_response"
    assert any("zero gain" in warning for warning in result.warnings) == ("gain" in setting)


def test_a_response_is_evaluated_once_per_grid():
    response = Response("once", "M/S", (Stage("gain", gain=2.0),))
    assert displacement_response(response, HZ) is displacement_response(response, HZ.copy())
