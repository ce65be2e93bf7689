from pathlib import Path

import pytest

INPUTS = Path(__file__).parent / "inputs"


@pytest.fixture
def load(catalog, monkeypatch):
    """Enters a folder of inputs and ingests from it. Gives the warnings and notes as one text."""

    def call(name, *paths, **options):
        monkeypatch.chdir(INPUTS / name)
        result = catalog.ingest(paths or ["raw" if Path("raw").exists() else "."], **options)
        return " ".join(result.warnings + result.notes)

    return call


@pytest.fixture
def values(catalog):
    return lambda sql: [tuple(row.values()) for row in catalog.sql(sql).to_pylist()]
