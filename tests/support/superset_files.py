"""Policies for the test Superset, and short ways to run grantline against it."""

import os
from contextlib import closing

from grantline.model import Settings
from grantline.providers.protocol import Context
from grantline.providers.superset import connect
from tests.support.cli import data, put
from tests.support.superset import ADMIN

BO = "bo@example.com"
EVERY_ROW = set(range(1, 9))
IMPORT = "import", "--provider", "superset", "--id", "bi"


def declare(files):
    """Writes the policy. The admin is added unless it names them."""
    heading = {"name": "main", "provider": "superset", "id": "bi"}
    put("policies/workspace.yaml", {"version": 1, "workspace": heading})
    put("policies/policy.yaml", {**files, "members": {ADMIN: "Admin", **files.get("members", {})}})


def rule(condition, **more):
    return {"category": "Region", "condition": condition, "datasets": ["shop.main.customers"], **more}


def europe():
    """Bo sees the customers in EMEA, through a group."""
    return {
        "roles": {
            "Data": {"permissions": ["can_read on Chart", "datasource_access on [shop].[customers]"]},
            "EMEA": {"permissions": []},
        },
        "members": {BO: "Public"},
        "groups": {"Europe": {"roles": ["EMEA", "Data"], "members": [BO]}},
        "filters": {"EMEA only": rule("region = 'EMEA'", roles=["EMEA"])},
    }


def apply(superset):
    """Applies with one write for each step, after which nothing is left to do. Gives the writes."""
    start = len(superset.proxy.writes)
    steps = data("apply", "--yes").exits(0).workspace["steps"]
    writes = superset.proxy.writes[start:]
    assert len(writes) == len(steps)
    assert data("plan").exits(0).changes == []
    return writes


def connection():
    """For `with`."""
    return closing(connect(Settings(name="main", provider="superset", id="bi"), Context(environ=os.environ)))


def read():
    with connection() as made:
        return made.reader.read()
