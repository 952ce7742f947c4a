"""The keys of a trial that can have no effect, given its other keys.

A file with such a key still runs, for files that once opened must go on opening. The user is told instead.
"""

from collections.abc import Iterator, Mapping, Sequence

from whalemse._hunts.hunt import Hunt
from whalemse._hunts.need import Need
from whalemse._legacy.checks import idle_released_keys
from whalemse._procedures.cla.areas import SeveralAreas
from whalemse._procedures.custom import OwnRule
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.reference import NoStrikes
from whalemse._stocks.ages import Ages
from whalemse._surveys.survey import Survey
from whalemse._trials.idle_table import IdleKey, Table
from whalemse._trials.schema import StockWithPast, Trial

ProceduresByHunt = Mapping[str, Sequence[Procedure]]


def idle_keys(trial: Trial, procedures: ProceduresByHunt | None = None) -> list[IdleKey]:
    """Without `procedures`, a key that some procedure would heed is not idle."""
    whole, found = Table((), trial), list[IdleKey]()
    for name in sorted(trial.stocks):
        stock = whole.part("stocks", name)
        for check in (_biology, _changes, _events, _chance, _past, idle_released_keys):
            found += check(stock, trial)
    for name in sorted(trial.surveys):
        found += _survey(whole.part("surveys", name), trial)
    found += _unseen_surveys(trial, procedures or {})
    for name in sorted(trial.hunts):
        found += _hunt(whole.part("hunts", name), trial, (procedures or {}).get(name))
    for name in sorted(trial.removals):
        found += _removals(whole.part("removals", name), trial)
    found += _of_the_whole(whole)
    return list({idle.key: idle for idle in reversed(found)}.values())[::-1]


def _biology(table: Table, trial: Trial) -> Iterator[IdleKey]:
    stock: StockWithPast = table.settings
    if stock.compensation:
        level = stock.level_of_msy
        agree = level and not isinstance(stock.msyl, str) and abs(stock.msyl - level) <= 0.005
        misleads = "msyl" in stock.model_fields_set and not agree
        why = "compensation takes its place" + (f", and gives an MSYL of {level:.2f}" if level else "")
        yield IdleKey((*table.key, "msyl"), why, misleads)
    needs_mortality = stock.changes.final_mortality != 1 or stock.varies_births or (trial.fit and trial.fit.tags)
    if stock.model == "aggregated" and not needs_mortality:
        yield from table.idle("mortality", "growth is net of it, so it matters only with changes.final_mortality")
    if stock.life_history and not stock.has_unknown_biology and stock.changes.final_mortality == 1:
        life = table.part("life_history")
        yield from life.inherited("calf_survival", "births make up for it exactly, unless mortality changes")
        if stock.life_history.transition_age == 0:
            why = "with a transition_age of 0, births and the survival of calves make up for each other exactly"
            yield from life.inherited("max_pregnancy_rate juvenile_survival", why)
    if stock.ages:
        yield from _ages(table.part("ages"), bool(stock.selectivity and not trial.judged_hunts))
    used = {*trial.removals, *trial.past.catches, *dict(trial.true_removals()), *map(trial.place, trial.surveys)}
    for hunt in trial.hunts.values():
        used.update(hunt.areas, [hunt.season.summer_area] if hunt.season and hunt.season.summer_area else [])
    for area in sorted(stock.visits.keys() - used):
        yield IdleKey((*table.key, "visits", area), "nothing is counted or removed there", True)


def _ages(table: Table, selective: bool) -> Iterator[IdleKey]:
    ages: Ages = table.settings
    if selective:
        yield from table.idle("recruitment_age recruitment_spread", "selectivity takes the place of recruitment")
    if ages.survival:
        yield from table.idle("mortality_at_4 mortality_at_20", "ages.survival gives the mortality")
    if ages.regulation and ages.regulation.recruits_breed:
        yield from table.idle("maturity_age maturity_spread youngest_mature", "whales mature when they are recruited")
    if ages.regulation and ages.regulation.acts_on == "survival":
        yield from table.part("regulation").idle("above_capacity", "it is for births, and density acts on survival")


