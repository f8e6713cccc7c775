"""Finds out who is in each group. A service may leave `members` out, or send it empty whatever is true.

So an empty group is believed only after other ways of asking, or once another group has shown its members
in the same way.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import get_args

from grantline.model import PlatformError
from grantline.providers.http import StatusError
from grantline.providers.scim.profiles import MemberSource
from grantline.providers.scim.service import Service, equals, if_supported
from grantline.providers.scim.shapes import Entry, Group, Members, User

#: By the group's id. A group whose members are not shown is left out.
Found = dict[str, list[Entry]]
_SOURCES: tuple[MemberSource, ...] = get_args(MemberSource)
_NOBODY = "00000000-0000-4000-8000-000000000000"


class Membership:
    def __init__(self, api: Service) -> None:
        self.api = api
        #: The first way of asking that has shown a member, if one has.
        self.source: MemberSource | None = None
        #: The way that showed each group's members. A service may leave out only those of large groups.
        self._sources: dict[str, MemberSource] = {}
        self._users: Sequence[User] = ()
        #: As of the last read: who was seen in each group, and the groups that could not be read at all.
        self._seen: Found = {}
        self._unreadable: set[str] = set()

    def read(self, groups: Sequence[Group], users: Sequence[User]) -> Found:
        self._users, self.source, self._unreadable = users, None, set()
        found: Found = {}
        asked, searched = list(groups), False
        for source in _SOURCES[_SOURCES.index(self.api.profile.members or "list") :]:
            if not asked or (source == "groups" and self.source not in (None, "users")):
                break  # that one takes a request for each user
            answers = self._ask(source, asked)
            searched |= source in ("users", "groups") and len(answers) == len(asked)
            found |= {key: entries for key, entries in answers.items() if entries}
            self._sources |= {key: source for key, entries in answers.items() if entries}
            self.source = self.source or (source if found else None)
            # An empty list counts as an answer from a source that has just shown others.
            believed = (
                answers if any(answers.values()) or (answers and source == self.api.profile.telltale) else ()
            )
            asked = [group for group in asked if group.id not in found and group.id not in believed]
        proved = searched or (self.source or self.api.profile.members) not in (None, "users")
        hidden = self._hidden(groups, found) | {group.id for group in asked if not proved}
        self._seen = {group.id: found.get(group.id, []) for group in groups if group.id not in hidden}
        return self._seen

    def among(self, group: str, people: Collection[str]) -> set[str] | None:
        """Which of these users are in the group now. None if the group is gone."""
        source = self._sources.get(group, self.source)
        shown = self.api.one(Members, group, **_query_for(source))
        if shown is None:
            return None
        entries = shown.members or []
        if source in ("list", "attributes") and not self._has_all_that_were_seen(group, entries, people):
            entries = self._as_listed(group, source)  # it may be the single group that leaves some out
        elif entries:
            self.source = self.source or "single"
        elif source != "single":
            entries = self._search(group, people, source)
        return _ids(entries).intersection(people)

    def groups_of(self, user: str, groups: Sequence[Group]) -> set[str]:
        """The ids of the groups that a user is in now, whether or not they are active."""
        if self.source in ("users", "groups"):
            found = if_supported(lambda: self._groups_holding(user))
            if found is not None:
                return {group.id for group in found}
        members = self.read(groups, self._users)
        # A user who is in a protected group is protected too, and so cannot be changed at all.
        if hidden := [
            g.display_name for g in groups if g.id not in members and not self._is_protected(g, groups)
        ]:
            raise PlatformError(
                f"The service does not show whether they are still in the group '{hidden[0]}', so they stay "
                "inactive. Check their groups and make them active by hand.",
                reason="refused",
            )
        return {key for key, entries in members.items() if user in _ids(entries)}

    def shows_all(self, group: Group) -> bool:
        """Whether a group that was read singly came with all its members."""
        source = self._sources.get(group.id, self.source)
        if source == "list" and not self._has_all_that_were_seen(group.id, group.members or [], ()):
            return _ids(self._as_listed(group.id, source)) <= _ids(group.members or ())
        if group.members or source not in (None, "list", "single"):
            return bool(group.members) and source in (None, "list", "single")
        return not self.among(group.id, [user.id for user in self._users])

    def _has_all_that_were_seen(self, group: str, entries: list[Entry], leaving: Collection[str]) -> bool:
        return bool(entries) and _ids(self._seen.get(group, ())).difference(leaving) <= _ids(entries)

    def _as_listed(self, group: str, source: MemberSource) -> list[Entry]:
        listed = self.api.listed(Members, **_query_for(source))
        return [entry for found in listed if found.id == group for entry in found.members or ()]

    def _search(self, group: str, people: Collection[str], source: MemberSource | None) -> list[Entry]:
        """With no source known, every group was empty, and these people may be the first to join one."""
        ways: dict[MemberSource, Callable[[], list[Entry] | None]] = {
            "attributes": lambda: self._on_request(group),
            "users": lambda: self._users_in(group),
            "groups": lambda: None if (found := self._groups_of(people)) is None else found.get(group, []),
        }
        if source:
            if (entries := ways[source]()) is None:
                raise PlatformError("The service no longer answers the search that shows a group's members.")
            return entries
        for name, way in ways.items():
            if entries := way():
                self.source = name
                return entries
        return []

    def _on_request(self, group: str) -> list[Entry] | None:
        shown = if_supported(lambda: self.api.one(Members, group, attributes="members"))
        return shown.members if shown else None

    def _users_in(self, group: str) -> list[Entry] | None:
        """None if the service refuses or ignores this search. One that ignores it gives every user."""
        users = if_supported(lambda: self.api.listed(User, filter=equals("groups.value", group)))
        if users is None:
            return None
        is_everyone = {user.id for user in self._users} <= {user.id for user in users}
        if users and is_everyone and not self._heeds_the_search(users[0]):
            return None
        return [Entry(value=user.id) for user in users]

    def _heeds_the_search(self, user: User) -> bool:
        """Where a search for a user's groups works, that is left to settle it."""
        if "users" in (self.source, self.api.profile.members):
            return True
        if self._groups_of([user.id]) is not None:
            return False
        return not if_supported(lambda: self.api.listed(User, filter=equals("groups.value", _NOBODY)))

    def _ask(self, source: MemberSource, groups: Sequence[Group]) -> Found:
        ids = [group.id for group in groups]
        if source == "users":
            searched = [self._users_in(ids[0])]  # one refusal is enough to know
            if searched[0] is not None:
                searched += self.api.client.each("Reading groups", self._users_in, ids[1:])
            return {key: entries for key, entries in zip(ids, searched, strict=False) if entries is not None}
        if source == "groups":
            found = self._groups_of(user.id for user in self._users)
            return {} if found is None else {key: found.get(key, []) for key in ids}
        shown: Iterable[Members | None] = groups
        if source == "attributes":
            shown = if_supported(lambda: self.api.listed(Members, attributes="members")) or ()
        elif source == "single":
            shown = self.api.client.each("Reading groups", self._singly, ids)
        wanted = set(ids)
        return {g.id: g.members for g in shown if g and g.members is not None and g.id in wanted}

    def _singly(self, group: str) -> Members | None:
        try:
            return self.api.one(Members, group)
        except StatusError:
            self._unreadable.add(group)
            return None

    def _groups_of(self, users: Iterable[str]) -> Found | None:
        """None if the service refuses or ignores this search."""

        ids, search = list(users), self._groups_holding
        if if_supported(lambda: search(_NOBODY)) or (ids and if_supported(lambda: search(ids[0])) is None):
            return None
        found: Found = {}
        for user, groups in zip(ids, self.api.client.each("Reading memberships", search, ids), strict=True):
            for group in groups:
                found.setdefault(group.id, []).append(Entry(value=user))
        return found

    def _groups_holding(self, user: str) -> list[Members]:
        return self.api.listed(Members, filter=equals("members.value", user))

    def _hidden(self, groups: Sequence[Group], found: Found) -> set[str]:
        """The groups that leave out a user who names them, and those that are withheld from this token."""
        known = {group.id for group in groups}
        inside = {key: _ids(entries) for key, entries in found.items()}
        contradicted = {
            entry.value
            for user in self._users
            for entry in user.groups
            if user.active and entry.type.lower() != "indirect" and user.id not in inside.get(entry.value, ())
            if known.isdisjoint(inside.get(entry.value, ()))  # or they may be in it by way of an inner group
        }
        withheld = self._unreadable | {group.id for group in groups if self._is_protected(group, groups)}
        return contradicted | (withheld - found.keys())

    def _is_protected(self, group: Group, groups: Sequence[Group]) -> bool:
        """It is bare, on a service that otherwise sends `meta`."""
        others = groups if self.api.profile.members != "attributes" else (*groups, *self._users)
        return group.is_bare and any("meta" in other.model_fields_set for other in others)


def _query_for(source: MemberSource | None) -> dict[str, str]:
    return {"attributes": "members"} if source == "attributes" else {}


def _ids(entries: Iterable[Entry]) -> set[str]:
    return {entry.value for entry in entries}
