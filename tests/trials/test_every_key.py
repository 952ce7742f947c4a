"""For each key, each model and each kind of past, a new value changes the results, or the user is told.

A new key is walked without being named here. If it needs a special trial to act in, add one to `SPECIAL`.
"""

import re
from functools import cache
from unittest import mock

import pytest

from key_walk import Finding, every_field, walk
from small_trials import CATCHES, ESTIMATES, LIFE_HISTORY, SAMPLED, SELECTIVITY, small_trial
from whalemse._settings import counts_from_year_0
from whalemse._trials.content import merged

# These hold no number that a run rests on.
WITHOUT_EFFECT = {
    "Trial.name": "a label",
    "Trial.description": "a label",
    "Trial.subject": "a label",
    "Trial.objective": "it gives the verdicts",
    "Trial.caveat": "a label",
    "Trial.doubts": "a label",
    "Trial.plain_names": "it names the statistics",
    "StockWithPast.provisional": "a label",
    "Fit.name": "it picks the rows of a file of parameters, as that is read",
    "Recovery.max_p": "it is the threshold of a verdict",
    "Recovery.max_q": "it is the threshold of a verdict",
    "Conditioning.oldest_age": "older whales are all alike, so any plus group above maturity is exact",
    "LifeHistory.oldest_age": "the same",
    "Sampled.oldest_age": "the same, but for the share that emigrates",
    "FittedEstimates.block": "it comes with a table of surveys, and only procedures join areas",
    "Fit.starts": "all starts end alike on the one minimum of a small trial. test_starts.py has more",
    "Hunt.candidate_rates": "it chooses the rules that `select` tries",
}
# These act only in some runs, which the settings alone do not show. Each must act in one of the trials below.
SOMETIMES = {
    "StockWithPast.safe_above": "it acts on statistics and verdicts",
    **dict.fromkeys(
        ("StockWithPast.recovery", "Recovery.goal", "Delay.share", "Delay.years"), "it acts on the statistics"
    ),
    "Regulation.above_capacity": "the stock must rise above K",
    "Trial.random_numbers": "it needs seeds, which may come with the command",
    "Fit.sets": "it must be below the number of replicates, or change the size of the sampler",
    "Fit.start_year": "a stock that starts at K stays there until the first catch",
    "Fit.min_depletion": "the fit must reach it",
    "Fit.min_estimate": "a resampled estimate must fall below it",
    "Index.cv": "a few sets are resampled alike under weights that differ little",
    "Index.year": "a few sets are resampled alike under weights that differ little",
    "Overdue.closed_after": "a survey must be that late",
    "Hunt.less_other_removals": "it is for an RMP limit",
    "Hunt.replacement_rate": "it is for the rule even-recovery",
    "SharedNeed.hunts": "their order is for the rule ranking",
    "Prior.low": "the data must reach it, where the stock starts at K",
    "Prior.high": "the data must reach it, where the stock starts at K",
    "PastSurveys.block": "a procedure must sum the surveys",
    "Survey.min_degrees_of_freedom": "the surveys must be poor enough to have fewer",
}
# Any other value of these contradicts another key, and is refused.
TIED = {
    **dict.fromkeys(
        ("VariantRow.combination_area", "VariantRow.medium_area"), "all the rows of that area must name it"
    ),
    **dict.fromkeys(
        ("AgeSamples.area", "Releases.area", "Recoveries.area", "Recoveries.release_area"),
        "it must have catches or tags",
    ),
    "Sampled.capacity": "the unknown that it names must be used",
    "StockWithPast.mature_females": "the unknown that it names must be used",
}

