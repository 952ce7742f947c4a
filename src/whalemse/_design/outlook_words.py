"""The answer of an assessment in sentences, for the terminal and for the page."""

import math

import numpy as np

from whalemse._design.outlook import AIMS, Outlook
from whalemse._simulation.pasts import Fits
from whalemse._statistics.percentiles import percentile

_NEAR_CAPACITY = 0.9  # of K
_PRODUCTIVITY = {"msyr": "maximum sustainable yield rate (MSYR)", "growth_rate": "highest growth rate"}
_UNSOUND = "The fit did not converge, so do not rely on this. "


def answer(outlook: Outlook, fits: Fits) -> list[str]:
    """The first is the headline."""
    states = {name: fit.state(name) for fit in fits.values() for name in fit.one_plus}
    unsound = _UNSOUND if any(fit.sets.converged is False for fit in fits.values()) else ""
    found = [unsound + _largest_catch(outlook)]
    for name in outlook.model.trial.in_order(states):
        low, middle, high = (float(percentile(states[name]["one_plus"], level)) for level in (2.5, 50, 97.5))
        least, level, most = (float(percentile(states[name]["depletion"], level)) for level in (2.5, 50, 97.5))
        found.append(
            f"In {outlook.model.trial.first_year}, the stock {name} has {middle:,.0f} whales aged 1 or more "
            f"(95% interval {low:,.0f} to {high:,.0f}), which is {level:.0%} of its K ({least:.0%} to {most:.0%})."
        )
    for name in outlook.hunted:
        stock = outlook.model.trial.stocks[name]
        for key, words in _PRODUCTIVITY.items():
            if isinstance(rate := getattr(stock, key), float):
                found.append(
                    f"This assumes that the {words} of {name} is {100 * rate:g}%, which was not fitted. "
                    f"The catch depends strongly on it, so try a lower one too with --set {key}=RATE."
                )
    full = [
        name for name in outlook.hunted if name in states and np.median(states[name]["depletion"]) >= _NEAR_CAPACITY
    ]
    if full and outlook.aim == "increase":
        stocks = f"The stock {full[0]} is" if len(full) == 1 else f"The stocks {' and '.join(full)} are"
        found.append(
            f"{stocks} near K, where a stock can hardly grow. A low chance of increase is then no sign of danger. "
            "For another aim, give --aim above-msyl."
        )
    if outlook.aim == "above-msyl" and outlook.largest_catch:
        found.append("This catch may take the stock down to MSYL in those years, so it may not be one that can go on.")
    found.append("A catch counts every whale that the hunt kills, with those that are struck and lost.")
    if outlook.model.trial.removals:
        found.append("The trial's bycatch and other removals come on top of it.")
    return [*found, *outlook.notes]


def _largest_catch(outlook: Outlook) -> str:
    stocks = "the stock" if len(outlook.hunted) == 1 else "each hunted stock"
    if len(outlook.hunted) == 1 < len(outlook.model.stocks):
        stocks += f" {outlook.hunted[0]}"
    aim = f"{stocks} is {AIMS[outlook.aim]} after {outlook.years} year{'' if outlook.years == 1 else 's'}"
    chance, largest = f"{100 * outlook.chance:g}%", outlook.largest_catch
    if largest is None:
        without = f"{math.floor(100 * outlook.least_chance(0.0))}%"
        return f"No catch leaves a chance of {chance} that {aim}. With none at all, the chance is {without}."
    if largest == math.inf:
        return f"However many whales the hunt takes where it is, the chance is at least {chance} that {aim}."
    # Rounded down, so that the stated catch meets the aim.
    whales = f"{math.floor(largest):,}" if largest >= 20 else f"{math.floor(10 * largest) / 10:g}"
    return f"A catch of up to {whales} whales a year leaves a chance of at least {chance} that {aim}."
