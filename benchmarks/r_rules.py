"""A rule in R, beside the same in Python."""

import shutil
from functools import partial

import whalemse
from benchmarks.measuring import command, measure, median_ratio, show
from benchmarks.release import PLAIN

IN_R = """
rule <- function(seen) {
  last <- length(seen$estimates)
  min(seen$need, 0.005 * seen$estimates[last] * exp(-seen$cvs[last]))
}
"""


def r_rules(folder, options):
    if not shutil.which("Rscript"):
        print("  Skipped: R is not installed.")
        return
    (folder / "rule.R").write_text(IN_R)
    (folder / "rule.py").write_text(PLAIN)

    def by_command(file, workers):
        shutil.rmtree(folder / "out", ignore_errors=True)
        size = "--years", 100, "--replicates", 400, "--workers", workers
        measure(command("run", "T1-D1", "-p", f"{file}:rule", *size, "--no-report", "--out", "out"), folder=folder)

    def from_python(file, replicates):
        whalemse.run("T1-D1", f"{folder / file}:rule", years=100, replicates=replicates, workers=1)

    for workers in (1, 2):
        ratio = median_ratio(*(partial(by_command, file, workers) for file in ("rule.R", "rule.py")), rounds=7)
        show(f"A run of 400 replicates with an R rule, over Python's, --workers {workers}", ratio, "×", at_most=2)
    # These leave out the start of Python, and not that of R.
    for replicates in (400, 10_000):
        ratio = median_ratio(*(partial(from_python, file, replicates) for file in ("rule.R", "rule.py")), rounds=7)
        show(f"The same within a running Python, on {replicates:,} replicates", ratio, "×")
