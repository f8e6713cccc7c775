"""Takes a person out of the files or out of some groups, or takes away a role or what has ended."""

from collections.abc import Sequence
from datetime import UTC, datetime, time
from typing import Any

from grantline.model import Platform, RefusedError
from grantline.model.names import count, joined, key_of, listing, matches
from grantline.model.platform import NO_ROLE
from grantline.policy.edit.edit import Declared, Edit, EditError
from grantline.policy.edit.entries import OneLine, key_in, shortened
from grantline.policy.edit.request import until_of
from grantline.policy.edit.routes import routes
from grantline.policy.read.dates import end_in
from grantline.policy.read.loader import Loaded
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
        if mention.pattern == "rules.*.for.email" and mention.keys == {person}:
            # With no address left, it would be a rule for everyone.
            edit.remove("rule", key_of(mention.path[1]))
            edit.notes.append(f"The rule '{mention.path[1]}' was only for {address}, and is removed.")
        elif not (pattern and mention.pattern == "unmanaged.members"):
            mention.drop(person)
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


def _end_entry(edit: Edit, member: Declared | None, address: str) -> None:
    yesterday = until_of(datetime.combine(edit.moment.astimezone(UTC), time(), UTC))
    if member is None:
        # An entry needs a role, though it never counts. The least does least harm if the date is moved.
        roles = (role for role in edit.policy.declared.roles.values() if role.known)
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
        member.set(_without_empty_groups(member.entry))
    return bool(direct)


def _without_empty_groups(entry: MemberEntry) -> Any:
    """Over several lines, `groups: []` stays, as its line may have a comment."""
    if isinstance(entry.fields, OneLine) and entry.groups == []:
        entry.groups = None
    return shortened(entry.fields)


def revoke_role(edit: Edit, person: str, role: str, keeps_groups: bool) -> None:
    """A role with `then` ends early. With their last role they leave, if the platform needs one."""
    member, platform = edit.all("member").get(person), edit.policy.platform
    if member is None:
        return
    edit.people.add(person)
    entry = member.entry
    entry.settle(edit.moment)
    if entry.roles is not None:
        entry.roles = [item for item in entry.roles if key_in(item) != role]
        has_others = any(end_in(item) > edit.moment for item in entry.roles)
    else:
        has_others = _drop_role(entry, role, platform)
    if has_others:
        member.set(shortened(entry.fields))
    elif keeps_groups and role and _can_do_without(role, platform):
        entry.set_roles([NO_ROLE] if platform.named_roles else [])
        if entry.then:
            entry.until = entry.then = None
        member.set(shortened(entry.fields))
    else:
        too = ", and so their groups too" * keeps_groups
        edit.notes.append(f"{member.name} has no other role, and leaves the workspace{too}.")
        revoke(edit, member.name)


def _can_do_without(role: str, platform: Platform) -> bool:
    if not platform.named_roles:
        return platform.several_roles
    return role != NO_ROLE and platform.roles.get(NO_ROLE, {role}) <= platform.roles.get(role, set())


def _drop_role(entry: MemberEntry, role: str, platform: Platform) -> bool:
    """From `role` and `then`, either of which may be `a + b`. Returns whether a role is left."""

    def others(written: str | None) -> list[str]:
        names = platform.roles_in(written) if written else []
        return [name for name in names if key_of(name) not in (role, NO_ROLE * platform.named_roles)]

    now, then = others(entry.role), others(entry.then)
    if then and set(map(key_of, now)) in (set(), set(map(key_of, then))):
        entry.role = joined(then)
        entry.drop_end()
    elif now:
        entry.role, entry.then = joined(now), entry.then and (joined(then) or NO_ROLE)
    return bool(now or then)


def tidy_ended(edit: Edit) -> None:
    """Tidies away the grants whose time is up. What the files ask for, today and later, stays the same."""
    tidied = sum(_drop_ended(edit, group.get("members")) for group in edit.all("group").values())
    departed = []
    for person, member in edit.all("member").items():
        entry = member.entry
        dropped = _drop_ended(edit, entry.roles) + _drop_ended(edit, entry.groups) + entry.settle(edit.moment)
        if entry.leaves <= edit.moment:
            departed.append(person)
        if dropped:
            member.set(_without_empty_groups(entry))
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
