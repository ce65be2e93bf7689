"""A table for a paper. It needs no package, but longtable if it is long."""

import re
import unicodedata
from datetime import datetime
from typing import Any, BinaryIO

import pyarrow as pa

from quakeledger.report.export.scope import Scope
from quakeledger.report.formats import plain

ROWS_ON_A_PAGE = 45
_PLANES = tuple(f"{angle}{plane}" for plane in (1, 2) for angle in ("strike", "dip", "rake"))
_PLACE = ("latitude", "longitude", "depth_km")
_USUAL_COLUMNS = {
    "events": ("event_id", "time", *_PLACE, "magnitude", "magnitude_type"),
    "origins": ("event_id", "time", *_PLACE, "rms_s", "gap_deg", "n_picks"),
    "magnitudes": ("event_id", "time", "magnitude", "magnitude_type", "uncertainty", "n_stations"),
    "source_parameters": (
        *("label", "event_id", "wave", "mw", "m0_nm", "fc_hz"),
        *("radius_m", "stress_drop_mpa", "n_stations"),
    ),
    "moment_tensors": (
        *("label", "event_id", "solution", "mw", "depth_km", *_PLANES),
        *("dc_percent", "variance_reduction"),
    ),
}
# Heading, and decimals where the usual three significant digits do not suit.
_STYLES: dict[str, tuple[str, int | None]] = {
    "event_id": ("Event", None),
    "label": ("Label", None),
    "solution": ("Solution", None),
    "wave": ("Wave", None),
    "time": ("Time (UTC)", None),
    "latitude": (r"Lat. ($^\circ$N)", 3),
    "longitude": (r"Lon. ($^\circ$E)", 3),
    "depth_km": ("Depth (km)", 1),
    "magnitude": ("$M$", 2),
    "magnitude_type": ("Type", None),
    "mw": (r"$M_\mathrm{w}$", 2),
    "ml": (r"$M_\mathrm{L}$", 2),
    "m0_nm": (r"$M_0$ (N\,m)", None),
    "fc_hz": (r"$f_\mathrm{c}$ (Hz)", None),
    "radius_m": ("$r$ (m)", None),
    "stress_drop_mpa": (r"$\Delta\sigma$ (MPa)", None),
    "t_star_s": ("$t^*$ (s)", None),
    "n_stations": ("Stations", None),
    "n_picks": ("Picks", None),
    "rms_s": ("rms (s)", 2),
    "gap_deg": (r"Gap ($^\circ$)", 0),
    "dc_percent": (r"DC (\%)", 0),
    "variance_reduction": ("VR", 2),
    **{name: (rf"{name[:-1].title()}$_{name[-1]}$ ($^\circ$)", 0) for name in _PLANES},
}
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[*"},  # either would bind to the \\ before it
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{
        sign: f"${command}$"
        for sign, command in zip("\u2212≤≥≈", ("-", r"\le", r"\ge", r"\approx"), strict=True)
    },
}
# The Greek letters, each with the Latin capital that LaTeX uses for its own, if any.
_GREEK = {name: name[0].upper() for name in ("alpha", "beta", "epsilon", "zeta", "iota", "kappa")}
_GREEK |= {"eta": "H", "mu": "M", "nu": "N", "omicron": "O", "rho": "P", "tau": "T", "chi": "X"}
_GREEK |= dict.fromkeys(("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon"), "")
_GREEK |= dict.fromkeys(("phi", "psi", "omega"), "")
# Letters and signs that the default font encoding has.
_WESTERN = {*map(chr, range(0xBF, 0x100)), *"°±²³µ·ČčŁłŠšŽžŞşĞğİ\u0131\u2013\u2014"} - {*"ÐðÞþ"}


def escape(text: str) -> str:
    text = unicodedata.normalize("NFC", re.sub(r"[\x00-\x20]+", " ", text))
    return "".join(_ESCAPES.get(letter) or _beyond_ascii(letter) for letter in text)


def _beyond_ascii(letter: str) -> str:
    """pdflatex, with no package, stops at Greek and at most other scripts."""
    if letter.isascii() or (letter in _WESTERN):
        return letter
    greek = re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)",
        unicodedata.name(unicodedata.normalize("NFKD", letter)[0], ""),
    )
    if not greek or (name := greek[2].lower().replace("lamda", "lambda")) not in _GREEK:
        base = unicodedata.normalize("NFKD", letter)[0]
        return escape(base) if base.isascii() else f"{{U+{ord(letter):04X}}}"
    if greek[1] == "CAPITAL":
        return _GREEK[name] or rf"$\{name.title()}$"
    return "$o$" if name == "omicron" else rf"$\{name}$"


def _number(value: float, decimals: int | None) -> str:
    if decimals is not None:
        return f"${value:z.{decimals}f}$"
    mantissa, exponent = f"{value:.2e}".split("e")
    if -3 <= int(exponent) < 5:
        return f"${value:.{max(2 - int(exponent), 0)}f}$"
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$"


def _cell(value: Any, decimals: int | None) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")[:22]
    value = plain(value)
    if value is None:
        return "--"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"${value}$"
    return _number(value, decimals) if isinstance(value, float) else escape(str(value))


def _shown(scope: Scope) -> pa.Table:
    table = scope.table
    if scope.columns or scope.sql is not None or scope.main_view not in _USUAL_COLUMNS:
        return table

    def tells_something(name: str) -> bool:
        if name in ("label", "solution"):
            return len(table) > len(table["event_id"].unique()) and len(table[name].unique()) > 1
        return table[name].null_count < len(table)

    return table.select(list(filter(tells_something, _USUAL_COLUMNS[scope.main_view])))


def write_latex(scope: Scope, file: BinaryIO) -> int:
    table = _shown(scope)
    styles = [_STYLES.get(name) or (escape(name), None) for name in table.column_names]
    columns = [
        [_cell(value, decimals) for value in column.to_pylist()]
        for column, (_, decimals) in zip(table.columns, styles, strict=True)
    ]
    if "fc_resolved" in scope.table.column_names:
        _mark_unresolved(scope.table, dict(zip(table.column_names, columns, strict=True)))
    is_long = len(table) > ROWS_ON_A_PAGE
    environment = "longtable" if is_long else "tabular"
    alignment = "".join("l" if pa.types.is_string(kind) else "r" for kind in table.schema.types)
    run = scope.run
    lines = [
        f"% quakeledger, revision {scope.snapshot.revision}"
        + (f", run {run.run_id}" if run else ""),
        *([r"% Needs \usepackage{longtable}"] if is_long else []),
        rf"\begin{{{environment}}}{{{alignment}}}",
        r"\hline",
        " & ".join(heading for heading, _ in styles) + r" \\",
        r"\hline" + (r"\endhead" if is_long else ""),
        *(" & ".join(row) + r" \\" for row in zip(*columns, strict=True)),
        r"\hline",
        rf"\end{{{environment}}}",
    ]
    file.write("".join(f"{line}\n" for line in lines).encode())
    return len(table)


def _mark_unresolved(table: pa.Table, cells: dict[str, list[str]]) -> None:
    """What follows from an unresolved corner is printed in parentheses."""
    for row, resolved in enumerate(table["fc_resolved"].to_pylist()):
        for name in cells.keys() & {"fc_hz", "radius_m", "stress_drop_mpa"}:
            if resolved is False and cells[name][row] != "--":
                cells[name][row] = f"({cells[name][row]})"
