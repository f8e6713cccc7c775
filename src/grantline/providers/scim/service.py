"""A SCIM service: what it supports, its lists, and one way to edit that uses whatever it offers."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, TypeVar

from grantline.model import PlatformError
from grantline.providers.credentials import Credentials
from grantline.providers.http import Client, StatusError, segment, suppress_status
from grantline.providers.protocol import MaybeWrittenError, Progress, UnreachableError
from grantline.providers.replies import edited, fit
from grantline.providers.scim.paging import Pager
from grantline.providers.scim.profiles import Profile
from grantline.providers.scim.shapes import Features, Group, Members, Resource
from grantline.providers.waiting import StoppedError

MESSAGES = "urn:ietf:params:scim:api:messages:2.0"
#: AWS takes no more in one request.
MOST_MEMBER_CHANGES = 100
_MEDIA_TYPE = "application/scim+json"

_T = TypeVar("_T")
_R = TypeVar("_R", bound=Resource)


def path_of(shape: type[Resource], identifier: str | None = None) -> str:
    folder = "/Groups" if issubclass(shape, Members) else "/Users"
    return folder + ("" if identifier is None else f"/{segment(identifier)}")


def equals(attribute: str, value: str) -> str:
    """A filter."""
    escaped = value.replace("\\", "\\\\").replace('"', '\\"')
    return f'{attribute} eq "{escaped}"'


def if_supported(read: Callable[[], _T]) -> _T | None:
    """For a request that a service need not understand. None if it fails, unless no request can succeed."""
    try:
        return read()
    except (UnreachableError, StoppedError):
        raise
    except PlatformError:
        return None


class Service:
    def __init__(self, credentials: Credentials, profile: Profile, progress: Progress, pace: int) -> None:
        """`pace` is in requests a minute."""
        self.profile = profile
        self.client = Client(credentials, {"Accept": f"{_MEDIA_TYPE}, application/json"}, progress, pace)

    @cached_property
    def features(self) -> Features:
        with suppress_status(400, 403, 404, 405, 501):
            return fit(Features, self.client.get("/ServiceProviderConfig"), "/ServiceProviderConfig")
        return Features()

    @cached_property
    def pager(self) -> Pager:
        return Pager(self.client, self.profile, self.features)

    @property
    def can_patch(self) -> bool:
        return self.profile.patch or self.features.patch.supported

    def listed(self, shape: type[_R], **query: str) -> list[_R]:
        return self.pager.listed(shape, path_of(shape), query)

    def one(self, shape: type[_R], identifier: str, **query: str) -> _R | None:
        path = path_of(shape, identifier)
        with suppress_status(404):
            return fit(shape, self.client.get(path, query), path)
        return None

    def each(self, label: str, shape: type[_R], ids: Iterable[str]) -> list[_R]:
        """Those that are still there, each read singly."""
        return [found for found in self.client.each(label, lambda key: self.one(shape, key), ids) if found]

    def send(self, method: str, path: str, body: Any = None, version: str = "") -> Any:
        headers = {"Content-Type": _MEDIA_TYPE} if body else {}
        headers |= {"If-Match": version} if version and self.features.etag.supported else {}
        try:
            return self.client.request(method, path, body, headers=headers).json()
        except StatusError as error:
            if error.status == 412:
                raise edited("changed it") from None
            raise

    def edit(
        self,
        shape: type[_R],
        identifier: str,
        values: Mapping[str, Any],
        is_whole: Callable[[_R], bool] = lambda resource: not resource.is_bare,
        check: Callable[[_R], None] = lambda _: None,
    ) -> None:
        """Set attributes, if the resource still passes the check and nobody changes it in between.

        A PUT clears whatever it leaves out. So it is sent only if `is_whole` says that all was read.
        """
        path = path_of(shape, identifier)
        whole, current, version = self._current(shape, path)
        check(current)
        if not self.can_patch and is_whole(current):
            self._put(path, whole, values, version)
        else:
            operations = [{"op": "replace", "path": name, "value": value} for name, value in values.items()]
            try:
                self._patch(path, operations, version)
            except StatusError as error:
                if error.status != 405 or not is_whole(current):  # authentik offers PATCH, but not for users
                    raise
                self._put(path, whole, values, version)

    def edit_members(
        self, group: str, people: Collection[str], joining: bool, is_whole: Callable[[Group], bool]
    ) -> None:
        ids = list(people)
        for start in range(0, len(ids), MOST_MEMBER_CHANGES):
            try:
                self._edit_members(group, ids[start : start + MOST_MEMBER_CHANGES], joining, is_whole)
            except PlatformError as error:
                if not start or isinstance(error, MaybeWrittenError):
                    raise
                message = f"{error} The first {start:,} of them were sent before that."
                reason = "interrupted" if isinstance(error, StoppedError) else error.reason
                raise MaybeWrittenError(message, may_resend=False, reason=reason) from None

    def _edit_members(
        self, group: str, ids: list[str], joining: bool, is_whole: Callable[[Group], bool]
    ) -> None:
        path, entries = path_of(Group, group), [{"value": identifier} for identifier in ids]
        if not self.can_patch:
            whole, current, version = self._current(Group, path)
            if is_whole(current):
                sent = next((raw for name, raw in whole.items() if name.lower() == "members" and raw), ())
                members = zip(sent, current.members or (), strict=True)
                others = [raw for raw, entry in members if entry.value not in ids]
                self._put(path, whole, {"members": others + entries * joining}, version)
                return
        # These commute with anyone else's edits, so they need no version.
        if joining or self.profile.removes_by_value:
            self._patch(path, [{"op": "add" if joining else "remove", "path": "members", "value": entries}])
        else:
            self._patch(path, [{"op": "remove", "path": f"members[{equals('value', i)}]"} for i in ids])

    def _current(self, shape: type[_R], path: str) -> tuple[dict[str, Any], _R, str]:
        """A resource as it was sent, as we read it, and its version."""
        reply = self.client.request("GET", path)
        resource = fit(shape, whole := reply.json(), path)
        return whole, resource, resource.meta.version or reply.headers.get("ETag", "")

    def _patch(self, path: str, operations: list[dict[str, Any]], version: str = "") -> None:
        try:
            self.send("PATCH", path, {"schemas": [f"{MESSAGES}:PatchOp"], "Operations": operations}, version)
        except PlatformError as error:
            if self.can_patch or error.reason != "refused":
                raise
            why = "PUT is not safe, as the service shows only a part of this. Change it by hand."
            raise PlatformError(f"{error} {why}", reason="refused") from None

    def _put(self, path: str, whole: dict[str, Any], values: Mapping[str, Any], version: str) -> None:
        replaced = {name.lower() for name in values}
        kept = {name: value for name, value in whole.items() if name.lower() not in replaced}
        self.send("PUT", path, {**kept, **values}, version)
