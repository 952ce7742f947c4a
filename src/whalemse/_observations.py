"""What a procedure may see: catches, surveys and need, and never the true stock."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Value = TypeVar("Value")

SEXES = "female", "male"
KINDS = STRIKES, BYCATCH, OTHER_HUNTS = "strikes", "bycatch", "other_hunts"
# The parts of the catches, by name: each one's place among the sexes, and its kind.
REMOVALS = {f"{sex}_{kind}": (place, kind) for kind in KINDS for place, sex in enumerate(SEXES)}


@dataclass(frozen=True, kw_only=True)
class Observations:
    """What a rule is given when it sets a limit: the catches, surveys and need on record, and never the true stock.

    The arrays run from old to new, and are read-only. Years are calendar years, which in a trial start from its
    `first_year`. For a `batched` rule, `catches`, `removals`, `estimates`, `cvs`, `need` and `limits` have the
    replicates as their first axis.
    """

    year: int
    """The first year that the limit is for."""
    catch_years: Integers
    """The years of `catches`: every year from the start of the record to `year` − 1."""
    catches: Floats
    """The whales removed in each of `catch_years`, as reported: strikes, bycatch and other hunts together."""
    survey_years: Integers
    """The year of each survey whose result is known, with one entry for each of `estimates`."""
    estimates: Floats
    """Each survey's estimate of the whales aged 1 or more, at the start of its year. In a trial it can be 0."""
    cvs: Floats
    """The reported coefficient of variation (CV) of each of `estimates`: its standard error over the estimate."""
    log_covariance: Floats | None = None
    """The covariance matrix of the natural logs of `estimates`, where the user gave one, and else None."""
    need: float = np.inf
    """The whales a year that the hunt asks for, which no limit exceeds; infinite where need does not bind."""
    areas: Mapping[str, "Observations"] = field(default_factory=dict, repr=False, compare=False)
    """The `Observations` of each area on its own, by the area's name."""
    removals: Mapping[str, Floats] = field(default_factory=dict, repr=False, compare=False)
    """The parts that `catches` is the sum of, each in whales by year: "female_strikes" and "male_strikes" of this
    hunt, "female_bycatch" and "male_bycatch", and "female_other_hunts" and "male_other_hunts"."""
    limit_years: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64), compare=False)
    """The years in which the hunt has had a limit, up to `year` − 1. There are none when the first one is set."""
    limits: Floats = field(default_factory=lambda: np.zeros(0), compare=False)
    """The hunt's limit in each of `limit_years`, in whales, after need and an overdue survey have cut it."""

    def as_batch(self) -> "Observations":
        """These observations as a `batched` rule would see them: a batch of one replicate."""
        return BatchObservations.of(self).whole()


