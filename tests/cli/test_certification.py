"""A worksheet goes to the reviewers, and `revoke --csv` carries out what they mark."""

import csv
import io
import json
import random
from pathlib import Path

import pytest

from tests.support import worlds
from tests.support.cli import OWNER, cases, cli, commit, data, policy, put
from tests.support.edits import text, unchanged
from tests.support.gate import changed
from tests.support.past import commit_on, day
from tests.support.samples import BO, CY, DI, FUTURE, PAST, regional

REVOKE = "revoke", "--csv", "sheet.csv"
OPS = {"permissions": ["syncs.trigger"], "members": [BO, {"email": CY, "until": FUTURE, "reason": "=INC-7"}]}
FILES = changed(regional(), {"groups/Ops": OPS})


def sheet(*more):
    out = cli("report", "--format", "worksheet", *more).exits(0).out
    return list(csv.DictReader(io.StringIO(out.removeprefix("\ufeff"))))


def by_grant(rows, column):
    return {(row["email"], row["name"]): row[column] for row in rows}


def save(rows, encoding="utf-8", **dialect):
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(rows[0]), **dialect)
    writer.writeheader()
    writer.writerows(rows)
    put("sheet.csv", stream.getvalue().encode(encoding, "replace"))


def mark(*revoked, others="keep"):
    rows = [
        row | {"decision": "revoke" if (row["email"], row["name"]) in revoked else others} for row in sheet()
    ]
    save(rows)
    return rows


def said(code=0):
    found = data(*REVOKE).exits(code).json["worksheet"]
    return {(remark["status"], remark["email"], remark["name"]): remark["detail"] for remark in found}


def grants():
    return set(by_grant(sheet(), "kind"))


def test_a_line_for_each_grant_says_what_it_gives_and_since_when():
    policy(regional())
    commit_on(30)
    policy(FILES)
    commit_on(9)
    policy(changed(FILES, {"groups/Ops": None, "groups/Run": OPS | {"previously": ["Ops"]}}))
    commit_on(2)
    rows = sheet()
    assert ",".join(rows[0]) == "reviewer,email,kind,name,gives,since,until,reason,decision"
    assert list(rows[-1].values()) == [
        OWNER,
        CY,
        "group",
        "Run",
        "syncs.trigger",
        day(9),
        FUTURE,
        "'=INC-7",
        "",
    ]
    assert by_grant(rows, "since")[BO, "Europe"] == day(30)
    assert "region = 'EMEA'" in by_grant(rows, "gives")[BO, "Europe"]
    assert len(rows) == 7


def test_nobody_reviews_their_own_grant_where_someone_else_can():
    edits = {
        "groups/Ops/reviewers": [BO, CY],
        "groups/Europe/reviewers": [BO],
        "groups/America/reviewers": [DI],
    }
    policy(changed(FILES, edits | {f"members/{DI}": {"role": "member", "until": PAST}}))
    reviewers = by_grant(sheet(), "reviewer")
    assert (reviewers.pop((BO, "Ops")), reviewers.pop((CY, "Ops"))) == (CY, BO)
    assert set(reviewers.values()) == {OWNER}
    assert f"nobody else to review {OWNER}" in cli("report", "--format", "worksheet").err


def test_reviewers_are_checked_shown_in_a_diff_and_follow_a_rename_or_a_leaver():
    policy(FILES)
    commit()
    policy(changed(FILES, {"groups/Ops/reviewers": [BO, "boss@example.com"]}))
    assert data("validate").exits(0).codes == ["reviewer-not-member"]
    assert "go from the owners to bo@" in cli("diff", "--base", "HEAD", "--fail-on", "widening").exits(0).text
    cli("rename", BO, "rob@example.com").exits(0)
    cli("revoke", "boss@example.com").exits(0)
    assert data("explain", "--group", "Ops").workspace["reviewers"] == ["rob@example.com"]


