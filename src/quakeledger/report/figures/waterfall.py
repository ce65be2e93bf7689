"""An explained difference: the steps from A to B, one for each factor."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from quakeledger.compare.diff.quantities import QUANTITIES, Quantity
from quakeledger.compare.explain import explain
from quakeledger.compare.explain.view import NO_EFFECT
from quakeledger.presentation.wording import listed
from quakeledger.report.figures.axes import TITLES, padded, signed
from quakeledger.report.figures.differences import compared
from quakeledger.report.figures.paper import BLUE, GREY, INK, PAGE, PALE, VERMILION, Paper, shorten
from quakeledger.report.figures.request import Request
from quakeledger.runs.kinds import explainer_of
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row

_QUANTITIES = {quantity.column: quantity for own in QUANTITIES.values() for quantity in own}
MOST_STEPS = 12
_OTHERS = "Other factors"
_MEANINGS = {VERMILION: "Raises", BLUE: "Lowers", PALE: "Remainder"}


def draw_waterfall(request: Request) -> Paper:
    comparison, a, b = compared(request)
    explained = request.options.explained
    if explained is None:
        second = None if len(request.labels) < 2 else comparison.b.name
        explained = explain(
            request.snapshot, explainer_of, comparison.a.name, second, request.options.where
        )
    rows = [row for row in explained.table.to_pylist() if row["share"] is not None]
    if not any(abs(row["share"]) > NO_EFFECT for row in rows):
        raise InputError(f"No value differs between {a} and {b}. See `diff --explain`.")
    request.notes += [*explained.warnings, *explained.document["notes"]]
    waves = list(dict.fromkeys(row["wave"] for row in rows))
    columns = list(dict.fromkeys(row["parameter"] for row in rows))
    by_wave = [[row for row in rows if row["wave"] == wave] for wave in waves]
    steps = [_steps(request, own) for own in by_wave]
    heights = [0.36 * (len(own) + 1) + 0.3 for own in steps]
    present = {_colour(row) for row in rows if abs(row["share"]) > NO_EFFECT}
    key = {name: Patch(fc=colour) for colour, name in _MEANINGS.items() if colour in present}
    key[f"Total from A ({a}) to B ({b})"] = Patch(fc=INK)
    size = PAGE if len(columns) > 1 else 5.2, sum(heights) + 0.5 * len(waves)
    paper = request.paper(
        f"Why {b} differs from {a}", comparison.a.event_ids | comparison.b.event_ids, size, key
    )
    grid = paper.subplots(
        len(waves),
        len(columns),
        squeeze=False,
        sharey="row",
        height_ratios=heights,
        gridspec_kw={"wspace": 0.12},
    )
    for line, wave, own, names in zip(grid, waves, by_wave, steps, strict=True):
        for axes, column in zip(line, columns, strict=True):
            if shares := [row for row in own if row["parameter"] == column]:
                _panel(
                    axes,
                    _QUANTITIES[column],
                    shares,
                    list(names),
                    f" ({wave})" if len(waves) > 1 else "",
                )
            else:
                axes.set_axis_off()
        line[0].set_yticks(range(len(names) + 1), [*names.values(), "Total"], size=7)
        line[0].set_ylim(len(names) + 0.6, -0.6)
    return paper


def _steps(request: Request, rows: list[Row]) -> dict[str, str]:
    """The factors that have an effect, the largest first, with what to call each."""
    sizes: dict[str, float] = {}
    for row in rows:
        sizes[row["factor"]] = max(sizes.get(row["factor"], 0.0), abs(row["share"]))
    if idle := [name for name, size in sizes.items() if size <= NO_EFFECT]:
        request.notes.append(f"No effect on the means: {listed(idle, 8)}.")
    active = {row["factor"]: row for row in rows if sizes[row["factor"]] > NO_EFFECT}
    ranked = sorted(active.values(), key=lambda row: -sizes[row["factor"]])
    causes = [row for row in ranked if row["kind"] != "remainder"]
    names = {row["factor"]: _name(row) for row in causes[:MOST_STEPS]}
    if causes[MOST_STEPS:]:
        names[_OTHERS] = f"{len(causes) - MOST_STEPS} more"
    return names | {row["factor"]: _name(row) for row in ranked if row["kind"] == "remainder"}


def _name(row: Row) -> str:
    first, *tied = row["factor"].split(" + ")
    name = shorten(first, 34) + (f" and {len(tied)} more" if tied else "")
    if row["a"] is None and row["b"] is None:
        return name
    a, b = (shorten((row[side] or "none").split("; ")[0], 16) for side in "ab")
    return f"{name}\n{a} → {b}"


def _colour(step: Row) -> str:
    return PALE if step["kind"] == "remainder" else VERMILION if step["share"] > 0 else BLUE


def _panel(axes: Axes, quantity: Quantity, rows: list[Row], factors: list[str], wave: str) -> None:
    by_factor = {row["factor"]: row for row in rows}
    rest: Row = {
        "kind": "",
        "share": sum(row["share"] for row in rows if row["factor"] not in factors),
    }
    steps: list[Row] = [
        rest if name == _OTHERS else by_factor.get(name, {"kind": "", "share": 0.0})
        for name in factors
    ]
    ends = np.cumsum([0.0, *(step["share"] for step in steps)])
    total: Row = {"share": rows[0]["total"]}
    column = axes.get_yaxis_transform()
    for place, (step, start) in enumerate(zip([*steps, total], [*ends[:-1], 0.0], strict=True)):
        share = step["share"]
        colour = INK if step is total else _colour(step)
        axes.barh(
            place, share, 0.6, start, color=colour, lw=0, gid="total" if step is total else "step"
        )
        if step.get("error"):
            axes.errorbar(start + share, place, xerr=step["error"], c=INK, lw=0.7)
        text = f"×{10**share:#.4g}".rstrip(".") if quantity.is_ratio else signed(share, 3)
        if abs(share) > NO_EFFECT or step is total:
            axes.text(0.98, place, text, transform=column, ha="right", va="center", size=7)
    axes.vlines(
        ends[1:], np.arange(len(steps)) - 0.3, np.arange(len(steps)) + 1.3, color=GREY, lw=0.5
    )
    axes.axvline(0, c=INK, lw=0.6)
    low, high = padded(ends, 0.05, 0.06)
    axes.set_xlim(low, high + 0.5 * (high - low))
    unresolved = "\n(unresolved corners)" if rows[0]["from_unresolved_corners"] else ""
    axes.set_title(TITLES[quantity.column].split(" (")[0].split(",")[0] + wave + unresolved)
    axes.set_xlabel("log₁₀ B/A" if quantity.is_ratio else "B−A")
    axes.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
