"""One page for an adviser: the limit, how it came about, the data, and what the CLA makes of them."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whalemse._areas import joined
from whalemse._files.account import ranges
from whalemse._observations import BatchObservations
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.areas import SeveralAreas, parts_of
from whalemse._procedures.protocol import Advice, Procedure
from whalemse._procedures.witting import Witting
from whalemse._report import drawing, steps
from whalemse._report.assessment import assessment_section
from whalemse._report.page import Block, Listing, Section, Table, Text, chart, number, write_page

_BOUND_BY = {
    "need": "The rule allows all of the need, so that sets the limit.",
    "abundance": "The limit follows from the estimate of abundance, taken on the cautious side.",
    "snap to need": "The rule came close enough to the need to grant all of it.",
    "protection ladder": "The stock is so small that a step of the protection ladder sets the limit.",
}


def write_advice_report(
    path: Path, advice: Advice, rule: Procedure, seen: BatchObservations, caveats: Sequence[str]
) -> None:
    assessed: Mapping[str, BatchObservations] = {"": seen}
    if isinstance(rule, SeveralAreas):
        assessed = {name: joined([seen.areas[part] for part in sorted(parts_of(name))]) for name in rule.assessed()}
    algorithm = rule.algorithm if isinstance(rule, SeveralAreas) else rule
    answer: list[Block] = [Text(f"{advice.procedure} allows {advice.limit:,.2f} whales a year in {advice.year}.")]
    answer += [Text(text, caution=True) for text in caveats]
    answer += [Text(text) for text in _reasons(advice, algorithm)]
    sections = [Section("The limit", [*answer, *_steps(advice)]), Section("The data", _data(advice, assessed))]
    if isinstance(algorithm, CatchLimitAlgorithm):
        sections += [assessment_section(name, algorithm, own) for name, own in assessed.items()]
    else:
        sections[0].blocks.append(Text("This page draws a fit and a posterior for the Catch Limit Algorithm alone."))
    definition = json.dumps(rule.definition(), indent=1, ensure_ascii=False, default=str)
    sections[0].blocks.append(Listing("The procedure's settings", definition))
    write_page(path, f"The limit for {advice.year}", f"By {advice.procedure}", sections)


def _reasons(advice: Advice, algorithm: Procedure) -> list[str]:
    details, said = advice.details, []
    if isinstance(algorithm, CatchLimitAlgorithm):
        said.append(
            "The Catch Limit Algorithm fits a simple model to the catches and surveys. Each stock that could have "
            f"given them has a limit of its own, which is 0 below {algorithm.protection_level:.0%} of K, its size "
            f"before whaling. The algorithm takes the {algorithm.alpha:.0%} point of those limits."
        )
    if "phase_out_factor" in details:
        low, middle, high = (details[f"posterior_depletion_{own}"] for own in ("p5", "median", "p95"))
        said.append(
            f"It puts the stock at {middle:.0%} of K ({low:.0%} to {high:.0%}), and the limit at "
            f"{details['limit_before_phase_out']:,.2f}."
        )
        if (factor := details["phase_out_factor"]) < 1:
            age = details["years_since_last_survey"]
            said[-1] += f" The last survey is {age} years old, which cuts that by {1 - factor:.0%}."
        if (factor := details.get("sex_ratio_factor", 1)) < 1:
            said[-1] += f" Recent catches were mostly of females, which cuts it by {1 - factor:.0%}."
    if isinstance(algorithm, Witting):
        said.append(f"The abundance allows {details['limit_from_abundance']:.2f}, which is rounded to whole whales.")
    said += [_BOUND_BY[own] for own in [details.get("bound_by", "")] if own in _BOUND_BY]
    if "limit_on_all_removals" in details:
        said.append(f"{details['bycatch'] + details['ship_strikes']:g} whales come off for bycatch and ship strikes.")
    return said


def _steps(advice: Advice) -> list[Block]:
    rows = [*steps.steps(advice), ["the limit", f"{advice.limit:.2f}"]]
    blocks: list[Block] = [Table("How it came about.", ["Step", "Value"], rows)]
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
                title += f" in {name}" * bool(name) + ": none given" * (not len(years))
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
        chart("data", caption, draw),
        *totals,
        Table("The surveys", header, surveys, folded=len(surveys) > 12),
        Listing("How the tables were read", "\n".join(advice.tables)),
    ]


def _catches(axes: Axes, seen: BatchObservations) -> None:
    if len(seen.catch_years):
        edges = np.append(seen.catch_years, seen.year) - 0.5
        axes.stairs(seen.catches[0], edges, fill=True, color=drawing.GREY)
