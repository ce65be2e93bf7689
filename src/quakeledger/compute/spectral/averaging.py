"""From station fits to each event's source parameters, with 68% intervals."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from quakeledger.compute.spectral.groups import Groups, student_68
from quakeledger.compute.spectral.models import apparent_stress_mpa
from quakeledger.compute.spectral.observations import Observations, Rock
from quakeledger.compute.statistics.lines import MAD_TO_SIGMA
from quakeledger.schema import conventions
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.spectral_method import Average

Columns = dict[str, np.ndarray]

MIN_FOR_OUTLIERS = 5
# One station cannot show the scatter among stations, so these are assumed (log10).
LONE_MOMENT_SCATTER, LONE_CORNER_SCATTER = 0.3, 0.15
# What windowing and binning do to the corner of an exact pulse. Averaging cannot remove it.
NUMERICAL_ERROR = 0.003
# A fit in log10 passes below a ragged spectrum's root mean square by ln(10) misfit^2 at every
# station, and by about twice that on the plateau, where fewest values are independent.
RAGGED_BIAS = 2 * np.log(10)
_MEDIAN_INEFFICIENCY = np.sqrt(np.pi / 2)

UNRESOLVED_BECAUSE = {
    "above_band": "it may lie above the usable band",
    "below_band": "it may lie below the usable band",
    "fc_bound": "it hits fit.fc_min_hz or fit.fc_max_hz",
    "attenuation_bound": "t* or Q hits its bound",
    "falloff_bound": "the fall-off hits its bound",
    "only_with_terms": "it shows only once station terms are removed, and may be the sites' own",
    "uncertain": "its standard error is above resolution.max_corner_error",
    "coda": "coda spectra are not fitted one by one; give them to `ratio` or `decompose`",
}


class Estimate(NamedTuple):
    """An event value, half its 68% interval, and the scatter among stations (both log10)."""

    value: np.ndarray
    reach: np.ndarray
    scatter: np.ndarray

    def columns(self, stem: str, unit: str) -> Columns:
        return {
            f"{stem}{unit}": self.value,
            f"{stem}_lo{unit}": self.value / 10.0**self.reach,
            f"{stem}_hi{unit}": self.value * 10.0**self.reach,
            f"{stem}_error_factor": 10.0**self.scatter,
        }

    def or_reach(self, reach: np.ndarray) -> "Estimate":
        return self._replace(reach=np.where(np.isnan(self.reach), reach, self.reach))

    def widened(self, error: np.ndarray) -> "Estimate":
        return self._replace(reach=np.hypot(self.reach, error))


def estimate(events: Groups, values: np.ndarray, statistic: str) -> Estimate:
    """The error factor is that of Archuleta et al. (1982), whichever the statistic."""
    logs = np.log10(values)
    scatter = events.deviation(logs)
    if statistic == "arithmetic":
        value = events.mean(values)
        spread = events.deviation(values) / value / np.log(10)
    elif statistic == "median":
        value = 10.0 ** events.median(logs)
        spread = scatter * np.where(events.count > 2, _MEDIAN_INEFFICIENCY, 1.0)
    else:
        value, spread = 10.0 ** events.mean(logs), scatter
    reach = student_68(events.count - 1) * spread / np.sqrt(np.maximum(events.count, 1))
    return Estimate(value, reach, scatter)


def outliers(events: Groups, logs: np.ndarray, settings: Average) -> np.ndarray:
    if settings.outliers == "none":
        return np.zeros(len(logs), bool)
    if settings.outliers == "iqr":
        low, high = events.quantile(logs, 0.25), events.quantile(logs, 0.75)
        scale = high - low
    elif settings.outliers == "mad":
        low = high = events.median(logs)
        scale = MAD_TO_SIGMA * events.median(np.abs(logs - low[events.index]))
    else:
        low = high = events.mean(logs)
        scale = events.deviation(logs)
    beyond = np.maximum(low[events.index] - logs, logs - high[events.index])
    judged = events.chosen & (events.count >= MIN_FOR_OUTLIERS)[events.index]
    return judged & (beyond > settings.outlier_factor * scale[events.index] + 1e-9)


def average_events(
    observations: Observations, fits: Columns, rejected: Rejected
) -> tuple[Columns, np.ndarray, np.ndarray]:
    """Columns of `source_parameters`; and which fits enter the moment, and which the corner."""
    stations = _stations_for_moment(observations, fits, rejected)
    corners = _stations_for_corner(observations, fits, stations, rejected)
    columns = _event_values(observations, fits, stations, corners)
    columns |= _corner_verdict(observations, fits, stations, corners, rejected)
    kept = stations.count > 0
    return {name: values[kept] for name, values in columns.items()}, stations.chosen, corners.chosen


def _drop(
    groups: Groups,
    dropped: np.ndarray,
    observations: Observations,
    rejected: Rejected,
    code: str,
    reason: str,
    values: np.ndarray,
) -> Groups:
    """`reason` has a place for each dropped row's value."""
    for row in np.flatnonzero(dropped & groups.chosen):
        event_id, codes = observations.event_ids[row], observations.codes[row]
        rejected.instrument(event_id, codes, code, reason.format(values[row]))
    return groups.where(~dropped)


