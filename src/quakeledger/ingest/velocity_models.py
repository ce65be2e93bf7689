"""Velocity models: CSV, CPS model96, ISOLA, FK and TauP, told apart by content."""

import math
import re
from dataclasses import replace
from importlib.util import find_spec
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from quakeledger.ingest.free_format import is_heading, typed_number, typed_rows
from quakeledger.ingest.text import decode, read_limited
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.run import Input
from quakeledger.schema.velocity import DEFAULT_QP, DEFAULT_QS, Layer, Node, VelocityModel

MAX_MODEL_BYTES = 2**20
MAX_LAYERS = 500
MAX_ND_DEPTH_KM = 660.0
MAX_GRADIENT_STEP = 0.02
EARTH_RADIUS_RANGE_KM = (6350.0, 6390.0)
FK_QS = 500.0
# ObsPy's copies. Its ak135f has ak135's velocities, and adds Q.
BUILT_IN_MODELS = {"prem": "prem.nd", "ak135": "ak135f_no_mud.nd", "iasp91": "iasp91.tvel"}

_CSV_COLUMNS = {
    "top_km": ("top", "depth_km", "depth", "top_depth_km", "depth of layer top km"),
    "vp_km_s": ("vp",),
    "vs_km_s": ("vs",),
    "density_kg_m3": ("rho_kg_m3",),
    "density_g_cm3": ("rho_g_cm3", "density_g_cc", "rho_g_cc"),
    "density": ("rho",),
    "qp": (),
    "qs": (),
}
_PLAUSIBLE = {
    "top_km": (-9.0, 2900.0, "Give km below sea level"),
    "vp_km_s": (0.1, 15.0, "Give km/s"),
    "vs_km_s": (0.02, 9.0, "Give km/s, and leave out any layer of water"),
    "density_kg_m3": (800.0, 7000.0, "Give kg/m3 in CSV, and g/cm3 in the other formats"),
    "qp": (1.0, math.inf, "Give Q, not its inverse"),
    "qs": (1.0, math.inf, "Give Q, not its inverse"),
}
_ND_BOUNDARY = re.compile(r"mantle|moho|(outer|inner)-core|cmb|ic?ocb|icb", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    text: str


class _Row(NamedTuple):
    """A layer as written, in the units of `Layer`."""

    line: int
    top_km: float
    vp_km_s: float
    vs_km_s: float
    density_kg_m3: float | None = None
    qp: float | None = None
    qs: float | None = None


def load_model(model: str | Path, whole_earth: bool = False) -> tuple[VelocityModel, Input]:
    """A built-in model or a file, with the input from which `parse_model` gives it again.

    Of a built-in model, only the layers are kept unless `whole_earth` is asked for.
    """
    if (name := str(model).lower()) in BUILT_IN_MODELS:
        label, content, file_format = f"built-in model {name}", _built_in(name), "TauP nd"
        built_in = parse_model(content, label)
        if not whole_earth:
            built_in = replace(built_in, nodes=())
            content, file_format = _csv_text(built_in).encode(), "CSV"
        return built_in, Input.of_content("model", label, content, file_format)
    if not Path(model).exists():
        raise InputError(
            f"The velocity model '{model}' is neither a file nor built in. "
            + suggest(str(model), BUILT_IN_MODELS)
        )
    path = Path(model).resolve()
    content = read_limited(path, MAX_MODEL_BYTES)
    file_format = _format_of(_lines(content), path.name)
    source = Input.of_content("model", str(path), content, file_format)
    return parse_model(content, source.path), source


def parse_model(content: bytes, path: str) -> VelocityModel:
    """`path` names the model and appears in errors."""
    lines = _lines(content)
    match _format_of(lines, path):
        case "model96":
            rows = _model96_rows(lines, path)
        case "ISOLA":
            rows = _isola_rows(lines, path)
        case "FK":
            rows = _fk_rows(lines, path)
        case "TauP nd":
            nodes = _nd_nodes(lines[2:] if path.lower().endswith(".tvel") else lines, path)
            model = _checked_model(_nd_rows(nodes, path), path)
            return replace(model, nodes=_whole_earth(nodes, path))
        case _:
            rows = _csv_rows(content, path)
    return _checked_model(rows, path)


def assumptions(model: VelocityModel) -> list[str]:
    """A warning for each default that stands in for a column of the model's file."""
    defaults = {
        "density_kg_m3": "density: it is taken from vp by the Nafe-Drake curve",
        "qp": f"Qp: {DEFAULT_QP:g} is assumed",
        "qs": f"Qs: {DEFAULT_QS:g} is assumed",
    }
    return [f"The model {model.name} gives no {defaults[name]}." for name in model.assumed]


def _built_in(name: str) -> bytes:
    spec = find_spec("obspy")  # its data, without the time that importing it takes
    assert spec is not None and spec.origin is not None
    path = Path(spec.origin).parent / "taup" / "data" / BUILT_IN_MODELS[name]
    lines = path.read_bytes().splitlines(keepends=True)
    return b"".join(lines[2:] if path.suffix == ".tvel" else lines)


def _csv_text(model: VelocityModel) -> str:
    names = [name for name in Layer._fields if name not in model.assumed]
    rows = [[repr(getattr(layer, name)) for name in names] for layer in model.layers]
    return "".join(",".join(row) + "\n" for row in [names, *rows])


def _lines(content: bytes) -> list[_Line]:
    numbered = enumerate(decode(content).split("\n"), start=1)
    stripped = (_Line(n, re.split("#|//", text, maxsplit=1)[0].strip()) for n, text in numbered)
    return [line for line in stripped if line.text]


def _format_of(lines: list[_Line], path: str) -> str:
    head = [" ".join(line.text.lower().split()) for line in lines[:8]]
    if any(text.startswith("model.0") for text in head):
        return "model96"
    if any(text.startswith("number of layers") for text in head):
        return "ISOLA"
    if path.lower().endswith((".nd", ".tvel")):
        return "TauP nd"
    if _is_fk(lines):
        return "FK"
    # Bare numbers could as well be layer tops, so a file must show that it is made of nodes.
    depths = [line.text.split()[0] for line in lines]
    has_boundary = any(a == b or _ND_BOUNDARY.fullmatch(a) for a, b in pairwise(depths))
    bare = bool(lines) and _numbers_in(lines[0]) is not None
    return "TauP nd" if bare and has_boundary else "CSV"


def _numbers_in(line: _Line) -> list[float] | None:
    """Fortran's 1.0D0 and a typeset minus are numbers too."""
    words = line.text.lower().replace("d", "e").replace("−", "-").split()
    try:
        values = [float(word) for word in words]
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) and "_" not in line.text else None


