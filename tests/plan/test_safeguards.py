import pytest

from tests.support import faults
from tests.support.cli import OWNER, cli, data, policy, put
from tests.support.oracle import Watch
from tests.support.samples import BO, CY, FUTURE, PAST, crowd, regional

EVERY_FLAG = "--yes", "--allow-removals", 1000, "--allow-transient-access"


def refusal(site, *flags):
    ran = data("apply", *(flags or EVERY_FLAG)).exits(3)
    assert site.writes == []
    return {
        f["code"]: f"{f['message']} {f['hint']}"
        for f in ran.workspace["findings"]
        if f["severity"] == "error"
    }


def raw_members(members, **more):
    """A policy with just these members, and no owner added."""
    policy("")
    put("policies/policy.yaml", {"members": members, **more})


@pytest.mark.parametrize("content", ["", "# nothing yet\n", "unmanaged: {members: ['*']}"])
def test_a_policy_that_declares_nothing_is_refused(site, content):
    policy(content)
    assert "empty-policy" in refusal(site)
    cli("validate").exits(3)


@pytest.mark.parametrize("made", [[], ["policies/notes.txt"], ["policies/members.yaml"]])
def test_a_missing_or_empty_folder_is_refused(site, made):
    for path in made:
        put(path, "")
    assert "grantline import" in cli("apply", "--yes").exits(1).text
    assert site.requests == []


@pytest.mark.parametrize(
    ("members", "more"),
    [
        ({OWNER: "admin"}, {}),
        ({BO: "member"}, {}),
        ({OWNER: {"role": "owner", "until": FUTURE}}, {}),
        ({OWNER: "admin"}, {"groups": {"G": {"role": "owner", "members": [OWNER]}}}),
        ({OWNER: "owner"}, {"safeguards": {"min_owners": 2}}),
    ],
)
def test_too_few_lasting_owners_is_refused_offline_too(site, members, more):
    raw_members(members, **more)
    assert "last-owner" in refusal(site)
    assert "last-owner" in data("validate").exits(3).codes


def test_an_invitee_is_not_an_owner_yet(site):
    raw_members({BO: "owner"})
    assert f"until {BO} has accepted" in refusal(site)["last-owner"]


def test_an_unmanaged_owner_counts_once_the_workspace_is_read(site):
    raw_members({BO: "member"}, unmanaged={"members": [OWNER]})
    assert data("validate").exits(0).codes == ["last-owner"]
    assert data("plan").exits(0).codes == []


@pytest.mark.parametrize("settings", [{}, {"acts_as": OWNER}])
def test_a_handover_promotes_first_and_demotes_the_caller_last(site, monkeypatch, settings):
    site.settle({"members": {BO: "member", CY: "admin"}})
    monkeypatch.setenv("GRANTLINE_TOKEN", f"sandbox:{OWNER}")
    policy(
        {"members": {OWNER: "admin", BO: "owner", CY: "owner"}, "groups": {"G": {"members": [BO]}}},
        **settings,
    )
    watch = Watch(site)
    assert data("apply", "--yes").exits(0).workspace["steps"][-1] == f"give {OWNER} the role admin"
    assert min(watch.owners) == 1


@pytest.mark.parametrize("name", ["owner", "Admin", " MEMBER "])
def test_reserved_role_names_are_refused(site, name):
    policy({"roles": {name: {"permissions": []}}})
    assert list(refusal(site)) == ["reserved-name"]


def test_a_built_in_role_cannot_be_renamed(site):
    policy({"roles": {"Staff": {"permissions": [], "previously": ["member"]}}})
    assert list(refusal(site)) == ["builtin-role"]


def test_a_system_role_beyond_the_three_is_never_changed_or_pruned(site):
    site.by_hand("POST", "roles", {"name": "Billing", "permissions": ["settings.read"]})
    site.faults = [
        faults.on(
            "GET roles",
            faults.edit_lists(lambda b: b | {"data": [r | {"is_system": True} for r in b["data"]]}),
        )
    ]
    policy({})
    assert site.is_clean()
    policy({"roles": {"Billing": {"permissions": []}}})
    assert list(refusal(site)) == ["builtin-role"]


