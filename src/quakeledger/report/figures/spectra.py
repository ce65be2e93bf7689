"""One event's spectra with their fits, and the misfit around each fit."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from quakeledger.compute.spectral.curves import FittedSpectrum, MisfitSurface
from quakeledger.report.arrays import within_band
from quakeledger.report.figures.axes import (
    TITLES,
    arrow,
    corner_text,
    log_range,
    log_scale,
    stroke,
    symbol,
)
from quakeledger.report.figures.paper import BLUE, GREY, INK, PAGE, VERMILION, Legend, Paper
from quakeledger.report.figures.request import Request, instrument_name
from quakeledger.runs.spectral.stored import fitted_spectra
from quakeledger.schema.rows import Row

MOST_SPECTRA, MOST_SURFACES = 48, 16
_BAND = "#EAF1F7"
_BACKING = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}
_STAR: dict[str, Any] = {"mec": "white", "mew": 0.5, "ms": 9}
_MARKS = 0.94  # their height in the axes
_MISFIT_LEVELS = np.array([1.02, 1.05, 1.1, 1.2, 1.5, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500])
_LEFT, _BOTTOM, _TOP = 0.7, 0.45, 0.2


def _fitted(request: Request, most: int) -> list[FittedSpectrum]:
    found = fitted_spectra(request.snapshot, request.run, request.event())
    if not found:
        raise request.nothing_for_event("fitted spectrum")
    chosen = request.at_stations([dict(one.fit, curves=one) for one in found])
    return request.nearest([row["curves"] for row in chosen], most)


def _grid(
    request: Request, subject: str, fitted: list[FittedSpectrum], key: Legend, right: float = 0.12
) -> tuple[Paper, list[Axes], int]:
    """A titled panel for each instrument, and the number of columns."""
    count, fits = len(fitted), [dict(one.fit) for one in fitted]
    narrow = count > 20 and all(len(instrument_name(fit, fits)) < 10 for fit in fits)
    columns = {1: 1, 2: 2, 4: 2}.get(count, 3 if count <= 9 else 4 + narrow)
    rows, width = -(-count // columns), 5.2 if count == 1 else PAGE
    each = {1: 3.2, 2: 2.3, 3: 1.85, 4: 1.5, 5: 1.25}[columns]
    paper = request.paper(
        f"{fitted[0].fit['wave']}-wave {subject}: {request.event()}, {request.names}",
        [request.event()],
        (width, rows * each + _BOTTOM),
        key,
        margins=(_LEFT, right, _BOTTOM, _TOP),
    )
    grid = paper.panels(
        count, columns, gridspec_kw={"wspace": 0.07, "hspace": 0.32 / (each - 0.32)}
    )
    for n, (axes, fit) in enumerate(zip(grid, fits, strict=True)):
        distance = f"{fit['distance_km']:.{0 if fit['distance_km'] >= 100 else 1}f} km"
        # A fixed y spares matplotlib the search for what a title might hit.
        axes.set_title(f"{instrument_name(fit, fits)}, {distance}", y=1, pad=3, size=7.5)
        axes.tick_params(labelleft=n % columns == 0, labelbottom=n + columns >= count)
    return paper, grid, columns


def _name_axes(paper: Paper, x: str, y: str) -> None:
    box, (width, height) = paper.subplotpars, paper.get_size_inches()
    paper.text((box.left + box.right) / 2, box.bottom - 0.25 / height, x, ha="center", va="top")
    paper.text(0.08 / width, (box.bottom + box.top) / 2, y, rotation=90, va="center")


def _corner_limit(fit: Row) -> tuple[float, int] | None:
    """A limit and the side of it where the corner lies. Beyond the band a fit says nothing."""
    if fit["fc_flag"] == "above_band":
        return min(fit["fc_lo_hz"] or np.inf, fit["band_hi_hz"]), 1
    if fit["fc_flag"] == "below_band":
        return max(fit["fc_hi_hz"] or 0.0, fit["band_lo_hz"]), -1
    return None


def _corner_text(fit: Row) -> str:
    if fit["fc_resolved"]:
        return f"fc {fit['fc_hz']:.3g} Hz"
    if limit := _corner_limit(fit):
        return f"fc {'≥' if limit[1] > 0 else '≤'} {limit[0]:.3g} Hz"
    return "fc unresolved"


def draw_spectra(request: Request) -> Paper:
    fitted = _fitted(request, MOST_SPECTRA)
    key: Legend = {
        "Signal": stroke(BLUE, lw=1.5),
        "Noise": stroke(GREY, lw=0.9, ls=":"),
        "Fit": stroke(INK, lw=0.8),
        "Usable band": Patch(fc=_BAND, ec="#C5D5E3"),
    }
    if any(one.fit["fc_resolved"] for one in fitted):
        key["fc, 68% interval"] = stroke(VERMILION, marker="o", ms=3.5)
    if any(_corner_limit(dict(one.fit)) for one in fitted):
        key["Limit on fc"] = (
            symbol(VERMILION, mfc="white", ms=4),
            symbol(VERMILION, arrow(1, 0), ms=16, mfc="none"),
        )
    paper, grid, columns = _grid(request, "spectra", fitted, key)
    frequencies = log_range(*(one.frequency_hz for one in fitted), margin=0.05)
    in_band = [one.signal[within_band(one)] for one in fitted]
    low, high = log_range(*in_band, least=2, margin=0)
    # Room below for the text, which takes more of a small panel, and above for the corner.
    amplitudes = low / max(30, (high / low) ** (0.15 * columns)), high * 3 * (high / low) ** 0.12
    for axes, one in zip(grid, fitted, strict=True):
        log_scale(axes, "x", frequencies, most=5, minor=len(grid) <= 9)
        log_scale(axes, "y", amplitudes, most=9 - columns, minor=False)
        _spectrum(axes, one)
    _name_axes(paper, "Frequency (Hz)", "Displacement amplitude (m s)")
    return paper


def _spectrum(axes: Axes, one: FittedSpectrum) -> None:
    fit, frequency, model, band = dict(one.fit), one.frequency_hz, one.model, within_band(one)
    axes.axvspan(fit["band_lo_hz"], fit["band_hi_hz"], fc=_BAND, lw=0, zorder=0)
    axes.plot(frequency, one.noise, c=GREY, lw=0.9, ls=":", gid="noise")
    axes.plot(frequency, one.signal, c=BLUE, lw=1.5, gid="signal")
    axes.plot(frequency[band], model[band], c=INK, lw=0.8, gid="fit")
    _corner_marks(axes, fit)
    lines = [f"Mw {'≥ ' if fit['m0_resolved'] is False else ''}{fit['mw']:.2f}", _corner_text(fit)]
    if fit["t_star_s"] is not None:
        lines.append(f"t* {fit['t_star_s']:.3f} s")
    lines += [] if fit["used"] else ["not in the mean"]
    corner_text(axes, "\n".join(lines), "lower left", size=6.5, bbox=_BACKING)


def _corner_marks(axes: Axes, fit: Row) -> None:
    """Along the top: the corner with its interval, or its limit with an arrow."""
    top: dict[str, Any] = {"c": VERMILION, "transform": axes.get_xaxis_transform(), "mew": 0.9}
    if fit["fc_resolved"]:
        axes.axvline(fit["fc_hz"], 0, _MARKS, c=VERMILION, lw=0.5, zorder=0.5)
        ends = np.array([fit["fc_lo_hz"], fit["fc_hi_hz"]], float)
        axes.plot(ends, [_MARKS] * 2, "|-", ms=5, gid="interval", **top)
        axes.plot(fit["fc_hz"], _MARKS, "o", ms=3, gid="corner", **top)
    elif limit := _corner_limit(fit):
        top["clip_on"] = False
        axes.plot(limit[0], _MARKS, "o", ms=4, mfc="white", gid="limit", **top)
        axes.plot(limit[0], _MARKS, marker=arrow(limit[1], 0), ms=17, mfc="none", **top)


def draw_misfit(request: Request) -> Paper:
    fitted = _fitted(request, MOST_SURFACES)
    key = {
        "The method's fit": symbol(VERMILION, "*", **_STAR),
        "68% interval of fc": stroke(VERMILION),
        "Ends of the usable band": stroke(INK, lw=0.7, ls="--"),
    }
    paper, grid, _ = _grid(request, "misfit", fitted, key, right=0.8)
    free = fitted[0].setup.method.path.fits_attenuation
    surfaces = [_relative_misfit(one) for one in fitted]
    frequencies = log_range(*(surface.fc_hz for surface in surfaces), least=0.3, margin=0)
    t_star_s = np.concatenate([surface.t_star_s for surface in surfaces])
    # Eight levels up to a typical value, so that a near-perfect fit still shows its valley.
    typical = np.median([surface.misfit for surface in surfaces])
    levels = [1, *_MISFIT_LEVELS[: max(8, int(np.searchsorted(_MISFIT_LEVELS, typical)) + 1)][-8:]]
    colours = colormaps["YlGnBu_r"]
    norm = BoundaryNorm(levels, colours.N, extend="max")
    for axes, one, surface in zip(grid, fitted, surfaces, strict=True):
        filled = axes.contourf(*surface, levels, cmap=colours, norm=norm, extend="max")
        log_scale(axes, "x", frequencies, most=4, minor=len(grid) <= 9)
        axes.set_ylim(t_star_s.min(), t_star_s.max())
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        _best_fit(axes, dict(one.fit), one.fit["t_star_s"] if free else 0.0)
    box, (width, height) = paper.subplotpars, paper.get_size_inches()
    tall = min(box.top - box.bottom, 3 / height)
    bar = paper.add_axes((box.right + 0.12 / width, box.top - tall, 0.11 / width, tall))
    paper.colorbar(filled, bar, format="%g", label="Misfit relative to its least")
    _name_axes(paper, TITLES["fc_hz"], "t* (s)" if free else "t* added to the method's (s)")
    return paper


def _relative_misfit(one: FittedSpectrum) -> MisfitSurface:
    surface = one.misfit_surface()
    least = max(min(one.fit["misfit"], surface.misfit.min()), 1e-9)
    return surface._replace(misfit=np.maximum(surface.misfit / least, 1 + 1e-9))


def _best_fit(axes: Axes, fit: Row, t_star_s: float) -> None:
    for end in ("band_lo_hz", "band_hi_hz"):
        axes.axvline(fit[end], c=INK, lw=0.7, ls="--")
    ends = np.array([fit["fc_lo_hz"], fit["fc_hi_hz"]], float)
    axes.plot(ends, [t_star_s] * 2, c=VERMILION, zorder=3)
    axes.plot(
        fit["fc_hz"], t_star_s, "*", c=VERMILION, clip_on=False, zorder=4, gid="best", **_STAR
    )
    corner_text(axes, f"{_corner_text(fit)}\nrms {fit['misfit']:.3f}", size=6.5, bbox=_BACKING)