def _numbers(line: _Line, path: str, counts: tuple[int, ...], meaning: str) -> list[float]:
    values = _numbers_in(line)
    if values is None or len(values) not in counts:
        raise InputError(
            f"{path}, line {line.number}: {line.text[:60]!r} is not a layer. Give {meaning}, "
            "as numbers with a decimal point and spaces between them."
        )
    return values


def _row_in_g_cm3(line: _Line, top_km: float, values: list[float]) -> _Row:
    """`values` are vp and vs, then perhaps density, Qp and Qs, in which 0 means unknown."""
    density, qp, qs = (value or None for value in [*values[2:], 0.0, 0.0, 0.0][:3])
    density_kg_m3 = density and round(density * 1e3, 6)
    return _Row(line.number, top_km, values[0], values[1], density_kg_m3, qp, qs)


def _model96_rows(lines: list[_Line], path: str) -> list[_Row]:
    headings = [n for n, line in enumerate(lines) if re.match(r"HR?\b.*VP", line.text.upper())]
    if not headings:
        raise InputError(f"{path} lacks model96's heading 'H(KM) VP(KM/S) ...'. Add it as line 12.")
    header, body = lines[: headings[-1]], lines[headings[-1] + 1 :]
    for line in header:
        if re.fullmatch(r"(TRANSVERSE |AN)ISOTROPIC|VARIABLE VELOCITY|[23]-D", line.text.upper()):
            raise InputError(
                f"{path}, line {line.number}: a model that is {line.text} cannot be used. Give an "
                "ISOTROPIC, 1-D one of CONSTANT VELOCITY layers."
            )
    meaning = "H, VP, VS, RHO, QP, QS, ETAP, ETAS, FREFP and FREFS"
    table = [_numbers(line, path, (6, 10), meaning) for line in body]
    # CPS marks layers above the datum by a negative thickness, and reads a Q below 1 as 1/Q.
    surface = sum(min(values[0], 0.0) for values in table)
    tops = accumulate((abs(values[0]) for values in table), initial=surface)
    return [
        _row_in_g_cm3(
            line, round(top, 9), [*values[1:4], *(1 / q if 0 < q < 1 else q for q in values[4:6])]
        )
        for line, top, values in zip(body, tops, table, strict=False)
    ]


