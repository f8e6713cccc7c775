"""A fault on the platform holds up everything but what only takes access away."""

import random

import pytest

import grantline
from tests.support import worlds
from tests.support.cli import OWNER, cases, cli, data, policy, put
from tests.support.oracle import Watch, access_in
from tests.support.samples import BO, CY, DI, FUTURE, PAST, crowd, regional

SSO, GONE, HIRE = "sso-a@example.com", "sso-gone@example.com", "hire@example.com"
OUTSIDE = {"members": ["sso-*"], "groups": ["okta-*"], "roles": ["idp-*"], "filters": ["idp-*"]}


def a_stale_person(site, files):
    files["groups"]["Staff"] = {"members": [GONE]}


def a_stale_role(site, files):
    files["groups"]["Staff"] = {"role": "idp-gone", "members": []}


def a_stale_filter(site, files):
    files["groups"]["Staff"] = {"filters": ["idp-gone"], "members": []}


def a_rule_for_a_stale_group(site, files):
    files["rules"] = {"R": {"for": {"group": "okta-gone"}, "at_most": 0}}


def a_rule_broken_by_a_sign_in(site, files):
    site.add_member(SSO)
    files["rules"] = {"R": {"for": {"email": "sso-*"}, "rows_within": "region = 'EMEA'"}}


def a_group_made_under_an_earlier_name(site, files):
    site.by_hand("POST", "groups", {"name": "EU"})
    files["groups"]["Europe"]["previously"] = ["EU"]


def a_deleted_role_that_a_sign_in_has(site, files):
    site.add_member(SSO, "Holding")
    del files["roles"]["Holding"]


def more_sign_ins_than_seats(site, files):
    site.add_member(SSO)
    return {"seats": 4}


def an_unmanaged_owner_who_has_left(site, files):
    files["safeguards"] = {"min_owners": 2}


def a_promotion_beyond_the_callers_authority(site, files):
    site.add_member("bot@example.com", "admin")
    files["members"] |= {"bot@example.com": "admin", OWNER: "owner", CY: "owner"}
    return {"acts_as": "bot@example.com"}


FAULTS = {
    a_stale_person: "unknown-reference",
    a_stale_role: "unknown-reference",
    a_stale_filter: "unknown-reference",
    a_rule_for_a_stale_group: "unknown-reference",
    a_rule_broken_by_a_sign_in: "rule",
    a_group_made_under_an_earlier_name: "rename-conflict",
    a_deleted_role_that_a_sign_in_has: "in-use",
    more_sign_ins_than_seats: "seats",
    an_unmanaged_owner_who_has_left: "last-owner",
    a_promotion_beyond_the_callers_authority: "authority",
}


def error_codes(ran):
    return {finding["code"] for finding in ran.workspace["findings"] if finding["severity"] == "error"}


def a_leaver_and_a_hire(site, fault):
    files = regional() | {"unmanaged": OUTSIDE}
    site.settle(files | {"members": files["members"] | {DI: "admin"}})
    files["members"][HIRE] = "admin"
    policy(files, **fault(site, files) or {})


@pytest.mark.parametrize("fault", FAULTS)
def test_the_leaver_goes_and_the_hire_waits(site, fault):
    a_leaver_and_a_hire(site, fault)
    assert (data("plan").exits(2).workspace["steps"], site.writes) == ([f"remove {DI}"], [])
    assert {("delete", "member", DI), ("create", "member", HIRE)} <= set(data("drift").exits(2).changes)
    ran = data("apply", "--yes").exits(2)
    assert (error_codes(ran), len(site.writes), DI in site.names("members")) == ({FAULTS[fault]}, 1, False)
    assert HIRE in [change["name"] for change in ran.workspace["held_back"]]


@pytest.mark.parametrize(
    ("fault", "planning", "applying"),
    [(a_stale_person, 1, 2), (a_rule_broken_by_a_sign_in, 3, 2), (a_deleted_role_that_a_sign_in_has, 3, 3)],
)
def test_with_nothing_left_to_take_away_it_is_still_reported(site, fault, planning, applying):
    a_leaver_and_a_hire(site, fault)
    assert "still held back" in cli("apply", "--yes").exits(2).out
    assert error_codes(data("plan").exits(planning)) == {FAULTS[fault]}
    assert (error_codes(data("apply", "--yes").exits(applying)), len(site.writes)) == ({FAULTS[fault]}, 1)


