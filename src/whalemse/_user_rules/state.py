"""A digest of all that a function refers to: its code, and the user's functions, modules and values behind it."""

import dis
import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from whalemse._user_rules.places import is_library, is_users_module, location

# Libraries open these in C, where the watch on files does not see it.
_OPENED_UNSEEN = re.compile(r"(?i)[^\0\n]{1,250}\.(nc4?|cdf|h5|hdf5?|parquet|feather|arrow|db|sqlite3?|xlsx?|ods)")
# Nor does it see a rule find that a file is not there.
_LOOKED_FOR = re.compile(r"(?i)[^\0\n]{1,250}\.(csv|tsv|txt|dat|json|toml|ya?ml|ini|cfg|np[yz]|pkl)")
_LOOKING = {"exists", "is_file", "isfile", "glob", "iglob", "rglob"}
_MOST_WORDS = 5000
_BOOKKEEPING = {"__module__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "__doc__", "_abc_impl"}

_SHARED_GENERATOR = np.random.mtrand._rand  # SciPy's distributions hold it, whether they draw or not.


class State:
    """The same in any process for the same rule, wherever it lies and whatever else its file holds."""

    def __init__(self, function: Any, folders: Mapping[str, str]) -> None:
        """`folders` has a stand-in for each path that may differ from one place to another."""
        self.modules: dict[str, ModuleType] = {}  # the user's own that it refers to
        self.homes: set[str] = set()  # the files of the user's functions
        self.words: set[str] = set()  # its short texts and names, any of which may name a file or a variable
        self.caches: list[Any] = []  # its functions that remember their results
        self._folders, self._hash = folders, hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}
        pending = [function]
        while pending:  # not by recursion, for a user's data may be nested deeply
            pending += reversed(list(self._visit(pending.pop())))
        self.environment = {word: os.environ.get(word) for word in self._variables()}
        self._add(sorted((name, value) for name, value in self.environment.items() if value is not None))
        self.digest = self._hash.hexdigest()

    @property
    def file_names(self) -> set[str]:
        """Of data that it may open or look for unseen. They may hold wildcards."""
        return data_files(self.words, tables=bool(self.words & _LOOKING))

    def _variables(self) -> list[str]:
        """Those of the environment that it may read."""
        names = self.words if self.words & {"environ", "getenv"} else ()
        return [name for name in names if name.strip("_").isidentifier() and (name.isupper() or name in os.environ)]

    def _add(self, token: Any) -> None:
        self._hash.update(f"{token!a};".encode())

    def _visit(self, value: Any) -> Iterable[Any]:
        """Add what the value is, and give its parts."""
        if isinstance(value, PurePath) or type(value) is str:
            return self._text(str(value))
        if value is None or type(value) in (bool, int, float, complex, bytes):
            self._add(hex(value) if type(value) is int else value)
            return ()
        if type(value) not in (tuple, frozenset):  # Whether equal ones are shared is an accident.
            if id(value) in self._seen:
                self._add(("again", self._seen[id(value)][0]))
                return ()
            self._seen[id(value)] = len(self._seen), value
        parts = list(self._parts(value))
        self._add((type(value).__qualname__, len(parts)))
        return parts

    def _text(self, text: str) -> Iterable[Any]:
        if 0 < len(text) < 260 and (len(self.words) < _MOST_WORDS or _OPENED_UNSEEN.fullmatch(text)):
            self.words.add(text)
        for folder, stand_in in self._folders.items():
            text = text.replace(folder, stand_in)
        self._add(text)
        return ()

    def _parts(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return value  # type: ignore[no-any-return]
        if kind in (dict, MappingProxyType):
            return value.items()  # type: ignore[no-any-return]
        if isinstance(value, set | frozenset):
            return sorted(value, key=lambda item: State(item, self._folders).digest)
        if kind is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, ModuleType):
            return self._of_module(value)
        if isinstance(value, type):
            return self._of_class(value)
        return self._of_instance(value)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        code, names = function.__code__, function.__globals__
        own = not is_library(names["__file__"]) if names.get("__file__") else "<frozen" not in code.co_filename
        if own or "<locals>" in code.co_qualname:  # A library's decorator holds a user's function.
            yield from (function.__defaults__, function.__kwdefaults__, vars(function))
            for cell in function.__closure__ or ():
                with suppress(ValueError):  # It is empty.
                    yield cell.cell_contents
        if not own:
            yield names.get("__name__"), code.co_qualname
            return
        self.homes |= {names["__file__"]} if names.get("__file__") and names.get("__name__") != "__main__" else set()
        steps = [step for inner in _with_inner_code(code) for step in dis.get_instructions(inner)]
        words = {step.argval for step in steps if isinstance(step.argval, str)}
        used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        if used & {"globals", "eval", "exec"}:
            used |= {name for name in names if not name.startswith("_")}
        yield code
        yield {name: names[name] for name in sorted(used) if name in names}
        imported = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        imported |= {names.get("__package__") or ""} if imported else set()
        imported |= words if words & {"import_module", "__import__", "modules"} else set()
        roots = sorted({name.partition(".")[0] for name in imported} - {"__main__"})
        yield [sys.modules[root] for root in roots if root in sys.modules and is_users_module(sys.modules[root])]
        self.words |= words

    def _of_module(self, module: ModuleType) -> Iterator[Any]:
        yield module.__name__
        if is_users_module(module) or (location(module) is None and module.__name__ not in sys.modules):
            self.modules[module.__name__] = module
            self.homes |= {file for file in [vars(module).get("__file__")] if file}
            yield {name: value for name, value in sorted(vars(module).items()) if not name.startswith("__")}

    def _of_class(self, kind: type) -> Iterator[Any]:
        yield kind.__qualname__
        home = sys.modules.get(kind.__module__)
        if home is None or kind.__module__ == "__main__" or "<locals>" in kind.__qualname__ or is_users_module(home):
            yield kind.__bases__, {name: value for name, value in vars(kind).items() if name not in _BOOKKEEPING}

    def _of_instance(self, value: Any) -> Iterator[Any]:
        yield type(value)
        if isinstance(value, property):
            yield value.fget, value.fset
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif "__wrapped__" in (own := _attributes(value)) and is_library(
            location(sys.modules.get(type(value).__module__)) or "."
        ):
            # Such as a function that is cached or compiled. The rest of it is the library's working state.
            self.caches += [value] * hasattr(value, "cache_clear")
            yield own["__wrapped__"]
        elif value is not os.environ and value is not _SHARED_GENERATOR:
            try:
                made = value.__reduce_ex__(4)
                yield made if isinstance(made, str) else [*made[:3], *(list(items or ()) for items in made[3:5])]
            except Exception:  # Such as a lock or an open file.
                yield _attributes(value) if not hasattr(value, "fileno") else None


def _attributes(value: Any) -> dict[str, Any]:
    try:
        return dict(object.__getattribute__(value, "__dict__"))
    except AttributeError:
        return {}


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def data_files(words: Iterable[str], *, tables: bool) -> set[str]:
    """The words that name files which are opened unseen, and with `tables` those of text too."""
    forms = [_OPENED_UNSEEN, *[_LOOKED_FOR] * tables]
    return {word for word in words if any(form.fullmatch(word) for form in forms)}
