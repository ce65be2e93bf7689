"""Methods as a list, and as TOML that explains itself."""

import json
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from quakeledger.ingest.methods import built_in_methods, load_method, read_method
from quakeledger.runs import kinds
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.settings import Settings

KINDS = {name: kind.method for name, kind in kinds.KINDS.items() if kind.method}


def method_class(kind: str) -> type[Settings]:
    if kind not in KINDS:
        raise InputError(f"There is no method of kind '{kind}'. {suggest(kind, KINDS)}")
    return KINDS[kind]


def list_methods() -> pa.Table:
    rows = []
    for name in built_in_methods():
        values, _ = read_method(name)
        notes = {key: values.get(key) for key in ("kind", "description", "citation")}
        rows.append({"name": name, **notes, "unstated": values.get("unstated", [])})
    return pa.Table.from_pylist(sorted(rows, key=lambda row: list(KINDS).index(row["kind"])))


def method_toml(name: str) -> str:
    values, _ = read_method(name)
    method = load_method(method_class(str(values.get("kind", "spectral"))), name)
    lines = [
        f"{key} = {_literal(value)}" for key, value in method.notes.items() if key != "unstated"
    ]
    lines += _section(method.settings, "", method.notes.get("unstated", []))
    return "\n".join(lines) + "\n"


def _section(settings: Settings, prefix: str, unstated: Sequence[str]) -> Iterator[str]:
    dumped = settings.model_dump(mode="json")
    nested: list[str] = []
    for name, field in type(settings).model_fields.items():
        value, key = getattr(settings, name), prefix + name
        if isinstance(value, Settings):
            nested += ["", f"[{key}]", *_section(value, f"{key}.", unstated)]
        elif isinstance(value, tuple | list) and value and isinstance(value[0], Settings):
            for member in value:
                nested += ["", f"[[{key}]]", *_section(member, f"{key}.", unstated)]
        else:
            yield from (f"# {line}" for line in textwrap.wrap(field.description or "", 78))
            mark = "  # not stated in the paper" if key in unstated else ""
            if value is not None:
                yield f"{name} = {_literal(dumped[name])}{mark}"
            else:  # TOML has no null
                yield f"# {name} ={mark}"
    yield from nested


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{json.dumps(k)} = {_literal(v)}" for k, v in value.items() if v is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
