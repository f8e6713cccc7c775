"""Finds which of a review's revocations can go ahead. One that cannot holds up no other.

Each attempt edits the files in memory and loads them again, so it is judged on what would be written.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import zip_longest
from pathlib import Path

from grantline.access.certification import Line
from grantline.access.diff import access_changes
from grantline.access.effective import AccessTable
from grantline.access.sentences import gains
from grantline.app.edit.editing import Editing
from grantline.app.result import Result
from grantline.model import Finding, GrantlineError, Member, Policy
from grantline.model.policy import after_expiries
from grantline.policy.edit.edit import Edit
from grantline.policy.edit.revoke import revoke_role, unlist
from grantline.providers.protocol import Progress

SHARED = "Mark it in every workspace, or make the edit by hand."


class Revocations:
    def __init__(self, folder: Path, workspace: str | None, moment: datetime, progress: Progress) -> None:
        self._fresh, self._progress = partial(Editing, folder, workspace, moment), progress
        self.accepted: list[Line] = []
        #: What cannot go ahead, and why.
        self.left: dict[Line, str] = {}
        #: With all that is accepted, and not yet written.
        self.editing = self._fresh()
        self._total = 0

    def sift(self, lines: Sequence[Line]) -> None:
        """A role goes before a group, as someone who leaves with it sees no row at all."""
        self._total = len(lines)
        self._attempt(sorted(lines, key=lambda line: (line.person, line.kind == "group", bool(line.path))))

    def _attempt(self, batch: list[Line]) -> None:
        if not batch:
            return
        self._progress.update("Checking revocations", len(self.accepted) + len(self.left), self._total)
        editing, people = self._fresh(), _by_person(batch)
        try:
            for edit in editing.edits:
                _take_out(edit, [*self.accepted, *batch])
            editing.draft(SHARED)
        except GrantlineError as error:
            self._halve(batch, str(error).removesuffix(" No file was changed."))
            return
        if widened := dict(_widenings(editing, list(people))):
            self._attempt([line for line in batch if line.person not in widened])
            self.left |= {
                people[person][0]: why for person, why in widened.items() if len(people[person]) == 1
            }
            # People do not depend on each other, so each round tries one more line of each.
            for turn in zip_longest(*(people[person] for person in widened if len(people[person]) > 1)):
                self._attempt([line for line in turn if line])
        elif added := [f for result in editing.reviews(True) for f in _objections(result)]:
            self._halve(batch, f"{added[0].message} {added[0].hint}".strip())
        else:
            self.accepted, self.editing = [*self.accepted, *batch], editing

    def _halve(self, batch: list[Line], problem: str) -> None:
        if len(batch) == 1:
            self.left[batch[0]] = problem
            return
        people = list(_by_person(batch).values())
        parts = people if len(people) > 1 else [[line] for line in batch]
        for half in (parts[: len(parts) // 2], parts[len(parts) // 2 :]):
            self._attempt([line for part in half for line in part])


def _objections(result: Result) -> list[Finding]:
    """Where people may be unmanaged, the files alone can only warn that no owner is left."""
    faults = result.plan.faults if result.plan else ()
    owners = [fault.finding for fault in faults if fault.cause == "owners"]
    return [finding for finding in result.findings if finding.severity == "error" or finding in owners]


def _by_person(lines: list[Line]) -> dict[str, list[Line]]:
    found: dict[str, list[Line]] = {}
    for line in lines:
        found.setdefault(line.person, []).append(line)
    return found


def _take_out(edit: Edit, lines: list[Line]) -> None:
    policy = edit.policy
    members = policy.at(edit.moment).members
    for person, own in _by_person([line for line in lines if line.workspace == policy.name]).items():
        edit.people.add(person)
        leaving = {line.key for line in own if line.kind == "group"}
        for group in sorted(leaving):
            unlist(edit, person, group)
        kept = (g for g in members[person].groups - leaving if (g, person) not in policy.group_paths)
        keeps_groups = any(kept)
        for line in (line for line in own if line.kind != "group"):
            revoke_role(edit, person, line.key, keeps_groups)


def _widenings(editing: Editing, people: list[str]) -> Iterator[tuple[str, str]]:
    for edit in editing.edits:
        before, after = edit.policy, editing.after(edit).policy
        for person in people:
            if after and (why := _widening(before, after, person, edit.moment)):
                yield person, why


def _widening(before: Policy, after: Policy, person: str, now: datetime) -> str:
    """Today, or once another of their grants has ended."""
    own = [[expiry for expiry in side.expiries if expiry.person == person] for side in (before, after)]
    later = {expiry.moment: expiry.until for expiries in own for expiry in expiries if expiry.moment > now}
    for moment in [now, *sorted(later)]:
        old, new = (
            AccessTable(after_expiries(side.declared, (e for e in expiries if e.moment <= moment)), side)
            for side, expiries in zip((before, after), own, strict=True)
        )
        if person not in new.workspace.members and after.leaves_alone("member", person):
            stays = Member(name=old.workspace.name("member", person), known=False)
            new = AccessTable(new.workspace.put("member", person, stays), after)
        for change in (change for change in access_changes(old, new, [person]) if change.widens):
            when = f"after {later[moment]}, " if moment in later else ""
            cause = f" ({change.rows_cause})" * bool(change.rows.widens and change.rows_cause)
            refilter = "Give them another filter first, or take them out altogether."
            hint = refilter if cause else "Edit it by hand."
            return f"It would widen their access: {when}{change.people[0]} {gains(change)}{cause}. {hint}"
    return ""
