import json
import os
import re
import time

import pytest

from tests.support.cli import OWNER, cli, data, example, policy, put
from tests.support.samples import BO, CY, DI, PAST

TEAM = {OWNER: "owner", BO: "editor", CY: "viewer"}
CSV = (
    f"Name,Email,Role,Status\nAna,{OWNER},Owner,Active\nB\u00f6,{BO},Editor,Active\nCy,{CY},Viewer,Pending\n"
)
ROSTERS = {
    "commas": CSV,
    "semicolons": "sep=;\r\n" + CSV.replace(",", ";").replace("\n", "\r\n"),
    "tabs in utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "a code page": CSV.encode("cp1252"),
    "a mark, a title and empty rows": (
        "Team members,,,\nExported by x@example.com\n\n" + CSV.replace("\nCy", "\n,,,\n\nCy")
    ).encode("utf-8-sig"),
    "other headers": CSV.replace("Email,Role,Status", " E-mail ,ROLE,state").upper(),
    "extra columns": f"Invited by,Email address,Role\n,{OWNER},owner\n"
    f'{OWNER},"Bo, Jr <{BO}>",editor\n{OWNER},{CY},viewer (pending)',
    "two sections": f"Email,Role\n{OWNER},Owner\n{BO},Editor\n\n"
    f"Pending invitations\nEmail,Role\n{CY},Viewer\n",
    "no header": CSV.partition("\n")[2],
    "a markdown table": "| Email | Role | Status |\n|---|---|---|\n"
    + "".join(f"| {' | '.join(line.split(',')[1:])} |\n" for line in CSV.splitlines()[1:]),
    "pasted lines": f"Members (2)\nAna (you)  {OWNER}  Owner\nSite Admin {BO} Editor\n"
    f"Pending invitations\n{CY}\tViewer\n",
    "pasted cards": f"Members\nAL\nAna\n{OWNER}\nOwner\nBo Admin\n{BO}\nEditor\nRemove\n"
    f"{CY}\nViewer\nInvited 2 days ago\nResend\n",
    "another heading": f"{OWNER} Owner\n{BO} Editor\nInvited members (1)\n{CY}\nViewer\n",
    "cards with history": f"{OWNER}\nOwner\n{BO}\nEditor\nInvited 3 Jan\nActive\n"
    f"{CY}\nViewer\nPending\nInvited by {OWNER}\nTotal: 3",
    "the role above": f"Members\nAna\nOwner (you)\n{OWNER}\nBo Admin\nEditor\n{BO}\n"
    f"Cy\nViewer\n{CY}\nPending\n",
    "the role and status above": f"Owner\n{OWNER}\nViewer\nPending\n{CY}\nEditor\n{BO}\n",
    "the role above, beside the name": f"Ana\tOwner\n{OWNER}\nCy\tViewer\tPending\n{CY}\nBo  Editor\n{BO}",
    "the role above, in sections": f"Owner\n{OWNER}\nEditor\n{BO}\nPending invitations\nViewer\n{CY}\n"
    f"Invited by {OWNER}\n",
    "the role between status and address": f"Active\nOwner\n{OWNER}\nPending\nViewer\n{CY}\n"
    f"Active\nEditor\n{BO}\n",
    "the address between role and status": f"Owner\n{OWNER}\nActive\nViewer\n{CY}\nPending\n"
    f"Editor\n{BO}\nActive\n",
    "json": json.dumps(
        [{"email": p, "role": r, "status": "pending" if p == CY else None} for p, r in TEAM.items()]
    ),
    "json sections": json.dumps(
        {
            "count": 2,
            "members": [{"Email": p, "Role": TEAM[p]} for p in (OWNER, BO)],
            "invitations": [{"email": CY, "role": "viewer"}],
        }
    ),
}


def run(command, members, roster, **settings):
    policy({"members": members}, provider="zenovay", **settings)
    if isinstance(roster, dict):
        roster = "email,role\n" + "".join(f"{person},{role}\n" for person, role in roster.items())
    put("roster.txt", roster if isinstance(roster, bytes) else roster.encode())
    return data(command, "--roster", "roster.txt")


