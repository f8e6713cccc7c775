"""What `grant`, `revoke` and `rename` share: draft the edit, prove it, judge it, and write all or nothing."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from grantline.app.files import write_files
from grantline.app.loading import InvalidWorkspacesError, load_workspaces
from grantline.app.result import Result, any_refused
from grantline.gitops.checkout.folder import Checkout
from grantline.gitops.checkout.shared_files import other_reader
from grantline.model import Finding, PolicyError
from grantline.model.finding import errors, in_order
from grantline.plan.checks.judge import check_files
from grantline.plan.reconcile import compare_files
from grantline.policy.edit.edit import Edit, EditError
from grantline.policy.edit.proof import changed_unasked, prove_others_unchanged, prove_text
from grantline.policy.read.loader import Loaded
from grantline.policy.read.tree import Edited
from grantline.providers.registry import Platforms


@dataclass(frozen=True, kw_only=True)
class EditOutcome:
    results: Sequence[Result]
    #: The files that were written, from the policies folder.
    files: Sequence[str] = ()
    #: Whether the edit would add an error, so that nothing was written.
    refused: bool = False
    #: What was asked for and is not done, though the rest is.
    undone: Sequence[str] = ()
    next_step: str = ""


class Editing:
    """The policies folder, with an empty edit for each chosen workspace."""

    def __init__(self, folder: Path, workspace: str | None, moment: datetime) -> None:
        self.folder, self.tree = folder, Checkout(folder)
        self.everyone = load_workspaces(folder, None, self.tree)
        chosen = load_workspaces(folder, workspace, self.tree) if workspace is not None else self.everyone
        self.edits = [
            Edit(loaded, [other for other in self.everyone if other.folder != loaded.folder], moment)
            for loaded in chosen
        ]
        self._read = dict(self.tree.supplied)
        #: Every workspace as the edit leaves it, once it is finished.
        self.edited = self.everyone

    def require_valid(self) -> None:
        if invalid := [edit.loaded for edit in self.edits if edit.loaded.policy is None]:
            raise InvalidWorkspacesError([PolicyError(loaded.findings, loaded.name) for loaded in invalid])

    def draft(self, shared_hint: str) -> dict[str, bytes]:
        """The edited files, proved to say what was meant. It sets `edited`, and writes nothing.

        `shared_hint` says what to do if the edit is in a file that another workspace reads too.
        """
        as_read = Edited(self.tree, self._read)
        each = {edit.loaded.folder: edit.contents(as_read) for edit in self.edits}
        for edit in self.edits:
            prove_text(edit, each[edit.loaded.folder])
        files = {name: data for own in each.values() for name, data in own.items()}
        self._check_shared(each, files, shared_hint)
        if files:
            self.edited = load_workspaces(self.folder, None, Edited(as_read, files))
        for edit in self.edits:
            if edit.loaded.policy and (after := self.after(edit).policy):
                prove_others_unchanged(edit, edit.loaded.policy, after)
        return files

    def reviews(self, takes_away: bool) -> list[Result]:
        return [_review(edit, self.after(edit), takes_away) for edit in self.edits]

    def finish(self, *, shared_hint: str, takes_away: bool = False, next_step: str = "") -> EditOutcome:
        files, results = self.draft(shared_hint), self.reviews(takes_away)
        if any_refused(results):
            return EditOutcome(results=results, refused=True)
        if changed := [name for name in files if self.tree.read(name) != self._read[name]]:
            raise EditError(f"{changed[0]} was changed by something else meanwhile. Run the command again.")
        write_files({self.folder / name: data for name, data in files.items()})
        undone = [message for edit in self.edits for message in edit.undone]
        return EditOutcome(results=results, files=sorted(files), undone=undone, next_step=next_step)

    def after(self, edit: Edit) -> Loaded:
        return next(loaded for loaded in self.edited if loaded.folder == edit.loaded.folder)

    def _check_shared(self, each: dict[str, dict[str, bytes]], files: dict[str, bytes], hint: str) -> None:
        """A shared file changes only if the command asks just the same of every workspace that reads it."""
        for loaded in self.everyone:
            if name := changed_unasked(loaded, each.get(loaded.folder, {}), files):
                advice = "Make it by hand." if loaded.folder in each else hint
                raise EditError(
                    f"The edit is in {name}, and would change the workspace '{loaded.name}' too, "
                    f"which reads that file. {advice}"
                )
        if files and (outsider := other_reader(self.folder.absolute(), self.tree, files, Platforms())):
            raise EditError(
                f"The edit would change the workspace '{outsider}' too, which shares a file with this one. "
                "Give -p the folder that holds both, or make the edit by hand."
            )


def _review(edit: Edit, after: Loaded, takes_away: bool) -> Result:
    """What the edit does to people. Its errors are those that it adds; an earlier one becomes a warning."""
    before, notes = edit.loaded, list(edit.notes)
    earlier = _findings(before, edit.moment)
    known = {_identity(finding, takes_away) for finding in earlier}
    now = earlier if after is before else _findings(after, edit.moment)
    # Invalid files hide their safeguards and rules, so nothing says that such a finding is new.
    was_hidden = before.policy is None and after.policy is not None
    added = [f for f in errors(now) if _identity(f, takes_away) not in known and not was_hidden]
    old = [replace(finding, severity="warning") for finding in errors(now) if finding not in added]
    if old:
        notes.append(
            "`grantline validate` still fails, for a reason that was there before. It is shown below."
        )
    if before.policy is None or after.policy is None:
        if before.policy is None:
            notes.append("The files were invalid, so what this does to people cannot be shown.")
        return Result(name=before.name, findings=in_order([*added, *old]), notes=notes)
    plan = compare_files(after.policy, before.policy, edit.moment)
    judged = {_identity(finding, takes_away) for finding in (*earlier, *errors(now))}
    news = [replace(f, severity="warning") for f in plan.findings if _identity(f, takes_away) not in judged]
    return Result.of(plan.with_only([*added, *old, *news]), notes=notes, base=before.policy)


def _findings(loaded: Loaded, moment: datetime) -> Sequence[Finding]:
    return check_files(loaded.policy, moment) if loaded.policy else loaded.findings


def _identity(finding: Finding, takes_away: bool) -> Hashable:
    """What makes it the same finding after an edit, which moves lines."""
    if takes_away and finding.breach:  # that changes the numbers in the message, and never for the worse
        return finding.code, finding.severity, finding.breach
    return finding.code, finding.severity, re.sub(r"(\.ya?ml):\d+", r"\1", finding.message, flags=re.I)
