"""The steps to a limit as rows of text, for the terminal and for the page."""

from typing import Any

from whalemse._procedures.protocol import Advice

_OF_SMALL_AREAS = {
    "cascaded": "cascading",
    "after_phase_out": "phase-out",
    "after_sex_ratio": "sex ratio",
    "after_other_removals": "other removals",
    "after_capping": "capping",
}


def steps(advice: Advice) -> list[list[str]]:
    plain = {name: value for name, value in advice.details.items() if name not in ("assessments", "small_areas")}
    rows = [[f"in {area}", f"{whales:.2f}"] for area, whales in advice.limits.items()]
    rows += [[_title(name), _shown(name, value)] for name, value in plain.items()]
    return rows if advice.need is None else [*rows, ["need", f"{advice.need:g}"]]


def limit_of_rule(advice: Advice) -> float:
    """What the rule gave, before the need capped it and before bycatch and ship strikes came off."""
    details = advice.details
    return float(details.get("limit_before_need", details.get("limit_on_all_removals", advice.limit)))


def assessments(advice: Advice) -> list[list[str]]:
    """With a header."""
    rows = [[area, *map(_shown, own, own.values())] for area, own in advice.details["assessments"].items()]
    return [["area", "median depletion", "limit", "years since a survey"], *rows]


def small_areas(advice: Advice) -> list[list[str]]:
    """With a header."""
    rows = [
        [
            *(row["small_area"], row["combination_area"] or row["small_area"], row["medium_area"] or "–"),
            *(row["taken_in"] or "not taken", f"{row['share']:.3f}", *(f"{row[key]:.2f}" for key in _OF_SMALL_AREAS)),
        ]
        for row in advice.details["small_areas"]
    ]
    return [["area", "from", "capped by", "taken in", "share", *_OF_SMALL_AREAS.values()], *rows]


def _title(name: str) -> str:
    words = name.replace("phase_out", "phase-out").replace("_median", ", median").replace("_", " ")
    return words.replace(" p5", ", 5%").replace(" p95", ", 95%")


def _shown(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if "depletion" in name:
        return f"{value:.3f}"
    return f"{value:.2f}" if name.startswith("limit") else f"{value:.5g}" if abs(value) < 1e4 else f"{value:.0f}"
