"""Conditioned sets and fits, kept by the content of their problem."""

import hashlib
import json
import os
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np
from platformdirs import user_cache_path

from whalemse._errors import InputError, warn
from whalemse._files.text import user_path, write_text
from whalemse._past.conditioning.problem import ConditionedSets, Problem
from whalemse._past.conditioning.resampling import resample
from whalemse._past.conditioning.tempered import temper
from whalemse._past.independent_runs import effective_sample_size
from whalemse._progress import progress_bar

FORMAT_VERSION = 1
# Names the way in which sets are drawn. Change it only when the sets change, for users' stored ones then go unused.
_METHOD = "0.1.0 f2a90bb3"
Content = TypeVar("Content")


class Entry:
    def __init__(self, kind: str, identity: str) -> None:
        self._key, self._writable = _checksum(identity), True
        self._path = (
            user_path(os.environ.get("WHALEMSE_CACHE") or user_cache_path("whalemse")) / f"{kind}-{self._key[:32]}.json"
        )

    def read(self, parse: Callable[[Any], Content]) -> Content | None:
        try:
            stored = json.loads(self._path.read_text(encoding="utf-8"))
            if stored["checksum"] != _checksum(self._key + json.dumps(stored["sets"])):
                raise ValueError("wrong checksum")
            return parse(stored["sets"])
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, KeyError, TypeError):
            warn(f"{self._path} is damaged, and is made anew.")
        return None

    def write(self, content: Any) -> None:
        checksum = _checksum(self._key + json.dumps(content))
        try:
            if self._writable:
                write_text(
                    self._path, json.dumps({"format_version": FORMAT_VERSION, "checksum": checksum, "sets": content})
                )
        except InputError as error:
            self._writable = False
            warn(f"{error} The conditioning is not cached; set WHALEMSE_CACHE to a folder that can be written to.")


class Sampled(Protocol):
    """A problem that draws its own sets."""

    def digest(self) -> str: ...

    def sample(self, threads: int, advance: Callable[[float], None]) -> ConditionedSets:
        """`advance` hears of amounts that sum to 1."""


def conditioned_sets(problem: Problem | Sampled, trial: str, threads: int, progress: bool) -> ConditionedSets:
    entry = Entry("conditioned", f"{problem.digest()} {_METHOD}")
    if sets := entry.read(_parsed):
        return sets
    work = problem.sampling.draws if isinstance(problem, Problem) and not problem.tempered else 1
    with progress_bar(f"Conditioning {trial}", work, progress) as advance:
        if isinstance(problem, Problem):
            sets = (temper if problem.tempered else resample)(problem, threads, advance)
        else:
            sets = problem.sample(threads, advance)
    entry.write(vars(sets) | {"parameters": {name: values.tolist() for name, values in sets.parameters.items()}})
    return sets


def _parsed(content: dict[str, Any]) -> ConditionedSets:
    content["parameters"] = {name: np.array(own) for name, own in content["parameters"].items()}
    if content.get("r_hats"):  # Earlier releases stored the number of distinct sets here.
        content["effective_sample_size"] = effective_sample_size(content["parameters"])
    return ConditionedSets(**content)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
