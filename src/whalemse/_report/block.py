"""The advice for a block in words and rows, for the terminal and for the page."""

from whalemse._hunts.overdue import Overdue
from whalemse._procedures.protocol import Advice


def block_sentences(advice: Advice) -> list[str]:
    block, years = advice.block, len(advice.block["block_years"])
    last = advice.year + years - 1
    span = f"{advice.year} to {last}" if years > 1 else f"{advice.year}"
    said = [f"The limit for the block of {span} is {block['block_limit']:,.2f} whales in all."]
    if "balance" in block:
        said.append(
            f"{block['balance']:,.2f} unused strikes are carried into it, so at most {block['block_most']:,.2f} may be "
            "struck in the block. The years share those strikes: what one of them adds, another cannot. Strikes that "
            "a year leaves unused join them."
        )
        if block["lapsing"] > 0:
            said.append(f"Of the carried strikes, {block['lapsing']:,.2f} lapse at the end of {last}.")
    if (due := block.get("survey_due")) is not None:
        said.append(f"The latest survey is from {block['latest_survey']}, so the next {_tense(due, advice)} by {due}.")
        hunted = int(Overdue().hunted_years(advice.year - block["latest_survey"], years))
        phases_out = advice.details.keys() & {"phase_out_factor", "small_areas"}  # as the CLA does by itself
        if hunted < years and not phases_out:
            said.append(
                f"Under the IWC's rule for overdue surveys, the hunt would be open in only {hunted} of these {years} "
                "years, until a new survey comes. The figures here do not apply that rule."
            )
    return said


def _tense(due: int, advice: Advice) -> str:
    return "was due" if due < advice.year else "is due"


def block_rows(advice: Advice) -> list[list[str]]:
    """With a header."""
    rows = [
        {
            "year": str(row["year"]),
            "limit": f"{row['limit']:.2f}",
            **{f"in {area}": f"{whales:.2f}" for area, whales in row.get("limits", {}).items()},
            **({"most, with carried strikes": f"{row['most']:.2f}"} if "most" in row else {}),
        }
        for row in advice.block["block_years"]
    ]
    return [list(rows[0]), *(list(row.values()) for row in rows)]
