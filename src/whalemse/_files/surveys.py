"""Tables of surveys: estimates of abundance, relative indices, and counts of sightings."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from whalemse import _bounds
from whalemse._errors import InputError, warn
from whalemse._files import precision
from whalemse._files.account import Account, ranges, rows_are
from whalemse._files.areas import by_area, read_areas, row_keys
from whalemse._files.categories import leave_out_rejected, read_verdicts
from whalemse._files.cells import Source, is_missing
from whalemse._files.columns import both_could_be
from whalemse._files.covariance import read_covariance
from whalemse._files.headers import Column, Fit, Layout, key, terms
from whalemse._files.options import TableOptions
from whalemse._files.reader import has_columns, mention_unused, read_table
from whalemse._files.series import check_one_series, check_one_stock
from whalemse._files.table import Table
from whalemse._files.years import YEAR, is_year, read_years
from whalemse._observations import Floats, Integers

_NAMES = terms("estimate estimates estimated est abundance abund population pop nhat popsize")
_VAGUE = terms("n number numbers whales whale mean median")
_BESIDE = terms("best hat point total size survey stock absolute abs corrected adjusted revised final posterior no")
_RELATIVE = terms("index indices relative rel ia cpue spue")
_DENSITY = terms("density d dens km km2 nm")
_OTHERS = terms(
    """min minimum max maximum sightings sighted seen effort length area uncorrected raw calf calves catch bias weight
    samples sample df var variance lat lon latitude longitude month day days id transects additional add process"""
)
_FORMS = [("year", "estimate", *form) for form in precision.FORMS]
_SOME_WHALES = terms("female females male males adult adults mature immature percentile tonnes tons")
_SEARCH = _DENSITY | _RELATIVE | precision.COMPONENTS | terms("effort l length")
_THOUSANDS = re.compile(r"(?i)\bthousands\b|\(thousand\b|(?<![\d.,])['’(]000|(?<![\d.,] )\b000s\b|[x×] ?1[, ]?000\b")
_SEEN_OR_THERE = (
    "could be the abundance or the number of sightings. "
    "If it is the abundance, rename it, or give --column estimate=NAME."
)
# In a register of estimates. Most are the IWC's; "pl" and "pu" are an interval that follows from the CV.
_BOOKKEEPING = terms(
    """id no nr record recordid recordno recordnumber estimateid dateadded datemodified startyear endyear pl pu cvcalc
    gnull evaluationextent evalext trialsusage timeseriescode"""
)
_SAYS_RELATIVE = re.compile(r"(?i)relative (abundance|ind)|abundance ind|ind(ex|ices) of abundance")


def _layout(names: frozenset[str], others: frozenset[str]) -> Layout:
    estimate = Column(names, _BESIDE, _VAGUE, against=_DENSITY | _SOME_WHALES | {"percent"}, contested=True)
    hint = "A relative index or a density is not an abundance, which is a number of whales."
    return Layout(
        "surveys",
        {"year": YEAR, "estimate": estimate, **precision.columns(names | _VAGUE | _BESIDE)},
        _FORMS,
        most_rows=_bounds.SURVEYS,
        others=others | precision.COMPONENTS,
        hints={(_RELATIVE - names) | _DENSITY: hint},
    )


_ABSOLUTE, _INDEX = _layout(_NAMES, _OTHERS | _RELATIVE), _layout(_NAMES | _RELATIVE, _OTHERS)
_WITH_ZEROS = replace(
    _ABSOLUTE, columns={**_ABSOLUTE.columns, "multiplier": Column(terms("multiplier"), terms("z poisson"))}
)
_BY_AREA = by_area(_ABSOLUTE, block=Column(terms("block")))
_COUNTS = Layout(
    "counts",
    {
        "year": YEAR,
        "effort": Column(terms("effort km"), terms("survey search length nm hours total")),
        "count": Column(terms("count counts sightings"), terms("no total"), terms("n number whales")),
    },
    [("year", "effort", "count")],
    most_rows=_bounds.HISTORY_YEARS,
)


@dataclass(frozen=True)
class Surveys:
    """Oldest first. Within a year the most precise comes last, so that the order of the rows changes nothing."""

    name: str
    years: Integers
    estimates: Floats
    cvs: Floats
    log_covariance: Floats | None = None
    accounts: tuple[Account, ...] = ()
    blocks: Integers | None = None  # the years that they count in when areas are joined
    multipliers: Floats | None = None  # of the estimates of zero

    def only(self, rows: np.ndarray) -> "Surveys":
        covariance = None if self.log_covariance is None else self.log_covariance[np.ix_(rows, rows)]
        return replace(
            self,
            years=self.years[rows],
            estimates=self.estimates[rows],
            cvs=self.cvs[rows],
            log_covariance=covariance,
            blocks=None if self.blocks is None else self.blocks[rows],
            multipliers=None if self.multipliers is None else self.multipliers[rows],
        )


def read_surveys(
    source: Source,
    options: TableOptions,
    covariance: Any = None,
    *,
    near: int | None = None,
    relative: bool = False,
    zeros: bool = False,
) -> Surveys:
    """With `zeros`, an estimate can be 0 if it has a multiplier."""
    table = read_table(source, _INDEX if relative else _WITH_ZEROS if zeros else _ABSOLUTE, options)
    return _read(table, options, covariance, near, relative)[""]


def read_surveys_by_area(source: Source, options: TableOptions, near: int | None = None) -> dict[str, Surveys]:
    return _read(read_table(source, _BY_AREA, options), options, None, near, False)


def read_any_surveys(source: Source, options: TableOptions) -> dict[str, Surveys]:
    """By area if the table has a column of areas, and else under an empty name."""
    by_areas = has_columns(source, _BY_AREA, options)
    return read_surveys_by_area(source, options) if by_areas else {"": read_surveys(source, options)}


def _read(table: Table, options: TableOptions, covariance: Any, near: int | None, relative: bool) -> dict[str, Surveys]:
    precision.forget_a_lone_end(table)
    judged = _keep_usable_rows(table)
    precision.choose_among_rivals(table)
    years = read_years(table, options, near)
    areas, places = read_areas(table)
    check_one_series(table, keys := row_keys(years, places), absolute=not relative, methods_may_alternate=judged)
    estimates = table.whales("estimate")
    multipliers = _multipliers(table, estimates)
    if covariance is not None and multipliers is not None:
        raise InputError(f"{table.name}: an estimate of zero has no log, so a covariance cannot be used with it.")
    if not relative and "estimate" not in table.named:
        _check_no_better_column(table, estimates)
        _check_whales(table, estimates, options)
    cvs = precision.read_cvs(table, estimates)
    mention_unused(table)
    if len(repeated := np.delete(years, np.unique(keys, return_index=True)[1])):
        warn(
            f"{table.name}: {ranges(repeated)} has more than one survey. "
            f"Each counts as a separate estimate of the whole {'area' if 'area' in table else 'stock'}."
        )
    surveys = Surveys(table.name, years, estimates, cvs, None, (table.account(),), _blocks(table, years), multipliers)
    if covariance is not None:
        matrix, account = read_covariance(covariance, table, years, estimates, cvs, options)
        surveys = replace(surveys, log_covariance=matrix, accounts=(*surveys.accounts, account))
    order = np.lexsort((-estimates, -cvs, years))
    return {area: surveys.only(order[places[order] == place]) for place, area in enumerate(areas)}


def _multipliers(table: Table, estimates: Floats) -> Floats | None:
    zero = (estimates == 0) & (table.given("multiplier") if "multiplier" in table else False)
    problem = "an estimate must be above 0. Estimates are taken to be lognormal, so {} has no likelihood."
    if table.layout is _WITH_ZEROS:
        problem += " For a survey that saw none, give the whales that one sighting stands for in a column multiplier."
    elif table.layout is not _INDEX:
        problem += " Only a limit by the CLA for one area can use it, with a column multiplier."
    table.require("estimate", zero | (estimates > 0), problem)
    if not zero.any():
        table.columns = {name: at for name, at in table.columns.items() if name != "multiplier"}
        return None
    multipliers = table.numbers("multiplier", zero)
    table.require("multiplier", ~(multipliers <= 0), "a multiplier must be above 0, and {} is not.")
    return multipliers


def _blocks(table: Table, years: Integers) -> Integers | None:
    if "block" not in table:
        return None
    blocks = np.where(given := table.given("block"), table.numbers("block", given), years)
    problem = (
        f"{{}} is not the year of a block, which lies within {_bounds.YEARS_FROM_BLOCK} years of its surveys. "
        "If the column names parts of an area, add them up."
    )
    table.require("block", (blocks % 1 == 0) & (np.abs(blocks - years) <= _bounds.YEARS_FROM_BLOCK), problem)
    return blocks.astype(np.int64)


def read_counts(source: Source, options: TableOptions) -> tuple[Integers, Floats, Floats, Account]:
    """The years, efforts and counts of a series of sightings, oldest first."""
    table = read_table(source, _COUNTS, options)
    _keep_usable_rows(table)
    years, efforts, counts = read_years(table, options), table.numbers("effort"), table.whales("count")
    table.require("effort", efforts > 0, "{} is not above 0.")
    check_one_series(table, years)
    mention_unused(table)
    order = years.argsort(kind="stable")
    return years[order], efforts[order], counts[order], table.account()


def check_not_in_thousands(table: Table, column: str, values: Floats) -> None:
    if column not in table.named and values.max() < 1000 and (scale := _THOUSANDS.search(_remarks(table))):
        raise InputError(
            f'{table.name}: a title or a note says "{scale[0]}", so the column {table.title(column)} could be whales '
            f"or thousands of them. Convert it and take that out, or give --column {column}=NAME if it is whales."
        )


def _remarks(table: Table) -> str:
    """Titles and notes, and the words in columns that are not read."""
    return " ".join([table.prose, *(text for at in table.unexplained() for text in set(table.texts(at)))])


def _keep_usable_rows(table: Table) -> bool:
    """Returns whether the table is a register that judges each of its estimates, as the IWC's is."""
    _leave_out_empty_years(table)
    verdicts = read_verdicts(table)
    if verdicts:
        table.ignored |= {*verdicts, *(at for at in table.unused() if key(table.heading(at)) in _BOOKKEEPING)}
    check_one_stock(table)  # first, or a species whose estimates are all rejected would pass for another
    leave_out_rejected(table, verdicts)
    if verdicts and "estimate" in table:
        _leave_out_repeats(table)
    return bool(verdicts)


