"""Folders of precomputed Green's functions in SAC: CPS, FK, or six kernels from a 3-D code."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quakeledger.ingest.text import read_limited
from quakeledger.ingest.waveforms.sac_header import HEADER_BYTES, Header, byte_order, read_header
from quakeledger.schema.errors import InputError
from quakeledger.schema.greens import (
    FUNDAMENTALS,
    KERNELS,
    GreensFormat,
    GreensPath,
    GreensSet,
    Quantity,
)

MAX_FILES = 50_000
MAX_BYTES = 2**30
_FK_NAMES = dict(zip("01345678ab", FUNDAMENTALS, strict=True))
_FK_OPPOSITE_TO_CPS = ("ZDS", "RDS", "TDS", "ZSS", "RSS", "TSS")
_EXPLOSION = ("ZEX", "REX")
_BY_ENDING = {".SEMD": "displacement", ".SEMV": "velocity", ".SEMA": "acceleration"}
_BY_IDEP = {6: "displacement", 7: "velocity", 8: "acceleration"}
_ENDING = re.compile(r"(\.SEM[DVA]?)?\.SAC$")
_LAYOUTS = (
    "Name them *.ZSS, *.ZDS... (CPS), DISTANCE.grn.0... (FK) or NET.STA.LOC.Z.Mrr.sac... "
    "(six kernels)."
)


class _Function(NamedTuple):
    """Files with the same `path` belong together; `term` says which of its functions this is."""

    format: GreensFormat
    path: str
    term: str
    file: str


class _Trace(NamedTuple):
    header: Header
    samples: np.ndarray


def read_folder(folder: Path) -> dict[str, bytes]:
    """The files that are named like Green's functions, by their path inside the folder."""
    files: dict[str, bytes] = {}
    total = 0
    for count, path in enumerate(folder.rglob("*"), 1):
        name = path.relative_to(folder).as_posix()
        if (function := _identify(name)) and path.is_file():
            if function.format == "FK" and "/" not in name:
                name = f"{folder.name}/{name}"  # which alone gives the depth
            files[name] = read_limited(path, MAX_BYTES)
            total += len(files[name])
        if count > MAX_FILES or total > MAX_BYTES:
            raise InputError(
                f"{folder} holds more than {MAX_FILES:,} files or {MAX_BYTES // 2**30} GiB, and "
                "Green's functions are copied into the catalogue. Give a folder of those needed."
            )
    return dict(sorted(files.items()))


def parse_set(files: Mapping[str, bytes], folder: str) -> GreensSet:
    """`folder` appears in errors."""
    functions = [function for name in files if (function := _identify(name))]
    formats = sorted({function.format for function in functions})
    if not formats:
        raise InputError(f"{folder} holds no Green's functions in SAC. {_LAYOUTS}")
    if len(formats) > 1:
        raise InputError(f"{folder} mixes {' and '.join(formats)} files. Give each its own folder.")
    by_path: dict[str, dict[str, _Trace]] = defaultdict(dict)
    stated = {}
    for function in functions:
        trace = _read_sac(files[function.file], f"{folder}/{function.file}")
        if by_path[function.path].setdefault(function.term, trace) is not trace:
            raise InputError(f"{folder}/{function.file} repeats another file. Remove one of them.")
        stated[_stated_quantity(function, trace.header)] = function.file
    paths = [_path(formats[0], name, traces, folder) for name, traces in by_path.items()]
    has_explosion = formats == ["six-kernel"] or all(
        term in traces for traces in by_path.values() for term in _EXPLOSION
    )
    return GreensSet(formats[0], tuple(paths), has_explosion, _quantity(stated, formats[0], folder))


def _stated_quantity(function: _Function, header: Header) -> str | None:
    """SPECFEM3D_GLOBE's plain .sem is displacement, unless SAC has since turned it into another."""
    ending = match[1] if (match := _ENDING.search(function.file.upper())) else ""
    usual = "displacement" if ending == ".SEM" else None
    return _BY_ENDING.get(ending) or _BY_IDEP.get(header.get("idep", 0), usual)


def _quantity(stated: dict[str | None, str], format: GreensFormat, folder: str) -> Quantity | None:
    """`stated` has a file for each quantity that any file states."""
    stated.pop(None, None)
    if len(stated) > 1 or "acceleration" in stated:
        held = " and ".join(f"{quantity} ({file})" for quantity, file in stated.items())
        raise InputError(f"{folder} holds {held}. Give a folder of displacement or of velocity.")
    if "displacement" in stated:
        return "displacement"
    return "velocity" if stated or format == "FK" else None


