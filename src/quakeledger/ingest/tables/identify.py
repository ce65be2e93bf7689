"""Which field each column is: proposed from the headers, then tested against the rows."""

import re
from dataclasses import replace
from itertools import permutations

from quakeledger.ingest.dates import is_date
from quakeledger.ingest.tables import witnesses
from quakeledger.ingest.tables.exponents import find_exponents
from quakeledger.ingest.tables.fields import (
    COORDINATE_PARTS,
    ESTIMATES,
    FIELDS,
    KEEP,
    OF_A_WAVE,
    TIME_FIELDS,
    name_key,
)
from quakeledger.ingest.tables.grid import Header
from quakeledger.ingest.tables.headers import (
    Heading,
    bare_name,
    bracketed,
    is_bare_error,
    recognise,
    wave_named,
    within_group,
)
from quakeledger.ingest.tables.lines import CAPTION
from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.stations import settle_stations
from quakeledger.ingest.tables.table import TIME_ELSEWHERE, UNKNOWN_REMARK, Column, PrintedTable
from quakeledger.ingest.tables.targets import DATED, UNKNOWN_UNIT, parse_target, unit_of
from quakeledger.ingest.tables.times import stated_layout
from quakeledger.ingest.tables.units import Unit, parse_unit
from quakeledger.schema.errors import InputError

# Letters that name a part of a time only beside the other parts.
_TIME_LETTERS = {
    "year": "y",
    "month": "m|mo|mm|mn",
    "day": "d",
    "hour": "h",
    "minute": "m|mm|mn",
    "second": "s",
}
_NEEDS_UNIT = {"a", "e", "er", "es", "ds"}
_YIELDS = {"a", "r", "h", "z", "e", "m"}
_STAMP = re.compile(r"(19|20)\d{6}[_.T-]?\d{4}(\d\d(\.\d+)?)?")
_TIME_AS_ID = re.compile(
    rf"{_STAMP.pattern}Z?|(19|20)\d\d([-/._]\d\d){{2}}[T _,-]\d\d[:._-]?\d\d.*"
)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
_MINUTES = re.compile(r"(?i)(^|[ _(])(min(utes)?\.?|')\)?$")
_FACTOR_OF = {"m": "m0", "s": "stress_drop"}


def identify_columns(table: PrintedTable) -> None:
    """Fill `table.columns`. Units that the table does not state are left to `infer_units`."""
    headings = [_heading(header) for header in table.grid.headers]
    table.columns = list(map(_proposed, table.grid.headers, headings))
    witnesses.check_glued_waves(table, headings)
    _find_time_parts(table)
    _find_plane_symbols(table)
    _spread_waves(table)
    _find_errors(table)
    for index in range(len(table.columns)):
        _check_content(table, index)
    _apply_choices(table)
    _settle_identity(table)
    _settle_time(table)
    settle_stations(table)
    witnesses.check_planes(table)
    witnesses.check_ranges(table)
    witnesses.check_magnitudes(table, headings)
    _settle_magnitudes(table)
    _refuse_repeats(table)
    witnesses.check_companions(table)
    find_exponents(table)


def settle_wave(table: PrintedTable, study_wave: str | None) -> None:
    """A caption that names one wave states it, unless the table or the user says otherwise."""
    captions = " ".join(plain(n.text) for n in table.grid.notes if CAPTION.match(n.text))
    named = set(re.findall(r"\b([PS])H?(?=(?:-? ?(?:and|&|/) ?[PS]H?)?[- ][Ww]aves?)", captions))
    by_row = table.find("wave") or any(row.wave for row in table.grid.rows)
    if len(named) != 1 or by_row or any(column.wave for column in table.columns):
        return
    (wave,), given = named, table.options.wave or study_wave
    if given is None:
        table.options = table.options.model_copy(update={"wave": wave})
        table.warnings.append(f"{table.name}: the wave is taken as {wave}, from the caption.")
    elif given != wave:
        table.warnings.append(f"{table.name} is stored as {given}, but its caption says {wave}.")


def _heading(header: Header) -> Heading | None:
    if (whole := recognise(str(header))) or not header.group:
        return whole
    own, group = recognise(header.own), recognise(header.group)
    if own is None or (group and own.field in DATED and group.field not in DATED):
        return None
    return within_group(own, header.group)


