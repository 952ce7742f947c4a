"""The one schema of a trial, put together from the settings of its parts."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from whalemse import _bounds
from whalemse._conditioning.priors import Prior
from whalemse._conditioning.settings import Fit, RemovalSeries
from whalemse._errors import require
from whalemse._hunts.hunt import Hunt
from whalemse._hunts.need import SharedNeed
from whalemse._hunts.removals import Removals
from whalemse._legacy import stock_keys
from whalemse._legacy.mantst_random_numbers import RandomNumbers
from whalemse._past.data import CatchSeries, Past, PastSurveys
from whalemse._past.drawn import DrawnStart
from whalemse._past.history import History
from whalemse._settings import Name, Section, Year, section, setting
from whalemse._stocks.ages import Ages
from whalemse._stocks.movement import Movement
from whalemse._stocks.stock import Stock
from whalemse._surveys.survey import Coverage, Survey
from whalemse._trials.acceptability import Acceptability
from whalemse._trials.objective import parse_objective
from whalemse._unknowns import Domain, Limits, Number, PositiveOrUnknown, Use, domains_of, uses_in

FORMAT_VERSION = 2
_PASTS = (
    "capacity and depletion, history and depletion, capacity and start, capacity alone for a fit, "
    + ", ".join(stock_keys.PASTS[:-1])
    + f", or {stock_keys.PASTS[-1]}"
)
NumberOrPrior = Annotated[
    Annotated[PositiveOrUnknown, Tag("[number]")] | Annotated[Prior, Tag("[prior]")],
    Discriminator(lambda value: "[prior]" if isinstance(value, dict | Prior) else "[number]"),
]


class StockWithPast(stock_keys.WithReleasedKeys):
    capacity: NumberOrPrior | None = setting(
        None,
        "K, the carrying capacity, in whales aged 1 or more: the size of the stock if it is never hunted. Without "
        "depletion or start, the stock is fitted to its past, and K can be an unknown or a prior",
    )
    initial_depletion: Annotated[Number, Limits(ge=1e-3, le=1)] = setting(
        1.0, "The number of whales aged 1 or more in a fitted stock in fit.start_year, as a share of K"
    )
    depletion: float | None = setting(
        None,
        "The size of the stock in year 0, as a share of K. It counts the whales aged 1 or more, or the mature ones "
        "if the stock has a history",
        ge=1e-3,
        le=2,
    )
    history: History | None = setting(
        None, "A made-up past of equal yearly catches, from which K is solved so that the stock ends at its depletion"
    )
    start: DrawnStart | None = setting(
        None, "A past in which each replicate draws the size of the stock in year 0, and its growth in the years before"
    )

    @model_validator(mode="before")
    @classmethod
    def _with_ages_where_they_apply(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        applies = content.get("model", "age-structured") == "age-structured" and all(
            content.get(key) is None for key in ("life_history", *stock_keys.WITH_THEIR_OWN_BIOLOGY)
        )
        ages = content.get("ages")
        if ages is None or (isinstance(ages, dict) and ages.items() <= Ages().model_dump().items()):
            return {**content, "ages": {} if applies else None}
        return content

    @model_validator(mode="after")
    def _one_past(self) -> Self:
        keys = ("capacity", "depletion", "history", "start", *stock_keys.PASTS)
        given = {key for key in keys if getattr(self, key) is not None}
        drawn = bool(self.history and self.history.gives_depletion)
        require({"its history gives the depletion, so set depletion to none": not (drawn and "depletion" in given)})
        given |= {"depletion"} if drawn else set()
        pasts = [{"capacity", "depletion"}, {"history", "depletion"}, {"capacity", "start"}, {"capacity"}]
        sizes = [*(self.start.abundance if self.start else ()), *([self.recovery.goal] if self.recovery else ())]
        has_mortality = self.model != "age-structured" and not self.has_released_biology
        require(
            {
                f"a stock needs one past: {_PASTS}. This one has {' and '.join(sorted(given)) or 'none of them'}": (
                    given in pasts or (len(given) == 1 and given <= set(stock_keys.PASTS))
                ),
                "a K that is unknown is fitted, and the fit gives the stock's size in year 0. Leave out depletion and "
                "start. For its level in fit.start_year, give initial_depletion": len(given) == 1
                or isinstance(self.capacity, float | None),
                "initial_depletion is for a stock whose capacity is fitted": self.initial_depletion == 1
                or (self.fitted and not self.has_released_biology),
                "with a history, depletion must be at most 0.99999": not self.history
                or (self.depletion or 0) <= 0.99999,
                "its history gives the MSYR, so set msyr to none": not (self.draws_msyr and self.msyr),
                'history.msyr_range does not go with ages.yield_curve = "tent"': not self.draws_msyr
                or (self.ages or Ages()).yield_curve != "tent",
                "with a history, growth_rate is one number. For a range, give history.msyr_range": not (
                    self.history and (isinstance(self.growth_rate, list) or (self.draws_msyr and self.growth_rate))
                ),
                'in a fit, growth_rate is one number or an unknown, such as "r". Give its range in fit.unknowns': not (
                    self.fitted and isinstance(self.growth_rate, list)
                ),
                "mortality is for a stock without ages that is not conditioned": has_mortality
                or self.mortality == Stock.model_fields["mortality"].default,
                "mortality, less events.mortality_relief, must be above 0": not has_mortality
                or isinstance(self.mortality, str)
                or self.mortality > self.events.mortality_relief,
                "the abundances and the goal must lie below capacity": not isinstance(self.capacity, float)
                or max(sizes, default=0) < self.capacity,
            }
        )
        return self

    @property
    def draws_msyr(self) -> bool:
        return bool(self.history and self.history.msyr_range)

    @property
    def fitted(self) -> bool:
        """With the trial's table `fit`."""
        return not (self.history or self.start or self.depletion or self.fitted_alone)

    @property
    def capacity_is_a_prior(self) -> bool:
        return isinstance(self.capacity, Prior)

    @property
    def starts_at_capacity(self) -> bool:
        """Of a fitted stock."""
        return self.initial_depletion == 1 and not self.has_released_biology


