"""Tags and catches at age against their fit."""

import numpy as np
from matplotlib.figure import Figure

from whalemse._conditioning.by_age import age_shares, recoveries
from whalemse._conditioning.data.ages import AgeData
from whalemse._conditioning.data.tags import TagData
from whalemse._conditioning.fitted import Fitted
from whalemse._conditioning.history import History
from whalemse._observations import Floats
from whalemse._report import drawing
from whalemse._report.bands import titled_panels
from whalemse._report.fit.intervals import BANDS, bands
from whalemse._report.page import Chart, Section
from whalemse._unknowns import of_sets

_SEXES = ("females", "males")
_MOST_SETS = 100


def mark_sections(fit: Fitted) -> list[Section]:
    model, tags, ages, sections = fit.model, fit.data.tags, fit.data.ages, []
    if not (tags or ages):
        return []
    values = of_sets(fit.values, slice(_MOST_SETS))
    course = History(model, fit.data).play(values, [], len(model.years), by_age=fit.data.steps_by_age)
    meaning = BANDS + (f" They are of the first {_MOST_SETS} sets." if fit.sets.count > _MOST_SETS else "")
    if tags:
        expected = recoveries(model, tags, course.snapshots, course.capacities, values)
        caption = f"Tags recovered so far after the year of their release; the steps are those seen. {meaning}"
        sections.append(Section("Tags", [Chart("tags", caption, lambda: _tags(fit, tags, expected))]))
    if ages:
        shares = age_shares(model, ages, course.snapshots, values)
        caption = (
            "All samples together, and each one's mean age; the points are those seen. "
            f"The last age includes all above it. {meaning}"
        )
        sections.append(Section("Catches at age", [Chart("ages", caption, lambda: _ages(ages, shares))]))
    return sections


def _tags(fit: Fitted, tags: TagData, by_release: Floats) -> Figure:
    """`by_release` are the expected recoveries, by release, year, area and set."""
    areas, first = fit.model.areas, tags.steps[0]
    expected, seen = np.zeros((len(areas), *by_release.shape[1:])), np.zeros((len(areas), *by_release.shape[1:-1]))
    np.add.at(expected, tags.areas, by_release)
    np.add.at(seen, (tags.areas[tags.found[0]], *tags.found[1:]), tags.recovered)
    expected, seen, years = expected[:, first:].cumsum(axis=1), seen[:, first:].cumsum(axis=1), fit.model.years[first:]
    most = np.maximum(seen[:, -1], np.median(expected[:, -1], axis=-1))
    pairs = np.argwhere(most >= min(0.5, most.max()))
    titles = [f"Tagged in {areas[origin]}, caught in {areas[area]}" for origin, area in pairs]
    figure, panels = titled_panels(titles, 3, "Year", "Tags")
    for axes, (origin, area) in zip(panels, pairs, strict=False):
        bands(axes, years, expected[origin, :, area].T)
        axes.plot(years, seen[origin, :, area], color=drawing.colour(1), drawstyle="steps-post")
        drawing.from_zero(axes)
    return figure


def _ages(data: AgeData, shares: Floats) -> Figure:
    expected = np.moveaxis(shares, -1, 0) * data.counts.sum(axis=2, keepdims=True)
    years, areas = (np.array(column) for column in zip(*data.samples, strict=True))
    groups = [(area, sex) for area in sorted(set(areas)) for sex in range(2)]
    ages = np.arange(1.0, data.counts.shape[2] + 1)
    figure, panels = titled_panels(
        [f"{area}, {_SEXES[sex]}" for area, sex in groups for _ in range(2)], 2, "Age", "Whales"
    )
    for by_age, by_year, (area, sex) in zip(panels[::2], panels[1::2], groups, strict=False):
        rows = (areas == area) & data.counts[:, sex].any(axis=1)
        seen, model = data.counts[rows, sex], expected[:, rows, sex]
        bands(by_age, ages, model.sum(axis=1))
        by_age.plot(ages, seen.sum(axis=0), "o", color=drawing.colour(1), markersize=4)
        bands(by_year, years[rows], model @ ages / seen.sum(axis=1))
        by_year.plot(years[rows], seen @ ages / seen.sum(axis=1), "o", color=drawing.colour(1), markersize=4)
        by_year.set(xlabel="Year", ylabel="Mean age")
        for axes in (by_age, by_year):
            drawing.from_zero(axes)
    return figure
