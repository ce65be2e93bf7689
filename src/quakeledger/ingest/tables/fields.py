"""What a column can be read as, and the names that papers give to each."""

import re
from dataclasses import dataclass

from quakeledger.schema.tables import TABLES

PARAMETERS, TENSORS, ORIGINS, MAGNITUDES = (
    "source_parameters",
    "moment_tensors",
    "origins",
    "magnitudes",
)
FITS = "fits"
KEEP = "keep"
TIME_FIELDS = ("time", "clock", "year", "month", "day", "day_of_year", "hour", "minute", "second")
# Columns that finish the latitude or longitude to their left.
COORDINATE_PARTS = ("arcminutes", "hemisphere")
USE_ELEMENTS = ("mrr", "mtt", "mpp", "mrt", "mrp", "mtp")
XYZ_ELEMENTS = ("mxx", "myy", "mzz", "mxy", "mxz", "myz")
NED_ELEMENTS = ("mnn", "mee", "mdd", "mne", "mnd", "med")
ELEMENTS = (*USE_ELEMENTS, *XYZ_ELEMENTS, *NED_ELEMENTS)
# Quantities that a table may print once for P and once for S, and with an error.
ESTIMATES = ("mw", "m0", "fc", "radius", "stress_drop", "energy", "apparent_stress", "t_star")

OF_A_WAVE = (*ESTIMATES, "n_stations", "q", "kappa", "plateau")
MAGNITUDE_FIELDS = ("mw", "ml", "magnitude")


@dataclass(frozen=True)
class Field:
    """`names` is a pattern for a header's `name_key`. `unit` is that of the view's column."""

    name: str
    view: str | None = None
    column: str | None = None
    unit: str = ""
    names: str = ""
    numeric: bool = True


def _word(name: str, view: str | None, column: str | None, names: str = "") -> Field:
    return Field(name, view, column, "", names, numeric=False)


_EVENT = "(event|ev|evt|eq|earthquake|quake|evento|sismo)"
_NUMBER = "(n|no|nr|nb|num|number|n°|#)"
_STATIONS = "(s|st|sta|stas|stat|stats|stn|stns|stations?|obs|recs?|records|spec|spectra)"
_ORIGIN = "(local|utc|gmt)?(o|orig|origin|event|earthquake)?"

