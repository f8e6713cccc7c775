"""`--only`, `--due` and `--leavers` change a chosen part, and read no more than that takes."""

import random

import pytest
from ruamel.yaml import YAML

from grantline.sandbox.server import Response
from tests.support import worlds
from tests.support.cli import OWNER, cases, cli, commit, data, git, policy, shared
from tests.support.gate import changed
from tests.support.oracle import Watch, access_in
from tests.support.samples import BO, CY, DI, FUTURE, PAST, crowd, regional, row_filter
from tests.support.site import path_of

APPLY = "apply", "--yes"
APPLIED = "refs/grantline/applied/*"
LEAVER = "p0699@example.com"
WITHOUT_BO = {f"members/{BO}": None, "groups/Europe/members": []}
WITH_DI = {f"members/{DI}": "Analyst", "groups/Europe/members": [BO, DI]}


@pytest.fixture
def large(site):
    """1,300 people in 405 groups, as both the files and the workspace have them."""
    people = sorted(crowd(1299))
    groups = {
        f"G{n}": {"role": None, "permissions": [], "filters": [], "members": people[3 * n : 3 * n + 4]}
        for n in range(405)
    }
    files = {"roles": {}, "filters": {}, "members": {OWNER: "owner", **crowd(1299)}, "groups": groups}
    site.load(files)
    return files


def without(files, *people):
    groups = {
        name: g | {"members": [p for p in g["members"] if p not in people]}
        for name, g in files["groups"].items()
    }
    return files | {
        "members": {p: r for p, r in files["members"].items() if p not in people},
        "groups": groups,
    }


def as_bare_lists(request, proceed):
    reply = proceed(request)
    return Response(reply.status, reply.body["data"]) if "data" in (reply.body or ()) else reply


@pytest.mark.parametrize("bare", [False, True])
def test_a_leaver_is_out_of_1300_people_within_25_requests(site, large, bare):
    site.faults = [as_bare_lists] * bare
    policy(without(large, LEAVER, "p0001@example.com"))
    ran = cli(*APPLY, "--only", LEAVER.upper()).exits(0)
    assert (len(site.requests) <= 25, len(site.writes), len(site.names("members"))) == (True, 1, 1299)
    assert (LEAVER in site.names("members"), "Groups were not read" in ran.text) == (False, True)


def test_a_removal_that_did_not_happen_is_not_confirmed_because_someone_else_went(site, large):
    def removes_another(request, proceed):
        if request.method != "DELETE":
            return proceed(request)
        site.by_hand("DELETE", f"members/{site.id('members', 'p0001@example.com')}")
        return Response(204, None)

    site.faults = [removes_another]
    policy(without(large, LEAVER))
    assert data(*APPLY, "--only", LEAVER).exits(1).workspace["outcomes"][0]["status"] == "unconfirmed"


@pytest.mark.parametrize("flag", ["--due", "--expired-only"])
def test_nothing_due_takes_at_most_25_requests(site, large, flag):
    large["members"] |= {"p0002@example.com": {"role": "admin", "until": PAST, "then": "member"}}
    large["members"] |= {BO: {"role": "member", "until": PAST}, CY: "member"}
    for name in "G7", "G8", "G9":
        large["groups"][name]["members"].append({"email": LEAVER, "until": PAST})
    policy(large)
    cli(*APPLY, flag).exits(0)
    assert (len(site.requests) <= 25, site.writes) == (True, [])


def test_so_it_is_in_a_real_organisation(site):
    files = {}
    for name in "roles", "members", "groups":
        files |= YAML(typ="safe").load(shared(f"large-org/{name}.yaml"))
    spelt = {person.lower(): person for person in files["members"]}
    groups = {
        name: {
            "role": None,
            "permissions": [],
            "filters": [],
            **group,
            "members": [spelt[p.lower()] for p in group["members"]],
        }
        for name, group in files["groups"].items()
    }
    site.load(files := files | {"filters": {}, "groups": groups})
    policy(files)
    for flags in ["--due"], ["--only", leaver := groups["application-admins"]["members"][0]]:
        site.requests.clear()
        cli(*APPLY, *flags).exits(0)
        assert len(site.requests) <= 25
        policy(without(files, leaver))
    assert leaver not in site.names("members")


def test_an_ended_membership_is_found_though_the_group_has_the_right_size(site):
    files = {"members": {BO: "member", CY: "member"}, "groups": {"G": {"members": [BO]}}}
    site.settle(files)
    policy(changed(files, {"groups/G/members": [{"email": BO, "until": PAST}, CY]}))
    cli(*APPLY, "--expired-only").exits(0)
    assert site.members_of("G") == []


def test_only_moves_one_person_in_a_safe_order_and_makes_what_they_need(site):
    site.settle(regional())
    asia = {
        "filters/APAC": row_filter("region = 'APAC'"),
        "groups/Asia": {"filters": ["APAC"], "members": [BO, CY]},
    }
    policy(
        changed(
            regional(), asia | {"groups/Europe/members": [], "roles/Holding/permissions": ["models.read"]}
        )
    )
    watch = Watch(site)
    cli(*APPLY, "--only", BO).exits(0)
    assert (site.members_of("Asia"), site.members_of("Europe"), watch.too_much()) == ([BO], [], set())
    assert data("plan").changes == [("update", "role", "Holding"), ("update", "group", "Asia")]


