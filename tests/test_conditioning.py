import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import whalemse
from helpers import QUICK, QUICK_OPTIONS
from twins.population import next_year
from whalemse._past.cache import conditioned_sets
from whalemse._past.conditioning import priors
from whalemse._past.conditioning.history import solve
from whalemse._past.conditioning.likelihood import log_likelihood
from whalemse._past.conditioning.start import FEASIBLE, NO_START
from whalemse._past.data import Prior
from whalemse._simulation.pasts import conditioning_problem
from whalemse._trials.loading import load_trial


def problem_of(trial, **changes):
    loaded = load_trial(trial, changes)
    return conditioning_problem(loaded, *loaded.stocks)


def feasible_draws(problem, count):
    drawn = priors.draw(problem, range(400))
    rows = np.flatnonzero(solve(problem, drawn).outcomes == FEASIBLE)[:count]
    parameters = {name: values[rows] for name, values in drawn.items()}
    return parameters, solve(problem, parameters)


@pytest.mark.parametrize(("trial", "median"), [("B01BA", 2100), ("B01AA", 2200), ("H01AA", 3700)])
def test_the_stock_of_2012_matches_an_independent_calculation(trial, median):
    sets = whalemse.condition(trial, draws=20_000).parameters
    assert len(sets.drop_duplicates()) == 1000
    assert sets["one_plus"].median() == pytest.approx(median, rel=0.1)


@pytest.mark.parametrize(
    ("prior", "distribution"),
    [
        (
            Prior(low=0, high=0.995, mean=1.059, sd=0.0378),
            stats.truncnorm(-1.059 / 0.0378, -0.064 / 0.0378, 1.059, 0.0378),
        ),
        (Prior(low=50, high=60, mean=0, sd=1), stats.truncnorm(50, 60)),
        (Prior(low=2, high=200, scale="log"), stats.loguniform(2, 200)),
        (Prior(low=0.25, high=0.4, scale="reciprocal"), stats.truncpareto(1, 1.6, scale=0.25)),
    ],
)
def test_priors(prior, distribution):
    shares = np.linspace(0.01, 0.99, 50)
    assert np.sort(prior.quantile(shares)) == pytest.approx(distribution.ppf(shares))


@pytest.mark.parametrize("trial", ["B01CA", "H04BB"])
def test_histories_agree_with_the_twin(trial):
    """The twin finds γ from the initial depletion by A6.3 and A6.4, and projects every age."""
    problem = problem_of(trial)
    parameters, histories = feasible_draws(problem, 3)
    ages = np.arange(problem.stock.oldest_age + 1)
    for row in range(3):
        of = {name: values[row] for name, values in (parameters | histories.derived).items()}
        survival = np.where(ages <= of["transition_age"], of["juvenile_survival"], of["adult_survival"])
        mature, recruited = ages >= of["maturity_age"], ages >= problem.stock.recruitment_age

        def per_calf(rate, survival=survival, recruited=recruited):
            kept = survival * (1 - rate * recruited)
            return np.append(1, np.cumprod(kept[:-1])) / np.where(ages == ages[-1], 1 - kept[-1], 1)

        assert of["fecundity"] * (per_calf(0) @ mature) / 2 == pytest.approx(1)
        assert of["fecundity"] * (1 + of["resilience"]) == pytest.approx(of["max_pregnancy_rate"])
        births = of["fecundity"] * (1 + of["resilience"] * (1 - of["initial_depletion"] ** of["compensation"]))
        shape = per_calf(
            optimize.brentq(lambda rate, b=births, m=mature, f=per_calf: b * (f(rate) @ m) / 2 - 1, 0, 0.9)
        )
        each_sex = shape / shape[1:].sum() * of["initial_depletion"] * of["capacity"] / 2
        numbers, surveyed = np.array([[each_sex * recruited, each_sex * ~recruited]] * 2), []
        for catches in problem.catches:
            surveyed.append(numbers[..., 1:].sum(axis=(1, 2)) @ [1, problem.male_selectivity])
            density = of["fecundity"], of["resilience"], of["compensation"], of["capacity"]
            numbers = next_year(numbers, catches, survival, mature, 1.0 * recruited, *density)
        assert histories.surveyed[row, :-1] == pytest.approx(surveyed, rel=1e-7)
        assert surveyed[2007 - problem.start_year] == pytest.approx(of["abundance"], rel=1e-6)


@pytest.mark.parametrize(("trial", "changes"), [("B01CA", {}), ("H04BB", {}), ("H01AA", {"starts_at_capacity": True})])
def test_draws_solved_eight_at_a_time_agree_with_those_solved_alone(trial, changes):
    problem = problem_of(trial, **changes)
    drawn = priors.draw(problem, range(300))
    together, alone = solve(problem, drawn, rough=True), solve(problem, drawn)
    feasible = together.outcomes == FEASIBLE
    assert feasible.sum() > 20
    assert (alone.outcomes[feasible] == FEASIBLE).all()
    assert (together.outcomes != alone.outcomes).mean() < 0.02
    # Both meet the abundance to 1e-4. A stock that is near K by then says less about its start.
    ratios = together.surveyed[feasible] / alone.surveyed[feasible]
    assert ratios[:, problem.reference.year - problem.start_year :] == pytest.approx(1, abs=2e-4)
    assert ratios == pytest.approx(1, abs=0.02)


