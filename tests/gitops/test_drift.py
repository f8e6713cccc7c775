import json
import random
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.support import worlds
from tests.support.cli import OWNER, cases, cli, commit, data, policy, put
from tests.support.samples import BO, CY, DI, FUTURE, PAST, regional

TEAMS = """\
# Who is where.
groups:
    Europe:   # the first office
        filters: ['EMEA']
        permissions: [syncs.*, "models.*"]   # wide on purpose

        members:
        - bo@example.com   # since spring
        # Cy is on loan.
        - {email: cy@example.com, until: 2099-01-31}
    Gone: {members: [bo@example.com]}
    "Quoted":
        description: 'Old'
        role: member
        members:
            - bo@example.com

# The end.
"""
ADOPTED = """\
# Who is where.
groups:
    Europe:   # the first office
        filters: ['EMEA', 'NA']
        permissions: [syncs.*, "models.read"]   # wide on purpose

        members:
        # Cy is on loan.
        - {email: cy@example.com, until: 2099-01-31}
        - di@example.com
    "Quoted":
        description: 'It''s new'
        members: []
    Made:
      members:
        - di@example.com

# The end.
"""


def causes():
    return {change["name"]: change["causes"] for change in data("drift").exits(2).workspace["changes"]}


def files_now():
    return {path: path.read_bytes() for path in Path("policies").rglob("*") if path.is_file()}


def test_hand_edits_ended_grants_and_accepted_invitations_are_told_apart(site):
    site.settle(files := regional(), invite_as="Holding")
    files["members"][DI] = "Analyst"
    files["groups"]["Europe"]["members"].append(DI)
    policy(files, invite_as="Holding")
    cli("apply", "--yes").exits(0)
    site.store.accept()
    site.join("Europe", OWNER)
    files["members"][CY] = {"role": "Analyst", "until": PAST}
    policy(files, invite_as="Holding")
    assert causes() == {
        "America": ["ended"],
        "Europe": ["edited", "accepted"],
        CY: ["ended"],
        DI: ["accepted"],
    }
    assert "1 person has more and 1 person has less access than the files give" in cli("drift").text
    cli("drift", "--adopt").exits(2)
    files["groups"]["Europe"]["members"].append(OWNER)
    assert json.loads(Path("policies/policy.yaml").read_text())["groups"] == files["groups"]
    assert causes() == {"America": ["ended"], "Europe": ["accepted"], CY: ["ended"], DI: ["accepted"]}


@pytest.mark.parametrize("evidence", ["journal", "git"])
def test_someone_taken_out_by_hand_is_not_mistaken_for_a_newcomer(site, evidence):
    site.settle({"members": {BO: "member"}, "groups": {"Old": {"members": [BO]}}})
    commit()
    policy(
        {
            "members": {BO: "member", DI: "member"},
            "groups": {"Old": {"members": [BO]}, "New": {"members": [DI]}},
        }
    )
    cli("apply", "--yes").exits(0)
    site.store.accept()
    site.leave("Old", BO)
    Path(".grantline/journal.jsonl" if evidence == "git" else ".git").rename("put-away")
    assert causes() == {"New": ["accepted"], "Old": ["edited"]}


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-16")])
def test_adopting_leaves_every_other_byte_alone(site, newline, encoding):
    policy({"members": {BO: "member", CY: "member", DI: "member"}, "filters": regional()["filters"]})
    put("policies/teams.yaml", TEAMS.replace("\n", newline).encode(encoding))
    site.settle()
    europe = f"groups/{site.id('groups', 'Europe')}"
    site.by_hand("PUT", europe, {"subset_ids": [site.id("subsets", name) for name in ("EMEA", "NA")]})
    kept = [
        key for key in site.by_hand("GET", f"{europe}/permissions")["permissions"] if key.startswith("syncs")
    ]
    site.by_hand("PUT", f"{europe}/permissions", {"permissions": [*kept, "models.read"]})
    site.by_hand("DELETE", f"groups/{site.id('groups', 'Gone')}")
    site.by_hand("PUT", f"groups/{site.id('groups', 'Quoted')}", {"description": "It's new", "role_id": None})
    site.by_hand("POST", "groups", {"name": "Made"})
    for group in ("Europe", "Quoted"):
        site.leave(group, BO)
    for group in ("Europe", "Made"):
        site.join(group, DI)
    expected = files_now() | {Path("policies/teams.yaml"): ADOPTED.replace("\n", newline).encode(encoding)}
    cli("drift", "--adopt").exits(0)
    assert (files_now(), site.writes) == (expected, [])


@pytest.mark.parametrize("style", ["json", "block", "flow"])
@pytest.mark.slow
def test_any_drift_can_be_adopted_whatever_the_files_look_like(site, style):
    for seed in cases(6):
        rng = random.Random(f"{style}{seed}")
        site.reset()
        before = worlds.world(rng)
        site.settle(worlds.edited(rng, before, 8))
        policy(before)
        if style != "json":
            yaml = YAML(typ="safe")
            yaml.default_flow_style = style == "flow"
            yaml.dump(before, Path("policies/policy.yaml"))
        Path(".grantline/journal.jsonl").unlink()
        code = cli("drift", "--adopt").code
        # Someone who is in none of their groups may be new, and is not taken out of a filtered one.
        left = data("drift").exits(code).workspace["changes"]
        assert (code, [c["causes"] for c in left]) == (2 if left else 0, [["accepted"]] * len(left)), seed
        assert all(set(c["before"]["members"]) < set(c["after"]["members"]) for c in left), seed
        assert style != "json" or json.loads(Path("policies/policy.yaml").read_text())


