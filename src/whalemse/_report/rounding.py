"""Figures with as many digits as their Monte Carlo errors allow."""

import math

from whalemse._statistics.resampling import Estimate

_MOST_DIGITS, _DIGITS_WITHOUT_AN_ERROR = 4, 3
_NOTHING = 1e-7


def rounded(estimate: Estimate, scale: float = 1.0) -> str:
    """Its last digit is the first that is in doubt."""
    value, error = _scaled(estimate, scale)
    return _to_place(value, _decimals(value, error)) if math.isfinite(value) else "–"


def with_its_error(estimate: Estimate, scale: float = 1.0, *, like: float = 0.0) -> str:
    """Such as "98.9 ± 0.2". A difference has no more decimals than the figures that it is `like`."""
    value, error = _scaled(estimate, scale)
    if not math.isfinite(value):
        return "–"
    # An error below 1.5 in its first place keeps two digits, or 1.4 would pass for 1.
    decimals = _decimals(max(abs(value), like), error / 1.5)
    if not error > 1e-9 * max(abs(value), like):
        return _to_place(value, decimals)
    return f"{_to_place(value, decimals)} ± {_to_place(max(error, 10.0**-decimals), decimals)}"


def _scaled(estimate: Estimate, scale: float) -> tuple[float, float]:
    """What is left of a stock that is gone counts as 0."""
    value, error = (0.0 if abs(number) < _NOTHING else scale * number for number in estimate)
    return value, error


def _decimals(value: float, error: float) -> int:
    whole_digits = _place(value) + 1 if value else 1
    if not error > 1e-9 * abs(value):
        return _DIGITS_WITHOUT_AN_ERROR - whole_digits
    return min(-_place(error), _MOST_DIGITS - whole_digits)


def _place(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _to_place(number: float, decimals: int) -> str:
    return f"{round(number, decimals) + 0.0:,.{max(decimals, 0)}f}"