def _stations_for_moment(observations: Observations, fits: Columns, rejected: Rejected) -> Groups:
    settings = observations.method.average
    stations = _drop(
        observations.events,
        ~observations.speaks_for_station,
        observations,
        rejected,
        "same_station",
        "{} counts once, by its instrument with the widest band",
        fits["station"],
    )
    plateau_seen = (stations.where(fits["m0_resolved"]).count > 0)[stations.index]
    stations = _drop(
        stations,
        plateau_seen & ~fits["m0_resolved"],
        observations,
        rejected,
        "no_plateau",
        "the corner lies below the usable band, which starts at {:.3g} Hz",
        fits["band_lo_hz"],
    )
    stations = _drop(
        stations,
        outliers(stations, fits["mw"], settings),
        observations,
        rejected,
        "outlier",
        f"Mw {{:.2f}} is an outlier by the {settings.outliers} rule",
        fits["mw"],
    )
    enough = stations.count >= settings.min_stations
    for event in np.flatnonzero(~enough):
        rejected.event(
            observations.event_ids[stations.first_rows[event]],
            "few_stations",
            f"{stations.count[event]} fitted, and average.min_stations is {settings.min_stations}",
        )
    return stations.where(enough[stations.index])


def _stations_for_corner(
    observations: Observations, fits: Columns, stations: Groups, rejected: Rejected
) -> Groups:
    settings = observations.method.average
    corners, logs = stations, np.log10(fits["fc_hz"])
    if not settings.include_unresolved:
        corners = stations.where(fits["fc_resolved"])
        # A few stations can seem to resolve a corner that the rest show to be out of reach.
        corner_hz = 10.0 ** corners.median(logs)[stations.index]
        could = (fits["band_lo_hz"] < corner_hz) & (corner_hz < fits["band_hi_hz"])
        credible = corners.count >= settings.min_resolved_fraction * stations.where(could).count
        corners = corners.where(credible[stations.index])
    return _drop(
        corners,
        outliers(corners, logs, settings),
        observations,
        rejected,
        "corner_outlier",
        f"fc {{:.3g}} Hz is an outlier by the {settings.outliers} rule; its Mw is kept",
        fits["fc_hz"],
    )


def _event_values(
    observations: Observations, fits: Columns, stations: Groups, corners: Groups
) -> Columns:
    method, first = observations.method, stations.first_rows
    source, statistic = method.source, method.average.statistic
    rock = Rock(*(values[first] for values in observations.rock))
    moment = estimate(stations, fits["m0_nm"], statistic).or_reach(np.array(LONE_MOMENT_SCATTER))
    corner, radius, stress = _corner_estimates(observations, fits, corners, moment)
    moment_error, corner_error, stress_error = _shared_errors(fits, stations, corners, corner)
    moment, stress = moment.widened(moment_error), stress.widened(stress_error)
    corner, radius = corner.widened(corner_error), radius.widened(corner_error)
    with_energy = corners.where(np.isfinite(fits["energy_j"]))
    energy_j = estimate(with_energy, fits["energy_j"], statistic).value

    columns = moment.columns("m0", "_nm")
    m0_resolved = stations.where(fits["m0_resolved"]).count > 0
    columns["m0_hi_nm"][~m0_resolved] = np.nan
    for end in ("", "_lo", "_hi"):
        columns[f"mw{end}"] = conventions.moment_magnitude(
            columns[f"m0{end}_nm"], source.mw_formula
        )
    constants: Mapping[str, object] = {
        "wave": method.wave,
        "k": source.k,
        "k_velocity": source.k_velocity,
        "mw_formula": source.mw_formula,
        "averaging": statistic,
    }
    return {
        "event_id": observations.event_ids[first],
        "origin_id": observations["origin_id"][first],
        **columns,
        **corner.columns("fc", "_hz"),
        **radius.columns("radius", "_m"),
        **stress.columns("stress_drop", "_mpa"),
        **rock._asdict(),
        **{name: np.full(len(first), value) for name, value in constants.items()},
        "n_stations": stations.count,
        "m0_resolved": m0_resolved,
        "mw_sd": moment.scatter / 1.5,
        "t_star_s": stations.mean(fits["t_star_s"]),
        "energy_j": energy_j,
        "apparent_stress_mpa": apparent_stress_mpa(
            energy_j, moment.value, rock.density_kg_m3, rock.vs_km_s
        ),
    }


