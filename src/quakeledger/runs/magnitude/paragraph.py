"""The sentences of `magnitude`."""

from collections.abc import Iterator
from typing import Any


def sentences(method: Any) -> Iterator[str]:
    seismograph, amplitude, law = method.seismograph, method.amplitude, method.law
    yield (
        f"We measured {amplitude.measure} amplitudes A (mm) on the {amplitude.components} "
        f"components of a simulated Wood-Anderson seismograph (period {seismograph.period_s:g} s, "
        f"damping {seismograph.damping:g}, gain {seismograph.gain:g}), at {law.distance} distances "
        f"R of {law.min_distance_km:g} to {law.max_distance_km:g} km, where the ratio of signal to "
        f"noise was at least {amplitude.min_snr:g}."
    )
    if law.table:
        yield f"ML is log10 A - log10 A0, interpolated among {len(law.table)} tabulated distances."
    else:
        yield (
            f"ML = log10 A + {law.spreading:g} log10(R / {law.reference_km:g}) + "
            f"{law.attenuation_per_km:g} (R - {law.reference_km:g}) + {law.anchor:g}."
        )
    if vars(law.corrections):
        yield "Station corrections were added."
    yield f"An event's ML is the {method.average.statistic} over its stations."
