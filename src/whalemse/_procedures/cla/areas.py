"""The RMP over several areas: Small, Combination and Medium Areas, cascading, and capping."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np

from whalemse._areas import joined
from whalemse._errors import InputError, ReplicateFailure, suggestion
from whalemse._observations import BatchObservations, Floats
from whalemse._procedures.abundance import row_sums
from whalemse._procedures.cla import CatchLimitAlgorithm, sex_ratio_factor
from whalemse._procedures.protocol import Details, LimitsByArea, Manager, OtherRemovals, Procedure

_CASCADE_DISCOUNT = 0.9  # a year


@dataclass(frozen=True)
class SmallArea:
    """Each name is one area, or several joined by +."""

    small_area: str
    combination_area: str = ""
    medium_area: str = ""
    taken_in: str = ""

    @property
    def assessed(self) -> str:
        """The area that the CLA runs on for it."""
        return self.combination_area or self.small_area


def parts_of(name: str) -> list[str]:
    return [part.strip() for part in name.split("+")] if name else []


def checked(rows: Sequence[SmallArea]) -> tuple[SmallArea, ...]:
    """With one spelling for each set of areas. Refuses a layout in which a whale would count twice, or not at all."""
    spellings: dict[frozenset[str], str] = {}
    rows = [
        SmallArea(
            *(spellings.setdefault(frozenset(parts_of(name)), "+".join(parts_of(name))) for name in vars(row).values())
        )
        for row in rows
    ]
    own = {row: set(parts_of(row.small_area)) for row in rows}
    for name in (name for name in spellings.values() if len(set(parts_of(name)) - {""}) < len(parts_of(name))):
        raise InputError(f'"{name}" must name different areas, joined by +.')
    for one, other in combinations(rows, 2):
        for area in sorted(own[one] & own[other])[:1]:
            raise InputError(f'"{area}" lies in two Small Areas, "{one.small_area}" and "{other.small_area}".')
    for row in rows:
        if row.taken_in not in ("", row.small_area, *own[row]):
            raise InputError(f'The limit of "{row.small_area}" cannot be taken in "{row.taken_in}", outside it.')
    for kind, title in (("combination_area", "Combination Area"), ("medium_area", "Medium Area")):
        for name in filter(None, dict.fromkeys(getattr(row, kind) for row in rows)):
            for row in rows:
                inside, touching = own[row] <= set(parts_of(name)), bool(own[row] & set(parts_of(name)))
                if getattr(row, kind) == name and not inside:
                    raise InputError(f'"{row.small_area}" does not lie within its {title}, "{name}".')
                if getattr(row, kind) != name and touching:
                    raise InputError(
                        f'"{row.small_area}" overlaps the {title} "{name}", but its row does not name that.'
                    )
            for area in sorted(set(parts_of(name)).difference(*own.values()))[: kind == "combination_area"]:
                raise InputError(
                    f'The {title} "{name}" has no Small Area for "{area}", whose share would go to the others. '
                    "Add a row for it, with taken_in empty if nothing is taken there."
                )
    if not any(row.taken_in for row in rows):
        raise InputError("No row has a taken_in, so no limit would be taken anywhere.")
    return tuple(rows)


@dataclass(frozen=True)
class SeveralAreas(Procedure):
    algorithm: CatchLimitAlgorithm
    small_areas: tuple[SmallArea, ...] = ()
    variant: str = ""  # the name of a layout that the trial defines, which gives them

    uses_catches = needs_catches = covers_all_removals = True
    uses_need = False
    batch_size = 100

    def definition(self, *, closing: bool = False) -> dict[str, Any]:
        return {**self.algorithm.definition(), "areas": self.variant or [asdict(row) for row in self.small_areas]}

    def required_cycle(self) -> int | None:
        return self.algorithm.required_cycle()

    @property
    def uses_sexes(self) -> bool:
        return self.algorithm.sex_ratio is not False

    @property
    def variant_name(self) -> str:
        return self.variant

    def with_layout(self, variants: Mapping[str, Any]) -> Self:
        """With its variant looked up."""
        if self.small_areas:
            return self
        if self.variant not in variants:
            known = f" The variants are {', '.join(variants)}." if variants else ""
            raise InputError(f"areas={self.variant} is neither a file nor a variant.{known}")
        return replace(self, small_areas=variants[self.variant])

    def within(self, areas: Collection[str], surveyed: Collection[str], variants: Mapping[str, Any]) -> Self:
        """With its layout, checked against the areas that there are."""
        found = self.with_layout(variants)
        for area in found.areas():
            if area not in areas:
                raise InputError(f'There is no area "{area}", only {", ".join(areas)}.{suggestion(area, areas)}')
        for name in found.assessed():
            if not set(parts_of(name)) & set(surveyed):
                raise InputError(f'The CLA has no survey to see in "{name}".')
        return found

    def areas(self) -> list[str]:
        return list(
            dict.fromkeys(part for row in self.small_areas for name in vars(row).values() for part in parts_of(name))
        )

    def assessed(self) -> list[str]:
        """The areas that the CLA runs on."""
        return list(
            filter(None, dict.fromkeys(name for row in self.small_areas for name in (row.assessed, row.medium_area)))
        )

    def start(self, replicates: int) -> Manager:
        assessors = {name: self.algorithm.assessor(replicates) for name in self.assessed()}
        return lambda seen, years: self._limits(seen, lambda name, data: assessors[name](data))

    def explain(self, observations: BatchObservations) -> tuple[LimitsByArea, Details]:
        details = {}

        def assess(name: str, data: BatchObservations) -> Floats:
            details[name] = self.algorithm.explain(data)[1]
            return np.array([details[name]["limit_before_phase_out"]])

        limits = self._limits(observations, assess)
        keys = ("posterior_depletion_median", "limit_before_phase_out", "years_since_last_survey")
        return limits, {"assessments": {name: {key: own[key] for key in keys} for name, own in details.items()}}

    def _limits(self, seen: BatchObservations, assess: Callable[[str, BatchObservations], Floats]) -> "Cascade":
        names = {*self.assessed(), *(row.small_area for row in self.small_areas)}
        data = {name: joined([seen.areas[part] for part in sorted(parts_of(name))]) for name in names}
        limits = {}
        for name in self.assessed():
            try:
                limits[name] = assess(name, data[name])
            except ReplicateFailure as failure:
                raise ReplicateFailure(failure.row, f"in {name}, {failure}") from None
        indices = {row: _abundance_index(data[row.small_area]) for row in self.small_areas if row.combination_area}
        totals: dict[str, Any] = {}
        for row, index in indices.items():
            totals[row.assessed] = totals.get(row.assessed, 0.0) + index
        ones = np.ones(len(seen))
        shares = {
            row: Share(
                cascade=indices[row] / np.maximum(totals[row.assessed], 1e-300) if row in indices else ones,
                years_since_survey=data[row.assessed].years_since_survey(),
                sex_ratio=sex_ratio_factor(data[row.small_area]) if self.uses_sexes else ones,
            )
            for row in self.small_areas
        }
        return Cascade(self.algorithm, limits, shares)


class Share(NamedTuple):
    cascade: Floats  # of the limit of the area that the CLA ran on
    years_since_survey: Floats
    sex_ratio: Floats


@dataclass(frozen=True)
class Cascade(LimitsByArea):
    algorithm: CatchLimitAlgorithm
    limits: Mapping[str, Floats]  # of the areas that the CLA ran on
    shares: Mapping[SmallArea, Share]

    def steps(self, years_on: int, others: OtherRemovals) -> dict[SmallArea, dict[str, Floats]]:
        """Each Small Area's limit after each step."""
        found, sums = {}, dict[str, Any]()
        for row, share in self.shares.items():
            cascaded = self.limits[row.assessed] * share.cascade
            phased = cascaded * self.algorithm.phase_out(share.years_since_survey + years_on)
            left = np.maximum(phased * share.sex_ratio - others(parts_of(row.small_area)), 0.0)
            found[row] = {
                "share": share.cascade,
                "cascaded": cascaded,
                "after_phase_out": phased,
                "after_sex_ratio": phased * share.sex_ratio,
                "after_other_removals": left,
            }
            sums[row.medium_area] = sums.get(row.medium_area, 0.0) + left
        # A Medium Area's limit covers all removals too.
        caps = {name: np.maximum(self.limits[name] - others(parts_of(name)), 0.0) for name in filter(None, sums)}
        for row, own in found.items():
            cap = caps.get(row.medium_area)
            factor = 1.0 if cap is None else cap / np.maximum(np.maximum(sums[row.medium_area], cap), 1e-300)
            own["after_capping"] = own["after_other_removals"] * factor
        return found

    def in_year(self, years_on: int, others: OtherRemovals) -> dict[str, Floats]:
        return {row.taken_in: own["after_capping"] for row, own in self.steps(years_on, others).items() if row.taken_in}

    def details(self, others: OtherRemovals) -> Details:
        steps = self.steps(0, others).items()
        return {"small_areas": [asdict(row) | {key: float(own[key][0]) for key in own} for row, own in steps]}


def _abundance_index(seen: BatchObservations) -> Floats:
    """The geometric mean of the estimates above 0, weighted by their precision and their age."""
    usable = seen.estimates > 0
    if not usable.size:
        return np.zeros(len(seen))
    weights = np.where(usable, _CASCADE_DISCOUNT ** (seen.year - seen.survey_years) / seen.cvs**2, 0.0)
    total, logs = row_sums(weights), row_sums(weights * np.log(np.where(usable, seen.estimates, 1.0)))
    return np.where(total > 0, np.exp(logs / np.maximum(total, 1e-300)), 0.0)
