"""What a rule gives back."""

from dataclasses import dataclass
from typing import Literal, get_args

Severity = Literal["error", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)

# Every code, with its heading on a terminal. Within a severity, findings are ranked in this order.
CODES = {
    "unit_mismatch": "Wrong unit",
    "impossible_value": "Impossible value",
    "plane_mismatch": "Nodal planes that are not each other's auxiliary",
    "tensor_mismatch": "Planes or moment disagree with the tensor",
    "mw_mismatch": "Mw disagrees with the moment",
    "radius_mismatch": "Radius disagrees with the corner frequency",
    "stress_drop_mismatch": "Stress drop disagrees with moment and size",
    "ratio_mismatch": "Corners that spectral ratios do not bear out",
    "implausible_value": "Implausible value",
    "uncertainty_unit": "Errors in another unit than their values",
    "duplicate_id": "Repeated ID",
    "malformed_id": "Malformed ID",
    "id_mismatch": "One event under two IDs",
    "tables_disagree": "Tables disagree",
    "claim_mismatch": "Claim that the tables do not bear out",
    "other_correction": "Corrected mistake that no rule can see",
    "corner_saturation": "Small events' corners stop rising",
    "unit_inferred": "Unit inferred on reading",
    "claim_approximate": "Claim that nearly holds",
    "claim_unchecked": "Claim that cannot be checked",
}


@dataclass(frozen=True, slots=True)
class Place:
    """Where a fault is. With no event and no line, it is in a whole column or in the text."""

    event_id: str | None = None
    wave: str | None = None
    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Finding:
    """`topic` tells apart findings that share a code, a column and a place."""

    code: str
    severity: Severity
    column_name: str | None
    message: str
    place: Place = Place()
    likely_unit: str | None = None
    topic: str = ""

    @property
    def fault(self) -> tuple[object, ...]:
        """The same for one fault in two versions of a label, whatever figures it quotes."""
        place = self.place
        row = place.line or place.event_id
        return (self.code, self.column_name, self.topic, place.wave, place.file, row)

    @property
    def mended_on_reading(self) -> bool:
        """A wrong unit in a header, which `ingest` saw through: the stored values are right."""
        return (self.code, self.severity) == ("unit_mismatch", "info")

    @property
    def rank(self) -> tuple[object, ...]:
        place = self.place
        return (
            SEVERITIES.index(self.severity),
            list(CODES).index(self.code),
            (place.event_id is not None, place.file or "", place.line or 0, place.event_id or ""),
            (place.wave or "", self.topic, self.column_name or "", self.message),
        )


def figure(value: float, digits: int = 4) -> str:
    """A number for a message."""
    text = f"{float(f'{value:.{digits}g}'):g}"
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