_IDENTITY = (
    _word(
        "id",
        ORIGINS,
        "reported_id",
        f"{_EVENT}s?|{_EVENT}?(id|name|code|label)|(public|cusp|orig|origin|cmt|gcmt|reported)id"
        "|id#|idno",
    ),
    _word(
        "number",
        ORIGINS,
        "reported_id",
        f"{_EVENT}?{_NUMBER}|(s|sl|sr|ser|serial)no|nsis|index|no{_EVENT}",
    ),
    _word("id_and_time", ORIGINS, "reported_id"),
    _word("wave", PARAMETERS, "wave", "wave|phase|wavetype"),
    _word("solution", TENSORS, "solution", "solution|inversion|dataset"),
    _word("station", FITS, "station", "(station|sta|stn)(code|name|id)?"),
    _word("network", FITS, "network", "net|network(code)?"),
    _word("arcminutes", None, None),
    _word("hemisphere", None, None),
    _word("exponent", None, None, "i?exp|expo|exponent|scale(factor)?|multiplier"),
    _word("magnitude_type", MAGNITUDES, "magnitude_type", "(m|mag|magnitude)type"),
)
_TIME = {
    "time": f"{_ORIGIN}(date|time|date(and)?{_ORIGIN}time|timestamp)|ot|origin|fecha|hora|data"
    "|datum|zeit|heure|(yy)?yymmdd|ddmmyy(yy)?|mmddyy(yy)?",
    "clock": "(hh|hr)(mm|mn|mi|min)(ss+|sc|sec)?",
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mm",
    "day": "day|dy|dd|da",
    "day_of_year": "doy|jday|julianday|dayofyear",
    "hour": "hours?|hr|hh",
    "minute": "minutes?|min|mn|mi",
    "second": "seconds?|secs?|ss+|sc",
}
_HYPOCENTRE = (
    Field(
        "latitude",
        ORIGINS,
        "latitude",
        "deg N",
        "(origin|event|ev)?(lat|latitude?)|latitudine|evla|[qe]lat",
    ),
    Field(
        "longitude",
        ORIGINS,
        "longitude",
        "deg E",
        "(origin|event|ev)?(long?|longitude?)|lng|longitudine|evlo|[qe]lon",
    ),
    Field(
        "depth",
        ORIGINS,
        "depth_km",
        "km",
        "(origin|event|focal|hypo?|hypocentral|hypocent(er|re))?depth|[qe]?dep|h|z|evdp"
        "|prof|profundidade?|profondeur|tiefe",
    ),
    Field("easting", None, None, "km", "easting|utm[xe]"),
    Field("northing", None, None, "km", "northing|utm[yn]"),
    Field("rms", ORIGINS, "rms_s", "s", "rms"),
    Field("gap", ORIGINS, "gap_deg", "deg", "(az|azimuthal)?gap"),
    Field("depth_error", ORIGINS, "depth_error_km", "km", "erz"),
    Field("horizontal_error", ORIGINS, "horizontal_error_km", "km", "erh"),
    Field("ml", PARAMETERS, "ml", "", "(mag|magnitude)?ml|localmag(nitude)?(ml)?"),
    Field(
        "magnitude",
        MAGNITUDES,
        "magnitude",
        "",
        "m|mag|magnitude?|(mag|magnitude)?(mb|mblg|mlg|ms|md|mc|mj|mjma|mr|mn|mlv|mwp)",
    ),
)
_SOURCE = (
    Field("mw", PARAMETERS, "mw", "", "(mag|magnitude)?mw[wcrb]?|momentmag(nitude)?(mw)?"),
    Field("m0", PARAMETERS, "m0_nm", "N m", "m[0o]|(moment|momento)(m[0o])?"),
    Field(
        "fc", PARAMETERS, "fc_hz", "Hz", "f[c0o]|f(req)?corner|corner(f|freq|frequency)?(f[c0o])?"
    ),
    Field(
        "radius",
        PARAMETERS,
        "radius_m",
        "m",
        "r[0o]?|a|rad|radio|raio|raggio|rayon|(rupture|fault)?radi(us|i)(r0?|a)?",
    ),
    Field(
        "stress_drop",
        PARAMETERS,
        "stress_drop_mpa",
        "MPa",
        "stressdrops?(deltasigma)?|(delta|del|d)(sigma|tau|sig)b?|ds|sdrop|strdrop|ssd"
        "|ca[ií]dadeesfuerzos?|quedadetens[ãa]o|chutedecontrainte|spannungsabfall",
    ),
    Field(
        "apparent_stress",
        PARAMETERS,
        "apparent_stress_mpa",
        "MPa",
        "(app|apparent)stress|(sigma|tau)a(pp)?",
    ),
    Field("energy", PARAMETERS, "energy_j", "J", "(radiated)?energy(e[rs])?|e[rs]?|erad"),
    Field("t_star", PARAMETERS, "t_star_s", "s", "tstar"),
    Field(
        "n_stations",
        PARAMETERS,
        "n_stations",
        "",
        f"{_NUMBER}(of)?{_STATIONS}(used)?|{_STATIONS}(used?|count)|stations",
    ),
    Field("mw_sd", PARAMETERS, "mw_sd"),
)
# Read only in a table with a row for each station.
_AT_A_STATION = (
    Field("q", FITS, "q", "", "q|qfactor"),
    Field("kappa", FITS, "kappa_s", "s", "kappa|κ"),
    Field("plateau", FITS, "plateau_m_s", "m s", "(omega|ω)[0o]|plateau"),
    Field("distance", FITS, "distance_km", "km", "hypo?(central)?dist(ance)?|rhypo?"),
    Field("azimuth", FITS, "azimuth_deg", "deg", "azi?m?|azimuth"),
)
_PLANE_ANGLES = {"strike": "strike|str|stk|strk", "dip": "dip", "rake": "rake|rak|slip|slipangle"}
_MECHANISM = (
    *(
        Field(f"{angle}{plane}", TENSORS, f"{angle}{plane}", "deg", pattern)
        for angle, names in _PLANE_ANGLES.items()
        for plane, pattern in (
            (1, f"((nodal|fault)?plane[1a]?|np1)?({names})[1a]?"),
            (2, f"((nodal|fault)?plane[2b]|np2|aux(iliary)?(plane)?)({names})|({names})[2b]"),
        )
    ),
    *(
        Field(f"{axis}_{angle}", TENSORS, f"{axis}_{angle}", "deg", f"{letters}(axis)?({names})")
        for axis, letters in (("t", "t"), ("n", "[nb]"), ("p", "p"))
        for angle, names in (("azimuth", "azi?m?|azimuth|trend"), ("plunge", "pl|plg|plunge|dip"))
    ),
    *(Field(name, TENSORS, f"{name}_nm", "N m", name) for name in USE_ELEMENTS),
    *(Field(name, TENSORS, None, "N m", name) for name in (*XYZ_ELEMENTS, *NED_ELEMENTS)),
    Field("dc", TENSORS, "dc_percent", "%", "dc|doublecouple"),
    Field("clvd", TENSORS, "clvd_percent", "%", "clvd"),
    Field("iso", TENSORS, "iso_percent", "%", "iso|vol|isotropic"),
    Field(
        "variance_reduction",
        TENSORS,
        "variance_reduction",
        "fraction",
        "vr|var(iance)?red(uction)?",
    ),
    Field("misfit", TENSORS, "misfit", "", "misfit"),
    Field("condition_number", TENSORS, "condition_number", "", "cn|cond(ition)?(no|number)"),
    Field("time_shift", TENSORS, "time_shift_s", "s", "(centroid)?timeshift"),
    Field("centroid_depth", TENSORS, "depth_km", "km", "centroiddepth|cd|[hz]c"),
)


