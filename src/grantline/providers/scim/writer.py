"""Carries out steps on a SCIM service. Removal deactivates, and never deletes, a user."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from grantline.model import Kind, Member, PlatformError, Step, Workspace
from grantline.model.names import key_of
from grantline.providers.ambiguities import remove_everywhere
from grantline.providers.http import StatusError, suppress_status
from grantline.providers.protocol import MaybeWrittenError
from grantline.providers.replies import edited, only_one
from grantline.providers.scim import shapes
from grantline.providers.scim.reader import ScimReader, group_of
from grantline.providers.scim.returning import reactivate
from grantline.providers.scim.service import MESSAGES, path_of
from grantline.providers.statuses import reason_for
from grantline.providers.waiting import StoppedError

_CORE = "urn:ietf:params:scim:schemas:core:2.0"
#: All that some service is known to insist on.
_EVERYTHING = frozenset({"displayName", "name", "externalId"})
_MOST_IN_BULK = 200
#: Past this many, reading the whole list back is cheaper than reading each.
_MOST_SINGLY = 20

_R = TypeVar("_R", bound=shapes.Resource)


class ScimWriter:
    def __init__(self, reader: ScimReader) -> None:
        self.api, self.reader = reader.api, reader
        self._created: dict[tuple[Kind, str], str] = {}
        self._needs = {"member": self.api.profile.user_needs, "group": self.api.profile.group_needs}

    def write(self, step: Step, state: Workspace) -> None:
        if self._is_new(step):
            self._create(step, state)
        elif step.action == "create":
            identifier = self._created["member", step.key] = self.reader.inactive[step.key]
            roles = [state.roles[key] for key in step.roles]
            try:
                reactivate(self.reader, identifier, step.values["name"], roles)
            except StoppedError as error:
                raise StoppedError(
                    f"{error}. They stay inactive, but their old groups and role may be gone already."
                ) from None
        elif step.kind == "member":
            self._change_user(step, state)
        else:
            self._change_group(step, state)

    def bulk_size(self, step: Step) -> int:
        try:
            bulk = self.api.features.bulk
        except PlatformError:
            return 1
        room = bulk.max_payload_size // 1000 or 1  # a kilobyte is ample for one user or group
        return min(bulk.max_operations, room, _MOST_IN_BULK) if bulk.supported and self._is_new(step) else 1

    def write_bulk(self, steps: Sequence[Step], state: Workspace) -> Sequence[PlatformError | None]:
        operations = []
        for number, step in enumerate(steps):
            if self._is_new(step):
                path, resource = self._creation(step, state)
                operations.append({"method": "POST", "path": path, "bulkId": f"n{number}", "data": resource})
        request = {"schemas": [f"{MESSAGES}:BulkRequest"], "Operations": operations}
        reply = self.api.send("POST", "/Bulk", request)
        answers = {str(answer.get("bulkId")): answer for answer in _objects_in(reply, "Operations")}
        return [self._outcome(step, answers.get(f"n{n}", {}), state) for n, step in enumerate(steps)]

    def read_back(self, steps: Sequence[Step], state: Workspace) -> Workspace:
        keys = {step.key for step in steps}
        if steps[0].kind == "member":
            users = self._afresh(shapes.User, steps, state)
            # One who awaits a new address is under its key already.
            earlier = {key: key_of(state.name("member", key)) for key in keys}
            addresses = {*keys, *earlier.values()}
            found = self.reader.members_among(user for user in users if key_of(user.user_name) in addresses)
            state = replace(state, roles=self.reader.roles.among(users) | dict(state.roles))
            for key in keys:
                was, now = state.members.get(key), found.get(key) or found.get(earlier[key])
                if now or steps[0].action == "delete":
                    state = state.put("member", key, replace(now, groups=was.groups) if now and was else now)
            return state
        if steps[0].action in ("join", "leave"):
            return self._with_members_afresh(steps, state)
        listed = {group.id: group for group in self._afresh(shapes.Group, steps, state)}
        for step in steps:
            group = listed.get(self._id(step, state) or "")
            if step.action == "create":
                named = (group_of(g) for g in listed.values() if key_of(g.display_name) == step.key)
                state = state.put("group", step.key, only_one("group", named))
            elif group is None:
                state = state.after(step) if step.action == "delete" else state
            elif step.action == "update":
                renamed = replace(state.groups[step.key], name=group_of(group).name)
                state = state.put("group", step.key, renamed)
        return state

    def _with_members_afresh(self, steps: Sequence[Step], state: Workspace) -> Workspace:
        asked = defaultdict[str, list[str]](list)
        for step in steps:
            asked[step.key] += [state.members[person].id for person in step.people]

        def read(key: str) -> set[str]:
            return self.reader.membership.among(state.groups[key].id, asked[key]) or set()

        inside = dict(zip(asked, self.api.client.each("Checking", read, asked), strict=True))
        for step in steps:
            joins = step.action == "join"
            moved = (p for p in step.people if (state.members[p].id in inside[step.key]) == joins)
            state = state.after(replace(step, people=tuple(moved)))
        return state

    def _afresh(self, shape: type[_R], steps: Sequence[Step], state: Workspace) -> list[_R]:
        ids = {self._id(step, state) for step in steps}
        people = (state.members.get(step.key) for step in steps if step.kind == "member")
        ids |= {record.id for member in people if member for record in member.duplicates}
        if None in ids or len(ids) > _MOST_SINGLY:
            return self.api.listed(shape)
        return self.api.each("Checking", shape, sorted(filter(None, ids)))

    def _id(self, step: Step, state: Workspace) -> str | None:
        known = state.all(step.kind).get(step.key)
        return known.id if known else self._created.get((step.kind, step.key))

    def _is_new(self, step: Step) -> bool:
        return step.action == "create" and not (step.kind == "member" and step.key in self.reader.inactive)

    def _creation(
        self, step: Step, state: Workspace, needs: frozenset[str] = frozenset()
    ) -> tuple[str, dict[str, Any]]:
        name, needs = step.values["name"], needs | self._needs[step.kind]
        if step.kind == "group":
            return path_of(shapes.Group), _new_group(name, needs)
        role = self.reader.roles.to_create([state.roles[key] for key in step.roles])
        return path_of(shapes.User), _new_user(name, step.values.get("full_name", ""), role, needs)

    def _outcome(self, step: Step, answer: dict[str, Any], state: Workspace) -> PlatformError | None:
        status = str(answer.get("status", "no answer"))
        # Someone who returns can end a run of new people, and a refusal may be for want of a name.
        if not self._is_new(step) or status in ("400", "422"):
            try:
                self.write(step, state)
            except PlatformError as error:
                return error
            return None
        message = self.api.client.quoted(f"POST /Bulk: {status} {answer.get('response', '')}")
        if status.startswith("2"):
            return None
        reason = reason_for(int(status)) if status.isdecimal() and len(status) == 3 else "unknown"
        if status.startswith("4"):
            return PlatformError(message, reason=reason)
        return MaybeWrittenError(message, may_resend=True, reason=reason)

    def _create(self, step: Step, state: Workspace) -> None:
        """A service with no profile is sent the least first. An externalId may be its sign-in's to set."""
        first = self._creation(step, state)
        try:
            reply = self.api.send("POST", *first)
        except StatusError as error:
            fuller = self._creation(step, state, _EVERYTHING)
            if error.status not in (400, 422) or fuller == first:
                raise
            reply = self.api.send("POST", *fuller)
            self._needs[step.kind] = _EVERYTHING
        if isinstance(reply, dict) and isinstance(reply.get("id"), str):
            self._created[step.kind, step.key] = reply["id"]

    def _change_group(self, step: Step, state: Workspace) -> None:
        group, shows_all = state.groups[step.key].id, self.reader.membership.shows_all
        if step.action == "update":
            self.api.edit(shapes.Group, group, {"displayName": step.values["name"]}, shows_all)
        elif step.action == "delete":
            with suppress_status(404):
                self.api.send("DELETE", path_of(shapes.Group, group))
        else:
            ids = [state.members[person].id for person in step.people]
            self.api.edit_members(group, ids, step.action == "join", shows_all)

    def _change_user(self, step: Step, state: Workspace) -> None:
        member = state.members[step.key]

        def unchanged(user: shapes.User) -> None:
            if not user.active:
                raise edited("removed them")
            if self.reader.roles.keys_of(user) not in (member.roles, step.roles):
                raise edited("changed their role")

        if step.action == "delete":
            remove_everywhere(member, lambda record: self.api.edit(shapes.User, record.id, {"active": False}))
            return
        values: dict[str, Any] = {}
        if "roles" in step.fields:
            values = self.reader.roles.to_set([state.roles[key] for key in step.roles])
            if not values:
                raise PlatformError("This service gives everyone a role. Choose one.", reason="refused")
        if "name" in step.values:
            values |= self._new_address(member, step.values["name"])
        self.api.edit(shapes.User, member.id, values, check=unchanged)

    def _new_address(self, member: Member, address: str) -> dict[str, Any]:
        """Mail for the account, such as a password reset, must not go on to the old address."""
        user, old = self.api.one(shapes.User, member.id), key_of(member.name)
        emails = [shapes.lowered(entry) for entry in _objects_in(user and user.model_extra, "emails")]
        moved = [e | {"value": address} if key_of(str(e.get("value"))) == old else e for e in emails]
        return {"userName": address, **({"emails": moved} if moved != emails else {})}


