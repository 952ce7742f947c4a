"""Conditioning, selection, checks, grids, harvest tables and shared need."""

import os
import shutil
from functools import partial
from itertools import product
from unittest import mock

import numpy as np

import whalemse
from benchmarks.measuring import command, measure, median_ratio, show, side_by_side


def west_greenland(folder, options):
    measure(command("condition", "H01AA", "--draws", 10_000, "--out", "compiled"), folder=folder)
    # Fewest of its draws are rejected early, so this is the slowest conditioning.
    cost = measure(command("condition", "B01BA", "--out", "slowest"), folder=folder)
    show("Conditioning B01BA on 1,000,000 draws, with its page", cost.seconds, "s", at_most=60)
    show("Its memory", cost.gigabytes, "GB", at_most=1)
    measure(command("condition", "B01AA", "--out", "other"), folder=folder)
    cost = measure(command("select", "bowhead-selection", "--out", "selection"), folder=folder)
    show("select on bowhead-selection, once conditioned, with its page", cost.seconds, "s", at_most=60)


def review(folder, options):
    check = ("check", "humpback-evaluation", "--stock", "west-greenland-humpback", "--out")
    measure(command(*check, "conditioning"), folder=folder)
    cost = measure(command(*check, "check"), folder=folder)
    show("check on humpback-evaluation, once conditioned, with its page", cost.seconds, "s", at_most=20)
    run = partial(whalemse.run, "H01BC", "interim", workers=1)
    carried = partial(run, changes={"use": [0.5] * 3 + [1.5] * 3, "carryover": {"blocks": 3, "most": 0.5}})
    with mock.patch.dict(os.environ, WHALEMSE_CACHE=str(folder / "cache")):
        show("A run of H01BC with carryover, over one without", median_ratio(carried, run, 41), "×", at_most=1.1)


def grid(folder, options):
    factors = {"interval": (5, 10, 15), "cv": (0.2, 0.35, 0.5), "msyr": (0.03, 0.05, 0.07)}
    (folder / "by-hand").mkdir()
    for number, (interval, cv, msyr) in enumerate(product(*factors.values())):
        keys = f"surveys.humpback = {{ interval = {interval}, later_cv = {cv} }}\nstocks.humpback.msyr = {msyr}\n"
        (folder / "by-hand" / f"{number}.toml").write_text(f'format_version = 2\nextends = "H01BC"\n{keys}')
    across = [word for key, values in factors.items() for word in ("--across", f"{key}={','.join(map(str, values))}")]

    def run(*trials):
        shutil.rmtree(folder / "out", ignore_errors=True)
        measure(command("run", *trials, "-p", "interim", "--out", "out"), folder=folder)

    run("by-hand")  # to condition them
    ratio = median_ratio(partial(run, "H01BC", *across), partial(run, "by-hand"), 5)
    show("A grid of 27 cells with its report, over the same trials written by hand", ratio, "×", at_most=1.1)


def beluga(folder, options):
    cost = measure(command("harvest-table", "evaluate"), folder=folder)
    show("Evaluating a table on 30 scenarios of 10,000 replicates", cost.seconds, "s", at_most=15)
    cost = measure(command("harvest-table", "search", "--out", "search"), folder=folder)
    show("The search, with its page", cost.seconds, "s", at_most=300)
    show("Its memory", cost.gigabytes, "GB", at_most=1)


def species(folder, options):
    run = partial(whalemse.run, replicates=4000, workers=1, changes={"draws": 20_000})
    cases = [("M01BC", "even-recovery"), ("H01BC", "r3N2.5PS"), ("B01BC", "r1N2.5Pa")]
    with mock.patch.dict(os.environ, WHALEMSE_CACHE=str(folder / "cache")):
        mixed, *apart = side_by_side(*(partial(run, *case) for case in cases))
    show("A mixed trial, over its two species run apart", mixed / sum(apart), "×", at_most=1.5)

    random, slowest = np.random.default_rng(1), 0.0
    for rule in ("ranking", "even-catch", "even-exploitation", "even-recovery"):
        caps, weights = random.uniform(1, 300, 10), random.integers(200, 10_000, 10)
        rows = "".join(f"species {i},{caps[i]},{weights[i]},{1.2 * caps[i]}\n" for i in range(10))
        (folder / "species.csv").write_text("species,max_catch,weight,replacement_yield\n" + rows)
        words = command(
            "allocate", "--species", "species.csv", "--need", 0.7 * caps @ weights, "--rule", rule, "--whole"
        )
        slowest = max(slowest, measure(words, folder=folder).seconds)
    show("allocate --whole on ten species, the slowest rule", slowest, "s", at_most=2)


def assessment(folder, options):
    measure(command("assess", "south-atlantic-humpback", "--set", "sets=100"), folder=folder)  # to compile
    cost = measure(command("assess", "south-atlantic-humpback"), folder=folder)
    show("assess south-atlantic-humpback with 10,000 sets, from an empty cache", cost.seconds, "s", at_most=15)
    show("Its memory", cost.gigabytes, "GB", at_most=1)
