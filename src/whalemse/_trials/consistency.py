"""Whether the parts of a trial go together. Each message names the key."""

import re
from difflib import SequenceMatcher
from itertools import product
from typing import Any

from whalemse import _bounds
from whalemse._errors import InputError, require
from whalemse._procedures import makah
from whalemse._procedures.cla.areas import SmallArea, checked, parts_of
from whalemse._stocks.delay_difference import Delays
from whalemse._stocks.movement import Flow, leaving
from whalemse._trials.acceptability import equivalent_surveys
from whalemse._trials.fit_consistency import check_fit
from whalemse._trials.naming import at_key, known, known_area

_FARTHEST_SHIFT = 1000  # years


def check(trial: Any) -> None:
    areas = trial.areas()
    require({f"it has more than the limit of {_bounds.AREAS} areas": len(areas) <= _bounds.AREAS})
    for step in (
        _stocks,
        _surveys,
        _hunts,
        _shared_need,
        _movement,
        _removals,
        _variants,
        _past,
        check_fit,
        _acceptability,
        _random_numbers,
    ):
        step(trial, areas)


def _stocks(trial: Any, areas: list[str]) -> None:
    """A stock makes an area by naming it, so a slip there would put it where nothing can reach it."""
    named = {*trial.removals, *trial.past.catches, *map(trial.place, trial.surveys)}
    named.update(area for hunt in trial.hunts.values() for area in (*hunt.areas, *(hunt.sees or ())))
    for name, stock in trial.stocks.items():
        far = any(abs(shift.start - trial.first_year) > _FARTHEST_SHIFT for shift in stock.shifts)
        require({f'key "stocks.{name}.shifts": write years in the calendar of first_year, {trial.first_year}': not far})
        given = len(stock.history.depletions) if stock.history and stock.history.depletions else trial.replicates
        short = f"it has {given:,} depletions, and the trial {trial.replicates:,} replicates"
        require({f'key "stocks.{name}.history.depletions": {short}': given >= trial.replicates})
        for area, other in product(sorted(stock.shares(0).keys() - named), sorted(named.intersection(areas))):
            if _is_a_slip(area, other):
                raise InputError(
                    f'key "stocks.{name}": no hunt or survey is in "{area}". Did you mean "{other}"? '
                    "If not, add it to a hunt's areas with a share of 0."
                )


def _is_a_slip(name: str, other: str) -> bool:
    """Unlike "area2" for "area1", or "EG" for "WG"."""
    name, other = name.casefold(), other.casefold()
    if name == other or min(len(name), len(other)) < 4 or re.findall(r"\d+", name) != re.findall(r"\d+", other):
        return name == other
    return SequenceMatcher(None, name, other).ratio() >= 0.8


def _surveys(trial: Any, areas: list[str]) -> None:
    counted: dict[str, str] = {}
    for name, survey in sorted(trial.surveys.items()):
        with at_key(f"surveys.{name}"):
            place = trial.place(name)
            known(place, trial.stocks, "stock") if survey.stock else known_area(place, areas)
            conditioned = [stock for stock, own in trial.stocks.items() if own.conditioning]
            require(
                {
                    "give area or stock, not both": not (survey.area and survey.stock),
                    f'the stock "{place}" has the name of an area. Rename one': not survey.stock
                    or trial.stocks_in(place) == {place: 1.0},
                    f'"{place}" has the survey "{counted.get(place)}" too, and can have only one': place not in counted,
                    "with sightings, cv must be at least 0.01": survey.error != "sightings" or survey.cv >= 0.01,
                    "with sightings, it needs whales to count in year 0": survey.error != "sightings"
                    or any(trial.stocks_in(place).values()),
                    'error = "conditioned" is for the survey of all areas of a conditioned stock': survey.error
                    != "conditioned"
                    or any(name in trial.own_surveys(stock)[:1] for stock in conditioned),
                    'error = "calibrated" needs past.surveys of it': survey.error != "calibrated"
                    or name in trial.past.surveys,
                    "an optional survey must bring a new limit at once. The hunts that see it need after_each_survey "
                    "or a cycle of 1, and no season or shared need": not survey.optional
                    or {
                        _follows_each_survey(trial, hunt)
                        for hunt in trial.hunts
                        if place in trial.hunts[hunt].places_seen()
                    }
                    == {True},
                    "reference_year must come before first_year": (survey.reference_year or -10_000) < trial.first_year,
                    f"its made-up past must lie within {_bounds.HISTORY_YEARS:,} years": name in trial.past.surveys
                    or (survey.past_surveys - 1) * survey.interval < _bounds.HISTORY_YEARS,
                }
            )
            counted[place] = name


