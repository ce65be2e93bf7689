"""One line for each kind of row in a chain of evidence."""

import re
from datetime import datetime

from quakeledger.presentation.text import format_value
from quakeledger.schema.rows import Row

SHORT_HASH = 12


def phrase(row: Row, *templates: str) -> str:
    """Fill each template from the row, and drop those that name an unknown value."""
    return ", ".join(filter(None, (_fill(row, template) for template in templates)))


def _fill(row: Row, template: str) -> str:
    # [Brackets] mark a part that may be dropped alone.
    template = re.sub(r"\[(.*?)\]", lambda part: part[1] if _known(row, part[1]) else "", template)
    if not _known(row, template):
        return ""
    return re.sub(r"\{(\w+)\}", lambda name: format_value(row[name[1]], name[1]), template)


def _known(row: Row, template: str) -> bool:
    return all(row.get(name) is not None for name in re.findall(r"\{(\w+)\}", template))


def stream(row: Row) -> str:
    """NET.STA.LOC.CHA, or as much of it as the row has."""
    code = row.get("channel") or row.get("instrument")
    parts = [row.get("network"), row.get("station"), *([row.get("location"), code] if code else [])]
    return ".".join(part or "" for part in parts)


def clock(time: datetime) -> str:
    return time.strftime("%H:%M:%S.%f")[:-4]


def span(row: Row, name: str) -> str:
    start, end = row.get(f"{name}_start"), row.get(f"{name}_end")
    return f"{clock(start)} + {(end - start).total_seconds():.3g} s" if start and end else ""


def parameters(row: Row) -> list[str]:
    """The headline, then the rest."""
    headline = phrase(
        row,
        "Mw {mw}[ ({mw_lo} to {mw_hi})]",
        "M0 {m0_nm} N m",
        "fc {fc_hz} Hz",
        "radius {radius_m} m",
        "stress drop {stress_drop_mpa} MPa[ ({stress_drop_lo_mpa} to {stress_drop_hi_mpa})]",
    )
    basis = phrase(
        row,
        "[{averaging} average, ]stations: {n_stations}[ ({n_resolved} with a resolved corner)]",
        "corner unresolved" if row["fc_resolved"] is False else "",
        "fc at least {fc_at_least_hz} Hz",
        "fc at most {fc_at_most_hz} Hz",
        "k = {k}[ with {k_velocity}]",
        "Mw formula {mw_formula}",
    )
    return [f"{row['wave']} wave: {headline}" if row["wave"] else headline, basis]


def tensor(row: Row) -> str:
    return "Tensor: " + phrase(
        row,
        "Mw {mw}[ ({mw_lo} to {mw_hi})]",
        "strike {strike1}, dip {dip1}, rake {rake1}",
        "depth {depth_km} km",
        "{dc_percent}% double couple",
        "a significant isotropic part" if row.get("iso_significant") else "",
        "variance reduction {variance_reduction}",
        "quality {quality}",
        "solution {solution}",
    )


def origin(row: Row) -> str:
    place = ("{time}", "{latitude}, {longitude}", "depth {depth_km} km", "rms {rms_s} s")
    source = ("by {agency}", "simulated" if row["simulated"] else "")
    return "Origin: " + (phrase(row, *place, *source) or "no time or place")


def magnitude(row: Row) -> str:
    return "Magnitude: " + phrase(row, "[{magnitude_type} ]{magnitude}", "stations: {n_stations}")


def fit(row: Row) -> str:
    use = "used" if row["fc_used"] else "used for the moment only" if row["used"] else "not used"
    return f"{stream(row)}, {use}: " + phrase(
        row,
        "Mw {mw}",
        "fc {fc_hz} Hz[ ({fc_lo_hz} to {fc_hi_hz})]",
        "unresolved: {fc_flag}",
        "t* {t_star_s} s",
    )


def spectrum(row: Row) -> str:
    return "Spectrum: " + phrase(
        row,
        "{components} at {distance_km} km",
        "fitted from {band_lo_hz} to {band_hi_hz} Hz",
        "signal/noise {snr}",
    )


def windows(row: Row) -> str:
    named = {"signal": span(row, "window"), "noise": span(row, "noise")}
    parts = [f"{name} {times}" for name, times in named.items() if times]
    parts += ["from a predicted arrival"] if row.get("picked") is False else []
    return "Windows: " + (", ".join(parts) or span(row, "read"))


def record(row: Row) -> str:
    return f"{stream(row)}: " + phrase(row, "group {group_name}", "at {epicentral_km} km")


def component(row: Row) -> str:
    use = "used" if row["used"] else "not used"
    shift = "shifted {shift_s} s" if row.get("shift_s") else ""
    return phrase(row, "{component}", use, "variance reduction {variance_reduction}", shift)


def measurement(row: Row) -> str:
    """A station's part in a magnitude or a location."""
    return f"{stream(row)}, {'used' if row.get('used', True) else 'not used'}: " + phrase(
        row,
        "ML {ml} from {amplitude_mm} mm",
        "{wave} residual {residual_s} s",
        "at {epicentral_km} km",
    )


def decision(row: Row) -> str:
    when = "made after this result" if row["is_later"] else ""
    about = phrase(row, "revision {revision}", when, "retracted at {retracted_by}")
    return f"{row['summary']} ({row['author']}, {about}): {row['reason']}"


def cell(row: Row) -> str:
    reading = phrase(row, "{column_name} = {value}", "unit {unit}[ ({unit_basis})]", "{evidence}")
    return f"{row['header']}: printed '{row['printed']}'" + (f"; {reading}" if reading else "")


def file(sha256: str) -> str:
    return f"file {sha256[:SHORT_HASH]}"
