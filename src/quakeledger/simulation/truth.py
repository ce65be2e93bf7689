"""The right answers for a simulated sequence, and the physics that made it."""

from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import tomli_w

from quakeledger.schema.simulation import Simulation
from quakeledger.simulation.formats import NETWORK, NOTICE
from quakeledger.simulation.physics import FREE_SURFACE, RADIATION, Simulator


def source_table(simulator: Simulator) -> pa.Table:
    """`fc_hz` is the corner of the S wave."""
    copied = ("latitude", "longitude", "depth_km", "mw", "m0_nm", "radius_m", "stress_drop_mpa")
    return pa.Table.from_pylist(
        [
            {"event_id": source.event_id, "time": datetime.fromtimestamp(source.time_s, UTC)}
            | {name: getattr(source, name) for name in copied}
            | {"fc_hz": source.fc_hz["S"], "p_corner_hz": source.fc_hz["P"], "simulated": True}
            for source in map(simulator.source, simulator.settings.numbers)
        ]
    )


def site_table(simulator: Simulator) -> pa.Table:
    stations, count = simulator.stations, simulator.settings.stations
    copied = ("latitude", "longitude", "kappa_s", "log10_gain", "resonance_hz")
    return pa.table(
        {"network": [NETWORK] * count, "station": stations.codes}
        | {name: getattr(stations, name) for name in copied}
        | {"simulated": [True] * count}
    )


def write_tables(folder: Path, sources: pa.Table, sites: pa.Table) -> None:
    for name, table in (("truth.csv", sources), ("sites.csv", sites)):
        with (folder / name).open("wb") as file:
            pyarrow.csv.write_csv(table, file)


def write_physics(method: Path, model: Path, settings: Simulation) -> None:
    """Also records the settings, beside the method."""
    for path, values in (
        (method, _spectral_method(settings)),
        (method.with_name("simulation.toml"), settings.model_dump()),
    ):
        path.write_text(f"# {NOTICE}\n{tomli_w.dumps(values)}", encoding="utf-8")
    layer = (0, settings.vp_km_s, settings.vs_km_s, settings.density_kg_m3, settings.q, settings.q)
    header = "top_km,vp_km_s,vs_km_s,density_kg_m3,qp,qs"
    model.write_text(f"{header}\n{','.join(map(str, layer))}\n", encoding="utf-8")


def _spectral_method(settings: Simulation) -> dict[str, object]:
    fmax_hz = 0.4 * settings.sampling_hz
    return {
        "kind": "spectral",
        "description": "The physics of a simulated sequence",
        "wave": "S",
        "components": "ZNE",
        "window": {"before_s": 0.5, "length_s": 5.0, "taper": "cosine", "taper_fraction": 0.05},
        "spectrum": {
            "smoothing_decades": 0.2,
            "fmin_hz": min(0.5, fmax_hz / 2),
            "fmax_hz": fmax_hz,
        },
        "medium": settings.model_dump(include={"vp_km_s", "vs_km_s", "density_kg_m3"}),
        "path": {
            "spreading": "1/r",
            "attenuation": "fit_t_star",
            "t_star_min_s": 0.0,
            "t_star_max_s": max(0.1, round(2 * _largest_t_star_s(settings), 2)),
        },
        "source": {
            "shape": settings.shape,
            "radiation": RADIATION["S"],
            "free_surface": FREE_SURFACE,
            "k": settings.k,
            "k_velocity": "vs",
        },
    }


def _largest_t_star_s(settings: Simulation) -> float:
    return (
        settings.longest_path_km / settings.vs_km_s / settings.q
        + settings.kappa_max_s
        + settings.shallow_t_star_s
    )