def test_drift_reports_a_stale_name_although_nothing_else_differs(site):
    site.settle(files := {"unmanaged": OUTSIDE, "groups": {"Staff": {"members": []}}})
    files["groups"]["Staff"]["members"] = [GONE]
    policy(files)
    text = cli("drift").exits(2).text
    assert ("remove this line" in text, "No drift" in text) == (True, False)


@pytest.mark.parametrize(
    "more",
    [
        {"rules": {"Broken by the files": {"at_most": 1}}},
        {"roles": {"Admin": {"permissions": []}}},
        {"safeguards": {"max_removals": 0}},
    ],
)
def test_a_fault_in_the_files_or_the_removal_limit_still_refuses_it_all(site, more):
    a_leaver_and_a_hire(site, a_stale_person)
    put("policies/more.yaml", more)
    cli("apply", "--yes").exits(3)
    assert site.writes == []


def test_the_gate_judges_the_whole_plan(site):
    a_leaver_and_a_hire(site, a_stale_person)
    assert "widening" in data("plan", "--fail-on", "widening").exits(3).codes


def test_a_saved_plan_and_the_api_take_the_same_part(site):
    a_leaver_and_a_hire(site, a_rule_broken_by_a_sign_in)
    plan = grantline.make_plan(grantline.load_policy())
    assert (plan.refused, plan.partial, [change.name for change in plan.held_back]) == (False, True, [HIRE])
    cli("plan", "--out", "plan.json").exits(2)
    cli("apply", "--plan", "plan.json").exits(2)
    cli("apply", "--plan", "plan.json").exits(3)
    site.add_member(DI)
    outcomes = grantline.apply_plan(grantline.make_plan(grantline.load_policy()))
    assert [outcome.status for outcome in outcomes] == ["done", "skipped"]


def test_a_fault_in_one_workspace_does_not_hold_up_another(site):
    site.store.found("w2", "eu", {OWNER: "owner"})
    site.add_member(DI)
    policy({"unmanaged": OUTSIDE, "groups": {"G": {"members": [GONE]}}}, "policies/eu", name="eu", id="w2")
    policy({}, "policies/us", name="us")
    cli("apply", "--yes").exits(2)
    assert site.names("members") == [OWNER]


def held_up(site, before, after):
    site.settle(before)
    after["groups"]["Stale"] = {"members": [GONE]}
    policy(after | {"unmanaged": OUTSIDE})
    return data("apply", "--yes").exits(2).workspace["steps"]


def test_a_demotion_gets_the_new_role_and_filter_that_it_needs(site):
    before = {"members": {BO: "admin"}}
    after = regional()
    del after["members"][CY], after["groups"]["America"]
    held_up(site, before, after)
    assert (site.role_of(BO), site.members_of("Europe"), site.names("subsets")) == ("Analyst", [BO], ["EMEA"])
    assert ("Holding" in site.names("roles"), site.names("groups")) == (False, ["Europe"])


def test_a_filter_is_not_lifted_and_half_a_move_is_not_made(site):
    before, after = regional(), regional()
    before["groups"]["Old"] = after["groups"]["New"] = {"permissions": ["syncs.read"], "members": [CY]}
    after["groups"]["Europe"]["members"], after["groups"]["America"]["members"] = [], [BO, CY]
    assert held_up(site, before, after) == []


def test_both_routes_to_a_permission_go_and_so_does_part_of_a_list(site):
    before, after = regional(), regional()
    for name in "AB":
        before["groups"][name] = {"permissions": ["syncs.read"], "members": [BO]}
        after["groups"][name] = {"permissions": ["syncs.read"], "members": []}
    after["roles"]["Analyst"]["permissions"] = ["models.read"]
    held_up(site, before, after)
    assert [access_in(site.store)[person][0] for person in (BO, CY)] == [set(), set()]


def test_an_admin_keeps_a_filtered_group_until_they_can_join_the_next(site):
    before, after = regional(), regional()
    for files in before, after:
        files["members"][BO] = {"role": "admin", "until": FUTURE, "then": "Analyst"}
    after["groups"]["Europe"]["members"], after["groups"]["America"]["members"] = [], [BO, CY]
    assert held_up(site, before, after) == []


