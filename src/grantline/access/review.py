"""What an access review should draw attention to."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from grantline.access.datasets import as_filtered
from grantline.access.effective import Access, AccessTable
from grantline.access.profile import Profiles
from grantline.model import Kind
from grantline.model.names import listing
from grantline.model.workspace import bears_on_rows
from grantline.rows.compare import within
from grantline.rows.sets import EVERY_ROW

EXPIRING_SOON = timedelta(days=30)


@dataclass(frozen=True, kw_only=True)
class Summary:
    owners: list[str]
    #: Those who are not owners and may manage members, by any route.
    admins: list[str]
    see_every_row: list[str]
    ending_soon: list[str]
    ending_later: list[str]
    unused_roles: list[str]
    unused_filters: list[str]
    redundant_grants: list[str]


def summary_of(profiles: Profiles) -> Summary:
    table, policy, workspace = profiles.table, profiles.policy, profiles.workspace
    people = {workspace.name("member", key): table[key] for key in profiles.people}
    manages = policy.platform.admin_permission or policy.platform.write_permissions.get("member")
    coming = [e for e in policy.expiries if e.moment > profiles.moment and e.person in workspace.members]
    expiries = [
        (e.moment - profiles.moment, f"{workspace.name('member', e.person)} {profiles.in_words(e)}")
        for e in coming
    ]
    has_filters = "filter" in policy.platform.kinds
    awaited = {policy.settings.invite_as}.union(*(expiry.next_roles for expiry in coming))

    def in_use(kind: Kind, key: str) -> bool:
        if kind == "filter" and policy.platform.role_filters:
            item = workspace.filters[key]
            return item.except_roles is not None or any(in_use("role", role) for role in item.roles)
        return any(
            user_kind == "member"
            or (user_kind == "group" and (workspace.members_of(user) or user in policy.open_groups))
            for user_kind, user in workspace.users_of(kind, key)
        )

    return Summary(
        owners=[name for name, access in people.items() if access.owner],
        admins=[name for name, own in people.items() if manages in own.permissions and not own.owner],
        see_every_row=[name for name, access in people.items() if has_filters and sees_every_row(access)],
        ending_soon=[text for left, text in expiries if left <= EXPIRING_SOON],
        ending_later=[text for left, text in expiries if left > EXPIRING_SOON],
        unused_roles=sorted(
            r.name
            for key, r in workspace.roles.items()
            if r.known and not (r.builtin or key in awaited or in_use("role", key))
        ),
        unused_filters=sorted(
            f.name for key, f in workspace.filters.items() if not (f.enabled and in_use("filter", key))
        ),
        redundant_grants=list(_redundant(table)),
    )


def sees_every_row(access: Access) -> bool:
    """Of each dataset that they may query."""
    clauses = (clause for dataset in access.rows for clause in as_filtered(access.rows[dataset]))
    return bool(access.rows) and all(within(access.warehouse, EVERY_ROW, frozenset({c})) for c in clauses)


def _redundant(table: AccessTable) -> Iterator[str]:
    """Grants that could each go, one at a time, with no change to anyone's access."""
    workspace, needless = table.workspace, defaultdict[str, list[str]](list)
    for _, group in sorted(workspace.groups.items()):
        if twice := {p for key in group.roles for p in group.permissions & workspace.roles[key].permissions}:
            yield f"Group {group.name} has {listing(sorted(twice))} both directly and through its role"
    for person in sorted(workspace.members):
        grants = table.grants(person)
        for key in {grant.group for grant in grants if grant.group and grant.permissions}:
            if bears_on_rows(workspace, workspace.groups[key]):  # leaving it could change their rows
                continue
            others = frozenset().union(*(grant.permissions for grant in grants if grant.group != key))
            if others == table[person].permissions and table[person].known:
                needless[key].append(workspace.name("member", person))
    for key, names in sorted(needless.items()):
        yield f"Group {workspace.name('group', key)} adds no permission for {listing(names)}"
