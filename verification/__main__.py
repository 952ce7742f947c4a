import argparse
import sys
import warnings
from pathlib import Path

import whalemse
from verification import assessment, checking, f2tst, gray, new_estimates, own_stock, rmp, subsistence

ALL = (
    rmp.twin,
    rmp.reference,
    rmp.levels,
    rmp.aldrin_tables,
    rmp.tuning,
    subsistence.conditioning,
    f2tst.conditioning_beside_f2tst,
    subsistence.witting,
    subsistence.best_rule,
    subsistence.beluga,
    gray.gray_table,
    gray.gray_variants,
    own_stock.own_fin,
    own_stock.coverage,
    assessment.coverage_of_msyr,
    new_estimates.false_alarms,
)
CHECKS = {function.__name__: function for function in ALL}

parser = argparse.ArgumentParser(prog="make verify")
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CHECKS))
parser.add_argument("--reference", type=Path, required=True, help="the folder with the Fortran's results")
options = parser.parse_args()
if unknown := set(options.names) - CHECKS.keys():
    parser.error(f"{', '.join(unknown)} is not among {', '.join(CHECKS)}")

warnings.simplefilter("ignore", whalemse.DataWarning)
for name in options.names or CHECKS:
    print(name, flush=True)
    CHECKS[name](options)
sys.exit(1 if checking.failures else 0)
