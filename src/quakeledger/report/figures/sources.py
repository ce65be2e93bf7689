"""Moment against corner frequency or radius, and stress drop against depth and time."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib import dates
from matplotlib.axes import Axes

from quakeledger.presentation.wording import counted
from quakeledger.report.figures.axes import (
    TITLES,
    log_range,
    log_scale,
    padded,
    power_text,
    stroke,
    symbol,
)
from quakeledger.report.figures.estimates import (
    Estimate,
    Pair,
    corner_times_radius,
    draw_series,
    estimate,
    extent,
    limit_key,
)
from quakeledger.report.figures.paper import COLUMN, GREY, PAGE, PALE, Legend, Paper, look
from quakeledger.report.figures.request import Request
from quakeledger.schema.arrow import floats
from quakeledger.schema.conventions import (
    DEFAULT_MW_FORMULA,
    MW_OFFSETS,
    moment_magnitude,
    seismic_moment_nm,
    stress_drop_mpa,
)
from quakeledger.schema.errors import InputError

# Values of k v within this factor move a line of stress drop by less than 16%.
_SAME_KV = 1.05


class Series(NamedTuple):
    """One label's rows of one wave."""

    name: str
    rows: pa.Table


def draw_m0_fc(request: Request) -> Paper:
    return _moment_against(request, "fc_hz", "Moment and corner frequency")


def draw_m0_radius(request: Request) -> Paper:
    return _moment_against(request, "radius_m", "Moment and source radius")


def _series(request: Request) -> list[Series]:
    wanted = request.options.wave and request.options.wave.upper()
    if wanted not in (None, "P", "S"):
        raise InputError(f"--wave {request.options.wave} cannot be used. Give P or S.")
    found = []
    for run in request.runs:
        rows = request.selected(request.results(run))
        waves = pc.fill_null(rows["wave"], "")
        own = [
            Series(f"{request.name(run)} {wave}".strip(), rows.filter(pc.equal(waves, wave)))
            for wave in sorted(waves.unique().to_pylist())
            if wanted in (None, wave)
        ]
        if not own:
            request.notes.append(f"{request.name(run)} has no row that meets --where and --wave.")
        found += own
    return found


def _drawable(
    request: Request, series: list[Series], pairs: list[Pair], needs: str
) -> tuple[list[Series], list[Pair]]:
    """Notes what cannot be drawn, and leaves out a series that is all so."""
    kept = []
    for index, (one, (x, y)) in enumerate(zip(series, pairs, strict=True)):
        if lacking := int((~(x.known & y.known)).sum()):
            request.notes.append(
                f"{one.name}: {lacking:,} of {counted(len(one.rows), 'row')} left out for want of "
                f"{needs}."
            )
        if lacking < len(one.rows):
            kept.append(index)
    if not kept:
        hint = f"`quakeledger show {request.run.reference}` shows what it holds."
        raise InputError(" ".join(["There is nothing to draw.", *request.notes, hint]))
    return [series[n] for n in kept], [pairs[n] for n in kept]


def _moment(request: Request, series: Series) -> Estimate:
    """A study that prints only Mw gets its moment from that."""
    moment, mw = estimate(series.rows, "m0_nm"), floats(series.rows, "mw")
    missing = ~moment.known & np.isfinite(mw)
    if not missing.any():
        return moment
    stated = series.rows["mw_formula"][0].as_py()
    formula = stated if stated in MW_OFFSETS else DEFAULT_MW_FORMULA
    request.notes.append(
        f"{series.name}: the moment of {counted(int(missing.sum()), 'row')} is from Mw, by the "
        f"{formula} formula."
    )
    return moment._replace(value=np.where(missing, seismic_moment_nm(mw, formula), moment.value))


def _key(series: list[Series], pairs: list[Pair]) -> Legend:
    key: Legend = {
        f"{one.name} ({int((x.known & y.known).sum()):,})": symbol(*look(n))
        for n, (one, (x, y)) in enumerate(zip(series, pairs, strict=True))
    }
    return key | limit_key(*pairs)


def _event_ids(series: list[Series]) -> set[str]:
    return {name for one in series for name in one.rows["event_id"].to_pylist()}


def _moment_against(request: Request, column: str, subject: str) -> Paper:
    series = _series(request)
    pairs = [(estimate(one.rows, column), _moment(request, one)) for one in series]
    needs = f"a moment or a {'corner frequency' if column == 'fc_hz' else 'radius'}"
    series, pairs = _drawable(request, series, pairs, needs)
    kv, caption = _shared_kv(request, series) if column == "fc_hz" else (None, "")
    with_lines = kv is not None or column == "radius_m"
    key = _key(series, pairs)
    if with_lines:
        key[f"Constant stress drop{caption}"] = stroke(GREY, lw=0.6, ls="--")
    paper = request.paper(f"{subject}: {request.names}", _event_ids(series), (COLUMN, 4.2), key)
    axes = paper.subplots()
    draw_series(axes, pairs)
    log_scale(axes, "x", log_range(extent(pairs, 0), least=1.2, margin=0.12))
    log_scale(axes, "y", log_range(extent(pairs, 1), least=2, margin=0.12), most=10)
    axes.set(xlabel=TITLES[column], ylabel=TITLES["m0_nm"])
    _magnitude_axis(axes)
    if with_lines:
        _stress_lines(axes, kv, pairs)
    return paper


