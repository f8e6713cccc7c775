import re
from datetime import UTC, datetime, timedelta

import pytest

from grantline.app.edit import editing
from tests.support.cli import cli, data, policy, put
from tests.support.edits import BO, edits, entry, members, text, unchanged

TIMED = "{role: admin, until: 2090-01-31, then: member}"
LEAVES = "{role: member, until: 2090-01-31}"
GROUPS = """
    groups:
      Berlin: {members: []}
      Sales, EMEA: {members: []}
      R/D: {members: []}
      Okta: {members: unmanaged}
"""


def test_a_new_member_goes_in_sorted_position_in_the_file_with_most_members():
    groups = "groups:\n  G:\n    members:\n    # Lead\n    - 'di@example.com'\n"
    policy(f"members: {{ana@example.com: owner}}\n{groups}")
    first, last = "members:\n    bo@example.com: member  # Bo\n", "    # Di\n    di@example.com: member"
    put("policies/staff.yaml", first + last)
    ran = edits("grant", "cy@example.com", "--role", "ADMIN", "--group", "g")
    assert text("policies/staff.yaml") == f"{first}    cy@example.com: admin\n{last}"
    assert text().endswith("members:\n    - 'cy@example.com'\n    # Lead\n    - 'di@example.com'\n")
    assert "! cy@example.com" in ran.text
    assert "Changed policies/policy.yaml Changed policies/staff.yaml" in ran.text


def test_four_hours_of_admin_return_to_the_present_role_and_a_rerun_does_not_add_time():
    members()
    ran = edits("grant", BO, "--role", "admin", "--for", "4h", "--reason", "Incident: 12")
    until = re.fullmatch(r'\{role: admin, until: "(.+)", then: member, reason: "Incident: 12"\}', entry())[1]
    assert timedelta(minutes=238) < datetime.fromisoformat(until) - datetime.now(UTC) <= timedelta(hours=4)
    assert f"ends after {until}" in ran.text
    assert (
        f"until {until}. --until moves that"
        in unchanged(0, "grant", BO, "--role", "admin", "--for", "1w").text
    )
    edits("grant", BO, "--role", "admin", "--until", "31 Jan 2090")
    assert entry() == '{role: admin, until: "2090-01-31", then: member, reason: "Incident: 12"}'


@pytest.mark.parametrize(
    ("provider", "before", "arguments", "after"),
    [
        (
            "zeotap",
            TIMED,
            "--role owner --until 2091-01-01",
            "{role: owner, until: 2091-01-01, then: member}",
        ),
        ("zeotap", TIMED, "--role admin", "admin"),
        ("zeotap", LEAVES, "--role admin", "{role: admin, until: 2090-01-31}"),
        ("zeotap", LEAVES, "--role admin --for 9999w", "{role: admin, until: 2090-01-31}"),
        ("scim", "member", "--role admin", "{roles: [admin, member]}"),
        (
            "scim",
            "admin + member",
            "--role owner --until 2090-01-31",
            "{roles: [admin, member, {role: owner, until: 2090-01-31}]}",
        ),
        ("scim", TIMED, "--role member", "{roles: [{role: admin, until: 2090-01-31}, member]}"),
    ],
)
def test_a_role_replaces_or_adds_and_never_extends_a_stay(provider, before, arguments, after):
    members(before, provider=provider)
    edits("grant", BO, *arguments.split())
    assert entry() == after


def test_on_scim_a_timed_role_returns_to_none():
    members("none", provider="scim", roles=["owner", "admin", "none"])
    edits("grant", BO, "--role", "admin", "--until", "2090-01-31")
    assert entry() == "{role: admin, until: 2090-01-31, then: none}"


