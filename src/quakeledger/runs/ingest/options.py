"""What a user says of waveform files that the files do not say themselves."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from quakeledger.ingest.aliases import Aliases
from quakeledger.ingest.reader import Reading
from quakeledger.ingest.stations.rows import channel_id, identified
from quakeledger.ingest.waveforms.rows import Look, codes
from quakeledger.ingest.waveforms.sac_header import GAINS
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import UNITS_BY_CODE, ground_motion
from quakeledger.schema.rows import Row

SI_UNITS = ("m", "m/s", "m/s2")
# SAC's own programs write nanometres.
UNITS = {
    ground_motion(name): name for name in (*SI_UNITS, "cm", "cm/s", "cm/s2", "nm", "nm/s", "nm/s2")
}
_MARKER = re.compile(r"(a|t\d)=(\w{1,8})")
_SEEMS_CORRECTED = (
    "Some traces look like ground motion and not counts, by their size or by SAC's idep. If they "
    "are, ingest them again with --units, or their response will be removed a second time."
)


@dataclass(frozen=True)
class Options:
    aliases: dict[str, str] = field(default_factory=dict)
    units: str | None = None
    sensitivity: float | str | None = None
    markers: dict[str, str] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        aliases: dict[str, str],
        units: str | None,
        sensitivity: float | str | None,
        markers: str | Mapping[str, str] = "",
    ) -> "Options":
        spelt = UNITS.get(ground_motion(units))
        if units is not None and spelt is None:
            raise InputError(f"--units is '{units}'. Choose from: {', '.join(UNITS.values())}.")
        return cls(aliases, spelt, _gain(sensitivity), _markers(markers))

    @classmethod
    def of_run(cls, settings: dict[str, Any]) -> "Options":
        return cls(
            settings["aliases"],
            settings["units"],
            settings["sensitivity"],
            settings.get("markers", {}),
        )

    @property
    def settings(self) -> dict[str, Any]:
        stated = {"aliases": self.aliases, "units": self.units, "sensitivity": self.sensitivity}
        return stated | ({"markers": self.markers} if self.markers else {})

    def __bool__(self) -> bool:
        return any(self.settings.values())

    @cached_property
    def codes(self) -> Aliases:
        return Aliases(self.aliases)

    def apply(self, reading: Reading) -> None:
        """Put true codes and stated units on a file's traces."""
        stations = reading.rows.get("stations", [])
        header_epochs = {}
        for place, epoch in enumerate(stations):
            if epoch["from_header"]:
                recorded_id = channel_id(epoch)
                if self.aliases:
                    stations[place] = identified(epoch | codes(self.codes.true_id(recorded_id)))
                header_epochs[recorded_id] = stations[place]["epoch_id"]
        for trace in reading.rows.get("waveforms", ()):
            if self.aliases:
                trace |= codes(self.codes.true_id(trace["recorded_id"]))
            trace["header_epoch_id"] = header_epochs.get(trace["recorded_id"])
            if self.units or self.sensitivity:
                self._state_units(trace, reading.warnings)
            elif trace["look"] is Look.MOTION:
                reading.warnings.append(_SEEMS_CORRECTED)

    def _state_units(self, trace: Row, warnings: list[str]) -> None:
        units = self.units or UNITS_BY_CODE.get(trace["channel"][1:2])
        gain = self.sensitivity
        if isinstance(gain, str) and not (gain := trace.get("gains", {}).get(gain)):
            warnings.append(f"Some traces have no SAC header {self.sensitivity}, and so no gain.")
        elif units is None:
            warnings.append(
                f"--sensitivity was not applied to '{trace['channel']}' channels, whose code does "
                "not say what they measure. Add --units."
            )
        elif self.sensitivity is None and units in SI_UNITS and trace["look"] is Look.COUNTS:
            warnings.append(
                f"--units {units} was not applied to traces of whole numbers, which are counts. "
                "Ingest their responses, or add --sensitivity in counts per unit."
            )
        else:
            trace |= {"units": units, "sensitivity": gain}


def _gain(given: float | str | None) -> float | str | None:
    if given is None or (given := str(given).strip().lower()) in GAINS:
        return given
    with suppress(ValueError):
        if 0 < abs(float(given)) < math.inf:
            return float(given)
    raise InputError(
        f"--sensitivity is {given}. Give the counts per unit, such as 6.3e8, or the SAC header "
        "that holds them: scale, or user0 to user9."
    )


def _markers(given: str | Mapping[str, str]) -> dict[str, str]:
    items = given.split(",") if isinstance(given, str) else map("=".join, given.items())
    markers = {}
    for item in filter(None, ("".join(item.split()) for item in items)):
        if not (match := _MARKER.fullmatch(item[:1].lower() + item[1:])):
            raise InputError(f"--markers has '{item}'. Write it as t1=P,t2=S.")
        markers[match[1]] = match[2].upper() if len(match[2]) == 1 else match[2]
    return markers
