"""`scaling`: regressions between parameters, as a recorded run."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from quakeledger.access import parameter_rows
from quakeledger.catalog.store import Store
from quakeledger.compute.statistics.lines import correlation
from quakeledger.compute.statistics.regression import Fit, Segment, regress
from quakeledger.presentation.result import Result
from quakeledger.presentation.wording import counted
from quakeledger.runs.driver import commit
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.scaling.display import scaling_result
from quakeledger.runs.scaling.relations import Relation, corner_warnings
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import NoResultError
from quakeledger.schema.run import digest
from quakeledger.schema.statistics import Regression, ResultQuery

_FEWEST_FOR_INTERVALS = 10
_CARRIED = {"label": "VARCHAR", "wave": "VARCHAR", "event_id": "VARCHAR", "fc_resolved": "BOOLEAN"}
_CARRIED |= dict.fromkeys(("mw_derived", "m0_derived"), "BOOLEAN")
_CARRIED |= dict.fromkeys(("m0_nm", "fc_hz", "radius_m"), "DOUBLE")


@dataclass
class Outcome:
    lines: list[dict[str, Any]] = field(default_factory=list)
    points: list[dict[str, Any]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def scaling(
    store: Store,
    selection: ResultQuery,
    relations: list[Relation],
    regression: Regression,
    label: str | None,
) -> Result:
    snapshot = store.snapshot()
    settings = {
        **parameter_rows.resolved(snapshot, selection).model_dump(mode="json"),
        "relations": [asdict(relation) for relation in relations],
        "regression": regression.model_dump(mode="json"),
    }
    request, outcome = Request(snapshot, label, settings), Outcome()
    stored = commit(KIND, request, _prepare(request, outcome))
    lines = store.snapshot().read("regressions", stored.run)
    return stored.shown_as(scaling_result(lines, outcome.remarks))


def _prepare(request: Request, outcome: Outcome) -> Work:
    selection = request.method(ResultQuery)
    regression = Regression(**request.settings["regression"])
    _fit_all(request, selection, regression, outcome)
    if not outcome.lines:
        raise NoResultError(
            " ".join(outcome.remarks or ["No ready-made relation has both its quantities here."])
            + " Choose others with --x and --y, or widen --where."
        )

    def fill(output: Output) -> str:
        output.write("regressions", outcome.lines)
        output.write("regression_points", outcome.points)
        fitted = counted(len(outcome.lines), f"{regression.method} line")
        return f"{fitted} from {', '.join(selection.labels) or 'a query'}"

    parents = parameter_rows.read_runs(request.snapshot, request.settings)
    read = digest([outcome.points, [line["warnings"] for line in outcome.lines]])
    return Work(fill, parents, read, regression.seed)


KIND = Kind(
    "scaling",
    2,
    lambda request: _prepare(request, Outcome()),
    ("regressions", "regression_points"),
    source_labels=itemgetter("labels"),
)


def _fit_all(
    request: Request, selection: ResultQuery, regression: Regression, outcome: Outcome
) -> None:
    """Fit each relation to each label and wave. Of several, those without data pass in silence."""
    snapshot = request.snapshot
    relations = [Relation(**relation) for relation in request.settings["relations"]]
    for relation in relations:
        if len(relations) > 1 and not _may_apply(request, selection, relation):
            continue
        rows = parameter_rows.selected_rows(snapshot, selection, relation.per_station)
        axes = {"x": relation.x, "y": relation.y}
        table = parameter_rows.evaluate(request.ask, rows, axes, _CARRIED)
        for group in _groups(table, pooled=selection.sql is not None):
            if len(relations) == 1 or np.isfinite(floats(group, "x") + floats(group, "y")).any():
                _fit_group(outcome, relation, group, regression)


def _may_apply(request: Request, selection: ResultQuery, relation: Relation) -> bool:
    if selection.sql is None:
        # A condition on events' columns need not make sense on stations' rows.
        return not relation.per_station or selection.where is None
    rows = parameter_rows.selected_rows(request.snapshot, selection)
    names = parameter_rows.column_names(request.ask, rows)
    return all(
        axis.removeprefix("log10(").rstrip(")") in names for axis in (relation.x, relation.y)
    )


def _groups(table: pa.Table, pooled: bool) -> Iterator[pa.Table]:
    """The rows of each label and wave; those of a query stay together."""
    if pooled or not len(table):
        yield table
        return
    keys = list(zip(table["label"].to_pylist(), table["wave"].to_pylist(), strict=True))
    for wanted in sorted(set(keys), key=str):
        yield table.filter([key == wanted for key in keys])


def _only(table: pa.Table, name: str) -> str | None:
    values = set(table[name].to_pylist())
    return values.pop() if len(values) == 1 else None


def _fit_group(
    outcome: Outcome, relation: Relation, group: pa.Table, regression: Regression
) -> None:
    label, wave = _only(group, "label"), _only(group, "wave")
    name = f"{relation.y} against {relation.x}" + (f" ({wave})" if wave else "")
    points = group.filter(np.isfinite(floats(group, "x") + floats(group, "y")))
    x, y = floats(points, "x"), floats(points, "y")
    try:
        fit = regress(x, y, regression)
    except NoResultError as error:
        axes = {"x": relation.x, "y": relation.y}
        empty = [sql for axis, sql in axes.items() if group[axis].null_count == len(group) > 0]
        why = f"{empty[0]} is not a number in any row" if empty else error
        outcome.remarks.append(f"No line for {name}: {why}.")
        return
    if missing := len(group) - len(points):
        outcome.remarks.append(f"{name}: {missing} of {len(group)} rows lack a usable value.")
    if relation.rests_on_mw and any(points["mw_derived"].to_pylist()):
        outcome.remarks.append(f"{name}: {label} {parameter_rows.DERIVED_MW_NOTE}.")
    if relation.rests_on_m0 and any(points["m0_derived"].to_pylist()):
        outcome.remarks.append(f"{name}: {label} {parameter_rows.DERIVED_M0_NOTE}.")
    number = outcome.lines[-1]["regression"] + 1 if outcome.lines else 1
    shared = {
        "source_label": label,
        "wave": wave,
        "relation": relation.name,
        "x": relation.x,
        "y": relation.y,
        "method": regression.method,
        "confidence": regression.confidence if regression.bootstrap else None,
        "warnings": _warnings(group) if relation.rests_on_corners else [],
    }
    for index, segment in enumerate(fit.segments, 1):
        key = {"regression": number, "segment": index}
        own = points.filter(segment.members)
        if regression.bootstrap and len(own) < _FEWEST_FOR_INTERVALS:
            outcome.remarks.append(f"{name}: intervals from {len(own)} points mean little.")
        outcome.lines.append(key | shared | _line_row(relation, fit, segment, own))
        outcome.points += [key | _point_row(row, segment) for row in own.to_pylist()]


def _warnings(group: pa.Table) -> list[str]:
    with np.errstate(divide="ignore", invalid="ignore"):
        size, fc, radius = (np.log10(floats(group, n)) for n in ("m0_nm", "fc_hz", "radius_m"))
        corner = fc if np.isfinite(fc).any() else -radius
        x, y, resolved = (floats(group, name) for name in ("x", "y", "fc_resolved"))
        return corner_warnings(x, y, resolved, size, corner)


def _line_row(relation: Relation, fit: Fit, segment: Segment, points: pa.Table) -> dict[str, Any]:
    x, y, line = floats(points, "x"), floats(points, "y"), segment.line
    estimates = {
        "slope": (line.slope, *segment.slope_interval),
        "intercept": (line.intercept, *segment.intercept_interval),
        "break_x": (fit.break_x, *fit.break_interval),
    }
    if relation.tests_self_similarity:
        slope, low, high = estimates["slope"]
        estimates["epsilon"] = (-slope - 3, -high - 3, -low - 3)
    has_band = np.isfinite(segment.band).all()
    return {
        **{
            name + end: value
            for name, values in estimates.items()
            for end, value in zip(("", "_lo", "_hi"), values, strict=True)
        },
        "n": len(x),
        "slope_error": segment.slope_error,
        "intercept_error": segment.intercept_error,
        "r": correlation(x, y),
        "r2": correlation(x, y) ** 2,
        "rms": np.sqrt(np.mean((y - line(x)) ** 2)),
        "line_x": segment.grid.tolist(),
        "line_y": line(segment.grid).tolist(),
        "line_lo": segment.band[0].tolist() if has_band else None,
        "line_hi": segment.band[1].tolist() if has_band else None,
    }


def _point_row(row: dict[str, Any], segment: Segment) -> dict[str, Any]:
    kept = {name: row[name] for name in ("wave", "event_id", "x", "y", "fc_resolved")}
    return kept | {"source_label": row["label"], "residual": row["y"] - segment.line(row["x"])}
