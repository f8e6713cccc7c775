"""The SQLite file, and what is done to it from outside the API: seeding, and accepting invitations."""

import json
import sqlite3
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from grantline.sandbox.catalogue import BUILT_IN, OWNER

FORMAT_VERSION = 1

_TABLES = f"""
CREATE TABLE IF NOT EXISTS workspaces (id TEXT PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS roles (workspace TEXT, id TEXT, name TEXT, description TEXT, permissions TEXT,
    PRIMARY KEY (workspace, id));
CREATE TABLE IF NOT EXISTS subsets (workspace TEXT, id TEXT PRIMARY KEY, name TEXT, description TEXT,
    category TEXT, condition TEXT, enabled INTEGER);
CREATE TABLE IF NOT EXISTS groups (workspace TEXT, id TEXT PRIMARY KEY, name TEXT, description TEXT,
    role_id TEXT, permissions TEXT DEFAULT '[]');
CREATE TABLE IF NOT EXISTS members (workspace TEXT, id TEXT PRIMARY KEY, email TEXT COLLATE NOCASE,
    role_id TEXT, UNIQUE (workspace, email));
CREATE TABLE IF NOT EXISTS invites (workspace TEXT, id TEXT PRIMARY KEY, email TEXT COLLATE NOCASE,
    role_id TEXT, expires_at TEXT, UNIQUE (workspace, email));
CREATE TABLE IF NOT EXISTS group_members (group_id TEXT REFERENCES groups ON DELETE CASCADE,
    member_id TEXT REFERENCES members ON DELETE CASCADE, PRIMARY KEY (group_id, member_id));
CREATE TABLE IF NOT EXISTS group_subsets (group_id TEXT REFERENCES groups ON DELETE CASCADE,
    subset_id TEXT REFERENCES subsets ON DELETE CASCADE, PRIMARY KEY (group_id, subset_id));
CREATE INDEX IF NOT EXISTS members_in_order ON members (workspace);
CREATE INDEX IF NOT EXISTS members_by_role ON members (workspace, role_id);
CREATE INDEX IF NOT EXISTS groups_of_member ON group_members (member_id);
PRAGMA user_version = {FORMAT_VERSION};
"""


class SandboxError(Exception):
    """The message is written for the user."""


def timestamp(days_from_now: int = 0) -> str:
    return (datetime.now(UTC) + timedelta(days=days_from_now)).strftime("%Y-%m-%dT%H:%M:%SZ")


class Store:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = threading.RLock()
        self._db = sqlite3.connect(path, check_same_thread=False, isolation_level=None, timeout=30)
        self._db.row_factory = sqlite3.Row
        self._version, self._columns = (0, 0), dict[tuple[str, str], list[Any]]()
        try:
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise sqlite3.DatabaseError("it is from a later grantline")
            self._db.executescript(
                "PRAGMA foreign_keys = ON; PRAGMA synchronous = OFF;" + ("" if version else _TABLES)
            )
        except sqlite3.Error as error:
            self._db.close()
            advice = "`grantline sandbox reset` starts it again."
            raise SandboxError(f"The sandbox {path} cannot be opened: {error}. {advice}") from None

    def column(self, sql: str, value: str) -> list[Any]:
        """The result is kept until the database changes, here or in another process."""
        with self._lock:
            version = self._db.total_changes, self._db.execute("PRAGMA data_version").fetchone()[0]
            if version != self._version:
                self._version, self._columns = version, {}
            if (sql, value) not in self._columns:
                self._columns[sql, value] = [row[0] for row in self._db.execute(sql, (value,))]
            return self._columns[sql, value]

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def transaction(self, writing: bool = True) -> Iterator[None]:
        with self._lock, self._db:
            self._db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield

    def rows(self, sql: str, *values: Any) -> list[dict[str, Any]]:
        with self._lock:
            return [dict(row) for row in self._db.execute(sql, values)]

    def select(self, table: str, **fields: Any) -> list[dict[str, Any]]:
        """The rows that have these values."""
        tests = " AND ".join(f"{name} = ?" for name in fields)
        return self.rows(f"SELECT * FROM {table} WHERE {tests}", *fields.values())

    def insert(self, table: str, workspace: str, **fields: Any) -> str:
        fields = {"workspace": workspace, "id": f"{table[:3]}_{uuid.uuid4().hex[:16]}", **fields}
        columns, marks = ", ".join(fields), ", ".join("?" * len(fields))
        self.rows(f"INSERT INTO {table} ({columns}) VALUES ({marks})", *fields.values())
        return str(fields["id"])

    def workspaces(self) -> dict[str, str]:
        """Each workspace's name, by id."""
        return {row["id"]: row["name"] for row in self.rows("SELECT * FROM workspaces ORDER BY name")}

    def found(self, workspace: str, name: str, people: Mapping[str, str]) -> None:
        """Make a workspace unless it is there. `people` gives its first members' built-in roles."""
        with self.transaction():
            if workspace in self.workspaces():
                return
            self.rows("INSERT INTO workspaces VALUES (?, ?)", workspace, name)
            ids = {role: identifier for identifier, (role, _) in BUILT_IN.items()}
            for identifier, (role, held) in BUILT_IN.items():
                self.insert(
                    "roles", workspace, id=identifier, name=role, description="", permissions=json.dumps(held)
                )
            for email, role in people.items():
                self.insert("members", workspace, email=email, role_id=ids[role])
            if "owner" not in people.values():
                self.insert("members", workspace, email="owner@example.com", role_id=OWNER)

    def forget(self, workspace: str) -> None:
        with self.transaction():
            for table in ("roles", "subsets", "groups", "members", "invites"):
                self.rows(f"DELETE FROM {table} WHERE workspace = ?", workspace)
            self.rows("DELETE FROM workspaces WHERE id = ?", workspace)

    def accept(self, emails: Sequence[str] = (), workspace: str | None = None) -> list[str]:
        """Accept open invitations as their people would: those named, or else all."""
        wanted, accepted = {email.strip().lower() for email in emails}, []
        with self.transaction():
            for invite in self.rows("SELECT * FROM invites WHERE expires_at > ? ORDER BY email", timestamp()):
                email, place = invite["email"], invite["workspace"]
                if workspace in (None, place) and (not wanted or email.lower() in wanted):
                    self.rows("DELETE FROM invites WHERE id = ?", invite["id"])
                    self.insert("members", place, email=email, role_id=invite["role_id"])
                    accepted.append(email)
            done = {email.lower() for email in accepted}
            if missing := {email.strip() for email in emails if email.strip().lower() not in done}:
                raise SandboxError(f"There is no open invitation for {', '.join(sorted(missing))}.")
        return accepted
