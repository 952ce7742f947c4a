"""Environmental variation, which makes density dependence stronger in some years than in others."""

import math

import numpy as np

from whalemse._observations import Floats
from whalemse._settings import setting
from whalemse._stocks.population import Environment, Influence
from whalemse._streams import Streams


class Variation(Influence):
    sd: float = setting(0.0, "Of the log of a factor with mean 1 on (N/K)^z", ge=0, le=3)
    autocorrelation: float = setting(0.5, "From one year to the next", gt=-1, lt=1)

    def act(self, environment: Environment, streams: Streams | None, years: int) -> Environment:
        if streams is None or not self.sd:
            return environment
        return environment.times(crowding=self.factors(streams, years).__getitem__)

    def factors(self, streams: Streams, years: int) -> Floats:
        """Lognormal and AR(1), by year and replicate."""
        logs = np.zeros((years + 1, len(streams.replicates)))
        for year in range(years + 1):
            carried = self.autocorrelation if year else 0.0
            shocks = self.sd * math.sqrt(1 - carried**2) * streams.normal("environment", year)
            logs[year] = carried * logs[year - 1] + shocks
        return np.exp(logs - self.sd**2 / 2)
