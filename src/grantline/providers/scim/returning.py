"""Brings back someone who was removed. Their account is only inactive, and still holds its old access.

So that goes first, each part read back, and they are made active last.
"""

from typing import Any

from grantline.model import PlatformError, Role
from grantline.model.names import key_of, listing
from grantline.providers.scim.reader import ScimReader, extras_of
from grantline.providers.scim.shapes import User, names_of


def reactivate(reader: ScimReader, identifier: str, address: str, roles: list[Role]) -> None:
    api, membership, groups = reader.api, reader.membership, reader.groups()
    names = {group.id: group.display_name for group in groups}
    for group in sorted(membership.groups_of(identifier, groups)):
        api.edit_members(group, [identifier], False, membership.shows_all)
        if membership.among(group, [identifier]):
            raise _stays_inactive(f"They are still in their old group '{names.get(group, group)}'")

    def current() -> User:
        if user := api.one(User, identifier):
            return user
        raise PlatformError("Their old account has been deleted since it was read.", reason="edited")

    def has_the_role(user: User) -> bool:
        return reader.roles.keys_of(user) == {key_of(role.name) for role in roles}

    user = current()
    values: dict[str, Any] = {} if has_the_role(user) else reader.roles.to_set(roles)
    values |= {"entitlements": []} if names_of(user.entitlements) else {}
    if values:
        api.edit(User, identifier, values)
        user = current()
    if not has_the_role(user):
        raise _stays_inactive("The service did not take their new role")
    old_groups = (entry.value for entry in user.groups if entry.type.lower() != "indirect")
    left = [
        *extras_of(user, api.profile, surely=True),
        *(f"the group '{names[g]}'" for g in old_groups if g in names),
    ]
    if left:
        problem = f"Their old account still has {listing(left)}, so they stay inactive."
        raise PlatformError(f"{problem} Take that away by hand.", reason="refused")
    renamed = {"userName": address} if key_of(user.user_name) != key_of(address) else {}
    api.edit(User, identifier, {**renamed, "active": True})


def _stays_inactive(why: str) -> PlatformError:
    return PlatformError(f"{why}. They stay inactive.", reason="not-shown")
