"""`whalemse optimise`."""

from typing import Annotated

from typer import Option

import whalemse
from whalemse._cli import common


def optimise(
    procedure: common.ProcedureArgument,
    trials: common.Trials,
    vary: Annotated[list[str], Option(metavar="NAME=LOW:HIGH", help="A parameter and its bounds; repeat it.")],
    out: common.Out,
    maximise: Annotated[
        str | None, Option(metavar="SUM", help="Averaged over trials and periods.  [default: N9.p50+N9.p5]")
    ] = None,
    require: common.Require = None,
    front: Annotated[bool, Option("--front", help="Also find the trade-off against the first requirement.")] = False,
    candidates: Annotated[
        int | None, Option(metavar="N", help="About how many to try.  [default: 80, and 80 for each parameter]")
    ] = None,
    replicates: Annotated[
        int | None, Option(metavar="N", help="For each candidate; the best get 16 times as many.  [default: 200]")
    ] = None,
    years: common.Years = None,
    seed: common.Seed = 1,
    workers: common.WorkerCount = None,
    scheduler: common.Scheduler = None,
    deterministic: common.Deterministic = False,
    no_report: common.NoReport = False,
    changes: common.Changes = None,
    output: common.FormatOption = common.Format.text,
) -> None:
    """Search a procedure's parameters for the best that is safe enough. The same command carries on a search."""
    with common.results_only(), common.resumable("candidates"):
        found = whalemse.optimise(
            procedure,
            trials,
            vary={name: _bounds(name, text) for name, text in common.pairs("--vary", vary, "rate=0.002:0.03").items()},
            maximise=maximise,
            require=require or None,
            front=front,
            out=out,
            candidates=candidates,
            replicates=replicates,
            years=years,
            seed=seed,
            deterministic=deterministic,
            changes=common.parsed_changes(changes),
            workers=workers,
            scheduler=scheduler,
            report=not no_report,
            progress=True,
        )
    if output is common.Format.json:
        from whalemse._api.optimise import as_json

        common.print_json(as_json(found))
        return
    _print(found)
    if not no_report:
        print(f"Report: {out / 'report.html'}")


def _bounds(name: str, text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise whalemse.InputError(f"--vary {name}={text}: write it like --vary rate=0.002:0.03.") from None
    return low, high


def _print(found: "whalemse.Optimum") -> None:
    from whalemse._statistics.percentiles import with_error

    print(f"On {found.replicates:,} fresh replicates of each trial, or more where it binds, with standard errors:")
    rows = [["procedure", "", found.maximised, *["at worst", "in", ""] * ("level" in found.rules)]]
    for rule in found.rules.to_dict("records"):
        rows.append([rule["procedure"], rule["kind"], with_error(rule["objective"], rule["objective_error"])])
        if "level" in rule:
            level = with_error(rule["level"], rule["level_error"])
            rows[-1] += [level, rule["worst_in"], "passes" if rule["passes"] else rule["verdict"]]
    common.print_table(rows, labels=2)
    for row in found.requirements[found.requirements["binds"] & found.requirements["met"]].to_dict("records"):
        print(f"{row['trial']} binds: {row['requirement']} is met at {with_error(row['level'], row['error'])}.")
    for note in found.notes:
        print(note)
    print(f"Best: {found.procedure}" if found.procedure else "Nothing is feasible, so none is best.")
