"""The observations that a procedure failed on, as a file."""

import json
import math
import tempfile
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from whalemse._errors import InputError, ProcedureError
from whalemse._files.text import read_bytes, user_path, write_text
from whalemse._observations import BatchObservations, Observations
from whalemse._results.folder import FAILED_INPUT

FORMAT_VERSION = 1
_SERIES = {"catch_years": int, "catches": float, "survey_years": int, "estimates": float, "cvs": float}


def save_failure(error: ProcedureError, path: Path, *, in_r: bool = False) -> None:
    """Write them, and add to the error's message where they are."""
    if error.program_input is not None:
        save_program_input(error, path.parent)
        return
    if (seen := error.observations) is None:
        return
    content = {"format_version": FORMAT_VERSION, "failure": str(error), **_plain(seen)}
    content["areas"] = {name: _plain(own) for name, own in seen.areas.items()}
    try:
        write_text(path, json.dumps(content) + "\n")
    except InputError:  # The failure itself matters more.
        return
    call = "seen <- jsonlite::fromJSON" if in_r else "seen = whalemse.open_observations"
    error.args = (f"{error} To call it on what it saw: {call}({str(path)!r}).",)


def save_program_input(error: ProcedureError, folder: Path | None = None) -> None:
    """Without a folder of results, it goes in a new temporary one."""
    if error.program_input is not None:
        with suppress(InputError, OSError):
            path = (folder or Path(tempfile.mkdtemp(prefix="whalemse-failure-"))) / FAILED_INPUT
            write_text(path, error.program_input)
            error.args = (f"{error} Its input is saved as {path}.",)


def open_observations(path: str | PathLike[str]) -> Observations:
    """The observations that a run saved when a procedure failed on them. Call your rule on them to see why."""
    text = read_bytes(user_path(path))
    try:
        content = json.loads(text)
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer whalemse. Upgrade whalemse to read it.")
        areas = {name: _parsed(own) for name, own in content.get("areas", {}).items()}
        return replace(_parsed(content), areas=areas)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, IndexError, RecursionError):
        raise InputError(f"{path} is damaged, or does not hold observations that whalemse saved.") from None


def _plain(seen: Observations) -> dict[str, Any]:
    series = {name: getattr(seen, name).tolist() for name in _SERIES}
    series["removals"] = {name: whales.tolist() for name, whales in seen.removals.items()}
    series |= {"limit_years": seen.limit_years.tolist(), "limits": seen.limits.tolist()}
    return {"year": seen.year, "need": seen.need if math.isfinite(seen.need) else None, **series}


def _parsed(content: dict[str, Any]) -> Observations:
    series: dict[str, Any] = {name: np.array(content[name], dtype=kind) for name, kind in _SERIES.items()}
    series["removals"] = {name: np.array(whales, dtype=float) for name, whales in content.get("removals", {}).items()}
    series["limits"] = np.array(content.get("limits", []), dtype=float)
    need = math.inf if content["need"] is None else content["need"]
    return BatchObservations.of(Observations(year=content["year"], need=need, **series)).replicate(0)
