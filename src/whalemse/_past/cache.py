"""Conditioned sets, kept by the content of their problem."""

import hashlib
import json
import os

import numpy as np
from platformdirs import user_cache_path

from whalemse._errors import InputError, warn
from whalemse._files.text import user_path, write_text
from whalemse._past.area_fit import AreaProblem
from whalemse._past.conditioning.problem import ConditionedSets, Problem
from whalemse._past.conditioning.resampling import resample
from whalemse._progress import progress_bar

FORMAT_VERSION = 1
# Names the way in which sets are drawn. Change it only when the sets change, for users' stored ones then go unused.
_METHOD = "0.1.0 f2a90bb3"


def conditioned_sets(problem: Problem | AreaProblem, trial: str, threads: int, progress: bool) -> ConditionedSets:
    key = _checksum(f"{problem.digest()} {_METHOD}")
    path = user_path(os.environ.get("WHALEMSE_CACHE") or user_cache_path("whalemse")) / f"conditioned-{key[:32]}.json"
    try:
        return _parsed(path.read_text(encoding="utf-8"), key)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError, KeyError, TypeError):
        warn(f"{path} is damaged, and is made anew.")
    work = problem.sampling.draws if isinstance(problem, Problem) else 1
    with progress_bar(f"Conditioning {trial}", work, progress) as advance:
        sets = resample(problem, threads, advance) if isinstance(problem, Problem) else problem.sample(advance)
    try:
        write_text(path, _text(sets, key))
    except InputError as error:
        warn(f"{error} The conditioning is not cached; set WHALEMSE_CACHE to a folder that can be written to.")
    return sets


def _text(sets: ConditionedSets, key: str) -> str:
    content = vars(sets) | {"parameters": {name: values.tolist() for name, values in sets.parameters.items()}}
    return json.dumps(
        {"format_version": FORMAT_VERSION, "checksum": _checksum(key + json.dumps(content)), "sets": content}
    )


def _parsed(text: str, key: str) -> ConditionedSets:
    stored = json.loads(text)
    content = stored["sets"]
    if stored["checksum"] != _checksum(key + json.dumps(content)):
        raise ValueError("wrong checksum")
    content["parameters"] = {name: np.array(values) for name, values in content["parameters"].items()}
    return ConditionedSets(**content)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