EXAMPLES = {
    "StockWithPast.growth_rate": [[0.02, 0.05]],
    "StockWithPast.areas": [{"a": 0.5, "b": 0.5}],
    "StockWithPast.final_areas": [{"a": 0.5, "b": 0.5}],
    "StockWithPast.visits": [{"w": 0.5}],
    "StockWithPast.shifts": [[{"start": 2002, "until": 2008, "areas": {"a": 0.5, "b": 0.5}}]],
    "Shift.areas": [{"a": 0.2, "b": 0.8}],
    "StockWithPast.selectivity": [SELECTIVITY],
    "StockWithPast.ages": [{"sexes": 2}],
    "StockWithPast.life_history": [LIFE_HISTORY],
    "LifeHistory.transition_age": [3.0],
    "LifeHistory.full_births_above": [0.1],
    "LifeHistory.maturity_age": [5.0],
    "StockWithPast.delays": [{"maturity_age": 5}],
    "StockWithPast.recovery": [{"goal": 2400.0, "max_p": 0.1}],
    "Ages.survival": [{"young": 0.9, "old": 0.95, "last_young_age": 2}],
    "Ages.regulation": [{"lagged": True}],
    "Survey.coverage": [{"mean": 0.6, "sd": 0.1}],
    "Hunt.need": [{"blocks": [3.0, 5.0]}],
    "Need.annual": [[1.0, 9.0]],
    "SharedNeed.annual": [[1.0, 9.0]],
    "Hunt.overdue": [{"after": 0}],
    "Hunt.lead_years": [4],
    "Hunt.use": [[0.5, 1.5, 0.2]],
    "Hunt.carryover": [{"blocks": 1, "most": 0.5}],
    "Carryover.blocks": [0, 1],
    "Trial.store": [["limits"]],
    "Hunt.season": [{"struck_and_lost": 0.4}],
    "Hunt.procedure": ["pbr"],
    "Hunt.areas": [{"a": 0.5, "b": 0.5}],
    "Trial.objective": [["final_depletion.p5>=0.5"]],
    "Trial.removals": [{"a": {"bycatch": 2.0}}],
    "Trial.random_numbers": [{"one_row": 1}],
    "History.msyr_range": [[0.01, 0.03]],
    "History.depletion_range": [[0.3, 0.6]],
    "History.catch_years_range": [[5, 9]],
    "Past.catches": [{"a": CATCHES}],
    **{
        f"Past.{part}": [{"a": {"year": [1994], "male": [1.0], "female": [0.0]}}]
        for part in ("bycatches", "other_catches")
    },
    "Past.surveys": [{"a": ESTIMATES}],
    "Conditioning.reference": [{"year": 1999, "estimate": 2050.0, "cv": 0.2}],
    "Conditioning.indices": [[ESTIMATES]],
    "Conditioning.counts": [[{"year": [1993, 1998], "effort": [1.0, 2.0], "count": [10.0, 90.0]}]],
    "PastSurveys.block": [[1993, 1997, 1999]],
    "FittedEstimates.block": [[1993, 1997, 1999]],
    "FittedEstimates.bias": [[1.0, 0.5, 1.0]],
    "FittedEstimates.log_covariance": [[[0.04, 0.02, 0.0], [0.02, 0.09, 0.0], [0.0, 0.0, 0.5]]],
    "History.depletions": [[0.3, 0.4, 0.5], [0.6, 0.4, 0.5]],
    "Hunt.sees": [["b"]],
    "Hunt.sees_catches": [["b"]],
    "Survey.area": ["c"],
    "Survey.stock": ["s"],
    "Season.protected": ["s", "t"],
    "Season.summer_area": ["b", "c"],
    "Movement.source": ["u"],
    "Movement.target": ["u"],
    "Immigration.source": ["u"],
    "Immigration.pulses": [{"year": [1995], "whales": [50.0]}],
    "SharedNeed.hunts": [["g", "h"]],
    "Acceptability.hunts": [["g"]],
    "VariantRow.small_area": ["a+c", "b+c"],
    "VariantRow.taken_in": ["", "a"],
    "VariantRow.combination_area": ["a+b", ""],
    "VariantRow.medium_area": ["a+b", ""],
    "Fit.catch_shares": [{"a": {"s": 0.2, "t": 0.8}}],
    "Fit.min_estimate": [2000.0],
    "Fit.min_depletion": [0.95],
    "Fit.sets": [2],
    "Fit.draws": [900],
    "RemovalSeries.area": ["b"],
    "LifeHistory.adult_survival": [0.97],
    "Delay.share": [0.0, 5.0],
    "Releases.year": [[1992, 1993]],
    "Recoveries.year": [[1996]],
    "Recoveries.release_year": [[1991]],
    "AgeSamples.year": [[1996, 1996]],
    "Tags.reporting": [{"a": 0.3}],
    "Trial.parameters": [{"k": [1000.0, 2700.0]}],
    "RandomNumbers.seeds": [[[-9, -8, -7, -6, -5]] * 3],
    "Unknown.start": [4000.0],
    "Sampled.adult_survival": [0.97],
    "Sampled.incidental": [{"year": [1990, 1999], "whales": [2.0, 9.0]}],
    "Sampled.die_off": [{"years": [1995], "survival": 0.8}],
}

