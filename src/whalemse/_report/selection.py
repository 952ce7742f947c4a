"""The section of a report that says which candidate was selected, and why the others were not."""

from typing import Any

from whalemse._report.page import Marked, Section, Table, Text, number
from whalemse._statistics.names import titled


def selection_section(selection: dict[str, Any], shown: list[str]) -> Section:
    safety = "safety_p5" in selection["candidates"][0]
    test = "safety" if safety else "D10"
    rows: list[list[str | Marked]] = [
        [
            candidate["procedure"],
            "passes" if candidate["passes"] else Marked(candidate["reason"]),
            *(number(candidate[key]) for key in ("n9_median", "n9_p5", f"{test.lower()}_p5", "brandao_q")),
            number(candidate["brandao_rank"], 1),
        ]
        for candidate in selection["candidates"]
    ]
    header = [
        "Candidate",
        "Witting's test",
        "Need met (N9), median",
        "Need met, 5%",
        f"{titled(test)}, 5%, worst trial",
        "Brandão's Q",
        "Brandão's rank",
    ]
    caption = (
        f"A candidate passes if the 5th percentile of {test} is above 1 in every trial. "
        + "Safety is above 1 where a stock has grown, or ends above its safe level. " * safety
        + "Those that pass are ranked by median N9, averaged over trials and periods. "
        "Brandão's Q and rank are means over trials; lower is better."
    )
    verdict = (
        f"Selected: {selection['selected']}." if selection["selected"] else "No candidate passes, so none is selected."
    )
    rest = f"The figures for papers show {', '.join(shown)}. `whalemse run` draws their trajectories."
    blocks = [
        Text(verdict, caution=not selection["selected"]),
        *(Text(note, caution=True) for note in selection["notes"]),
    ]
    if selection["selected"]:
        kept = "grows or stays safe" if safety else "grows"
        why = f"Of the rules under which the stock {kept} in 95% of each trial's replicates, it meets most of the need."
        blocks.insert(1, Text(f"{why} The section after the table says how much of that is beyond noise."))
    return Section("The selection", [*blocks, Table(caption, header, rows, labels=2), Text(rest)])
