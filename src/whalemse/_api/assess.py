"""The state of a fitted stock, and what can be taken from it now."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from whalemse._api.condition import fits_with_notes
from whalemse._api.results import PathLikeStr
from whalemse._api.whole_numbers import whole_numbers
from whalemse._conditioning.doubts import resting_on_priors
from whalemse._conditioning.settings import Fit
from whalemse._design.outlook import AIMS, Outlook, hunt_to_assess
from whalemse._design.outlook_words import answer
from whalemse._errors import InputError, require, suggestion
from whalemse._files.text import user_path
from whalemse._observations import Floats
from whalemse._results.folder import claimed_if_given
from whalemse._results.tables import write_csv
from whalemse._simulation.pasts import Fits
from whalemse._statistics.percentiles import FIT_LEVELS, percentile
from whalemse._trials.loading import TrialLike, load_trial
from whalemse._trials.schema import Trial
from whalemse._trials.translation import problems_of

_MOST_YEARS, _MOST_CATCHES = 200, 200


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """The state of a trial's fitted stocks, and what constant catches would do to them. `assess` returns one."""

    quantities: pd.DataFrame
    """A row for each unknown, and for `STOCK:capacity`, `STOCK:lowest`, `STOCK:one_plus` and `STOCK:depletion`.

    The last two are those of the first managed year. The columns are `mean`, `p2.5`, `p25`, `p50`, `p75` and `p97.5`.
    """
    risk: pd.DataFrame
    """A row for each `catch` and `stock`, with the chances `increase` and `above_msyl` after years of that catch."""
    largest_catch: float | None
    """The largest catch, in whales a year, that leaves every hunted stock at least the wanted chance of the aim.
    None if even a catch of 0 falls short."""
    answer: Sequence[str]
    """The findings in plain sentences."""
    notes: Sequence[str]
    """The caveats that go with the findings, as sentences."""
    resting_on_priors: Sequence[str]
    """The names of the unknowns that the data have told little about, so that they rest on their priors."""
    converged: bool | None
    """False if a fit did not converge. None if no fit has such a test."""


@whole_numbers
def assess(
    trial: TrialLike,
    *,
    catches: Sequence[float] | float | None = None,
    years: int = 5,
    chance: float = 0.7,
    aim: str = "increase",
    hunt: str | None = None,
    seed: int = 1,
    out: PathLikeStr | None = None,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Assessment:
    """Fit a trial, and find what `years` of each constant catch would do to its stocks. With `out`, write a page there.

    `catches` are whales killed a year, and by default lie around the largest one. That one leaves at least `chance` of
    the `aim`, which is "increase" or "above-msyl". They are taken where the `hunt` takes them, whatever its need.
    `seed` picks any random events.
    """
    wanted = _checked(catches, years, chance, aim)
    loaded, folder = load_trial(trial, changes), None if out is None else user_path(out)
    loaded = _with_all_its_sets(loaded)
    if not (problems := problems_of(loaded)):
        raise InputError(
            f'{loaded.name} has no data to be fitted to. Give a trial with the table "fit", such as '
            "south-atlantic-humpback, or make one with `whalemse new`."
        )
    hunt = hunt_to_assess(loaded, hunt)
    question = {"catches": wanted, "years": years, "chance": chance, "aim": aim, "hunt": hunt, "seed": seed}
    with claimed_if_given(folder, {"command": "assess", "trial": loaded.model_dump(mode="json"), **question}):
        fits, notes = fits_with_notes(loaded, problems, workers, progress)
        outlook = Outlook(loaded, fits, hunt, years=years, aim=aim, chance=chance, seed=seed)
        wanted, tests = wanted or outlook.usual_catches(), {fit.sets.converged for fit in fits.values()} - {None}
        posteriors = [fit for fit in fits.values() if not (fit.problem.given or fit.sets.best)]
        found = Assessment(
            quantities=_quantities(fits),
            risk=pd.DataFrame(outlook.risk(wanted)),
            largest_catch=outlook.largest_catch,
            answer=answer(outlook, fits),
            notes=notes,
            resting_on_priors=[
                name for fit in posteriors for name in resting_on_priors(fit) if name in fit.shown_values()
            ],
            converged=all(tests) if tests else None,
        )
        if folder:
            from whalemse._report.fit import write_fit_page
            from whalemse._report.fit.outlook import outlook_section

            write_csv(folder / "quantities.csv", [found.quantities.reset_index()])
            write_csv(folder / "risk.csv", [found.risk])
            section = outlook_section(outlook, list(found.answer), wanted)
            write_fit_page(
                folder / "report.html", "Assessment", loaded, fits, [*notes, *loaded.doubts.splitlines()], [section]
            )
    return found


def _with_all_its_sets(trial: Trial) -> Trial:
    """A run uses no more given sets, and fits no more, than it has replicates."""
    if trial.parameters:
        return trial.model_copy(update={"replicates": len(next(iter(trial.parameters.values())))})
    if trial.fit and trial.fit_method == "best-fit" and trial.fit.sets != Fit.model_fields["sets"].default:
        return trial.model_copy(update={"replicates": trial.fit.sets})
    return trial


def _checked(catches: Any, years: int, chance: float, aim: str) -> list[float]:
    wanted = [] if catches is None else [catches] if isinstance(catches, Real | str) else list(catches)
    for catch in wanted:
        require(
            {
                f"A catch must be a number of whales from 0 up, not {catch!r}": isinstance(catch, Real)
                and 0 <= float(catch) < math.inf
            }
        )
    if aim not in AIMS:
        raise InputError(f'The aim must be {" or ".join(AIMS)}, not "{aim}".{suggestion(str(aim), AIMS)}')
    require(
        {
            f"The years must be a whole number from 1 to {_MOST_YEARS}, not {years!r}": isinstance(years, int)
            and 1 <= years <= _MOST_YEARS,
            f"The chance must lie between 0 and 1, such as 0.7 for 70%, not {chance!r}": isinstance(chance, Real)
            and 0 < chance < 1,
            f"Give at most {_MOST_CATCHES} catches": len(wanted) <= _MOST_CATCHES,
        }
    )
    return sorted(set(map(float, wanted)))


def _quantities(fits: Fits) -> pd.DataFrame:
    found: dict[str, Floats] = {}
    for stock, fit in fits.items():
        prefix = f"{stock}:" if stock and len(fits) > 1 else ""
        found |= {prefix + name: fit.values[name] for name in fit.shown_values()}
        found |= {f"{name}:{quantity}": values for name in fit.one_plus for quantity, values in fit.state(name).items()}
    rows = {
        name: {
            "mean": float(values.mean()),
            **{f"p{level:g}": float(percentile(values, level)) for level in FIT_LEVELS},
        }
        for name, values in found.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
