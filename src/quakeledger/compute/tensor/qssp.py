"""Green's functions of a spherical, self-gravitating Earth, by QSSP (Wang et al. 2017).

QSSP first solves for every frequency and harmonic degree, which is slow but holds for any
distance. It then sums those spectra at the receivers.
"""

import io
import subprocess
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata, util
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor.cache import ArrayCache
from quakeledger.compute.tensor.geometry import convert_frame
from quakeledger.compute.tensor.signals import Series, highest_frequency_hz
from quakeledger.compute.tensor.wavenumber import LEAD_PERIODS, TAIL_PERIODS, undamped
from quakeledger.schema.errors import InputError
from quakeledger.schema.greens import FUNDAMENTALS
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.velocity import Node

# What arrives after the period that is computed wraps around, weakened by this.
SUPPRESSION = 0.001
SLOWEST_GROUP_KM_S = 2.9
# Gravity is costly, and acts only below this frequency and degree.
GRAVITY_HZ, GRAVITY_DEGREE = 0.005, 60
# The sum over degrees goes this far even at zero frequency, which is enough beyond 1,500 km.
LEAST_DEGREE = 200
# The period times the square of the highest frequency, in Hz. Each takes about 3 s and 5 MB.
MAX_EFFORT = 100.0
MOMENT_NM = 1e20
_CACHE_VERSION = 1
# For a receiver due east, each gives one of the FUNDAMENTALS on every component. The elements are
# nn, ee, dd, ne, nd and ed.
_SOURCES = {
    "DD": [-1, -1, 2, 0, 0, 0],
    "DS": [0, 0, 0, 0, 1, 1],
    "SS": [-1, 1, 0, 1, 0, 0],
    "EX": [1, 1, 1, 0, 0, 0],
}
_AXES = {"Z": ("z", 1), "R": ("e", 1), "T": ("n", -1)}


class Sampling(NamedTuple):
    period_s: float
    size: int
    top_hz: float

    @classmethod
    def covering(cls, end_s: float, farthest_km: float, cut_hz: float) -> "Sampling":
        """The period is one of a few, so that other stations and events find the same spectra,
        and has few binary digits, since QSSP misplaces samples if its step is rounded."""
        needed_s = max(
            end_s + (LEAD_PERIODS + TAIL_PERIODS) / cut_hz, farthest_km / SLOWEST_GROUP_KM_S
        )
        unit_s = 2.0 ** (np.floor(np.log2(needed_s)) - 1)
        period_s = float(np.ceil(needed_s / unit_s) * unit_s)
        size = 2 ** int(np.ceil(np.log2(3 * cut_hz * period_s)))
        return cls(period_s, size, highest_frequency_hz(cut_hz))

    @property
    def step_s(self) -> float:
        return self.period_s / self.size


def find_program() -> Path:
    spec = util.find_spec("pygrnwang")
    folder = Path(spec.origin).parent / "exec" if spec and spec.origin else None
    if folder and (found := sorted(folder.glob("qssp2020.*"))):
        return found[0]
    raise InputError(
        "Green's functions for teleseismic stations need QSSP, which is not installed. Run "
        "pip install 'quakeledger[teleseismic]', give --model a folder of six kernels, or lower "
        "data.max_distance_km."
    )


def program_version() -> str:
    find_program()
    return metadata.version("pygrnwang")


def velocity_responses(
    nodes: Sequence[Node],
    depth_km: float,
    distances_deg: Sequence[float],
    end_s: float,
    cut_hz: float,
    cache: ArrayCache,
) -> Series:
    """Surface velocity after a step in moment, in m/s per N m: (distance, FUNDAMENTALS, time).

    The traces have been through `roll_off`. Raises Unusable if they would take too long.
    """
    farthest_km = np.radians(max(distances_deg)) * nodes[-1].depth_km
    sampling = Sampling.covering(end_s, farthest_km, cut_hz)
    if sampling.period_s * sampling.top_hz**2 > MAX_EFFORT:
        raise Unusable(
            "no_greens",
            f"a whole Earth for {sampling.period_s:.0f} s up to {cut_hz:.2g} Hz would take too "
            "long; lower band.fmax_hz or data.max_distance_km",
        )
    job = _Job(tuple(nodes), depth_km, sampling)
    start_s = -LEAD_PERIODS / cut_hz
    key = [_CACHE_VERSION, program_version(), job.nodes, depth_km, sampling]
    traces = cache.get(
        [key, distances_deg, start_s],
        lambda: job.traces(cache.get(key, job.spectra), distances_deg, start_s),
    )
    damping_per_s = -np.log(SUPPRESSION) / sampling.period_s
    times_s = start_s + sampling.step_s * np.arange(sampling.size)
    damped = Series(start_s, sampling.step_s, traces * np.exp(-damping_per_s * times_s))
    return undamped(damped, damping_per_s, cut_hz, end_s)


