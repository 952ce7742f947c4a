"""Posteriors by tempering, and stocks that are sampled."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import whalemse
from whalemse._past.cache import _METHOD, Entry, conditioned_sets
from whalemse._past.independent_runs import Runs, effective_sample_size, independent_runs
from whalemse._past.sampled.likelihood import log_density
from whalemse._past.sampled.survival import against_events
from whalemse._simulation.pasts import sampled_sets
from whalemse._stocks.events import Events
from whalemse._stocks.lagged import Lagged, Life
from whalemse._stocks.population import Environment
from whalemse._streams import Streams
from whalemse._trials.loading import load_trial

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
VALUES = {"age_mature": [8.0, 11.0], "adult_survival": [0.98, 0.985], "max_birth_rate": [0.5, 0.59]}
VALUES |= {
    "k_north": [23000.0, 26000.0],
    "k_pcfg": [300.0, 220.0],
    "north_1930": [2600.0, 2900.0],
    "pcfg_1930": [100.0, 60.0],
}
VALUES |= {"cv_add_total": [0.14, 0.2], "cv_add_pcfg": [0.07, 0.1], "die_off_survival": [0.85, 0.8]}


def sets_of(trial, **changes):
    return sampled_sets(load_trial(trial, {"parameters": VALUES, **changes}), 1, False)


def test_the_sampler_finds_a_narrow_correlated_posterior():
    covariance = 1e-4 * (0.1 * np.eye(6) + 0.9)
    target = multivariate_normal(np.full(6, 0.3), covariance)
    runs = independent_runs(
        lambda points: np.where(points[:, 0] < 0.4, target.logpdf(points), -np.inf), 6, 1600, 1, 2, lambda _: None
    )
    np.testing.assert_allclose(runs.points.mean(axis=0), 0.3, atol=1e-3)
    np.testing.assert_allclose(np.cov(runs.points.T), covariance, rtol=0.12)
    assert runs.convergence(dict(enumerate(runs.points.T)))[1] == []


@pytest.mark.parametrize(("shift", "scale"), [(1, 1), (0, 0.1)])
def test_runs_that_differ_are_named(shift, scale):
    values = np.random.default_rng(1).normal(size=(400, 4)) * [1, 1, 1, scale] + [0, 0, 0, shift]
    (note,) = Runs(values, 0, mixed=True).convergence({"k": values.ravel()})[1]
    assert "did not converge" in note and "for k" in note


@pytest.mark.parametrize("shared", [0.02, 0.2])
def test_the_effective_sample_size_of_runs_whose_sets_are_correlated(shared):
    """Theory: with a correlation ρ within each run of n sets, N sets are worth N / (1 + (n − 1) ρ) (Kish 1965)."""
    random = np.random.default_rng(1)
    samples = random.normal(0, shared**0.5, (400, 1, 4)) + random.normal(0, (1 - shared) ** 0.5, (400, 500, 4))
    variances = [1 / effective_sample_size({"k": sample.ravel()}) for sample in samples]
    assert 1 / np.mean(variances) == pytest.approx(2000 / (1 + 499 * shared), rel=0.2)


def test_repeated_sets_add_nothing_to_the_effective_sample_size():
    assert effective_sample_size({"k": np.repeat(np.arange(50.0), 8), "fixed": np.ones(400)}) == 50
    assert effective_sample_size({"k": np.array([1.0, 2.0])}) == 2


def test_a_stored_count_of_distinct_sets_is_not_taken_for_the_effective_sample_size():
    """Four runs that do not overlap are worth about one set each."""
    apart = (np.random.default_rng(1).random((100, 4)) + np.arange(4)).ravel().tolist()
    stored = {"parameters": {"k": apart}, "draws": 1, "rejected": {}, "notes": [], "r_hats": {"k": 3.0}}
    Entry("conditioned", f"apart {_METHOD}").write(stored | {"effective_sample_size": 400.0, "distinct": 400})
    sets = conditioned_sets(SimpleNamespace(digest=lambda: "apart"), "trial", 1, False)
    assert (sets.distinct, sets.effective_sample_size) == (400, pytest.approx(4, abs=1))


def test_tempering_agrees_with_resampling_on_a_conditioned_stock(tmp_path):
    resampled = whalemse.condition("H01AA", changes={"draws": 40_000}).parameters
    tempered = whalemse.condition("H01AA", changes={"sampler": "tempering"}, out=tmp_path / "fit")
    for column in ("one_plus", "capacity", "adult_survival", "index_additional_cv"):
        quartiles = resampled[column].quantile([0.25, 0.5, 0.75])
        assert [(tempered.parameters[column] < own).mean() for own in quartiles] == pytest.approx(
            [0.25, 0.5, 0.75], abs=0.07
        )
    assert tempered.effective_sample_size < tempered.distinct_sets == tempered.parameters["capacity"].nunique()
    assert tempered.converged and "R-hat" in (tmp_path / "fit" / "report.html").read_text()


def test_the_likelihood_is_the_multivariate_normals():
    random = np.random.default_rng(1)
    root, residuals, additional = random.normal(size=(5, 5)), random.normal(size=(3, 5)), random.random((3, 5))
    expected = [
        multivariate_normal(cov=root @ root.T + np.diag(own)).logpdf(row)
        for row, own in zip(residuals, additional, strict=True)
    ]
    assert log_density(residuals, root @ root.T, additional) == pytest.approx(
        np.array(expected) + 2.5 * np.log(2 * np.pi)
    )


@pytest.mark.parametrize("msyr", [0.01, 0.045])
def test_a_lagged_stock_has_its_msyr_at_its_msyl(msyr):
    life = Life.of(np.full(3, 1000.0), np.full(3, 0.98), np.full(3, 8.0), np.full(3, 0.5), msyr, 0.6)
    stock, rates = Lagged(life.unhunted(15), life.capacity, life, Environment()), msyr * np.array([0.97, 1, 1.03])
    assert stock.mature == pytest.approx(life.mature_capacity())
    for year in range(2500):
        stock.advance(year, *(rates * own for own in stock.selected()))
    assert (stock.one_plus[1], (rates * stock.one_plus).argmax()) == (pytest.approx(600, rel=1e-5), 1)


def test_the_compiled_history_is_that_of_the_loops_stocks():
    """From 2001, after the die-off and the pulses, the one is carried on by the other."""
    whole = sets_of("GP01C")
    problem = whole.problem
    early = copy.copy(problem)
    vars(early)["course"] = problem.course._replace(removals=problem.course.removals[:71])
    before = early.histories(whole.values)
    north, pcfg = (
        Lagged(before.numbers[:, column], before.one_plus[:, -2, column].sum(axis=1), life, Environment())
        for column, life in enumerate(whole.lives.values())
    )
    for year in range(71, 81):
        problem.stocks["pcfg"].immigration.bring(north, pcfg)
        for stock, removals in zip((north, pcfg), problem.course.removals[year], strict=True):
            stock.advance(year, *np.outer(removals, np.ones(2)))
    np.testing.assert_allclose(np.stack([north.numbers, pcfg.numbers], axis=1), whole.histories.numbers, rtol=1e-10)


def test_a_prior_is_of_the_size_in_its_year():
    problem = sets_of("GP01C").problem
    drawn = {name: np.array(own) for name, own in VALUES.items()} | {
        "north_1930": np.array([12000.0, 15000]),
        "pcfg_1930": np.array([90.0, 1]),
    }
    found = problem.histories(drawn, from_priors=True)
    assert found.possible.tolist() == [True, False], "immigrants alone make more than one whale"
    starts = dict(zip(("north_1930", "pcfg_1930"), found.initial.T, strict=True))
    assert problem.histories(drawn | starts).one_plus[0, 38].sum(axis=1) == pytest.approx([12000, 90], rel=1e-5)


def test_survival_makes_up_for_events():
    sets = sets_of("GB02A")
    lives = against_events(sets.lives, [Events(every=1, deaths=0.005)] * 2, sets.problem.course)
    # Calves die in the events too, and their survival stays. So that of adults rises by a little more than the loss.
    life, kept = sets.lives["north"], lives["north"].survival * 0.995
    calves = life.birth_rate / 2 * life.calf_survival * 0.995
    assert calves * kept ** (life.maturity_age - 1) / (1 - kept) == pytest.approx(1, abs=0.002)


def test_events_that_are_drawn_in_turn_and_those_that_are_regular():
    survivors = Events(count=3, early_count=2, in_turn=True).survivors(Streams(1, "", range(4000)), 100)
    assert (survivors[51:] < 1).any(axis=0).mean() == pytest.approx(25 / 75, abs=0.025)
    assert Events(every=5, deaths=-0.2).survivors(Streams(1, "", range(1)), 10)[:11, 0].tolist() == [1] * 5 + [
        1.2,
        1,
        1,
        1,
        1,
        1.2,
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("fit.catch_shares={south={pcfg=0.5,nort=0.5}}", ["fit.catch_shares.south"]),
        ("pcfg.immigration.source=pcfg", ["no immigration itself"]),
        ("unknowns.k_pcfg.year=1968", ["initial size"]),
        ("unknowns.k_pcfg.start=200", ["for a best fit"]),
        ("unknowns.adult_survival.high=1", ["at most 0.9999"]),
        ("north.sampled.oldest_age=20", ["same oldest_age"]),
        ("north.visits.north=0.5", ["one of its areas"]),
    ],
)
def test_bad_keys(cli, change, words):
    cli("show GB01A --set", change).assert_refused(*words)
