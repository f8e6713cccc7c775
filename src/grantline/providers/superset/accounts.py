"""Creates, changes and deactivates users. None is ever deleted, as their charts and rules point at them."""

import secrets
from collections.abc import Iterable
from typing import Any

from grantline.model import Kind, Member, PlatformError, Step, Workspace
from grantline.model.names import key_of
from grantline.providers.ambiguities import remove_everywhere
from grantline.providers.replies import edited, require_unchanged
from grantline.providers.superset import shapes
from grantline.providers.superset.fresh import Fresh
from grantline.providers.superset.reader import SupersetReader

_USERS = shapes.User.resource
_LISTS: dict[str, Kind] = {"roles": "role", "groups": "group"}
_LONGEST_NAME = 64


class Accounts:
    def __init__(self, reader: SupersetReader, fresh: Fresh) -> None:
        self._reader, self._api, self._fresh = reader, reader.api, fresh

    def create(self, step: Step, state: Workspace) -> Any:
        """Roles and groups go in the same request, so that nobody is ever there without their filters."""
        address, accounts = step.values["name"], self._reader.accounts.values()
        body = {**self._lists(step, state, _LISTS), "active": True}
        earlier = [user for user in accounts if key_of(user.email) == step.key]
        if earlier:
            # The one that is spelt the same, or else the newest.
            return self._reactivate(max(earlier, key=lambda user: (user.email == address, user.id)), body)
        if namesake := next((user for user in accounts if key_of(user.username) == step.key), None):
            raise PlatformError(
                f"Their address is the user name of another account, that of {namesake.email}. "
                "Change that account's user name or address in Superset.",
                reason="conflict",
            )
        # The ending satisfies Flask-AppBuilder's optional rule on kinds of character.
        password, hidden = secrets.token_urlsafe(32) + "AZ!09xyz", self._api.session.client.secrets
        names = {"username": address, "email": address, **_names(address, step.values.get("full_name", ""))}
        hidden.add(password)
        try:
            return self._api.write("POST", f"{_USERS}/", {**body, **names, "password": password})
        finally:
            hidden.discard(password)

    def update(self, step: Step, state: Workspace) -> None:
        known, fields = state.members[step.key], [name for name in _LISTS if name in step.fields]

        def body() -> dict[str, Any]:
            user = self._fresh.active_user(known)
            require_unchanged(step.fields, known, self._fresh.converter(state).member(user), fields)
            lists = self._lists(step, state, fields)
            return lists | self._new_address(user, step.values["name"]) if "name" in step.values else lists

        self._api.write("PUT", f"{_USERS}/{known.id}", body)

    def deactivate(self, step: Step, state: Workspace) -> None:
        def one(account: Member) -> None:
            # Someone without an address is known by a made-up name, which the fresh one cannot match.
            listed = self._reader.accounts.get(int(account.id))
            if self._fresh.user(Member(name=listed.email, id=account.id) if listed else account):
                self._api.write("PUT", f"{_USERS}/{account.id}", {"active": False})

        remove_everywhere(state.members[step.key], one)

    def _lists(self, step: Step, state: Workspace, fields: Iterable[str]) -> dict[str, Any]:
        return {name: self._fresh.ids(_LISTS[name], step.fields.get(name, ()), state) for name in fields}

    def _new_address(self, user: shapes.User, address: str) -> dict[str, str]:
        """A user name that is the old address goes with it. Any other is how they sign in, and stays."""
        fields = ["email", *["username"] * (key_of(user.username) == key_of(user.email))]
        others = (other for other in self._reader.accounts.values() if other.id != user.id)
        if any(key_of(getattr(other, field)) == key_of(address) for other in others for field in fields):
            problem = f"Another account, maybe an inactive one, has {address}."
            raise PlatformError(f"{problem} Change it, or drop `previously`.", reason="conflict")
        return dict.fromkeys(fields, address)

    def _reactivate(self, user: shapes.User, wanted: dict[str, Any]) -> Any:
        """Both lists are sent even when empty, or the roles that they left with would come back."""

        def body() -> dict[str, Any]:
            fresh = self._fresh.user(Member(name=user.email, id=str(user.id)))
            if fresh is None or fresh.active:
                raise edited("deleted or reactivated their earlier account")
            return wanted

        self._api.write("PUT", f"{_USERS}/{user.id}", body)
        return {"id": user.id}


def _names(address: str, full_name: str) -> dict[str, str]:
    """Superset requires both. Without a name, the two halves of the address stand in."""
    local, _, domain = address.partition("@")
    *first, last = full_name.split() or [local, domain]
    given, family = (" ".join(first), last) if first else (last, "")
    return {"first_name": given[:_LONGEST_NAME], "last_name": family[:_LONGEST_NAME] or "-"}
