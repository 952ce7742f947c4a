"""Rules see their own earlier limits."""

import numpy as np
import pytest

import whalemse
from small_trials import results_of, small_trial
from whalemse._results.failure import save_failure
from whalemse._user_rules.r.rule import ending_r

TRIAL = small_trial("aggregated", years=12, hunts={"h": {"cycle": 3, "need": {"blocks": [3]}, "use": [0.5]}})
# One more than the last limit, which need caps, and the hunters take half.
EXPECTED = np.repeat([0.5, 1, 1.5, 1.5], 3)


def one_more(seen):
    assert seen.limit_years.tolist() == list(range(2000, seen.year))
    return 1 + seen.limits[..., -1:].sum(axis=-1)


@pytest.mark.parametrize("rule", [one_more, whalemse.batched(lambda seen: one_more(seen))])
def test_in_python(rule):
    assert results_of(TRIAL, rule)["catch"][0, -1, :12] == pytest.approx(EXPECTED)


def test_in_r(write, need_r):
    need_r()
    rule = write("rule.R", "one_more <- function(seen) 1 + sum(seen$limits[seen$limit_years == seen$year - 1])\n")
    with ending_r():
        assert results_of(TRIAL, f"{rule}:one_more")["catch"][0, -1, :12] == pytest.approx(EXPECTED)


def test_they_are_saved_with_a_failure(tmp_path):
    with pytest.raises(whalemse.ProcedureError) as failure:
        results_of(TRIAL, lambda seen: -1.0 if len(seen.limits) else 7.0)
    save_failure(failure.value, tmp_path / "seen.json")
    seen = whalemse.open_observations(tmp_path / "seen.json")
    assert (seen.limit_years.tolist(), seen.limits.tolist()) == ([2000, 2001, 2002], [3, 3, 3])
