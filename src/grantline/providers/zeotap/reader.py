"""Reads a Zeotap workspace, with no request that it can do without."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from grantline.model import Doubt, Filter, Group, Member, PlatformError, Role, Settings, Workspace
from grantline.model.names import key_of
from grantline.providers.ambiguities import RETRY_OR_CORRECT, by_name, with_doubts
from grantline.providers.http import StatusError, suppress_status
from grantline.providers.zeotap.convert import Keys, KeysWithPlaceholders, filter_of, roles_of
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


class ZeotapReader:
    def __init__(self, api: Endpoints, settings: Settings) -> None:
        self.api, self.settings = api, settings
        self._groups: dict[str, GroupShape] = {}
        self._inside: dict[str, list[PersonShape]] = {}

    def read_people(self) -> Workspace:
        keys = KeysWithPlaceholders(self._roles(), {})
        members = self._people(keys)
        return with_doubts(Workspace(roles=keys.roles, members=members), ())

    def group_sizes(self) -> dict[str, int | None]:
        listed = {shape.id: shape for shape in self.api.collection(GroupShape, "groups")}
        groups = by_name(Group(id=shape.id, name=shape.name.strip()) for shape in listed.values())
        self._groups = {key: listed[group.id] for key, group in groups.items()}
        self._inside = {}
        return {key: shape.member_count for key, shape in self._groups.items()}

    def people_in(self, group: str) -> frozenset[str]:
        self._inside[group] = self._members_of(self._groups[group])
        return frozenset(key_of(person.email) for person in self._inside[group])

    def read(self) -> Workspace:
        return self.with_groups(self.read_people())

    def with_groups(self, people: Workspace, only: Collection[str] | None = None) -> Workspace:
        if only is None:
            listed, found = self.api.collection(GroupShape, "groups"), dict[tuple[str, str], Any]()
        else:
            listed = [self._groups[key] for key in only if self._groups[key].subset_count == 0]
            found = {(self._groups[key].id, "members"): inside for key, inside in self._inside.items()}
        keys = KeysWithPlaceholders(people.roles, self._filters(listed) if only is None else {})
        members = dict(people.members)

        reads: dict[tuple[str, str], Callable[[], Any]] = {}
        for group in listed:
            reads[group.id, "permissions"] = partial(self.api.permissions, group.id)
            if group.member_count != 0 and (group.id, "members") not in found:
                reads[group.id, "members"] = partial(self._members_of, group)
            if group.subset_count != 0 and group.subset_ids is None:
                reads[group.id, "whole"] = partial(self.api.one, GroupShape, "groups", group.id)
        replies = self.api.client.each("Reading groups", lambda read: read(), reads.values())
        found.update(zip(reads, replies, strict=True))
        groups = by_name(
            keys.group(found.get((g.id, "whole"), g), found[g.id, "permissions"]) for g in listed
        )

        by_id = {record.id: key for key, member in members.items() for record in (member, *member.duplicates)}
        placed, unlisted = defaultdict[str, list[str]](list), []
        for key, made in groups.items():
            for person in found.get((made.id, "members"), ()):
                if (identifier := self.api.member_ids.identify(person)) in by_id:
                    placed[by_id[identifier]].append(key)
                else:
                    unlisted.append(_unlisted_member(person, key, made.name))
        members |= {key: members[key].in_groups(frozenset(joined)) for key, joined in placed.items()}
        live = Workspace(roles=keys.roles, filters=keys.filters, groups=groups, members=members)
        return with_doubts(live, unlisted)

    def _roles(self) -> dict[str, Role]:
        try:
            roles = roles_of(self.api.collection(RoleShape, "roles"))
        except StatusError as error:
            hint = f" Check the workspace's id, and that {self.api.client.url} is the platform's address."
            raise PlatformError(f"{error}{hint * (error.status == 404)}", reason=error.reason) from None
        if missing := sorted(PLATFORM.roles.keys() - roles.keys()):
            raise PlatformError(
                f"GET {self.api.path('roles')}: the built-in role '{missing[0]}' is not listed exactly once."
            )
        return roles

    def _members_of(self, group: GroupShape) -> list[PersonShape]:
        return self.api.listed(PersonShape, "groups", group.id, "members", expected=group.member_count)

    def _filters(self, groups: list[GroupShape]) -> dict[str, Filter]:
        with suppress_status(404):
            return by_name(map(filter_of, self.api.collection(FilterShape, "subsets")))
        if "filter" in self.settings.declared_kinds or any(group.subset_count != 0 for group in groups):
            raise PlatformError(
                "No endpoint for access filters answers (subsets, access-policies, access-filters), "
                "yet the policy or a group has filters. Run `grantline doctor`."
            )
        return {}

    def _people(self, keys: Keys) -> dict[str, Member]:
        # Invitations first: someone who accepts in between is then in both lists, and not in neither.
        invites = self.api.collection(InviteShape, "invites")
        members = self.api.collection(PersonShape, "members")
        expected = self.api.one(WorkspaceShape).member_count if self.api.saw_bare_list else 1
        if not members or len(members) + len(keys.people((), invites)) < expected:
            message = (
                f"the list has {len(members):,} members, but the workspace has at least {max(expected, 1):,}"
            )
            raise PlatformError(f"GET {self.api.path('members')}: {message}. Run `grantline doctor`.")
        return keys.people(members, invites)


def _unlisted_member(person: PersonShape, group: str, name: str) -> Doubt:
    return Doubt(
        message=f"{person.email} is in the group '{name}', but not in the list of members.",
        hint=RETRY_OR_CORRECT,
        things=frozenset({("group", group), ("member", key_of(person.email))}),
    )
