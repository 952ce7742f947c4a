"""The Fortran's input files."""

import re

import pytest

import whalemse
from legacy_files import trial_file, tuning_file
from whalemse._procedures.lookup import find_procedure
from whalemse._trials.loading import load_trial

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")


def settings(trial):
    return trial.model_dump(exclude={"name", "description", "replicates"})


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("T1-S1", {"DEPL": 0.6}),
        ("T1-D0.6", {"OPTF": 2, "OPTMSYL": 2, "OPTDD": 2}),
        ("T3-D1", {"BIAS0": 1.5}),
        ("T5-R4", {"NPPROT": 25, "DEPL": 0.3, "MSYR1": 0.04}),
        ("T6-R1", {"OPTC": 2, "CATERR": 0.5, "DEPL": 0.3}),
        ("T7-D1", {"MAT1": 10.0}),
        ("T9-D1", {"ERATE": 0.02}),
        ("T12B-D1", {"K99": 0.5, "KYEAR": 0}),
        ("T13-D1", {"ISTEP": 33}),
        ("T14-D1", {"ENDSUR": -1}),
        ("T15-D1", {"IFREQ": 10}),
    ],
)
def test_a_file_gives_the_catalogues_trial(write, name, codes):
    assert settings(load_trial(write("COPY.DAT", trial_file(**codes)))) == settings(load_trial(name, {"years": 100}))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "  \r\n").encode("utf-16"),
        lambda text: re.sub(" +", "\t", text),
        lambda text: re.sub(r"(?m)(?<=\d)$", "   changed in 2015", text),
    ],
)
def test_however_it_was_saved(write, saved):
    text = trial_file(NTRIAL=10000)
    trial = load_trial(write("copy.dat", saved(text)))
    assert (settings(trial), trial.replicates) == (settings(load_trial("T1-D1", {"years": 100})), 10000)


def test_a_run_from_both_files_notes_the_solvers_settings(cli, write):
    write("COPY.DAT", trial_file(DEPL=0.6, NTRIAL=5, OPTDET=1))
    write("CLC-N.PAR", tuning_file())
    answer = cli("run COPY.DAT -p cla,file=CLC-N.PAR --no-report --out out")
    assert all(code in answer.err for code in ("ACCTOL", "NOFRULE", "INITA", "INITZ"))
    expected = whalemse.run("T1-S1", "gamma0.69", years=100, replicates=5, deterministic=True)
    assert whalemse.open_results("out").summary["p50"].equals(expected.summary["p50"])


def test_every_constant_of_a_tuning_is_read(write):
    codes = {"PYMIN": 0.01, "PYMAX": 0.06, "DTMIN": 0.1, "DTMAX": 0.9, "PBMIN": 0.2, "PBMAX": 1.5, "PSCALE": 2.0}
    path = write("own.par", tuning_file(**codes, PHASET=6.0, PHASEP=0.25, PLEVEL=0.5))
    assert find_procedure(f"cla,file={path},gamma=2") == find_procedure(
        "cla,alpha=0.5,gamma=2,productivity_min=0.01,productivity_max=0.06,depletion_min=0.1,depletion_max=0.9,"
        "bias_min=0.2,bias_max=1.5,likelihood_power=0.25,phase_out_after=6,phase_out_rate=0.25,protection_level=0.5"
    )


@pytest.mark.parametrize(
    ("code", "value"),
    [
        *{"OPTRAN": 1, "OPTB": 2, "OPTMOD": 3, "OPTDK": 1, "OPTDT": 1, "OPTSUR": 1, "K99": -1.0, "MSYR99": 2.0}.items(),
        *{"MSIG": 0.0, "MORTIP": 3, "MINMAT": 4, "OPTF": 0, "OPTDD": 2, "IFREQ": -1, "IYRCV": 50, "OPTDPL": 1}.items(),
    ],
)
def test_a_model_option_that_is_lacking_is_refused_by_name(cli, write, code, value):
    write("COPY.DAT", trial_file(**{code: value}))
    cli("show COPY.DAT").assert_refused("COPY.DAT, line", f"{code} = ", "lacks")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (trial_file(BIAS0=1), "MANTST reads BIAS0 = 1 as 0.01"),
        (trial_file(K99=2.0), "KYEAR should come here, not MAT1"),
        (trial_file(NYEAR=99.5), "whole number"),
        (trial_file().partition("NYEAR")[0], "ends before NYEAR"),
        ("", "ends before OPTRAN"),
    ],
)
def test_a_damaged_file(cli, write, text, words):
    write("COPY.DAT", text)
    cli("show COPY.DAT").assert_refused("COPY.DAT", words)


def test_a_tunings_cycle_must_be_the_trials(cli, write):
    write("CLC-N.PAR", tuning_file(PCYCLE=6.0))
    limits = [
        cli(f"limit {name} --stock humpback --year 2013 --format json") for name in ("cla,file=CLC-N.PAR", "gamma0.69")
    ]
    assert limits[0].json["limit"] == limits[1].json["limit"]
    run = "run T1-D1 -p cla,file=CLC-N.PAR --years 12 --replicates 2 --no-report --out out"
    cli(run).assert_refused("PCYCLE = 6", "--set cycle=6")
    assert cli(f"{run} --set cycle=6").code == 0


@pytest.mark.parametrize("with_codes", [True, False])
def test_the_files_of_version_12(write, with_codes):
    def saved(text):
        return text if with_codes else re.sub(r"\b[A-Z][A-Z0-9]{2,}\b", lambda code: " " * len(code[0]), text)

    for codes in ({"DEPL": 0.6}, {"K99": 0.5, "KYEAR": 0}):
        old = write("old.dat", saved(trial_file(OPTDK=None, OPTDT=None, INITA=None, INITZ=None, **codes)))
        assert settings(load_trial(old)) == settings(load_trial(write("new.dat", saved(trial_file(**codes)))))
    nine = {"PPROB": 0.5222, "PYMAX": 0.06, "PBMIN": 0.1, "PBMAX": 1.5, "PSCALE": 2, "PHASET": 10, "PHASEP": 0.25}
    lines = [f"{code:30}{value}\n" for code, value in (nine | {"PCYCLE": 5, "PLEVEL": 0.5}).items()]
    assert find_procedure(f"cla,file={write('old.par', saved(''.join(lines)))}") == find_procedure(
        "cla,alpha=0.5222,productivity_max=0.06,bias_min=0.1,bias_max=1.5,likelihood_power=0.25,phase_out_after=10,"
        "phase_out_rate=0.25,protection_level=0.5"
    )
