"""Results from waveforms and picks."""

from typing import Annotated

import typer

from quakeledger.cli.app import (
    JobsOption,
    LabelOption,
    MethodOption,
    OriginOption,
    SchedulerOption,
    SetOption,
    WhereOption,
    command,
)

SpectralLabel = Annotated[str, typer.Argument(metavar="LABEL", help="A label made by `spectral`.")]


@command(
    "spectral",
    "spectral --method brune-s --as brune",
    "spectral --method my.toml --as sharp --set source.shape=boatwright",
    "spectral --method brune-p --as large --where 'magnitude > 3'",
    calls=lambda catalog: catalog.spectral,
)
def spectral(
    method: MethodOption,
    label: LabelOption,
    set: SetOption = None,
    where: WhereOption = None,
    origin: OriginOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Moment, corner frequency and stress drop from displacement spectra."""


@command(
    "station-terms", "station-terms brune --as sites", calls=lambda catalog: catalog.station_terms
)
def station_terms(
    source: SpectralLabel,
    label: LabelOption,
    min_events: Annotated[
        int, typer.Option("--min-events", metavar="N", help="Fewest events behind a term.")
    ] = 5,
    jobs: JobsOption = None,
) -> None:
    """Each station's amplification over a sequence, for a later spectral run to remove."""


@command(
    "decompose",
    "decompose brune --as decomposed",
    "decompose brune --as fixed --set correction.small_corner_hz=30",
    calls=lambda catalog: catalog.decompose,
)
def decompose(
    source: SpectralLabel,
    label: LabelOption,
    method: MethodOption = "decomposition",
    set: SetOption = None,
    where: WhereOption = None,
) -> None:
    """Source parameters of a sequence, with site and path taken out by decomposition."""


@command(
    "ratio",
    "ratio brune --as ratios",
    "ratio brune --as chosen --pairs pairs.csv",
    calls=lambda catalog: catalog.ratio,
)
def ratio(
    source: SpectralLabel,
    label: LabelOption,
    method: MethodOption = "ratios",
    set: SetOption = None,
    where: WhereOption = None,
    pairs: Annotated[
        str | None, typer.Option(metavar="CSV", help="Event IDs to pair, under 'target,small'.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Corner frequencies from spectral ratios to small neighbours. --where picks the targets."""


@command(
    "tensor",
    "tensor --method regional --model ak135 --as regional",
    "tensor --method teleseismic --model prem --as global",
    "tensor --method my.toml --model crust.model96 --model prem --as both",
    "tensor --method my.toml --model greens/ --as cps --set constraint=full",
    calls=lambda catalog: catalog.tensor,
)
def tensor(
    method: MethodOption,
    label: LabelOption,
    model: Annotated[
        list[str],
        typer.Option(
            "--model",
            metavar="FILE|NAME",
            help="A layered model, prem, ak135, iasp91, or a folder of Green's functions in SAC. "
            "Repeat it to compare models.",
        ),
    ],
    weights: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="CAP's weight file, which chooses and weights traces."),
    ] = None,
    set: SetOption = None,
    where: WhereOption = None,
    origin: OriginOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Moment tensors from waveforms, with tests of their robustness."""


@command(
    "locate",
    "locate --model crust.csv --as relocated",
    "locate --model ak135 --as fixed --set depth.fixed_km=10",
    calls=lambda catalog: catalog.locate,
)
def locate(
    model: Annotated[
        str,
        typer.Option(
            metavar="FILE|NAME",
            help="Layers as CSV, model96, ISOLA or .nd; or prem, ak135, iasp91.",
        ),
    ] = "iasp91",
    label: LabelOption = "located",
    method: MethodOption = "geiger",
    set: SetOption = None,
    where: WhereOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Locate events from their picks in a layered model."""


@command(
    "magnitude",
    "magnitude --as ml",
    "magnitude --as ml2 --set law.spreading=1.0 --origin relocated",
    calls=lambda catalog: catalog.magnitude,
)
def magnitude(
    label: LabelOption = "ml",
    method: MethodOption = "ml-iaspei",
    set: SetOption = None,
    where: WhereOption = None,
    origin: OriginOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Measure Wood-Anderson local magnitudes (ML)."""
