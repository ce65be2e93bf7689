"""The sentences of a spectral method."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from quakeledger.presentation.prose import components, listed
from quakeledger.schema.conventions import MW_OFFSETS

SHAPES = {"brune": "Brune (1970)", "boatwright": "Boatwright (1978)"}
_SOLVERS = {
    "scan": "a scan over corner frequency that solves for the other parameters at each step",
    "grid": "a converging grid search",
    "genetic": "a genetic algorithm (seed {seed})",
}
_AVERAGES = {"log": "geometric means", "arithmetic": "arithmetic means", "median": "medians"}
_SPREADS = {
    "iqr": "interquartile ranges",
    "mad": "scaled median absolute deviations",
    "sigma": "standard deviations",
}


def sentences(method: Any) -> Iterator[str]:
    for part in (measurement, _path, _fit, conventions, _average):
        yield from part(method)


def measurement(method: Any) -> Iterator[str]:
    yield from _windows(method)
    yield from _spectra(method)


def _windows(method: Any) -> Iterator[str]:
    window, arrivals = method.window, method.arrivals
    yield (
        f"We estimated source parameters from {method.wave}-wave displacement spectra of the "
        + components(method.components)
        + (", combined as the root sum of squares." if len(method.components) > 1 else ".")
    )
    length = f"{window.length_s:g} s"
    if window.length_per_km_s:
        length += f", plus {window.length_per_km_s:g} s per km of hypocentral distance"
    if window.length_per_magnitude_s:
        length += (
            f", plus {window.length_per_magnitude_s:g} s per unit of magnitude above "
            f"{window.reference_magnitude:g}"
        )
    if window.max_length_s:
        length += f", up to {window.max_length_s:g} s"
    if method.wave == "P" and window.end_before_next_phase:
        length += ", or until just before S"
    if lapse := getattr(window, "coda_lapse", None):
        yield f"Windows held the coda from {lapse:g} times the S travel time, and lasted {length}."
    else:
        yield f"Windows began {window.before_s:g} s before the arrival and lasted {length}."
    if arrivals.require_pick:
        yield "Only picked arrivals were used."
    elif arrivals.s_velocity_km_s and method.wave == "S":
        yield f"Where not picked, it was predicted at {arrivals.s_velocity_km_s:g} km/s."
    else:
        model = f" in the model {PurePath(arrivals.model).name}" if arrivals.model else ""
        yield f"Arrivals that were not picked were predicted{model}."
    yield f"Noise windows ended {window.noise_gap_s:g} s before P."


def _spectra(method: Any) -> Iterator[str]:
    window, spectrum = method.window, method.spectrum
    estimate = {
        "cosine": f"with a {100 * window.taper_fraction:g}% cosine taper at each end",
        "hann": "with a Hann taper",
        "none": "with no taper",
    }[window.taper]
    if spectrum.estimator == "multitaper":
        estimate = f"by the multitaper method (time-bandwidth product {spectrum.time_bandwidth:g})"
    steps = [f"computed {estimate}", "corrected for the instrument response"]
    if spectrum.smoothing_decades:
        steps.append(f"smoothed over {spectrum.smoothing_decades:g} decades")
    yield f"Spectra were {listed(steps)}."
    if spectrum.remove_free_surface:
        yield (
            "The effect of the free surface was removed at the incidence angle given by the ratio "
            f"of radial to vertical motion (vp/vs = {spectrum.surface_vp_vs:g})."
        )


def _path(method: Any) -> Iterator[str]:
    path, stations = method.path, method.stations
    spreading = {
        "1/r": "1/R",
        "r^-n": f"R^-{path.spreading_exponent:g}",
        "body-to-surface": f"1/R up to {path.transition_km:g} km and, for shallow sources, "
        "1/sqrt(R) beyond",
    }[path.spreading]
    yield (
        f"We used stations at hypocentral distances R of {stations.min_distance_km:g} to "
        f"{stations.max_distance_km:g} km, with geometrical spreading of {spreading}."
    )
    if stations.exclude:
        yield f"We excluded {listed(stations.exclude)}."
    power = f" f^{path.q_exponent:g}" if path.q_exponent else ""
    yield {
        "fit_t_star": f"Attenuation was fitted as t* for each path, from {path.t_star_min_s:g} to "
        f"{path.t_star_max_s:g} s.",
        "fit_q": f"A constant Q from {path.q_min:g} to {path.q_max:g} was fitted for each path.",
        "q": f"Attenuation was corrected with Q = {path.q0:g}{power}.",
        "none": "No correction was made for attenuation along the path.",
    }[path.attenuation]
    if path.kappa_s == "measured":
        yield "Kappa was measured at each station from the spectral slope below the corner."
    elif path.kappa_s:
        yield f"Near-surface attenuation was corrected with kappa = {path.kappa_s:g} s."
    if path.station_terms:
        yield f"The station terms '{path.station_terms}' were removed."


def _fit(method: Any) -> Iterator[str]:
    source, fit, spectrum = method.source, method.fit, method.spectrum
    falloff = (
        f"free from {fit.falloff_min:g} to {fit.falloff_max:g}"
        if source.falloff == "free"
        else f"of {source.falloff:g}"
    )
    if fit.subtract_noise:
        yield "The power of the noise was subtracted from that of the signal."
    weights = "weighted by the logarithm of that ratio" if fit.weighting == "snr" else "unweighted"
    yield (
        f"The model of {SHAPES[source.shape]}, with a high-frequency fall-off {falloff}, was "
        f"fitted between {spectrum.fmin_hz:g} and {spectrum.fmax_hz:g} Hz where the ratio of "
        f"signal to noise exceeded {fit.min_snr:g}."
    )
    yield (
        f"Squared residuals of log amplitude, {weights}, were minimised by "
        + _SOLVERS[fit.solver].format(seed=fit.seed)
        + (", with one corner frequency for all stations." if fit.shared_corner else ".")
    )
    bounds = (("above", fit.fc_min_hz), ("below", fit.fc_max_hz))
    if limits := [f"{side} {hz:g} Hz" for side, hz in bounds if hz]:
        yield f"The corner frequency was held {listed(limits)}."


def conventions(method: Any) -> Iterator[str]:
    source, medium = method.source, method.medium
    assumed = [f"a radiation coefficient of {source.radiation:g}"]
    if not method.spectrum.remove_free_surface:
        assumed.append(f"a free-surface factor of {source.free_surface:g}")
    rock = f"vp = {medium.vp_km_s:g} km/s, vs = {medium.vs_km_s:g} km/s and a density of "
    rock += f"{medium.density_kg_m3:g} kg/m3"
    if medium.model:
        rock = f"the velocities and density of the model {PurePath(medium.model).name}"
    yield f"Seismic moments assume {listed(assumed)}, with {rock} at the source."
    yield (
        f"We took Mw = (log10 M0 - {MW_OFFSETS[source.mw_formula]:g}) / 1.5 with M0 in N m, the "
        f"radius r = k {source.k_velocity} / fc with k = {source.k:g}, and the stress drop "
        "7 M0 / (16 r^3) (Eshelby 1957)."
    )


def _average(method: Any) -> Iterator[str]:
    average = method.average
    stations = f"at least {average.min_stations}" if average.min_stations > 1 else "the"
    outliers = ""
    if average.outliers != "none":
        outliers = (
            f", without outliers beyond {average.outlier_factor:g} {_SPREADS[average.outliers]}"
        )
    yield f"Event values are {_AVERAGES[average.statistic]} over {stations} stations{outliers}."
    yield (
        "Corner frequencies that the usable band did not resolve were "
        + ("included in" if average.include_unresolved else "left out of")
        + " the event's corner frequency, radius and stress drop."
    )
