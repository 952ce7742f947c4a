"""No more whales are taken than are there, and what hunts take is what stocks lose."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import whalemse
from small_trials import MODELS, SAMPLED, model_from, results_of, small_trial
from whalemse._procedures.lookup import find_procedure
from whalemse._simulation.loop import Batch, Play

AREAS = ("a", "b", "winter")


@st.composite
def stocks(draw):
    home = draw(st.sampled_from([0.1, 0.5, 0.9]))
    return {
        **MODELS[draw(st.sampled_from(["aggregated", "one sex", "two sexes", "selective", "delay-difference"]))],
        "msyr": 0.02,
        "capacity": draw(st.sampled_from([30.0, 100.0, 1000.0])),
        "depletion": 1.0,
        "areas": {"a": home, "b": 1 - home},
        "visits": {"winter": draw(st.sampled_from([0.2, 1.0]))},
    }


@st.composite
def hunts(draw):
    return {
        "areas": {draw(st.sampled_from(AREAS)): 1.0},
        "procedure": f"constant,catch={draw(st.sampled_from([0, 3, 20, 80]))}",
        "female_share": draw(st.sampled_from([0.5, 0.9])),
        "season": draw(st.sampled_from([None, {"struck_and_lost": 0.2}])),
    }


@given(st.lists(stocks(), min_size=1, max_size=2), st.lists(hunts(), min_size=1, max_size=4), st.sampled_from([0, 15]))
def test_over_seasons_visits_and_hunts(stocks, hunts, bycatch):
    content = {
        "name": "shared",
        "years": 3,
        "replicates": 3,
        "stocks": {f"s{number}": stock for number, stock in enumerate(stocks)},
        "hunts": {f"h{number}": hunt for number, hunt in enumerate(hunts)},
        "removals": {"a": {"bycatch": float(bycatch)}},
    }
    model = model_from(content)
    play = Play(Batch(model, "", find_procedure("hunts"), 1, range(3)))
    world, management = play.world, play._management
    lost = {}
    for name, population in world.populations.items():

        def advance(year, females, males, name=name, advance=population.advance):
            lost[name] = (females + males) * advance(year, females, males)

        population.advance = advance

    for year in range(3):
        there = {area: world.whales_in(area, year) for area in AREAS}
        management.decide(year)
        other = world.other_removals(year)
        demands = {area: removed.whales for area, removed in other.items()}
        strikes = management.strikes(year, dict(demands))
        removal = world.remove(year, strikes, other)
        for own in strikes:
            demands[own.ground] = demands.get(own.ground, 0.0) + own.whales
        taken = {(area, stock): np.zeros(3) for area in AREAS for stock in model.stocks}
        for ground, demand in demands.items():
            assert ((removal.taken[ground] >= 0) & (removal.taken[ground] <= 1)).all()
            whales = removal.taken[ground] * demand
            for stock, share in removal.falls_on[ground].items():
                taken[ground if isinstance(ground, str) else ground[0], stock] += share * whales
        for (area, stock), whales in taken.items():
            assert (whales <= there[area][stock] + 1e-9).all()
        for stock in model.stocks:
            np.testing.assert_allclose(sum(taken[area, stock] for area in AREAS), lost[stock], atol=1e-9)


def small_stock(hunts, **stock):
    settings = {"model": "aggregated", "capacity": 100.0, "depletion": 1.0, "msyr": 0.02, "areas": {"a": 1.0}}
    return {"name": "small", "years": 2, "replicates": 1, "stocks": {"s": settings | stock}, "hunts": hunts}


SEASON = {"areas": {"a": 1.0}, "season": {"struck_and_lost": 0.1}}


@pytest.mark.parametrize(
    ("content", "by_hunt"),
    [
        (small_stock({"g": SEASON, "h": {"areas": {"a": 1.0}}}), [50, 50]),
        (small_stock({"g": {"areas": {"w": 1.0}}, "h": {"areas": {"a": 1.0}}}, visits={"w": 1.0}), [50, 50]),
        (small_stock({"g": SEASON}, areas={"a": 0.1, "b": 0.9}), [10]),
    ],
    ids=["a season beside a hunt", "a hunt where they visit", "a season in a part of their range"],
)
def test_hunts_fall_short_alike(content, by_hunt):
    results = results_of(content, "constant,catch=80")
    assert results["hunt_catch"][:, 0, 0] == pytest.approx(by_hunt)
    assert results["catch"][0, 0, 0] == pytest.approx(sum(by_hunt))


def test_emigrants_are_not_caught_in_the_stock_that_they_have_left():
    target = {"msyr": 0.04, "areas": {"b": 1.0}, "sampled": SAMPLED}
    target["immigration"] = {"source": "s", "whales": 1.0, "per": 100.0}
    content = small_trial(past="sampled", stocks={"t": target}, parameters={"k": [3000.0]}, years=1)
    content["past"]["surveys"] = dict.fromkeys("ab", content["past"]["surveys"]["a"])
    results = results_of(content, "constant,catch=100000")
    assert results["catch"][0, :, 0] == pytest.approx(0.99 * results["one_plus"][0, :, 0])


@pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
@given(
    blocks=st.lists(st.integers(1, 12), min_size=1, max_size=3),
    final=st.none() | st.integers(1, 12),
    cycle=st.integers(1, 6),
    interval=st.integers(1, 7),
    timing=st.sampled_from([{}, {"random_intervals": True}, {"strategic": True}, {"delay": 3}]),
    after_each_survey=st.booleans(),
)
def test_the_rule_need_takes_the_need_of_every_year(blocks, final, cycle, interval, timing, after_each_survey):
    need = {"blocks": blocks, "final": final, "final_year": 19}
    hunt = {"cycle": cycle, "after_each_survey": after_each_survey, "need": need}
    content = small_trial("aggregated", hunts={"h": hunt}, surveys={"a": {"interval": interval, **timing}})
    catches = results_of(content, "need")["catch"][0, :, :-1]
    np.testing.assert_allclose(catches, np.broadcast_to(model_from(content).needs["h"], catches.shape))
    np.testing.assert_allclose(catches[0, : cycle * len(blocks)], np.repeat(blocks, cycle))


@pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
def test_n9_of_the_rule_need_is_1_when_surveys_bring_new_limits():
    changes = {"after_each_survey": True, "draws": 2000, "sets": 10}
    summary = whalemse.run("H01AB", "need", changes=changes, replicates=10, workers=1).summary
    assert summary.query("statistic == 'N9'")[["p5", "p95"]].to_numpy() == pytest.approx(np.ones((2, 2)))
