"""A person's effective access, and the grants behind it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from grantline.access.datasets import for_roles, open_to, view_of
from grantline.model import Member, Policy, Role, Warehouse, Workspace
from grantline.model.names import key_of
from grantline.rows.sets import rows_where
from grantline.rows.views import ALL_DATA, NOTHING, View

_NONE: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Access:
    #: With those that they imply.
    permissions: frozenset[str] = frozenset()
    #: What the person's filters let through of the datasets that they may query, or else of all data.
    filtered: View = NOTHING
    #: The datasets that they can read in a way that ignores filters.
    bypassed: frozenset[str] = frozenset()
    owner: bool = False
    #: Unmanaged roles whose permissions only the platform can tell.
    unknown_roles: frozenset[str] = frozenset()
    #: Whether the person is unmanaged, so that only the platform can tell their own role.
    unknown_own_role: bool = False
    #: Whether they may be in groups that were not read.
    unknown_groups: bool = False
    #: Where their filters run.
    warehouse: Warehouse = field(default=Warehouse(), compare=False, repr=False)

    @property
    def known(self) -> bool:
        """Whether `permissions` is all that they have."""
        return not (self.unknown_roles or self.unknown_own_role or self.unknown_groups)

    @property
    def rows(self) -> View:
        """The rows they see. Someone with no permission at all sees none."""
        return self.filtered if self.permissions or not self.known else NOTHING


@dataclass(frozen=True, slots=True)
class Grant:
    """One route to permissions: a person's own role, a group's role, or a group's own list."""

    permissions: frozenset[str]
    role: str | None = None
    group: str | None = None


def via(path: tuple[str, ...]) -> str:
    """The included groups or roles that lead to something, to follow the name of the outermost."""
    return "".join(f" via {name}" for name in path)


def roles_within(policy: Policy, lesser: Iterable[Role], greater: Iterable[Role]) -> bool:
    """Whether some own roles give nothing beyond others: no permission, exemption or ownership."""

    def given(roles: Iterable[Role]) -> set[str | tuple[str]]:
        found: set[str | tuple[str]] = set()
        for role in roles:
            key = key_of(role.name)
            found |= policy.platform.with_implied(role.permissions)
            found |= {("exemption",)} if key in policy.exempt_roles else set()
            found |= {("ownership",)} if key == policy.platform.owner_role else set()
        return found

    return given(lesser) <= given(greater)


