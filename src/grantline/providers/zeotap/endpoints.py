"""Zeotap's endpoints for one workspace: their paths, their older names, and whole lists from pages."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

from grantline.model import GrantlineError, Kind, Ref
from grantline.providers.credentials import Credentials
from grantline.providers.http import Client, segment, suppress_status
from grantline.providers.protocol import Progress
from grantline.providers.replies import MAX_PAGES, ShiftedError, fit, read_until_stable, too_long
from grantline.providers.zeotap.member_ids import MemberIds
from grantline.providers.zeotap.shapes import Item, Page, PermissionsShape, PersonShape, Shape

PAGE_SIZE = 100
COLLECTIONS: dict[Kind, str] = {"role": "roles", "filter": "subsets", "group": "groups"}
#: The names to try in turn while the answer is 404.
ALIASES = {"invites": ("invites", "invitations"), "subsets": ("subsets", "access-policies", "access-filters")}

_I = TypeVar("_I", bound=Item)
_S = TypeVar("_S", bound=Shape)


class Endpoints:
    def __init__(self, credentials: Credentials, workspace: str, progress: Progress, per_minute: int) -> None:
        if not (workspace.isascii() and workspace.isprintable()):
            raise GrantlineError(
                "`workspace.id` holds an unusual character. Copy it from the platform again."
            )
        self.client = Client(credentials, {"X-Workspace-ID": workspace}, progress, per_minute)
        self._root = f"/api/v1/workspaces/{segment(workspace)}"
        #: The alias that answered, for each collection that has several.
        self.names: dict[str, str] = {}
        #: Whether any list came as a bare array, which does not say how long it should be.
        self.saw_bare_list = False
        #: The page on which each member was last seen.
        self.member_pages: dict[str, int] = {}
        #: The ids in the last whole list of members, the size of its pages, and who has gone since.
        self.member_order, self.member_page_size, self.gone = list[str](), PAGE_SIZE, set[str]()
        self.member_ids = MemberIds()
        #: The ids that the platform gave to new things.
        self.created: dict[Ref, str] = {}

    def path(self, *parts: str) -> str:
        return "/".join([self._root, *(self.names.get(p, p) for p in parts[:1]), *map(segment, parts[1:])])

    def one(self, shape: type[_S], *parts: str) -> _S:
        path = self.path(*parts)
        return fit(shape, self.client.get(path), path)

    def send(self, method: str, *parts: str, body: Any = None) -> Any:
        return self.client.request(method, self.path(*parts), body).json()

    def permissions(self, group_id: str) -> frozenset[str]:
        path = self.path("groups", group_id, "permissions")
        data = self.client.get(path)
        data = {"permissions": data} if isinstance(data, list) else data
        return frozenset(fit(PermissionsShape, data, path).permissions)

    def member(self, identifier: str) -> PersonShape | None:
        """One request, unless they have moved to another page or are gone."""
        page, _ = self.page(PersonShape, ["members"], self.member_pages.get(identifier, 1))
        if not any(shape.id == identifier for shape in page):
            page = self.collection(PersonShape, "members")
        return next((shape for shape in page if shape.id == identifier), None)

    def collection(self, shape: type[_I], name: str) -> list[_I]:
        """A list at the top of the workspace, under whichever name answers."""
        *earlier, last = [self.names[name]] if name in self.names else ALIASES.get(name, (name,))
        for alias in earlier:
            self.names[name] = alias
            with suppress_status(404):
                return self.listed(shape, name)
        self.names[name] = last
        return self.listed(shape, name)

    def listed(self, shape: type[_I], *parts: str, expected: int | None = None) -> list[_I]:
        """A whole list. `expected` is its length, where something else has told it."""
        return read_until_stable(lambda: self._all_pages(shape, parts, expected))

    def page(
        self, shape: type[_I], parts: Sequence[str], number: int, size: int = PAGE_SIZE
    ) -> tuple[list[_I], int | None]:
        """The items, and the total if the reply gives one."""
        path, total = self.path(*parts), None
        data = self.client.get(path, {"page": number, "page_size": size})
        if not isinstance(data, list):
            page = fit(Page, data, path)
            data, total = page.data, page.pagination.total
        items = [fit(shape, item, path) for item in data]
        if tuple(parts) == ("members",):
            self.member_pages.update((item.id, number) for item in items)
            self.member_ids.remember(item for item in items if isinstance(item, PersonShape))
        return items, total

    def _all_pages(self, shape: type[_I], parts: Sequence[str], expected: int | None) -> list[_I]:
        items, total = self.page(shape, parts, 1)
        size = len(items)
        if total is None:
            self.saw_bare_list = True
            items = self._bare_pages(shape, parts, items, expected)
            totals = {len(items), max(len(items), expected or 0)}
        else:
            # The server may have lowered the page size, so the first page tells it.
            numbers = range(2, math.ceil(total / len(items)) + 1 if items else 0)
            if len(numbers) > MAX_PAGES:
                raise too_long(self.path(*parts))
            if len(parts) == 1:
                pages = self.client.each(f"Reading {parts[0]}", lambda n: self.page(shape, parts, n), numbers)
            else:
                pages = [self.page(shape, parts, number) for number in numbers]
            items += [item for more, _ in pages for item in more]
            totals = {total, *(later or 0 for _, later in pages)}
        distinct = list({item.id: item for item in items}.values())
        if totals != {len(distinct)}:
            raise ShiftedError(self.path(*parts), len(distinct), totals)
        if tuple(parts) == ("members",):
            self.member_order, self.member_page_size = [item.id for item in distinct], size
        return distinct

    def _bare_pages(
        self, shape: type[_I], parts: Sequence[str], first: list[_I], expected: int | None
    ) -> list[_I]:
        """Any length up to the one asked for may be a page, as the server may have lowered the size."""
        items, last, number = list(first), first, 1
        while 0 < len(first) == len(last) <= PAGE_SIZE and (len(items) != expected or len(last) == PAGE_SIZE):
            number += 1
            if number > MAX_PAGES:
                raise too_long(self.path(*parts))
            previous, last = last, self.page(shape, parts, number)[0]
            if {item.id for item in last} == {item.id for item in previous}:
                break
            items += last
        return items
