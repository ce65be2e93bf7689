"""Levels and corners with their errors, as rows of `source_parameters`."""

from typing import Any, NamedTuple

import numpy as np

from quakeledger.compute.spectral.averaging import Estimate
from quakeledger.compute.spectral.misfit import Bounds
from quakeledger.compute.spectral.observations import Rock
from quakeledger.schema import conventions
from quakeledger.schema.spectral_method import SpectralMethod

# An error in log10 that says "unknown", and does not overflow.
WIDEST = 5.0


class Sources(NamedTuple):
    """In log10. `errors`, and `scatters` among stations, are [(M0, fc, stress drop), event]."""

    level: np.ndarray
    corner: np.ndarray
    errors: np.ndarray
    scatters: np.ndarray
    flags: np.ndarray
    band: Bounds
    n_stations: np.ndarray


def source_columns(sources: Sources, rock: Rock, method: SpectralMethod) -> dict[str, Any]:
    """Under a spectral method's conventions. A level of NaN gives a corner alone."""
    source, flags, count = method.source, sources.flags, len(sources.flags)
    unless_resolved = np.where(flags == "", 1.0, np.nan)
    # Of a plateau below the band, only a lower limit is known: that for a corner at the band's end.
    unseen = float(source.falloff) * np.maximum(sources.band.low - sources.corner, 0.0)
    m0_nm, fc_hz = 10.0 ** (sources.level - unseen), 10.0**sources.corner * unless_resolved
    radius_m = conventions.source_radius_m(fc_hz, source.k, rock.velocity_km_s(source.k_velocity))
    stress_drop_mpa = conventions.stress_drop_mpa(m0_nm, radius_m)
    columns: dict[str, Any] = {}
    for stem, unit, value, row in (
        ("m0", "_nm", m0_nm, 0),
        ("fc", "_hz", fc_hz, 1),
        ("radius", "_m", radius_m, 1),
        ("stress_drop", "_mpa", stress_drop_mpa, 2),
    ):
        spread = np.where(np.isfinite(value), [sources.errors[row], sources.scatters[row]], np.nan)
        columns |= Estimate(value, *np.minimum(spread, WIDEST)).columns(stem, unit)
    sees_plateau = sources.corner >= sources.band.low
    columns["m0_hi_nm"][~sees_plateau] = np.nan
    for end in ("", "_lo", "_hi"):
        columns[f"mw{end}"] = conventions.moment_magnitude(
            columns[f"m0{end}_nm"], source.mw_formula
        )
    reach = np.fmin(sources.errors[1], 0.5)
    at_least = 10.0 ** np.minimum(sources.corner - reach, sources.band.high)
    at_most = 10.0 ** np.maximum(sources.corner + reach, sources.band.low)
    constants = source.model_dump(include={"k", "k_velocity", "mw_formula"})
    constants |= {"wave": method.wave, "averaging": "log"}
    return columns | {
        **rock._asdict(),
        **{name: [value] * count for name, value in constants.items()},
        "mw_sd": np.log10(columns["m0_error_factor"]) / 1.5,
        "n_stations": sources.n_stations,
        "n_resolved": sources.n_stations * (flags == ""),
        "m0_resolved": sees_plateau,
        "fc_resolved": flags == "",
        "fc_flag": flags,
        "fc_at_least_hz": np.where(flags == "above_band", at_least, np.nan),
        "fc_at_most_hz": np.where(flags == "below_band", at_most, np.nan),
    }
