"""What differs between platforms, as data. The planner has no branch for any of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from grantline.model.workspace import Kind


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

    owner_role: str = "owner"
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

    #: Whether `workspace.yaml` may list the roles, as they differ from one service to the next.
    named_roles: bool = False
    requests_per_minute: int = 0
