"""A stock's catches and surveys, from users' tables or from the package."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError, suggestion, warn
from whalemse._files.cells import Source, TableOptions
from whalemse._files.tables import Layout, Table, read_matrix, read_table
from whalemse._observations import Floats, Integers

PACKAGED = Path(__file__).parent.parent / "_data" / "west-greenland"
STOCKS = ("bowhead", "humpback", "minke", "fin")
LARGEST_CV = 5.0
_LARGEST_NUMBER = 1e12
_Z95 = 1.959964

_YEAR = {"yr", "years", "season", "surveyyear", "catchyear"}
_CATCHES = Layout(
    "catches",
    {
        "year": _YEAR,
        "catch": {"catches", "total", "totalcatch", "removals", "totalremovals", "strikes", "harvest", "whales", "n"},
        "male": {"males", "m", "malecatch"},
        "female": {"females", "f", "femalecatch"},
        "unknown": {"unk", "u", "unknownsex", "sexunknown", "unsexed"},
    },
    [("year", "catch"), ("year", "male", "female")],
)


def _interval_names(*sides: str) -> set[str]:
    affixes = ("", "95", "ci", "cl", "95ci", "95cl", "ci95", "bound", "limit")
    return {name for side in sides for affix in affixes for name in (side + affix, affix + side)} | {
        f"95{side}" for side in sides
    }


_SURVEYS = Layout(
    "surveys",
    {
        "year": _YEAR,
        "estimate": {"estimates", "est", "abundance", "abundanceestimate", "abund", "n", "nhat", "population", "index"},
        "cv": {"cvs", "coefficientofvariation", "cvpercent", "cvpct", "percentcv", "cvn"},
        "se": {"stderr", "stderror", "standarderror", "sd"},
        "lower": _interval_names("lower", "low", "lo", "lcl", "lci", "lwr") | {"l95", "conflow"},
        "upper": _interval_names("upper", "high", "hi", "ucl", "uci", "upr") | {"u95", "confhigh"},
        "interval": {"ci", "95ci", "ci95", "95interval", "confidenceinterval", "95confidenceinterval"},
    },
    [("year", "estimate", *spread) for spread in (["cv"], ["se"], ["lower", "upper"], ["interval"])],
)
_COUNTS = Layout(
    "counts",
    {"year": _YEAR, "effort": {"effortkm", "km"}, "count": {"counts", "sightings", "n"}},
    [("year", "effort", "count")],
)


@dataclass(frozen=True)
class Catches:
    """Whales removed in each year that has a row, oldest first. Those of unknown sex count half to each."""

    name: str
    years: Integers
    males: Floats
    females: Floats


@dataclass(frozen=True)
class Surveys:
    """Oldest first."""

    name: str
    years: Integers
    estimates: Floats
    cvs: Floats
    log_covariance: Floats | None = None


def packaged(stock: str, what: str) -> Path:
    if stock.casefold() not in STOCKS:
        raise InputError(f'"{stock}" is not one of the stocks {", ".join(STOCKS)}.{suggestion(stock, STOCKS)}')
    return PACKAGED / f"{stock.casefold()}-{what}.csv"


def read_catches(source: Source, options: TableOptions) -> Catches:
    table = read_table(source, _CATCHES, options)
    years = _years(table)
    first_rows = np.unique(years, return_index=True)[1]
    table.require("year", np.isin(np.arange(len(years)), first_rows), "{} comes twice. Give each year one row.")
    parts = {column: _whales(table, column) for column in ("male", "female", "unknown") if column in table}
    known = sum(parts.values(), np.zeros(len(years)))
    total = _whales(table, "catch") if "catch" in table else known
    if "catch" in table:
        table.require("catch", total >= known - 1e-6, "{} is less than the sum of the sexes.")
    males, females = (parts.get(sex, np.zeros(len(years))) for sex in ("male", "female"))
    if parts.keys() == {"male"} or parts.keys() == {"female"}:  # The rest of the total is the other sex.
        males, females = (males, total - males) if "male" in parts else (total - females, females)
    unknown = np.maximum(total - males - females, 0.0)
    order = np.argsort(years)
    return Catches(table.name, years[order], (males + unknown / 2)[order], (females + unknown / 2)[order])


def read_surveys(source: Source, options: TableOptions, covariance: Any = None) -> Surveys:
    table = read_table(source, _SURVEYS, options)
    if len(table.rows) > _bounds.SURVEYS:
        raise InputError(f"{table.name}: it has more than the limit of {_bounds.SURVEYS:,} surveys.")
    years, estimates = _years(table), _whales(table, "estimate")
    table.require(
        "estimate",
        estimates > 0,
        "an estimate must be above 0. Estimates are taken to be lognormal, so {} has no likelihood.",
    )
    cvs = _cvs(table, estimates)
    for year in np.unique(years[np.sum(years[:, None] == years, axis=1) > 1]):
        warn(f"{table.name}: {year} has more than one survey. Each counts as a separate estimate of the whole stock.")
    order = np.argsort(years, kind="stable")
    matrix = None if covariance is None else _covariance(covariance, cvs, options)[np.ix_(order, order)]
    return Surveys(table.name, years[order], estimates[order], cvs[order], matrix)


def read_counts(source: Source, options: TableOptions) -> tuple[Integers, Floats, Floats]:
    """The years, efforts and counts of a series of sightings."""
    table = read_table(source, _COUNTS, options)
    efforts = table.numbers("effort")
    table.require("effort", efforts > 0, "{} is not above 0.")
    return _years(table), efforts, _whales(table, "count")


def year_ranges(years: Any) -> str:
    """Such as "1990–1995, 2001"."""
    years = np.unique(years)
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    texts = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts if len(texts) <= 8 else [*texts[:6], "…", texts[-1]])


def _years(table: Table) -> Integers:
    years = table.numbers("year")
    table.require("year", years == np.round(years), "{} is not a whole year.")
    table.require("year", np.abs(years) <= 9999, "{} is not a year.")
    return years.astype(np.int64)


def _whales(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    table.require(column, values >= 0, "{} is negative, and a number of whales cannot be.")
    table.require(column, values < _LARGEST_NUMBER, "{} is too large for a number of whales.")
    return values


def _cvs(table: Table, estimates: Floats) -> Floats:
    column = next(name for name in ("cv", "se", "interval", "upper") if name in table)
    title = table.titles[column]
    if set(re.findall(r"([\d.]*) ?%", title)) - {"cv": {""}, "se": set()}.get(column, {"95", "97.5"}):
        raise InputError(f"{table.name}, column {title}: give a CV, a standard error in whales, or a 95% interval.")
    if column in ("interval", "upper"):
        cvs = _cvs_of_intervals(table, column, estimates)
    else:
        cvs = table.numbers(column)
        table.require(column, cvs > 0, f"a {column.upper()} must be above 0, and {{}} is not.")
    if column == "se":
        cvs = cvs / estimates
    elif column == "cv" and re.search("%|percent|pct", table.titles["cv"], re.IGNORECASE):
        bare = np.array([not table.text(index, "cv").endswith("%") for index in range(len(cvs))])
        table.require("cv", ~bare | (cvs >= 1), "{} could be a percentage or a fraction. Write it as 35% or 35.")
        cvs = np.where(bare, cvs / 100, cvs)
    for index in np.flatnonzero(cvs > LARGEST_CV)[:1].tolist():
        advice = f" Write {cvs[index] / 100:g} or {cvs[index]:g}%." if column == "cv" else ""
        raise table.error(index, column, f"{cvs[index]:g} is too large for a coefficient of variation.{advice}")
    table.require(column, cvs >= 1e-3, "{} gives a CV below 0.001, which no survey has.")
    return cvs


def _cvs_of_intervals(table: Table, column: str, estimates: Floats) -> Floats:
    """From 95% intervals: lognormal, unless the estimate lies nearer to the interval's plain middle."""
    if column == "upper":
        lower, upper = table.numbers("lower"), table.numbers("upper")
    else:
        texts = [table.text(index, column).strip("()[] ") for index in range(len(estimates))]
        ends = [re.split(r"\s*(?:[-–—;]|to|,\s)\s*", text) for text in texts]
        table.require(column, [len(pair) == 2 for pair in ends], '"{}" is not an interval such as 900-1500.')
        lower, upper = np.array([[table.number(i, column, end) for end in pair] for i, pair in enumerate(ends)]).T
    table.require(column, (lower < estimates) & (estimates < upper), "the interval does not hold the estimate.")
    geometric = np.sqrt(np.maximum(lower, 0) * upper)
    normal = (lower <= 0) | (np.abs((lower + upper) / 2 - estimates) < np.abs(geometric - estimates))
    log_sd = np.log(upper / np.where(normal, upper, lower)) / (2 * _Z95)
    return np.asarray(np.where(normal, (upper - lower) / (2 * _Z95 * estimates), np.sqrt(np.expm1(log_sd**2))))


