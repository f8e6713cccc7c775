"""Looks just before a write. Superset has no ETags, and on SQLite a deleted thing's id goes to the next."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from grantline.model import Kind, Member, PlatformError, Step, Workspace
from grantline.model.names import key_of, listing
from grantline.providers.replies import edited
from grantline.providers.superset import shapes
from grantline.providers.superset.convert import Converter, live_name_key
from grantline.providers.superset.reader import SupersetReader

_N = TypeVar("_N", bound=shapes.Named)


class Fresh:
    """Each method raises if the id no longer belongs to the thing that `state` knows by it."""

    def __init__(self, reader: SupersetReader) -> None:
        self._reader, self._api = reader, reader.api
        self._names: dict[Kind, Mapping[str, str]] = {}

    def forget(self) -> None:
        self._names.clear()

    def converter(self, state: Workspace) -> Converter:
        return Converter(self._reader.inventory, state)

    def user(self, known: Member) -> shapes.User | None:
        user = self._api.one(shapes.User, known.id)
        if user and key_of(user.email) != key_of(known.name):
            raise edited(f"changed the address of the user with the id {known.id}, or replaced them")
        return user

    def active_user(self, known: Member) -> shapes.User:
        user = self.user(known)
        if user is None or not user.active:
            raise edited(f"removed {known.name}")
        return user

    def named(self, shape: type[_N], step: Step, state: Workspace) -> _N:
        return _same(self._api.one(shape, state.all(step.kind)[step.key].id), step, state)

    def role(self, step: Step, state: Workspace) -> shapes.Role:
        known = state.roles[step.key]
        found = (role for role in self._api.roles_like(known.name) if str(role.id) == known.id)
        return _same(next(found, None), step, state)

    def ids(self, kind: Kind, keys: Iterable[str], state: Workspace) -> list[int]:
        """Of roles or groups that a write refers to. Their list is read once for a run of like steps."""
        found = []
        for key in sorted(keys):
            if kind not in self._names:
                listed = self._api.all(shapes.Role) if kind == "role" else self._api.all(shapes.GroupName)
                self._names[kind] = {str(thing.id): key_of(thing.name) for thing in listed}
            known = state.all(kind).get(key)
            if known is None or not known.id:
                raise PlatformError(f"Superset has no {kind} '{state.name(kind, key)}'.", reason="conflict")
            if self._names[kind].get(known.id) != live_name_key(state, kind, key):
                raise edited(f"deleted or renamed the {kind} '{known.name}'")
            found.append(int(known.id))
        return found

    def require_no_newcomers(self, step: Step, state: Workspace, users: Iterable[int]) -> None:
        """Deleting a role or group would lift its filters from someone who has just been given it."""
        if step.kind == "group":
            people = {*state.members_of(step.key), *step.people}
        else:
            people = {key for kind, key in state.users_of("role", step.key) if kind == "member"}
        known = {state.members[key].id for key in people if key in state.members}
        if others := {number for number in users if str(number) not in known}:
            where = f"{step.kind}s", "rel_m_m", int(state.all(step.kind)[step.key].id)
            listed = {user.id: user for user in self._api.all(shapes.User, where)}
            names = [listed[n].email for n in others & listed.keys() if listed[n].active]
            if names := sorted(names) + [f"the user with the id {n}" for n in sorted(others - listed.keys())]:
                raise edited(f"given it to {listing(names)}")


def _same(found: _N | None, step: Step, state: Workspace) -> _N:
    """It may have the step's new name already, if an earlier attempt got through."""
    names = live_name_key(state, step.kind, step.key), key_of(step.values.get("name", "")) or None
    if found is None or key_of(found.name) not in names:
        raise edited("deleted or renamed it")
    return found
