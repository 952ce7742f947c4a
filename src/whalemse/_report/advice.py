"""One page for an adviser: the limit, how it came about, the data, and what the CLA makes of them."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._areas import joined
from whalemse._files.account import ranges
from whalemse._observations import BatchObservations
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.areas import SeveralAreas, parts_of
from whalemse._procedures.protocol import Advice, Procedure
from whalemse._report import drawing, steps
from whalemse._report.assessment import assessment_section
from whalemse._report.block import block_rows, block_sentences
from whalemse._report.formulas import worked_formula
from whalemse._report.page import Block, Chart, Listing, Section, Table, Text, counted, number, write_page
from whalemse._report.rule_words import listed, rule_clause

_BOUND_BY = {
    "snap to need": "The rule came close enough to the need to grant all of it.",
    "protection ladder": "The stock is so small that a step of the protection ladder sets the limit.",
}


class Subject(NamedTuple):
    """What a limit is for, as far as the user said."""

    stock: str  # in words
    summed_areas: Sequence[str]
    area_codes: str  # a sentence that spells them out, if they are known
    removals: Mapping[str, float]  # whales a year that others take, by area


def write_advice_report(
    path: Path, advice: Advice, rule: Procedure, seen: BatchObservations, subject: Subject, caveats: Sequence[str]
) -> None:
    assessed: Mapping[str, BatchObservations] = {"": seen}
    if isinstance(rule, SeveralAreas):
        assessed = {name: joined([seen.areas[part] for part in sorted(parts_of(name))]) for name in rule.assessed()}
    algorithm = rule.algorithm if isinstance(rule, SeveralAreas) else rule
    definition = rule.definition()
    laid_out = {"areas": [asdict(row) for row in rule.small_areas]} if isinstance(rule, SeveralAreas) else {}
    worked = worked_formula(advice, rule, seen, subject.removals)
    answer: list[Block] = [
        Text(" ".join([_headline(advice, rule), _need(advice), *advice.remarks, *_reasons(advice)])),
        *_block(advice),
        *([Text(subject.area_codes)] if subject.area_codes else []),
        *(Text(text, caution=True) for text in caveats),
        Text(f"The rule {rule_clause(definition | laid_out)}."),
        Table(worked.terms, ["The formula, with the numbers in it"], [[line] for line in worked.lines]),
        *_steps(advice),
        Listing("The procedure's settings", json.dumps(definition, indent=1, ensure_ascii=False, default=str)),
    ]
    sections = [Section("The limit", answer), Section("The data", _data(advice, assessed))]
    if isinstance(algorithm, CatchLimitAlgorithm):
        sections += [assessment_section(name, algorithm, data) for name, data in assessed.items()]
    write_page(path, _title(advice, subject), _subtitle(advice, seen), sections)


def _title(advice: Advice, subject: Subject) -> str:
    title = f"The limit for {subject.stock}"
    if subject.summed_areas:
        title += f" in {listed(subject.summed_areas)}"
    return f"{title}, {advice.year}"


def _subtitle(advice: Advice, seen: BatchObservations) -> str:
    if not len(seen.survey_years):
        return f"By the rule {advice.procedure}"
    return f"By the rule {advice.procedure}, with surveys up to {seen.survey_years[-1]}"


def _headline(advice: Advice, rule: Procedure) -> str:
    allowed = f"{advice.procedure} allows {advice.limit:,.2f} whales a year"
    if rule.limits_strikes_only:
        return f"{allowed} to be struck in {advice.year}, whether they are landed or lost."
    places = [f"{whales:,.2f} in {area}" for area, whales in advice.limits.items()]
    return f"{allowed} in {advice.year}: {listed(places)}." if places else f"{allowed} in {advice.year}."


def _need(advice: Advice) -> str:
    if advice.need is None:
        return "No need was given, so none caps the limit."
    need = f"The need, which is what the hunt asks for, is {counted(advice.need, 'whale')} a year"
    if advice.limit >= advice.need or math.isclose(advice.limit, advice.need):
        return f"{need}, and all of it is met."
    return f"{need}, and the limit falls {advice.need - advice.limit:,.2f} short of it."


def _block(advice: Advice) -> list[Block]:
    if not advice.block:
        return []
    header, *rows = block_rows(advice)
    titles = [title[0].upper() + title[1:] for title in header]
    return [Text(" ".join(block_sentences(advice))), Table("Whales in each year of the block.", titles, rows)]


def _reasons(advice: Advice) -> list[str]:
    details, said = advice.details, []
    if "phase_out_factor" in details:
        low, middle, high = (details[f"posterior_depletion_{level}"] for level in ("p5", "median", "p95"))
        said.append(
            f"The rule puts the stock at {middle:.0%} of K, its size before whaling (90% interval {low:.0%} to "
            f"{high:.0%}), and its own limit at {details['limit_before_phase_out']:,.2f}."
        )
        if (factor := details["phase_out_factor"]) < 1:
            age = details["years_since_last_survey"]
            said.append(f"The last survey is {age} years old, which cuts that by {1 - factor:.0%}.")
        if (factor := details.get("sex_ratio_factor", 1)) < 1:
            said.append(f"Recent catches were mostly of females, which cuts it by {1 - factor:.0%}.")
    if "pcfg_limit" in details and advice.limit:
        said.append(
            f"The hunt stops sooner if one more strike could bring the whales counted as from the Pacific Coast "
            f"Feeding Group above {details['pcfg_limit']:.3g}."
        )
    if details.get("bound_by") in _BOUND_BY:
        said.append(_BOUND_BY[details["bound_by"]])
    return said


def _steps(advice: Advice) -> list[Block]:
    rows = [*steps.steps(advice), ["the limit", f"{advice.limit:.2f}"]]
    blocks: list[Block] = [Table("Each quantity, as the terminal prints it", ["Step", "Value"], rows, folded=True)]
    if "small_areas" in advice.details:
        (header, *rows), (titles, *areas) = steps.assessments(advice), steps.small_areas(advice)
        blocks += [Table("The CLA.", header, rows), Table("Each Small Area after each step.", titles, areas, labels=4)]
    return blocks


def _data(advice: Advice, assessed: Mapping[str, BatchObservations]) -> list[Block]:
    def draw() -> Figure:
        figure, grid = drawing.panels(len(assessed), 2, 1.9)
        for (left, right), (name, seen) in zip(grid, assessed.items(), strict=True):
            _catches(left, seen)
            drawing.estimates(right, seen.survey_years.tolist(), seen.estimates[0], np.nan_to_num(seen.cvs[0]).tolist())
            if used := advice.details.get("abundance"):
                right.axhline(used, color=drawing.colour(0), linestyle="dashed")
            for axes, title, years in ((left, "Catches", seen.catch_years), (right, "Surveys", seen.survey_years)):
                title += f" in {name}" * bool(name) + ": none used" * (not len(years))
                axes.set(
                    title=title, xlabel="Year", ylabel="Whales", xlim=(min(years, default=seen.year) - 2, seen.year + 1)
                )
                axes.locator_params("x", integer=True)
                drawing.from_zero(axes)
        return figure

    caption = "What the procedure saw. Bars on the surveys are 95% intervals."
    caption += " The dashed line is the abundance that it used." * bool(advice.details.get("abundance"))
    surveys = [
        [*[name] * bool(name), str(year), number(estimate, 0), number(cv, 3)]
        for name, seen in assessed.items()
        for year, estimate, cv in zip(seen.survey_years, seen.estimates[0], seen.cvs[0], strict=True)
    ]
    header = [*["Area"] * ("" not in assessed), "Year", "Estimate", "CV"]
    totals = [
        Text(f"{name}: " * bool(name) + f"{seen.catches.sum():,.0f} whales were caught in {ranges(seen.catch_years)}.")
        for name, seen in assessed.items()
        if len(seen.catch_years)
    ]
    return [
        Chart("data", caption, draw),
        *totals,
        Table("The surveys", header, surveys, folded=len(surveys) > 12),
        Listing("How the tables were read", "\n".join(advice.tables)),
    ]


def _catches(axes: Axes, seen: BatchObservations) -> None:
    if len(seen.catch_years):
        edges = np.append(seen.catch_years, seen.year) - 0.5
        axes.stairs(seen.catches[0], edges, fill=True, color=drawing.GREY)