def _covariance(source: Any, cvs: Floats, options: TableOptions) -> Floats:
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        name, matrix = str(source), read_matrix(source, "covariance", options)
    else:
        try:
            name, matrix = "The covariance", np.array(source, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError("The covariance must be a file or a square array of numbers.") from None
    if matrix.shape != (len(cvs), len(cvs)):
        raise InputError(f"{name}: it is {' by '.join(map(str, matrix.shape))}, but there are {len(cvs)} surveys.")
    scale = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    for row, column in np.argwhere(~(np.abs(matrix - matrix.T) <= 1e-4 * scale))[:1] + 1:
        raise InputError(f"{name}: it is not symmetric. Row {row}, column {column} differs from its mirror image.")
    matrix = (matrix + matrix.T) / 2
    if np.any(matrix.diagonal() <= 0) or np.linalg.eigvalsh(matrix / scale)[0] < 1e-9:
        raise InputError(
            f"{name}: the covariance is not positive definite. Each variance must be above 0, and the "
            "correlations must lie between -1 and 1 and agree with each other."
        )
    ratios = matrix.diagonal() / cvs**2
    if np.any((ratios > 4) | (ratios < 1 / 4)):
        warn(f"{name}: its diagonal is far from the squared CVs. It is used as the covariance of the log estimates.")
    return matrix
