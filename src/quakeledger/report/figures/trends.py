"""The regressions of `scaling`, and the self-organising maps of `cluster`."""

import re
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from quakeledger.report.figures.axes import TITLES, dots, hollow, stroke, symbol
from quakeledger.report.figures.paper import COLUMN, GREY, INK, PAGE, Legend, Paper, look, shorten
from quakeledger.report.figures.request import Request
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run

MOST_FEATURES, MOST_NAMED_NODES = 4, 16


def _analysis(request: Request, command: str) -> Run:
    """The run that was named; else the latest of the command, on the label if one was named."""
    snapshot, (table,) = request.snapshot, request.tables
    named = [r if isinstance(r, Run) else snapshot.find(r) for r in request.labels]
    if named and request.suits(named[0]):
        request.used += named
        return named[0]
    for run in reversed(snapshot.in_force):
        if request.suits(run) and (
            not named or (named[0].run_id in run.parents and _reads(request, table, run, named[0]))
        ):
            request.used += [run, *named]
            return run
    label = named[0].reference if named else "LABEL"
    raise InputError(
        f"There is no `{command}` run to draw. Run `quakeledger {command} {label}` first."
    )


def _reads(request: Request, table: str, run: Run, source: Run) -> bool:
    labels = request.snapshot.read(table, run, columns=["source_label"])[0].to_pylist()
    return bool({source.label, source.reference} & set(labels))


def _axis_title(expression: str) -> str:
    """A plain column or its logarithm by name and unit; any other SQL as it is."""
    match = re.fullmatch(r"log10\((\w+)\)|(\w+)", re.sub(r"\s", "", expression.lower()))
    if not match or (title := TITLES.get(match[1] or match[2])) is None:
        return shorten(" ".join(expression.split()), 44)
    return f"log₁₀ {title[0].lower()}{title[1:]}" if match[1] else title


def _source(row: Row) -> str:
    return shorten(" ".join(filter(None, (row["source_label"], row["wave"])))) or "Selected rows"


