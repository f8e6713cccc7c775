"""What `apply --expired-only` must not take for a reason to hold an expiry back, or to end it another way."""

from tests.support.cli import data, policy
from tests.support.samples import BO, CY, DI, PAST, regional
from tests.support.tables import start_from

ENDED = [{"email": BO, "until": PAST}]


def expire(files, **settings):
    policy(files, **settings)
    ran = data("apply", "--yes", "--expired-only").exits(0)
    assert ran.codes == []
    return ran.workspace["steps"]


def test_a_member_gets_their_next_role_and_not_the_one_that_invitees_wait_in(site):
    files = regional()
    files["members"][BO] = "admin"
    start_from(site, files)
    files["members"][BO] = {"role": "admin", "until": PAST, "then": "Analyst"}
    assert expire(files, invite_as="Holding") == [f"give {BO} the role Analyst"]


def test_declared_and_unmanaged_groups_are_not_taken_for_a_deleted_one_under_another_name(site):
    files = {"members": {BO: "member"}, "groups": {"Staff": {"members": [BO]}}}
    start_from(site, files | {"groups": files["groups"] | {"okta-all": {"members": [BO]}}})
    files["groups"]["Deleted"] = {"members": ENDED}
    assert expire(files | {"unmanaged": {"groups": ["okta-*"]}}) == []


def test_a_membership_ends_in_a_group_that_was_renamed_earlier(site):
    start_from(site, {"members": {BO: "member"}, "groups": {"G": {"members": [BO]}}})
    files = {"members": {BO: "member"}, "groups": {"G": {"previously": ["Old"], "members": ENDED}}}
    assert expire(files) == [f"remove {BO} from group G"]


def test_a_rule_that_someone_else_breaks_holds_up_only_an_expiry_that_gives_something(site):
    start_from(site, {"members": {BO: "member", CY: "admin", DI: "admin"}})
    members = {BO: {"role": "member", "until": PAST, "then": "admin"}, CY: "admin"}
    members[DI] = {"role": "admin", "until": PAST, "then": "member"}
    policy({"members": members, "rules": {"R": {"for": {"email": CY}, "never": ["*.manage"]}}})
    ran = data("apply", "--yes", "--expired-only").exits(2)
    assert (ran.workspace["steps"], ran.codes) == ([f"give {DI} the role member"], ["rule"])
    assert [change["name"] for change in ran.workspace["held_back"]] == [BO]


def test_a_role_that_only_a_full_apply_would_delete_is_not_called_held_back(site):
    start_from(site, {"roles": {"Old": {"permissions": []}}, "members": {BO: "member", CY: "member"}})
    ended = {"role": "member", "until": PAST}
    rules = {"R": {"for": {"email": CY}, "never": ["*.manage"]}}
    policy({"members": {BO: ended, CY: ended | {"then": "admin"}}, "rules": rules})
    held_back = data("apply", "--yes", "--expired-only").exits(2).workspace["held_back"]
    assert [change["name"] for change in held_back] == [CY]


def test_an_earlier_address_that_is_gone_holds_up_nothing(site):
    start_from(site, {"members": {DI: "admin"}})
    entry = {"role": "admin", "until": PAST, "then": "member", "previously": [BO]}
    assert expire({"members": {DI: entry}}) == [f"give {DI} the role member"]


def test_an_earlier_address_that_is_unmanaged_is_not_removed(site):
    start_from(site, {"members": {BO: "admin"}})
    entry = {"role": "admin", "until": PAST, "previously": [BO]}
    assert expire({"members": {DI: entry}, "unmanaged": {"members": [BO]}}) == []


def test_a_newcomer_is_neither_placed_nor_mentioned_although_the_groups_are_read(site):
    files = regional()
    files["members"][BO], files["groups"]["Europe"]["members"] = "Holding", []
    start_from(site, files)
    files = regional()
    files["groups"]["America"]["members"] = [{"email": CY, "until": PAST}]
    assert expire(files, invite_as="Holding") == [f"remove {CY} from group America"]
