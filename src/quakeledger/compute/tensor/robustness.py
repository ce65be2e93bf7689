"""How far a solution moves when the data, the model or the origin change (Frietsch et al. 2018)."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from quakeledger.compute.tensor import geometry
from quakeledger.compute.tensor.parts import COMPONENTS, Member, Record, Solution
from quakeledger.compute.tensor.screening import of_station, station_names

SPREAD_COLUMNS = ("strike", "dip", "rake", "dc_percent", "depth_km", "mw")


def leave_one_out(
    records: Sequence[Record], used: np.ndarray
) -> Iterator[tuple[str, str, np.ndarray]]:
    """The test, the name of what it leaves out, and the traces that remain."""
    grouped = len({record.group for record in records}) > 1
    for row, column in np.argwhere(used) if used.sum() > 1 else ():
        record, remaining = records[row], used.copy()
        remaining[row, column] = False
        name = f"{record.site.name}.{COMPONENTS[column]}"
        yield "trace", f"{name} ({record.group.name})" if grouped else name, remaining
    names = station_names(records, used)
    for name in names if len(names) > 1 else ():
        yield "station", name, used & ~of_station(records, name)


def rival_members(
    by_centroid: Sequence[Solution], best: Solution, near_best: float
) -> list[Member]:
    """From each centroid's best solution: the best of each model and origin, and the near-best."""
    ranked = sorted(by_centroid, key=attrgetter("misfit"))
    members = []
    for test, key in (("model", "centroid.model"), ("origin", "centroid.origin.origin_id")):
        rivals = {attrgetter(key)(solution): solution for solution in [*reversed(ranked), best]}
        if len(rivals) > 1:
            members += [Member(test, name, rivals[name]) for name in sorted(rivals)]
    around = [s for s in ranked if s.centroid.shares_grid(best.centroid)]
    near = [s for s in around if s.misfit <= best.misfit * (1 + near_best)]
    return members + [Member("centroid", place_name(s), s) for s in near if len(around) > 1]


def place_name(solution: Solution) -> str:
    centroid = solution.centroid
    moved = centroid.north_km or centroid.east_km
    offset = f", {centroid.north_km:+g} km north, {centroid.east_km:+g} km east" if moved else ""
    return f"{centroid.depth_km:g} km{offset}"


def compare_members(members: Sequence[Member], best: Solution) -> dict[str, np.ndarray]:
    tensors = np.reshape([member.solution.tensor for member in members], (-1, 6))
    depths_km = np.array([member.solution.centroid.depth_km for member in members])
    return compare_tensors(tensors, best) | {"depth_km": depths_km}


def compare_tensors(tensors: np.ndarray, best: Solution) -> dict[str, np.ndarray]:
    """Each one's values. Its plane is the one that matches plane 1 of the best solution."""
    planes = geometry.nearest_plane(tensors, geometry.nodal_planes(best.tensor)[0])
    return geometry.tensor_columns(tensors) | {
        "kagan_deg": geometry.kagan_angle(tensors, best.tensor),
        **dict(zip(("strike", "dip", "rake"), planes.T, strict=True)),
    }


def spreads(
    members: Sequence[Member], values: dict[str, np.ndarray]
) -> dict[str, dict[str, float]]:
    """For each test: the range of each value, from `compare_members`."""
    tests = np.array([member.test for member in members])
    result = {}
    for test in dict.fromkeys(tests.tolist()):
        rows = tests == test
        result[test] = {
            "n_solutions": int(rows.sum()),
            "kagan_median_deg": np.median(values["kagan_deg"][rows]),
            "kagan_max_deg": values["kagan_deg"][rows].max(),
        }
        for name in SPREAD_COLUMNS:
            result[test][f"min_{name}"] = values[name][rows].min()
            result[test][f"max_{name}"] = values[name][rows].max()
    return result
