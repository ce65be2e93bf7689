"""One event's records, with the arrivals and windows that a spectral run used."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from quakeledger.compute.traces import high_pass
from quakeledger.presentation.wording import listed
from quakeledger.report.figures.axes import stroke
from quakeledger.report.figures.paper import BLUE, GREY, INK, PAGE, VERMILION, Legend, Paper
from quakeledger.report.figures.request import Request, instrument_name
from quakeledger.report.windows import WindowReader, instrument_id
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.rows import Row

MOST_INSTRUMENTS = 40
_WINDOWS = {"noise": "#E4E4E4", "window": "#FBE9BF"}
_ARRIVALS = {"P": BLUE, "S": VERMILION}
_MOST_SAMPLES = 3000


class Record(NamedTuple):
    """One unbroken stretch of a channel. Times are POSIX seconds."""

    time: np.ndarray
    counts: np.ndarray


def draw_traces(request: Request) -> Paper:
    spectra = sorted(request.event_rows("spectra"), key=lambda row: row["distance_km"])
    if not spectra:
        raise request.nothing_for_event("spectrum")
    spectra = request.nearest(request.at_stations(spectra), MOST_INSTRUMENTS)
    bands = [fit["band_lo_hz"] for fit in request.event_rows("fits")]
    corner_hz = float(f"{min(bands) if bands else spectra[0]['frequency_hz'][0]:.2g}")
    records = _records(request, spectra, corner_hz)
    origin, picked = _origin_time(request, spectra[0]), _picked_waves(request, spectra)

    key: Legend = {
        "Noise window": Patch(fc=_WINDOWS["noise"]),
        f"{spectra[0]['wave']} window": Patch(fc=_WINDOWS["window"]),
    }
    for wave, colour in _ARRIVALS.items():
        for is_pick in sorted({wave in waves for waves in picked}, reverse=True):
            name = f"{wave} picked" if is_pick else f"{wave} predicted"
            key[name] = stroke(colour, ls="-" if is_pick else (0, (2, 1)))
    each = float(np.clip(7.5 / len(spectra), 0.26, 0.75))
    paper = request.paper(
        f"Records: {request.event()}, {request.names}",
        [request.event()],
        (PAGE, len(spectra) * each + 0.65),
        key,
        margins=(0.95, 0.12, 0.6, 0.02),
    )
    columns = max(map(len, records))
    grid = paper.panels(columns, columns, gridspec_kw={"wspace": 0.07})
    for place, (row, channels, waves) in enumerate(zip(spectra, records, picked, strict=True)):
        peak = max((np.abs(r.counts).max() for own in channels.values() for r in own), default=1)
        for axes, (code, own) in zip(grid, channels.items(), strict=False):
            _mark(axes, row, waves, origin, place)
            for record in own:
                time, counts = _thinned(record)
                axes.plot(
                    time - origin, place - 0.46 * counts / (peak or 1), c=INK, lw=0.35, gid=code
                )
            name = code if own else f"{code}: not readable"
            across = axes.get_yaxis_transform()
            axes.text(0.01, place - 0.45, name, transform=across, va="top", size=5.5, color=GREY)
    _frame(paper, grid, spectra, origin, corner_hz)
    return paper


def _frame(
    paper: Paper, grid: list[Axes], spectra: list[Row], origin: float, corner_hz: float
) -> None:
    start, end = _span(spectra)
    for axes in grid:
        axes.set(xlim=(start - origin, end - origin), ylim=(len(spectra) - 0.5, -0.5), yticks=[])
        axes.locator_params(axis="x", nbins=12 // len(grid) + 1, steps=[1, 2, 5, 10])
    names = [f"{instrument_name(row, spectra)}\n{row['distance_km']:.1f} km" for row in spectra]
    grid[0].set_yticks(range(len(spectra)), names, size=6.5)
    box = paper.subplotpars
    paper.text(
        (box.left + box.right) / 2,
        box.bottom - 0.27 / paper.get_figheight(),
        f"Time after the origin (s)\nCounts, high-passed at {corner_hz:g} Hz and scaled to each "
        "instrument's peak",
        ha="center",
        va="top",
    )


def _span(spectra: list[Row]) -> tuple[float, float]:
    start = min((row["noise_start"] or row["p_time"]).timestamp() for row in spectra)
    end = max(
        max(row["window_end"], row["s_time"] or row["window_end"]).timestamp() for row in spectra
    )
    return start - 0.02 * (end - start), end + 0.12 * (end - start)


def _mark(axes: Axes, row: Row, picked: set[str], origin: float, place: int) -> None:
    for stem, colour in _WINDOWS.items():
        if row[f"{stem}_start"] is not None:
            start, end = (row[f"{stem}_{name}"].timestamp() - origin for name in ("start", "end"))
            axes.barh(place, end - start, 0.92, start, color=colour, lw=0, gid=stem)
    for wave, colour in _ARRIVALS.items():
        if (time := row[f"{wave.lower()}_time"]) is not None:
            at, style = [time.timestamp() - origin] * 2, "-" if wave in picked else (0, (2, 1))
            axes.plot(
                at, [place - 0.45, place + 0.45], c=colour, lw=0.9, ls=style, zorder=1.5, gid=wave
            )


def _origin_time(request: Request, spectrum: Row) -> float:
    sql = f"SELECT epoch(time) FROM {request.snapshot.history('origins')} WHERE origin_id = ?"
    return float(request.snapshot.query(sql, [spectrum["origin_id"]])[0][0].as_py())


def _picked_waves(request: Request, spectra: list[Row]) -> list[set[str]]:
    sql = f"SELECT pick_id, wave FROM {request.snapshot.history('picks')} WHERE event_id = ?"
    picks = request.snapshot.query(sql, [request.event()]).to_pydict()
    waves = dict(zip(picks["pick_id"], picks["wave"], strict=True))
    return [{waves.get(name, "") for name in row["pick_ids"] or ()} for row in spectra]


def _records(
    request: Request, spectra: list[Row], corner_hz: float
) -> list[dict[str, list[Record]]]:
    """For each instrument, the channels that were read. A changed file is never drawn."""
    span = _span(spectra)
    reader, found, problems = WindowReader(request.snapshot, *span), [], {}
    for row in spectra:
        own: dict[str, list[Record]] = {}
        for code in sorted(row["channels"], key=lambda code: (code[-1] != "Z", code)):
            try:
                own[code] = _read(reader, code, row, span, corner_hz)
            except Unusable as problem:
                own[code], problems[instrument_id(row)] = [], problem.reason
        found.append(own)
    if problems:
        reason = next(iter(problems.values()))
        message = f"The records of {listed(list(problems))} cannot be read: {reason}."
        if not any(records for own in found for records in own.values()):
            raise InputError(f"{message} `plot spectra` needs no waveform file.")
        request.notes.append(message)
    return found


def _read(
    reader: WindowReader,
    code: str,
    row: Row,
    span: tuple[float, float],
    corner_hz: float,
) -> list[Record]:
    """Each window with all that joins it, so that a gap between the two hides neither."""
    records: list[Record] = []
    for stem in ("window", "noise"):
        if row[f"{stem}_start"] is None:
            continue
        start, end = (row[f"{stem}_{name}"].timestamp() for name in ("start", "end"))
        if records and records[0].time[0] <= (start + end) / 2:
            continue
        window = reader.read(row, code, stem, pad_s=span[1] - span[0])
        time = window.start + np.arange(len(window.samples)) / window.rate_hz
        shown = (time >= span[0]) & (time <= span[1])
        records.append(
            Record(time[shown], high_pass(window.samples, window.rate_hz, corner_hz)[shown])
        )
    return records


def _thinned(record: Record) -> Record:
    """Each stretch's least and greatest sample, which is all that print can show."""
    stretch = 2 * len(record.time) // _MOST_SAMPLES
    if stretch <= 2:
        return record
    starts = np.arange(0, len(record.time), stretch)
    ends = [extreme.reduceat(record.counts, starts) for extreme in (np.minimum, np.maximum)]
    return Record(np.repeat(record.time[starts], 2), np.stack(ends, axis=1).ravel())