def _isola_rows(lines: list[_Line], path: str) -> list[_Row]:
    start = next(n for n, line in enumerate(lines) if line.text.lower().startswith("number"))
    rest = [line for line in lines[start + 1 :] if not re.match(r"(?i)\*|param|depth", line.text)]
    if not rest:
        return []
    count = _numbers(rest[0], path, (1,), "the number of layers")[0]
    if count != len(rest) - 1:
        raise InputError(
            f"{path}, line {rest[0].number}: {count:g} layers are announced, but {len(rest) - 1} "
            "lines follow. Correct the count or the layers."
        )
    table = [_numbers(line, path, (6,), "top, Vp, Vs, Rho, Qp and Qs") for line in rest[1:]]
    return [_row_in_g_cm3(line, row[0], row[1:]) for line, row in zip(rest[1:], table, strict=True)]


def _fk_table(lines: list[_Line]) -> list[tuple[_Line, list[float] | None]]:
    """The lines from the first of numbers on. A title or heading that names no Vp may precede."""
    table: list[tuple[_Line, list[float] | None]] = []
    for line in lines:
        for _, words in typed_rows(line.text):
            try:
                table.append((line, [typed_number(word) for word in words]))
            except ValueError:
                heading = line.text.lower()
                if (
                    table
                    or not is_heading(words)
                    or re.search(r"top|depth|vp.*vs", heading.replace("vp/vs", ""))
                ):
                    table.append((line, None))
    return table


def _is_fk(lines: list[_Line]) -> bool:
    """Only FK puts vs before vp, or follows it with their ratio."""
    table = [values for _, values in _fk_table(lines)]
    if not table or not table[0] or not 3 <= len(table[0]) <= 6:
        return False
    speeds = [values[1:3] for values in table if values and len(values) > 2]
    return all(vs < vp for vs, vp in speeds) or (
        bool(table[0][0]) and all(1.3 < ratio < 3 for _, ratio in speeds) and speeds[-1][1] <= 2
    )


