"""From rows of `spectra` to rows of `fits` and `source_parameters`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.compute.spectral import models
from quakeledger.compute.spectral.averaging import average_events
from quakeledger.compute.spectral.corners import (
    corner_interval,
    degrees_of_freedom,
    may_lie_beyond,
    solve_shared,
)
from quakeledger.compute.spectral.frequencies import NODES_PER_DECADE, nearest_node
from quakeledger.compute.spectral.misfit import Bounds, Problem, Solution
from quakeledger.compute.spectral.observations import CODES, FitSetup, Observations
from quakeledger.compute.spectral.solvers import other_search, scan
from quakeledger.schema import conventions
from quakeledger.schema.arrow import as_rows
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.tables.parameters import SOURCE_PARAMETERS
from quakeledger.schema.tables.spectral import FITS

# A lower bound of t* that takes less than this (log10) from the top of the band is as good as zero.
NEGLIGIBLE_LOSS = 0.02


def fit_spectra(spectra: pa.Table, setup: FitSetup) -> dict[str, pa.Table]:
    """Rows of `fits`, `source_parameters` and `rejections`.

    An event's rows depend on its own spectra alone: not on their order, nor on other events.
    """
    if not (setup.method.suit_size and len(spectra)):
        return _fit_alike(spectra, setup)
    # Events whose bands go beyond the method's are fitted apart, so that the rest keep its grid.
    lists, event_ids = spectra["frequency_hz"].combine_chunks(), spectra["event_id"].to_numpy()
    nodes = nearest_node(lists.flatten())
    beyond = (nodes < setup.nodes.start) | (nodes >= setup.nodes.stop)
    unusual = np.unique(event_ids[np.asarray(lists.value_parent_indices())[beyond]])
    groups = [~np.isin(event_ids, unusual), *(event_ids == name for name in unusual)]
    parts = [_fit_alike(spectra.filter(group), setup) for group in groups]
    return {name: pa.concat_tables(part[name] for part in parts) for name in parts[0]}


def _fit_alike(spectra: pa.Table, setup: FitSetup) -> dict[str, pa.Table]:
    unfit, unused = Rejected("fit"), Rejected("average")
    observations = fittable(Observations(spectra, setup), unfit)
    fits: dict[str, np.ndarray] = {}
    events: dict[str, np.ndarray] = {}
    if len(observations) and setup.method.window.coda_lapse:
        events = _unfitted(observations)
    elif len(observations):
        fits = _station_values(observations, solve(observations, observations.problem))
        if setup.terms:
            _keep_unresolved(observations, fits)
        events, fits["used"], fits["fc_used"] = average_events(observations, fits, unused)
    return {
        "fits": as_rows(FITS, fits),
        "source_parameters": as_rows(SOURCE_PARAMETERS, events),
        "rejections": pa.concat_tables([unfit.table(), unused.table()]),
    }


def _unfitted(observations: Observations) -> dict[str, np.ndarray]:
    """The level and the shape of a coda are the Earth's as much as the source's."""
    events = observations.events.where(observations.speaks_for_station)
    columns = {name: observations[name][events.first_rows] for name in ("event_id", "origin_id")}
    constants = {"wave": "S", "fc_resolved": False, "fc_flag": "coda"}
    columns |= {name: np.full(events.size, value) for name, value in constants.items()}
    return columns | {"n_stations": events.count}


def _keep_unresolved(observations: Observations, fits: dict[str, np.ndarray]) -> None:
    """Station terms smooth a spectrum, but leave in it what all sites share. So they cannot show
    that an event has a corner where its stations saw none without them."""
    plain = Observations(observations.table, replace(observations.setup, terms={}))
    without = _station_values(plain, solve(plain, plain.problem))
    _, _, for_corner = average_events(plain, without, Rejected("average"))
    has_none = (plain.events.where(for_corner & without["fc_resolved"]).count == 0)[
        plain.events.index
    ]
    doubted = has_none & fits["fc_resolved"]
    fits["fc_flag"] = np.where(doubted, "only_with_terms", fits["fc_flag"])
    fits["fc_resolved"] &= ~doubted
    for name in ("energy_j", "apparent_stress_mpa"):
        fits[name][doubted] = np.nan


def fittable(observations: Observations, rejected: Rejected) -> Observations:
    """Those whose usable band is wide enough."""
    fit = observations.method.fit
    first, last = observations.band
    decades = (last - first) / NODES_PER_DECADE
    needed = f"fit.min_band_decades is {fit.min_band_decades:g}"
    good = decades >= fit.min_band_decades
    for row in np.flatnonzero(~good):
        measured_hz = observations.frequency_hz[np.isfinite(observations.signal[row])]
        if (len(measured_hz) - 1) / NODES_PER_DECADE < fit.min_band_decades:
            code = "narrow_band"
            reason = f"the spectrum spans only {measured_hz[0]:.3g} to {measured_hz[-1]:.3g} Hz"
        else:
            code = "low_snr"
            reason = (
                f"signal over noise peaks at {observations.snr[row].max():.1f}, and stays above "
                f"{fit.min_snr:g} for {decades[row]:g} decades"
            )
        event_id, codes = observations.event_ids[row], observations.codes[row]
        rejected.instrument(event_id, codes, code, f"{reason}; {needed}")
    return observations.subset(good)


class Solved(NamedTuple):
    """Each spectrum's best model, the 68% interval of its log10 corner, and where that may lie."""

    solution: Solution
    interval: Bounds
    may_be_below: np.ndarray
    may_be_above: np.ndarray


