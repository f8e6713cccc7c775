"""Laws 1, 2 and 7: any run finishes what was merged, revocations first, and is green only if it has."""

import pytest

from tests.support import faults
from tests.support.cli import OWNER, cli, commit, data, git, policy
from tests.support.gate import changed
from tests.support.oracle import Watch
from tests.support.origin import APPLY, DUE
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI, PAST, crowd, regional
from tests.support.tables import start_from

LEAVES = {f"members/{CY}": None, "groups/America/members": []}
HIRED = {f"members/{DI}": "Analyst", "groups/Europe/members": [BO, DI]}
ENDED = {"role": "admin", "until": PAST, "then": "member"}


def test_due_finishes_a_failed_apply_and_leaves_hand_edits_alone(site, origin):
    origin.start(invite_as="Holding").merge(LEAVES | HIRED)
    site.faults = [faults.on(faults.WRITE, faults.answer(403))]
    origin.job().exits(1)
    origin.job(*DUE).exits(1)
    site.faults = []
    site.set_role(BO, "admin")
    origin.job(*DUE).exits(0)
    assert (site.names("members"), site.names("invites")) == ([OWNER, BO], [DI])
    site.store.accept()
    origin.job(*DUE).exits(0)
    assert (site.members_of("Europe"), site.role_of(DI), site.role_of(BO)) == ([BO, DI], "Analyst", "admin")
    origin.job().exits(0)
    assert site.role_of(BO) == "Analyst"


def test_due_holds_a_merge_that_a_hand_edit_makes_unsafe(site, origin):
    origin.start()
    site.by_hand("PUT", f"subsets/{site.id('subsets', 'NA')}", {"condition": "region != 'EMEA'"})
    origin.merge({"groups/America/members": [BO, CY]})
    ran = origin.job(*DUE).exits(2)
    assert (f"would give {BO} too much" in ran.text, site.writes) == (True, [])


def test_due_is_not_green_while_an_ended_grant_may_live_on_under_another_name(site, origin):
    origin.start().merge({"groups/Europe/members": [{"email": BO, "until": PAST}]})
    site.by_hand("PUT", f"groups/{site.id('groups', 'Europe')}", {"name": "Old world"})
    for _ in range(2):
        assert "ending-held-back" in data(*DUE).exits(2).codes


def test_a_merge_that_is_refused_holds_up_no_expiry(site, origin):
    origin.start({"members": crowd(6) | {BO: "admin"}, "safeguards": {"max_removals": 2}})
    origin.merge({"members": {BO: ENDED}})
    origin.job().exits(3)
    assert site.writes == []
    assert "removal-limit" in origin.job(*DUE).exits(2).text
    assert (site.role_of(BO), len(site.names("members"))) == ("member", 8)
    origin.job(*DUE).exits(3)


def test_the_removal_limit_counts_groups_that_are_not_read_yet(site, origin):
    origin.start(regional() | {"safeguards": {"max_removals": 1}})
    origin.merge(LEAVES | {"groups/Europe": None})
    origin.job().exits(3)
    assert site.writes == []


def test_a_grant_that_came_and_went_between_two_runs_is_taken_away(site, origin):
    origin.start()
    site.join("America", BO)
    origin.merge({"groups/America/members": [BO, CY]})
    origin.merge({"groups/America/members": [CY]})
    origin.job(*DUE).exits(0)
    assert site.members_of("America") == [CY]


def test_someone_left_parked_is_finished_by_due(site, origin):
    origin.start(placed_in("EMEA", "sales"), invite_as="Holding").merge(placed_in("NA", "support"))
    site.faults, watch = [faults.on(faults.WRITE, faults.answer(403), after=2)], Watch(site)
    origin.job().exits(1)
    assert site.role_of(BO) == "Holding"
    site.faults = []
    origin.job(*DUE).exits(0)
    assert (site.role_of(BO), site.members_of("support"), watch.too_much()) == ("Analyst", [BO], set())


@pytest.mark.parametrize("part", [["--only", BO], ["--expired-only"]])
def test_a_part_is_not_green_while_another_revocation_waits(site, origin, part):
    origin.start().merge(LEAVES)
    assert f"takes access from {CY} is not in force" in origin.job(*APPLY, *part).exits(2).text
    origin.job(*APPLY, "--only", CY).exits(0)
    origin.job(*APPLY, *part).exits(0)


