"""CLC-N.PAR: the constants of the CLA, as the IWC's Fortran programs take them."""

import math
from pathlib import Path

from whalemse._errors import warn
from whalemse._files.fortran import Values
from whalemse._files.text import read_text

_TUNING = {
    "PPROB": "alpha",
    "PYMIN": "productivity_min",
    "PYMAX": "productivity_max",
    "DTMIN": "depletion_min",
    "DTMAX": "depletion_max",
    "PBMIN": "bias_min",
    "PBMAX": "bias_max",
    "PSCALE": "likelihood_power",
    "PHASET": "phase_out_after",
    "PHASEP": "phase_out_rate",
    "PCYCLE": "cycle",
    "PLEVEL": "protection_level",
    "PSLOPE": "gamma",
}
_SOLVER = ["PNYSTP", "PKSTEP", "PDSTEP", "PNBSTP", "ACCTOL", "NOFRULE"]
# The order of the lines. Older programs have fewer, and the RMP's own values for the rest.
_CATCHLIMIT = list(_TUNING)
_NINE_LINES = "PPROB PYMAX PBMIN PBMAX PSCALE PHASET PHASEP PCYCLE PLEVEL"
_WITH_STEPS = "PPROB PYMAX PNYSTP PKSTEP PDSTEP PBMIN PBMAX PNBSTP PSCALE PHASET PHASEP PCYCLE PLEVEL PSLOPE"


def read_legacy_tuning(path: Path) -> dict[str, float]:
    """The parameters of the CLA, from the input of CATCHLIMIT or of the programs before it."""
    values = Values(path, list(enumerate(read_text(path).split("\n"), 1)), 30, [*_TUNING, *_SOLVER])
    codes = _CATCHLIMIT
    if not values.names("PYMIN"):
        if values.names("PNYSTP"):
            codes = _WITH_STEPS.split()
        elif values.names("PYMAX") or len(values.ahead()) < len(_CATCHLIMIT):
            codes = _NINE_LINES.split()
    tuning: dict[str, float] = {}
    for code in codes:
        value = values.take(code)
        if code == "PCYCLE":  # A new limit comes once that many years have passed.
            value = max(math.ceil(value), 1)
        if code == "PSCALE":
            values.check(code, value >= 1e-6, "above 0")
            value **= -2
        if code in _TUNING:
            tuning[_TUNING[code]] = value
    if tuning["cycle"] == 5:  # The usual value leaves the cycle to the trial.
        del tuning["cycle"]
    if unused := _SOLVER[4:] if codes is _CATCHLIMIT else [code for code in codes if code in _SOLVER]:
        warn(f"{path}: {' and '.join(unused)} are settings of the Fortran's solver, and are not used.")
    return tuning
