"""The split of a need among species whose own rules give less than is asked of them (the paper's last section)."""

from collections.abc import Callable, Sequence

import numpy as np

from whalemse._observations import Floats

_FIRST_STEPS = 240
_REACH = 6  # steps either way, in each refinement
_FINEST_STEP = 1e-8
# Distance from the rule's split weighs this little against the share of need that is met, so it only settles ties.
_TIE_WEIGHT = 1e-8


def best_split(rules: Sequence[Callable[[float], float]], weights: Floats, need: float, preferred: Floats) -> Floats:
    """The needs in whales, weighing `need` together, that give the heaviest catch and lie nearest to `preferred`.

    The search is exhaustive on a grid, which finds the best even where a rule has steps, and then on finer ones nearby.
    """
    whales_in_all = need / weights

    def value(species: int, share: float) -> float:
        if share < 0:
            return -np.inf
        asked = share * whales_in_all[species]
        distance = ((asked - preferred[species]) / whales_in_all.mean()) ** 2
        return float(rules[species](float(asked)) / whales_in_all[species] - _TIE_WEIGHT * distance)

    def worth(shares: Floats) -> float:
        return sum(value(species, share) for species, share in enumerate(shares))

    step = 1 / _FIRST_STEPS
    grid = np.tile(np.arange(_FIRST_STEPS + 1) * step, (len(rules), 1))
    shares = max(preferred / whales_in_all, _best_on(grid, _FIRST_STEPS, value), key=worth)
    while step > _FINEST_STEP:
        nearby = _best_on(shares[:, None] + step * np.arange(-_REACH, _REACH + 1), _REACH * len(rules), value)
        if worth(nearby) > worth(shares) + 1e-15:
            shares = nearby
        else:
            step /= 3
    return np.asarray(shares * whales_in_all)


def _best_on(grid: Floats, total: int, value: Callable[[int, float], float]) -> Floats:
    """One share from each species' row, with positions that add up to `total`, by dynamic programming."""
    best, choices = np.append(0.0, np.full(total, -np.inf)), []
    before = np.arange(total + 1)[:, None] - np.arange(grid.shape[1])
    for species, shares in enumerate(grid):
        options = np.where(before >= 0, best[before.clip(0)], -np.inf) + [value(species, share) for share in shares]
        best = options.max(axis=1)
        choices.append(options.argmax(axis=1))
    found = np.empty(len(grid))
    for species in reversed(range(len(grid))):
        found[species] = grid[species, choices[species][total]]
        total -= choices[species][total]
    return found
