import pytest

from tests.support.cli import cli, commit, data, policy, put
from tests.support.edits import BO, edits, entry, files, members, text, unchanged


def test_a_leaver_goes_from_everywhere_and_other_comments_stay():
    policy(
        """
        members:
          ana@example.com: owner
          # Marketing
          Bo@example.com:  # contractor
            # role: admin
            role: member
            previously: [bob@example.com]
        groups:
          A: {members: &both [bo@example.com, ana@example.com]}  # both
          B: {members: *both}
        rules:
          Only Bo: {for: {email: bo@example.com}, never: [roles.write]}
          Few: {except: [bo@example.com], at_most: 5}
        unmanaged: {members: [bo@example.com, cy@example.com]}
        """
    )
    ran = edits("revoke", BO)
    assert text().splitlines() == [
        "members:",
        "  ana@example.com: owner",
        "  # Marketing",
        "    # role: admin",
        "groups:",
        "  A: {members: &both [ana@example.com]}  # both",
        "  B: {members: *both}",
        "rules:",
        "  Few: {except: [], at_most: 5}",
        "unmanaged: {members: [cy@example.com]}",
    ]
    assert "The rule 'Only Bo' was only for" in ran.text
    assert ran.text.endswith("grantline apply --only Bo@example.com --only bob@example.com")


@pytest.mark.parametrize("leaver", [BO, "unlisted@example.com"])
def test_someone_who_fits_an_unmanaged_pattern_gets_an_entry_that_has_ended(leaver):
    members("{role: admin, until: 2090-01-31, then: member}", 'unmanaged: {members: ["*@example.com"]}')
    assert "would keep their access" in edits("revoke", leaver).text
    assert "then" not in entry(leaver)
    assert f"of {leaver} ended after" in cli("validate").exits(0).text
    assert "has ended but stays" in unchanged(0, "revoke", "--ended").text


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("bob@example.com", 1, f"Did you mean '{BO}'?"),
        ("bo@exmaple.com", 1, f"Did you mean '{BO}'?"),
        ("robert@example.com", 1, "earlier address"),
        ("cy@example.com", 0, "is in no file"),
        ("*@example.com", 1, "not one person's address"),
        ("ana@example.com", 3, "acts_as"),
        (f"{BO} --group World", 1, "World includes Europe, which includes Berlin"),
        ("ana@example.com --group World", 0, "is not in World"),
        (f"{BO} --ended", 1, "--csv alone"),
    ],
)
def test_what_cannot_be_revoked_says_why(arguments, code, words):
    groups = "groups: {World: {includes: [Europe]}, Europe: {includes: [Berlin]}, Berlin: {members: []}}"
    members(
        "{role: member, groups: [Berlin], previously: [robert@example.com]}",
        groups,
        acts_as="ana@example.com",
    )
    assert words in unchanged(code, "revoke", *arguments.split()).text


def test_an_error_that_was_there_does_not_hold_up_a_leaver_but_a_worse_one_does():
    members(more="safeguards: {min_owners: 2}\nrules: {Nobody: {at_most: 0}}", seats=1)
    assert "was there before" in edits("revoke", BO).text
    assert "error[last-owner]" in unchanged(3, "revoke", "ana@example.com").text


def test_nor_do_invalid_files_unless_they_may_hide_the_leaver():
    members(more="groups: {G: {members: [gone@example.com, bo@example.com], colour: red}}")
    assert "warning[unknown-key]" in edits("revoke", BO).text
    assert text().endswith("owner\ngroups: {G: {members: [gone@example.com], colour: red}}")
    put("policies/broken.yaml", "groups: {H: {members: [gone@example.com")
    assert "may still name gone@example.com" in cli("revoke", "gone@example.com").exits(1).text
    assert "gone@" not in text()


def test_ended_grants_are_tidied_and_nobodys_access_changes():
    past = "until: 2020-01-31"
    members(
        f"{{role: admin, {past}, then: member, reason: Audit, groups: [{{group: G, {past}}}]}}",
        f"# Gone\n  cy@example.com: {{role: member, {past}}}\ngroups: {{G: {{members: [cy@example.com]}}}}",
    )
    ran = data("revoke", "--ended").exits(0)
    assert text().endswith(f"  {BO}: member\n# Gone\ngroups: {{G: {{members: []}}}}")
    assert (ran.changes, ran.access, ran.workspace["widens"]) == ([], {}, False)


@pytest.fixture
def two_workspaces():
    for name in ("eu", "us"):
        people = "members:\n  ana@example.com: owner\n  bo@example.com: member\n"
        policy(people, f"policies/{name}", name=name, id=name, include=["../shared"])
    put("policies/shared/groups.yaml", f"groups:\n  All: {{members: [{BO}]}}\n")


@pytest.mark.usefixtures("two_workspaces")
def test_a_leaver_goes_from_every_workspace_and_a_shared_file_changes_only_then():
    assert "Leave out -w" in unchanged(1, "revoke", BO, "-w", "eu").text
    assert "workspace 'us' too" in unchanged(1, "revoke", BO, "-p", "policies/eu").text
    edits("revoke", BO)
    assert not any(BO.encode() in content for content in files().values())


@pytest.mark.usefixtures("two_workspaces")
def test_a_grant_is_for_one_workspace_even_in_a_shared_group():
    assert "Choose one with -w" in unchanged(1, "grant", "ana@example.com", "--group", "All").text
    assert (
        "Changed policies/eu/policy.yaml"
        in edits("grant", "ana@example.com", "--group", "All", "-w", "eu").text
    )
    assert "ana@example.com: {role: owner, groups: [All]}" in text("policies/eu/policy.yaml")
    assert "ana@" not in text("policies/shared/groups.yaml")


@pytest.mark.usefixtures("two_workspaces")
def test_an_ended_entry_stays_while_a_shared_file_names_it_for_another_workspace():
    put(
        "policies/eu/policy.yaml",
        {"members": {"ana@example.com": "owner", BO: {"role": "member", "until": "2020-01-31"}}},
    )
    assert "shared with us" in unchanged(0, "revoke", "--ended").text


def test_a_second_run_is_not_taken_for_a_typing_mistake_where_git_knows_them():
    policy({"members": {"ann@example.com": "member", "anna@example.com": "member"}})
    commit()
    cli("revoke", "ann@example.com").exits(0)
    cli("revoke", "ann@example.com").exits(0)
    cli("revoke", "nna@example.com").exits(1)


@pytest.mark.parametrize(("address", "words"), [(BO, "is an earlier address"), ("rob", "Did you mean")])
def test_git_does_not_make_an_earlier_address_or_half_of_one_pass_for_a_leaver(address, words):
    policy({"members": {"rob@example.com": {"role": "admin", "previously": [BO]}}})
    commit()
    assert words in unchanged(1, "revoke", address).text


def test_tidying_changes_no_rule():
    members(
        "{role: member, until: 2020-01-31}", f"rules: {{R: {{for: {{email: {BO}}}, never: [syncs.delete]}}}}"
    )
    assert "a rule is for them" in unchanged(0, "revoke", "--ended").text


def test_an_unmanaged_leaver_whose_entry_is_invalid_is_reported():
    members("[admin]", 'unmanaged: {members: ["*@example.com"]}')
    assert "keeps their access" in unchanged(1, "revoke", BO).text
