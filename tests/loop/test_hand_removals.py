"""Law 3: what was seen in force and then taken away by hand stays away."""

import pytest

import grantline
from tests.support import faults
from tests.support.cli import cli, data
from tests.support.gate import changed
from tests.support.oracle import contents
from tests.support.origin import APPLY, DUE
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI, FUTURE, PAST, regional

FILES = regional() | {"members": {BO: "Analyst", CY: "Analyst", DI: "admin"}}
FILES["groups"]["Ops"] = {"permissions": ["syncs.read"], "members": [BO]}


def take_the_permission(site):
    site.by_hand("PUT", f"roles/{site.id('roles', 'Analyst')}", {"permissions": []})


#: The edit by hand, the name that gives it back, and a change that drops the grant.
REMOVALS = {
    "a role": (lambda site: site.set_role(DI, "member"), DI, {f"members/{DI}": "member"}),
    "a membership": (lambda site: site.leave("Ops", BO), "ops", {"groups/Ops/members": []}),
    "a permission": (take_the_permission, "Analyst", {"roles/Analyst/permissions": []}),
}


@pytest.mark.parametrize("what", REMOVALS)
def test_it_stays_away_until_it_is_given_back_or_given_anew(site, origin, what):
    by_hand, name, drop = REMOVALS[what]
    origin.start(FILES)
    whole = contents(site.store)
    by_hand(site)
    assert data("plan").exits(2).codes == data(*APPLY).exits(2).codes == ["not-given-back"]
    cli(*DUE).exits(0)
    cli(*APPLY, "--give-back", CY).exits(2)
    assert (site.writes, len(origin.events("by-hand"))) == ([], 1)

    assert data("plan", "--give-back", name).exits(0).changes
    cli(*APPLY, "--give-back", name).exits(0)
    assert contents(site.store) == whole

    by_hand(site)
    origin.merge(drop)
    origin.merge(FILES)
    origin.job(*DUE).exits(0)
    assert contents(site.store) == whole


def test_someone_who_was_removed_comes_back_whole_and_only_when_asked(site, origin):
    origin.start(FILES, invite_as="Holding")
    site.by_hand("DELETE", f"members/{site.id('members', BO)}")
    origin.merge({"groups/America/members": [BO, CY]})
    cli(*APPLY, "--give-back", "Analyst").exits(2)
    assert "Did you mean 'bo@example.com'" in cli(*APPLY, "--give-back", "bo@exampel.com").exits(1).text
    assert site.writes == []
    plan = grantline.make_plan(grantline.load_policy(), give_back=BO)
    assert [outcome.status for outcome in grantline.apply_plan(plan)] == ["done"]
    site.store.accept()
    cli(*DUE).exits(0)
    assert site.is_clean()


def test_a_grant_that_never_took_effect_is_retried(site, origin):
    origin.start(FILES).merge({"groups/Ops/members": [BO, CY]})
    site.faults = [faults.on(faults.WRITE, faults.answer(200, {}))]
    cli(*APPLY).exits(1)
    site.faults = []
    cli(*APPLY).exits(0)
    assert site.members_of("Ops") == [BO, CY]


def test_a_promotion_that_is_held_and_reverted_gives_nothing_back(site, origin):
    origin.start(FILES)
    site.set_role(CY, "Holding")
    for role in ("admin", "Analyst"):
        origin.merge({f"members/{CY}": role})
        cli(*APPLY).exits(2)
    assert site.writes == []


def test_a_rename_of_the_group_or_the_workspace_forgets_nothing(site, origin):
    origin.start(FILES)
    site.leave("Ops", BO)
    origin.settings["name"] = "production"
    origin.merge({"groups/Ops": None, "groups/Operations": FILES["groups"]["Ops"] | {"previously": ["Ops"]}})
    for _ in range(2):
        cli(*APPLY).exits(2)
    assert (site.members_of("Operations"), len(origin.events("by-hand"))) == ([], 1)


def test_a_new_address_does_not_bring_someone_back(site, origin):
    origin.start(FILES)
    site.by_hand("DELETE", f"members/{site.id('members', DI)}")
    origin.merge({f"members/{DI}": None, "members/dee@example.com": {"role": "admin", "previously": [DI]}})
    for _ in range(2):
        cli(*APPLY).exits(2)
    assert site.writes == []


def test_a_grant_that_ended_unrecorded_can_be_renewed(site, origin):
    origin.start(FILES).merge({f"members/{DI}": {"role": "admin", "until": PAST, "then": "member"}})
    with origin.refusing_pushes():
        cli(*DUE).exits(1)
    origin.merge({f"members/{DI}/until": FUTURE})
    origin.job(*DUE).exits(0)
    assert site.role_of(DI) == "admin"


def test_a_refused_give_back_leaves_no_mark(site, origin):
    origin.start(FILES)
    site.set_role(DI, "member")
    cli(*APPLY, "--give-back", "*", "--fail-on", "widening").exits(3)
    cli(*APPLY).exits(2)
    assert site.writes == []


@pytest.mark.parametrize("dropped_to", [None, "Analyst"])
def test_a_role_that_is_given_anew_is_given_whatever_a_hand_left(site, origin, dropped_to):
    origin.start(FILES)
    site.set_role(DI, "member")
    origin.merge({f"members/{DI}": dropped_to})
    origin.merge({f"members/{DI}": "admin"})
    origin.job().exits(0)
    assert site.role_of(DI) == "admin"


def test_a_move_that_needs_parking_waits_until_a_demotion_by_hand_is_settled(site, origin):
    def files(role, *groups):
        return placed_in(*groups) | {"members": {BO: role}}

    origin.start(files("member", "EMEA", "sales"), invite_as="Holding")
    site.set_role(BO, "Analyst")
    origin.merge(files("member", "NA", "support"))
    assert "If their role was changed by hand, settle that first" in cli(*DUE).exits(2).text
    origin.merge(files("Analyst", "NA", "support"))
    cli(*DUE).exits(0)
    assert (site.role_of(BO), site.members_of("EMEA"), site.members_of("NA")) == ("Analyst", [], [BO])


def test_due_is_green_when_a_role_ends_that_a_hand_had_lowered_further(site, origin):
    origin.start(FILES)
    site.set_role(DI, "Holding")
    origin.merge({f"members/{DI}": {"role": "admin", "until": PAST, "then": "member"}})
    cli(*DUE).exits(0)
    cli(*APPLY).exits(2)
    assert site.writes == []


def test_a_promotion_beside_a_move_is_not_held_for_a_role_that_a_hand_raised(site, origin):
    origin.start(placed_in("EMEA", "sales"))
    site.set_role(BO, "member")
    origin.merge(placed_in("NA", "support") | {"members": {BO: "admin"}})
    cli(*DUE).exits(0)
    assert (site.role_of(BO), site.members_of("NA")) == ("admin", [BO])


def test_a_membership_stays_away_although_a_hand_gave_the_same_by_another_route(site, origin):
    origin.start(changed(FILES, {"groups/Other": {"permissions": ["syncs.read"], "members": []}}))
    site.leave("Ops", BO)
    site.join("Other", BO)
    cli(*APPLY).exits(2)
    assert site.members_of("Ops") == []