@pytest.mark.parametrize(
    ("bo", "arguments", "code", "words"),
    [
        ("member", f"{BO} --role member --for 4h", 0, "already has the role member, with no end"),
        (LEAVES, f"{BO} --role member", 0, "still leaves after 2090-01-31"),
        (LEAVES, f"{BO} --role member --for 4h", 0, "until 2090-01-31"),
        (LEAVES, f"{BO} --role admin --for 4h", 1, "cannot also hold a role that ends sooner"),
        (LEAVES, f"{BO} --role admin --until 2091-01-01", 1, "To let them stay"),
        ("member", f"{BO} --role admin --until 2020-01-01", 1, "has passed"),
        ("member", f"{BO} --role admin --until 01/02/2090", 1, "ambiguous"),
        ("member", f"{BO} --role admin --for 4", 1, "30m, 4h, 2d or 1w"),
        ("member", f"{BO} --role admn --group Berlim", 1, "Did you mean 'admin'? The group 'Berlim' is not"),
        ("member", f"{BO} --group Okta", 1, "are unmanaged"),
        ("member", "cy@example.com --group Berlin", 1, "needs a role"),
        ("member", "cy --role member", 1, "is not an address"),
        ("member", BO, 1, "--role or --group"),
        ("member", "ana@example.com --role member", 3, "error[last-owner]"),
    ],
)
def test_what_is_there_already_or_cannot_be_granted_changes_nothing(bo, arguments, code, words):
    members(bo, GROUPS)
    assert words in unchanged(code, "grant", *arguments.split()).text


def test_a_grant_that_breaks_a_rule_further_is_refused_and_another_is_not():
    members("admin", "rules:\n  None: {for: {role: admin}, at_most: 0}")
    assert "error[rule]" in unchanged(3, "grant", "cy@example.com", "--role", "admin").text
    assert "warning[rule]" in edits("grant", "cy@example.com", "--role", "member").text


def test_an_anchor_that_others_use_is_refused():
    members("&staff member", "# Support\n  cy@example.com: *staff\n")
    assert "YAML anchor" in unchanged(1, "grant", BO, "--role", "admin").text
    edits("grant", "cy@example.com", "--role", "admin")
    assert entry() == "&staff member"


def test_an_edit_that_someone_else_makes_meanwhile_is_not_overwritten(monkeypatch):
    members()
    monkeypatch.setattr(editing, "other_reader", lambda *arguments: members("owner"))
    assert "meanwhile" in cli("grant", BO, "--role", "admin").exits(1).text
    assert entry() == "owner"


def test_a_place_that_is_made_lasting_keeps_its_layout():
    members(more=f"groups:\n  G:\n    members:\n    - until: 2090-01-31\n      email: {BO}  # lead\n")
    edits("grant", BO, "--group", "G")
    assert text().endswith(f"members:\n    - email: {BO}  # lead\n")


def test_json_is_that_of_diff_with_the_files():
    members()
    ran = data("grant", BO, "--role", "admin", "--until", "2090-01-31").exits(0)
    assert (ran.json["files"], ran.changes) == (["policy.yaml"], [("update", "member", BO)])
    assert ran.workspace["widens"]
    assert ran.workspace["expiries"][0]["then"] == "member"


@pytest.mark.parametrize(("encoding", "delimiter"), [("utf-8-sig", ","), ("utf-16", "\t"), ("cp1252", ";")])
def test_a_table_is_read_as_excel_saves_it(encoding, delimiter):
    members(more=GROUPS)
    rows = [
        f"sep={delimiter}",
        "New hires",
        "Last Name|First Name|Work E-mail|Team|ROLE|End date|Desk",
        'Müller|Cy|Cy@example.com|"Sales, EMEA, R/D"|Member|1/31/2090 0:00|4',
        "||||||",
        "||bo@example.com|berlin",
        "||bo@example.com|R/D|admin|n/a",
    ]
    put("hires.csv", "\r\n".join(rows).replace("|", delimiter).encode(encoding))
    assert "not read: 'Desk'" in edits("grant", "--csv", "hires.csv").text
    assert (entry(), entry("Cy@example.com")) == (
        "admin",
        "{role: member, until: 2090-01-31, name: Cy Müller}",
    )
    cy = "{email: Cy@example.com, until: 2090-01-31}"
    assert f"[{BO}]}}\n  Sales, EMEA: {{members: [{cy}]}}\n  R/D: {{members: [{BO}, {cy}]}}" in text()


