import pytest

from tests.support.cli import OWNER, cli, data, policy
from tests.support.samples import BO, CY, FUTURE, regional


def broken(files, rule, command="validate"):
    policy(files | {"rules": {"R": rule}}, invite_as="Holding")
    ran = data(command)
    found = [finding["message"] for finding in ran.workspace["findings"] if finding["code"] == "rule"]
    assert ran.code == (3 if found else 0), ran
    return " ".join(found)


def test_a_violation_names_the_person_the_grant_and_its_line():
    policy("""
        members:
          ana@example.com: owner
          bo@example.com: member
        groups:
          Back door:
            role: admin
            members:
              - bo@example.com
        rules:
          No settings:
            for: {email: "bo@*"}
            never: [settings.manage]
        """)
    (finding, _) = data("validate").exits(3).workspace["findings"]
    assert (
        f"{BO} has settings.manage through group Back door (role admin) at policy.yaml:8"
        in finding["message"]
    )
    assert (finding["file"], finding["line"]) == ("policy.yaml", 8)


@pytest.mark.parametrize(
    ("rule", "people"),
    [
        ({}, [OWNER, BO, CY]),
        ({"except": [OWNER, "c*"]}, [BO]),
        ({"for": {"group": "europe"}}, [BO]),
        ({"for": {"role": "Analyst"}}, [BO, CY]),
        ({"for": {"role": "Analyst", "group": ["America"]}}, [CY]),
        ({"for": {"permission": "*.manage"}}, [OWNER]),
    ],
)
def test_selectors(rule, people):
    message = broken(regional(), {"never": ["audiences.*"], **rule})
    assert [person for person in (OWNER, BO, CY) if person in message] == people


def test_never_together_looks_across_routes():
    files, rule = regional(), {"never_together": ["audiences.read", "syncs.trigger"], "except": [OWNER]}
    assert not broken(files, rule)
    files["groups"]["Europe"]["permissions"] = ["syncs.trigger"]
    assert "audiences.read through role Analyst" in broken(files, rule)


def test_rows_within_needs_a_proof():
    files, rule = regional(), {"for": {"email": BO}, "rows_within": "region IN ('EMEA', 'APAC')"}
    assert not broken(files, rule)
    files["groups"]["America"]["members"].append(BO)
    assert "such as region = 'NA'" in broken(files, rule)
    files["filters"]["NA"]["condition"] = "f(region)"
    assert "cannot be proved" in broken(files, rule)
    files["groups"] = {}
    assert "they have no filter" in broken(files, rule)
    files["members"][BO] = "admin"
    assert "is exempt from filters" in broken(files, rule)


def test_at_most_counts_people():
    assert not broken(regional(), {"for": {"role": "Analyst"}, "at_most": 2})
    assert "allows 1 but covers 2 people" in broken(regional(), {"for": {"role": "Analyst"}, "at_most": 1})


def test_with_a_live_workspace_rules_cover_what_is_unmanaged(site):
    site.settle(regional())
    site.add_member("v@vendor.example", "admin")
    site.by_hand("POST", "groups", {"name": "okta-x", "role_id": site.id("roles", "admin")})
    site.join("okta-x", BO)
    files = regional() | {"unmanaged": {"members": ["*@vendor.example"], "groups": ["okta-*"]}}
    rule = {"never": ["settings.manage"], "except": [OWNER]}
    assert not broken(files, rule)
    for command in ("plan", "drift"):
        message = broken(files, rule, command)
        assert "v@vendor.example has" in message
        assert "group okta-x (role admin) (unmanaged)" in message


def test_rules_must_hold_at_every_future_expiry():
    files = regional()
    files["groups"]["Europe"]["members"] = [{"email": BO, "until": FUTURE}]
    assert broken(files, {"for": {"email": BO}, "rows_within": "region = 'EMEA'"}).startswith(
        f"After {FUTURE}:"
    )
    files["members"][CY] = {"role": "Analyst", "until": FUTURE, "then": "admin"}
    assert broken(files, {"for": {"permission": "settings.manage"}, "at_most": 1}).startswith(
        f"After {FUTURE}:"
    )


def test_a_rule_for_an_unmanaged_group_that_is_not_there_is_an_error(site):
    site.by_hand("POST", "groups", {"name": "okta-contractors"})
    policy(
        {
            "unmanaged": {"groups": ["okta-*"]},
            "rules": {"R": {"for": {"group": "okta-contractor"}, "at_most": 0}},
        }
    )
    assert "Did you mean 'okta-contractors'?" in cli("plan").exits(1).text


def test_a_filter_from_a_group_with_unmanaged_members_is_left_for_plan_to_prove(site):
    site.settle(files := regional())
    files["groups"]["Europe"]["members"] = "unmanaged"
    policy(files | {"rules": {"R": {"for": {"email": BO}, "rows_within": "region = 'EMEA'"}}})
    assert (data("validate").exits(0).codes, data("plan").exits(0).codes) == (["rule"], [])
    site.leave("Europe", BO)
    cli("plan").exits(3)
