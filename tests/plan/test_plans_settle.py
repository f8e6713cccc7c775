import json
import random

import pytest

from tests.support import faults
from tests.support.cli import OWNER, cli, data, policy, process, put
from tests.support.samples import BO, CY, DI, regional, row_filter


def test_addresses_and_names_match_in_any_letter_case(site):
    site.add_member("Ann@Example.com")
    site.by_hand("POST", "groups", {"name": "Zoe\u0308 TEAM"})
    policy({"members": {"ann@example.com": "Member"}, "groups": {"zo\u00eb team": {"members": []}}})
    assert site.is_clean()


def test_a_server_that_shuffles_gives_the_same_bytes_every_run(site, monkeypatch):
    site.settle(files := regional())
    site.faults = [faults.shuffled(random.Random(1))]
    assert site.is_clean()
    files["groups"]["Europe"] |= {"filters": ["NA", "EMEA"], "members": [CY, BO], "permissions": ["syncs.*"]}
    policy(files)
    outputs = set()
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        outputs.add(process("plan", "--format", "json").exits(0).out)
    assert len(outputs) == 1


def test_line_ends_and_outer_spaces_of_a_condition_are_no_change(site):
    policy(
        b"members: {ana@example.com: owner}\r\nfilters:\r\n  F:\r\n"
        b"    category: C\r\n    condition: |\r\n      a = 1\r\n      OR b = 2\r\n"
    )
    site.settle()
    site.store.rows("UPDATE subsets SET condition = ?", " a = 1\r\nOR b = 2\n")
    assert site.is_clean()


@pytest.mark.parametrize(("old", "new"), [("'EMEA'", "'emea'"), ("'a b'", "'a  b'")])
def test_letter_case_and_spaces_inside_a_condition_are_changes(site, old, new):
    site.settle({"filters": {"F": row_filter(f"region = {old}")}})
    policy({"filters": {"F": row_filter(f"region = {new}")}})
    assert data("plan", "--detailed-exitcode").exits(2).changes == [("update", "filter", "F")]


def test_an_invitee_is_invited_once_shown_as_pending_and_cancelled_when_dropped(site):
    policy({"members": {BO: "member"}, "groups": {"G": {"members": [BO]}}})
    for _ in range(3):
        cli("apply", "--yes").exits(0)
    assert site.writes == ["POST groups", "POST members/invite"]
    assert f"1 invitation pending: {BO}" in cli("drift").exits(0).text
    assert data("plan").workspace["pending"] == [BO]
    policy({"groups": {"G": {"members": []}}})
    assert "cancel the invitation" in cli("apply", "--yes").exits(0).text
    assert site.names("invites") == []


def test_a_lapsed_invitation_is_resent_once(site):
    policy({"members": {BO: "member"}})
    cli("apply", "--yes").exits(0)
    site.store.rows("UPDATE invites SET expires_at = '2020-01-01T00:00:00Z'")
    assert data("drift").exits(2).workspace["changes"][0]["causes"] == ["lapsed"]
    assert "is sent again" in cli("apply", "--yes").exits(0).text
    assert site.writes[1:] == [f"POST invites/{site.id('invites', BO)}/resend"]
    assert site.is_clean()


def test_an_invitation_with_another_role_is_cancelled_and_sent_anew(site):
    for role in ("admin", "member"):
        policy({"members": {BO: role}})
        cli("apply", "--yes").exits(0)
    site.store.accept()
    assert site.role_of(BO) == "member"


def test_emptied_values_are_sent_and_confirmed(site):
    files = regional()
    files["roles"]["Analyst"]["description"] = "Text"
    files["groups"]["Europe"] |= {"description": "Text", "role": "Analyst", "permissions": ["syncs.read"]}
    site.settle(files)
    files["roles"]["Analyst"] = {"permissions": []}
    files["groups"]["Europe"] = {"members": []}
    site.settle(files)
    group = site.group("Europe")
    assert (group["description"], group["role_id"], group["subset_ids"], group["member_count"]) == (
        "",
        None,
        [],
        0,
    )
    assert site.is_clean()


@pytest.mark.parametrize(
    ("section", "table", "old"),
    [("roles", "roles", "Analyst"), ("filters", "subsets", "NA"), ("groups", "groups", "Europe")],
)
def test_a_rename_is_one_update_that_keeps_the_id(site, section, table, old):
    site.settle(regional())
    identifier = site.id(table, old)
    files = json.loads(json.dumps(regional()).replace(f'"{old}"', '"New"'))
    policy(files)
    assert "possible-rename" in data("plan").codes
    files[section]["New"]["previously"] = ["Older still", old]
    policy(files)
    assert "Nobody's access changes" in cli("apply", "--yes").exits(0).text
    assert (site.writes, site.id(table, "New")) == ([f"PUT {table}/{identifier}"], identifier)
    assert site.is_clean()  # the hint that is left over does no harm


def test_a_rename_is_an_error_when_both_names_are_live(site):
    site.settle({"groups": {"Old": {"members": []}, "New": {"members": []}}})
    policy({"groups": {"New": {"members": [], "previously": ["Old"]}}})
    assert data("apply", "--yes").exits(2).codes == ["rename-conflict"]
    assert site.writes == []


