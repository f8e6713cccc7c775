"""One authenticated request to one workspace, and what its handlers share."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from grantline.sandbox.store import Store

Row: TypeAlias = dict[str, Any]
_MISSING: Any = object()


class DeniedError(Exception):
    def __init__(self, status: int, error: str, **more: str) -> None:
        self.status, self.body = status, {"error": error, **more}


@dataclass(frozen=True)
class Call:
    store: Store
    workspace: str
    caller: Row
    query: Mapping[str, str]
    body: Any

    def find(self, table: str, identifier: Any, status: int = 404) -> Row:
        if not (rows := self.store.select(table, workspace=self.workspace, id=str(identifier))):
            raise DeniedError(status, f"no such {table[:-1]}")
        return rows[0]

    def page(self, table: str, show: Callable[[Row], Row]) -> Row:
        return self.page_of(f"{table} WHERE workspace = ?", self.workspace, f"{table}.rowid", show)

    def page_of(self, source: str, value: str, order: str, show: Callable[[Row], Row]) -> Row:
        number, size = self._number("page", 1), min(self._number("page_size", 20), 100)
        # With count(*) and OFFSET, reading a whole list would take quadratic time.
        keys = self.store.column(f"SELECT {order} FROM {source} ORDER BY 1", value)
        start, sql = (number - 1) * size, f"SELECT * FROM {source} AND {order} >= ? ORDER BY {order} LIMIT ?"
        rows = self.store.rows(sql, value, keys[start], size) if start < len(keys) else []
        pagination = {"page": number, "page_size": size, "total": len(keys)}
        return {"data": list(map(show, rows)), "pagination": pagination}

    def field(self, name: str, kind: Any, default: Any = _MISSING) -> Any:
        """A field of the body. With a default, a PUT merges: what is not sent stays."""
        value = self.body.get(name, default) if isinstance(self.body, dict) else _MISSING
        items = value if isinstance(value, list) else []
        if not isinstance(value, kind) or not all(isinstance(item, str) for item in items):
            raise DeniedError(422, f"{name} is missing or of the wrong type")
        return value.strip() if isinstance(value, str) else value

    def heading(self, old: Row) -> Row:
        """The name and description that roles, subsets and groups all have."""
        if not (name := self.field("name", str, old.get("name"))):
            raise DeniedError(422, "name is empty")
        description = self.field("description", str | None, old.get("description"))
        return {"name": name, "description": description or ""}

    def permissions(self, old: Row) -> str:
        keys = self.field("permissions", list, json.loads(old["permissions"]) if old else _MISSING)
        if not all(len(key.split(".")) == 2 and all(key.split(".")) and "*" not in key for key in keys):
            raise DeniedError(422, "a permission is not of the form category.action")
        return json.dumps(sorted(set(keys)))

    def save(self, table: str, old: Row, fields: Row) -> Row:
        """Create the row, or update `old`."""
        if not old:
            return self.find(table, self.store.insert(table, self.workspace, **fields))
        assignments = ", ".join(f"{name} = ?" for name in fields)
        sql = f"UPDATE {table} SET {assignments} WHERE workspace = ? AND id = ?"
        self.store.rows(sql, *fields.values(), self.workspace, old["id"])
        return old | fields

    def delete(self, table: str, identifier: str) -> None:
        self.find(table, identifier)
        self.store.rows(f"DELETE FROM {table} WHERE workspace = ? AND id = ?", self.workspace, identifier)

    def _number(self, name: str, default: int) -> int:
        text = self.query.get(name, str(default))
        if not (text.isascii() and text.isdigit() and 0 < len(text.lstrip("0")) < 10):
            raise DeniedError(400, f"{name} must be a positive number")
        return int(text)
