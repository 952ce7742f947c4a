"""Hunts that use their limits unevenly, and carry strikes over."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import whalemse
from helpers import reference_cases
from small_trials import MODELS, model_from, results_of, small_trial
from twins import carryover as twin
from whalemse._procedures.lookup import find_procedure
from whalemse._simulation.loop import Batch, simulate
from whalemse._trials.content import merged
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial

CARRYOVER = {"blocks": 1, "most": 0.5}
SAVE_THEN_SPEND = {"use": [0.5] * 6 + [2.0] * 6, "carryover": CARRYOVER}


def trial_with(hunt, model="aggregated", **more):
    hunts = {"h": {"need": {"blocks": [4]}, **hunt}}
    return merged(small_trial(model, years=24, hunts=hunts, store=["limits"]), more)


def catches(trial, procedure="need", name="hunt_catch"):
    return results_of(trial, procedure)[name][-1, 0, :-1].round(9).tolist()


@pytest.fixture
def run(write):
    return lambda trial, *procedures, **options: whalemse.run(
        write("trial.toml", trial_text(Trial.model_validate(trial))), procedures or "need", **options
    )


@pytest.mark.parametrize("case", reference_cases("carryover"), ids=lambda case: case["name"])
def test_the_worked_cases(case):
    assert catches(trial_with({key: case[key] for key in ("cycle", "need", "use", "carryover")})) == case["catch"]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_loses_the_whales_that_are_struck(model):
    uneven, even = (results_of(trial_with(hunt, model), "need") for hunt in (SAVE_THEN_SPEND, {}))
    assert uneven["catch"][0, 0, :12] == pytest.approx([2] * 6 + [6] * 6)
    assert (uneven["one_plus"][0, :, 6] > even["one_plus"][0, :, 6]).all()
    assert uneven["full_use_catch"][0, 0, :24] == pytest.approx([4] * 24)


HUNTS = st.fixed_dictionaries(
    {
        "cycle": st.integers(1, 7),
        "use": st.lists(st.sampled_from([0.0, 0.3, 1.0, 1.2, 3.0]), min_size=1, max_size=9),
        "carryover": st.fixed_dictionaries({"blocks": st.integers(0, 3), "most": st.sampled_from([0.0, 0.5, 2.0])}),
        "need": st.just({"blocks": [30, 10, 50]}),
    }
)


@given(HUNTS)
def test_it_agrees_with_a_queue_of_saved_strikes(hunt):
    found = results_of(trial_with(hunt), "interim")
    for limits, struck in zip(found["limit"][0, :, :24], found["catch"][0, :, :24], strict=True):
        expected = twin.strikes(limits, np.arange(24) // hunt["cycle"], hunt["use"], **hunt["carryover"])
        assert struck == pytest.approx(expected)


@given(
    HUNTS,
    st.fixed_dictionaries(
        {},
        optional={
            "season": st.just({"struck_and_lost": 0.3, "max_lost": 4}),
            "overdue": st.just({"after": 3, "closed_after": 9}),
            "after_each_survey": st.just(True),
        },
    ),
    st.booleans(),
)
def test_strikes_never_exceed_the_limits_so_far_or_the_cap_of_a_year(hunt, parts, at_random):
    surveys = {"a": {"interval": 8, "random_intervals": at_random}}
    found = results_of(trial_with(hunt | parts, surveys=surveys), "interim")
    limits, struck = found["limit"][0, :, :24], found["hunt_catch"][0, :, :24]
    assert (struck.cumsum(axis=1) <= limits.cumsum(axis=1) + 1e-6).all()
    assert (struck <= (1 + hunt["carryover"]["most"]) * limits + 1e-6).all()


def test_without_carryover_a_year_takes_at_most_its_limit():
    assert catches(trial_with({"use": [0.5, 2.0]}))[:4] == [2, 4, 2, 4]


def test_strikes_that_an_overdue_survey_forbade_are_not_carried_and_a_closed_year_takes_none():
    hunt = {"use": [0.5] + [2.0] * 23, "carryover": {"blocks": 9, "most": 0.1}, "overdue": {"after": 0}}
    found = catches(trial_with(hunt, surveys={"a": {"next_year": 90}}))
    assert found[:18] == [2, 4.4, 4.4, 0, 0, 0, 4.4, 4.4, 4.4, 0, 0, 0, 4, 4, 4, 0, 0, 0]


def test_a_block_that_is_renewed_does_not_give_saved_strikes_twice():
    hunt = {"use": [0.0] * 3 + [9.0] * 21, "carryover": {"blocks": 0, "most": 9.0}, "overdue": {"after": 0}}
    trial = trial_with(hunt, surveys={"a": {"next_year": 3, "interval": 1}})
    assert catches(trial, name="limit")[:6] == [4, 4, 4, 0, 6, 6]
    assert catches(trial)[:6] == [0, 0, 0, 0, 18, 6]


def test_what_a_season_leaves_unused_is_carried():
    hunt = {"need": {"blocks": [2.5]}, "season": {}, "use": [2.0], "carryover": CARRYOVER}
    assert catches(trial_with(hunt))[:6] == [2, 3, 2, 3, 2, 3]
    assert catches(trial_with(hunt), name="full_use_catch")[:6] == [2] * 6


def test_each_area_keeps_its_own_strikes():
    def moving(seen):
        return {"a": 4.0, "b": 0.0} if seen.year < 2006 else {"a": 1.0, "b": 3.0}

    halves = {"a": 0.5, "b": 0.5}
    trial = trial_with({**SAVE_THEN_SPEND, "areas": halves}, stocks={"s": {"areas": halves}})
    assert results_of(trial, moving)["area_catch"][:, 0, 6].tolist() == [1.5, 3]


def test_a_replicate_with_its_own_blocks_does_not_depend_on_its_batch():
    hunt = {**SAVE_THEN_SPEND, "after_each_survey": True, "need": {"blocks": [40]}}
    model = model_from(trial_with(hunt, surveys={"a": {"random_intervals": True}}))
    together, alone = (
        simulate(Batch(model, "", find_procedure("interim"), 1, rows))["catch"][0, -1, :24]
        for rows in (range(4), range(3, 4))
    )
    assert together == pytest.approx(alone)


SHARED = {"hunts": {"h": {"need": None, "weight": 2.0}}, "shared_need": {"hunts": ["h"], "blocks": [8.0]}}
LOWERING = {
    "nothing": {},
    "plain names": {"plain_names": True},
    "a shared need": SHARED,
    "an overdue survey": {"hunts": {"h": {"overdue": {"after": 2}}}, "surveys": {"a": {"interval": 10}}},
    "a season": {"hunts": {"h": {"season": {"struck_and_lost": 0.4, "max_lost": 1, "max_strikes_in_block": 9}}}},
}


@pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
@pytest.mark.parametrize("name", LOWERING)
def test_the_need_statistics_leave_out_use_and_carryover(name, run):
    uneven, even = (run(merged(trial_with(hunt), LOWERING[name]), "constant,catch=3") for hunt in (SAVE_THEN_SPEND, {}))
    of_need = even.summary["statistic"].str.contains(r"N\d")
    assert uneven.summary["mean"][of_need].tolist() == pytest.approx(even.summary["mean"][of_need].tolist())
    assert of_need.any() and uneven.answer.split(" of the need")[0] == even.answer.split(" of the need")[0]


@pytest.mark.parametrize("model", ["aggregated", "two sexes", "selective", "delay-difference"])
def test_a_lack_of_whales_lowers_the_need_that_is_met_even_if_none_is_sought(model):
    greedy = {"need": {"blocks": [5000]}, "female_share": 0.9}
    idle, even = (results_of(trial_with(greedy | hunt, model), "need") for hunt in ({"use": [0.0]}, {}))
    assert idle["full_use_catch"][0, 0, 0] == pytest.approx(even["catch"][0, 0, 0])
    assert 0 < idle["full_use_catch"][0, 0, 0] < 5000


def test_the_user_is_told_how_much_was_carried_and_the_report_is_drawn(run, tmp_path):
    told = "100% as many whales as if it always tried to take just its limit. Carried strikes are taken in 50% of"
    with pytest.warns(whalemse.DataWarning, match=told):
        run(trial_with(SAVE_THEN_SPEND, plain_names=True), out=tmp_path / "out")
    assert told in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("hunt", "told"),
    [
        ({"carryover": CARRYOVER}, "carryover has no effect: the hunters never try"),
        ({"use": [1.5], "carryover": CARRYOVER}, "No strike is ever carried over"),
        ({"use": [0.5, 1.5]}, "above 1 in hunts.h.use count as 1"),
    ],
)
def test_carryover_that_is_not_tested_is_said_to_be_so(hunt, told, run):
    with pytest.warns(whalemse.DataWarning) as warnings:
        run(trial_with(hunt))
    assert told in " ".join(str(warning.message) for warning in warnings)


@pytest.mark.parametrize(
    ("change", "key"), [("use=[1,-0.5]", "hunts.humpback.use.2"), ("carryover={blocks=1,most=-1}", "carryover.most")]
)
def test_a_share_below_0_is_refused(change, key, cli):
    cli(f"run H01AA -p need --out out --set {change}").assert_refused(key, "greater than or equal to 0")