@pytest.mark.parametrize("name", ROSTERS)
def test_a_roster_reads_the_same_however_it_was_saved(name):
    ran = run("drift", TEAM, ROSTERS[name]).exits(0)
    assert [person.lower() for person in ran.workspace["pending"]] == [CY]


@pytest.mark.parametrize(
    ("roster", "words"),
    [
        (CSV + "Di,di at example.com,Viewer,Active\n", "line 5: 'di at example.com' is not one address"),
        (CSV + f"Di,{DI},Guest,Active\n", "line 5: the role 'Guest'"),
        (CSV + f"Di,{DI}\n", "line 5: the role ''"),
        (CSV + f"Di,{DI},Viewer,Suspended\n", "line 5: the status 'Suspended'"),
        (CSV + f"Bo,{BO},Admin,Active\n", "both as editor and as admin"),
        (CSV.replace("B\u00f6", '"Bo'), "quote that is not closed"),
        (
            CSV.replace(BO, "b\u00f6@example.com").encode("cp1252"),
            "line 3: the address is in a legacy code page",
        ),
        (CSV.replace(BO, "bo\u200b@example.com"), "U+200B"),
        (CSV.replace("Name", "Mail"), "could both be the email"),
        (f"{OWNER} Owner\n{BO} Editor\nDi  Admin\n", "line 3: there is a role but no address"),
        (f"{OWNER} Owner\n{BO} Editor\ndi.example.com Admin\n", "line 3"),
        (f"{OWNER}\nOwner\n{BO}\nEditor\nDi\nAdmin\n", "line 3: the role 'Editor or Admin'"),
        (f"{OWNER}\nOwner\n{BO}\n", "line 3: the role ''"),
        (f"Owner\n{OWNER}\nEditor\n{BO}\nViewer\n", "line 5: there is a role but no address"),
        (f"Owner\n{OWNER}\nAdmin\nEditor\n{BO}\n", "line 3: there is a role but no address"),
        (f"Owner\n{OWNER}\nEditor\n{BO}\n{CY}\n", "line 5: the role ''"),
        (f"Owner\n{OWNER}\nPending\nEditor\n{BO}\n", "line 3: 'Pending' could be the status of the person"),
        (f"Active\n{OWNER}\nOwner\nPending\n{BO}\nEditor\n", "line 1: each status seems to be above"),
        (json.dumps([{"email": OWNER, "role": "owner"}, {"name": "Di"}]), "entry 2"),
        ('[{"email": ', "not valid JSON"),
        (f"{DI},Administrator\n{CSV}", "line 1: there is an address above the header"),
        (CSV + f"Di,{DI},Viewer,Active,Eve,eve@example.com,Admin\n", "beyond the last column"),
        (CSV + "Showing 1-3 of 30\n", "only a part"),
        (CSV + "Showing 28-30 of 30\n", "only a part"),
        (CSV + "Page 3 of 3\n", "only a part"),
        (json.dumps({"data": [{"email": OWNER, "role": "owner"}], "total_pages": 3}), "only a part"),
        (json.dumps({"data": [{"email": OWNER, "role": "owner"}], "meta": {"total": 25}}), "only a part"),
        (f"{OWNER} Owner\n{BO} Admin\nPending\n{CY} Viewer\n", "line 3: 'Pending' could be a heading"),
        (CSV.replace("Pending", "Not pending"), "the status 'Not pending'"),
        (CSV.replace(BO, "bo@example.c\u2026"), "cut short"),
        ("", "no owner"),
        ("Email,Role\n", "no owner"),
        (b"PK\3\4", "workbook"),
    ],
)
def test_a_row_that_cannot_be_read_is_an_error_and_never_a_missing_person(roster, words):
    assert words in run("plan", TEAM, roster).exits(1).text