def _objects_in(data: object, field: str) -> list[dict[str, Any]]:
    """For a part of a reply whose shape is not checked. Anything but an object in a list is passed over."""
    listed = data.get(field) if isinstance(data, dict) else None
    return [entry for entry in listed if isinstance(entry, dict)] if isinstance(listed, list) else []


def _new_user(
    address: str, full_name: str, role: Mapping[str, Any], needs: Collection[str]
) -> dict[str, Any]:
    """With no name given, bo.van-dam@example.com is called Bo Van Dam."""
    in_address = re.findall(r"[^\W_]+", re.split("[@+]", address)[0])
    words = full_name.split() or [word.capitalize() for word in in_address] or [address]
    optional = {
        "displayName": " ".join(words),
        "name": {
            "givenName": words[0],
            "familyName": " ".join(words[1:]) or words[0],
            "formatted": " ".join(words),
        },
        "externalId": address,
    }
    sent = {*needs, *(("displayName", "name") if full_name else ())}
    user = {
        "schemas": [f"{_CORE}:User", *(key for key in role if key.startswith("urn:"))],
        "userName": address,
        "active": True,
        **role,
        **{field: value for field, value in optional.items() if field in sent},
    }
    if "@" in address:
        user["emails"] = [{"value": address, "type": "work", "primary": True}]
    return user


def _new_group(name: str, needs: Collection[str]) -> dict[str, Any]:
    group = {"schemas": [f"{_CORE}:Group"], "displayName": name}
    return group | ({"externalId": name} if "externalId" in needs else {})
