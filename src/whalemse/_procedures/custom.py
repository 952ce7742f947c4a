"""A user's own function as a procedure."""

import hashlib
import inspect
import numbers
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from whalemse._errors import InputError, ReplicateFailure, suggestion
from whalemse._files.text import read_text
from whalemse._observations import BatchObservations
from whalemse._procedures.protocol import Formula


@dataclass(frozen=True)
class FunctionInFile:
    """Travels as source text, so that a worker on another machine needs no copy of the file."""

    path: str
    name: str
    source: str

    @classmethod
    def read(cls, path: Path, name: str) -> "FunctionInFile":
        return cls(str(path.absolute()), name, read_text(path))

    def load(self) -> Callable[..., Any]:
        members = vars(_module(self.path, self.source))
        if not callable(members.get(self.name)):
            functions = [name for name, member in members.items() if inspect.isfunction(member)]
            raise InputError(f'{Path(self.path).name} has no function "{self.name}".{suggestion(self.name, functions)}')
        function: Callable[..., Any] = members[self.name]
        return function


@dataclass(frozen=True)
class CustomRule(Formula):
    rule: Callable[..., Any] | FunctionInFile
    parameters: Mapping[str, Any] = field(default_factory=dict)

    uses_catches = True
    needs_surveys = False
    uses_covariance = True
    batch_size = 100

    def __post_init__(self) -> None:
        try:
            signature = inspect.signature(self.function())
        except (TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            return  # Compiled functions may not say what they take.
        try:
            signature.bind(None, **self.parameters)
        except TypeError as error:
            unknown = [name for name in self.parameters if name not in signature.parameters]
            hint = suggestion(unknown[0], list(signature.parameters)[1:]) if unknown else ""
            raise InputError(f"the function must take the observations, then its parameters: {error}.{hint}") from None

    def function(self) -> Callable[..., Any]:
        return self.rule.load() if isinstance(self.rule, FunctionInFile) else self.rule

    def definition(self) -> dict[str, Any]:
        rule, parameters = self.rule, dict(self.parameters)
        while isinstance(rule, partial):
            parameters = {**rule.keywords, **parameters}
            rule = rule.func
        if isinstance(rule, FunctionInFile):
            name, source = rule.name, rule.source
        else:
            name, source = getattr(rule, "__qualname__", type(rule).__qualname__), _source(rule)
        plain = {
            key: value if isinstance(value, bool | int | float | str) else repr(value)
            for key, value in parameters.items()
        }
        return {"family": "CustomRule", "function": name, "parameters": plain, "source": source}

    def steps(self, observations: BatchObservations) -> dict[str, Any]:
        function = self.function()
        limits = np.empty(len(observations))
        for row in range(len(limits)):
            try:
                limit = function(observations.replicate(row), **self.parameters)
            except (Exception, SystemExit) as error:
                raise ReplicateFailure(row, f"it raised {_described(error, function)}") from error
            if isinstance(limit, np.ndarray) and limit.size == 1:
                limit = limit.item()
            if not isinstance(limit, numbers.Real) or isinstance(limit, bool):
                raise ReplicateFailure(row, f"it returned {limit!r:.60}, which is not a number of whales")
            limits[row] = limit
        return {"limit": limits}


@cache
def _module(path: str, source: str) -> ModuleType:
    module = ModuleType("whalemse_rule_" + hashlib.sha256(f"{path}{source}".encode()).hexdigest()[:12])
    module.__file__ = path
    sys.modules[module.__name__] = module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)  # The rule may import its neighbours.
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {Path(path).name} raised {_described(error, module)}.") from error
    return module


def _source(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return ""


def _described(error: BaseException, origin: Any) -> str:
    """The error, with the last line of the user's own file that it passed through."""
    file = getattr(origin, "__file__", None) or getattr(getattr(origin, "__code__", None), "co_filename", None)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