GIVEN_SETS = {"parameters": {"k": [900.0, 2800.0]}}
SHORT = {"years": 14, "replicates": 3}
PLAIN = {
    **{
        f"{model}, {past}": small_trial(model, past, **SHORT)
        for model in ("aggregated", "one sex", "delay-difference")
        for past in ("given", "history", "drawn", "fitted by area")
    },
    "life history, given": small_trial("life history", "given", **SHORT),
    "aggregated, an unknown K": small_trial("aggregated", "an unknown K", **SHORT),
    "aggregated, conditioned": small_trial("aggregated", "conditioned", **SHORT),
    "two sexes, conditioned": small_trial("one sex", "conditioned", **SHORT),
    "selective, best fit": small_trial("selective", "best fit", **SHORT, **GIVEN_SETS),
    "two sexes, sampled": small_trial("one sex", "sampled", **SHORT, **GIVEN_SETS),
}


def special(*within, model="aggregated", past="given", stock=None, procedure=None, statistics=False, **more):
    """A trial in which the keys that start so can act."""
    content = small_trial(model, past, stock, **SHORT | more)
    return content, {"within": within, "procedure": procedure, "statistics": statistics}


def other_stock(area, **more):
    return {"model": "aggregated", "msyr": 0.02, "capacity": 500.0, "depletion": 0.9, "areas": {area: 1}} | more


def sampled_stock(area, **more):
    return {"msyr": 0.04, "areas": {area: 1}, "sampled": {**SAMPLED, "capacity": 2500.0}} | more


