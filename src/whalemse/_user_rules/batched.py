"""The mark of a rule that takes all replicates at once."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from whalemse._errors import InputError

Rule = TypeVar("Rule", bound=Callable[..., Any])
_MARK = "whalemse_batched"


def batched(rule: Rule) -> Rule:
    """Mark a rule that takes all replicates at once, which is many times faster.

    Its `seen.estimates` and `seen.cvs` are replicates × surveys, `seen.catches` replicates × years, and `seen.need` has
    a value for each replicate. It returns an array with a limit for each, which must depend on that one's row alone.
    """
    with suppress(AttributeError, TypeError):
        if callable(rule):
            setattr(rule, _MARK, True)
            return rule
    raise InputError(f"Write @whalemse.batched above a function of your own. It cannot mark {rule!r:.60}.")


def is_batched(rule: Any) -> bool:
    return getattr(rule, _MARK, False) is True or (isinstance(rule, partial) and is_batched(rule.func))
