"""What the cases share: sequences, catalogues, and the runs that several are measured against."""

import hashlib
import os
import shutil
import sys
import sysconfig
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import quakeledger
from harness import sourcespec
from harness.accuracy import Estimate, read_estimates
from harness.processes import Command, Cost, compile_bytecode, measure, run
from quakeledger.schema.run import digest
from quakeledger.simulation import write_sequence

LABEL = "brune"
PYTHON = Path(sys.executable)
_PACKAGE = Path(quakeledger.__file__).parent


class Sizes(NamedTuple):
    events: int = 1000
    peer_events: int = 30
    day_events: int = 288
    commits: int = 1000
    fits: int = 1_000_000
    repeats: int = 9

    @staticmethod
    def meaning(name: str) -> str:
        return {
            "events": "events in the sequence; `growth` also takes ten times as many",
            "peer_events": "how many of them SourceSpec is given",
            "day_events": "events in day files; 288 fill one day",
            "commits": "commits before `sql` is timed again",
            "fits": "rows under the aggregate",
            "repeats": "timings of a short command, of which the median is taken",
        }[name]


@dataclass(frozen=True)
class Processed:
    """A sequence taken from raw files to stored results."""

    sequence: Path
    catalogue: Path
    ingest: Cost
    spectral: Cost

    @property
    def cost(self) -> Cost:
        return self.ingest.then(self.spectral)


def command(catalogue: Path, *arguments: str | Path) -> Command:
    return [Path(sysconfig.get_path("scripts")) / "quakeledger", "-C", catalogue, *arguments]


def truth(sequence: Path) -> dict[str, Estimate]:
    return read_estimates((sequence / "truth.csv").read_text())


def results(catalogue: Path, sequence: Path, label: str = LABEL) -> dict[str, Estimate]:
    """A run that left events out did less work than it is credited with, so that is a failure."""
    query = f"SELECT event_id, mw, stress_drop_mpa FROM source_parameters WHERE label = '{label}'"
    found = read_estimates(run(command(catalogue, "sql", query, "--format", "csv")).stdout)
    if missing := truth(sequence).keys() - found.keys():
        raise SystemExit(f"{len(missing)} events have no result under '{label}' in {catalogue}.")
    return found


class Bench:
    def __init__(self, work: Path, sizes: Sizes, peer_venv: Path | None) -> None:
        self.work, self.sizes, self._peer_venv = work, sizes, peer_venv
        compile_bytecode(PYTHON, _PACKAGE, Path(sysconfig.get_path("purelib")))

    def sequence(self, **settings: Any) -> Path:
        """Simulated once, and again only if the simulator changes."""
        sources = sorted(
            [*_PACKAGE.glob("schema/simulation.py"), *_PACKAGE.glob("simulation/*.py")]
        )
        code = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
        folder = self.work / "sequences" / f"{settings['events']}-{digest([settings, code])[:8]}"
        if not (folder / "model.csv").exists():  # the last file to be written
            print(f"Simulating {settings} in {folder}", file=sys.stderr)
            shutil.rmtree(folder, ignore_errors=True)
            write_sequence(folder, **settings)
            os.sync()  # or the system would still be writing it during the measurement
        return folder

    def catalogue(self, name: str, copy_of: Path | None = None) -> Path:
        """A place for a new catalogue."""
        folder = self.work / "catalogues" / name
        shutil.rmtree(folder, ignore_errors=True)
        return shutil.copytree(copy_of, folder) if copy_of else folder

    def process(self, sequence: Path, catalogue: Path) -> Processed:
        for path in (sequence / "raw").rglob("*"):
            if path.is_file():
                path.read_bytes()  # both programs are timed with a warm disk cache
        ingest = measure(command(catalogue, "ingest", sequence / "raw"))
        method = sequence / "method.toml"
        spectral = measure(command(catalogue, "spectral", "--method", method, "--as", LABEL))
        results(catalogue, sequence)
        return Processed(sequence, catalogue, ingest, spectral)

    @cached_property
    def base(self) -> Processed:
        """Cases that write must work on a copy of its catalogue."""
        return self.process(self.sequence(events=self.sizes.events), self.catalogue("base"))

    @cached_property
    def contest(self) -> tuple[sourcespec.PeerRun, list[Processed]]:
        """SourceSpec's run, and ours of the whole sequence after each of its turns."""
        venv = self._peer_venv or sourcespec.install(self.work / "sourcespec-venv")
        sequence, ours = self.base.sequence, []
        peer = sourcespec.run_sourcespec(
            venv.resolve(),
            sequence,
            list(truth(sequence))[: self.sizes.peer_events],
            self.work / "sourcespec",
            lambda: ours.append(self.process(sequence, self.catalogue("again"))),
        )
        return peer, ours

    @property
    def peer(self) -> sourcespec.PeerRun:
        return self.contest[0]
