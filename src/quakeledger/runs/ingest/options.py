"""What a user says of waveform files that the files do not say themselves."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from quakeledger.ingest.aliases import Aliases
from quakeledger.ingest.reader import Reading
from quakeledger.ingest.stations.rows import channel_id, identified
from quakeledger.ingest.waveforms.rows import Look, codes
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import ground_motion
from quakeledger.schema.rows import Row

SI_UNITS = ("m", "m/s", "m/s2")
# SAC's own programs write nanometres.
UNITS = {ground_motion(name): name for name in (*SI_UNITS, "nm", "nm/s", "nm/s2")}
# What SEED's instrument code, the middle letter of a channel, says that a sensor measures.
_UNITS_BY_CODE = {"H": "m/s", "P": "m/s", "N": "m/s2", "G": "m/s2"}
_SEEMS_CORRECTED = (
    "Some traces look like ground motion and not counts, by their size or by SAC's idep. If they "
    "are, ingest them again with --units, or their response will be removed a second time."
)


@dataclass(frozen=True)
class Options:
    aliases: dict[str, str] = field(default_factory=dict)
    units: str | None = None
    sensitivity: float | None = None

    @classmethod
    def checked(
        cls, aliases: dict[str, str], units: str | None, sensitivity: float | None
    ) -> "Options":
        spelt = UNITS.get(ground_motion(units))
        if units is not None and spelt is None:
            raise InputError(f"--units is '{units}'. Choose from: {', '.join(UNITS.values())}.")
        if sensitivity is not None and not 0 < abs(sensitivity) < math.inf:
            raise InputError(
                f"--sensitivity is {sensitivity:g}. Give the counts per unit, such as 6.3e8."
            )
        gain = None if sensitivity is None else float(sensitivity)
        return cls(aliases, spelt, gain)

    @classmethod
    def of_run(cls, settings: dict[str, Any]) -> "Options":
        return cls(settings["aliases"], settings["units"], settings["sensitivity"])

    @property
    def settings(self) -> dict[str, Any]:
        return {"aliases": self.aliases, "units": self.units, "sensitivity": self.sensitivity}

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
        units = self.units or _UNITS_BY_CODE.get(trace["channel"][1:2])
        if units is None:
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
            trace |= {"units": units, "sensitivity": self.sensitivity}
