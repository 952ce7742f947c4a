"""Environmental variation, which makes some years better for a stock than others."""

import math
from typing import Literal

import numpy as np

from whalemse._observations import Floats
from whalemse._settings import setting
from whalemse._stocks.population import Environment, Influence
from whalemse._streams import Streams


class Variation(Influence):
    sd: float = setting(
        0.0,
        "The standard deviation of the natural log of the yearly environmental factor; 0 is no variation",
        ge=0,
        le=3,
    )
    autocorrelation: float = setting(
        0.5,
        "The correlation of the log of the environmental factor from one year to the next, from -1 to 1",
        gt=-1,
        lt=1,
    )
    acts_on: Literal["density", "births"] = setting(
        "density",
        'The term that the environmental factor multiplies: with "density", the crowding (N/K)^z, and its mean is 1; '
        'with "births", the odds of a birth, and its median is 1',
    )

    def act(self, environment: Environment, streams: Streams | None, years: int) -> Environment:
        if streams is None or not self.sd:
            return environment
        factors = self.factors(streams, years).__getitem__
        return (
            environment.times(birth_odds=factors) if self.acts_on == "births" else environment.times(crowding=factors)
        )

    def factors(self, streams: Streams, years: int) -> Floats:
        """Lognormal and AR(1), by year and replicate."""
        logs = np.zeros((years + 1, len(streams.replicates)))
        for year in range(years + 1):
            carried = self.autocorrelation if year else 0.0
            shocks = self.sd * math.sqrt(1 - carried**2) * streams.normal("environment", year)
            logs[year] = carried * logs[year - 1] + shocks
        return np.exp(logs if self.acts_on == "births" else logs - self.sd**2 / 2)
