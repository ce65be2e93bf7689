"""The waveforms or envelopes that a tensor was fitted to, beside what it predicts."""

from itertools import groupby

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from quakeledger.report.figures.axes import stroke
from quakeledger.report.figures.beachballs import add_beachballs, tensors_of
from quakeledger.report.figures.paper import BLUE, GREY, INK, PAGE, VERMILION, Paper
from quakeledger.report.figures.request import Request, instrument_name
from quakeledger.report.figures.tensors import describe, solutions
from quakeledger.schema.rows import Row

MOST_INSTRUMENTS = 40
_COMPONENTS = {"Z": "Vertical", "R": "Radial", "T": "Transverse"}
_UNITS = ((1.0, "m"), (1e-3, "mm"), (1e-6, "µm"), (1e-9, "nm"))
_HEADER = 0.95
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
    lines = [list(own) for _, own in groupby(traces, _place)]
    kept = request.nearest(sorted(lines, key=lambda own: own[0]["epicentral_km"]), MOST_INSTRUMENTS)
    lines = sorted(kept, key=lambda own: _place(own[0]))
    components = [c for c in _COMPONENTS if any(row["component"] == c for row in traces)]
    envelopes = "envelope" in traces[0]["quantity"]
    key = {"Observed": stroke(INK), "Synthetic": stroke(VERMILION, ls=(0, (3, 1)))}
    if not all(row["used"] for row in traces):
        key |= {
            "Observed, not inverted": stroke(_UNUSED),
            "Predicted": stroke(BLUE, ls=(0, (1, 1))),
        }
    each = float(np.clip(7 / len(lines), 0.36, 0.7))
    paper = request.paper(
        f"{'Envelope' if envelopes else 'Waveform'} fits: {request.event()}, {request.names}",
        [request.event()],
        (PAGE, len(lines) * each + 0.45 + _HEADER),
        key,
        margins=(1.15, 0.12, 0.45, _HEADER),
    )
    grid = paper.panels(len(components), len(components), gridspec_kw={"wspace": 0.1})
    panels = dict(zip(components, grid, strict=True))
    names = []
    for place, own in enumerate(lines):
        peak = max(np.abs(row[name]).max() for row in own for name in ("observed_m", "synthetic_m"))
        for row in own:
            _trace(panels[row["component"]], row, place, peak or 1.0, envelopes)
        names.append(_name(own[0], traces, peak))
    start = min(row["start_s"] for row in traces)
    end = max(row["start_s"] + row["step_s"] * len(row["observed_m"]) for row in traces)
    for component, axes in panels.items():
        axes.set(xlim=(start, end), ylim=(len(lines) - 0.5, -0.5), yticks=[])
        axes.set_title(_COMPONENTS[component], loc="center", y=1)
        axes.spines[["left", "top", "right"]].set_visible(False)
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10], prune="upper")
    grid[len(grid) // 2].set_xlabel("Time after the origin (s)")
    grid[0].set_yticks(range(len(lines)), names, size=6.5)
    grid[0].tick_params(axis="y", length=0)
    _header(request, paper, grid[0], best)
    return paper


def _trace(axes: Axes, row: Row, place: int, peak: float, envelopes: bool) -> None:
    time = row["start_s"] + row["step_s"] * np.arange(len(row["observed_m"]))
    base, scale = (place + 0.42, 0.8 / peak) if envelopes else (place, 0.44 / peak)
    observed, synthetic = (base - scale * np.array(row[n]) for n in ("observed_m", "synthetic_m"))
    axes.plot(time, observed, c=INK if row["used"] else _UNUSED, lw=0.9, gid="observed")
    colour, dashes = (VERMILION, (3, 1)) if row["used"] else (BLUE, (1, 1))
    axes.plot(time, synthetic, c=colour, lw=0.9, ls=(0, dashes), gid="synthetic")
    if row["variance_reduction"] is not None:
        text = f"{row['variance_reduction']:.2f}".replace("-", "−")
        across = axes.get_yaxis_transform()
        axes.text(1, place - 0.46, text, transform=across, ha="right", va="top", size=6, color=GREY)


def _name(row: Row, traces: list[Row], peak_m: float) -> str:
    size, unit = next((pair for pair in _UNITS if peak_m >= pair[0]), _UNITS[-1])
    grouped = len({other["group_name"] for other in traces}) > 1
    name = instrument_name(row, traces) + (f" ({row['group_name'][:9]})" if grouped else "")
    path = f"{row['epicentral_km']:.0f} km, {row['azimuth_deg']:.0f}°"
    return f"{name}\n{path}\npeak {peak_m / size:.3g} {unit}"


def _header(request: Request, paper: Paper, axes: Axes, best: Row) -> None:
    width, height = paper.get_size_inches()
    middle = paper.subplotpars.top + (_HEADER - 0.36) / height
    tensor = tensors_of(pa.Table.from_pylist([best]))
    place = (0.7 / width, middle)
    add_beachballs(axes, tensor, place, 44, INK, offset_transform=paper.transFigure, clip_on=False)
    groups = sorted(request.event_rows("tensor_groups"), key=lambda group: group["group_name"])
    bands = ", ".join(dict.fromkeys(f"{g['fmin_hz']:.3g} to {g['fmax_hz']:.3g} Hz" for g in groups))
    lines = [
        *describe(best),
        f"Displacement at {bands}; each trace's variance reduction is in grey",
    ]
    paper.text(
        paper.subplotpars.left, middle, "\n".join(lines), va="center", size=7.5, linespacing=1.35
    )
