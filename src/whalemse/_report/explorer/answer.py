"""The answer's section, and what `answer.js` needs to give it anew for the reader's choices."""

from collections.abc import Mapping, Sequence
from typing import Any

from whalemse._report.heading import terms_in
from whalemse._report.page import Section, Text, View
from whalemse._statistics.answer import Answer
from whalemse._statistics.comparison import MEASURES, Comparison, TrialFigures
from whalemse._statistics.names import importance
from whalemse._statistics.requirements import in_words
from whalemse._statistics.verdicts import ACCEPTABILITY, GROWTH, NO_TEST, RECOVERY, STATED, SUBSISTENCE
from whalemse._statistics.wording import SENTENCES, TESTS
from whalemse._trials.objective import parse_objective
from whalemse._trials.schema import Trial

_PAIRED_GAINS = 2000  # replicates at most
_STATISTICS_AT_FIRST = 8
_NOISE = "A verdict is given only where it lies beyond the noise of the simulation, at 95%."
_TESTS = {
    SUBSISTENCE: "Safe means the IWC's objective for subsistence hunts: in 95% of replicates, each hunted stock has "
    f"grown, or ends at or above MSYL. A trial may set another level in place of MSYL. {_NOISE}",
    GROWTH: "A rule passes Witting's test if each hunted stock grows in 95% of the replicates, or ends above a safe "
    "level that the trial gives. The test goes by the figure itself, and the answer says if noise could change it.",
    ACCEPTABILITY: "Acceptable, borderline and unacceptable are the IWC's words. They say whether each stock fares as "
    "well as a single stock would under two tunings of the RMP.",
    RECOVERY: f"A rule meets the goal of recovery if the risk of being late is within what the trial allows. {_NOISE}",
    NO_TEST: 'To have verdicts, state an objective, such as --require "final_depletion.p5>=0.5".',
}


def answer_section(comparison: Comparison, trials: Sequence[Trial], rules: Sequence[str]) -> Section:
    """`rules` are the sentences that describe them."""
    paragraphs = Answer(comparison).paragraphs()
    pairs = zip(comparison.trials, trials, strict=True)
    tests = list(
        dict.fromkeys(_stated(trial) if figures.test == STATED else _TESTS[figures.test] for figures, trial in pairs)
    )
    terms = terms_in([*paragraphs, *tests, *rules, *(trial.description for trial in trials), "% point"])
    return Section(
        "The answer", [View("answer", paragraphs), View("verdicts"), Text(" ".join(tests)), Text(terms)], live=True
    )


def _stated(trial: Trial) -> str:
    requirements = ", and ".join(map(in_words, parse_objective(trial.objective or [])))
    return f"The objective is that, at the end of the trial, {requirements}. {_NOISE}"


def for_the_script(comparison: Comparison, rules: Sequence[str], statistics: Sequence[str]) -> dict[str, Any]:
    return {
        "wording": {"sentences": SENTENCES, "tests": TESTS},
        "measure": {"name": comparison.measure, **MEASURES[comparison.measure]._asdict()},
        "selectionOrder": comparison.selection_order,
        "aboutRules": [
            {"description": words, "reference": name in comparison.references}
            for name, words in zip(comparison.rules, rules, strict=True)
        ],
        "opening": _opening(comparison, statistics),
    }


def of_trial(trial: TrialFigures, measure: str) -> dict[str, Any]:
    gains = trial.gains[measure]
    plain = ("description", "test", "exact", "hopeless", "period", "ranking", "landed", "extinct", "notes")
    return {
        **{name: getattr(trial, name) for name in plain},
        "changingCapacity": trial.changing_capacity,
        "verdicts": [{**verdict._asdict(), "verdict": verdict.verdict} for verdict in trial.verdicts],
        "gain": {"means": gains.mean(axis=1).tolist(), "replicates": gains[:, :_PAIRED_GAINS]},
        # As pairs, for a script would put names that are numbers first.
        "hunts": [(name, series.values) for name, series in trial.hunts.items()],
        "stocks": [(name, series.values) for name, series in trial.stocks.items()],
    }


def _opening(comparison: Comparison, statistics: Sequence[str]) -> Mapping[str, Any]:
    """The views open on the hunt and the stock in which the rules differ most."""
    answer = Answer(comparison)
    rules = answer.candidates or answer.references
    hunt, stock = answer.hunt_at_stake(rules), answer.stock_at_stake(rules)
    owners = {stock.statistic.rpartition(":")[0], hunt.name if hunt else ""}
    ordered = sorted(statistics, key=lambda code: (code.rpartition(":")[0] not in owners, importance(code)))
    gain = hunt.statistic if hunt else min(statistics, key=importance)
    first = dict.fromkeys([*(code for code in statistics if code == "N9_weight"), gain, stock.statistic, *ordered])
    return {
        "statistics": list(first)[:_STATISTICS_AT_FIRST],
        "risk": stock.statistic,
        "gain": gain,
        "stock": stock.name,
    }
