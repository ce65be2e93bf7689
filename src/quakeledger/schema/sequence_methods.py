"""The settings of `decompose` and `ratio`. The source model and the medium are their label's."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from quakeledger.schema.settings import Codes, Settings


def _moments() -> Any:
    return Field(
        default=None,
        description="Take absolute moments from this label, as coda spectra need. Default: from "
        "the spectra's lowest frequencies, where the mean site is taken not to amplify",
    )


class Resolution(Settings):
    corner_margin: float = Field(
        default=1.3,
        ge=1,
        le=10,
        description="A resolved corner's interval is inside the band by this factor",
    )
    max_corner_error: float = Field(
        default=0.15, gt=0, description="Greatest standard error of a resolved corner, in log10"
    )


class Records(Settings):
    min_stations: int = Field(
        default=3, ge=1, description="Fewest stations for an event at a frequency"
    )
    min_events: int = Field(
        default=5, ge=2, description="Fewest events for a station at a frequency"
    )


class Correction(Settings):
    varies_with: Literal["depth-and-place", "depth", "nothing"] = Field(
        default="depth-and-place",
        description="How attenuation near the source may vary, if the data ask",
    )
    small_corner_hz: float | None = Field(
        default=None, gt=0, description="Fix the mean corner of the smallest tenth of the events"
    )
    reference_stations: Codes = Field(
        default=(),
        description="Or take these stations, as STA or NET.STA, not to amplify on average",
    )
    reference_kappa_s: float = Field(default=0.0, ge=0, le=1, description="Their mean kappa")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.small_corner_hz and self.reference_stations:
            raise ValueError("give small_corner_hz or reference_stations, not both")
        return self


class DecomposeMethod(Settings):
    kind: Literal["decompose"] = Field(default="decompose", description="The kind of method")
    moments: str | None = _moments()
    records: Records = Field(default_factory=Records, description="Which spectra take part")
    correction: Correction = Field(default_factory=Correction, description="What all events share")
    resolution: Resolution = Field(default_factory=Resolution, description="When a corner counts")


class Pairs(Settings):
    max_distance_km: float = Field(
        default=2.0, gt=0, le=500, description="Between hypocentres, beyond their location errors"
    )
    location_error_km: float = Field(
        default=0.5, ge=0, description="Assumed where an origin states none"
    )
    min_moment_ratio: float = Field(
        default=5.0, gt=1, description="Of the target to the small event"
    )
    min_correlation: float = Field(
        default=0.4,
        ge=0,
        le=1,
        description="Least similarity of the waveforms; 0 reads no waveform",
    )
    max_small_events: int = Field(
        default=12, ge=1, le=200, description="The best so many are stacked"
    )


class Quality(Settings):
    min_stations: int = Field(
        default=3, ge=1, description="Fewest stations for a ratio at a frequency"
    )
    min_band_decades: float = Field(
        default=0.6, ge=0.2, description="Narrowest band of a pair's ratio"
    )
    min_step: float = Field(
        default=1.5, ge=1, description="Least factor by which its fit falls in that band"
    )
    max_misfit: float = Field(
        default=0.15, gt=0, description="Greatest rms of its residuals, in log10"
    )


class RatioMethod(Settings):
    kind: Literal["ratio"] = Field(default="ratio", description="The kind of method")
    moments: str | None = _moments()
    pairs: Pairs = Field(default_factory=Pairs, description="Which small events a target gets")
    quality: Quality = Field(default_factory=Quality, description="Which ratios are kept")
    resolution: Resolution = Field(default_factory=Resolution, description="When a corner counts")
