"""Takes access away in the files. An error that they have already does not hold that up."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from difflib import SequenceMatcher
from pathlib import Path

from grantline.app.edit.editing import Editing, EditOutcome
from grantline.gitops.history.trail import was_named
from grantline.model.names import key_of
from grantline.policy.edit.edit import Edit, EditError
from grantline.policy.edit.mentions import mentions_in
from grantline.policy.edit.revoke import leave_groups, revoke, sparing_pattern, tidy_ended
from grantline.policy.read.loader import Loaded
from grantline.policy.read.references import address_problem

_SHARED = "Leave out -w to make it in every workspace, or make it by hand."
_ALIKE = 0.8


def revoke_one(
    folder: Path, workspace: str | None, moment: datetime, address: str, groups: Sequence[str] = ()
) -> EditOutcome:
    editing, address = Editing(folder, workspace, moment), address.strip()
    person, edits = key_of(address), editing.edits
    if not person or "*" in person:
        raise EditError(f"'{address}' is not one person's address. Give it in full.")
    if not any(_names(edit, person) for edit in edits):
        _check_not_renamed(edits, address)
        if not was_named(folder, person):
            _check_spelling(edits, address)
    declared = [own for edit in edits if (own := edit.all("member").get(person))]
    address = declared[0].name if declared else address
    earlier = [old for own in declared for old in own.entry.earlier_addresses]
    for edit in () if groups else edits:
        if _names(edit, person) or sparing_pattern(edit, person):
            revoke(edit, address)
        elif not _unseen(edit.loaded, person):
            edit.notes.append(f"{address} is in no file of '{edit.loaded.name}'.")
    # A group that no workspace has is reported by the first.
    having = {name: [e for e in edits if key_of(name) in e.all("group")] or edits[:1] for name in groups}
    for edit in edits:
        leave_groups(edit, address, [name for name in having if edit in having[name]])
    command = ["grantline", "apply", *(["-p", str(folder)] if folder != Path("policies") else [])]
    command += ["-w", workspace] if workspace else []
    command += [word for key in dict.fromkeys([address, *earlier]) for word in ("--only", key)]
    outcome = editing.finish(shared_hint=_SHARED, takes_away=True, next_step=shlex.join(command))
    if outcome.next_step and any(editing.after(edit).policy is None for edit in edits):
        outcome = replace(outcome, next_step=f"mend the files, then run {outcome.next_step}")
    doubts = [
        f"'{edit.loaded.name}' may still name {address}, as {why}. Mend that, and run this again."
        for edit in edits
        if (why := _unseen(editing.after(edit), person))
    ]
    return replace(outcome, undone=[*outcome.undone, *doubts])


def revoke_ended(folder: Path, workspace: str | None, moment: datetime) -> EditOutcome:
    """Only valid files can be proved to mean the same afterwards."""
    editing = Editing(folder, workspace, moment)
    editing.require_valid()
    for edit in editing.edits:
        tidy_ended(edit)
    return editing.finish(shared_hint=_SHARED, takes_away=True)


def _names(edit: Edit, person: str) -> bool:
    return person in edit.all("member") or bool(edit.mentions("member", person))


def _unseen(loaded: Loaded, person: str) -> str:
    """Why the files may name the person where no edit can reach."""
    files = loaded.files
    if files.is_incomplete:
        return "the checkout lacks some of its files"
    return "a part of its files cannot be read" if files.may_declare(person) or not files.workspace else ""


def _check_not_renamed(edits: list[Edit], address: str) -> None:
    for member in (member for edit in edits for member in edit.all("member").values()):
        if key_of(address) in member.entry.earlier_addresses:
            raise EditError(f"{address} is an earlier address. Did you mean '{member.name}'?")


def _check_spelling(edits: list[Edit], address: str) -> None:
    """A mistyped address must not pass for someone who is already gone."""
    opening, known = f"{address} is in no file.", set[str]()
    for edit in edits:
        known.update(edit.all("member"), *(m.keys for m in mentions_in(edit.documents, ["groups.*.members"])))
    likeness, nearest = max(((_likeness(key_of(address), other), other) for other in known), default=(0, ""))
    if likeness >= _ALIKE:
        raise EditError(f"{opening} Did you mean '{nearest}'?")
    platforms = [edit.loaded.policy.platform for edit in edits if edit.loaded.policy]
    if platforms and all(problems := [address_problem(address, platform) for platform in platforms]):
        raise EditError(f"'{address}' is not an address: {problems[0]}.")


def _likeness(one: str, other: str) -> float:
    """Colleagues share a domain, so it is the part before the @ that must be alike."""
    (name, _, domain), (other_name, _, other_domain) = one.partition("@"), other.partition("@")
    if name == other_name:
        return 1 + SequenceMatcher(None, domain, other_domain).ratio()
    if domain and domain != other_domain:
        return 0
    return _ALIKE if sorted(name) == sorted(other_name) else SequenceMatcher(None, name, other_name).ratio()
