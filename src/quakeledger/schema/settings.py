"""The base of all settings, and how a mistake in them is worded."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from quakeledger.schema.conventions import MW_OFFSETS
from quakeledger.schema.errors import InputError, suggest


def _known_formula(name: str) -> str:
    if name not in MW_OFFSETS:
        raise ValueError(f"there is no such formula. {suggest(name, MW_OFFSETS)}")
    return name


def as_list(value: Any) -> Any:
    """One value may be given without brackets."""
    return value if isinstance(value, list | tuple) else [value]


def as_codes(value: Any) -> Any:
    items = value.split(",") if isinstance(value, str) else as_list(value)
    return [str(item).strip().upper() for item in items]


Codes = Annotated[tuple[str, ...], BeforeValidator(as_codes)]
MwFormula = Annotated[str, AfterValidator(_known_formula)]


class Settings(BaseModel):
    """Frozen, with no unknown keys. Each field's description goes into the reference."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _as_declared(cls, value: Any, field: ValidationInfo) -> Any:
        """A choice may be typed in any case, and `none` may be a choice rather than no value."""
        annotation = cls.model_fields[field.field_name or ""].annotation
        if isinstance(value, bool) and {int, float} & {annotation, *get_args(annotation)}:
            raise ValueError("this setting is not a matter of true or false")
        if isinstance(value, str | None) and get_origin(annotation) is Literal:
            choices = {spelling(choice): choice for choice in get_args(annotation)}
            return choices.get(spelling(value), value)
        return value

    def check_order(self, low: str, high: str, equal_ok: bool = True) -> None:
        first, second = getattr(self, low), getattr(self, high)
        if None not in (first, second) and (first > second or (first == second and not equal_ok)):
            raise ValueError(
                f"{low} = {first:g} must be below {high} = {second:g}. Swap them, or change one"
            )


def spelling(choice: object) -> str:
    """Components may come in any order."""
    upper = str(choice).strip().upper()
    return "".join(sorted(upper)) if set(upper) <= set("ZNERT") else upper


SettingsT = TypeVar("SettingsT", bound=Settings)


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted keys, such as `source.k`."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `flatten`."""
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        *sections, name = key.split(".")
        level = nested
        for section in sections:
            level = level.setdefault(section, {})
            if not isinstance(level, dict):
                break
        if not isinstance(level, dict) or isinstance(level.get(name), dict):
            raise InputError(f"'{key}' is used both as a value and as a section. Check the key.")
        level[name] = value
    return nested


def nested_models(annotation: Any) -> Iterator[type[Settings]]:
    """The settings classes inside a field's type, such as `tuple[Group, ...] | None`."""
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from nested_models(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation


def known_keys(model: type[Settings], given: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        yield key
        for section in nested_models(field.annotation):
            named = given.get(name) if get_origin(field.annotation) is dict else None
            if isinstance(named, Mapping):  # sections under names of the user's choice
                for own_name in named:
                    yield from known_keys(section, {}, f"{key}.{own_name}.")
            else:
                yield from known_keys(section, {}, f"{key}.")


def validate(model: type[SettingsT], values: Mapping[str, Any], source: str) -> SettingsT:
    """Build settings, or raise one message that names `source` and each key at fault."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        known = set(known_keys(model, values))
        problems = dict.fromkeys(_describe(problem, known) for problem in error.errors())
        raise InputError(f"{source}: {' '.join(problems)}") from None


def recorded_method(model: type[SettingsT], settings: Mapping[str, Any]) -> SettingsT:
    """The method among a run's settings, which also hold its events and its files."""
    values = {key: settings[key] for key in settings.keys() & model.model_fields}
    return validate(model, values, "the recorded method")


def _describe(problem: Mapping[str, Any], known: set[str]) -> str:
    # Positions in lists and the names of a union's members are no part of a key.
    path = [part for part in problem["loc"] if isinstance(part, str)]
    if problem["type"] == "extra_forbidden":
        key = ".".join(path)
        same_name = [other for other in known if other.split(".")[-1] == path[-1]]
        hint = f"Did you mean '{same_name[0]}'?" if len(same_name) == 1 else suggest(key, known)
        return f"unknown key '{key}'. {hint}"
    while path and ".".join(path) not in known:
        path.pop()
    key = ".".join(path)
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "missing":
        return f"'{key}' is missing. Give it a value."
    if isinstance(problem["input"], Mapping):
        return f"[{key}]: {message}." if key else f"{message}."
    return f"{key} = {problem['input']!r}: {message.replace('Input should', 'it should')}."