def test_a_move_that_relies_on_a_change_for_others_is_held_back(site):
    site.settle(regional())
    policy(
        changed(regional(), {"groups/America/members": [BO, CY], "filters/NA/condition": "region = 'APAC'"})
    )
    (finding,) = data(*APPLY, "--only", BO).exits(2).workspace["findings"]
    assert (finding["code"], finding["hint"], site.writes) == ("needs-full-apply", "Run a full apply.", [])


@pytest.mark.parametrize(
    ("edits", "people", "code"),
    [
        ({f"members/{OWNER}": "member", f"members/{BO}": "owner"}, [OWNER], "last-owner"),
        ({"members": {}, "groups": {}, "safeguards/max_removals": 1}, [BO, CY], "removal-limit"),
        ({"groups/Europe/members": []}, [BO], "widening"),
    ],
)
def test_only_keeps_the_safeguards(site, edits, people, code):
    site.settle(regional())
    policy(changed(regional(), edits))
    ran = data(*APPLY, "--fail-on", "widening", *(part for person in people for part in ("--only", person)))
    assert (code in ran.exits(3).codes, site.writes) == (True, [])


def test_an_address_that_changes_nothing_says_why(site):
    site.settle(regional())
    policy(changed(regional(), WITHOUT_BO | {"unmanaged/members": [BO]}))
    assert f"Did you mean '{CY}'?" in cli("plan", "--only", "cy@exmple.com").exits(0).text
    advice = {
        finding["code"]: finding["hint"] for finding in data("plan", "--only", BO).workspace["findings"]
    }
    assert advice["keeps-access"] == "To remove them, give them an entry whose `until` has passed."


def test_a_saved_plan_remembers_whom_it_is_for(site):
    site.settle(regional())
    policy(changed(regional(), WITHOUT_BO | {f"members/{CY}": "admin"}))
    cli("plan", "--only", BO, "--out", "plan.json").exits(0)
    cli("apply", "--plan", "plan.json").exits(0)
    assert (site.names("members"), site.role_of(CY)) == ([OWNER, CY], "Analyst")


def test_only_with_a_base_gives_nothing_back(site):
    site.settle(regional())
    base = commit()
    site.set_role(BO, "Holding")
    assert ("not-given-back" in data(*APPLY, "--only", BO, "--base", base).exits(2).codes, site.writes) == (
        True,
        [],
    )


@pytest.mark.parametrize("seed", cases(10))
def test_only_changes_nobody_else_and_gives_nobody_too_much(site, seed):
    rng = random.Random(seed)
    before, after = worlds.world(rng), worlds.world(rng)
    after |= {section: before[section] for section in ("roles", "filters") if rng.random() < 0.7}
    people = rng.sample(sorted({*before["members"], *after["members"]}), 2)
    policy(after)
    site.load(before)
    watch = Watch(site)
    assert cli(*APPLY, "--only", people[0], "--only", people[1], "--allow-removals", 99).code in (0, 2, 3)
    site.watchers.clear()
    others = [
        {person: has for person, has in state.items() if person not in people} for state in watch.states
    ]
    assert (others == others[:1] * len(others), watch.too_much()) == (True, set())
    cli(*APPLY, "--allow-removals", 99, "--allow-transient-access").exits(0)
    for person, has in watch.states[-1].items():
        ends = [state.get(person, (set(), set())) for state in (watch.states[0], access_in(site.store))]
        assert all(has[side] <= ends[0][side] | ends[1][side] for side in (0, 1))


def test_due_places_a_new_hire_and_ends_a_grant_and_leaves_all_else(site):
    site.settle(regional(), invite_as="Holding")
    files = changed(
        regional(), WITH_DI | {f"members/{CY}": {"role": "admin", "until": FUTURE, "then": "Analyst"}}
    )
    policy(files, invite_as="Holding")
    cli(*APPLY).exits(0)
    site.store.accept()
    site.set_role(BO, "admin")
    policy(
        changed(files, {f"members/{CY}/until": PAST, "groups/New": {"members": [BO]}}), invite_as="Holding"
    )
    cli(*APPLY, "--due").exits(0)
    assert (site.members_of("Europe"), [site.role_of(p) for p in (BO, CY, DI)]) == (
        [BO, DI],
        ["admin", "Analyst", "Analyst"],
    )
    assert site.names("groups") == ["America", "Europe"]


def test_due_does_not_place_again_someone_who_was_then_taken_out_by_hand(site):
    site.settle(regional())
    policy(changed(regional(), WITH_DI))
    applied = commit()
    due = *APPLY, "--due", "--base", APPLIED, "--record", APPLIED
    cli(*APPLY, "--record", APPLIED).exits(0)
    site.store.accept()
    commit("Later")
    cli(*due).exits(0)
    assert (site.members_of("Europe"), git("rev-parse", "refs/grantline/applied/main")) == ([BO, DI], applied)
    site.leave("Europe", DI)
    assert "No changes are due" in cli(*due).exits(0).text


