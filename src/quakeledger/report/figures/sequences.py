"""What `decompose` and `ratio` saw: stacks, site and path terms, and ratios with their fits."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from quakeledger.compute.sequence.amplitudes import mean_of
from quakeledger.report.figures.axes import (
    TITLES,
    corner_text,
    log_range,
    log_scale,
    stroke,
    symbol,
)
from quakeledger.report.figures.paper import BLUE, GREY, INK, PAGE, SKY, VERMILION, Paper, look
from quakeledger.report.figures.request import Request, instrument_name
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row

MOST_STACKS, MOST_NAMED_SITES = 8, 21
_FIT: dict[str, Any] = {"c": INK, "lw": 0.7, "ls": "--"}


def _shade(share: float) -> Any:
    return colormaps["viridis"](0.85 * share)


def _frame(axes: Axes, title: str, label: str = "", limits: Any = None) -> None:
    """Logarithmic axes around what is drawn."""
    log_scale(axes, "x", log_range(*(line.get_xdata() for line in axes.lines), margin=0.03))
    log_scale(axes, "y", limits or log_range(*(line.get_ydata() for line in axes.lines)))
    axes.set(title=title, xlabel="Frequency (Hz)", ylabel=label)


def _curve(axes: Axes, row: Row, name: str, **style: Any) -> None:
    axes.plot(row["frequency_hz"], 10.0 ** np.array(row[name], float), **style)


def _on_one_grid(rows: pa.Table, *names: str) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and lists as [name, row, frequency]."""
    lists = rows["frequency_hz"].combine_chunks()
    frequency_hz, column = np.unique(lists.flatten(), return_inverse=True)
    values = np.full((len(names), len(rows), len(frequency_hz)), np.nan)
    for own, name in zip(values, names, strict=True):
        own[lists.value_parent_indices(), column] = rows[name].combine_chunks().flatten()
    return frequency_hz, values


def draw_stacks(request: Request) -> Paper:
    rows = request.selected(request.snapshot.relation("source_spectra", request.run))
    if not len(rows):
        raise InputError(f"{request.run.reference} has none of those events. Loosen --where.")
    frequency_hz, values = _on_one_grid(rows, "event_term", "moment_spectrum", "model")
    sizes, known = np.nanmax(values[2], axis=1), np.isfinite(values[2])
    edges = np.linspace(sizes.min(), sizes.max(), MOST_STACKS + 1)
    classes = np.digitize(sizes, edges[1:-1])
    key = {"Mean of events of one size": stroke(BLUE, lw=1.5), "Source model": stroke(INK, ls="--")}
    paper = request.paper(
        f"Stacked spectra: {request.names}", rows["event_id"].to_pylist(), (PAGE, 3.8), key
    )
    before, after = paper.subplots(1, 2)
    for number in np.unique(classes):
        own, colour = classes == number, _shade(number / (MOST_STACKS - 1))
        # Without each event's own level, a stack does not step where a band ends.
        stacks = mean_of(values[:, own] - sizes[own, None], known[None, own], axis=1)
        stacks = np.where(
            known[own].mean(axis=0) >= 0.5, 10 ** (stacks + sizes[own].mean()), np.nan
        )
        before.plot(frequency_hz, stacks[0], c=colour, lw=1.5)
        after.plot(frequency_hz, stacks[1], c=colour, lw=1.5, gid="stack")
        after.plot(frequency_hz, stacks[2], **_FIT)
    limits = log_range(*(line.get_ydata() for line in (*before.lines, *after.lines)))
    _frame(before, "Event terms, before the correction", TITLES["m0_nm"], limits)
    _frame(after, "Source spectra, after it", "", limits)
    return paper


