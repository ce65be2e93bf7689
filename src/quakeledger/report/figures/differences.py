"""B against A: event by event, or as distributions where they share no event."""

import numpy as np
from matplotlib.axes import Axes

from quakeledger.compare.diff import compare, wave_warnings
from quakeledger.compare.diff.comparison import Comparison
from quakeledger.compare.diff.quantities import M0, MW, SEPARATION, Quantity
from quakeledger.compare.wording import figure
from quakeledger.presentation.wording import counted
from quakeledger.report.figures.axes import (
    TITLES,
    corner_text,
    log_range,
    log_scale,
    padded,
    signed,
    stroke,
    symbol,
)
from quakeledger.report.figures.estimates import Pair, draw_series, estimate, extent, limit_key
from quakeledger.report.figures.paper import COLUMN, GREY, PAGE, Legend, Paper, look, shorten
from quakeledger.report.figures.request import Request
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Run


def compared(request: Request) -> tuple[Comparison, str, str]:
    """The comparison, and the names of its sides."""
    names = [label.reference if isinstance(label, Run) else label for label in request.labels]
    comparison = compare(
        request.snapshot, names[0], names[1] if names[1:] else None, request.options.where
    )
    request.used += [comparison.a.run, comparison.b.run]
    request.notes += wave_warnings(comparison)
    request.notes += [
        f"{side.name}: Mw is computed from the moment, where only that is printed."
        for side in (comparison.a, comparison.b)
        if (floats(side.rows, "mw_derived") == 1).any()
    ]
    a, b = (
        request.name(side.run) + (f":{shorten(side.part)}" if side.part else "")
        for side in (comparison.a, comparison.b)
    )
    if comparison.within_label and not comparison.b.part:
        a, b = a if comparison.a.part else f"{a}, preferred", "its other solutions"
    return comparison, a, b


def draw_diff(request: Request) -> Paper:
    comparison, a, b = compared(request)
    paired = bool(comparison.matched)
    values = {q: _values(comparison, q, paired) for q in comparison.quantities}
    quantities = [q for q, pairs in values.items() if _has_values(comparison, q, pairs, paired)]
    if MW in quantities and M0 in quantities:  # the two would look the same
        quantities.remove(M0)
    if not quantities:
        raise InputError(
            f"No parameter has a value in both {a} and {b}. See `quakeledger show LABEL`."
        )
    parts = [group.part for group in comparison.groups]
    only_part = [part for part in parts if part and len(parts) == 1 and "/" not in part]
    key: Legend = {}
    if len(parts) > 1:
        key |= {
            str(p): symbol(*look(n)) if paired else stroke(look(n)[0]) for n, p in enumerate(parts)
        }
    if paired:
        key |= {"B = A": stroke(GREY, lw=0.7, ls="--")} | limit_key(
            *(p for q in quantities for p in values[q])
        )
        if alone := sum(len(comparison.unmatched(side)) for side in (comparison.a, comparison.b)):
            request.notes.append(f"Left out, being on one side only: {counted(alone, 'event')}.")
    else:
        key |= {f"A: {a}": stroke(GREY, ls="--"), f"B: {b}": stroke(GREY)}
        request.notes.append("No event is in both, so these are different earthquakes' values.")
    columns = len(quantities) if len(quantities) < 4 else 2
    width = {1: COLUMN - 1, 2: 6.2, 3: PAGE}[columns]
    size = width, -(-len(quantities) // columns) * (width / columns + (0.1 if paired else -0.7))
    subject = f"{b} against {a}{'' if paired else ', with no event in common'}"
    paper = request.paper(subject, comparison.a.event_ids | comparison.b.event_ids, size, key)
    for axes, quantity in zip(paper.panels(len(quantities), columns), quantities, strict=True):
        axes.set_title(", ".join([TITLES[quantity.column], *only_part]))
        if not paired:
            _distributions(axes, quantity, values[quantity])
        elif quantity.measure == SEPARATION:
            _separations(axes, quantity, comparison)
        else:
            _scatter(axes, quantity, values[quantity])
            _medians(axes, quantity, comparison)
            axes.set(xlabel=f"A: {shorten(a, 28)}", ylabel=f"B: {shorten(b, 28)}")
    return paper


def _values(comparison: Comparison, quantity: Quantity, paired: bool) -> list[Pair]:
    sides = [(g.paired_a, g.paired_b) if paired else (g.all_a, g.all_b) for g in comparison.groups]
    return [
        (
            estimate(a, quantity.column, quantity.is_ratio),
            estimate(b, quantity.column, quantity.is_ratio),
        )
        for a, b in sides
    ]


def _has_values(
    comparison: Comparison, quantity: Quantity, pairs: list[Pair], paired: bool
) -> bool:
    if quantity.measure == SEPARATION:
        return paired and comparison.pairs[quantity.column].null_count < len(comparison.pairs)
    if paired:
        return any((a.known & b.known).any() for a, b in pairs)
    return any((a.known & a.firm).any() and (b.known & b.firm).any() for a, b in pairs)


def _scatter(axes: Axes, quantity: Quantity, pairs: list[Pair]) -> None:
    draw_series(axes, pairs)
    drawn = extent(pairs, 0, 1)
    if quantity.is_ratio:
        limits = log_range(drawn, least=0.6, margin=0.14)
        log_scale(axes, "x", limits, most=6)
        log_scale(axes, "y", limits, most=6)
    else:
        limits = padded(drawn, 300 * 10.0**-quantity.decimals if quantity.decimals > 2 else 5, 0.14)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.plot(limits, limits, c=GREY, lw=0.7, ls="--", zorder=1)
    axes.set(xlim=limits, ylim=limits, box_aspect=1)


def _medians(axes: Axes, quantity: Quantity, comparison: Comparison) -> None:
    """The figures that `diff` prints, in the corner that the points leave free."""
    rows = [row for row in comparison.summary.to_pylist() if row["parameter"] == quantity.column]
    lines = [
        (f"{row['part']}: " if len(comparison.groups) > 1 else "")
        + ("median " if row["n_pairs"] > 1 else "")
        + (
            f"B/A {figure(row['median'])}"
            if quantity.is_ratio
            else f"B−A {signed(row['median'], quantity.decimals)}"
        )
        + f" (n = {row['n_pairs']:,})"
        for row in rows
    ]
    above = bool(rows) and rows[0]["median"] > quantity.is_ratio
    corner_text(axes, "\n".join(lines), "lower right" if above else "upper left")


def _separations(axes: Axes, quantity: Quantity, comparison: Comparison) -> None:
    values = np.array(comparison.pairs[quantity.column].drop_null())
    bins = np.linspace(0, max(values.max() * 1.1, 1.0), 21)
    axes.hist(values, bins.tolist(), color=look(0)[0], ec="white", lw=0.4)
    axes.set(xlabel="From A to B", ylabel="Pairs", xlim=(0, bins[-1]), box_aspect=1)
    axes.margins(y=0.15)
    axes.locator_params(axis="y", integer=True)
    corner_text(
        axes, f"median {figure(float(np.median(values)))} (n = {len(values):,})", "upper right"
    )


def _distributions(axes: Axes, quantity: Quantity, pairs: list[Pair]) -> None:
    every = []
    for n, pair in enumerate(pairs):
        for side, style in zip(pair, ("--", "-"), strict=True):
            if len(values := side.value[side.known & side.firm]):
                axes.ecdf(values, c=look(n)[0], ls=style)
                every.append(values)
    if quantity.is_ratio:
        log_scale(axes, "x", log_range(*every), most=6)
    axes.set(ylabel="Cumulative share of events", ylim=(0, 1.02))
