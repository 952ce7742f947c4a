"""A study's `run.json`: whether a folder may be resumed, and what of it still holds."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from whalemse._errors import InputError, warn
from whalemse._files.text import write_text
from whalemse._results.folder import MANIFEST, different_run, new_manifest, write_manifest
from whalemse._results.libraries import REQUIREMENTS, changed_versions, environment, requirements
from whalemse._studies.plan import Plan


class Ledger:
    def __init__(
        self, folder: Path, plan: Plan, earlier: dict[str, Any] | None, behaviours: Mapping[str, Mapping[str, str]]
    ) -> None:
        """Refuses a folder of other procedures, unless it was left by one that failed and has since been mended."""
        self._folder, self._plan, self._behaviours = folder, plan, behaviours
        self._written, self._files = earlier, self._files_read()
        rules = (rule.definition() for label in plan.procedures for rule in plan.users_rules(label))
        now = environment(text for rule in rules for text in _code_in(rule))
        self._manifest = (now | earlier) if earlier else new_manifest(now | plan.work())
        if earlier and (versions := changed_versions(earlier, now)):
            warn(f"{folder} was begun with other libraries, and still records those. Changed: {', '.join(versions)}.")
        self.outdated: list[str] | None = None
        """Where the procedures are not the earlier ones: those whose results no longer hold."""
        if earlier is None:
            return
        try:
            records, failed = {record["label"]: record for record in earlier["procedures"]}, earlier.get("failed", [])
            changed = [label for label, record in records.items() if not self._continues(record, bool(failed))]
        except (KeyError, TypeError, AttributeError):
            raise InputError(f"{folder / MANIFEST} is damaged, or was not written by whalemse.") from None
        if not changed and list(records) == list(plan.procedures) and earlier.get("candidates") == plan.candidates:
            return
        if not failed or not set(records) - set(failed) <= set(plan.procedures):
            edited = [label for label in changed if label in plan.procedures and plan.users_rules(label)]
            raise different_run(
                folder, "procedures" + "".join(f'. "{label}", or what it loads, has changed' for label in edited[:1])
            )
        self.outdated = changed
        del self._manifest["failed"]

    def write(self, *, closing: bool = False, failed: Collection[str] = ()) -> None:
        records = [
            {"label": label, **procedure.definition(closing=closing), **self._behaviours[label]}
            for label, procedure in self._plan.procedures.items()
        ]
        self._manifest |= {"candidates": self._plan.candidates, "procedures": records}
        if failed:
            self._manifest["failed"] = list(failed)
        if self._manifest != self._written:
            write_manifest(self._folder, self._manifest)
        self._written, self._files = dict(self._manifest), self._files_read()

    def note_new_files(self) -> None:
        """A rule may come to read a file late in a study. That goes on record before any result that rests on it."""
        if self._files != self._files_read():
            self.write()

    def finish(self) -> None:
        self._manifest.pop("failed", None)
        self.write(closing=True)
        write_text(self._folder / REQUIREMENTS, requirements(self._manifest))

    def _continues(self, record: Mapping[str, Any], after_failure: bool) -> bool:
        label = record["label"]
        return (
            label in self._plan.procedures
            and record.get("behaviour") == self._behaviours[label].get("behaviour")
            and self._plan.procedures[label].continues(record, after_failure=after_failure)
        )

    def _files_read(self) -> list[frozenset[Path]]:
        return [own.rule.files_read for label in self._plan.procedures for own in self._plan.users_rules(label)]


def _code_in(rule: Mapping[str, Any]) -> list[str]:
    return [rule["source"], *(module.get("text", "") for module in rule["modules"].values())]
