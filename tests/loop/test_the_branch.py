"""Laws 4 and 5: only the branch's files are applied, and `plan` and `drift` know what `apply` does."""

import json
from contextlib import chdir
from pathlib import Path

import pytest

import grantline
from tests.support.cli import OWNER, cli, commit, data, git, policy
from tests.support.origin import APPLY, DUE, LEDGER
from tests.support.samples import BO, CY, DI, regional
from tests.support.tables import start_from

LEAVES = {f"members/{CY}": None, "groups/America/members": []}


def test_a_clone_that_is_behind_can_do_no_harm(site, origin):
    origin.start().merge(LEAVES)
    cli(*APPLY).exits(0)
    git("reset", "-q", "--hard", "HEAD~")
    site.requests.clear()
    for command in (APPLY, DUE, (*APPLY, "--only", CY), ["drift"], ["drift", "--adopt"]):
        assert "Pull first" in cli(*command).exits(3).text
    assert (site.requests, git("status", "--porcelain")) == ([], "")
    assert "not-merged" in data("plan").exits(3).codes
    with pytest.raises(grantline.RefusedError, match="newer files"):
        grantline.apply_plan(grantline.make_plan(grantline.load_policy()))


@pytest.mark.parametrize("committed", [False, True])
def test_an_edit_is_previewed_and_applied_only_once_it_is_merged(site, origin, committed):
    origin.start().edit({f"members/{BO}": "admin"})
    if committed:
        commit()
    assert "not-merged" in data("plan", "--out", "../saved.json").exits(0).codes
    for how in (["--yes"], ["--plan", "../saved.json"], ["--yes", "--only", BO]):
        assert "merge them first" in cli("apply", *how).exits(3).text
    assert site.writes == []
    origin.merge()
    Path("notes.txt").write_text("Other files do not matter.")
    cli("apply", "--plan", "../saved.json").exits(0)


@pytest.mark.parametrize("was_applied", [True, False])
def test_an_emergency_removal_is_not_undone(site, origin, was_applied):
    origin.start().merge({f"members/{DI}": "admin"})
    if was_applied:
        cli(*APPLY).exits(0)
    cli("revoke", DI).exits(0)
    cli(*APPLY, "--only", DI).exits(0)
    origin.job(*DUE).exits(0)
    origin.job().exits(2)
    assert (site.names("invites"), origin.events("by-hand")) == ([], [])
    assert ("ahead of a merge" in cli("log", DI).exits(0).text) == was_applied
    origin.merge({f"members/{DI}": None})
    origin.job().exits(0)


def test_an_emergency_only_takes_away(site, origin):
    origin.start().edit(LEAVES | {f"members/{BO}": "admin"})
    cli(*APPLY, "--only", BO, "--only", CY).exits(2)
    assert (site.names("members"), site.role_of(BO)) == ([OWNER, BO], "Analyst")


def test_drift_adopts_hand_edits_and_leaves_merges(site, origin):
    origin.start(regional() | {"members": {BO: "admin", CY: "Analyst"}}).merge({f"members/{BO}": "Analyst"})
    site.set_role(CY, "member")
    causes = {change["name"]: change["causes"] for change in data("drift").exits(2).workspace["changes"]}
    assert (causes, len(origin.events("by-hand"))) == ({BO: ["unapplied"], CY: ["edited"]}, 1)
    cli("drift", "--adopt").exits(2)
    assert data("drift").exits(2).changes == [("update", "member", BO)]


def test_drift_reports_what_something_unmanaged_has_gained(site, origin):
    files = regional()
    files["groups"]["okta-all"] = {"filters": ["EMEA"], "members": [CY]}
    start_from(site, files)
    origin.files = regional() | {"unmanaged": {"groups": ["okta-*"], "members": ["sso-*"]}}
    origin.merge()
    cli(*APPLY).exits(0)
    length, group = origin.length, f"groups/{site.id('groups', 'okta-all')}"
    site.add_member("sso-1@example.com")
    site.join("okta-all", "sso-1@example.com")
    cli("drift").exits(0)
    assert origin.length == length

    site.by_hand("PUT", group, {"role_id": site.id("roles", "admin"), "subset_ids": []})
    cli(*APPLY).exits(0)
    for _ in range(2):
        assert "okta-all has lost the filter EMEA and has gained the role admin" in cli("drift").exits(2).text
    site.by_hand("PUT", group, {"role_id": None, "subset_ids": [site.id("subsets", "EMEA")]})
    cli("drift").exits(0)


def test_until_the_key_is_on_the_branch_an_apply_is_plain(site, origin):
    policy({})
    commit()
    git("push", "-q", "origin", "main")
    origin.edit({f"members/{BO}": "member"})
    assert "is not on main at origin yet" in cli(*APPLY).exits(0).text
    origin.merge()
    assert "Without a ledger" in cli("drift").exits(0).text
    cli(*APPLY, "--sandbox").exits(0)
    assert origin.git("branch", "--list", LEDGER) == ""
    assert "the first apply is a plain one" in cli(*APPLY).exits(0).text
    origin.settings["branch"] = "mian"
    origin.merge()
    assert "no such branch" in cli(*APPLY).exits(1).text


def test_with_no_remote_the_branches_are_local(site):
    policy({"members": {BO: "admin"}}, branch="main")
    commit()
    cli(*APPLY).exits(0)
    site.by_hand("DELETE", f"invites/{site.id('invites', BO)}")
    cli(*APPLY).exits(2)
    assert json.loads(git("show", f"{LEDGER}:index.json"))["format_version"] == 1
    assert git("status", "--porcelain") == ""
    policy({}, branch="main")
    cli(*APPLY).exits(3)


def test_plan_and_apply_list_the_same_changes_for_a_leaver(site, origin):
    origin.start().merge(LEAVES)
    assert data("plan").changes == data(*APPLY).changes


def test_a_clone_from_before_the_key_is_refused_until_the_key_is_taken_out(site, origin):
    origin.settings = {}
    origin.files = regional()
    origin.merge()
    with origin.clone() as old, origin.laptop():
        origin.start(branch="main").merge(LEAVES)
        cli(*APPLY).exits(0)
    with chdir(old):
        assert "Pull first" in cli(*APPLY).exits(3).text
    origin.settings = {}
    origin.edit()
    cli(*APPLY).exits(3)
    origin.merge()
    length = origin.length
    assert (cli(*APPLY).exits(0).err, origin.length, site.names("invites")) == ("", length, [])


def test_drift_says_what_an_apply_holds_back(site, origin):
    origin.start()
    site.set_role(BO, "Holding")
    assert data("drift").exits(2).workspace["held_back"] == data("plan").workspace["held_back"] != []
