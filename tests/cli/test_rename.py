import pytest

from tests.support.cli import data, policy, put
from tests.support.edits import BO, edits, entry, members, text, unchanged

THINGS = """
    roles:
      Sales: {permissions: []}
      Waiting: {permissions: []}
    groups:
      Sales: {role: Sales, members: []}
      Support: {members: []}
      All: {includes: [support]}
    unmanaged: {groups: ["okta-*"]}
"""


def test_a_name_that_two_kinds_share_needs_a_kind_and_renaming_back_swaps_previously():
    members("Sales  # since May", THINGS)
    assert "--kind role or --kind group" in unchanged(1, "rename", "sales", "Seller").text
    edits("rename", "sales", "Seller", "--kind", "role")
    assert entry() == "Seller  # since May"
    assert "Seller: {permissions: [], previously: [Sales]}\n  Waiting" in text()
    assert "Sales: {role: Seller, members: []}" in text()
    edits("rename", "Seller", "Sales")
    assert "Sales: {permissions: [], previously: [Seller]}" in text()


def test_a_change_of_letter_case_needs_no_previously():
    members(more=THINGS)
    edits("rename", "Support", "SUPPORT")
    assert "SUPPORT: {members: []}\n  All: {includes: [SUPPORT]}" in text()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("admin", "Boss", "built-in role"),
        ("Waiting", "Admin", "built-in role"),
        ("okta-eng", "Eng", "fits `unmanaged.groups`"),
        ("Support", "okta-support", "fits `unmanaged.groups`"),
        ("Support", "sales", "declared already"),
        (BO, "bo", "not an address"),
        ("Suport", "Help", "Did you mean 'Support'?"),
    ],
)
def test_built_in_unmanaged_taken_and_unknown_names_are_refused(old, new, words):
    members(more=THINGS)
    assert words in unchanged(1, "rename", old, new).text


def test_the_workspace_section_follows_and_a_pattern_that_cannot_is_named():
    rule = 'rules: {Staff: {for: {email: "*@example.com"}, at_most: 9}}'
    members("admin", f"{THINGS}    {rule}", acts_as=BO, invite_as="Waiting")
    edits("rename", "Waiting", "No access")
    assert (
        f"'*@example.com' fits {BO} but not bo@other.example" in edits("rename", BO, "bo@other.example").text
    )
    assert '"acts_as": "bo@other.example"' in text("policies/workspace.yaml")
    assert '"invite_as": "No access"' in text("policies/workspace.yaml")


def test_on_scim_a_group_is_renamed_as_a_permission_and_as_the_owner_group():
    rules = "rules: {Apart: {never_together: ['group:Admins', 'role:admin']}}"
    members(more=f"groups: {{Admins: {{members: [{BO}]}}}}\n{rules}", provider="scim", owner_group="Admins")
    ran = data("rename", "Admins", "Owners").exits(0)
    assert "['group:Owners', 'role:admin']" in text()
    assert '"owner_group": "Owners"' in text("policies/workspace.yaml")
    assert ran.changes == [("update", "group", "Owners")]


def test_on_superset_a_dataset_keeps_its_owner_until_they_are_revoked():
    policy(f"members: {{ana@example.com: Admin, {BO}: Gamma}}", provider="superset")
    dataset = {"permissions": ["datasource_access on [shop].[orders]"], "owners": [BO]}
    put("policies/catalogue.yaml", {"catalogue": {"roles": {}, "datasets": {"shop.main.orders": dataset}}})
    ran = data("rename", BO, "robert@example.com").exits(0)
    assert "robert@" in text("policies/catalogue.yaml")
    assert ran.access == {}
    edits("revoke", "robert@example.com")
    assert "@" not in text("policies/catalogue.yaml")