def leavers(site, base, edits):
    site.settle(base)
    applied = commit()
    policy(changed(base, edits))
    return data(*APPLY, "--leavers", "--base", applied)


def test_the_leavers_of_a_merge_go_with_no_group_read_and_nothing_else_is_done(site):
    leavers(site, regional(), WITHOUT_BO | {f"members/{CY}": "admin"}).exits(0)
    assert (site.names("members"), site.role_of(CY)) == ([OWNER, CY], "Analyst")
    assert not any(path_of(request).startswith("groups") for request in site.requests)


def test_a_merge_with_no_leaver_makes_no_request(site):
    assert (leavers(site, regional(), WITH_DI).exits(0).changes, site.requests) == ([], [])


def test_the_whole_merge_counts_towards_the_removal_limit(site):
    ran = leavers(site, regional(), {f"members/{BO}": None, "groups": {}, "safeguards/max_removals": 2})
    assert (ran.exits(3).codes, site.requests) == (["removal-limit"], [])


def test_an_owner_who_must_wait_for_their_successor_holds_up_no_other_leaver(site):
    base = changed(regional(), {f"members/{OWNER}": "owner"})
    ran = leavers(site, base, WITHOUT_BO | {f"members/{OWNER}": None, f"members/{CY}": "owner"}).exits(2)
    assert [(f["code"], f["hint"]) for f in ran.workspace["findings"]] == [
        ("needs-full-apply", "Run a full apply.")
    ]
    assert site.names("members") == [OWNER, CY]


@pytest.mark.parametrize(
    "flags", ["--due --only a@b", "--leavers", "--expired-only --record refs/x", "--due --plan plan.json"]
)
def test_flags_that_do_not_go_together_are_a_usage_error(flags):
    assert "Usage:" in cli(*APPLY, *flags.split()).exits(1).text


@pytest.mark.parametrize("typed", ["boo@example.com", "bo", f"{BO},{CY}"])
def test_a_mistyped_leaver_does_not_pass_for_one_who_is_gone(site, typed):
    site.settle(regional())
    policy(changed(regional(), WITHOUT_BO))
    assert "mistyped-address" in data(*APPLY, "--only", typed).exits(2).codes
    cli(*APPLY, "--only", BO).exits(0)
    cli(*APPLY, "--only", BO).exits(0)


def test_due_names_someone_whom_it_leaves_in_the_role_for_invitees(site):
    site.settle(regional(), invite_as="Holding")
    site.set_role(BO, "Holding")
    site.leave("Europe", BO)
    policy(changed(regional(), {f"members/{BO}": "admin"}), invite_as="Holding")
    ran = data(*APPLY, "--due").exits(0)
    assert (ran.codes, ran.changes) == (["left-waiting"], [])


def test_due_names_nobody_else(site):
    """Not an invitee, nor someone who is to stay in that role, is unmanaged, or has another."""
    stays = {f"members/{CY}": "Holding", "unmanaged/members": ["*@other.example"]}
    files = changed(regional(), stays | {"groups/Guests": {"members": ["a@other.example"]}})
    site.settle(changed(regional(), stays), invite_as="Holding")
    for guest in ("a@other.example", "b@other.example"):
        site.add_member(guest)
        site.set_role(guest, "Holding")
    policy(files := changed(files, WITH_DI), invite_as="Holding")
    cli(*APPLY).exits(0)
    policy(changed(files, {f"members/{BO}": "admin"}), invite_as="Holding")
    assert data(*APPLY, "--due").exits(0).codes == []


@pytest.mark.parametrize("address", [BO, "new@example.com"])
def test_either_address_of_one_person_stands_for_both_and_for_nobody_else(site, address):
    site.settle(regional())
    moved = {f"members/{BO}": None, f"members/{CY}": None, "groups": {}}
    for old, new in ((BO, "new@example.com"), (CY, "other@example.com")):
        moved[f"members/{new}"] = {"role": "Holding", "previously": [old]}
    policy(changed(regional(), moved))
    changes = data("plan", "--only", address).exits(0).workspace["changes"]
    assert {change["name"] for change in changes if change["kind"] == "member"} == {BO, "new@example.com"}


def test_due_makes_no_group_for_a_new_hire(site):
    site.settle(regional(), invite_as="Holding")
    policy(files := changed(regional(), WITH_DI), invite_as="Holding")
    cli(*APPLY).exits(0)
    site.store.accept()
    policy(changed(files, {"groups/New": {"members": [DI]}}), invite_as="Holding")
    ran = data(*APPLY, "--due").exits(2)
    assert ran.codes == ["needs-full-apply"]
    assert "held back: a role or group of theirs does not exist yet." in ran.text
    assert sorted(site.names("groups")) == ["America", "Europe"]
