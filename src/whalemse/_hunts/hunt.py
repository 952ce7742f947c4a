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
    areas: Shares = setting(..., "The share of its limit that is taken in each")
    sees: list[Name] | None = setting(
        None, "The areas or stocks whose data its procedure sees, summed; by default its own areas", min_length=1
    )
    sees_catches: list[Name] | None = setting(None, "Those whose catches it sees, if they are others", min_length=1)
    procedure: str | None = setting(None, "Without one, it gets each that is given to -p")
    cycle: int = setting(6, "Years that a limit holds for", ge=1)
    after_each_survey: bool = setting(False, "A new survey brings a new limit too, and so does a change of need")
    lead_years: int = setting(
        0, "After the first, a limit is set so many years early, without the surveys of those years", ge=0, le=100
    )
    overdue: Overdue | None = setting(None, "The hunt is cut back when its latest survey is too old")
    female_share: float = setting(0.5, "Of its strikes", ge=0, le=1)
    less_other_removals: bool = setting(True, "Bycatch and the like come off an RMP limit, as other hunts always do")
    weight: float | None = setting(None, "Under a shared need: the edible products of one whale", gt=0, lt=1e12)
    replacement_rate: float = setting(
        0.01, "And the share of its estimate that even-recovery takes as yield", ge=0, le=1
    )
    candidate_rates: list[Annotated[float, Field(gt=0, le=100)]] = setting(
        [0.5, 1.0, 2.0], "In percent, of the rules that `select` tries by default", min_length=1
    )
    need: Need | None = setting(None, "The whales that it asks for. No limit is higher")
    use: list[Annotated[float, Field(ge=0, le=100)]] = setting(
        [1.0],
        "What the hunters try to take, as shares of each year's limit. The list repeats from year 0",
        min_length=1,
        max_length=_bounds.TRIAL_YEARS,
    )
    carryover: Carryover | None = setting(None, "Unused strikes may be taken in later years")
    season: Season | None = setting(None, "Its limit is played out strike by strike")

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
