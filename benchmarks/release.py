"""Single-stock trials, side by side with the release that had a simulator for each kind of trial."""

import io
import os
import subprocess
import sys
import tarfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import median_ratio, show

RELEASE = "464e28d"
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


def single_stocks(folder, options):
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=REPOSITORY, capture_output=True)
    if archive.returncode:
        print(f"  Skipped: this copy lacks the commit {RELEASE}.")
        return
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    with _server(folder / "src", folder) as old, _server(REPOSITORY / "src", folder) as new:
        for case in CASES:
            ratio = median_ratio(partial(_run, new, case), partial(_run, old, case), rounds=31)
            show(f"Time of {case[0]} with {case[1]}, over that at {RELEASE}", ratio, "×", at_most=1.1)


def _server(source, folder):
    """It stays up between runs, so that imports and compiling are in none but the first."""
    environment = {**os.environ, "PYTHONPATH": str(source), "WHALEMSE_CACHE": str(folder / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-W", "ignore", "-c", SERVER], env=environment, text=True, **pipes)


def _run(server, case):
    print(*case, file=server.stdin, flush=True)
    if not server.stdout.readline():
        sys.exit(f"{case[0]} failed.")
