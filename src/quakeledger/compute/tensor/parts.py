"""What the stages of an inversion hand to each other."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor.geometry import scalar_moment
from quakeledger.compute.tensor.signals import Grid, Passband
from quakeledger.schema.conventions import moment_magnitude
from quakeledger.schema.tensor_method import Group

COMPONENTS = "ZRT"
# Of each component: 0 for Rayleigh (or P and SV) waves, and 1 for Love (or SH) waves.
WAVE_OF = np.array([0, 0, 1])


class Origin(NamedTuple):
    """`time_us` counts from 1970, in UTC. Without `has_depth`, the depth is an assumed one."""

    origin_id: str
    time_us: int
    latitude: float
    longitude: float
    depth_km: float
    has_depth: bool = True


class Site(NamedTuple):
    """An instrument, and where it lies from the event's first origin."""

    network: str
    station: str
    location: str
    instrument: str
    latitude: float
    longitude: float
    distance_km: float
    azimuth_deg: float
    back_azimuth_deg: float

    @property
    def name(self) -> str:
        return f"{self.network}.{self.station}"


class Centroid(NamedTuple):
    """A trial source position in one model. `delay_s` is its origin's time after the first's."""

    model: str
    origin: Origin
    delay_s: float
    north_km: float
    east_km: float
    latitude: float
    longitude: float
    depth_km: float
    depth_penalty: float

    def shares_grid(self, other: "Centroid") -> bool:
        """Whether the two differ in position alone."""
        return (self.model, self.origin) == (other.model, other.origin)


@dataclass(frozen=True, eq=False)
class DataGroup:
    """A group with what was left to the event filled in. Shifts count time steps."""

    name: str
    settings: Group
    passband: Passband
    max_shift: int
    greens_prefiltered: bool

    @property
    def is_inverted(self) -> bool:
        return self.settings.role == "invert"


@dataclass(frozen=True, eq=False)
class Record:
    """One instrument's window in one group. The arrays have a row for each of COMPONENTS.

    `analytic` is filtered displacement in metres: its real part is the trace and its modulus the
    envelope. `noise` is the autocovariance in m^2 before the event, at lags of `stride` samples.
    It and `snr` are NaN where too little was recorded then.
    """

    site: Site
    group: DataGroup
    grid: Grid
    analytic: np.ndarray
    usable: np.ndarray
    snr: np.ndarray
    noise: np.ndarray
    stride: int


class Rejection(NamedTuple):
    """Of a trace, an instrument (no component), or whatever `subject` names (no site)."""

    code: str
    reason: str
    site: Site | None = None
    component: str | None = None
    group: str | None = None
    subject: str | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A tensor in N m at one centroid and time. `misfit` is the one that was minimised, and
    includes the centroid's depth penalty."""

    centroid: Centroid
    time_shift_s: float
    tensor: np.ndarray
    misfit: float
    variance_reduction: float
    condition_number: float = np.nan

    @property
    def mw(self) -> float:
        return float(moment_magnitude(scalar_moment(self.tensor)))


class Member(NamedTuple):
    """A solution that one test of robustness gave."""

    test: str
    name: str
    solution: Solution


class GroupFit(NamedTuple):
    misfit: float
    single_misfit: float = np.nan


class PolarityCheck(NamedTuple):
    """How many first motions there are, and how many contradict a tensor and its negative."""

    given: int
    wrong: int
    wrong_if_negated: int


class Draws(NamedTuple):
    """From the posterior: tensors in N m, and the indices of their centroids and times.

    The p-values are those of an isotropic part, and of any part that is not double couple.
    """

    tensors: np.ndarray
    centroids: np.ndarray
    times: np.ndarray
    iso_p_value: float
    non_dc_p_value: float


@dataclass(frozen=True, eq=False)
class Inversion:
    """The outcome for one event. `weights`, `shifts_s` and `synthetics` run over the records and
    their components.

    A trace of weight zero was not inverted. Synthetics are traces or envelopes, as was fitted.
    `sized_for` is the magnitude from which the settings that the method leaves out were chosen.
    `damped` gives the share by which the prior shrinks each part, and `lune` the least
    misfit at each of `source_types.LUNE`. Envelopes have neither, nor `draws`.
    """

    trials: list[Solution]
    best: Solution
    weights: np.ndarray
    shifts_s: np.ndarray
    synthetics: list[np.ndarray]
    group_fits: dict[str, GroupFit]
    members: list[Member]
    polarities: PolarityCheck
    of_envelopes: bool = False
    sized_for: float = np.nan
    draws: Draws | None = None
    damped: dict[str, float] = field(default_factory=dict)
    lune: np.ndarray | None = None

    @property
    def sign_settled(self) -> bool:
        return not self.of_envelopes or self.polarities.wrong < self.polarities.wrong_if_negated


class NoSolution(Exception):
    """An event that cannot be inverted: `code` and `reason` go into `rejections`."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(code, reason)
        self.code, self.reason = code, reason
