"""Whether new estimates lie within what some trials assumed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from whalemse._api.results import PathLikeStr
from whalemse._api.whole_numbers import whole_numbers
from whalemse._design.check_words import answer, deciding
from whalemse._design.predictions import WITHIN, Finding, Projection
from whalemse._errors import InputError, in_trial, noted_warnings, noting_warnings, require, warn_of_trials
from whalemse._files.account import Account, check_heeded
from whalemse._files.catches import Catches, read_any_catches
from whalemse._files.cells import Source
from whalemse._files.options import TableOptions
from whalemse._files.stock_data import STOCKS, packaged
from whalemse._files.surveys import Surveys, read_any_surveys
from whalemse._files.text import user_path
from whalemse._progress import progress_bar
from whalemse._results.folder import claimed_if_given
from whalemse._results.tables import write_csv
from whalemse._simulation.pasts import fits_of, notes_on_fits
from whalemse._simulation.workers import Workers
from whalemse._studies.plan import checked_seed
from whalemse._trials.loading import TrialsLike, load_trials
from whalemse._trials.new_data import assumed_catches, new_estimates, notes_on_earlier_catches, real_catches
from whalemse._trials.notes import notes_on_settings
from whalemse._trials.schema import Trial

_YEARS_DRAWN_BEFORE = 10


@dataclass(frozen=True, kw_only=True)
class Check:
    """How new abundance estimates compare with what some trials predict for them. `check` returns one."""

    outside: bool
    """Whether the new estimates, taken together, are too low or too high for every trial."""
    estimates: pd.DataFrame
    """A row for each `trial`, `survey` and `year`, with the real `estimate` and `cv`, its `percentile` (0 to 100) among
    the simulated ones, and their `p2.5`, `p50` and `p97.5`."""
    trials: pd.DataFrame
    """A row for each `trial`: the `percentile` of the estimates together, in the `survey` where they lie farthest out,
    and the `verdict`, which is "within", "too low" or "too high"."""
    answer: Sequence[str]
    """The findings in plain sentences."""
    notes: Sequence[str]
    """The caveats that go with the findings, as sentences."""


@noting_warnings()
@whole_numbers
def check(
    trials: TrialsLike,
    *,
    surveys: "Source | None" = None,
    stock: str | None = None,
    catches: "Source | None" = None,
    false_alarms: float = 0.05,
    seed: int = 1,
    out: PathLikeStr | None = None,
    changes: Mapping[str, Any] | None = None,
    tables: TableOptions | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Check:
    """Compare new estimates with what each trial predicts for them. With `out`, write a page there.

    The estimates are the table `surveys`, or those that the IWC accepts for a West Greenland `stock`. Any that a trial
    holds already are passed over. `catches` are the real strikes since the trials began; in other years, a hunt takes
    its need. `false_alarms` is the chance that a trial which is right is rejected.
    """
    require(
        {
            "Give the new estimates with --surveys, or with --stock": (surveys is None) != (stock is None),
            f"The rate of false alarms must lie from 0.001 to 0.5, such as 0.05, not {false_alarms!r}": (
                isinstance(false_alarms, Real) and 0.001 <= false_alarms <= 0.5
            ),
        }
    )
    loaded, seed, options = load_trials(trials, changes), checked_seed(seed), tables or TableOptions()
    estimates = read_any_surveys(_accepted(stock or "") if surveys is None else surveys, options)
    latest = max(int(table.years[-1]) for table in estimates.values())
    removed = {} if catches is None else read_any_catches(catches, options, near=latest)
    accounts = _accounts(estimates, removed)
    check_heeded(options, accounts)
    new = {trial.name: new_estimates(trial, _of_stock(stock, trial, estimates)) for trial in loaded}
    real = {trial.name: real_catches(trial, removed) for trial in loaded}

    folder = None if out is None else user_path(out)
    work = {"command": "check", "trials": [trial.model_dump(mode="json") for trial in loaded], "seed": seed}
    work |= {
        "estimates": {name: rows for name, (rows, _) in new.items()},
        "catches": real,
        "false_alarms": false_alarms,
    }
    with claimed_if_given(folder, work), Workers(workers) as pool:
        fits = {}
        for trial in loaded:
            with in_trial(trial.name):
                fits[trial.name] = fits_of(trial, pool.cores, progress, pool.run)
        projections, findings, notes = {}, {}, defaultdict[str, list[str]](list)
        with progress_bar("Checking trials", len(loaded), progress) as advance:
            for trial in loaded:
                name, (rows, passed_over) = trial.name, new[trial.name]
                first, last = min(row.year for row in rows), max(row.year for row in rows)
                years = range(min(first, trial.first_year) - _YEARS_DRAWN_BEFORE, last + 1)
                with in_trial(name):
                    projections[name] = Projection(trial, fits[name], years, real[name], seed)
                findings[name] = projections[name].findings(rows, false_alarms)
                notes[name] += [*passed_over, *assumed_catches(trial, real[name], last), *notes_on_settings(trial)]
                notes[name] += notes_on_earlier_catches(trial, removed)
                notes[name] += notes_on_fits(trial, fits.pop(name), for_a_run=True)
                advance(1)
        warn_of_trials(notes)
        found = _check(findings, false_alarms)
        if folder:
            from whalemse._report.check import write_check_page

            write_csv(folder / "estimates.csv", [found.estimates])
            write_csv(folder / "trials.csv", [found.trials])
            sources = [*([packaged(stock).credit()] if stock else []), *map(str, accounts)]
            write_check_page(folder / "report.html", projections, findings, found.answer, found.notes, sources)
    return found


def _accounts(estimates: Mapping[str, Surveys], catches: Mapping[str, Catches]) -> list[Account]:
    return [*next(iter(estimates.values())).accounts, *[table.account for table in catches.values()][:1]]


def _accepted(stock: str) -> Path:
    names = ", ".join(name for name, data in STOCKS.items() if data.accepted)
    require({f"A check takes the estimates of {names}, not of {stock}": packaged(stock).accepted})
    return packaged(stock).file("surveys")


def _of_stock(stock: str | None, trial: Trial, estimates: Mapping[str, Surveys]) -> Mapping[str, Surveys]:
    """Built-in estimates go to the survey that is named for their species, and never to another species."""
    if stock is None:
        return estimates
    species = stock.casefold().removeprefix("west-greenland-")
    of_the_species = species in trial.subject.casefold().split()
    for name in (species, *["WG"] * of_the_species):
        if name in trial.surveys:
            return {name: estimates[""]}
    if not of_the_species or len(trial.surveys) > 1:
        raise InputError(
            f"As far as its names show, no survey of the trial {trial.name} counts {stock}. "
            "If one does, give the estimates with --surveys."
        )
    return estimates


def _check(findings: Mapping[str, Sequence[Finding]], false_alarms: float) -> Check:
    rows = [
        (trial, *one.real, one.percentile, *one.predicted)
        for trial, of_trial in findings.items()
        for finding in of_trial
        for one in finding.estimates
    ]
    columns = ["trial", "survey", "year", "estimate", "cv", "percentile", "p2.5", "p50", "p97.5"]
    verdicts = [(trial, *deciding(of_trial)[:3]) for trial, of_trial in findings.items()]
    trials = pd.DataFrame(verdicts, columns=["trial", "survey", "percentile", "verdict"])
    return Check(
        outside=bool((trials["verdict"] != WITHIN).all()),
        estimates=pd.DataFrame(rows, columns=columns),
        trials=trials,
        answer=answer(findings, false_alarms),
        notes=noted_warnings(),
    )
