"""Published tables: what was printed, what the text claims, and what was corrected."""

from quakeledger.schema.columns import EVENT_ID, Table, flag, integer, number, text

_PLACE = (
    EVENT_ID,
    text("wave", "P or S, where the table or the column is of one wave"),
    text("solution", "The row's solution, in a table of moment tensors"),
    text("file", "Name of the table's file"),
    text("sha256", "Hash of that file"),
    integer("line", "Line of that file, or row of the sheet or of the document's tables"),
    text("header", "The column's header, as printed"),
    text("printed", "The cell's text, as printed"),
)
_COLUMN_NAME = text("column_name", "The view column that it fills; NULL if it is only kept")

CELLS = Table(
    "cells",
    "One row per printed cell of a published table. A value without a cell was derived",
    (
        *_PLACE,
        integer("page", "Page of the PDF that it is on, from 1"),
        integer("position", "Number of the column, from 1 at the left"),
        text("field", "What the column was read as; NULL if it was not recognised"),
        text("view", "The view that it fills"),
        _COLUMN_NAME,
        number("value", "Its value in the view column's unit, after any correction"),
        number("error", "The error printed with it (3.1 +/- 0.2), in the same unit"),
        number("precision", "The worth of its last printed digit, in the same unit"),
        text("unit", "The unit that the printed number was read in"),
        text("unit_basis", "stated (in the table), given, inferred, usual or corrected"),
        text("evidence", "For a unit that the header does not state: why it was taken"),
        flag("stored", "Whether the view holds this value, and not that of another cell"),
        text("correction", "If it was corrected: the reason"),
    ),
)

STUDIES = Table(
    "studies",
    "One row per label made from published tables",
    (
        text("citation", "Authors, year, title and journal"),
        text("doi", "Its DOI"),
        text("description", "What was studied"),
        integer("n_tables", "Tables read"),
        integer("n_rows", "Rows in them"),
        integer("n_corrections", "Corrections applied; 0 for the study as printed"),
    ),
)

CLAIMS = Table(
    "claims",
    "One row per number that a study's text claims about its tables",
    (
        integer("claim", "Number of the claim. The figures of one range or regression share it"),
        text("statistic", "count, min, max, mean, median, share, ratio, slope, intercept, r or r2"),
        number("value", "The claimed number, in the quantity's unit; a share is from 0 to 1"),
        number("precision", "The worth of its last printed digit"),
        text("quantity", "What it is about, as field[:unit]"),
        text("column_name", "The view column behind the quantity"),
        text("expression", "The quantity as SQL over source_parameters and origins"),
        text("against", "For a regression: the quantity on the x axis"),
        text("against_expression", "The same as SQL"),
        text("wave", "The wave whose rows count; NULL for all. A ratio is the mean of P over S"),
        text("subset", "SQL condition for the rows that the text says it used"),
        text("condition", "For a share: SQL condition that the counted rows meet"),
        text("source", "Where the study says it"),
    ),
)

CORRECTIONS = Table(
    "corrections",
    "One row per printed cell that was corrected, or row that was dropped",
    (
        integer("correction", "Number of the correction; one may change a whole column"),
        text("action", "unit, value or drop"),
        *_PLACE,
        _COLUMN_NAME,
        number("old_value", "The value before, in the view column's unit"),
        number("new_value", "The value after"),
        text("change", "The change in words, such as 'bar -> MPa'"),
        text("reason", "Why"),
    ),
)
