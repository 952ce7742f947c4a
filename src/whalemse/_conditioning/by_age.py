"""The tags and the ages that past catches would have held, in any model."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from whalemse._conditioning.data.ages import AgeData
from whalemse._conditioning.data.tags import TagData
from whalemse._conditioning.model import PastModel, by_set
from whalemse._observations import Floats
from whalemse._stocks.movement import Flow
from whalemse._stocks.population import ByAge
from whalemse._unknowns import Values, count_of, value_of

Snapshots: TypeAlias = Mapping[int, Mapping[str, ByAge]]  # by years from the start, and by stock


def age_shares(model: PastModel, ages: AgeData, snapshots: Snapshots, values: Values) -> Floats:
    """Of the selected whales of a sex in each sample's year and area: by sample, sex, age from 1 and set."""
    found = np.zeros((len(ages.samples), count_of(values), 2, ages.oldest_age + 1))
    for selected, (step, area) in zip(found, ages.places, strict=True):
        for name, share in model.shares(model.areas[area], [step], values).items():
            whales = share[..., None] * snapshots[step][name].numbers * snapshots[step][name].selectivity
            selected += whales[..., : ages.oldest_age + 1]
            selected[..., -1] += whales[..., ages.oldest_age + 1 :].sum(axis=-1)
    found = found[..., 1:]
    found /= np.maximum(found.sum(axis=-1, keepdims=True), 1e-300)
    return np.moveaxis(found, 1, -1)


def recoveries(
    model: PastModel, tags: TagData, snapshots: Snapshots, capacities: Mapping[str, Floats], values: Values
) -> Floats:
    """The reported ones, by release, year from the start, area and set."""
    first, reporting = int(tags.steps[0]), tags.reporting(values)
    at_large = tags.at_large(reporting)
    found = np.zeros((len(tags.steps), len(model.years), len(model.areas), count_of(values)))
    tagged = {name: np.zeros((len(tags.steps), *stock.numbers.shape)) for name, stock in snapshots[first].items()}
    flows = [movement.flow(capacities, values) for movement in model.movements]
    for name, fitted in model.stocks.items():
        if coming := fitted.settings.immigration:
            flows.append(Flow(coming.source, name, value_of(coming.whales, values) / coming.per, 0.0))

    for step in range(first, len(model.years)):
        stocks, tagged = snapshots[step], _moved(tagged, flows)
        risks = _risks(model, stocks, step, values)
        for name, stock in stocks.items():
            selected, harvest = (tagged[name] * stock.selectivity)[..., 1:].sum(axis=-1), by_set(0.0, values)[:, None]
            for area, risk in risks[name].items():
                if area in model.areas:
                    column = model.areas.index(area)
                    found[:, step, column] += reporting[column] * (risk * selected).sum(axis=-1)
                harvest = harvest + risk
            tagged[name] *= (1 - np.minimum(harvest, 1.0)[..., None] * stock.selectivity) * stock.survival[:, None]
        for release in np.flatnonzero(tags.steps == step):
            shares = model.shares(model.areas[tags.areas[release]], [step], values)
            whales = {name: share[..., None] * stocks[name].numbers[..., 1:] for name, share in shares.items()}
            present = sum(by_age.sum(axis=-1, keepdims=True) for by_age in whales.values())
            each = at_large[release, :, None, None] * tags.sexes[release, :, None] / np.maximum(present, 1e-100)
            for name, by_age in whales.items():  # They are tagged in mid-year.
                tagged[name][release, ..., 1:] = each * by_age * np.sqrt(stocks[name].survival[:, None, 1:])
        tagged = {name: _a_year_older(by_age) for name, by_age in tagged.items()}
    return found


def _risks(model: PastModel, stocks: Mapping[str, ByAge], step: int, values: Values) -> dict[str, dict[str, Floats]]:
    """By stock and area: the share of its selected whales that is caught there, by set and sex."""
    selected = {name: (stock.numbers * stock.selectivity)[..., 1:].sum(axis=-1) for name, stock in stocks.items()}
    risks: dict[str, dict[str, Floats]] = {name: {} for name in stocks}
    for series in model.removals:
        if (whales := model.removed(series, step, values)) is not None:
            shares = {series.stock: np.ones((1, 1))} if series.stock else model.shares(series.area, [step], values)
            there = sum(share * selected[name] for name, share in shares.items())
            rate = np.minimum(whales.T / np.maximum(there, 1e-300), 1.0)
            for name, share in shares.items():
                risks[name][series.area] = risks[name].get(series.area, 0.0) + share * rate
    return risks


def _moved(tagged: Mapping[str, Floats], flows: list[Flow]) -> dict[str, Floats]:
    after = dict(tagged)
    for flow in flows:
        out, back = (np.reshape(share, (-1, 1, 1)) for share in (flow.out, flow.back))
        net = out * tagged[flow.source] - back * tagged[flow.target]
        after[flow.source], after[flow.target] = after[flow.source] - net, after[flow.target] + net
    return after


def _a_year_older(by_age: Floats) -> Floats:
    older = np.zeros_like(by_age)
    older[..., 1:] = by_age[..., :-1]
    older[..., -1] += by_age[..., -1]
    return older
