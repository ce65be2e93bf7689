"""Every table and view, gathered from the modules of this package."""

from quakeledger.schema.columns import Table, View
from quakeledger.schema.tables import (
    consensus,
    decisions,
    doubts,
    events,
    fetching,
    findings,
    ledger,
    lineage,
    locating,
    overlaps,
    parameters,
    published,
    recordings,
    sequences,
    spectral,
    statistics,
    sweeps,
    tensors,
)

_MODULES = [consensus]
_MODULES += [decisions, doubts, events, fetching, findings, ledger, lineage, locating, overlaps]
_MODULES += [parameters, published, recordings, sequences, spectral, statistics, sweeps, tensors]
_DECLARED = [value for module in _MODULES for value in vars(module).values()]
TABLES: dict[str, Table] = {value.name: value for value in _DECLARED if isinstance(value, Table)}
VIEWS: dict[str, View] = {value.name: value for value in _DECLARED if isinstance(value, View)}
RELATIONS: dict[str, Table | View] = {**TABLES, **VIEWS}
