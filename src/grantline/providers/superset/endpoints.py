"""Superset's lists and writes, with its refusals put into words that say what to do."""

from collections.abc import Mapping
from typing import Any, TypeVar

from grantline.model import PlatformError
from grantline.providers.http import StatusError, suppress_status
from grantline.providers.replies import MAX_PAGES, ShiftedError, fit, read_until_stable
from grantline.providers.superset import shapes
from grantline.providers.superset.platform import TO_READ
from grantline.providers.superset.session import API, Session

#: Most lists cut a page to 100 without saying so, so the first page tells the real size.
PAGE_SIZE = 1000

_I = TypeVar("_I", bound=shapes.Item)

_FAB_RESOURCES = {"security/users": "User", "security/groups": "Group", "security/roles": "Role"}


class Endpoints:
    def __init__(self, session: Session) -> None:
        self.session = session

    def me(self) -> shapes.Me:
        data = self._get(shapes.Me, "me/")
        return fit(shapes.Me, fit(shapes.One, data, f"{API}me/").result, f"{API}me/")

    def all(self, shape: type[_I], where: tuple[str, str, str | int] | None = None) -> list[_I]:
        """The whole list. `where` is a column, an operator and a value."""
        query: dict[str, Any] = {"order_column": shape.order, "order_direction": "asc"}
        if shape.columns:
            query["columns"] = shape.columns
        if where:
            query["filters"] = [dict(zip(("col", "opr", "value"), where, strict=True))]
        return read_until_stable(lambda: self._pages(shape, query))

    def one(self, shape: type[_I], identifier: str) -> _I | None:
        path = f"{shape.resource}/{identifier}"
        with suppress_status(404):
            found = fit(shapes.One, self._get(shape, path), API + path).result
            return fit(shape, {"id": identifier, **found}, API + path)
        return None

    def roles_like(self, name: str) -> list[shapes.Role]:
        """At least those with this name. The search is a LIKE, in which a backslash may be an escape."""
        return self.all(shapes.Role, None if "\\" in name else ("name", "ct", name))

    def write(self, method: str, path: str, body: Any = None) -> Any:
        try:
            return self.session.request(method, path, body).json()
        except StatusError as error:
            if error.status == 403:
                raise _forbidden(error, _to_write(method, path)) from None
            if error.status == 422 and b'"()"' in error.body:
                hint = "Superset says no more than that when another rule has the name."
                raise PlatformError(f"{error} {hint}", reason="conflict") from None
            raise

    def _pages(self, shape: type[_I], query: Mapping[str, Any]) -> list[_I]:
        path = f"{shape.resource}/"

        def page(number: int, size: int) -> shapes.Page:
            data = self._get(shape, path, {**query, "page": number, "page_size": size})
            return fit(shapes.Page, data, API + path)

        pages = [page(0, PAGE_SIZE)]
        total, size = pages[0].count, len(pages[0].result)
        if 0 < size < total <= size * MAX_PAGES:
            rest = range(1, -(-total // size))
            pages += self.session.client.each(f"Reading {path}", lambda number: page(number, size), rest)
        items = [fit(shape, item, API + path) for page in pages for item in page.result]
        distinct, totals = len({item.id for item in items}), {page.count for page in pages}
        if totals != {distinct} or distinct != len(items):
            raise ShiftedError(API + path, distinct, totals)
        return items

    def _get(self, shape: type[shapes.Item], path: str, query: Mapping[str, Any] | None = None) -> Any:
        try:
            return self.session.request("GET", path, query=rison(query) if query else "").json()
        except StatusError as error:
            if error.status == 403:
                raise _forbidden(error, TO_READ[shape.resource]) from None
            if error.status == 404 and path.endswith("/"):
                hint = (
                    "Set FAB_ADD_SECURITY_API = True in superset_config.py, run `superset init` and restart."
                    if path.startswith("security/")
                    else f"Check that {self.session.client.url} is Superset's address."
                )
                message = f"GET {API}{path}: the server answered 404. {hint}"
                raise PlatformError(message, reason="connection") from None
            raise


def rison(value: object) -> str:
    """Superset's notation for queries. It takes JSON too, but decodes that twice and so loses `+` and `&`."""
    if isinstance(value, Mapping):
        return f"({','.join(f'{key}:{rison(item)}' for key, item in value.items())})"
    if isinstance(value, list | tuple):
        return f"!({','.join(map(rison, value))})"
    if isinstance(value, str):
        return "'" + value.replace("!", "!!").replace("'", "!'") + "'"
    return str(value)


def _to_write(method: str, path: str) -> str:
    if path.endswith("/permissions"):
        return "can_add_role_permissions on Role"
    resource = _FAB_RESOURCES.get(path.rpartition("/")[0])
    return f"can_{method.lower()} on {resource}" if resource else "can_write on Row Level Security"


def _forbidden(error: StatusError, permission: str) -> PlatformError:
    hint = f"Give the account a role with the permission '{permission}', such as Admin."
    return PlatformError(f"{error} {hint}", reason="permission")