def test_an_invitation_is_lowered_or_cancelled_but_not_raised(site):
    policy({"members": {BO: "admin", CY: "member", DI: "member"}})
    cli("apply", "--yes").exits(0)
    policy(
        {"members": {BO: "member", CY: "admin"}, "unmanaged": OUTSIDE, "groups": {"G": {"members": [GONE]}}}
    )
    cli("apply", "--yes").exits(2)
    assert (site.store.accept(), site.role_of(BO), site.role_of(CY)) == ([BO, CY], "member", "member")


def test_nobody_gains_at_any_step_and_every_leaver_goes(site):
    took_more_than_people = 0
    for seed in (seeds := cases(25)):
        rng = random.Random(seed)
        site.load(before := worlds.world(rng))
        after = worlds.edited(rng, before, 6)
        after["groups"]["Stale"] = {"members": [GONE]}
        policy(after | {"unmanaged": {"members": ["sso-*"]}})
        watch = Watch(site)
        ran = data("apply", "--yes", "--allow-removals", 1000)
        steps = ran.exits(2).workspace["steps"]
        for state in watch.states:
            for person, (held, rows) in state.items():
                had, saw = watch.states[0][person]
                assert (held <= had, rows <= saw) == (True, True), (seed, person)
        assert set(site.names("members")) <= set(after["members"]), seed
        again = data("apply", "--yes", "--allow-removals", 1000, "--allow-transient-access")
        assert again.exits(2).workspace["steps"] == [], seed
        took_more_than_people += any(step.startswith(("set ", "give ")) for step in steps)
    assert took_more_than_people > len(seeds) / 5


def expire(files, **settings):
    policy(files, **settings)
    return data("apply", "--yes", "--expired-only")


def test_one_persons_missing_role_or_broken_rule_holds_up_no_other_expiry(site):
    site.settle({"members": crowd(2, "admin") | {BO: "admin", CY: "member"}})
    files = {"roles": {"New": {"permissions": []}}, "members": {CY: "member"}}
    first, second = crowd(2)
    files["members"] |= {first: {"role": "admin", "until": PAST}, second: "admin"}
    files["members"][BO] = {"role": "admin", "until": PAST, "then": "New"}
    assert expire(files).exits(2).workspace["steps"] == [f"remove {first}"]

    files["members"][second] = {"role": "admin", "until": PAST}
    files["members"][CY] = {"role": "member", "until": PAST, "then": "admin"}
    ran = expire(files | {"rules": {"R": {"for": {"email": CY}, "never": ["*.manage"]}}}).exits(2)
    assert (ran.workspace["steps"], ran.codes) == ([f"remove {second}"], ["rule", "ending-held-back"])
    assert sorted(change["name"] for change in ran.workspace["held_back"]) == [BO, CY]


@pytest.mark.parametrize(
    ("by_hand", "code", "ends_as"),
    [("owner", 0, "member"), ("Everything", 0, "member"), ("Other", 2, "Other"), ("Less", 0, "Less")],
)
def test_an_expired_role_ends_or_is_reported_whatever_was_done_by_hand(site, by_hand, code, ends_as):
    roles = {"Everything": ["*"], "Other": ["sources.delete"], "Less": ["sources.read"]}
    files = {"roles": {name: {"permissions": held} for name, held in roles.items()}}
    site.settle(files | {"members": {BO: "admin"}})
    site.set_role(BO, by_hand)
    ran = expire(files | {"members": {BO: {"role": "admin", "until": PAST, "then": "member"}}}).exits(code)
    assert (site.role_of(BO), ran.codes) == (ends_as, ["ending-held-back"] if code else [])


@pytest.mark.parametrize("made_again", [False, True])
def test_an_expired_membership_of_a_group_under_another_name_is_reported(site, made_again):
    site.settle({"members": {BO: "member"}, "groups": {"Old": {"role": "admin", "members": [BO]}}})
    group = {"role": "admin", "members": [{"email": BO, "until": PAST}]}
    if made_again:
        site.by_hand("POST", "groups", {"name": "G"})
    files = {"members": {BO: "member"}, "groups": {"G": group | {"previously": ["Old"] * made_again}}}
    (finding,) = expire(files).exits(2).workspace["findings"]
    assert "they are in 'Old'" in finding["message"]
