"""A job for a part of the files ends what it is asked to end, or says that it has not."""

import pytest

from tests.support.cli import OWNER, cli, commit, data, policy
from tests.support.samples import BO, CY, DI, FUTURE, PAST
from tests.support.tables import start_from

with_and_without_a_base = pytest.mark.parametrize("base", [[], ["--base", "HEAD"]])


@pytest.mark.parametrize("token", ["wrong", None])
def test_one_workspaces_token_holds_up_no_expiry_in_another(site, monkeypatch, token):
    site.add_member(BO, "admin")
    policy({"members": {BO: {"role": "admin", "until": PAST}}}, "policies/us", name="us")
    policy({}, "policies/eu", name="eu", id="w2")
    monkeypatch.setenv("GRANTLINE_URL_EU", site.url)
    if token:
        monkeypatch.setenv("GRANTLINE_TOKEN_EU", token)
    assert ("401" if token else "GRANTLINE_TOKEN_EU") in cli("apply", "--yes", "--due").exits(1).err
    assert site.names("members") == [OWNER]


@pytest.mark.parametrize(
    ("more", "code", "members"), [({}, 0, [OWNER]), ({"then": "member"}, 2, [OWNER, BO])]
)
def test_an_expiry_reaches_an_earlier_address(site, more, code, members):
    site.add_member(BO, "admin")
    policy({"members": {DI: {"role": "admin", "until": PAST, "previously": [BO], **more}}})
    cli("apply", "--yes", "--expired-only").exits(code)
    assert site.names("members") == members


def test_only_says_that_a_group_which_cannot_be_renamed_is_kept(site):
    members = {"members": {BO: "member", CY: "member"}}
    start_from(site, members | {"groups": {"Ops": {"members": [BO]}, "Platform": {"members": []}}})
    policy(members | {"groups": {"Platform": {"previously": ["Ops"], "members": []}}})
    (finding,) = data("apply", "--yes", "--only", BO, "--only", CY).exits(2).workspace["findings"]
    assert f"{BO} keeps the group 'Ops'" in finding["message"]
    assert (finding["code"], finding["hint"]) == ("needs-full-apply", "`grantline plan` says why.")


def test_one_persons_missing_role_holds_up_no_other_persons_removal(site):
    site.settle({"members": {BO: "admin", CY: "admin"}})
    policy({"unmanaged": {"roles": ["ext-*"]}, "members": {BO: "ext-viewer"}})
    assert data("apply", "--yes", "--only", BO, "--only", CY).exits(2).codes == ["needs-full-apply"]
    assert site.names("members") == [OWNER, BO]


def test_a_shared_domain_does_not_make_an_address_look_mistyped(site):
    site.add_member("old@example.com")
    policy({})
    assert data("apply", "--yes", "--only", "carl@example.com").exits(0).codes == ["not-a-member"]


@with_and_without_a_base
def test_a_change_of_owner_by_hand_holds_up_no_merged_leaver(site, base):
    site.settle({"members": {BO: "member", CY: "admin"}})
    commit()
    site.set_role(BO, "owner")
    site.store.rows("DELETE FROM members WHERE email = ?", OWNER)
    policy({"members": {BO: "member"}})
    assert "last-owner" in data("apply", "--yes", *base).exits(2).codes
    assert (site.names("members"), site.role_of(BO)) == ([BO], "owner")


@with_and_without_a_base
def test_a_grant_by_hand_to_the_caller_holds_up_no_merged_leaver(site, base):
    bot = {"permissions": ["roles.read", "governance.read", "settings.read", "settings.manage"]}
    files = {"roles": {"Bot": bot}, "groups": {"Ops": {"permissions": ["governance.manage"], "members": []}}}
    site.settle(files | {"members": {BO: "Bot", CY: "admin"}})
    commit()
    site.join("Ops", BO)
    policy(files | {"members": {BO: "Bot"}}, acts_as=BO)
    assert "lock-out" in data("apply", "--yes", *base).exits(2).codes
    assert (site.names("members"), site.members_of("Ops")) == ([OWNER, BO], [BO])


@pytest.mark.parametrize("is_new", [False, True])
def test_a_mistyped_address_does_not_pass_for_a_demotion_or_a_hire(site, is_new):
    site.settle({"members": {} if is_new else {"analyst@example.com": "admin"}})
    policy({"members": {"analyst@example.com": "member"}})
    assert data("apply", "--yes", "--only", "analyts@example.com").exits(2).codes == ["mistyped-address"]


@pytest.mark.parametrize(
    ("live", "left"),
    [({BO: "owner", CY: "owner"}, [BO]), ({BO: "member", CY: "owner", DI: "owner"}, [BO, CY, DI])],
    ids=["one who stays is enough", "only one whose time will end stays"],
)
def test_a_leaver_who_is_an_owner_goes_only_if_enough_lasting_ones_stay(site, live, left):
    start_from(site, {"members": live | {"ed@example.com": "member"}})
    timed = {DI: {"role": "owner", "until": FUTURE}} if DI in live else {}
    policy({"members": {BO: "member"} | timed})
    assert "last-owner" in data("apply", "--yes").exits(2).codes
    assert (site.names("members"), site.role_of(BO)) == (left, live[BO])


def test_an_address_is_not_taken_for_that_of_someone_who_is_unmanaged_or_has_no_access(site):
    start_from(site, {"members": {"analyst1@example.com": "member"}}, {"analyst2@example.com": "member"})
    site.store.rows("UPDATE invites SET expires_at = '2020-01-01T00:00:00Z'")
    policy({"unmanaged": {"members": ["analyst1@*"]}})
    assert data("plan", "--only", "analyst3@example.com").exits(0).codes == ["not-a-member"]


def test_leavers_are_those_whom_the_merge_ends_and_nobody_whom_it_lets_go(site):
    ended = {"role": "member", "until": PAST}
    start_from(site, {"members": dict.fromkeys((BO, CY, DI), "member")})
    policy({"members": {BO: "member", CY: ended, DI: "member"}})
    commit()
    policy({"members": {BO: ended, CY: ended}, "unmanaged": {"members": [DI]}})
    ran = data("apply", "--yes", "--leavers", "--base", "HEAD").exits(0)
    assert (ran.workspace["steps"], ran.codes) == ([f"remove {BO}"], [])


def test_leavers_says_that_an_invalid_base_hides_who_has_left(site):
    policy({"members": {BO: "no such role"}})
    commit()
    policy({})
    (finding,) = data("apply", "--yes", "--leavers", "--base", "HEAD").exits(0).workspace["findings"]
    assert (finding["code"], finding["hint"]) == ("base-invalid", "A full apply removes them.")


def test_owners_who_were_too_few_already_hold_up_no_merged_leaver(site):
    files = {"safeguards": {"min_owners": 2}, "unmanaged": {"members": ["sso-*"]}}
    start_from(site, {"members": {BO: "admin"}})
    policy(files | {"members": {BO: "admin"}})
    commit()
    policy(files)
    ran = data("apply", "--yes", "--base", "HEAD").exits(2)
    assert (ran.workspace["steps"], ran.codes) == ([f"remove {BO}"], ["last-owner"])
