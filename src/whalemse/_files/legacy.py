"""The input files of the IWC's Fortran programs: COPY.DAT as a trial, and CLC-N.PAR as a tuning."""

import re
from collections import deque
from itertools import takewhile
from pathlib import Path
from typing import Any

from whalemse._errors import InputError, warn
from whalemse._files.text import read_text

_NUMBER = re.compile(r"(?<!\S)[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?(?!\S)")
_TRIAL_CODES = """OPTRAN OPTB OPTC OPTMOD OPTDK OPTDT OPTDET OPTSUR NTRIAL NYEAR NPCAT NPPROT MSYL MSYR1 DEPL K99 MSYR99
    ISTEP KYEAR MSYRYR MAT1 MSIG REC1 RSIG MORT1 MORT2 MORTIP MAXAGE MINMAT ERATE OPTF OPTMSYL OPTDD IFREQ ENDSUR IYRCV
    BIAS0 CV1EST ETA DOFMIN CV2EST CATERR INITA INITZ OPTDPL"""
_VALUES_BEFORE_HEADING_IN_12 = (26, 27)  # the second with KYEAR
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


class _Values:
    """A file's values, one to a line, taken in the Fortran's order. The code on a line, if any, must agree."""

    _versions = "whalemse reads the files of MANTST 12 and 14."

    def __init__(self, path: Path, lines: list[tuple[int, str]], column: int, codes: list[str]) -> None:
        self._path, self._column, self._codes = path, column, set(codes)
        self._lines = deque((number, line.expandtabs()) for number, line in lines if line.strip())
        self._place, self._text = "", ""

    def take(self, code: str, *, after_heading: bool = False) -> float:
        if after_heading and self._lines and code not in self._lines[0][1] and not self._value_in(self._lines[0][1]):
            self._lines.popleft()
        if not self._lines:
            raise InputError(f"{self._path}: it ends before {code}. {self._versions}")
        number, line = self._lines.popleft()
        self._place, self._text = f"{self._path}, line {number}", self._value_in(line)
        named = [word for word in re.findall(r"\w+", line) if word in self._codes]
        if named and code not in named:
            raise InputError(f"{self._place}: {code} should come here, not {named[-1]}. {self._versions}")
        if not self._text:
            raise InputError(f"{self._place}: there is no number for {code}.")
        return float(self._text.lower().replace("d", "e"))

    def count(self) -> int:
        """Of the lines from here on that have a value, up to the first that has none."""
        return len(list(takewhile(self._value_in, (line for _, line in self._lines))))

    def names(self, code: str) -> bool:
        return any(re.search(rf"\b{code}\b", line) for _, line in self._lines)

    def _value_in(self, line: str) -> str:
        """The first number in the Fortran's columns; or, if an editor has closed the gaps, the last word."""
        # A long value can touch its code, as in NTRIAL10000.
        found = _NUMBER.search(re.sub(r"(?<=NTRIAL)(?=\d)", " ", line), self._column)
        last = _NUMBER.fullmatch(line.split()[-1])
        return found[0] if found else last[0] if last else ""

    def whole(self, code: str, *, after_heading: bool = False) -> int:
        value = self.take(code, after_heading=after_heading)
        if not value.is_integer():
            raise InputError(f"{self._place}: {code} must be a whole number, not {self._text}.")
        return int(value)

    def with_point(self, code: str) -> float:
        """For a field of the format F8.2, where the Fortran reads 100 as 1.00."""
        value = self.take(code)
        if value and "." not in self._text:
            raise InputError(
                f"{self._place}: MANTST reads {code} = {self._text} as {value / 100:g}. Give it a decimal point."
            )
        return value

    def only(self, code: str, allowed: tuple[int, ...], lacking: str, *, after_heading: bool = False) -> int:
        value = self.whole(code, after_heading=after_heading)
        self.refuse_if(value not in allowed, code, lacking, " or ".join(map(str, allowed)))
        return value

    def refuse_if(self, unsupported: bool, code: str, lacking: str, allowed: str) -> None:
        if unsupported:
            raise InputError(
                f"{self._place}: {code} = {self._text} asks for {lacking}, which whalemse lacks. It takes {allowed}."
            )


