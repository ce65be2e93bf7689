"""How well one event's tensor is constrained: in depth, and in its nodal planes."""

from itertools import groupby

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle, PathPatch

from quakeledger.compute.tensor.geometry import nodal_planes, principal_axes
from quakeledger.report.figures.axes import HALO, padded, signed, stroke, symbol
from quakeledger.report.figures.beachballs import (
    add_beachballs,
    compression,
    great_circle,
    project,
    tensors_of,
)
from quakeledger.report.figures.paper import (
    COLUMN,
    GREY,
    INK,
    Legend,
    Paper,
    look,
    shorten,
)
from quakeledger.report.figures.request import Request
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row

_TESTS = {
    "posterior": "Posterior draws",
    "trace": "One trace left out",
    "station": "One station left out",
    "model": "Other models",
    "origin": "Other origins",
    "centroid": "Other centroids",
    "group": "Each group alone",
    "powell": "Powell searches",
    "family": "Near-best family",
}
_SHADE = "#E2E2E2"
_LINE_STYLES = ("-", "--", "-.", ":")


def solutions(request: Request) -> list[Row]:
    """The event's rows of moment_tensors, the preferred one first."""
    rows = request.event_rows("moment_tensors")
    if not rows:
        raise request.nothing_for_event("moment tensor")
    return sorted(
        rows, key=lambda row: (not row["preferred"], row["line"] or 0, row["solution"] or "")
    )


def ensemble(request: Request) -> dict[str, list[Row]]:
    """By name: the robustness tests of an inversion, or a study's other solutions."""
    rows = sorted(request.event_rows("tensor_ensemble"), key=lambda row: row["member"])
    by_test = {name: [row for row in rows if row["test"] == test] for test, name in _TESTS.items()}
    if rows:
        return {f"{name} ({len(own)})": own for name, own in by_test.items() if own}
    others = solutions(request)[1:]
    if "tensor_traces" in request.run.files or len(others) > 8:
        return {f"Other solutions ({len(others)})": others} if others else {}
    return {shorten(row["solution"] or f"Solution {n}"): [row] for n, row in enumerate(others, 2)}


def describe(row: Row) -> list[str]:
    """A solution in a few lines, with whatever it has."""

    def line(*parts: tuple[str, str]) -> str:
        return ", ".join(text.format(row[name]) for text, name in parts if row[name] is not None)

    planes = [
        "/".join(f"{round(row[f'{angle}{n}'])}" for angle in ("strike", "dip", "rake"))
        for n in (1, 2)
        if None not in (row[f"strike{n}"], row[f"dip{n}"], row[f"rake{n}"])
    ]
    lines = [
        line(
            ("Mw {:.2f}", "mw"),
            ("depth {:g} km", "depth_km"),
            ("{:.0f}% double couple", "dc_percent"),
            ("variance reduction {:.2f}", "variance_reduction"),
            ("quality {}", "quality"),
        ),
        f"Strike/dip/rake {' and '.join(planes)}".replace("-", "−") if planes else "",
    ]
    if row["sign_settled"] is False:
        lines[1] += "; the sign is open, so P and T may be swapped"
    return [text for text in [*lines, _intervals(row)] if text]


def _intervals(row: Row) -> str:
    if row["kagan_68_deg"] is None:
        return ""
    parts = [f"Mw {row['mw_lo']:.2f} to {row['mw_hi']:.2f}", f"within {row['kagan_68_deg']:.0f}°"]
    for name, stem in (("isotropic", "iso"), ("CLVD", "clvd")):
        if (low := row[f"{stem}_lo_percent"]) is not None:
            parts.append(f"{name} {signed(low, 0)} to {signed(row[f'{stem}_hi_percent'], 0)}%")
    return f"68% intervals: {', '.join(parts)}"


def draw_depth(request: Request) -> Paper:
    rows = [
        row
        for row in solutions(request)
        if None not in (row["depth_km"], row["variance_reduction"])
    ]
    if not rows:
        raise request.nothing_for_event("trial depth")
    best = rows[0]
    # The preferred row comes first, and so stands for its depth.
    ranked = sorted(
        rows,
        key=lambda r: (r["model"], r["depth_km"], not r["preferred"], -r["variance_reduction"]),
    )
    curves = {
        model: [next(same) for _, same in groupby(own, lambda row: row["depth_km"])]
        for model, own in groupby(ranked, lambda row: row["model"])
    }
    if sum(map(len, curves.values())) < len(rows):
        request.notes.append("Each depth shows the best of its trials.")
    if any(row["variance_reduction"] > best["variance_reduction"] + 1e-6 for row in rows):
        request.notes.append(
            "The preferred depth has the least of the method's misfit, which is not the greatest "
            "variance reduction here."
        )
    key: Legend = {
        shorten(model): stroke(look(n)[0], ls=_LINE_STYLES[n % 4], marker=look(n)[1], ms=3)
        for n, model in enumerate(curves)
    }
    key["Preferred"] = symbol(INK, ms=8)
    if spans := best["depth_lo_km"] is not None and best["depth_lo_km"] < best["depth_hi_km"]:
        key["68% interval"] = stroke(_SHADE, lw=6, solid_capstyle="butt")
    subject = f"Fit against depth: {request.event()}, {request.names}"
    paper = request.paper(subject, [request.event()], (COLUMN + 0.6, 3.6), key)
    axes = paper.subplots()
    limits = padded([row["depth_km"] for row in rows], 4.0, 0.08)
    low, high = padded([r["variance_reduction"] for own in curves.values() for r in own], 0.05, 0.2)
    axes.set(
        xlim=limits, ylim=(low, high), xlabel="Centroid depth (km)", ylabel="Variance reduction"
    )
    axes.set_yticks(
        [tick for tick in axes.get_yticks() if max(low, 0) <= tick <= min(high, 1.0001)]
    )
    if spans:
        axes.axvspan(best["depth_lo_km"], best["depth_hi_km"], fc=_SHADE, zorder=0, gid="interval")
    for n, (model, own) in enumerate(curves.items()):
        colour, marker = look(n)
        axes.plot(
            *_places(own).T, c=colour, ls=_LINE_STYLES[n % 4], marker=marker, ms=3, gid="curve"
        )
        if model == best["model"]:
            _depth_balls(axes, _spaced(own, best, (limits[1] - limits[0]) / 14), colour)
    return paper


