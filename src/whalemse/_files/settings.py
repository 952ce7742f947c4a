"""TOML files of settings, checked against a schema."""

import re
import tomllib
from collections.abc import Callable, Iterator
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


def read_toml(path: Path, format_version: int) -> tuple[dict[str, Any], int | None]:
    """The file's settings, and the format version that it states."""
    text = read_text(path).replace("\xa0", " ")
    try:
        content = parse_toml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None
    if not content:
        raise InputError(f"{path}: it sets nothing. Was it saved?")
    if (version := content.pop("format_version", None)) is None:
        return content, None
    if not isinstance(version, int | float):
        raise InputError(f"{path}: format_version must be a number without quotes, such as 1, and not {version!r:.40}.")
    if version not in range(1, format_version + 1):
        raise InputError(f"{path}: its format_version is {version}, and this whalemse reads up to {format_version}.")
    return content, int(version)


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


def validated(
    schema: type[Model],
    content: dict[str, Any],
    place: str,
    rename: Callable[[tuple[str, ...]], str | None] | None = None,
) -> Model:
    """`rename` gives the name that the user's file has for a key, where that is another; or its line."""
    try:
        return schema.model_validate(content)
    except ValidationError as failure:
        # A misspelt key also makes the right one go missing, and is the more useful of the two to hear about.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path = tuple(str(part + 1 if isinstance(part, int) else part) for part in error["loc"] if str(part)[:1] != "[")
    key = (rename and rename(path)) or ".".join(path)
    if error["type"] == "extra_forbidden":
        raise InputError(f'{place}: "{key}" is not a known key.{_key_suggestion(path, schema)}')
    if error["type"] == "missing":
        raise InputError(f'{place}: the key "{key}" is missing.')
    where = f"{place}, {key}" if key.startswith("line ") else f'{place}, key "{key}"' if key else place
    if error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
        raise InputError(f"{where}{',' if problem.startswith('key ') else ':'} {problem}")
    if error["type"] == "too_long":
        raise InputError(f"{where}: it has more than the limit of {error['ctx']['max_length']:,}.")
    need = (
        "it should be a table"
        if error["type"] in ("model_type", "dict_type")
        else error["msg"].replace("Input", "it", 1)
    )
    raise InputError(f"{where}: {need}, not {error['input']!r:.60}.")


def schemas_in(kind: Any) -> list[type[BaseModel]]:
    """The schemas that a field of this type can have, as one table."""
    if isinstance(kind, type) and get_args(kind) == () and issubclass(kind, BaseModel):
        return [kind]
    return [] if get_origin(kind) in (list, dict) else [found for part in get_args(kind) for found in schemas_in(part)]


def _keys(schema: type[BaseModel]) -> Iterator[str]:
    for name, field in schema.model_fields.items():
        yield name
        for inner in schemas_in(field.annotation):
            yield from (f"{name}.{key}" for key in _keys(inner))


def _key_suggestion(path: tuple[str, ...], schema: type[BaseModel]) -> str:
    """A key of that name in a table below, or else one that is spelt alike."""
    kind: Any = schema
    for word in path[:-1]:
        inner = schemas_in(kind)
        kind = inner[0].model_fields[word].annotation if inner else get_args(kind)[-1]
    prefix = "".join(f"{word}." for word in path[:-1])
    known = [key for inner in schemas_in(kind)[:1] for key in _keys(inner)]
    misplaced = [key for key in known if key.rpartition(".")[2] == path[-1]]
    hint = f' Did you mean "{misplaced[0]}"?' if misplaced else suggestion(path[-1], known)
    return hint.replace('"', f'"{prefix}', 1)


def as_toml(model: BaseModel, prefix: str = "", skip: tuple[str, ...] = ()) -> str:
    """Every setting, with its description as a comment. A setting that is not set is commented out."""
    lines, tables = [], []
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        comment = f"  # {field.description}" if field.description else ""
        if own := _tables(value, prefix + name, comment):
            tables += own
        elif name in skip or (value == {} and prefix):
            continue
        elif value is None or value == {}:
            lines.append(f"# {name} ={comment}\n")
        else:
            lines.append(f"{name} = {toml_value(value)}{comment}\n")
    return "".join(lines + tables)


def _tables(value: Any, key: str, comment: str) -> list[str]:
    if isinstance(value, BaseModel):
        return [f"\n[{key}]{comment}\n{as_toml(value, f'{key}.')}"]
    if isinstance(value, list) and value and isinstance(value[0], BaseModel):
        return [f"\n[[{key}]]{comment}\n{as_toml(item, f'{key}.')}" for item in value]
    named = value.items() if isinstance(value, dict) else ()
    return [table for name, own in named for table in _tables(own, f"{key}.{toml_key(name)}", comment)]


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(own)}" for key, own in value.items()) + " }"
    if not isinstance(value, list):
        return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")
    items = [toml_value(item) for item in value]
    rows = [", ".join(items[start : start + 12]) for start in range(0, len(items), 12)]
    return f"[{''.join(rows)}]" if len(rows) < 2 else "[\n" + "".join(f"    {row},\n" for row in rows) + "]"
