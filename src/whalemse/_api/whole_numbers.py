"""Whole numbers from callers, such as R, whose 100 is 100.0."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def whole_numbers(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Lets a whole float stand for an int, in the keyword arguments that take one and in keys of trials."""
    names = {name for name, kind in function.__annotations__.items() if kind in (int, int | None)}

    @wraps(function)
    def converting(*values: Any, **named: Any) -> Result:
        named |= {name: _whole(named[name]) for name in names & named.keys()}
        for name in ("changes", "across"):
            if isinstance(keys := named.get(name), Mapping):
                named[name] = {key: _whole(value) for key, value in keys.items()}
        return function(*values, **named)

    return converting


def _whole(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_whole, value))
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
