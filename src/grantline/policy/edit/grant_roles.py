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
    end_in,
    name_in,
    rename_key,
    set_fields,
    shortened,
    spelled_out,
)
from grantline.policy.edit.request import Request, until_of
from grantline.policy.read.dates import NEVER


def role_fields(roles: list[str]) -> dict[str, Any]:
    return {"role": roles[0], "roles": None} if len(roles) == 1 else {"role": None, "roles": roles}


def settle(entry: dict[str, Any], moment: datetime) -> None:
    """Puts `then` in the place of a role whose time is up."""
    if entry.get("then") and end_in(entry) <= moment:
        set_fields(entry, role=entry["then"], until=None, then=None, reason=None)


def give_roles(edit: Edit, member: Declared, request: Request, roles: list[str]) -> None:
    platform, entry = edit.loaded.valid().platform, deepcopy(spelled_out(member.value, "role"))
    settle(entry, edit.moment)
    before = deepcopy(entry)
    held, asked = _keys(platform, entry.get("roles", entry.get("role"))), set(map(key_of, roles))
    is_whole_entry = held == asked and all(end_in(item) == NEVER for item in entry.get("roles", ()))
    then = _keys(platform, entry.get("then"))
    if is_whole_entry and not (platform.several_roles and then and then < held):
        _move(edit, entry, request, roles)
    elif not platform.several_roles or (platform.named_roles and {NO_ROLE} in (held, asked)):
        _replace(edit, entry, request, roles)
    elif then <= held or (not request.until and then <= held | asked | {NO_ROLE}):
        _add(edit, entry, request, roles)
    else:
        raise EditError(
            f"{member.name} changes from {entry['role']} to {entry['then']} after {entry['until']}, and no "
            "role can be added beside that. Write their entry with `roles`, and `until` on the one that ends."
        )
    if entry != before:
        member.set(shortened(entry))


def _keys(platform: Platform, written: Any) -> set[str]:
    if isinstance(written, list):
        return {key_of(name_in(item)) for item in written}
    return set(map(key_of, platform.roles_in(written))) if written else set()


def _move(edit: Edit, entry: dict[str, Any], request: Request, roles: list[str]) -> None:
    """They have just these roles, so only the end can change. Only a date moves the end of their stay."""
    end, leaves = end_in(entry), not entry.get("then")
    if request.is_met_by(end, edit.moment) or (leaves and (request.from_now or not request.until)):
        edit.notes.append(request.already(f"has the role {listing(roles)}", end))
    else:
        request.written_over(entry, "role", edit.moment)
        set_fields(entry, then=entry.get("then") if request.until else None)


def _replace(edit: Edit, entry: dict[str, Any], request: Request, roles: list[str]) -> None:
    end, present = end_in(entry), entry.get("role") or joined(map(name_in, entry["roles"]))
    lasting = entry.get("then", present)
    if "roles" in entry and any(end_in(item) != NEVER for item in entry["roles"]):
        lasting = joined(name_in(item) for item in entry["roles"] if end_in(item) == NEVER)
    if end != NEVER and "then" not in entry:
        _check_stay(request, present, end)
        set_fields(entry, role=joined(roles), roles=None, reason=request.reason or entry.get("reason"))
    elif request.until and key_of(lasting) == key_of(joined(roles)):
        edit.notes.append(
            f"{request.address} keeps {present} until {entry.get('until')}, and has {lasting} for good after "
            f"that. To end {present} now, leave out the end date."
        )
    else:
        if request.until and "then" in entry:
            edit.notes.append(f"This takes the place of {present}, which was to end after {entry['until']}.")
        then = lasting if request.until else None
        set_fields(
            entry, role=joined(roles), roles=None, until=request.until, then=then, reason=request.reason
        )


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


def _add(edit: Edit, entry: dict[str, Any], request: Request, roles: list[str]) -> None:
    items = entry["roles"] if "roles" in entry else _as_list(edit.loaded.valid().platform, entry)
    before = deepcopy(items)
    for role in roles:
        index = next((n for n, item in enumerate(items) if key_of(name_in(item)) == key_of(role)), None)
        if index is None:
            add_to_list(items, request.entry("role", role))
        elif request.is_met_by(end_in(items[index]), edit.moment):
            edit.notes.append(request.already(f"has the role {role}", end_in(items[index])))
        else:
            items[index] = request.written_over(items[index], "role", edit.moment)
    if items != before and "roles" not in entry:
        if "then" in entry:
            set_fields(entry, until=None, then=None, reason=None)
        entry["role"] = items
        rename_key(entry, "role", "roles")


def _as_list(platform: Platform, entry: dict[str, Any]) -> list[Any]:
    """`role: a + b` with `then: a` is the list of a, and of b with the entry's end."""
    lasting = _keys(platform, entry.get("then", entry["role"]))
    timed: dict[str, Any] = {}
    set_fields(timed, until=until_of(end_in(entry)) if "then" in entry else None, reason=entry.get("reason"))
    names = platform.roles_in(entry["role"])
    return [name if key_of(name) in lasting else OneLine(role=name, **timed) for name in names]
