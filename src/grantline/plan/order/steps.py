"""The writes that lead from one state to another, in the order that is preferred when all are safe."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from grantline.model import Group, Kind, Platform, Role, Step, Thing, Workspace
from grantline.model.names import key_of
from grantline.model.workspace import ACCESS_FIELDS, is_builtin

#: The most people added to a group in one write.
BATCH = 1000

#: What a create sets. A group gets its filters and permissions in later writes.
_FIELDS: dict[Kind, tuple[str, ...]] = {
    "role": ("name", "description", *ACCESS_FIELDS["role"]),
    "filter": ("name", "description", *ACCESS_FIELDS["filter"]),
    "group": ("name", "description", "roles"),
    "member": ("name", "roles", "status", "full_name"),
}
#: A create leaves out a field that has this value, as most platforms do not have the field.
_UNUSED: dict[tuple[Kind, str], object] = {
    ("member", "full_name"): "",
    ("filter", "datasets"): None,
    ("filter", "roles"): frozenset(),
    ("filter", "except_roles"): None,
}


def steps_between(before: Workspace, after: Workspace, platform: Platform) -> list[Step]:
    whole = _written_whole(after) if platform.writes_whole_members else frozenset()
    steps = [
        *_role_steps(before, after, platform),
        *_definition_steps(before, after, "filter", _FIELDS["filter"]),
        *_group_steps(before, after, whole),
        *_member_steps(before, after, whole),
    ]
    steps = [part for step in steps for part in _rename_apart(before, after, step)]
    return sorted(steps, key=lambda step: (_phase(before, step), step.kind, step.key, step.people))


def _written_whole(after: Workspace) -> frozenset[str]:
    """Those whose groups are set along with their roles. Only a group can let go of someone's last grant."""
    return frozenset(key for key, member in after.members.items() if member.roles or member.groups)


def _rename_apart(before: Workspace, after: Workspace, step: Step) -> list[Step]:
    """A rename that frees a name for something else must not wait for the rest of its update."""
    if step.action != "update" or "name" not in step.values or len(step.values) == 1:
        return [step]
    old = key_of(before.name(step.kind, step.key))
    if old == step.key or old not in after.all(step.kind):
        return [step]
    rest = {field: value for field, value in step.values.items() if field != "name"}
    return [replace(step, values={"name": step.values["name"]}), replace(step, values=rest)]


def _phase(before: Workspace, step: Step) -> int:
    """Revoke what stands alone, build, take away, move people, give, and clear up."""
    existing = before.all(step.kind).get(step.key)
    match step.action, step.kind:
        case "delete", "member":
            return 0
        case "create" | "resend", "member":
            return 9
        case "create", _:
            return 2 if step.kind == "group" else 1
        case "update", "member":
            return 5
        case "update", _ if isinstance(existing, Role | Group) and "permissions" in step.values:
            return 3 if step.values["permissions"] <= existing.permissions else 8
        case "update", _:
            return 4
        case "join", _:
            return 6
        case "leave", _:
            return 7
    return 10 if step.kind == "group" else 11


def _create(kind: Kind, key: str, thing: Thing, fields: Iterable[str]) -> Step:
    values = {f: getattr(thing, f) for f in fields if getattr(thing, f) != _UNUSED.get((kind, f), ...)}
    return Step(action="create", kind=kind, key=key).setting(values)


def _update(kind: Kind, key: str, was: Thing, now: Thing, *fields: str) -> Iterator[Step]:
    if values := {f: getattr(now, f) for f in fields if getattr(now, f) != getattr(was, f)}:
        yield Step(action="update", kind=kind, key=key).setting(values)


def _definition_steps(
    before: Workspace, after: Workspace, kind: Kind, fields: tuple[str, ...]
) -> Iterator[Step]:
    old, new = before.all(kind), after.all(kind)
    yield from (Step(action="delete", kind=kind, key=key) for key in old if key not in new)
    for key, thing in new.items():
        if key in old:
            yield from _update(kind, key, old[key], thing, *fields)
        elif thing.known and not is_builtin(thing):
            yield _create(kind, key, thing, fields)


def _role_steps(before: Workspace, after: Workspace, platform: Platform) -> Iterator[Step]:
    if not platform.writes_permissions_apart:
        yield from _definition_steps(before, after, "role", _FIELDS["role"])
        return
    yield from _definition_steps(before, after, "role", ("name", "description"))
    for key, role in after.roles.items():
        if not role.builtin:
            yield from _update("role", key, before.roles.get(key, Role(name="")), role, "permissions")


def _group_steps(before: Workspace, after: Workspace, whole: frozenset[str]) -> Iterator[Step]:
    def staying(people: frozenset[str]) -> list[str]:
        return sorted(person for person in people if person in after.members)

    for key in before.groups:
        if key not in after.groups:
            yield Step(action="delete", kind="group", key=key, people=tuple(sorted(before.members_of(key))))
    for key, group in after.groups.items():
        was = before.groups.get(key)
        if was is None:
            yield _create("group", key, group, _FIELDS["group"])
            was = replace(group, permissions=frozenset(), filters=frozenset())
        yield from _update("group", key, was, group, *_FIELDS["group"], "filters")
        yield from _update("group", key, was, group, "permissions")
        joining = sorted(after.members_of(key) - before.members_of(key) - whole)
        for start in range(0, len(joining), BATCH):
            yield Step(action="join", kind="group", key=key, people=tuple(joining[start : start + BATCH]))
        for person in staying(before.members_of(key) - after.members_of(key) - whole):
            yield Step(action="leave", kind="group", key=key, people=(person,))


def _member_steps(before: Workspace, after: Workspace, whole: frozenset[str]) -> Iterator[Step]:
    yield from (Step(action="delete", kind="member", key=k) for k in before.members if k not in after.members)
    for key, member in after.members.items():
        was, groups = before.members.get(key), ("groups",) if key in whole else ()
        if was is None:
            yield _create("member", key, member, _FIELDS["member"] + groups)
        elif key_of(was.name) != key_of(member.name):
            yield from _update("member", key, was, member, "name", "roles", *groups)
        elif was.roles == member.roles and not (groups and was.groups != member.groups):
            if was.status != member.status:
                yield Step(action="resend", kind="member", key=key, values={"status": member.status})
        elif was.status == "active":
            yield from _update("member", key, was, member, "roles", *groups)
        else:  # an invitation cannot be edited
            yield Step(action="delete", kind="member", key=key)
            yield _create("member", key, member, _FIELDS["member"] + groups)


def as_data(step: Step) -> dict[str, Any]:
    """A step as saved plans and the journal hold it."""
    values = {name: sorted(v) if isinstance(v, frozenset) else v for name, v in sorted(step.values.items())}
    return {
        "action": step.action,
        "kind": step.kind,
        "key": step.key,
        "values": values,
        "people": list(step.people),
        **({"parks": True} if step.parks else {}),
    }
