"""The caveats that go with a trial's results, into the terminal, the summary and the page."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from whalemse._areas import gaps_in_sum
from whalemse._hunts.quota import ManagedHunt
from whalemse._observations import Floats
from whalemse._procedures.protocol import Procedure
from whalemse._simulation.model import OperatingModel, summed_places
from whalemse._trials.notes import notes_on_settings
from whalemse._trials.schema import Trial

_PROVISIONAL = "Provisional: it rests on values that the IWC has not settled."
_NO_AGES = "Its equivalent single-stock trial has the life history of the RMP's trials, and not the conditioned one."
_OTHER_SCALE = 2.0  # times as large or as small
_MOST_NAMED = 4  # procedures in one note


def notes_of(model: OperatingModel, procedures: Iterable[Procedure] = ()) -> list[str]:
    """Those that are known before these procedures are run."""
    trial, by_hunt = model.trial, defaultdict[str, list[Procedure]](list)
    hunts = [hunt for procedure in procedures for hunt in model.managed_hunts(procedure)[0]]
    for hunt in hunts:
        by_hunt[hunt.name].append(hunt.procedure)
    notes = [*notes_on_settings(trial, by_hunt), *model.conventions.notes, *model.pasts.notes]
    for name in model.stocks:
        notes += [note if trial.plain else f"{name}: {note}" for note in _of_stock(model, name)]
    notes += [*_out_of_reach(trial), *_bycatch_without_a_past(model), *_unreported(trial, hunts)]
    notes += [f"{hunt.name}: {note}" for hunt in hunts for note in _of_hunt(model, hunt)]
    return list(dict.fromkeys(notes))


def cuts_by_need(model: OperatingModel, procedures: Sequence[str], years_cut: Floats) -> list[str]:
    """`years_cut` is by procedure, hunt and replicate."""
    trial, notes = model.trial, []
    for hunt, shares in zip(model.hunts, years_cut.mean(axis=2).T / trial.years, strict=True):
        cut = [f'{_percent(share)} under "{name}"' for name, share in zip(procedures, shares, strict=True) if share]
        if cut:
            more = f", and some under {len(cut) - _MOST_NAMED} more" * (len(cut) > _MOST_NAMED)
            lift = "raise shared_need" if trial.shares_need(hunt) else f"raise hunts.{hunt}.need, or set it to none"
            notes.append(
                f"Need cut the limit of the hunt {hunt} in a share of the years: {', '.join(cut[:_MOST_NAMED])}{more}. "
                f"No limit is higher than the need. To try the rule's whole limit, {lift}. "
                f"To try strikes that are carried over, set hunts.{hunt}.use and hunts.{hunt}.carryover."
            )
    return notes


def closures(model: OperatingModel, years_overdue: Floats) -> list[str]:
    """`years_overdue` is by procedure, hunt and replicate. A reader would blame the procedure for them."""
    shares = years_overdue.mean(axis=(0, 2)) / model.trial.years
    return [
        f"The hunt was closed in {_percent(share)} of the years, because its survey was overdue. That is the rule "
        f"hunts.{hunt}.overdue, and it holds whatever the procedure allows."
        for hunt, share in zip(model.hunts, shares, strict=True)
        if share
    ]


def uneven_use(model: OperatingModel, caught: Floats, at_full_use: Floats) -> list[str]:
    """Both are by procedure, hunt, replicate and year. A reader would take the need that is met for whales taken."""
    notes = []
    for row, name in enumerate(model.hunts):
        hunt, struck, allowed = model.trial.hunts[name], caught[:, row, :, :-1], at_full_use[:, row, :, :-1]
        if not hunt.uneven or not (total := allowed.sum()):
            continue
        note = (
            f"The hunt {name} uses its limits unevenly, and strikes {struck.sum() / total:.0%} as many whales as if it "
            "always tried to take just its limit."
        )
        if hunt.carryover:
            above = np.count_nonzero(struck > allowed * (1 + 1e-9)) / np.count_nonzero(allowed)
            note += (
                f" Carried strikes are taken in {_percent(above)} of the years in which it is open."
                if above
                else " No strike is ever carried over, so this run does not test carryover."
            )
        if hunt.need or model.trial.shares_need(name):
            note += " The need that is met goes by the limits, and the stocks by the strikes."
        notes.append(note)
    return notes


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "less than 1%"


def _of_stock(model: OperatingModel, name: str) -> Iterator[str]:
    stock = model.trial.stocks[name]
    if stock.provisional:
        yield _PROVISIONAL
    if made_up := model.pasts.made_up.get(name):
        yield from made_up.notes()
    if model.trial.judged_hunts and (stock.life_history or stock.has_released_biology):
        yield _NO_AGES


def _out_of_reach(trial: Trial) -> Iterator[str]:
    reached = {*trial.removals, *trial.past.catches, *(area for hunt in trial.hunts.values() for area in hunt.areas)}
    moving = {stock for movement in trial.movement.values() for stock in (movement.source, movement.target)}
    for name in trial.in_order(trial.stocks.keys() - moving):
        if not reached & (areas := trial.stocks[name].shares(0).keys()):
            yield f"{name}: nothing is removed where it lives, in {', '.join(areas)}."


def _unreported(trial: Trial, hunts: Sequence[ManagedHunt]) -> Iterator[str]:
    if trial.fit and trial.fit.removals and any(hunt.procedure.uses_surveys for hunt in hunts):
        for area in sorted(dict(trial.true_removals()).keys() - trial.past.catches.keys()):
            yield f"Procedures see no past catch in {area}, since only the fit has fit.removals. Give past.catches too."


def _bycatch_without_a_past(model: OperatingModel) -> Iterator[str]:
    for area, removals in sorted(model.trial.removals.items()):
        if removals.bycatch_years and not model.pasts.removed_in(area, removals.bycatch_years):
            yield f"removals.{area}.bycatch_years has no effect: no catch is on record there in those years."


def _of_hunt(model: OperatingModel, hunt: ManagedHunt) -> Iterator[str]:
    trial, sums = model.trial, summed_places(hunt)
    if hunt.hunt.cycle != (usual := trial.hunts[hunt.name].cycle):
        parameter = hunt.procedure.cycle_parameter
        yield f"the procedure's {parameter} of {hunt.hunt.cycle} replaces its cycle of {usual} years."
    yield from filter(None, (gaps_in_sum({place: _blocks(model, place) for place in places}) for places in sums))
    surveyed = {place for places in sums for place in places if place in model.surveys}
    for name in model.stocks:
        stock = trial.stocks[name]
        counted = sorted(surveyed & stock.shares(0).keys())
        if len(counted) > 1 and any(stock.visits.get(area) for area in counted):
            yield (
                f"its procedure adds up the surveys of {' and '.join(counted)}, which count the same whales of {name} "
                f"in different seasons (stocks.{name}.visits). They are counted twice. "
                f"Name one area in hunts.{hunt.name}.sees."
            )


def _blocks(model: OperatingModel, place: str) -> list[int]:
    """Of all the surveys of an area or stock, past and future, in the calendar of the data."""
    trial, blocks = model.trial, []
    for name in model.surveys_of([place]):
        real = trial.past.surveys.get(name)
        made_up = [*(() if real else trial.surveys[name].past_years()), *model.schedules[name]]
        blocks += [*((real.block or real.year) if real else ()), *(trial.first_year + year for year in made_up)]
    return blocks