def solve(observations: Observations, problem: Problem) -> Solved:
    setup = observations.setup
    t_star_is_free = setup.method.path.fits_attenuation
    parameters = 2 + t_star_is_free + (len(setup.falloffs) > 1)
    events = observations.events.where(observations.speaks_for_station)
    profile = scan.scan(problem, setup.corners, setup.falloffs)
    solution = scan.solve(problem, profile)
    freedom = degrees_of_freedom(problem, solution, parameters)
    band = Bounds(*np.log10(observations.band_hz))
    beyond = may_lie_beyond(profile, freedom, events, band, t_star_is_free)
    if setup.method.fit.shared_corner:
        solution, interval = solve_shared(problem, profile, events, freedom)
        problem = replace(problem, corner_bounds=Bounds(solution.corner, solution.corner))
    else:
        least = problem.misfit(solution) ** 2
        interval = corner_interval(
            profile.corners,
            profile.mean_square,
            solution.corner,
            least,
            freedom,
            problem.corner_bounds,
        )
    if search := other_search(setup.method.fit):
        solution = search.solve(problem, solution)
    low, high = (
        np.minimum(interval.low, solution.corner),
        np.maximum(interval.high, solution.corner),
    )
    return Solved(solution, Bounds(low, high), *beyond)


def corner_flags(observations: Observations, solved: Solved) -> np.ndarray:
    """Why each corner is unresolved; empty where it is resolved."""
    problem, solution = observations.problem, solved.solution
    corner, t_star_s = solution.corner, solution.t_star_s
    band_low, band_high = np.log10(observations.band_hz)
    margin = np.log10(observations.method.fit.corner_margin)
    too_high = corner + margin > band_high
    least, most = problem.t_star_bounds
    floor_matters = models.log_attenuation(observations.band_hz.high, least) > NEGLIGIBLE_LOSS
    reasons = {
        "below_band": _misses_plateau(observations)
        | (corner - margin < band_low)
        | (solved.may_be_below & ~too_high),
        "above_band": too_high | solved.may_be_above,
        "fc_bound": _on(corner, problem.corner_bounds.low)
        | _on(corner, problem.corner_bounds.high),
        "attenuation_bound": (least < most)
        & (_on(t_star_s, most) | (_on(t_star_s, least) & floor_matters)),
        "falloff_bound": (len(observations.setup.falloffs) > 1)
        & np.isin(solution.falloff, np.take(observations.setup.falloffs, [0, -1])),
    }
    return np.select(list(reasons.values()), list(reasons), "")