@pytest.mark.parametrize("entry", [None, "member", {"role": "admin", "until": FUTURE, "then": "member"}])
def test_the_caller_cannot_be_locked_out(site, entry):
    site.settle({"members": {BO: "admin"}})
    policy({"members": {BO: entry} if entry else {}}, acts_as=BO)
    assert list(refusal(site)) == ["lock-out"]
    assert data("validate").exits(3).codes == ["lock-out"]


def test_steps_beyond_the_callers_authority_are_refused(site):
    role = {"Bot": {"permissions": ["*.read", "settings.manage"]}}
    site.settle({"roles": role, "members": {BO: "Bot", CY: "member"}})
    policy({"roles": role, "members": {OWNER: "owner", BO: "Bot", CY: "owner"}}, acts_as=BO)
    assert "is not an owner" in refusal(site)["authority"]
    policy(
        {"roles": role, "members": {BO: "Bot", CY: "member"}, "groups": {"G": {"members": []}}}, acts_as=BO
    )
    assert "lacks governance.manage" in refusal(site)["authority"]
    policy({"members": {"new@example.com": "admin"}}, acts_as="new@example.com")
    assert "cannot be theirs" in refusal(site)["authority"]


def test_a_role_or_filter_that_something_unmanaged_uses_is_not_deleted(site):
    files = regional()
    site.settle(files)
    policy({"unmanaged": {"members": [BO]}, "members": {CY: "member"}})
    assert f"'Analyst' would be deleted, but unmanaged {BO}" in refusal(site)["in-use"]
    policy({"unmanaged": {"groups": ["Europe"]}, "members": files["members"], "roles": files["roles"]})
    assert "'EMEA' would be deleted, but unmanaged Europe" in refusal(site)["in-use"]


def test_the_removal_limit_gives_the_count_the_limit_and_the_flag(site):
    site.settle({"members": crowd(60)})
    policy({"members": crowd(34)})
    message = refusal(site, "--yes")["removal-limit"]
    assert all(
        part in message
        for part in ("26 removals", "limit of 25", "--allow-removals 26", "import", "unmanaged")
    )
    assert "removal-limit" in refusal(site, "--yes", "--allow-removals", 25)
    cli("apply", "--yes", "--allow-removals", 26).exits(0)


def test_leaving_a_group_is_a_removal_unless_the_grant_ended(site):
    people = crowd(3)
    site.settle({"members": people, "groups": {"G": {"members": list(people)}}})
    files = {"members": people, "safeguards": {"max_removals": 2}}
    policy(files | {"groups": {"G": {"members": []}}})
    assert "3 memberships" in refusal(site, "--yes")["removal-limit"]
    policy(files | {"groups": {"G": {"members": [{"email": person, "until": PAST} for person in people]}}})
    cli("plan").exits(0)


def test_removing_over_half_of_a_small_workspace_is_refused(site):
    site.settle({"members": crowd(4)})
    policy({"members": crowd(2)})
    cli("plan").exits(0)
    policy({"members": crowd(1)})
    assert "over half of the members: 3 of 5" in refusal(site, "--yes")["removal-limit"]


def test_seats_are_never_exceeded_even_for_a_moment(site):
    site.settle({"members": {BO: "admin"}})
    policy({"members": {BO: "admin", CY: "member"}}, seats=2)
    assert list(refusal(site)) == ["seats"]
    policy({"members": {CY: "member"}}, seats=2)
    assert data("apply", "--yes").exits(0).workspace["steps"] == [f"remove {BO}", f"invite {CY} as member"]


def test_a_refused_plan_is_not_saved(site, tmp_path):
    raw_members({BO: "member"})
    cli("plan", "--out", "plan.json").exits(3)
    assert not (tmp_path / "plan.json").exists()
