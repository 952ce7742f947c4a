"""Side by side with the latest release."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from functools import partial, wraps
from pathlib import Path

from benchmarks.measuring import median_ratio, show

RELEASE = "42a234c"
REPOSITORY = Path(__file__).parent.parent
# A trial of each kind, with a slow rule and with a fast one, which shows up the cost of the loop itself.
CASES = (
    ("T1-D1", "gamma0.69", 400),
    ("T1-D1", "interim", 2000),
    ("B01AA", "interim", 1000),
    ("beluga-500-zero", "beluga-table", 5000),
)
SERVER = """
import sys, whalemse
for line in sys.stdin:
    trial, procedure, replicates = line.split()
    whalemse.run(trial, procedure, replicates=int(replicates), workers=1)
    print(flush=True)
"""
# One of each kind, with the rounds that it is timed for.
FITS = {"B01AA": 3, "H01AA": 3, "by-area.toml": 9, "GP01C": 3, "NF-B3-1": 5}
FITTER = """
import os, sys, tempfile, whalemse
for line in sys.stdin:
    os.environ["WHALEMSE_CACHE"] = tempfile.mkdtemp(dir=".")
    whalemse.condition(line.strip(), workers=1 if "NF-" in line else None, changes={"replicates": 4})
    print(flush=True)
"""
PLAIN = """
import math

def rule(seen):
    return min(seen.need, 0.005 * seen.estimates[-1] * math.exp(-seen.cvs[-1]))
"""
BATCHED = """
import numpy as np, whalemse

@whalemse.batched
def rule(seen):
    return np.minimum(seen.need, 0.005 * seen.estimates[:, -1] * np.exp(-seen.cvs[:, -1]))
"""


def beside_the_release(benchmark):
    """The benchmark gets the environments of today's sources and of the release's, as "now" and "then"."""

    @wraps(benchmark)
    def with_sources(folder, options):
        archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=REPOSITORY, capture_output=True)
        if archive.returncode:
            print(f"  Skipped: this copy lacks the commit {RELEASE}.")
            return
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        sources = {"now": REPOSITORY / "src", "then": folder / "src"}
        benchmark(folder, options, {side: _environment(source, folder) for side, source in sources.items()})

    return with_sources


@beside_the_release
def single_stocks(folder, options, sources):
    with _server(sources["then"], folder) as old, _server(sources["now"], folder) as new:
        for case in CASES:
            ratio = median_ratio(partial(_run, new, case), partial(_run, old, case), rounds=31)
            show(f"Time of {case[0]} with {case[1]}, over that at {RELEASE}", ratio, "×", at_most=1.1)


@beside_the_release
def own_rules(folder, options, sources):
    (folder / "plain.py").write_text(PLAIN)
    (folder / "batched.py").write_text(BATCHED)
    plain, batched, interim = (("T1-D1", rule, 2000) for rule in ("plain.py:rule", "batched.py:rule", "interim"))
    with _server(sources["then"], folder) as old, _server(sources["now"], folder) as new:
        ratio = median_ratio(partial(_run, new, plain), partial(_run, old, plain), rounds=9)
        show(f"Time of a plain rule, over that at {RELEASE}", ratio, "×", at_most=1.1, known_up_to=1.25)
        ratio = median_ratio(partial(_run, new, batched), partial(_run, new, interim), rounds=7)
        show("Time of a batched rule, over that of interim", ratio, "×", at_most=2)


@beside_the_release
def released_fits(folder, options, sources):
    shutil.copy(REPOSITORY / "tests" / "legacy" / "released_fits" / "by-area.toml", folder)
    with _server(sources["then"], folder, FITTER) as old, _server(sources["now"], folder, FITTER) as new:
        for trial, rounds in FITS.items():
            for server in (old, new):  # to compile
                _run(server, [trial])
            ratio = median_ratio(partial(_run, new, [trial]), partial(_run, old, [trial]), rounds=rounds)
            known = 1.25 if trial == "by-area.toml" else None  # It takes a tenth of a second, so setting up shows.
            what = f"Time of a fit of {trial} from an empty cache, over that at {RELEASE}"
            show(what, ratio, "×", at_most=1.1, known_up_to=known)


def _environment(source, folder):
    """Both keep their bytecode, as an installed package does."""
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    own = {"PYTHONPATH": source, "WHALEMSE_CACHE": folder / "cache", "PYTHONPYCACHEPREFIX": folder / "bytecode"}
    return kept | {name: str(path) for name, path in own.items()}


def _server(environment, folder, program=SERVER):
    """It stays up between runs, so that imports and compiling are in none but the first."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    words = [sys.executable, "-W", "ignore", "-c", program]
    return subprocess.Popen(words, cwd=folder, env=environment, text=True, **pipes)


def _run(server, case):
    print(*case, file=server.stdin, flush=True)
    if not server.stdout.readline():
        sys.exit(f"{case[0]} failed.")