def _identify(file: str) -> _Function | None:
    if Path(file).name.startswith("."):
        return None
    name = _ENDING.sub("", file.upper())
    if match := re.fullmatch(r"(.*)\.GRN\.([013-8AB])", name):
        return _Function("FK", match[1], _FK_NAMES[match[2].lower()], file)
    if match := re.fullmatch(rf"(.*?)[._]?({'|'.join(FUNDAMENTALS)}|[ZR]EP)", name):
        return _Function("CPS", match[1], match[2].replace("EP", "EX"), file)
    # The element is a folder or a part of the name, and the channel ends what is left.
    parts = re.split(r"[./_]", name)
    if len(elements := [part for part in parts if part in KERNELS]) == 1:
        rest = re.sub(rf"(?<![^./_]){elements[0]}[./_]|[./_]{elements[0]}$", "", name)
        if match := re.fullmatch(r"(.*)\.(?:[A-Z]{2})?([ZRTNE])", rest):
            return _Function("six-kernel", match[1], f"{match[2]}.{elements[0]}", file)
    return None


def _read_sac(content: bytes, path: str) -> _Trace:
    try:
        if (order := byte_order(content)) is None:
            raise ValueError("it is not binary SAC")
        header = read_header(content)
        if len(content) < HEADER_BYTES + 4 * header["npts"]:
            raise ValueError("it is truncated")
        samples = np.frombuffer(content, f"{order}f4", header["npts"], HEADER_BYTES)
        if len(samples) < 8 or header.get("delta", 0) <= 0 or not np.isfinite(samples).all():
            raise ValueError("its samples are too few, not finite or have no interval")
    except ValueError as error:
        raise InputError(f"{path} cannot be used: {error}. Compute it again.") from None
    return _Trace(header, samples)


def _path(format: GreensFormat, name: str, traces: dict[str, _Trace], folder: str) -> GreensPath:
    where = f"{folder}: the Green's functions {name}"
    axes = None
    if format == "six-kernel":
        axes = "ZRT" if any(term[0] in "RT" for term in traces) else "ZNE"
    terms = [f"{axis}.{element}" for axis in axes for element in KERNELS] if axes else FUNDAMENTALS
    if missing := [term for term in terms if term not in traces and term not in _EXPLOSION]:
        raise InputError(f"{where} lack {', '.join(missing)}. Add those files, or remove the rest.")
    header, first = traces[terms[0]]
    timings = {
        (round(_start_s(own) / own["delta"], 2), own["delta"], own["npts"])
        for own, _ in traces.values()
    }
    if len(timings) > 1:
        raise InputError(f"{where} differ in start, interval or length. Compute them alike.")
    signs = {term: -1 for term in _FK_OPPOSITE_TO_CPS if format == "FK"}
    samples = np.array(
        [traces[t].samples * signs.get(t, 1) if t in traces else 0 * first for t in terms]
    )
    if not samples.any():
        raise InputError(f"{where} are all zero. Compute them again.")
    network, station = _station(name, header if axes else {})
    return GreensPath(
        _depth_km(format, name, header, where),
        None if axes else _distance_km(format, name, header, where),
        network,
        station,
        (header["evla"], header["evlo"]) if axes and {"evla", "evlo"} <= set(header) else None,
        axes,
        _start_s(header),
        header["delta"],
        samples,
    )


def _start_s(header: Header) -> float:
    return float(header.get("b", 0.0) - header.get("o", 0.0))


def _station(name: str, header: Header) -> tuple[str | None, str | None]:
    """From a name such as NET.STA.LOC. One that is only STA takes the header's network."""
    codes = Path(name).name.split(".")
    if len(codes) > 1 and len(codes[0]) <= 2:
        return codes[0] or None, codes[1]
    return header.get("knetwk"), codes[0]


def _depth_km(format: GreensFormat, name: str, header: Header, where: str) -> float:
    """FK gives it in the folder's name, as in model_10."""
    in_name = re.search(r"_(\d+(?:\.\d+)?)/[^/]*$" if format == "FK" else r"\.(\d+\.\d{4})$", name)
    depth_km = header.get("evdp", in_name and float(in_name[1]))
    if depth_km is None:
        folders = "Name their folder MODEL_DEPTH, or set" if format == "FK" else "Set"
        raise InputError(f"{where} state no source depth. {folders} evdp in their headers, in km.")
    if not 0 <= depth_km <= 800:
        raise InputError(f"{where} have evdp = {depth_km:g}. Give it in km.")
    return round(float(depth_km), 4)


def _distance_km(format: GreensFormat, name: str, header: Header, where: str) -> float:
    if "dist" in header:
        return float(header["dist"])
    if format == "FK" and re.fullmatch(r"\d+(\.\d+)?", Path(name).name):
        return float(Path(name).name)
    raise InputError(f"{where} state no distance. Set dist in their headers, in km.")
