"""Gray whales, beside the IWC's program or else the prototype."""

import os
import shutil
import subprocess
from functools import partial
from unittest import mock

import whalemse
from benchmarks.measuring import best_time, command, measure, module_at, show, side_by_side
from whalemse._procedures.lookup import find_procedure
from whalemse._simulation.loop import Batch, simulate
from whalemse._simulation.model import operating_model
from whalemse._trials.loading import load_trial

TRIAL = "GP01C"
VARIANTS = [word for name in ("2", "x1", "x2", "x3", "x4", "x5", "x6", "1") for word in ("-p", f"makah,variant={name}")]


def gray_speed(folder, options):
    measure(command("condition", "GB01A"), folder=folder)
    cost = measure(command("condition", TRIAL, "--out", "fit"), folder=folder)
    show(f"Conditioning {TRIAL}, with its page", cost.seconds, "s", at_most=30)
    with mock.patch.dict(os.environ, WHALEMSE_CACHE=str(folder / "cache")):
        sets = whalemse.condition(TRIAL).parameters[:100]
    trial = load_trial(TRIAL, {"parameters": sets})
    # The Fortran's one plan is the alternating one.
    procedure = find_procedure("makah,variant=alternating")

    def own():
        simulate(Batch(operating_model(trial), "", procedure, 1, range(100)))

    if options.gray:
        other, bar = _fortran(options.gray / "f90" / "Project", folder), 5
    elif (prototype := options.reference / "prototypes" / "gray_whales.py").exists():
        print("  No Fortran was given (make bench GRAY=folder), so the comparison is with the prototype.")
        other, bar = partial(module_at(prototype).simulate, TRIAL, "alternating"), None
    else:
        show("100 replicates with the SLA, on one core. There is nothing to compare with", best_time(own), "s")
        return
    ours, theirs = side_by_side(own, other)
    show("100 replicates with the SLA, from their parameters, on one core", ours, "s")
    show("The same in the other", theirs, "s")
    show("Speed, over that", theirs / ours, "×", at_least=bar)


def gray_study(folder, options):
    measure(
        command("run", "gray-evaluation", "-p", "no-strikes", "--years", 1, "--no-report", "--out", "fits"),
        folder=folder,
    )
    cost = measure(command("run", "gray-evaluation", *VARIANTS, "--out", "study"), folder=folder)
    show("gray-evaluation with eight variants and its report, once conditioned", cost.seconds / 60, "min", at_most=10)
    show("Its memory", cost.gigabytes, "GB", at_most=2)


def _fortran(project, folder):
    """A function that runs it."""
    (folder / "GUP2").mkdir()
    names = {f"Runstreams/{TRIAL}.DDD": "COPY.DAT", "manage.1": "MANAGE.DAT", "GUP2/TUNING.TXT": "GUP2/tuning.txt"}
    for name, copy in (names | {name: name for name in ("CATCHG.DAT", "RANDOM.NUM", f"{TRIAL}.PAR")}).items():
        shutil.copy(project / name, folder / copy)

    def run():
        subprocess.run([project / "main.app"], cwd=folder, check=True, capture_output=True, timeout=600)
        if (folder / "AW-RES").read_bytes().count(b"\n") < 100 * 100:  # Fortran's STOP exits with 0 too.
            raise SystemExit("main.app stopped before the end of its run.")

    return run
