"""Trials of several species under one need by weight."""

from typing import Literal, Self

from pydantic import model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._trials.conditioned import ConditionedTrial, Need
from whalemse._trials.schema import Section, Trial, replicates_setting, setting, years_setting


class Species(Section):
    procedure: str = setting(..., "Its own procedure, unless -p names another")
    weight: float = setting(..., "Of the edible products of one whale", gt=0, lt=1e12)
    replacement_rate: float = setting(
        0.01, "The share of its estimate that even-recovery takes for its yield", ge=0, le=1
    )
    trial: ConditionedTrial = setting(..., "A single-species trial, by name, by file or in full. Its need is not used")

    @model_validator(mode="after")
    def _built_in(self) -> Self:
        # Running a trial file that someone sent must not run their code.
        own = ".py" in self.procedure.casefold() or "file" in self.procedure.casefold()
        require({f"a procedure from a file goes on the command line: -p RULE,{self.trial.stock.name}=…": not own})
        return self


class MixedTrial(Trial):
    kind: Literal["mixed"] = setting("mixed", "The kind of trial")
    years: int = years_setting(100)
    replicates: int = replicates_setting(400)
    rule: Literal["ranking", "even-catch", "even-exploitation", "even-recovery"] = setting(
        "even-exploitation", "How need is shared when -p names a procedure for all species, and not a rule"
    )
    need: Need = setting(..., "In the unit of the weights")
    species: list[Species] = setting(..., "In order of rank", min_length=1, max_length=_bounds.SPECIES)

    @property
    def block_years(self) -> int:
        return self.species[0].trial.management.block_years

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        trials = [species.trial for species in self.species]
        names = [trial.stock.name for trial in trials]
        require({f'the stock "{name}" comes twice among the species': names.count(name) == 1 for name in names})
        require(
            {
                "the species' trials must have the same data.first_managed_year and management.block_years": (
                    len({(trial.data.first_managed_year, trial.management.block_years) for trial in trials}) == 1
                ),
                "need.final_year must come after the blocks of need.blocks": self.need.fits(self.block_years),
            }
        )
        return self
