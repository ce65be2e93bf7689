"""The settings of `scaling` and `cluster`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from quakeledger.schema.settings import Settings

MOST_NODES = 400


class ResultQuery(Settings):
    """The rows to work on: those of labels, or of a query."""

    labels: tuple[str, ...] = Field((), description="Labels, or label@REV")
    sql: str | None = Field(None, description="A query that gives the rows instead")
    wave: Literal["P", "S"] | None = Field(None, description="Only this wave")
    where: str | None = Field(None, description="SQL condition on the rows")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.labels) == (self.sql is not None):
            raise ValueError("give either a label or --sql QUERY; `quakeledger log` lists labels")
        return self


class Regression(Settings):
    method: Literal["ordinary", "robust", "orthogonal", "segmented", "hinged"] = Field(
        "ordinary", description="How the line is fitted"
    )
    error_ratio: float = Field(
        1.0, gt=0, description="Orthogonal: the variance of y's errors over that of x's"
    )
    break_x: float | None = Field(None, description="The break in x. Default: fitted")
    bootstrap: int = Field(1000, ge=0, le=100_000, description="Resamples; 0 for no intervals")
    confidence: float = Field(0.95, gt=0, lt=1, description="Level of the intervals")
    seed: int = Field(0, ge=0, lt=2**31, description="Seed of the resampling")

    @property
    def has_break(self) -> bool:
        return self.method in ("segmented", "hinged")

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.break_x is not None and not self.has_break:
            raise ValueError("--break goes with --method segmented or hinged")
        if self.error_ratio != 1 and self.method != "orthogonal":
            raise ValueError("--error-ratio goes with --method orthogonal")
        return self


class Clustering(Settings):
    features: tuple[str, ...] = Field(
        ("log10(m0_nm)", "log10(stress_drop_mpa)"), min_length=1, description="SQL expressions"
    )
    rows: int = Field(1, ge=1, description="Rows of the map's grid")
    columns: int = Field(4, ge=1, description="Columns of the map's grid")
    iterations: int = Field(5000, ge=100, le=10**6, description="Fewest training steps")
    seed: int = Field(0, ge=0, lt=2**31, description="Seed of the start and the order of steps")

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if not 2 <= self.rows * self.columns <= MOST_NODES:
            raise ValueError(f"give a --grid of 2 to {MOST_NODES} nodes, such as 1x4 or 3x3")
        return self
