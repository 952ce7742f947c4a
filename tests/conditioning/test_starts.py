"""A best fit is the best of the searches from all its starts."""

from helpers import fit_of
from small_trials import small_trial
from whalemse._conditioning.sets import Found


def test_more_starts_can_find_a_lower_minimum(monkeypatch, tmp_path):
    """The search stays where it starts, as it would on a surface with a minimum at each."""
    ends = []

    def stay(likelihood, start):
        ends.append(Found(start, abs(start["k"] - 4000), allowed=True, converged=True))
        return ends[-1]

    monkeypatch.setenv("WHALEMSE_CACHE", str(tmp_path))
    monkeypatch.setattr("whalemse._conditioning.methods.bootstrap.search", stay)
    one, six = (fit_of(small_trial("selective", "best fit", fit={"starts": count})).sets.best for count in (1, 6))
    assert six.objective == min(end.objective for end in ends) < one.objective
