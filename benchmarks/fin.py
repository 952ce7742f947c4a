"""North Atlantic fin whales, beside the IWC's program or else the prototype."""

import os
import re
import shutil
import subprocess
import tempfile
from functools import partial
from unittest import mock

import numpy as np

import whalemse
from benchmarks.measuring import best_time, command, measure, module_at, show
from whalemse._conditioning.likelihood import Likelihood

TRIAL, V6 = "NF-B3-1", "cla,alpha=0.402,phase_out_rate=0,areas=V6"
VARIANTS = [word for v in range(1, 8) for word in ("-p", f"V{v}=cla,alpha=0.402,phase_out_rate=0,areas=V{v}")]
_FORTRAN_REPLICATES = 3


def fin_speed(folder, options):
    best = _best_fit(folder)
    fit = best_time(partial(_best_fit, folder))
    given = {"parameters": {name: [value] for name, value in best.best.items()}}
    run = partial(whalemse.run, TRIAL, V6, replicates=400, workers=1)
    replicate = best_time(partial(run, changes={**given, "acceptability": None})) / 400
    show(f"The best fit of {TRIAL} from four starts, on one core (objective {best.objective:.2f})", fit, "s")
    show("A replicate of V6, on one core", 1000 * replicate, "ms")
    show("With its run without the hunt, and the equivalent trials", best_time(partial(run, changes=given)) / 0.4, "ms")
    if options.fin:
        other_fit, objective, other_replicate = _fortran(options.fin, folder)
        show(f"The Fortran's best fit (objective {objective:.2f})", other_fit, "s")
    elif (prototype := options.reference / "prototypes" / "fin_whales.py").exists():
        print("  No Fortran was given (make bench FIN=folder), so the comparison is with the prototype.")
        other_fit, other_replicate = _prototype(prototype, best.best, folder)
        show("The prototype's objective, as many times as the fit needs it", other_fit, "s")
    else:
        print(f"  There is nothing to compare with: give FIN=folder, or a REFERENCE that has {prototype.name}.")
        return
    show("Its replicate of V6", 1000 * other_replicate, "ms")
    # It is about 50, and the time of one long run of the Fortran varies by a fifth.
    show("Speed of the best fit, over that", other_fit / fit, "×", at_least=40)
    show("Speed of a replicate, over that", other_replicate / replicate, "×", at_least=100)


def fin_study(folder, options):
    cost = measure(command("run", "fin-baseline", *VARIANTS, "--out", "study"), folder=folder)
    show("fin-baseline with seven variants and its report, from an empty cache", cost.seconds / 60, "min", at_most=30)
    show("Its memory", cost.gigabytes, "GB", at_most=2)


def _best_fit(folder):
    with mock.patch.dict(os.environ, WHALEMSE_CACHE=tempfile.mkdtemp(dir=folder)):
        return whalemse.condition(TRIAL, best=True, workers=1)


def _fortran(checkout, folder):
    """The seconds of its best fit, that fit's objective, and the seconds of a replicate."""
    for part in ("data", "variants"):
        shutil.copytree(checkout / part, folder, dirs_exist_ok=True)
    tuning = (checkout / "settings" / "clc-n-rev.par").read_text()
    (folder / "clc-n.par").write_text(re.sub(r"(\(ACCTOL\) +)\S+", r"\g<1>4", tuning))
    trial = (checkout / "trials" / f"{TRIAL}.dat").read_text()
    trial = re.sub(r"(\(WTAGEI\) +)\S+", r"\g<1>0.1", trial)
    (folder / "trial.dat").write_text(re.sub(r"(\(NTRIAL\) +)\S+", rf"\g<1>{_FORTRAN_REPLICATES}", trial))

    def seconds(settings, ending):
        shutil.copy(checkout / "settings" / settings, folder / "manage")
        words = [checkout / "naf-ist", "-main", "trial.dat", "-par", "Naf-v6.par", "-man", "manage"]
        words += ["-con", "nafcon.dat", "-survey", "surveyn.dat"]
        with (folder / "log").open("w") as log:
            taken = best_time(lambda: subprocess.run(words, cwd=folder, check=True, stdout=log, timeout=1800), 1)
        if not re.search(ending, (folder / "log").read_text()):  # Fortran's STOP exits with 0 too.
            raise SystemExit(f"{words[0]} stopped before the end of its run.")
        return taken

    fit = seconds("manage-single.dat", "End of deterministic setup")
    *header, row = (folder / f"{TRIAL}.all").read_text().splitlines()
    rows = [f"{number:3}{row[3:]}" for number in range(_FORTRAN_REPLICATES + 1)]
    (folder / "nafcon.dat").write_text("\n".join([*header, *rows, ""]))
    return (
        fit,
        float(row.split()[1]),
        seconds("manage.run", rf"Trial: +{_FORTRAN_REPLICATES} FIT") / _FORTRAN_REPLICATES,
    )


def _prototype(path, values, folder):
    """It has no optimiser, so its fit is taken to need as many histories as ours does."""
    module = module_at(path)
    trial, sets, real = module.Trial(TRIAL), [], Likelihood.score

    def counted(objective, points):
        sets.append(len(points["g1"]))
        return real(objective, points)

    with mock.patch.object(Likelihood, "score", counted):
        _best_fit(folder)
    parameters = {
        **values,
        "capacity": {stock: values[f"k_{stock}"] for stock in trial.stocks},
        "dispersal": [values["dispersal_C1_C2"], values["dispersal_C2_C3"]],
        "selectivity": {sex: {key: values[f"{sex}_{key}"] for key in ("age50", "width")} for sex in ("male", "female")},
    }
    project = partial(module.project, trial, parameters, "V6", 0.402, np.random.default_rng(1))
    return sum(sets) * best_time(partial(module.history, trial, parameters)), best_time(project)
