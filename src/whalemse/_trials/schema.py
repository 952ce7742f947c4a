"""The one schema of a trial, put together from the settings of its parts."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from whalemse import _bounds
from whalemse._errors import require
from whalemse._hunts.hunt import Hunt
from whalemse._hunts.need import SharedNeed
from whalemse._hunts.removals import Removals
from whalemse._past.conditioning.settings import Conditioning
from whalemse._past.data import CatchSeries, Past, PastSurveys, Prior
from whalemse._past.drawn import DrawnStart
from whalemse._past.fit_settings import Fit
from whalemse._past.history import History
from whalemse._past.sampled.settings import Sampled
from whalemse._random_numbers import RandomNumbers
from whalemse._settings import Name, Positive, Section, Year, section, setting
from whalemse._stocks.ages import Ages
from whalemse._stocks.movement import Movement
from whalemse._stocks.stock import Stock
from whalemse._surveys.survey import Coverage, Survey
from whalemse._trials.acceptability import Acceptability
from whalemse._trials.objective import parse_objective
from whalemse._unknowns import POSITIVE, Domain, UnknownName, named

FORMAT_VERSION = 2
_PASTS = (
    "capacity and depletion, history and depletion, capacity and start, a prior as capacity, "
    "mature_females, sampled, or conditioning"
)
NumberOrPrior = Annotated[
    Annotated[Positive, Tag("[number]")] | Annotated[Prior, Tag("[prior]")],
    Discriminator(lambda value: "[prior]" if isinstance(value, dict | Prior) else "[number]"),
]


class StockWithPast(Stock):
    capacity: NumberOrPrior | None = setting(None, "K of the 1+ stock; or a prior, to be fitted to the past by area")
    mature_females: UnknownName | None = setting(None, "Or the unknown that is its K in mature females")
    depletion: float | None = setting(None, "In year 0, of the 1+ stock; with a history, of the mature", ge=1e-3, le=2)
    history: History | None = setting(None, "Even catches, from which K is solved")
    start: DrawnStart | None = setting(None, "A size in year 0 and an earlier trend that are drawn")
    sampled: Sampled | None = setting(None, "A biology, K and initial size whose unknowns are sampled with the fit's")
    conditioning: Conditioning | None = setting(None, "Priors for its biology and K, and data to fit them to")

    @model_validator(mode="before")
    @classmethod
    def _with_ages_where_they_apply(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        applies = content.get("model", "age-structured") == "age-structured" and all(
            content.get(key) is None for key in ("conditioning", "sampled")
        )
        ages = content.get("ages")
        if ages is None or (isinstance(ages, dict) and ages.items() <= Ages().model_dump().items()):
            return {**content, "ages": {} if applies else None}
        return content

    @model_validator(mode="after")
    def _one_past(self) -> Self:
        given = {
            key
            for key in ("depletion", "history", "start", "conditioning", "mature_females", "sampled")
            if getattr(self, key) is not None
        }
        drawn = bool(self.history and self.history.gives_depletion)
        require({"its history gives the depletion, so set depletion to none": not (drawn and "depletion" in given)})
        given |= {"depletion"} if drawn else set()
        given |= set() if self.capacity is None else {"prior" if isinstance(self.capacity, Prior) else "capacity"}
        pasts = [
            {"capacity", "depletion"},
            {"history", "depletion"},
            {"capacity", "start"},
            {"prior"},
            {"mature_females"},
            {"sampled"},
            {"conditioning"},
        ]
        sizes = [*(self.start.abundance if self.start else ()), *([self.recovery.goal] if self.recovery else ())]
        given_biology = self.ages or self.growth_rate or self.compensation or self.grows_after_catch
        own_mortality = self.model != "age-structured" and not self.conditioning
        has = " and ".join(sorted(given)) or "none of them"
        require(
            {
                f"a stock needs one past: {_PASTS}. This one has {has}": given in pasts,
                "with a history, depletion must be at most 0.99999": not self.history
                or (self.depletion or 0) <= 0.99999,
                "its history gives the MSYR, so set msyr to none": not (self.draws_msyr and self.msyr),
                'history.msyr_range does not go with ages.yield_curve = "tent"': not self.draws_msyr
                or (self.ages or Ages()).yield_curve != "tent",
                "with a history or a fit, give msyr and not growth_rate": not self.growth_rate
                or not (self.history or self.fitted),
                "with conditioning, ages, growth_rate, compensation and grows_after_catch do not apply": (
                    not (self.conditioning and given_biology)
                ),
                "a sampled stock has no other model, ages or selectivity": not self.sampled
                or not (given_biology or self.model == "aggregated"),
                "a sampled stock can have no change of MSYR in its changes": not (
                    self.sampled and self.changes.moves_msyr
                ),
                "a delay-difference stock cannot be conditioned or sampled": self.model != "delay-difference"
                or not (self.conditioning or self.sampled),
                "mortality is for a stock without ages that is not conditioned": own_mortality
                or self.mortality == Stock.model_fields["mortality"].default,
                "mortality, less events.mortality_relief, must be above 0": not own_mortality
                or self.mortality > self.events.mortality_relief,
                "with conditioning, msyl must lie from 0.45 to 0.9": not self.conditioning or 0.45 <= self.msyl <= 0.9,
                "the abundances and the goal must lie below capacity": not isinstance(self.capacity, float)
                or max(sizes, default=0) < self.capacity,
            }
        )
        return self

    @property
    def draws_msyr(self) -> bool:
        return bool(self.history and self.history.msyr_range)

    @property
    def has_sexes(self) -> bool:
        return self.model == "age-structured" and (self.ages is None or self.ages.sexes == 2)

    @property
    def fitted(self) -> bool:
        return isinstance(self.capacity, Prior) or bool(self.mature_females or self.sampled)

    def unknowns(self) -> list[tuple[str, Domain]]:
        return (
            named(POSITIVE, self.mature_females)
            + (self.sampled.unknowns() if self.sampled else [])
            + super().unknowns()
        )


class VariantRow(Section):
    small_area: Annotated[str, Field(min_length=1)] = setting(..., "One area, or several joined by +")
    combination_area: str = setting("", "Its limit is cascaded to its Small Areas")
    medium_area: str = setting("", "Its limit caps the sum of theirs")
    taken_in: str = setting("", "Empty if the limit is not taken")


class VariantSurvey(Section):
    coverage: Coverage | None = setting(None, "In place of the survey's own")
    estimates: PastSurveys | None = setting(None, "What procedures see in place of its past.surveys")


class Trial(Section):
    name: str = setting(..., "The trial's name in results", min_length=1, max_length=200)
    description: str = setting("", "Shown in the report", max_length=2000)
    subject: str = setting("", "The whales that it is about, for the title of a report", max_length=200)
    objective: list[str] | None = setting(
        None, 'What a rule must achieve at the end, such as ["final_depletion.p20>=0.8"]', max_length=100
    )
    caveat: str = setting("", "Goes with its results wherever they are shown", max_length=2000)
    doubts: str = setting("", "About its data and assumptions. Reports show them beside the answer", max_length=2000)
    years: int = setting(100, "Years of management", ge=1, le=_bounds.TRIAL_YEARS)
    replicates: int = setting(100, "Runs with different random numbers", ge=1, le=_bounds.REPLICATES)
    deterministic: bool = setting(False, "Surveys have no error, and no random event happens")
    first_year: Year = setting(0, "Year 0 of the results, in the calendar of the data and the procedures")
    plain_names: bool = setting(False, "With one stock and one hunt, results leave out their names")
    stocks: dict[Name, StockWithPast] = setting(..., "", min_length=1, max_length=_bounds.STOCKS)
    movement: dict[Name, Movement] = setting({}, "Whales that change stock", max_length=10 * _bounds.STOCKS)
    surveys: dict[Name, Survey] = setting({}, "", max_length=_bounds.AREAS + _bounds.STOCKS)
    hunts: dict[Name, Hunt] = setting(..., "", min_length=1, max_length=_bounds.HUNTS)
    shared_need: SharedNeed | None = setting(None, "One need by weight for several hunts")
    removals: dict[Name, Removals] = setting({}, "By area: bycatch, ship strikes and hunts that are not managed")
    variants: dict[Name, list[VariantRow]] = setting({}, "Layouts of the RMP's areas, for areas=NAME")
    variant_surveys: dict[Name, dict[Name, VariantSurvey]] = setting({}, "By variant: surveys that it makes otherwise")
    fit: Fit | None = setting(None, "Of the stocks whose K is a prior or an unknown")
    parameters: dict[Name, list[float]] | None = setting(None, "Sets of the unknowns, in place of a fit; or their file")
    acceptability: Acceptability | None = setting(None, "The IWC's test of each procedure")
    random_numbers: RandomNumbers | None = setting(None, "Those of MANTST, in place of whalemse's own")
    past: Past = section(Past, "Real data")

    @model_validator(mode="before")
    @classmethod
    def _with_what_goes_without_saying(cls, content: Any) -> Any:
        """A stock or a hunt is in the area of its name, or a hunt in the only one. Past surveys need no future."""
        try:
            stocks = {name: {"areas": {name: 1}, **stock} for name, stock in content["stocks"].items()}
            areas = {area for stock in stocks.values() for area in stock["areas"]}
            homes = {name: areas if len(areas) == 1 else areas & {name} for name in content.get("hunts", {})}
            hunts = {name: {"areas": dict.fromkeys(home, 1)} if home else {} for name, home in homes.items()}
            hunts = {name: own | content["hunts"][name] for name, own in hunts.items()}
            ended = {name: {"last_year": -1} for name in content.get("past", {}).get("surveys", {})}
            return {
                **content,
                "stocks": stocks,
                **({"hunts": hunts} if hunts else {}),
                "surveys": {**ended, **content.get("surveys", {})},
            }
        except (KeyError, TypeError, AttributeError):  # The fields then say what is wrong.
            return content

    @field_validator("objective", mode="before")
    @classmethod
    def _as_requirements(cls, texts: Any) -> Any:
        """In one spelling, so that the same objective makes the same trial."""
        if isinstance(texts, str) or (isinstance(texts, list) and all(isinstance(text, str) for text in texts)):
            return list(map(str, parse_objective(texts)))
        return texts

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        from whalemse._trials.consistency import check

        for shift in (shift for stock in self.stocks.values() for shift in stock.shifts):
            shift.count_from(self.first_year)
        check(self)
        return self

    @property
    def plain(self) -> bool:
        return self.plain_names and len(self.stocks) == len(self.hunts) == 1 and not self.shared_need

    @property
    def follows_mantst(self) -> bool:
        return self.random_numbers is not None and self.random_numbers.seeds is not None

    @property
    def has_need(self) -> bool:
        return bool(self.shared_need) or any(hunt.need for hunt in self.hunts.values())

    @property
    def fit_kind(self) -> Literal["by area", "best fit", "sampled"] | None:
        if any(stock.sampled for stock in self.stocks.values()):
            return "sampled"
        return ("best fit" if self.fit.unknowns else "by area") if self.fit else None

    @property
    def judged_hunts(self) -> list[str]:
        """Those whose acceptability is tested. There are none if the trial closes them all."""
        hunts = self.acceptability.hunts if self.acceptability else []
        return [] if all(self.hunts[name].procedure == "no-strikes" for name in hunts) else hunts

    def has_depletion(self, name: str) -> bool:
        """Whether a stock gets the RMP's statistics. Those of Annex E or of a recovery take their place."""
        stock = self.stocks[name]
        return not stock.recovery and not ((stock.conditioning or stock.sampled) and self.has_need)

    def in_order(self, names: Iterable[str]) -> list[str]:
        """By rank where a need is shared, and else by name, so that the order of a file changes nothing."""
        ranks = {name: rank for rank, name in enumerate(self.shared_need.hunts if self.shared_need else ())}
        return sorted(names, key=lambda name: (ranks.get(name, len(ranks)), name))

    def areas(self) -> list[str]:
        """Those that have whales."""
        return sorted({area for stock in self.stocks.values() for area in stock.shares(0)})

    def place(self, survey: str) -> str:
        """The area or the stock that a survey counts."""
        return self.surveys[survey].stock or self.surveys[survey].area or survey

    def stocks_in(self, place: str) -> dict[str, float]:
        """The share of each stock that an area holds in year 0. A name that is no area's is a stock's."""
        shares = {name: stock.shares(0) for name, stock in sorted(self.stocks.items())}
        return {name: own[place] for name, own in shares.items() if place in own} or {place: 1.0}

    def own_surveys(self, stock: str) -> list[str]:
        """Those with real estimates of all of a stock and nothing else."""
        return [name for name in sorted(self.past.surveys) if self.stocks_in(self.place(name)) == {stock: 1.0}]

    def unknowns(self) -> dict[str, Domain]:
        """Those that its parts name, with the values that make sense in all of their uses."""
        parts: list[Any] = [
            *self.stocks.values(),
            *self.movement.values(),
            *self.surveys.values(),
            *([self.fit.tags] if self.fit and self.fit.tags else []),
        ]
        found: dict[str, Domain] = {}
        for name, (low, high) in (use for part in parts for use in part.unknowns()):
            before = found.get(name, Domain(low, high))
            found[name] = Domain(max(low, before.low), min(high, before.high))
        return found

    def true_catches(self) -> dict[str, CatchSeries]:
        return (self.fit and self.fit.catches) or self.past.catches

    def fitted_estimates(self) -> dict[str, PastSurveys]:
        """By survey, those of the fitted stocks."""
        fitted = {name for name, stock in self.stocks.items() if stock.fitted}
        every: Mapping[str, PastSurveys] = (self.fit and self.fit.surveys) or self.past.surveys
        found = {name: own for name, own in sorted(every.items()) if self.stocks_in(self.place(name)).keys() <= fitted}
        if self.fit is None or self.fit_kind != "sampled":
            return found
        # Other fitted stocks were at K before their start, but nothing is known of sampled ones.
        start = self.fit.start_year
        return {name: estimates.since(start) for name, estimates in found.items() if estimates.year[-1] >= start}

    def open_hunts(self) -> list[str]:
        """Those that get the procedure which is being tested."""
        return [name for name in self.in_order(self.hunts) if not self.hunts[name].procedure or self.shares_need(name)]

    def tested_hunts(self) -> list[str]:
        """Those that the answer is about: the open ones, or all if none is open."""
        return self.open_hunts() or self.in_order(self.hunts)

    def tested_stocks(self) -> list[str]:
        areas = {area for hunt in self.tested_hunts() for area in self.hunts[hunt].areas}
        return self.in_order({stock for area in areas for stock in self.stocks_in(area)})

    def shares_need(self, hunt: str) -> bool:
        return self.shared_need is not None and hunt in self.shared_need.hunts
