"""Pickles that carry the user's own modules as they are in memory, so that a worker imports none of them."""

import functools
import io
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle

from whalemse._user_rules.places import is_users_module, users_modules

_CACHED_FUNCTION = type(functools.cache(int))


def pickled(value: Any) -> bytes:
    with ExitStack() as stack:
        for name, module in users_modules().items():
            if getattr(module, "__name__", None) == name and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        file = io.BytesIO()
        _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and is_users_module(value):
            # Its contents come afterwards, since modules may import each other.
            contents = {name: item for name, item in vars(value).items() if _travels(name, item)}
            return ModuleType, (value.__name__,), contents
        if isinstance(value, _CACHED_FUNCTION):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _travels(name: str, item: Any) -> bool:
    """A lock or an open file stays behind. If the rule does need it, it fails on the worker and is run at home."""
    if name.startswith("__"):
        return name in ("__file__", "__package__", "__all__") or (name == "__path__" and isinstance(item, list))
    if callable(item) or isinstance(item, ModuleType) or type(item) in cloudpickle.Pickler.dispatch_table:
        return not isinstance(item, io.IOBase)
    try:
        item.__reduce_ex__(4)
    except Exception:
        return False
    return True


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
