"""Gives a person roles and places in groups."""

from dataclasses import replace
from datetime import datetime

from grantline.model.names import key_of, listing, suggest
from grantline.policy.edit.edit import Declared, Edit, EditError
from grantline.policy.edit.entries import OneLine, add_to_list, set_fields, shortened
from grantline.policy.edit.grant_roles import give_roles
from grantline.policy.edit.request import Request, until_of
from grantline.policy.edit.routes import routes
from grantline.policy.read.dates import NEVER
from grantline.policy.read.member_entry import MemberEntry
from grantline.policy.read.references import address_problem


def grant(edit: Edit, request: Request) -> None:
    platform, person = edit.policy.platform, key_of(request.address)
    if problem := address_problem(request.address, platform) if person else "it is empty":
        raise EditError(f"'{request.address}' is not an address: {problem}.")
    roles, groups = _resolved(edit, request)
    edit.people.add(person)
    member = edit.all("member").get(person)
    if member and (last_day := member.entry.leaves) > edit.moment:
        if request.leaves:
            _set_last_day(edit, member, request, roles)
        elif roles:
            give_roles(edit, member, request, roles)
        entry = member.entry
        if last_day < entry.end and not entry.then:
            _extend_groups(edit, person, last_day, entry.end)
        if entry.leaves < request.end:
            edit.notes.append(f"{member.name} still leaves after {until_of(entry.leaves)}.")
    elif roles or not edit.is_unmanaged("member", person):
        _admit(edit, member, request, roles)
    for group in groups:
        _join(edit, request, group)


def _set_last_day(edit: Edit, member: Declared, request: Request, roles: list[str]) -> None:
    if member.entry.then and member.entry.end > edit.moment:
        raise EditError(
            f"{member.name} has a role that ends after {member.entry.until}, and an entry cannot also hold "
            "a last day. Edit their entry by hand."
        )
    if roles:
        give_roles(edit, member, replace(request, end=NEVER), roles)
    entry = member.entry
    entry.settle(edit.moment)
    if entry.end != request.end:
        entry.until = request.until
        member.set(entry.fields)


def _extend_groups(edit: Edit, person: str, old: datetime, new: datetime) -> None:
    """Places that were to end with their stay still do. Or they would stay on without their filters."""
    for group in edit.policy.declared.members[person].groups:
        for route in (route for route in routes(edit, person, group) if route.is_direct and route.end == old):
            set_fields(route.items[route.index], until=None if new == NEVER else until_of(new))


def _resolved(edit: Edit, request: Request) -> tuple[list[str], list[Declared]]:
    """The roles as the files spell them, and the groups. Raises for all unknown names at once."""
    policy, roles, groups, problems = edit.policy, {}, {}, []
    for name in (part for given in request.roles for part in policy.platform.roles_in(given)):
        if (key := key_of(name)) in policy.declared.roles:
            roles[key] = policy.declared.name("role", key)
        elif edit.is_unmanaged("role", key):
            roles[key] = name
        else:
            names = sorted(role.name for role in policy.declared.roles.values())
            hint = suggest(name, names) or f"The roles are {listing(names, 12)}."
            problems.append(f"The role '{name}' is not declared. {hint}")
    if len(roles) > 1 and not policy.platform.several_roles:
        problems.append(f"{policy.platform.title} gives a member one role, not {listing(roles.values())}.")
    for name in request.groups:
        try:
            groups[key_of(name)] = edit.listed_group(name)
        except EditError as error:
            problems.append(str(error))
    if problems:
        raise EditError(" ".join(problems))
    return list(roles.values()), list(groups.values())


def _admit(edit: Edit, ended: Declared | None, request: Request, roles: list[str]) -> None:
    """Someone new, or someone whose entry has ended."""
    platform, person = edit.policy.platform, key_of(request.address)
    for member in edit.all("member").values():
        if person in member.entry.earlier_addresses:
            raise EditError(f"{request.address} is an earlier address of {member.name}. Use that one.")
    if not ended and request.address.endswith("."):
        raise EditError(f"'{request.address}' is not an address: it ends with a full stop.")
    if not roles and not (platform.writes_whole_members and request.groups):
        near = "" if ended else suggest(request.address, (m.name for m in edit.all("member").values()), 0.9)
        state = f"left after {until_of(ended.entry.end)}" if ended else "is not a member yet"
        raise EditError(f"{request.address} {state}, and so needs a role. {near}".strip())
    entry = ended.entry if ended else MemberEntry(OneLine())
    entry.set_roles(roles)
    entry.until, entry.reason = request.until, request.reason
    if ended:
        ended.set(shortened(entry.fields))
        declared, asked = edit.policy.declared, set(map(key_of, request.groups))
        old = sorted(declared.members[person].groups - asked)
        kept = (key for key in old if any(route.end > edit.moment for route in routes(edit, person, key)))
        if again := [declared.name("group", key) for key in kept]:
            edit.notes.append(
                f"{ended.name} had left, and is back in {listing(again, 50)}. "
                "To start afresh, undo this and run `grantline revoke` first."
            )
        return
    if edit.is_unmanaged("member", person):
        edit.notes.append(f"{request.address} was unmanaged. The files now decide their role.")
    entry.name = request.name
    edit.add_member(request.address, shortened(entry.fields))


def _join(edit: Edit, request: Request, group: Declared) -> None:
    found = list(routes(edit, key_of(request.address), key_of(group.name)))
    direct = [route for route in found if route.is_direct]
    longest = max(found, key=lambda route: route.end, default=None)
    outlasts = [route for route in direct if route.end > request.end]
    is_enough = longest and (request.is_met_by(longest.end, edit.moment) or longest.end > request.end)
    # Only a direct entry can be shortened, and one with no end never is.
    if longest and is_enough and (longest.end == NEVER or not outlasts):
        through = "" if longest.is_direct else f" ({longest.path})"
        edit.notes.append(request.already(f"is in {group.name}{through}", longest.end))
    elif direct:
        for route in outlasts or direct[:1]:
            entry = route.items[route.index]
            route.items[route.index] = request.written_over(entry, route.field, edit.moment)
    else:
        _list(edit, request, group)


def _list(edit: Edit, request: Request, group: Declared) -> None:
    """In the group's own list, unless the member lists their groups or another workspace shares that list."""
    member = edit.all("member").get(key_of(request.address))
    is_own = member is not None and not edit.other_readers(member.file)
    if member and is_own and (member.entry.groups is not None or edit.other_readers(group.file)):
        entry = member.entry
        entry.groups = entry.groups or []
        add_to_list(entry.groups, request.entry("group", group.name))
        member.set(entry.fields)
    else:
        address = member.name if member else request.address
        add_to_list(group.value.setdefault("members", []), request.entry("email", address))
