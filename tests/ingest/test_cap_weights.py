import pytest

from quakeledger.ingest.cap_weights import load_weights
from quakeledger.schema.errors import InputError


def load(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "weights.dat").write_bytes(text.encode(encoding))
    return load_weights(path)[0]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("20240301120000000.XX.AAA..BH", "XX.AAA..BH"),
        ("20240301120000000.xx.aaa.10.HH", "XX.AAA.10.HH"),
        ("XX_AAA", "XX.AAA"),
        ("AAA_XX", "XX.AAA"),
        ("XX.AAA", "XX.AAA"),
        ("AAA", "AAA"),
    ],
)
def test_each_generation_of_names(tmp_path, name, code):
    settings = load(tmp_path, f"  {name}  81.50   1 0   2 0.5 3   0.00 0   0.00 0   0\n")
    assert settings == {
        "data.stations": [code[:6]],
        "data.trace_weights": [[code, 1, 0, 2, 0.5, 3]],
    }


def test_first_motions_and_stations_of_no_weight(tmp_path):
    text = "# chosen\r\nAAA/+1\t10\t1 1 1 1 1\r\n\r\nBBB/-1 20 0 0 0 0 0\r\nCCC 30 0 0 0 0 1\r\n"
    settings = load(tmp_path, text, "utf-16")
    assert settings["data.stations"] == ["AAA", "CCC"]
    assert (settings["polarities.up"], settings["polarities.down"]) == (["AAA"], ["BBB"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AAA 10 1 1 1 1\n", "line 1: .* not a line of weights"),
        ("AAA 10 1 1 1 1 1\nBBB 10 1 1 x 1 1\n", "line 2: 'x' is not a number"),
        ("AAA 10 1 1 -1 1 1\n", "negative"),
        ("AAA 10 x 1 1 1 1\nBBB 10 1 1 1 1 1\n", "line 1: 'x' is not a number"),
        ("AAA 10 1 1 1 1 1\nAAA 10 1 1 0 1 1\n", "line 2: AAA is listed above"),
        ("AAA 10 0 0 0 0 0\n", "no station a weight"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)
