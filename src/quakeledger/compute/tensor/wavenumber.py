"""Green's functions of a layered, attenuating half-space, by pygrt-kit."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from importlib import metadata, util
from pathlib import Path

import numpy as np

from quakeledger.compute.tensor.signals import (
    Series,
    cosine_taper,
    highest_frequency_hz,
    roll_off,
)
from quakeledger.schema.errors import InputError
from quakeledger.schema.greens import FUNDAMENTALS
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.velocity import VelocityModel

METRES_PER_NM = 1e-15  # 1e-20 cm per dyne cm
OPPOSITE_TO_CPS = ("ZDS", "RDS", "TSS")
# Damping over the window, in units of pi. At pygrt-kit's 0.8, shallow sources are erratic.
ZETA = 2.5
# pygrt-kit loses its precision above a wavenumber proportional to the damping. The sum of a
# shallow source would run past it, so it is cut there, which is accurate only far away. The three
# limits were measured against well-damped runs.
STABLE_WAVENUMBER_S_KM = 70.0
MIN_DEPTH_RADIANS, MIN_DISTANCE_RADIANS = 2.4, 60.0
MODEL_FREQUENCY_HZ = 1.0
MAX_SAMPLES = 4096  # the time taken grows as their square
# Undoing the damping magnifies whatever wraps around, so the roll-off's ringing needs this room
# before and after the traces, in periods of the cut frequency.
LEAD_PERIODS, TAIL_PERIODS = 3, 9

_REMEDY = "Give --model a folder of precomputed Green's functions (CPS, FK or six kernels in SAC)."


def find_program() -> Path:
    """pygrt-kit's own program. Run apart, its output and OpenMP threads cannot reach ours."""
    spec = util.find_spec("pygrt")
    folder = Path(spec.origin).parent / "C_extension" / "bin" if spec and spec.origin else None
    if folder and (found := sorted(folder.glob("grt*"))):
        return found[0]
    raise InputError(
        "Green's functions for a layered model need pygrt-kit, which is not installed. It has "
        f"wheels for Linux x86-64, Apple-silicon macOS and Windows. {_REMEDY}"
    )


def program_version() -> str:
    find_program()
    return metadata.version("pygrt-kit")


def velocity_responses(
    model: VelocityModel,
    depth_km: float,
    distances_km: Sequence[float],
    end_s: float,
    cut_hz: float,
    threads: int = 1,
) -> np.ndarray:
    """Surface velocity after a step in moment, in m/s per N m: (distance, FUNDAMENTALS, time).

    The distances must rise. The traces have been through `roll_off`, and `as_series` gives their
    times. Raises Unusable where they would not be accurate.
    """
    start_s, step_s, _ = as_series(np.empty(0), cut_hz)
    size, damping_per_s = _time_window(end_s, cut_hz)
    if size > MAX_SAMPLES:
        raise Unusable(
            "no_greens",
            f"{end_s:.0f} s up to {cut_hz:.2g} Hz would take {size} samples, over the limit of "
            f"{MAX_SAMPLES}; lower band.fmax_hz, data.max_distance_km or window.length_s",
        )
    top_hz = highest_frequency_hz(cut_hz)
    options = [
        f"-D{depth_km:.4f}/0",
        # +a keeps the periods above 60 s, and +f leaves the traces damped.
        f"-N{size}/{step_s!r}+w{ZETA}+a+f",
        f"-H-1/{top_hz!r}",
        f"-E{start_s!r}",
        f"-P{threads}",
    ]
    if (reach := STABLE_WAVENUMBER_S_KM * damping_per_s * depth_km) < MIN_DEPTH_RADIANS:
        if reach / depth_km * distances_km[0] < MIN_DISTANCE_RADIANS:
            raise Unusable(
                "no_greens",
                f"a source this shallow cannot be modelled at {distances_km[0]:.0f} km with such "
                "long periods and windows; raise data.min_distance_km",
            )
        options += [f"-K+k{reach / np.pi!r}+f", "-Cd"]
    # Neither rays nor surface waves reach the layers below this.
    bottom_km = depth_km + max(distances_km[-1] / 2, 15 / cut_hz, 100)
    damped = _run(_model_text(model, top_hz, bottom_km), distances_km, options)
    if not np.isfinite(damped).all():
        raise Unusable("no_greens", "pygrt-kit gave samples that are not finite; check the model")
    kept = undamped(Series(start_s, step_s, damped), damping_per_s, cut_hz, end_s).samples
    signs = np.array([-1 if name in OPPOSITE_TO_CPS else 1 for name in FUNDAMENTALS])
    return kept * signs[:, None] * METRES_PER_NM


