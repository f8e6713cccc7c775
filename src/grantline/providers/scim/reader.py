"""Reads a SCIM service. Someone who is inactive is not a member."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from grantline.model import Doubt, Group, Member, Ref, Settings, Unmodelled, Workspace
from grantline.model.names import key_of, listing
from grantline.model.platform import NO_ROLE
from grantline.providers.ambiguities import ANYONE, RETRY_OR_CORRECT, by_address, by_name, with_doubts
from grantline.providers.http import StatusError
from grantline.providers.scim import shapes
from grantline.providers.scim.membership import Found, Membership
from grantline.providers.scim.profiles import CORE_ROLES, GENERIC, PROFILES, Profile
from grantline.providers.scim.roles import Roles
from grantline.providers.scim.service import Service, if_supported

_GRANTS = r"roles?$|admin$|permission|privilege|entitlement"
_MAY_GRANT = f"{_GRANTS}|role|admin|owner|access|guest"


def group_of(shape: shapes.Group) -> Group:
    return Group(id=shape.id, name=shape.display_name.strip())


def extras_of(resource: shapes.Resource, profile: Profile, surely: bool = False) -> Iterator[str]:
    """What may carry access, and a policy cannot declare. With `surely`, only what is plainly a grant."""
    yield from (f"the entitlement {name}" for name in shapes.names_of(resource.entitlements))
    reported, managed = {urn.lower() for urn in profile.reported}, (profile.role or "").lower()
    for urn, values in resource.extensions.items():
        for name, value in values.items():
            is_grant = re.search(_GRANTS, name) and not name.startswith("default")
            fits = is_grant if surely else urn in reported or re.search(_MAY_GRANT, name)
            if value and fits and f"{urn}:{name}" != managed:
                yield f"{urn}:{name} = {json.dumps(value, ensure_ascii=False)[:80]}"


class ScimReader:
    def __init__(self, api: Service, roles: Roles, settings: Settings) -> None:
        self.api, self.roles, self.membership = api, roles, Membership(api)
        self._needs_groups = "group" in settings.declared_kinds
        self._has_roles = any(key_of(role) != NO_ROLE for role in settings.roles)
        #: The id of each inactive user, so that one who returns is not made twice.
        self.inactive: dict[str, str] = {}
        #: The profile that fits the last read, if none is set.
        self.suggestion: str | None = None

    def read(self) -> Workspace:
        users, listed = self._users(), self.groups()
        inside = self.membership.read(listed, users)
        unlisted = self._unlisted_users(users, listed, inside)
        users += unlisted
        inactive = [user for user in users if not user.active]
        self.inactive = {
            key_of(user.external_id): user.id for user in inactive if self.api.profile.renames_inactive
        }
        self.inactive |= {key_of(user.user_name): user.id for user in inactive}
        recognised = self._recognise(users, listed)

        members, groups = self.members_among(users), by_name(map(group_of, listed))
        live = Workspace(roles=self.roles.among(users), groups=groups, members=members)
        live = _placed(live, inside, {user.id for user in users})
        live = replace(live, unmodelled=(*live.unmodelled, *self._extras(live, [*users, *listed])))
        doubts = [*_hidden_members(live, inside), *_incomplete_list(unlisted), *_real_roles(live, recognised)]
        return with_doubts(live, doubts)

    def members_among(self, users: Iterable[shapes.User]) -> dict[str, Member]:
        active = (user for user in users if user.active)
        return by_address(
            Member(id=u.id, name=u.user_name.strip(), roles=self.roles.keys_of(u)) for u in active
        )

    def groups(self) -> list[shapes.Group]:
        try:
            return self.api.listed(shapes.Group)
        except StatusError as error:
            if error.status != 404 or self._needs_groups:
                raise
            return []

    def _users(self) -> list[shapes.User]:
        """A list that shows nobody's role may be one that leaves out what a single user has."""
        users = self.api.listed(shapes.User)
        if not users or any(self.roles.keys_of(user) != {NO_ROLE} for user in users):
            return users
        whole = if_supported(lambda: self.api.one(shapes.User, users[0].id))
        if whole is None:
            return users
        # A first user with no role looks the same either way, so that proves nothing if there are roles.
        if not self._has_roles and whole.shown <= users[0].shown | {"meta", "schemas", "groups"}:
            return users
        return self.api.each("Reading users", shapes.User, [user.id for user in users])

    def _unlisted_users(
        self, users: Sequence[shapes.User], groups: Sequence[shapes.Group], inside: Found
    ) -> list[shapes.User]:
        """The id of a deleted user may linger in a group. One that can be read shows the list to be short."""
        known = {resource.id for resource in (*users, *groups)}
        strays = {e.value for entries in inside.values() for e in entries if e.kind in ("", "user")} - known
        found = self.api.client.each(
            "Reading users", lambda key: if_supported(lambda: self.api.one(shapes.User, key)), sorted(strays)
        )
        return [user for user in found if user]

    def _recognise(self, users: Sequence[shapes.User], groups: Sequence[shapes.Group]) -> str | None:
        """Guesses the service from its replies, or else from where it shows members."""
        recognised, source = None, self.membership.source
        if self.api.profile is GENERIC:
            marks = {mark for resource in (*users, *groups) for mark in _marks(resource)}
            text = " ".join({self.api.client.url, self.api.features.documentation_uri, *marks})
            recognised = next((name for name, known in PROFILES.items() if re.search(known.sign, text)), None)
            alike = (name for name, known in PROFILES.items() if source and known.telltale == source)
            self.suggestion = recognised or next(alike, None)
        self.roles.notice(users, recognised)
        return recognised

    def _extras(self, live: Workspace, resources: Sequence[shapes.Resource]) -> Iterator[Unmodelled]:
        members, groups = _keys_by_id(live)
        for resource in resources:
            is_user = isinstance(resource, shapes.User)
            if key := (members if is_user else groups).get(resource.id):
                holder: Ref = ("member", key) if is_user else ("group", key)
                yield from (Unmodelled(holder, extra) for extra in extras_of(resource, self.api.profile))
                for role in () if is_user else shapes.names_of(resource.roles):
                    yield Unmodelled(holder, f"the role {role}", f"role {role} in {live.name(*holder)}")


