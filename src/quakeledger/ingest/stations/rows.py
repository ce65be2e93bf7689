"""Rows of `stations` and `responses`, as every metadata format gives them."""

import math
from collections.abc import Sequence
from typing import Any

from quakeledger.ingest.reader import InputFile, Reading
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import DEEPEST_SENSOR_M, UNITS_BY_CODE, Stage, ground_motion
from quakeledger.schema.rows import Row
from quakeledger.schema.run import digest
from quakeledger.schema.tables.recordings import STATIONS

_CONTENT = [c.name for c in STATIONS.own_columns if c.name not in ("epoch_id", "sha256")]
_LATER = ("ground_elevation_m", "doubt")
# What ObsPy, SAC and hand-made lists put for a value that is not known.
_PLACEHOLDERS = (123456, -12345, -99999, -9999, 99999)
FIR_TURNED = (
    "symmetric FIR filters were listed from the centre outwards, which would distort the gain, "
    "and have been turned round"
)
RESPONSE_COLUMNS = ("input_units", "sensitivity", "sensitivity_frequency_hz")
CODES = ("network", "station", "location", "channel")


def channel_id(row: Row) -> str:
    return ".".join(row.get(code) or "" for code in CODES)


def identified(row: Row) -> Row:
    """The row with the `epoch_id` that its content now has."""
    # An epoch that has none of the later columns keeps the ID that it always had.
    stated = [row[name] for name in _CONTENT if name not in _LATER or row[name] is not None]
    return row | {"epoch_id": digest(stated)[:16]}


def epoch_row(source: InputFile, values: Row) -> Row:
    try:
        return checked_epoch(values) | {"sha256": source.sha256}
    except ValueError as error:
        raise InputError(f"{source.path}: {error}. Mend its coordinates.") from None


def checked_epoch(values: Row) -> Row:
    """Without the file's hash. Raises ValueError for a place that is not on Earth."""
    row = {name: _known(values.get(name)) for name in _CONTENT}
    _check_aim_and_depth(row)
    row["from_header"] = bool(row["from_header"])
    row["location"] = (row["location"] or "").strip().removeprefix("--")
    if None in (row["latitude"], row["longitude"]) or not (row["latitude"] or row["longitude"]):
        row["latitude"] = row["longitude"] = None
    elif abs(row["latitude"]) > 90 or abs(row["longitude"]) > 360:
        raise ValueError(
            f"{channel_id(row)} is at latitude {row['latitude']:g}, longitude "
            f"{row['longitude']:g}, which is not on Earth"
        )
    elif row["longitude"] > 180:
        row["longitude"] -= 360
    return identified(row)


def doubted(row: Row, doubt: str) -> Row:
    return {"doubt": "; ".join(filter(None, (row.get("doubt"), doubt)))}


def _check_aim_and_depth(row: Row) -> None:
    for name in ("elevation_m", "depth_m"):
        if abs(row[name] or 0) > DEEPEST_SENSOR_M:
            row |= {name: None} | doubted(
                row, f"{name} = {row[name]:g} is impossible, and was not used"
            )
    if not row["depth_m"]:
        row["ground_elevation_m"] = None
    letter, dip_deg = (row["channel"] or "")[-1:], row["dip_deg"]
    if letter == "Z" and dip_deg == 0:
        row |= {"dip_deg": -90.0} | doubted(row, "it is said to be level, and was taken as up")
    elif letter in ("N", "E") and abs(dip_deg or 0) == 90:
        row |= {"dip_deg": 0.0} | doubted(row, "it is said to be vertical, and was taken as level")