def _misses_plateau(observations: Observations) -> np.ndarray:
    """A large event's second corner can pass for its first."""
    return observations["plateau_below_hz"] < observations.band_hz.low


def _on(value: np.ndarray, bound: np.ndarray) -> np.ndarray:
    return np.abs(value - bound) < 1e-9


def _station_values(observations: Observations, solved: Solved) -> dict[str, np.ndarray]:
    solution, interval = solved.solution, solved.interval
    method, rock = observations.method, observations.rock
    m0_nm, fc_hz = 10.0**solution.level, 10.0**solution.corner
    radius_m = conventions.source_radius_m(
        fc_hz, method.source.k, rock.velocity_km_s(method.source.k_velocity)
    )
    flags = corner_flags(observations, solved)
    energy_j, band_fraction = _energy(observations, solution)
    energy_j[flags != ""] = np.nan
    t_star_s = _path_t_star_s(observations, solution)
    copied = ("event_id", *CODES, "distance_km", "azimuth_deg", "travel_time_s")
    return {name: observations[name] for name in copied} | {
        "wave": np.full(len(m0_nm), method.wave),
        "mw": conventions.moment_magnitude(m0_nm, method.source.mw_formula),
        "m0_nm": m0_nm,
        "m0_resolved": (fc_hz >= observations.band_hz.low) & ~_misses_plateau(observations),
        "fc_hz": fc_hz,
        "fc_lo_hz": 10.0**interval.low,
        "fc_hi_hz": 10.0**interval.high,
        "fc_resolved": flags == "",
        "fc_flag": flags,
        "radius_m": radius_m,
        "stress_drop_mpa": conventions.stress_drop_mpa(m0_nm, radius_m),
        "falloff": solution.falloff,
        "t_star_s": t_star_s,
        "q": observations["travel_time_s"] / np.where(t_star_s > 0, t_star_s, np.nan),
        "kappa_s": observations.kappa_s,
        "plateau_m_s": m0_nm * observations.plateau_per_moment,
        "energy_j": energy_j,
        "energy_band_fraction": band_fraction,
        "apparent_stress_mpa": models.apparent_stress_mpa(
            energy_j, m0_nm, rock.density_kg_m3, rock.vs_km_s
        ),
        "misfit": observations.problem.misfit(solution),
        "band_lo_hz": observations.band_hz.low,
        "band_hi_hz": observations.band_hz.high,
        "snr": 10.0 ** observations.band_mean(observations.log_snr),
        "station_term": observations.band_mean(observations.site_terms),
    }


def _path_t_star_s(observations: Observations, solution: Solution) -> np.ndarray:
    path = observations.method.path
    if path.attenuation == "q":
        return models.t_star_of_q_s(1.0, observations["travel_time_s"], path.q0, path.q_exponent)
    return solution.t_star_s


def _energy(observations: Observations, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Radiated energy, and the share of it that the band holds.

    The observed integral is divided by the model's share inside the band (Ide and Beroza 2001).
    """
    problem, rock, wave = observations.problem, observations.rock, observations.method.wave
    fc_hz = 10.0**solution.corner
    ratio = problem.frequency_hz / fc_hz[:, None]
    step = np.log(10) / NODES_PER_DECADE
    modelled = observations.usable * ratio**3 * 100.0 ** -problem.source_drop(solution) * step
    observed = modelled * 100.0 ** np.where(observations.usable, problem.residuals(solution), 0.0)
    falloffs, which = np.unique(solution.falloff, return_inverse=True)
    whole = np.array([problem.shape.energy_integral(falloff) for falloff in falloffs])[which]
    fraction = modelled.sum(axis=1) / np.where(np.isfinite(whole), whole, np.nan)
    integral = 100.0**solution.level * fc_hz**3 * observed.sum(axis=1) / fraction
    energy_j = models.radiated_energy_j(
        integral, wave, rock.density_kg_m3, rock.velocity_km_s(wave)
    )
    return energy_j, fraction
