"""A tour of grantline on a real, throwaway Apache Superset. `make demo-superset` runs it."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import click
import requests

from examples.demo import edit, grantline, tell
from examples.superset import server

BO = "bo@example.com"
TABLES = "customers", "orders"


class Browser(requests.Session):
    """Someone who is signed in to Superset."""

    def __init__(self, url: str, username: str) -> None:
        super().__init__()
        self.trust_env, self.api = False, f"{url}/api/v1"
        login = {"username": username, "password": server.PASSWORD, "provider": "db"}
        self.headers["Authorization"] = f"Bearer {self.call('POST', 'security/login', login)['access_token']}"
        self.headers["X-CSRFToken"] = self.call("GET", "security/csrf_token/")["result"]

    def call(self, method: str, path: str, body: Any = None) -> Any:
        reply = self.request(method, f"{self.api}/{path}", json=body, timeout=60)
        reply.raise_for_status()
        return reply.json()


def add_the_shop(admin: Browser, file: Path) -> int:
    """Returns the id of the dataset `customers`."""
    database = admin.call(
        "POST", "database/", {"database_name": "shop", "sqlalchemy_uri": f"sqlite:///{file}"}
    )
    place = {"database": database["id"], "schema": "main"}
    ids = [admin.call("POST", "dataset/", place | {"table_name": table})["id"] for table in TABLES]
    return int(ids[0])


def sign_in_as_bo(admin: Browser, url: str) -> Browser:
    """grantline gave him a password that nobody knows, so the admin sets another."""
    users = admin.call("GET", "security/users/")["result"]
    identifier = next(user["id"] for user in users if user["email"] == BO)
    admin.call("PUT", f"security/users/{identifier}", {"password": server.PASSWORD})
    return Browser(url, BO)


def show_customers(bo: Browser, dataset: int) -> None:
    query = {"datasource": {"id": dataset, "type": "table"}, "queries": [{"columns": ["name", "region"]}]}
    rows = bo.call("POST", "chart/data", query)["result"][0]["data"]
    names = ", ".join(f"{row['name']} ({row['region']})" for row in rows)
    click.secho(f"\nSuperset shows Bo these customers: {names}", fg="green")


def tour(running: server.Server) -> None:
    admin = Browser(running.url, server.USERNAME)
    customers = add_the_shop(admin, running.shop)
    tell("Applying examples/superset/policies: three roles, two groups, two row rules and two people.")
    grantline("apply --yes", quiet=True)
    bo = sign_in_as_bo(admin, running.url)
    show_customers(bo, customers)

    tell("An innocent-looking removal: Bo leaves the group Europe. That was his only filter.")
    edit("workspace.yaml", f"members: [{BO}]", "members: []")
    grantline("apply --yes --fail-on widening", expect=3)
    show_customers(bo, customers)

    tell("What was meant: Bo moves to Asia, and Europe is closed. He is never without a filter.")
    edit("workspace.yaml", "members: [cy@", f"members: [{BO}, cy@")
    edit("workspace.yaml", "  Europe: {roles: [EMEA], members: []}\n", "")
    grantline("apply --yes")
    show_customers(bo, customers)

    tell("Superset would let its last Admin go. grantline does not.")
    edit("workspace.yaml", f"{server.EMAIL}: Admin", f"{server.EMAIL}: Gamma")
    grantline("validate", expect=3)


def main() -> None:
    tell("Starting Apache Superset on loopback ...")
    with server.running() as running, tempfile.TemporaryDirectory() as folder:
        shutil.copytree(server.HERE / "policies", Path(folder, "policies"))
        os.chdir(folder)
        for name in [name for name in os.environ if name.startswith("GRANTLINE_")]:
            del os.environ[name]  # they could lead to a real Superset
        os.environ.update(
            GRANTLINE_URL=running.url, GRANTLINE_USERNAME=server.USERNAME, GRANTLINE_PASSWORD=server.PASSWORD
        )
        tour(running)


if __name__ == "__main__":
    main()