def _changes(stock: Table, trial: Trial) -> Iterator[IdleKey]:
    table = stock.part("changes")
    changes = table.settings
    others_move = changes.final_capacity != 1 or changes.final_mortality != 1 or stock.settings.final_areas
    msyr_from_start = changes.final_msyr != 1 and changes.msyr_start is None
    from_start = changes.final_capacity != 1 or stock.settings.final_areas or msyr_from_start
    if changes.final_mortality == 1:
        yield from table.idle("mortality_start", "changes.final_mortality is not set")
    elif changes.mortality_start is not None and not from_start:
        yield from table.idle("start", "mortality starts to move in mortality_start")
    if changes.final_msyr == 1:
        yield from table.idle("msyr_start", "changes.final_msyr is not set")
        if not others_move:
            # Format 1 had one year for these changes and for those of another hunt.
            of_a_hunt = [
                removals.until for removals in trial.removals.values() if removals.other_hunt_final is not None
            ]
            usual = 99 if stock.settings.history else next(iter(of_a_hunt), 100)
            yield from table.idle("start until", "nothing is set to move in a straight line", until=usual)
    elif changes.msyr_start is not None and not others_move:
        yield from table.idle("start", "only MSYR moves, and it starts in msyr_start")
    if changes.mid_cycle_capacity == 1:
        yield from table.idle("capacity_period", "changes.mid_cycle_capacity is not set")
    if not (changes.alternate_msyr or changes.alternate_msyr_sum):
        yield from table.idle("msyr_period", "changes.alternate_msyr is not set")


def _events(stock: Table, trial: Trial) -> Iterator[IdleKey]:
    table = stock.part("events")
    events = table.settings
    of_presets = (
        {"deaths": 0.5}
        if stock.settings.history
        else {"made_up_for": bool(stock.settings.fitted_alone or stock.settings.life_history)}
    )
    if not events.deaths:
        yield from table.idle("chance count every made_up_for", "events.deaths is 0", **of_presets)
    elif not events.happen:
        yield from table.idle("deaths made_up_for", "no event is set to come, by chance, count or every", **of_presets)
    if not events.count:
        yield from table.idle("last_year early_year in_turn", "events.count is not set")
    elif not events.early_count:
        yield from table.idle("early_year in_turn", "events.early_count is not set")
    elif events.early_year >= events.last_year:
        yield from table.idle("early_count in_turn", "all the events come by events.early_year anyway")
    elif events.early_count == events.count:
        yield from table.idle("in_turn", "all the events are early ones")


def _chance(table: Table, trial: Trial) -> Iterator[IdleKey]:
    stock: StockWithPast = table.settings
    if not stock.variation.sd:
        yield from table.part("variation").idle("autocorrelation acts_on", "variation.sd is not set")
    if trial.deterministic and not trial.follows_mantst:
        kept = stock.events.not_random()
        dropped = " ".join(key for key in ("chance", "count") if not getattr(kept, key))
        yield from table.part("events").idle(dropped, "the run is deterministic")
        yield from table.part("variation").idle("sd", "the run is deterministic")
    draws = (
        isinstance(stock.growth_rate, list)
        or stock.start
        or stock.fitted_alone
        or (stock.history and stock.history.varies)
    )
    if not (draws or stock.meets_chance or trial.judged_hunts):
        yield from table.idle("random_stream", "nothing about the stock is random")


def _past(table: Table, trial: Trial) -> Iterator[IdleKey]:
    stock: StockWithPast = table.settings
    if stock.start and not _looks_back(trial, table.key[-1]):
        why = "nothing looks at the stock before year 0, as a made-up survey would"
        yield from table.part("start").inherited("past_rate", why)
        yield from table.part("start").idle("past_growth", why)


def _looks_back(trial: Trial, stock: str) -> bool:
    for name, survey in trial.surveys.items():
        made_up = survey.past_surveys and name not in trial.past.surveys
        if stock in trial.stocks_in(trial.place(name)) and (made_up or survey.error in ("calibrated", "anchored")):
            return True
    of_stock = [removals for area, removals in trial.removals.items() if stock in trial.stocks_in(area)]
    return any(removals.bycatch_years or removals.incidental for removals in of_stock)


