"""The four rules, solved exactly. Arrays are by replicate and then by species, in order of rank."""

import numpy as np

from whalemse._errors import InputError, suggestion
from whalemse._observations import Floats

RULES = {
    "ranking": "Each species in turn takes what those before it left unmet",
    "even-catch": "The same number of whales of each species",
    "even-exploitation": "The same share of each species' largest allowed catch",
    "even-recovery": "The same share of each species' replacement yield, and never more than all of it",
}


def checked_rule(rule: str) -> str:
    if rule not in RULES:
        raise InputError(f'"{rule}" is not one of the rules {", ".join(RULES)}.{suggestion(rule, RULES)}')
    return rule


def split(rule: str, need: Floats, caps: Floats, weights: Floats, replacement_yields: Floats) -> Floats:
    """Whales of each species: the lesser of its cap and the need that the rule gives it."""
    if rule == "ranking":
        before = np.cumsum(caps * weights, axis=1) - caps * weights
        return np.asarray(np.clip((need[:, None] - before) / weights, 0.0, caps))
    if rule == "even-catch":
        return _even(need, caps, weights, np.ones_like(caps))
    if rule == "even-exploitation":
        return _even(need, caps, weights, caps)
    yields = np.maximum(replacement_yields, 0.0)
    return _even(need, np.minimum(caps, yields), weights, yields)


def _even(need: Floats, caps: Floats, weights: Floats, scales: Floats) -> Floats:
    """At the level where Σ w min(u, level · s) is the need, or at the caps if it never is."""
    levels = np.divide(caps, scales, out=np.zeros_like(caps), where=scales > 0)
    order = np.argsort(levels, axis=1)
    full, rates = (np.take_along_axis(values * weights, order, axis=1) for values in (caps, scales))
    # With the first k species at their caps, the others share the rest. No k gives a level above the true one.
    rest, rate = need[:, None] - (np.cumsum(full, axis=1) - full), np.cumsum(rates[:, ::-1], axis=1)[:, ::-1]
    level = np.divide(rest, rate, out=np.zeros_like(rest), where=rate > 0).max(axis=1)
    return np.asarray(np.minimum(caps, level[:, None] * scales))


def spread_over_need(catches: Floats, need: Floats, weights: Floats) -> Floats:
    """The catches scaled up until they weigh the whole need. Where all are 0, each species gets an equal weight."""
    total = np.cumsum(catches * weights, axis=1)[:, -1:]
    shares = np.divide(catches * weights, total, out=np.full_like(catches, 1 / len(weights)), where=total > 0)
    return np.asarray(shares * need[:, None] / weights)