def _marks(resource: shapes.Resource) -> Iterator[str]:
    """What may tell the service. Names are left out of it, as a group may well be called slack.com."""
    yield from (resource.meta.location.rpartition("/")[0], str((resource.model_extra or {}).get("schemas")))
    yield from resource.extensions
    yield from shapes.names_of(resource.roles) + shapes.names_of(resource.entitlements)
    if isinstance(resource, shapes.Members):
        yield from (entry.ref for entry in resource.members or ())


def _keys_by_id(live: Workspace) -> tuple[Mapping[str, str], Mapping[str, str]]:
    members = {record.id: key for key, m in live.members.items() for record in (m, *m.duplicates)}
    return members, {group.id: key for key, group in live.groups.items()}


def _placed(live: Workspace, inside: Found, users: set[str]) -> Workspace:
    """With each group's people, the groups inside it, and whatever else is in it."""
    member_keys, group_keys = _keys_by_id(live)
    joined, outer, others = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set), []
    for key, entry in ((group_keys[group], entry) for group in inside for entry in inside[group]):
        seems = "user" if entry.value in users else "group" if entry.value in group_keys else ""
        kind, place = entry.kind or seems, live.groups[key].name
        holder: Ref = ("group", key)
        if kind == "user":  # one who is inactive or deleted has no access
            joined[member_keys.get(entry.value, "")].add(key)
        elif kind == "group" and (inner := group_keys.get(entry.value)):
            outer[inner].add(key)
            name = live.groups[inner].name
            others.append(Unmodelled(holder, f"the group '{name}'", f"group {name} in {place}"))
        elif kind:
            kind = kind.replace("serviceprincipal", "service principal")
            name = f"'{entry.display}' (id {entry.value})" if entry.display else entry.value
            others.append(Unmodelled(holder, f"the {kind} {name}", f"{kind} {entry.value} in {place}"))
        else:
            others.append(Unmodelled(holder, f"a member with the id {entry.value}, which no user has"))
    return replace(
        live,
        members={key: replace(member, groups=frozenset(joined[key])) for key, member in live.members.items()},
        groups={key: replace(group, inside=frozenset(outer[key])) for key, group in live.groups.items()},
        unmodelled=tuple(others),
    )


def _hidden_members(live: Workspace, inside: Found) -> Iterator[Doubt]:
    hint = (
        "List it under `unmanaged.groups`. If it is really empty and the service cannot search, add one "
        "member by hand, to show that members are listed."
    )
    for key, group in live.groups.items():
        if group.id not in inside:
            message = f"The service does not show who is in the group '{group.name}'."
            yield Doubt(message=message, hint=hint, things=frozenset({("group", key)}))


def _incomplete_list(unlisted: Sequence[shapes.User]) -> Iterator[Doubt]:
    if names := sorted(user.user_name for user in unlisted if user.active):
        message = f"The list of users is not whole: it leaves out {listing(names)}, whom a group holds."
        yield Doubt(message=message, hint=RETRY_OR_CORRECT, things=ANYONE)


def _real_roles(live: Workspace, recognised: str | None) -> Iterator[Doubt]:
    if recognised and PROFILES[recognised].role not in (None, CORE_ROLES):
        yield Doubt(
            message=f"This looks like {recognised}, where the real role is not in `roles`.",
            hint=f"Set `workspace.service: {recognised}`, or import with `--service {recognised}`.",
            things=frozenset(("member", key) for key in live.members),
            people=frozenset(live.members),
        )
