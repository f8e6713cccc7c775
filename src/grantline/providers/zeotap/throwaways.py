"""Finds and deletes what `doctor --write` makes. Anything that has a member or a user is left alone."""

from collections.abc import Iterator

from grantline.model import Kind, PlatformError
from grantline.model.names import key_of
from grantline.providers.http import StatusError, suppress_status
from grantline.providers.protocol import MaybeWrittenError
from grantline.providers.zeotap.endpoints import COLLECTIONS, Endpoints
from grantline.providers.zeotap.platform import THROWAWAY
from grantline.providers.zeotap.shapes import SHAPES, Definition, GroupShape, InviteShape, PersonShape

SECOND, RENAMED = f"{THROWAWAY}-2", f"{THROWAWAY}-renamed"
#: A group goes first, as it uses the other two.
DELETION_ORDER: tuple[Kind, ...] = "group", "filter", "role"
#: The pause before each look at a write. It adds up to as long as an apply waits.
PATIENCE = (0, 0.25, 0.5, 1.0, 2.0)


def looks(api: Endpoints) -> Iterator[None]:
    """Once for each look at a write that may take a moment to show."""
    for pause in PATIENCE:
        api.client.waiter.sleep(pause, "The platform does not show the last write yet.")
        yield


class Throwaways:
    def __init__(self, api: Endpoints) -> None:
        self.api = api
        #: What was there before this run. A reply that gives one of these as a new id is not believed.
        self._earlier: dict[Kind, set[str]] = {}

    def listed(self, kind: Kind) -> list[Definition]:
        try:
            return self.api.collection(SHAPES[kind], COLLECTIONS[kind])
        except StatusError as error:
            if (kind, error.status) != ("filter", 404):  # a tenant may have no filters at all
                raise
            return []

    def remove(self, kind: Kind) -> int:
        """Gives how many were deleted. Raises PlatformError if any may remain."""
        listed = {item.id: item for item in self.listed(kind)}
        earlier = self._earlier.setdefault(kind, set(listed))
        ours = {i for i, item in listed.items() if key_of(item.name) in (THROWAWAY, SECOND, RENAMED)}
        ours |= {i for (made, _), i in self.api.created.items() if made == kind and i not in earlier}
        used, problems = self._in_use(kind) if ours and kind != "group" else set(), []
        for identifier in sorted(ours):
            item = listed.get(identifier)
            try:
                counted = isinstance(item, GroupShape) and item.member_count
                if identifier in used or counted or (kind == "group" and self.has_members(identifier)):
                    raise PlatformError("It is in use, so it is left alone.")
                self._delete(kind, identifier)
            except PlatformError as error:
                problems.append(f"The {kind} '{item.name if item else identifier}': {error}")
        if problems:
            raise PlatformError(" ".join(problems))
        return len(ours)

    def has_members(self, group_id: str) -> bool:
        return bool(self.api.listed(PersonShape, "groups", group_id, "members"))

    def _in_use(self, kind: Kind) -> set[str | None]:
        """The ids of the roles or filters that anyone or any group has right now."""
        groups = self.api.collection(GroupShape, "groups")
        if kind == "filter":
            filtered = [group for group in groups if group.subset_count != 0]
            return set().union(*self.api.client.each("Reading groups", self._filters_of, filtered))
        # Invitations first: someone who accepts in between is then in both lists, and not in neither.
        invites = self.api.collection(InviteShape, "invites")
        invited = [invite for invite in invites if invite.status in ("pending", "expired")]
        people = [*invited, *self.api.collection(PersonShape, "members")]
        if not all(person.role_id or person.role for person in people):
            raise PlatformError("Someone has neither `role_id` nor `role`, so who has a role cannot be told.")
        names = {key_of(person.role) for person in people if person.role}
        by_name = {role.id for role in self.listed("role") if key_of(role.name) in names} if names else set()
        return {*by_name, *(person.role_id for person in people), *(group.role_id for group in groups)}

    def _filters_of(self, group: GroupShape) -> list[str]:
        ids = group.subset_ids or self.api.one(GroupShape, "groups", group.id).subset_ids
        if ids is None or len(ids) < (group.subset_count or 0):
            raise PlatformError(f"The `subset_ids` of '{group.name}' do not tell which filters it has.")
        return ids

    def _delete(self, kind: Kind, identifier: str) -> None:
        path, sent, doubt = self.api.path(COLLECTIONS[kind], identifier), False, ""
        for _ in looks(self.api):
            try:
                if not sent:
                    self.api.client.request("DELETE", path)
                sent = True
            except MaybeWrittenError as error:
                doubt = f" {error}"
            except StatusError as error:
                if error.status != 404:
                    raise
                doubt = f" {error}"
            if not self._found(path) and all(item.id != identifier for item in self.listed(kind)):
                return
        raise PlatformError(f"It is still there after DELETE.{doubt}")

    def _found(self, path: str) -> bool:
        """An apply takes a 404 here as proof of a deletion."""
        with suppress_status(404):
            self.api.client.request("GET", path)
            return True
        return False
