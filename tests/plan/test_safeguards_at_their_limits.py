"""Each safeguard refuses what is just past its limit, and lets through what is just within it."""

import json

import pytest

from tests.support.cli import OWNER, data, policy
from tests.support.samples import BO, CY, DI, FUTURE, PAST, crowd
from tests.support.tables import start_from

READS = ["governance.read", "roles.read", "settings.read"]


def findings(command, files, **settings):
    policy(files, **settings)
    return [(finding["code"], finding["severity"]) for finding in data(command).workspace["findings"]]


@pytest.mark.parametrize(
    ("before", "after", "severity"),
    [
        ({}, {OWNER: "owner", BO: "owner"}, "warning"),
        ({CY: "owner"}, {OWNER: "owner", BO: "owner", CY: "admin"}, "error"),
    ],
)
def test_an_invited_owner_may_make_up_the_number_only_if_no_owner_goes(site, before, after, severity):
    start_from(site, {"members": {OWNER: "owner"} | before})
    assert findings("plan", {"members": after, "safeguards": {"min_owners": 2}}) == [("last-owner", severity)]


def test_an_owner_whose_place_in_a_group_ends_still_lasts():
    assert findings("validate", {"groups": {"G": {"members": [{"email": OWNER, "until": FUTURE}]}}}) == []


@pytest.mark.parametrize(
    ("files", "severity"),
    [
        ({"groups": {"Admins": {"members": []}}}, "error"),
        ({"groups": {"Admins": {"members": "unmanaged"}}}, "warning"),
        ({"unmanaged": {"groups": ["Admins"]}}, "warning"),
    ],
)
def test_an_owner_group_with_unmanaged_members_is_counted_by_plan_and_not_by_validate(files, severity):
    text = json.dumps({"members": {BO: "none"}, **files})
    found = findings("validate", text, provider="scim", service="aws", owner_group="Admins")
    assert found == [("last-owner", severity)]


def test_a_group_may_have_had_the_name_of_a_built_in_role():
    assert findings("validate", {"groups": {"Admins": {"previously": ["admin"], "members": []}}}) == []


def test_a_built_in_role_cannot_be_renamed_whatever_other_roles_there_are():
    roles = {f"R{number}": {"permissions": []} for number in range(30)}
    roles["Staff"] = {"permissions": [], "previously": ["owner", "admin", "member"]}
    assert findings("validate", {"roles": roles}) == [("builtin-role", "error")] * 3


def as_bot(*permissions):
    return {"roles": {"Bot": {"permissions": list(permissions)}}, "members": {BO: "Bot"}}


@pytest.mark.parametrize(
    ("permissions", "refused"),
    [([*READS, "settings.manage"], False), (READS, True), ([*READS[1:], "settings.manage"], True)],
)
def test_the_files_must_let_the_caller_read_everything_and_write_something(permissions, refused):
    assert findings("validate", as_bot(*permissions), acts_as=BO) == [("lock-out", "error")] * refused


def test_the_caller_may_give_up_every_permission_that_grantline_does_not_use(site):
    start_from(site, as_bot(*READS, "roles.write", "syncs.delete"))
    policy(as_bot(*READS, "roles.write"), acts_as=BO)
    assert data("apply", "--yes").exits(0).workspace["steps"] == ["set the permissions of role Bot"]


@pytest.mark.parametrize("lost", ["roles.read", "roles.write"])
def test_the_caller_keeps_each_permission_that_grantline_uses(site, lost):
    held = {*READS, "roles.write", "settings.manage"}
    start_from(site, as_bot(*held))
    assert findings("plan", as_bot(*held - {lost}), acts_as=BO) == [("lock-out", "error")]


def test_an_unmanaged_caller_is_judged_once_the_workspace_is_read(site):
    start_from(site, as_bot(*READS, "roles.write"))
    files = {"roles": as_bot(*READS)["roles"], "unmanaged": {"members": [BO]}}
    assert findings("validate", files, acts_as=BO) == []
    assert findings("plan", files, acts_as=BO) == [("lock-out", "error")]


def test_an_invitee_cannot_be_the_caller(site):
    start_from(site, {}, invited={BO: "admin"})
    assert findings("plan", {"members": {BO: "admin"}}, acts_as=BO) == [("authority", "error")]


@pytest.mark.parametrize(("limit", "refused"), [(0, True), (1, False)])
def test_a_leaver_is_one_removal_whatever_groups_they_were_in(site, limit, refused):
    start_from(site, {"members": {BO: "member"}, "groups": {"G": {"members": [BO]}}})
    files = {"groups": {"G": {"members": []}}, "safeguards": {"max_removals": limit}}
    assert findings("plan", files) == [("removal-limit", "error")] * refused


def test_someone_whose_time_is_up_is_not_a_removal(site):
    start_from(site, {"members": {DI: "member"}})
    files = {"members": {DI: {"role": "member", "until": PAST}}, "safeguards": {"max_removals": 0}}
    assert findings("plan", files) == []


def test_removing_just_half_of_the_people_is_allowed(site):
    start_from(site, {"members": crowd(5)})
    assert findings("plan", {"members": crowd(2)}) == []


@pytest.mark.parametrize(("members", "file"), [({BO: "Bot"}, "policy.yaml"), ({}, "workspace.yaml")])
def test_a_lock_out_points_at_the_callers_entry_or_else_at_acts_as(members, file):
    policy(as_bot() | {"members": members}, acts_as=BO)
    (finding,) = data("validate").exits(3).workspace["findings"]
    assert (finding["code"], finding["file"]) == ("lock-out", file)


def test_an_unmanaged_group_may_give_the_caller_what_the_files_do_not():
    files = as_bot() | {"unmanaged": {"groups": ["okta-*"]}}
    assert findings("validate", files, acts_as=BO) == [("lock-out", "warning")]
