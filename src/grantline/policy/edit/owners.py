"""Chooses who counts as an owner in an imported policy, on a service whose roles are only names."""

import re
from collections.abc import Collection, Iterable

from grantline.model import Platform, Workspace
from grantline.model.platform import NO_ROLE

#: The likeliest first.
_LIKELY = [
    r"(\w+[ _-])?owners?",
    r"admin(istrator)?s?",
    r"(\w+[ _-]?)?admin(istrator)?s?",
    r".*(owner|admin).*",
]


def owner_setting(live: Workspace, platform: Platform, unreadable: Collection[str]) -> dict[str, str]:
    """A guess, by name. Nothing if the usual owner role is held, or if no other role stands out."""
    if not platform.named_roles or platform.owners(live):
        return {}
    held = {key for member in live.members.values() for key in member.roles}
    if role := _likeliest(held):
        return {"owner_role": live.name("role", role)}
    if group := _likeliest(key for key in live.groups if live.members_of(key) and key not in unreadable):
        return {"owner_group": live.name("group", group)}
    return {"owner_role": NO_ROLE} if held == {NO_ROLE} else {}


def _likeliest(keys: Iterable[str]) -> str | None:
    names = sorted(keys, key=lambda key: (len(key), key))
    return next((name for pattern in _LIKELY for name in names if re.fullmatch(pattern, name)), None)
