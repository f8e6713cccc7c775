"""A real Superset for tests, and a client for it that shares no code with grantline.

Things are named as Superset names them, and datasets by their table.
"""

import json
import re
import sqlite3
from contextlib import closing, contextmanager

import requests

from examples.superset import server as launcher
from tests.support.superset_proxy import open_proxy

ADMIN = launcher.EMAIL
#: That of the admin, and of every user whom `add_user` makes.
PASSWORD = launcher.PASSWORD

_PATHS = {
    "user": "security/users/",
    "group": "security/groups/",
    "role": "security/roles/",
    "rule": "rowlevelsecurity/",
    "dataset": "dataset/",
    "permission": "security/permissions-resources/",
}
_NAME_FIELDS = {"user": "username", "dataset": "table_name"}


class User:
    """Someone who is signed in. Tokens last a day on the test server."""

    def __init__(self, url, username, password=PASSWORD):
        self.url, self._csrf, self._cookies = url, None, None
        body = {"username": username, "password": password, "provider": "db"}
        reply = requests.post(f"{url}/api/v1/security/login", json=body, timeout=60)
        assert reply.ok, f"{username} cannot sign in"
        self._headers = {"Authorization": f"Bearer {reply.json()['access_token']}"}

    def send(self, method, path, body=None, **query):
        if method != "GET" and path != "chart/data" and not self._csrf:
            reply = self.send("GET", "security/csrf_token/")
            self._csrf, self._cookies = reply.json()["result"], reply.cookies
        return requests.request(
            method,
            f"{self.url}/api/v1/{path}",
            json=body,
            params={"q": json.dumps(query)} if query else None,
            headers=self._headers | {"X-CSRFToken": self._csrf},
            cookies=self._cookies,
            timeout=60,
        )

    def call(self, method, path, body=None, **query):
        reply = self.send(method, path, body, **query)
        assert reply.ok, f"{method} {path}: {reply.status_code} {reply.text[:500]}"
        return reply.json()

    def rows(self, dataset_id):
        """The ids of the rows that they get, or None if they may not query it or are deactivated."""
        body = {
            "datasource": {"id": dataset_id, "type": "table"},
            "queries": [{"columns": ["id"], "row_limit": 1000}],
        }
        reply = self.send("POST", "chart/data", body)
        if reply.status_code in (401, 403):
            return None
        assert reply.ok, reply.text[:500]
        return {row["id"] for row in reply.json()["result"][0]["data"]}


