"""What is safe whatever the groups hold is written before they are read, and nothing else is."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

import grantline
from grantline.app.connections import Connections
from grantline.plan.inputs import Inputs
from grantline.plan.reconcile import reconcile
from tests.support import faults
from tests.support.cli import OWNER, cli, commit, data, policy
from tests.support.gate import changed
from tests.support.oracle import Watch
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI, PAST, crowd, regional
from tests.support.site import path_of
from tests.support.tables import start_from

APPLY = "apply", "--yes"
ADMIN = "p0700@example.com"
ENDED = {"role": "admin", "until": PAST, "then": "member"}
UNKNOWN = "<whatever their groups allow>"


def large(site):
    """1,276 people in 284 groups."""
    people = sorted(crowd(1275))
    groups = {
        f"G{n}": {"permissions": ["sources.delete"], "members": people[4 * n : 4 * n + 5]} for n in range(284)
    }
    start_from(site, files := {"members": crowd(1275) | {ADMIN: "admin"}, "groups": groups})
    return files


def before_writing(site):
    """The paths that were read before the first write."""
    first = next(number for number, request in enumerate(site.requests) if request.method != "GET")
    return [path_of(request) for request in site.requests[:first]]


def stop_once_written(site):
    """Spares the test the read of every group."""
    site.faults = [faults.on("GET subsets", faults.answer(403))]


@pytest.mark.parametrize("flag", ["--due", "--expired-only"])
@pytest.mark.parametrize("what", ["role", "membership"])
def test_an_expiry_takes_at_most_25_requests_in_all(site, flag, what):
    files, person = large(site), ADMIN if what == "role" else "p0701@example.com"
    if what == "role":
        files["members"][ADMIN] = ENDED
    else:
        files["groups"]["G175"]["members"][1] = {"email": person, "until": PAST}
    policy(files)
    ran = data(*APPLY, flag).exits(0)
    assert (len(site.requests) <= 25, len(site.writes), list(ran.access)) == (True, 1, [person])


@pytest.mark.parametrize("what", ["role", "membership", "swap"])
def test_only_writes_a_revocation_within_25_requests(site, what):
    policy(files := large(site))
    flags = ["--base", commit()] * (what == "swap")
    if what == "role":
        files["members"][ADMIN] = "member"
    else:
        files["groups"]["G175"]["members"][:1] = ["p0001@example.com"] * (what == "swap")
    policy(files)
    stop_once_written(site)
    ran = data(*APPLY, "--only", ADMIN, *flags).exits(1)
    assert (len(before_writing(site)) <= 25, len(site.writes), ran.codes) == (True, 1, ["unfinished"])
    assert [outcome["status"] for outcome in ran.workspace["outcomes"]] == ["done"]


def test_old_entries_that_have_ended_do_not_slow_a_demotion(site):
    files = large(site)
    for number in range(30):
        files["groups"][f"G{number}"]["members"].append({"email": ADMIN, "until": PAST})
    policy(changed(files, {f"members/{ADMIN}": ENDED}))
    cli(*APPLY, "--due").exits(0)
    assert (len(before_writing(site)) <= 25, site.role_of(ADMIN)) == (True, "member")


def test_a_role_and_a_membership_that_end_together_are_both_quick_beside_old_entries(site):
    files = large(site)
    for number in range(30):
        files["groups"][f"G{number}"]["members"].append({"email": ADMIN, "until": PAST})
    files["groups"]["G175"]["members"][0] = {"email": ADMIN, "until": PAST}
    policy(changed(files, {f"members/{ADMIN}": ENDED}))
    cli(*APPLY, "--due").exits(0)
    writes = [number for number, request in enumerate(site.requests) if request.method != "GET"]
    assert (len(writes), writes[-1] <= 25) == (2, True)


def test_the_search_for_a_persons_groups_is_short(site):
    files = large(site)
    for number in range(30):
        del files["groups"][f"G{number}"]["members"][0]
    policy(files)
    stop_once_written(site)
    cli(*APPLY, "--only", ADMIN).exits(1)
    assert sum(path_of(request).endswith("/members") for request in site.requests) == 3


def test_unread_groups_are_shown_as_unknown(site):
    start_from(site, changed(regional(), {f"members/{BO}": "admin"}))
    policy(changed(regional(), {f"members/{BO}": ENDED}))
    assert "may keep a permission through one" in cli("plan", "--due").exits(0).text
    ran = data(*APPLY, "--due").exits(0)
    assert (ran.access[BO]["rows_after"], ran.workspace["groups_unread"]) == (UNKNOWN, True)
    assert not any(path.startswith("groups") for path in before_writing(site))


@pytest.mark.parametrize(
    "edits",
    [
        {"groups/Europe/members": [{"email": BO, "until": PAST}]},
        {f"members/{BO}": {"role": "Analyst", "until": PAST, "then": "member"}},
        {f"members/{BO}": {"role": "Analyst", "until": PAST, "then": "admin"}},
    ],
    ids=["a filtered group", "more permissions", "an exemption"],
)
def test_what_may_give_something_waits_for_the_groups_and_the_demotion_does_not(site, edits):
    start_from(site, changed(regional(), {f"members/{DI}": "admin"}))
    policy(changed(regional(), edits | {f"members/{DI}": ENDED}))
    ran = data(*APPLY, "--expired-only").exits(0)
    paths = [
        path_of(request)
        for request in site.requests
        if request.method != "GET" or "subsets" in request.target
    ]
    assert (paths[0], paths[1], len(paths)) == (f"members/{site.id('members', DI)}/role", "subsets", 3)
    assert (sorted(ran.access), len(ran.changes), ran.workspace["groups_unread"]) == ([BO, DI], 2, False)
    assert [outcome["status"] for outcome in ran.workspace["outcomes"]] == ["done", "done"]


def test_only_goes_on_to_what_the_sizes_of_the_groups_hide(site):
    files = regional() | {"groups": {"Ops": {"permissions": ["syncs.delete"], "members": [BO]}}}
    start_from(site, changed(files, {f"members/{BO}": "admin", f"members/{DI}": "member"}))
    policy(changed(files, {"groups/Ops/members": [CY]}))
    ran = data(*APPLY, "--only", BO, "--only", DI).exits(0)
    assert (site.members_of("Ops"), site.role_of(BO), ran.codes) == ([], "Analyst", [])
    assert ("syncs.delete" in ran.access[BO]["lost"], ran.access[DI]["leaves"]) == (True, True)
    assert ran.changes == [("update", "group", "Ops"), ("update", "member", BO), ("delete", "member", DI)]


def test_what_was_just_revoked_is_not_taken_for_an_edit_by_hand(site):
    ops = {"groups/Ops": {"permissions": ["settings.manage"], "members": []}}
    start_from(site, files := changed(regional(), ops | {f"members/{BO}": "admin"}))
    policy(files)
    base = commit()
    policy(changed(files, {f"members/{BO}": "Analyst", "groups/Ops/members": [BO]}))
    cli(*APPLY, "--only", BO, "--base", base).exits(0)
    assert site.is_clean()


@pytest.mark.parametrize(("role", "settings"), [("admin", {}), ("Lead", {"invite_as": "Holding"})])
def test_a_demotion_that_goes_first_does_not_spoil_the_move_that_comes_with_it(site, role, settings):
    lead = {"roles/Lead": {"permissions": ["audiences.read", "syncs.read"]}}
    start_from(site, changed(placed_in("EMEA", "sales"), lead | {f"members/{BO}": role}))
    policy(changed(placed_in("NA", "support"), lead), **settings)
    watch, steps = Watch(site), data(*APPLY, "--only", BO).exits(0).workspace["steps"]
    assert (steps[0], site.is_clean(), watch.too_much()) == (f"give {BO} the role Analyst", True, set())


def test_the_removal_limit_counts_the_whole_run_and_then_holds_back(site):
    start_from(site, changed(regional(), {"groups/America/members": [BO, CY]}))
    edits = {f"members/{CY}": None, "groups/America/members": [], "safeguards/max_removals": 1}
    policy(changed(regional(), edits))
    ran = cli(*APPLY, "--only", BO, "--only", CY).exits(2)
    assert ("2 removals (1 member and 1 membership)" in ran.text, "Refused" in ran.text) == (
        True,
        False,
    )
    assert (site.names("members"), site.members_of("America")) == ([OWNER, BO], [BO])


def test_the_gate_judges_it_all_before_any_write(site):
    start_from(site, changed(regional(), {f"members/{CY}": "admin"}))
    policy(changed(regional(), {f"members/{BO}": "admin"}))
    cli(*APPLY, "--only", BO, "--only", CY, "--fail-on", "widening").exits(3)
    assert site.writes == []


def test_a_revocation_that_fails_holds_up_no_other(site):
    start_from(site, changed(regional(), {f"members/{DI}": "admin", "groups/America/members": [BO, CY]}))
    policy(
        changed(
            regional(), {f"members/{DI}": ENDED, "groups/America/members": [CY, {"email": BO, "until": PAST}]}
        )
    )
    site.faults = [faults.on("PUT .*", faults.answer(422))]
    outcomes = data(*APPLY, "--due").exits(1).workspace["outcomes"]
    assert (sorted(o["status"] for o in outcomes), site.members_of("America")) == (["done", "failed"], [CY])


def test_a_caller_whose_authority_is_in_a_group_is_found_out_by_reading(site):
    ops = {"groups/Ops": {"permissions": ["settings.manage"], "members": [CY]}, f"members/{DI}": "admin"}
    start_from(site, files := changed(regional(), ops))
    policy(changed(files, {f"members/{DI}": ENDED}), acts_as=CY)
    assert data(*APPLY, "--due").exits(0).workspace["groups_unread"] is False
    assert site.role_of(DI) == "member"


def test_a_mover_does_not_leave_their_old_group_early(site):
    def files(home):
        return regional() | {
            "groups": {n: {"permissions": ["syncs.read"], "members": [BO] * (n == home)} for n in "AB"}
        }

    start_from(site, files("A"))
    policy(files("B"))
    watch = Watch(site)
    cli(*APPLY, "--only", BO).exits(0)
    assert (site.members_of("B"), watch.too_little()) == ([BO], set())


def test_a_group_is_not_made_again_because_it_was_not_read(site):
    start_from(site, changed(regional(), {f"members/{BO}": "admin"}))
    policy(regional())
    watch = Watch(site)
    assert data(*APPLY, "--only", BO).exits(0).workspace["steps"] == [f"give {BO} the role Analyst"]
    assert (len(site.writes), watch.too_much()) == (1, set())


def test_a_demotion_to_a_new_role_does_not_wait_for_the_groups(site):
    start_from(site, {"members": {BO: "admin"}})
    policy({"roles": {"Low": {"permissions": ["syncs.read"]}}, "members": {BO: "Low"}})
    stop_once_written(site)
    assert (data(*APPLY, "--only", BO).exits(1).codes, site.role_of(BO)) == (["unfinished"], "Low")


def test_a_permission_is_taken_from_a_role_without_any_group_and_nothing_is_deleted_or_renamed(site):
    """No flag chooses a role, so this asks the planner itself."""
    start_from(site, changed(regional(), {"roles/Analyst/permissions": ["audiences.read", "syncs.read"]}))
    roles = {"Reader": {"permissions": ["audiences.read"], "previously": ["Analyst"]}}
    policy(regional() | {"roles": roles, "members": {BO: "Reader", CY: "member"}})
    files = grantline.load_policy()
    with Connections() as connections:
        people = connections.open(files.settings).reader.read_people()
    plan = reconcile(Inputs(policy=files, moment=datetime.now(UTC), live=replace(people, groups_unread=True)))
    assert (list(map(plan.say, plan.steps)), plan.needs_groups) == (
        ["set the permissions of role Analyst"],
        True,
    )
