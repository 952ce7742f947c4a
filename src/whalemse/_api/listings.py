"""What whalemse comes with."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from whalemse._trials.loading import TrialLike


def list_trials() -> dict[str, str]:
    """The trials that come with whalemse: a description of each, by its name."""
    from whalemse._trials.catalogue import catalogue

    trials, listed = catalogue().trials, [name for names in catalogue().suites.values() for name in names]
    return {name: trials[name]["description"] for name in listed}


def list_suites() -> dict[str, list[str]]:
    """The suites, or named groups of trials, that come with whalemse: the names of each one's trials."""
    from whalemse._trials.catalogue import catalogue

    return {name: list(trials) for name, trials in catalogue().suites.items()}


def list_procedures() -> dict[str, str]:
    """The built-in procedures, which are rules that set limits: a description of each, by its name."""
    from whalemse._procedures.lookup import CATALOGUE

    return {name: entry.description for name, entry in CATALOGUE.items()}


def list_statistics() -> dict[str, dict[str, str]]:
    """The statistics that measure how a rule does: their descriptions, by the kind of trial and then by name."""
    from whalemse._statistics.descriptions import DESCRIPTIONS

    return {trials: dict(own) for trials, own in DESCRIPTIONS.items()}


def show_trial(trial: "TrialLike", *, changes: Mapping[str, Any] | None = None) -> str:
    """A trial as the text of a TOML file, ready to edit, with each key explained. `changes` sets keys first."""
    from whalemse._trials.loading import load_trial, trial_text

    return trial_text(load_trial(trial, changes))
