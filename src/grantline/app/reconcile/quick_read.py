"""Decides whether a job can do without reading every group, which can take minutes.

It can if all that it has to do is remove people. Where that is not shown, the whole workspace is read.
"""

from collections.abc import Iterator
from datetime import datetime
from functools import cache, cached_property

from grantline.access.effective import AccessTable, roles_within
from grantline.model import Expiry, Policy, Workspace
from grantline.model.names import is_ambiguous
from grantline.plan.drift import WasPlaced, just_accepted
from grantline.plan.only import under_every_address
from grantline.plan.proposal import PlanOptions
from grantline.plan.target import renames
from grantline.providers.protocol import QuickReader


def read_without_groups(
    policy: Policy, reader: QuickReader, moment: datetime, options: PlanOptions, was_placed: WasPlaced
) -> Workspace | None:
    """The workspace without its groups, if that is enough."""
    wanted, chosen = policy.at(moment), under_every_address(policy, options.only or frozenset())
    if any(person in wanted.members or policy.leaves_alone("member", person) for person in chosen):
        return None
    people = reader.read_people()
    look = _Look(policy, reader, renames.aligned(policy, people), wanted)
    if options.expired_only and any(map(look.may_be_in_force, policy.expired(moment))):
        return None
    if options.due and any(look.newcomers(was_placed)):
        return None
    leavers = chosen | {e.person for e in policy.expired(moment) if e.removes and options.expired_only}
    return people if look.caller_may_remove() or leavers.isdisjoint(people.members) else None


class _Look:
    def __init__(self, policy: Policy, reader: QuickReader, live: Workspace, wanted: Workspace) -> None:
        self._policy, self._reader, self._live, self._wanted = policy, reader, live, wanted
        self._people_in = cache(reader.people_in)

    @cached_property
    def _sizes(self) -> dict[str, int | None]:
        return dict(self._reader.group_sizes())

    def may_be_in_force(self, expiry: Expiry) -> bool:
        """Whether an ended role or membership may still be held by someone who stays."""
        member, policy = self._live.members.get(expiry.person), self._policy
        if member is None or member.status == "lapsed" or expiry.person not in self._wanted.members:
            return False
        if expiry.group is not None:
            return member.status == "active" and self._may_be_in(expiry.person, expiry.group)
        if expiry.role:
            return expiry.role in member.roles or expiry.role not in self._live.roles
        if not all(key in self._live.roles for key in expiry.next_roles):
            return True
        held, following = ([self._live.roles[k] for k in keys] for keys in (member.roles, expiry.next_roles))
        has_the_timed_role = member.roles == policy.declared.members[expiry.person].roles != expiry.next_roles
        return has_the_timed_role or not roles_within(policy, held, following)

    def newcomers(self, was_placed: WasPlaced) -> Iterator[str]:
        """Those who may have accepted, and are in none of their groups."""
        for person in sorted(just_accepted(self._live, AccessTable(self._wanted, self._policy), was_placed)):
            groups = sorted(self._wanted.members[person].groups)
            # Groups that are all as large as they should be lack nobody, unless someone else is in each.
            if groups and all(map(self._is_full, groups)):
                continue
            if not any(self._sizes.get(key, 0) != 0 and person in self._people_in(key) for key in groups):
                yield person

    def caller_may_remove(self) -> bool:
        """By their own role. If not, one of their groups may still let them."""
        caller, needed = self._policy.caller, self._policy.platform.write_permissions.get("member")
        return not (caller and needed) or needed in AccessTable(self._live, self._policy)[caller].permissions

    def _may_be_in(self, person: str, group: str) -> bool:
        policy = self._policy
        if any(old in self._sizes for old in policy.previously.get(("group", group), ())):
            return True
        if group in self._sizes:
            return self._sizes[group] != 0 and person in self._people_in(group)
        # It may have been renamed by hand, or share its name with another.
        strangers = (key for key in self._sizes if key not in policy.declared.groups)
        return any(is_ambiguous(key) or not policy.fits_unmanaged("group", key) for key in strangers)

    def _is_full(self, group: str) -> bool:
        members = (self._live.members.get(person) for person in self._wanted.members_of(group))
        return self._sizes.get(group) == sum(
            member is not None and member.status == "active" for member in members
        )