EVENTS = {"chance": 0.1, "count": 3, "last_year": 12, "early_count": 1, "early_year": 6, "every": 5}
CHANGES = {"final_capacity": 0.5, "final_mortality": 2.0, "start": 2, "until": 9, "mid_cycle_capacity": 1.5}
THREE_AREAS = {
    "stock": {"areas": {"a": 0.5, "b": 0.3, "c": 0.2}},
    "surveys": {"b": {"interval": 4}},
}
TWO_HUNTS = {"stocks": {"t": other_stock("b")}, "surveys": {"b": {"interval": 4}}}
SEASON = {
    "struck_and_lost": 0.2,
    "protected": "t",
    "max_protected": 2,
    "false_positive": 0.1,
    "max_strikes_in_block": 12,
}
TAGS = {
    "releases": {"year": [1991, 1993], "area": ["a", "a"], "released": [90, 60], "recovered_same_season": [0, 0]},
    "recoveries": {"year": [1994], "area": ["a"], "release_year": [1993], "release_area": ["a"], "recovered": [9]},
}
AGES = {"samples": {"year": [1994, 1994], "area": ["a", "a"], "age": [7, 15], "male": [9.0, 3.0], "female": [5.0, 8.0]}}
CARRYOVER = {"blocks": 2, "most": 0.25}
ROWS = [{"small_area": area, "taken_in": area} for area in "ab"]
SEEDS = [[-1 - row, -20 - row, -30 - row, -40 - row, -50 - row] for row in range(3)]
SIGHTINGS = {"a": {"error": "sightings", "cv": 0.6, "later_cv": 0.4, "final_bias_factor": 2.0}}
NORMAL_PRIOR = {"conditioning": {"priors": {"capacity": {"mean": 3000.0, "sd": 300.0}}, "sets": 100}}
SPECIAL = {
    **{
        f"{name}, under influences": (
            merged(
                content,
                {"replicates": 12, "stocks": {"s": {"events": EVENTS, "changes": CHANGES, "variation": {"sd": 0.3}}}},
            ),
            {
                "within": [
                    "stocks.s.events",
                    "stocks.s.changes",
                    "stocks.s.variation",
                    "stocks.s.mortality",
                    "stocks.s.random",
                ]
            },
        )
        for name, content in PLAIN.items()
        if name.endswith(("given", "conditioned", "best fit", "sampled"))
    },
    "a moving MSYR": special("stocks.s.changes", stock={"changes": {"final_msyr": 0.5, "until": 9}}),
    "two MSYRs in turn": special("stocks.s.changes", stock={"changes": {"alternate_msyr": 0.01}}),
    "a range of growth": special("stocks.s.", stock={"msyr": None, "growth_rate": [0.01, 0.04], "compensation": 2.0}),
    "a drawn history": special(
        "stocks.s.",
        past="history",
        stock={
            "msyr": None,
            "depletion": None,
            "history": {"catch_years": 30, "msyr_range": [0.02, 0.04], "depletion_range": [0.5, 0.7]},
        },
    ),
    "given depletions": special(
        "stocks.s.history", past="history", stock={"depletion": None, "history": {"depletions": [0.3, 0.4, 0.5]}}
    ),
    "above K": special("stocks.s.ages", model="lagged births", stock={"depletion": 1.3, "msyr": 0.02}),
    "regulated survival": special("stocks.s.ages", model="regulated survival"),
    "a tent": special("stocks.s.", model="tent"),
    "a peak of selectivity": special("stocks.s.", model="selective", stock={"selectivity": {"peak_age": 9}}),
    "a normal prior": special("stocks.s.conditioning", past="conditioned", stock=NORMAL_PRIOR, replicates=100, years=2),
    "a start at K": special(
        "stocks.s.conditioning",
        model="one sex",
        past="conditioned",
        stock={
            "conditioning": {
                "starts_at_capacity": True,
                "priors": {"capacity": {"low": 0, "mean": 3000.0, "sd": 300.0}},
            }
        },
    ),
    "tempering": special(
        "stocks.s.conditioning.draws", past="conditioned", stock={"conditioning": {"sampler": "tempering"}}
    ),
    "an index": special("surveys", past="conditioned", stock={"conditioning": {"indices": [ESTIMATES]}}),
    "sightings": special("surveys", surveys=SIGHTINGS, hunts={"h": {"after_each_survey": True}}),
    "anchored": special("surveys", past="history", surveys={"a": {"error": "anchored", "reference_year": 1995}}),
    "no more surveys": special("surveys", surveys={"a": {"last_year": -1}}),
    "a rising need": special("hunts", hunts={"h": {"cycle": 3, "need": {"blocks": [3.0], "final": 5.0}}}),
    "an overdue survey": special(
        "hunts.h.overdue",
        years=40,
        surveys={"a": {"last_year": -1}},
        hunts={"h": {"cycle": 4, "overdue": {"after": 8, "closed_after": 20}}},
    ),
    "other removals": special(
        "removals",
        "hunts.h.less",
        past="history",
        procedure="cla",
        removals={"a": {"other_hunt": 1.0, "other_hunt_final": 3.0, "incidental": 1.0, "incidental_years": [1998]}},
    ),
    "the sexes of other removals": special(
        "removals.a.female", "removals.a.other", model="two sexes", removals={"a": {"bycatch": 9.0, "other_hunt": 9.0}}
    ),
    "several areas": special("hunts", "surveys.a.area", "stocks.s.areas", **THREE_AREAS),
    "a survey that no hunt sees": special("surveys.b", **THREE_AREAS),
    "summed surveys": special(
        "past",
        **THREE_AREAS,
        hunts={"h": {"sees": ["a", "b"]}},
    ),
    "variants": special(
        "variants.",
        "variant_surveys.",
        **THREE_AREAS | {"surveys": {"b": {"interval": 4}, "c": {"interval": 4}}},
        procedure="cla,areas=v",
        hunts={"h": {"areas": {"a": 0.5, "b": 0.5, "c": 0.0}}},
        variants={"v": ROWS},
        variant_surveys={"v": {"a": {"coverage": {"mean": 0.5}}}},
    ),
    "a protected stock": special(
        "hunts.h.season",
        model="one sex",
        stock={"areas": {"a": 0.5, "b": 0.3, "c": 0.2}},
        stocks={"t": other_stock("a", model="age-structured")},
        hunts={"h": {"cycle": 1, "season": SEASON}},
    ),
    "a summer season": special(
        "hunts.h.season.summer_area",
        stock={"areas": {"a": 0.5, "b": 0.3, "c": 0.2}},
        stocks={"t": other_stock("a", areas={"a": 0.5, "b": 0.5})},
        hunts={"h": {"cycle": 1, "season": SEASON | {"summer_area": "b"}}},
        surveys={"a": {"past_surveys": 3}},
        procedure="makah,variant=alternating",
    ),
    "movement": special(
        "movement",
        stocks={"t": other_stock("b"), "u": other_stock("c")},
        movement={
            "m": {"source": "s", "target": "t", "rate": 0.1},
            "n": {"source": "t", "target": "s", "mean_rate": 0.1},
        },
    ),
    **{
        f"a need shared by {rule}": special(
            "shared_need",
            "hunts.h.weight",
            "hunts.h.replacement_rate",
            **TWO_HUNTS,
            hunts={"h": {"weight": 1.0}, "g": {"areas": {"b": 1}, "weight": 2.0}},
            shared_need={"hunts": ["h", "g"], "blocks": [8.0], "final": 6.0, "rule": rule},
        )
        for rule in ("ranking", "even-recovery")
    },
    "acceptability": special(
        "acceptability",
        **TWO_HUNTS,
        hunts={"g": {"areas": {"b": 1}}},
        acceptability={"hunts": ["h"]},
        statistics=True,
    ),
    "a goal": special(
        "stocks.s.recovery",
        stock={"depletion": 0.3, "recovery": {"goal": 1400.0, "max_p": 0.1}},
        procedure="constant,catch=20",
        years=40,
        statistics=True,
    ),
    "a safe level": special("stocks.s.safe_above", hunts={"h": {"need": {"blocks": [3.0]}}}, statistics=True),
    "MANTST's numbers": special(
        "random_numbers",
        model="one sex",
        past="history",
        surveys={"a": {"error": "sightings"}},
        random_numbers={"seeds": SEEDS, "one_row": 2},
    ),
    "a best fit": special("fit", model="selective", past="best fit", fit={"tags": TAGS, "ages": AGES}, replicates=2),
    "a posterior": special(
        "fit",
        model="one sex",
        past="sampled",
        stock={"sampled": {"initial": "n"}},
        stocks={"t": sampled_stock("a")},
        fit={
            "surveys": {"a": ESTIMATES},
            "catch_shares": {"a": {"s": 0.5, "t": 0.5}},
            "unknowns": {"n": {"low": 200, "high": 900}},
        },
    ),
    "uncertain removals and an index": special(
        "fit",
        "surveys.shore",
        past="an unknown K",
        surveys={"shore": {"area": "a", "relative": True}},
        replicates=1,
        fit={
            "method": "best-fit",
            "starts": 1,
            "draws": None,
            "surveys": {"a": ESTIMATES, "shore": ESTIMATES | {"estimate": [90.0, 20.0, 10.0]}},
            "counts": {"shore": {"year": [1993, 1998], "effort": [1.0, 2.0], "count": [80.0, 90.0]}},
            "removals": {"all": {"catches": CATCHES, "high_catches": CATCHES | {"male": [99.0] * 3}, "between": 0.5}},
            "unknowns": {"k": {"mean": 2000.0, "sd": 900.0, "year": 1999}},
        },
    ),
    "removals from one of two areas": special(
        "fit.removals.all.area",
        past="an unknown K",
        stock={"areas": {"a": 0.5, "b": 0.5}},
        stocks={"t": {"model": "aggregated", "msyr": 0.02, "capacity": 900.0, "areas": {"b": 1}}},
        surveys={"b": {}},
        fit={"surveys": {"a": ESTIMATES, "b": ESTIMATES}, "removals": {"all": {"area": "a", "catches": CATCHES}}},
        **GIVEN_SETS,
    ),
    "juveniles": special(
        "stocks.s.life_history", model="life history", stock={"life_history": {"transition_age": 2.0}}
    ),
    "carryover": special(
        "hunts.h.use",
        "hunts.h.carryover",
        hunts={"h": {"cycle": 3, "use": [0.0] * 3 + [2.0] * 6, "carryover": CARRYOVER}},
    ),
    "given juveniles": special(
        "stocks.s.life_history",
        model="life history",
        stock={"life_history": {"transition_age": 2.0, "max_pregnancy_rate": None, "juvenile_survival": 0.8}},
    ),
    "calves under a changing mortality": special(
        "stocks.s.life_history.calf_survival",
        model="life history",
        stock={"life_history": {"max_pregnancy_rate": None, "juvenile_survival": 0.8}, "changes": CHANGES},
    ),
    "the survey of given sets": special(
        "surveys.a.",
        model="life history",
        past="an unknown K",
        surveys={"a": {"error": "anchored", "reference_year": 1996, "male_selectivity": 0.5}},
        **GIVEN_SETS,
    ),
    "immigration": special(
        "stocks.t.immigration",
        "parameters",
        model="one sex",
        past="sampled",
        stocks={
            "t": sampled_stock("b", visits={"w": 1.0}, immigration={"source": "s", "whales": 2.0, "per": 1000.0}),
            "u": sampled_stock("c", visits={"w": 1.0}),
        },
        surveys={"w": {"interval": 4}},
        fit={"surveys": {"a": ESTIMATES, "w": ESTIMATES}},
        **GIVEN_SETS,
    ),
}
SPECIAL["summed surveys"][0]["past"] = {"surveys": dict.fromkeys("ab", ESTIMATES)}


