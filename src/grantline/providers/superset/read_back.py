"""Reads again what a run of steps touched: one by one if they are few, and otherwise as a list."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from grantline.model import Filter, Kind, Ref, Role, Step, Thing, Workspace
from grantline.model.names import key_of
from grantline.providers.ambiguities import by_address
from grantline.providers.superset import shapes
from grantline.providers.superset.convert import Converter, live_name_key
from grantline.providers.superset.reader import SupersetReader

#: What Superset cuts a page to, unless it is set up otherwise.
_USUAL_PAGE = 100

_I = TypeVar("_I", bound=shapes.Item)
_N = TypeVar("_N", bound=shapes.Named)


class Rereader:
    def __init__(self, reader: SupersetReader) -> None:
        self._reader, self._api = reader, reader.api
        #: The ids that creates were answered with.
        self.created: dict[Ref, str] = {}

    def read_back(self, steps: Sequence[Step], state: Workspace) -> Workspace:
        kind, convert = steps[0].kind, Converter(self._reader.inventory, state)
        if kind == "member" or steps[0].action in ("join", "leave"):
            people = {key for step in steps for key in ([step.key] if kind == "member" else step.people)}
            return self._people(people, state, convert)
        ids, total = [self._id(step, state) for step in steps], len(state.all(kind))
        if kind == "role":
            found = self._pick(self._api.all(shapes.Role), convert.role, steps, state)
        elif kind == "group":
            found = self._pick(self._read(shapes.Group, ids, total), convert.group, steps, state)
        else:
            found = self._pick(self._read(shapes.Rule, ids, total), convert.filter, steps, state)
        for step, thing in zip(steps, found, strict=True):
            state = state.put(kind, step.key, thing) if thing else _without(state, kind, step.key)
        return state

    def _people(self, people: set[str], state: Workspace, convert: Converter) -> Workspace:
        accounts, ids = self._reader.accounts, dict[str, list[str]]()
        for key in people:
            member = state.members.get(key)
            known = [record.id for record in (member, *member.duplicates)] if member else []
            ids[key] = known or [self.created.get(("member", key), "")]
        users = self._read(shapes.User, [n for own in ids.values() for n in own], len(accounts))
        accounts.update((user.id, user) for user in users)
        active = [user for user in users if user.active]
        found = by_address(convert.member(user) for user in active if key_of(user.email) in people)
        for key in people:
            member = found.get(key)
            was = state.members.get(key)
            same = [user for user in active if str(user.id) in ids[key]]
            if member is None and any(not user.email for user in same):
                continue  # with no address, they are not found by their key
            if member is None and was:  # one who awaits a new address is under its key already
                member = next((convert.member(u) for u in same if key_of(u.email) == key_of(was.name)), None)
            state = state.put("member", key, member)
        return state

    def _read(self, shape: type[_I], ids: Sequence[str], total: int) -> list[_I]:
        """At least those with these ids. An empty id is that of a create whose answer was lost."""
        if not all(ids) or len(ids) > total // _USUAL_PAGE + 1:
            return self._api.all(shape)
        return [item for identifier in ids if (item := self._api.one(shape, identifier))]

    def _pick(
        self, listed: list[_N], convert: Callable[[_N], Thing], steps: Sequence[Step], state: Workspace
    ) -> list[Thing | None]:
        """Each step's thing. One that has its id and yet another name is a different thing."""
        picked = []
        for step in steps:
            identifier, names = self._id(step, state), {key_of(step.values.get("name", step.key))}
            if step.key in state.all(step.kind):
                names.add(live_name_key(state, step.kind, step.key))
            fitting = (x for x in listed if identifier in ("", str(x.id)) and key_of(x.name) in names)
            picked.append(next(map(convert, fitting), None))
        return picked

    def _id(self, step: Step, state: Workspace) -> str:
        known = state.all(step.kind).get(step.key)
        return known.id if known else self.created.get((step.kind, step.key), "")


def _without(state: Workspace, kind: Kind, key: str) -> Workspace:
    """Superset takes a deleted group or role away from all that had it."""
    result = state.put(kind, key, None)
    if kind == "group":
        for person in state.members_of(key):
            member = state.members[person]
            result = result.put("member", person, replace(member, groups=member.groups - {key}))
    elif kind == "role":
        for holder_kind, holder_key in state.users_of(kind, key):
            holder = state.all(holder_kind)[holder_key]
            if isinstance(holder, Filter) and holder.except_roles is not None:
                holder = replace(holder, except_roles=holder.except_roles - {key})
            elif not isinstance(holder, Role):
                holder = replace(holder, roles=holder.roles - {key})
            result = result.put(holder_kind, holder_key, holder)
    return result