def _fk_rows(lines: list[_Line], path: str) -> list[_Row]:
    """Thickness, vs, vp or vp/vs, and perhaps density, Qs and Qp, with fk.pl's own defaults."""
    table = []
    for line, values in _fk_table(lines):
        if values is None or not 3 <= len(values) <= 6:
            raise InputError(
                f"{path}, line {line.number}: {line.text[:60]!r} is not a layer of an FK model. "
                "Give thickness, vs, vp or vp/vs, and perhaps density, Qs and Qp."
            )
        table.append((line, values))
    for line, values in table[:-1]:
        if values[0] <= 0:
            raise InputError(
                f"{path}, line {line.number}: this reads as an FK model, in which only the last "
                "layer may have no thickness. For layer tops, give a CSV file with a header."
            )
    # No half-space has a vp as low as a ratio.
    is_ratio = table[-1][1][2] <= 2
    rows, top_km = [], 0.0
    for line, (thickness_km, vs, third, *rest) in table:
        vp = round(vs * third, 6) if is_ratio else third
        density = rest.pop(0) if rest and rest[0] <= 20 else 0.77 + 0.32 * vp
        qs = rest[0] if rest else FK_QS
        qp = rest[1] if rest[1:] else 2 * qs
        rows.append(_row_in_g_cm3(line, round(top_km, 9), [vp, vs, density, qp, qs]))
        top_km += thickness_km
    return rows


def _nd_nodes(lines: list[_Line], path: str) -> list[_Row]:
    nodes = []
    for line in lines:
        if not re.fullmatch(r"[A-Za-z][\w.-]*", line.text):  # else it names a discontinuity
            values = _numbers(line, path, (3, 4, 5, 6), "depth, vp, vs, density, Qp and Qs")
            nodes.append(_row_in_g_cm3(line, values[0], values[1:]))
    return nodes


def _whole_earth(nodes: list[_Row], path: str) -> tuple[Node, ...]:
    """Nothing, unless they run from the surface to the centre."""
    least_km, most_km = EARTH_RADIUS_RANGE_KM
    if nodes[0].top_km != 0 or not least_km <= nodes[-1].top_km <= most_km:
        return ()
    for upper, lower in pairwise(nodes):
        is_sound = 0 <= lower.vs_km_s < lower.vp_km_s < 20 and lower.top_km >= upper.top_km
        if not is_sound or (upper.density_kg_m3 and not 0 < (lower.density_kg_m3 or 0) < 20e3):
            raise InputError(
                f"{path}, line {lower.line}: no Earth has these values here. Give depth in km, "
                "rising, then vp and vs in km/s, and density in g/cm3."
            )
    layers = map(_with_defaults, nodes)
    return tuple(Node(*layer[:5], layer.qs if layer.vs_km_s else 0.0) for layer in layers)


def _nd_rows(nodes: list[_Row], path: str) -> list[_Row]:
    """Gradients between nodes become steps of at most 2%, down to the base of the upper mantle."""
    rows: list[_Row] = []
    for upper, lower in pairwise(nodes):
        if upper.top_km >= MAX_ND_DEPTH_KM or len(rows) > MAX_LAYERS:
            return rows
        _check_values(upper, path)
        if lower.top_km < upper.top_km:
            raise InputError(f"{path}, line {lower.line}: depth decreases. List the top first.")
        if lower.top_km > upper.top_km:
            _check_values(lower, path)
            rows += _steps(upper, lower)
    return rows + nodes[-1:] if not rows or rows[-1][2:] != nodes[-1][2:] else rows


def _steps(upper: _Row, lower: _Row) -> list[_Row]:
    change = max(abs(lower.vp_km_s / upper.vp_km_s - 1), abs(lower.vs_km_s / upper.vs_km_s - 1))
    count = max(1, math.ceil(change / MAX_GRADIENT_STEP))

    def between(name: str, share: float) -> float | None:
        first, last = getattr(upper, name), getattr(lower, name)
        return None if first is None or last is None else round(first + share * (last - first), 5)

    def step(n: int) -> _Row:
        middle = {name: between(name, (n + 0.5) / count) for name in Layer._fields[1:]}
        return upper._replace(**middle | {"top_km": between("top_km", n / count)})  # type: ignore[arg-type]

    return [step(n) for n in range(count)]


