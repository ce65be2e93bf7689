"""Green's functions of a whole Earth. The tests share one costly solution of QSSP's."""

import numpy as np
import pytest
import simulated_tensors as sim

from quakeledger import Catalog
from quakeledger.compute.geodesy import geodesic
from quakeledger.compute.tensor import qssp
from quakeledger.compute.tensor.cache import ArrayCache
from quakeledger.compute.tensor.greens import LayeredGreens, PrecomputedGreens, Route
from quakeledger.compute.tensor.parts import Site
from quakeledger.compute.tensor.signals import Grid, Passband
from quakeledger.compute.tensor.teleseismic import FarFilter
from quakeledger.ingest import greens
from quakeledger.ingest.velocity_models import load_model
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.tensor_method import Greens
from quakeledger.schema.velocity import VelocityModel

EPICENTRE, DEPTH_KM = (-31.57, -71.67), 17.35
BAND = FarFilter(0.003, 0.01, 3, True)
BODY_WAVES = {"centroid.depths_km": DEPTH_KM, "groups.surface.role": "off"}


@pytest.fixture(scope="module")
def illapel(field_data, tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("illapel"))
    catalog.ingest(field_data / "illapel-2015/raw")
    return catalog


@pytest.fixture(scope="module")
def prem(illapel):
    cache = ArrayCache(illapel.path / "cache" / "greens")
    return LayeredGreens(load_model("prem", whole_earth=True)[0], cache)


def route(network, station, *place):
    path = [float(value) for value in geodesic(*EPICENTRE, *place)]
    return Route(Site(network, station, "", "BH", *place, *path), *EPICENTRE, *path)


def kernels(source, routes, end_s):
    grid = Grid(0, 5, int((end_s - BAND.ringing_s / 2) / 5))
    responses = source.responses(DEPTH_KM, routes, end_s, BAND)
    return np.array([each.kernels(Passband(BAND), 0, grid).real for each in responses])


def agreement(ours, theirs):
    """Correlations and ratios of amplitude. Mrr moves nothing transversely."""
    ours, theirs = (np.delete(k.reshape(len(k), 18, -1), 12, axis=1) for k in (ours, theirs))
    own, other = np.linalg.norm(ours, axis=-1), np.linalg.norm(theirs, axis=-1)
    return (ours * theirs).sum(axis=-1) / own / other, own / other


def test_illapel_agrees_with_the_global_cmt_solution(illapel, tmp_path):
    (published,) = illapel.sql("from moment_tensors where label is distinct from 't'").to_pylist()
    (best,) = illapel.tensor("teleseismic", "t", model="prem", set=BODY_WAVES).to_pylist()
    assert sim.kagan(best, sim.tensor_of(published)) < 15
    assert best["mw"] == pytest.approx(8.27, abs=0.15)

    crust = sim.write_model(tmp_path / "crust.csv", sim.CRUST)
    with pytest.raises(InputError, match="crust is a flat model"):
        illapel.tensor("teleseismic", "t", model=crust)
    changes = BODY_WAVES | {"greens.whole_earth": "prem"}
    borrowed = illapel.tensor("teleseismic", "t", model=crust, set=changes)
    assert borrowed["mw"].to_pylist() == [best["mw"]]


def test_kernels_match_those_that_qssp_gave_for_each_station(illapel, prem, field_data):
    sites = illapel.sql(
        "select network, station, min(latitude), min(longitude) from stations group by all"
    )
    routes = [route(*row.values()) for row in sites.to_pylist()]
    folder = greens.read_folder(field_data / "illapel-2015/qssp-greens")
    theirs = PrecomputedGreens("q", greens.parse_set(folder, "q"), Greens(prefilter="unfiltered"))
    correlations, ratios = agreement(kernels(prem, routes, 3200), kernels(theirs, routes, 3200))
    assert correlations.size == 170 and correlations.min() >= 0.98
    assert ratios == pytest.approx(1, abs=0.03)


def flattened(model, radius_km=6371.0):
    """The flat layers that stand for a sphere's (Biswas 1972)."""
    tops_km = model.column("top_km")
    middles_km = (tops_km + np.append(tops_km[1:], tops_km[-1])) / 2
    layers = [
        layer._replace(
            top_km=radius_km * np.log(radius_km / (radius_km - layer.top_km)),
            vp_km_s=layer.vp_km_s * stretch,
            vs_km_s=layer.vs_km_s * stretch,
            density_kg_m3=layer.density_kg_m3 / stretch**2.275,
        )
        for layer, stretch in zip(model.layers, radius_km / (radius_km - middles_km), strict=True)
    ]
    return VelocityModel(tuple(layers))


def test_the_sphere_agrees_with_pygrt_kit_in_a_flattened_earth(prem):
    near, farthest = route("SY", "A", -21.0, -63.0), route("SY", "B", -46.4, 51.9)
    beyond = near._replace(site=near.site._replace(distance_km=1501.0))
    both = LayeredGreens(flattened(prem.model), prem.cache, whole_earth=prem.model)
    spherical, flat, _ = kernels(both, [beyond, near, farthest], 950)[..., :150]
    correlations, ratios = agreement(flat[None], spherical[None])
    assert correlations.min() > 0.95
    assert ratios == pytest.approx(1, abs=0.1)


def test_what_would_take_too_long_is_refused():
    nodes = load_model("prem", whole_earth=True)[0].nodes
    with pytest.raises(Unusable, match="would take too long"):
        qssp.velocity_responses(nodes, 10, [90], 1000, 1.0, ArrayCache())


def test_a_failure_of_qssp_is_not_taken_for_a_result():
    nodes = [node._replace(qs=node.qs / 1e3) for node in load_model("prem", True)[0].nodes]
    with pytest.raises(InputError, match=r"QSSP failed.*Qs"):
        qssp.velocity_responses(nodes, 10, [30], 500, 0.005, ArrayCache())


def test_without_qssp_the_message_names_the_extra(monkeypatch):
    monkeypatch.setattr(qssp.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"quakeledger\[teleseismic\]"):
        qssp.program_version()
