"""Stored spectra as dense arrays, with their usable bands and the known effects taken out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from quakeledger.compute.spectral import models
from quakeledger.compute.spectral.frequencies import frequencies_hz, nearest_node, nodes_between
from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.misfit import Bounds, Problem
from quakeledger.compute.spectral.solvers.scan import CORNER_STEP, FALLOFF_STEP, evenly
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.schema.velocity import VelocityModel

CODES = ("network", "station", "location", "instrument")
GEOMETRY = ("distance_km", "depth_km", "azimuth_deg", "travel_time_s", "plateau_below_hz")
# The columns of `spectra` that a fit reads.
FIT_INPUTS = ("event_id", *CODES, "origin_id", "frequency_hz", "signal", "noise", *GEOMETRY)

# Further below the velocity spectrum's peak, a taper's leakage can pass for signal.
DYNAMIC_RANGE = 1e4
# Of the power, where fit.min_snr admits noise as strong as the signal.
MOST_NOISE_SHARE = 0.75
# Default reach of the corner beyond the usable band, in log10.
REACH_BELOW, REACH_ABOVE = 0.3, 1.0


class Rock(NamedTuple):
    vp_km_s: np.ndarray
    vs_km_s: np.ndarray
    density_kg_m3: np.ndarray

    def velocity_km_s(self, name: str) -> np.ndarray:
        """By wave (P, S) or by name (vp, vs)."""
        return self.vp_km_s if name in ("P", "vp") else self.vs_km_s


@dataclass(frozen=True)
class FitSetup:
    """A method with the data that its settings name. It can be pickled.

    `terms` maps an instrument's codes to its frequencies and log10 amplifications, and `kappas_s`
    maps (network, station) to a measured kappa.
    """

    method: SpectralMethod
    model: VelocityModel | None = None
    terms: Mapping[tuple[str, ...], tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    kappas_s: Mapping[tuple[str, ...], float] = field(default_factory=dict)
    widened: range | None = None

    @property
    def nodes(self) -> range:
        spectrum = self.method.spectrum
        return self.widened or nodes_between(spectrum.fmin_hz, spectrum.fmax_hz)

    def reaching(self, frequency_hz: ArrayLike) -> "FitSetup":
        """With nodes out to these too, for spectra whose band was suited to their event."""
        ends = [*nearest_node(frequency_hz).tolist(), self.nodes[0], self.nodes[-1]]
        return replace(self, widened=range(min(ends), max(ends) + 1))

    @property
    def falloffs(self) -> list[float]:
        fit, falloff = self.method.fit, self.method.source.falloff
        if isinstance(falloff, str):
            return evenly(fit.falloff_min, fit.falloff_max, FALLOFF_STEP).tolist()
        return [falloff]

    @property
    def corners(self) -> np.ndarray:
        """The log10 corner frequencies to scan."""
        first, last = np.log10(frequencies_hz([self.nodes[0], self.nodes[-1]]))
        low, high = self.corner_bounds(np.array([first, last]), np.array([first, last]))
        return evenly(low.min(), high.max(), CORNER_STEP)

    def rock_at(self, depth_km: np.ndarray) -> Rock:
        medium = self.method.medium
        model = self.model or VelocityModel.half_space(
            medium.vp_km_s, medium.vs_km_s, medium.density_kg_m3
        )
        layer = model.layer_index(depth_km)
        return Rock(*(model.column(name)[layer] for name in Rock._fields))

    def corner_bounds(self, band_low: np.ndarray, band_high: np.ndarray) -> Bounds:
        """In log10 Hz, as the band is. A default bound gives way to a stated one."""
        fit = self.method.fit
        low, high = band_low - REACH_BELOW, band_high + REACH_ABOVE
        if fit.fc_min_hz is not None:
            low = np.full_like(low, np.log10(fit.fc_min_hz))
        if fit.fc_max_hz is None:
            return Bounds(low, np.maximum(high, low + REACH_BELOW))
        high = np.full_like(high, np.log10(fit.fc_max_hz))
        return Bounds(low if fit.fc_min_hz else np.minimum(low, high - REACH_BELOW), high)


class Observations:
    """Rows of `spectra`, sorted by event and instrument. Arrays are [spectrum, frequency]."""

    def __init__(self, spectra: pa.Table, setup: FitSetup) -> None:
        order = [(name, "ascending") for name in ("event_id", *CODES)]
        self.table = spectra.select(FIT_INPUTS).sort_by(order).combine_chunks()
        self.setup = setup = setup.reaching(
            self.table["frequency_hz"].combine_chunks().flatten().unique()
        )
        self.method = setup.method
        self.frequency_hz = frequencies_hz(setup.nodes)
        self.signal, self.noise = self._dense("signal"), self._dense("noise")

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.table[column].to_numpy()

    def subset(self, chosen: np.ndarray) -> "Observations":
        return self if chosen.all() else Observations(self.table.filter(chosen), self.setup)

    def _dense(self, column: str) -> np.ndarray:
        dense = np.full((len(self), len(self.frequency_hz)), np.nan)
        frequencies = self.table["frequency_hz"].combine_chunks()
        nodes = nearest_node(frequencies.flatten().to_numpy()) - self.setup.nodes.start
        rows = np.repeat(np.arange(len(self)), frequencies.value_lengths().to_numpy())
        dense[rows, nodes] = self.table[column].combine_chunks().flatten().to_numpy()
        return dense

    @cached_property
    def event_ids(self) -> np.ndarray:
        return self["event_id"]

    @cached_property
    def codes(self) -> list[tuple[str, ...]]:
        return list(zip(*(self[name] for name in CODES), strict=True))

    @cached_property
    def events(self) -> Groups:
        return Groups.of_sorted(self.event_ids)

    @cached_property
    def snr(self) -> np.ndarray:
        peak = np.fmax.reduce(self.signal * self.frequency_hz, axis=1, keepdims=True)
        floor = np.maximum(peak / self.frequency_hz / DYNAMIC_RANGE, 1e-300)
        return np.nan_to_num(self.signal / np.maximum(self.noise, floor))

    @cached_property
    def band(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last index of the longest stretch above the least signal-to-noise ratio."""
        good = (self.snr >= self.method.fit.min_snr) & (self.snr > 0)
        index = np.arange(good.shape[1])
        stretch = index - np.maximum.accumulate(np.where(good, -1, index), axis=1)
        last = stretch.argmax(axis=1)
        return last - np.maximum(stretch.max(axis=1), 1) + 1, last

    @cached_property
    def band_hz(self) -> Bounds:
        return Bounds(*(self.frequency_hz[end] for end in self.band))

    @cached_property
    def usable(self) -> np.ndarray:
        index = np.arange(len(self.frequency_hz))
        return (index >= self.band[0][:, None]) & (index <= self.band[1][:, None])

    def band_mean(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.usable, values, 0.0).sum(axis=1) / self.usable.sum(axis=1)

    @cached_property
    def speaks_for_station(self) -> np.ndarray:
        """Of a station's instruments, the one with the widest band, then the least noise."""
        stations = Groups.of_sorted(self.event_ids, self["network"], self["station"])
        return stations.best(self.usable.sum(axis=1) + self.band_mean(self.log_snr) / 100)

    @cached_property
    def log_snr(self) -> np.ndarray:
        return np.log10(np.where(self.usable, self.snr, 1.0))

    @cached_property
    def rock(self) -> Rock:
        return self.setup.rock_at(self["depth_km"])

    @cached_property
    def plateau_per_moment(self) -> np.ndarray:
        """Low-frequency level at the station, in m*s per N m."""
        method, rock = self.method, self.rock
        surface = 1.0 if method.spectrum.remove_free_surface else method.source.free_surface
        at_source = models.plateau_per_moment(
            method.source.radiation * surface, rock.density_kg_m3, rock.velocity_km_s(method.wave)
        )
        return at_source * models.spreading(method.path, self["distance_km"], self["depth_km"])

    @cached_property
    def kappa_s(self) -> np.ndarray:
        """NaN at a station where it was to be measured and could not be."""
        kappa = self.method.path.kappa_s
        if isinstance(kappa, str):
            return np.array([self.setup.kappas_s.get(codes[:2], np.nan) for codes in self.codes])
        return np.full(len(self), kappa)

    @cached_property
    def site_terms(self) -> np.ndarray:
        """NaN for an instrument that has none. Beyond its frequencies a term stays level."""
        terms = np.full_like(self.signal, np.nan)
        if self.setup.terms:
            on_grid = {
                codes: np.interp(self.frequency_hz, *self.setup.terms[codes])
                for codes in self.setup.terms.keys() & set(self.codes)
            }
            for row, codes in enumerate(self.codes):
                terms[row] = on_grid.get(codes, np.nan)
        return terms

    @cached_property
    def log_transfer(self) -> np.ndarray:
        """log10 of displacement over moment spectrum, for all that is not fitted."""
        path = self.method.path
        t_star_s = np.nan_to_num(self.kappa_s)[:, None]
        if path.attenuation == "q":
            t_star_s = t_star_s + models.t_star_of_q_s(
                self.frequency_hz, self["travel_time_s"][:, None], path.q0, path.q_exponent
            )
        loss = models.log_attenuation(self.frequency_hz, t_star_s)
        return np.log10(self.plateau_per_moment)[:, None] - loss + np.nan_to_num(self.site_terms)

    def _t_star_bounds(self) -> Bounds:
        path, ones = self.method.path, np.ones(len(self))
        if path.attenuation == "fit_t_star":
            return Bounds(path.t_star_min_s * ones, path.t_star_max_s * ones)
        if path.attenuation == "fit_q":
            return Bounds(self["travel_time_s"] / path.q_max, self["travel_time_s"] / path.q_min)
        return Bounds(0 * ones, 0 * ones)

    @cached_property
    def problem(self) -> Problem:
        weights = self.usable.astype(float)
        if self.method.fit.weighting == "snr":
            weights *= np.maximum(self.log_snr, 0.1)
        low, high = np.log10(self.band_hz)
        if self.method.fit.shared_corner:
            events = self.events
            low = np.minimum.reduceat(low, events.first_rows)[events.index]
            high = np.maximum.reduceat(high, events.first_rows)[events.index]
        observed = np.log10(np.where(self.usable, self.signal, 1.0)) - self.log_transfer
        if self.method.fit.subtract_noise:
            observed += np.log10(1 - np.minimum(100.0**-self.log_snr, MOST_NOISE_SHARE)) / 2
        return Problem(
            self.frequency_hz,
            np.where(self.usable, observed, 0.0),
            weights / weights.sum(axis=1, keepdims=True),
            models.SHAPES[self.method.source.shape],
            self.setup.corner_bounds(low, high),
            self._t_star_bounds(),
        )
