"""A trial's settings before they are checked: nested tables, as TOML gives them."""

from typing import Any, TypeAlias

Content: TypeAlias = dict[str, Any]
Key: TypeAlias = tuple[str, ...]
_WHOLE = ("areas", "final_areas")  # Shares that were merged would no longer sum to 1.
_BY_NAME = ("stocks", "movement", "surveys", "hunts", "removals", "variants")


def merged(base: Content, changes: Content) -> Content:
    content = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict) and key not in _WHOLE
        # TOML has no null, so a file writes false to take away a table, a number or a text that it has inherited.
        dropped = value is False and key in base and not isinstance(base[key], bool)
        content[key] = merged(base[key], value) if both_tables else None if dropped else value
    return content


def with_value(content: Content, key: Key, value: Any) -> Content:
    if len(key) == 1:
        return merged(content, {key[0]: value})
    inner = content.get(key[0])
    return {**content, key[0]: with_value(inner if isinstance(inner, dict) else {}, key[1:], value)}


def without_dropped_parts(content: Content) -> Content:
    """A part that is None is left out."""
    tables = {part: content[part] for part in _BY_NAME if isinstance(content.get(part), dict)}
    kept = {part: {name: own for name, own in table.items() if own is not None} for part, table in tables.items()}
    return {**content, **kept}
