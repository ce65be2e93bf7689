"""A whole sequence's spectra in one array."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from quakeledger.compute.spectral.fitting import fittable
from quakeledger.compute.spectral.frequencies import frequencies_hz
from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.models import log_attenuation
from quakeledger.compute.spectral.observations import FitSetup, Observations
from quakeledger.compute.statistics.lines import MAD_TO_SIGMA
from quakeledger.schema.rejected import Rejected

# The lowest 0.3 decades of a band stand for its plateau.
PLATEAU_NODES = 8
HUBER_SIGMAS = 1.5


@dataclass(frozen=True)
class Amplitudes:
    """`values` is [record, frequency]: log10 N m, NaN off the band, with attenuation left in.

    `margins` is how far each lies above the least signal-to-noise ratio.
    Records are in order of event. `event` and `site` number them into `event_ids` and `sites`.
    `is_main` marks the instrument that speaks for its station.
    """

    frequency_hz: np.ndarray
    event_ids: np.ndarray
    sites: list[tuple[str, ...]]
    values: np.ndarray
    margins: np.ndarray
    event: np.ndarray
    site: np.ndarray
    is_main: np.ndarray
    travel_time_s: np.ndarray
    azimuth_deg: np.ndarray

    @classmethod
    def of(cls, batches: Iterable[pa.Table], setup: FitSetup) -> "Amplitudes":
        """From rows of `spectra`. Of the method's path, only its spreading is taken out."""
        path = setup.method.path.model_copy(update={"attenuation": "none", "kappa_s": 0.0})
        setup = replace(setup, method=setup.method.model_copy(update={"path": path}), terms={})
        sites: dict[tuple[str, ...], int] = {}
        numbers = np.empty(0, int)
        parts = [(*np.empty((2, 0, len(setup.nodes)), np.float32), *[numbers] * 5)]
        least = np.log10(max(setup.method.fit.min_snr, 1e-3))
        for batch in batches:
            if len(found := fittable(Observations(batch, setup), Rejected("fit"))):
                values = np.where(found.usable, found.problem.observed, np.nan).astype(np.float32)
                site = np.array([sites.setdefault(codes, len(sites)) for codes in found.codes])
                path_of = found["travel_time_s"], found["azimuth_deg"]
                margins = (found.log_snr - least).astype(np.float32)
                parts.append(
                    (values, margins, found.event_ids, site, found.speaks_for_station, *path_of)
                )
        values, margins, names, site, is_main, *paths = map(
            np.concatenate, zip(*parts, strict=True)
        )
        event_ids, event = np.unique(names.astype(str), return_inverse=True)
        whole = cls(
            frequencies_hz(setup.nodes),
            event_ids,
            [*sites],
            values,
            margins,
            event,
            site,
            is_main > 0,
            *paths,
        )
        return whole.take(np.argsort(event, kind="stable"))

    def take(self, records: np.ndarray) -> "Amplitudes":
        """Some records. Events and sites keep their numbers."""
        names = ("values", "margins", "event", "site", "is_main", "travel_time_s", "azimuth_deg")
        return replace(self, **{name: vars(self)[name][records] for name in names})

    @cached_property
    def events(self) -> Groups:
        return Groups(self.event, len(self.event_ids), np.ones(len(self.event), bool))

    def records_of(self, event: int) -> slice:
        return slice(*np.searchsorted(self.event, [event, event + 1]))


def sum_by(index: np.ndarray, size: int, values: np.ndarray) -> np.ndarray:
    """Rows added up by group, as [group, column]."""
    return np.column_stack([np.bincount(index, column, size) for column in values.T])


def mean_of(values: np.ndarray, weights: np.ndarray, axis: int = -1) -> np.ndarray:
    """NaN where there is no weight. A value that has no weight may be NaN."""
    total = weights.sum(axis)
    return np.where(weights > 0, weights * values, 0.0).sum(axis) / np.where(
        total > 0, total, np.nan
    )


def robust_scale(residuals: np.ndarray) -> float:
    return max(MAD_TO_SIGMA * float(np.median(np.abs(residuals))), 1e-3) if residuals.size else 1.0


def huber_weights(residuals: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    return 1 / np.maximum(np.abs(residuals) / (HUBER_SIGMAS * scale), 1.0)


def lowest(known: np.ndarray) -> np.ndarray:
    """Marks the start of each row's band."""
    return known & (np.cumsum(known, axis=1) <= PLATEAU_NODES)


def plateau(frequency_hz: np.ndarray, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level at zero frequency of rows that only site and path bend, and the loss put back.

    A resonance lifts the middle of a band, so the whole band gives only the slope.
    """
    known, loss = np.isfinite(flat), log_attenuation(frequency_hz, 1.0)
    centred = loss - mean_of(loss, known)[:, None]
    t_star_s = -mean_of(flat * centred, known) / np.maximum(mean_of(centred**2, known), 1e-9)
    lost = np.maximum(t_star_s, 0.0) * mean_of(loss, lowest(known))
    return mean_of(flat, lowest(known)) + lost, lost


def ragged_loss(scatter: np.ndarray | float) -> float:
    """How far the mean log of a spectrum with this scatter lies below the log of its rms."""
    return float(np.log(10) * np.mean(np.square(scatter)))


def network_mean(levels: np.ndarray) -> tuple[float, float]:
    """Of stations' log10 levels, with its standard error. A wrong gain is left out."""
    levels = levels[np.isfinite(levels)]
    apart = levels - np.median(levels)
    kept = levels[np.abs(apart) <= max(3 * robust_scale(apart), 0.5)]
    return float(kept.mean()), float(kept.std(ddof=1) / len(kept) ** 0.5) if kept[1:].size else 0.3
