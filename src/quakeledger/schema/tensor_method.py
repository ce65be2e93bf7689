"""The settings of a moment-tensor inversion."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from quakeledger.schema.posterior_settings import Posterior
from quakeledger.schema.settings import Codes, Settings, as_codes, as_list

MAX_DEPTHS = 200
MAX_OFFSETS = 21

# Keys that are valid only together. A key that ends with a dot stands for its whole section.
COUPLED_KEYS = (
    ("band.fmin_hz", "band.fmax_hz"),
    ("centroid.time_shift_min_s", "centroid.time_shift_max_s"),
    ("data.min_distance_km", "data.max_distance_km"),
    ("greens.prefilter", "greens.prefilter."),
    ("polarities.up", "polarities.down"),
    ("fit", "constraint", "search.algorithm", "groups", "groups."),
)


def _as_components(value: Any) -> Any:
    return [*value.upper()] if isinstance(value, str) else as_codes(value)


Components = Annotated[
    tuple[Literal["Z", "R", "T"], ...], BeforeValidator(_as_components), Field(min_length=1)
]
Depths = Annotated[
    tuple[Annotated[float, Field(ge=0.1, le=700)], ...],
    BeforeValidator(as_list),
    Field(min_length=1, max_length=MAX_DEPTHS),
]
Offsets = Annotated[
    tuple[Annotated[float, Field(ge=-200, le=200)], ...],
    BeforeValidator(as_list),
    Field(min_length=1, max_length=MAX_OFFSETS),
]
Weight = Annotated[float, Field(ge=0)]
TraceWeights = tuple[
    Annotated[str, AfterValidator(str.upper)], Weight, Weight, Weight, Weight, Weight
]


class Band(Settings):
    """A Butterworth band-pass."""

    fmin_hz: float | None = Field(
        default=None, ge=0.001, le=10, description="Low corner. Left out: from the magnitude."
    )
    fmax_hz: float | None = Field(
        default=None,
        ge=0.002,
        le=10,
        description="High corner. Left out: from magnitude and distance.",
    )
    corners: int = Field(default=3, ge=1, le=8, description="Order of the filter, for one pass.")
    zero_phase: bool = Field(default=True, description="Filter forwards and backwards.")

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        self.check_order("fmin_hz", "fmax_hz")
        if self.fmin_hz and self.fmax_hz and self.fmax_hz < 1.1 * self.fmin_hz:
            raise ValueError("fmax_hz must be at least 1.1 times fmin_hz. Widen the band")
        return self


class Window(Settings):
    anchor: Literal["origin", "P", "S", "envelope"] = Field(
        default="origin",
        description="What the window hangs on: the origin time, a TauP onset (iasp91), or the "
        "peak of the surface waves' envelope.",
    )
    start_s: float | None = Field(
        default=None,
        ge=-5000,
        le=10000,
        description="Start, from the anchor. Left out: at the origin, a quarter of the length "
        "before an onset, or half the length before the peak.",
    )
    length_s: float | None = Field(
        default=None,
        gt=0,
        le=10000,
        description="Length. Left out: from the distance and the band.",
    )


class Centroid(Settings):
    depths_km: Depths | None = Field(
        default=None,
        description="Trial depths. Left out: a range around the origin's depth, or all that a "
        "precomputed set holds.",
    )
    depth_prior: float | None = Field(
        default=None,
        ge=0,
        le=10,
        description="Share by which a trial's misfit is raised for each half of the origin's depth "
        "(or 5 km, if more) that it lies from it, up to two. Left out: 0.2, or 0 with depths_km "
        "or with teleseismic groups alone.",
    )
    time_shift_min_s: float | None = Field(
        default=None, ge=-300, le=300, description="Earliest centroid time, from the origin time."
    )
    time_shift_max_s: float | None = Field(
        default=None,
        ge=-300,
        le=300,
        description="Latest one. Left out: from the magnitude and the band.",
    )
    time_step_s: float | None = Field(
        default=None,
        ge=0.001,
        description="Step of all time shifts. Left out: about 1/40 of the shortest period.",
    )
    offsets_km: Offsets = Field(
        default=(0.0,),
        description="Trial positions: every pair of these, north and east of the epicentre.",
    )
    half_duration_s: float | None = Field(
        default=None,
        ge=0,
        le=200,
        description="Half-width of the triangular moment rate. Left out: from the magnitude.",
    )

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        self.check_order("time_shift_min_s", "time_shift_max_s")
        return self


class Data(Settings):
    stations: Codes | None = Field(
        default=None, description="Only these, as STA or NET.STA. Left out: all usable ones."
    )
    exclude: Codes = Field(default=(), description="Never these stations.")
    components: Components = Field(
        default=("Z", "R", "T"), description="Vertical, radial, transverse."
    )
    min_distance_km: float | None = Field(
        default=None, ge=0, description="Nearest station. Left out: from the magnitude."
    )
    max_distance_km: float | None = Field(
        default=None, gt=0, description="Farthest station. Left out: from the magnitude."
    )
    weight: Literal["distance", "equal", "none"] = Field(
        default="distance",
        description="Weight of a station's squared residuals: its distance, one over its energy "
        "(envelopes are then scaled station by station), or 1.",
    )
    trace_weights: tuple[TraceWeights, ...] = Field(
        default=(),
        description="Further factors on squared residuals, as in CAP's weight file. Each row is a "
        "code (STA, NET.STA or NET.STA.LOC.BH), then Z and R of a window on P, then Z, R and T of "
        "any other window. 0 leaves a trace out.",
    )
    station_shift_max_s: float | None = Field(
        default=None,
        ge=0,
        le=300,
        description="Bound on each station's own time shift. Left out: a fifth of the shortest "
        "period; for envelopes, 15% of the farthest S travel time.",
    )

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        self.check_order("min_distance_km", "max_distance_km")
        return self


class Group(Settings):
    """One kind of data in a joint inversion. What it leaves out is taken from the method."""

    role: Literal["invert", "predict", "off"] = Field(
        default="invert", description="A group to `predict` is held out of the inversion."
    )
    weight: float = Field(
        default=1.0, gt=0, description="Beta in equation 4 of Frietsch et al. (2018)."
    )
    model: str | None = Field(
        default=None, description="Always use the --model of this name for this group."
    )
    band: Band = Field(default=Band(), description="The group's filter.")
    window: Window = Field(default=Window(), description="The group's window.")
    data: Data = Field(
        default=Data(), description="The group's stations, distances and components."
    )


class Screening(Settings):
    min_snr: float | None = Field(
        default=None,
        ge=0,
        description="Least ratio of signal to noise in the band. Left out: 2, but stations chosen "
        "by name in data.stations are not tested.",
    )
    screen: bool = Field(
        default=True,
        description="Reject what disagrees with the other stations, by the next two limits.",
    )
    max_misfit: float = Field(default=1.0, gt=0, description="A misfit this large rejects a trace.")
    max_amplitude_ratio: float = Field(
        default=2.5, gt=1, description="Largest factor between observed and predicted amplitude."
    )
    azimuth_bin_deg: float = Field(
        default=5.0,
        ge=0,
        le=180,
        description="Keep the clearest station in each bin of azimuth, but at least six in "
        "all. 0, or a list in data.stations, keeps all.",
    )
    min_stations: int = Field(
        default=2, ge=1, description="With fewer stations there is no solution."
    )


class Search(Settings):
    algorithm: Literal["least-squares", "powell"] = Field(
        default="least-squares",
        description="`powell` searches the Tape and Tape (2015) parameters at the best centroid.",
    )
    starts: int = Field(
        default=20, ge=1, le=1000, description="Random starts of the Powell search."
    )
    seed: int = Field(
        default=0, ge=0, lt=2**63, description="Seed of the starts and of the bootstrap."
    )
    grid_step_deg: float = Field(
        default=10.0, ge=3, le=30, description="Step of the envelope method's strike, dip and rake."
    )
    near_best: float = Field(
        default=0.1,
        ge=0,
        le=10,
        description="Near-best solutions exceed the least misfit by at most this share.",
    )


class Polarities(Settings):
    """First motions, which override the picks'. They sign envelopes, and check waveforms."""

    up: Codes = Field(default=(), description="Stations whose first motion is up (compression).")
    down: Codes = Field(default=(), description="Stations whose first motion is down.")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if both := set(self.up) & set(self.down):
            raise ValueError(f"{min(both)} is listed as both up and down. Remove one")
        return self


