"""Timing commands, and holding figures against their bars."""

import importlib.util
import os
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

# The bar for "about ten times". A cost that grew with the square would be 100 times.
ABOUT_TEN = 13
misses = []


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of all its processes together


def command(*words):
    return [sys.executable, "-m", "whalemse", *map(str, words)]


def measure(*commands, folder, environment=os.environ):
    """Run commands at the same time, in `folder`, which also holds their cache."""
    environment = {**environment, "WHALEMSE_CACHE": str(folder / "cache")}
    started, peak = time.perf_counter(), 0
    with (folder / "output.txt").open("w") as log:
        running = [psutil.Popen(words, cwd=folder, env=environment, stdout=log, stderr=log) for words in commands]
        while alive := [process for process in running if process.poll() is None]:
            with suppress(psutil.Error):
                family = [member for process in alive for member in (process, *process.children(recursive=True))]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                alive[0].wait(0.1)
    if any(process.returncode for process in running):
        sys.exit((folder / "output.txt").read_text())
    return Cost(time.perf_counter() - started, peak / 1e9)


def module_at(path):
    specification = importlib.util.spec_from_file_location(path.stem, path)
    module = sys.modules[path.stem] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def best_time(function, repeats=3):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def side_by_side(*functions, rounds=5):
    """Each one's best time. They take turns, so that a slow spell of the machine hits them alike."""
    times = [[best_time(function, repeats=1) for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def median_ratio(one, other, rounds):
    """The time of `one` over that of `other`. A difference of a few percent drowns in fewer or longer turns."""
    ratios = []
    for turn in range(rounds):
        times = {function: best_time(function, repeats=1) for function in (one, other)[:: (-1) ** turn]}
        ratios.append(times[one] / times[other])
    return statistics.median(ratios)


def show(what, value, unit, at_least=None, at_most=None, known_up_to=None):
    """A bar that is known to be missed still shows as missed. It fails the run only beyond `known_up_to`."""
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    bar = f"at least {at_least}" if at_least is not None else f"at most {at_most}" if at_most is not None else ""
    known = known_up_to is not None and (value <= known_up_to if at_least is None else value >= known_up_to)
    verdict = "" if met else f"missed, as is known (up to {known_up_to})" if known else "MISSED"
    print(f"  {what:72}{value:10,.{0 if value >= 100 else 2}f} {unit:4}{bar:16}{verdict}", flush=True)
    if not met and not known:
        misses.append(what)
