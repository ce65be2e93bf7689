"""One event, from its instruments to a tested tensor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor import choices
from quakeledger.compute.tensor.envelope_fit import EnvelopeInversion
from quakeledger.compute.tensor.forward import Forward, trial_centroids
from quakeledger.compute.tensor.gathering import Gathering
from quakeledger.compute.tensor.greens import GreensSource
from quakeledger.compute.tensor.parts import Inversion, NoSolution, Origin, Record, Rejection
from quakeledger.compute.tensor.polarities import FirstMotions
from quakeledger.compute.tensor.quality import WAVEFORM_FIT
from quakeledger.compute.tensor.records import NoiseTest, Read
from quakeledger.compute.tensor.waveform_fit import WaveformInversion
from quakeledger.compute.tensor.weights import invertible, require_stations
from quakeledger.schema.recordings import Instrument
from quakeledger.schema.tensor_method import TensorMethod

MAX_RESIZINGS = 2


class Event(NamedTuple):
    """The first origin places the windows. Any others are only tried as centroids."""

    origins: Sequence[Origin]
    magnitude: float | None
    instruments: Sequence[Instrument]
    first_motions: FirstMotions


def invert_event(
    event: Event,
    method: TensorMethod,
    sources: Mapping[str, GreensSource],
    read: Read,
    rejections: list[Rejection],
) -> tuple[Forward, Inversion]:
    """Appends to `rejections`, and raises NoSolution if too little is left.

    An event far from its catalogue's magnitude is solved again for its own Mw. With the band and
    duration of a small earthquake, a large one fits half a cycle early, with the opposite sign.
    The long periods of a large earthquake harm a small one only by their noise. But noise fits
    as a larger event too, and more so at each longer period, so only clear waves may enlarge one.
    """
    magnitude = choices.ASSUMED_MAGNITUDE if event.magnitude is None else event.magnitude
    forward, inversion = _invert_as(magnitude, event, method, sources, read, rejections)
    for _ in range(MAX_RESIZINGS):
        mw, sized_for = round(inversion.best.mw, 1), inversion.sized_for
        noise, larger = NoiseTest.of(forward.records, rejections), choices.outsizes(mw, sized_for)
        lost = any(rejection.code == "low_snr" for rejection in rejections)
        if larger and lost and noise.is_failed:
            raise NoSolution(
                "low_snr",
                f"{noise.noisy} of {sum(noise)} traces are no clearer than their noise, and the "
                f"rest fit as Mw {mw:.1f}, not {sized_for:.1f}: they are probably noise too. Try a "
                "higher band.fmin_hz and band.fmax_hz",
            )
        if not (noise.is_passed if larger else lost and choices.outsizes(sized_for, mw)):
            break
        anew: list[Rejection] = []
        try:
            resized = _invert_as(mw, event, method, sources, read, anew)
        except NoSolution:
            break  # the last solution stands
        if larger and not _is_signal(*resized, anew):
            break
        (forward, inversion), rejections[:] = resized, anew
    return forward, inversion


def _is_signal(forward: Forward, inversion: Inversion, rejections: Sequence[Rejection]) -> bool:
    """Longer periods need more record before the event. Without it, the fit must bear witness."""
    noise = NoiseTest.of(forward.records, rejections)
    fits = inversion.best.variance_reduction >= WAVEFORM_FIT.fair and not inversion.of_envelopes
    return noise.is_passed or (fits and noise.noisy <= noise.clear)


def _invert_as(
    magnitude: float,
    event: Event,
    method: TensorMethod,
    sources: Mapping[str, GreensSource],
    read: Read,
    rejections: list[Rejection],
) -> tuple[Forward, Inversion]:
    gathering = Gathering(method, sources, event.origins[0], magnitude, read, rejections)
    records = gathering.records(event.instruments)
    require_stations(records, invertible(records), method.selection.min_stations)

    half_duration_s = method.centroid.half_duration_s
    if half_duration_s is None:
        half_duration_s = choices.half_duration_s(magnitude)
    times_s = _centroid_times_s(method, records, half_duration_s)
    forward = Forward(records, sources, times_s, half_duration_s)
    rejections += (skipped := forward.load(trial_centroids(method, event.origins, sources)))
    if not forward.centroids:
        raise NoSolution("no_greens", f"no trial depth can be modelled: {skipped[-1].reason}")

    solver = EnvelopeInversion if method.fit == "envelope" else WaveformInversion
    inversion = solver(forward, method, event.first_motions, rejections).run()
    return forward, replace(inversion, sized_for=magnitude)


def _centroid_times_s(
    method: TensorMethod, records: Sequence[Record], half_duration_s: float
) -> np.ndarray:
    """Envelopes cannot tell the centroid time from the stations' shifts, and get only one."""
    inverted = [record.group for record in records if record.group.is_inverted]
    period_s = 1 / max(group.passband.band.fmax_hz for group in inverted)
    step_s = records[0].grid.step_s
    distances_km = [record.site.distance_km for record in records if record.group.is_inverted]
    reach_s = choices.time_reach_s(period_s, distances_km, method.posterior.model_error)
    times_s = choices.time_shifts_s(method.centroid, half_duration_s, reach_s, step_s)
    if method.fit == "envelope":
        return times_s[[np.abs(times_s - half_duration_s).argmin()]]
    return times_s