class AccessTable:
    """Effective access in one state of a workspace, computed once for each set of roles and groups.

    An invitee counts as having accepted, since they can at any moment.
    """

    def __init__(self, workspace: Workspace, policy: Policy) -> None:
        self.workspace, self.policy = workspace, policy
        self.platform = policy.platform
        self.exempt_roles = policy.exempt_roles
        self.warehouse = policy.warehouse
        self._no_access = Access(warehouse=self.warehouse)
        self._access: dict[tuple[object, ...], Access] = {}
        self._grants: dict[str, list[Grant]] = {}
        self._own_grants: dict[frozenset[str], list[Grant]] = {}
        self._views: dict[frozenset[str], View] = {}

    def __getitem__(self, person: str) -> Access:
        return self.of(self.workspace.members.get(person))

    def of(self, member: Member | None) -> Access:
        """What someone with these roles and these groups has. They need not be in the workspace."""
        if member is None or member.status == "lapsed":
            return self._no_access
        profile = member.roles, member.groups, member.known, self._owned_by(member), self._is_unread(member)
        if profile not in self._access:
            self._access[profile] = self._compute(member)
        return self._access[profile]

    def grants(self, person: str) -> list[Grant]:
        member = self.workspace.members.get(person)
        return self.grants_of(member) if member and member.status != "lapsed" else []

    def sources(self, person: str, permissions: Iterable[str]) -> dict[str, tuple[str, ...]]:
        """For each permission, in order, the grants that give it."""
        if self.policy.role_paths:
            own = self.grants(person)
            return {
                p: tuple(self.describe(g, person, p) for g in own if p in g.permissions)
                for p in sorted(permissions)
            }
        grants = [(grant.permissions, self.describe(grant, person)) for grant in self.grants(person)]
        return {p: tuple(source for held, source in grants if p in held) for p in sorted(permissions)}

    def describe(self, grant: Grant, person: str, permission: str = "") -> str:
        """With the included groups that lead to the person, and the included roles behind the permission."""
        path = self.policy.role_paths.get((grant.role or "", permission), ())
        role = f"role {self.workspace.name('role', grant.role)}{via(path)}"
        if grant.group is None:
            return role
        return f"group {self.group_of(person, grant.group)}" + (f" ({role})" if grant.role else "")

    def group_of(self, person: str, group: str) -> str:
        return self.workspace.name("group", group) + via(self.policy.group_paths.get((group, person), ()))

    def included_routes(self, person: str, item: str) -> list[str]:
        """The groups that bring the person a filter, of those that they are in only through `includes`."""
        if not self.policy.group_paths:
            return []
        groups, roles = self.workspace.groups, self.workspace.filters[item].roles
        own = (
            key
            for key in sorted(self.workspace.members[person].groups)
            if (key, person) in self.policy.group_paths
        )
        return [
            self.group_of(person, key)
            for key in own
            if item in groups[key].filters or roles & groups[key].roles
        ]

    def filters(self, person: str) -> frozenset[str]:
        """The enabled filters of a person's groups or roles, even if they are exempt from them."""
        member = self.workspace.members.get(person)
        return self.filters_of(member) if member else frozenset()

    def filtered(self, person: str) -> View:
        """As `table[person].filtered`, but quicker where their permissions do not matter."""
        member = self.workspace.members.get(person)
        if (
            member is None
            or member.status == "lapsed"
            or self.platform.data_access
            or self._is_unread(member)
        ):
            return self.of(member).filtered
        return self._view_of_all_data(member)

    def exempt(self, person: str) -> bool:
        member = self.workspace.members.get(person)
        return member is not None and not member.roles.isdisjoint(self.exempt_roles)

    def filters_of(self, member: Member) -> frozenset[str]:
        groups, filters = self.workspace.groups, self.workspace.filters
        if self.platform.role_filters:
            roles = self.workspace.roles_of(member)
            return frozenset([key for key, item in filters.items() if item.enabled and item.binds(roles)])
        return frozenset([f for key in member.groups for f in groups[key].filters if filters[f].enabled])

    def _compute(self, member: Member) -> Access:
        grants, roles = self.grants_of(member), self.workspace.roles
        permissions = frozenset[str]().union(*[grant.permissions for grant in grants])
        unknown_roles = frozenset([g.role for g in grants if g.role and not roles[g.role].known])
        unknown_own_role = not (member.roles or (member.known and self.platform.several_roles))
        if data := self.platform.data_access:
            datasets = open_to(self.platform, permissions, self._owned_by(member))
            bypassed = frozenset(() if permissions.isdisjoint(data.bypass_permissions) else datasets)
            if unknown_roles or unknown_own_role:  # such a role may open any
                datasets = list(self.platform.datasets)
            elif permissions.isdisjoint(data.query):
                datasets = []
            filtered = self._view_of(member, datasets)
        else:
            filtered, bypassed = self._view_of_all_data(member), frozenset()
        if self._is_unread(member) and member.roles.isdisjoint(self.exempt_roles):
            # It is no SQL, so all that can be proved is that it stays the same, or lies within every row.
            filters = "".join(f", with {key}" for key in sorted(self.filters_of(member)))
            filtered = View(dict.fromkeys(filtered, rows_where(f"<whatever their groups allow{filters}>")))
        return Access(
            permissions=permissions,
            filtered=filtered,
            bypassed=bypassed,
            owner=self.platform.has_owner_role(self.workspace, member) or self._in_owner_group(member),
            unknown_roles=unknown_roles,
            unknown_own_role=unknown_own_role,
            unknown_groups=self._is_unread(member),
            warehouse=self.warehouse,
        )

    def _is_unread(self, member: Member) -> bool:
        return self.workspace.groups_unread and member.status == "active"

    def _in_owner_group(self, member: Member) -> bool:
        group = self.platform.owner_group
        return group is not None and group in self.workspace.groups_of(member)

    def grants_of(self, member: Member) -> list[Grant]:
        if member.roles not in self._own_grants:
            self._own_grants[member.roles] = [
                Grant(self._permissions_of(key), key) for key in sorted(member.roles)
            ]
        grants = self._own_grants[member.roles].copy()
        for key in sorted(self.workspace.groups_of(member)):
            if key not in self._grants:
                self._grants[key] = self._group_grants(key)
            grants += self._grants[key]
        return grants

    def _group_grants(self, key: str) -> list[Grant]:
        group, platform = self.workspace.groups[key], self.platform
        if platform.opaque_grants:
            return [Grant(frozenset({platform.group_permission(key)}), group=key)]
        grants = [Grant(self._permissions_of(role), role, key) for role in sorted(group.roles)]
        if group.permissions:
            grants.append(Grant(platform.with_implied(group.permissions), group=key))
        return grants

    def _permissions_of(self, role: str) -> frozenset[str]:
        return self.platform.with_implied(self.workspace.roles[role].permissions)

    def _binding(self, member: Member) -> frozenset[str]:
        return self.filters_of(member) if member.roles.isdisjoint(self.exempt_roles) else frozenset()

    def _view_of(self, member: Member, datasets: list[str]) -> View:
        filters = [self.workspace.filters[key] for key in self._binding(member)] if datasets else []
        if self.platform.templates:
            filters = [for_roles(item, self.workspace.roles_of(member)) for item in filters]
        return view_of(self.platform, datasets, filters)

    def _view_of_all_data(self, member: Member) -> View:
        keys = self._binding(member)
        if keys not in self._views:
            self._views[keys] = self._view_of(member, [ALL_DATA])
        return self._views[keys]

    def _owned_by(self, member: Member) -> frozenset[str]:
        owned = self.platform.datasets_by_owner
        return owned.get(key_of(member.name), _NONE) if owned else _NONE