def _follows_each_survey(trial: Any, name: str) -> bool:
    hunt = trial.hunts[name]
    return bool((hunt.after_each_survey or hunt.cycle == 1) and not hunt.season and not trial.shares_need(name))


def _hunts(trial: Any, areas: list[str]) -> None:
    for name, hunt in trial.hunts.items():
        with at_key(f"hunts.{name}.areas"):
            for area in hunt.areas:
                known_area(area, areas)
        with at_key(f"hunts.{name}.sees"):
            for place in hunt.sees or ():
                known(place, [*areas, *trial.stocks], "area or stock")
            kinds = {place in areas for place in hunt.places_seen()}
            require({"name areas or stocks, not both, or some whales would count twice": len(kinds) == 1})
        with at_key(f"hunts.{name}.sees_catches"):
            for place in hunt.sees_catches or ():
                known(place, [*areas, *trial.stocks], "area or stock")
            require({"name areas or stocks, not both": len({place in areas for place in hunt.sees_catches or ()}) < 2})
        if hunt.season:
            with at_key(f"hunts.{name}.season"):
                _season(trial, hunt, areas)
        with at_key(f"hunts.{name}.weight"):
            require(
                {"a hunt has a weight if, and only if, it shares a need": trial.shares_need(name) == bool(hunt.weight)}
            )


def _season(trial: Any, hunt: Any, areas: list[str]) -> None:
    season, taken_in = hunt.season, [area for area, share in hunt.areas.items() if share]
    require({"a hunt with a season takes whales in one area": len(taken_in) == 1})
    if season.summer_area:
        known_area(season.summer_area, areas)
    if season.protected:
        known(season.protected, trial.stocks_in(taken_in[0]), f"stock in {taken_in[0]} called")
        has_ages = trial.stocks[season.protected].model == "age-structured"
        require({"catalogued_from_age needs a stock with ages": season.catalogued_from_age == 1 or has_ages})


def _shared_need(trial: Any, areas: list[str]) -> None:
    if (need := trial.shared_need) is None:
        return
    with at_key("shared_need"):
        for name in need.hunts:
            known(name, trial.hunts, "hunt")
        hunts = [trial.hunts[name] for name in need.hunts]
        require(
            {
                "each hunt must come once": len(set(need.hunts)) == len(hunts),
                "its hunts can have no need of their own": not any(hunt.need for hunt in hunts),
                "its hunts must have the same cycle, and no after_each_survey": (
                    {(hunt.cycle, hunt.after_each_survey) for hunt in hunts} == {(hunts[0].cycle, False)}
                ),
                "final_year must come after the blocks": need.fits(hunts[0].cycle),
            }
        )


def _movement(trial: Any, areas: list[str]) -> None:
    for name, movement in trial.movement.items():
        with at_key(f"movement.{name}"):
            for stock in (movement.source, movement.target):
                known(stock, trial.stocks, "stock")
            stocks = trial.stocks[movement.source], trial.stocks[movement.target]
            require(
                {
                    "source and target must differ": movement.source != movement.target,
                    "its stocks must have the same model, ages and sexes, and selectivity in both or neither": _shape(
                        stocks[0]
                    )
                    == _shape(stocks[1]),
                    "its stocks must both be fitted, or neither": stocks[0].fitted == stocks[1].fitted,
                }
            )
    given = [own for own in trial.movement.values() if isinstance(own.rate, float)]
    for stock, share in leaving(Flow(own.source, own.target, own.rate, 0.0) for own in given).items():
        require(
            {f'key "movement": the rates out of "{stock}" sum to {share:g}, which is more than all': bool(share <= 1)}
        )


def _shape(stock: Any) -> tuple[int, ...]:
    if stock.model == "aggregated":
        return ()
    if stock.model == "delay-difference":
        delays = stock.delays or Delays()
        return delays.maturity_age, delays.density_lag
    if stock.sampled:
        return 2, stock.sampled.oldest_age, True
    if stock.conditioning:
        return 2, stock.conditioning.oldest_age, False
    return stock.ages.sexes, stock.ages.oldest_age, bool(stock.selectivity)


