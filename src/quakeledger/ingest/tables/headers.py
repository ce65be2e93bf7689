"""What one header says: its quantity, unit and wave."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from dataclasses import field as attribute
from functools import lru_cache

from quakeledger.ingest.tables.fields import (
    FIELDS,
    MAGNITUDE_FIELDS,
    OF_A_WAVE,
    TIME_FIELDS,
    Field,
    field_named,
    name_key,
)
from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.units import Unit, names_unit, parse_unit

MAX_HEADER_LENGTH = 120
MAGNITUDE_TYPES = (
    *("Mw", "Mww", "Mwc", "Mwr", "Mwb", "Mwp", "ML", "MLv", "mb", "mbLg", "mLg"),
    *("Ms", "Md", "Mc", "Mj", "MJMA", "mR", "MN"),
)

_EDGE = r"(?<![^\W_])(?:{})(?![^\W_])"  # a whole word, where _ separates words too
_FILLER = re.compile(
    _EDGE.format(
        "mean|average[d]?|avg|av|median|estimated|calculated|observed|seismic|scalar|source|static"
        r"|b\.?s\.?l\.?|spectral|brune(?:'?s)?|madariaga|of[ _]the|value"
        "|(?:this|present)[ _](?:study|work)"
    ),
    re.I,
)
_ERROR = re.compile(
    _EDGE.format(
        r"s\.?d\.?|std\.?(?: ?dev\.?)?|stdev|standard[ _](?:deviation|error)|s\.e\.|err(?:or)?s?\.?"
        r"|unc(?:ert(?:ainty)?)?\.?|sem?|std_?err|stdv|(?<!delta.)sig(?:ma)?"
    )
    + r"(?: of| in| on)?|^(?:sd|±|\+/-)|^(?-i:σ|[δΔ])_?(?=[fmrh])",
    re.I,
)
_NOT_THE_VALUE = re.compile(
    _EDGE.format(
        "min|max|minimum|maximum|lo|low|lower|lwr|hi|high|upper|upr|inf|sup|range|ci|[pq]\\d\\d"
        "|ratio|diff?|difference|delta|res|resid|residual|bias|corr|correction|egf|mad|iqr|var|dev"
        "|variance|rms|misfit|weight|qual|quality|flag|count|num|nst|nsta"
    ),
    re.I,
)
_WAVE = re.compile(_EDGE.format(r"(p|s|sh|sv)(?:[ _-]?(?:waves?|phases?))?"), re.I)
_KNOWN_AGENCY = re.compile(
    "usgs|neic|pde|anss|comcat|isc|isc-?gem|g?cmt|hrv|rcmt|emsc|csem|gfz|geofon|jma|nied|f-?net"
    "|ingv|ign|ipma|imd|ncs|noa|koeri|afad|sed|eth|bgs|ldg|knmi|gns|geonet|scsn|scedc|ncsn|ncedc"
    "|pnsn|uuss|slu|nrcan|cenc|cwa|cwb|kma|bmkg|ssn|csn|sgc|igp|irsc|iiees",
    re.I,
)
_ACRONYM = re.compile(r"(?:by |from )?([A-Z][A-Za-z]+[A-Z]\w*)")
_SYMBOLS = {
    f"{symbol}(°{side})": f"{name} ({side})"
    for symbol, name, sides in (("φ", "latitude", "NS"), ("λ", "longitude", "EW"))
    for side in sides
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_FOOTNOTE = re.compile(r"\^\(?[a-h]\)?(?![a-z])|(?<=[)\]a-z])(?<!cm)(?<!/m)\^\d$|[*†‡§]+(?=$| \()")


@dataclass(frozen=True)
class Heading:
    """`remark` is what stood in brackets and was not understood, or the layout of a date.

    `symbol` is the word that named the field. `wave` may be SV or SH. A `glued` one is only the
    last letter of that word, as in 'fcs', and needs the other columns to bear it out.
    """

    field: str
    unit: Unit = Unit()  # noqa: RUF009 (frozen)
    wave: str | None = None
    kind: str | None = None
    agency: str | None = None
    remark: str = ""
    is_error: bool = False
    glued: bool = False
    symbol: str = attribute(default="", compare=False)


def within_group(heading: Heading, group: str) -> Heading:
    """Add what a header spanning several columns says of each: a wave, a unit or an agency."""
    group = plain(group)
    field = FIELDS[heading.field]
    if field.name in TIME_FIELDS:
        return replace(heading, remark=f"{heading.remark} {bracketed(group)}")
    parts = [] if heading.wave else list(wave_named(group))
    if heading.unit == Unit() and field.unit:
        parts += _BRACKETS.findall(group)
    if _agency(group, set_apart=True):
        parts.append(group)
    for part in parts:
        heading = _with_part(heading, field, part, True) or heading
    return heading


def wave_named(group: str) -> str:
    """P, S or nothing."""
    wave = _WAVE.search(bare_name(group))
    return wave[1][0].upper() if wave else ""


def bracketed(header: str) -> str:
    return " ".join(_BRACKETS.findall(plain(header)))


def bare_name(header: str) -> str:
    """The header without its markup and brackets."""
    return _BRACKETS.sub("", plain(header)).strip()


def is_bare_error(header: str) -> bool:
    """Whether it says only 'SD' or '±', and so belongs to the column before it."""
    name = re.sub(r"\.\d$", "", bare_name(header))  # a data frame numbers its repeated names
    return name in ("σ", "1σ") or bool(name and not _ERROR.sub("", name).strip(" _"))


@lru_cache(maxsize=4096)
def recognise(header: str) -> Heading | None:
    """None unless every word outside brackets is understood: a near miss is another quantity."""
    if len(header) > MAX_HEADER_LENGTH:
        return None
    text = re.sub(r"^t ?\^?\*", "tstar", plain(header).lstrip("% "), flags=re.I)
    text = re.sub(r"[<⟨](.+)[>⟩]", r"\1", _FOOTNOTE.sub("", text))
    text = re.sub(r"^((?i:lat|long?))([NSEW])\b", r"\1 \2", text)
    text = _SYMBOLS.get(re.sub(r"\s", "", text), text)
    text = re.sub(r"(?<=\S) ?(?:±|\+/-) ?(?:[12]?σ|[\w.]+)", "", text)
    text = re.sub(r"(?<=[a-z0])(?=Err|Unc|Std)", " ", text)
    if (own := _own_column(text)) or (own := _value(text)):
        return own
    without_error, count = _ERROR.subn("", text, count=1)
    if count and (heading := _value(re.sub(r"\(\s*\)", "", without_error))):
        sigma_is_stress = "stress" in heading.field and "sig" in text.lower()
        return None if sigma_is_stress else replace(heading, is_error=True)
    return None


def _own_column(text: str) -> Heading | None:
    """A column of our own views, such as stress_drop_lo_mpa."""
    for field in FIELDS.values():
        if field.column == text.lower() and "_" in text and field.name != "centroid_depth":
            return Heading(field.name, Unit(field.unit))
    return None


def _value(text: str) -> Heading | None:
    log = re.match(r"(?i)(?:log|lg)[ _]*(?:10)?[ _]*(?:[(\[]([^()]*(?:\(.*?\))?)[)\]])?", text)
    if log:
        text = f"{log[1] or ''} {text[log.end() :]}"
    remarks = [remark.strip() for remark in _BRACKETS.findall(text)]
    outside = _FILLER.sub("", _BRACKETS.sub(" ", text)).strip(" _")
    for name, rest, wave, glued in _splits(outside):
        field = field_named(name)
        if field is None or (wave and field.name not in OF_A_WAVE):
            continue
        if heading := _qualified(field, name, rest, remarks, wave):
            unit = replace(heading.unit, log=heading.unit.log or bool(log))
            return replace(heading, unit=unit, glued=glued, symbol=name_key(name))
    return None


def _splits(text: str) -> Iterator[tuple[str, str, str | None, bool]]:
    """Each way to see a name, with what follows it and any wave, the longest name first."""
    cuts = [len(text), *(m.start() for m in reversed(list(re.finditer(r"[\W_]|x ?10", text))))]
    for cut in cuts:
        name, rest = text[:cut].strip(" _"), text[cut:]
        if name[-1:].isalnum() or name[-1:] in ("#", ".") or name.lower().endswith("n°"):
            yield name, rest, None, False
    if leading := _WAVE.match(text):
        for name, rest, wave, _ in _splits(text[leading.end() :].strip(" _-")):
            if wave is None:
                yield name, rest, leading[1].upper(), False
    for cut in cuts:
        if cut > 1 and text[cut - 1] in "PSps":
            plain_to_see = re.fullmatch(r"(?i:fc|m0)[Pp]|(?:[Ff]c|[Mm][0o])S", text[:cut])
            yield text[: cut - 1], text[cut:], text[cut - 1].upper(), not plain_to_see
    if text.startswith("%"):
        yield text[1:], "%", None, False


def _qualified(
    field: Field, name: str, rest: str, remarks: list[str], wave: str | None
) -> Heading | None:
    """Account for what follows the name: `rest` must be understood, and `remarks` may not be."""
    if field.name in TIME_FIELDS:
        return _time_heading(field, name, rest, remarks)
    parts = list(filter(None, (rest.strip(" _,:"), *remarks)))
    waves = {found.upper() for part in parts for found in _WAVE.findall(part)} | {wave or ""}
    is_ratio = {"P", "S"} <= {found[:1] for found in waves} and field.unit not in ("s", "m s")
    if is_ratio or any(_names_another(part) for part in parts):
        return None
    heading = Heading(field.name, wave=wave, kind=_magnitude_type(field, name))
    for part in parts:
        set_apart = part in remarks or not name.isupper() or part.startswith(("^", "by ", "from "))
        if understood := _with_part(heading, FIELDS[heading.field], part, set_apart):
            heading = understood
        elif part in remarks and (field.unit or not (field.numeric and names_unit(part))):
            heading = replace(heading, remark=part)
        else:
            return None
    return heading


def _names_another(part: str) -> bool:
    """Whether it makes the column an error, a limit, or a quotient or difference of two."""
    if field_named(part):
        return part[0] in "/-−–" and not names_unit(part)
    return bool(_ERROR.match(part) or _NOT_THE_VALUE.search(part))


def _with_part(heading: Heading, field: Field, part: str, set_apart: bool) -> Heading | None:
    # In moment_p_Nm the p is a wave, and no prefix of the unit.
    if not re.match(r"(?i)[ps][ _,]+[a-z]", part) and (unit := parse_unit(part, field.unit)):
        known = heading.unit
        merged = Unit(unit.base or known.base, unit.power + known.power, unit.log or known.log)
        return replace(heading, unit=merged)
    if field.name in ("latitude", "longitude") and (unit := parse_unit(part, "km")):
        return Heading("northing" if field.name == "latitude" else "easting", unit)
    if field.name in OF_A_WAVE and (wave := _WAVE.search(part)):
        rest = _WAVE.sub("", part, count=1).strip(" _,;^")
        return _with_part(replace(heading, wave=wave[1].upper()), field, rest, set_apart)
    if (named := field_named(part)) and named.name == field.name != "magnitude":
        return heading  # Seismic moment (M0)
    if field.name == "magnitude" and named and named.name in MAGNITUDE_FIELDS:
        if heading.kind:
            return None
        return replace(heading, field=named.name, kind=_magnitude_type(named, part))
    if (shorter := _FILLER.sub("", part).strip(" ,;")) != part:
        return _with_part(heading, field, shorter, set_apart)
    if field.name in MAGNITUDE_FIELDS and (agency := _agency(part.lstrip("^"), set_apart)):
        return replace(heading, agency=agency)
    return None


def _agency(text: str, set_apart: bool) -> str | None:
    """Capitals make an agency only where they stand out: in MW_BOOT they say nothing."""
    if _KNOWN_AGENCY.fullmatch(text):
        return text.upper() if text.islower() else text
    acronym = _ACRONYM.fullmatch(text) if set_apart else None
    if acronym is None or field_named(text) or _ERROR.search(text) or _NOT_THE_VALUE.search(text):
        return None
    return acronym[1]


def _magnitude_type(field: Field, name: str) -> str | None:
    key = re.sub(r"^mag(nitude)?|[\W_]", "", name.lower())
    if field.name not in ("magnitude", "mw") or key == "mw":
        return None
    return next((kind for kind in MAGNITUDE_TYPES if kind.lower() == key), None)


def _time_heading(field: Field, name: str, rest: str, remarks: list[str]) -> Heading | None:
    layout = r"(?i)([\W_]|[ymdhs]|hr|mi?n|sec|utc?|gmt|local|time|\d)*|\W*(?-i:[A-Z]{1,3}T)"
    if not re.fullmatch(layout, rest):
        return None
    named_layout = name if re.fullmatch(r"(?i)[ymd\W]{5,}|local.*", name) else ""
    return Heading(field.name, remark=" ".join(filter(None, [named_layout, rest, *remarks])))
