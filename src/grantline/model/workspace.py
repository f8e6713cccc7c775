"""The state of a workspace. The files and the live platform are both read into this one type.

Things refer to each other by key (`names.key_of`). A platform's ids ride along but never count
in a comparison. `known` is false for a placeholder: something unmanaged that the files refer to,
whose content only the platform can tell.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from rpds import HashTrieMap

from grantline.model.catalogue import Catalogue
from grantline.model.names import joined, key_of

Kind: TypeAlias = Literal["role", "filter", "group", "member"]
KINDS: tuple[Kind, ...] = ("role", "filter", "group", "member")

#: One thing in a workspace, by its kind and key.
Ref: TypeAlias = tuple[Kind, str]

#: The fields that affect access. Memberships do too, and most platforms change them by steps of their own.
ACCESS_FIELDS: Mapping[Kind, tuple[str, ...]] = {
    "role": ("permissions",),
    "filter": ("category", "condition", "enabled", "datasets", "roles", "except_roles"),
    "group": ("roles", "filters", "permissions"),
    "member": ("roles",),
}

Status: TypeAlias = Literal["active", "invited", "lapsed"]
_Unset = Enum("_Unset", "UNSET")


@dataclass(frozen=True, kw_only=True, slots=True)
class Role:
    name: str
    description: str = ""
    permissions: frozenset[str] = frozenset()
    builtin: bool = False
    known: bool = True
    id: str = field(default="", compare=False)


@dataclass(frozen=True, kw_only=True, slots=True)
class Filter:
    name: str
    description: str = ""
    category: str = ""
    condition: str = ""
    enabled: bool = True
    #: The names of the datasets that it filters. None on a platform where it filters all data.
    datasets: frozenset[str] | None = None
    #: Where filters are bound to roles: it binds whoever holds one of `roles`, or else whoever
    #: holds none of `except_roles`.
    roles: frozenset[str] = frozenset()
    except_roles: frozenset[str] | None = None
    known: bool = True
    id: str = field(default="", compare=False)

    def binds(self, held: frozenset[str]) -> bool:
        """Whether it binds someone through these roles."""
        if self.except_roles is None:
            return not self.roles.isdisjoint(held)
        return self.except_roles.isdisjoint(held)


class _HoldsRoles:
    """`role=` and `.role` are the short form of `roles`, for the platforms that allow just one."""

    __slots__ = ()
    roles: frozenset[str]

    @property
    def role(self) -> str | None:
        return joined(self.roles) or None


@cache
def _only(role: str | None) -> frozenset[str]:
    return frozenset(() if role is None else (role,))


_set = object.__setattr__


@dataclass(frozen=True, kw_only=True, slots=True, init=False)
class Group(_HoldsRoles):
    name: str
    description: str
    roles: frozenset[str]
    permissions: frozenset[str]
    filters: frozenset[str]
    #: The groups that it is a member of. Only the platform sets that.
    inside: frozenset[str] = field(compare=False)
    known: bool
    id: str = field(compare=False)

    def __init__(
        self,
        *,
        name: str,
        description: str = "",
        role: str | _Unset | None = _Unset.UNSET,
        roles: frozenset[str] = frozenset(),
        permissions: frozenset[str] = frozenset(),
        filters: frozenset[str] = frozenset(),
        inside: frozenset[str] = frozenset(),
        known: bool = True,
        id: str = "",
    ) -> None:
        _set(self, "name", name)
        _set(self, "description", description)
        _set(self, "roles", roles if role is _Unset.UNSET else _only(role))
        _set(self, "permissions", permissions)
        _set(self, "filters", filters)
        _set(self, "inside", inside)
        _set(self, "known", known)
        _set(self, "id", id)


@dataclass(frozen=True, kw_only=True, slots=True, init=False)
class Member(_HoldsRoles):
    """A person, named by their address. One who is `invited` may accept at any moment."""

    name: str
    #: Their own roles. A placeholder has none.
    roles: frozenset[str]
    groups: frozenset[str]
    status: Status
    known: bool
    id: str = field(compare=False)
    #: For a platform that asks for one. It is sent only when they are created.
    full_name: str = field(compare=False)
    #: Further accounts and open invitations under the same address. Removing the person removes them all.
    duplicates: tuple["Member", ...] = field(compare=False)

    def __init__(
        self,
        *,
        name: str,
        role: str | _Unset | None = _Unset.UNSET,
        roles: frozenset[str] = frozenset(),
        groups: frozenset[str] = frozenset(),
        status: Status = "active",
        known: bool = True,
        id: str = "",
        full_name: str = "",
        duplicates: tuple["Member", ...] = (),
    ) -> None:
        _set(self, "name", name)
        _set(self, "roles", roles if role is _Unset.UNSET else _only(role))
        _set(self, "groups", groups)
        _set(self, "status", status)
        _set(self, "known", known)
        _set(self, "id", id)
        _set(self, "full_name", full_name)
        _set(self, "duplicates", duplicates)

    def in_groups(self, groups: frozenset[str]) -> "Member":
        """Quicker than `dataclasses.replace`, for a reader that places everyone."""
        return Member(
            name=self.name,
            roles=self.roles,
            groups=groups,
            status=self.status,
            known=self.known,
            id=self.id,
            full_name=self.full_name,
            duplicates=self.duplicates,
        )


Thing: TypeAlias = Role | Filter | Group | Member


def is_builtin(thing: Thing) -> bool:
    return isinstance(thing, Role) and thing.builtin


def used_by(thing: Thing | None) -> list[Ref]:
    """The roles and filters that a member, group or filter refers to."""
    if thing is None or isinstance(thing, Role):
        return []
    used: list[Ref] = [("role", key) for key in thing.roles]
    if isinstance(thing, Group):
        used += [("filter", key) for key in thing.filters]
    elif isinstance(thing, Filter):
        used += [("role", key) for key in thing.except_roles or ()]
    return used


@dataclass(frozen=True, kw_only=True)
class Step:
    """One write.

    `values` are the fields that a create or an update sets. The roles of a member or group are under
    `roles` if there are several, and otherwise under `role`. `people` are those who join or leave the
    group, or whose membership goes when it is deleted.
    """

    action: Literal["create", "update", "delete", "join", "leave", "resend"]
    kind: Kind
    key: str
    values: Mapping[str, Any] = field(default_factory=dict)
    people: tuple[str, ...] = ()
    #: Whether it takes a member's role away only until their groups have changed.
    parks: bool = False

    @property
    def fields(self) -> Mapping[str, Any]:
        """`values`, with roles always as a set under `roles`."""
        if "role" not in self.values:
            return self.values
        return {k: v for k, v in self.values.items() if k != "role"} | {"roles": _only(self.values["role"])}

    @property
    def roles(self) -> frozenset[str]:
        """The roles that it gives a member or group, or binds a filter to."""
        roles: frozenset[str] = self.fields.get("roles", frozenset())
        return roles

    @property
    def needs(self) -> list[Ref]:
        """The roles, filters and groups that its values refer to."""
        roles = self.roles | (self.values.get("except_roles") or frozenset())
        keys: dict[Kind, frozenset[str]] = {"filter": self.values.get("filters", frozenset()), "role": roles}
        keys["group"] = self.values.get("groups", frozenset())
        return [(kind, key) for kind in keys for key in sorted(keys[kind])]

    def setting(self, fields: Mapping[str, Any]) -> Self:
        """The same step with these fields as its values."""
        values: dict[str, Any] = {}
        for name, value in fields.items():
            is_short = name == "roles" and self.kind != "filter" and len(value) < 2
            values |= {"role": next(iter(value), None)} if is_short else {name: value}
        return replace(self, values=values)


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """Something on the platform that cannot be told for sure, such as which of two groups a name means."""

    message: str
    hint: str
    things: frozenset[Ref]
    #: The members whose access cannot be told because of it.
    people: frozenset[str] = frozenset()


class Unmodelled(NamedTuple):
    """Something that a member or group has, which may carry access and which no policy can declare."""

    holder: Ref
    what: str
    #: For a group's member or role: the entry in `unmanaged.members` that accepts it, in this group alone.
    entry: str = ""


_TYPES: dict[Kind, type[Thing]] = {"role": Role, "filter": Filter, "group": Group, "member": Member}


@dataclass(frozen=True, kw_only=True)
class Workspace:
    roles: Mapping[str, Role] = field(default_factory=dict)
    filters: Mapping[str, Filter] = field(default_factory=dict)
    groups: Mapping[str, Group] = field(default_factory=dict)
    members: Mapping[str, Member] = field(default_factory=dict)
    #: Only a state that was read from a platform has any.
    doubts: tuple[Doubt, ...] = field(default=(), compare=False)
    unmodelled: tuple[Unmodelled, ...] = field(default=(), compare=False)
    #: What the install offers, and the key of the member who read it, where the platform tells.
    catalogue: Catalogue | None = field(default=None, compare=False)
    caller: str | None = field(default=None, compare=False)
    #: Whether it has just some of the groups. Any member may then be in others, with any grants and filters.
    groups_unread: bool = field(default=False, compare=False)

    def all(self, kind: Kind) -> Mapping[str, Thing]:
        things: Mapping[str, Thing] = getattr(self, f"{kind}s")
        return things

    def name(self, kind: Kind, key: str | None) -> str:
        if key is None:
            return "(unmanaged)"
        thing = self.all(kind).get(key)
        return thing.name if thing else key

    def role_names(self, holder: Member | Group) -> list[str]:
        return [self.name("role", key) for key in sorted(holder.roles)]

    def role_of(self, member: Member) -> str:
        """Their own roles as one name."""
        return joined(self.role_names(member)) or ("no role" if member.known else self.name("role", None))

    def put(self, kind: Kind, key: str, thing: Thing | None) -> Self:
        """This workspace with one thing set, or with None taken out.

        The result shares its structure with this one, so a long run of steps copies nothing. The keys of
        such a map do not support `-`, so use `set(things)` for that.
        """
        things = self.all(kind)
        shared = things if isinstance(things, HashTrieMap) else HashTrieMap(things)
        changed: dict[str, Any] = {f"{kind}s": shared.insert(key, thing) if thing else shared.discard(key)}
        return replace(self, **changed)

    def shareable(self) -> Self:
        """The same workspace, from which many others can each be made without a copy."""
        return replace(self, members=HashTrieMap(self.members))

    def after(self, step: Step) -> Self:
        """What the workspace becomes when the step is carried out."""
        result = self
        for person in step.people:
            if member := result.members.get(person):
                groups = member.groups | {step.key} if step.action == "join" else member.groups - {step.key}
                result = result.put("member", person, replace(member, groups=groups))
        match step.action:
            case "create":
                return result.put(step.kind, step.key, _TYPES[step.kind](**step.values))
            case "update" | "resend":
                return result.put(step.kind, step.key, replace(self.all(step.kind)[step.key], **step.fields))
            case "delete":
                return result.put(step.kind, step.key, None)
        return result

    def shows(self, step: Step) -> bool:
        """Whether the step's effect is there to see."""
        thing = self.all(step.kind).get(step.key)
        if step.action == "delete":
            return thing is None
        if step.action in ("join", "leave"):
            inside = [p in self.members and step.key in self.members[p].groups for p in step.people]
            return all(inside) if step.action == "join" else not any(inside)
        if thing is None or (isinstance(thing, Member) and thing.status == "lapsed"):
            return False
        if step.kind == "member" and key_of(thing.name) != key_of(step.values.get("name", thing.name)):
            return False
        # An invitee may have accepted already, and servers choose their own letter case for addresses.
        ignored = ("status", "name", "full_name") if step.kind == "member" else ()
        return all(
            getattr(thing, name) == value for name, value in step.fields.items() if name not in ignored
        )

    def differing(self, other: "Workspace", kind: Kind) -> set[str]:
        """The keys under which the two do not hold the same thing."""
        ours, theirs = dict(self.all(kind).items()), dict(other.all(kind).items())
        changed = {
            key for key, thing in ours.items() if (twin := theirs.get(key)) is not thing and twin != thing
        }
        return changed | (theirs.keys() - ours.keys())

    def is_like(self, other: "Workspace") -> bool:
        return not any(self.differing(other, kind) for kind in KINDS)

    def in_doubt(self, kind: Kind, key: str) -> bool:
        return any((kind, key) in doubt.things for doubt in self.doubts)

    def groups_of(self, member: Member) -> frozenset[str]:
        """Their groups, and those that hold these in turn."""
        found = new = member.groups
        while new := frozenset(k for key in new for k in self.groups[key].inside if k in self.groups) - found:
            found |= new
        return found

    def roles_of(self, member: Member) -> frozenset[str]:
        """Their own roles, and those of their groups."""
        return member.roles.union(*(self.groups[key].roles for key in member.groups if key in self.groups))

    def members_of(self, group: str) -> frozenset[str]:
        return self._members_by_group.get(group, frozenset())

    def users_of(self, kind: Kind, key: str) -> frozenset[Ref]:
        """The members, groups and filters that use a role or filter."""
        return self._users.get((kind, key), frozenset())

    @cached_property
    def _users(self) -> dict[Ref, frozenset[Ref]]:
        index = defaultdict[Ref, list[Ref]](list)
        kinds: tuple[Kind, ...] = ("member", "group", "filter")
        for kind in kinds:
            for key, thing in self.all(kind).items():
                for used in used_by(thing):
                    index[used].append((kind, key))
        return {used: frozenset(users) for used, users in index.items()}

    @cached_property
    def _members_by_group(self) -> dict[str, frozenset[str]]:
        index = defaultdict(list)
        for person, member in self.members.items():
            for group in member.groups:
                index[group].append(person)
        return {group: frozenset(people) for group, people in index.items()}


def bears_on_rows(workspace: Workspace, group: Group) -> bool:
    """Whether the group has a filter, or a role that some filter names."""
    users = (user for role in group.roles for user in workspace.users_of("role", role))
    return bool(group.filters) or any(kind == "filter" for kind, _ in users)