@pytest.mark.slow
def test_revocations_come_first_and_an_idle_due_reads_no_group(site, origin):
    people = sorted(crowd(1275))
    groups = {
        f"G{n}": {"permissions": ["sources.delete"], "members": people[4 * n :][:4]} for n in range(284)
    }
    origin.start({"members": crowd(1275) | {people[-2]: "admin"}, "groups": groups})
    length = origin.length
    cli(*DUE).exits(0)
    assert (len(site.requests) <= 25, origin.length) == (True, length)

    site.requests.clear()
    origin.merge({f"members/{people[-1]}": None, "groups/G7/members": people[28:31]})
    cli(*DUE).exits(0)
    assert (len(site.requests) <= 25, len(site.writes)) == (True, 2)

    site.requests.clear()
    site.faults = [faults.on("GET subsets", faults.answer(403))]  # spares the test the read of every group
    origin.merge({f"members/{people[-2]}": "member", f"members/{people[-3]}": None, f"members/{DI}": "admin"})
    assert "unfinished" in data(*APPLY).exits(1).codes
    assert sum(request.method != "GET" for request in site.requests[:25]) == len(site.writes) == 2


def test_a_leaver_waits_for_no_other_workspace_and_a_refusal_still_stops_all_grants(site, origin):
    def merge(eu, us):
        for name, files in ("eu", eu), ("us", us):
            policy(files, f"policies/{name}", name=name, id=name, branch="main")
        commit()
        git("push", "-q", "origin", "main")
        site.requests.clear()

    for name in ("eu", "us"):
        site.store.found(name, name, {OWNER: "owner", BO: "member"})
    merge(*[{"members": {BO: "member"}}] * 2)
    cli(*APPLY).exits(0)
    assert origin.length == 1
    merge({"members": {BO: "member"}, "safeguards": {"min_owners": 2}}, {"members": {DI: "admin"}})
    assert "This is not applied either" in cli(*APPLY).exits(2).text
    assert [request.method for request in site.requests if request.method != "GET"] == ["DELETE"]


def test_a_new_grant_reaches_someone_whom_a_hand_let_in_after_their_end(site, origin):
    origin.start(invite_as="Holding").merge({f"members/{CY}": {"role": "member", "until": PAST}})
    origin.job().exits(0)
    site.add_member(CY, "Analyst")
    origin.job("drift").exits(2)
    origin.merge({f"members/{CY}": "admin"})
    origin.job(*DUE).exits(0)
    assert site.role_of(CY) == "admin"


@pytest.mark.parametrize(
    ("table", "name", "edit"),
    [("groups", "Ops", {"groups/Ops/members": []}), ("roles", "Analyst", {"roles/Analyst/permissions": []})],
)
def test_due_is_not_green_while_a_revocation_lives_on_under_another_name(site, origin, table, name, edit):
    origin.start(changed(regional(), {"groups/Ops": {"permissions": ["syncs.read"], "members": [BO]}}))
    site.by_hand("PUT", f"{table}/{site.id(table, name)}", {"name": "Renamed"})
    cli(*DUE).exits(0)
    origin.merge(edit)
    for _ in range(2):
        assert f"{name} may have been renamed by hand" in cli(*DUE).exits(2).text
    cli(*APPLY).exits(0)
    cli(*DUE).exits(0)


def test_a_leaver_goes_although_the_caller_has_left_the_open_group_that_let_them_apply(site, origin):
    start_from(site, changed(regional(), {f"members/{DI}": "admin", "groups/Bots": {"role": "admin"}}))
    bots = {f"members/{DI}": "member", "groups/Bots": {"role": "admin", "members": "unmanaged"}}
    policy(changed(regional(), bots | LEAVES), acts_as=DI)
    assert "lock-out" in data("validate").exits(0).codes
    assert "lock-out" in data(*APPLY).exits(2).codes
    assert (site.names("members"), site.role_of(DI)) == ([OWNER, BO, DI], "admin")
