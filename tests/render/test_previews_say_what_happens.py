import pytest

from tests.support.cli import OWNER, cli, commit, data, policy
from tests.support.samples import BO, CY, DI, FUTURE, crowd, regional


def test_a_leaver_takes_one_line(site):
    site.settle(files := regional())
    del files["members"][BO], files["groups"]["Europe"]
    policy(files)
    assert f"  ~ {BO}\n      - leaves the workspace, and so loses role Analyst\n\n" in cli("plan").out
    entry = data("plan").access[BO]
    assert (entry["leaves"], entry["lost"]) == (True, ["audiences.read"])


def test_someone_who_only_loses_everything_is_no_leaver(site):
    site.settle(files := regional())
    del files["members"][CY], files["groups"]["America"]
    files["members"][BO] = "Holding"
    policy(files)
    assert {person: entry["leaves"] for person, entry in data("plan").access.items()} == {BO: False, CY: True}


@pytest.mark.parametrize("command", [["plan"], ["apply", "--yes"], ["diff", "--base", "main"]])
@pytest.mark.parametrize(
    ("then", "words"), [({}, "leaves the workspace"), ({"then": "member"}, "has the role member")]
)
def test_a_timed_grant_shows_its_end_and_what_follows(site, command, then, words):
    site.settle({"members": {BO: "member"}})
    commit()
    members = {BO: {"role": "admin", "until": FUTURE, **then}}
    policy({"members": members, "groups": {"G": {"members": [{"email": OWNER, "until": FUTURE}]}}})
    text = cli(*command).exits(0).text
    assert f"The role admin of {BO} ends after {FUTURE}, and then {BO} {words}." in text
    assert f"{OWNER} in group G ends after {FUTURE}." in text


def test_dropping_the_then_of_a_grant_shows_in_the_diff():
    policy(
        {
            "members": {
                BO: {"role": "admin", "until": FUTURE, "then": "member"},
                CY: {"role": "admin", "until": FUTURE},
            }
        }
    )
    commit()
    policy({"members": {BO: {"role": "admin", "until": FUTURE}, CY: {"role": "admin", "until": FUTURE}}})
    text = cli("diff", "--base", "main").exits(0).text
    assert (f"{BO} leaves the workspace" in text, CY in text) == (True, False)


def test_a_plan_names_the_next_few_other_expiries_and_json_has_them_all(site):
    site.settle({"members": crowd(5, {"role": "member", "until": FUTURE})})
    text = cli("plan").text
    assert (text.count("ends after"), "2 more grants end later." in text) == (3, True)
    expiries = data("plan").workspace["expiries"]
    assert expiries == [
        {"person": person, "group": None, "until": FUTURE, "then": None, "role": None, "reason": None}
        for person in crowd(5)
    ]


def test_a_rule_that_names_an_address_of_nobody_warns(site):
    rule = {
        "for": {"email": [BO, CY, "*@other.example"]},
        "never": ["*.delete"],
        "except": [OWNER, DI, "sso-a@example.com"],
    }
    files = {"members": {BO: "Holding"}, "roles": regional()["roles"], "unmanaged": {"members": ["sso-*"]}}
    policy(files | {"rules": {"R": rule}})

    def nobodies(command):
        findings = data(command).exits(0).workspace["findings"]
        return sorted(
            f["message"].split(", who")[0].split()[-1] for f in findings if f["code"] == "rule-for-nobody"
        )

    assert (nobodies("validate"), nobodies("plan")) == ([CY, DI], [CY, DI, "sso-a@example.com"])


@pytest.mark.parametrize(
    ("missing", "command"), [("bob@example.com", "validate"), ("sso-b@example.com", "plan")]
)
def test_the_hint_for_a_missing_person_offers_no_colleague(site, missing, command):
    site.add_member("sso-a@example.com")
    policy(
        {
            "members": {BO: "member"},
            "unmanaged": {"members": ["sso-*"]},
            "groups": {"G": {"members": [missing]}},
        }
    )
    (finding,) = data(command).exits(1).workspace["findings"]
    assert ("remove this line" in finding["hint"], "@" in finding["hint"]) == (True, False)
