"""The versions of the software that a run used."""

import platform
from functools import cache
from importlib import metadata

LIBRARIES = ("quakeledger", "numpy", "scipy", "obspy", "pymseed", "pyarrow", "duckdb", "pygrt-kit")
OPTIONAL_LIBRARIES = ("minisom", "pygrnwang", "python-calamine")


@cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in (*LIBRARIES, *OPTIONAL_LIBRARIES):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
