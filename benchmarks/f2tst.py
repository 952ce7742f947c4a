"""The West Greenland trials, beside the IWC's program F2TST."""

import os
import re
import shutil
import subprocess
import tempfile
from functools import partial
from unittest import mock

import whalemse
from benchmarks.measuring import command, measure, show, side_by_side

DRAWS, DRAWS_IN_A_ROUND = 1_000_000, 5000
# An estimate of the reference year, which only its prior uses, and none of the other four kinds of data.
# So the program has less to do than whalemse, which weighs each draw by all of the trial's data.
DATA_TO_FIT = "1\n2007 2700.0 0.34\n" + "\n0\n" * 4


def f2tst_speed(folder, options):
    files = options.reference.absolute() / "data" / "awmp"
    if not options.f2tst or not files.is_dir():
        print("  There is nothing to compare with. That needs the program (make bench F2TST=folder) and its files.")
        return

    for stock, trial in {"bowhead": "B01BC", "humpback": "H01BB"}.items():
        condition = partial(_condition, trial, folder)
        program = _fortran(options.f2tst, files / stock, folder / f"{stock}-conditioning", conditioning=True)
        draws, rounds = condition(), program().count("CONDGA")
        ours, theirs = side_by_side(condition, program, rounds=2)
        show(f"A draw of conditioning for {trial}, on one core", ours / draws * 1e6, "µs")
        # The program is quicker on humpbacks, which have fewer ages and years.
        speed, known = theirs / (rounds * DRAWS_IN_A_ROUND) / (ours / draws), 45 if stock == "humpback" else None
        show("Speed, over the program's", speed, "×", at_least=100, known_up_to=known)

    for stock in ("bowhead", "humpback", "fin"):
        trial = files / stock / "COPY.DAT"
        run = partial(whalemse.run, trial, "interim", workers=1)
        program = _fortran(options.f2tst, files / stock, folder / stock, conditioning=False)
        run()
        ours, theirs = side_by_side(run, program)
        show(f"400 replicates of {stock} whales, with the reference runs and the statistics", ours, "s")
        show("Speed, over the program's", theirs / ours, "×", at_least=3)
        words = "run", trial, "-p", "interim", "--workers", 1, "--no-report", "--out", f"{stock}-results"
        show(
            "The same as a command, with Python's start", theirs / measure(command(*words), folder=folder).seconds, "×"
        )


def _condition(trial, folder):
    """From an empty cache. Gives the number of its draws."""
    with tempfile.TemporaryDirectory(dir=folder) as cache, mock.patch.dict(os.environ, WHALEMSE_CACHE=cache):
        return whalemse.condition(trial, draws=DRAWS, workers=1).draws


def _fortran(source, files, folder, *, conditioning):
    """A function that runs it, and gives what it prints."""
    shutil.copytree(files, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    shutil.copyfile(source / "RANDOM.NUM", folder / "RANDOM.NUM")
    (folder / "MANAGE.DAT").write_text(f" \n{conditioning:d}\n0000\n0\n   2\n")  # 2 is its interim rule.
    (folder / "MATRIXF.DAT").write_text(DATA_TO_FIT)
    (sets,) = folder.glob("*.PAR")
    # It cannot read back the fields that it ran together.
    sets.write_text(re.sub(r"(\.\d{7})(\d\.\d{13})", r"\1 \2", sets.read_text()))

    def run():
        (folder / "CONDIT.TMP").unlink(missing_ok=True)
        ended = subprocess.run([source / "f2tst"], cwd=folder, check=True, capture_output=True, text=True, timeout=900)
        if not ("CONDGA" in ended.stdout if conditioning else (folder / "AW-RES").read_text().count("Trial:") == 400):
            raise SystemExit(f"f2tst stopped before its end: {ended.stderr}")  # Fortran's STOP exits with 0 too.
        return ended.stdout

    return run
