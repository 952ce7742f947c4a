"""`whalemse check`. Where the stock is known, the percentiles follow from the lognormal distribution."""

import math

import pytest
from scipy.stats import norm

import whalemse
from helpers import survey_table
from small_trials import MODELS, results_of, small_trial
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
AT_K = {"depletion": 1.0}
HALVES = {"areas": {"a": 0.5, "b": 0.5}}


@pytest.fixture
def saved(write):
    def saved(content, name="trial"):
        return write(f"{name}.toml", trial_text(Trial.model_validate(content)))

    return saved


def percentile(estimate, expected, variance):
    """Of an estimate that is right on average."""
    return 100 * norm.cdf((math.log(estimate / expected) + variance / 2) / math.sqrt(variance))


@pytest.mark.parametrize("model", MODELS)
def test_with_every_model_it_takes_the_need_and_adds_the_trials_error(model, saved):
    survey = {"a": {"additional_cv": 0.2, "bias": 0.8}}
    trial = small_trial(model, hunts={"h": {"need": {"blocks": [90]}}}, surveys=survey)
    expected = 0.8 * results_of(trial, "need")["one_plus"][0, 0, 8]
    found = whalemse.check(saved(trial), surveys=survey_table([2008], [1000], 0.3))
    assert found.estimates["percentile"][0] == pytest.approx(percentile(1000, expected, math.log(1.09) + 0.04), abs=1)


@pytest.mark.parametrize("past", ["history", "drawn", "an unknown K", "conditioned"])
def test_with_every_past_a_wild_estimate_is_outside(past, saved):
    trial = saved(small_trial("aggregated", past))
    low, high = (whalemse.check(trial, surveys=survey_table([2003], [whales], 0.1)) for whales in (20, 90_000))
    assert (low.outside, *low.trials["verdict"], *high.trials["verdict"]) == (True, "too low", "too high")


def test_real_catches_take_the_place_of_the_need_in_their_years(saved):
    trial = small_trial("aggregated", stock={**AT_K, "msyr": 1e-4}, hunts={"h": {"need": {"blocks": [10]}}})
    catches = {"year": [1999, 2000, 2002, 2004], "catch": [70, 500, 300, 900]}
    found = whalemse.check(saved(trial), surveys=survey_table([2004], [2000], 0.01), catches=catches)
    assert found.estimates["p50"][0] == pytest.approx(3000 - 500 - 10 - 300 - 10, rel=1e-3)
    assert "No catches are given for 2001, 2003, so the hunt is taken to take its need." in found.notes[0]


def test_earlier_catches_that_the_trial_lacks_are_named(saved):
    catches = {"year": [1992, 1994, 1998], "catch": [150, 400, 10]}
    trial = saved(small_trial("aggregated", "conditioned"))
    notes = " ".join(whalemse.check(trial, surveys=survey_table([2000], [2000], 0.2), catches=catches).notes)
    assert "catches of 1994, 1998 are passed over" in notes and "410 whales in those years, and the trial 150" in notes


def test_the_whole_need_is_taken_whatever_the_use_and_the_season(saved):
    plain, idle = (
        whalemse.check(
            saved(small_trial(hunts={"h": {"need": {"blocks": [90]}, **more}})),
            surveys=survey_table([2008], [1000], 0.3),
        ).estimates["p50"][0]
        for more in ({}, {"use": [0.0], "season": {"max_strikes": 5}})
    )
    assert idle == plain


def test_replicates_that_die_out_do_not_spoil_the_verdict(saved):
    trial = small_trial("aggregated", "drawn", surveys={"a": {"error": "sightings"}}, replicates=200)
    catches = {"year": range(2000, 2008), "catch": [300] * 8}
    found = whalemse.check(saved(trial), surveys=survey_table([2004, 2008], [1100, 30], 0.2), catches=catches)
    assert found.estimates["p2.5"][1] == 0 < found.estimates["p97.5"][1] and not found.outside


def test_the_sex_of_real_catches_counts(saved):
    trial = saved(small_trial("two sexes", hunts={"h": {"female_share": 0.0}}))
    tables = [{"catch": [300]}, {"male": [300], "female": [0]}, {"male": [0], "female": [300]}]
    unsexed, males, females = (
        whalemse.check(trial, surveys=survey_table([2015], [2000], 0.1), catches={"year": [2000], **table}).estimates
        for table in tables
    )
    assert unsexed["p50"][0] == males["p50"][0] > females["p50"][0]


