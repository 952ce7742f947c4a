"""Whether new estimates lie within what some trials assumed, in sentences."""

from collections.abc import Mapping, Sequence

from whalemse._design.predictions import TOO_HIGH, TOO_LOW, WITHIN, Finding, Placed
from whalemse._statistics.answer import listed


def deciding(findings: Sequence[Finding]) -> Finding:
    """The survey whose estimates lie farthest out."""
    return max(findings, key=lambda finding: abs(finding.percentile - 50))


def in_percent(percentile: float) -> str:
    if not 0.01 <= percentile <= 99.99:
        return "below 0.01" if percentile < 50 else "above 99.99"
    return f"{percentile:.2f}" if not 1 <= percentile <= 99 else f"{percentile:.1f}"


def answer(by_trial: Mapping[str, Sequence[Finding]], false_alarms: float) -> list[str]:
    """The headline comes first."""
    verdicts = {trial: deciding(findings) for trial, findings in by_trial.items()}
    believable = [trial for trial, finding in verdicts.items() if finding.verdict == WITHIN]
    nearest = min(verdicts, key=lambda trial: abs(verdicts[trial].percentile - 50))
    years = sorted({one.real.year for findings in by_trial.values() for found in findings for one in found.estimates})
    several = max(sum(len(found.estimates) for found in findings) for findings in by_trial.values()) > 1
    of_years = listed(list(map(str, years))) if len(years) < 5 else f"{years[0]} to {years[-1]}"
    subject = f"Together, the new estimates of {of_years} are" if several else f"The new estimate of {of_years} is"
    trials = nearest if len(verdicts) == 1 else f"all {len(verdicts)} trials" if len(verdicts) > 2 else "both trials"
    sides = " or ".join(side for side in (TOO_LOW, TOO_HIGH) if any(one.verdict == side for one in verdicts.values()))

    if not believable:
        said = [
            f"{subject} outside what was tested: {sides} for {trials}.",
            "A rule that was tested there is not shown to be safe now. Fit the trials to the new estimates, and test "
            "it again.",
        ]
    elif not sides:
        said = [f"{subject} within what {trials} assumed."]
    else:
        rejected = [trial for trial in verdicts if trial not in believable]
        said = [
            f"{subject} within what {len(believable)} of the {len(verdicts)} trials assumed, and {sides} for the rest.",
            f"Still believable: {listed(believable)}. No longer believable: {listed(rejected)}.",
        ]
    closest, place = verdicts[nearest], f"{nearest}, which fits best" if len(verdicts) > 1 else nearest
    of_survey = f" of {closest.survey}" if len(by_trial[nearest]) > 1 else ""
    lies = f"the estimates{of_survey} together lie" if several else "it lies"
    said.append(f"In {place}, {lies} at percentile {in_percent(closest.percentile)} of the simulated ones.")
    said[0] += _on_odd_ones({trial: _odd_ones(by_trial[trial], false_alarms) for trial in believable})
    return [*said, f"A trial that is right is rejected by chance about {100 * false_alarms:g}% of the time."]


def _odd_ones(findings: Sequence[Finding], false_alarms: float) -> list[Placed]:
    """Those that lie too far out alone, even for one of so many. In the mean, a fall can hide behind earlier years."""
    every = [one for finding in findings for one in finding.estimates]
    return [one for one in every if abs(one.percentile - 50) > 50 - 50 * false_alarms / len(every)]


def _on_odd_ones(odd: Mapping[str, Sequence[Placed]]) -> str:
    """`odd` is by believable trial."""
    trials = [trial for trial, estimates in odd.items() if estimates]
    named = {
        f"that of {one.real.year} is {TOO_LOW if one.percentile < 50 else TOO_HIGH}": None
        for one in sorted((one for estimates in odd.values() for one in estimates), key=lambda one: one.real.year)
    }
    return f" But taken alone, {listed(list(named))} for {listed(trials)}." if trials else ""
