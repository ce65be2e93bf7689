"""Maps against ObsPy's geodesy, and beachballs against ObsPy's own."""

import numpy as np
import pytest
from figure_cases import marked, points, words
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from obspy.geodetics import gps2dist_azimuth
from obspy.imaging import beachball
from obspy.imaging.scripts import mopad

from quakeledger.compute.tensor.geometry import double_couple
from quakeledger.report.figures.beachballs import add_beachballs, great_circle
from quakeledger.report.figures.chart import latitude_at
from quakeledger.report.figures.lune import hammer

RANDOM = np.random.default_rng(0).normal(size=(20, 6))
DEVIATORIC = RANDOM - np.outer(RANDOM[:, :3].mean(axis=1), [1, 1, 1, 0, 0, 0])


def shaded(add):
    """The dark pixels of a ball that fills two inches, inside its rim."""
    figure = Figure((2, 2), dpi=100)
    canvas, axes = (
        FigureCanvasAgg(figure),
        figure.add_axes((0, 0, 1, 1), xlim=(-1, 1), ylim=(-1, 1)),
    )
    add(axes)
    canvas.draw()
    inside = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, 200)] * 2)) < 0.97
    return np.asarray(canvas.buffer_rgba())[..., 0][inside] < 128


def ours(tensor):
    return shaded(lambda axes: add_beachballs(axes, tensor, (0, 0), 144, "black"))


def obspys(tensor):
    """Its routine for tensors: `beach` drops the trace, and draws double couples as ellipses."""
    axes_of_tensor = beachball.mt2axes(beachball.MomentTensor(tensor, 0))
    shades, patches = beachball.plot_mt(*axes_of_tensor, plot_zerotrace=False, width=2)
    faces = ["black" if shade == "b" else "white" for shade in shades]
    return shaded(lambda axes: axes.add_collection(PatchCollection(patches, fc=faces, lw=0)))


@pytest.mark.parametrize("plane", [(40, 60, -50), (233, 66, -6), (10, 30, 85), (0, 89, 1)])
def test_double_couples_match_obspy(plane):
    matrix = np.asarray(mopad.MomentTensor(list(plane)).get_M(system="USE"))
    # With a middle eigenvalue of exactly zero, rounding decides which colour ObsPy takes.
    values, axes = np.linalg.eigh(matrix)
    nudged = axes @ np.diag(values + 1e-4 * values[2] * np.array([-0.5, 1, -0.5])) @ axes.T
    tensor = nudged[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    assert np.mean(ours(double_couple(plane, 1e18)) == obspys(tensor)) > 0.99


@pytest.mark.parametrize("tensors", [DEVIATORIC, RANDOM], ids=["deviatoric", "full"])
def test_other_tensors_match_obspy(tensors):
    assert min(np.mean(ours(tensor) == obspys(tensor)) for tensor in tensors) > 0.99
    assert np.mean(ours(-tensors[0]) == obspys(tensors[0])) < 0.01


def test_an_explosion_is_all_dark_and_an_implosion_all_light():
    assert ours([1, 1, 1, 0, 0, 0]).all()
    assert not ours([-1, -1, -1, 0, 0, 0]).any()


def test_a_plane_striking_north_bows_east_as_on_a_schmidt_net():
    curve = great_circle(0, 30)
    bow = 2**0.5 * np.sin(np.radians(60) / 2)
    assert curve[[0, 30, -1]] == pytest.approx(np.array([[0, 1], [bow, 0], [0, -1]]))


def test_the_lune_is_matplotlibs_hammer_projection():
    places = np.array([[-30, 60.5], [10, -20], [0, 90]])
    expected = (
        Figure().add_subplot(projection="hammer").transProjection.transform(np.radians(places))
    )
    assert np.transpose(hammer(*places.T)) == pytest.approx(expected)


def test_across_the_date_line_the_scale_bar_measures_every_distance(sequence):
    figure = sequence.plot("map", "brune")
    axes, shown = figure.axes[0], words(figure)
    assert "°E" in shown and "°W" in shown and np.ptp(axes.get_xlim()) < 3
    km = float(next(part for part in shown.split(" | ") if part.endswith(" km")).split()[0])
    per_pixel = km / np.ptp(axes.transData.transform(points(axes, "scale"))[:, 0])
    stations = sequence.sql("SELECT DISTINCT station, latitude, longitude FROM stations ORDER BY 1")
    places = np.transpose([stations["latitude"], stations["longitude"]])
    drawn = marked(axes, "stations")[0].get_offsets()
    assert latitude_at(drawn[:, 1].data) == pytest.approx(places[:, 0])
    pixels = axes.transData.transform(drawn)
    for n in range(1, len(places)):
        metres, azimuth, _ = gps2dist_azimuth(*places[0], *places[n])
        east, north = pixels[n] - pixels[0]
        assert np.hypot(east, north) * per_pixel == pytest.approx(metres / 1e3, rel=0.01)
        assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(azimuth, abs=0.6)


def test_without_stations_the_map_closes_in(sequence):
    wide, close = (sequence.plot("map", show_stations=shown).axes[0] for shown in (True, False))
    assert np.ptp(close.get_xlim()) < np.ptp(wide.get_xlim()) / 3


def test_a_sweep_is_mapped_at_the_catalogues_epicentres(sequence):
    swept, every = (marked(sequence.plot("map", *labels), "events")[0] for labels in (["grid"], []))
    assert swept.get_offsets()[:, 1].tolist() == every.get_offsets()[:, 1].tolist()


def test_beachballs_at_one_place_are_moved_apart(catalog, tmp_path):
    lines = "".join(f"e{n},200{n}-01-01T00:00:00,10,20,5,{40 * n},50,90\n" for n in range(5))
    (tmp_path / "t.csv").write_text("id,time,latitude,longitude,mw,strike,dip,rake\n" + lines)
    catalog.ingest(tmp_path / "t.csv", label="t")
    (balls,) = marked(catalog.plot("map", "t"), "beachballs")
    assert len(np.unique(balls.get_offsets(), axis=0)) == 5


def test_places_far_apart_get_panels_with_their_coasts(catalog, tmp_path):
    """Made-up events in Paris, in the Bay of Biscay, and off Fiji beyond the date line."""
    places = [(48.86, 2.35), (45.5, -4.0), (-17.2, 179.9), (-17.4, -179.5)]
    lines = [f"made{n:04},2020-01-0{n + 1}T00:00:00,{a},{b},5,4" for n, (a, b) in enumerate(places)]
    (tmp_path / "events.csv").write_text("\n".join(["id,time,lat,lon,depth,mag", *lines]))
    catalog.ingest(tmp_path / "events.csv")
    panels = sorted(catalog.plot("map").axes, key=lambda axes: axes.get_ylim())
    fiji, france = ({c.get_gid(): c for c in axes.collections} for axes in panels)
    assert len(fiji["coasts"].get_paths()) > 5 and len(france["borders"].get_paths()) > 0
    land = france[None].get_paths()[0]
    assert [land.contains_point(spot) for spot in france["events"].get_offsets()] == [True, False]
