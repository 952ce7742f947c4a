"""The errors and warnings that users see."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from whalemse._observations import BatchObservations, Observations


class InputError(ValueError):
    """The error for input that whalemse cannot use. The message says where, what, and what to do."""


class ProcedureError(InputError):
    """A procedure, which is a rule that sets limits, failed or gave no usable limit."""

    procedure: str = ""
    """The name of the procedure in the run."""
    observations: "Observations | None" = None
    """The `Observations` that the procedure was given, or None if unknown. Call your rule on them to see the fault."""
    program_input: str | None = None
    """For a rule that is a program: the text of the SLAUSE.DAT that it failed on."""


class WorkerDied(InputError):
    """The cause may lie in any of the user's rules."""


class RunAtHome(Exception):
    """A worker cannot be sure to run a user's rule exactly as the user's own process does."""


class DataWarning(UserWarning):
    """A warning that whalemse used some input with an assumption that you should check."""


class ReplicateFailure(Exception):
    """A procedure failed on one row of a batch. Its caller knows the trial and the year, and adds them."""

    def __init__(
        self, row: int, reason: str, seen: "BatchObservations | None" = None, program_input: str | None = None
    ) -> None:
        super().__init__(reason)
        self.row, self.seen, self.program_input = row, seen, program_input


def require(requirements: Mapping[str, bool]) -> None:
    """Refuse with the first sentence that is not true."""
    for requirement, met in requirements.items():
        if not met:
            raise InputError(f"{requirement}.")


_MOST_TRIALS_NAMED = 6
_noted: ContextVar[list[str]] = ContextVar("noted")


def warn(message: str) -> None:
    _noted.get([]).append(message)
    warnings.warn(message, DataWarning, stacklevel=3)


def warn_of_trials(notes: Mapping[str, Iterable[str]]) -> None:
    """`notes` are by trial. One that several trials share is said once."""
    trials: dict[str, list[str]] = {}
    for trial, of_trial in notes.items():
        for note in dict.fromkeys(of_trial):
            trials.setdefault(note, []).append(trial)
    for note, (*others, last) in trials.items():
        if len(others) + 1 == len(notes) > _MOST_TRIALS_NAMED:
            warn(f"All {len(notes)} trials: {note}")
        else:
            warn(f"Trials {', '.join(others)} and {last}: {note}" if others else f"Trial {last}: {note}")


@contextmanager
def noting_warnings() -> Iterator[None]:
    """For a page to repeat, whether or not the user's filters let them through."""
    token = _noted.set([])
    try:
        yield
    finally:
        _noted.reset(token)


def noted_warnings() -> list[str]:
    return list(dict.fromkeys(_noted.get()))


@contextmanager
def in_trial(name: str) -> Iterator[None]:
    """Puts the trial's name on any refusal."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"Trial {name}"):
            raise
        raise InputError(f"Trial {name}: {error}") from None


def full_stop(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the known name that is nearest, or nothing if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""
