"""How a table or a derived view is declared."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "FLOAT": pa.float32(),
    "BIGINT": pa.int64(),
    "INTEGER": pa.int32(),
    "BOOLEAN": pa.bool_(),
    "BLOB": pa.binary(),
    "TIMESTAMPTZ": pa.timestamp("us", tz="UTC"),
}


@dataclass(frozen=True)
class Column:
    """`sql_type` is a key of ARROW_TYPES, followed by [] for a list."""

    name: str
    sql_type: str
    description: str
    unit: str = ""

    @property
    def field(self) -> pa.Field:
        element = ARROW_TYPES[self.sql_type.removesuffix("[]")]
        metadata = {"description": self.description} | ({"unit": self.unit} if self.unit else {})
        arrow_type = pa.list_(element) if self.sql_type.endswith("[]") else element
        return pa.field(self.name, arrow_type, metadata=metadata)


def text(name: str, description: str) -> Column:
    return Column(name, "VARCHAR", description)


def number(name: str, description: str, unit: str = "") -> Column:
    return Column(name, "DOUBLE", description, unit)


def integer(name: str, description: str, unit: str = "") -> Column:
    return Column(name, "BIGINT", description, unit)


def flag(name: str, description: str) -> Column:
    return Column(name, "BOOLEAN", description)


def timestamp(name: str, description: str) -> Column:
    return Column(name, "TIMESTAMPTZ", description, "UTC")


def texts(name: str, description: str) -> Column:
    return Column(name, "VARCHAR[]", description)


def numbers(name: str, description: str, unit: str = "") -> Column:
    return Column(name, "DOUBLE[]", description, unit)


def samples(name: str, description: str, unit: str = "") -> Column:
    """A long series, held in single precision."""
    return Column(name, "FLOAT[]", description, unit)


LABEL = text("label", "Name of the set of results; NULL for rows that belong to no label")
RUN_ID = text("run_id", "The run that wrote this row")
REVISION = integer("revision", "Revision of that run")
EVENT_ID = text("event_id", "The earthquake")
AZIMUTH = number("azimuth_deg", "Azimuth from the epicentre to the station", "degrees")
INSTRUMENT = (
    text("network", "Network code"),
    text("station", "Station code"),
    text("location", "Location code"),
    text("instrument", "Channel code without its orientation, such as HH"),
)
CHANNEL = (*INSTRUMENT[:3], text("channel", "Channel code, such as HHZ"))


@dataclass(frozen=True)
class Table:
    """A stored table, shown by a view of the same name.

    The store adds `label` and `run_id` to each row, and the view adds `revision`. The view holds
    the rows of every run without a label and of each label's latest version. `qualify` is a SQL
    QUALIFY condition, for a table in which a later row supersedes an earlier one.
    """

    name: str
    description: str
    own_columns: tuple[Column, ...]
    qualify: str = ""

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        return (LABEL, *self.own_columns, RUN_ID)

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.stored_columns, REVISION)

    @cached_property
    def arrow_schema(self) -> pa.Schema:
        fields = [column.field for column in self.stored_columns]
        return pa.schema(fields, metadata={"description": self.description})

    @cached_property
    def own_schema(self) -> pa.Schema:
        return pa.schema([column.field for column in self.own_columns])

    @cached_property
    def layout(self) -> int:
        """Tells a file written with other columns without opening it."""
        return zlib.crc32(repr([(c.name, c.sql_type) for c in self.stored_columns]).encode())


@dataclass(frozen=True)
class View:
    """A query over other views."""

    name: str
    description: str
    columns: tuple[Column, ...]
    sql: str