def test_estimates_are_judged_together_by_their_precision(saved):
    variances = [math.log(1.04), math.log(1.16)]
    found = whalemse.check(
        saved(small_trial("aggregated", stock=AT_K)), surveys=survey_table([1995, 2009], [2150, 1500], [0.2, 0.4])
    )
    errors = [(math.log(whales / 3000) + own / 2) / own for whales, own in zip((2150, 1500), variances, strict=True)]
    together = 100 * norm.cdf(sum(errors) / math.sqrt(sum(1 / own for own in variances)))
    assert found.trials["percentile"][0] == pytest.approx(together, abs=0.3)
    assert found.outside and (found.estimates["percentile"] > 2.5).all()


def test_a_high_and_a_low_estimate_that_cancel_are_named(saved):
    found = whalemse.check(saved(small_trial(stock=AT_K)), surveys=survey_table([2002, 2009], [6000, 1500], 0.2))
    assert not found.outside and "alone, that of 2002 is too high and that of 2009 is too low" in found.answer[0]


def test_areas_do_not_cancel_and_share_the_rate_of_false_alarms(saved):
    trial = saved(small_trial(stock=AT_K | HALVES, surveys={"b": {}}))

    def check(low, high):
        return whalemse.check(trial, surveys={**survey_table([2005] * 2, [low, high], 0.2), "area": ["a", "b"]})

    assert check(700, 3000).outside
    near = check(975, 1500)
    assert 1.25 < near.trials["percentile"][0] < 2.5 and not near.outside


def test_it_is_outside_only_if_no_trial_is_believable_and_the_page_says_which(saved, cli, table, open_page, tmp_path):
    trials = [saved(small_trial(stock={"depletion": level}), name) for name, level in (("full", 1.0), ("<b>", 0.4))]
    answer = cli("check --out out --format json --surveys", table("year,estimate,cv|2001,1200,0.2"), *trials).json
    assert (answer["outside"], [row["verdict"] for row in answer["trials"]]) == (False, ["too low", "within"])
    page = open_page(tmp_path / "out" / "report.html")
    assert "within what 1 of the 2 trials assumed" in page.locator(".lead").inner_text()
    assert "Still believable: <b>. No longer believable: full." in page.locator("main").inner_text()
    assert page.locator("figure img").count() == 1


def test_the_real_humpback_estimates_are_outside_the_base_case(cli):
    answer = cli("check H01AA --stock west-greenland-humpback --format json --set draws=100000").json
    assert answer["outside"] and [row["year"] for row in answer["estimates"]] == [2015, 2024]
    assert 0.2 < answer["estimates"][0]["percentile"] < 2 and "passed over" not in " ".join(answer["notes"])


def test_a_revised_estimate_is_passed_over_with_a_warning(saved, cli, table):
    trial = saved(small_trial("aggregated", "conditioned"))
    answer = cli("check", trial, "--surveys", table("year,estimate,cv|1996,1900,0.3|1999,900,0.2|2003,2000,0.2"))
    assert "900 in 1999 is passed over" in answer.err and "1996" not in answer.err + answer.out


@pytest.mark.parametrize(
    ("line", "rows", "words"),
    [
        ("H01AA", "year,area,estimate,cv|2015,EG,4000,0.3", ('no survey of the trial H01AA counts "EG"',)),
        ("H01AA", "year,estimate,cv|2007,2700,0.34", ("no estimate that is later",)),
        ("T1-D1", "year,estimate,cv|2015,900,0.3", ("--set first_year=YEAR",)),
        ("M01BC", "year,estimate,cv|2015,900,0.3", ("bowhead, humpback", "column area")),
        ("H01AA --false-alarms 5", "year,estimate,cv|2015,900,0.3", ("such as 0.05",)),
        ("H01AA --stock fin", "year,estimate,cv|2015,900,0.3", ("--surveys, or with --stock",)),
    ],
)
def test_bad_input_is_refused(line, rows, words, cli, table, tmp_path):
    cli(f"check {line} --out out --surveys", table(rows)).assert_refused(*words)
    assert not (tmp_path / "out").exists()


def test_the_estimates_of_another_species_are_refused(cli):
    cli("check H01AA --stock west-greenland-fin").assert_refused(
        "no survey of the trial H01AA counts west-greenland-fin"
    )
