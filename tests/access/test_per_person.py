import csv
import io

import pytest

from tests.support.cli import OWNER, cli, data, policy, shared
from tests.support.samples import BO, CY, FUTURE, PAST, regional, row_filter


def test_the_healthcare_data_gives_exactly_the_expected_pairs():
    report = cli("report", "--format", "csv", "-p", shared("healthcare")).exits(0).out.lstrip("\ufeff")
    found = {tuple(row[:2]) for row in csv.reader(io.StringIO(report)) if row[0] != "owner@example.com"}
    assert found == {
        tuple(row) for row in csv.reader(shared("healthcare-expected.csv").read_text().splitlines())
    }


def _leave(files):
    files["groups"]["Europe"]["members"] = []


def _delete_the_filter(files):
    del files["filters"]["EMEA"], files["groups"]["Europe"]["filters"]


def _delete_the_group(files):
    del files["groups"]["Europe"]


def _disable(files):
    files["filters"]["EMEA"]["enabled"] = False


def _run_out(files):
    files["groups"]["Europe"]["members"] = [{"email": BO, "until": PAST}]


def _become_exempt(files):
    files["members"][BO] = "admin"


@pytest.mark.parametrize(
    "edit", [_leave, _delete_the_filter, _delete_the_group, _disable, _run_out, _become_exempt]
)
def test_losing_the_last_filter_is_shown_first_as_widening(site, edit):
    site.settle(files := regional())
    edit(files)
    files["members"]["aaron@example.com"] = "member"
    policy(files)
    entry = data("plan").exits(0).access[BO]
    assert (entry["rows"], entry["example_row"], entry["rows_after"]) == ("wider", {"region": "NA"}, "TRUE")
    assert f"People: ! {BO} + now sees every row, such as region = 'NA'" in cli("plan").text
    assert "widening" in data("plan", "--fail-on", "widening").exits(3).codes
    cli("apply", "--yes", "--fail-on", "widening").exits(3)
    assert site.writes == []


def test_moving_a_filter_to_another_category_can_widen(site):
    files = regional()
    files["filters"]["Sales"] = row_filter("dept = 'sales'", "Department")
    files["groups"]["Europe"]["filters"].append("Sales")
    site.settle(files)
    files["filters"]["Sales"]["category"] = "Region"
    policy(files)
    assert data("plan").access[BO]["rows"] == "wider"
    assert "~ filter Sales changes" in cli("plan").text


def test_a_role_deleted_by_hand_drops_its_holders_to_member_and_drift_says_so(site):
    site.settle(regional())
    site.by_hand("DELETE", f"roles/{site.id('roles', 'Analyst')}")
    assert "syncs.delete" in data("drift").exits(2).access[BO]["lost"]


def test_losing_one_of_two_routes_is_no_loss(site):
    files = regional()
    files["groups"]["Europe"]["permissions"] = ["audiences.read"]
    site.settle(files)
    policy(regional())
    ran = data("plan", "--fail-on", "widening").exits(0)
    assert (ran.changes, ran.access) == ([("update", "group", "Europe")], {})
    assert "Nobody's access changes." in cli("plan").text


def test_people_with_the_same_change_share_an_entry_that_gives_the_cause(site):
    site.settle(files := regional())
    files["groups"]["Ops"] = {"permissions": ["syncs.delete"], "members": [BO, CY]}
    policy(files)
    assert f"! {BO}, {CY} + gains syncs.delete through group Ops Changes" in cli("plan").text


@pytest.mark.parametrize(
    ("condition", "verdict", "words"),
    [
        ("region = 'EMEA' AND tier > 1", "narrower", "sees fewer rows"),
        ("region = 'APAC'", "mixed", "sees other rows, such as region = 'APAC', and loses some"),
        ("region = 'EMEA' OR region IS NULL", "wider", "such as region IS NULL"),
        ("upper(region) = 'EMEA'", "unknown", "may see more rows"),
    ],
)
def test_row_verdicts_and_only_narrower_passes_the_gate(site, condition, verdict, words):
    site.settle(files := regional())
    files["filters"]["EMEA"]["condition"] = condition
    policy(files)
    assert (
        data("plan", "--fail-on", "widening").exits(0 if verdict == "narrower" else 3).access[BO]["rows"]
        == verdict
    )
    assert words in cli("plan").text


def test_becoming_an_owner_widens_though_no_permission_changes(site):
    site.settle({"members": {BO: "admin"}})
    policy({"members": {OWNER: "owner", BO: "owner"}})
    entry = data("plan", "--fail-on", "widening").exits(3).access[BO]
    assert (entry["gained"], entry["ownership"]) == ([], "gained")


def test_explain_gives_each_grant_and_the_combined_condition(site):
    files = regional()
    files["filters"]["Sales"] = row_filter("dept = 'sales'", "Department")
    files["groups"]["Both"] = {
        "role": "Analyst",
        "filters": ["NA", "Sales"],
        "members": [{"email": BO, "until": FUTURE}],
    }
    site.settle(files)
    text = cli("explain", BO.upper()).exits(0).text
    assert "audiences.read role Analyst, group Both (role Analyst)" in text
    assert "Rows: ((region = 'EMEA') OR (region = 'NA')) AND (dept = 'sales')" in text
    assert f"Leaves group Both after {FUTURE}" in text
    assert site.requests == []
    site.set_role(BO, "admin")
    assert "The role admin is exempt" in cli("explain", BO, "--live").exits(0).text
    assert data("explain", BO, "--at", "2099-02-01").workspace["rows"] == "region = 'EMEA'"
    assert f"Did you mean '{BO}'?" in cli("explain", "bo@exampel.com").exits(1).text


def test_who_can_lists_holders_and_why(site):
    site.settle(regional())
    assert data("who-can", "audiences.read").workspace["permissions"]["audiences.read"][BO] == [
        "role Analyst"
    ]
    site.set_role(CY, "member")
    found = data("who-can", "*.delete", "--live").workspace["permissions"]
    assert (list(found["syncs.delete"]), list(found["sources.delete"])) == ([OWNER, CY], [OWNER])
    assert "Did you mean 'syncs.delete'?" in cli("who-can", "sync.delete").exits(1).text


def test_admins_are_filtered_where_the_workspace_says_so():
    files = regional()
    files["members"][BO] = "admin"
    policy(files)
    assert data("validate").exits(0).codes == ["filter-exempt"]
    policy(files, admins_exempt_from_filters=False)
    assert (data("validate").codes, data("explain", BO).workspace["rows"]) == ([], "region = 'EMEA'")


@pytest.mark.parametrize(
    ("other", "code"),
    [
        (row_filter("a = 1 OR a <> 1 OR a IS NULL"), "filter-always-true"),
        (row_filter("a > 2 AND a < 1"), "filter-never-true"),
        (row_filter("region = 'APAC'", "Other"), "filters-contradict"),
        (row_filter("a = 1", "region"), "category-spelling"),
        (row_filter("a = 1 -- why"), "filter-comment"),
    ],
)
def test_validate_warns_of_filters_that_cannot_be_meant(other, code):
    files = regional()
    files["filters"]["Other"] = other
    files["groups"]["Europe"]["filters"].append("Other")
    policy(files)
    assert set(data("validate").exits(0).codes) == {code}