def test_what_is_marked_goes_and_a_second_run_changes_nothing():
    policy(FILES)
    before = grants()
    mark((BO, "Ops"))
    assert f"Revoked (1): - group Ops: {BO}" in cli(*REVOKE).exits(0).text
    assert before - grants() == {(BO, "Ops")}
    assert "No longer in the files (1)" in unchanged(0, *REVOKE).text


def test_a_revocation_that_widens_rows_is_left_and_holds_up_no_other():
    policy(changed(FILES, {"groups/America/members": [BO, CY]}))
    before = grants()
    mark((BO, "Ops"), (BO, "America"), (BO, "Europe"), (CY, "America"), (CY, "Ops"))
    remarks = said(2)
    assert "sees every row" in remarks["left", CY, "America"]
    assert before - grants() == {(BO, "Ops"), (BO, "America"), (CY, "Ops")}
    assert "left for a person (2)" in unchanged(2, *REVOKE).text


def test_so_is_one_that_widens_only_when_another_grant_ends():
    policy(changed(FILES, {"groups/America/members": [CY, {"email": BO, "until": FUTURE}]}))
    mark((BO, "Europe"))
    assert f"after {FUTURE}" in said(2)["left", BO, "Europe"]


@pytest.mark.parametrize(
    ("entry", "provider", "role", "rest"),
    [
        ({"role": "admin", "until": FUTURE, "then": "member"}, "zeotap", "admin", {"member", "G"}),
        ("admin", "zeotap", "admin", set()),
        ("admin + member", "scim", "admin", {"member", "G"}),
        ({"role": "admin + member", "until": FUTURE, "then": "member"}, "scim", "admin", {"member", "G"}),
        ({"roles": ["member", {"role": "admin", "until": FUTURE}]}, "scim", "admin", {"member", "G"}),
        ("admin", "scim", "admin", set()),
        ("account_admin", "databricks", "account_admin", {"none", "G"}),
        ("Gamma", "superset", "Gamma", {"", "G"}),
    ],
)
def test_revoking_a_role_leaves_the_others_or_else_removes_the_person(entry, provider, role, rest):
    owner = {"databricks": "account_admin", "superset": "Admin"}.get(provider, "owner")
    settings = (
        {"provider": "scim", "service": provider} if provider == "databricks" else {"provider": provider}
    )
    policy({"members": {OWNER: owner, BO: entry}, "groups": {"G": {"members": [BO]}}}, **settings)
    mark((BO, role))
    assert ("revoked", BO, role) in said()
    assert {name for email, name in grants() if email == BO} == rest


def test_the_last_owner_and_a_place_through_includes_are_left_for_a_person():
    policy(changed(FILES, {"groups/All": {"includes": ["Ops"]}}))
    mark((OWNER, "owner"), (BO, "All"), (CY, "All"), (CY, "Ops"))
    remarks = said(2)
    assert "through Ops" in remarks["left", BO, "All"]
    assert "owner" in remarks["left", OWNER, "owner"]
    assert {name for status, email, name in remarks if (status, email) == ("revoked", CY)} == {"All", "Ops"}


def test_what_is_undecided_or_has_changed_is_listed():
    policy(FILES)
    rows = mark((CY, "Ops"))
    rows[1]["decision"], rows[2]["decision"] = "", "revoke?"
    save(rows)
    edits = {
        "groups/Ops/members": [BO, CY],
        f"members/{CY}": "admin",
        "filters/NA/condition": "region <> 'NA'",
    }
    policy(changed(FILES, edits))
    remarks = said()
    assert set(remarks) == {
        ("undecided", BO, "Analyst"),
        ("undecided", BO, "Europe"),
        ("gone", CY, "Analyst"),
        ("unlisted", CY, "admin"),
        ("changed", CY, "America"),
        ("changed", CY, "Ops"),
        ("revoked", CY, "Ops"),
    }
    assert f"`until` was {FUTURE}, and is now empty" in remarks["changed", CY, "Ops"]