def undamped(damped: Series, damping_per_s: float, cut_hz: float, end_s: float) -> Series:
    """A period of traces computed at complex frequency, rolled off, and faded after `end_s`."""
    start_s, step_s, samples = damped
    size = samples.shape[-1]
    frequency_hz = np.fft.rfftfreq(size, step_s) - 1j * damping_per_s / (2 * np.pi)
    smooth = np.fft.irfft(np.fft.rfft(samples) * roll_off(frequency_hz, cut_hz), size)
    smooth *= np.exp(damping_per_s * (start_s + step_s * np.arange(size)))
    fade = round(2 / cut_hz / step_s)
    kept = _samples_until(end_s, cut_hz, step_s) + fade
    return Series(start_s, step_s, smooth[..., :kept] * cosine_taper(kept, fade, fade))


def as_series(responses: np.ndarray, cut_hz: float) -> Series:
    return Series(-LEAD_PERIODS / cut_hz, 1 / (3 * cut_hz), responses)


def _samples_until(end_s: float, cut_hz: float, step_s: float) -> int:
    return int(np.ceil((max(end_s, 3 / cut_hz) + LEAD_PERIODS / cut_hz) / step_s))


def _time_window(end_s: float, cut_hz: float) -> tuple[int, float]:
    """The number of samples computed, and the damping per second."""
    step_s = as_series(np.empty(0), cut_hz).step_s
    wanted = _samples_until(end_s, cut_hz, step_s)
    size = 2 * ((wanted + round(TAIL_PERIODS / cut_hz / step_s) + 1) // 2)
    return size, ZETA * np.pi / (size * step_s)


def _model_text(model: VelocityModel, top_hz: float, bottom_km: float) -> str:
    """The layers below sea level. pygrt-kit takes velocities at its highest frequency."""
    dispersion = np.log(top_hz / MODEL_FREQUENCY_HZ) / np.pi
    layers = model.layers[int(model.layer_index(0.0)) : int(model.layer_index(bottom_km)) + 1]
    thicknesses = np.diff([0.0, *(layer.top_km for layer in layers[1:])]).tolist()
    return "".join(
        f"{thickness:.6f} {layer.vp_km_s * (1 + dispersion / layer.qp):.6f} "
        f"{layer.vs_km_s * (1 + dispersion / layer.qs):.6f} {layer.density_kg_m3 / 1e3:.6f} "
        f"{layer.qp:.6g} {layer.qs:.6g}\n"
        # A first thickness of zero would make the column one of depths.
        for thickness, layer in zip([*thicknesses, 1000.0], layers, strict=True)
    )


def _run(model_text: str, distances_km: Sequence[float], options: list[str]) -> np.ndarray:
    from obspy.io.sac import arrayio

    with tempfile.TemporaryDirectory(prefix="quakeledger-") as name:
        folder = Path(name)
        (folder / "model").write_text(model_text)
        (folder / "distances").write_text("".join(f"{km:.4f}\n" for km in distances_km))
        command = [str(find_program()), "greenfn", "-Mmodel", "-Rdistances", "-Oout", "-Ges", "-s"]
        try:
            subprocess.run([*command, *options], cwd=folder, capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            said = getattr(error, "stderr", None) or getattr(error, "stdout", None)
            plain = re.sub(r"\x1b\[[\d;]*m", "", said.decode(errors="replace")) if said else error
            cause = " ".join(str(plain).split())[-300:]
            raise InputError(
                f"pygrt-kit failed ({cause}). On Linux it needs libgomp. {_REMEDY}"
            ) from None
        paths = sorted(folder.glob("out/model_*"), key=lambda p: float(p.name.split("_")[-1]))
        return np.array(
            [
                [arrayio.read_sac(str(path / f"{n[1:]}{n[0]}.sac"))[3] for n in FUNDAMENTALS]
                for path in paths
            ],
            float,
        )
