"""A study run again from its folder, and compared with what it gave."""

import json
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from whalemse._api.results import PathLikeStr, Results
from whalemse._api.run import results_of
from whalemse._api.select import selected_from
from whalemse._api.whole_numbers import whole_numbers
from whalemse._errors import InputError, suggestion
from whalemse._files.text import user_path
from whalemse._procedures import recorded
from whalemse._procedures.lookup import ProcedureLike, ProceduresLike, find_procedure, labelled
from whalemse._procedures.protocol import Procedure
from whalemse._results.agreement import Agreement, read_summary
from whalemse._results.folder import MANIFEST, read_manifest
from whalemse._results.libraries import REQUIREMENTS, changed_versions
from whalemse._studies.plan import Plan
from whalemse._trials.grid import Grid
from whalemse._trials.loading import stored_trial
from whalemse._user_rules.r.rule import ending_r


@dataclass(frozen=True, kw_only=True)
class Rerun:
    """A finished run that was made again, and whether its numbers came out the same. `rerun` returns one."""

    same: bool
    """Whether every figure of the earlier `summary.csv` came out again, to within one part in a million."""
    largest_difference: float
    """The largest difference between an earlier figure and its new value, as a share of the larger of the two."""
    answer: list[str]
    """The finding in plain sentences, with any versions that differ between the two runs."""
    results: Results
    """The `Results` of the new run."""


@ending_r()
@whole_numbers
def rerun(
    folder: PathLikeStr,
    *,
    out: PathLikeStr | None = None,
    run_code: bool = False,
    procedures: ProceduresLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> Rerun:
    """Run a finished `run` or `select` again from its folder alone, and say whether the numbers are the same.

    A rule of a user's that the folder holds is code, and is run only with `run_code`. `procedures` take the place of
    those with the same labels, which is the way for one that the folder does not hold. The rest is as for `run`.
    """
    source, target = user_path(folder).absolute(), None if out is None else user_path(out).absolute()
    manifest = read_manifest(user_path(folder))
    if (command := manifest.get("command")) not in ("run", "select"):
        raise InputError(f"{folder} holds the results of {command}. Only those of run and select can be run again.")
    if target and target.resolve() == source.resolve():
        raise InputError(f"{out} is the folder of the study itself. Choose a new or an empty one.")
    earlier, given = read_summary(user_path(folder)), labelled(procedures) if procedures else {}
    try:
        definitions = {one["label"]: one for one in manifest["procedures"]}
        _check_procedures(definitions, given, run_code)
        trials = [stored_trial(json.dumps(trial)) for trial in manifest["trials"]]
        seed, grid = manifest["seed"], Grid.of_run(manifest)
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{source / MANIFEST} is damaged, or was not written by whalemse.") from None
    rules = {label: find_procedure(rule) for label, rule in given.items()}
    with tempfile.TemporaryDirectory(prefix="whalemse-", ignore_cleanup_errors=True) as scratch:
        recorded_code = any(recorded.has_code(definitions[label]) for label in definitions.keys() - rules.keys())
        # A rule finds its files in the working folder, so that is where they are put back.
        with chdir(scratch if recorded_code else Path.cwd()):
            every = {label: rules.get(label) or _rebuilt(one, Path(scratch)) for label, one in definitions.items()}
            plan = Plan.of(trials, every, seed, manifest.get("candidates"), grid=grid)
            with results_of(plan, target, workers, scheduler, progress) as results:
                if plan.candidates is not None:
                    selected_from(results, plan)
                if report and target:
                    results.report(workers=workers, progress=progress)
    agreement = Agreement.between(earlier, read_summary(results.folder))
    answer = agreement.sentences()
    if versions := changed_versions(manifest, results.provenance):
        answer.append(f"These versions have changed since the study: {', '.join(versions)}.")
    if not agreement.same and manifest["whalemse_version"] != results.provenance["whalemse_version"]:
        answer.append("The manual's page on upgrading lists the results that have been corrected.")
    elif not agreement.same and versions:
        answer.append(f"To have the earlier libraries, install {source / REQUIREMENTS}.")
    return Rerun(same=agreement.same, largest_difference=agreement.largest, answer=answer, results=results)


def _check_procedures(definitions: Mapping[str, Any], given: Mapping[str, ProcedureLike], run_code: bool) -> None:
    for label in given.keys() - definitions.keys():
        raise InputError(f'The study has no procedure "{label}".{suggestion(label, definitions)} Write -p LABEL=RULE.')
    from_the_record = {label: one for label, one in definitions.items() if label not in given}
    for label, definition in from_the_record.items():
        if why := recorded.what_is_lacking(definition):
            raise InputError(
                f'The folder does not hold all of the procedure "{label}": {why}. Give it again with -p, under the '
                "same label, or in Python with `procedures`."
            )
    with_code = [f'"{label}"' for label, one in from_the_record.items() if recorded.has_code(one)]
    if with_code and not run_code:
        raise InputError(
            f"The study has code of its own, in {' and '.join(with_code)}, which would run with your rights. "
            'Its report shows the code under "About this run". If you trust it, give --run-code.'
        )


def _rebuilt(definition: Mapping[str, Any], scratch: Path) -> Procedure:
    try:
        return recorded.rebuilt(definition, scratch)
    except InputError as error:
        raise InputError(f'Procedure "{definition["label"]}": {error}') from error.__cause__
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f'The record of the procedure "{definition["label"]}" in {MANIFEST} is damaged.') from None
