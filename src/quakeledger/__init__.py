"""A catalogue and provenance toolkit for earthquake source parameters."""

from typing import TYPE_CHECKING, Any

from quakeledger.schema.errors import QuakeledgerError

if TYPE_CHECKING:
    from quakeledger.api import Catalog
    from quakeledger.presentation.result import Result

__version__ = "0.1.0"
__all__ = ["Catalog", "QuakeledgerError", "Result", "__version__"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that worker processes load only what they need.
    if name == "Catalog":
        from quakeledger.api import Catalog

        return Catalog
    if name == "Result":
        from quakeledger.presentation.result import Result

        return Result
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