def test_every_bad_row_is_reported_with_its_line_and_nothing_is_written():
    members(more=GROUPS)
    rows = [
        "email,role,groups,until",
        "ok@x.io,member",
        "cy,member",
        "di@x.io,membr",
        "ed@x.io,member,Berlin,R/D,",
    ]
    rows += [
        "fe@x.io,member,,01/02/2090",
        ",member",
        "gi@x.io,member,Berlin,,R/D",
        "ok@x.io,admin,,2090-01-01",
    ]
    put("hires.csv", "\n".join(rows))
    ran = unchanged(1, "grant", "--csv", "hires.csv")
    assert re.findall(r"hires.csv:(\d+):", ran.err) == list("3456789")
    assert "7 bad rows" in ran.err


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "needs a header"),
        (b"PK\3\4", "workbook"),
        (b"email,role\n", "no rows"),
        (b"email,work email,role\n", "could both be"),
        (b'email,role\na@x.io,"member\nb@x.io,member', "line 2: a quote"),
        ("email,role\nü@x.io,member".encode("cp1252"), "legacy code page"),
    ],
)
def test_a_file_that_is_no_such_table_is_explained(content, words):
    members()
    put("hires.csv", content)
    assert words in cli("grant", "--csv", "hires.csv").exits(1).text


@pytest.mark.parametrize("heading", ["End Date (YYYY-MM-DD)", "End date [optional]", "Until*"])
def test_a_remark_in_a_heading_does_not_lose_the_end_date(heading):
    members()
    put("in.csv", f"Email,Role,{heading}\nzo@example.com,admin,2090-01-31\n")
    edits("grant", "--csv", "in.csv")
    assert "zo@example.com: {role: admin, until: 2090-01-31}" in text()


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("", "2090-01-31", "column number 3 is not read"),
        ("Enddatum", "01.02.2090", "column 'Enddatum' is not read"),
        ("Employment status", "Terminated", "says 'Terminated'"),
        ("Status", "Terminated - voluntary", "says 'Terminated - voluntary'"),
        ("Effective end date", "2090-01-31", "column 'Effective end date' is not read"),
        ("Exit date", "2020-01-31", "column 'Exit date' is not read"),
    ],
)
def test_an_unread_cell_that_may_end_the_access_refuses_its_row(heading, cell, words):
    members()
    put("in.csv", f"Email,Role,{heading},Start date\nzo@example.com,admin,{cell},2090-01-01\n")
    assert words in unchanged(1, "grant", "--csv", "in.csv").text
    put("in.csv", f"Email,Role,{heading},Start date\nzo@example.com,admin,,2090-01-01\n")
    assert "'Start date'" in edits("grant", "--csv", "in.csv").text


@pytest.mark.parametrize("role", ["admin", "member"])
def test_a_last_day_is_when_a_member_leaves_and_no_role_comes_back(role):
    policy({"members": {BO: role}})
    put("in.csv", f"Email,Role,Last day\n{BO},member,2090-01-31\n")
    edits("grant", "--csv", "in.csv")
    assert data("explain", BO).workspace["endings"] == ["leaves the workspace after 2090-01-31"]
    assert data("explain", BO).workspace["role"] == "member"


def test_a_longer_stay_takes_along_the_groups_that_ended_with_it():
    places = {"A": "2090-01-31", "B": "2089-01-31"}
    groups = {name: {"members": [{"email": BO, "until": until}]} for name, until in places.items()}
    policy({"members": {BO: {"role": "member", "until": "2090-01-31"}}, "groups": groups})
    ran = edits("grant", BO, "--role", "member", "--until", "2090-06-30")
    assert "in group A ends after 2090-06-30. It was to end after 2090-01-31." in ran.text
    assert "No changes today. 2 end dates are moved or removed." in ran.text
    ends = [grant["until"] for grant in data("explain", BO).workspace["grants"]]
    assert ends == ["2090-06-30", "2090-06-30", "2089-01-31"]
    ran = edits("grant", BO, "--group", "B")
    assert "in group B now has no end. It was to end after 2089-01-31." in ran.text


def test_someone_who_comes_back_is_told_which_groups_do_too():
    ended = {"role": "member", "until": "2020-01-31", "groups": ["G"]}
    policy({"members": {BO: ended}, "groups": {"G": {"members": []}}})
    assert "had left, and is back in G." in edits("grant", BO, "--role", "member").text


def test_a_second_column_of_end_dates_refuses_its_row_and_a_note_does_not():
    members()
    put("in.csv", "Email,Role,End date,End date (contractors)\nzo@example.com,admin,,2090-01-31\n")
    assert "may be an end date" in unchanged(1, "grant", "--csv", "in.csv").text
    put("in.csv", "Email,Role,Notes\nzo@example.com,admin,job title is ambiguous\n")
    assert "'Notes'" in edits("grant", "--csv", "in.csv").text
