"""A table that gathers several studies, as a label for each."""

import re
from dataclasses import replace

from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.table import PrintedTable
from quakeledger.runs.table.versions import Publication
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import check_label

MAX_STUDIES = 200
_STUDY_HEADER = re.compile(
    r"(?i)study|studies|ref(erences?|s?\.?)|authors?|source|paper|submission"
)


def split(publication: Publication, header: str, label: str) -> dict[str, Publication]:
    """The whole table is read first, so that all its rows bear witness to each column."""
    table, *others = publication.tables
    spec = publication.spec
    if others or spec.corrections or spec.claims:
        raise InputError(
            "--split-by takes one table, with no claims or corrections. Correct its labels after."
        )
    index = table.position(header)
    studies = list(dict.fromkeys(table.grid.column(index)))
    if "" in studies:
        line = table.grid.rows[table.grid.column(index).index("")].line
        raise InputError(f"{table.name}, line {line} names no study under '{header}'. Fill it in.")
    if len(studies) > MAX_STUDIES:
        raise InputError(
            f"'{header}' names {len(studies):,} studies, and the limit is {MAX_STUDIES}. Check "
            "that it is the column you meant."
        )
    parts: dict[str, Publication] = {}
    for study in studies:
        words = "-".join(re.findall(r"[^\W_]+", study.lower()))[:60].strip("-")
        if (name := check_label(f"{label}-{words}")) in parts:
            raise InputError(
                f"'{study}' and '{parts[name].spec.study.citation}' would both be stored as "
                f"'{name}'. Spell them alike if they are one study, or further apart if not."
            )
        only = table.options.only | {table.handle(index): study}
        own = replace(table, options=table.options.model_copy(update={"only": only}))
        cited = spec.model_copy(update={"study": spec.study.model_copy(update={"citation": study})})
        parts[name] = replace(publication, spec=cited, tables=[own])
    return parts


def study_column(table: PrintedTable) -> str | None:
    """The header of a column that seems to name each row's study."""
    for index, column in enumerate(table.columns):
        if _STUDY_HEADER.fullmatch(plain(column.header)) and len(set(table.texts[index])) > 1:
            return table.handle(index)
    return None
