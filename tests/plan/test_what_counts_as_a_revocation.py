"""Which steps go ahead, and which wait, while the platform has a fault."""

import pytest

import grantline
from tests.support.cli import OWNER, commit, data, policy
from tests.support.oracle import access_in
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI, PAST, regional
from tests.support.tables import start_from

READ, DELETE = "syncs.read", "syncs.delete"
ROLES = {"Nothing": {"permissions": []}, "Reader": {"permissions": [READ]}}


def with_a_fault(files):
    """They name an unmanaged person who is not there."""
    groups = files.get("groups", {}) | {"Stale": {"members": ["sso-gone@example.com"]}}
    return files | {"groups": groups, "unmanaged": {"members": ["sso-*"]}}


def going_ahead(site, before, after, **settings):
    start_from(site, before)
    policy(with_a_fault(after), **settings)
    return data("apply", "--yes").exits(2).workspace["steps"]


def bo_in(role="Nothing", **groups):
    groups = {name: {"members": [BO]} | group for name, group in groups.items()}
    return {"roles": ROLES, "filters": regional()["filters"], "members": {BO: role}, "groups": groups}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (bo_in(A={"permissions": [READ]}, B={"permissions": [READ]}), bo_in(A={}, B={})),
        (bo_in(A={"role": "Reader"}, B={"role": "Reader"}), bo_in(A={}, B={})),
        (bo_in(A={"role": "Reader"}, B={"role": "Reader"}), bo_in()),
    ],
    ids=["permissions", "roles", "groups"],
)
def test_two_grants_of_the_same_permission_both_go(site, before, after):
    assert len(going_ahead(site, before, after)) == 2
    assert access_in(site.store)[BO][0] == set()


@pytest.mark.parametrize(
    ("role", "group"), [("admin", {"role": "Reader"}), ("Reader", {"filters": ["EMEA"]})]
)
def test_someone_leaves_a_group_that_makes_no_difference_to_them_today(site, role, group):
    before, after = bo_in(role, A=group, B=group), bo_in(role, A=group, B=group | {"members": []})
    assert going_ahead(site, before, after) == [f"remove {BO} from group B"]


@pytest.mark.parametrize(
    "group",
    [{"permissions": [READ]}, {"role": "Reader"}, {"description": "New"}, {"members": [BO, CY]}],
    ids=lambda group: next(iter(group)),
)
def test_a_change_that_takes_nothing_away_waits_even_if_it_gives_nothing_today(site, group):
    members = {"members": {BO: "Reader", CY: "Reader"}}
    assert going_ahead(site, bo_in(G={}) | members, bo_in(G=group) | members) == []


def test_a_group_with_nobody_in_it_is_neither_changed_nor_deleted(site):
    empty = {"members": []}
    before = bo_in(A=empty | {"permissions": [READ]}, B=empty, C=empty | {"role": "Reader"})
    assert going_ahead(site, before, bo_in(A=empty, C=empty)) == []


def test_nobody_is_invited_even_to_a_role_with_no_permission(site):
    assert going_ahead(site, bo_in(), bo_in() | {"members": {BO: "Nothing", CY: "Nothing"}}) == []


def test_an_owner_is_demoted_although_no_permission_goes(site):
    before, after = ({"members": {OWNER: "owner", BO: role}} for role in ("owner", "admin"))
    assert going_ahead(site, before, after) == [f"give {BO} the role admin"]


def test_an_admin_is_not_made_an_owner_although_no_permission_comes(site):
    before, after = ({"members": {OWNER: "owner", BO: role}} for role in ("admin", "owner"))
    assert going_ahead(site, before, after) == []


def test_a_group_gets_its_lesser_role_and_keeps_its_filter(site):
    before = bo_in(G={"role": "admin", "filters": ["EMEA"]})
    assert going_ahead(site, before, bo_in(G={"role": "Reader"})) == ["set the role of group G"]
    assert access_in(site.store)[BO][0] == {READ}


def test_a_group_is_not_left_without_a_role_on_the_way_to_another(site):
    roles = {"roles": ROLES | {"Deleter": {"permissions": [DELETE]}}}
    assert going_ahead(site, bo_in(G={"role": "Reader"}) | roles, bo_in(G={"role": "Deleter"}) | roles) == []


@pytest.mark.parametrize("deleted", [False, True])
def test_of_two_people_in_one_step_the_one_who_only_loses_goes_ahead(site, deleted):
    before, after = regional(), regional()
    if deleted:  # that would lift Bo's only filter
        before["groups"]["Europe"]["members"].append(CY)
        del after["groups"]["Europe"]
    else:  # Cy would see a second region
        before["groups"]["Europe"]["members"] = []
        after["groups"]["Europe"]["members"].append(CY)
    expected = f"remove {CY} from group Europe" if deleted else f"add {BO} to group Europe"
    assert going_ahead(site, before, after) == [expected]


@pytest.mark.parametrize("role", ["Nothing", "Reader"])
def test_a_group_that_gives_something_is_deleted_and_not_just_emptied(site, role):
    assert going_ahead(site, bo_in(role, G={"role": "Reader"}), bo_in(role)) == ["delete group G"]


def test_a_merge_that_takes_ownership_from_the_last_owner_is_refused_whole(site):
    """There are just enough owners now, and the base shows that no edit by hand is to blame."""
    start_from(site, files := {"members": {DI: "member"}})
    policy(files)
    commit()
    policy({"members": {BO: "owner", OWNER: "admin"}})
    assert (data("apply", "--yes", "--base", "HEAD").exits(3).codes, site.writes) == (["last-owner"], [])


def test_a_change_with_no_safe_order_does_not_keep_a_leaver_in(site):
    before = placed_in("EMEA", "sales")
    before["members"][DI] = "admin"
    assert going_ahead(site, before, placed_in("NA", "support")) == [f"remove {DI}"]


def test_the_gate_refuses_every_expiry_if_one_widens(site):
    start_from(site, {"members": {BO: "member", CY: "member"}})
    ended = {"role": "member", "until": PAST}
    policy({"members": {BO: ended | {"then": "admin"}, CY: ended}})
    plan = grantline.make_plan(grantline.load_policy(), expired_only=True, fail_on="widening")
    assert (plan.refused, [finding.code for finding in plan.findings]) == (True, ["widening"])


def test_a_role_that_cannot_be_deleted_is_listed_as_held_back(site):
    start_from(site, {"roles": ROLES, "members": {BO: "Reader", DI: "Nothing"}})
    policy({"unmanaged": {"members": [BO]}, "roles": {"Nothing": ROLES["Nothing"]}})
    held_back = data("plan").exits(2).workspace["held_back"]
    assert [(change["action"], change["name"]) for change in held_back] == [("delete", "Reader")]


def test_someone_leaves_both_of_two_groups_that_cannot_be_deleted_yet(site):
    def files(**groups):
        members = {"members": {BO: "Reader", CY: "Nothing", DI: "Reader"}}
        return bo_in(Own={"filters": ["EMEA"], "members": [CY]}, **groups) | members

    group = {"role": "Reader", "filters": ["EMEA"]}
    before = files(A=group | {"members": [BO, CY]}, B=group | {"members": [CY, DI]})
    assert going_ahead(site, before, files()) == [f"remove {CY} from group {name}" for name in "AB"]