class Robustness(Settings):
    leave_one_out: bool = Field(
        default=True, description="Solve again without each trace and station."
    )
    other_origins: bool = Field(
        default=False,
        description="Also try every other origin that the catalogue holds for the event.",
    )


class Greens(Settings):
    """Where far stations get their Green's functions, and how to read precomputed ones."""

    whole_earth: Literal["prem", "ak135", "iasp91"] | None = Field(
        default=None,
        description="The model for stations beyond 1,500 km, if no --model reaches the Earth's "
        "centre.",
    )
    prefilter: Literal["auto", "band", "unfiltered"] | Band = Field(
        default="auto",
        description="The filter that they have been through: the method's `band`, `unfiltered`, "
        "or a table like [band]. `auto` tells the first two apart, and refuses anything else.",
    )
    quantity: Literal["displacement", "velocity"] | None = Field(
        default=None,
        description="What they are, for a step in moment. Left out: what their names or headers "
        "say, or else whichever fits each event better.",
    )
    metres_per_nm: float | None = Field(
        default=None,
        gt=0,
        description="Factor that turns their samples into m per N m. Left out: 1e-15 for CPS and "
        "FK, 1 for six-kernel sets.",
    )
    tolerance_km: float = Field(
        default=2.0,
        ge=0,
        description="How far their distance or epicentre may be from the true one.",
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        band = self.prefilter
        if isinstance(band, Band) and (band.fmin_hz is None or band.fmax_hz is None):
            raise ValueError("prefilter needs both fmin_hz and fmax_hz")
        return self


class Aftershocks(Settings):
    days: float = Field(
        default=30.0,
        ge=0,
        le=36500,
        description="Fit a plane to the events of this span. 0: do not.",
    )
    radius_km: float | None = Field(
        default=None, gt=0, description="Their greatest distance. Left out: from the magnitude."
    )
    min_events: int = Field(default=10, ge=5, description="With fewer, no plane is favoured.")
    origin: str | None = Field(
        default=None, description="A label whose hypocentres to use. Left out: the preferred ones."
    )


class TensorMethod(Settings):
    kind: Literal["tensor"] = Field(
        default="tensor", description="The command that the method is for."
    )
    fit: Literal["waveform", "envelope"] = Field(
        default="waveform", description="What is compared."
    )
    constraint: Literal["full", "deviatoric", "double-couple"] = Field(
        default="deviatoric", description="The tensors allowed. Envelopes need `double-couple`."
    )
    origin: str | None = Field(
        default=None,
        description="A label whose hypocentres to start from. Left out: the preferred ones.",
    )
    band: Band = Field(default=Band(), description="The filter of data and synthetics alike.")
    window: Window = Field(default=Window(), description="The part of each record that is fitted.")
    centroid: Centroid = Field(default=Centroid(), description="The grid of trial centroids.")
    data: Data = Field(default=Data(), description="Stations, components and weights.")
    groups: dict[str, Group] = Field(
        default={}, max_length=20, description="Data groups of a joint inversion, as [groups.NAME]."
    )
    selection: Screening = Field(default=Screening(), description="What is rejected automatically.")
    search: Search = Field(default=Search(), description="How the best tensor is found.")
    polarities: Polarities = Field(default=Polarities(), description="First motions given by hand.")
    posterior: Posterior = Field(default=Posterior(), description="The intervals and the prior.")
    robustness: Robustness = Field(default=Robustness(), description="Tests of the solution.")
    greens: Greens = Field(
        default=Greens(), description="Far stations' model, and how to read precomputed functions."
    )
    aftershocks: Aftershocks = Field(
        default=Aftershocks(), description="Which nodal plane slipped."
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, values: Any) -> Any:
        """Groups inherit the method's band, window and data; envelopes imply a double couple."""
        if not isinstance(values, dict):
            return values
        if values.get("fit") == "envelope":
            values = {"constraint": "double-couple"} | values
        if isinstance(groups := values.get("groups"), dict):
            values = values | {"groups": {k: _inherit(g, values) for k, g in groups.items()}}
        return values

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.groups and all(group.role != "invert" for group in self.groups.values()):
            raise ValueError('No group is left to invert. Give one of them role = "invert"')
        if self.fit == "envelope":
            if self.constraint != "double-couple":
                raise ValueError('fit = "envelope" needs constraint = "double-couple"')
            if self.groups or self.search.algorithm == "powell":
                raise ValueError(
                    'fit = "envelope" takes neither [groups] nor the Powell search. Remove them'
                )
        return self

    @property
    def data_groups(self) -> dict[str, Group]:
        """The groups in use, by name. A method without any has one, `all`."""
        whole = {"all": Group(band=self.band, window=self.window, data=self.data)}
        groups = self.groups or whole
        return {name: groups[name] for name in sorted(groups) if groups[name].role != "off"}


def _inherit(group: Any, method: dict[str, Any]) -> Any:
    if not isinstance(group, dict):
        return group
    return group | {
        section: method[section] | group.get(section, {})
        for section in ("band", "window", "data")
        if isinstance(method.get(section), dict) and isinstance(group.get(section, {}), dict)
    }
