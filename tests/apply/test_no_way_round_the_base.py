"""No flag, move or rename makes `apply --base` give back what was removed by hand, or skip the gate."""

import pytest

from tests.support.cli import OWNER, cli, commit, data, git, policy
from tests.support.samples import BO, CY, DI, PAST

REFS = "refs/grantline/applied/*"
APPLY = "apply", "--yes", "--base", REFS
FILES = {"members": {BO: "member", CY: "admin"}}


@pytest.fixture
def cy_removed(site):
    site.settle(FILES)
    commit()
    cli(*APPLY, "--record", REFS).exits(0)
    site.by_hand("DELETE", f"members/{site.id('members', CY)}")
    yield site
    assert (CY in site.names("members"), site.writes) == (False, [])


def test_not_beside_a_mistyped_address(cy_removed):
    assert {"not-given-back", "mistyped-address"} <= set(
        data(*APPLY, "--only", CY, "--only", "bo").exits(2).codes
    )


def test_not_after_the_folder_has_moved(cy_removed):
    git("mv", "policies", "access")
    commit()
    assert "not-given-back" in data(*APPLY, "-p", "access").exits(2).codes


def test_not_after_the_workspace_is_renamed(cy_removed):
    policy(FILES, name="production")
    commit()
    assert "not-given-back" in data(*APPLY).exits(2).codes


def test_not_under_a_new_address(cy_removed):
    policy({"members": {BO: "member", DI: {"role": "admin", "previously": [CY]}}})
    assert "not-given-back" in data(*APPLY).exits(2).codes


def test_not_by_resending_an_invitation_that_was_made_by_hand(cy_removed):
    role = cy_removed.id("roles", "member")
    cy_removed.store.insert("invites", "w1", email=CY, role_id=role, expires_at="2020-01-01T00:00:00Z")
    assert "not-given-back" in data(*APPLY).exits(2).codes


@pytest.mark.parametrize(
    "flag", ["apply --base", "apply --if-tip", "apply --record", "plan --base", "drift --base"]
)
def test_not_with_an_unset_variable(cy_removed, flag):
    assert "It is empty" in cli(*flag.split(), "").exits(1).text


@pytest.mark.parametrize("recorded", [False, True])
def test_not_to_someone_who_was_placed_by_only(site, recorded, tmp_path):
    policy(
        {"members": {BO: "member"}, "groups": {"Ops": {"permissions": ["sources.delete"], "members": [BO]}}}
    )
    commit()
    cli(*APPLY, "--record", REFS).exits(0)
    site.store.accept()
    cli(*APPLY, "--only", BO, *["--record", REFS] * recorded).exits(0)
    if recorded:  # the next CI job has no journal
        (tmp_path / ".grantline/journal.jsonl").unlink()
    site.leave("Ops", BO)
    cli(*APPLY, "--due", "--record", REFS).exits(0)
    assert site.members_of("Ops") == []


def test_the_gate_holds_before_any_apply_is_recorded(site):
    site.settle(FILES)
    policy({"members": {BO: "admin", CY: "admin"}})
    commit()
    assert data(*APPLY, "--fail-on", "widening").exits(3).codes == ["widening"]


def test_a_leaver_whose_entry_had_ended_is_removed(site):
    site.settle(FILES)
    policy({"members": {BO: "member", CY: {"role": "admin", "until": PAST}}})
    commit()
    policy({"members": {BO: "member"}})
    cli("apply", "--yes", "--leavers", "--base", "HEAD").exits(0)
    assert site.names("members") == [OWNER, BO]


def test_leavers_says_whom_it_leaves_and_when_it_cannot_tell(site):
    site.settle(FILES)
    commit()
    policy({"members": {BO: "owner"}})
    assert data(*APPLY, "--leavers").exits(0).codes == ["base-missing"]
    assert (
        f"The removal of {OWNER} is held back"
        in cli("apply", "--yes", "--leavers", "--base", "HEAD").exits(2).text
    )
    assert site.names("members") == [OWNER, BO]