def test_a_decision_follows_a_rename():
    policy(FILES)
    mark((BO, "Ops"))
    cli("rename", BO, "rob@example.com").exits(0)
    cli("rename", "Ops", "Run").exits(0)
    assert ("revoked", "rob@example.com", "Run") in said()


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("name", "Opps", "Did you mean 'Ops'?"),
        ("kind", "team", "neither"),
        ("email", "", "no address"),
        ("email", f"Bo Berg <{BO}>", f"as in {BO}"),
        ("email", f"mailto:{BO}", f"as in {BO}"),
        ("email", f"{BO}; {CY}", f"as in {BO}"),
        ("email", "Bo Berg", "not an address"),
    ],
)
def test_an_altered_line_does_not_pass_for_a_grant_that_is_gone(column, cell, words):
    policy(FILES)
    save([row | {column: cell} if row["decision"] == "revoke" else row for row in mark((BO, "Ops"))])
    assert words in unchanged(2, *REVOKE).text


@pytest.mark.parametrize(
    ("encoding", "delimiter", "until"),
    [
        ("utf-8-sig", ";", "31.01.2099"),
        ("utf-16", "\t", "1/31/99"),
        ("cp1252", ",", "31-Jan-99"),
        ("utf-8", ",", "72716"),
        ("utf-8", ",", "2099-01-31 00:00:00"),
    ],
)
def test_it_is_read_as_a_spreadsheet_saves_it(encoding, delimiter, until):
    policy(changed(FILES, {"filters/NA/condition": "region = 'Zürich 北'"}))
    rows = [
        {"Notes": "a\nb", **{k.title(): v for k, v in reversed(row.items())}} for row in mark((BO, "Ops"))
    ]
    for row in rows:
        row |= {"Until": row["Until"] and until, "Decision": f" {row['Decision'].upper()} "}
        row |= {"Reason": row["Reason"].lstrip("'"), "Email": row["Email"].title()}
    save(rows, encoding, delimiter=delimiter)
    assert list(said()) == [("revoked", BO, "Ops")]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"email,role\nbo@example.com,admin\n", "no column kind, name and decision"),
        (b"email,kind,name,decision\n", "no rows"),
        (b"email,kind,name,decision\nbo@example.com,group,O,ps,revoke\n", "line 2"),
        (b"PK\3\4", "save it as CSV"),
    ],
)
def test_a_file_that_is_no_worksheet_changes_nothing(content, words):
    policy(FILES)
    put("sheet.csv", content)
    assert words in unchanged(1, *REVOKE).text


def test_a_decision_is_for_its_own_workspace():
    for name in ("eu", "us"):
        policy(FILES, f"policies/{name}", name=name, id=name)
    us, rows = text("policies/us/policy.yaml"), sheet("-w", "eu")
    save([row | {"decision": "revoke" * (row["name"] == "Ops")} for row in rows])
    cli(*REVOKE).exits(0)
    assert text("policies/eu/policy.yaml") != us == text("policies/us/policy.yaml")
    save([{column: row[column] for column in list(row)[:-1]} for row in rows])
    assert "with -w" in unchanged(1, *REVOKE).text


@pytest.mark.parametrize("seed", cases(15))
def test_whatever_is_marked_nobody_gets_more_and_each_mark_is_carried_out_or_flagged(seed):
    rng = random.Random(seed)
    policy(worlds.world(rng))
    commit()
    before = grants()
    marked = {grant for grant in sorted(before) if rng.random() < 0.4}
    mark(*marked)
    ran = data(*REVOKE)
    left = {(r["email"], r["name"]) for r in ran.json["worksheet"] if r["status"] == "left"}
    after = grants()
    assert (ran.code, marked & after) == (2 if left else 0, left)
    stay = {email for email, _ in after}
    assert {grant for grant in before - marked if grant[0] in stay} == after - marked
    assert not any(entry["widens"] for entry in data("diff", "--base", "HEAD").workspace["access"])


VENDORS = {"members": ["*@vendor.example"]}


