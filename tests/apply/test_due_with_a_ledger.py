"""What `--due` makes of a merge where the workspace follows a branch, and how little it reads for that."""

import pytest

from tests.support.cli import cli, data
from tests.support.gate import changed
from tests.support.origin import DUE, Origin
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI, regional
from tests.support.site import path_of


@pytest.fixture
def origin(site):
    return Origin(site)


def test_a_merge_that_only_takes_away_needs_no_whole_read(site, origin):
    origin.start(changed(regional(), {"groups/Ops": {"permissions": ["syncs.read"], "members": [BO, CY]}}))
    origin.merge({"groups/Ops/members": [CY]})
    site.leave("Ops", CY)
    cli(*DUE).exits(0)
    assert (site.members_of("Ops"), "subsets" in map(path_of, site.requests)) == ([], False)
    assert (
        "as `drift --adopt` does. To give it back, apply with --give-back NAME." in cli("plan").exits(2).text
    )


def test_a_hire_is_shown_with_what_they_get_on_accepting_and_a_lapsed_one_is_left(site, origin):
    origin.start(invite_as="Holding")
    lapsed = "ed@example.com"
    role = site.id("roles", "Holding")
    site.store.insert("invites", "w1", email=lapsed, role_id=role, expires_at="2020-01-01T00:00:00Z")
    hires = {f"members/{DI}": "Analyst", f"members/{lapsed}": "member"}
    origin.merge(hires | {"groups/Europe/members": [BO, DI], "groups/America/members": [CY, DI]})
    plan = data("plan", "--due").exits(0).workspace
    assert plan["steps"] == [f"invite {DI} as Holding"]
    assert [(e["person"], e["gained"]) for e in plan["access_on_accepting"]] == [(DI, ["audiences.read"])]


def test_a_merge_that_a_hand_edit_makes_unsafe_holds_up_no_move_and_no_demotion(site, origin):
    both = {"groups/Reports": {"permissions": ["syncs.read"], "members": []}, f"members/{DI}": "Analyst"}
    origin.start(changed(placed_in("EMEA", "sales"), both), invite_as="Holding")
    site.by_hand("PUT", f"groups/{site.id('groups', 'Reports')}", {"role_id": site.id("roles", "member")})
    site.set_role(DI, "admin")
    origin.files = changed(placed_in("NA", "support"), both)
    origin.merge({"groups/Reports/members": [CY], f"members/{DI}": "Holding"})
    plan = data("plan", "--due").exits(2).workspace
    assert {f"give {DI} the role Holding", f"add {BO} to group NA"} <= set(plan["steps"])
    (hold,) = plan["holds"]
    advice = [(reason["code"], reason["hint"]) for reason in hold["reasons"]]
    assert (hold["people"], advice) == (
        [CY],
        [("needs-full-apply", "Run `grantline drift`, or a full apply.")],
    )
