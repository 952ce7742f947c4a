"""Whole studies, as users wait for them, side by side with the latest release."""

import shutil
from functools import partial
from typing import NamedTuple

from benchmarks.fin import VARIANTS
from benchmarks.measuring import command, measure, show
from benchmarks.release import RELEASE, beside_the_release
from benchmarks.rmp import TUNINGS

# The peaks of two runs of the same code differ by this much, since processes are sampled and do not peak together.
_SAME_MEMORY = 1.05


class Bar(NamedTuple):
    at_most: float
    known_up_to: float | None = None


@beside_the_release
def rmp_wait(folder, options, sources):
    job = "run", "rmp-2006", *TUNINGS
    # Without AVX-512, the CLA's kernel is a larger part of it.
    first = *job, "--replicates", 1, "--no-report"
    _compare("rmp-2006 with five tunings", job, Bar(0.7, 0.85), folder, sources, first=first)


@beside_the_release
def selection_wait(folder, options, sources):
    first = "run", "bowhead-selection", "-p", "interim", "-p", "r1N2.5Pa", "--years", 1, "--no-report"
    # Half of it is the loop's own steps for 39 rules, which no figure that is left out can shorten.
    _compare("select bowhead-selection", ("select", "bowhead-selection"), Bar(0.4, 1.0), folder, sources, first=first)


@beside_the_release
def first_wait(folder, options, sources):
    data = options.reference.absolute() / "data" / "fin-whale"
    if not data.is_dir():
        print(f"  Skipped: {data} is not there.")
        return
    new = "new", "own", "--species", "fin", "--catches", data / "catches.csv", "--surveys", data / "surveys.csv"
    job = "run", "own", "-p", "alpha0.78", "-p", "interim"
    _compare("the first run of an own stock", job, Bar(0.6), folder, sources, first=new, emptied=("cache", "compiled"))


@beside_the_release
def fin_wait(folder, options, sources):
    first, job = ("run", "NF-B3-1", *VARIANTS, "--replicates", 2), ("run", "fin-baseline", *VARIANTS)
    # Most of it is searches, which must keep their paths: another path would lead some replicates to other minima.
    _compare(
        "fin-baseline with seven variants",
        job,
        Bar(0.5, 1.0),
        folder,
        sources,
        first=first,
        emptied=("cache",),
        rounds=1,
    )


@beside_the_release
def gray_wait(folder, options, sources):
    job = "run", "GP01C", "-p", "makah,variant=1", "--replicates", 4000
    # Half of it is the start and the report.
    _compare(
        "GP01C on 4,000 replicates", job, Bar(0.65, 0.8), folder, sources, first=(*job, "--years", 8, "--no-report")
    )


def _compare(what, job, bar, folder, sources, *, first, emptied=(), rounds=2):
    """`first` prepares the job: it compiles and conditions. The folders in `emptied` are then removed each time."""

    def cost(side, words):
        home = folder / side
        home.mkdir(exist_ok=True)
        for name in ("out", *emptied):
            shutil.rmtree(home / name, ignore_errors=True)
        out = () if words[0] == "new" else ("--out", "out")
        environment = sources[side] | {"NUMBA_CACHE_DIR": str(home / "compiled")}
        return measure(command(*words, *out), folder=home, environment=environment)

    for side in sources:
        cost(side, first)
    turns = [list(map(partial(cost, words=job), sources)) for _ in range(rounds)]
    now, then = (min(costs) for costs in zip(*turns, strict=True))
    show(f"Time of {what}", now.seconds, "s")
    show(f"Over that at {RELEASE}", now.seconds / then.seconds, "×", **bar._asdict())
    show("Its memory", now.gigabytes, "GB")
    show(f"Over that at {RELEASE}", now.gigabytes / then.gigabytes, "×", at_most=_SAME_MEMORY)
