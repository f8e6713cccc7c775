"""What differs between two states, in the policy's own words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from grantline.model import KINDS, Filter, Group, Kind, Member, Role, Workspace
from grantline.model.names import joined, key_of


@dataclass(frozen=True, kw_only=True)
class Change:
    action: Literal["create", "update", "delete"]
    kind: Kind
    key: str
    name: str
    before: Mapping[str, Any] | None
    after: Mapping[str, Any] | None

    @property
    def fields(self) -> list[str]:
        """What either side has. `role` and `roles` say the same, so only the more fitting one is here."""
        sides = self.before or {}, self.after or {}
        several = any(len(side.get("roles", ())) > 1 for side in sides) or self.kind == "filter"
        return [name for name in {**sides[1], **sides[0]} if name != ("role" if several else "roles")]


def changes_between(
    before: Workspace, after: Workspace, going: frozenset[tuple[Kind, str]] = frozenset()
) -> Iterator[Change]:
    """`going` are things that the files no longer have, though `after` cannot yet do without them."""
    for kind in KINDS:
        old, new = before.all(kind), after.all(kind)
        for key in sorted(_changed(before, after, kind) | {key for own, key in going if own == kind}):
            was, now = old.get(key), None if (kind, key) in going else new.get(key)
            if all(thing is None or not thing.known for thing in (was, now)):
                continue
            if was is None and before.in_doubt(kind, key):  # it is not missing, but there twice or hidden
                continue
            yield Change(
                action="update" if was and now else "create" if now else "delete",
                kind=kind,
                key=key,
                name=(after if now else before).name(kind, key),
                before=describe(before, kind, key) if was else None,
                after=describe(after, kind, key) if now else None,
            )


def _changed(before: Workspace, after: Workspace, kind: Kind) -> set[str]:
    """Memberships show under their group, and not under the member."""
    keys = before.differing(after, kind)
    if kind == "group":
        return keys | {key for key in after.groups if before.members_of(key) != after.members_of(key)}
    if kind == "member":
        pairs = ((key, before.members.get(key), after.members.get(key)) for key in keys)
        return {key for key, a, b in pairs if not (a and b and _entry(a) == _entry(b))}
    return keys


def _entry(member: Member) -> tuple[object, ...]:
    return member.roles, member.status, key_of(member.name)


def describe(workspace: Workspace, kind: Kind, key: str) -> dict[str, Any]:
    """A thing as plain data, with names in place of keys."""

    def names(kind: Kind, keys: frozenset[str]) -> list[str]:
        return [workspace.name(kind, key) for key in sorted(keys)]

    match thing := workspace.all(kind)[key]:
        case Role():
            details: dict[str, Any] = {"permissions": sorted(thing.permissions)}
        case Filter():
            details = {"category": thing.category, "condition": thing.condition, "enabled": thing.enabled}
            if thing.datasets is not None or thing.roles or thing.except_roles is not None:
                details["datasets"] = sorted(thing.datasets or ())
                details["roles"] = names("role", thing.roles)
                exceptions = thing.except_roles
                details["except_roles"] = None if exceptions is None else names("role", exceptions)
        case Group():
            details = {
                "role": joined(workspace.role_names(thing)) or None,
                "roles": workspace.role_names(thing),
                "permissions": sorted(thing.permissions),
                "filters": names("filter", thing.filters),
                "members": names("member", workspace.members_of(key)),
            }
        case Member():
            return {
                "role": workspace.role_of(thing),
                "roles": workspace.role_names(thing),
                "status": thing.status,
                "address": thing.name,
            }
    return {"name": thing.name, "description": thing.description, **details}
