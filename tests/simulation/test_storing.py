"""A run can keep its limits and the surveys that it simulates."""

import numpy as np
import pytest
import xarray as xr

import whalemse

SMALL = {"years": 20, "replicates": 3, "report": False}


def test_the_stored_surveys_and_limits_are_those_that_the_rule_saw_and_set():
    seen_last = []

    def rule(seen):
        seen_last[:] = [seen]
        return 0.01 * seen.estimates[-1]

    stored = whalemse.run("T1-D1", rule, store=["surveys", "limits"], **SMALL).trajectories()
    last = stored.isel(procedure=0, replicate=-1, simulated_survey=0)
    (seen,), made = seen_last, last.dropna("year", subset=["estimate"])
    assert made["year"].values.tolist() == [4, 9, 14, 19]
    assert (made["estimate"][:3].values.tolist(), made["estimate_cv"][:3].values.tolist()) == (
        seen.estimates[1:].tolist(),
        seen.cvs[1:].tolist(),
    )
    assert last["limit"][:20].values == pytest.approx(np.repeat(0.01 * seen.estimates, 5))


def test_storing_changes_nothing_else(cli):
    line = "run T1-D1 -p constant,catch=5 --years 20 --replicates 50 --set cv=2 --no-report --out"
    assert cli(f"{line} plain").code == cli(f"{line} more --store surveys").code == 0
    plain, more = (whalemse.open_results(folder).trajectories() for folder in ("plain", "more"))
    xr.testing.assert_equal(more[list(plain)], plain)
    assert (more["estimate"] == 0).any() and "limit" not in more


def test_what_cannot_be_stored_is_refused(cli):
    cli("run T1-D1 -p need --store catches --out out").assert_refused("store", "'limits' or 'surveys'")
