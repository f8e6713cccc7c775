"""Reads a SCIM service. Someone who is inactive is not a member."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from grantline.model import Group, Member, Platform, PlatformError, Role, Workspace
from grantline.model.names import key_of
from grantline.providers.replies import by_key
from grantline.providers.scim import shapes
from grantline.providers.scim.service import Service

#: What the role of a user without one is called, and what joins the roles of a user with several.
NO_ROLE, AND = "none", " + "


def role_name(user: shapes.User) -> str:
    return AND.join(sorted({entry.value.strip() for entry in user.roles} - {""}, key=key_of)) or NO_ROLE


def members_among(users: Iterable[shapes.User]) -> dict[str, Member]:
    active = (user for user in users if user.active)
    return by_key(
        "member", (Member(id=u.id, name=u.user_name.strip(), role=key_of(role_name(u))) for u in active)
    )


def roles_among(users: Iterable[shapes.User]) -> dict[str, Role]:
    """SCIM has no role definitions, so a role is whatever someone holds."""
    names = sorted({role_name(user) for user in users if user.active}, reverse=True)
    return {
        key_of(n): Role(name=n, permissions=frozenset({f"role:{key_of(n)}"}), builtin=True) for n in names
    }


def groups_among(groups: Iterable[shapes.Group]) -> dict[str, Group]:
    return by_key("group", (Group(id=group.id, name=group.display_name.strip()) for group in groups))


class ScimReader:
    def __init__(self, api: Service, platform: Platform, role_names: Sequence[str]) -> None:
        self.api = api
        spelled = {key_of(name): name for name in role_names}
        self._roles = {
            key: replace(r, name=spelled.get(key, key)) for key, r in platform.builtin_roles().items()
        }
        #: The id of each inactive user, so that one who returns is not made twice.
        self.inactive: dict[str, str] = {}

    def read(self) -> Workspace:
        users, listed = self.api.listed(shapes.User), self.groups()
        self.inactive = {key_of(user.user_name): user.id for user in users if not user.active}
        members, groups = members_among(users), groups_among(listed)
        placed = defaultdict[str, list[str]](list)
        for group in listed:
            for entry in group.members:
                placed[entry.value].append(key_of(group.display_name))
        if nested := sorted(group.name for group in groups.values() if group.id in placed):
            raise PlatformError(
                f"The group '{nested[0]}' is inside another group. Nested groups are not supported, "
                "so who has what cannot be told. List its people in the outer group directly."
            )
        # Ids of deleted or inactive users may linger in groups. They give no access.
        members = {
            key: replace(member, groups=frozenset(placed[member.id])) for key, member in members.items()
        }
        return Workspace(roles=roles_among(users) | self._roles, groups=groups, members=members)

    def groups(self) -> list[shapes.Group]:
        listed = self.api.listed(shapes.Group)
        if any(group.members for group in listed):
            return listed
        # An empty group looks just like one from a service that leaves members out of its lists.
        singly = self.api.client.each(
            "Reading groups", lambda group: self.api.one(shapes.Group, group.id), listed
        )
        return [group for group in singly if group]
