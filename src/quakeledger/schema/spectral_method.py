"""The settings of a spectral method.

`wave`, `components`, `suit_size`, [stations], [arrivals], [window] and [spectrum] determine the
spectra. The other sections determine only the fits, so a change to them reuses stored spectra.
"""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from quakeledger.schema.conventions import DEFAULT_MW_FORMULA, MW_OFFSETS, NAMED_K, VP_OVER_VS
from quakeledger.schema.errors import suggest
from quakeledger.schema.settings import MwFormula, Settings, spelling

SPECTRUM_SETTINGS = (
    "wave",
    "components",
    "stations",
    "arrivals",
    "window",
    "spectrum",
    "suit_size",
)
# Root mean square over the focal sphere (Aki and Richards 1980).
MEAN_RADIATION = {"P": 0.52, "S": 0.63}
MIN_BAND_RATIO = 1.5

# Settings that are valid or meaningful only together: a mix of two methods takes each group
# whole from one of them. Every such mix is a valid method.
COUPLED_SETTINGS = (
    ("wave", "components", "spectrum.remove_free_surface", "window.coda_lapse"),
    (
        "window.length_s",
        "window.length_per_km_s",
        "window.length_per_magnitude_s",
        "window.reference_magnitude",
        "window.min_length_s",
        "window.max_length_s",
        "window.before_s",
    ),
    ("spectrum.fmin_hz", "spectrum.fmax_hz"),
    ("medium.vp_km_s", "medium.vs_km_s"),
    ("path.t_star_min_s", "path.t_star_max_s"),
    ("path.q_min", "path.q_max"),
    ("stations.min_distance_km", "stations.max_distance_km"),
    ("fit.fc_min_hz", "fit.fc_max_hz"),
    ("fit.falloff_min", "fit.falloff_max"),
)


