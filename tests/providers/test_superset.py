"""Importing, planning and applying on a real Superset, through the command line."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from grantline.providers.superset import PLATFORM
from tests.support.cli import ROOT, cli, data, put
from tests.support.superset import ADMIN
from tests.support.superset_catalogue import FILE, permissions_by_holders
from tests.support.superset_files import BO, EVERY_ROW, IMPORT, apply, declare, europe, read, rule

pytestmark = pytest.mark.integration


def live_in(superset):
    superset.add_dataset("gold", sql="SELECT * FROM customers WHERE tier = 'gold'")
    superset.add_namesake("customers", "archive")
    superset.add_role("Data", ["can_read on Chart"], ["customers", "gold"])
    superset.add_role("Whole schema", ["schema_access on [shop].[main]", "database_access on [shop].(id:1)"])
    superset.add_role("EMEA")
    superset.add_group("Europe", ["EMEA", "Data"], description="Sales\r\nand support ", label="EU")
    superset.add_group("Empty")
    superset.add_user("Ana@Example.com", ["Gamma", "sql_lab", "Data"], username="ana")
    superset.add_user(BO, groups=["Europe"])
    superset.add_user("gone@example.com", ["Alpha"], ["Europe"], active=False)
    superset.add_user("nothing@example.com", groups=["Empty"])
    superset.change("group", "Empty", users=[])
    superset.add_rule("EMEA only", " region = 'EMEA'\r\n", ["customers", "orders"], ["EMEA"], "Region")
    superset.add_rule("Not NA", "region <> 'NA'", ["customers"], ["EMEA", "Gamma"], "region")
    superset.add_rule("No key", "tier <> 'bronze'", ["customers"], ["Data"])
    superset.add_rule("Own rows", "name = '{{ current_username() }}'", ["orders"], ["Gamma"], "")
    superset.add_rule("Deny", "1 = 0", ["customers"], ["Admin"], "Region", base=True)
    superset.add_rule("Everyone", "id > 0", ["orders"], base=True)
    superset.add_rule("Nobody", "id > 1", ["orders"])
    superset.add_dataset("dropped", sql="SELECT 1 AS id")
    superset.add_rule("No dataset", "id > 2", ["dropped"], ["EMEA"])
    superset.delete("dataset", "dropped")


def test_the_default_catalogue_is_that_of_a_fresh_server(superset):
    assert permissions_by_holders(superset.admin) == json.loads(FILE.read_text())


def test_a_lived_in_install_imports_to_an_empty_plan(superset):
    live_in(superset)
    cli(*IMPORT).exits(0)
    cli("validate").exits(0)
    assert data("plan").exits(0).changes == []
    assert "admin@example.com, with a password" in cli("doctor").exits(0).text
    assert superset.proxy.writes == []
    assert "(id:" not in "".join(path.read_text() for path in Path("policies").rglob("*.yaml"))

    live = read()
    assert live.caller == ADMIN
    assert set(live.members) == {ADMIN, "ana@example.com", BO, "nothing@example.com"}
    assert live.members[BO].roles == live.members["nothing@example.com"].groups == set()
    assert [live.filters[key].category for key in ("not na", "no key", "own rows")] == ["region", "", ""]
    assert (live.filters["deny"].except_roles, live.filters["everyone"].except_roles) == ({"admin"}, set())
    assert live.catalogue.datasets["shop.main.gold"].reads == {"shop.main.customers"}
    assert live.catalogue.datasets["shop.main.customers"].permissions == (
        "datasource_access on [shop].[main].[customers]",
        "schema_access on [shop].[main]",
        "database_access on [shop]",
    )


def test_group_keys_keep_their_spaces(superset):
    keys = ["Region", "region ", " "]
    for number, key in enumerate(keys):
        superset.add_rule(f"Rule {number}", "id > 0", ["orders"], ["Gamma"], key)
    assert [item.category for item in read().filters.values()] == keys
    cli(*IMPORT).exits(0)
    assert data("plan").exits(0).changes == []


def test_a_policy_is_built_from_nothing_and_taken_down_again(superset):
    declare(europe())
    apply(superset)
    assert superset.rows(BO, "customers") == {1, 2, 3}
    assert superset.rows(BO, "orders") is None

    declare({})
    apply(superset)
    assert not superset.all("rule")
    assert not superset.all("group")
    assert len(superset.all("role")) == 5


def test_renames_keep_ids_and_a_rule_can_change_its_type(superset):
    declare(files := europe())
    apply(superset)
    before = [superset.ids(*thing) for thing in (("role", ["EMEA"]), ("group", ["Europe"]))]
    files["roles"]["R&D + it's 100%!"] = {**files["roles"].pop("EMEA"), "previously": ["EMEA"]}
    files["groups"] = {
        "EU": {"previously": ["Europe"], "roles": ["R&D + it's 100%!", "Data"], "members": [BO]}
    }
    files["filters"] = {"APAC": rule("region = 'APAC'", except_roles=["Admin"], previously=["EMEA only"])}
    declare(files)
    apply(superset)
    assert [superset.ids(*thing) for thing in (("role", ["R&D + it's 100%!"]), ("group", ["EU"]))] == before
    assert superset.rows(BO, "customers") == {4, 5}
    assert superset.admin.rows(superset.datasets["customers"]) == EVERY_ROW


@pytest.mark.parametrize("through_a_group", [False, True])
def test_the_last_admin_is_kept(superset, through_a_group):
    files = {"members": {ADMIN: "Gamma"}}
    if through_a_group:
        superset.change("user", "admin", groups=[superset.add_group("Admins", ["Admin"])])
        superset.change("user", "admin", roles=superset.ids("role", ["Gamma"]))
        files["groups"] = {"Admins": {"roles": ["Gamma"], "members": [ADMIN]}}
    declare(files)
    assert "last-owner" in data("apply", "--yes").exits(3).codes
    assert superset.proxy.writes == []


def test_the_caller_cannot_lock_themselves_out_even_without_acts_as(superset):
    superset.add_user(BO, ["Admin"])
    declare({"members": {ADMIN: "Gamma", BO: "Admin"}})
    assert "lock-out" in data("apply", "--yes").exits(3).codes
    assert superset.proxy.writes == []


def test_removal_deactivates_and_a_return_brings_no_old_role_back(superset):
    superset.add_group("Old", ["sql_lab"])
    identifier = superset.add_user(BO, ["Alpha"], ["Old"])
    bo, groups = superset.sign_in(BO), {"Old": {"roles": ["sql_lab"], "members": []}}
    declare({"groups": groups})
    apply(superset)
    assert superset.all("user")[BO]["active"] is False
    assert bo.rows(superset.datasets["customers"]) is None

    declare({"groups": groups, "members": {BO: "Gamma"}})
    assert len(apply(superset)) == 1
    user = superset.all("user")[BO]
    assert (user["id"], user["active"], user["groups"]) == (identifier, True, [])
    assert [role["name"] for role in user["roles"]] == ["Gamma"]


def test_editing_a_description_keeps_the_rules_roles_tables_and_clause(superset):
    superset.add_role("EMEA")
    superset.add_rule("EMEA only", " region = 'EMEA'\r\n", ["customers"], ["EMEA"], "Region")
    before = superset.all("rule")["EMEA only"]
    filters = {"EMEA only": rule("region = 'EMEA'", roles=["EMEA"], description="For sales")}
    declare({"roles": {"EMEA": {"permissions": []}}, "filters": filters})
    assert len(apply(superset)) == 1
    after = superset.all("rule")["EMEA only"]
    assert after["description"] == "For sales"
    assert all(after[field] == before[field] for field in ("roles", "tables", "clause", "group_key"))


def test_a_plan_for_a_thousand_users_takes_at_most_25_requests(superset):
    with superset.metadata() as db:  # the API would take minutes

        def insert(table, columns, rows):
            marks = ", ".join("?" * len(rows[0]))
            db.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", rows)

        users, groups, rules = range(10, 1010), range(10, 135), range(10, 130)
        db.execute("BEGIN")
        insert("ab_role", "id, name", [(n, f"Role {n}") for n in groups])
        insert("ab_group", "id, name", [(n, f"Group {n}") for n in groups])
        insert("ab_group_role", "group_id, role_id", [(n, n) for n in groups])
        columns = "id, username, email, first_name, last_name, active"
        insert("ab_user", columns, [(n, f"u{n}", f"u{n}@example.com", "A", "B", 1) for n in users])
        insert("ab_user_role", "user_id, role_id", [(n, 10 + n % 7) for n in users])
        insert("ab_user_group", "user_id, group_id", [(n, 10 + n % 125) for n in users])
        columns = "id, name, filter_type, clause, created_on, changed_on"
        day = "2026-01-01 00:00:00.000000"
        made = [(n, f"Rule {n}", "Regular", f"id = {n}", day, day) for n in rules]
        insert("row_level_security_filters", columns, made)
        insert("rls_filter_roles", "rls_filter_id, role_id", [(n, n) for n in rules])
        insert("rls_filter_tables", "rls_filter_id, table_id", [(n, 1) for n in rules])
        db.execute("COMMIT")
    cli(*IMPORT).exits(0)
    assert "u1009@example.com" in Path("policies/members.yaml").read_text()
    superset.proxy.requests.clear()
    assert data("plan").exits(0).changes == []
    assert len(superset.proxy.requests) <= 25


def test_the_manuals_policy_applies_with_the_permissions_that_the_manual_lists(superset, monkeypatch):
    manual = (ROOT / "docs/superset.md").read_text()
    to_write = [
        "can_read on SecurityRestApi",
        *(f"can_{verb} on {kind}" for verb in ("post", "put") for kind in ("User", "Group", "Role")),
        *PLATFORM.write_permissions.values(),
    ]
    superset.add_role("Robot", {*PLATFORM.read_permissions, *to_write, PLATFORM.data_access.everything[0]})
    superset.add_user("robot@example.com", ["Robot"])
    monkeypatch.setenv("GRANTLINE_USERNAME", "robot@example.com")
    unmanaged = f"unmanaged: {{members: [{ADMIN}, robot@example.com], roles: [Robot]}}"
    put("policies/workspace.yaml", re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1] + unmanaged)
    apply(superset)
    assert superset.rows(BO, "customers") == {1, 2, 3}


def test_a_new_address_keeps_the_account(superset):
    declare(europe())
    apply(superset)
    identifier, files = superset.ids("user", [BO]), europe()
    files["members"] = {"new@example.com": {"role": "Gamma", "previously": [BO]}}
    files["groups"]["Europe"]["members"] = ["new@example.com"]
    declare(files)
    assert len(apply(superset)) == 1
    assert superset.ids("user", ["new@example.com"]) == identifier
    assert superset.rows("new@example.com", "customers") == {1, 2, 3}


def test_the_demo_catches_a_widening_and_applies_a_move():
    done = subprocess.run(
        [sys.executable, "-m", "examples.superset.demo"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    seen = re.findall(r"shows Bo these customers: \w+ \((\w+)\)", done.stdout)
    assert (seen, "now sees every row" in done.stdout) == (["EMEA", "EMEA", "APAC"], True)
