"""Takes a person out of the files, or out of some groups."""

from collections.abc import Sequence
from datetime import UTC, datetime, time
from typing import Any

from grantline.model import RefusedError
from grantline.model.names import key_of, listing, matches
from grantline.policy.edit.edit import Declared, Edit, EditError
from grantline.policy.edit.entries import OneLine, shortened
from grantline.policy.edit.mentions import Mention
from grantline.policy.edit.request import until_of
from grantline.policy.edit.routes import routes
from grantline.policy.read.member_entry import MemberEntry
from grantline.policy.read.settings import read_spellings, read_unmanaged


def revoke(edit: Edit, address: str) -> None:
    person = key_of(address)
    if edit.loaded.settings.acts_as == person:
        raise RefusedError(
            f"{address} is `workspace.acts_as` of '{edit.loaded.name}', so grantline uses their token. "
            "Switch to another person's token and `acts_as` first. No file was changed."
        )
    edit.people.add(person)
    member, pattern = edit.all("member").get(person), sparing_pattern(edit, person)
    for mention in edit.mentions("member", person):
        if not (pattern and mention.pattern == "unmanaged.members"):
            _drop(edit, mention, address)
    if pattern is None:
        edit.remove("member", person)
        return
    if (member is None or member.value is None) and edit.loaded.policy is None:
        edit.undone.append(
            f"{address} fits '{pattern}' in `unmanaged.members`, and so keeps their access. "
            f"Mend the files of '{edit.loaded.name}', and run this again."
        )
        return
    _end_entry(edit, member, address)
    edit.notes.append(
        f"{address} fits '{pattern}' in `unmanaged.members`, and with no entry would keep their access. "
        "So they have an entry with an `until` that has passed."
    )


def sparing_pattern(edit: Edit, person: str) -> str | None:
    """What would leave them alone if their entry went, here or in a workspace that shares the entry."""
    member = edit.all("member").get(person)
    # The platform may still know them by an earlier address.
    addresses = [person, *(member.entry.earlier_addresses if member else ())]
    readers = [edit.loaded, *(edit.other_readers(member.file) if member else ())]
    patterns = (
        read_spellings(loaded.files).get(pattern, pattern)
        for loaded in readers
        for pattern in read_unmanaged(loaded.files).get("member", ())
        if pattern != person and any(matches(address, [pattern]) for address in addresses)
    )
    return next(patterns, None)


def _drop(edit: Edit, mention: Mention, address: str) -> None:
    if mention.pattern == "rules.*.for.email" and mention.keys == {key_of(address)}:
        # With no address left, it would be a rule for everyone.
        edit.remove("rule", key_of(mention.path[1]))
        edit.notes.append(f"The rule '{mention.path[1]}' was only for {address}, and is removed.")
    else:
        mention.drop(key_of(address))


def _end_entry(edit: Edit, member: Declared | None, address: str) -> None:
    yesterday = until_of(datetime.combine(edit.moment.astimezone(UTC), time(), UTC))
    if member is None:
        # An entry needs a role, though it never counts. The least does least harm if the date is moved.
        roles = (role for role in edit.loaded.valid().declared.roles.values() if role.known)
        least = min(roles, key=lambda role: (len(role.permissions), role.name))
        edit.add_member(address, OneLine(role=least.name, until=yesterday))
        return
    entry = member.entry
    if entry.end > edit.moment:
        entry.until = yesterday
    entry.then = entry.groups = None
    member.set(entry.fields)


def leave_groups(edit: Edit, address: str, names: Sequence[str]) -> None:
    person, groups = key_of(address), [edit.listed_group(name) for name in names]
    edit.people.add(person)
    were_listed = [unlist(edit, person, key_of(group.name)) for group in groups]
    for group, was_listed in zip(groups, were_listed, strict=True):
        left = [route for route in routes(edit, person, key_of(group.name)) if route.end > edit.moment]
        if left:
            inner = listing(dict.fromkeys(route.groups[-1] for route in left))
            paths = "; ".join(dict.fromkeys(route.path for route in left))
            message = (
                f"{address} is {'still ' * was_listed}in {group.name} through {inner}: {paths}. "
                f"Take them out of {inner}, or change `includes`."
            )
            if not was_listed:
                raise EditError(message)
            edit.undone.append(message)
        elif not was_listed:
            edit.notes.append(f"{address} is not in {group.name}.")


def unlist(edit: Edit, person: str, group: str) -> bool:
    """Returns whether the group itself, or their own `groups`, had them."""
    direct = [route for route in routes(edit, person, group) if route.is_direct]
    for route in reversed(direct):
        del route.items[route.index]
    if any(route.field == "group" for route in direct):
        member = edit.all("member")[person]
        member.set(without_empty_groups(member.entry))
    return bool(direct)


def without_empty_groups(entry: MemberEntry) -> Any:
    """Over several lines, `groups: []` stays, as its line may have a comment."""
    if isinstance(entry.fields, OneLine) and entry.groups == []:
        entry.groups = None
    return shortened(entry.fields)