def test_a_timed_grant_keeps_its_end_and_an_ended_one_is_never_revived(site):
    timed = {"role": "admin", "until": PAST, "then": "member"}
    roles = {"roles": {"R": {"permissions": ["sources.test"]}}}
    site.settle(roles | {"members": dict.fromkeys([BO, CY, DI, "ed@example.com"], "admin")})
    policy(
        {
            "members": {
                BO: timed | {"until": FUTURE},
                CY: timed,
                DI: timed,
                "ed@example.com": timed | {"until": FUTURE},
            },
            **roles,
        }
    )
    site.set_role(BO, "R")
    site.set_role(DI, "R")
    site.set_role("ed@example.com", "member")
    cli("drift", "--adopt").exits(2)
    members = json.loads(Path("policies/policy.yaml").read_text())["members"]
    assert members["ed@example.com"] == "member"
    assert [members[p] for p in (BO, CY, DI)] == [
        timed | {"role": "R", "until": FUTURE},
        timed,
        timed | {"then": "R"},
    ]


def test_a_new_permission_key_is_listed_and_does_not_slip_into_a_wildcard(site):
    site.settle({"roles": {"A": {"permissions": ["sources.*"]}}})
    site.by_hand("POST", "roles", {"name": "B", "permissions": ["sources.write"]})
    cli("drift", "--adopt").exits(0)
    assert ("sources.write" in Path("policies/workspace.yaml").read_text(), site.is_clean()) == (True, True)


def test_it_says_when_the_result_breaks_a_rule(site):
    site.settle(
        {
            "members": {BO: "member"},
            "rules": {"Few": {"for": {"permission": "settings.manage"}, "at_most": 1}},
        }
    )
    site.set_role(BO, "admin")
    assert "Once adopted: Rule 'Few' is broken" in cli("drift", "--adopt").exits(2).text
    cli("validate").exits(3)


def test_a_merge_is_overridden_but_an_anchor_that_others_use_stops_everything(site):
    policy(
        f"members: {{{OWNER}: owner}}\ngroups:\n"
        "  A: &a\n    role: member\n    members: []\n  B:\n    <<: *a\n  C: *a\n"
    )
    site.settle()
    for name in "BC":
        site.join(name, OWNER)
        site.by_hand("PUT", f"groups/{site.id('groups', name)}", {"role_id": None})
    cli("drift", "--adopt").exits(0)
    assert site.is_clean()
    site.by_hand("DELETE", f"groups/{site.id('groups', 'A')}")
    site.add_member(BO)
    before = files_now()
    assert ("No file was changed" in cli("drift", "--adopt").exits(1).text, files_now()) == (True, before)


def test_a_rename_never_costs_a_grant_its_end(site):
    site.settle({"members": {BO: "member"}, "groups": {"Old": {"members": [BO]}}})
    group = {"previously": ["Old"], "members": [{"email": BO, "until": PAST}]}
    policy({"members": {BO: "member"}, "groups": {"New": group}})
    site.join("Old", OWNER)
    cli("drift", "--adopt").exits(2)
    groups = json.loads(Path("policies/policy.yaml").read_text())["groups"]
    assert groups == {"New": group | {"members": [*group["members"], OWNER]}}
    site.by_hand("PUT", f"groups/{site.id('groups', 'Old')}", {"name": "By hand"})
    assert "would lose an `until`" in cli("drift", "--adopt").exits(1).text


@pytest.mark.parametrize(
    ("before", "live", "after"),
    [
        (f"[{BO},  # lead\n      {CY}]", [BO], f"[{BO}  # lead\n      ]"),
        (f"&m\n      - {BO}", [], "&m []"),
        (
            f"[\n      {BO},  # lead\n      {CY},  # loan\n    ]",
            [BO, DI],
            f"[\n      {BO},  # lead\n      {DI},\n    ]",
        ),
        (f"[\n      {BO}  # lead\n    ]", [BO, DI], f"[\n      {BO},  # lead\n      {DI},\n    ]"),
    ],
)
def test_comments_stay_with_their_entries(site, before, live, after):
    people = {"members": dict.fromkeys([BO, CY, DI], "member")}
    site.settle(people | {"groups": {"G": {"description": "New", "members": live}}})
    policy(people)
    put("policies/g.yaml", f"groups:\n  G:\n    description: |  # why\n      Old\n    members: {before}\n")
    Path(".grantline/journal.jsonl").unlink()
    cli("drift", "--adopt").exits(0)
    assert (
        Path("policies/g.yaml").read_text()
        == f"groups:\n  G:\n    description: New  # why\n    members: {after}\n"
    )
