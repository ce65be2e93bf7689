"""Method files: TOML, built in or the user's own, with `extends` and `--set`."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from quakeledger.ingest.text import decode, is_garbled, read_limited
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.run import Input
from quakeledger.schema.settings import SettingsT, flatten, nest, validate

BUILT_IN_FOLDER = Path(__file__).parent.parent / "data" / "methods"
MAX_TOML_BYTES = 2**20
MAX_NESTING = 16
# These describe a method and cannot change its result.
NOTES = ("description", "citation", "unstated")

Overrides = Mapping[str, Any] | Iterable[str]


@dataclass(frozen=True)
class Method(Generic[SettingsT]):
    """Resolved settings, with the files that gave them."""

    settings: SettingsT
    inputs: tuple[Input, ...]
    notes: dict[str, Any]


def built_in_methods() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN_FOLDER.glob("*.toml"))}


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    text = decode(content).replace("\xa0", " ")
    for number, line in enumerate(text.split("\n"), 1):
        if is_garbled(line) and is_garbled(re.sub(r"^\s*#.*|#[^\"']*$", "", line)):
            raise InputError(
                f"{name}, line {number} has letters that cannot be read. Save the file as UTF-8."
            )
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Write each setting as key = value, with text in "
            "straight quotes and a decimal point in numbers."
        ) from None
    except RecursionError:
        values = None
    if values is None or _nests_deeper(values, MAX_NESTING):
        raise InputError(f"{name} nests more than {MAX_NESTING} levels deep. Flatten it.")
    return values


def _nests_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_nests_deeper(child, levels - 1) for child in children)


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it reads as such, `none`, or else plain text."""
    text = text.strip()
    if text.lower() in ("none", "null"):
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        if listed := re.fullmatch(r"\[([^\[\]]*)\]", text):  # the shell has eaten the quotes
            return [parse_value(item) for item in listed[1].split(",")]
        return text


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """`key=value` strings, or a mapping, as values under dotted keys."""
    if isinstance(overrides, Mapping):
        return flatten(overrides)
    parsed = {}
    for item in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = item.partition("=")
        if not (equals and key.strip() and value.strip()):
            raise InputError(f"--set '{item}' is not key=value. For example: --set source.k=0.21")
        parsed[key.strip()] = parse_value(value)
    return parsed


def read_method(method: str | Path) -> tuple[dict[str, Any], tuple[Input, ...]]:
    """A method's values under dotted keys, laid over those of the method that it extends."""
    built_in = built_in_methods()
    if str(method) in built_in:
        path, name = built_in[str(method)], f"built-in method {method}"
    elif Path(method).exists():
        path = Path(method).resolve()
        name = str(path)
    else:
        raise InputError(
            f"'{method}' is neither a file nor a built-in method. {suggest(str(method), built_in)}"
        )
    content = read_limited(path, MAX_TOML_BYTES)
    values = flatten(parse_toml(content, name))
    if not values:
        raise InputError(
            f"{name} holds no setting. `quakeledger methods show NAME` prints a method to edit."
        )
    if isinstance(values.get("kind"), str):
        values["kind"] = values["kind"].strip().lower()
    source = Input.of_content("method", name, content, "TOML")
    if (base := values.pop("extends", None)) is None:
        return values, (source,)
    if str(base) not in built_in:
        raise InputError(
            f"{name}: extends = {base!r} is no built-in method. {suggest(str(base), built_in)}"
        )
    inherited, inputs = read_method(base)
    settings = {key: value for key, value in inherited.items() if key not in NOTES}
    return _laid_over(settings, values), (source, *inputs)


def _laid_over(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A value that the user sets no longer gives way to the event's size."""
    if isinstance(sized := base.get("suit_size"), list):
        base = base | {"suit_size": [key for key in sized if str(key) not in own]}
    return base | own


def load_method(
    model: type[SettingsT], method: str | Path, overrides: Overrides = ()
) -> Method[SettingsT]:
    values, inputs = read_method(method)
    notes = {key: values.pop(key) for key in NOTES if key in values}
    expected = model.model_fields["kind"].default
    if values.get("kind", expected) != expected:
        raise InputError(
            f"{inputs[0].path} has kind = {values['kind']!r}, but this command needs a {expected} "
            "method. `quakeledger methods` lists the built-in ones by kind."
        )
    changes = parse_overrides(overrides)
    source = inputs[0].path + (" with --set" if changes else "")
    return Method(validate(model, nest(_laid_over(values, changes)), source), inputs, notes)
