import sqlite3
import subprocess
from contextlib import closing

import pytest

from grantline.providers.zeotap.platform import PLATFORM
from grantline.sandbox.catalogue import ADMIN, BUILT_IN, MEMBER, OWNER
from tests.support.cli import COMMAND, cli, data, example, policy, put
from tests.support.samples import BO, CY, crowd


def test_its_own_permission_table_agrees_with_the_clients():
    assert {name: set(held) for name, held in BUILT_IN.values()} == PLATFORM.roles
    assert [len(PLATFORM.roles[name]) for name in ("owner", "member")] == [46, 28]


def test_each_request_needs_its_permission_by_any_route(site):
    site.add_member(BO)
    denied = site.call("POST", "roles", {"name": "R", "permissions": []}, f"sandbox:{BO}")
    assert (denied.status, denied.body["required_permission"]) == (403, "roles.write")
    site.by_hand("POST", "groups", {"name": "G", "role_id": ADMIN})
    site.join("G", BO)
    assert site.call("POST", "roles", {"name": "R", "permissions": []}, f"sandbox:{BO}").status == 201
    assert [site.call("GET", "roles", token=token).status for token in ("wrong", f"sandbox:{CY}")] == [
        401,
        401,
    ]


def test_the_last_owner_stays_and_only_an_owner_makes_one(site):
    admin, owner = site.add_member(BO, "admin"), site.id("members", "ana@example.com")
    assert site.call("DELETE", f"members/{owner}").status == 409
    assert site.call("PUT", f"members/{owner}/role", {"role_id": MEMBER}).status == 409
    assert site.call("PUT", f"members/{admin}/role", {"role_id": OWNER}, f"sandbox:{BO}").status == 403
    assert site.call("POST", "members/invite", {"email": CY, "role": "owner"}, f"sandbox:{BO}").status == 403


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("POST", "roles", {"name": "Admin", "permissions": []}, 409),
        ("POST", "roles", {"name": "R", "permissions": ["*.read"]}, 422),
        ("PUT", f"roles/{MEMBER}", {"permissions": []}, 403),
        ("DELETE", f"roles/{ADMIN}", None, 403),
        ("POST", "groups", {"name": "G", "role_id": "none"}, 422),
        ("POST", "groups", [], 422),
        ("POST", "members/invite", {"email": "ANA@example.com", "role": "member"}, 409),
        ("GET", "members?page=0", None, 400),
        ("GET", "nothing", None, 404),
    ],
)
def test_refusals(site, method, path, body, status):
    assert site.call(method, path, body).status == status


def test_deleting_a_role_drops_its_holders_to_member_and_clears_it_from_groups(site):
    role = site.by_hand("POST", "roles", {"name": "R", "permissions": []})
    site.add_member(BO, "R")
    site.by_hand("POST", "groups", {"name": "G", "role_id": role["id"]})
    site.by_hand("DELETE", f"roles/{role['id']}")
    assert (site.role_of(BO), site.group("G")["role_id"]) == ("member", None)


def test_an_invitee_cannot_join_a_group(site):
    invite = site.by_hand("POST", "members/invite", {"email": BO, "role": "member"})
    group = site.by_hand("POST", "groups", {"name": "G"})
    assert site.call("POST", f"groups/{group['id']}/members", {"member_ids": [invite["id"]]}).status == 422


def test_pages_hold_20_by_default_and_at_most_100(site):
    for person in crowd(120):
        site.add_member(person)
    sizes = [
        len(site.by_hand("GET", f"members{query}")["data"]) for query in ("", "?page_size=500", "?page=7")
    ]
    assert sizes == [20, 100, 1]


def test_the_shipped_policy_applies_with_no_set_up_and_reset_starts_again():
    example()
    first = data("apply", "--sandbox", "--yes").exits(0)
    assert "no open invitation" in cli("sandbox", "accept", "nobody@example.com").exits(1).text
    assert "Accepted 1 invitation" in cli("sandbox", "accept", "BO@larkspur.example").exits(0).text
    cli("sandbox", "accept").exits(0)
    assert (first.codes, data("apply", "--sandbox", "--yes").exits(0).codes) == ([], [])
    cli("drift", "--sandbox").exits(0)
    cli("sandbox", "reset", "-w", "production").exits(0)
    assert data("plan", "--sandbox").changes == first.changes


@pytest.mark.parametrize("damage", ["junk", "later"])
def test_a_damaged_or_later_sandbox_is_a_clear_error(damage):
    policy({})
    put(".grantline/sandbox.db", "junk " * 100 if damage == "junk" else "")
    if damage == "later":
        with closing(sqlite3.connect(".grantline/sandbox.db")) as db:
            db.execute("PRAGMA user_version = 2")
    assert "sandbox reset" in cli("plan", "--sandbox").exits(1).text
    cli("sandbox", "reset").exits(0)
    cli("plan", "--sandbox").exits(0)


def test_serve_exposes_the_same_workspace_on_loopback(monkeypatch):
    policy({"groups": {"G": {"members": []}}})
    with subprocess.Popen(
        [*COMMAND, "sandbox", "serve", "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as job:
        try:
            for setting in job.stdout.readline().split()[1:]:
                monkeypatch.setenv(*setting.split("="))
            cli("apply", "--yes").exits(0)
        finally:
            job.terminate()
    assert job.returncode == 0
    cli("drift", "--sandbox").exits(0)
