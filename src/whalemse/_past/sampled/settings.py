"""The settings of a sampled stock. Each number can be an unknown, which several stocks may share."""

from whalemse._settings import Section, Year, setting
from whalemse._stocks.lagged import YearlyWhales
from whalemse._unknowns import POSITIVE, POSITIVE_SHARE, Domain, PositiveOrUnknown, ShareOrUnknown, named


class DieOff(Section):
    years: list[Year] = setting(..., "Past ones, at whose start it strikes", min_length=1)
    survival: ShareOrUnknown = setting(..., "The share of the stock that survives each")


class Sampled(Section):
    oldest_age: int = setting(..., "The plus group", ge=3, le=200)
    capacity: PositiveOrUnknown = setting(..., "K of the 1+ stock")
    initial: PositiveOrUnknown = setting(..., "The 1+ stock in fit.start_year, with a stable age structure")
    adult_survival: ShareOrUnknown = setting(..., "From age 1. That of calves follows from the birth rate and MSYR")
    maturity_age: PositiveOrUnknown = setting(..., "At first calving, rounded down")
    max_birth_rate: ShareOrUnknown = setting(..., "Calves a year for each mature female of a very small stock")
    incidental: YearlyWhales | None = setting(None, "Past deaths that no catch table has, with straight lines between")
    die_off: DieOff | None = setting(None, "")

    def with_domains(self) -> list[tuple[str, float | str, Domain]]:
        domains = {"capacity": POSITIVE, "initial": POSITIVE, "max_birth_rate": POSITIVE_SHARE}
        domains |= {"adult_survival": Domain(0.5, 0.9999), "maturity_age": Domain(1, self.oldest_age)}
        own = [(key, getattr(self, key), domain) for key, domain in domains.items()]
        return own + ([("die_off.survival", self.die_off.survival, POSITIVE_SHARE)] if self.die_off else [])

    def unknowns(self) -> list[tuple[str, Domain]]:
        return [use for _, value, domain in self.with_domains() for use in named(domain, value)]
