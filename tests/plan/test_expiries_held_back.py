"""Expiries that `apply --expired-only` must leave for a full apply, or for someone with more authority."""

import pytest

from tests.support.cli import data, policy
from tests.support.gate import changed
from tests.support.samples import BO, CY, DI, PAST, regional
from tests.support.tables import start_from


def test_the_next_role_is_not_given_before_the_filter_that_goes_with_it(site):
    files = regional()
    files["members"][BO], files["groups"]["Europe"]["members"] = "Holding", []
    site.settle(files)
    files["members"][BO] = {"role": "Holding", "until": PAST, "then": "Analyst"}
    files["groups"]["Europe"]["members"] = [BO]
    policy(files)
    assert "ending-held-back" in data("apply", "--yes", "--expired-only").codes
    assert (site.writes, site.role_of(BO)) == ([], "Holding")


@pytest.mark.parametrize(
    ("own_role", "ending_role", "reason"),
    [("member", "admin", "lacks settings.manage"), ("admin", "owner", "is not an owner")],
)
def test_an_expiry_beyond_the_callers_authority_is_not_tried(
    site, monkeypatch, own_role, ending_role, reason
):
    site.add_member(CY, own_role)
    site.add_member(BO, ending_role)
    monkeypatch.setenv("GRANTLINE_TOKEN", f"sandbox:{CY}")
    policy(
        {"members": {CY: own_role, BO: {"role": ending_role, "until": PAST, "then": "member"}}}, acts_as=CY
    )
    ran = data("apply", "--yes", "--expired-only")
    assert [reason in f["message"] for f in ran.workspace["findings"] if f["code"] == "authority"] == [True]
    assert (ran.code != 0, site.writes) == (True, [])


def ended(role, then, **more):
    return {"role": role, "until": PAST, "then": then, **more}


@pytest.mark.parametrize(
    ("edits", "advice"),
    [
        ({f"members/{BO}": ended("Analyst", "New"), "roles/New": {"permissions": []}}, "Run a full apply."),
        (
            {f"members/{BO}": ended("admin", "Sync"), "roles/Sync": {"permissions": ["syncs.read"]}},
            "Run a full apply, or change their entry.",
        ),
        (
            {
                f"members/{BO}": None,
                f"members/{DI}": ended("Analyst", "Holding", previously=[BO]),
                "groups": {},
            },
            "Run a full apply.",
        ),
    ],
    ids=["the next role is not there", "another role was given by hand", "the address is an earlier one"],
)
def test_a_role_that_is_left_in_place_comes_with_advice(site, edits, advice):
    start_from(site, regional())
    policy(changed(regional(), edits))
    (finding,) = data("apply", "--yes", "--expired-only").exits(2).workspace["findings"]
    assert (finding["code"], finding["hint"], site.writes) == ("ending-held-back", advice, [])


def test_two_people_who_must_stay_in_one_group_are_both_named_and_the_group_is_listed_once(site):
    start_from(site, changed(regional(), {"groups/Europe/members": [BO, CY], "groups/America/members": []}))
    ends = [{"email": person, "until": PAST} for person in (BO, CY)]
    policy(changed(regional(), {"groups/Europe/members": ends, "groups/America/members": [BO, CY]}))
    plan = data("plan", "--expired-only").exits(2).workspace
    assert [hold["people"] for hold in plan["holds"]] == [[BO], [CY]]
    assert [(change["kind"], change["name"]) for change in plan["held_back"]] == [("group", "Europe")]
    advice = "Run a full apply, which first puts them in their other groups."
    assert {finding["hint"] for finding in plan["findings"]} == {advice}


def test_only_an_undeclared_group_may_be_the_ended_one_under_another_name(site):
    start_from(
        site, {"members": {BO: "member"}, "groups": {n: {"members": [BO]} for n in ("A", "Old", "okta-a")}}
    )
    groups = {"A": {"members": [BO]}, "G": {"members": [{"email": BO, "until": PAST}]}}
    policy({"members": {BO: "member"}, "groups": groups, "unmanaged": {"groups": ["okta-*"]}})
    (finding,) = data("plan", "--expired-only").exits(2).workspace["findings"]
    assert "they are in 'Old', which may be that group" in finding["message"]
    assert finding["hint"] == "Run `grantline drift`."
