"""Rules about nodal planes."""

from collections.abc import Iterator, Sequence

import numpy as np

from quakeledger.compute.statistics.lines import Array
from quakeledger.compute.tensor import geometry
from quakeledger.runs.audit.finding import Finding
from quakeledger.runs.audit.subject import Subject
from quakeledger.schema.tables.tensors import ELEMENTS

_PLANES = {n: tuple(f"{angle}{n}" for angle in ("strike", "dip", "rake")) for n in (1, 2)}
_SLACK_DEG = 2.0


def _reported(subject: Subject, columns: Sequence[str]) -> tuple[Array, Array]:
    """The values, and the most that rounding can have moved each."""
    rows = subject.rows["moment_tensors"]
    values, digits = (
        np.array([[of(row, name) for name in columns] for row in rows], float)
        for of in (subject.reported, subject.precision)
    )
    shape = (-1, len(columns))
    return values.reshape(shape), digits.reshape(shape) / 2


def _plane(subject: Subject, number: int) -> tuple[Array, Array]:
    """With no printed text to go by, angles are taken to be whole degrees."""
    plane, rounding = _reported(subject, _PLANES[number])
    return plane, np.nan_to_num(rounding, nan=0.5).sum(axis=1)


def _spelled(plane: Array) -> str:
    return "/".join(f"{round(angle, 1):g}" for angle in plane)


def check_auxiliary_planes(subject: Subject) -> Iterator[Finding]:
    (first, first_rounding), (second, second_rounding) = _plane(subject, 1), _plane(subject, 2)
    auxiliary = geometry.auxiliary_plane(first)
    normal, slip = geometry.fault_vectors(auxiliary)
    printed_normal, printed_slip = geometry.fault_vectors(second)
    # Turning both vectors over describes the same fault.
    side = np.where(np.vecdot(normal, printed_normal) < 0, -1, 1)
    cosine = np.minimum(
        side * np.vecdot(normal, printed_normal), side * np.vecdot(slip, printed_slip)
    )
    angle = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    for index in np.flatnonzero(angle > first_rounding + second_rounding + _SLACK_DEG):
        message = (
            f"The auxiliary plane of {_spelled(first[index])} is {_spelled(auxiliary[index])}, but "
            f"the second plane is {_spelled(second[index])}: {angle[index]:.0f}° away."
        )
        place = subject.place(subject.rows["moment_tensors"][index], *_PLANES[2])
        yield Finding("plane_mismatch", "error", "strike2", message, place)


def check_planes_against_tensor(subject: Subject) -> Iterator[Finding]:
    tensor, element_rounding = _reported(subject, ELEMENTS)
    # Axes are loosely fixed where two eigenvalues are close, as in a CLVD.
    gap = -np.diff(geometry.principal_axes(tensor)[0], axis=-1).max(axis=-1)
    noise = np.fmax(element_rounding.max(axis=1), 5e-4 * geometry.scalar_moment(tensor))
    with np.errstate(divide="ignore", invalid="ignore"):
        looseness = np.degrees(3 * noise / gap)
    for number, columns in _PLANES.items():
        plane, rounding = _plane(subject, number)
        angle = geometry.kagan_angle(tensor, geometry.double_couple(plane))
        for index in np.flatnonzero(angle > rounding + looseness + _SLACK_DEG):
            planes = " and ".join(map(_spelled, geometry.nodal_planes(tensor[index])))
            message = (
                f"Plane {_spelled(plane[index])} is a Kagan angle of {angle[index]:.0f}° from the "
                f"tensor, whose planes are {planes}.{_likely_frame(tensor[index], plane[index])}"
            )
            place = subject.place(subject.rows["moment_tensors"][index], *columns)
            yield Finding("tensor_mismatch", "error", columns[0], message, place)


def _likely_frame(tensor: Array, plane: Array) -> str:
    """A hint, if the plane fits the same six numbers in another frame."""
    mechanism, as_ned = geometry.double_couple(plane), geometry.convert_frame(tensor, "USE", "NED")
    alternatives = {
        "are north-east-down, and were read as up-south-east": geometry.convert_frame(
            tensor, "NED"
        ),
        "are up-south-east, and were read as north-east-down": as_ned,
        "are east-north-up, and were read as north-east-down": geometry.convert_frame(
            as_ned, "ENU"
        ),
        "have the opposite sign": -tensor,
    }
    for words, other in alternatives.items():
        if geometry.kagan_angle(other, mechanism) < 2 * _SLACK_DEG:
            return f" They agree if the elements {words}."
    return ""
