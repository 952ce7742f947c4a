"""The Catch Limit Algorithm and the RMP trials."""

import subprocess
from dataclasses import asdict
from functools import partial

import numpy as np
from llvmlite import binding

import whalemse
from benchmarks.measuring import ABOUT_TEN, best_time, command, measure, show, side_by_side
from helpers import observations_in, play
from legacy_files import trial_file, tuning_file
from twins.cla import catch_limit
from whalemse._procedures.lookup import find_procedure

TUNINGS = [word for name in ("alpha0.78", "alpha0.76", "alpha0.72", "gamma0.69", "gamma0.66") for word in ("-p", name)]
_SEEDS = 400  # the rows of the IWC's RANDOM.NUM


def replicate_seconds(*horizons, replicates=2000):
    """Through the whole of `run`, with its setting up, storing and summarising."""
    play("T1-D1", "gamma0.69")
    run = partial(whalemse.run, "T1-D1", "gamma0.69", replicates=replicates, workers=1)
    return [seconds / replicates for seconds in side_by_side(*(partial(run, years=years) for years in horizons))]


def speed(folder, options):
    own, shorter = replicate_seconds(300, 100)
    show("One replicate of T1-D1 with gamma0.69 over 300 years, on one core", 1000 * own, "ms")
    if options.mantst:
        other = _mantst_seconds(options.mantst, folder)
        show("The same in MANTST", 1000 * other, "ms")
        show("Speed, over MANTST's", other / own, "×", at_least=1000 if _has_avx512() else 300)
        seeded = partial(whalemse.run, folder / "COPY.DAT", f"cla,file={folder / 'CLC-N.PAR'}", workers=1)
        own_too = best_time(partial(seeded, replicates=_SEEDS, random_numbers=folder / "RANDOM.NUM")) / _SEEDS
        show(
            f"The same from its files, with its random numbers, in {_SEEDS} replicates",
            other / own_too,
            "×",
            at_least=300,
        )
    else:
        print("  No MANTST was given (make bench MANTST=path), so the comparison is with the plain twin.")
        show("Speed, over the plain twin's", _twin_seconds() / own, "×")
    show("Cost of 300 years, over that of 100", own / shorter, "×", at_most=4)


def _has_avx512():
    return bool(binding.get_host_cpu_features().get("avx512f"))


def _mantst_seconds(program, folder, replicates=10):
    (folder / "COPY.DAT").write_text(trial_file(NTRIAL=replicates, NYEAR=300, ENDSUR=300, IYRCV=300))
    (folder / "CLC-N.PAR").write_text(tuning_file())
    seeds = -np.random.default_rng(1).integers(1, 100_000, (_SEEDS, 5))
    np.savetxt(folder / "RANDOM.NUM", seeds, fmt="%8d", delimiter="")
    seconds = best_time(lambda: subprocess.run([program], cwd=folder, check=True, capture_output=True), repeats=1)
    # Fortran's STOP exits with 0 too, so look for a row of results for every year.
    if len((folder / "RESTEST").read_text().splitlines()) < 300 * replicates:
        raise SystemExit(f"{program} stopped before the end of its run.")
    return seconds / replicates


def _twin_seconds():
    tuning = asdict(find_procedure("gamma0.69"))

    def assess(assessments):
        for seen in assessments:
            catch_limit(seen.catches, seen.survey_years + 30, seen.estimates, np.diag(seen.cvs**2), tuning)

    assessments = observations_in("T1-D1", lambda seen: 0.005 * seen.estimates[-1])
    assess(assessments[:1])
    return best_time(lambda: assess(assessments), repeats=1)


def demo(folder, options):
    limit = command("limit", "alpha0.78", "--stock", "humpback", "--year", 2013)
    show("A limit, once compiled", min(measure(limit, folder=folder).seconds for _ in range(3)), "s", at_most=2)
    cost = measure(command("run", "T1-D1", "T1-R1", *TUNINGS, "--out", "demo"), folder=folder)
    show("The demo's run and report, once compiled", cost.seconds, "s", at_most=120)
    show("Its memory", cost.gigabytes, "GB", at_most=1)


def workers(folder, options):
    def run(out, count, replicates):
        size = ("--replicates", replicates, "--workers", count)
        return command("run", "T1-D1", "-p", "gamma0.69", *size, "--no-report", "--out", out)

    apart = measure(run("first", 1, 20_000), run("second", 1, 20_000), folder=folder)
    together = measure(run("both", 2, 40_000), folder=folder)
    show(
        "Work of two workers, over that of two one-worker runs at once",
        apart.seconds / together.seconds,
        "×",
        at_least=0.8,  # It is about 0.9, and varies by 0.05 from run to run.
    )


def study(folder, options):
    usual = measure(command("run", "rmp-2006", *TUNINGS, "--workers", 2, "--out", "usual"), folder=folder)
    show("rmp-2006 with five tunings and its report, on two cores", usual.seconds, "s", at_most=300)
    show("Its memory", usual.gigabytes, "GB", at_most=1)

    def run(out, factor):
        """The suite has 400 replicates in its nine T1 trials, and 100 in the others."""
        names = whalemse.list_suites()["rmp-2006"]
        parts = [(names[:9], 400), (names[9:], 100)]
        words = [("run", *trials, *TUNINGS, "--replicates", factor * count, "--workers", 2) for trials, count in parts]
        costs = [
            measure(command(*part, "--no-report", "--out", f"{out}{i}"), folder=folder) for i, part in enumerate(words)
        ]
        return sum(cost.seconds for cost in costs), max(cost.gigabytes for cost in costs)

    (small, _), (large, gigabytes) = run("small", 1), run("large", 10)
    show("Time for ten times its replicates, without the report", large / small, "×", at_most=ABOUT_TEN)
    show("Its memory", gigabytes, "GB")