def _survey(table: Table, trial: Trial) -> Iterator[IdleKey]:
    survey, name = table.settings, table.key[-1]
    real, fitted = name in trial.past.surveys, name in trial.fitted_estimates()
    if survey.relative:
        yield from _index(table, trial)
        return
    future = survey.last_year != -1 and survey.error in ("lognormal", "anchored")
    if not (fitted or future or (survey.past_surveys and not real and survey.error in ("lognormal", "anchored"))):
        yield from table.idle(
            "additional_cv", "no stock is fitted to the survey, and it makes no estimate with that error"
        )
    if real:
        yield from table.idle("past_surveys", "past.surveys has real ones")
    if survey.last_year == -1:
        why = "no survey is made after last_year, which is -1"
        yield from table.idle("delay next_year extra_years random_intervals optional final_bias_factor bias_until", why)
        if survey.later_cv_from >= 0:
            yield from table.idle("later_cv later_cv_from", why)
        if real or survey.past_surveys < 2:
            yield from table.inherited("interval", why)
        if real or not survey.past_surveys:
            yield from table.inherited("error exact cv later_cv coverage additional_variance degrees_of_freedom", why)
            yield from table.idle("pristine", why)
    elif (last := survey.last_year) is not None:
        firsts = {"next_year": survey.next_year or 0, "extra_years": min(survey.extra_years, default=0)}
        late = [key for key, year in (firsts | {"later_cv": survey.later_cv_from}).items() if year > last]
        yield from table.idle(" ".join(late), f"no survey is made after last_year, which is {last}")
    if trial.deterministic or (survey.error == "lognormal" and not (survey.cv or survey.additional_cv)):
        yield from table.idle("exact", "its estimates have no error anyway")
    if survey.male_selectivity == 1:
        yield from table.idle("sees_oldest_males", "it sees all males anyway")
    if survey.final_bias_factor == 1:
        yield from table.idle("bias_until", "final_bias_factor is not set")
    if survey.degrees_of_freedom:
        yield from table.idle("min_degrees_of_freedom", "degrees_of_freedom gives their number")
    variants = Table(("variant_surveys",), trial.variant_surveys)
    for holder in (
        table,
        *(variants.part(one, name) for one, of_one in trial.variant_surveys.items() if name in of_one),
    ):
        if holder.settings.coverage and not holder.settings.coverage.sd:
            yield from holder.part("coverage").idle("distribution", "coverage.sd is not set")
    if real and len(trial.surveys) == 1:
        yield from Table(("past", "surveys", name), trial.past.surveys[name]).idle("block", "no areas are joined")


def _index(table: Table, trial: Trial) -> Iterator[IdleKey]:
    name, of_the_fit = (
        table.key[-1],
        {"area", "stock", "relative", "male_selectivity", "additional_cv", "reference_year"},
    )
    estimates, counts = trial.fitted_estimates().get(name), trial.fit.counts.get(name) if trial.fit else None
    if not any(rows and len(set(rows.year)) > 1 for rows in (estimates, counts)):
        yield IdleKey(table.key, "it is an index, and no fit has two years of it to show a trend", True)
    of_the_fit |= {"error"} if table.settings.error == "anchored" else set()
    yield from table.idle(
        " ".join(key for key in Survey.model_fields if key not in of_the_fit),
        "the survey is an index, which has a scale of its own and is made only in the past",
        last_year=-1,
    )
    if not estimates:
        yield from table.idle("additional_cv", "the index has no estimates")


def _unseen_surveys(trial: Trial, procedures: ProceduresByHunt) -> Iterator[IdleKey]:
    every = [procedure for of_hunt in procedures.values() for procedure in of_hunt]
    may_look_anywhere = any(isinstance(procedure, OwnRule | SeveralAreas) for procedure in every)
    if may_look_anywhere or not any(procedure.uses_surveys for procedure in every):
        return
    seen = {place for hunt in trial.hunts.values() for place in hunt.places_seen()}
    for name in sorted(
        trial.surveys.keys() - trial.past.surveys.keys() - (trial.fit.surveys if trial.fit else {}).keys()
    ):
        if trial.place(name) not in seen and not trial.surveys[name].relative:
            yield IdleKey(
                ("surveys", name), "no hunt sees it. A hunt sees its own areas, or those in its key sees", True
            )


def _hunt(table: Table, trial: Trial, procedures: Sequence[Procedure] | None) -> Iterator[IdleKey]:
    hunt: Hunt = table.settings
    stocks = [trial.stocks[name] for area in hunt.areas for name in trial.stocks_in(area)]
    if not any(stock.has_sexes for stock in stocks):
        why = "no stock that the hunt takes has two sexes"
        if procedures is None or any(procedure.uses_sexes for procedure in procedures):
            why += ". It only splits the catches that a rule is shown"
        yield from table.idle("female_share", why)
    if hunt.cycle == 1:
        of_preset = any(stock.history for stock in stocks)
        yield from table.idle("after_each_survey", "a limit is set each year anyway", after_each_survey=of_preset)
    if not trial.removals:
        usual = not any(stock.fitted_alone or stock.life_history for stock in stocks)
        yield from table.idle("less_other_removals", "the trial has no removals", less_other_removals=usual)
    if not trial.shares_need(table.key[-1]):
        yield from table.idle("replacement_rate", "the hunt shares no need")
    if max(hunt.use) <= 1:
        why = "the hunters never try to take more than a year's limit. Give use a share above 1"
        yield from table.idle("carryover", why)
    elif min(hunt.use) >= 1 and not hunt.carryover:
        yield from table.idle("use", "without carryover, no year can take more than its limit")
    if hunt.need:
        yield from _need(table.part("need"))
    if hunt.season:
        yield from _season(table.part("season"), procedures)


