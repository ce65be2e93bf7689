"""What is drawn is what is stored, and lies where the simulated truth and the formulas put it."""

import numpy as np
import pyarrow as pa
import pytest
from figure_cases import EVENT, PLANE, marked, points, text_faults, words
from scipy import signal

from quakeledger.compute.traces import high_pass
from quakeledger.report.figures.estimates import estimate
from quakeledger.schema.errors import InputError


def rows(catalog, view, condition="label = 'brune'"):
    return catalog.sql(f"FROM {view} WHERE {condition}").to_pylist()


def test_lines_of_stress_drop_follow_eshelby_and_brune(sequence):
    radius_m, m0_nm = points(sequence.plot("m0-radius", "brune"), "10 MPa").T
    assert 7 / 16 * m0_nm / radius_m**3 == pytest.approx(1e7)
    fc_hz, m0_nm = points(sequence.plot("m0-fc", "brune"), "10 MPa").T
    assert 7 / 16 * m0_nm * (fc_hz / (0.3724 * 3500)) ** 3 == pytest.approx(1e7, rel=1e-3)


def test_lines_that_hold_for_one_label_say_so(sequence):
    assert "for sharp S only" in words(sequence.plot("m0-fc", "sharp", "brune"))
    assert "only" not in words(sequence.plot("m0-radius", "sharp", "brune"))


@pytest.mark.parametrize(
    ("kind", "column", "axis", "way"),
    [
        ("m0-fc", "fc_hz", 0, (1, 0)),
        ("m0-radius", "radius_m", 0, (-1, 0)),
        ("stress-drop", "stress_drop_mpa", 1, (0, 1)),
    ],
)
def test_unresolved_corners_are_limits_that_point_at_the_truth(
    kind, column, axis, way, sequence, truth
):
    found = rows(sequence, "source_parameters")
    axes = sequence.plot(kind, "brune").axes[0]
    resolved = [row[column] for row in found if row["fc_resolved"]]
    assert sorted(points(axes, "values")[:, axis]) == pytest.approx(sorted(resolved))
    true = [truth[r["event_id"]][column] for r in found if r["fc_flag"] == "above_band"]
    limits = points(axes, f"arrow{way}")[:, axis]
    assert len(limits) == len(true) > 0
    assert (way[axis] * np.log(np.sort(true) / np.sort(limits)) > -0.05).all()


def test_a_corner_below_the_band_limits_the_other_way():
    row = {"m0_nm": 16e15, "m0_resolved": False, "fc_resolved": False, "fc_at_most_hz": 1.0}
    table = pa.Table.from_pylist([row | {"k": 0.25, "k_velocity": "vp", "vp_km_s": 4.0}])
    expected = {
        "fc_hz": (1, -1),
        "radius_m": (1000, 1),
        "stress_drop_mpa": (7, -1),
        "m0_nm": (16e15, 1),
    }
    for column, (value, side) in expected.items():
        found = estimate(table, column)
        assert (found.value[0], found.beyond[0], found.firm[0]) == (
            pytest.approx(value),
            side,
            False,
        )


def test_spectra_and_misfit_show_the_stored_fit(sequence):
    event = next(r["event_id"] for r in rows(sequence, "source_parameters") if r["fc_resolved"])
    own = f"label = 'brune' AND event_id = '{event}' AND station = 'S02'"
    (fit,), (spectrum,) = rows(sequence, "fits", own), rows(sequence, "spectra", own)
    figure = sequence.plot("spectra", "brune", event=event, stations="S02")
    for name in ("signal", "noise"):
        assert points(figure, name)[:, 1] == pytest.approx(spectrum[name], rel=1e-6, abs=0)
    frequency, model = points(figure, "fit").T
    assert frequency[[0, -1]] == pytest.approx([fit["band_lo_hz"], fit["band_hi_hz"]])
    loss = np.exp(-np.pi * frequency * (fit["t_star_s"] + (fit["kappa_s"] or 0)))
    brune = fit["plateau_m_s"] * loss / (1 + (frequency / fit["fc_hz"]) ** 2)
    assert model == pytest.approx(brune, rel=1e-3, abs=0)
    assert points(figure, "interval")[:, 0] == pytest.approx([fit["fc_lo_hz"], fit["fc_hi_hz"]])
    misfit = sequence.plot("misfit", "brune", event=event, stations="S02")
    assert points(misfit, "best")[0] == pytest.approx([fit["fc_hz"], fit["t_star_s"]])


