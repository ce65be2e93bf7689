"""Far-field P and S waves from known sources in a half-space, as a seismometer records them.

The physics is written out here on purpose, and shares nothing with the code that it tests.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from quakeledger.compute.geodesy import displace, geodesic
from quakeledger.schema.simulation import Simulation

RADIATION = {"P": 0.52, "S": 0.62}
FREE_SURFACE = 2.0
SENSOR_V_PER_M_S = 170.0
DIGITISER_COUNTS_PER_V = 1e6
ANTI_ALIAS_SHARE = 0.9  # of the Nyquist frequency
MICROSEISM_HZ = 0.2
SHALLOW_SCALE_KM = 3.0


class _Stream(IntEnum):
    """Each kind of draw has its own generator, so that one option leaves the rest as it was."""

    STATIONS = 0
    SOURCE = 1
    PATHS = 2
    NOISE = 3
    CONTINUOUS_NOISE = 4
    CLUSTER = 5
    RUPTURE = 6
    CODA = 7
    CLUSTER_CODA = 8
    MISLOCATION = 9


@dataclass(frozen=True)
class TrueSource:
    """`time_s` counts from 1970. `catalog_magnitude` is Mw with an error of 0.1."""

    event_id: str
    number: int
    time_s: float
    latitude: float
    longitude: float
    depth_km: float
    mw: float
    m0_nm: float
    stress_drop_mpa: float
    radius_m: float
    fc_hz: dict[str, float]
    catalog_magnitude: float
    cluster: int | None


@dataclass(frozen=True)
class Stations:
    """One element a station; `offset_counts` is [station, ZNE]."""

    codes: list[str]
    latitude: np.ndarray
    longitude: np.ndarray
    kappa_s: np.ndarray
    log10_gain: np.ndarray
    resonance_hz: np.ndarray
    offset_counts: np.ndarray


@dataclass(frozen=True)
class Wave:
    """One event's P or S at each station. `direction` is a unit vector, [station, ZNE]."""

    name: str
    travel_time_s: np.ndarray
    pick_error_s: np.ndarray
    level_m_s: np.ndarray
    fc_hz: np.ndarray
    direction: np.ndarray