def _need(table: Table) -> Iterator[IdleKey]:
    need: Need = table.settings
    if need.annual:
        yield from table.idle("blocks final final_year from_year", "annual gives the need")
    elif need.final is None:
        yield from table.idle("final_year" + " from_year" * (len(need.blocks) == 1), "the need has no final value")


def _season(table: Table, procedures: Sequence[Procedure] | None) -> Iterator[IdleKey]:
    season = table.settings
    if not season.has_block_limits:
        yield from table.idle("block_years", "the season has no limit on a block")
    if not season.struck_and_lost and season.max_lost:
        yield from table.idle("max_lost", "struck_and_lost is 0")
    hunting = [procedure for procedure in procedures or () if not isinstance(procedure, NoStrikes)]
    if hunting and not any(procedure.needs_season for procedure in hunting):
        yield from table.idle("summer_area", "only the procedure makah opens a summer season")
        if season.max_protected is None:
            matching = "false_negative catalogued_from_age false_positive final_false_positive"
            yield from table.idle(matching, "neither max_protected nor the procedure limits the matched whales")


def _removals(table: Table, trial: Trial) -> Iterator[IdleKey]:
    removals = table.settings
    # Format 1 had one year for this and for the changes of the stock.
    stock = trial.stocks[min(trial.stocks_in(table.key[-1]))]
    if removals.other_hunt_final is None and removals.until != stock.changes.until:
        yield from table.idle("until", "other_hunt_final is not set")
    if not removals.incidental:
        yield from table.idle("incidental_years", "incidental is not set")
    bycatch = removals.bycatch or removals.bycatch_rate or removals.bycatch_years
    by_accident = bycatch or removals.incidental or removals.ship_strikes
    hunted = removals.other_hunt or removals.other_hunt_final
    if not (by_accident or hunted):
        yield from table.idle("reported", "nothing is removed")
    if not by_accident:
        yield from table.idle("female_share", "there is no bycatch or the like")
    if not hunted:
        yield from table.idle("other_hunt_female_share", "there is no other hunt")
    if not any(trial.stocks[name].has_sexes for name in trial.stocks_in(table.key[-1])):
        why = "no stock there has two sexes. It only splits the catches that a rule is shown"
        yield from table.idle("female_share other_hunt_female_share", why)


def _of_the_whole(table: Table) -> Iterator[IdleKey]:
    trial: Trial = table.settings
    for name, movement in sorted(trial.movement.items()):
        if movement.mean_rate is not None:
            yield from table.part("movement", name).idle("balanced", "a mean_rate is always balanced")
    if trial.shared_need:
        yield from _need(table.part("shared_need"))
    if len(trial.stocks) > 1 or len(trial.hunts) > 1 or trial.shared_need:
        yield from table.inherited("plain_names", "it is for one stock and one hunt")
    if trial.random_numbers and not trial.follows_mantst:
        yield from table.part("random_numbers").inherited("one_row reseeded", "the trial has no seeds")
    if trial.fit and trial.parameters:
        why = "parameters takes the place of a fit"
        yield from table.part("fit").inherited(
            "method sets draws seed starts min_estimate min_depletion unknowns additional_cv counts tags ages", why
        )
    elif trial.fit:
        yield from _fit(table.part("fit"), trial)


def _fit(table: Table, trial: Trial) -> Iterator[IdleKey]:
    unknowns = [table.part("unknowns", name) for name in table.settings.unknowns]
    if trial.fit_method == "best-fit":
        yield from table.idle("draws", "a best fit draws nothing from the priors")
        for unknown in unknowns:
            yield from unknown.idle("scale", "a best fit takes only the bounds of a uniform prior")
    else:
        yield from table.idle("starts min_estimate", "it is for a best fit")
        for unknown in unknowns:
            yield from unknown.idle("start", "it is for a best fit")
    for name, counts in sorted(table.settings.counts.items()):
        if len(set(counts.year)) == 1:
            yield IdleKey((*table.key, "counts", name), "it has one year, and so shows no trend", True)
