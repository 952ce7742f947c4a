"""The command line: arguments in, one library call, output out."""

import atexit
import errno
import gc
import io
import logging
import os
import re
import sys
import warnings
from typing import Any, NoReturn

import typer

import whalemse
from whalemse._cli import (
    allocate,
    assess,
    catalogue,
    check,
    harvest_table,
    limit,
    new,
    optimise,
    run,
    strike_risk,
    subsistence,
    tune,
)
from whalemse._threads import SINGLE_THREADED

_WITH_XARRAY = ("run", "report", "export", "select", "optimise", "tune", "assess")
_NO_MEMORY = "There is not enough memory. Use fewer replicates, years or procedures at a time, or fewer workers."

app = typer.Typer(
    help="Catch and strike limits for whale hunts, and simulation trials of the rules behind them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(limit.limit)
app.command()(new.new)
app.command()(run.run)
app.command()(run.rerun)
app.command()(run.report)
app.command()(run.export)
app.command("list")(catalogue.list_)
app.command()(catalogue.show)
app.command()(tune.tune)
app.command()(subsistence.condition)
app.command()(assess.assess)
app.command()(check.check)
app.command()(subsistence.select)
app.command()(optimise.optimise)
app.command()(allocate.allocate)
app.command()(strike_risk.strike_risk)
app.add_typer(harvest_table.app, name="harvest-table")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"whalemse {whalemse.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main() -> None:
    for variable, threads in SINGLE_THREADED.items():  # --workers is a promise about cores.
        os.environ.setdefault(variable, threads)
    # The libraries load objects by the hundred thousand. Sweeping them again and again would cost a third of a limit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    _show_notices()
    _spare_xarray_the_search_for_dask(sys.argv[1:])
    execute(sys.argv[1:])


def _show_notices() -> None:
    notices = logging.getLogger("whalemse")
    notices.addHandler(logging.StreamHandler())
    notices.setLevel(logging.INFO)
    notices.propagate = False  # A user's rule may set up logging of its own.


def _spare_xarray_the_search_for_dask(arguments: list[str]) -> None:
    """Where Dask is installed, xarray's first array loads it, which takes half a second. A user's rule may want it."""
    if (
        arguments[:1]
        and arguments[0] in _WITH_XARRAY
        and not re.search(r"(?i)\.py\b|--scheduler|--help", " ".join(arguments))
    ):
        sys.modules["dask"] = None  # type: ignore[assignment]
        try:
            import xarray

            xarray.Dataset({"stock": ("year", [0.0])}, {"year": [0]}).isel(year=0).load()
        finally:
            del sys.modules["dask"]


def execute(arguments: list[str]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("default", whalemse.DataWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="whalemse")
        except whalemse.InputError as error:
            _refuse(str(error))
        except MemoryError:
            _refuse(_NO_MEMORY)
        except OSError as error:
            if error.errno not in (errno.ENOMEM, errno.ENOSPC):
                raise
            _refuse(_NO_MEMORY if error.errno == errno.ENOMEM else "The disk is full.")


def _refuse(message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)
