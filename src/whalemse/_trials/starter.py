"""The first trial files for a user's own stocks."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from whalemse._files.catches import Catches
from whalemse._files.settings import toml_key, toml_value
from whalemse._files.surveys import Surveys
from whalemse._hunts.hunt import Hunt
from whalemse._observations import Integers

BASE = "trial.toml"
_RECENT_YEARS = 10
_USUAL_INTERVAL = 6
_CYCLE = Hunt.model_fields["cycle"].default


def starter_files(name: str, catches: Catches, surveys: Surveys, year: int, need: float | None) -> dict[str, str]:
    """The text of each file, by its name."""
    totals, key = catches.males + catches.females, toml_key(name)
    need_origin = "You gave this figure."
    if need is None:
        need = math.ceil(max(_recent(catches, year), 0.01 * surveys.estimates[-1]))
        need_origin = "This is a stand-in: the greater of the recent catch and 1% of the last estimate."
    base = _rendered(
        "trial",
        name=key,
        start_year=min(catches.years[0], surveys.years[0]),
        year=year,
        need=need,
        need_origin=need_origin,
        capacity=math.ceil(5 * surveys.estimates.max() + totals.sum()),
        **_interval([surveys.years]),
    )
    alternatives = _usual_alternatives([name], [name]) | {
        "rising-need": ("Need doubles over 100 years", [f"hunts.{key}.need.final = {toml_value(2 * need)}"]),
        "complete-history": (
            "The stock was at K when its catch record starts",
            [f"stocks.{key}.conditioning.starts_at_capacity = true"],
        ),
    }
    return _files(base, alternatives, {"": catches}, {"": surveys})


def starter_files_by_area(
    mixing: Mapping[str, Mapping[str, float]],
    catches: Mapping[str, Catches],
    surveys: Mapping[str, Surveys],
    year: int,
    need: float | None,
    subsistence: str | None,
) -> dict[str, str]:
    """A lite trial. `subsistence` is the area of the hunt that has the need."""
    areas = sorted({area for shares in mixing.values() for area in shares} - {subsistence})
    recent = {area: _recent(catches[area], year) for area in areas if area in catches}
    ever = {area: float((catches[area].males + catches[area].females).sum()) for area in recent}
    choices = [(recent, "those of the last ten years"), (ever, "those of all past catches")]
    weights, origin = next((own for own in choices if any(own[0].values())), (dict.fromkeys(areas, 1.0), "a stand-in"))
    hunts: dict[str, dict[str, Any]] = {}
    if areas:
        own_need = None if subsistence else need
        hunts["commercial"] = {"areas": _shares(weights), "origin": origin, "need": own_need, "procedure": None}
    if subsistence:
        procedure = "interim" if areas else None
        hunts["subsistence"] = {
            "areas": {subsistence: 1},
            "origin": "you gave it",
            "need": need,
            "procedure": procedure,
        }
    largest = [float(own.estimates.max()) for own in surveys.values()]
    caught = sum(float((own.males + own.females).sum()) for own in catches.values())
    interval = _interval([own.years for own in surveys.values()])
    due = max(max(own.years[-1] for own in surveys.values()) + interval["interval"] - year, 0)
    base = _rendered(
        "areas",
        year=year,
        start_year=min(*(own.years[0] for own in catches.values()), *(own.years[0] for own in surveys.values())),
        stocks={name: dict(shares) for name, shares in mixing.items()},
        capacity=(math.ceil(min(largest) / 20), math.ceil(5 * sum(largest) + caught)),
        surveys={area: round(float(own.cvs.mean()), 3) for area, own in surveys.items()},
        # In the year before a decision. Made any earlier, it would be used no sooner, and be older.
        next_year=due + (-1 - due) % _CYCLE,
        cycle=_CYCLE,
        hunts=hunts,
        **interval,
    )
    return _files(base, _usual_alternatives(mixing, surveys), catches, surveys)


def _shares(weights: Mapping[str, float]) -> dict[str, float]:
    """In thousandths that sum to 1."""
    edges = np.round(1000 * np.cumsum([0, *weights.values()]) / sum(weights.values()))
    return dict(zip(weights, (np.diff(edges) / 1000).tolist(), strict=True))


def _recent(catches: Catches, year: int) -> float:
    return float((catches.males + catches.females)[catches.years >= year - _RECENT_YEARS].sum() / _RECENT_YEARS)


def _interval(series: Sequence[Integers]) -> dict[str, Any]:
    gaps = np.concatenate([np.diff(np.unique(years)) for years in series]).astype(float)
    if not len(gaps):
        return {"interval": _USUAL_INTERVAL, "interval_origin": "a stand-in"}
    return {"interval": round(float(np.median(gaps))), "interval_origin": "the median of the past ones"}


def _usual_alternatives(stocks: Iterable[str], surveys: Iterable[str]) -> dict[str, tuple[str, list[str]]]:
    return {
        "low-productivity": ("MSYR is 1%", [f"stocks.{toml_key(name)}.msyr = 0.01" for name in stocks]),
        "high-productivity": ("MSYR is 4%", [f"stocks.{toml_key(name)}.msyr = 0.04" for name in stocks]),
        "survey-bias": ("Surveys are 50% too high", [f"surveys.{toml_key(name)}.bias = 1.5" for name in surveys]),
    }


def _rendered(template: str, **values: Any) -> str:
    environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
    environment.filters.update(toml=toml_value, key=toml_key)
    text = (Path(__file__).parent / "templates" / f"{template}.toml.jinja").read_text("utf-8")
    return environment.from_string(text).render(**values)


def _files(
    base: str,
    alternatives: Mapping[str, tuple[str, list[str]]],
    catches: Mapping[str, Catches],
    surveys: Mapping[str, Surveys],
) -> dict[str, str]:
    files = {BASE: base}
    for stem, (description, changes) in alternatives.items():
        lines = ["format_version = 2", f'extends = "{BASE}"', f'description = "{description}"', *changes]
        files[f"{stem}.toml"] = "".join(f"{line}\n" for line in lines)
    return files | {
        "catches.csv": _csv(
            {area: {"year": own.years, "male": own.males, "female": own.females} for area, own in catches.items()}
        ),
        "surveys.csv": _csv(
            {
                area: {"year": own.years, "estimate": own.estimates, "cv": own.cvs, "block": own.blocks}
                for area, own in surveys.items()
            }
        ),
    }


def _csv(by_area: Mapping[str, Mapping[str, Any]]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for number, (area, given) in enumerate(by_area.items()):
        columns = {name: values.tolist() for name, values in given.items() if values is not None}
        writer.writerows([[*columns, *["area"] * bool(area)]] * (number == 0))
        for row in zip(*columns.values(), strict=True):
            writer.writerow([*(str(cell).removesuffix(".0") for cell in row), *[area] * bool(area)])
    return text.getvalue()
