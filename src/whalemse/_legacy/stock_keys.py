"""The released keys that fit a stock in the way of one paper."""

from typing import Self

from pydantic import model_validator

from whalemse._errors import require
from whalemse._legacy.conditioning_keys import Conditioning
from whalemse._legacy.sampled_keys import Sampled
from whalemse._settings import setting
from whalemse._stocks.stock import Stock
from whalemse._unknowns import PositiveOrUnknown

WITH_THEIR_OWN_BIOLOGY = ("conditioning", "sampled")
PASTS = ("mature_females", *WITH_THEIR_OWN_BIOLOGY)  # Each is a whole past.


class WithReleasedKeys(Stock):
    mature_females: PositiveOrUnknown | None = setting(
        None,
        "K, the carrying capacity, as a number of mature females, in place of capacity. Without fit.method, the "
        "stock then gets a best fit",
    )
    sampled: Sampled | None = setting(
        None,
        "The biology, K and initial size of a stock that is modelled as in the International Whaling Commission's "
        "gray whale trials",
    )
    conditioning: Conditioning | None = setting(
        None,
        "The biology, priors and data of a stock that is modelled as in the International Whaling Commission's West "
        "Greenland trials. The stock is then fitted alone",
    )

    @model_validator(mode="after")
    def _one_biology_with_released_keys(self) -> Self:
        others = self.ages, self.life_history, self.growth_rate, self.compensation
        given = self.grows_after_catch or any(other is not None for other in others)
        general = 'To fit another, leave it out and give the stock an unknown K, as in capacity = "k"'
        require(
            {
                "with conditioning, ages, life_history, growth_rate, compensation and grows_after_catch do not apply: "
                f"it has a life history of its own. {general}": not (self.conditioning and given),
                "a sampled stock has no other model, ages, life_history or selectivity: it is a model of its own. "
                + general: not (self.sampled and (given or self.model == "aggregated")),
                "a delay-difference stock cannot be conditioned or sampled: those keys give models of their own. "
                + general: self.model != "delay-difference" or not self.has_released_biology,
                "a sampled stock can have no change of MSYR in its changes": not (
                    self.sampled and self.changes.moves_msyr
                ),
                "mature_females needs a stock with two sexes. For another, give K as capacity": self.has_sexes
                or self.mature_females is None,
                "with conditioning, msyl must lie from 0.45 to 0.9": not self.conditioning
                or isinstance(self.msyl, str)
                or 0.45 <= self.msyl <= 0.9,
            }
        )
        return self

    @property
    def has_released_biology(self) -> bool:
        return bool(self.conditioning or self.sampled)

    @property
    def fitted_alone(self) -> bool:
        """With its own data and priors, and not with the trial's `fit`."""
        return bool(self.conditioning)

    @property
    def asks_for_a_best_fit(self) -> bool:
        return self.mature_females is not None

    @property
    def plus_group(self) -> int:
        keys = self.conditioning or self.sampled
        return keys.oldest_age if keys else super().plus_group

    @property
    def marks_recruits(self) -> bool:
        return super().marks_recruits and not self.sampled
