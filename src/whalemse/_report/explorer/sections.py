"""The sections that open a run's report: the answer, the fit, and the views to explore."""

from collections.abc import Mapping, Sequence
from typing import Any

from whalemse._report.page import Block, Section, Table, Text, View
from whalemse._statistics.answer import answer
from whalemse._statistics.summary import Summary
from whalemse._statistics.verdicts import ACCEPTABILITY, BORROWED, OBJECTIVE, RECOVERY, Judged

_OBJECTIVE = (
    "Safe means the IWC's objective: in 95% of replicates, each hunted stock ends at or above the level of greatest "
    "yield (MSYL), or else has grown. K is the size of a stock that was never hunted."
)
_TESTS = {
    OBJECTIVE: _OBJECTIVE,
    BORROWED: _OBJECTIVE,
    ACCEPTABILITY: "In trials with the IWC's test of acceptability, safe means acceptable by that test.",
    RECOVERY: "In trials with a goal of recovery, safe means that the risk of being late is within what they allow.",
}
_NOISE = (
    "A verdict or a difference is given only where it lies beyond the noise of the simulation, at 95%. "
    "More replicates make that noise smaller."
)
_MOST_ROWS_OPEN = 12


def answer_section(title: str, judged: Sequence[Judged], summary: Summary) -> Section:
    blocks: list[Block] = [View("answer", answer(judged))]
    if notes := summary.notes():
        shown = [f"{trial}: {note}" for trial, note in notes.items()]
        if len(set(notes.values())) == 1 and len(notes) == len(summary.trials):
            shown = list(notes.values())[:1]
        more = f" The sections of {len(shown) - 1} more trials have caveats too." * (len(shown) > 2)
        blocks += [Text(text + more, caution=True) for text in shown[: 1 if more else 2]]
    blocks += extinctions(summary)
    tests = dict.fromkeys(_TESTS[trial.test] for trial in judged)
    return Section(title, [*blocks, View("verdicts"), Text(" ".join([*tests, _NOISE]))], live=True)


def extinctions(summary: Summary) -> list[Block]:
    return [Text(text, caution=True) for text in [summary.extinctions()] if text]


def fit_sections(stocks: Mapping[str, list[list[str]]], trials: Sequence[dict[str, Any]]) -> list[Section]:
    """`stocks` has each trial's rows of `fitted_stocks`."""
    if not (rows := [[trial, *row] for trial, own in stocks.items() for row in own]):
        return []
    header = ["Trial", "Stock", "K, in whales", "Whales as management starts", "That over K"]
    caption = "What the fit makes of each stock aged 1 or more: the median, and 90% of the replicates."
    table = Table(caption, header, rows, labels=2, folded=len(rows) > _MOST_ROWS_OPEN)
    drawn = any(trial["fits"] for trial in trials)
    figure = View("fit") if drawn else Text("These results do not hold the fit. `whalemse condition` draws it.")
    return [Section("The fit to the data", [figure, table], live=True)]


def exploring_section() -> Section:
    return Section("Explore", [View(name) for name in ("quilt", "trade-off", "trajectories", "difference")], live=True)
