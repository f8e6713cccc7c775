"""Tests each assumption about Zeotap's API that reading alone can test."""

from collections.abc import Callable, Iterator

from grantline.model import PlatformError
from grantline.model.names import count, key_of, listing
from grantline.providers.http import StatusError
from grantline.providers.protocol import Check, UnreachableError
from grantline.providers.zeotap.endpoints import Endpoints
from grantline.providers.zeotap.platform import PLATFORM
from grantline.providers.zeotap.shapes import (
    FilterShape,
    GroupShape,
    InviteShape,
    PersonShape,
    RoleShape,
    WorkspaceShape,
)

_ONLY_BY_WRITING = (
    ("A PUT takes the whole object, and `subset_ids` replaces the set", "apply reads every write back"),
    ("An invitation takes a custom role, and an invitee cannot join a group", "apply reads every write back"),
    ("Filters from several groups pool, and no filter means every row", "try it with a test account"),
    ("A group's role of owner or admin gives permissions only", "try it with a test account"),
)


class _NothingToTestError(Exception):
    """The workspace has no example of the thing."""


def checks(api: Endpoints) -> Iterator[Check]:
    for subject, probe in _PROBES:
        try:
            yield Check("ok", subject, probe(api))
        except _NothingToTestError as reason:
            yield Check("untested", subject, str(reason))
        except PlatformError as error:
            yield Check("failed", subject, str(error))
            if isinstance(error, UnreachableError) or probe is _workspace:
                return
    yield from (Check("untested", subject, advice) for subject, advice in _ONLY_BY_WRITING)


def _workspace(api: Endpoints) -> str:
    try:
        return f"'{api.one(WorkspaceShape).name}' at {api.client.url}"
    except StatusError as error:
        raise PlatformError(f"At {api.client.url}, {error}") from None


def _roles(api: Endpoints) -> str:
    roles = {key_of(role.name): role for role in api.collection(RoleShape, "roles")}
    if missing := sorted(PLATFORM.roles.keys() - roles.keys()):
        raise PlatformError(f"The list lacks {listing(missing)}.")
    odd = sorted(key for key, held in PLATFORM.roles.items() if set(roles[key].permissions or held) != held)
    return count(len(roles), "role") + (
        f"; {listing(odd)} differ from the vendor's table, and win" if odd else ""
    )


def _members(api: Endpoints) -> str:
    members, expected = api.collection(PersonShape, "members"), api.one(WorkspaceShape).member_count
    if not all(member.role_id or member.role for member in members):
        raise PlatformError("A member has neither `role_id` nor `role`.")
    if len(members) != expected:
        raise PlatformError(f"The list has {len(members):,} members, but the workspace counts {expected:,}.")
    return (
        f"{count(len(members), 'member')}, in {'bare arrays' if api.saw_bare_list else 'pages with a total'}"
    )


def _invitations(api: Endpoints) -> str:
    return f"{len(api.collection(InviteShape, 'invites')):,} at /{api.names['invites']}"


def _filters(api: Endpoints) -> str:
    try:
        found = api.collection(FilterShape, "subsets")
    except StatusError as error:
        if error.status == 404:
            raise _NothingToTestError(
                "no endpoint answers, so only a workspace without filters will work"
            ) from None
        raise
    return f"{len(found):,} at /{api.names['subsets']}"


def _groups(api: Endpoints) -> str:
    groups = api.collection(GroupShape, "groups")
    if not groups:
        raise _NothingToTestError("there is no group")
    api.permissions(groups[0].id)
    counted = all(group.member_count is not None and group.subset_count is not None for group in groups)
    return count(len(groups), "group") + ("" if counted else "; the list has no counts, so plans take longer")


def _group_filters(api: Endpoints) -> str:
    group = next((g for g in api.collection(GroupShape, "groups") if g.subset_count != 0), None)
    if group is None:
        raise _NothingToTestError("no group has a filter")
    if api.one(GroupShape, "groups", group.id).subset_ids is None:
        raise PlatformError(f"The group '{group.name}' has no field `subset_ids`.")
    return f"as in '{group.name}'"


def _group_members(api: Endpoints) -> str:
    group = next((g for g in api.collection(GroupShape, "groups") if g.member_count != 0), None)
    if group is None:
        raise _NothingToTestError("no group has a member")
    inside = {person.id for person in api.listed(PersonShape, "groups", group.id, "members")}
    if not inside <= {person.id for person in api.collection(PersonShape, "members")}:
        raise PlatformError(f"The group '{group.name}' lists an id that no member has.")
    return f"as in '{group.name}'"


_PROBES: tuple[tuple[str, Callable[[Endpoints], str]], ...] = (
    ("The address and token reach the workspace", _workspace),
    ("Roles are listed with the built-in ones and their permissions", _roles),
    ("Members have an id, an address and a role, and paging finds them all", _members),
    ("Invitations are listed with a role and a status", _invitations),
    ("Filters have a category, a condition and `enabled`", _filters),
    ("Groups are listed with a role, and their permissions can be read", _groups),
    ("A single group gives its `subset_ids`", _group_filters),
    ("A group's members have their workspace ids", _group_members),
)
