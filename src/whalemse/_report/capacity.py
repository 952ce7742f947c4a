"""Which K a depletion is over, in trials where K changes."""

from collections.abc import Sequence

from whalemse._report.page import Block, Text
from whalemse._report.rule_words import listed
from whalemse._trials.schema import Trial

FIRST_K = "the K of year 0"
NEVER_HUNTED = "the size that the stock would have in that year if it had never been hunted"
# For tables across trials, which do not know whether any of them has a K that changes.
WHERE_K_CHANGES = f"Where a trial's K changes, D1 is over {NEVER_HUNTED}."
_MOST_TRIALS_NAMED = 8


def trials_with_changing_capacity(trials: Sequence[Trial], stock: str) -> str:
    """Their names in a phrase, which is empty if there are none."""
    names = [trial.name for trial in trials if trial.stocks[stock].changes.moves_capacity]
    if len(names) > _MOST_TRIALS_NAMED:
        names = [*names[: _MOST_TRIALS_NAMED - 1], f"{len(names) - _MOST_TRIALS_NAMED + 1} more trials"]
    return listed(names)


def capacity_note(trial: Trial, stock: str, *, tables: str, figures: str = "") -> list[Block]:
    """`tables` and `figures` are what those divide the stock by. There is no note if its K stays as it is."""
    changes = trial.stocks[stock].changes
    if not changes.moves_capacity:
        return []
    subject = "K, the carrying capacity," if len(trial.stocks) == 1 else f"The carrying capacity K of {stock}"
    text = f"{subject} changes in this trial, and ends at {changes.capacity(trial.years):.3g} times that of year 0."
    if figures:
        return [Text(f"{text} In the tables, depletion is the stock over {tables}. The figure has it over {figures}.")]
    return [Text(f"{text} Depletion is the stock over {tables}.")]


def stock_over_capacity(trial: Trial, stock: str) -> str:
    """The title of a panel that divides a stock by the K of year 0."""
    return f"1+ stock over {FIRST_K if trial.stocks[stock].changes.moves_capacity else 'K'}"
