"""How often a moment tensor's 68% intervals hold the truth, for SIMULATED sources.

python benchmarks/tensor_coverage.py [--sources 100] [--seed 0] [--keep FOLDER]

The sources lie under Byron's epicentre, and are recorded by its stations with their real noise.
Each has an Earth of its own, whose velocities differ by up to 5% from GIL7, in which all are
inverted for a full tensor. Their depths lie between the trial depths.
"""

import argparse
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
from obspy.core import inventory as xml
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.rotate import rotate_rt_ne
from scipy import signal

from quakeledger import Catalog
from quakeledger.compute.tensor import geometry, wavenumber
from quakeledger.compute.tensor.greens import fundamental_mixing
from quakeledger.ingest.velocity_models import load_model
from quakeledger.schema.conventions import seismic_moment_nm
from quakeledger.schema.tables.tensors import ELEMENTS
from quakeledger.schema.velocity import VelocityModel

MODEL_ERROR = 0.05
COVERAGE = (0.58, 0.85)
GOOD_WITHIN_DEG = 30.0
# All round, sparse, and on one side.
NETWORKS = (
    "QRDG,RUSS,CVS,OAKV,FARB,SAO,CMB,MNRC",
    "BUCR,CMB,MCCM,MNRC,SAO",
    "CVS,MCCM,MNRC,OAKV,QRDG,RUSS",
)
DEPTHS_KM = (2, 5, 8, 11, 14, 18, 23)
CUT_HZ, STEP_S = 1 / 9, 3.0
BEFORE_S, AFTER_S, QUIET_S = 240, 260, 60
COUNTS_PER_M_S = 1e12
FIRST_TIME = obspy.UTCDateTime(2030, 1, 1)


class Station(NamedTuple):
    """`quiet` is the real ground velocity before Byron's P wave, up and on two horizontals."""

    distance_km: float
    azimuth_deg: float
    back_azimuth_deg: float
    described: xml.Station
    quiet: np.ndarray


class Source(NamedTuple):
    tensor: np.ndarray
    mw: float
    depth_km: float
    earth: VelocityModel


def read_stations(raw: Path, origin: obspy.core.event.Origin) -> list[Station]:
    """In order of distance, with a flat response in place of their own."""
    flat = xml.Response.from_paz([], [], COUNTS_PER_M_S, input_units="M/S", output_units="COUNTS")
    stations = []
    for file in sorted(raw.glob("stations/*.xml")):
        inventory = obspy.read_inventory(file)
        code, place = inventory[0][0].code, (inventory[0][0].latitude, inventory[0][0].longitude)
        stream = obspy.read(raw / f"waveforms/BK.{code}.*").sort(reverse=True)
        stream.remove_sensitivity(inventory)
        rate = round(stream[0].stats.sampling_rate)
        before = signal.detrend([trace.data[: QUIET_S * rate] for trace in stream])
        quiet = signal.resample_poly(before, 1, round(STEP_S * rate), axis=1)
        channels = [
            xml.Channel(f"BH{axis}", "", *place, 0, 0, azimuth, dip, response=flat)
            for axis, azimuth, dip in (("Z", 0, -90), ("N", 0, 0), ("E", 90, 0))
        ]
        metres, *azimuths = gps2dist_azimuth(origin.latitude, origin.longitude, *place)
        described = xml.Station(code, *place, 0, channels=channels)
        stations.append(Station(metres / 1e3, *azimuths, described, quiet))
    return sorted(stations, key=lambda station: station.distance_km)


