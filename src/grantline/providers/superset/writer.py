"""Carries out steps on Superset, each with one write. What a write replaces is read again just before it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from grantline.model import Filter, PlatformError, Step, Workspace
from grantline.model.names import key_of
from grantline.model.workspace import ACCESS_FIELDS
from grantline.providers.protocol import MaybeWrittenError
from grantline.providers.replies import edited, require_unchanged
from grantline.providers.superset import shapes
from grantline.providers.superset.accounts import Accounts
from grantline.providers.superset.fresh import Fresh
from grantline.providers.superset.read_back import Rereader
from grantline.providers.superset.reader import SupersetReader

_PATHS = {"role": "security/roles/", "group": "security/groups/", "filter": "rowlevelsecurity/"}


class SupersetWriter:
    def __init__(self, reader: SupersetReader) -> None:
        self._reader, self._api, self._fresh = reader, reader.api, Fresh(reader)
        self._accounts, self._rereader = Accounts(reader, self._fresh), Rereader(reader)

    def read_back(self, steps: Sequence[Step], state: Workspace) -> Workspace:
        self._fresh.forget()
        return self._rereader.read_back(steps, state)

    def write(self, step: Step, state: Workspace) -> None:
        self._rereader.created.pop((step.kind, step.key), None)
        try:
            reply = self._write(step, state)
        except MaybeWrittenError:
            self._raise_if_refused(step, state)
            raise
        if step.action == "create" and isinstance(reply, dict) and isinstance(reply.get("id"), int):
            self._rereader.created[step.kind, step.key] = str(reply["id"])

    def _write(self, step: Step, state: Workspace) -> Any:
        if step.kind == "member":
            accounts = self._accounts
            actions = {"create": accounts.create, "update": accounts.update, "delete": accounts.deactivate}
            return actions[step.action](step, state)
        bodies = {"role": self._role, "group": self._group, "filter": self._rule}
        path, body = _PATHS[step.kind], partial(bodies[step.kind], step, state)
        if step.action == "create":
            return self._api.write("POST", path, body)
        path += state.all(step.kind)[step.key].id
        if step.action == "delete":
            return self._api.write("DELETE", path, partial(self._require_unused, step, state))
        if step.action in ("join", "leave"):
            return self._api.write("PUT", path, partial(self._group_users, step, state))
        if step.kind == "role" and "permissions" in step.values:
            return self._api.write("POST", f"{path}/permissions", partial(self._permissions, step, state))
        return self._api.write("PUT", path, body)

    def _role(self, step: Step, state: Workspace) -> dict[str, Any]:
        name, own = step.values["name"], self._fresh.role(step, state).id if step.action == "update" else None
        # Superset answers 500 to a name that is taken, which would pass for an outage.
        if any(key_of(r.name) == key_of(name) and r.id != own for r in self._api.roles_like(name)):
            raise edited(f"made a role called '{name}'")
        return {"name": name}

    def _permissions(self, step: Step, state: Workspace) -> dict[str, Any]:
        ids = self._reader.inventory.permission_ids(step.values["permissions"])
        fresh = self._fresh.converter(state).role(self._fresh.role(step, state))
        require_unchanged(step.fields, state.roles[step.key], fresh, ["permissions"])
        return {"permission_view_menu_ids": ids}

    def _group(self, step: Step, state: Workspace) -> dict[str, Any]:
        body = {name: step.fields[name] for name in ("name", "description", "roles") if name in step.fields}
        if step.action == "update":
            fresh = self._fresh.converter(state).group(self._fresh.named(shapes.Group, step, state))
            require_unchanged(step.fields, state.groups[step.key], fresh, body)
        return body | ({"roles": self._fresh.ids("role", step.roles, state)} if "roles" in body else {})

    def _group_users(self, step: Step, state: Workspace) -> dict[str, Any]:
        """No call adds or removes one user, so the group's whole list is sent, inactive users included."""
        people = {self._fresh.active_user(state.members[key]).id for key in step.people}
        users = {user.id for user in self._fresh.named(shapes.Group, step, state).users}
        return {"users": sorted(users | people if step.action == "join" else users - people)}

    def _rule(self, step: Step, state: Workspace) -> dict[str, Any]:
        """A PUT that leaves out `roles` or `tables` empties them, so both are always sent."""
        known = state.filters[step.key] if step.action == "update" else None
        wanted = replace(known, **step.fields) if known else Filter(**step.fields)
        tables = self._reader.inventory.dataset_ids(wanted.datasets or ())
        if known:
            fresh = self._fresh.converter(state).filter(self._fresh.named(shapes.Rule, step, state))
            require_unchanged(step.fields, known, fresh, [*ACCESS_FIELDS["filter"], *step.fields])
        elif not tables:
            raise PlatformError("Superset cannot create a rule with no dataset.", reason="refused")
        roles = wanted.roles if wanted.except_roles is None else wanted.except_roles
        # What is read is tidied, so sending an unchanged text again could alter it.
        old, new = _texts(known) if known else {}, _texts(wanted)
        return {
            **{field: text for field, text in new.items() if text != old.get(field, ...)},
            "filter_type": "Regular" if wanted.except_roles is None else "Base",
            "roles": self._fresh.ids("role", roles, state),
            "tables": tables,
        }

    def _require_unused(self, step: Step, state: Workspace) -> None:
        """Superset deletes what is in use, and whoever it filtered then sees every row."""
        known, convert = state.all(step.kind)[step.key], self._fresh.converter(state)
        if step.kind == "filter":
            rule = convert.filter(self._fresh.named(shapes.Rule, step, state))
            require_unchanged(step.fields, known, rule, ACCESS_FIELDS["filter"])
        elif step.kind == "group":
            group = self._fresh.named(shapes.Group, step, state)
            require_unchanged(step.fields, known, convert.group(group), ["roles"])
            self._fresh.require_no_newcomers(step, state, (user.id for user in group.users))
        else:
            role = self._fresh.role(step, state)
            groups = {group.id for group in state.groups.values() if step.key in group.roles}
            if not groups.issuperset(map(str, role.group_ids)):
                raise edited("given it to a group")
            self._fresh.require_no_newcomers(step, state, role.user_ids)

    def _raise_if_refused(self, step: Step, state: Workspace) -> None:
        """A user PUT that names a role or group that is gone gets 500. Sending it again would not help."""
        if step.kind == "member" and step.action != "delete":
            self._fresh.forget()
            try:
                for kind, key in step.needs:
                    self._fresh.ids(kind, [key], state)
            except PlatformError as error:
                if error.reason == "edited":
                    raise MaybeWrittenError(str(error), may_resend=False, reason="edited") from None


def _texts(rule: Filter) -> Mapping[str, str | None]:
    return {
        "name": rule.name,
        "description": rule.description,
        "group_key": rule.category or None,
        "clause": rule.condition,
    }
