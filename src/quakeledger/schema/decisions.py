"""An analyst's decisions, as runs apply them."""

from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from quakeledger.schema.errors import InputError

DECIDE, RETRACT = "decide", "retract"
# The code in `rejections` of what a decision left out.
BY_DECISION = "excluded_by_decision"


class Pattern(NamedTuple):
    """Channel codes in upper case, with * and ? as wildcards."""

    network: str = "*"
    station: str = "*"
    location: str = "*"
    channel: str = "*"

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        """STA, NET.STA, NET.STA.LOC or NET.STA.LOC.CHA; a channel of two letters is a sensor."""
        parts = text.strip().upper().split(".")
        parts = ["*", *parts] if len(parts) == 1 else parts
        if len(parts) > 4 or not parts[1] or set(text) & set("[]\\") or not text.isprintable():
            raise InputError(f"'{text}' is not STA, NET.STA or NET.STA.LOC.CHA, with * and ?.")
        whole = cls(*("" if part == "--" else part for part in parts))
        is_sensor = len(whole.channel) == 2 and whole.channel.isalnum()
        return whole._replace(channel=whole.channel + "*" * is_sensor)

    def matches(self, *codes: str | None) -> bool:
        """As many codes as are given, from the network on."""
        pairs = zip(codes, self, strict=False)
        return all(fnmatchcase((code or "").upper(), pattern) for code, pattern in pairs)

    def __str__(self) -> str:
        if (self.location, self.channel) != ("*", "*"):
            return ".".join(self)
        return f"{self.network}.{self.station}".removeprefix("*.")


class Decision(NamedTuple):
    """An exclusion of channels, or a record's window or band. Times are POSIX seconds."""

    action: str
    pattern: Pattern
    wave: str | None
    start: float | None
    end: float | None
    fmin_hz: float | None
    fmax_hz: float | None
    grounds: str


def decision_row(recorded: dict[str, Any]) -> dict[str, Any]:
    """A row of `decisions` from its JSON in a run's settings."""
    row = {name: value for name, value in recorded.items() if name not in ("moves", "revisions")}
    times = {name: row[name] for name in ("start_time", "end_time") if row.get(name)}
    return row | {name: datetime.fromisoformat(t).astimezone(UTC) for name, t in times.items()}
