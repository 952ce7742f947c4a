"""One year of the age-structured model (IWC 2013, Annex E, Appendix 2, eqs. A1.1 to A3.1)."""

import numpy as np


def next_year(numbers, catches, survival, maturity, recruiting, fecundity, resilience, compensation, capacity):
    """`numbers` is by sex (females first), recruited or not, and age."""
    after = np.zeros_like(numbers)
    for sex, (recruited, unrecruited) in enumerate(numbers):
        left = recruited - min(catches[sex], recruited.sum()) * recruited / recruited.sum()
        after[sex, 0, 1:] = (left[:-1] + unrecruited[:-1] * recruiting[1:]) * survival[:-1]
        after[sex, 0, -1] += left[-1] * survival[-1]
        after[sex, 1, 1:] = unrecruited[:-1] * (1 - recruiting[1:]) * survival[:-1]
    rate = max(fecundity * (1 + resilience * (1 - (after.sum() / capacity) ** compensation)), 0)
    after[:, 1, 0] = rate * (after[0] * maturity).sum() / len(numbers)
    return after
