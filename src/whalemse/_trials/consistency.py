"""Whether the parts of a trial go together. Each message names the key."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher
from itertools import product
from typing import Any

from whalemse import _bounds
from whalemse._errors import InputError, require, suggestion
from whalemse._procedures.cla.areas import SmallArea, checked, parts_of
from whalemse._stocks.movement import Flow, leaving


def check(trial: Any) -> None:
    areas = trial.areas()
    require({f"it has more than the limit of {_bounds.AREAS} areas": len(areas) <= _bounds.AREAS})
    for step in (_stocks, _surveys, _hunts, _shared_need, _movement, _removals, _variants, _past, _fit):
        step(trial, areas)


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f'key "{key}": {error}') from None


def _area(name: str, areas: Collection[str]) -> None:
    if name not in areas:
        raise InputError(f'no stock lives in "{name}". The areas are {", ".join(areas)}.{suggestion(name, areas)}')


def _known(name: str, names: Collection[str], what: str) -> None:
    if name not in names:
        raise InputError(f'there is no {what} "{name}".{suggestion(name, names)}')


def _stocks(trial: Any, areas: list[str]) -> None:
    """A stock makes an area by naming it, so a slip there would put it where nothing can reach it."""
    named = {*trial.removals, *trial.past.catches, *map(trial.place, trial.surveys)}
    named.update(area for hunt in trial.hunts.values() for area in (*hunt.areas, *(hunt.sees or ())))
    for name, stock in trial.stocks.items():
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
        with _at(f"surveys.{name}"):
            place = trial.place(name)
            _known(place, trial.stocks, "stock") if survey.stock else _area(place, areas)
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
                    'error = "conditioned" is for the survey that a stock is conditioned on': survey.error
                    != "conditioned"
                    or any(name in trial.own_surveys(stock)[:1] for stock in conditioned),
                    f"its made-up past must lie within {_bounds.HISTORY_YEARS:,} years": name in trial.past.surveys
                    or (survey.past_surveys - 1) * survey.interval < _bounds.HISTORY_YEARS,
                }
            )
            counted[place] = name


def _hunts(trial: Any, areas: list[str]) -> None:
    for name, hunt in trial.hunts.items():
        with _at(f"hunts.{name}.areas"):
            for area in hunt.areas:
                _area(area, areas)
        with _at(f"hunts.{name}.sees"):
            for place in hunt.sees or ():
                _known(place, [*areas, *trial.stocks], "area or stock")
            kinds = {place in areas for place in hunt.places_seen()}
            require({"name areas or stocks, not both, or some whales would count twice": len(kinds) == 1})
        with _at(f"hunts.{name}.weight"):
            require(
                {"a hunt has a weight if, and only if, it shares a need": trial.shares_need(name) == bool(hunt.weight)}
            )


def _shared_need(trial: Any, areas: list[str]) -> None:
    if (need := trial.shared_need) is None:
        return
    with _at("shared_need"):
        for name in need.hunts:
            _known(name, trial.hunts, "hunt")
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
        with _at(f"movement.{name}"):
            for stock in (movement.source, movement.target):
                _known(stock, trial.stocks, "stock")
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
    if stock.conditioning:
        return 2, stock.conditioning.oldest_age, False
    return stock.ages.sexes, stock.ages.oldest_age, bool(stock.selectivity)


def _removals(trial: Any, areas: list[str]) -> None:
    for area in trial.removals:
        with _at(f"removals.{area}"):
            _area(area, areas)
            starts = [
                own.conditioning.start_year for own in map(trial.stocks.get, trial.stocks_in(area)) if own.conditioning
            ]
            history = range(min(starts, default=trial.first_year - _bounds.HISTORY_YEARS), trial.first_year)
            require(
                {
                    "bycatch_years must lie within the history": all(
                        y in history for y in trial.removals[area].bycatch_years
                    )
                }
            )


def _variants(trial: Any, areas: list[str]) -> None:
    for name, rows in trial.variants.items():
        with _at(f"variants.{name}"):
            for area in (area for row in rows for _, joined in row for area in parts_of(joined)):
                _area(area, areas)
            checked([SmallArea(**dict(row)) for row in rows])


def _past(trial: Any, areas: list[str]) -> None:
    earliest = trial.first_year - _bounds.HISTORY_YEARS
    span = f"its years must lie in the {_bounds.HISTORY_YEARS:,} years before first_year, which is {trial.first_year}"
    for kind, series in trial.past:
        for name, own in series.items():
            with _at(f"past.{kind}.{name}"):
                require({span: own.year[-1] < trial.first_year and (kind == "surveys" or own.year[0] >= earliest)})
                if kind == "catches":
                    _area(name, areas)
                elif own.block:
                    far = max(abs(block - year) for block, year in zip(own.block, own.year, strict=True))
                    most = _bounds.YEARS_FROM_BLOCK
                    require({f"each block must lie within {most} years of its survey": far <= most})
    for name, stock in trial.stocks.items():
        if stock.conditioning:
            with _at(f"stocks.{name}.conditioning"):
                surveys = trial.own_surveys(name)
                require({"it needs past.surveys of a survey that counts all of this stock and no other": bool(surveys)})
                stock.conditioning.check_years(trial.past.surveys[surveys[0]], trial.first_year)
        for area in sorted(stock.shares(0).keys() & trial.past.catches.keys()):
            problem = f'key "past.catches.{area}": "{name}" lives there, and has past catches of its own'
            require({problem: not (stock.conditioning or stock.history)})


def _fit(trial: Any, areas: list[str]) -> None:
    fitted = {name for name, stock in trial.stocks.items() if stock.fitted}
    require(
        {
            'the table "fit" goes with stocks whose capacity is a prior, and they with it': bool(fitted)
            == bool(trial.fit)
        }
    )
    if not fitted:
        return
    with _at("fit"):
        history = range(trial.fit.start_year, trial.first_year)
        require(
            {
                f"start_year must come 1 to {_bounds.HISTORY_YEARS:,} years before first_year": 1
                <= len(history)
                <= _bounds.HISTORY_YEARS
            }
        )
        for area in areas:
            stocks = trial.stocks_in(area).keys()
            require({f'the stocks in "{area}" must all be fitted, or none': stocks <= fitted or not stocks & fitted})
            if stocks <= fitted and area in trial.past.catches:
                require(
                    {f'the catches of "{area}" start before start_year': trial.past.catches[area].year[0] in history}
                )
        counted = {
            stock for name in trial.past.surveys for stock, share in trial.stocks_in(trial.place(name)).items() if share
        }
        for name in sorted(fitted - counted):
            raise InputError(f'no past survey counts the stock "{name}", so its K cannot be fitted.')
