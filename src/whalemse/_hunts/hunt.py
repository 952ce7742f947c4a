"""A hunt: where it takes whales, what its procedure sees, and when that sets a limit."""

from collections.abc import Container
from typing import Annotated, Self

from pydantic import Field, model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._hunts.carryover import Carryover
from whalemse._hunts.need import Need
from whalemse._hunts.overdue import Overdue
from whalemse._hunts.season import Season
from whalemse._procedures.lookup import reads_files
from whalemse._settings import Name, Section, Shares, setting


class Hunt(Section):
    areas: Shares = setting(
        ...,
        "The share of the hunt's limit that is taken in each area, from 0 to 1. The shares sum to 1. "
        "By default, all is taken in the only area, or in the one that has the name of the hunt",
    )
    sees: list[Name] | None = setting(
        None,
        "The areas or stocks whose catches and surveys the hunt's procedure sees, summed; by default the hunt's own "
        "areas",
        min_length=1,
    )
    sees_catches: list[Name] | None = setting(
        None,
        "The areas or stocks whose catches the hunt's procedure sees, if they differ from those whose surveys it sees",
        min_length=1,
    )
    procedure: str | None = setting(
        None,
        "The procedure that always sets this hunt's limit. Without one, the hunt gets each procedure that is given "
        "to -p",
    )
    cycle: int = setting(6, "The number of years that a limit holds for, which make up one block", ge=1)
    after_each_survey: bool = setting(
        False, "Whether each new survey, and each change of need, brings a new limit before the cycle is over"
    )
    lead_years: int = setting(
        0,
        "The number of years by which each limit after the first is set early, and so without the surveys of those "
        "years",
        ge=0,
        le=100,
    )
    overdue: Overdue | None = setting(None, "The rule that cuts the hunt back when its latest survey is too old")
    female_share: float = setting(
        0.5, "The share of females among the whales that the hunt strikes, from 0 to 1", ge=0, le=1
    )
    less_other_removals: bool = setting(
        True,
        "Whether the trial's `removals`, such as bycatch, come off a limit of the Revised Management Procedure "
        "(RMP). The catches of the trial's other hunts always do",
    )
    weight: float | None = setting(
        None,
        "The weight of edible products from one whale, in the same unit as shared_need, for a hunt that shares that "
        "need",
        gt=0,
        lt=1e12,
    )
    replacement_rate: float = setting(
        0.01,
        "The yearly catch that the sharing rule even-recovery assumes would keep the stock level, as a share of the "
        "estimated abundance",
        ge=0,
        le=1,
    )
    candidate_rates: list[Annotated[float, Field(gt=0, le=100)]] = setting(
        [0.5, 1.0, 2.0],
        "The harvest rates of the rules that `select` tries by default, in percent of the estimated abundance a year",
        min_length=1,
    )
    need: Need | None = setting(
        None, "The number of whales that a subsistence hunt asks for, over time. No limit is higher than the need"
    )
    use: list[Annotated[float, Field(ge=0, le=100)]] = setting(
        [1.0],
        "The strikes that the hunters try to take, as a share of each year's limit. The list repeats from year 0",
        min_length=1,
        max_length=_bounds.TRIAL_YEARS,
    )
    carryover: Carryover | None = setting(None, "The rule by which unused strikes may be taken in later years")
    season: Season | None = setting(
        None, "The rules of a season in which the hunt's limit is played out strike by strike"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(
            {
                # Running a trial file that someone sent must not run their code.
                "a procedure from a file goes on the command line: -p hunts,HUNT=…": not reads_files(
                    self.procedure or ""
                ),
                "need.final_year must come after the blocks of need.blocks": not self.need
                or self.need.fits(self.cycle),
                "sees must name each once": all(
                    len(set(own)) == len(own) for own in (self.sees or [], self.sees_catches or [])
                ),
            }
        )
        return self

    @property
    def uneven(self) -> bool:
        """Whether a year's strikes can differ from those of a hunt that tries to take just its limit."""
        return min(self.use) < 1 or (self.carryover is not None and max(self.use) > 1)

    def at_full_use(self) -> Self:
        return self.model_copy(update={"use": [1.0], "carryover": None})

    def places_seen(self) -> list[str]:
        return sorted(self.sees or [area for area, share in self.areas.items() if share])

    def decision_years(self, news: Container[int], years: int) -> list[int]:
        """`news` are the years in which a survey is first known, or in which the need changes."""
        decisions = [0]
        for year in range(1, years):
            if year - decisions[-1] == self.cycle or (self.after_each_survey and year in news):
                decisions.append(year)
        return decisions
