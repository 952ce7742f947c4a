"""What a trial's settings alone show: where what will be run is not what seems to be asked."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from whalemse._hunts.season import Season
from whalemse._trials.counted_years import notes_on_years
from whalemse._trials.idle_keys import ProceduresByHunt, idle_keys
from whalemse._trials.idle_table import IdleKey
from whalemse._trials.schema import Trial
from whalemse._trials.unfitted import notes_on_catches, notes_on_estimates

_MUCH_OF_A_PRIOR = 0.01


def notes_on_settings(trial: Trial, procedures: ProceduresByHunt | None = None) -> list[str]:
    return [
        *trial.caveat.splitlines(),
        *notes_on_idle_keys(idle for idle in idle_keys(trial, procedures) if idle.unusual),
        *notes_on_years(trial),
        *notes_on_estimates(trial),
        *notes_on_catches(trial),
        *_notes_on_priors(trial),
        *_notes_on_events(trial),
        *_notes_on_seasons(trial),
        *_notes_on_use(trial),
    ]


def notes_on_idle_keys(keys: Iterable[IdleKey]) -> Iterator[str]:
    by_reason = defaultdict[str, list[str]](list)
    for idle in keys:
        by_reason[idle.why].append(".".join(idle.key))
    for why, (*others, last) in by_reason.items():
        yield f"{', '.join(others)} and {last} have no effect: {why}." if others else f"{last} has no effect: {why}."


def _notes_on_priors(trial: Trial) -> Iterator[str]:
    for name, domain in trial.unknowns().items() if trial.fit and not trial.parameters else ():
        assert trial.fit is not None
        values = trial.fit.unknowns[name].quantile(np.linspace(0.0005, 0.9995, 1000))
        for side, limit, beyond in (
            ("below", domain.low, values < domain.low),
            ("above", domain.high, values > domain.high),
        ):
            if beyond.mean() > _MUCH_OF_A_PRIOR:
                share = f"{beyond.mean():.0%} of the prior of {name}"
                yield f"{share} is {side} {limit:g}, which it cannot be. The prior is cut off there."


def _notes_on_events(trial: Trial) -> Iterator[str]:
    for name, stock in sorted(trial.stocks.items()):
        events, key = stock.events, f"stocks.{name}.events"
        if events.every and events.every > trial.years:
            yield f"{key}.every is {events.every}, so no such event comes in the trial's {trial.years} years."
        if not (events.made_up_for and events.happen):
            continue
        if any(name in (movement.source, movement.target) for movement in trial.movement.values()):
            yield f"{key}.made_up_for sets survival as if no whales moved. With movement, the stock may not average K."
        if events.mortality_relief:
            yield f"{key}.mortality_relief comes on top of made_up_for, so the events are made up for twice."
        if events.count and trial.years > events.last_year * (1 + 1 / events.count):
            yield (
                f"{key}.last_year is {events.last_year}, and survival goes on making up for the events after it. "
                "The stock can then end far from K."
            )


def _notes_on_use(trial: Trial) -> Iterator[str]:
    for name, hunt in sorted(trial.hunts.items()):
        if min(hunt.use) < 1 < max(hunt.use) and not hunt.carryover:
            yield f"The shares above 1 in hunts.{name}.use count as 1, since the hunt has no carryover."


def _notes_on_seasons(trial: Trial) -> Iterator[str]:
    usual_block = Season.model_fields["block_years"].default
    for name, hunt in sorted(trial.hunts.items()):
        if not (season := hunt.season):
            continue
        if trial.deterministic:
            yield f"{name}: its season is played strike by strike, and stays random in a deterministic run."
        if season.max_lost == 0:
            yield f"hunts.{name}.season.max_lost is 0, so nothing is struck. With 1, the first loss ends the season."
        if season.has_block_limits and season.block_years == usual_block and hunt.cycle not in (1, usual_block):
            yield (
                f"hunts.{name}.season.block_years is {usual_block}, and the hunt's cycle {hunt.cycle} years. The "
                f"season's limits on a block start anew every {usual_block} years. To have them hold for a cycle, "
                f"set block_years to {hunt.cycle}."
            )
