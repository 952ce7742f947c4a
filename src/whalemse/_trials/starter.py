"""The first trial files for a user's own stock."""

import math
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined

from whalemse._files.catches import Catches
from whalemse._files.settings import toml_value
from whalemse._files.surveys import Surveys

BASE = "trial.toml"
_RECENT_YEARS = 10
_USUAL_INTERVAL = 6


def starter_files(name: str, catches: Catches, surveys: Surveys, year: int, need: float | None) -> dict[str, str]:
    """The text of each file, by its name."""
    totals, gaps = catches.males + catches.females, np.diff(np.unique(surveys.years))
    need_origin = "You gave this figure."
    if need is None:
        recent = totals[catches.years >= year - _RECENT_YEARS].sum() / _RECENT_YEARS
        need = math.ceil(max(recent, 0.01 * surveys.estimates[-1]))
        need_origin = "This is a stand-in: the greater of the recent catch and 1% of the last estimate."
    environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True)
    environment.filters["toml"] = toml_value
    base = environment.from_string((Path(__file__).parent / "templates" / f"{BASE}.jinja").read_text("utf-8")).render(
        name=name,
        start_year=min(catches.years[0], surveys.years[0]),
        year=year,
        need=need,
        need_origin=need_origin,
        interval=round(float(np.median(gaps.astype(float)))) if len(gaps) else _USUAL_INTERVAL,
        interval_origin="the median of the past ones" if len(gaps) else "a stand-in",
        capacity=math.ceil(5 * surveys.estimates.max() + totals.sum()),
    )
    alternatives = {
        "low-productivity": ("MSYR is 1%", "stock.msyr = 0.01"),
        "high-productivity": ("MSYR is 4%", "stock.msyr = 0.04"),
        "survey-bias": ("Surveys are 50% too high", "surveys.bias = 1.5"),
        "rising-need": ("Need doubles over 100 years", f"need.final = {toml_value(2 * need)}"),
        "complete-history": ("The stock was at K when its catch record starts", "data.starts_at_capacity = true"),
    }
    files = {
        f"{stem}.toml": f'format_version = 1\nextends = "{BASE}"\ndescription = "{description}"\n{change}\n'
        for stem, (description, change) in alternatives.items()
    }
    return {
        BASE: base,
        **files,
        "catches.csv": _csv(year=catches.years, male=catches.males, female=catches.females),
        "surveys.csv": _csv(year=surveys.years, estimate=surveys.estimates, cv=surveys.cvs),
    }


def _csv(**columns: np.ndarray) -> str:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return "".join(",".join(str(cell).removesuffix(".0") for cell in row) + "\n" for row in (columns, *rows))
