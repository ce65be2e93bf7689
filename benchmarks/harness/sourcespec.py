"""SourceSpec 1.8 in a venv of its own, given the same physics as quakeledger."""

import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from harness.accuracy import Estimate
from harness.processes import Cost, compile_bytecode, measure, run
from quakeledger.workers import batches, local_cores

EVENTS_PER_CORE_AND_TURN = 2
REQUIREMENTS = (
    "sourcespec==1.8",
    "matplotlib<3.9",
    "numpy<2",
    "obspy==1.4.1",
    "scipy<1.14",
    "setuptools<80",
    "six",
)
# Imports the modules that a real run did; that run too tried some which are absent.
_IMPORT_ALL = """
import contextlib, sys
for name in open(sys.argv[1]).read().split():
    with contextlib.suppress(Exception):
        __import__(name)
"""


@dataclass(frozen=True)
class PeerRun:
    """`start_up` is the cost of as many processes that import its modules and do no more."""

    cost: Cost
    start_up: Cost
    estimates: dict[str, Estimate]

    @property
    def seconds_per_event(self) -> float:
        return self.cost.seconds / len(self.estimates)


def install(venv: Path) -> Path:
    marker = venv / "installed"
    if not marker.exists():
        print(f"Installing SourceSpec in {venv}", file=sys.stderr)
        run([sys.executable, "-m", "venv", venv])
        run([venv / "bin" / "pip", "install", "--quiet", *REQUIREMENTS])
        marker.touch()
    return venv


def run_sourcespec(
    venv: Path, sequence: Path, event_ids: list[str], output: Path, our_turn: Callable[[], object]
) -> PeerRun:
    """One process an event, as its manual says, with one running on each core.

    It takes turns with us, so that a busy spell on the machine falls on both alike.
    """
    program, python, raw = venv / "bin" / "source_spec", venv / "bin" / "python", sequence / "raw"
    if not program.exists() or run([program, "--version"]).stdout.split()[-1:] != ["1.8"]:
        raise SystemExit(f"{venv} does not hold SourceSpec 1.8. Leave out --peer-venv.")
    compile_bytecode(python, venv / "lib")
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir(parents=True)
    settings = _write_settings(
        program, output, tomllib.loads((sequence / "method.toml").read_text())
    )

    def command(event_id: str) -> list[str | Path]:
        event = raw / "events" / f"{event_id}.xml"
        waveforms = raw / "waveforms" / f"{event_id}.mseed"
        inputs: list[str | Path] = ["-t", waveforms, "-q", event, "-w", raw / "stations.xml"]
        return [program, "-c", settings, *inputs, "-o", output / event_id]

    # This first run also warms the disk cache.
    traced = run([python, "-X", "importtime", *command(event_ids[0])]).stderr
    modules = output / "modules.txt"
    modules.write_text("\n".join(re.findall(r"(?m)^import time: +\d.*\| +(\S+)$", traced)))
    cost = Cost(0, 0)
    for share in batches(event_ids, EVENTS_PER_CORE_AND_TURN * local_cores()):
        cost = cost.then(measure(*map(command, share), at_once=local_cores()))
        our_turn()
    imports: list[str | Path] = [python, "-c", _IMPORT_ALL, modules]
    start_up = measure(*[imports] * len(event_ids), at_once=local_cores())
    return PeerRun(cost, start_up, {name: _estimate(output / name) for name in event_ids})


def _write_settings(program: Path, folder: Path, method: dict[str, Any]) -> Path:
    subprocess.run([program, "--sampleconf"], cwd=folder, capture_output=True, check=True)
    path = folder / "source_spec.conf"
    text = path.read_text()
    for key, value in _same_physics(method).items():
        text, count = re.subn(rf"(?m)^{key} = .*$", f"{key} = {value}", text)
        if count != 1:
            raise SystemExit(f"SourceSpec's sample configuration has no setting '{key}'.")
    path.write_text(text)
    return path


def _same_physics(method: dict[str, Any]) -> dict[str, object]:
    window, spectrum, medium = method["window"], method["spectrum"], method["medium"]
    path, source = method["path"], method["source"]
    return {
        "wave_type": method["wave"],
        "vp_tt": medium["vp_km_s"],
        "vs_tt": medium["vs_km_s"],
        "vp_source": f"{medium['vp_km_s']},",
        "vs_source": f"{medium['vs_km_s']},",
        "rho_source": f"{medium['density_kg_m3']},",
        "signal_pre_time": window["before_s"],
        "win_length": window["length_s"],
        "taper_halfwidth": window["taper_fraction"],
        "spectral_smooth_width_decades": spectrum["smoothing_decades"],
        "freq1_shortp": spectrum["fmin_hz"],
        "freq2_shortp": spectrum["fmax_hz"],
        # Its band-pass is not corrected for, so it must lie outside the band that is fitted.
        "bp_freqmin_shortp": spectrum["fmin_hz"] / 2,
        "bp_freqmax_shortp": spectrum["fmax_hz"] * 1.2,
        "t_star_min_max": f"{max(path['t_star_min_s'], 1e-4)}, {path['t_star_max_s']}",
        "rps": source["radiation"],
        "free_surface_amplification": source["free_surface"],
        "ks": source["k"],
        "plot_save": False,
    }


def _estimate(folder: Path) -> Estimate:
    """Its own preferred statistic, the weighted mean."""
    results = next(folder.rglob("*.ssp.yaml"), None)
    if results is None:
        raise SystemExit(f"SourceSpec gave no result. See its log in {folder}.")
    summary = yaml.safe_load(results.read_text())["summary_spectral_parameters"]
    return Estimate(*(summary[name]["weighted_mean"]["value"] for name in ("Mw", "ssd")))
