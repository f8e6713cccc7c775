"""Zeotap's replies as the model's things, with ids turned into keys."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime

from grantline.model import Filter, Group, Kind, Member, PlatformError, Role, Thing, Workspace
from grantline.model.names import ambiguous_key, is_ambiguous, key_of, name_key
from grantline.providers.ambiguities import RETRY_OR_CORRECT, by_address, by_name, keyed_by_id
from grantline.providers.zeotap.platform import PLATFORM
from grantline.providers.zeotap.shapes import FilterShape, GroupShape, InviteShape, PersonShape, RoleShape


def role_of(shape: RoleShape) -> Role:
    documented = PLATFORM.roles.get(key_of(shape.name))
    # Where a built-in role lists its permissions, they win over the vendor's table.
    permissions = (shape.permissions or documented) if documented else shape.permissions
    if permissions is None:
        raise PlatformError(f"GET roles: the field `permissions` of '{shape.name}' is missing.")
    return Role(
        id=shape.id,
        name=shape.name.strip(),
        description=shape.description,
        permissions=frozenset(permissions),
        builtin=shape.is_system or documented is not None,
    )


def roles_of(shapes: list[RoleShape]) -> dict[str, Role]:
    """A built-in role keeps its key beside a custom one of the same name, so that owners are still known."""
    system = by_name(role_of(shape) for shape in shapes if shape.is_system)
    others = by_name(role_of(shape) for shape in shapes if not shape.is_system)
    return system | dict(keyed_by_id(role) if key in system else (key, role) for key, role in others.items())


def filter_of(shape: FilterShape) -> Filter:
    return Filter(**{**shape.model_dump(), "name": shape.name.strip()})


def thing_of(shape: RoleShape | FilterShape | GroupShape, state: Workspace, key: str) -> Thing:
    """A group's permissions have an endpoint of their own, and are taken from `state`."""
    if isinstance(shape, GroupShape):
        known = state.groups.get(key)
        return Keys(state.roles, state.filters).group(shape, known.permissions if known else frozenset())
    return role_of(shape) if isinstance(shape, RoleShape) else filter_of(shape)


class Keys:
    """The keys of the roles and filters that groups and people refer to."""

    def __init__(self, roles: Mapping[str, Role], filters: Mapping[str, Filter]) -> None:
        self._roles = {role.id: key for key, role in roles.items()}
        self._filters = {item.id: key for key, item in filters.items()}
        shared = {name_key(key) for key in roles if is_ambiguous(key)}
        self._role_names = {key_of(role.name): key for key, role in roles.items() if key not in shared}

    def group(self, shape: GroupShape, permissions: frozenset[str]) -> Group:
        ids, holder = shape.subset_ids, f"group '{shape.name}'"
        if ids is None and shape.subset_count != 0:
            raise PlatformError(
                f"GET groups/{shape.id}: the field `subset_ids` is missing. Run `grantline doctor`."
            )
        if shape.subset_count not in (None, len(ids or ())):
            raise PlatformError(f"GET groups/{shape.id}: `subset_ids` does not agree with `subset_count`.")
        return Group(
            id=shape.id,
            name=shape.name.strip(),
            description=shape.description,
            role=self._key("role", shape.role_id, holder) if shape.role_id else None,
            permissions=permissions,
            filters=frozenset(self._key("filter", item, holder) for item in ids or ()),
        )

    def role(self, shape: PersonShape) -> str:
        if shape.role_id:
            return self._key("role", shape.role_id, shape.email)
        if shape.role:
            return self.role_if_known(shape) or self._key("role", shape.role, shape.email)
        raise PlatformError(f"GET members: {shape.email} has neither the field `role_id` nor `role`.")

    def people(
        self, members: Iterable[PersonShape], invites: Iterable[InviteShape] = ()
    ) -> dict[str, Member]:
        """Members and open invitations, and for anyone with neither, a lapsed one whose role still exists."""
        active = [Member(id=shape.id, name=shape.email.strip(), role=self.role(shape)) for shape in members]
        now, pending, lapsed = datetime.now(UTC), [], {}
        for shape in sorted(invites, key=lambda shape: shape.id):
            ends, name = shape.expires_at, shape.email.strip()
            if shape.status == "pending" and not (ends and ends.replace(tzinfo=ends.tzinfo or UTC) <= now):
                pending.append(Member(id=shape.id, name=name, role=self.role(shape), status="invited"))
            elif shape.status in ("pending", "expired") and self.role_if_known(shape):
                lapsed[key_of(name)] = Member(id=shape.id, name=name, role=self.role(shape), status="lapsed")
        return lapsed | by_address([*active, *pending])

    def role_if_known(self, shape: PersonShape) -> str | None:
        if shape.role_id:
            return self._roles.get(shape.role_id)
        return self._role_names.get(key_of(shape.role or ""))

    def _key(self, kind: Kind, identifier: str, holder: str) -> str:
        keys = self._roles if kind == "role" else self._filters
        return keys.get(identifier) or self._unlisted(kind, identifier, holder)

    def _unlisted(self, kind: Kind, identifier: str, holder: str) -> str:
        raise PlatformError(
            f"The {kind} {identifier}, which {holder} has, is not in the list of {kind}s. {RETRY_OR_CORRECT}",
            reason="conflict",
        )


class KeysWithPlaceholders(Keys):
    """For the first read, where a role or filter that is used but not listed gets a placeholder."""

    def __init__(self, roles: Mapping[str, Role], filters: Mapping[str, Filter]) -> None:
        super().__init__(roles, filters)
        self.roles, self.filters = dict(roles), dict(filters)

    def _unlisted(self, kind: Kind, identifier: str, holder: str) -> str:
        key, name = ambiguous_key("", identifier), f"(id {identifier})"
        if kind == "role":
            self.roles[key] = Role(id=identifier, name=name, known=False)
        else:
            self.filters[key] = Filter(id=identifier, name=name, known=False)
        return key
