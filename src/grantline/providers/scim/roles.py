"""Reads and sets a user's roles. SCIM defines none, so a role is whatever someone holds."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from grantline.model import Platform, PlatformError, Role, Settings
from grantline.model.names import key_of
from grantline.model.platform import NO_ROLE
from grantline.providers.scim.profiles import CORE_ROLES, PROFILES, Profile
from grantline.providers.scim.shapes import User, names_of

_ROLE_ATTRIBUTE = re.compile(r"(user|account|workspace|org|organi[sz]ation)?_?roles?")


class Roles:
    def __init__(self, profile: Profile, platform: Platform, settings: Settings) -> None:
        self._field = profile.role
        self._urn, _, self._attribute = (profile.role or "").rpartition(":")
        #: What the files take for a set of roles. If the service has it as one value, that is read alike.
        self._sets = {key_of(name): platform.roles_in(name) for name in settings.roles}
        spelled = {key_of(part): part for name in settings.roles for part in platform.roles_in(name)}
        self._listed = {
            key: replace(r, name=spelled.get(key, key)) for key, r in platform.builtin_roles().items()
        }
        #: The service's values that are read so, by the keys of their parts.
        self._compound: dict[frozenset[str], str] = {}
        self._misplaced = ""

    def keys_of(self, user: User) -> frozenset[str]:
        """Having no role goes by a name too."""
        return frozenset(map(key_of, self._names_of(user)))

    def among(self, users: Iterable[User]) -> dict[str, Role]:
        roles, active = dict(self._listed), [user for user in users if user.active]
        for name in sorted({name for user in active for name in self._names_of(user)}):
            role = Role(name=name, permissions=frozenset({f"role:{key_of(name)}"}), builtin=True)
            roles.setdefault(key_of(name), role)
        for value in {value for user in active for value in self._held_by(user)}:
            if len(parts := self._sets.get(key_of(value), ())) > 1:
                self._compound[frozenset(map(key_of, parts))] = value
        return roles

    def notice(self, users: Iterable[User], recognised: str | None) -> None:
        """Looks for signs that `roles` is only a profile field here, which takes and echoes any value."""
        elsewhere = {
            f"{urn}:{name}"
            for user in users
            for urn, values in user.extensions.items()
            for name in values
            if _ROLE_ATTRIBUTE.fullmatch(name) and not names_of(user.roles)
        }
        self._misplaced = ""
        if recognised and PROFILES[recognised].role != CORE_ROLES:
            self._misplaced = f"This looks like {recognised}. Set `workspace.service: {recognised}`."
        elif elsewhere and self._field == CORE_ROLES:
            self._misplaced = f"This service keeps them in {min(elsewhere)}. Change the role there by hand."

    def to_set(self, roles: Iterable[Role]) -> dict[str, Any]:
        """By attribute path, as an edit takes it."""
        names = {key_of(role.name): role.name for role in roles if key_of(role.name) != NO_ROLE}
        values = []
        for keys, value in self._compound.items():
            if keys <= names.keys():
                names = {key: name for key, name in names.items() if key not in keys}
                values.append(value)
        values = sorted([*values, *names.values()], key=key_of)
        if self._field is None and values:
            raise PlatformError("This service has no roles that SCIM can set.", reason="refused")
        if self._misplaced and values:
            raise PlatformError(
                f"`roles` would not change their real role. {self._misplaced}", reason="refused"
            )
        if self._field == CORE_ROLES:
            return {CORE_ROLES: [{"value": value} for value in values]}
        return {self._field: values[0]} if self._field and values else {}

    def to_create(self, roles: Iterable[Role]) -> dict[str, Any]:
        """As a part of a new user."""
        values = {path: value for path, value in self.to_set(roles).items() if value}
        if self._urn and self._field in values:
            return {self._urn: {self._attribute: values[self._field]}}
        return values

    def _names_of(self, user: User) -> list[str]:
        sets = (self._sets.get(key_of(value), [value]) for value in self._held_by(user))
        return [name for names in sets for name in names] or [NO_ROLE]

    def _held_by(self, user: User) -> list[str]:
        if not self._urn:
            return names_of(user.roles) if self._field else []
        value = user.extensions.get(self._urn.lower(), {}).get(self._attribute)
        return [str(value).strip()] if value else []