def _places(rows: list[Row]) -> np.ndarray:
    return np.array([(row["depth_km"], row["variance_reduction"]) for row in rows])


def _spaced(rows: list[Row], best: Row, apart_km: float) -> list[Row]:
    """The preferred row, and as many others as leave room for their balls."""
    kept = [best]
    for row in rows:
        if all(abs(row["depth_km"] - other["depth_km"]) >= apart_km for other in kept):
            kept.append(row)
    return kept


def _depth_balls(axes: Axes, rows: list[Row], colour: str) -> None:
    tensors, others = tensors_of(pa.Table.from_pylist(rows)), len(rows) - 1
    add_beachballs(axes, tensors, _places(rows), [21] + [16] * others, [INK] + [colour] * others)
    above = axes.secondary_xaxis("top")
    above.set_xticks(_places(rows)[:, 0], [f"{row['mw']:.2f}" for row in rows], size=7)
    above.set_xlabel("Mw at each depth")


def draw_planes(request: Request) -> Paper:
    best, groups = solutions(request)[0], ensemble(request)
    tensor = tensors_of(pa.Table.from_pylist([best]))[0]
    if not np.isfinite(principal_axes(tensor)[1]).all():
        raise InputError(
            f"The tensor of {request.event()} in {request.run.reference} has no nodal planes: its "
            "elements are not given, or it is isotropic. Try `plot lune`."
        )
    if best["mrr_nm"] is None:
        request.notes.append("Only the planes are given, so the shading is their double couple's.")
    named = best["solution"] and "tensor_traces" not in request.run.files
    key: Legend = {shorten(best["solution"]) if named else "Preferred": stroke(INK, lw=1.5)}
    key |= {name: stroke(look(n)[0], ls=_LINE_STYLES[n % 4]) for n, name in enumerate(groups)}
    key |= {"T axes": symbol(GREY, ms=4), "P axes": symbol(GREY, ms=4, mfc="white")}
    subject = f"Nodal planes: {request.event()}, {request.names}"
    paper = request.paper(subject, [request.event()], (COLUMN + 0.6, 4.5), key)
    axes = paper.subplots()
    _sphere(axes, tensor)
    for n, rows in enumerate(groups.values()):
        style = {
            "lw": 0.7 if len(rows) > 3 else 1.0,
            "alpha": float(np.clip(4 / len(rows) ** 0.5, 0.15, 0.9)),
        }
        _mechanisms(
            axes, tensors_of(pa.Table.from_pylist(rows)), look(n)[0], _LINE_STYLES[n % 4], **style
        )
    _mechanisms(axes, tensor[None], INK, "-", lw=1.5, alpha=1.0)
    members = pa.Table.from_pylist([best, *(row for rows in groups.values() for row in rows)])
    _name_axes(axes, tensors_of(members))
    axes.set_xlabel(
        "\n".join([*describe(best), "Lower hemisphere, equal area; compression is shaded"]),
        size=7.5,
    )
    return paper


def _name_axes(axes: Axes, tensors: np.ndarray) -> None:
    """T and P of the first tensor, each on the side where the others leave most room."""
    places = project(principal_axes(tensors)[1][:, ::2])
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    for name, place in zip("TP", places[0], strict=True):
        around = place + 0.1 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        around = around[np.hypot(*around.T) < 0.95]
        room = np.nanmin(np.linalg.norm(around[:, None] - places.reshape(-1, 2), axis=-1), axis=1)
        x, y = around[room.argmax()]
        axes.text(x, y, name, ha="center", va="center", size=10, weight="bold", path_effects=HALO)


def _sphere(axes: Axes, tensor: np.ndarray) -> None:
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.06, 1.14), aspect=1, xticks=[], yticks=[], frame_on=False)
    axes.add_patch(PathPatch(compression(tensor, 120), fc=_SHADE, lw=0))
    axes.add_patch(Circle((0, 0), 1, fill=False, ec=INK, lw=0.8))
    axes.plot([0, 0], [1, 1.04], c=INK, lw=0.8)
    axes.text(0, 1.05, "N", ha="center", va="bottom")


def _mechanisms(
    axes: Axes, tensors: np.ndarray, colour: str, style: str, lw: float, alpha: float
) -> None:
    planes = np.concatenate(nodal_planes(tensors))
    curves = [
        great_circle(strike, dip) for strike, dip, _ in planes[np.isfinite(planes).all(axis=1)]
    ]
    axes.add_collection(
        LineCollection(curves, colors=colour, linestyles=style, linewidths=lw, alpha=alpha)
    )
    directions = principal_axes(tensors)[1]
    for index, face in ((0, colour), (2, "white")):
        axes.plot(
            *project(directions[:, index]).T,
            "o",
            ms=3 + 1.5 * lw,
            mec=colour,
            mfc=face,
            mew=0.7,
            alpha=max(alpha, 0.5),
        )
