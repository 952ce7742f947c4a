"""The settings of the IWC's test of acceptability, and the single-stock trials that it measures against."""

from typing import TYPE_CHECKING, Any

from whalemse._errors import require
from whalemse._settings import Name, Section, setting
from whalemse._stocks.ages import Ages
from whalemse._stocks.stock import Stock

if TYPE_CHECKING:
    from whalemse._trials.schema import Trial

HIGHEST_DEPLETION = 0.99  # that a history of catches is solved for
# The runs of the equivalent trials, as results name them.
ACCEPTABLE, BORDERLINE, UNHUNTED = EQUIVALENTS = "equivalent_acceptable", "equivalent_borderline", "equivalent_unhunted"


class Acceptability(Section):
    hunts: list[Name] = setting(
        ...,
        "The names of the hunts that are judged. Each stock is compared with itself in a run in which these hunts "
        "are closed",
        min_length=1,
    )
    acceptable_alpha: float = setting(
        0.402,
        "The tuning of the Catch Limit Algorithm that a stock must fare as well as to be acceptable: its alpha, a "
        "probability from 0 to 1. A higher alpha allows more catch",
        gt=0,
        lt=1,
    )
    borderline_alpha: float = setting(
        0.5222,
        "The tuning of the Catch Limit Algorithm that a stock must fare as well as to be borderline, and not "
        "unacceptable: its alpha, a probability from 0 to 1",
        gt=0,
        lt=1,
    )
    interval: int | None = setting(
        None,
        "The years between the surveys, and between the limits, of the single stock that each stock is compared "
        "with; by default as for the surveys in the hunts' areas",
        ge=1,
    )
    bias: float | None = setting(
        None,
        "The factor on the estimates of the single stock that each stock is compared with, where 1 is no bias; by "
        "default as for the surveys in the hunts' areas",
        ge=1e-3,
        le=100,
    )


def equivalent_surveys(trial: "Trial") -> dict[str, Any]:
    """Their interval and bias."""
    test, found = trial.acceptability, {}
    assert test is not None
    areas = {area for name in test.hunts for area in (*trial.hunts[name].areas, *trial.hunts[name].places_seen())}
    surveys = [own for name, own in trial.surveys.items() if trial.place(name) in areas and own.last_year != -1]
    for key in ("interval", "bias"):
        values = {getattr(test, key)} - {None} or {getattr(survey, key) for survey in surveys}
        require(
            {f"the future surveys in its hunts' areas have no one {key}. Give acceptability.{key}": len(values) == 1}
        )
        (found[key],) = values
    require({"the bias of its hunts' surveys is unknown. Give acceptability.bias": not isinstance(found["bias"], str)})
    return found


def equivalent_content(trial: "Trial") -> dict[str, Any]:
    """Each stock alone in an area, under an RMP trial's history, surveys and hunt. Their order is that of the trial."""
    surveys = equivalent_surveys(trial) | {"error": "sightings"}
    names = {f"{row:03} {name:.90}": name for row, name in enumerate(trial.in_order(trial.stocks))}
    return {
        "name": trial.name,
        **{key: getattr(trial, key) for key in ("years", "replicates", "deterministic")},
        "stocks": {own: _alone(trial.stocks[name], name) for own, name in names.items()},
        "surveys": {own: surveys | {"random_stream": name} for own, name in names.items()},
        "hunts": {own: {"cycle": surveys["interval"], "after_each_survey": True} for own in names},
    }


def _alone(stock: Stock, name: str) -> dict[str, Any]:
    ages = (stock.ages or Ages()).model_dump(exclude={"sexes", "births_depend_on"})
    own = {"msyr": stock.msyr, "msyl": stock.level_of_msy, "ages": ages, "random_stream": stock.random_stream or name}
    return own | {"depletion": HIGHEST_DEPLETION, "history": {}}
