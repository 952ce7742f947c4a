"""A need that is given for each year."""

import pytest
from pydantic import ValidationError

import whalemse
from helpers import QUICK
from small_trials import results_of, small_trial
from whalemse._trials.loading import load_trial


def test_each_block_takes_its_mean_and_the_last_value_goes_on():
    trial = small_trial(years=8, hunts={"h": {"cycle": 3, "need": {"annual": [1, 2, 6, 0, 0, 3, 3]}}})
    assert results_of(trial, "need")["catch"][0, 0, :8] == pytest.approx([3, 3, 3, 1, 1, 1, 3, 3])


@pytest.mark.parametrize("cycle", [1, 5, 6, 7])
def test_the_whole_need_does_not_depend_on_the_cycle(cycle):
    trial = small_trial(hunts={"h": {"cycle": cycle, "need": {"annual": list(range(1, 21))}}})
    assert results_of(trial, "need")["catch"][0, 0, :20].sum() == pytest.approx(210)


def test_the_user_is_told_when_a_need_in_blocks_follows_a_new_cycle():
    with pytest.warns(whalemse.DataWarning, match=r"from 3,530 to 3,455\. To keep it, give it by year"):
        load_trial("H01BC", {"cycle": 7, **QUICK})


def test_a_need_must_be_given_in_one_way_or_the_other():
    with pytest.raises(ValidationError, match="give the need as blocks"):
        results_of(small_trial(hunts={"h": {"need": {"final": 3.0}}}))
