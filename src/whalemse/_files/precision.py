"""The CV of each estimate, from whichever a row gives: a CV, a standard error, or a 95% interval."""

import re
from dataclasses import replace

import numpy as np

from whalemse._errors import InputError, warn
from whalemse._files.cells import is_missing
from whalemse._files.columns import both_could_be
from whalemse._files.headers import Column, terms
from whalemse._files.scales import check_plain_values
from whalemse._files.table import Table
from whalemse._observations import Flags, Floats

FORMS: list[tuple[str, ...]] = [("cv",), ("se",), ("lower", "upper"), ("interval",), ("log_se",)]
# Parts of an estimate, which have CVs of their own.
COMPONENTS = terms(
    "er encounter rate esw eshw strip width detection p pa g f group groups school schools cluster pod pods cue"
)
# Tables often put a size of groups or a count between the estimate and its own CV, but not one of these.
_WITH_THEIR_OWN = terms("er encounter esw eshw g availability perception correction uncorrected")
_OTHER_LEVEL = re.compile(r"(?<![\d.])(50|68|80|89|90|99) ?(%|per ?cent)")
LARGEST_CV = 5.0
_Z95 = 1.959964
_LEVELS = terms("95 90 80 99 50 percent confidence conf credible")
_INTERVAL = terms("ci cl cri interval")


def columns(of_the_estimate: frozenset[str]) -> dict[str, Column]:
    # A density is the abundance over a fixed area, and has the same CV.
    cv = of_the_estimate | terms("coefficient coeff coef percent pct d density")
    ends = of_the_estimate | _LEVELS | _INTERVAL | terms("bound limit quantile percentile")
    found = {
        "cv": Column(terms("cv cvs variation"), cv),
        "se": Column(terms("se sd stderr stdev error err deviation"), of_the_estimate | terms("std standard log ln")),
        "lower": Column(terms("lower low lo lcl lci lwr lb ll"), ends | terms("2 5 025"), terms("l")),
        "upper": Column(terms("upper high hi ucl uci upr ub ul"), ends | terms("97 5 975"), terms("u")),
        "interval": Column(_INTERVAL, of_the_estimate | _LEVELS, text=True),
        "log_se": Column(frozenset()),  # read only where the user names it, since logs have more than one base
    }
    return {name: replace(column, of="estimate") for name, column in found.items()}


def forget_a_lone_end(table: Table) -> None:
    """An L without a U is the length of the transects."""
    if ("lower" in table) != ("upper" in table):
        table.columns = {name: at for name, at in table.columns.items() if name not in ("lower", "upper")}


def choose_among_rivals(table: Table) -> None:
    """Two columns of one kind of error leave doubt only if both have values in rows that need that kind."""
    lacking = table.given("estimate")
    for form in _forms(table):
        for column in (column for column in form if column in table.rivals):
            rivals = table.rivals[column]
            filled = [at for at in rivals if not all(map(is_missing, np.array(table.texts(at))[lacking].tolist()))]
            if len(filled) > 1:
                raise both_could_be(table.place, column, [table.heading(at) for at in filled[:2]])
            table.columns[column] = filled or rivals[:1]
            table.ignored |= set(rivals)
            if not filled and not lacking.any():
                del table.columns[column]
        lacking &= ~np.any([table.given(column) for column in form], axis=0)
    forget_a_lone_end(table)


def _forms(table: Table) -> list[tuple[str, ...]]:
    """Those that the table has, in the order in which they are tried. What the user has named goes first."""
    return sorted((form for form in FORMS if set(form) <= table.columns.keys()), key=lambda f: f[0] not in table.named)


def read_cvs(table: Table, estimates: Floats) -> Floats:
    """An estimate of zero has none, and gets 1."""
    zero = estimates == 0
    forms = _forms(table)
    cvs = np.full(len(estimates), np.nan)
    for form in forms:
        given = np.any([table.given(column) for column in form], axis=0) & ~zero
        if (both := given & ~np.isnan(cvs)).any() and not table.named & set(forms[0]):
            _compare(table, forms[0][0], form[-1], cvs, estimates, both)
        if (rows := given & np.isnan(cvs)).any():
            cvs = np.where(rows, _cvs(table, form[-1], estimates, rows), cvs)
    cvs[zero] = 1.0
    table.require(forms[0][0], ~np.isnan(cvs), "the value is missing. An estimate needs a CV, an SE or an interval.")
    return cvs


def _compare(table: Table, first: str, column: str, cvs: Floats, estimates: Floats, rows: Flags) -> None:
    try:
        others = _cvs(table, column, estimates, rows)
    except InputError:  # A column that is not needed may hold anything.
        return
    for index in np.flatnonzero(np.abs(np.log(others / cvs)) > np.log(1.5))[:1].tolist():
        one = f"{table.name}, row {table.rows[index].number}: the CV is {cvs[index]:.2g} by {table.title(first)}"
        other = f"but {others[index]:.2g} by {table.title(column)}."
        if _follows(table, first) is not None:
            raise InputError(f"{one}, {other} Take one out, or name the estimate's own with --column {first}=NAME.")
        warn(f"{one}, which is used, {other}")


def _follows(table: Table, column: str) -> int | None:
    """The other quantity that a plain "CV" or "SE" stands after, and so may belong to."""
    own = table.layout.columns[column].names | terms("percent std standard coefficient of")
    if column in table.named or table.layout.words(table.title(column)) - own:
        return None
    unread = set(table.unexplained())
    before = table.columns[column][0] - 1
    if before not in unread or np.isnan(table.rough(before)).all():
        return None
    return None if table.layout.words(table.heading(before)) & terms("cv se d density") else before


