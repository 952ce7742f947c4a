"""Whole whales, as near to a rule's split as can be."""

import numpy as np

from whalemse._observations import Floats, Integers

_SLACK = 1e-12  # of the target weight, for rounding


def whole_whales(split: Floats, caps: Floats, weights: Floats) -> Integers:
    """The least sum of squared differences from the split, among the catches that weigh as much and keep to the caps.

    Ties go to the fewest whales, and then give the whale to the earlier row.
    """
    most, target = np.floor(caps), float(split @ weights) * (1 - _SLACK)
    if most @ weights < target:
        return most.astype(np.int64)
    price, feasible = _shadow_price(split, most, weights, target)

    # With a price on weight, the species come apart, and the sum of their best values bounds the true cost from below.
    # A choice that exceeds its species' best by more than the gap to a feasible catch cannot be part of the optimum.
    centres = split + price * weights / 2
    best = np.clip(np.round(centres), 0, most)
    gap = ((feasible - centres) ** 2 - (best - centres) ** 2).sum() + price * (feasible @ weights - target) + 1e-7

    catches, excess, cost, weight = np.zeros((1, 0)), np.zeros(1), np.zeros(1), np.zeros(1)
    for species, (centre, nearest) in enumerate(zip(centres, best, strict=True)):
        reach = np.floor(np.sqrt(gap)) + 1
        options = np.arange(min(nearest + reach, most[species]), max(nearest - reach, 0) - 1, -1)
        excesses = excess[:, None] + (options - centre) ** 2 - (nearest - centre) ** 2
        rows, columns = np.nonzero(excesses <= gap)
        chosen, excess = options[columns], excesses[rows, columns]
        catches = np.column_stack([catches[rows], chosen])
        cost, weight = (
            cost[rows] + (chosen - split[species]) ** 2,
            np.minimum(weight[rows] + chosen * weights[species], target),
        )
        kept = _undominated(cost, catches.sum(axis=1), weight)
        catches, excess, cost, weight = catches[kept], excess[kept], cost[kept], weight[kept]
    return np.asarray(catches[weight.argmax()], dtype=np.int64)


def _shadow_price(split: Floats, most: Floats, weights: Floats, target: float) -> tuple[float, Floats]:
    """The least price on weight at which each species' own best choice meets the target together, and those choices."""

    def choices(price: float) -> Floats:
        return np.asarray(np.clip(np.floor(split + price * weights / 2 + 0.5), 0, most))

    low, high = 0.0, 1 / weights.max()
    while choices(high) @ weights < target:
        low, high = high, 2 * high
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if choices(middle) @ weights < target else (low, middle)
    return high, choices(high)


def _undominated(cost: Floats, whales: Floats, weight: Floats) -> Integers:
    """The partial catches that no better one outweighs, in their present order, which favours the earlier rows."""
    order = np.lexsort((whales, cost.round(8)))
    heaviest_before = np.maximum.accumulate(np.append(-1.0, weight[order]))[:-1]
    return np.sort(order[weight[order] > heaviest_before])