def _proposed(header: Header, heading: Heading | None) -> Column:
    name = heading.symbol if heading else ""
    # Slip is the rake only in degrees, whatever stands before the word.
    needs_unit = name in _NEEDS_UNIT or name.endswith("slip")
    if heading is None or (needs_unit and not heading.unit.base):
        return Column(str(header))
    if heading.field in TIME_FIELDS:
        layout = stated_layout(heading.remark)
        return Column(str(header), heading.field, layout, "stated" if layout else None)
    column = Column(str(header), heading.field, str(heading.unit), None, None, heading.wave)
    column.kind, column.agency = heading.kind, heading.agency
    if heading.unit.base:
        column.basis = "stated"
    elif heading.remark and column.definition.unit:
        column.evidence = f"'{heading.remark}' {UNKNOWN_REMARK}"
    if heading.unit.power < 0 and column.definition.unit == "N m":
        column.unit = str(replace(heading.unit, power=-heading.unit.power))
        column.evidence = "the header's power is what the moments were multiplied by"
        column.basis = column.basis and "inferred"
    if heading.field in ("easting", "northing") and not re.search("(?i)ing|utm", header.own):
        column.basis, column.evidence = (
            "inferred",
            "it is a map coordinate, such as UTM, not in degrees",
        )
    return _as_error(column, header) if heading.is_error else column


def _as_error(value: Column, header: Header) -> Column:
    name = "mw_sd" if value.field == "mw" else f"{value.field}_error"
    if name == "mw_sd" and not re.search(r"(?i)s\.?d|std(?!_?err)|deviation|σ|sig", str(header)):
        name = "mw_error"
    return replace(value, header=str(header), field=name) if name in FIELDS else Column(str(header))


def _find_time_parts(table: PrintedTable) -> None:
    """In 'Yr Mo Dy H M S', Mo is no moment, H no depth and M no magnitude."""

    def fits(index: int, part: str) -> bool:
        key = name_key(bare_name(table.grid.headers[index].own))
        named = table.columns[index].field == part or re.fullmatch(_TIME_LETTERS[part], key)
        shape = r"[\d.,]*" if part == "second" else r"\d{0,4}|[^\W\d]+\.?"
        return bool(named) and all(re.fullmatch(shape, text) for text in table.texts[index])

    runs = [*permutations(("year", "month", "day")), ("hour", "minute", "second")]
    for run in [*runs, ("hour", "minute")]:
        for start in range(len(table.columns) - len(run) + 1):
            if len(run) == 2 and table.columns[start].field != "hour":
                continue
            if all(fits(start + i, part) for i, part in enumerate(run)):
                for index, part in enumerate(run, start):
                    if table.columns[index].field != part:
                        table.columns[index] = Column(table.columns[index].header, part)


def _find_plane_symbols(table: PrintedTable) -> None:
    """φ, δ and λ are strike, dip and rake only when they stand together."""
    symbols = [bare_name(header.own)[:1] for header in table.grid.headers]
    for start in range(len(symbols)):
        if symbols[start : start + 3] == ["φ", "δ", "λ"]:
            for index, angle in enumerate(("strike1", "dip1", "rake1"), start):
                table.columns[index] = Column(table.columns[index].header, angle)


