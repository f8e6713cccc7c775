"""Tests each assumption about Zeotap's API that reading alone can test."""

from collections.abc import Callable, Iterator, Sequence

from grantline.model import PlatformError
from grantline.model.names import count, key_of, listing
from grantline.providers.http import StatusError, suppress_status
from grantline.providers.protocol import Check, UnreachableError
from grantline.providers.zeotap.convert import role_of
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

# The subjects that `doctor --write` settles, or says more about.
FILTERS = "Filters have a category, a condition and `enabled`"
GROUPS = "Groups are listed with a role, and their permissions can be read"
GROUP_FILTERS = "A single group gives its `subset_ids`"
PUTS = "A PUT takes the whole object, and `subset_ids` replaces the set"
MEMBER_PATHS = "Removals, role changes and groups take one of a member's listed ids"
INVITATIONS = "An invitation takes a custom role, and an invitee cannot join a group"
POOLING = "Filters from several groups pool, and no filter means every row"
GROUP_ADMINS = "A group's role of owner or admin gives permissions only"

_ONLY_BY_WRITING = (
    (PUTS, "apply reads every write back"),
    (MEMBER_PATHS, "apply tries each, and reads every write back"),
    (INVITATIONS, "apply reads every write back"),
    (POOLING, "try it with a test account"),
    (GROUP_ADMINS, "try it with a test account"),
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
        hint = " Check the workspace's id and the address." * (error.status == 404)
        raise PlatformError(f"At {api.client.url}, {error}{hint}") from None


def _roles(api: Endpoints) -> str:
    roles = {key_of(role.name): role for role in api.collection(RoleShape, "roles")}
    if missing := sorted(PLATFORM.roles.keys() - roles.keys()):
        raise PlatformError(f"The list lacks {listing(missing)}.")
    for role in roles.values():
        role_of(role)  # it refuses a custom role without `permissions`
    if silent := sorted(key for key in PLATFORM.roles if not roles[key].permissions):
        raise _NothingToTestError(
            f"no `permissions` are listed for {listing(silent)}, so the vendor's table is used"
        )
    odd = sorted(key for key, held in PLATFORM.roles.items() if set(roles[key].permissions or held) != held)
    remark = f"; {listing(odd)} differ from the vendor's table, and win" if odd else ""
    return count(len(roles), "role") + remark


def _members(api: Endpoints) -> str:
    members, expected = api.collection(PersonShape, "members"), api.one(WorkspaceShape).member_count
    _require_roles(members, "A member")
    if len(members) != expected:
        raise PlatformError(f"The list has {len(members):,} members, but the workspace counts {expected:,}.")
    form = "bare arrays" if api.saw_bare_list else "pages with a total"
    found = f"{count(len(members), 'member')}, in {form}"
    if set(api.member_pages.values()) <= {1}:  # they all fit on one page, so ask for smaller ones
        first = api.page(PersonShape, ["members"], 1, size=1)[0]
        if not len(first) == 1 < len(members):
            raise _NothingToTestError(f"{found}; the fields fit, but there is no second page to try")
        if {m.id for m in api.page(PersonShape, ["members"], 2, size=1)[0]} <= {first[0].id}:
            raise PlatformError("With one member to a page, the second page has nobody new.")
    return found


def _member_ids(api: Endpoints) -> str:
    if not (members := api.member_ids.all()):
        raise _NothingToTestError("no member could be read")
    if shared := api.member_ids.shared():
        raise PlatformError(
            f"More than one person has {listing(shared)} as `id`, `account_id` or `member_id`. Such an id is "
            "never sent, so some changes to these people will have to be made on the platform."
        )
    several = [ids for ids in members if len(set(ids.values())) > 1]
    fields = listing(f"`{field}`" for field in dict.fromkeys(field for ids in several for field in ids))
    return f"{fields} differ for {count(len(several), 'member')}" if several else "each has one id"


def _invitations(api: Endpoints) -> str:
    found = api.collection(InviteShape, "invites")
    _require_roles([invite for invite in found if invite.status == "pending"], "An invitation")
    return _listed_at(api, "invites", len(found))


def _filters(api: Endpoints) -> str:
    with suppress_status(404):
        return _listed_at(api, "subsets", len(api.collection(FilterShape, "subsets")))
    raise _NothingToTestError("no endpoint answers, so only a workspace without filters will work")


def _groups(api: Endpoints) -> str:
    groups = api.collection(GroupShape, "groups")
    if not groups:
        raise _NothingToTestError("there is no group")
    api.permissions(groups[0].id)
    counted = all(group.member_count is not None and group.subset_count is not None for group in groups)
    return count(len(groups), "group") + ("" if counted else "; the list has no counts, so plans take longer")


def _group_filters(api: Endpoints) -> str:
    for group in (g for g in api.collection(GroupShape, "groups") if g.subset_count != 0):
        ids = api.one(GroupShape, "groups", group.id).subset_ids
        if ids is None:
            raise PlatformError(f"The group '{group.name}' has no field `subset_ids`.")
        if group.subset_count not in (None, len(ids)):
            raise PlatformError(
                f"In the group '{group.name}', `subset_ids` does not agree with `subset_count`."
            )
        if ids:
            return f"as in '{group.name}'"
    raise _NothingToTestError("no group has a filter")


def _group_members(api: Endpoints) -> str:
    for group in (g for g in api.collection(GroupShape, "groups") if g.member_count != 0):
        inside = api.listed(PersonShape, "groups", group.id, "members", expected=group.member_count)
        if not all(map(api.member_ids.identify, inside)):
            raise PlatformError(f"The group '{group.name}' lists someone under an id that is not theirs.")
        if inside:
            return f"as in '{group.name}'"
    raise _NothingToTestError("no group lists a member")


def _require_roles(people: Sequence[PersonShape], who: str) -> None:
    if not all(person.role_id or person.role for person in people):
        raise PlatformError(f"{who} has neither `role_id` nor `role`.")


def _listed_at(api: Endpoints, collection: str, size: int) -> str:
    if not size:
        raise _NothingToTestError(f"the list at /{api.names[collection]} is empty")
    return f"{size:,} at /{api.names[collection]}"


_PROBES: tuple[tuple[str, Callable[[Endpoints], str]], ...] = (
    ("The address and token reach the workspace", _workspace),
    ("Roles are listed with the built-in ones and their permissions", _roles),
    ("Members have an id, an address and a role, and paging finds them all", _members),
    ("No id could mean two people", _member_ids),
    ("Invitations are listed with a role and a status", _invitations),
    (FILTERS, _filters),
    (GROUPS, _groups),
    (GROUP_FILTERS, _group_filters),
    ("A group's members have their workspace ids", _group_members),
)