def draw_terms(request: Request) -> Paper:
    snapshot, run = request.snapshot, request.run
    sites, paths, quality = (
        snapshot.query(f"FROM {snapshot.relation(table, run)} ORDER BY ALL")
        for table in ("site_terms", "path_terms", "path_q")
    )
    rows = request.at_stations(sites.to_pylist())
    styles: list[dict[str, Any]] = [
        {"color": look(n)[0], "ls": ("-", "--", ":")[n // 8]} if n < MOST_NAMED_SITES else {}
        for n in range(len(rows))
    ]
    if len(rows) > MOST_NAMED_SITES:
        request.notes.append(f"Only {MOST_NAMED_SITES} sites are named. --station picks others.")
    key = {
        instrument_name(r, rows): stroke(s["color"], ls=s["ls"])
        for r, s in zip(rows, styles, strict=True)
        if s
    }
    event_ids = snapshot.read("source_spectra", run, columns=["event_id"])[0].to_pylist()
    paper = request.paper(f"Site and path: {request.names}", event_ids, (PAGE, 2.9), key)
    site, path, q = paper.subplots(1, 3, width_ratios=(1.5, 1, 1))
    for row, style in zip(rows, styles, strict=True):
        _curve(site, row, "term", gid="site", **(style or {"c": "#C8C8C8", "lw": 0.5, "zorder": 1}))
    _frame(site, "Sites", "Amplification")
    for n, row in enumerate(paths.to_pylist()):
        _curve(path, row, "term", c=_shade(n / max(len(paths) - 1, 1)))
    _frame(
        path,
        "Paths, beyond spreading",
        "",
        log_range(*(line.get_ydata() for line in path.lines), [3]),
    )
    times_s = floats(paths, "travel_time_s")
    corner_text(path, f"{times_s[0]:.1f} s (dark)\nto {times_s[-1]:.1f} s", "upper right")
    frequency_hz, middle, low, high = (
        floats(quality, n) for n in ("frequency_hz", "q", "q_lo", "q_hi")
    )
    q.plot(frequency_hz, middle, c=BLUE, lw=1.5, gid="q")
    q.fill_between(
        frequency_hz, low, np.where(low > 0, np.fmin(high, 1e6), np.nan), fc=SKY, alpha=0.4
    )
    _frame(q, "Q, with its 68% interval", "", log_range(middle, [100]))
    return paper


def draw_ratios(request: Request) -> Paper:
    stacks = request.event_rows("ratios")
    if not stacks:
        raise request.nothing_for_event("ratio")
    (stack,), (result,) = stacks, request.event_rows("source_parameters")
    key = {
        "Observed": stroke(BLUE, lw=1.5),
        "Fit": stroke(INK, ls="--"),
        "fc, 68% interval": Patch(fc=VERMILION, alpha=0.3),
        "fc at a station": symbol(BLUE),
    }
    subject = f"Spectral ratios: {request.event()}, {request.names}"
    paper = request.paper(subject, [request.event()], (PAGE, 2.9), key)
    pairs, mean, around = paper.subplots(1, 3)
    for row in request.event_rows("ratio_pairs"):
        if not row["dropped"]:
            _curve(pairs, row, "ratio", c=BLUE, lw=0.9, gid="pair")
            _curve(pairs, row, "model", **_FIT | {"lw": 0.5})
    _frame(pairs, f"To each of {stack['n_small_events']} small events", "Ratio")
    _curve(mean, stack, "stack", c=BLUE, lw=1.5)
    _curve(mean, stack, "model", **_FIT)
    _frame(mean, "Stacked, without their sources")
    verdict = f"fc {result['fc_hz']:.3g} Hz" if result["fc_resolved"] else "fc unresolved"
    corner_text(mean, verdict + ("" if stack["simple"] else "\nnot simple"), "lower left")
    stations = request.event_rows("ratio_stations")
    azimuth_deg, fc_hz = np.array([(s["azimuth_deg"], s["fc_hz"]) for s in stations], float).T
    around.plot(azimuth_deg, fc_hz, "o", c=BLUE, gid="stations")
    log_scale(around, "y", log_range(fc_hz, [result["fc_hz"] or stack["band_hi_hz"]], least=0.6))
    around.set(title=TITLES["fc_hz"], xlabel="Azimuth (°)", xlim=(0, 360), xticks=range(0, 361, 90))
    if stack["varies_with_azimuth"]:
        corner_text(around, "varies with azimuth", "lower left", color=GREY)
    if result["fc_resolved"]:
        for span in (mean.axvspan, around.axhspan):
            span(result["fc_lo_hz"], result["fc_hi_hz"], fc=VERMILION, alpha=0.3, lw=0)
    return paper