class VariantRow(Section):
    small_area: Annotated[str, Field(min_length=1)] = setting(
        ...,
        "A Small Area, for which the Revised Management Procedure (RMP) sets a limit: one of the trial's areas, or "
        "several joined by +",
    )
    combination_area: str = setting(
        "",
        "The Combination Area that the Small Area lies in, if any. A limit is set for the whole of it, and shared "
        "among its Small Areas by their abundance",
    )
    medium_area: str = setting(
        "",
        "The Medium Area that the Small Area lies in, if any. A limit is set for the whole of it, and caps the sum "
        "of the limits of its Small Areas",
    )
    taken_in: str = setting("", "The area in which the Small Area's limit is taken; empty if the limit is not taken")


class VariantSurvey(Section):
    coverage: Coverage | None = setting(
        None, "The part of the whales that the survey covers under this variant, in place of the survey's own coverage"
    )
    estimates: PastSurveys | None = setting(
        None,
        "The past estimates that procedures see under this variant, in place of the survey's entry in past.surveys",
    )


class Trial(Section):
    name: str = setting(
        ...,
        "The name of the trial in results and reports. By default it is the name of the file",
        min_length=1,
        max_length=200,
    )
    description: str = setting("", "A sentence or two on what the trial tests, shown in the report", max_length=2000)
    subject: str = setting("", "The whales that the trial is about, for the title of a report", max_length=200)
    objective: list[str] | None = setting(
        None,
        'The requirements that a rule must meet at the end of the trial, such as ["final_depletion.p20>=0.8"]: the '
        "20th percentile of the final stock is at least 0.8 of K",
        max_length=100,
    )
    caveat: str = setting("", "A warning that goes with the trial's results wherever they are shown", max_length=2000)
    doubts: str = setting(
        "", "Cautions about the trial's data and assumptions, which reports show beside the answer", max_length=2000
    )
    years: int = setting(
        100, "The number of years of management that are simulated, from year 0", ge=1, le=_bounds.TRIAL_YEARS
    )
    replicates: int = setting(
        100,
        "The number of times that the trial is simulated, each with different random numbers",
        ge=1,
        le=_bounds.REPLICATES,
    )
    deterministic: bool = setting(
        False, "Whether chance is left out, so that surveys have no sampling error and no random event happens"
    )
    first_year: Year = setting(
        0, "The calendar year of year 0, the first managed year. The data and the procedures use this calendar"
    )
    store: list[Literal["limits", "surveys"]] = setting(
        [],
        'Extra series for the results to hold: "limits" for each year\'s limits, and "surveys" for the simulated '
        "surveys",
        max_length=2,
    )
    plain_names: bool = setting(
        False, "Whether the results of a trial with one stock and one hunt leave out the names of the two"
    )
    stocks: dict[Name, StockWithPast] = setting(
        ...,
        "The breeding populations of whales, by name, each with its biology, its areas and its past",
        min_length=1,
        max_length=_bounds.STOCKS,
    )
    movement: dict[Name, Movement] = setting(
        {},
        "Yearly flows of whales that leave one stock and join another, each under a name of your choice",
        max_length=10 * _bounds.STOCKS,
    )
    surveys: dict[Name, Survey] = setting(
        {},
        "The surveys that estimate the number of whales, by name: what each counts, when, and with what error",
        max_length=_bounds.AREAS + _bounds.STOCKS,
    )
    hunts: dict[Name, Hunt] = setting(
        ...,
        "The managed hunts, by name: where each takes whales, and how its limit is set",
        min_length=1,
        max_length=_bounds.HUNTS,
    )
    shared_need: SharedNeed | None = setting(None, "One need, given by weight, that several hunts meet together")
    removals: dict[Name, Removals] = setting(
        {}, "Deaths outside the managed hunts, by area: bycatch, ship strikes and hunts that the trial does not manage"
    )
    variants: dict[Name, list[VariantRow]] = setting(
        {},
        "Layouts of the areas for the Revised Management Procedure (RMP), by name, each with a row for each Small "
        "Area. A procedure picks one with areas=NAME",
    )
    variant_surveys: dict[Name, dict[Name, VariantSurvey]] = setting(
        {}, "The surveys that differ under a layout in variants, by the name of the variant and then of the survey"
    )
    fit: Fit | None = setting(
        None, "The unknowns of the trial, the data that they are fitted to, and the method of fitting"
    )
    parameters: dict[Name, list[float]] | None = setting(
        None,
        "Given values of the unknowns, in place of a fit: for each unknown, a list with a value for each parameter "
        "set; or the file that holds them",
    )
    acceptability: Acceptability | None = setting(
        None,
        "The International Whaling Commission's test of each procedure: whether every stock fares as well as a "
        "single stock would under the Catch Limit Algorithm",
    )
    random_numbers: RandomNumbers | None = setting(
        None,
        "The random numbers of MANTST, the International Whaling Commission's program for single-stock trials, in "
        "place of whalemse's own",
    )
    past: Past = section(Past, "The real catches and abundance estimates from before year 0")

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
    def fit_method(self) -> Literal["posterior", "best-fit"]:
        usual = any(stock.asks_for_a_best_fit for stock in self.stocks.values())
        return (self.fit and self.fit.method) or ("best-fit" if usual else "posterior")

    @property
    def judged_hunts(self) -> list[str]:
        """Those whose acceptability is tested. There are none if the trial closes them all."""
        hunts = self.acceptability.hunts if self.acceptability else []
        return [] if all(self.hunts[name].procedure == "no-strikes" for name in hunts) else hunts

    def has_depletion(self, name: str) -> bool:
        """Whether a stock gets the RMP's statistics. Those of Annex E or of a recovery take their place."""
        stock = self.stocks[name]
        return not stock.recovery and not ((stock.life_history or stock.has_released_biology) and self.has_need)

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
        absolute = (name for name in sorted(self.past.surveys) if not self.surveys[name].relative)
        return [name for name in absolute if self.stocks_in(self.place(name)) == {stock: 1.0}]

    def uses(self) -> list[Use]:
        """The keys that name an unknown."""
        return list(uses_in(self))

    def unknowns(self) -> dict[str, Domain]:
        return domains_of(self.uses())

    def reach(self, setting: Number) -> tuple[float, float]:
        """The least and the greatest value that a setting can have."""
        if not isinstance(setting, str):
            return setting, setting
        assert self.fit is not None
        return self.fit.unknowns[setting].within(self.unknowns()[setting]).reach()

    def fitted_stocks(self) -> list[str]:
        """Those of the table `fit`."""
        return sorted(name for name, stock in self.stocks.items() if stock.fitted)

    def fitted_alone_with(self, use: Use) -> str | None:
        """The stock whose own fit an unknown is a part of, if it is not a part of the table `fit`."""
        alone = (name for name, stock in self.stocks.items() if stock.fitted_alone)
        parts = {part: name for name in alone for part in (("stocks", name), ("surveys", *self.own_surveys(name)[:1]))}
        return parts.get(use.key[:2])

    def is_fitted(self, place: str) -> bool:
        """Whether the stocks of an area are, or a stock is."""
        return all(self.stocks[name].fitted for name in self.stocks_in(place))

    def started_at_capacity(self, place: str) -> bool:
        """If so, its fitted stocks were at K before fit.start_year too. If not, nothing is known of them then."""
        return all(self.stocks[name].starts_at_capacity for name in self.stocks_in(place))

    def true_catches(self) -> dict[str, CatchSeries]:
        """By area, unless there are fit.removals."""
        return (self.fit and self.fit.catches) or self.past.catches

    def true_removals(self) -> list[tuple[str, RemovalSeries]]:
        """Those of the fitted stocks, each with its area."""
        if self.fit and self.fit.removals:
            return [(series.area or self.areas()[0], series) for _, series in sorted(self.fit.removals.items())]
        catches = sorted(self.true_catches().items())
        return [(area, RemovalSeries(catches=series)) for area, series in catches if self.is_fitted(area)]

    def fitted_estimates(self) -> dict[str, PastSurveys]:
        """By survey, those that the table `fit` uses."""
        every: Mapping[str, PastSurveys] = (self.fit and self.fit.surveys) or self.past.surveys
        found, start = {}, (self.fit and self.fit.start_year) or 0
        for name, estimates in sorted(every.items()):
            if self.is_fitted(place := self.place(name)):
                if self.started_at_capacity(place):
                    found[name] = estimates
                elif estimates.year[-1] >= start:
                    found[name] = estimates.since(start)
        return found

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