def noise(quiet: np.ndarray, size: int, random: np.random.Generator) -> np.ndarray:
    """The records hold one quiet minute. It is laid end to end, overlapping by half, each time
    with a random sign and direction."""
    piece = quiet.shape[1]
    window = np.sin(np.pi * (np.arange(piece) + 0.5) / piece)
    series = np.zeros((3, size + 3 * piece))
    for start in range(0, size + 2 * piece, piece // 2):
        turned = quiet[:, :: random.choice([-1, 1])] * random.choice([-1, 1], (3, 1))
        series[:, start : start + piece] += window * turned
    return series[:, piece + random.integers(piece) :][:, :size]


def draw_source(model: VelocityModel, random: np.random.Generator) -> Source:
    """Half are double couples. Half of the Earths are wrong alike in all layers."""
    plane = (
        random.uniform(0, 360),
        np.degrees(np.arccos(random.random())),
        random.uniform(-180, 180),
    )
    lune = random.uniform(-1, 1, 2) * [20, 40] * random.integers(2)
    mw = random.uniform(3.7, 4.8)
    shape = (len(model.layers), 2) if random.integers(2) else (1, 1)
    factors = np.ones((len(model.layers), 2)) + MODEL_ERROR * random.uniform(-1, 1, shape)
    layers = [
        layer._replace(vp_km_s=layer.vp_km_s * p, vs_km_s=layer.vs_km_s * s)
        for layer, (p, s) in zip(model.layers, factors.tolist(), strict=True)
    ]
    tensor = geometry.from_lune(*lune, plane, seismic_moment_nm(mw))
    return Source(tensor, mw, round(random.uniform(2, 20), 2), replace(model, layers=tuple(layers)))


def record(
    source: Source, stations: list[Station], time: obspy.UTCDateTime, random: np.random.Generator
) -> obspy.Stream:
    distances_km = [station.distance_km for station in stations]
    responses = wavenumber.velocity_responses(
        source.earth, source.depth_km, distances_km, AFTER_S, CUT_HZ
    )
    lead = round((BEFORE_S + wavenumber.as_series(responses, CUT_HZ).start_s) / STEP_S)
    stream = obspy.Stream()
    for station, functions in zip(stations, responses, strict=True):
        z, r, t = source.tensor @ fundamental_mixing(station.azimuth_deg) @ functions
        motion = np.pad([z, *rotate_rt_ne(r, t, station.back_azimuth_deg)], [(0, 0), (lead, 0)])
        motion += noise(station.quiet, motion.shape[1], random)
        header = {"network": "SY", "station": station.described.code, "delta": STEP_S}
        for axis, counts in zip("ZNE", motion * COUNTS_PER_M_S, strict=True):
            own = {"channel": f"BH{axis}", "starttime": time - BEFORE_S}
            stream += obspy.Trace(counts.astype("f4"), header | own)
    return stream


def simulate(byron: Path, raw: Path, count: int, seed: int) -> list[Source]:
    """Writes their records and a bulletin, whose depths and magnitudes are a little wrong."""
    origin = obspy.read_events(byron / "raw/event.xml")[0].origins[0]
    stations, model = read_stations(byron / "raw", origin), load_model(byron / "gil7.model96")[0]
    raw.mkdir(parents=True, exist_ok=True)
    network = xml.Network("SY", [station.described for station in stations])
    xml.Inventory([network], "simulated").write(raw / "stations.xml", "STATIONXML")
    lines, sources = ["#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude"], []
    for n in range(count):
        random, time = np.random.default_rng([seed, n]), FIRST_TIME + 86400 * n
        sources.append(source := draw_source(model, random))
        depth_km, magnitude = random.normal([source.depth_km, source.mw], [2, 0.1])
        place = f"{origin.latitude}|{origin.longitude}|{max(depth_km, 0):.1f}"
        lines.append(f"simulated{n}|{time}|{place}|ML|{magnitude:.1f}")
        if not (file := raw / f"simulated-{seed}-{n}.mseed").exists():
            record(source, stations, time, random).write(file, "MSEED")
    (raw / "events.txt").write_text("\n".join(lines) + "\n")
    return sources


def solve(
    byron: Path,
    folder: Path,
    count: int,
    seed: int,
    networks: tuple[str, ...] = NETWORKS,
    depths_km: tuple[float, ...] = DEPTHS_KM,
) -> list[tuple[Source, dict]]:
    """Each source that has a solution, with its preferred row. The networks take turns."""
    sources = simulate(byron, folder / "raw", count, seed)
    catalog, solved = Catalog(folder / "catalog"), []
    catalog.ingest(folder / "raw")
    settings = {"centroid.depths_km": depths_km, "centroid.depth_prior": 0.2, "aftershocks.days": 0}
    for turn, stations in enumerate(networks):
        result = catalog.tensor(
            byron / "method.toml",
            f"network-{turn}",
            model=byron / "gil7.model96",
            set=settings | {"data.stations": stations},
            where=f"CAST(substr(event_id, 10) AS INT) % {len(networks)} = {turn}",
            jobs=1,
        )
        solved += [(sources[int(row["event_id"][9:])], row) for row in result.to_pylist()]
    return solved


def score(solved: list[tuple[Source, dict]]) -> dict[str, float]:
    """Shares of the solutions, but for the last two."""
    truth = geometry.tensor_columns([source.tensor for source, _ in solved])
    found = {
        name: np.array([row[name] for _, row in solved])
        for name in solved[0][1]
        if "grid" not in name and name not in ("caveats", "damped_elements")
    }
    tensors = np.transpose([found[name] for name in ELEMENTS])
    off_deg = geometry.kagan_angle(tensors, [source.tensor for source, _ in solved])
    good, couples = found["quality"] == "good", truth["dc_percent"] > 99.9

    def held(name: str, ending: str = "") -> float:
        true = truth[name + ending]
        return np.mean(
            (found[f"{name}_lo{ending}"] <= true) & (true <= found[f"{name}_hi{ending}"])
        )

    return {
        "Mw": held("mw"),
        "isotropic share": held("iso", "_percent"),
        "orientation": np.mean(off_deg <= found["kagan_68_deg"]),
        "CLVD share": held("clvd", "_percent"),
        "orientation, at 95%": np.mean(off_deg <= found["kagan_95_deg"]),
        "double couples called isotropic": found["iso_significant"][couples].mean(),
        "double couples called otherwise": found["non_dc_significant"][couples].mean(),
        "the rest called otherwise": found["non_dc_significant"][~couples].mean(),
        "graded good": good.mean(),
        "worst good solution, degrees": off_deg[good].max(initial=0),
        "median of all, degrees": np.median(off_deg),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sources", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the records and the catalogue")
    options = parser.parse_args()
    byron = Path(os.environ.get("QUAKELEDGER_FIELD_DATA", "../shared/field-data")) / "byron-2019"
    if not byron.is_dir():
        sys.exit(f"{byron} is absent. Set QUAKELEDGER_FIELD_DATA.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)) / f"seed-{options.seed}"
        solved = solve(byron, folder, options.sources, options.seed)
    scores = score(solved)
    print(f"{len(solved)} of {options.sources} SIMULATED sources were solved")
    for name, value in scores.items():
        print(f"{name:35}{value:6.2f}")
    held = [scores[name] for name in ("Mw", "isotropic share", "orientation")]
    honest = all(COVERAGE[0] <= share <= COVERAGE[1] for share in held)
    return int(not honest or scores["worst good solution, degrees"] > GOOD_WITHIN_DEG)


if __name__ == "__main__":
    sys.exit(main())