def _shared_kv(request: Request, series: list[Series]) -> tuple[float | None, str]:
    """A corner frequency gives a stress drop only with k and v, which differ among studies."""
    known = {}
    for one in series:
        products = corner_times_radius(one.rows)
        if (products > 0).any():
            known[one.name] = float(np.median(products[products > 0]))
            low, high = np.percentile(products[products > 0], [5, 95])
            if high > low * _SAME_KV**2:
                request.notes.append(
                    f"{one.name}: k v varies from {low:.0f} to {high:.0f} m/s among events."
                )
    if not known:
        request.notes.append("No lines of stress drop: neither k and v nor a radius is given.")
        return None, ""
    name, kv = next(iter(known.items()))
    alike = all(abs(np.log(other / kv)) < np.log(_SAME_KV) for other in known.values())
    if alike and len(known) == len(series):
        return kv, f" (k v = {kv:.0f} m/s)"
    request.notes.append(
        f"The lines of stress drop hold for {name} alone: the others have another k v, or state "
        "none. Those of `plot m0-radius` hold for all."
    )
    return kv, f" for {name} only"


def _magnitude_axis(axes: Axes) -> None:
    twin = axes.twinx()
    twin.set(ylim=moment_magnitude(np.array(axes.get_ylim())), ylabel=TITLES["mw"])
    twin.locator_params(axis="y", steps=[1, 2, 5, 10])


def _stress_lines(axes: Axes, kv: float | None, pairs: list[Pair]) -> None:
    """One a decade, around the points. x is the radius, or with `kv` the corner frequency."""

    def stress(x: np.ndarray, m0_nm: np.ndarray | float) -> np.ndarray:
        return stress_drop_mpa(m0_nm, x if kv is None else kv / x)

    drawn = np.log10(np.concatenate([stress(x.value, y.value) for x, y in pairs]))
    first, last = int(np.floor(np.nanmin(drawn) - 0.5)), int(np.ceil(np.nanmax(drawn) + 0.5))
    ends = np.array(axes.get_xlim())
    for exponent in range(first, last + 1, 1 + (last - first) // 10):
        value = 10.0**exponent
        moments = value / stress(ends, 1.0)
        axes.plot(ends, moments, c=PALE, lw=0.6, ls="--", zorder=1, gid=f"{value:g} MPa")
        text = f"{value:g}" if abs(exponent) < 4 else power_text(value)
        _name_line(axes, moments, f"{text} MPa")


def _name_line(axes: Axes, moments: np.ndarray, text: str) -> None:
    """Along its upper end, if enough of it shows. `moments` are at the left and right edges."""
    low, high = np.log(axes.get_ylim())
    left, right = (np.log(moments) - low) / (high - low)
    x = np.linspace(0.03, 0.97, 200)
    y = left + (right - left) * x
    inside = np.flatnonzero((y > 0.03) & (y < 0.97))
    if len(inside) < 2 or np.hypot(np.ptp(x[inside]), np.ptp(y[inside])) < 0.2:
        return
    at = inside[y[inside].argmax()]
    axes.text(
        x[at],
        y[at],
        text,
        transform=axes.transAxes,
        rotation=np.degrees(np.arctan(right - left)),
        transform_rotates_text=True,
        rotation_mode="anchor",
        ha="right" if right > left else "left",
        va="center",
        size=6.5,
        color=GREY,
        bbox={"fc": "white", "ec": "none", "pad": 0.8},
        zorder=1.2,
        in_layout=False,
    )


def draw_stress_drop(request: Request) -> Paper:
    series = _series(request)
    drops = [estimate(one.rows, "stress_drop_mpa") for one in series]
    series, pairs = _drawable(request, series, [(d, d) for d in drops], "a stress drop")
    drops = [drop for drop, _ in pairs]
    panels = {}
    for column, title in (("depth_km", TITLES["depth_km"]), ("time", "Origin time (UTC)")):
        places = [
            Estimate.exact(_days(s.rows) if column == "time" else floats(s.rows, column))
            for s in series
        ]
        for one, place, drop in zip(series, places, drops, strict=True):
            if lacking := int((drop.known & ~place.known).sum()):
                what = column.removesuffix("_km")
                request.notes.append(f"{one.name}: no {what} for {counted(lacking, 'row')}.")
        if any((place.known & drop.known).any() for place, drop in zip(places, drops, strict=True)):
            panels[title] = column, places
    if not panels:
        raise InputError(
            f"No event of {request.names} has a depth or a time. Try `plot m0-radius`."
        )
    size = PAGE if len(panels) > 1 else COLUMN, 3.3
    subject = f"Stress drop: {request.names}"
    paper = request.paper(subject, _event_ids(series), size, _key(series, pairs))
    grid = paper.panels(len(panels), len(panels), sharey=True)
    for axes, (title, (column, places)) in zip(grid, panels.items(), strict=True):
        draw_series(axes, list(zip(places, drops, strict=True)))
        values = np.concatenate([p.value[d.known] for p, d in zip(places, drops, strict=True)])
        axes.set(xlabel=title, xlim=padded(values, 1 / 144 if column == "time" else 2.0))
        axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
        axes.grid(axis="y", color="#EAEAEA", lw=0.5)
        if column == "time":
            locator = dates.AutoDateLocator(minticks=3, maxticks=7)
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    log_scale(grid[0], "y", log_range(extent(pairs, 1), least=2, margin=0.12))
    grid[0].set_ylabel(TITLES["stress_drop_mpa"])
    return paper


def _days(rows: pa.Table) -> np.ndarray:
    """Times as matplotlib counts them."""
    microseconds = np.asarray(rows["time"].cast(pa.int64()).cast(pa.float64(), safe=False))
    return microseconds / 86400e6 + dates.date2num(np.datetime64("1970-01-01"))