def test_apply_gives_a_checklist_and_a_fresh_roster_confirms_it():
    example("examples/zenovay")
    os.utime("policies/roster.csv", (time.time() - 3.5 * 86400,) * 2)
    text = cli("apply", "--roster", "policies/roster.csv").exits(2).text
    assert all(
        words in text
        for words in ("3 days old", "Nothing was changed", "1. Remove gus@", "Settings > Workspace > Members")
    )
    assert re.search("no documented member API.* needs --roster FILE", cli("plan").exits(1).text)
    run("apply", TEAM, CSV).exits(0)


def test_the_checklist_says_where_to_remove_someone_and_who_may():
    policy({}, provider="zenovay")
    put("roster.txt", f"{OWNER} Owner\n{BO} Owner\n{CY} Viewer Pending\n")
    text = cli("apply", "--roster", "roster.txt").exits(2).text
    assert "Team > open the menu on their row, choose Remove Member, and confirm. Another owner" in text
    assert "find the invitation, and cancel it" in text


def test_a_handover_in_a_full_team_demotes_first_and_in_a_small_one_promotes_first():
    full = {OWNER: "owner", BO: "owner", CY: "owner", DI: "admin"}
    steps = run("apply", full | {CY: "admin", DI: "owner"}, full, acts_as=OWNER).exits(2).workspace["steps"]
    assert steps == [f"give {CY} the role admin", f"give {DI} the role owner"]
    steps = (
        run("apply", {OWNER: "admin", DI: "owner"}, {OWNER: "owner", DI: "admin"}).exits(2).workspace["steps"]
    )
    assert steps == [f"give {DI} the role owner", f"give {OWNER} the role admin"]
    assert run("plan", full | {OWNER: "admin", DI: "owner"}, full, acts_as=OWNER).exits(3).codes == [
        "no-order"
    ]


def test_a_full_team_hands_over_one_at_a_time_and_says_why_it_cannot():
    full = {OWNER: "owner", BO: "owner", CY: "owner", DI: "admin", "ed@example.com": "admin"}
    after = {person: "admin" if role == "owner" else "owner" for person, role in full.items()}
    steps = run("plan", after | {OWNER: "owner"}, full).exits(0).workspace["steps"]
    assert [step.split()[-1] for step in steps] == ["admin", "owner", "admin", "owner"]
    ran = run("plan", full | {OWNER: "admin", DI: "owner"}, full, acts_as=OWNER).exits(3)
    assert "owner (it would make too many owners)" in ran.text
    assert "admin (the caller must stay an owner for other steps)" in ran.text


def test_its_own_safeguards():
    assert run("plan", dict.fromkeys([OWNER, BO, CY, DI], "owner"), CSV).exits(3).codes == ["too-many-owners"]
    assert run("plan", TEAM | {DI: "owner"}, CSV).exits(0).workspace["steps"] == [f"invite {DI} as admin"]
    assert run("plan", TEAM | {DI: "viewer"}, CSV, seats=3).exits(3).codes == ["seats"]
    team = TEAM | {DI: "admin"}
    run("plan", team | {BO: "viewer"}, team, acts_as=DI).exits(0)
    assert run("plan", team | {BO: "admin"}, team, acts_as=DI).exits(3).codes == ["authority"]


def test_the_per_person_diff_and_until_work():
    ran = run("plan", TEAM | {BO: {"role": "editor", "until": PAST, "then": "viewer"}}, CSV).exits(0)
    assert "analytics.export" in ran.access[BO]["lost"]
    assert "Rows" not in cli("explain", BO).exits(0).text


def test_a_group_is_an_error_on_its_line():
    policy(f"members: {{{OWNER}: owner}}\ngroups:\n  G: {{members: []}}\n", provider="zenovay")
    (finding,) = data("validate").exits(1).workspace["findings"]
    assert (finding["message"], finding["line"]) == ("Zenovay has no groups.", 3)


def test_an_owner_who_was_demoted_is_not_taken_for_a_new_member():
    ran = run("drift", {OWNER: "owner", BO: "owner"}, {OWNER: "owner", BO: "admin"}).exits(2)
    assert ran.workspace["changes"][0]["causes"] == ["edited"]
