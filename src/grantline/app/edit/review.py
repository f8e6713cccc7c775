"""What an edit of the files does to people, and whether it adds an error."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import datetime

from grantline.app.result import Result
from grantline.model import Finding
from grantline.model.finding import errors, in_order
from grantline.plan.checks.judge import check_files
from grantline.plan.reconcile import compare_files
from grantline.policy.edit.edit import Edit
from grantline.policy.read.loader import Loaded


def review(edit: Edit, after: Loaded, takes_away: bool) -> Result:
    """Its errors are those that the edit adds. One that was there already is shown as a warning."""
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
