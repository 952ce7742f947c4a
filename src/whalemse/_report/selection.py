"""The section of a report with the figures of every candidate of a selection."""

from typing import Any

from whalemse._report.page import Marked, Section, Table, Text, number
from whalemse._statistics.names import titled


def selection_section(selection: dict[str, Any], shown: list[str]) -> Section:
    growth = "safety" if "safety_p5" in selection["candidates"][0] else "D10"
    rows: list[list[str | Marked]] = [
        [
            candidate["procedure"],
            "passes" if candidate["passes"] else Marked(candidate["reason"]),
            *(number(candidate[key]) for key in ("n9_median", "n9_p5", f"{growth.lower()}_p5", "brandao_q")),
            number(candidate["brandao_rank"], 1),
        ]
        for candidate in selection["candidates"]
    ]
    header = [
        "Candidate",
        "The test",
        "Need met (N9), median",
        "Need met, 5%",
        f"{titled(growth)}, 5%, worst trial",
        "Brandão's Q",
        "Brandão's rank",
    ]
    caption = (
        "Those that pass in every trial are ranked by the median need met, averaged over trials and periods. Ties go "
        "to the better 5% point. Brandão's Q is the distance from a rule that would meet all the need and cost the "
        "stock nothing. It and its rank are means over trials, and lower is better."
    )
    rest = f"The figures for papers show {', '.join(shown)}. `whalemse run` draws their trajectories."
    return Section("All the candidates", [Table(caption, header, rows, labels=2), Text(rest)])
