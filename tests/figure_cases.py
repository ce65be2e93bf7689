"""A simulated catalogue with something for every kind of figure, and ways to read a figure."""

from itertools import combinations

import numpy as np
import simulated_tensors as sim
from matplotlib.text import Text

from quakeledger import Catalog
from quakeledger.compute.tensor import geometry
from quakeledger.simulation import write_sequence

PLANE = (40, 60, -50)
TENSOR = geometry.double_couple(PLANE, 7e15)
EVENT = "sim0-00001"


def sequence(base):
    """Labels brune, sharp, grid, lines and som, astride the date line. Also gives the truth."""
    written = write_sequence(
        base / "sequence",
        events=10,
        stations=5,
        longitude=180,
        stress_drop_min_mpa=0.3,
        stress_drop_max_mpa=1000,
    )
    catalog = Catalog(base / "sequence-quakes")
    catalog.ingest(written.raw)
    catalog.spectral(written.method, label="brune", jobs=1)
    sharp = {"source.k": 0.21, "source.shape": "boatwright"}
    catalog.spectral(written.method, label="sharp", set=sharp, jobs=1)
    catalog.sweep(written.method, label="grid", vary={"source.k": [0.2, 0.4]}, jobs=1)
    catalog.scaling("brune", relation="m0-fc", bootstrap=100, label="lines")
    catalog.cluster("brune", grid="1x2", label="som")
    return catalog, written


def inversion(base):
    """The label tensor, from records of TENSOR."""
    stations = sim.record_layered(sim.network("L", (60, 90, 120, 150)), TENSOR)
    raw = sim.write_recordings(base / "inversion", stations, noise=0.05)
    sim.write_quakes(raw / "events.xml", sim.quake("main", 4.5))
    catalog = Catalog(base / "inversion-quakes")
    catalog.ingest(raw)
    model = sim.write_model(base / "crust.csv", sim.CRUST)
    depths = {"centroid.depths_km": [6.0, sim.DEPTH_KM, 20.0]}
    catalog.tensor("regional", "tensor", model=model, set=depths, jobs=1)
    return catalog


def marked(figure_or_axes, gid):
    return figure_or_axes.findobj(lambda artist: artist.get_gid() == gid)


def points(axes, gid):
    return np.concatenate([line.get_xydata() for line in marked(axes, gid)])


def texts(figure):
    """Those that are drawn."""
    drawn, original = [], Text.draw

    def watched(text, renderer):
        if text.get_visible() and text.get_text() and text not in drawn:
            drawn.append(text)
        original(text, renderer)

    Text.draw = watched
    try:
        figure.canvas.draw()
    finally:
        Text.draw = original
    return drawn


def words(figure):
    return " | ".join(text.get_text() for text in texts(figure))


def text_faults(figure):
    """Text that leaves the page, and level text that runs into other text."""
    boxes = [(text, text.get_window_extent()) for text in texts(figure)]
    page = figure.bbox.padded(1)
    faults = [t.get_text() for t, box in boxes if not all(page.contains(*c) for c in box.corners())]
    level = [(t.get_text(), box.padded(-1)) for t, box in boxes if t.get_rotation() % 90 == 0]
    return faults + [(a, b) for (a, one), (b, two) in combinations(level, 2) if one.overlaps(two)]
