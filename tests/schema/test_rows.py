from datetime import datetime
from typing import get_args

import pytest

from quakeledger.schema import rows
from quakeledger.schema.tables import RELATIONS

TYPES = {"VARCHAR": str, "DOUBLE": float, "BIGINT": int, "BOOLEAN": bool, "TIMESTAMPTZ": datetime}


@pytest.mark.parametrize("name", ["Event", "Origin", "Magnitude", "Pick", "Input"])
def test_a_rows_type_agrees_with_its_view(name):
    columns = {c.name: TYPES[c.sql_type] for c in RELATIONS[f"{name.lower()}s"].columns}
    for key, annotation in getattr(rows, f"{name}Row").__annotations__.items():
        assert columns[key] in (annotation, *get_args(annotation)), key
