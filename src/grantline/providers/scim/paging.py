"""Reads a list to its end, by index or by cursor (RFC 9865), and refuses one that it cannot prove whole."""

from collections.abc import Mapping
from typing import TypeVar

from grantline.model import PlatformError
from grantline.providers.http import Client, StatusError, suppress_status
from grantline.providers.replies import MAX_PAGES, ShiftedError, fit, read_until_stable, too_long
from grantline.providers.scim.profiles import Profile
from grantline.providers.scim.shapes import Features, Page, Resource

_R = TypeVar("_R", bound=Resource)
_Query = Mapping[str, str | int]
_MODEST_PAGE = 100


class Pager:
    def __init__(self, client: Client, profile: Profile, features: Features) -> None:
        self.client = client
        stated = features.filter.max_results, features.pagination.max_page_size
        limits = [limit for limit in stated if limit > 0]
        self._size, self._limit_is_known = min([profile.page_size, *limits]), bool(limits)
        self.by_cursor = profile.cursor or features.pagination.cursor
        #: Whether a list has shown that this service's totals, or its cursors, can be believed.
        self.proved = False

    def listed(self, shape: type[_R], path: str, query: _Query) -> list[_R]:
        return read_until_stable(lambda: list(self._whole(shape, path, query).values()))

    def _whole(self, shape: type[_R], path: str, query: _Query) -> dict[str, _R]:
        if self.by_cursor:
            return self._with_cursor(shape, path, query)
        try:
            return self._with_index(shape, path, query)
        except (ShiftedError, _NotProvedError):
            if not self._gives_a_cursor(path, query):
                raise
        self.by_cursor = self.proved = True
        return self._with_cursor(shape, path, query)

    def _with_index(self, shape: type[_R], path: str, query: _Query) -> dict[str, _R]:
        found, totals = dict[str, _R](), set[int]()
        for number in range(MAX_PAGES):
            known = len(found)
            page = self._page(path, {**query, "startIndex": known + 1})
            if page.total_results is None or page.next_cursor:
                raise _NotProvedError(
                    f"GET {path}: the field `totalResults` is missing, or comes with a cursor."
                )
            totals.add(page.total_results)
            found |= _by_id(shape, page, path)
            if totals == {len(found)}:
                self.proved |= number > 0
                if self._total_is_true(path, query, len(found)):
                    return found
                return self._past_the_total(shape, path, query, found)
            if len(totals) > 1 or not known < len(found) == known + len(page.resources):
                raise ShiftedError(path, len(found), totals)
        raise too_long(path)

    def _total_is_true(self, path: str, query: _Query, total: int) -> bool:
        """Some services give the size of the page as the total. A smaller page shows that."""
        if total > 1 and not self.proved:
            smaller = self._page(path, {**query, "startIndex": 1, "count": 1})
            self.proved = (smaller.total_results or 0) > 1
        return total <= 1 or self.proved

    def _past_the_total(
        self, shape: type[_R], path: str, query: _Query, found: dict[str, _R]
    ) -> dict[str, _R]:
        """Where the total says nothing, the end is an empty page, or one that is short of a known limit."""
        is_short = self._limit_is_known and len(found) < self._size
        for _ in range(MAX_PAGES):
            more = _by_id(shape, self._page(path, {**query, "startIndex": len(found) + 1}), path)
            if not more or (is_short and more == found and not self._gives_a_cursor(path, query)):
                return found
            if not more.keys().isdisjoint(found):
                raise _NotProvedError(
                    f"GET {path}: the service gives {len(found):,} entries, with no true total and no "
                    "next page, so there may be more. If it has a profile, set `workspace.service`."
                )
            found |= more
        raise too_long(path)

    def _with_cursor(self, shape: type[_R], path: str, query: _Query) -> dict[str, _R]:
        found, totals, cursors = dict[str, _R](), set[int](), [""]
        while len(cursors) <= MAX_PAGES:
            page = self._page(path, {**query, "cursor": cursors[-1]})
            found |= _by_id(shape, page, path)
            totals.add(page.total_results or 0)
            if page.next_cursor in cursors[1:]:
                raise PlatformError(f"GET {path}: the service's cursors go round in a circle.")
            if page.next_cursor:
                self.proved = True
                cursors.append(page.next_cursor)
            elif not (self.proved or len(found) <= 1 or self._gives_a_cursor(path, query)):
                self.by_cursor = False  # the cursor was ignored
                return self._with_index(shape, path, query)
            elif max(totals) > len(found):
                raise ShiftedError(path, len(found), totals)
            else:
                self.proved |= len(found) > 1
                return found
        raise too_long(path)

    def _gives_a_cursor(self, path: str, query: _Query) -> bool:
        with suppress_status(400):
            return bool(self._page(path, {**query, "cursor": "", "count": 1}).next_cursor)
        return False

    def _page(self, path: str, query: _Query) -> Page:
        try:
            page = fit(Page, self.client.get(path, {"count": self._size, **query}), path)
        except StatusError as error:
            if error.status != 400 or "count" in query or "filter" in query or self._size <= _MODEST_PAGE:
                raise
            self._size = _MODEST_PAGE  # a service that names no limit may still refuse a large page
            return self._page(path, query)
        # Any other object, such as an error that comes with status 200, would pass for an empty last page.
        if page.model_fields_set <= {"schemas"} and "listresponse" not in str(page.schemas).lower():
            raise PlatformError(f"GET {path}: the reply has no `Resources`, and `totalResults` is missing.")
        return page


class _NotProvedError(PlatformError):
    """Paging by index cannot show that the list is whole."""


def _by_id(shape: type[_R], page: Page, path: str) -> dict[str, _R]:
    return {item.id: item for item in (fit(shape, raw, path) for raw in page.resources)}
