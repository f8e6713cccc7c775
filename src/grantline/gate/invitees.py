"""Someone who has yet to accept has the role that they were invited with, and no group's filter."""

from dataclasses import replace

from grantline.access.effective import Access, AccessTable
from grantline.access.invitees import invited_roles
from grantline.gate.versions import Versions
from grantline.model import Policy


class Invitees:
    def __init__(self, versions: Versions) -> None:
        self.versions = versions
        base, invite_as = versions.base, versions.base.settings.invite_as
        settings = replace(base.settings, invite_as=invite_as and versions.key("role", invite_as))
        self._base = replace(base, settings=settings)

    @property
    def wait_differently(self) -> bool:
        """Whether the role to wait in changes, which touches people whose own access does not."""
        versions, role = self.versions, self.versions.policy.settings.invite_as
        changed = versions.before.workspace.differing(versions.after.workspace, "role")
        return role != self._base.settings.invite_as or role in changed

    def may_gain(self, person: str, before: AccessTable, after: AccessTable) -> bool:
        """Whether, as an invitee, they get more than the base gives them while they wait or once placed."""
        versions, policy = self.versions, self.versions.policy
        was, now = before.workspace.members.get(person), after.workspace.members.get(person)
        if not (policy.platform.invites and was and now):
            return False
        # The files alone do not say who has accepted, so there it may be anyone.
        if versions.live and versions.applied.members[person].status == "active":
            return False
        old_roles = _roles_to_wait_in(self._base, before, person)
        if versions.lets_go("member", person):  # nothing will give them their own role any more
            new_roles = old_roles
            if not _within(after.of(replace(now, roles=new_roles)), before.of(was)):
                return True
        else:
            new_roles = _roles_to_wait_in(policy, after, person)
        waited = before.of(replace(was, roles=old_roles, groups=frozenset()))
        waits = after.of(replace(now, roles=new_roles, groups=frozenset()))
        return not _within(waits, waited, before.of(was))


def _roles_to_wait_in(policy: Policy, table: AccessTable, person: str) -> frozenset[str]:
    member = table.workspace.members[person]
    return invited_roles(policy, table, member) if policy.declares("member", person) else member.roles


def _within(access: Access, *bounds: Access) -> bool:
    """An unmanaged role may give anything where it is gained, and nothing where it was held."""
    return access in bounds or (
        access.permissions <= frozenset().union(*(bound.permissions for bound in bounds))
        and access.unknown_roles <= frozenset().union(*(bound.unknown_roles for bound in bounds))
        and access.owner <= any(bound.owner for bound in bounds)
        and access.rows.within(
            access.warehouse,
            *(b.rows for b in bounds if b.permissions or _same_roles(access, b)),
        )
    )


def _same_roles(access: Access, bound: Access) -> bool:
    """Whether unmanaged roles are all that could let either see a row, and the bound has each of them."""
    return not access.permissions and access.unknown_roles <= bound.unknown_roles
