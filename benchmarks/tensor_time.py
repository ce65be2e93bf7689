"""The CPU time of `tensor` on Byron with cached Green's functions, against an older checkout.

git worktree add ../base 8600f97
python benchmarks/tensor_time.py ../base
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness.processes import ONE_THREAD, compile_bytecode

TARGET_RATIO = 0.5


def cpu_s(checkout: Path, catalog: Path, *arguments: str | Path) -> float:
    """Of the whole command, from the start of Python on."""
    command = [sys.executable, "-m", "quakeledger", "-C", catalog, *arguments]
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout / "src")}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"{arguments[0]} failed in {checkout}:\n{done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("base", type=Path, help="the older checkout")
    parser.add_argument("--repeats", type=int, default=15)
    options = parser.parse_args()
    byron = Path(os.environ.get("QUAKELEDGER_FIELD_DATA", "../shared/field-data")) / "byron-2019"
    if not byron.is_dir():
        sys.exit(f"{byron} is absent. Set QUAKELEDGER_FIELD_DATA.")
    if not (options.base / "src/quakeledger").is_dir():
        sys.exit(f"{options.base} is no checkout of quakeledger.")
    checkouts = {"base": options.base.resolve(), "this": Path(__file__).resolve().parents[1]}
    compile_bytecode(Path(sys.executable), *(path / "src" for path in checkouts.values()))
    tensor = ("tensor", "--method", byron / "method.toml", "--model", byron / "gil7.model96")
    times: dict[str, list[float]] = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as folder:
        for name, checkout in checkouts.items():
            cpu_s(checkout, Path(folder, name), "ingest", byron / "raw")
            cpu_s(checkout, Path(folder, name), *tensor, "--as", "fills-the-cache")
        # They take turns, so that a slow spell falls on both alike.
        for repeat in range(options.repeats):
            for name, checkout in checkouts.items():
                times[name].append(cpu_s(checkout, Path(folder, name), *tensor, f"--as=t{repeat}"))
    base_s, this_s = map(statistics.median, times.values())
    ratio = statistics.median(this / base for base, this in zip(*times.values(), strict=True))
    print(f"CPU: {this_s:.2f} s here, {base_s:.2f} s in the base; median ratio {ratio:.3f}")
    return int(ratio > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
