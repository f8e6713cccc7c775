"""Changes the role of a member, or adds to their roles where the platform allows several."""

from copy import deepcopy
from datetime import datetime
from typing import Any

from grantline.model import Platform
from grantline.model.names import joined, key_of, listing
from grantline.model.platform import NO_ROLE
from grantline.policy.edit.edit import Declared, Edit, EditError
from grantline.policy.edit.entries import (
    OneLine,
    add_to_list,
    key_in,
    name_in,
    rename_key,
    set_fields,
    shortened,
)
from grantline.policy.edit.request import Request, until_of
from grantline.policy.read.dates import NEVER, end_in
from grantline.policy.read.member_entry import MemberEntry


def give_roles(edit: Edit, member: Declared, request: Request, roles: list[str]) -> None:
    platform, entry = edit.policy.platform, deepcopy(member.entry)
    entry.settle(edit.moment)
    before = deepcopy(entry.fields)
    held, asked = _keys(platform, entry.roles or entry.role), set(map(key_of, roles))
    is_whole_entry = held == asked and all(end_in(item) == NEVER for item in entry.roles or ())
    then = _keys(platform, entry.then)
    if is_whole_entry and not (platform.several_roles and then and then < held):
        _move(edit, entry, request, roles)
    elif not platform.several_roles or (platform.named_roles and {NO_ROLE} in (held, asked)):
        _replace(edit, entry, request, roles)
    elif then <= held or (not request.until and then <= held | asked | {NO_ROLE}):
        _add(edit, entry, request, roles)
    else:
        raise EditError(
            f"{member.name} changes from {entry.role} to {entry.then} after {entry.until}, and no "
            "role can be added beside that. Write their entry with `roles`, and `until` on the one that ends."
        )
    if entry.fields != before:
        member.set(shortened(entry.fields))


def _keys(platform: Platform, written: Any) -> set[str]:
    if isinstance(written, list):
        return {key_in(item) for item in written}
    return set(map(key_of, platform.roles_in(written))) if written else set()


def _move(edit: Edit, entry: MemberEntry, request: Request, roles: list[str]) -> None:
    """They have just these roles, so only the end can change. Only a date moves the end of their stay."""
    end, leaves = entry.end, not entry.then
    if request.is_met_by(end, edit.moment) or (leaves and (request.from_now or not request.until)):
        edit.notes.append(request.already(f"has the role {listing(roles)}", end))
    else:
        request.written_over(entry.fields, "role", edit.moment)
        entry.then = entry.then if request.until else None


def _replace(edit: Edit, entry: MemberEntry, request: Request, roles: list[str]) -> None:
    listed = entry.roles or []
    present = entry.role or joined(map(name_in, listed))
    lasting = entry.then or entry.role or joined(name_in(item) for item in listed if end_in(item) == NEVER)
    if entry.leaves != NEVER:
        _check_stay(request, present, entry.leaves)
        entry.set_roles([joined(roles)])
        entry.reason = request.reason or entry.reason
    elif request.until and key_of(lasting) == key_of(joined(roles)):
        edit.notes.append(
            f"{request.address} keeps {present} until {entry.until}, and has {lasting} for good after "
            f"that. To end {present} now, leave out the end date."
        )
    else:
        if request.until and entry.then:
            edit.notes.append(f"This takes the place of {present}, which was to end after {entry.until}.")
        entry.set_roles([joined(roles)])
        entry.until, entry.then = (request.until, lasting) if request.until else (None, None)
        entry.reason = request.reason


def _check_stay(request: Request, present: str, end: datetime) -> None:
    """An entry has one `until`, and theirs is taken by the day on which they leave."""
    opening = f"{request.address} leaves after {until_of(end)}"
    if request.end < end:
        raise EditError(
            f"{opening}, and an entry cannot also hold a role that ends sooner. "
            "Add them to a group for that time, or change their role with no end."
        )
    if request.until and request.end > end and not request.from_now:
        raise EditError(
            f"{opening}, before this role would end. To let them stay, first grant their present role, "
            f"{present}, until {request.until}."
        )


def _add(edit: Edit, entry: MemberEntry, request: Request, roles: list[str]) -> None:
    items = _as_list(edit.policy.platform, entry) if entry.roles is None else entry.roles
    before = deepcopy(items)
    for role in roles:
        index = next((n for n, item in enumerate(items) if key_in(item) == key_of(role)), None)
        if index is None:
            add_to_list(items, request.entry("role", role))
        elif request.is_met_by(end_in(items[index]), edit.moment):
            edit.notes.append(request.already(f"has the role {role}", end_in(items[index])))
        else:
            items[index] = request.written_over(items[index], "role", edit.moment)
    if items != before and entry.roles is None:
        if entry.then:
            entry.drop_end()
        rename_key(entry.fields, "role", "roles")
        entry.roles = items


def _as_list(platform: Platform, entry: MemberEntry) -> list[Any]:
    """`role: a + b` with `then: a` is the list of a, and of b with the entry's end."""
    lasting = _keys(platform, entry.then or entry.role)
    timed: dict[str, Any] = {}
    set_fields(timed, until=until_of(entry.end) if entry.then else None, reason=entry.reason)
    names = platform.roles_in(entry.role or "")
    return [name if key_of(name) in lasting else OneLine(role=name, **timed) for name in names]
