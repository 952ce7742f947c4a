"""Input files for the IWC's Fortran programs, in their fixed columns."""

BASE_CASE = {
    "OPTRAN": 0, "OPTB": 0, "OPTC": 0, "OPTMOD": 5, "OPTDK": 0, "OPTDT": 0, "OPTDET": 0, "OPTSUR": 0,
    "NTRIAL": 400, "NYEAR": 100, "NPCAT": 30, "NPPROT": 0, "MSYL": 0.6, "MSYR1": 0.01, "DEPL": 0.99,
    "K99": 0.0, "MSYR99": 0.0, "ISTEP": 0, "KYEAR": None, "MSYRYR": None, "TM": 7, "TLAG": 7, "M": 0.05,
    "MAT1": 7.0, "MSIG": 1.2, "REC1": 7.0, "RSIG": 1.2, "MORT1": 0.04, "MORT2": 0.07,
    "MORTIP": -1, "MAXAGE": 20, "MINMAT": 0, "ERATE": 0.0, "OPTF": 1, "OPTMSYL": 1, "OPTDD": 1,
    "IFREQ": 5, "ENDSUR": 100, "IYRCV": 100, "BIAS0": 1.0, "CV1EST": 0.2, "ETA": 1.0, "DOFMIN": 5.0,
    "CV2EST": None, "CATERR": None, "INITA": 0.2, "INITZ": 0.2, "OPTDPL": 0,
}  # fmt: skip
GAMMA_069 = {
    "PPROB": 0.5, "PYMIN": 0.0, "PYMAX": 0.05, "DTMIN": 0.0, "DTMAX": 1.0, "PBMIN": 0.0, "PBMAX": 1.6667,
    "PSCALE": 4.0, "PHASET": 8.0, "PHASEP": 0.2, "PCYCLE": 5.0, "PLEVEL": 0.54, "PSLOPE": 4.7157,
    "ACCTOL": 0.0001, "NOFRULE": 8,
}  # fmt: skip


AGES = (
    "MAT1",
    "MSIG",
    "REC1",
    "RSIG",
    "MORT1",
    "MORT2",
    "MORTIP",
    "MAXAGE",
    "MINMAT",
    "ERATE",
    "OPTF",
    "OPTMSYL",
    "OPTDD",
)


def trial_file(IRAN="", **changes):
    """A COPY.DAT for T1-D1 over 100 years, with changes."""
    values = BASE_CASE | changes
    without = AGES if values["OPTMOD"] in (0, 1, 2) else ("TM", "TLAG", "M")
    lines = [f"{'Trial':36}sample", "A sample trial", ""]
    for code, value in values.items():
        if code in without or value is None:
            continue
        lines += {"MORTIP": [""], "OPTF": ["Components"]}.get(code, [])
        lines.append(f"{'':35}{code:8}{value:5}" if isinstance(value, int) else f"{'':35}{code:10}{value:.4f}")
    lines[3] += f"{IRAN:4}".rstrip()
    return "\n".join(lines) + "\n" + f"{'Depletion file':45}DEPL.CSV\n" * (values["OPTDPL"] == 1)


def seed_file(rows=20):
    """A RANDOM.NUM of seeds that are made up."""
    seeds = [[-1 - (7919 * (5 * row + column + 1) ** 2) % 99_991 for column in range(5)] for row in range(rows)]
    return "".join("".join(f"{seed:8}" for seed in row) + f"     T{n:3}\n" for n, row in enumerate(seeds, 1))


def tuning_file(**changes):
    """A CLC-N.PAR for gamma0.69, with changes."""
    return "".join(f"{f'({code})':30}{value}\n" for code, value in (GAMMA_069 | changes).items())