def _corner_estimates(
    observations: Observations, fits: Columns, corners: Groups, moment: Estimate
) -> tuple[Estimate, Estimate, Estimate]:
    """The corner frequency, the radius and the stress drop."""
    method = observations.method
    corner, radius, stress = (
        estimate(corners, fits[name], method.average.statistic)
        for name in ("fc_hz", "radius_m", "stress_drop_mpa")
    )
    if method.average.statistic == "log":
        # The same as the stations' log average if all are resolved, and uses every moment if not.
        stress = stress._replace(value=conventions.stress_drop_mpa(moment.value, radius.value))
    own_reach = corners.mean(np.log10(fits["fc_hi_hz"] / fits["fc_lo_hz"])) / 2
    reach = np.where(corners.count == 1, np.hypot(own_reach, LONE_CORNER_SCATTER), own_reach)
    if method.fit.shared_corner:
        unknown = np.full_like(reach, np.nan)
        corner, radius = (Estimate(each.value, unknown, unknown) for each in (corner, radius))
        stress = stress._replace(reach=unknown)
    stress_reach = np.hypot(moment.reach, 3 * reach)
    return corner.or_reach(reach), radius.or_reach(reach), stress.or_reach(stress_reach)


def _shared_errors(
    fits: Columns, stations: Groups, corners: Groups, corner: Estimate
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Errors of log10 moment, corner and stress drop that are the same at every station."""
    ragged = RAGGED_BIAS * np.minimum(stations.median(fits["misfit"]), 1.0) ** 2
    nearer_end = np.minimum(fits["fc_hi_hz"] / fits["fc_hz"], fits["fc_hz"] / fits["fc_lo_hz"])
    # Stations that agree far better than their own intervals allow have their error in common.
    unexplained = np.fmax(corners.median(np.log10(nearer_end)) - 2 * corner.scatter, 0.0)
    shape = np.maximum(unexplained, NUMERICAL_ERROR)
    # The spectrum above the corner fixes M0 fc^2, so a low level raises the other two.
    return ragged, np.hypot(ragged / 2, shape), np.hypot(ragged / 2, 3 * shape)


def _corner_verdict(
    observations: Observations, fits: Columns, stations: Groups, corners: Groups, rejected: Rejected
) -> Columns:
    """Whether each event's corner is resolved; if not, the commonest reason and a limit."""
    resolved = (corners.count > 0) & (corners.where(~fits["fc_resolved"]).count == 0)
    n_resolved = stations.where(fits["fc_resolved"]).count
    votes = [stations.where(fits["fc_flag"] == flag).count for flag in UNRESOLVED_BECAUSE]
    flags = np.where(resolved, "", np.array(list(UNRESOLVED_BECAUSE))[np.argmax(votes, axis=0)])
    for event in np.flatnonzero(~resolved & (stations.count > 0)):
        rejected.event(
            observations.event_ids[stations.first_rows[event]],
            "unresolved_corner",
            f"{n_resolved[event]} of {stations.count[event]} stations resolve the corner: "
            f"{UNRESOLVED_BECAUSE[flags[event]]}",
        )
    # Beyond the band a fit says nothing, so a limit stops at the band's end.
    at_least = stations.median(np.minimum(fits["fc_lo_hz"], fits["band_hi_hz"]))
    at_most = stations.median(np.maximum(fits["fc_hi_hz"], fits["band_lo_hz"]))
    return {
        "n_resolved": n_resolved,
        "fc_resolved": resolved,
        "fc_flag": flags,
        "fc_at_least_hz": np.where(flags == "above_band", at_least, np.nan),
        "fc_at_most_hz": np.where(flags == "below_band", at_most, np.nan),
    }
