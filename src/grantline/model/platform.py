"""What differs between platforms, as data. The planner has no branch for any of them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from grantline.model.catalogue import Catalogue, DataAccess, Dataset
from grantline.model.names import key_of, matches, name_key, parts_of
from grantline.model.workspace import Kind, Member, Role, Workspace

#: Where roles are only names: that of someone who has none.
NO_ROLE = "none"


@dataclass(frozen=True, kw_only=True)
class Service:
    """One of the services that a provider speaks to, as far as the files need to know it."""

    roles: Mapping[str, frozenset[str]] = field(default_factory=dict)
    owner_role: str = "owner"
    several_roles: bool = True
    renames_members: bool = True


@dataclass(frozen=True, kw_only=True)
class Platform:
    title: str
    #: The built-in roles and their permissions. Their names are reserved.
    roles: Mapping[str, frozenset[str]]
    #: The catalogue of permission keys.
    permissions: frozenset[str] = frozenset()
    #: What a policy may declare.
    kinds: frozenset[Kind] = frozenset({"member"})
    #: Whether a group can carry a role, permissions and a description.
    group_grants: bool = False
    #: Whether a new person is invited, and so outside every group until they accept.
    invites: bool = False
    #: Fields that its things do not have, such as `("role", "description")`.
    lacks: frozenset[tuple[Kind, str]] = frozenset()
    #: Whether a member or group can hold more than one role.
    several_roles: bool = False
    #: Whether a filter is bound to roles, and not to groups. Categories are then compared letter for
    #: letter, and a filter with none stands alone.
    role_filters: bool = False
    #: Set where rows are in datasets, which permissions open and filters name.
    data_access: DataAccess | None = None
    #: Set where `roles` and `permissions` differ from one install to the next. See `with_catalogue`.
    catalogue: Catalogue | None = None
    #: Whether a condition may be expanded as a Jinja template.
    templates: bool = False

    #: Whether a member's address can be changed. An update then has the new one as `name`.
    renames_members: bool = False
    #: Whether one write sets a member's roles and groups together. It cannot leave them with neither.
    writes_whole_members: bool = False
    #: Whether a role's permissions take a write of their own.
    writes_permissions_apart: bool = False

    owner_role: str = "owner"
    #: A group whose members count as owners.
    owner_group: str | None = None
    #: Whether the owner role makes an owner also when it is held through a group.
    owners_through_groups: bool = False
    max_owners: int | None = None
    #: Where nobody can be invited as owner: the role that a future owner is invited with.
    stand_in_owner_role: str | None = None
    #: Roles that only an owner may give or take away.
    owner_only_roles: frozenset[str] = frozenset()
    #: Roles that row filters do not bind, unless the workspace says otherwise.
    exempt_roles: frozenset[str] = frozenset()

    #: The permissions that reading the workspace takes.
    read_permissions: frozenset[str] = frozenset()
    #: The permission that changing each kind of thing takes.
    write_permissions: Mapping[Kind, str] = field(default_factory=dict)
    #: Further permissions that some writes take. The caller must keep those that they have.
    other_write_permissions: frozenset[str] = frozenset()
    #: The most characters in a name.
    longest_names: Mapping[Kind, int] = field(default_factory=dict)
    #: What marks an admin in an access review, if not the permission to change members.
    admin_permission: str | None = None
    #: The columns of the review page, each with patterns for its permissions. The first that fits is
    #: taken. Without them, a permission's column is its name up to the first dot or colon.
    areas: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Patterns for the permissions that the review page shows as reading only.
    reading: tuple[str, ...] = ("*.read",)

    #: Whether `workspace.yaml` may list the roles, as they differ from one service to the next.
    named_roles: bool = False
    #: The keys of those whose name holds ` + `, and that are one role all the same.
    single_roles: frozenset[str] = frozenset()
    #: The choices for `workspace.service`, and the one that is made.
    services: Mapping[str, Service] = field(default_factory=dict)
    service: str | None = None
    #: Whether a new member can be given a name as well as an address.
    full_names: bool = False
    #: Whether the platform keeps to itself what a role or group allows. Each then counts as one
    #: permission, `role:NAME` or `group:NAME`, so that gaining it is never taken as harmless.
    opaque_grants: bool = False
    requests_per_minute: int = 0
    #: Whether `workspace.id` is only a label, so that the address and the token alone choose the workspace.
    id_is_label: bool = False
    #: Whether a user name and a password can take the place of a token.
    signs_in: bool = False

    def is_owner(self, workspace: Workspace, person: str) -> bool:
        """An invitation does not count, nor does a group inside the owner group."""
        member = workspace.members.get(person)
        if member is None or member.status != "active":
            return False
        return self.has_owner_role(workspace, member) or self.owner_group in member.groups

    def has_owner_role(self, workspace: Workspace, member: Member) -> bool:
        held = workspace.roles_of(member) if self.owners_through_groups else member.roles
        return self.owner_roles <= held

    @cached_property
    def owner_roles(self) -> frozenset[str]:
        """An owner holds them all. There are several only if the files say `owner_role: a + b`."""
        return frozenset(self.roles_in(self.owner_role))

    def roles_in(self, name: str) -> list[str]:
        """Where roles are only names, `a + b` stands for the two roles a and b."""
        splits = self.named_roles and self.several_roles and key_of(name) not in self.single_roles
        return parts_of(name) if splits else [name]

    def owners(self, workspace: Workspace) -> set[str]:
        return {key for key in workspace.members if self.is_owner(workspace, key)}

    def builtin_roles(self) -> dict[str, Role]:
        names = {key_of(name): name for name in self.catalogue.roles} if self.catalogue else {}
        return {
            key: Role(name=names.get(key, key), permissions=held, builtin=True)
            for key, held in self.roles.items()
        }

    @property
    def datasets(self) -> Mapping[str, Dataset]:
        return self.catalogue.datasets if self.catalogue else {}

    @cached_property
    def datasets_by_owner(self) -> Mapping[str, frozenset[str]]:
        owned: dict[str, set[str]] = {}
        for name, dataset in self.datasets.items():
            for person in dataset.owners:
                owned.setdefault(person, set()).add(name)
        return {person: frozenset(names) for person, names in owned.items()}

    @cached_property
    def implies(self) -> Mapping[str, frozenset[str]]:
        """For each permission that includes others: all of those others."""
        if self.data_access is None:
            return {}
        found: dict[str, set[str]] = {}
        everything = self.data_access.everything
        chains = [dataset.permissions for dataset in self.datasets.values()]
        chains += [(p,) for p in self.permissions if self.opens_data(p) and p not in everything]
        for chain in ((*own, *everything) for own in (*chains, ())):
            for position in range(1, len(chain)):
                found.setdefault(chain[position], set()).update(chain[:position])
        return {permission: frozenset(others) for permission, others in found.items()}

    def with_implied(self, permissions: frozenset[str]) -> frozenset[str]:
        return permissions | self._implied_by(permissions) if self.implies else permissions

    def without_implied(self, permissions: frozenset[str]) -> frozenset[str]:
        return permissions - self._implied_by(permissions) if self.implies else permissions

    def _implied_by(self, permissions: frozenset[str]) -> frozenset[str]:
        return frozenset[str]().union(*(self.implies[p] for p in permissions if p in self.implies))

    def for_service(self, name: str | None) -> Self:
        if name is None:
            return self
        service = self.services[name]
        permissions = frozenset[str]().union(*service.roles.values())
        return replace(
            self,
            service=name,
            roles=service.roles,
            permissions=permissions,
            owner_role=service.owner_role,
            several_roles=service.several_roles,
            renames_members=service.renames_members,
        )

    def with_catalogue(self, catalogue: Catalogue) -> Self:
        """The platform as one install has it. A built-in role that it lacks keeps its name reserved."""
        roles = {**self.roles, **{key_of(name): held for name, held in catalogue.roles.items()}}
        return replace(self, catalogue=catalogue, roles=roles, permissions=catalogue.permissions)

    def with_owner_group(self, key: str, owner_role: str | None) -> Self:
        """No role then makes an owner, unless one is named too."""
        return replace(self, owner_group=key, owner_role=owner_role or "")

    def with_roles(self, names: Iterable[str], owner_role: str | None = None) -> Self:
        """The platform as one service has it, where `named_roles` lets them differ."""
        if not self.named_roles:
            return self
        keys = (key_of(part) for name in names for part in self.roles_in(name))
        roles = {key: frozenset({f"role:{key}"}) for key in keys} or self.roles
        if self.service or roles.keys() >= self.roles.keys():  # the usual roles keep their ranks
            roles = {**roles, **self.roles}
        permissions = frozenset().union(*roles.values())
        return replace(self, roles=roles, permissions=permissions, owner_role=owner_role or self.owner_role)

    def opens_data(self, permission: str) -> bool:
        data = self.data_access
        return data is not None and (
            permission in data.everything or matches(key_of(permission), data.patterns)
        )

    def area_of(self, permission: str) -> str:
        fitting = (area for area, patterns in self.areas.items() if matches(key_of(permission), patterns))
        return next(fitting, re.split("[.:]", permission)[0])

    def group_permission(self, key: str) -> str:
        return f"group:{name_key(key)}"
