"""Writes a simulated sequence as the files that an observatory would have, with the truth."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from shlex import quote
from typing import Any

import pyarrow as pa

from quakeledger.presentation.result import Result, Section
from quakeledger.schema.errors import InputError
from quakeledger.schema.execution import Execution
from quakeledger.schema.settings import validate
from quakeledger.schema.simulation import Simulation
from quakeledger.simulation import formats, truth
from quakeledger.simulation.physics import Simulator
from quakeledger.workers import map_tasks

EVENTS_PER_TASK = 50
DAY_S = 86_400


@dataclass(frozen=True)
class SimulatedSequence:
    """`raw` is what to ingest. `truth` has a row per event, and `sites` a row per station."""

    folder: Path
    settings: Simulation
    truth: pa.Table
    sites: pa.Table

    @property
    def raw(self) -> Path:
        return self.folder / "raw"

    @property
    def method(self) -> Path:
        """A spectral method for S waves that states the simulated physics."""
        return self.folder / "method.toml"

    @property
    def model(self) -> Path:
        return self.folder / "model.csv"

    @property
    def result(self) -> Result:
        shown = self.truth.select(["event_id", "depth_km", "mw", "fc_hz", "stress_drop_mpa"])
        commands = (
            f"cd {quote(str(self.folder))}\n"
            "quakeledger -C quakes ingest raw\n"
            "quakeledger -C quakes spectral --method method.toml --as fitted"
        )
        sections = [
            Section("Simulated sources (all are in truth.csv)", shown, max_rows=10),
            Section("To measure them, in a catalogue apart from real data", commands),
        ]
        return Result(self.truth, sections, [f"Wrote a simulated sequence to {self.folder}."])


def write_sequence(
    folder: str | Path, execution: Execution | None = None, /, **settings: Any
) -> SimulatedSequence:
    """Simulate into a new or empty folder. The keywords are fields of `Simulation`."""
    simulator = Simulator(validate(Simulation, settings, "simulate"))
    sequence = SimulatedSequence(
        Path(folder).expanduser(),
        simulator.settings,
        truth.source_table(simulator),
        truth.site_table(simulator),
    )
    try:
        _make_empty_folder(sequence.folder)
        with _removed_on_failure(sequence.raw):
            _write_raw(sequence.raw, simulator, execution or Execution())
        truth.write_tables(sequence.folder, sequence.truth, sequence.sites)
        truth.write_physics(sequence.method, sequence.model, sequence.settings)
    except OSError as error:
        raise InputError(
            f"Cannot write the sequence to {sequence.folder}: {error.strerror}. Free some space "
            "or name another folder."
        ) from None
    return sequence


def _make_empty_folder(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, and nothing was written. Name a new folder.")


@contextmanager
def _removed_on_failure(folder: Path) -> Iterator[None]:
    """After Ctrl-C, half a sequence would keep the same command from running again."""
    try:
        yield
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _write_raw(raw: Path, simulator: Simulator, execution: Execution) -> None:
    settings = simulator.settings
    for name in ("events", "waveforms"):
        (raw / name).mkdir(parents=True)
    starts = range(0, settings.events, EVENTS_PER_TASK)
    batches = [settings.numbers[start : start + EVENTS_PER_TASK] for start in starts]
    list(map_tasks(partial(_write_events, raw, settings), batches, execution, "Simulating"))
    if settings.continuous:
        days = list(_station_days(settings))
        list(map_tasks(partial(_write_day, raw, settings), days, execution, "Writing day files"))
    formats.write_stationxml(raw / "stations.xml", simulator)


def _write_events(raw: Path, settings: Simulation, numbers: range) -> None:
    simulator = Simulator(settings)
    for source in map(simulator.source, numbers):
        document = formats.quakeml(simulator, source)
        (raw / "events" / f"{source.event_id}.xml").write_text(document, encoding="utf-8")
        if settings.continuous:
            continue
        start_s = settings.record_start_s(source.number)
        records = zip(simulator.stations.codes, simulator.event_record(source), strict=True)
        packed = [
            formats.miniseed(settings, station, channel, start_s, counts)
            for station, record in records
            for channel, counts in zip(formats.channel_codes(settings), record, strict=True)
        ]
        (raw / "waveforms" / f"{source.event_id}.mseed").write_bytes(b"".join(packed))


def _station_days(settings: Simulation) -> Iterator[tuple[int, int, int]]:
    """Each station's days, from the first event's record to the end of the last one's."""
    start_s = settings.record_start_s(settings.numbers[0])
    end_s = settings.record_start_s(settings.numbers[-1]) + settings.duration_s
    for midnight_s in range(start_s - start_s % DAY_S, end_s, DAY_S):
        for station in range(settings.stations):
            yield station, max(start_s, midnight_s), min(end_s, midnight_s + DAY_S)


def _write_day(raw: Path, settings: Simulation, day: tuple[int, int, int]) -> None:
    simulator = Simulator(settings)
    index, start_s, _ = day
    station, date = simulator.stations.codes[index], datetime.fromtimestamp(start_s, UTC)
    record = simulator.continuous_record(*day)
    for channel, counts in zip(formats.channel_codes(settings), record, strict=True):
        folder = raw / "waveforms" / f"{date:%Y}" / formats.NETWORK / station / f"{channel}.D"
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{formats.NETWORK}.{station}..{channel}.D.{date:%Y.%j}"
        path.write_bytes(formats.miniseed(settings, station, channel, start_s, counts))
