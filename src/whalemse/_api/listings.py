"""What whalemse comes with."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from whalemse._trials.loading import TrialLike


def list_trials() -> dict[str, str]:
    """The catalogue's trials and their descriptions."""
    from whalemse._trials.catalogue import catalogue

    trials, listed = catalogue().trials, [name for names in catalogue().suites.values() for name in names]
    return {name: trials[name]["description"] for name in listed}


def list_suites() -> dict[str, list[str]]:
    """The catalogue's suites and their trials."""
    from whalemse._trials.catalogue import catalogue

    return {name: list(trials) for name, trials in catalogue().suites.items()}


def list_procedures() -> dict[str, str]:
    """The built-in procedures and their descriptions."""
    from whalemse._procedures.lookup import CATALOGUE

    return {name: entry.description for name, entry in CATALOGUE.items()}


def list_statistics() -> dict[str, dict[str, str]]:
    """The statistics and their descriptions, by the trials that have them."""
    from whalemse._statistics.descriptions import DESCRIPTIONS

    return {trials: dict(own) for trials, own in DESCRIPTIONS.items()}


def show_trial(trial: "TrialLike", *, changes: Mapping[str, Any] | None = None) -> str:
    """A trial as commented TOML, ready to edit."""
    from whalemse._trials.loading import load_trial, trial_text

    return trial_text(load_trial(trial, changes))
