"""Each statistic in plain words, for readers who do not know its code."""

from typing import NamedTuple

HIGHER, LOWER, NEITHER = 1, -1, 0
# The statistics that a short table gives.
OF_STOCKS = ("final_depletion", "lowest_depletion", "D1", "D10", "delay_years")
OF_HUNTS = ("average_catch", "landed", "aav", "N9", "N9_weight")


class Plain(NamedTuple):
    name: str
    better: int


_NAMES = {
    "N9": Plain("Share of need met", HIGHER),
    "landed": Plain("Whales landed a year", HIGHER),
    "average_catch": Plain("Catch a year, over K", HIGHER),
    "average_harvest": Plain("Whales a year", HIGHER),
    "D1": Plain("Final stock, over K", HIGHER),
    "final_depletion": Plain("Final stock, over K", HIGHER),
    "D2": Plain("Lowest stock, over K", HIGHER),
    "lowest_depletion": Plain("Lowest stock, over K", HIGHER),
    "D10": Plain("Final stock, over the first", HIGHER),
    "D8_inc": Plain("Final stock, over that with no hunt", HIGHER),
    "lowest_ratio": Plain("Lowest stock, over that with no hunt", HIGHER),
    "delay_years": Plain("Delay in recovery, in years", LOWER),
    "recovered": Plain("Reaches the goal", HIGHER),
    "aav": Plain("Change in catch from year to year", LOWER),
    "N12": Plain("Cuts in strikes from block to block", LOWER),
    "D8_0": Plain("Final stock, over that with no removals", HIGHER),
    "D9": Plain("Lowest stock, in whales", HIGHER),
    "R1": Plain("Recovery, over that with no hunt", HIGHER),
    "safety": Plain("Growth, or the stock over its safe level", HIGHER),
    "N1": Plain("All strikes, over all need", HIGHER),
    "N2": Plain("Longest shortfall, as a negative share", HIGHER),
    "N4": Plain("Share of years with need met", HIGHER),
    "N10": Plain("Change in strikes from block to block", LOWER),
    "N11": Plain("Zigzag in strikes", LOWER),
    "total_catch": Plain("Total catch, over K", HIGHER),
    "continuing_catch": Plain("Sustainable catch at the end, over K", HIGHER),
    "realised_protection_level": Plain("Lowest stock that is hunted, over K", HIGHER),
    "relative_recovery": Plain("Stock when an unhunted one reaches 0.54 K", HIGHER),
    "struck_and_lost": Plain("Whales struck and lost a year", LOWER),
    "delay_share": Plain("Delay in recovery, as a share", LOWER),
    "recovery_years": Plain("Years to recovery", LOWER),
    "late_by_share": Plain("Late by too large a share", LOWER),
    "late_by_years": Plain("Late by too many years", LOWER),
}
_ENDINGS = {"_mature_female": ", for mature females", "_weight": ", by weight"}


def plain(statistic: str) -> Plain:
    """With its stock or hunt first, if it has one."""
    owner, _, code = statistic.rpartition(":")
    ending = next((own for own in _ENDINGS if code.endswith(own)), "")
    name, better = _NAMES.get(code.removesuffix(ending), Plain(code, NEITHER))
    if code.endswith("_killed"):
        name, better = f"Whales of {code.removesuffix('_killed')} killed a year", LOWER
    if owner and code == "average_catch":
        name = "Whales a year"
    return Plain(f"{owner}: " * bool(owner) + name + _ENDINGS.get(ending, ""), better)


def titled(statistic: str) -> str:
    """The plain name, and then the code."""
    return f"{plain(statistic).name} ({statistic.rpartition(':')[2]})"


def importance(statistic: str) -> int:
    """For sorting: those that a manager asks for first come first."""
    code = statistic.rpartition(":")[2]
    return -1 if code == "N9_weight" else list(_NAMES).index(code) if code in _NAMES else len(_NAMES)
