"""A spec: how to read a study's tables, its conventions, its claims and its corrections."""

from typing import Literal, Self

from pydantic import Field, model_validator

from quakeledger.schema.conventions import MW_OFFSETS
from quakeledger.schema.settings import MwFormula, Settings

Wave = Literal["P", "S"]
Frame = Literal["NED", "ENU", "NWU", "SEU", "USE"]
# In quotes, a figure keeps the trailing zeros that show its precision: "0.480".
Figure = int | float | str | None
STATISTICS = (
    *("count", "min", "max", "mean", "median", "share", "ratio"),
    *("slope", "intercept", "r", "r2"),
)


class Conventions(Settings):
    k: float | None = Field(default=None, gt=0, description="The constant in radius = k v / fc")
    k_velocity: Literal["vp", "vs"] | None = Field(default=None, description="Which velocity is v")
    vp_km_s: float | None = Field(default=None, gt=0, le=20, description="P velocity at the source")
    vs_km_s: float | None = Field(default=None, gt=0, le=20, description="S velocity at the source")
    density_kg_m3: float | None = Field(default=None, ge=500, description="Density at the source")
    mw_formula: MwFormula | None = Field(
        default=None, description=f"One of {', '.join(MW_OFFSETS)}"
    )
    averaging: Literal["log", "arithmetic", "median"] | None = Field(
        default=None, description="How stations were averaged"
    )


class Study(Conventions):
    citation: str | None = Field(default=None, description="Authors, year, title and journal")
    doi: str | None = Field(default=None, description="Its DOI")
    description: str | None = Field(default=None, description="What was studied")
    wave: Wave | None = Field(default=None, description="The wave of tables that name none")
    P: Conventions | None = Field(
        default=None, description="Conventions that hold for P waves only"
    )
    S: Conventions | None = Field(
        default=None, description="Conventions that hold for S waves only"
    )

    def conventions(self, wave: str | None) -> dict[str, object]:
        """Those that the study states for a wave, by their column in `source_parameters`."""
        stated = self.model_dump(include=set(Conventions.model_fields), exclude_none=True)
        own = {"P": self.P, "S": self.S}.get(wave or "")
        return stated | (own.model_dump(exclude_none=True) if own else {})


class TableOptions(Settings):
    file: str | None = Field(
        default=None, description="The table's file, seen from the spec's folder"
    )
    wave: Wave | None = Field(default=None, description="The wave of columns that name none")
    sheet: str | None = Field(
        default=None, description="In a workbook with several: the sheet to read"
    )
    table: int | None = Field(
        default=None, ge=1, description="In a document with several: the number of the table"
    )
    names: tuple[str, ...] | None = Field(
        default=None, description="For a file with no header: the names of its columns, if any"
    )
    known_by: tuple[str, ...] = Field(
        default=(), description="Headers that mark the layout; its other columns may be absent"
    )
    only: dict[str, str] = Field(
        default={}, description="'HEADER' = 'text': read only the rows that have it"
    )
    repeated_id: Literal["events", "solutions"] = Field(
        default="events", description="What the rows that share an ID are"
    )
    skip_lines: tuple[int, ...] = Field(
        default=(), description="Lines that are no part of the table"
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, where the table does not prove it"
    )
    frame: Frame | None = Field(default=None, description="Where x, y and z of Mxx... point")
    preferred: str | None = Field(
        default=None, description="Of an event's solutions, the preferred one"
    )
    agency: str | None = Field(default=None, description="Who reported the origins and magnitudes")
    columns: dict[str, str] = Field(
        default={}, description="'HEADER' = 'field[:unit]', as in --column"
    )
    missing: dict[str, tuple[str, ...]] = Field(
        default={}, description="'HEADER' (or '*' for all) = the texts that stand for no value"
    )


class Claim(Settings):
    of: str | None = Field(
        default=None, description="The quantity, as field[:unit]; y of a regression"
    )
    against: str | None = Field(default=None, description="The x of a regression, as field[:unit]")
    wave: Wave | None = Field(default=None, description="Count only this wave's rows")
    subset: str | None = Field(default=None, description="SQL condition for the rows that it used")
    condition: str | None = Field(
        default=None, description="SQL condition that a share's rows meet"
    )
    source: str | None = Field(default=None, description="Where the study says it")
    count: int | None = Field(default=None, ge=0, description="Claimed number of events")
    min: Figure = Field(default=None, description="Claimed least value")
    max: Figure = Field(default=None, description="Claimed greatest value")
    mean: Figure = Field(default=None, description="Claimed mean")
    median: Figure = Field(default=None, description="Claimed median")
    share: Figure = Field(
        default=None, description="Claimed share that meets `condition`: 0.96 or '96%'"
    )
    ratio: Figure = Field(
        default=None, description="Claimed mean ratio of the P value to the S value"
    )
    slope: Figure = Field(default=None, description="Claimed slope of the regression")
    intercept: Figure = Field(default=None, description="Claimed intercept")
    r: Figure = Field(default=None, description="Claimed correlation coefficient")
    r2: Figure = Field(default=None, description="Claimed coefficient of determination")

    @property
    def figures(self) -> dict[str, int | float | str]:
        return {name: value for name in STATISTICS if (value := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        claimed = self.figures.keys()
        if not claimed:
            raise ValueError(f"a claim needs one of {', '.join(STATISTICS)}")
        if claimed - {"count", "share"} and not self.of:
            raise ValueError("a claim needs its quantity, such as of = 'stress_drop:bar'")
        if bool(claimed & {"slope", "intercept", "r", "r2"}) != bool(self.against):
            raise ValueError("slope, intercept, r and r2 go together with `against`")
        if ("share" in claimed) != bool(self.condition):
            raise ValueError("a share goes together with a condition: 'stress_drop_mpa < 2'")
        return self


class Correction(Settings):
    reason: str = Field(description="The evidence for it")
    column: str | None = Field(default=None, description="The column, by field or header")
    unit: str | None = Field(
        default=None, description="The unit that the printed numbers are really in"
    )
    value: str | int | float | None = Field(
        default=None, description="What the cell should have said"
    )
    drop: bool = Field(default=False, description="Leave the row out")
    event: str | int | None = Field(
        default=None, description="Only the row with this printed ID or number"
    )
    line: int | None = Field(default=None, description="Only the row on this line")
    wave: Wave | None = Field(default=None, description="Only this wave's table, rows or columns")
    file: str | None = Field(default=None, description="Only the table in the file of this name")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.reason.strip():
            raise ValueError("a correction needs a reason")
        if self.drop == (self.unit is not None or self.value is not None):
            raise ValueError("a correction gives a unit or a value, or else drops a row")
        if self.drop == (self.column is not None):
            raise ValueError("a unit or a value needs its column, and a dropped row has none")
        if (self.drop or self.value is not None) and self.event is None and self.line is None:
            raise ValueError("name the row to correct by its event or its line")
        return self


class TableSpec(Settings):
    study: Study = Field(default_factory=Study, description="The study")
    tables: tuple[TableOptions, ...] = Field(
        default=(), description="How to read each of its tables"
    )
    claims: tuple[Claim, ...] = Field(default=(), description="What its text says about the tables")
    corrections: tuple[Correction, ...] = Field(
        default=(), description="Applied in order, as a version"
    )