def test_no_draw_is_lost_when_msyl_is_high():
    problem = problem_of("B01CA")
    assert NO_START not in solve(problem, priors.draw(problem, range(5000))).outcomes


def test_a_survey_bias_scales_the_stock():
    plain, biased = (priors.draw(problem_of(name), range(5))["abundance"] for name in ("B01AA", "B04AA"))
    assert biased == pytest.approx(2 * plain)


@pytest.mark.parametrize("dispersion", [None, 2.0])
def test_the_likelihood_integrates_out_its_nuisance_parameters(dispersion):
    problem = problem_of("B01AA")
    counts, index = problem.counts[0].model_copy(update={"dispersion": dispersion}), problem.indices[0]
    problem.counts[0] = counts
    parameters, histories = feasible_draws(problem, 4)
    grid, expected = np.linspace(-25, 10, 7001)[:, None], []
    for row, surveyed in enumerate(histories.surveyed):
        stock, pristine = surveyed[np.array(index.year) - 1940], 0.625 * parameters["capacity"][row]
        growth = (0.1 + 0.013 * pristine / stock) / (0.1 + 0.013 * pristine / surveyed[2007 - 1940])
        sd = np.sqrt(np.square(index.cv) + parameters["index_additional_cv"][row] ** 2 * growth)
        first = stats.norm.pdf(np.log(index.estimate), grid + np.log(stock), sd).prod(axis=1)
        means = np.exp(grid) * counts.effort * surveyed[np.array(counts.year) - 1940]
        sightings = stats.nbinom(dispersion, dispersion / (dispersion + means)) if dispersion else stats.poisson(means)
        expected.append(
            np.log(integrate.trapezoid(first) * integrate.trapezoid(sightings.pmf(counts.count).prod(axis=1)))
        )
    assert np.diff(log_likelihood(problem, parameters, histories.surveyed)) == pytest.approx(
        np.diff(expected), abs=1e-4
    )


def test_resampling_weighs_by_the_likelihood():
    problem = problem_of("H01AA", draws=20_000, sets=2000)
    drawn = priors.draw(problem, range(10**6, 10**6 + 20_000))
    histories = solve(problem, drawn)
    kept = {name: values[histories.outcomes == FEASIBLE] for name, values in drawn.items()}
    weights = np.exp(log_likelihood(problem, kept, histories.surveyed[histories.outcomes == FEASIBLE]))
    weighted = np.average(kept["index_additional_cv"], weights=weights)
    assert weighted < kept["index_additional_cv"].mean() - 0.03
    assert conditioned_sets(problem, "", 2, False).parameters["index_additional_cv"].mean() == pytest.approx(
        weighted, abs=0.008
    )


def test_more_is_drawn_until_the_sets_are_distinct_or_a_note_says_that_they_are_not():
    enough = conditioned_sets(problem_of("H01AA", draws=500, sets=200), "", 1, False)
    assert (enough.draws > 500, enough.distinct, enough.notes) == (True, 200, [])
    with pytest.warns(whalemse.DataWarning, match="are distinct"):
        whalemse.condition("H01AA", draws=100)


def test_the_cache_is_shared_by_content_and_rebuilt_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("WHALEMSE_CACHE", str(tmp_path))
    first = whalemse.condition("H01AA", changes=QUICK, workers=1).parameters
    whalemse.condition("H06AD", changes=QUICK)
    (path,) = tmp_path.iterdir()
    stored = json.loads(path.read_text())
    stored["sets"]["parameters"]["capacity"][0] += 1
    for damage in (json.dumps(stored), path.read_text()[:500], "[]"):
        path.write_text(damage)
        with pytest.warns(whalemse.DataWarning, match="damaged"):
            pd.testing.assert_frame_equal(whalemse.condition("H01AA", changes=QUICK, workers=2).parameters, first)
    whalemse.condition("H01BA", changes=QUICK)
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("B01AA --set capacity.high=100", ["none of 100,000 draws", "K is too small", "priors.capacity"]),
        (
            "B01AA --set max_pregnancy_rate.low=0.01 --set max_pregnancy_rate.high=0.02",
            ["juvenile survival would have to exceed adult survival"],
        ),
        ("B01AA --set capacity.low=50000", ["priors.capacity", "at most high"]),
        ("B01AA --set maturity_age.high=60", ["oldest_age"]),
        ("B01AA --set start_year=1990", ["years of the catches", "1990 to 2012"]),
        ("T1-D1", ["no data"]),
    ],
)
def test_impossible_priors_and_data(cli, tmp_path, options, words):
    cli(f"condition {options} --out out").assert_refused(*words)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("model", ["age-structured", "aggregated"])
def test_the_page_of_diagnostics(cli, tmp_path, open_page, model):
    answer = cli(f"condition B01AA --out out {QUICK_OPTIONS} --set model={model} --format json").json
    sets = pd.read_csv("out/parameters.csv")
    assert (len(sets), sets["one_plus"].median()) == pytest.approx((100, answer["one_plus"]["p50"]))
    page = open_page(tmp_path / "out/report.html")
    assert f"Effective sample size\t{answer['effective_sample_size']:,.0f}" in page.locator("main").inner_text()
    assert page.locator("figure").count() == 2
