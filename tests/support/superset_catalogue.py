"""Run as a module, this writes the provider's `fresh_install.json` from a fresh server."""

import json
from collections import defaultdict
from pathlib import Path

from examples.superset import server as launcher
from tests.support.superset import User

FILE = Path(__file__).parents[2] / "src/grantline/providers/superset/fresh_install.json"


def permissions_by_holders(admin):
    """Without those for one database or dataset, of which a fresh install has none."""
    roles = admin.call("GET", "security/roles/search/", page_size=100, order_column="name")["result"]
    found, page = defaultdict(lambda: defaultdict(list)), 0
    while items := admin.call("GET", "security/permissions-resources/", page=page, page_size=100)["result"]:
        page += 1
        for item in items:
            if not (resource := item["view_menu"]["name"]).startswith("["):
                holders = " ".join(role["name"] for role in roles if item["id"] in role["permission_ids"])
                found[holders][resource].append(item["permission"]["name"])
    return {
        holders: {resource: " ".join(sorted(actions)) for resource, actions in resources.items()}
        for holders, resources in found.items()
    }


if __name__ == "__main__":
    with launcher.running() as server:
        data = permissions_by_holders(User(server.url, launcher.USERNAME))
    FILE.write_text(json.dumps(data, indent=1, sort_keys=True) + "\n")
