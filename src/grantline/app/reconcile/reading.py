"""Reads a workspace a little at a time, as reading every group can take minutes."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from enum import IntEnum
from functools import cache

from grantline.access.effective import AccessTable
from grantline.access.invitees import WasPlaced, just_accepted
from grantline.model import Policy, Workspace
from grantline.model.names import is_ambiguous
from grantline.plan.inputs import Scope
from grantline.plan.scope.people import under_every_address
from grantline.plan.target.renames import aligned
from grantline.providers.protocol import GroupReader, QuickReader

#: After looking in this many groups in vain, the search for those that someone is to leave ends.
_MOST_MISSES = 3
#: With a ledger, no more groups than this are read ahead of the rest.
_MOST_EARLY_GROUPS = 20


class Depth(IntEnum):
    PEOPLE = 0
    #: Those that seem to hold someone whom they should not.
    LIKELY_GROUPS = 1
    #: Every one in which a membership has ended, or a newcomer belongs.
    NAMED_GROUPS = 2
    EVERYTHING = 3


class Reading:
    """It reads the people once, so start another after a wait."""

    def __init__(
        self, policy: Policy, reader: QuickReader, scope: Scope, moment: datetime, was_placed: WasPlaced
    ) -> None:
        self._policy, self._reader, self._scope = policy, reader, scope
        self._sizes, self._people_in = cache(reader.group_sizes), cache(reader.people_in)
        self._people = reader.read_people()
        self._live, self._wanted = aligned(policy, self._people), policy.at(moment)
        ended = policy.expired(moment) if scope.ended else ()
        self._ended = [(e.person, e.group) for e in ended if e.group and self._stays(e.person)]
        wanted = AccessTable(self._wanted, policy)
        self._newcomers = sorted(just_accepted(self._live, wanted, was_placed)) if scope.accepted else []

    def read(self, depth: Depth, last_applied: Workspace | None) -> tuple[Workspace, bool]:
        """The state, and whether it shows every membership that has ended and every newcomer."""
        reader, live = self._reader, self._people
        if depth == Depth.EVERYTHING:
            return reader.with_groups(live) if isinstance(reader, GroupReader) else reader.read(), True
        if depth == Depth.PEOPLE:
            return replace(live, groups_unread=True), not (self._ended or self._newcomers)
        ended = [pair for pair in self._ended if depth == Depth.NAMED_GROUPS or self._has_too_many(pair[1])]
        held = {group for person, group in ended if self._may_be_in(person, group)}
        if isinstance(reader, GroupReader):
            keys = held.union(self._to_leave(last_applied))
            live = reader.with_groups(live, sorted(filter(self._has_its_own_name, keys)))
        is_enough = ended == self._ended and held <= live.groups.keys()
        return replace(live, groups_unread=True), is_enough and not any(
            map(self._is_unplaced, self._newcomers)
        )

    def read_left_groups(self, recalled: Workspace) -> Workspace | None:
        """With the groups that someone was last seen in and is to leave, where those have no filter."""
        people = (key for key in recalled.members if self._stays(key))
        left = {key for p in people for key in recalled.members[p].groups - self._wanted.members[p].groups}
        managed = left & self._policy.declared.groups.keys() - self._policy.open_groups
        keys = sorted(key for key in managed if not recalled.groups[key].filters)[:_MOST_EARLY_GROUPS]
        if not (keys and isinstance(self._reader, GroupReader)):
            return None
        live = self._reader.with_groups(self._people, list(filter(self._has_its_own_name, keys)))
        return replace(live, groups_unread=True)

    def _stays(self, person: str) -> bool:
        member = self._live.members.get(person)
        return member is not None and member.status == "active" and person in self._wanted.members

    def _is_in(self, person: str, group: str) -> bool:
        return self._sizes().get(group, 0) != 0 and person in self._people_in(group)

    def _may_be_in(self, person: str, group: str) -> bool:
        policy, sizes = self._policy, self._sizes()
        if any(old in sizes for old in policy.previously.get(("group", group), ())):
            return True
        if group in sizes:
            return self._is_in(person, group)
        # It may have been renamed by hand, or share its name with another.
        strangers = (key for key in sizes if key not in policy.declared.groups)
        return any(is_ambiguous(key) or not policy.fits_unmanaged("group", key) for key in strangers)

    def _has_its_own_name(self, group: str) -> bool:
        """Whether it is there, and no `previously` may rename it or another to it."""
        renames = (
            {key, *names}
            for (kind, key), names in self._policy.previously.items()
            if kind == "group" and any(old in self._sizes() for old in names)
        )
        return group in self._sizes() and not any(group in names for names in renames)

    def _to_leave(self, last_applied: Workspace | None) -> Iterator[str]:
        """Some groups that the chosen people are in and should not be. No endpoint lists a person's groups,
        so it tries those that the last apply gave them, and then those that have a member too many.
        """
        policy, misses = self._policy, 0
        people = list(filter(self._stays, under_every_address(policy, self._scope.people or frozenset())))
        people = [person for person in people if not self._may_be_moving(person)]
        earlier = (last_applied or policy.declared).members
        known = {group for person in people if person in earlier for group in earlier[person].groups}
        managed = [key for key in self._sizes() if key in policy.declared.groups] if people else []
        for group in sorted(set(managed) - policy.open_groups, key=lambda key: (key not in known, key)):
            outsiders = [person for person in people if group not in self._wanted.members[person].groups]
            if outsiders and (group in known or self._has_too_many(group)):
                if any(self._is_in(person, group) for person in outsiders):
                    yield group
                elif (misses := misses + 1) == _MOST_MISSES:
                    return

    def _may_be_moving(self, person: str) -> bool:
        """Leaving early would then cost them, for minutes, what they are to keep."""
        short = (
            key
            for key in sorted(self._wanted.members[person].groups)
            if (self._sizes().get(key) or 0) < self._full_size(key)
        )
        return not all(self._is_in(person, key) for key in short)

    def _is_unplaced(self, person: str) -> bool:
        groups = sorted(self._wanted.members[person].groups)
        # Groups that are all as large as they should be lack nobody, unless someone else is in each.
        if groups and all(self._sizes().get(key) == self._full_size(key) for key in groups):
            return False
        return not any(self._is_in(person, key) for key in groups)

    def _has_too_many(self, group: str) -> bool:
        return (self._sizes().get(group) or 0) > self._full_size(group)

    def _full_size(self, group: str) -> int:
        return sum(map(self._stays, self._wanted.members_of(group)))
