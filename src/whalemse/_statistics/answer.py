"""Which rule, and why, in the sentences of `wording.py`. The report's `answer.js` picks among them in the same way."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from whalemse._statistics.comparison import MEASURES, WHALES, Comparison, Series, TrialFigures
from whalemse._statistics.noise import mean_and_noise
from whalemse._statistics.verdicts import BORDERLINE, FAILS, MEETS, NO_TEST, UNCLEAR, Verdict, severity
from whalemse._statistics.wording import SENTENCES, TESTS

_NAMED = 3


class Rule(NamedTuple):
    name: str
    row: int  # in the lists that are by rule
    gain: float
    worst: Verdict
    worst_in: TrialFigures


class Spread(NamedTuple):
    """Of one stock's or hunt's figure, among some rules."""

    name: str
    statistic: str
    least: Rule
    most: Rule
    low: float
    high: float


def say(key: str, **values: Any) -> str:
    return SENTENCES[key].format(**values)


def listed(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= _NAMED + 1 else [*names[:_NAMED], f"{len(names) - _NAMED} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _fixed(value: float, digits: int) -> str:
    return f"{value + 1e-9:.{digits}f}"  # Python and JavaScript round an exact half differently.


def _level(value: float) -> str:
    return f"{_fixed(100 * value, 1)}%"


class Answer:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._trials = comparison, comparison.trials
        self._measure, self._selecting = comparison.measure, bool(comparison.selection_order)
        self._tested = [trial for trial in self._trials if trial.test != NO_TEST]
        tests = {trial.test for trial in self._tested}
        self._words = TESTS[tests.pop() if len(tests) == 1 else "several"]
        self._described: set[str] = set()
        every = sorted(map(self._rule, range(len(comparison.rules))), key=self._rank)
        self.references = [rule for rule in every if rule.name in comparison.references]
        self.candidates = [rule for rule in every if rule.name not in comparison.references]

    def paragraphs(self) -> list[str]:
        self._described = set()
        if not self.candidates:
            said = [say("only references")]
        else:
            said = list(self._verdicts() if self._tested else self._trade_off())
        return [*said, *self._of_references(), *self._caveats()]

    def hunt_at_stake(self, rules: Sequence[Rule]) -> Spread | None:
        spreads = self._spreads(rules, lambda trial: trial.hunts)
        return max(spreads, key=lambda one: round((one.high - one.low) / (one.high or 1), 9), default=None)

    def stock_at_stake(self, rules: Sequence[Rule]) -> Spread:
        """Where the rules differ for none, the one that ends lowest."""
        spreads = self._spreads(rules, lambda trial: trial.stocks)
        return max(spreads, key=lambda one: (round(one.high - one.low, 9), -round(one.low, 9)))

    def _rule(self, row: int) -> Rule:
        trial = min(self._trials, key=lambda trial: severity(trial.verdicts[row]))
        gain = float(np.mean([self._gain(trial, row) for trial in self._trials]))
        return Rule(self._comparison.rules[row], row, gain, trial.verdicts[row], trial)

    def _gain(self, trial: TrialFigures, row: int) -> float:
        return trial.ranking[0][row] if self._selecting else float(trial.gains[self._measure][row].mean())

    def _rank(self, rule: Rule) -> tuple[float, ...]:
        if not self._selecting:
            return (-round(rule.gain, 9),)
        order, low = self._comparison.selection_order, np.mean([trial.ranking[1][rule.row] for trial in self._trials])
        return -round(rule.gain, 9), -round(float(low), 9), order.index(rule.name) if rule.name in order else len(order)

    def _spreads(
        self, rules: Sequence[Rule], figures: Callable[[TrialFigures], Mapping[str, Series]]
    ) -> Iterator[Spread]:
        for name in dict.fromkeys(name for trial in self._trials for name in figures(trial)):
            series = [figures(trial)[name] for trial in self._trials if name in figures(trial)]
            means = np.mean([one.values for one in series], axis=0).round(9).tolist()
            least, most = (pick(rules, key=lambda rule: means[rule.row]) for pick in (min, max))
            yield Spread(name, series[0].statistic, least, most, means[least.row], means[most.row])

    def _gives(self, rule: Rule) -> str:
        measure = MEASURES[self._measure]
        figure = _fixed(measure.scale * rule.gain, measure.digits) + measure.unit
        landed = [trial.landed[rule.row] for trial in self._trials if trial.landed]
        if self._measure == WHALES and len(landed) == len(self._trials):
            return say("lands", strikes=figure, landed=_fixed(float(np.mean(landed)), 2))
        return measure.phrase.format(figure=figure)

    def _place(self, trial: TrialFigures) -> str:
        """With its description where it first stands."""
        first = trial.description and trial.name not in self._described
        self._described.add(trial.name)
        return say("described", trial=trial.name, description=trial.description) if first else trial.name

    def _stock(self, spread: Spread) -> str:
        several = len({name for trial in self._trials for name in trial.stocks}) > 1
        stock = say("a stock", stock=spread.name) if several else say("the stock")
        return say("on average", stock=stock) if len(self._trials) > 1 else stock

    def _as_good(self, rule: Rule, best: Rule) -> bool:
        gains, measure = (trial.gains[self._measure] for trial in self._trials), MEASURES[self._measure]
        gaps = [of_trial[best.row] - of_trial[rule.row] for of_trial in gains]
        gap, noise = mean_and_noise(gaps, [trial.exact for trial in self._trials])
        return gap <= max(noise, 10**-measure.digits / measure.scale)  # Nor does a gap count that would not show.

    def _differences(self, rules: Sequence[Rule]) -> list[str]:
        said, hunt, stock = [], self.hunt_at_stake(rules), self.stock_at_stake(rules)
        if hunt and _fixed(hunt.low, 2) != _fixed(hunt.high, 2):
            ends = {"least": hunt.least.name, "most": hunt.most.name}
            said.append(say("hunt differs", hunt=hunt.name, low=_fixed(hunt.low, 2), high=_fixed(hunt.high, 2), **ends))
        if _level(stock.low) != _level(stock.high):
            ends = {"least": stock.least.name, "most": stock.most.name}
            said.append(
                say("stock differs", stock=self._stock(stock), low=_level(stock.low), high=_level(stock.high), **ends)
            )
        return [" ".join(said)] if said else []

    def _everywhere(self) -> str:
        count = len(self._tested)
        if count == 1:
            return say("in one", trial=self._tested[0].name)
        everywhere = say("in two") if count == 2 else say("in all", count=count)
        return everywhere if count == len(self._trials) else say("with a test", everywhere=everywhere)

    def _verdicts(self) -> Iterator[str]:
        passing = [rule for rule in self.candidates if rule.worst.finding == MEETS]
        if passing or self._selecting or len(self.candidates) > 1:
            yield from self._headline(passing)
        for finding in (UNCLEAR, BORDERLINE, FAILS):
            group = [rule for rule in self.candidates if rule.worst.finding == finding]
            yield from map(self._objection, group[:_NAMED])
            if rest := [rule.name for rule in group[_NAMED:]]:
                yield say("also" if rest[1:] else "also one", rules=listed(rest), finding=self._words[finding])
        if not passing:
            yield from self._differences(self.candidates)

    def _headline(self, passing: Sequence[Rule]) -> list[str]:
        values = {"everywhere": self._everywhere(), "meets": self._words["meets"], "to_meet": self._words["to meet"]}
        if not passing:
            return [say("none selected" if self._selecting else "none meets", **values)]
        best, *others = passing
        values |= {"rule": best.name, "gives": self._gives(best)}
        values |= {"second": others[0].name, "second_gives": self._gives(others[0])} if others else {}
        if self._selecting:
            said = [say("selected", **values), *([say("next", **values)] if others else [])]
            if best.worst.within_noise:
                said.append(say("within noise", trial=self._place(best.worst_in), reason=best.worst.reason))
            return said + self._differences(self.candidates)
        if len(equals := [rule for rule in passing if self._as_good(rule, best)]) > 1:
            values["rules"], differences = listed([rule.name for rule in equals]), self._differences(equals)
            return [*differences, say("equal but" if differences else "equal", **values)]
        key = "best" if others else "only" if len(self.candidates) > 1 else "alone"
        return [say(key, **values), *self._differences(self.candidates)]

    def _objection(self, rule: Rule) -> str:
        finding, place = rule.worst.finding, self._place(rule.worst_in)
        words = TESTS[rule.worst_in.test][finding]
        said = say(
            "objection", rule=rule.name, gives=self._gives(rule), finding=words, trial=place, reason=rule.worst.reason
        )
        more = sum(trial.verdicts[rule.row].finding == finding for trial in self._trials) - 1
        return said + say("in more" if more > 1 else "in one more", count=more) if more else said

    def _trade_off(self) -> Iterator[str]:
        bold, stock = self.candidates[0], self.stock_at_stake(self.candidates)
        careful, values = stock.most, {"bold": self.candidates[0].name, "stock": self._stock(stock)}
        key = "one rule" if len(self.candidates) == 1 else "no trade-off" if careful is bold else "trade-off"
        yield say(key, careful=careful.name, gives=self._gives(bold), level=_level(stock.high), **values)
        if careful is not bold:
            level = _level(
                next(one for one in self._spreads([bold], lambda trial: trial.stocks) if one.name == stock.name).low
            )
            yield say("other side", careful=careful.name, gives=self._gives(careful), level=level, **values)
        if len(self._trials) > 1:
            lowest = self._worst_trials(
                "worst for the stock", lambda trial, row: min(one.values[row] for one in trial.stocks.values())
            )
            yield " ".join([*lowest, *self._worst_trials("worst for the catch", self._gain)])
        yield say("no test")

    def _worst_trials(self, key: str, figure: Callable[[TrialFigures, int], float]) -> list[str]:
        worst = [min(self._trials, key=lambda trial: round(figure(trial, rule.row), 9)) for rule in self.candidates]
        said = []
        for trial in {trial.name: trial for trial in worst}.values():
            names = [rule.name for rule, its in zip(self.candidates, worst, strict=True) if its is trial]
            rules = say("every rule") if len(names) == len(worst) > 1 else listed(names)
            said.append(say(key, trial=self._place(trial), rules=rules))
        return said[:_NAMED]

    def _of_references(self) -> list[str]:
        said = [
            say("judged reference", rule=rule.name, gives=self._gives(rule), finding=self._words[rule.worst.finding])
            if self._tested
            else say("reference", rule=rule.name, gives=self._gives(rule))
            for rule in self.references
        ]
        return [" ".join(said)] if said else []

    def _caveats(self) -> Iterator[str]:
        if hopeless := [trial.name for trial in self._trials if trial.hopeless]:
            yield say("hopeless", trials=listed(hopeless))
        if self._tested and (untested := [trial.name for trial in self._trials if trial.test == NO_TEST]):
            yield say("untested", trials=listed(untested))
        (start, stop), *others = {trial.period for trial in self._trials}
        averages = say("averages", count=len(self._trials)) if len(self._trials) > 1 else ""
        said = [
            say(
                "figures",
                averages=averages,
                period=say("last periods") if others else say("years", start=start, stop=stop),
            )
        ]
        said += [say("medians")] if self._selecting else []
        for key in ("first K", "moving K"):
            if changing := [trial.name for trial in self._trials if trial.changing_capacity == key]:
                said.append(say(key, trials=listed(changing)))
        yield " ".join(said)