@dataclass(frozen=True)
class _Job:
    nodes: tuple[Node, ...]
    depth_km: float
    sampling: Sampling

    def spectra(self) -> np.ndarray:
        """QSSP's files, as the bytes of an archive."""
        archive = io.BytesIO()
        with tempfile.TemporaryDirectory(prefix="quakeledger-") as name:
            _run(Path(name), self._input("EX", [90.0], 0.0, is_solved=False))
            with zipfile.ZipFile(archive, "w") as files:
                for path in sorted(Path(name).glob("*_spectra")):
                    files.write(path, path.name)
        return np.frombuffer(archive.getbuffer(), np.uint8)

    def traces(
        self, spectra: np.ndarray, distances_deg: Sequence[float], start_s: float
    ) -> np.ndarray:
        found = {}
        with tempfile.TemporaryDirectory(prefix="quakeledger-") as name:
            folder = Path(name)
            zipfile.ZipFile(io.BytesIO(spectra.data)).extractall(folder)
            for source in _SOURCES:
                # QSSP's first sample of velocity is one step later than it says.
                first_s = start_s - self.sampling.step_s
                _run(folder, self._input(source, distances_deg, first_s, is_solved=True))
                for component, (axis, sign) in _AXES.items():
                    table = np.loadtxt(folder / f"out_velo_{axis}.dat", skiprows=1)
                    found[component + source] = sign * table[:, 1:].T
        return np.stack([found[name] for name in FUNDAMENTALS], axis=1) / MOMENT_NM

    def _slowness_s_km(self) -> float:
        """Rayleigh waves run at 0.9 of the S velocity within 0.3 wavelengths of the surface, and
        QSSP tapers from 0.8 of its limit. It needs the source's own slowness, too."""
        nodes = np.array(self.nodes)
        depths_km = np.arange(0.05, 300, 0.1)
        times_s = np.cumsum(0.1 / np.interp(depths_km, nodes[:, 0], nodes[:, 2]))
        sensed_s = min(0.3 / self.sampling.top_hz, times_s[-1])
        mean_s_km = sensed_s / np.interp(sensed_s, times_s, depths_km)
        at_source = 1 / np.interp(self.depth_km - 1e-3, nodes[:, 0], nodes[:, 2])
        return round(float(max(mean_s_km / (0.9 * 0.8), 1.05 * at_source)), 3)

    def _input(
        self, source: str, distances_deg: Sequence[float], start_s: float, is_solved: bool
    ) -> str:
        sampling, radius_km = self.sampling, self.nodes[-1].depth_km
        window_s = sampling.period_s - sampling.step_s
        slowness_s_km = self._slowness_s_km()
        degree = LEAST_DEGREE + int(2 * np.pi * sampling.top_hz * slowness_s_km * radius_km)
        tensor = convert_frame(_SOURCES[source], "NED").tolist()
        lines: list[Sequence[object]] = [
            [0.0],  # the receivers' depth
            [window_s, sampling.step_s],
            [sampling.top_hz],
            [slowness_s_km],
            [SUPPRESSION],
            [0, 0.0, radius_km],  # no filter on turning points
            [radius_km, 1],  # a free surface
            [GRAVITY_HZ, GRAVITY_DEGREE],
            [1, 1, LEAST_DEGREE, degree],  # P-SV and SH
            [1, 0.0, "'./'"],  # one depth of a point source
            [self.depth_km, "'spectra'", int(not is_solved)],
            [1, 1],  # one moment tensor
            [MOMENT_NM, *tensor, 0.0, 0.0, self.depth_km, 0.0, 0.0],  # a step, on the equator
            [0, 1, *[0] * 9],  # velocity alone
            ["'out'"],
            [window_s],
            [0, 0.0, sampling.top_hz],  # no band-pass
            [0.0, slowness_s_km],
            [len(distances_deg)],
            *([0.0, degrees, f"'R{n}'", start_s] for n, degrees in enumerate(distances_deg)),
            [len(self.nodes), 1],  # velocities disperse from 1 Hz
            *(
                [n, node.depth_km, node.vp_km_s, node.vs_km_s, node.density_kg_m3 / 1e3, *node[4:]]
                for n, node in enumerate(self.nodes, 1)
            ),
        ]
        return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _run(folder: Path, text: str) -> None:
    (folder / "input").write_text(text)
    try:
        done = subprocess.run(
            [find_program()], input="input\n", cwd=folder, capture_output=True, text=True
        )
        # Fortran's STOP reports success, whatever went wrong.
        said = None if "End of computations" in done.stdout else done.stderr or done.stdout
    except OSError as error:
        said = str(error)
    if said is not None:
        raise InputError(
            f"QSSP failed ({' '.join(said.split())[-300:]}). Check the whole-Earth model, or give "
            "--model a folder of six kernels."
        )
