"""Figures fit for a paper. A kind is a function from a `Request` to a figure, listed in KINDS."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.report.figures import (
    consensus,
    differences,
    lune,
    maps,
    sequences,
    sources,
    spectra,
    sweeps,
    tensors,
    traces,
    trends,
    waterfall,
    waveforms,
)
from quakeledger.report.figures.files import save
from quakeledger.report.figures.paper import Paper, house_style
from quakeledger.report.figures.request import Options, Request
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.run import Run

__all__ = ["KINDS", "FigureKind", "draw", "kind_name", "kinds_for", "save"]

Draw = Callable[[Request], Paper]

# The least and the most labels, by the way that the usage spells them.
_COUNTS = {
    "LABEL": (1, 1),
    "LABEL...": (1, 8),
    "[LABEL]": (0, 1),
    "[LABEL...]": (0, 8),
    "A [B]": (1, 2),
}
_FLAGS = {"stations": "--station", "show_stations": "--no-stations"}


class FigureKind(NamedTuple):
    """A label suits the kind if it has one of `tables`."""

    draw: Draw
    description: str
    labels_taken: str
    tables: tuple[str, ...]
    options: tuple[str, ...] = ()
    per_event: bool = False


def _of_event(draw: Draw, description: str, table: str, *options: str) -> FigureKind:
    return FigureKind(draw, description, "LABEL", (table,), ("event", *options), per_event=True)


def _of_sources(draw: Draw, description: str) -> FigureKind:
    return FigureKind(draw, description, "LABEL...", ("source_parameters",), ("where", "wave"))


KINDS = {
    "traces": _of_event(
        traces.draw_traces, "Records with their picks and windows", "spectra", "stations"
    ),
    "spectra": _of_event(
        spectra.draw_spectra, "Signal, noise and fitted spectra", "fits", "stations"
    ),
    "misfit": _of_event(
        spectra.draw_misfit, "Misfit over corner frequency and t*", "fits", "stations"
    ),
    "stacks": FigureKind(
        sequences.draw_stacks,
        "Stacked spectra before and after the correction",
        "LABEL",
        ("source_spectra",),
        ("where",),
    ),
    "terms": FigureKind(
        sequences.draw_terms, "Site and path terms, and Q", "LABEL", ("site_terms",), ("stations",)
    ),
    "ratios": _of_event(sequences.draw_ratios, "Spectral ratios with their fits", "ratios"),
    "m0-fc": _of_sources(sources.draw_m0_fc, "Moment against corner frequency"),
    "m0-radius": _of_sources(sources.draw_m0_radius, "Moment against source radius"),
    "stress-drop": _of_sources(sources.draw_stress_drop, "Stress drop against depth and time"),
    "regression": FigureKind(
        trends.draw_regression, "The lines that `scaling` fitted", "[LABEL]", ("regressions",)
    ),
    "clusters": FigureKind(
        trends.draw_clusters, "The groups that `cluster` found", "[LABEL]", ("som_members",)
    ),
    "diff": FigureKind(
        differences.draw_diff, "B against A, event by event", "A [B]", (), ("where",)
    ),
    "waterfall": FigureKind(
        waterfall.draw_waterfall,
        "What each factor adds to a difference",
        "A [B]",
        (),
        ("where", "explained"),
    ),
    "studies": FigureKind(
        consensus.draw_studies, "Each study against the consensus", "LABEL", ("study_terms",)
    ),
    "agreement": FigureKind(
        consensus.draw_agreement, "Which studies agree event by event", "LABEL", ("study_pairs",)
    ),
    "sweep": FigureKind(
        sweeps.draw_sweep,
        "The spread over a grid of methods",
        "LABEL",
        ("sweep_spreads",),
        ("where",),
    ),
    "map": FigureKind(
        maps.draw_map,
        "Events, stations and beachballs",
        "[LABEL...]",
        ("source_parameters", "moment_tensors", "origins", "magnitudes", "sweep_spreads"),
        ("event", "where", "stations", "show_stations"),
    ),
    "stress-map": FigureKind(
        maps.draw_stress_map, "Stress drop on a map", "LABEL", ("source_parameters",), ("where",)
    ),
    "waveforms": _of_event(
        waveforms.draw_waveforms,
        "Waveform or envelope fits of a tensor",
        "tensor_traces",
        "stations",
    ),
    "depth": _of_event(tensors.draw_depth, "Variance reduction against depth", "tensor_traces"),
    "planes": _of_event(tensors.draw_planes, "The ensemble of nodal planes", "moment_tensors"),
    "lune": FigureKind(
        lune.draw_lune,
        "Source types on the lune",
        "LABEL...",
        ("moment_tensors",),
        ("event", "where"),
    ),
}


def kind_name(typed: str) -> str:
    name = typed.lower().replace("_", "-")
    if name not in KINDS:
        raise InputError(f"There is no kind of figure '{typed}'. {suggest(typed, KINDS)}")
    return name


def kinds_for(snapshot: Snapshot, run: Run) -> list[str]:
    """The kinds of one label that a run has the tables for."""
    return [name for name, kind in KINDS.items() if any(snapshot.has(run, t) for t in kind.tables)]


def draw(
    kind: str,
    snapshot: Snapshot,
    labels: Sequence[str | Run],
    event: str | None = None,
    **options: Any,
) -> Paper:
    """`options` are the fields of `Options`. Raises InputError where there is nothing to draw."""
    name, chosen = kind_name(kind), Options(event, **options)
    _check_usage(name, len(labels), chosen)
    request = Request(snapshot, name, KINDS[name].tables, labels, chosen)
    with house_style():
        return KINDS[name].draw(request)


def _check_usage(name: str, n_labels: int, options: Options) -> None:
    kind = KINDS[name]
    least, most = _COUNTS[kind.labels_taken]
    if not least <= n_labels <= most:
        wanted = "one label" if least == most else f"{least} to {most} labels"
        raise InputError(
            f"`plot {name} {kind.labels_taken}` takes {wanted}, not {n_labels}. "
            "`quakeledger plot` shows which labels suit each kind."
        )
    for option in fields(options):
        given = getattr(options, option.name) != option.default
        if given and option.name not in (*kind.options, "title"):
            flag = _FLAGS.get(option.name, f"--{option.name}")
            raise InputError(f"{flag} does not apply to `plot {name}`. Leave it out.")