def _spread_waves(table: PrintedTable) -> None:
    """'P wave' and 'S wave' centred over two like blocks of columns hold for all of each."""
    fields = [column.field for column in table.columns]
    named = [wave_named(header.group) for header in table.grid.headers]
    for width in range(len(fields) // 2, 1, -1) if any(named) else ():
        for start in range(len(fields) - 2 * width + 1):
            middle, end = start + width, start + 2 * width
            blocks = (table.columns[start:middle], table.columns[middle:end])
            waves = ["".join(set(named[start:middle])), "".join(set(named[middle:end]))]
            if fields[start:middle] == fields[middle:end] and sorted(waves) == ["P", "S"]:
                for block, wave in zip(blocks, waves, strict=True):
                    for column in block:
                        column.wave = wave if column.field in OF_A_WAVE else None
                return


def _find_errors(table: PrintedTable) -> None:
    """Columns headed only 'SD' or '±', and the multiplicative errors EM, Er... of Archuleta."""
    multiplicative = any("multiplicative" in note.text.lower() for note in table.grid.notes)
    for index, header in enumerate(table.grid.headers):
        name = bare_name(header.own)
        if table.columns[index].field is None and index and is_bare_error(header.own):
            table.columns[index] = _error_beside(table, index)
        elif multiplicative and table.columns[index].field is None and name[:1] == "E":
            of = recognise(_FACTOR_OF.get(name_key(name[1:]), name[1:]))
            if of and f"{of.field}_error_factor" in FIELDS:
                table.columns[index] = Column(str(header), f"{of.field}_error_factor", wave=of.wave)


def _error_beside(table: PrintedTable, index: int) -> Column:
    header, before = table.grid.headers[index], table.columns[index - 1]
    unit = bracketed(header.own)
    named_sd = [h for h in table.grid.headers if name_key(bare_name(h.own)) == "sd"]
    if header in named_sd and not table.find("stress_drop"):
        if (stress := parse_unit(unit, "MPa")) and stress.base:
            return Column(str(header), "stress_drop", str(stress), "stated")
        if len(named_sd) == 1 and not unit and table.find("radius", "fc"):
            return Column(str(header), evidence="it may be a standard deviation or a stress drop")
    own = parse_unit(unit, before.definition.unit)
    if before.field not in (*ESTIMATES, "depth") or own is None:
        return Column(str(header))
    value = Column("", before.field, str(own), "stated" if own.base else None, wave=before.wave)
    return _as_error(value, header)


def _check_content(table: PrintedTable, index: int) -> None:
    column = table.columns[index]
    texts = [text for text in table.texts[index] if text]
    before = table.columns[index - 1].field if index else None
    coordinate = bool(texts) and before in ("latitude", "longitude", "arcminutes")
    if coordinate and set(texts) <= set("NSEW"):
        table.columns[index] = Column(column.header, "hemisphere")
    elif (
        coordinate and _MINUTES.search(plain(column.header)) and _are_whole(table.texts[index - 1])
    ):
        table.columns[index] = Column(column.header, "arcminutes")
    elif column.field == "wave":
        if not all(re.fullmatch(r"(?i)(p|s|sh|sv)([ -]waves?)?", text) for text in texts):
            table.leave_unread(index, "it holds more than P and S")
    elif column.field == "station" and any(text.isdigit() for text in texts):
        table.leave_unread(index, "it holds numbers, not codes")
    elif column.field == "number" and index > 1 and len(set(texts)) < len(texts):
        table.leave_unread(index, "its values repeat, so it does not number the rows")
    elif texts and (column.definition.numeric or column.field == "time") and _are_words(texts):
        table.leave_unread(index, "it holds no number")


def _are_whole(texts: list[str]) -> bool:
    return not any(re.search("[.,]", text) for text in texts)


def _are_words(texts: list[str]) -> bool:
    return not any(re.match(r"\W*[NSEW]? ?\d", text) or is_date(text) for text in texts)


def _apply_choices(table: PrintedTable) -> None:
    """What the user says wins. A unit that the header states still holds, if none is given."""
    chosen = {}
    for header, target in table.options.columns.items():
        index = table.position(header)
        found = table.columns[index]
        column = parse_target(found.header, target, f"{table.name}, column '{header}'")
        if column.field and not column.unit:
            column.unit, column.basis = _stated_unit(found, column, target)
        elif column.field == found.field and column.definition.unit and not unit_of(column).base:
            column.unit = str(replace(unit_of(column), base=unit_of(found).base))
        if column.field == found.field and "(" not in target.partition(":")[0]:
            column.wave, column.kind, column.agency = found.wave, found.kind, found.agency
        table.columns[index] = chosen[index] = column
    taken = {(column.field, column.wave) for column in chosen.values()}
    for index, column in enumerate(table.columns):
        repeatable = column.field in (None, "magnitude", "time", "exponent", *COORDINATE_PARTS)
        if index not in chosen and not repeatable and (column.field, column.wave) in taken:
            table.leave_unread(index, f"another column was given as {column.field}")


def _stated_unit(found: Column, chosen: Column, target: str) -> tuple[str, str | None]:
    if found.field == chosen.field or (found.field in DATED and chosen.field in DATED):
        return found.unit, found.basis
    unit = parse_unit(bracketed(found.header), chosen.definition.unit) or Unit()
    if re.match(r"(?i)log|lg", bare_name(found.header)):
        unit = replace(unit, log=True)
    known = chosen.definition.numeric and not target.endswith(UNKNOWN_UNIT)
    return (str(unit), "stated" if unit.base else None) if known else ("", None)


def _holds_stamps(texts: list[str], stamp: re.Pattern[str]) -> bool:
    filled = [text for text in texts if text]
    return 5 * sum(bool(stamp.fullmatch(t)) and is_date(t) for t in filled) > 3 * len(filled)


def _settle_identity(table: PrintedTable) -> None:
    """Tell an ID from a row's number, and see whether it spells the time."""
    automatic = [i for i in table.find("id", "number") if not table.was_chosen(i)]
    for index in automatic:
        texts = [text for text in table.texts[index] if text]
        serial = all(re.fullmatch(r"#?\d{1,4}(\.0|\W?[a-z*†]?)", text) for text in texts)
        table.columns[index].field = "number" if serial else "id"
    for name in ("id", "number"):
        for index in table.find(name)[1:]:
            if index in automatic:
                table.leave_unread(index, f"an earlier column is the {name}")
    timed = table.find(*DATED)
    lone = timed if not table.find("id", "number") else [] if timed else table.find("id")
    if len(lone) != 1 or table.was_chosen(lone[0]):
        return
    if _holds_stamps(table.texts[lone[0]], _STAMP if timed else _TIME_AS_ID):
        table.columns[lone[0]].field = "id_and_time"


def _settle_time(table: PrintedTable) -> None:
    """'Time' may hold a date, a time of day or both."""
    for index in table.find("time"):
        texts = [text for text in table.texts[index] if text]
        after_date = any(i != index for i in table.find("year", "time"))
        named_date = re.search(r"(?i)dat|fecha|yy", table.columns[index].header)
        clocks = all(re.fullmatch(r"\d{1,2}[:h ].{0,16}|\d{1,6}([., ][\d.]+)?", t) for t in texts)
        if clocks and not named_date and (after_date or not any(map(is_date, texts))):
            table.columns[index].field = "clock"
    for index in table.find("time")[1:] + table.find("clock")[1:]:
        _choose_utc(table, index)
    has = {table.columns[i].definition.name for i in table.find(*DATED)}
    usable = {"time", "id_and_time"} & has
    if not usable and ({"year", "month", "day"} <= has or {"year", "day_of_year"} <= has):
        usable = {"year", "month", "day"} if {"month", "day"} <= has else {"year", "day_of_year"}
    whole = [text for i in table.find("time") for text in table.texts[i]]
    has_clock = any(re.search(r"[ T]\d\d?:\d\d", t) and not _MIDNIGHT.search(t) for t in whole)
    if usable and not has_clock and ("clock" in has or {"hour", "minute"} <= has):
        usable |= {"clock", "second"} if "clock" in has else {"hour", "minute", "second"}
    for index in table.find(*(has - usable)):
        if not usable and table.was_chosen(index):
            raise InputError(
                f"{table.name}: '{table.handle(index)}' is given as part of a time, but no whole "
                "date can be read. Name a column of dates, or those of the year, month and day."
            )
        table.leave_unread(index, TIME_ELSEWHERE if usable else "no whole date")


def _choose_utc(table: PrintedTable, index: int) -> None:
    """Of two columns of times, keep the one that is not local, or else the fuller."""
    rivals = table.find(table.columns[index].definition.name)
    if index in rivals and len(rivals) > 1:
        worse = min(
            (index, rivals[0]),
            key=lambda i: (
                table.was_chosen(i),
                "local" not in table.columns[i].unit,
                len(max(table.texts[i], key=len)),
            ),
        )
        table.leave_unread(worse, "the time is read from another column")


def _settle_magnitudes(table: PrintedTable) -> None:
    """Another agency's Mw is not the study's. `ml` takes one magnitude that is not an Mw."""
    own = [table.columns[i] for i in table.find("mw") if not table.columns[i].agency]
    for index in table.find("mw"):
        column = table.columns[index]
        # Of Mww, Mwr and the like, one stands for the study's Mw only if it is alone.
        if column.agency or (column.kind and len(own) > 1 and not table.was_chosen(index)):
            column.field, column.kind = "magnitude", column.kind or "Mw"
    for position, index in enumerate(table.find("ml")):
        column = table.columns[index]
        if column.kind is None and recognise(column.header) != Heading("magnitude"):
            column.kind = "ML"
        column.field = "magnitude" if position else "ml"
    others = [
        i
        for i in table.find("magnitude")
        if not (table.columns[i].kind or "").startswith("Mw") and not table.was_chosen(i)
    ]
    if others and not table.find("ml", "magnitude_type"):
        table.columns[others[0]].field = "ml"


def _refuse_repeats(table: PrintedTable) -> None:
    rivals: dict[tuple[str, str | None], list[int]] = {}
    for index, column in enumerate(table.columns):
        if column.field and column.field not in ("magnitude", "exponent", *COORDINATE_PARTS):
            rivals.setdefault((column.field, column.wave), []).append(index)
    for (name, _), indexes in rivals.items():
        strong = [i for i in indexes if name_key(bare_name(table.columns[i].header)) not in _YIELDS]
        lower_case = [i for i in indexes if bare_name(table.columns[i].header) == "r"]
        best = [i for i in indexes if table.was_chosen(i)] or strong or lower_case or indexes
        plainest = [i for i in best if not unit_of(table.columns[i]).log]
        if _only_units_differ([table.columns[i] for i in plainest]):
            plainest = plainest[:1]
        if len(plainest or best) > 1:
            first, second = (table.handle(i) for i in best[:2])
            raise InputError(
                f"{table.name}: the columns '{first}' and '{second}' both read as {name}. Say "
                f"which to leave unread, as in {table.flag(best[1], KEEP)}."
            )
        for index in set(indexes) - set(plainest or best):
            table.leave_unread(index, f"another column is {name}")


def _only_units_differ(columns: list[Column]) -> bool:
    """Such as M0 in N m beside M0 in dyne cm."""
    names = {bare_name(column.header) for column in columns}
    units = {unit_of(column).base for column in columns if column.basis == "stated"}
    return len(names) == 1 and len(units - {""}) == len(columns)