def _setting(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Stations(Settings):
    min_distance_km: float = _setting(0.0, "Leave out nearer stations (hypocentral)", ge=0)
    max_distance_km: float = _setting(1000.0, "Leave out farther stations", gt=0, le=3000)
    exclude: tuple[str, ...] = _setting(
        (), "Leave out these: STA, NET.STA or NET.STA.LOC.HH, with * and ? as wildcards"
    )

    @field_validator("exclude", mode="before")
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        return [name.strip() for name in names.split(",")] if isinstance(names, str) else names

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("min_distance_km", "max_distance_km")
        return self


class Arrivals(Settings):
    """Where a wave is not picked."""

    model: str | None = _setting(
        None,
        "Velocity model (name or file) for predicted arrivals. Default: iasp91 scaled to the "
        "event's picks; for an event with none, the velocities of [medium] over its mantle",
    )
    s_velocity_km_s: float | None = _setting(
        None, "Predict S at this group velocity instead, as for Lg", ge=0.05, le=10
    )
    require_pick: bool = _setting(False, "Leave out stations where the wave is not picked")


class Window(Settings):
    before_s: float = _setting(0.5, "The window starts this long before the arrival", ge=0, le=600)
    length_s: float = _setting(5.0, "Its whole length, before any growth", gt=0, le=3600)
    length_per_km_s: float = _setting(0.0, "Growth per km of hypocentral distance", ge=0, le=10)
    length_per_magnitude_s: float = _setting(
        0.0, "Growth per unit of catalogue magnitude above reference_magnitude", ge=0, le=600
    )
    reference_magnitude: float = _setting(3.0, "Magnitude at which that growth starts")
    min_length_s: float = _setting(
        0.0, "Shortest window; one that the next phase cuts shorter is left out", ge=0
    )
    max_length_s: float | None = _setting(None, "Longest window", gt=0)
    end_before_next_phase: bool = _setting(True, "End a P window before S arrives")
    coda_lapse: float | None = _setting(
        None, "Take the coda instead, from this multiple of the S travel time", gt=1, le=10
    )
    noise_gap_s: float = _setting(0.5, "The noise window ends this long before P", ge=0, le=600)
    taper: Literal["cosine", "hann", "none"] = _setting(
        "cosine", "cosine: a ramp at each end; hann: over the whole window, with energy restored"
    )
    taper_fraction: float = _setting(0.05, "Share of the window in each ramp", ge=0, le=0.5)
    spare_arrival: bool = _setting(True, "Shorten the taper's rise so that it ends at the arrival")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("min_length_s", "max_length_s")
        self.check_order("before_s", "length_s", equal_ok=False)
        self.check_order("before_s", "max_length_s", equal_ok=False)
        return self


class Spectrum(Settings):
    estimator: Literal["fft", "multitaper"] = _setting(
        "fft", "One tapered transform, or Slepian tapers in place of window.taper"
    )
    time_bandwidth: float = _setting(2.5, "Time-bandwidth product of the multitaper", ge=1, le=10)
    smoothing_decades: float = _setting(0.2, "Full width of the Hann smoothing", ge=0, le=1)
    fmin_hz: float = _setting(
        0.5, "Lowest frequency; raised to what the window and taper can measure", ge=0.001, le=1e5
    )
    fmax_hz: float = _setting(
        40.0, "Highest frequency; lowered to what the sampling and response allow", gt=0, le=1e6
    )
    remove_free_surface: bool = _setting(
        False, "Recover the incident P wave from three components; source.free_surface is unused"
    )
    surface_vp_vs: float = _setting(
        VP_OVER_VS, "vp / vs under the stations, for that", ge=1.42, le=10
    )
    reject_clipped: bool = _setting(True, "Leave out an instrument whose window is clipped")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fmax_hz < MIN_BAND_RATIO * self.fmin_hz:
            raise ValueError(
                f"fmax_hz = {self.fmax_hz:g} must be at least {MIN_BAND_RATIO} times "
                f"fmin_hz = {self.fmin_hz:g}. Widen the band"
            )
        return self


class Medium(Settings):
    """At the source."""

    vp_km_s: float = _setting(6.0, "P velocity at the source", ge=0.1, le=15)
    vs_km_s: float = _setting(3.5, "S velocity at the source", ge=0.05, le=10)
    density_kg_m3: float = _setting(2700.0, "Density at the source", ge=500, le=15000)
    model: str | None = _setting(
        None, "Take all three from this layered model (name or file), at each event's depth"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("vs_km_s", "vp_km_s", equal_ok=False)
        return self


class Path(Settings):
    spreading: Literal["1/r", "r^-n", "body-to-surface"] = _setting(
        "1/r", "Geometrical spreading; body-to-surface turns to 1/sqrt(r) at transition_km"
    )
    spreading_exponent: float = _setting(1.0, "n of r^-n, which equals 1/r at 1 km", ge=0, le=3)
    transition_km: float = _setting(100.0, "Distance at which surface waves take over", gt=0)
    attenuation: Literal["fit_t_star", "fit_q", "q", "none"] = _setting(
        "fit_t_star", "Fit t* or a constant Q for each path, or correct for Q = q0 f^q_exponent"
    )
    t_star_min_s: float = _setting(0.0, "Lower bound of a fitted t*", ge=0, le=10)
    t_star_max_s: float = _setting(0.25, "Upper bound of a fitted t*", ge=0, le=10)
    q_min: float = _setting(10.0, "Lower bound of a fitted Q", ge=1)
    q_max: float = _setting(5000.0, "Upper bound of a fitted Q", ge=1)
    q0: float = _setting(300.0, "Q at 1 Hz, for attenuation = 'q'", ge=1)
    q_exponent: float = _setting(0.0, "Exponent of frequency in Q(f)", ge=-1, le=2)
    kappa_s: float | Literal["measured"] = _setting(
        0.0, "Near-surface attenuation; 'measured' takes each station's slope below the corner"
    )
    station_terms: str | None = _setting(None, "Remove the terms of this `station-terms` label")

    @property
    def fits_attenuation(self) -> bool:
        return self.attenuation in ("fit_t_star", "fit_q")

    @field_validator("kappa_s", mode="before")
    @classmethod
    def _check_kappa(cls, kappa: Any) -> Any:
        if kappa != "measured" and not (isinstance(kappa, int | float) and 0 <= kappa <= 1):
            raise ValueError("give seconds from 0 to 1, or 'measured'")
        return kappa

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("t_star_min_s", "t_star_max_s")
        self.check_order("q_min", "q_max")
        return self


class SourceModel(Settings):
    shape: Literal["brune", "boatwright"] = _setting("brune", "Shape of the source spectrum")
    falloff: float | Literal["free"] = _setting(
        2.0, "Exponent of the high-frequency fall-off, or 'free' to fit it"
    )
    radiation: float = _setting(
        0.63, "Mean radiation coefficient. Default: 0.52 for P, 0.63 for S", gt=0, le=1
    )
    free_surface: float = _setting(2.0, "Amplification at the free surface", gt=0, le=10)
    k: float = _setting(
        0.3724,
        f"k in radius = k v / fc; or a name, which sets k_velocity too: {', '.join(NAMED_K)}",
        gt=0,
        le=10,
    )
    k_velocity: Literal["vp", "vs"] = _setting(
        "vs", "Which velocity is v. Default: vs, but vp for P waves if k is left out too"
    )
    mw_formula: MwFormula = _setting(DEFAULT_MW_FORMULA, f"One of: {', '.join(MW_OFFSETS)}")

    @field_validator("falloff", mode="before")
    @classmethod
    def _check_falloff(cls, falloff: Any) -> Any:
        if falloff != "free" and not (isinstance(falloff, int | float) and 1 <= falloff <= 6):
            raise ValueError("give an exponent from 1 to 6, or 'free'")
        return falloff


class Fit(Settings):
    min_snr: float = _setting(3.0, "Signal over noise throughout the usable band", ge=0)
    min_band_decades: float = _setting(0.4, "Narrowest usable band that is fitted", ge=0.15, le=5)
    subtract_noise: bool = _setting(True, "Take the noise's power out of the signal's")
    weighting: Literal["snr", "uniform"] = _setting(
        "snr", "Weight of each log-spaced frequency: the log of signal over noise, or equal"
    )
    solver: Literal["scan", "grid", "genetic"] = _setting(
        "scan", "Exact scan over fc, converging grid search, or genetic algorithm"
    )
    seed: int = _setting(0, "Seed of the genetic algorithm", ge=0, lt=2**31)
    shared_corner: bool = _setting(False, "Fit one corner frequency to all of an event's stations")
    fc_min_hz: float | None = _setting(
        None, "Lower bound of fc. Default: half the usable band's lower end", ge=1e-4, le=1e6
    )
    fc_max_hz: float | None = _setting(
        None, "Upper bound of fc. Default: ten times the usable band's upper end", ge=1e-4, le=1e7
    )
    falloff_min: float = _setting(1.5, "Lower bound of a free fall-off", ge=1, le=6)
    falloff_max: float = _setting(4.0, "Upper bound of a free fall-off", ge=1, le=6)
    corner_margin: float = _setting(
        1.25, "A resolved corner lies inside the usable band by this factor", ge=1, le=10
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("fc_min_hz", "fc_max_hz", equal_ok=False)
        self.check_order("falloff_min", "falloff_max")
        return self


class Average(Settings):
    statistic: Literal["log", "arithmetic", "median"] = _setting("log", "How stations are averaged")
    outliers: Literal["none", "iqr", "mad", "sigma"] = _setting(
        "none",
        "With five stations or more, leave out a log moment or corner beyond outlier_factor "
        "times the interquartile range, scaled median deviation or standard deviation",
    )
    outlier_factor: float = _setting(3.0, "See outliers; 1.5 is usual for iqr", ge=1)
    min_stations: int = _setting(1, "Fewest stations for an event's result", ge=1)
    min_resolved_fraction: float = _setting(
        0.3, "Share of the stations whose band holds the corner that must resolve it", ge=0, le=1
    )
    include_unresolved: bool = _setting(
        False, "Average unresolved corners too; the event's fc_resolved is then false"
    )


class SpectralMethod(Settings):
    kind: Literal["spectral"] = _setting("spectral", "The kind of method")
    wave: Literal["P", "S"] = _setting("S", "The wave to analyse")
    components: Literal["ZNE", "ZRT", "NE", "RT", "ZR", "Z", "R", "T", "N", "E"] = _setting(
        "ZNE", "Components whose spectra are summed (root sum of squares), after rotation"
    )
    suit_size: tuple[Literal["window.length_s", "spectrum.fmin_hz", "spectrum.fmax_hz"], ...] = (
        _setting(
            (),
            "These give way to the catalogue magnitude, unless you set them",
        )
    )
    stations: Stations = Field(default_factory=Stations, description="Which stations to read")
    arrivals: Arrivals = Field(default_factory=Arrivals, description="Predicted arrivals")
    window: Window = Field(default_factory=Window, description="Signal and noise windows")
    spectrum: Spectrum = Field(default_factory=Spectrum, description="How spectra are estimated")
    medium: Medium = Field(default_factory=Medium, description="The rock at the source")
    path: Path = Field(default_factory=Path, description="Spreading, attenuation and site")
    source: SourceModel = Field(default_factory=SourceModel, description="The source model")
    fit: Fit = Field(default_factory=Fit, description="The usable band and the solver")
    average: Average = Field(default_factory=Average, description="From stations to events")

    @model_validator(mode="before")
    @classmethod
    def _resolve_for_wave(cls, values: Any) -> Any:
        """Fill in what depends on the wave, so that a run records plain numbers."""
        if not isinstance(values, Mapping):
            return values
        wave, source = spelling(str(values.get("wave", "S"))), values.get("source", {})
        if wave not in ("P", "S") or not isinstance(source, Mapping):
            return values
        source = {"radiation": MEAN_RADIATION[wave], **source}
        if "k" not in source:
            source["k"], velocity = NAMED_K["brune"][wave]
            source.setdefault("k_velocity", velocity)
        elif isinstance(name := source["k"], str) and not name.replace(".", "", 1).isdigit():
            if name.lower() not in NAMED_K:
                raise ValueError(
                    f"source.k = {name!r} is neither a number nor a model. {suggest(name, NAMED_K)}"
                )
            source["k"], source["k_velocity"] = NAMED_K[name.lower()][wave]
        return {**values, "source": source}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.window.coda_lapse and self.wave != "S":
            raise ValueError("window.coda_lapse needs wave = 'S'. Set that, or unset it")
        three_component_p = self.wave == "P" and self.components in ("ZNE", "ZRT", "ZR")
        if self.spectrum.remove_free_surface and not three_component_p:
            raise ValueError(
                "spectrum.remove_free_surface needs wave = 'P' and components = 'ZNE'. "
                "Set those, or set it to false"
            )
        return self
