"""Checking a label, restating it, and comparing it with another."""

from typing import TYPE_CHECKING, Annotated, Any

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

if TYPE_CHECKING:
    from quakeledger import Catalog, Result


@command(
    "diff",
    "diff brune boatwright --explain",
    "diff brune@3 brune --format csv",
    "diff thakur2025",
    calls=lambda catalog: catalog.diff,
)
def diff(
    a: Annotated[str, typer.Argument(help="LABEL, LABEL@REV, LABEL:WAVE or LABEL:SOLUTION.")],
    b: Annotated[
        str | None,
        typer.Argument(help="The same. Left out: A's P against its S, or its solutions."),
    ] = None,
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Share the difference among settings, inputs and stations."),
    ] = False,
    where: WhereOption = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Orders to sample when factors are many. Default: 64."),
    ] = None,
    max_events: Annotated[
        int | None,
        typer.Option(metavar="N", help="Events to recompute. Default: fewer as factors grow."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Seed of both samples. Default: 0.")
    ] = None,
    jobs: JobsOption = None,
) -> None:
    """Compare two labels or versions. Ratios are B/A, and differences B-A."""


@command(
    "sweep",
    "sweep --method brune-s --as grid --vary source.k=0.21,0.3724",
    "sweep --method m.toml --as w --vary window.length_s=3,5 --vary wave=P,S",
    "sweep --method ratios --of brune --as r --vary pairs.max_distance_km=1,4",
    calls=lambda catalog: catalog.sweep,
)
def sweep(
    method: MethodOption,
    label: LabelOption,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,...", help="A setting and its values. May be repeated."),
    ],
    set: SetOption = None,
    where: WhereOption = None,
    origin: OriginOption = None,
    of: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="The spectra, for a method of `decompose` or `ratio`."),
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run a grid of settings, and show which matters most."""


@command(
    "audit",
    "audit",
    "audit thakur2025",
    "audit mine@3 --strict",
    calls=lambda catalog: catalog.audit,
)
def audit(
    label: Annotated[
        str | None, typer.Argument(help="A label, or label@REV. Default: all labels.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 if an error or warning stands uncorrected.")
    ] = False,
) -> None:
    """Find wrong units, inconsistent rows and claims that do not hold."""


def _option(name: str, metavar: str, help_text: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=help_text)


def _original(name: str, metavar: str) -> Any:
    return _option(f"from-{name}", metavar, f"The original --{name}, if the label records none.")


@command(
    "harmonize",
    "harmonize jimenez2015 --k 0.21 --as itoiz-k21",
    "harmonize pasted --from-k 0.372 --k 0.21 --as pasted-k21",
    "harmonize brune --k madariaga --mw-formula hanks-kanamori --as restated",
)
def harmonize(
    catalog: "Catalog",
    of: Annotated[str, typer.Argument(metavar="LABEL", help="A label, or label@REV.")],
    label: LabelOption,
    k: Annotated[
        str | None,
        _option("k", "K", "A number, or brune, madariaga, sato-hirasawa or kaneko-shearer."),
    ] = None,
    k_velocity: Annotated[
        str | None, _option("k-velocity", "vp|vs", "Which velocity k multiplies.")
    ] = None,
    vp: Annotated[float | None, _option("vp", "KM/S", "P velocity at the source.")] = None,
    vs: Annotated[float | None, _option("vs", "KM/S", "S velocity at the source.")] = None,
    density: Annotated[float | None, _option("density", "KG/M3", "Density at the source.")] = None,
    mw_formula: Annotated[
        str | None, _option("mw-formula", "NAME", "iaspei, hanks-kanamori, seisan...")
    ] = None,
    changes: Annotated[
        list[str] | None, _option("set", "KEY=VALUE", "The same by a method's key: source.k=0.21.")
    ] = None,
    from_k: Annotated[str | None, _original("k", "K")] = None,
    from_k_velocity: Annotated[str | None, _original("k-velocity", "vp|vs")] = None,
    from_vp: Annotated[float | None, _original("vp", "KM/S")] = None,
    from_vs: Annotated[float | None, _original("vs", "KM/S")] = None,
    from_density: Annotated[float | None, _original("density", "KG/M3")] = None,
    from_mw_formula: Annotated[str | None, _original("mw-formula", "NAME")] = None,
) -> "Result":
    """Restate a label under another k, velocity or Mw formula."""
    return catalog.harmonize(
        of,
        label=label,
        k=k,
        k_velocity=k_velocity,
        vp_km_s=vp,
        vs_km_s=vs,
        density_kg_m3=density,
        mw_formula=mw_formula,
        set=changes or (),
        original={
            "k": from_k,
            "k_velocity": from_k_velocity,
            "vp_km_s": from_vp,
            "vs_km_s": from_vs,
            "density_kg_m3": from_density,
            "mw_formula": from_mw_formula,
        },
    )


@command(
    "consensus",
    "consensus brune decomposed ratios smith2024 --as all",
    "consensus gcmt usgs geonet --as agencies",
    calls=lambda catalog: catalog.consensus,
)
def consensus(
    labels: Annotated[
        list[str], typer.Argument(metavar="LABEL...", help="Each as LABEL[@REV][:WAVE].")
    ],
    label: LabelOption,
    k: Annotated[
        str | None,
        typer.Option(
            "--k",
            metavar="MODEL",
            help="Restate them to brune, madariaga, sato-hirasawa or kaneko-shearer. "
            "Default: the first study's.",
        ),
    ] = None,
    where: WhereOption = None,
) -> None:
    """Compare many studies at once: each one's bias and scatter, and each event's value."""
