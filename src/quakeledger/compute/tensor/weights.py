"""What each trace counts for, and the least that must be left to solve for a tensor."""

from collections.abc import Sequence

import numpy as np

from quakeledger.compute.tensor.parts import NoSolution, Record, Site
from quakeledger.compute.tensor.screening import station_names
from quakeledger.schema.tensor_method import Group


def invertible(records: Sequence[Record]) -> np.ndarray:
    """Which traces, by record and component, are sound and not held out."""
    return np.array([record.usable & record.group.is_inverted for record in records])


def trace_weights(site: Site, group: Group) -> np.ndarray:
    """The stated factors on Z, R and T. Of a station's rows, the fullest code that fits holds."""
    codes = [part.upper() for part in site[:4]]
    rows = [
        (row[0].split("."), row[1:])
        for row in group.data.trace_weights
        if row[0] == codes[1] or row[0].split(".")[:2] == codes[:2]
    ]
    if not rows:
        return np.ones(3)
    fitting = [
        (len(code), values)
        for code, values in rows
        if code[2:3] in ([], [codes[2]], [codes[2] or "--"])
        and (code[3:] in ([], [codes[3]]) or not codes[3])
    ]
    values = max(fitting, default=(0, (0.0,) * 5))[1]
    return np.array([*values[:2], 0.0] if group.window.anchor == "P" else values[2:])


def station_weights(records: Sequence[Record], energy: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Of the squared residuals. The energy of surface waves falls as one over distance."""
    weights = np.zeros(used.shape)
    for row in np.flatnonzero(used.any(axis=1)).tolist():
        record = records[row]
        weights[row, used[row]] = {
            "none": 1.0,
            "distance": max(record.site.distance_km, 1.0),
            "equal": 1 / energy[row, used[row]].sum(),
        }[record.group.settings.data.weight]
        weights[row] *= trace_weights(record.site, record.group.settings)
    return weights


def require_stations(records: Sequence[Record], used: np.ndarray, least: int) -> None:
    if (count := len(station_names(records, used))) < least:
        raise NoSolution(
            "too_few_stations",
            f"usable stations: {count}, fewer than selection.min_stations ({least})",
        )