@dataclass(frozen=True, kw_only=True)
class BatchObservations:
    """`Observations` with a row for each replicate. An estimate is NaN where a replicate had no survey that year."""

    year: int
    catch_years: Integers
    catches: Floats
    survey_years: Integers
    estimates: Floats
    cvs: Floats
    log_covariance: Floats | None = None
    need: Floats
    removals: Mapping[str, Floats] = field(default_factory=dict, repr=False)  # only for a procedure that uses sexes
    limits: Floats | None = None  # the hunt's own, in the years up to the one before
    cycle: int | None = None  # the years of a whole block, where they are known
    blocks: Integers | None = None  # the years that the first surveys count in when areas are joined
    multipliers: Floats | None = None  # by survey: the whales that one sighting stands for, where there was none
    due: Flags | None = None  # Where not all are: the replicates whose limits will be used. The rest may be left at 0.
    areas: Mapping[str, "BatchObservations"] = field(default_factory=dict, repr=False)
    # What has been worked out from the surveys. A copy with another need shares it.
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, single: Observations) -> "BatchObservations":
        return cls(
            year=single.year,
            catch_years=single.catch_years,
            catches=single.catches[None],
            removals={name: whales[None] for name, whales in single.removals.items()},
            survey_years=single.survey_years,
            estimates=single.estimates[None],
            cvs=single.cvs[None],
            log_covariance=single.log_covariance,
            need=np.array([single.need]),
            limits=single.limits[None],
            areas={name: cls.of(own) for name, own in single.areas.items()},
        )

    def __len__(self) -> int:
        return len(self.need)

    def earlier_limits(self) -> tuple[Integers, Floats]:
        """Their years, and the limits by replicate."""
        limits = np.zeros((len(self), 0)) if self.limits is None else self.limits
        return np.arange(self.year - limits.shape[1], self.year), limits

    def female_catches(self) -> Floats:
        return np.asarray(sum(self.removals[name] for name, (sex, _) in REMOVALS.items() if SEXES[sex] == "female"))

    def rows(self, rows: slice) -> "BatchObservations":
        return replace(
            self,
            catches=self.catches[rows],
            estimates=self.estimates[rows],
            cvs=self.cvs[rows],
            need=self.need[rows],
            limits=None if self.limits is None else self.limits[rows],
            due=None if self.due is None else self.due[rows],
            removals=OnDemand(self.removals, lambda name: self.removals[name][rows]),
            areas=OnDemand(self.areas, lambda name: self.areas[name].rows(rows)),
            memo={},
        )

    def replicate(self, row: int) -> Observations:
        return replace(next(self.rows(slice(row, row + 1)).replicates([0])))

    def area(self, name: str) -> "BatchObservations":
        """Under the need of the hunt that sees it."""
        if (key := ("area", name)) not in self.memo:
            self.memo[key] = self.areas[name]
        own: BatchObservations = self.memo[key]
        return replace(own, need=self.need)

    def replicates(self, rows: Iterable[int]) -> Iterator[Observations]:
        """Each one's own copy, through which a rule can neither change the record nor see the others."""
        survey_years, needs = _frozen_copy(self.survey_years), self.need.tolist()
        shared: dict[str, Any] = {
            "year": self.year,
            "catch_years": _frozen_copy(self.catch_years),
            "survey_years": survey_years,
        }
        shared |= {"log_covariance": self.log_covariance, "_batch": self}
        estimates, cvs = np.ascontiguousarray(self.estimates), np.ascontiguousarray(self.cvs)
        made = ~np.isnan(estimates)
        complete = np.asarray(made.all(axis=1)).tolist()
        for row in rows:
            # A rule is called millions of times, so this spares even the constructor and a keyword.
            own = shared.copy()
            if complete[row]:
                own["estimates"], own["cvs"] = estimates[row].copy(), cvs[row].copy()
            else:
                own["estimates"], own["cvs"] = estimates[row, made[row]], cvs[row, made[row]]
                own["survey_years"] = _frozen_copy(survey_years[made[row]])
            own["estimates"].setflags(False)
            own["cvs"].setflags(False)
            own["need"], own["_row"] = needs[row], row
            seen = object.__new__(_Replicate)
            object.__setattr__(seen, "__dict__", own)
            yield seen

    def whole(self) -> Observations:
        """For a rule that takes all replicates at once."""
        names = "catch_years", "catches", "survey_years", "estimates", "cvs", "need"
        arrays: dict[str, Any] = {name: _frozen_view(getattr(self, name)) for name in names}
        arrays["removals"] = OnDemand(self.removals, lambda name: _frozen_view(self.removals[name]))
        arrays["limit_years"], arrays["limits"] = map(_frozen_view, self.earlier_limits())
        areas = OnDemand(self.areas, lambda name: self.area(name).whole())
        return Observations(year=self.year, log_covariance=self.log_covariance, areas=areas, **arrays)

    def years_since_survey(self) -> Floats:
        """From each replicate's last survey to `year`; infinite where it has had none."""
        ages = np.where(np.isnan(self.estimates), np.inf, self.year - self.survey_years)
        return np.asarray(ages.min(axis=1, initial=np.inf))


class OnDemand(Mapping[str, Value]):
    """Each area's data, or each part of the catches, is put together only if a rule asks for it."""

    def __init__(self, names: Collection[str], make: Callable[[str], Value]) -> None:
        self._names, self._make = names, make

    def __getitem__(self, name: str) -> Value:
        if name not in self._names:
            what = "part of the catches called" if REMOVALS.keys() == set(self._names) else "area"
            raise KeyError(f"there is no {what} {name}, only {', '.join(self._names) or 'the whole'}")
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)


class _Replicate(Observations):
    """Its catches, removals, limits and areas are made when a rule first asks for them."""

    def __getattr__(self, name: str) -> Any:
        own = vars(self)
        if name not in ("catches", "removals", "limit_years", "limits", "areas") or "_batch" not in own:
            raise AttributeError(f"'Observations' object has no attribute '{name}'")
        batch, row = own["_batch"], own["_row"]
        if name == "catches":
            return own.setdefault(name, _frozen_copy(batch.catches[row]))
        if name in ("limit_years", "limits"):
            years, limits = batch.earlier_limits()
            return own.setdefault(name, _frozen_copy(limits[row] if name == "limits" else years))
        if name == "removals":
            return own.setdefault(name, OnDemand(batch.removals, lambda part: _frozen_copy(batch.removals[part][row])))
        return own.setdefault(name, OnDemand(batch.areas, lambda area: batch.area(area).replicate(row)))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Observations, **{own.name: getattr(self, own.name) for own in fields(self)}), ()


_Replicate.__qualname__ = "Observations"  # in its repr


def all_struck(females: Floats, males: Floats) -> dict[str, Floats]:
    """The parts of catches of which only the sexes are known."""
    return {name: (females, males)[sex] * (kind == STRIKES) for name, (sex, kind) in REMOVALS.items()}


def _frozen_view(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.setflags(write=False)
    return view


def _frozen_copy(array: NDArray[Any]) -> NDArray[Any]:
    copy = array.copy()
    copy.setflags(write=False)
    return copy
