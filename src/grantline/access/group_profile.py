"""What joining a group gives, with names in place of keys."""

from dataclasses import dataclass

from grantline.access.holdings import Holding
from grantline.access.profile import FilterUse, Profiles
from grantline.access.reviewers import Reviewers
from grantline.model import Member


@dataclass(frozen=True, kw_only=True)
class Joining:
    #: The groups that they are then in too, as those include this one.
    also_joins: tuple[str, ...]
    roles: tuple[str, ...]
    #: Each permission, with the grants that give it.
    permissions: dict[str, tuple[str, ...]]
    #: The filters that then bind them, and those that they are then excepted from.
    filters: tuple[FilterUse, ...]
    lifted_filters: tuple[str, ...]
    owner: bool
    #: Unmanaged roles, whose permissions the files cannot tell.
    unknown_roles: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class GroupProfile:
    group: str
    description: str
    joining: Joining
    members: dict[str, Holding]
    #: False where the files leave the list to the platform.
    members_known: bool
    reviewers: tuple[str, ...]


def group_profile(profiles: Profiles, key: str) -> GroupProfile:
    workspace = profiles.workspace
    return GroupProfile(
        group=workspace.groups[key].name,
        description=workspace.groups[key].description,
        joining=joining(profiles, key),
        members={
            workspace.name("member", person): profiles.holdings(person)["group", key]
            for person in sorted(workspace.members_of(key))
        },
        members_known=key not in profiles.unlisted_groups,
        reviewers=Reviewers(profiles).of_group(key),
    )


def joining(profiles: Profiles, key: str) -> Joining:
    table, workspace = profiles.table, profiles.workspace
    around = [outer for outer in profiles.policy.groups_around(key) if outer in workspace.groups]
    outsider, member = Member(name=""), Member(name="", groups=frozenset([key, *around]))
    access, grants = table.of(member), table.grants_of(member)
    before, after = table.filters_of(outsider), table.filters_of(member)
    return Joining(
        also_joins=tuple(workspace.name("group", g) for g in sorted(workspace.groups_of(member) - {key})),
        roles=tuple(workspace.name("role", role) for role in sorted(workspace.roles_of(member))),
        permissions={
            permission: tuple(
                table.describe(g, "", permission) for g in grants if permission in g.permissions
            )
            for permission in sorted(table.platform.without_implied(access.permissions))
        },
        filters=tuple(profiles.use_of(item, member) for item in sorted(after - before)),
        lifted_filters=tuple(workspace.name("filter", item) for item in sorted(before - after)),
        owner=access.owner,
        unknown_roles=tuple(workspace.name("role", role) for role in sorted(access.unknown_roles)),
    )