def read_legacy_trial(path: Path) -> dict[str, Any]:
    """The settings of an RMP trial, from the input of MANTST version 12 or 14."""
    title, description, *rest = [*read_text(path).lstrip("\n").split("\n"), "", ""]
    values = _Values(path, list(enumerate(rest, 3)), 43, _TRIAL_CODES.split())
    # Version 12 lacks OPTDK, OPTDT, INITA and INITZ. Without codes, the first heading shows which this is.
    version_12 = not any(map(values.names, ("OPTDK", "OPTDT", "INITA"))) and (
        values.names("OPTDET") or values.count() in _VALUES_BEFORE_HEADING_IN_12
    )
    values.only("OPTRAN", (0,), "random parameters in each replicate")
    values.only("OPTB", (0,), "a survey bias that changes")
    misreporting = values.only("OPTC", (0, 1, 2), "another kind of misreported catch")
    values.only("OPTMOD", (5,), "another population model")
    if not version_12:
        values.only("OPTDK", (0,), "another rule for births above K")
        values.only("OPTDT", (0,), "density dependence in mortality")
    deterministic = bool(values.only("OPTDET", (0, 1), "another kind of randomness"))
    values.only("OPTSUR", (0,), "surveys that depend on their cost")
    replicates, years = values.whole("NTRIAL"), values.whole("NYEAR")
    history: dict[str, Any] = {"catch_years": values.whole("NPCAT"), "protected_years": values.whole("NPPROT")}
    stock: dict[str, Any] = {
        "msyl": values.take("MSYL"),
        "msyr": values.take("MSYR1"),
        "initial_depletion": values.take("DEPL"),
    }
    changes = _changes(values, stock["msyr"], years)
    stock |= _life_history(values)
    chance = values.take("ERATE")
    component = values.only("OPTF", (1, 2), "an MSYR on the exploitable stock", after_heading=True)
    for code in ("OPTMSYL", "OPTDD"):
        values.only(code, (component,), "another component than that of OPTF")
    stock["component"] = "one_plus" if component == 1 else "mature"
    surveys = _surveys(values, years)
    if misreporting:
        share = values.with_point("CATERR")
        values.refuse_if(share <= 0, "CATERR", "a history with no reported catch", "values above 0")
        history |= (
            {"catch": 1 / share, "reported_catch_factor": share}
            if misreporting == 1
            else {"true_catch_factor": 1 / share}
        )
    for code in () if version_12 else ("INITA", "INITZ"):
        values.take(code)
    values.only("OPTDPL", (0,), "depletions read from a file")

    if not version_12:
        warn(f"{path}: INITA and INITZ are settings of MANTST's solver, and are not used.")
    if chance:
        warn(f"{path}: with ERATE, mortality is lower by 0.017 from year 0. MANTST 14 lowers it before year 0 too.")
    case = title.partition("CASE")[2].split() or title[36:].split()
    return {
        "name": case[0] if case else path.stem,
        "description": " ".join(description.split()),
        "years": years,
        "replicates": replicates,
        "deterministic": deterministic,
        "stock": stock,
        "history": history,
        "surveys": surveys,
        "changes": changes,
        "events": {"chance": chance, "mortality_relief": 0.017 if chance else 0.0},
    }


def _changes(values: _Values, msyr: float, years: int) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    final_capacity = values.take("K99")
    values.refuse_if(final_capacity < 0, "K99", "a K that cycles", "0 or more")
    values.refuse_if(values.take("MSYR99") != 0, "MSYR99", "an MSYR that moves in a straight line", "0")
    if period := values.whole("ISTEP"):
        changes |= {"alternate_msyr": round(0.05 - msyr, 12), "msyr_period": period}
    if final_capacity:
        changes |= {
            "final_capacity": final_capacity,
            "capacity_from": values.whole("KYEAR"),
            "capacity_until": years - 1,
        }
    return changes


def _life_history(values: _Values) -> dict[str, Any]:
    stock: dict[str, Any] = {}
    for curve, middle, spread in (("maturity", "MAT1", "MSIG"), ("recruitment", "REC1", "RSIG")):
        stock |= {f"{curve}_age": values.take(middle), f"{curve}_spread": values.take(spread)}
        values.refuse_if(stock[f"{curve}_spread"] <= 0, spread, f"knife-edge {curve}", "values above 0")
    stock |= {"mortality_at_4": values.take("MORT1"), "mortality_at_20": values.take("MORT2")}
    values.refuse_if(values.whole("MORTIP", after_heading=True) >= 0, "MORTIP", "survival in two steps", "-1")
    stock["oldest_age"] = values.whole("MAXAGE")
    values.only("MINMAT", (0,), "a minimum age of maturity")
    return stock


def _surveys(values: _Values, years: int) -> dict[str, Any]:
    interval = values.whole("IFREQ")
    values.refuse_if(interval < 1, "IFREQ", "surveys at random intervals", "1 or more")
    last_year = values.whole("ENDSUR")
    values.refuse_if(values.whole("IYRCV") < years, "IYRCV", "a CV that changes", "NYEAR or more")
    return {
        "interval": interval,
        "last_year": max(last_year, -1) if last_year < years - 2 else None,
        "bias": values.with_point("BIAS0"),
        "cv": values.with_point("CV1EST"),
        "additional_variance": values.with_point("ETA"),
        "min_degrees_of_freedom": round(values.with_point("DOFMIN")),
    }


def read_legacy_tuning(path: Path) -> dict[str, float]:
    """The parameters of the CLA, from the input of CATCHLIMIT or of the programs before it."""
    values = _Values(path, list(enumerate(read_text(path).split("\n"), 1)), 30, [*_TUNING, *_SOLVER])
    codes = _CATCHLIMIT
    if not values.names("PYMIN"):
        if values.names("PNYSTP"):
            codes = _WITH_STEPS.split()
        elif values.names("PYMAX") or values.count() < len(_CATCHLIMIT):
            codes = _NINE_LINES.split()
    tuning: dict[str, float] = {}
    for code in codes:
        value = values.whole(code) if code == "PCYCLE" else values.take(code)
        if code == "PSCALE":
            values.refuse_if(value < 1e-6, code, "surveys with infinite weight", "values above 0")
            value **= -2
        if code in _TUNING:
            tuning[_TUNING[code]] = value
    if tuning["cycle"] == 5:  # The usual value leaves the cycle to the trial.
        del tuning["cycle"]
    if unused := _SOLVER[4:] if codes is _CATCHLIMIT else [code for code in codes if code in _SOLVER]:
        warn(f"{path}: {' and '.join(unused)} are settings of the Fortran's solver, and are not used.")
    return tuning
