"""What a study is about, for the top of its page: the whales, the size of the study, and the need."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from whalemse._procedures.sharing import BY_HUNT
from whalemse._report.page import counted
from whalemse._statistics.answer import listed
from whalemse._trials.schema import Trial

_FAMILIES = {
    "CatchLimitAlgorithm": "tunings of the IWC's Catch Limit Algorithm",
    "Makah": "variants of the Makah hunt",
    "Sharing": "ways to share the need",
}
_TERMS = {
    "MSYR": "MSYR is the greatest catch that a stock can bear for ever, as a share of its size then.",
    "MSYL": "MSYL is the share of K at which a stock yields most.",
    "PCFG": "The PCFG is the Pacific Coast Feeding Group of gray whales.",
    "RMP": "The RMP is the IWC's Revised Management Procedure, for commercial whaling.",
    "IWC": "The IWC is the International Whaling Commission.",
    "strike": "A strike is a whale that is hit, and counts as killed whether it is landed or not.",
    "% point": "The 5% point of a figure is the value that 5% of the replicates fall below.",
}


def rules_of(definitions: Sequence[Mapping[str, Any]]) -> str:
    """Such as "5 tunings of the IWC's Catch Limit Algorithm", where they are all of one family."""
    kinds = set(map(_kind, definitions))
    return f"{len(definitions):,} {kinds.pop() if len(kinds) == 1 else 'rules'}"


def _kind(definition: Mapping[str, Any]) -> str:
    if definition.get("areas"):
        return "variants of the IWC's procedure for commercial whaling"
    return "rules" if definition.get("rule") == BY_HUNT else _FAMILIES.get(definition.get("family", ""), "rules")


def subject_of(trials: Sequence[Trial]) -> str:
    return listed(list(dict.fromkeys(map(_subject, trials))))


def _subject(trial: Trial) -> str:
    if trial.subject:
        return trial.subject
    if all(stock.history for stock in trial.stocks.values()):
        return "A simulated whale stock"
    return f"The stock{'s' if len(trial.stocks) > 1 else ''} {listed(trial.in_order(trial.stocks))}"


def size_of(trials: Sequence[Trial], replicates: Iterable[int]) -> str:
    names = f" ({listed([trial.name for trial in trials])})" if len(trials) <= 4 else ""
    return (
        f"Simulated in {counted(len(trials), 'trial')}{names}. A trial is a hypothesis about the whales, played "
        f"{_span(replicates)} times (replicates) for {_span(trial.years for trial in trials)} years. "
        "K is the size of an unhunted stock."
    )


def need_of(trials: Sequence[Trial]) -> str:
    """Of the hunts that the rules are tested on."""
    by_hunt: dict[str, list[tuple[float, float]]] = {}
    for trial in trials:
        for name in trial.tested_hunts():
            need = trial.shared_need if trial.shares_need(name) else trial.hunts[name].need
            if need:
                by_year = need.by_year(trial.hunts[name].cycle, trial.years)
                by_hunt.setdefault(_needy(trial, name), []).append((by_year[0], by_year[-1]))
    sentences = []
    for words, ends in by_hunt.items():
        first, last = (_span(values) for values in zip(*ends, strict=True))
        sentences.append(words.format(first) + ("." if first == last else f" at first, and {last} at the end."))
    if weights := {name: hunt.weight for trial in trials for name, hunt in trial.hunts.items() if hunt.weight}:
        each = listed([f"{weight:,g} in the hunt {name}" for name, weight in weights.items()])
        sentences.append(f"One whale gives {each}.")
    return " ".join(sentences)


def _needy(trial: Trial, hunt: str) -> str:
    if trial.shares_need(hunt):
        return "The hunts share a need, by weight, of {} a year"
    named = "" if len(trial.hunts) == 1 else f" {hunt.replace('{', '{{').replace('}', '}}')}"
    return f"The hunt{named} needs {{}} whales a year"


def terms_in(texts: Iterable[str]) -> str:
    """A sentence for each term of the field that stands in these texts."""
    whole = " ".join(texts)
    return " ".join(meaning for term, meaning in _TERMS.items() if term in whole)


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    low, high = (f"{value:,.0f}" if value >= 10 else f"{value:.2g}" for value in (ordered[0], ordered[-1]))
    return low if low == high else f"{low} to {high}"
