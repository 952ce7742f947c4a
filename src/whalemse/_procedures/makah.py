"""The Makah Tribe's rule: a yearly limit on whales of the Pacific Coast Feeding Group (IWC 2013, Annex E, item 2)."""

from dataclasses import dataclass

import numpy as np

from whalemse._errors import InputError, ReplicateFailure
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.protocol import Details, Manager, Procedure, SeasonLimits

ALTERNATING = "alternating"
STRIKES = 7
# The strikes before May, whose lost whales do not count; and a fixed limit in place of the formula.
WINTER_VARIANTS: dict[str, tuple[int, int | None]] = {"1": (STRIKES, None), "2": (0, None)}
WINTER_VARIANTS |= {f"x{early}": (early, None) for early in range(1, STRIKES)}
WINTER_VARIANTS |= {"4": (STRIKES, 1), "7": (STRIKES, 2), "10": (STRIKES, 7), "5": (0, 1), "8": (0, 2)}
VARIANTS = (*WINTER_VARIANTS, ALTERNATING)
YEARS_TO_ESTIMATE = 4
_Z_20 = 0.842


def strikes_before_may(variant: str) -> int | None:
    """Annex E's x, for the variants that differ in nothing else."""
    early, fixed = WINTER_VARIANTS.get(variant, (0, 0))
    return early if fixed is None else None


@dataclass(frozen=True)
class Makah(Procedure):
    variant: str = "1"

    limits_strikes_only = needs_season = True
    batch_size = 500

    def __post_init__(self) -> None:
        if self.variant not in VARIANTS:
            raise InputError(f'there is no variant "{self.variant}". It has {", ".join(VARIANTS)}.')

    @property
    def variant_name(self) -> str:
        return self.variant

    def start(self, replicates: int) -> Manager:
        return lambda seen, years: self._limits(_minimum_abundance(seen), seen.year)

    def explain(self, observations: BatchObservations) -> tuple[float, Details]:
        minimum = _minimum_abundance(observations)
        limits = self._limits(minimum, observations.year)
        details: Details = {"minimum_abundance": float(minimum[0]), "pcfg_limit": max(float(limits.protected[0]), 0.0)}
        details |= {"season": "summer" if limits.summer else "winter"} if self.variant == ALTERNATING else {}
        return float(limits.strikes * (limits.protected[0] >= 1)), details

    def _limits(self, minimum: Floats, year: int) -> SeasonLimits:
        if self.variant != ALTERNATING:
            early, fixed = WINTER_VARIANTS[self.variant]
            protected = (
                np.floor(0.02 * minimum).clip(max=STRIKES) if fixed is None else np.full(len(minimum), float(fixed))
            )
            return SeasonLimits(strikes=STRIKES, protected=protected, lost_count=1.0, lost_count_after=early)
        protected = 0.0155 * minimum - 0.4  # Potential biological removal, less other deaths that people cause.
        if year % 2:
            return SeasonLimits(strikes=3, protected=protected, lost_count=0.3)
        return SeasonLimits(strikes=2, protected=protected, landed=1, lost_count=1.0, summer=True)


def _minimum_abundance(seen: BatchObservations) -> Floats:
    """The 20th percentile of the newest estimate above 0 that has had time to be made."""
    if not (old := seen.survey_years <= seen.year - YEARS_TO_ESTIMATE).any():
        raise ReplicateFailure(0, f"it needs an estimate that is at least {YEARS_TO_ESTIMATE} years old")
    usable = (seen.estimates > 0) & old
    newest = np.arange(len(seen)), usable.shape[1] - 1 - usable[:, ::-1].argmax(axis=1)
    return np.where(
        usable.any(axis=1), seen.estimates[newest] * np.exp(-_Z_20 * np.sqrt(np.log1p(seen.cvs[newest] ** 2))), 0.0
    )
