"""A goal that a depleted stock is to recover to, and how late it may be (Punt's equations 2 and 3)."""

from whalemse._settings import Positive, Section, setting


class Tier(Section):
    goal: Positive = setting(..., "The size at which the stock counts as recovered, in whales aged 1 or more")
    max_p: float = setting(
        ...,
        "The threshold (Ω) of p, from 0 to 1, where p is the chance that the hunt delays recovery by more than "
        "delay.share",
        gt=0,
        lt=1,
    )
    max_q: float | None = setting(
        None,
        "The threshold (Γ) of q, from 0 to 1, where q is the chance that the hunt delays recovery by more than "
        "delay.years. Meeting either this or max_p is enough",
        gt=0,
        lt=1,
    )


class Delay(Section):
    share: float = setting(
        0.25,
        "The longest tolerated delay in recovery, as a share of the time to recover without harvest. The chance of a "
        "longer one is called p",
        ge=0,
        le=100,
    )
    years: float = setting(
        5.0, "The longest tolerated delay in recovery, in years. The chance of a longer one is called q", ge=0
    )


class Recovery(Tier):
    delay: Delay = setting(
        Delay(),
        "The longest delays in recovery that are tolerated, as a share of the time without harvest and in years",
    )