def _size(count: int, each: float) -> tuple[int, tuple[float, float]]:
    columns = min(count, 2)
    return columns, (COLUMN, 3.9) if count == 1 else (PAGE, each * -(-count // columns))


def draw_regression(request: Request) -> Paper:
    run = _analysis(request, "scaling")
    lines = sorted(
        request.snapshot.read("regressions", run).to_pylist(),
        key=lambda r: (r["regression"], r["segment"]),
    )
    points = request.snapshot.query(
        f"FROM {request.snapshot.relation('regression_points', run)} ORDER BY ALL"
    )
    number, x, y = (np.asarray(points[name]) for name in ("regression", "x", "y"))
    loose = np.array([flag is False for flag in points["fc_resolved"].to_pylist()], bool)
    relations = list(dict.fromkeys((line["x"], line["y"]) for line in lines))
    sources = list(dict.fromkeys(map(_source, lines)))
    key: Legend = {name: symbol(*look(n)) for n, name in enumerate(sources)}
    if loose.any():
        key["Corner unresolved"] = symbol(GREY, mfc="none")
    if lines[0]["confidence"]:
        key[f"{lines[0]['confidence']:.0%} bootstrap interval"] = Patch(fc=GREY, alpha=0.25, lw=0)
    request.notes += dict.fromkeys(
        f"{_source(line)}: {text}" for line in lines for text in line["warnings"] or ()
    )
    columns, size = _size(len(relations), 2.7)
    subject = f"{lines[0]['method'].capitalize()} regression: {', '.join(sources)}"
    paper = request.paper(subject, points["event_id"].to_pylist(), size, key)
    for axes, relation in zip(paper.panels(len(relations), columns), relations, strict=True):
        own = [line for line in lines if (line["x"], line["y"]) == relation]
        crowd = sum(line["n"] for line in own)
        for line in {line["regression"]: line for line in own}.values():
            (colour, marker), rows = (
                look(sources.index(_source(line))),
                number == line["regression"],
            )
            style = dots(crowd, marker)
            axes.plot(x[rows & ~loose], y[rows & ~loose], c=colour, gid="values", **style)
            axes.plot(x[rows & loose], y[rows & loose], **hollow(style, colour))
        # The points set the frame, which a wide interval would otherwise swamp.
        axes.margins(0.05, 0.1)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        _lines(axes, own, sources)
        axes.set(xlabel=_axis_title(relation[0]), ylabel=_axis_title(relation[1]))
    return paper


def _lines(axes: Axes, lines: list[Row], sources: list[str]) -> None:
    handles = []
    for line in lines:
        colour, style = look(sources.index(_source(line)))[0], "-" if line["segment"] == 1 else "--"
        x, y, low, high = (
            np.array(line[f"line_{name}"] or [], float) for name in ("x", "y", "lo", "hi")
        )
        if len(low) == len(x):
            axes.fill_between(x, low, high, fc=colour, alpha=0.18, lw=0)
        handles += axes.plot(x, y, c=colour, ls=style, lw=1.3, zorder=3, gid="line")
        if line["break_x"] is not None and line["segment"] == 1:
            axes.axvline(line["break_x"], c=colour, lw=0.7, ls=":")
    axes.legend(
        handles,
        [_equation(line) for line in lines],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0.1,
        labelspacing=0.25,
        fontsize=6.5,
    )


def _equation(line: Row) -> str:
    error = "" if line["slope_error"] is None else f" ± {line['slope_error']:.2g}"
    slope = f"({line['slope']:.3g}{error})" if error else f"{line['slope']:.3g}"
    intercept = f"{'-' if line['intercept'] < 0 else '+'} {abs(line['intercept']):.3g}"
    r = "" if line["r"] is None else f", r = {line['r']:.2f}"
    return f"y = {slope} x {intercept}{r}, n = {line['n']:,}".replace("-", "−")


def draw_clusters(request: Request) -> Paper:
    run = _analysis(request, "cluster")
    nodes = sorted(request.snapshot.read("som_nodes", run).to_pylist(), key=lambda row: row["node"])
    members = request.snapshot.query(
        f"FROM {request.snapshot.relation('som_members', run)} ORDER BY ALL"
    )
    features, node_of = nodes[0]["features"], np.asarray(members["node"])
    positions = np.array(members["position"].to_pylist())
    if len(features) > MOST_FEATURES:
        request.notes.append(f"The first {MOST_FEATURES} of {len(features)} features are drawn.")
    shown = range(min(len(features), MOST_FEATURES))
    pairs: list[tuple[int, int | None]] = [*combinations(shown, 2)] or [(0, None)]
    key: Legend = {
        "Nodes, joined to their neighbours": stroke(INK, marker="o", mfc="white", lw=0.8, ms=7)
    }
    if len(nodes) <= MOST_NAMED_NODES:
        key = {
            f"Node {row['node']} ({row['n']:,})": symbol(*look(n)) for n, row in enumerate(nodes)
        } | key
    sources = dict.fromkeys(filter(None, members["source_label"].unique().to_pylist()))
    columns, size = _size(len(pairs), 2.8)
    subject = f"Self-organising map: {', '.join(map(shorten, sources)) or request.name(run)}"
    paper = request.paper(subject, members["event_id"].to_pylist(), size, key)
    for axes, (first, second) in zip(paper.panels(len(pairs), columns), pairs, strict=True):
        # A single feature is drawn against the node's number.
        y = node_of if second is None else positions[:, second]
        for n, node in enumerate(nodes):
            (colour, marker), own = look(n), node_of == node["node"]
            axes.plot(
                positions[own, first],
                y[own],
                c=colour,
                **dots(len(y), marker),
            )
        places = [
            (r["position"][first], r["node"] if second is None else r["position"][second])
            for r in nodes
        ]
        _lattice(axes, nodes, places)
        axes.set(
            xlabel=_axis_title(features[first]),
            ylabel="Node" if second is None else _axis_title(features[second]),
        )
    return paper


def _lattice(axes: Axes, nodes: list[Row], places: list[tuple[float, float]]) -> None:
    at = {
        (node["grid_row"], node["grid_column"]): place
        for node, place in zip(nodes, places, strict=True)
    }
    links = [
        point
        for (row, column), place in at.items()
        for neighbour in ((row + 1, column), (row, column + 1))
        if neighbour in at
        for point in (place, at[neighbour], (np.nan, np.nan))
    ]
    axes.plot(*np.reshape(links, (-1, 2)).T, c=INK, lw=0.8)
    named = len(nodes) <= MOST_NAMED_NODES
    axes.plot(
        *np.transpose(places),
        "o",
        mec=INK,
        mfc="white",
        mew=0.8,
        ms=10 if named else 3,
        gid="nodes",
    )
    for node, (x, y) in zip(nodes, places, strict=True) if named else ():
        axes.text(x, y, str(node["node"]), ha="center", va="center_baseline", size=6.5)
