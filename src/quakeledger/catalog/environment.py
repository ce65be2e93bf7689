"""The versions of the software that a run used."""

import platform
import re
from functools import cache
from importlib import metadata

LIBRARIES = ("quakeledger", "numpy", "scipy", "obspy", "pymseed", "pyarrow", "duckdb", "pygrt-kit")
OPTIONAL_LIBRARIES = ("minisom", "pygrnwang", "python-calamine")


@cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in (*LIBRARIES, *OPTIONAL_LIBRARIES):
        try:
            versions[name] = _version(metadata.distribution(name))
        except metadata.PackageNotFoundError:
            continue
    return versions


def _version(package: metadata.Distribution) -> str:
    """Its own `version` parses all of a long description."""
    stated = re.search(r"^Version: (\S+)", package.read_text("METADATA") or "", re.MULTILINE)
    return stated[1] if stated else package.version
