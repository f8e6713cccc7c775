"""`--only` and `--base` apply a part of the files, and keep the safeguards of the whole."""

import pytest

from tests.support.cli import OWNER, commit, data, policy, put
from tests.support.gate import changed
from tests.support.samples import BO, CY, DI, regional
from tests.support.tables import start_from

APPLY = "apply", "--yes"


def test_a_merged_change_that_locks_the_caller_out_is_refused_whole(site):
    site.settle(files := {"members": {BO: "admin", CY: "member"}})
    commit()
    files["roles"] = {"Bot": {"permissions": ["settings.read", "settings.manage"]}}
    policy(files | {"members": {BO: "Bot"}}, acts_as=BO)
    site.requests.clear()
    assert ("lock-out" in data(*APPLY, "--base", "HEAD").exits(3).codes, site.writes) == (True, [])


def test_only_adds_no_owner_beyond_the_platforms_limit():
    owners = [OWNER, CY, DI]
    policy({"members": {BO: "owner", CY: "viewer", DI: "viewer"}}, provider="zenovay")
    put("roster.txt", "email,role\n" + "".join(f"{p},owner\n" for p in owners) + f"{BO},viewer\n")
    assert "too-many-owners" in data("plan", "--roster", "roster.txt", "--only", BO).exits(3).codes


def test_only_removes_a_leaver_from_a_workspace_that_is_over_its_seats_and_changes_a_role(site):
    site.settle({"members": {BO: "admin", CY: "member", DI: "member"}})
    policy({"members": {BO: "member"}}, seats=2)
    data(*APPLY, "--only", BO).exits(0)
    data(*APPLY, "--only", CY).exits(0)
    assert (site.role_of(BO), site.names("members")) == ("member", [OWNER, BO, DI])


def test_only_shows_and_gates_what_a_hire_gets_on_accepting(site):
    site.settle(regional(), invite_as="Holding")
    hired = {f"members/{DI}": "Analyst", "groups/Europe/members": [BO, DI]}
    policy(changed(regional(), hired), invite_as="Holding")
    (entry,) = data("plan", "--only", DI).exits(0).workspace["access_on_accepting"]
    assert (entry["person"], entry["gained"]) == (DI, ["audiences.read"])


@pytest.mark.parametrize(("person", "said"), [(DI, True), (CY, False)])
def test_only_warns_of_a_new_address_for_the_chosen_person_alone(site, person, said):
    site.settle({"members": {BO: "member", CY: "member"}})
    policy({"members": {DI: {"role": "member", "previously": [BO]}, CY: "admin"}})
    assert ("new-address" in data("plan", "--only", person).exits(0).codes) == said


def test_a_mistyped_leaver_is_noticed_after_an_address_that_is_right(site):
    site.settle({"members": {BO: "member", "zoe.lind@example.com": "member"}})
    policy({"members": {BO: "member"}})
    assert "mistyped-address" in data(*APPLY, "--only", BO, "--only", "zoe.lnd@example.com").exits(2).codes


def test_only_promotes_someone_while_another_person_breaks_a_rule_by_hand(site):
    start_from(site, {"members": {BO: "member", CY: "admin"}})
    rules = {"R": {"for": {"email": CY}, "never": ["*.manage"]}}
    policy({"members": {BO: "admin", CY: "member"}, "rules": rules})
    ran = data(*APPLY, "--only", BO).exits(0)
    assert (ran.workspace["steps"], ran.codes) == ([f"give {BO} the role admin"], [])


@pytest.mark.parametrize(
    ("edits", "person", "steps"),
    [
        ({"groups/Staff/members": [BO]}, BO, []),
        ({f"members/{CY}": "Holding"}, CY, []),
        ({}, DI, []),
        ({f"members/{BO}": "Twin"}, BO, [f"give {BO} the role Twin"]),
    ],
    ids=["a join", "an invitation", "one that has lapsed", "an equal role"],
)
def test_a_fault_elsewhere_holds_back_an_addition_even_if_it_gives_nothing_today(site, edits, person, steps):
    roles = regional()["roles"] | {"Twin": regional()["roles"]["Analyst"]}
    files = {"roles": roles, "members": {BO: "Analyst"}, "groups": {"Staff": {"members": []}}}
    start_from(site, files, invited={DI: "Holding"})
    site.store.rows("UPDATE invites SET expires_at = '2020-01-01T00:00:00Z'")
    stale = {"groups/Stale": {"members": ["sso-gone@example.com"]}, "unmanaged/members": ["sso-*"]}
    policy(changed(files, stale | {f"members/{DI}": "Holding"} | edits))
    ran = data("plan", "--only", person)
    assert (ran.workspace["steps"], ran.codes) == (steps, [] if steps else ["unknown-reference"])


def test_a_warning_about_a_hire_does_not_hide_a_fault_elsewhere(site):
    start_from(site, regional())
    stale = {"groups/Stale": {"members": ["sso-gone@example.com"]}, "unmanaged/members": ["sso-*"]}
    policy(changed(regional(), stale | {f"members/{DI}": "Analyst", "groups/Europe/members": [BO, DI]}))
    ran = data("plan", "--only", DI)
    assert (ran.workspace["steps"], ran.codes) == ([], ["unknown-reference", "invitee-unfiltered"])