@dataclass(frozen=True)
class Filter:
    """Poles and zeros in rad/s. `scale` makes the gain 1 in the passband."""

    zeros: np.ndarray
    poles: np.ndarray
    scale: float

    def __call__(self, frequency_hz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * frequency_hz[:, None]
        return self.scale * (s - self.zeros).prod(axis=1) / (s - self.poles).prod(axis=1)


def _butterworth_poles(corner_hz: float, order: int) -> np.ndarray:
    angles = np.pi * (2 * np.arange(order) + order + 1) / (2 * order)
    return 2 * np.pi * corner_hz * np.exp(1j * angles)


def _source_shape(shape: str, frequency_over_corner: np.ndarray) -> np.ndarray:
    """Causal pulses with the spectra of Brune (1970) and Boatwright (1978)."""
    s = 1j * frequency_over_corner
    return 1 / (1 + (2 if shape == "brune" else np.sqrt(2)) * s + s**2)


def _gutenberg_richter(share: float, low: float, high: float, b_value: float) -> float:
    """The magnitude below which this share of events lies."""
    if not b_value:
        return low + (high - low) * share
    return low - float(np.log10(1 - share * (1 - 10 ** (-b_value * (high - low))))) / b_value


class Simulator:
    def __init__(self, settings: Simulation) -> None:
        self.settings = settings
        self.frequency_hz = np.fft.rfftfreq(settings.record_samples, 1 / settings.sampling_hz)
        self.sensor = Filter(np.zeros(2), _butterworth_poles(settings.natural_hz, 2), 1.0)
        poles = _butterworth_poles(ANTI_ALIAS_SHARE * settings.sampling_hz / 2, 8)
        self.anti_alias = Filter(np.zeros(0), poles, float(np.abs(poles).prod()))

    def _random(self, stream: _Stream, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, stream, *keys])

    def _speed_m_s(self, wave: str) -> float:
        return 1e3 * (self.settings.vp_km_s if wave == "P" else self.settings.vs_km_s)

    def response(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Counts per m/s."""
        gain = SENSOR_V_PER_M_S * DIGITISER_COUNTS_PER_V
        return gain * self.sensor(frequency_hz) * self.anti_alias(frequency_hz)

    @cached_property
    def stations(self) -> Stations:
        """Spread around the centre, one in each sector, at evenly spaced distances."""
        settings, random = self.settings, self._random(_Stream.STATIONS)
        count = settings.stations
        azimuth = 2 * np.pi * (np.arange(count) + random.uniform(size=count)) / count
        distances = np.linspace(settings.distance_min_km, settings.distance_max_km, count)
        north, east = random.permutation(distances) * [np.cos(azimuth), np.sin(azimuth)]
        latitude, longitude = displace(settings.latitude, settings.longitude, north, east)
        gain = random.normal(size=count)
        return Stations(
            codes=[f"S{n:02d}" for n in range(1, count + 1)],
            latitude=latitude.round(5),
            longitude=longitude.round(5),
            kappa_s=random.uniform(settings.kappa_min_s, settings.kappa_max_s, count),
            log10_gain=settings.site_scatter * (gain - gain.mean()) / (gain.std() or 1.0),
            resonance_hz=2.0 * 6.0 ** random.uniform(size=count),
            offset_counts=settings.offset_counts * random.uniform(-1, 1, (count, 3)),
        )

    def source(self, number: int) -> TrueSource:
        settings, random = self.settings, self._random(_Stream.SOURCE, number)
        north, east = self._epicentre_km(random)
        mw = _gutenberg_richter(
            random.uniform(), settings.mw_min, settings.mw_max, settings.b_value
        )
        m0_nm = 10 ** (1.5 * mw + 9.1)
        lowest, highest = settings.stress_drop_min_mpa, settings.stress_drop_max_mpa
        stress_drop_mpa = lowest * (highest / lowest) ** random.uniform()
        above_middle = 1.5 * (mw - (settings.mw_min + settings.mw_max) / 2)
        stress_drop_mpa *= 10 ** (settings.scaling * above_middle)
        radius_m = (7 * m0_nm / (16e6 * stress_drop_mpa)) ** (1 / 3)
        time_s = settings.record_start_s(number) + round(settings.before_s + random.uniform(), 3)
        depth_km = random.uniform(settings.depth_min_km, settings.depth_max_km)
        catalog_magnitude, cluster = round(mw + random.normal(0, 0.1), 1), None
        if settings.clusters:
            cluster = int(random.integers(settings.clusters))
            north, east, depth_km = self._centre_km(cluster) + random.normal(
                0, settings.cluster_km, 3
            )
        latitude, longitude = displace(settings.latitude, settings.longitude, north, east)
        return TrueSource(
            event_id=f"sim{settings.seed}-{number:05d}",
            number=number,
            time_s=time_s,
            latitude=round(float(latitude), 5),
            longitude=round(float(longitude), 5),
            depth_km=round(max(float(depth_km), 0.1), 3),
            mw=mw,
            m0_nm=m0_nm,
            stress_drop_mpa=stress_drop_mpa,
            radius_m=radius_m,
            fc_hz={wave: settings.k * self._speed_m_s(wave) / radius_m for wave in "PS"},
            catalog_magnitude=catalog_magnitude,
            cluster=cluster,
        )

    def _epicentre_km(self, random: np.random.Generator) -> tuple[float, float]:
        offset = self.settings.spread_km * np.sqrt(random.uniform())
        azimuth = random.uniform(0, 2 * np.pi)
        return offset * np.cos(azimuth), offset * np.sin(azimuth)

    def _centre_km(self, cluster: int) -> np.ndarray:
        """North, east and depth. The clusters share out the range of depths."""
        settings, random = self.settings, self._random(_Stream.CLUSTER, cluster)
        share = (cluster + random.uniform()) / settings.clusters
        depth_km = settings.depth_min_km + share * (settings.depth_max_km - settings.depth_min_km)
        return np.array([*self._epicentre_km(random), depth_km])

    def reported_place(self, source: TrueSource) -> tuple[float, float, float]:
        """Latitude, longitude and depth, as a bulletin would give them."""
        if not (error_km := self.settings.location_error_km):
            return source.latitude, source.longitude, source.depth_km
        north, east, down = self._random(_Stream.MISLOCATION, source.number).normal(0, error_km, 3)
        latitude, longitude = displace(source.latitude, source.longitude, north, east)
        return round(float(latitude), 5), round(float(longitude), 5), source.depth_km + down

    def _doppler(
        self, source: TrueSource, azimuth_deg: np.ndarray, level: np.ndarray, wave: str
    ) -> np.ndarray:
        """The corner's factor for a level rupture (Ben-Menahem 1961). `level` is the ray's sine.

        Its geometric mean over azimuth is one, so that the source keeps its corner.
        """
        speed, towards = self._random(_Stream.RUPTURE, source.number).uniform(size=2)
        mach = (
            speed * self.settings.directivity * level * self._speed_m_s("S") / self._speed_m_s(wave)
        )
        stretch = 1 - mach * np.cos(np.radians(azimuth_deg) - 2 * np.pi * towards)
        return (1 + np.sqrt(1 - mach**2)) / 2 / stretch

    def waves(self, source: TrueSource) -> list[Wave]:
        """P along the straight ray, and S across it in a random direction."""
        settings, stations = self.settings, self.stations
        random, count = self._random(_Stream.PATHS, source.number), settings.stations
        path = geodesic(source.latitude, source.longitude, stations.latitude, stations.longitude)
        distance_m = 1e3 * np.hypot(path.distance_km, source.depth_km)
        incidence = np.arctan2(path.distance_km, source.depth_km)[:, None]
        away = np.radians(path.back_azimuth_deg + 180)
        up = np.array([1.0, 0.0, 0.0])
        radial = np.column_stack([0 * away, np.cos(away), np.sin(away)])
        transverse = np.column_stack([0 * away, -np.sin(away), np.cos(away)])
        along = np.cos(incidence) * up + np.sin(incidence) * radial
        across = np.cos(incidence) * radial - np.sin(incidence) * up
        twist, sign = (
            random.uniform(0, 2 * np.pi, (count, 1)),
            random.choice([-1.0, 1.0], (count, 1)),
        )
        if source.cluster is not None:  # neighbours have like mechanisms
            shared = self._random(_Stream.CLUSTER, source.cluster, 1)
            twist = twist / 8 + shared.uniform(0, 2 * np.pi, (count, 1))
            sign = shared.choice([-1.0, 1.0], (count, 1))
        directions = {
            "P": sign * along,
            "S": np.cos(twist) * across + np.sin(twist) * transverse,
        }

        def wave(name: str) -> Wave:
            speed = self._speed_m_s(name)
            medium = 4 * np.pi * settings.density_kg_m3 * speed**3
            level = source.m0_nm * RADIATION[name] * FREE_SURFACE / (medium * distance_m)
            scatter = settings.amplitude_scatter * random.normal(size=count)
            return Wave(
                name,
                travel_time_s=distance_m / speed,
                pick_error_s=settings.pick_error_s * random.normal(size=count),
                level_m_s=level * 10 ** (scatter + stations.log10_gain),
                fc_hz=source.fc_hz[name]
                * self._doppler(source, path.azimuth_deg, np.sin(incidence[:, 0]), name),
                direction=directions[name],
            )

        return [wave("P"), wave("S")]

    @cached_property
    def _counts_per_m(self) -> np.ndarray:
        """From a displacement spectrum to the discrete transform of a record, by station."""
        frequency = self.frequency_hz
        s = 1j * frequency / self.stations.resonance_hz[:, None]
        site = (s**2 + self.settings.site_resonance * s / 2 + 1) / (s**2 + s / 2 + 1)
        return site * self.response(frequency) * 2j * np.pi * frequency * self.settings.sampling_hz

    @cached_property
    def _attenuation_per_s(self) -> np.ndarray:
        """The log of constant-Q attenuation per second of t*, with the dispersion it implies."""
        frequency = self.frequency_hz
        lag = np.log(np.maximum(frequency, frequency[1]) / self.settings.sampling_hz)
        return frequency * (-np.pi + 2j * lag)

    @cached_property
    def _path_attenuation_per_s(self) -> np.ndarray:
        """The same per second of travel, where Q may rise as a power of frequency."""
        settings, frequency = self.settings, self.frequency_hz
        if not settings.q_exponent:
            return self._attenuation_per_s / settings.q
        power = 1 - settings.q_exponent
        lag = frequency**power - frequency * settings.sampling_hz**-settings.q_exponent
        return -np.pi * (frequency**power + 1j * np.tan(np.pi * power / 2) * lag) / settings.q

    def _scattered(self, source: TrueSource, wave: Wave, stations: slice) -> np.ndarray:
        """What a unit pulse becomes, as [station, ZNE, frequency]. Its mean power stays one."""
        settings, direct = self.settings, wave.direction[stations, :, None]
        if not settings.coda_share:
            return direct
        lapse_s = np.arange(settings.record_samples // 3) / settings.sampling_hz
        envelope = (1 + lapse_s) ** -1.5 * (1 - lapse_s / lapse_s[-1])

        def noise(stream: _Stream, key: int) -> np.ndarray:
            random = self._random(stream, key, wave.name == "S")
            return random.standard_normal((settings.stations, 3, len(envelope)))[stations]

        coda = noise(_Stream.CODA, source.number)
        if source.cluster is not None:
            coda *= np.sqrt(1 - settings.coda_coherence)
            coda += np.sqrt(settings.coda_coherence) * noise(_Stream.CLUSTER_CODA, source.cluster)
        coda *= envelope * np.sqrt(settings.coda_share / (3 * envelope @ envelope))
        return np.sqrt(1 - settings.coda_share) * direct + np.fft.rfft(
            coda, settings.record_samples
        )

    def _signal_spectra(self, source: TrueSource, stations: slice) -> np.ndarray:
        """[station, ZNE, frequency]"""
        origin_s = source.time_s - self.settings.record_start_s(source.number)
        below_km = source.depth_km - self.settings.depth_min_km
        shallow_s = self.settings.shallow_t_star_s * np.exp(-below_km / SHALLOW_SCALE_KM)
        local = (self.stations.kappa_s[stations, None] + shallow_s) * self._attenuation_per_s
        parts = []
        for wave in self.waves(source):
            exponent = local + wave.travel_time_s[stations, None] * self._path_attenuation_per_s
            arrival_s = origin_s + wave.travel_time_s[stations, None]
            pulse = np.exp(exponent - 2j * np.pi * self.frequency_hz * arrival_s)
            pulse *= _source_shape(
                self.settings.shape, self.frequency_hz / wave.fc_hz[stations, None]
            )
            pulse *= wave.level_m_s[stations, None] * self._counts_per_m[stations]
            parts.append(self._scattered(source, wave, stations) * pulse[:, None])
        return parts[0] + parts[1]

    @cached_property
    def _noise_amplitude(self) -> np.ndarray:
        """What the real and imaginary parts of a unit normal spectrum are multiplied by."""
        settings, frequency = self.settings, self.frequency_hz
        octaves = np.log2(np.maximum(frequency, 1e-9) / MICROSEISM_HZ)
        peak = np.exp(-((octaves / 0.4) ** 2))
        colour = np.maximum(frequency, MICROSEISM_HZ) ** -settings.noise_exponent
        power = settings.noise_m_s**2 * colour / colour.mean()
        power += settings.microseism_m_s**2 * peak / peak.mean()
        return np.sqrt(power * settings.record_samples / 2) * np.abs(self.response(frequency))

    def _noise_spectra(self, random: np.random.Generator, *shape: int) -> np.ndarray:
        draws = random.standard_normal((*shape, 2 * len(self.frequency_hz)))
        return draws.view(complex) * self._noise_amplitude

    def _in_time(self, spectra: np.ndarray) -> np.ndarray:
        return np.fft.irfft(spectra, self.settings.record_samples)

    def _digitised(self, counts: np.ndarray, stations: slice) -> np.ndarray:
        limit = self.settings.clip_counts
        counts += self.stations.offset_counts[stations, :, None]
        return np.rint(np.clip(counts, -limit, limit - 1, out=counts), out=counts).astype(np.int32)

    def event_record(self, source: TrueSource) -> np.ndarray:
        """Counts as [station, ZNE, sample], from the start of the event's record."""
        every = slice(None)
        random = self._random(_Stream.NOISE, source.number)
        spectra = self._signal_spectra(source, every)
        spectra += self._noise_spectra(random, self.settings.stations, 3)
        return self._digitised(self._in_time(spectra), every)

    def continuous_record(self, station: int, start_s: int, end_s: int) -> np.ndarray:
        """One station's counts as [ZNE, sample]. Adjoining spans join without a step."""
        settings, one = self.settings, slice(station, station + 1)
        rate, length = settings.sampling_hz, settings.record_samples
        first, last = start_s * rate, end_s * rate
        counts = np.zeros((1, 3, last - first))

        def add(start: int, samples: np.ndarray) -> None:
            inside = samples[..., max(first - start, 0) : last - start]
            counts[..., max(start - first, 0) :][..., : inside.shape[-1]] += inside

        # Half-overlapping blocks under sine windows have a constant variance.
        hop = length // 2
        window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))
        for block in range(first // hop - 1, (last - 1) // hop + 1):
            random = self._random(_Stream.CONTINUOUS_NOISE, station, block + 1)
            add(block * hop, window * self._in_time(self._noise_spectra(random, 3))[:, : 2 * hop])
        for number in settings.numbers:
            record_start_s = settings.record_start_s(number)
            if start_s - settings.duration_s < record_start_s < end_s:
                spectra = self._signal_spectra(self.source(number), one)
                add(record_start_s * rate, self._in_time(spectra))
        return self._digitised(counts, one)[0]
