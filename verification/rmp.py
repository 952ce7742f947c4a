"""The Catch Limit Algorithm and the RMP trials."""

import subprocess
import sys
import time
from itertools import product

import numpy as np
from loky import ProcessPoolExecutor

import whalemse
from twins.sampling import sampled_assessments
from verification.checking import check, near

# Median final depletion in T1-D1 after 300 years by an independent calculation; and in T1-D0.6 after 100, published.
LEVELS = {"alpha0.78": 0.768, "alpha0.76": 0.731, "alpha0.72": 0.704, "gamma0.69": 0.682, "gamma0.66": 0.647}
OLD_LEVELS = {"alpha0.78": 0.72, "alpha0.76": 0.66, "alpha0.72": 0.60}
# Aldrin et al. (2006) after 300 years: Table 1, and the rows of Table 4 that are not among the tunings.
TABLE_1 = {"alpha0.78": 0.76, "alpha0.76": 0.74, "alpha0.72": 0.73}
TABLE_4 = {"cla,alpha=0.6": 0.70, "cla,alpha=0.8": 0.70}


def twin(options):
    suites = whalemse.list_suites()
    cases = list(product(suites["rmp-2006"] + suites["rmp-extra"], LEVELS))
    with ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as pool:
        errors = np.concatenate(list(pool.map(_errors, range(len(cases)), cases)))
    check("Assessments compared with the plain twin", len(errors), low=3 * len(cases))
    check("The largest difference, over 1e-4 of the 1+ K plus 0.5% of the limit", errors.max(), high=1)


def _errors(number, case):
    """In a replicate of its own, at one assessment from each century."""
    years = np.random.default_rng(number).integers(0, 20, 3) * 5 + [0, 100, 200]
    samples = sampled_assessments(*case, at=years.tolist(), replicates=1, first_replicate=number)
    return [abs(sample.fast - sample.plain) / sample.tolerance for sample in samples]


def reference(options):
    script = options.reference / "check_reference.py"
    if not script.exists():
        print(f"  Skipped: there is no {script}.")
        return
    command = [sys.executable, script, "limits", "deterministic", "stochastic", "area-limits"]
    command += ["fin-histories", "fin-fits", "fin-runs", "gray-limits", "gray-trials", "strike-risk", "mantst"]
    command += ["assessments", "awmp"]
    *failed, count = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    print(f"  {count}")
    print(*(f"  {line}\n" for line in failed), sep="", end="")
    check("Cases that fall short", len(failed), high=0)


def levels(options):
    for trial, years, expected, tolerance in (("T1-D1", 300, LEVELS, 0.008), ("T1-D0.6", 100, OLD_LEVELS, 0.01)):
        final = whalemse.run(trial, list(expected), years=years, replicates=10_000).statistics()["final_depletion"]
        for tuning, level in expected.items():
            near(f"{trial} after {years} years, {tuning}", np.median(final.sel(procedure=tuning)[-1]), level, tolerance)


def aldrin_tables(options):
    """The paper's levels are shown and not required: whalemse is known to lie below those of its MANTST 11."""
    random = np.random.default_rng(1)
    for trial, published, their_replicates in (("T1-D0.6", TABLE_1, 100), ("T1-D1", TABLE_4, 400)):
        procedures = {f"row{number}": tuning for number, tuning in enumerate(published)}
        final = whalemse.run(trial, procedures, years=300, replicates=10_000).statistics()["final_depletion"]
        medians = []
        for label, tuning in procedures.items():
            ours = final.sel(procedure=label)[-1].values
            error = np.median(random.choice(ours, (1000, their_replicates)), axis=1).std()
            medians.append(np.median(ours))
            theirs = f"the paper has {published[tuning]:.2f}, with a standard error of about {error:.4f}"
            print(f"  {trial} after 300 years, {tuning}: {medians[-1]:.4f}; {theirs}")
        check(f"{trial}: steps up in α that do not lower the level", (np.diff(medians) >= 0).sum(), high=0)


def tuning(options):
    started = time.perf_counter()
    tuned = whalemse.tune("gamma0.69", parameter="gamma", target=0.69)
    check("Seconds to tune γ to 0.69", time.perf_counter() - started, high=300)
    print(f"  γ = {tuned.value:.3f} ({tuned.interval[0]:.3f} to {tuned.interval[1]:.3f}), slope {tuned.slope:.4f}")
    near("The level on fresh random numbers", tuned.achieved, 0.69, 0.005)
