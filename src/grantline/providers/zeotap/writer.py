"""Carries out steps on Zeotap. It has no ETags, so each object is read again just before it is replaced."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from grantline.model import Kind, Member, PlatformError, Step, Thing, Workspace
from grantline.model.names import listing
from grantline.model.workspace import ACCESS_FIELDS
from grantline.providers.ambiguities import remove_everywhere
from grantline.providers.http import suppress_status
from grantline.providers.replies import edited, fit, require_unchanged
from grantline.providers.zeotap.convert import Keys, thing_of
from grantline.providers.zeotap.endpoints import COLLECTIONS, Endpoints
from grantline.providers.zeotap.read_back import read_back
from grantline.providers.zeotap.shapes import SHAPES, GroupShape, InviteShape, PersonShape


class ZeotapWriter:
    def __init__(self, api: Endpoints) -> None:
        self.api = api
        self._holders: dict[Kind, Workspace] = {}

    def read_back(self, steps: Sequence[Step], state: Workspace) -> Workspace:
        self._holders.clear()
        return read_back(self.api, steps, state)

    def write(self, step: Step, state: Workspace) -> None:
        if step.action == "create":
            return self._create(step, state)
        target, send = state.all(step.kind)[step.key], self.api.send
        match step.action, step.kind:
            case "join", _:
                path = "groups", target.id, "members"
                self._by_member_id(step, state, lambda ids: send("POST", *path, body={"member_ids": ids}))
            case "leave", _:
                path = "groups", target.id, "members"
                self._by_member_id(step, state, lambda ids: send("DELETE", *path, ids[0]))
            case "resend", _:
                send("POST", "invites", target.id, "resend")
            case "update", "member":
                body = partial(self._new_role, step, state)
                self._by_member_id(step, state, lambda ids: send("PUT", "members", *ids, "role", body=body))
            case "delete", "member":
                remove_everywhere(state.members[step.key], partial(self._remove, step, state))
            case "update", "group" if "permissions" in step.values:
                body = partial(self._new_permissions, step, state)
                send("PUT", "groups", target.id, "permissions", body=body)
            case "update", _:
                send("PUT", COLLECTIONS[step.kind], target.id, body=partial(self._whole, step, target, state))
            case _:
                if step.kind != "group" and (users := self._users_of(step, state)):
                    message = f"Someone has given it to {listing(users)} since it was read."
                    raise PlatformError(message, reason="edited")
                self._delete(COLLECTIONS[step.kind], target.id)
        return None

    def _by_member_id(self, step: Step, state: Workspace, send: Callable[[list[str]], object]) -> None:
        people = [state.members[key] for key in ((step.key,) if step.kind == "member" else step.people)]
        self.api.member_ids.write(step, people, send, lambda: read_back(self.api, [step], state).shows(step))

    def _create(self, step: Step, state: Workspace) -> None:
        if step.kind == "member":
            role = state.roles[step.values["role"]]
            invitation = {"email": step.values["name"], "role": role.name, "role_id": role.id}
            self.api.send("POST", "members", "invite", body=invitation)
            return
        body = {name: value for name, value in _body(step.values, state).items() if value is not None}
        reply = self.api.send("POST", COLLECTIONS[step.kind], body=body)
        if isinstance(reply, dict) and isinstance(reply.get("id"), str | int):
            self.api.created[step.kind, step.key] = str(reply["id"])

    def _new_role(self, step: Step, state: Workspace) -> dict[str, Any]:
        known = state.members[step.key]
        fresh = self.api.member(known.id)
        if fresh is None:
            raise edited("removed them")
        if Keys(state.roles, {}).role_if_known(fresh) not in (known.role, step.values["role"]):
            raise edited("changed their role")
        return _body(step.values, state)

    def _new_permissions(self, step: Step, state: Workspace) -> dict[str, Any]:
        known = state.groups[step.key]
        if self.api.permissions(known.id) != known.permissions:
            raise edited("changed its permissions")
        return _body(step.values, state)

    def _whole(self, step: Step, known: Thing, state: Workspace) -> dict[str, Any]:
        """The whole object as it is now, with our change: a PUT may replace rather than merge."""
        path = self.api.path(COLLECTIONS[step.kind], known.id)
        whole = self.api.client.get(path)
        fresh = thing_of(fit(SHAPES[step.kind], whole, path), state, step.key)
        require_unchanged(step.values, known, fresh, [*ACCESS_FIELDS[step.kind], *step.values])
        return {**whole, **_body(step.values, state)}

    def _users_of(self, step: Step, state: Workspace) -> list[str]:
        """Who has a role or filter right now. Deleting one that is in use would widen their access."""
        if step.kind not in self._holders:
            self._holders[step.kind] = self._read_holders(step.kind, state)
        holders = self._holders[step.kind]
        users = holders.users_of(step.kind, step.key)
        return sorted(f"{'group ' * (kind == 'group')}{holders.name(kind, key)}" for kind, key in users)

    def _read_holders(self, kind: Kind, state: Workspace) -> Workspace:
        """The groups and people, with no more detail than it takes to tell who uses things of this kind."""
        keys, groups = Keys(state.roles, state.filters), {}
        for shape in self.api.collection(GroupShape, "groups"):
            if kind == "role":
                shape = shape.model_copy(update={"subset_count": 0, "subset_ids": None})
            elif shape.subset_count != 0 and shape.subset_ids is None:
                shape = self.api.one(GroupShape, "groups", shape.id)
            groups[shape.id] = keys.group(shape, frozenset())
        if kind == "filter":
            return Workspace(groups=groups)
        invites = self.api.collection(InviteShape, "invites")
        people = keys.people(self.api.collection(PersonShape, "members"), invites).values()
        records = (r for m in people for r in (m, *m.duplicates) if r.status == m.status != "lapsed")
        return Workspace(groups=groups, members={record.id: record for record in records})

    def _remove(self, step: Step, state: Workspace, record: Member) -> None:
        def is_gone() -> bool:
            left = read_back(self.api, [step], state).members.get(step.key)
            return left is None or record.id not in [other.id for other in (left, *left.duplicates)]

        if record.status == "active":
            delete = partial(self.api.send, "DELETE", "members")
            self.api.member_ids.write(step, [record], lambda ids: delete(*ids), is_gone)
        else:
            self._delete("invites", record.id)

    def _delete(self, *parts: str) -> None:
        with suppress_status(404):  # it may be gone already, which reading back will tell
            self.api.send("DELETE", *parts)


def _body(values: Mapping[str, Any], state: Workspace) -> dict[str, Any]:
    body = {name: value for name, value in values.items() if name not in ("role", "filters")}
    if "permissions" in values:
        body["permissions"] = sorted(values["permissions"])
    if "role" in values:
        body["role_id"] = values["role"] and state.roles[values["role"]].id
    if "filters" in values:
        body["subset_ids"] = [state.filters[key].id for key in sorted(values["filters"])]
    return body