def _companions(field: Field) -> list[Field]:
    """The limits, error factor and error that may be printed beside a value."""
    columns = {column.name for column in TABLES[PARAMETERS].columns}
    suffix = (field.column or "").removeprefix(field.name)
    stored = [
        Field(f"{field.name}_{end}", PARAMETERS, f"{field.name}_{end}{suffix}", field.unit)
        for end in ("lo", "hi")
    ]
    stored.append(Field(f"{field.name}_error_factor", PARAMETERS, f"{field.name}_error_factor"))
    error = Field(f"{field.name}_error", None, None, field.unit)
    return [*(companion for companion in stored if companion.column in columns), error]


FIELDS = {
    field.name: field
    for field in (
        *_IDENTITY,
        *(_word(name, ORIGINS, "time", names) for name, names in _TIME.items()),
        *_HYPOCENTRE,
        *_SOURCE,
        *_AT_A_STATION,
        *_MECHANISM,
        *(other for f in _SOURCE if f.name in ESTIMATES for other in _companions(f)),
    )
}
# Other names by which a user may ask for a field.
ALIASES = {"event_id": "id", "event": "id", "reported_id": "id", "date": "time", "moment": "m0"}

_GREEK = str.maketrans({"δ": "delta", "σ": "sigma", "ς": "sigma", "τ": "tau", "θ": "t", "φ": "p"})
_NAMES = [(re.compile(field.names), field) for field in FIELDS.values() if field.names]
_ELEMENT_ORDER = {name[0] + name[2] + name[1]: name for name in ELEMENTS}


def name_key(name: str) -> str:
    """A name without case, spaces or punctuation, and with Greek letters spelled out."""
    key = re.sub(r"[^\w#°]|_", "", name.lower().replace("&", "and").translate(_GREEK))
    if re.fullmatch("m[rtpf]{2}", key):
        key = key.replace("f", "p")
    return _ELEMENT_ORDER.get(key, key)


def field_named(name: str) -> Field | None:
    key = name_key(name)
    return next((field for pattern, field in _NAMES if pattern.fullmatch(key)), None)
