"""Preferred tensors as CMTSOLUTION, and as input for GMT's meca. Both are in dyne cm."""

import math
import re
from collections.abc import Iterator
from datetime import timedelta
from typing import BinaryIO

from quakeledger.compute.tensor.geometry import double_couple, scalar_moment
from quakeledger.presentation.wording import counted
from quakeledger.report.export.scope import Scope
from quakeledger.schema.conventions import moment_magnitude, seismic_moment_nm
from quakeledger.schema.rows import Row
from quakeledger.schema.tables.tensors import ELEMENTS

DYNE_CM_PER_NM = 1e7
_PLACE = ("latitude", "longitude", "depth_km")


def _elements_nm(tensor: Row) -> list[float] | None:
    elements = [tensor[name] for name in ELEMENTS]
    plane = [tensor[name] for name in ("strike1", "dip1", "rake1")]
    if None not in elements:
        return elements if any(elements) else None
    if None in plane or not (tensor["m0_nm"] or tensor["mw"] is not None):
        return None
    return list(double_couple(plane, tensor["m0_nm"] or seismic_moment_nm(tensor["mw"])))


def _solutions(scope: Scope, needed: tuple[str, ...]) -> Iterator[tuple[Row, Row]]:
    """Each event with its centroid, which has a `name`, and `elements` in dyne cm."""
    tensors = scope.by_event(
        "moment_tensors", [event["event_id"] for event in scope.events], "preferred"
    )
    left_out = from_planes = doubted = 0
    for event in scope.events:
        for tensor in tensors[event["event_id"]]:
            centroid = {
                name: event.get(name) if tensor[name] is None else tensor[name]
                for name in ("time", *_PLACE)
            }
            if tensor["time"] is None and centroid["time"] and tensor["time_shift_s"]:
                centroid["time"] += timedelta(seconds=tensor["time_shift_s"])
            elements = _elements_nm(tensor)
            if elements is None or any(centroid[name] is None for name in needed):
                left_out += 1
                continue
            from_planes += tensor["mrr_nm"] is None
            doubted += bool(tensor["caveats"])
            several = len(tensors[event["event_id"]]) > 1 and tensor["label"]
            name = event["event_id"] + (f"/{tensor['label']}" if several else "")
            centroid["name"] = re.sub(r"[\s\x00-\x1f]+", "_", name)
            yield event, centroid | {"elements": [value * DYNE_CM_PER_NM for value in elements]}
    for count, warning in (
        (left_out, "Left out {} for want of a mechanism, moment, time or place."),
        (doubted, "This format omits the `caveats` of {}."),
        (from_planes, "Wrote {} with only planes as double couples."),
    ):
        if count:
            scope.warnings.append(warning.format(counted(count, "solution")))


def _half_duration_s(m0_dyne_cm: float) -> float:
    """The Global CMT project's scaling with moment (Ekström, Nettles and Dziewoński 2012)."""
    return 1.05e-8 * m0_dyne_cm ** (1 / 3)


def write_cmtsolution(scope: Scope, file: BinaryIO) -> int:
    blocks = []
    for event, centroid in _solutions(scope, ("time", *_PLACE)):
        start = {k: centroid[k] if event.get(k) is None else event[k] for k in ("time", *_PLACE)}
        # The header holds hundredths of a second, and the shift makes up the rest.
        time = start["time"] - timedelta(microseconds=start["time"].microsecond % 10_000)
        m0_dyne_cm = float(scalar_moment(centroid["elements"]))
        mw = moment_magnitude(m0_dyne_cm / DYNE_CM_PER_NM)
        values = {
            "time shift": (centroid["time"] - time).total_seconds(),
            "half duration": _half_duration_s(m0_dyne_cm),
            "latitude": centroid["latitude"],
            "longitude": centroid["longitude"],
            "depth": centroid["depth_km"],
        }
        lines = [
            f" PDE {time.year:4} {time:%m %d %H %M %S}.{time.microsecond // 10_000:02} "
            f"{start['latitude']:9.4f} {start['longitude']:9.4f} {start['depth_km']:5.1f} "
            f"0.0 0.0 Mw {mw:.2f}",
            f"event name: {centroid['name']:>15}",
            *(f"{name + ':':14} {value:12.4f}" for name, value in values.items()),
            *(
                f"{name[:3].title()}: {value:22.6E}"
                for name, value in zip(ELEMENTS, centroid["elements"], strict=True)
            ),
        ]
        blocks.append("\n".join(lines) + "\n")
    file.write("\n".join(blocks).encode())
    return len(blocks)


def write_meca(scope: Scope, file: BinaryIO) -> int:
    lines = []
    for _, centroid in _solutions(scope, _PLACE):
        exponent = math.floor(math.log10(max(map(abs, centroid["elements"]))))
        elements = " ".join(f"{value / 10.0**exponent:z.4f}" for value in centroid["elements"])
        place = f"{centroid['longitude']:.4f} {centroid['latitude']:.4f} {centroid['depth_km']:.2f}"
        lines.append(f"{place} {elements} {exponent} 0 0 {centroid['name']}\n")
    header = (
        "# gmt meca -Sm: lon lat depth_km mrr mtt mpp mrt mrp mtp exponent(dyne cm) 0 0 event\n"
    )
    file.write("".join([header, *lines]).encode())
    return len(lines)
