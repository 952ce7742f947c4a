"""A goal that a depleted stock is to recover to, and how late it may be (Punt's equations 2 and 3)."""

from whalemse._settings import Positive, Section, setting


class Tier(Section):
    goal: Positive = setting(..., "The stock that counts as recovered")
    max_p: float = setting(..., "Ω, the threshold of p", gt=0, lt=1)
    max_q: float | None = setting(None, "Γ, the threshold of q. Meeting either is enough", gt=0, lt=1)


class Delay(Section):
    share: float = setting(
        0.25, "p is the chance of a delay above this share of the time without harvest", ge=0, le=100
    )
    years: float = setting(5.0, "q is the chance of a delay above this many years", ge=0)


class Recovery(Tier):
    delay: Delay = setting(Delay(), "")