def _check_whose(table: Table, column: str) -> None:
    if (before := _follows(table, column)) is None:
        return
    words = table.layout.words(table.heading(before))
    if before < table.columns["estimate"][0] or words & _WITH_THEIR_OWN:
        raise InputError(
            f"{table.place}: {table.title(column)} could be the {column.upper()} of {table.title(before)} or of "
            f"{table.title('estimate')}. If it is the estimate's, move it, or give --column {column}=NAME."
        )


def _check_level(table: Table, column: str) -> None:
    """Only 95% intervals are read, and the level may stand anywhere."""
    in_titles = {"cv": {""}, "lower": {"95", "2.5"}, "upper": {"95", "97.5"}, "interval": {"95", "97.5"}}
    for name in ("lower", "upper") if column == "upper" else (column,):
        title = re.sub(r"(?<=\d)[,_](?=5(?!\d))", ".", table.title(name))
        levels = {max(pair) for pair in re.findall(r"([\d.]*) ?%|(?<![\d.])([5-9]\d)(?![\d.])", title)}
        if levels - in_titles.get(name, set()):
            raise InputError(
                f"{table.name}, column {table.title(name)}: give a CV, a standard error in whales, or a 95% interval."
            )
    if column in ("interval", "upper") and column not in table.named and "95" not in table.title(column):
        named = [at for at in table.unexplained() if table.layout.words(table.heading(at)) & (_INTERVAL | {"level"})]
        if said := _OTHER_LEVEL.search(" ".join([table.prose, *(" ".join(table.texts(at)) for at in named)])):
            raise InputError(
                f'{table.name}: it says "{said[0]}", so {table.title(column)} could be of that level or of 95%. '
                'Give a CV or a 95% interval, and put "95%" in its header.'
            )


def _cvs(table: Table, column: str, estimates: Floats, rows: Flags) -> Floats:
    """NaN outside `rows`."""
    for name in ("lower", "upper") if column == "upper" else (column,):
        check_plain_values(table, name)
    _check_level(table, column)
    if column in ("interval", "upper"):
        cvs = _of_intervals(table, column, estimates, rows)
    else:
        _check_whose(table, column)
        values = table.numbers(column, rows)
        table.require(column, ~(values <= 0), f"a {column.upper()} must be above 0, and {{}} is not.")
        if column == "cv":
            cvs = _of_cvs(table, values)
        elif column == "se":
            cvs = _of_standard_errors(table, values, estimates)
        else:
            cvs = np.sqrt(np.expm1(np.minimum(values, 10) ** 2))
    for index in np.flatnonzero(cvs > LARGEST_CV)[:1].tolist():
        advice = f" Write {cvs[index] / 100:g} or {cvs[index]:g}%." if column == "cv" else ""
        raise table.error(index, column, f"{cvs[index]:g} is too large for a coefficient of variation.{advice}")
    table.require(column, ~(cvs < 1e-3), "{} gives a CV below 0.001, which no survey has.")
    return cvs


def _of_cvs(table: Table, values: Floats) -> Floats:
    if not table.layout.words(table.title("cv")) & {"percent", "pct"}:
        if np.nanmin(values) > 2 and np.nanmax(values) <= LARGEST_CV:
            warn(f"{table.name}: {table.title('cv')} is read as a fraction, so 2.5 is 250%. Is it a percentage?")
        return values
    bare = np.array([not text.endswith("%") for text in table.texts("cv")])
    table.require("cv", ~(bare & (values < 1)), "{} could be a percentage or a fraction. Write it as 35% or 35.")
    return np.where(bare, values / 100, values)


def _of_standard_errors(table: Table, values: Floats, estimates: Floats) -> Floats:
    cvs = values / estimates
    shares = np.array([text.endswith("%") for text in table.texts("se")])
    table.require("se", ~shares, "{} is a share of the estimate. Call the column CV, or give --column cv=NAME.")
    if "se" not in table.named:
        table.require(
            "se",
            ~((cvs < 0.005) | ((values <= 2) & (cvs < 0.05))),
            "{} could be a standard error in whales, but is so small that it may be one of the log estimate, or a CV. "
            "Write it as a CV, or give --column se=NAME, --column log_se=NAME or --column cv=NAME.",
        )
    return cvs


def _of_intervals(table: Table, column: str, estimates: Floats, rows: Flags) -> Floats:
    """From 95% intervals: lognormal, unless the estimate lies nearer to the interval's plain middle."""
    if column == "upper":
        lower, upper = table.numbers("lower", rows), table.numbers("upper", rows)
    else:
        lower, upper = np.full((2, len(rows)), np.nan)
        for index in np.flatnonzero(rows).tolist():
            text = table.text(index, column).strip("()[] ")
            ends = re.split(r"\s*(?:[-–—;]|to|,\s)\s*", text)
            if len(ends := ends if len(ends) > 1 else text.split(",")) != 2:
                raise table.error(index, column, f'"{text:.40}" is not an interval such as 900-1500.')
            lower[index], upper[index] = (table.number(index, column, end) for end in ends)
    table.require(
        column, ~rows | ((lower < estimates) & (estimates < upper)), "the interval does not hold the estimate."
    )
    geometric = np.sqrt(np.maximum(lower, 0) * upper)
    normal = (lower <= 0) | (np.abs((lower + upper) / 2 - estimates) < np.abs(geometric - estimates))
    log_sd = np.log(upper / np.where(normal, upper, lower)) / (2 * _Z95)
    return np.asarray(np.where(normal, (upper - lower) / (2 * _Z95 * estimates), np.sqrt(np.expm1(log_sd**2))))