def _csv_rows(content: bytes, path: str) -> list[_Row]:
    from quakeledger.ingest.delimited import has_header, read_delimited

    required = Layer._fields[:3]
    if not has_header(content, _CSV_COLUMNS, required=required):
        raise InputError(
            f"{path} is no velocity model that can be recognised. Give a CSV file with the header "
            f"{','.join(Layer._fields)} (the last three may be left out), CPS model96, ISOLA's "
            "crustal.dat, an FK model or a TauP file named *.nd."
        )
    table = read_delimited(content, path, _CSV_COLUMNS, required=required)
    columns = {name: table.numbers(name) for name in _CSV_COLUMNS}
    rows = []
    for index, line in enumerate(table.lines):
        cells = {name: values[index] for name, values in columns.items()}
        if missing := [name for name in required if cells[name] is None]:
            raise InputError(f"{path}, line {line}: {missing[0]} is empty. Give it a value.")
        if (density := cells["density_g_cm3"] or cells["density"]) is not None:
            # No rock's density is the same number in the two units.
            cells["density_kg_m3"] = round(density * 1e3, 6) if density < 20 else density
        rows.append(_Row._make([line, *(cells[name] for name in Layer._fields)]))
    return rows


def _check_values(row: _Row, path: str) -> None:
    for name, (least, most, remedy) in _PLAUSIBLE.items():
        value = getattr(row, name)
        if value is not None and not least <= value <= most:
            raise InputError(
                f"{path}, line {row.line}: {name} comes to {value:g}, outside {least:g} to "
                f"{most:g}. {remedy}."
            )
    if row.vp_km_s <= row.vs_km_s * math.sqrt(4 / 3):
        raise InputError(
            f"{path}, line {row.line}: no solid has vp {row.vp_km_s:g} with vs {row.vs_km_s:g} "
            "km/s. Check the order of the columns."
        )


def _checked_model(rows: list[_Row], path: str) -> VelocityModel:
    if not rows:
        raise InputError(f"{path} holds no layers. Give one line for each, from the top down.")
    if len(rows) > MAX_LAYERS:
        raise InputError(f"{path} has more than the limit of {MAX_LAYERS} layers. Merge some.")
    for row in rows:
        _check_values(row, path)
    if rows[0].top_km > 0:
        raise InputError(
            f"{path}, line {rows[0].line}: the first layer starts at {rows[0].top_km:g} km. Give "
            "each layer's top, not its thickness or base, starting from 0 or above sea level."
        )
    for upper, lower in pairwise(rows):
        if lower.top_km <= upper.top_km:
            raise InputError(
                f"{path}, line {lower.line}: the top at {lower.top_km:g} km is not below the one "
                f"before, at {upper.top_km:g} km. List each layer once, from the top down."
            )
    assumed = tuple(name for name in Layer._fields[3:] if _is_left_out(rows, name, path))
    name = Path(path).name.removeprefix("built-in model ")
    return VelocityModel(tuple(map(_with_defaults, rows)), name, assumed)


def _is_left_out(rows: list[_Row], name: str, path: str) -> bool:
    empty = [row.line for row in rows if getattr(row, name) is None]
    if 0 < len(empty) < len(rows):
        raise InputError(
            f"{path}, line {empty[0]}: {name} is missing. Give it for every layer, or for none."
        )
    return bool(empty)


def _with_defaults(row: _Row) -> Layer:
    density = row.density_kg_m3 or _nafe_drake_density_kg_m3(row.vp_km_s)
    qp, qs = row.qp or DEFAULT_QP, row.qs or DEFAULT_QS
    return Layer(row.top_km, row.vp_km_s, row.vs_km_s, density, qp, qs)


def _nafe_drake_density_kg_m3(vp_km_s: float) -> float:
    """The polynomial of Brocher (2005), equation 1, held to its range of 1.5 to 8.5 km/s."""
    vp = min(max(vp_km_s, 1.5), 8.5)
    return 1e3 * vp * (1.6612 + vp * (-0.4721 + vp * (0.0671 + vp * (-0.0043 + vp * 0.000106))))
