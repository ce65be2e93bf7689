"""The waveforms or envelopes that a tensor was fitted to, beside what it predicts."""

from itertools import groupby

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from quakeledger.report.figures.axes import HALO, stroke
from quakeledger.report.figures.beachballs import add_beachballs, tensors_of
from quakeledger.report.figures.paper import BLUE, GREY, INK, PAGE, VERMILION, Paper, shorten
from quakeledger.report.figures.request import Request, instrument_name
from quakeledger.report.figures.tensors import describe, solutions
from quakeledger.schema.rows import Row

MOST_INSTRUMENTS = 40
_COMPONENTS = {"Z": "Vertical", "R": "Radial", "T": "Transverse"}
_UNITS = ((1.0, "m"), (1e-3, "mm"), (1e-6, "µm"), (1e-9, "nm"))
# In inches: above the traces, below them, and between two groups.
_HEADER, _AXIS, _GAP = 1.1, 0.45, 0.65
_UNUSED = "#A0A0A0"


def _place(row: Row) -> tuple:
    return (
        row["group_name"],
        row["epicentral_km"],
        *(row[c] for c in ("network", "station", "location", "instrument")),
    )


def draw_waveforms(request: Request) -> Paper:
    best = solutions(request)[0]
    traces = sorted(request.at_stations(request.event_rows("tensor_traces")), key=_place)
    if not traces:
        raise request.nothing_for_event("fitted trace")
    blocks = _blocks(request, traces)
    envelopes = "envelope" in traces[0]["quantity"]
    key = {"Observed": stroke(INK), "Synthetic": stroke(VERMILION, ls=(0, (3, 1)))}
    if not all(row["used"] for row in traces):
        key |= {
            "Observed, not inverted": stroke(_UNUSED),
            "Predicted": stroke(BLUE, ls=(0, (1, 1))),
        }
    counts = [len(lines) for lines in blocks]
    each = float(np.clip(7 / sum(counts), 0.36, 0.7))
    paper = request.paper(
        f"{'Envelope' if envelopes else 'Waveform'} fits: {request.event()}, {request.names}",
        [request.event()],
        (PAGE, sum(counts) * each + _GAP * (len(blocks) - 1) + _AXIS + _HEADER),
        key,
        margins=(1.15, 0.12, _AXIS, _HEADER),
    )
    grid = paper.add_gridspec(
        len(blocks), hspace=_GAP / each / np.mean(counts), height_ratios=counts
    )
    groups = {group["group_name"]: group for group in request.event_rows("tensor_groups")}
    for n, lines in enumerate(blocks):
        held = {trace["component"] for own in lines for trace in own}
        components = [component for component in _COMPONENTS if component in held]
        cells = grid[n].subgridspec(1, len(held), wspace=0.1)
        row = [paper.add_subplot(cells[column]) for column in range(len(held))]
        clock = _block(dict(zip(components, row, strict=True)), lines, traces, envelopes)
        group = groups[lines[0][0]["group_name"]]
        name = f"{shorten(group['group_name'], 20)}, " * (len(groups) > 1)
        band = f"{name}{group['fmin_hz']:.3g} to {group['fmax_hz']:.3g} Hz"
        row[len(row) // 2].set_xlabel(f"{band}: time after {clock} (s)", labelpad=2)
    _header(paper, paper.axes[0], best)
    return paper


def _blocks(request: Request, traces: list[Row]) -> list[list[list[Row]]]:
    """By group and instrument. If there are too many, each group keeps its nearest."""
    ranked = [
        (rank, list(own))
        for _, of_group in groupby(traces, lambda row: row["group_name"])
        for rank, (_, own) in enumerate(groupby(of_group, _place))
    ]
    ranked.sort(key=lambda pair: pair[0])
    kept = request.nearest([own for _, own in ranked], MOST_INSTRUMENTS)
    lines = sorted(kept, key=lambda own: _place(own[0]))
    return [list(block) for _, block in groupby(lines, lambda own: own[0]["group_name"])]


def _block(
    panels: dict[str, Axes], lines: list[list[Row]], traces: list[Row], envelopes: bool
) -> str:
    """Draws one group on a time axis of its own, and says where that starts."""
    rows = [row for own in lines for row in own]
    # Windows that hang on an arrival would otherwise be strewn along the axis.
    aligned = len({row["start_s"] for row in rows}) > 1
    start_s = 0.0 if aligned else rows[0]["start_s"]
    names = []
    for place, own in enumerate(lines):
        peak = max(np.abs(row[name]).max() for row in own for name in ("observed_m", "synthetic_m"))
        for row in own:
            placed = row | {"start_s": start_s}
            _trace(panels[row["component"]], placed, place, peak or 1.0, envelopes)
        names.append(_name(own[0], traces, peak))
    end_s = start_s + max(row["step_s"] * len(row["observed_m"]) for row in rows)
    for component, axes in panels.items():
        axes.set_title(_COMPONENTS[component], loc="center", y=1)
        axes.set(xlim=(start_s, end_s), ylim=(len(lines) - 0.5, -0.5), yticks=[])
        axes.spines[["left", "top", "right"]].set_visible(False)
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10], prune="upper")
    first = next(iter(panels.values()))
    first.set_yticks(range(len(lines)), names, size=6.5)
    first.tick_params(axis="y", length=0)
    return "each window's start" if aligned else "the origin"


def _trace(axes: Axes, row: Row, place: int, peak: float, envelopes: bool) -> None:
    time = row["start_s"] + row["step_s"] * np.arange(len(row["observed_m"]))
    base, scale = (place + 0.42, 0.8 / peak) if envelopes else (place, 0.44 / peak)
    observed, synthetic = (base - scale * np.array(row[n]) for n in ("observed_m", "synthetic_m"))
    axes.plot(time, observed, c=INK if row["used"] else _UNUSED, lw=0.9, gid="observed")
    colour, dashes = (VERMILION, (3, 1)) if row["used"] else (BLUE, (1, 1))
    axes.plot(time, synthetic, c=colour, lw=0.9, ls=(0, dashes), gid="synthetic")
    if row["variance_reduction"] is not None:
        shift = f"{row['shift_s']:+.3g} s, " if row["shift_s"] else ""
        text = f"{shift}{row['variance_reduction']:.2f}".replace("-", "−")
        across = axes.get_yaxis_transform()
        axes.text(
            1,
            place - 0.46,
            text,
            transform=across,
            ha="right",
            va="top",
            size=6,
            color=GREY,
            path_effects=HALO,
        )


def _name(row: Row, traces: list[Row], peak_m: float) -> str:
    size, unit = next((pair for pair in _UNITS if peak_m >= pair[0]), _UNITS[-1])
    path = f"{row['epicentral_km']:.0f} km, {row['azimuth_deg']:.0f}°"
    return f"{instrument_name(row, traces)}\n{path}\npeak {peak_m / size:.3g} {unit}"


def _header(paper: Paper, axes: Axes, best: Row) -> None:
    width, height = paper.get_size_inches()
    middle = paper.subplotpars.top + (_HEADER - 0.44) / height
    tensor = tensors_of(pa.Table.from_pylist([best]))
    place = (0.7 / width, middle)
    add_beachballs(axes, tensor, place, 44, INK, offset_transform=paper.transFigure, clip_on=False)
    lines = [
        *describe(best),
        "Displacement. In grey: each synthetic's shift, if any, and its variance reduction",
    ]
    paper.text(
        paper.subplotpars.left, middle, "\n".join(lines), va="center", size=7.5, linespacing=1.35
    )
