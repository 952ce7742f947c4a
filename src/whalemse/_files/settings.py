"""TOML files of settings, checked against a schema."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import tomli_w
from pydantic import BaseModel, ValidationError

from whalemse import _bounds
from whalemse._errors import InputError, suggestion
from whalemse._files.text import read_text

Model = TypeVar("Model", bound=BaseModel)
_LONG_KEY = re.compile(
    rf"""(?m)(?:^|[\[{{,])(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{_bounds.NESTED_KEYS}}}"""
)


def read_toml(path: Path, format_version: int) -> dict[str, Any]:
    """The file's settings, less its format version."""
    text = read_text(path).replace("\xa0", " ")
    try:
        content = parse_toml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None
    if not content:
        raise InputError(f"{path}: it sets nothing. Was it saved?")
    version = content.pop("format_version", 1)
    if not isinstance(version, int | float):
        raise InputError(f"{path}: format_version must be a number without quotes, such as 1, and not {version!r:.40}.")
    if version not in range(1, format_version + 1):
        raise InputError(f"{path}: its format_version is {version}, and this whalemse reads up to {format_version}.")
    return content


def parse_toml(text: str) -> dict[str, Any]:
    too_deep = InputError(f"its keys or lists are nested deeper than the limit of {_bounds.NESTED_KEYS}.")
    if _LONG_KEY.search(text):  # The parser would take memory by the square of its length.
        raise too_deep
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [content]
    for _ in range(_bounds.NESTED_KEYS):
        inner = (item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer))
        level = [item for item in inner if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return content


def validated(schema: type[Model], content: dict[str, Any], place: str) -> Model:
    try:
        return schema.model_validate(content)
    except ValidationError as failure:
        # A misspelt key also makes the right one go missing, and is the more useful of the two to hear about.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
    if error["type"] == "extra_forbidden":
        raise InputError(f'{place}: "{key}" is not a known key.{key_suggestion(key, schema)}')
    if error["type"] == "missing":
        raise InputError(f'{place}: the key "{key}" is missing.')
    where = f'{place}, key "{key}"' if key else place
    if error["type"] == "value_error":
        raise InputError(f"{where}: {error['ctx']['error']}")
    need = "it should be a table" if error["type"] == "model_type" else error["msg"].replace("Input", "it", 1)
    raise InputError(f"{where}: {need}, not {error['input']!r:.60}.")


def keys(schema: type[BaseModel]) -> Iterator[str]:
    """The dotted key of every setting."""
    for name, field in schema.model_fields.items():
        inner: list[Any] = [kind for kind in (field.annotation, *get_args(field.annotation)) if _is_schema(kind)]
        if get_origin(field.annotation) is list:
            inner = []
        yield from (f"{name}.{key}" for key in keys(inner[0])) if inner else [name]


def key_suggestion(key: str, schema: type[BaseModel]) -> str:
    known = list(keys(schema))
    misplaced = [candidate for candidate in known if candidate.rpartition(".")[2] == key.rpartition(".")[2]]
    sections = [candidate.partition(".")[0] for candidate in known]
    return f' Did you mean "{misplaced[0]}"?' if misplaced else suggestion(key, [*known, *sections])


def _is_schema(kind: Any) -> bool:
    return isinstance(kind, type) and get_args(kind) == () and issubclass(kind, BaseModel)


def as_toml(model: BaseModel, prefix: str = "", skip: tuple[str, ...] = ()) -> str:
    """Every setting, with its description as a comment. A setting that is not set is commented out."""
    lines, tables = [], []
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        comment = f"  # {field.description}" if field.description else ""
        if isinstance(value, BaseModel):
            tables.append(f"\n[{prefix}{name}]{comment}\n{as_toml(value, f'{prefix}{name}.')}")
        elif isinstance(value, list) and value and isinstance(value[0], BaseModel):
            tables += [f"\n[[{prefix}{name}]]{comment}\n{as_toml(item, f'{prefix}{name}.')}" for item in value]
        elif name not in skip:
            lines.append(f"# {name} ={comment}\n" if value is None else f"{name} = {toml_value(value)}{comment}\n")
    return "".join(lines + tables)


def toml_value(value: Any) -> str:
    if not isinstance(value, list):
        return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")
    items = [toml_value(item) for item in value]
    rows = [", ".join(items[start : start + 12]) for start in range(0, len(items), 12)]
    return f"[{''.join(rows)}]" if len(rows) < 2 else "[\n" + "".join(f"    {row},\n" for row in rows) + "]"
