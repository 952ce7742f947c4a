"""What the results of a trial can hold."""

from typing import NamedTuple

SIMULATED_SURVEY = "simulated_survey"
_HUNT = ("hunt",)


class Variable(NamedTuple):
    description: str
    leading: tuple[str, ...] = ("stock",)  # its dimensions before the replicate
    units: str = "whales"
    by_procedure: bool = True

    def attributes(self, more: str = "") -> dict[str, str]:
        return {"long_name": self.description + more, "units": self.units}


VARIABLES = {
    "one_plus": Variable("whales aged 1 or more at the start of the year"),
    "mature": Variable("mature whales at the start of the year; females only where the model has two sexes"),
    "catch": Variable("whales that all hunts took from the stock during the year"),
    "hunt_catch": Variable("whales that the hunt took during the year", _HUNT),
    "area_catch": Variable("whales that all hunts took in the area during the year", ("area",)),
    "total_catch": Variable("whales that the hunt took from the stock in all the years", ("hunt", "stock")),
    "full_use_catch": Variable("whales that the hunt would have taken, had it tried to take just its limit", _HUNT),
    "limit": Variable("the hunt's limit for the year, after need and an overdue survey have cut it", _HUNT),
    "estimate": Variable("the estimate of a survey that was made in the year", (SIMULATED_SURVEY,)),
    "estimate_cv": Variable("the CV that the survey reported", (SIMULATED_SURVEY,), "1"),
    "spared": Variable(
        "mature whales, or 1+ ones in a model without ages, had the hunts of the acceptability test been closed"
    ),
    "need_given": Variable("the hunt's part of the shared need, in whales", _HUNT),
    "landed": Variable("whales that the hunt landed in its season", _HUNT),
    "protected_killed": Variable("whales of its protected stock that the hunt struck in its season", _HUNT),
    "cap": Variable("the limit that the hunt would have if the shared need did not bind", _HUNT),
    "zero_estimates": Variable("surveys that gave an estimate of zero", units="1"),
    "years_cut_by_need": Variable(
        "years in which the hunt's need cut the limit that its procedure gave", _HUNT, "year"
    ),
    "years_overdue": Variable("years in which the hunt was closed, because its survey was overdue", _HUNT, "year"),
    "capacity_one_plus": Variable("carrying capacity of the 1+ stock in year 0", by_procedure=False),
    "capacity_mature": Variable("carrying capacity of the mature stock in year 0", by_procedure=False),
    # These are known before any replicate is played, and come with their own dimensions.
    "fitted_surveys": Variable("what the survey would have counted in each past year, by the fit"),
    "conditioned_surveys": Variable(
        "what a survey of a conditioned stock would have counted in each past year, by the fit"
    ),
    "msyl": Variable("the share of K at which the yield is greatest, where that is unknown for some stock", units="1"),
    "need": Variable("whales that the hunt asks for during the year"),
    "need_weight": Variable("the shared need during the year", units="unit of the species' weights"),
}
