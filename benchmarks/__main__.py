import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import whalemse
from benchmarks import designs, f2tst, fin, gray, measuring, r_rules, release, report, rmp, scaling, waits

ALL = (
    rmp.speed,
    rmp.demo,
    rmp.workers,
    rmp.study,
    designs.west_greenland,
    f2tst.f2tst_speed,
    designs.assessment,
    designs.review,
    designs.grid,
    designs.beluga,
    designs.species,
    fin.fin_speed,
    fin.fin_study,
    gray.gray_speed,
    gray.gray_study,
    scaling.tenfold,
    scaling.stocks_and_areas,
    release.single_stocks,
    release.own_rules,
    release.released_fits,
    waits.rmp_wait,
    waits.selection_wait,
    waits.first_wait,
    waits.fin_wait,
    waits.gray_wait,
    report.report,
    r_rules.r_rules,
)
BENCHMARKS = {function.__name__: function for function in ALL}

parser = argparse.ArgumentParser(prog="make bench")
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--mantst", type=lambda path: Path(path).expanduser().absolute(), help="a built copy of MANTST")
parser.add_argument(
    "--fin", type=lambda path: Path(path).expanduser().absolute(), help="NA-fin-ist, with naf-ist built"
)
parser.add_argument("--gray", type=lambda path: Path(path).expanduser().absolute(), help="MakahGW, with main.app built")
parser.add_argument(
    "--f2tst", type=lambda path: Path(path).expanduser().absolute(), help="its source, with f2tst built"
)
parser.add_argument("--reference", type=Path, default=Path("../shared"), help="the folder with the prototypes")
options = parser.parse_args()
if options.fin and not (options.fin / "naf-ist").is_file():
    parser.error(f"{options.fin} has no program naf-ist")
if options.gray and not (options.gray / "f90" / "Project" / "main.app").is_file():
    parser.error(f"{options.gray} has no program f90/Project/main.app")
if options.f2tst and not (options.f2tst / "f2tst").is_file():
    parser.error(f"{options.f2tst} has no program f2tst")
if options.mantst and not options.mantst.is_file():
    parser.error(f"{options.mantst} is not a file")
if unknown := set(options.names) - BENCHMARKS.keys():
    parser.error(f"{', '.join(unknown)} is not among {', '.join(BENCHMARKS)}")

warnings.simplefilter("ignore", whalemse.DataWarning)
for name in options.names or BENCHMARKS:
    print(name, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        BENCHMARKS[name](Path(folder), options)
sys.exit(1 if measuring.misses else 0)
