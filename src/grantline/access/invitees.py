"""The role that an invitee waits in, and who has just accepted."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from grantline.access.effective import AccessTable
from grantline.model import Member, Policy, Workspace
from grantline.rows.sets import EVERY_ROW

#: Whether a person has been put in their groups since they were invited. None where nothing can tell.
WasPlaced: TypeAlias = Callable[[str], bool | None]


def invited_roles(policy: Policy, eventual: AccessTable, member: Member) -> frozenset[str]:
    """The roles to wait in, for someone who is to end up as `member`."""
    platform, view = policy.platform, eventual.of(member).filtered
    if policy.settings.invite_as and any(view[dataset] != EVERY_ROW for dataset in view):
        return frozenset({policy.settings.invite_as})
    if platform.owner_role in member.roles and platform.stand_in_owner_role:
        return member.roles - {platform.owner_role} | {platform.stand_in_owner_role}
    return member.roles


def just_accepted(live: Workspace, eventual: AccessTable, was_placed: WasPlaced) -> set[str]:
    """Those who have accepted their invitation and wait to be placed.

    The platform shows them just like someone who was taken out of their groups by hand.
    """
    policy = eventual.policy

    def is_new(person: str, held: Member, wanted: Member) -> bool:
        if not in_no_managed_group(policy, held) or held.roles != invited_roles(policy, eventual, wanted):
            return False
        in_the_waiting_role = held.role == policy.settings.invite_as != wanted.role
        placed = was_placed(person)
        return in_the_waiting_role if placed is None else not placed

    return {
        person
        for person, held, wanted in not_as_declared(policy, live, eventual.workspace)
        if is_new(person, held, wanted)
    }


def not_as_declared(
    policy: Policy, live: Workspace, eventual: Workspace
) -> Iterator[tuple[str, Member, Member]]:
    """Each member who has accepted and differs from the files: as they are, and as they should be."""
    for person in live.differing(eventual, "member") if policy.platform.invites else ():
        held, wanted = live.members.get(person), eventual.members.get(person)
        if held and wanted and held.status == "active":
            yield person, held, wanted


def in_no_managed_group(policy: Policy, member: Member) -> bool:
    return not any(key in policy.declared.groups and key not in policy.open_groups for key in member.groups)
