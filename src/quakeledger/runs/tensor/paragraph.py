"""The sentences of a moment-tensor method."""

from collections.abc import Iterator
from typing import Any

from quakeledger.compute.tensor.choices import MAX_REGIONAL_KM
from quakeledger.presentation.prose import between, components, listed
from quakeledger.schema.greens import LAYERED

_CHOSEN = "chosen from each event's size"
_ANCHORS = {
    "origin": "the origin time",
    "P": "the P onset",
    "S": "the S onset",
    "envelope": "the peak of the envelope",
}
_WEIGHTS = {"distance": "weighted by distance", "equal": "given equal weight", "none": "unweighted"}


def sentences(method: Any) -> Iterator[str]:
    data = "envelopes of displacement" if method.fit == "envelope" else "displacement waveforms"
    greens = listed(
        f"Green's functions computed in the layered model {model.name}"
        if model.format == LAYERED
        else f"the precomputed Green's functions {model.name} ({model.format})"
        for model in method.models
    )
    yield f"We inverted {data} for {method.constraint} moment tensors, using {greens}."
    groups = {name: group for name, group in vars(method.groups).items() if group.role != "off"}
    if any(model.format == LAYERED for model in method.models):
        yield from _far_stations(method, [*groups.values()] or [method])
    for name, group in groups.items():
        role = f"with weight {group.weight:g}" if group.role == "invert" else "predicted only"
        yield f"The group '{name}' ({role}) held {_records(group)}."
    if not groups:
        yield f"We used {_records(method)}."
    yield from _search(method)
    yield from _selection(method)
    if _has_posterior(method):
        yield from _posterior(method.posterior)
    if method.robustness.leave_one_out:
        yield "Each inversion was repeated without each trace and each station in turn."
    yield "M0 is the tensor's Frobenius norm over root two, and Mw = (log10 M0 - 9.1) / 1.5."


def _far_stations(method: Any, groups: list[Any]) -> Iterator[str]:
    reach_km = max(g.data.max_distance_km or g.data.min_distance_km or 0 for g in groups)
    if reach_km > MAX_REGIONAL_KM:
        model = getattr(method.greens, "whole_earth", None)
        yield (
            f"Beyond {MAX_REGIONAL_KM:,.0f} km they were computed for a spherical Earth with QSSP "
            "(Wang et al., 2017)"
            + (f", in {model} unless a model reached the core." if model else ".")
        )


def _has_posterior(method: Any) -> bool:
    """Runs recorded before there was one also gave each station a single shift."""
    return method.fit == "waveform" and hasattr(getattr(method, "posterior", None), "model_error")


def _posterior(settings: Any) -> Iterator[str]:
    yield "Where shifts were allowed, Rayleigh and Love waves each had their own."
    if settings.weak_radiation:
        yield (
            f"Combinations of elements that radiate less than {settings.weak_radiation:g} of the "
            "strongest were damped by a Gaussian prior, that of a random tensor of the same norm."
        )
    yield (
        "The 68% intervals come from a posterior over tensor, centroid and time, with the data "
        "weighted by the covariance of their noise (Vackář et al., 2017) and of the model's "
        f"errors, taking its velocities to be uncertain by {100 * settings.model_error:g}%."
    )


def _records(group: Any) -> str:
    band, window, data = group.band, group.window, group.data
    stations = f"stations {between(data.min_distance_km, data.max_distance_km, 'km', _CHOSEN)}"
    if data.stations:
        stations = f"the stations {listed(data.stations)}"
    if data.exclude:
        stations += f" (but not {listed(data.exclude)})"
    length = f" of {window.length_s:g} s" if window.length_s else ""
    start = "tied to" if window.start_s is None else f"starting {window.start_s:g} s from"
    shift = ""
    tabled = ", times a table of weights," if getattr(data, "trace_weights", None) else ""
    if data.station_shift_max_s != 0:
        bound = f" of up to {data.station_shift_max_s:g} s" if data.station_shift_max_s else ""
        shift = f" and allowed a time shift{bound}"
    return (
        f"the {components(data.components)} of {stations}, in windows{length} {start} "
        f"{_ANCHORS[window.anchor]}, band-passed "
        f"{between(band.fmin_hz, band.fmax_hz, 'Hz', _CHOSEN)} (Butterworth of order "
        f"{band.corners}, {'zero phase' if band.zero_phase else 'causal'}); stations were "
        f"{_WEIGHTS[data.weight]}{tabled}{shift}"
    )


def _search(method: Any) -> Iterator[str]:
    centroid, search = method.centroid, method.search
    depths = "a range of depths"
    if trials := centroid.depths_km:
        depths = f"{len(trials)} depths from {min(trials):g} to {max(trials):g} km"
        depths = depths if len(trials) > 1 else f"a depth of {trials[0]:g} km"
    times = between(centroid.time_shift_min_s, centroid.time_shift_max_s, "s", _CHOSEN)
    places = ""
    if len(offsets := centroid.offsets_km) > 1:
        places = f", on a grid from {min(offsets):g} to {max(offsets):g} km north and east"
    timing = "at one fixed time" if method.fit == "envelope" else f"with time shifts {times}"
    yield f"The centroid was sought at {depths}{places}, {timing}."
    if method.fit == "envelope":
        yield (
            f"Strike, dip and rake were searched in steps of {search.grid_step_deg:g} degrees; "
            "first-motion polarities, where there were any, settled the sign."
        )
    elif search.algorithm == "powell":
        yield (
            f"The tensor was refined by Powell's method from {search.starts} random starts (seed "
            f"{search.seed}), in the parameters of Tape and Tape (2015)."
        )


def _selection(method: Any) -> Iterator[str]:
    selection = method.selection
    faults = ["gaps", "clipping"]
    if selection.min_snr:
        faults.append(f"a ratio of signal to noise below {selection.min_snr:g}")
    elif selection.min_snr is None and not method.data.stations:
        faults.append("a low ratio of signal to noise")
    if selection.screen and method.fit == "waveform":
        faults += ["a reversed polarity", f"a misfit of {selection.max_misfit:g} or more"]
    if selection.screen:
        faults.append(f"amplitudes off by a factor of over {selection.max_amplitude_ratio:g}")
    yield f"Grounds for rejecting a record were {listed(faults)}."
    if selection.azimuth_bin_deg and not method.data.stations:
        yield (
            "Where stations were plentiful, one was kept in each "
            f"{selection.azimuth_bin_deg:g} degrees of azimuth."
        )
