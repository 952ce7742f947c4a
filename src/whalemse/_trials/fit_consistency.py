"""Whether a trial's fit, its unknowns and its data go together. Each message names the key."""

from typing import Any

from whalemse import _bounds
from whalemse._errors import InputError, require, suggestion
from whalemse._files.parameters import OF_A_FIT
from whalemse._trials.naming import at_key, known, known_area
from whalemse._trials.sampled_consistency import check_immigration, check_sampled


def check_fit(trial: Any, areas: list[str]) -> None:
    fitted = {name for name, stock in trial.stocks.items() if stock.fitted}
    pairing = (
        'the table "fit" goes with stocks whose capacity is a prior or that are otherwise fitted, and they with it'
    )
    require({pairing: bool(fitted) == bool(trial.fit)})
    check_immigration(trial)
    _unknowns(trial)
    _parameters(trial)
    if fitted:
        _history(trial, areas, fitted)
        _keys(trial)
        check_sampled(trial, fitted) if trial.fit_kind == "sampled" else _stocks(trial, fitted)
        _tags_and_ages(trial, [area for area in areas if trial.stocks_in(area).keys() <= fitted])


def _history(trial: Any, areas: list[str], fitted: set[str]) -> None:
    history, catches, most = range(trial.fit.start_year, trial.first_year), trial.true_catches(), _bounds.HISTORY_YEARS
    for area, own in trial.fit.catches.items():
        with at_key(f"fit.catches.{area}"):
            known_area(area, areas)
            require({"its years must come before first_year": own.year[-1] < trial.first_year})
    for name, own in trial.fit.surveys.items():
        with at_key(f"fit.surveys.{name}"):
            known(name, trial.surveys, "survey")
            require({"its years must come before first_year": own.year[-1] < trial.first_year})
    with at_key("fit"):
        require({f"start_year must come 1 to {most:,} years before first_year": 1 <= len(history) <= most})
        for area in areas:
            stocks = trial.stocks_in(area).keys()
            require({f'the stocks in "{area}" must all be fitted, or none': stocks <= fitted or not stocks & fitted})
            if stocks <= fitted and area in catches:
                require({f'the catches of "{area}" start before start_year': catches[area].year[0] in history})
        places = map(trial.place, trial.fitted_estimates())
        counted = {stock for place in places for stock, share in trial.stocks_in(place).items() if share}
        for name in sorted(fitted - counted):
            raise InputError(f'no past survey counts the stock "{name}", so its K cannot be fitted.')


def _keys(trial: Any) -> None:
    """None may go unheeded."""
    for key in trial.fit.keys_of_a_best_fit() if trial.fit_kind != "best fit" else ():
        raise InputError(f'key "fit.{key}": it is for a best fit, of stocks that have mature_females.')
    for key in trial.fit.keys_of_a_sampler() if trial.fit_kind != "sampled" else ():
        raise InputError(f'key "fit.{key}": it is for stocks that are sampled.')


def _stocks(trial: Any, fitted: set[str]) -> None:
    for name in sorted(fitted):
        stock = trial.stocks[name]
        with at_key(f"stocks.{name}"):
            if not trial.fit.unknowns:
                require(
                    {"a shift before year 0 needs a fit with unknowns": not any(s.progress(0) for s in stock.shifts)}
                )
                continue
            require(
                {
                    "beside unknowns, give its K as mature_females and not as a prior": bool(stock.mature_females),
                    "a fit with unknowns needs its selectivity, and ages.sexes = 2": bool(stock.selectivity),
                }
            )
            require(
                {
                    "a best fit can have no visits": not stock.visits,
                    "a fit with unknowns needs a Pella–Tomlinson ages.yield_curve": stock.ages.yield_curve != "tent",
                    "the stocks of a fit with unknowns must have the same ages.oldest_age": stock.ages.oldest_age
                    == trial.stocks[min(fitted)].ages.oldest_age,
                }
            )


def _unknowns(trial: Any) -> None:
    declared, used = trial.fit.unknowns if trial.fit else {}, trial.unknowns()
    for name in (name for name in used if name not in declared):
        raise InputError(f'"{name}" is not a number, and not one of fit.unknowns.{suggestion(name, declared)}')
    for name, stock in trial.stocks.items():
        require(
            {
                f'key "stocks.{name}": only a stock that is fitted can have unknowns': stock.fitted
                or not stock.unknowns()
            }
        )
    for name, own in trial.movement.items():
        require(
            {
                f'key "movement.{name}": only fitted stocks can have unknowns': trial.stocks[own.source].fitted
                or not own.unknowns()
            }
        )
    for name, own in trial.surveys.items():
        require(
            {
                f'key "surveys.{name}": only beside sampled stocks can it have unknowns': trial.fit_kind == "sampled"
                or not own.unknowns()
            }
        )
    for name, unknown in declared.items():
        with at_key(f"fit.unknowns.{name}"):
            require({"no key of the trial names it": name in used})
            require({"that name is kept for a column of parameters.csv": name.casefold() not in (*OF_A_FIT, "trial")})
            low, high = used[name]
            least = "above 0" if low < 1e-3 else f"at least {low:g}"
            require(
                {
                    f"low must be {least}, for what it is used as": unknown.low >= low,
                    f"high must be at most {high:g}, for what it is used as": unknown.high <= high,
                    "another unknown has its name in another letter case": [n.casefold() for n in used].count(
                        name.casefold()
                    )
                    == 1,
                }
            )


def _parameters(trial: Any) -> None:
    if trial.parameters is None:
        return
    with at_key("parameters"):
        unknowns = trial.unknowns()
        require({"the trial has no fit.unknowns to give them for": bool(unknowns)})
        for name in trial.parameters:
            known(name, unknowns, "unknown")
        for name, (low, high) in unknowns.items():
            require({f"it has no values of {name}": bool(values := trial.parameters.get(name))})
            require({f"{name} must lie from {low:g} to {high:g}": low <= min(values) and max(values) <= high})
        require({"its columns must be equally long": len(set(map(len, trial.parameters.values()))) == 1})


def _tags_and_ages(trial: Any, areas: list[str]) -> None:
    tags, ages, history = trial.fit.tags, trial.fit.ages, range(trial.fit.start_year, trial.first_year)
    tables = {
        "tags.releases": tags and tags.releases,
        "tags.recoveries": tags and tags.recoveries,
        "ages.samples": ages and ages.samples,
    }
    caught = {
        (year, area)
        for area, own in trial.true_catches().items()
        for year, males, females in zip(own.year, own.male, own.female, strict=True)
        if males + females
    }
    for key, rows in ((key, rows) for key, rows in tables.items() if rows):
        with at_key(f"fit.{key}"):
            for year, area in dict.fromkeys(zip(rows.year, rows.area, strict=True)):
                known_area(area, areas)
                require(
                    {
                        f"{year} is not from start_year to the year before first_year": year in history,
                        f"it has whales from {area} in {year}, when none were caught there": (year, area) in caught
                        or key == "tags.releases",
                    }
                )
    with at_key("fit.tags.reporting"):
        for area in tags.reporting if tags else ():
            known_area(area, areas)
