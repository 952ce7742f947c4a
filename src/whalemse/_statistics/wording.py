"""Every sentence of the answer. `answer.py` fills them in for the terminal, and `answer.js` for the page."""

from whalemse._statistics.verdicts import ACCEPTABILITY, GROWTH, RECOVERY, STATED, SUBSISTENCE


def _words(to_meet: str, meets: str, fails: str) -> dict[str, str]:
    return {
        "to meet": to_meet,
        "meets": meets,
        "fails": fails,
        "unclear": "is too close to call",
        "borderline": "is borderline",
    }


# What a rule does, in each test's own words.
TESTS = {
    SUBSISTENCE: _words("be safe", "is safe", "is not safe"),
    STATED: _words("meet the objective", "meets the objective", "fails the objective"),
    GROWTH: _words("pass the test of growth", "passes the test of growth", "fails the test of growth"),
    ACCEPTABILITY: _words("be acceptable", "is acceptable", "is unacceptable"),
    RECOVERY: _words("meet the goal of recovery", "meets the goal of recovery", "misses the goal of recovery"),
    "several": _words("meet the test", "meets the test", "fails the test"),
}

SENTENCES = {
    # Parts
    "in one": "in {trial}",
    "in two": "in both trials",
    "in all": "in all {count} trials",
    "with a test": "{everywhere} with a test",
    "described": "{trial} ({description})",
    "lands": "strikes {strikes} whales a year and lands {landed}",
    "the stock": "the stock",
    "a stock": "the stock {stock}",
    "on average": "{stock}, averaged over the trials,",
    # Headlines
    "none meets": "No rule is shown to {to_meet} {everywhere}.",
    "alone": "{rule} {meets} {everywhere}. It {gives}.",
    "only": "{rule} is the only rule that is shown to {to_meet} {everywhere}. It {gives}.",
    "best": "{rule} does best. It {meets} {everywhere}, and {gives}, where {second} {second_gives}.",
    "equal": "{rules} do equally well, as far as these replicates can tell. Each {meets} {everywhere}, and "
    "{rule} {gives}.",
    "equal but": "Each of {rules} {meets} {everywhere}. "
    "Taken together, their catches are much the same: {rule} {gives}.",
    "selected": "Selected: {rule}. It {meets} {everywhere}, and {gives}. No candidate that passes gives more.",
    "would be selected": "On these choices, {rule} would be selected. It {meets} {everywhere}, and {gives}.",
    "none selected": "No candidate {meets} {everywhere}, so none is selected.",
    "trade-off": "{bold} catches most: it {gives}. "
    "{careful} leaves most whales: with bad luck, {stock} ends at {level} of K.",
    "no trade-off": "{bold} catches most, and leaves most whales too. "
    "It {gives}, and with bad luck {stock} ends at {level} of K.",
    "one rule": "{bold} {gives}. With bad luck, {stock} ends at {level} of K.",
    "only references": "Only runs for reference are shown, so none is a winner.",
    # What differs
    "hunt differs": "The rules differ most in the hunt {hunt}: it strikes {low} whales a year under {least}, "
    "and {high} under {most}.",
    "stock differs": "With bad luck, {stock} ends at {low} of K under {least}, and at {high} under {most}.",
    "other side": "{careful} {gives}, and under {bold} {stock} ends at {level} of K with bad luck.",
    "next": "The next is {second}, which {second_gives}.",
    "worst for the stock": "The stock ends lowest in {trial}, under {rules}.",
    "worst for the catch": "The catch is least in {trial}, under {rules}.",
    "every rule": "every rule",
    # Why the others do not win
    "objection": "{rule} {gives}, but {finding}: in {trial}, {reason}.",
    "in one more": " The same holds in 1 more trial.",
    "in more": " The same holds in {count} more trials.",
    "also": "Each of {rules} {finding} too.",
    "also one": "{rules} {finding} too.",
    "within noise": "It passes by less than the noise of the simulation: in {trial}, {reason}.",
    "reference": "For reference, {rule} {gives}.",
    "judged reference": "For reference, {rule} {gives}, and {finding}.",
    "hopeless": "Even with no hunt at all, the test fails in {trials}.",
    "untested": "No test is set in {trials}.",
    "no test": "No objective is set, so no rule passes or fails: more catch leaves fewer whales, and the choice "
    "is yours.",
    # How to read the figures
    "figures": "K is the size of a stock that is never hunted. Bad luck is the 5% point of the replicates. "
    "Figures are {averages}for {period}.",
    "averages": "means over {count} trials, ",
    "weighted averages": "weighted means over {count} trials, ",
    "years": "years {start} to {stop}",
    "last periods": "the last period of each trial",
    "medians": "The need met is the median of the replicates, averaged over trials and periods. "
    "A tie goes to the rule that meets more with bad luck.",
    "first K": "In {trials}, K changes, and the figures are over the K of year 0.",
    "moving K": "In {trials}, K changes, and the figures are over what a never-hunted stock comes to.",
    # Warnings
    "dies out": "A stock dies out in {places}. From then on, the catch and its variation are those of a stock "
    "that no longer exists.",
    "one replicate": "1 replicate of {trial} with {rule}",
    "replicates": "{count} replicates of {trial} with {rule}",
    "and more": "and more",
}