def _leave_out_repeats(table: Table) -> None:
    """A register may list one estimate under two numbers, and it would then have twice the weight."""
    read = [position for positions in table.columns.values() for position in positions] + list(table.chosen)
    first = {tuple(map(row.cell, read)): row.number for row in reversed(table.rows)}
    if repeats := sorted({row.number for row in table.rows} - set(first.values())):
        table.leave_out(np.isin([row.number for row in table.rows], repeats), "the same estimate again")
        warn(f"{table.name}: {rows_are(repeats)} left out, since a row above has the same year, estimate and error.")


def _leave_out_empty_years(table: Table) -> None:
    empty = ~np.any([table.given(column) for column in table.columns.keys() - {"year", "area", "block"}], axis=0)
    # A whole row can hide in the cell of its year.
    empty &= [is_missing(text) or is_year(text) for text in table.texts("year")]
    if empty.any():
        numbers = [row.number for row, out in zip(table.rows, empty, strict=True) if out]
        table.leave_out(empty, "no survey")
        warn(f"{table.name}: rows without a survey are left out: {ranges(numbers)}.")


def _check_no_better_column(table: Table, estimates: Floats) -> None:
    """A title such as "n" is as often the sightings as the abundance."""
    title = table.heading(table.columns["estimate"][0])
    vague = _ABSOLUTE.fit(title, "estimate") == Fit.VAGUE
    a_count = not _ABSOLUTE.words(title) & (_NAMES | _BESIDE - {"no", "total"}) and not re.match(r"N(?![a-z])", title)
    if a_count and "observed" in _ABSOLUTE.words(title):
        raise InputError(f'{table.place}: the column "{title}" {_SEEN_OR_THERE}')
    for position in table.unexplained():
        other, values = table.heading(position), table.rough(position)
        words = _ABSOLUTE.words(other)
        if a_count and words & _SEARCH:
            raise InputError(f'{table.place}: beside "{other}", the column "{title}" {_SEEN_OR_THERE}')
        if np.isnan(values).all() or np.all(abs(values - 1950) < 150):
            continue
        larger = np.all(values > estimates)
        related = _ABSOLUTE.fit(other, "estimate") == Fit.RELATED and np.nanmin(values) > precision.LARGEST_CV
        corrected = larger and "corrected" in words and words & _NAMES and not words & terms("upper ucl max ci")
        if related or corrected or (vague and larger and not _ABSOLUTE.is_other(other)):
            raise both_could_be(table.place, "estimate", [title, other])


def _check_whales(table: Table, estimates: Floats, options: TableOptions) -> None:
    advice = "If it is whales, rewrite it, or give --column estimate=NAME."
    fractional = np.any(estimates % 1 > 0)
    few = ((estimates > 0) & (estimates < 1)) | (fractional and estimates.max() < 10 and options.decimal is None)
    table.require(
        "estimate", ~few, f"{{}} could be whales, but is more like a relative index, a density or a log. {advice}"
    )
    check_not_in_thousands(table, "estimate", estimates)
    if (said := _SAYS_RELATIVE.search(_remarks(table))) or (fractional and estimates.max() < 50):
        why = f'a title or a note says "{said[0]}…"' if said else "it is small"
        warn(f"{table.name}: {table.title('estimate')} is read as whales, though {why}. Is it an index?")
