"""A label's spectra and tensors as NumPy arrays."""

from typing import NamedTuple

import numpy as np

from quakeledger.access.lookup import find_event
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.spectral.curves import FittedSpectrum
from quakeledger.compute.spectral.observations import CODES
from quakeledger.compute.tensor.geometry import convert_frame, to_matrix
from quakeledger.runs.spectral.stored import stored_setup
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Run
from quakeledger.schema.tables.tensors import ELEMENTS


class Spectra(NamedTuple):
    """Amplitudes are displacement in m*s, as [spectrum, frequency], and NaN where there is none.

    `instrument` is NET.STA.LOC.CH. `model` is the fit, and `in_band` the frequencies fitted.
    """

    event_id: np.ndarray
    instrument: np.ndarray
    wave: np.ndarray
    distance_km: np.ndarray
    frequency_hz: np.ndarray
    signal: np.ndarray
    noise: np.ndarray
    model: np.ndarray
    in_band: np.ndarray


class Tensors(NamedTuple):
    """In N m. `elements_nm` holds (11, 22, 33, 12, 13, 23) of each 3 x 3 `matrix_nm`."""

    event_id: np.ndarray
    solution: np.ndarray
    mw: np.ndarray
    depth_km: np.ndarray
    frame: str
    elements_nm: np.ndarray
    matrix_nm: np.ndarray


def version_with(snapshot: Snapshot, label: str, *tables: str) -> Run:
    run = snapshot.version(label)
    if not any(snapshot.has(run, table) for table in tables):
        raise InputError(
            f"{run.reference} is a {run.kind} run, with no {' or '.join(tables)}. "
            f"`show({label!r})` lists what it holds."
        )
    return run


def _event_ids(
    snapshot: Snapshot, run: Run, event: str | None, where: str | None
) -> list[str] | None:
    """None stands for all."""
    if event is not None and where is not None:
        raise InputError("Give `event` or `where`, not both.")
    if event is not None:
        return [find_event(snapshot, run, event)]
    return None if where is None else snapshot.select_events(where)["event_id"].to_pylist()


def spectra(snapshot: Snapshot, label: str, event: str | None, where: str | None) -> Spectra:
    run = version_with(snapshot, label, "spectra")
    event_ids = _event_ids(snapshot, run, event, where)
    order = [(name, "ascending") for name in ("event_id", "distance_km", *CODES)]
    rows = snapshot.read("spectra", run, event_ids=event_ids).sort_by(order)
    fits = snapshot.read("fits", run, event_ids=event_ids).to_pylist()
    fit_of = {tuple(fit[name] for name in ("event_id", *CODES)): fit for fit in fits}
    keys = zip(*(rows[name].to_pylist() for name in ("event_id", *CODES)), strict=True)
    own = [np.asarray(values.values, float) for values in rows["frequency_hz"]]
    # All spectra lie on one grid, and each covers a stretch of it.
    frequency_hz = np.unique(np.concatenate([np.empty(0), *own]))
    signal, noise, model = np.full((3, len(rows), len(frequency_hz)), np.nan)
    in_band, setup = np.zeros(signal.shape, bool), stored_setup(snapshot, run)
    for n, key in enumerate(keys):
        columns = np.searchsorted(frequency_hz, own[n])
        signal[n, columns] = rows["signal"][n].values
        if rows["noise"][n].is_valid:
            noise[n, columns] = rows["noise"][n].values
        if (fit := fit_of.get(key)) is not None:
            fitted = FittedSpectrum(rows.take([n]), fit, setup)
            model[n, columns], in_band[n, columns] = fitted.model, within_band(fitted)
    codes = (rows[name].to_pylist() for name in ("network", "station", "location", "instrument"))
    return Spectra(
        np.array(rows["event_id"].to_pylist(), str),
        np.array([".".join(parts) for parts in zip(*codes, strict=True)], str),
        np.array(rows["wave"].to_pylist(), str),
        floats(rows, "distance_km"),
        frequency_hz,
        signal,
        noise,
        model,
        in_band,
    )


def within_band(fitted: FittedSpectrum) -> np.ndarray:
    """The frequencies that were fitted, allowing for their storage in single precision."""
    low, high = fitted.fit["band_lo_hz"] * 0.999, fitted.fit["band_hi_hz"] * 1.001
    return (fitted.frequency_hz >= low) & (fitted.frequency_hz <= high)


def tensors(
    snapshot: Snapshot,
    label: str,
    event: str | None,
    where: str | None,
    frame: str,
    all_solutions: bool,
) -> Tensors:
    run = version_with(snapshot, label, "moment_tensors")
    rows = snapshot.query(
        "FROM found WHERE ? OR preferred IS NOT false "
        "ORDER BY event_id, preferred DESC, line, depth_km, solution",
        [all_solutions],
        found=snapshot.read(
            "moment_tensors", run, event_ids=_event_ids(snapshot, run, event, where)
        ),
    )
    elements = convert_frame(np.stack([floats(rows, n) for n in ELEMENTS], axis=-1), "USE", frame)
    return Tensors(
        np.array(rows["event_id"].to_pylist(), str),
        np.array(rows["solution"].fill_null("").to_pylist(), str),
        floats(rows, "mw"),
        floats(rows, "depth_km"),
        frame.upper(),
        elements,
        to_matrix(elements),
    )