class Superset:
    def __init__(self, server):
        self.server, self.url = server, server.url
        self.admin = User(self.url, launcher.USERNAME)
        #: Set by `connected`.
        self.proxy = None
        self.call = self.admin.call
        body = {"database_name": "shop", "sqlalchemy_uri": f"sqlite:///{server.shop}"}
        self._shop = self.call("POST", "database/", body)["id"]
        #: Each dataset's id, by its table.
        self.datasets = {}
        for table in ("customers", "orders"):
            self.add_dataset(table)
        self._start = sqlite3.connect(":memory:"), dict(self.datasets)
        with self.metadata() as live:
            live.backup(self._start[0])

    def reset(self):
        """Back to the admin, the built-in roles and the two datasets, in a few milliseconds."""
        with self.metadata() as live:
            self._start[0].backup(live)
        self.datasets = dict(self._start[1])

    def close(self):
        self._start[0].close()

    def metadata(self):
        """Superset's own database, for what its API cannot do or does too slowly."""
        return closing(sqlite3.connect(self.server.metadata, timeout=30, isolation_level=None))

    def all(self, kind):
        """Each user, group, role, rule, dataset or permission, by name."""
        found, page = [], 0
        while True:
            reply = self.call("GET", _PATHS[kind], page=page, page_size=100)
            found, page = found + reply["result"], page + 1
            if len(found) >= reply["count"]:
                return {_name(kind, item): item for item in found}

    def ids(self, kind, names):
        known = self.all(kind) if names else {}
        return [known[name]["id"] for name in names]

    def change(self, kind, name, /, **body):
        self.call("PUT", f"{_PATHS[kind]}{self.ids(kind, [name])[0]}", body)

    def delete(self, kind, name):
        self.call("DELETE", f"{_PATHS[kind]}{self.ids(kind, [name])[0]}")

    def add_dataset(self, table, sql=None, owners=()):
        body = {"database": self._shop, "schema": "main", "table_name": table}
        body |= {"owners": self.ids("user", owners)} | ({"sql": sql} if sql else {})
        self.datasets[table] = self.call("POST", "dataset/", body)["id"]
        return self.datasets[table]

    def add_namesake(self, table, schema):
        """A dataset of this name in another schema. SQLite has only `main`, so it is moved there."""
        with self.metadata() as db:
            # On SQLite alone, Superset's migrations leave table names unique across all schemas.
            (definition,) = db.execute("SELECT sql FROM sqlite_master WHERE name = 'tables'").fetchone()
            relaxed = re.sub(r",\s*UNIQUE \(table_name\)", "", definition)
            db.executescript(
                f"CREATE TEMP TABLE kept AS SELECT * FROM tables; DROP TABLE tables; {relaxed};"
                "INSERT INTO tables SELECT * FROM kept"
            )
        made = self.add_dataset(key := f"{schema}.{table}", sql="SELECT 1 AS id")
        self.change("dataset", key, table_name=table, schema=schema)
        return made

    def add_role(self, name, permissions=(), datasets=()):
        """`permissions` are such as "can_read on Chart". Each of `datasets` adds its `datasource_access`."""
        made = self.call("POST", _PATHS["role"], {"name": name})["id"]
        own = [f"datasource_access on [shop].[{table}](id:{self.datasets[table]})" for table in datasets]
        if ids := self.ids("permission", [*permissions, *own]):
            self.call("POST", f"{_PATHS['role']}{made}/permissions", {"permission_view_menu_ids": ids})
        return made

    def add_group(self, name, roles=(), **more):
        return self.call("POST", _PATHS["group"], {"name": name, "roles": self.ids("role", roles), **more})[
            "id"
        ]

    def add_user(self, email, roles=(), groups=(), **more):
        body = {"username": email, "email": email, "first_name": "A", "last_name": "B", "password": PASSWORD}
        body |= {"roles": self.ids("role", roles), "groups": self.ids("group", groups), "active": True}
        return self.call("POST", _PATHS["user"], body | more)["id"]

    def add_rule(self, name, clause, datasets, roles=(), key=None, base=False, **more):
        body = {"name": name, "clause": clause, "group_key": key, "roles": self.ids("role", roles)}
        body |= {"filter_type": "Base" if base else "Regular", "tables": [self.datasets[t] for t in datasets]}
        return self.call("POST", _PATHS["rule"], body | more)["id"]

    def sign_in(self, username):
        """As any active user. Nobody knows the password of one whom grantline made, so it is set first."""
        self.change("user", username, password=PASSWORD)
        return User(self.url, username)

    def rows(self, username, table):
        """For many queries, keep what `sign_in` gives and call its `rows`."""
        return self.sign_in(username).rows(self.datasets[table])


def _name(kind, item):
    if kind == "permission":
        return f"{item['permission']['name']} on {item['view_menu']['name']}"
    return item[_NAME_FIELDS.get(kind, "name")]


@contextmanager
def open_superset(api_keys=False, **settings):
    """A new server, with the database `shop` and the datasets `customers` and `orders`."""
    settings = {"JWT_ACCESS_TOKEN_EXPIRES": 86_400, **settings}
    with launcher.running(api_keys=api_keys, settings=settings) as server, closing(Superset(server)) as made:
        yield made


@contextmanager
def connected(superset, monkeypatch):
    """Points grantline at the server as its admin, through `superset.proxy`."""
    with open_proxy(superset.url) as superset.proxy:
        monkeypatch.setenv("GRANTLINE_URL", superset.proxy.url)
        monkeypatch.setenv("GRANTLINE_USERNAME", launcher.USERNAME)
        monkeypatch.setenv("GRANTLINE_PASSWORD", PASSWORD)
        yield superset