def test_things_that_refer_to_each_other_are_made_in_one_apply(site):
    site.add_member(BO)
    group = {"role": "R", "filters": ["F"], "permissions": ["syncs.read"], "members": [BO]}
    policy(
        {
            "roles": {"R": {"permissions": ["models.*"]}},
            "filters": {"F": row_filter("a = 1")},
            "members": {BO: "R"},
            "groups": {"G": group},
        }
    )
    cli("apply", "--yes").exits(0)
    assert site.is_clean()


def test_a_new_address_shows_as_a_removal_and_an_invitation(site):
    site.reset([BO])
    policy({"members": {BO: "owner"}})
    site.store.rows("UPDATE members SET email = ? WHERE email = ?", DI, BO)
    ran = data("plan").exits(3)
    assert ran.changes == [("create", "member", BO), ("delete", "member", DI)]
    assert ran.codes == ["last-owner"]


def test_unmanaged_things_are_left_alone_and_can_be_referred_to(site):
    site.add_member("v@vendor.example")
    site.add_member(BO)
    role = site.by_hand("POST", "roles", {"name": "idp-role", "permissions": ["syncs.read"]})
    site.by_hand("POST", "subsets", {"name": "idp-filter", "category": "C", "condition": "a = 1"})
    for name in ("okta-all", "Fed"):
        site.by_hand("POST", "groups", {"name": name})
        site.join(name, BO)
    files = {
        "unmanaged": {
            "members": ["*@VENDOR.example"],
            "groups": ["okta-*"],
            "roles": ["idp-*"],
            "filters": ["idp-*"],
        },
        "members": {BO: "member"},
        "groups": {
            "Fed": {"members": "unmanaged", "role": "admin"},
            "G": {"members": ["v@vendor.example"], "role": "idp-role", "filters": ["idp-filter"]},
        },
    }
    policy(files)
    cli("validate").exits(0)
    cli("apply", "--yes").exits(0)
    assert [site.members_of(name) for name in ("okta-all", "Fed", "G")] == [[BO], [BO], ["v@vendor.example"]]
    assert site.group("G")["role_id"] == role["id"]
    cli("drift").exits(0)

    files["groups"]["G"]["role"] = "idp-rol"
    policy(files)
    assert "Did you mean 'idp-role'?" in cli("plan").exits(1).text


def test_a_star_for_everything_makes_it_add_only(site):
    site.settle(regional())
    policy({"unmanaged": {kind: ["*"] for kind in regional()}, "members": {DI: "member"}})
    assert data("plan").exits(0).changes == [("create", "member", DI)]


@pytest.mark.slow
def test_odd_names_survive_create_read_import_and_delete(site, tmp_path):
    people = ["a+b@example.com", "o'neil@example.com", "007@example.com"]
    names = [
        'R&D / "EU"',
        "../x",
        "Zo\u00eb",
        "no",
        "on",
        "02142",
        "1e3",
        "12:30",
        "2026-01-01",
        "null",
        "<<",
        "a: b #c",
        "*x",
        "- y",
        "a,b]",
        "t\tab\x1b",
        "\U0001f600",
    ]
    files = {
        "members": dict.fromkeys(people, "no"),
        "roles": {name: {"permissions": [], "description": f"{name}\nline two"} for name in names},
        "filters": {name: row_filter("tag = 'a #b'", name) for name in names},
        "groups": {name: {"members": people, "role": name, "filters": [name]} for name in names},
    }
    site.settle(files)
    site.store.rows("UPDATE groups SET description = 'e\u0301' WHERE name = 'no'")
    assert site.names("groups") == sorted(names)
    before = set(tmp_path.rglob("*"))
    cli("import", "--provider", "zeotap", "--id", "w1", "-p", "copy").exits(0)
    assert {path.relative_to(tmp_path).parts[0] for path in set(tmp_path.rglob("*")) - before} == {"copy"}
    assert data("plan", "-p", "copy").exits(0).changes == []
    assert '  "no":\n' in (tmp_path / "copy/groups.yaml").read_text()
    site.settle({})
    assert site.names("groups") + site.names("subsets") + site.names("members") == [OWNER]


def test_import_keeps_what_cannot_be_declared_and_overwrites_nothing(site, tmp_path):
    site.by_hand("POST", "roles", {"name": "Old", "permissions": ["connections.read"]})
    odd = site.by_hand("POST", "subsets", {"name": "Odd", "category": "C", "condition": "a = = 1"})
    site.by_hand(
        "PUT", f"groups/{site.by_hand('POST', 'groups', {'name': 'G'})['id']}", {"subset_ids": [odd["id"]]}
    )
    site.by_hand("POST", "members/invite", {"email": BO, "role": "Old"})
    assert "unmanaged.filters" in cli("import", "--provider", "zeotap", "--id", "w1").exits(0).text
    heading = (tmp_path / "policies/workspace.yaml").read_text()
    assert heading.startswith("# yaml-language-server: $schema=policy.schema.json\n")
    assert "extra_permissions: [connections.read]" in heading
    assert site.is_clean()
    put("policies/workspace.yaml", "mine")
    assert "overwrites nothing" in cli("import", "--provider", "zeotap", "--id", "w1").exits(1).text
    assert (tmp_path / "policies/workspace.yaml").read_text() == "mine"


def test_commands_other_than_apply_only_read(site):
    site.settle(regional())
    policy({"members": {DI: "admin"}})
    for command in (
        "validate",
        "plan",
        "drift",
        "doctor",
        "import --provider zeotap --id w1 -p new",
        "report --live",
    ):
        assert cli(*command.split()).code != 1
    assert {request.method for request in site.requests} == {"GET"}
