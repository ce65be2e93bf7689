"""Real sequences, against other programs' corners."""

import csv

import numpy as np
import pytest

from quakeledger import Catalog


def theirs(path, column):
    with path.open() as file:
        return {row["event_id"]: float(row[column]) for row in csv.DictReader(file)}


def corners(result):
    return {row["event_id"]: row["fc_hz"] for row in result.to_pylist() if row["fc_resolved"]}


def compared(ours, others):
    """The share of the others' events, and the offset and the scatter in log10."""
    gaps = np.log10([ours[name] / others[name] for name in others if name in ours])
    found = (
        len(gaps) / len(others),
        np.median(gaps),
        1.4826 * np.median(abs(gaps - np.median(gaps))),
    )
    print("share {:.2f}, offset {:+.3f}, scatter {:.3f}".format(*found))
    return found


@pytest.fixture(scope="module")
def weiyuan(field_data, tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("weiyuan"))
    catalog.ingest(field_data / "weiyuan-2019" / "raw")
    catalog.spectral("brune-p", "p")
    return catalog


def test_weiyuan_agrees_with_desc_and_between_waves(weiyuan, field_data):
    p = corners(weiyuan.decompose("p", "dp"))
    share, offset, scatter = compared(
        p, theirs(field_data / "weiyuan-2019" / "desc-p.csv", "fc_hz")
    )
    assert share >= 0.85 and abs(offset) <= 0.1 and scatter <= 0.07
    weiyuan.spectral("brune-s", "s")
    assert compared(p, corners(weiyuan.decompose("s", "ds")))[2] <= 0.09
    # Against DESC too, the single fits of S are 0.13 high.
    assert "ratio_mismatch" in weiyuan.audit("s")["code"].to_pylist()
    assert "ratio_mismatch" not in weiyuan.audit("dp")["code"].to_pylist()


def test_two_halves_of_weiyuans_stations_agree_as_their_intervals_say(weiyuan):
    by_use = "SELECT station FROM fits WHERE label = 'p' GROUP BY ALL ORDER BY count(*), station"
    stations = weiyuan.sql(by_use)[0].to_pylist()
    for n in range(2):
        weiyuan.spectral("brune-p", f"p{n}", set={"stations.exclude": stations[n::2]})
        weiyuan.decompose(f"p{n}", f"half{n}")
    gaps, errors = np.array(
        weiyuan.sql(
            """SELECT log(a.fc_hz / b.fc_hz),
                   sqrt(log(a.fc_hi_hz / a.fc_hz) ** 2 + log(b.fc_hi_hz / b.fc_hz) ** 2)
               FROM source_parameters a JOIN source_parameters b USING (event_id)
               WHERE a.label = 'half0' AND b.label = 'half1' AND a.fc_resolved AND b.fc_resolved"""
        ).columns
    )
    held = (abs(gaps) < errors).mean()
    print(
        f"{len(gaps)} events, offset {np.median(gaps):+.3f}, sd {gaps.std():.3f}, held {held:.2f}"
    )
    assert len(gaps) > 200 and 0.55 <= held <= 0.85


def test_parkfields_repeats_agree_with_sdpys_ratios(field_data, catalog):
    folder = field_data / "parkfield-repeaters"
    catalog.ingest(folder / "raw")
    catalog.spectral(folder / "method.toml", "p")
    ours, others = (
        corners(catalog.ratio("p", "ratios")),
        theirs(folder / "sdpy.csv", "p_ratio_fc_hz"),
    )
    gaps = np.log10([ours[name] / others[name] for name in others])
    print(gaps)
    assert abs(gaps).max() <= 0.12
