"""Measures quakeledger against SourceSpec and against its own targets, on simulated data.

    python benchmarks/run.py                      everything
    python benchmarks/run.py throughput refit     only these

A Markdown table goes to stdout, and progress to stderr. Exit status 1: a target was missed.
"""

import argparse
import sys
from pathlib import Path

import psutil
from harness import archives, parts, pipeline, queries, review
from harness.bench import Bench, Sizes
from harness.table import markdown

BUSY_PERCENT = 20
CASES = {
    "throughput": pipeline.throughput,
    "refit": pipeline.refit,
    "increment": pipeline.increment,
    "growth": pipeline.growth,
    "sequences": pipeline.sequences,
    "day-files": pipeline.day_files,
    "sac-files": archives.sac_files,
    "weiyuan": archives.weiyuan,
    "preview": review.preview,
    "first-page": review.first_page,
    "start-up": queries.start_up,
    "commits": queries.after_many_commits,
    "aggregate": queries.aggregate,
    "rays": parts.rays,
    "simulate": parts.simulate,
}


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give 1 or more")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:12}{case.__doc__}" for name, case in CASES.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"cases:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help="default: all")
    parser.add_argument(
        "--work",
        type=Path,
        default=Path(__file__).parent / "work",
        help="for sequences, which are kept, and catalogues (default: benchmarks/work)",
    )
    parser.add_argument("--peer-venv", type=Path, help="a venv that already holds SourceSpec 1.8")
    for name, default in Sizes()._asdict().items():
        meaning = f"{Sizes.meaning(name)} (default: {default})"
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, type=positive, default=default, metavar="N", help=meaning)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.cases if name not in CASES]:
        parser.error(f"there is no case '{unknown[0]}'. Choose from: {', '.join(CASES)}.")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    if (busy := psutil.cpu_percent(interval=1)) > BUSY_PERCENT:
        print(f"Warning: the cores are {busy:.0f}% busy, which distorts times.", file=sys.stderr)
    sizes = Sizes(**{name: getattr(arguments, name) for name in Sizes._fields})
    bench = Bench(arguments.work.resolve(), sizes, arguments.peer_venv)
    figures = []
    try:
        for name in arguments.cases or CASES:
            print(f"{name}...", file=sys.stderr)
            figures += [(name, figure) for figure in CASES[name](bench)]
    finally:  # a failure in one case must not lose the others' figures
        print(markdown(figures, sys.argv[1:]))
    return int(any(figure.met is False for _, figure in figures))


if __name__ == "__main__":
    sys.exit(main())