@pytest.mark.parametrize(
    ("edits", "grant", "why"),
    [
        ({"groups/Europe/members": [BO, "v@vendor.example"]}, ("v@vendor.example", "Europe"), "would widen"),
        ({}, (OWNER, "owner"), "owner"),
    ],
)
def test_unmanaged_people_do_not_weaken_the_checks(edits, grant, why):
    policy(changed(FILES, {"unmanaged": VENDORS, **edits}))
    mark(grant)
    assert why in said(2)["left", *grant]
    assert data(*REVOKE).json["files"] == []


@pytest.mark.parametrize(
    ("entry", "status"),
    [({"role": "admin", "until": FUTURE, "then": "member"}, "left"), ("admin", "left"), ("Analyst", "gone")],
)
def test_a_rejected_role_does_not_live_on_under_another(entry, status):
    policy(changed(FILES, {f"members/{DI}": "member"}))
    mark((DI, "member"))
    policy(changed(FILES, {f"members/{DI}": entry}))
    assert (status, DI, "member") in said(2 if status == "left" else 0)


def test_a_revocation_with_a_slip_in_its_address_is_left():
    policy(FILES)
    save(
        [
            row | {"email": "boo@example.com"} if row["decision"] == "revoke" else row
            for row in mark((BO, "Ops"))
        ]
    )
    assert BO in said(2)["left", "boo@example.com", "Ops"]


def test_a_permission_in_place_of_another_is_a_change_where_they_are_only_counted():
    def files(without):
        roles = {"Viewer": {"includes": ["Gamma"], "without": [without]}}
        policy(json.dumps({"roles": roles, "members": {OWNER: "Admin", BO: "Viewer"}}), provider="superset")

    files("can_write on Chart")
    mark()
    files("can_export on Chart")
    assert list(said()) == [("changed", BO, "Viewer")]


def test_joined_files_may_differ_in_their_columns_and_a_stray_revocation_is_an_error():
    policy(FILES)
    rows, first = mark((BO, "Ops")), Path("sheet.csv")
    mark(others="")
    undecided = first.read_text()
    save([dict(reversed(row.items())) for row in rows], delimiter="\t")
    first.write_text(undecided + first.read_text())
    cli(*REVOKE).exits(1)
    save([dict(reversed(row.items())) for row in rows])
    first.write_text(undecided + first.read_text())
    assert list(said()) == [("revoked", BO, "Ops")]


def test_a_worksheet_with_decisions_is_not_written_over():
    policy(FILES)
    mark(others="")
    cli("report", "--format", "worksheet", "--out", "sheet.csv").exits(0)
    mark()
    assert "decisions" in cli("report", "--format", "worksheet", "--out", "sheet.csv").exits(1).err
    assert Path("sheet.csv").read_text().count("keep") == len(sheet())


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text.replace("keep", "revoke, left in May", 1).encode(),
        lambda text: text.replace("keep", "revoke, left in May", 1).encode("utf-16"),
        lambda text: text.replace("decision", "Keep or revoke?").encode(),
        lambda text: text.replace("keep", '"keep', 1).encode(),
        lambda text: b"PK\3\4 a workbook",
        lambda text: text.partition("\n")[2].encode(),
        lambda text: text.replace("email", "who").replace(",", ";").encode("utf-16"),
        lambda text: f"{text}x,{BO},revoke\n".encode(),
    ],
    ids=[
        "a stray comma",
        "in UTF-16",
        "a renamed column",
        "an open quote",
        "a workbook",
        "no header",
        "no email",
        "a short line",
    ],
)
def test_nor_is_one_that_cannot_be_read(spoil):
    policy(FILES)
    mark()
    Path("sheet.csv").write_bytes(spoiled := spoil(Path("sheet.csv").read_text()))
    cli(*REVOKE).exits(1)
    assert "decisions" in cli("report", "--format", "worksheet", "--out", "sheet.csv").exits(1).err
    assert Path("sheet.csv").read_bytes() == spoiled


@pytest.mark.parametrize("form", ["html", "csv", "json"])
def test_any_other_report_is_written_over(form):
    policy(FILES)
    cli("report", "--format", form, "--out", "out").exits(0)
    cli("report", "--format", "worksheet", "--out", "out").exits(0)
    assert "decision" in Path("out").read_text().splitlines()[0]
