"""A consensus: how each study departs from it, and which studies agree."""

import numpy as np
from matplotlib.axes import Axes

from quakeledger.report.figures.axes import dots, stroke
from quakeledger.report.figures.paper import GREY, INK, PAGE, SKY, Paper, look, shorten
from quakeledger.report.figures.request import Request
from quakeledger.runs.consensus.summary import TITLES
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row, grouped

MOST_NUMBERED = 12


def _by_parameter(request: Request, table: str) -> dict[str, list[Row]]:
    rows = request.snapshot.read(table, request.run).to_pylist()
    return grouped(rows, lambda row: row["parameter"])


def draw_studies(request: Request) -> Paper:
    terms, events = (_by_parameter(request, table) for table in ("study_terms", "consensus_events"))
    if not (parameters := [name for name in TITLES if name in terms]):
        raise InputError(f"{request.run.reference} compares only mechanisms. Try `plot agreement`.")
    names = sorted({row["study"] for rows in terms.values() for row in rows})
    upper = 0.5 + 0.17 * len(names)
    key = {"Offset and its error": stroke(INK, marker="o", ms=3), "Own scatter": stroke(SKY, lw=4)}
    drawn = [row["event_id"] for row in events[parameters[0]]]
    paper = request.paper(
        f"Studies against their consensus: {request.names}", drawn, (PAGE, upper + 2.6), key
    )
    grid = paper.subplots(2, len(parameters), height_ratios=(upper, 2), squeeze=False)
    for (above, below), parameter in zip(grid.T, parameters, strict=True):
        for row in terms[parameter]:
            _study(above, below, row, names.index(row["study"]), events[parameter])
        shown = [shorten(name, 22) if above is grid[0, 0] else "" for name in names]
        above.set(ylim=(len(names) - 0.5, -0.5), title=TITLES[parameter], xlabel="Offset")
        above.set_yticks(range(len(names)), shown)
        above.axvline(0, c=GREY, lw=0.5, zorder=0)
        below.axhline(0, c=GREY, lw=0.5, zorder=0)
        below.set(xlabel="Magnitude", ylabel="Study less consensus" * (below is grid[1, 0]))
    return paper


def _study(above: Axes, below: Axes, row: Row, place: int, events: list[Row]) -> None:
    colour, marker = look(place)
    unit = "km" if row["parameter"] == "depth_km" else "log10"
    offset, scatter = row[f"offset_{unit}"], row[f"scatter_{unit}"] or 0
    above.plot([offset - scatter, offset + scatter], [place] * 2, c=SKY, lw=4, alpha=0.6)
    above.errorbar(offset, place, xerr=row["offset_error"] or 0, c=INK, lw=1)
    above.plot(
        offset, place, c=colour, marker=marker, ms=4, mfc="white" if row["is_noise"] else colour
    )
    own = [e for e in events if row["study"] in e["studies"] and len(e["studies"]) > 1]
    sizes = np.array([e["magnitude"] for e in own], float)
    departures = [e["departures"][e["studies"].index(row["study"])] for e in own]
    below.plot(sizes, departures, c=colour, **dots(8 * len(own), marker, 0.8))
    if row["magnitude_trend"] is not None:
        ends = np.array([np.nanmin(sizes), np.nanmax(sizes)])
        line = offset + row["magnitude_trend"] * (ends - row["reference_magnitude"])
        below.plot(ends, line, c=colour, lw=1.2, zorder=3)


def draw_agreement(request: Request) -> Paper:
    pairs = _by_parameter(request, "study_pairs")
    shown = {
        parameter: column
        for parameter, column in (
            ("fc_hz", "correlation"),
            ("stress_drop_mpa", "correlation"),
            ("mechanism", "kagan_deg"),
        )
        if any(row[column] is not None for row in pairs[parameter])
    }
    if not shown:
        raise InputError("These studies share too few corners or mechanisms. Try `plot studies`.")
    drawn = request.snapshot.read("consensus_events", request.run)["event_id"].to_pylist()
    paper = request.paper(f"Agreement, event by event: {request.names}", drawn, (PAGE, 3.6))
    for axes, (parameter, column) in zip(
        paper.panels(len(shown), len(shown)), shown.items(), strict=True
    ):
        names = sorted({row["study"] for row in pairs[parameter]})
        matrix = np.full((len(names), len(names)), np.nan)
        for row in pairs[parameter]:
            matrix[names.index(row["study"]), names.index(row["other_study"])] = row[column]
        is_angle = column == "kagan_deg"
        limits = (0, 60) if is_angle else (0, 1)
        image = axes.imshow(matrix, cmap="Blues_r" if is_angle else "Blues", clim=limits)
        caption = "Median Kagan angle (°)" if is_angle else "Correlation, with size taken out"
        paper.colorbar(image, ax=axes, shrink=0.6, label=caption)
        ticks, size = [shorten(name, 16) for name in names], min(7, 170 / len(names))
        axes.set_xticks(range(len(names)), ticks, rotation=60, ha="right", size=size)
        axes.set_yticks(range(len(names)), ticks, size=size)
        axes.set_title(TITLES.get(parameter, parameter))
        for a, b in np.argwhere(np.isfinite(matrix)) if len(names) <= MOST_NUMBERED else ():
            value = matrix[a, b]
            ink = "white" if (value < 25 if is_angle else value > 0.6) else INK
            axes.text(
                b, a, f"{value:.{0 if is_angle else 2}f}", ha="center", va="center", size=6, c=ink
            )
    return paper
