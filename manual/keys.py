"""The page of every key of a trial, from its schema."""

import json
from collections.abc import Iterator
from typing import Any

from manual.markdown import page, sentence
from whalemse._trials.schema import Trial

_INTRODUCTION = """\
This page lists every key that [a trial's file](../trials.md) can have, table by table. `NAME` stands for a name of your
own choosing. A key under the heading `stocks.NAME.events` is written in full as, for example,
`stocks.bowhead.events.chance`.
Where a key can be "an unknown", you may give a name in place of the number, and [have it fitted](../fitting.md).
A table with a column `year` can be read from a spreadsheet instead, with the key `file`.
[The equations](../equations.md) show where each key enters the model. Search that page for the key's name."""
_KINDS = {"number": "a number", "integer": "a whole number", "boolean": "true or false", "string": "text"}
_LIMITS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most", "exclusiveMaximum": "below"}
_NO_REAL_LIMIT = 1e9


def keys_page() -> str:
    schema = Trial.model_json_schema()
    return page("The keys of a trial", [_INTRODUCTION, *_sections(schema, "", "", schema["$defs"], {})])


def _sections(own: dict[str, Any], path: str, about: str, kinds: dict[str, Any], seen: dict[str, str]) -> Iterator[str]:
    """One table, and then those within it. `seen` has the place at which each kind of table was first listed."""
    yield f"{'###' if path.replace('.NAME', '').count('.') else '##'} {f'`{path}`' if path else 'The trial as a whole'}"
    yield from [sentence(about)] if about else []
    entries, inner = [], []
    for key, field in own["properties"].items():
        place, meaning = f"{path}.{key}".lstrip("."), field.get("description", "")
        if not (found := _table_in(field, place)):
            # The schema requires some keys that are filled in before it sees them.
            required = key in own.get("required", ()) and "By default" not in meaning
            entries.append(f"- **`{key}`** ({_summary(field, required)}). {sentence(meaning)}")
        elif (first := seen.setdefault(*found)) == found[1]:
            inner.append((kinds[found[0]], found[1], meaning))
        else:
            entries.append(f"- **`{key}`** (a table with the keys of `{first}`). {sentence(meaning)}")
    yield from ["\n".join(entries)] if entries else []
    for table in inner:
        yield from _sections(*table, kinds, seen)


def _table_in(field: dict[str, Any], place: str) -> tuple[str, str] | None:
    """The kind of table that a key holds, if any, and its place."""
    if "$ref" in field:
        return field["$ref"].rpartition("/")[2], place
    if by_name := _by_name(field):
        return _table_in(by_name, f"{place}.NAME")
    if "items" in field:
        return _table_in(field["items"], f"{place}[]")
    return next(filter(None, (_table_in(choice, place) for choice in _choices(field))), None)


def _by_name(field: dict[str, Any]) -> dict[str, Any] | None:
    """What each entry is, in a table whose keys are the user's own names."""
    each = next(iter(field.get("patternProperties", {}).values()), field.get("additionalProperties"))
    return each if isinstance(each, dict) else None


def _choices(field: dict[str, Any]) -> list[dict[str, Any]]:
    return [choice for choice in field.get("anyOf", field.get("oneOf", ())) if choice.get("type") != "null"]


def _summary(field: dict[str, Any], required: bool) -> str:
    default = field.get("default")
    if required:
        return f"{_kind(field)}; required"
    return _kind(field) + ("" if default in (None, "", [], {}) else f"; by default `{json.dumps(default)}`")


def _kind(field: dict[str, Any]) -> str:
    if choices := _choices(field):
        kinds = list(dict.fromkeys(map(_kind, choices)))
        numbers = any(kind.startswith(("a number", "a whole")) for kind in kinds)
        return ", or ".join("an unknown" if kind == "text" and numbers else kind for kind in kinds)
    if "enum" in field or "const" in field:
        return " or ".join(f"`{json.dumps(value)}`" for value in field.get("enum", [field.get("const")]))
    if field.get("type") == "array":
        return f"a list, each {_kind(field['items'])}" if field.get("items") else "a list"
    if field.get("type") == "object":
        return f"a table by name, each {_kind(each)}" if (each := _by_name(field)) else "a table"
    limits = {key: f"{field[key]:,.10g}" for key in _LIMITS if key in field and abs(field[key]) < _NO_REAL_LIMIT}
    if limits.keys() == {"minimum", "maximum"}:
        return f"{_KINDS[field['type']]} from {limits['minimum']} to {limits['maximum']}"
    words = " and ".join(f"{_LIMITS[key]} {limit}" for key, limit in limits.items())
    return _KINDS[field["type"]] + f" that is {words}" * bool(words)