def test_an_unresolved_station_gets_a_limit_and_no_corner(sequence):
    fit = rows(sequence, "fits", "label = 'brune' AND fc_flag = 'above_band'")[0]
    figure = sequence.plot("spectra", "brune", event=fit["event_id"], stations=fit["station"])
    assert ("fc ≥" in words(figure), marked(figure, "corner")) == (True, [])
    assert points(figure, "limit")[0, 0] <= fit["band_hi_hz"]


def test_the_strongest_motion_follows_the_s_pick_inside_its_window(sequence):
    figure = sequence.plot("traces", "brune", event=EVENT, stations="S01")
    time, height = np.concatenate([points(figure, code) for code in ("EHN", "EHE")]).T
    peak, window = time[np.abs(height).argmax()], marked(figure, "window")[0]
    assert peak == pytest.approx(points(figure, "S")[0, 0], abs=0.3)
    assert window.get_x() < peak < window.get_x() + window.get_width()
    assert "S picked" in words(figure)


def test_the_high_pass_is_scipys_butterworth():
    time = np.arange(4000) / 100
    samples = np.exp(-(((time - 10) / 0.3) ** 2))
    expected = signal.lsim(signal.butter(2, 2 * np.pi, "high", analog=True), samples, time)[1]
    assert high_pass(samples, 100, 1.0) == pytest.approx(expected, abs=1e-3)


def test_the_waterfall_steps_add_up_and_k_is_cubed(sequence):
    figure = sequence.plot("waterfall", "brune", "sharp")
    axes = next(axes for axes in figure.axes if axes.get_title("left") == "Stress drop")
    first, second = marked(axes, "step")
    assert 10 ** first.get_width() == pytest.approx((0.3724 / 0.21) ** 3, rel=1e-3)
    assert second.get_x() == pytest.approx(first.get_width())
    assert second.get_x() + second.get_width() == pytest.approx(
        marked(axes, "total")[0].get_width()
    )


def test_diff_puts_a_across_and_b_up(sequence):
    pairs = sequence.diff("brune", "sharp").to_pylist()
    drawn = points(sequence.plot("diff", "brune", "sharp").axes[0], "values")
    assert drawn.tolist() == [[pair["mw_a"], pair["mw_b"]] for pair in pairs]


def test_the_regression_line_is_the_least_squares_line_of_its_points(sequence):
    figure = sequence.plot("regression", "lines")
    x, y = points(figure, "line").T
    assert y == pytest.approx(np.polyval(np.polyfit(*points(figure, "values").T, 1), x))


def test_where_chooses_the_events(sequence):
    figure = sequence.plot("sweep", "grid", where=f"event_id <= '{EVENT[:-1]}3'")
    assert len(points(figure.axes[0], "medians")) == 3


def test_a_tensors_figures_show_the_simulated_source(inversion):
    depth, fit = points(inversion.plot("depth", "tensor"), "curve").T
    assert (depth.tolist(), depth[fit.argmax()]) == ([6, 12, 20], 12)
    figure = inversion.plot("waveforms", "tensor")
    observed, synthetic = (points(figure, name)[:, 1] for name in ("observed", "synthetic"))
    assert np.corrcoef(observed - observed.round(), synthetic - synthetic.round())[0, 1] > 0.95
    assert np.abs(points(inversion.plot("lune", "tensor"), "preferred")).max() < 5
    planes = words(inversion.plot("planes", "tensor")).split("Strike/dip/rake ")[1].split("\n")[0]
    angles = [list(map(int, plane.replace("−", "-").split("/"))) for plane in planes.split(" and ")]
    assert pytest.approx(PLANE, abs=5) in angles


def test_published_studies_that_lack_columns(catalog):
    catalog.add_studies("jimenez2015", "wachilala2025", "frietsch2018")
    both = "jimenez2015", "wachilala2025"
    figure = catalog.plot("m0-fc", *both)
    assert len(points(figure, "values")) == 82
    assert "45 of 45 rows left out" in figure.notes[0]
    with pytest.raises(InputError, match="for want of a moment or a corner"):
        catalog.plot("m0-fc", "jimenez2015")
    assert [a.get_xlabel() for a in catalog.plot("stress-drop", "jimenez2015").axes] == [
        "Origin time (UTC)"
    ]
    assert "no event in common" in words(catalog.plot("diff", *both))
    assert "Teleseismic P waves" in words(catalog.plot("planes", "frietsch2018"))
    with pytest.raises(InputError, match="source type"):
        catalog.plot("lune", "frietsch2018")
    for kind in ("m0-radius", "stress-drop", "diff", "waterfall", "map"):
        assert text_faults(catalog.plot(kind, *both)) == []