def add_epoch(reading: Reading, source: InputFile, values: Row, stages: Sequence[Stage]) -> None:
    """Add a channel epoch with its response, which may be no more than a sensitivity.

    `input_units` are the first stage's, and `sensitivity_units` those of the overall gain.
    """
    start, end = values.get("start_time"), values.get("end_time")
    if start and end and end <= start:
        reason = f"its epoch from {start:%Y-%m-%d} ends as it starts, or before"
        reading.leave_out(channel_id(values), "empty_epoch", reason)
        return
    values = values | _in_one_unit(values)
    if not stages and values.get("sensitivity") is not None:
        stages = [Stage("sensitivity", gain=values["sensitivity"])]
    if stages:
        stages = _with_rates(stages, values.get("sampling_rate_hz"))
        if any(map(_is_listed_from_centre, stages)):
            stages = [_turned(stage) for stage in stages]
            values["repair"] = FIR_TURNED
        stated = [_known(values.get(name)) for name in RESPONSE_COLUMNS]
        response_id = digest([stated, stages])[:16]
        values = values | {"response_id": response_id}
        for number, stage in enumerate(stages, 1):
            reading.add(
                "responses", stage._asdict() | {"response_id": response_id, "stage": number}
            )
    reading.add("stations", epoch_row(source, values))


def _in_one_unit(values: Row) -> Row:
    """A sensitivity may be stated per m/s where the stages are per nm/s, or the reverse."""
    units = values.get("input_units") or values.get("sensitivity_units")
    staged, overall = ground_motion(units), ground_motion(values.get("sensitivity_units"))
    if staged and overall and staged[1] != overall[1]:
        by_code = ground_motion(UNITS_BY_CODE.get(values["channel"][1:2]))
        stated = values["sensitivity_units"]
        chosen = stated if by_code and by_code[1] == overall[1] else units
        doubt = f"stage 1 takes {units} but the sensitivity {stated}, and {chosen} was used"
        return {"input_units": chosen, "doubt": doubt}
    if staged and overall and values.get("sensitivity"):
        return {"input_units": units, "sensitivity": values["sensitivity"] * staged[0] / overall[0]}
    return {"input_units": units}


def _with_rates(stages: Sequence[Stage], rate_hz: float | None) -> list[Stage]:
    """A digital stage that states no decimation runs at the rate of what follows it."""
    filled = []
    for stage in reversed(stages):
        rate_hz = stage.input_rate_hz or rate_hz
        filled.append(stage._replace(input_rate_hz=rate_hz) if stage.variable == "z" else stage)
    return filled[::-1]


def _is_listed_from_centre(stage: Stage) -> bool:
    """Half of a symmetric low-pass filter should end with its largest tap, not start with it."""
    sizes = [abs(tap) for tap in stage.numerator or ()]
    return bool(stage.symmetry) and len(sizes) > 4 and sizes[0] == max(sizes) > 10 * sizes[-1]


def _turned(stage: Stage) -> Stage:
    if not _is_listed_from_centre(stage):
        return stage
    return stage._replace(numerator=(stage.numerator or [])[::-1])


def linear_stage(coefficients: Sequence[float]) -> Stage:
    """A polynomial gives the input in terms of the output; only a straight line has a gain."""
    if len(coefficients) == 2 and coefficients[1]:
        return Stage("gain", gain=1 / coefficients[1])
    return Stage("unsupported")


def poles_zeros(zeros: Sequence[complex], poles: Sequence[complex]) -> Row:
    """Those fields of a Stage."""
    return {
        "zeros_real": [float(zero.real) for zero in zeros],
        "zeros_imag": [float(zero.imag) for zero in zeros],
        "poles_real": [float(pole.real) for pole in poles],
        "poles_imag": [float(pole.imag) for pole in poles],
    }


def variable_of(transfer_function_type: str | None) -> str:
    """From StationXML's words, such as LAPLACE (RADIANS/SECOND)."""
    words = (transfer_function_type or "").upper()
    return "rad/s" if "RADIAN" in words else "hz" if "HERTZ" in words else "z"


def symmetry_of(word: str | None) -> str | None:
    return word.lower() if word and word.lower() in ("odd", "even") else None


def _known(value: Any) -> Any:
    return (
        None
        if isinstance(value, float) and (not math.isfinite(value) or value in _PLACEHOLDERS)
        else value
    )
