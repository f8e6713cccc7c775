"""Tidies away the grants whose time is up. What the files ask for, today and later, stays the same."""

from typing import Any

from grantline.model.names import count, listing
from grantline.policy.edit.edit import Edit
from grantline.policy.edit.revoke import revoke, sparing_pattern, without_empty_groups
from grantline.policy.read.dates import end_in
from grantline.policy.read.loader import Loaded


def tidy_ended(edit: Edit) -> None:
    tidied = sum(_drop_ended(edit, group.get("members")) for group in edit.all("group").values())
    departed = []
    for person, member in edit.all("member").items():
        entry = member.entry
        dropped = _drop_ended(edit, entry.roles) + _drop_ended(edit, entry.groups) + entry.settle(edit.moment)
        if entry.leaves <= edit.moment:
            departed.append(person)
        if dropped:
            member.set(without_empty_groups(entry))
        tidied += dropped
    for person in departed:
        name = edit.all("member")[person].name
        if why := _why_kept(edit, person):
            edit.notes.append(f"The entry of {name} has ended but stays, as {why}.")
        else:
            revoke(edit, name)
            tidied += 1
    edit.people.clear()
    if tidied:
        edit.notes.append(
            f"{count(tidied, 'grant')} had ended. If no apply has run since, only a full apply now ends "
            f"{'it' if tidied == 1 else 'them'} on the platform."
        )


def _drop_ended(edit: Edit, items: Any) -> int:
    if not isinstance(items, list):
        return 0
    before = len(items)
    items[:] = [item for item in items if end_in(item) > edit.moment]
    return before - len(items)


def _why_kept(edit: Edit, person: str) -> str:
    if pattern := sparing_pattern(edit, person):
        return f"'{pattern}' in `unmanaged.members` would otherwise leave them their access"
    if person == edit.loaded.settings.acts_as:
        return "they are `workspace.acts_as`"
    if any(mention.pattern == "rules.*.for.email" for mention in edit.mentions("member", person)):
        return "a rule is for them. `grantline revoke EMAIL` changes the rule too"
    readers = (other for m in edit.mentions("member", person) for other in edit.other_readers(m.file))
    if names := sorted({other.name for other in readers if not _has_left(other, person, edit)}):
        return f"a file that is shared with {listing(names)} names them"
    return ""


def _has_left(loaded: Loaded, person: str, edit: Edit) -> bool:
    policy = loaded.policy
    if policy is None or policy.fits_unmanaged("member", person):
        return False
    return any(expiry.person == person and expiry.removes for expiry in policy.expired(edit.moment))