@cache
def findings(name):
    content, options = (PLAIN[name], {}) if name in PLAIN else SPECIAL[name]
    # Whether a key reaches a fit does not depend on how well the posterior is sampled.
    with (
        mock.patch("whalemse._conditioning.methods.independent_runs._FEWEST_IN_A_LONE_RUN", 0),
        mock.patch("whalemse._conditioning.methods.independent_runs._FEWEST_PARTICLES", 20),
        mock.patch.multiple("whalemse._conditioning.methods.tempering", _MOST_MOVES=1, _FEWEST_MOVES=1, _LAST_MOVES=1),
        mock.patch("whalemse._conditioning.cache._SAMPLING", "rough"),
    ):
        return list(walk(content, EXAMPLES, **options))


@pytest.mark.parametrize("name", [*PLAIN, *SPECIAL])
def test_each_key_acts_or_is_named(name):
    excused = WITHOUT_EFFECT | SOMETIMES
    faults = [
        f"{'.'.join(map(str, key.path))} {finding.value}"
        for key, finding in findings(name)
        if finding in (Finding.FALSELY_WARNED, Finding.UNNAMED)
        or (finding is Finding.SILENT and key.name not in excused)
    ]
    assert faults == []


def test_each_key_of_the_schema_acts_somewhere():
    acting = {key.name for name in (*PLAIN, *SPECIAL) for key, finding in findings(name) if finding is Finding.ACTS}
    assert sorted(every_field().keys() - acting - WITHOUT_EFFECT.keys() - TIED.keys()) == []


def test_each_key_that_names_a_year_is_in_the_calendar_or_is_checked_for_it():
    durations = {"Trial.years", "Delay.years", "Season.block_years", "History.catch_years", "History.protected_years"}
    durations |= {"Hunt.lead_years"}
    unmarked = {
        name
        for name, field in every_field().items()
        if re.search(r"(year|years|start|until|from)$", name)
        and "9999" not in repr(field)  # the bound of a calendar year
        and not counts_from_year_0(field)
    }
    assert unmarked == durations | {"Unknown.start"}