def _removals(trial: Any, areas: list[str]) -> None:
    for area in trial.removals:
        with at_key(f"removals.{area}"):
            known_area(area, areas)
            starts = [
                own.conditioning.start_year for own in map(trial.stocks.get, trial.stocks_in(area)) if own.conditioning
            ]
            history = range(min(starts, default=trial.first_year - _bounds.HISTORY_YEARS), trial.first_year)
            varied = any(own.history and own.history.varies for own in map(trial.stocks.get, trial.stocks_in(area)))
            require(
                {
                    "bycatch_years needs a history that is the same in all replicates": not (
                        varied and trial.removals[area].bycatch_years
                    ),
                    "bycatch_years must lie within the history": all(
                        y in history for y in trial.removals[area].bycatch_years
                    ),
                    "incidental_years must lie within the history": all(
                        y in history for y in trial.removals[area].incidental_years
                    ),
                }
            )


def _variants(trial: Any, areas: list[str]) -> None:
    for name, rows in trial.variants.items():
        with at_key(f"variants.{name}"):
            for area in (area for row in rows for _, joined in row for area in parts_of(joined)):
                known_area(area, areas)
            checked([SmallArea(**dict(row)) for row in rows])
    for name, surveys in trial.variant_surveys.items():
        with at_key(f"variant_surveys.{name}"):
            known(name, [*trial.variants, *makah.VARIANTS], "variant")
            for survey, own in surveys.items():
                known(
                    survey,
                    trial.past.surveys if own.estimates else trial.surveys,
                    "past survey" if own.estimates else "survey",
                )
                require(
                    {
                        "its estimates must come before first_year": not own.estimates
                        or own.estimates.year[-1] < trial.first_year
                    }
                )


def _past(trial: Any, areas: list[str]) -> None:
    earliest = trial.first_year - _bounds.HISTORY_YEARS
    span = f"its years must lie in the {_bounds.HISTORY_YEARS:,} years before first_year, which is {trial.first_year}"
    for kind, series in trial.past:
        for name, own in series.items():
            with at_key(f"past.{kind}.{name}"):
                require({span: own.year[-1] < trial.first_year and (kind == "surveys" or own.year[0] >= earliest)})
                if kind == "catches":
                    known_area(name, areas)
                elif own.block:
                    far = max(abs(block - year) for block, year in zip(own.block, own.year, strict=True))
                    most = _bounds.YEARS_FROM_BLOCK
                    require({f"each block must lie within {most} years of its survey": far <= most})
    for name, stock in trial.stocks.items():
        if stock.conditioning:
            with at_key(f"stocks.{name}.conditioning"):
                surveys = trial.own_surveys(name)
                require(
                    {
                        "it needs past.surveys of a survey that counts this stock in all its areas, and no other": bool(
                            surveys
                        )
                    }
                )
                stock.conditioning.check_years(trial.past.surveys[surveys[0]], trial.first_year)
            relative = [number for number, index in enumerate(stock.conditioning.indices, 1) if not index.absolute]
            with at_key(f"surveys.{surveys[0]}.scale_of_index"):
                number = trial.surveys[surveys[0]].scale_of_index
                require({f"stocks.{name}.conditioning has no relative index {number}": number in (None, *relative)})
        for area in sorted(stock.shares(0).keys() & trial.past.catches.keys()):
            problem = f'key "past.catches.{area}": "{name}" lives there, and has past catches of its own'
            require({problem: not (stock.conditioning or stock.history)})


def _acceptability(trial: Any, areas: list[str]) -> None:
    if (test := trial.acceptability) is None:
        return
    with at_key("acceptability"):
        for name in test.hunts:
            known(name, trial.hunts, "hunt")
        require(
            {
                "acceptable_alpha must be at most borderline_alpha": test.acceptable_alpha <= test.borderline_alpha,
                "each stock needs an msyr, and not a growth_rate": all(own.msyr for own in trial.stocks.values()),
                "its hunts cannot share a need": not any(map(trial.shares_need, test.hunts)),
            }
        )
        equivalent_surveys(trial)


def _random_numbers(trial: Any, areas: list[str]) -> None:
    if not trial.follows_mantst:
        return
    rows, needed = len(trial.random_numbers.seeds), trial.random_numbers.rows_needed(trial.replicates)
    with at_key("random_numbers"):
        require(
            {
                "MANTST's are for one stock with a history, and one survey with sightings errors": (
                    [bool(stock.history) for stock in trial.stocks.values()] == [True]
                    and [survey.error for survey in trial.surveys.values()] == ["sightings"]
                ),
                f"it has {rows:,} rows of seeds, and the trial needs {needed:,}": rows >= needed,
            }
        )
