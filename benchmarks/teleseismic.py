"""Illapel 2015 from raw files with Green's functions of our own, against the Global CMT solution.

    python benchmarks/teleseismic.py [FIELD_DATA]

It takes a few minutes, and exits with 1 if a solution is too far from that one.
"""

import argparse
import os
import tempfile
from pathlib import Path

from quakeledger import Catalog
from quakeledger.compare.diff.quantities import kagan_deg

MAX_KAGAN_DEG, MAX_MW_ERROR = 15.0, 0.15


def cpu_s() -> float:
    return sum(os.times()[:4])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = os.environ.get("QUAKELEDGER_FIELD_DATA", "../shared/field-data")
    parser.add_argument("field_data", nargs="?", type=Path, default=Path(usual))
    parser.add_argument("--catalog", type=Path, help="keep the catalogue here")
    options = parser.parse_args()
    folder = options.field_data / "illapel-2015"
    methods = {"given": folder / "method.toml", "teleseismic": "teleseismic"}
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        catalog = Catalog(options.catalog or Path(scratch) / "illapel")
        catalog.ingest(folder / "raw")
        published = catalog.table("moment_tensors").slice(0, 1)
        for label, method in methods.items():
            started_s = cpu_s()
            solved = catalog.tensor(method, label, model="prem", jobs=1).table
            (best,), (angle,) = solved.to_pylist(), kagan_deg(solved, published)
            error = best["mw"] - published["mw"][0].as_py()
            print(
                f"{label}: {best['strike1']:.0f}/{best['dip1']:.0f}/{best['rake1']:.0f} at "
                f"{best['depth_km']:g} km, {angle:.1f} degrees away; Mw {best['mw']:.2f} "
                f"({error:+.2f}); variance reduction {best['variance_reduction']:.2f}; "
                f"{best['quality']}; {cpu_s() - started_s:.0f} s of CPU",
                flush=True,
            )
            missed |= bool(angle > MAX_KAGAN_DEG or abs(error) > MAX_MW_ERROR)
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
