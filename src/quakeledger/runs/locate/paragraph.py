"""The sentences of `locate`."""

from collections.abc import Iterator
from typing import Any

from quakeledger.presentation.prose import listed


def sentences(method: Any) -> Iterator[str]:
    picks, depth, limits, stations = method.picks, method.depth, method.limits, method.stations
    yield (
        f"We located events by damped least squares from {listed(picks.waves)} arrival times, in "
        f"the layered model {method.model}."
    )
    errors = {"P": picks.p_error_s, "S": picks.s_error_s}
    yield (
        "Picks with no stated uncertainty were given "
        + listed(f"{errors[wave]:g} s for {wave}" for wave in picks.waves)
        + f", and {100 * picks.model_error:g}% of the travel time was added in quadrature."
    )
    if picks.outlier_factor:
        yield f"Picks that misfit by {picks.outlier_factor:g} standard deviations were left out."
    if vars(stations.p_delays_s) or vars(stations.s_delays_s):
        yield "Station delays were applied."
    if not stations.use_elevation:
        yield "Station elevations were ignored."
    if depth.fixed_km is None:
        yield f"Depths were confined to {depth.min_km:g} to {depth.max_km:g} km."
    else:
        yield f"Depths were fixed at {depth.fixed_km:g} km."
    yield (
        f"We kept locations with at least {limits.min_picks} picks at {limits.min_stations} "
        f"stations, an rms residual up to {limits.max_rms_s:g} s and a horizontal error up to "
        f"{limits.max_horizontal_error_km:g} km."
    )
