"""Chooses each group's stations and band, and turns their counts into records."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from quakeledger.compute.geodesy import geodesic
from quakeledger.compute.tensor import choices, teleseismic
from quakeledger.compute.tensor.forward import rival_models
from quakeledger.compute.tensor.greens import GreensSource, Route
from quakeledger.compute.tensor.parts import DataGroup, Origin, Record, Rejection, Site
from quakeledger.compute.tensor.records import Read, prepare_record, reject_noise
from quakeledger.compute.tensor.signals import Filter, Passband
from quakeledger.compute.tensor.weights import trace_weights
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Instrument, Unusable
from quakeledger.schema.tensor_method import Data, Group, TensorMethod

_BROADBAND_CODES = "BHLMCF"


def is_listed(network: str, station: str, codes: Iterable[str]) -> bool:
    """A code is STA or NET.STA, and may go on with a location and a channel."""
    names = ([station.upper()], [network.upper(), station.upper()])
    return any(code.split(".")[:2] in names for code in codes)


def is_wanted(network: str, station: str, data: Data) -> bool:
    listed = data.stations is None or is_listed(network, station, data.stations)
    return listed and not is_listed(network, station, data.exclude)


def is_regional(group: Group) -> bool:
    return group.window.anchor == "origin" and not (group.data.min_distance_km or 0) > 1000


@dataclass
class Gathering:
    """It appends to `rejections` as it goes."""

    method: TensorMethod
    sources: Mapping[str, GreensSource]
    origin: Origin
    magnitude: float
    read: Read
    rejections: list[Rejection]

    def records(self, instruments: Sequence[Instrument]) -> list[Record]:
        """All on one time step, in order of group and distance."""
        groups = self.method.data_groups
        located = self._locate(instruments)
        chosen = self._in_range(located)
        bands = {name: self._band(groups[name], sites) for name, sites in chosen.items() if sites}
        if not bands:
            return []
        envelopes = self.method.fit == "envelope"
        step_s = self.method.centroid.time_step_s or choices.time_step_s(
            list(bands.values()), envelopes
        )
        records = []
        for name, band in bands.items():
            settings, sites = groups[name], chosen[name]
            if not envelopes and step_s * band.fmax_hz > 1 / 3:
                raise InputError(
                    f"centroid.time_step_s = {step_s:g} is too coarse for {band}. Give at most "
                    f"{1 / (3 * band.fmax_hz):.2g}, or leave it out."
                )
            shift_s = choices.station_shift_s(settings.data, band, sites[-1].distance_km, envelopes)
            applied = {source.prefilter(band) for source in self._sources_of(settings)} - {None}
            passband = Passband(band, next(iter(applied - {band}), None))
            group = DataGroup(name, settings, passband, int(shift_s / step_s + 1e-9), bool(applied))
            for _, rivals in groupby(sites, lambda site: site.name):
                records += self._best_record({s: located[s] for s in rivals}, group, step_s)
        return records

    def _band(self, group: Group, sites: Sequence[Site]) -> Filter:
        stated, distances_km = group.band, [site.distance_km for site in sites]
        if teleseismic.is_teleseismic(group):
            stated = teleseismic.completed_band(group, self.magnitude)
        band = choices.choose_band(stated, self.magnitude, distances_km)
        is_far = max(distances_km) > teleseismic.MAX_FLAT_EARTH_KM
        return teleseismic.FarFilter.of(band) if is_far else band

    def _locate(self, instruments: Sequence[Instrument]) -> dict[Site, Instrument]:
        """In order of distance, with the instruments of a station together."""
        located, nearest_km = {}, dict[str, float]()
        for instrument in instruments:
            latitude, longitude = instrument.latitude, instrument.longitude
            if latitude is None or longitude is None:
                site = Site(*instrument[:4], *[np.nan] * 5)
                reason = "its position is unknown; ingest the station's metadata"
                self.rejections.append(Rejection("no_coordinates", reason, site))
                continue
            path = geodesic(self.origin.latitude, self.origin.longitude, latitude, longitude)
            site = Site(*instrument[:4], latitude, longitude, *map(float, path))
            named = tuple(channel for channel in instrument.channels if channel.code)
            if len(named) < len(instrument.channels):
                reason = "a channel has no name; set kcmpnm in its SAC header and ingest it again"
                self.rejections.append(Rejection("no_orientation", reason, site))
            if not named:
                continue
            located[site] = instrument._replace(channels=named)
            nearest_km.setdefault(site.name, site.distance_km)
        order = sorted(located, key=lambda site: (nearest_km[site.name], site))
        return {site: located[site] for site in order}

    def _in_range(self, located: Collection[Site]) -> dict[str, list[Site]]:
        """Each group's sites. One that no group takes is rejected."""
        chosen, ranges = {}, []
        for name, group in self.method.data_groups.items():
            sites = [site for site in located if is_wanted(site.network, site.station, group.data)]
            distances_km = list({site.name: site.distance_km for site in sites}.values())
            near, far = choices.distance_range_km(group.data, self.magnitude, distances_km)
            is_open = group.data.stations is None and group.data.max_distance_km is None
            is_computed = any(source.depths_km is None for source in self._sources_of(group))
            if is_open and is_computed and is_regional(group):
                far = min(far, teleseismic.MAX_FLAT_EARTH_KM)  # a whole Earth must be asked for
            chosen[name] = [site for site in sites if near <= site.distance_km <= far]
            ranges.append(f"{near:.0f} to {far:.0f} km")
        taken, outside = set().union(*chosen.values()), ", ".join(dict.fromkeys(ranges))
        self.rejections += [
            Rejection("distance", f"it is {site.distance_km:.0f} km away, outside {outside}", site)
            for site in located
            if site not in taken
        ]
        return chosen

    def _sources_of(self, group: Group) -> list[GreensSource]:
        names = [group.model] if group.model else rival_models(self.method, list(self.sources))
        return [self.sources[name] for name in names]

    def _best_record(
        self, rivals: Mapping[Site, Instrument], group: DataGroup, step_s: float
    ) -> list[Record]:
        """Of a station's instruments: the one with most sound components, broadband first."""

        def preference(site: Site) -> tuple[bool, bool]:
            return rivals[site].is_accelerometer, site.instrument[:1] not in _BROADBAND_CODES

        records = []
        for site in sorted(rivals, key=preference):
            if record := self._record(rivals[site], site, group, step_s):
                records.append(record)
                if record.usable.sum() == len(set(group.settings.data.components)):
                    break
        if not records:
            return []
        best = max(records, key=lambda record: record.usable.sum())
        reason = f"the station's {best.site.location}.{best.site.instrument} is used instead"
        self.rejections += [
            Rejection("other_instrument", reason, site, group=group.name)
            for site in rivals
            if site != best.site
        ]
        return [best]

    def _record(
        self, instrument: Instrument, site: Site, group: DataGroup, step_s: float
    ) -> Record | None:
        origin, weighted = self.origin, trace_weights(site, group.settings) > 0
        if not weighted.any():
            reason = "data.trace_weights gives it no weight in this kind of window"
            self.rejections.append(Rejection("no_weight", reason, site, group=group.name))
            return None
        route = Route(site, origin.latitude, origin.longitude, *site[-3:])
        try:
            until_s = min(source.duration_s(route) for source in self._sources_of(group.settings))
            record, problems = prepare_record(
                instrument, site, origin, group, step_s, until_s, self.read
            )
        except Unusable as problem:
            record, problems = None, [Rejection(problem.code, problem.reason, site)]
        if record:
            record = replace(record, usable=record.usable & weighted)
            least = choices.min_snr(self.method.selection, group.settings.data)
            usable, noisy = reject_noise(record, least)
            record, problems = replace(record, usable=usable), problems + noisy
        self.rejections += [problem._replace(group=group.name) for problem in problems]
        return record if record and record.usable.any() else None
