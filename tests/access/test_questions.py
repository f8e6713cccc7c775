"""`who-can --rows`, `explain --group`, and the end and reason of a grant wherever it is shown."""

import csv
import io
import itertools
import random

import pytest

from tests.support.cli import OWNER, cases, cli, commit, data, policy
from tests.support.gate import changed
from tests.support.samples import BO, CY, DI, FUTURE, regional, row_filter

EMEA = "region = 'EMEA'"
TIMED = {"role": "admin", "until": FUTURE, "then": "Analyst", "reason": "INC-42"}


def seeing(condition, *more):
    found = data("who-can", "--rows", condition, *more).exits(0).workspace
    return [{entry["person"]: entry for entry in found[answer]} for answer in ("can", "unknown")]


def test_rows_are_seen_through_a_filter_an_exemption_or_the_lack_of_a_filter():
    policy(changed(regional(), {f"members/{DI}": "Analyst", "members/ed@example.com": "Holding"}))
    can, unknown = seeing(EMEA)
    assert (list(can), unknown) == ([OWNER, BO, DI], {})
    assert [use["groups"] for use in can[BO]["filters"]] == [["Europe"]]
    assert [can[person]["why"] for person in (OWNER, DI)] == [
        "their role is exempt from filters",
        "no filter binds them",
    ]
    assert f"{EMEA}, through Europe" in cli("who-can", "--rows", EMEA).text
    assert list(seeing(EMEA, "settings.manage")[0]) == [OWNER]


def test_only_the_filter_that_lets_such_a_row_through_is_named():
    policy(changed(regional(), {"groups/America/members": [BO, CY]}))
    assert [use["condition"] for use in seeing(EMEA)[0][BO]["filters"]] == [EMEA]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"filters/NA/condition": "region IN (SELECT region FROM mine)"}, "no proof and no example"),
        ({"groups/Europe/members": "unmanaged"}, "may be in Europe"),
        ({f"members/{CY}": None, "unmanaged": {"members": [CY]}}, "role is unmanaged"),
    ],
)
def test_whoever_cannot_be_ruled_out_is_listed_as_unknown(edits, words):
    policy(changed(regional(), edits))
    assert words in seeing(EMEA)[1][CY]["why"]
    assert "Unknown for 1 person" in cli("who-can", "--rows", EMEA).text


@pytest.mark.parametrize("seed", cases(8))
def test_the_answer_is_that_of_trying_every_row(seed):
    rng, columns = random.Random(seed), ("a", "b")

    def condition():
        test = rng.choice(columns), rng.choice(["==", "!=", "<", ">"]), rng.randrange(1, 4)
        return "{} {} {}".format(*test)

    filters = {f"F{n}": (rng.choice("XY"), condition()) for n in range(5)}
    people = {f"p{n}@example.com": rng.sample(sorted(filters), rng.randrange(4)) for n in range(12)}
    policy(
        {
            "filters": {
                n: {"category": c, "condition": t.replace("==", "=")} for n, (c, t) in filters.items()
            },
            "groups": {name: {"filters": [name], "members": []} for name in filters},
            "members": {person: {"role": "member", "groups": own} for person, own in people.items()},
        }
    )
    asked = f"{condition()} and {condition()}"
    rows = [
        dict(zip(columns, row, strict=True)) for row in itertools.product([n / 2 for n in range(9)], repeat=2)
    ]

    def sees(own, row):
        passed = {filters[name][0] for name in own if eval(filters[name][1], {}, row)}
        return passed == {filters[name][0] for name in own} and eval(asked, {}, row)

    can, unknown = seeing(asked.replace("==", "="))
    expected = {person for person, own in people.items() if any(sees(own, row) for row in rows)}
    assert can.keys() - {OWNER} <= expected <= can.keys() | unknown.keys()
    assert len(unknown) < len(people)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["who-can"], "Give a PERMISSION, or --rows"),
        (["who-can", "--rows", "region = "], "not one SQL boolean expression"),
        (["who-can", "--rows", " "], "it is empty"),
        (["explain"], "Give an EMAIL, or --group"),
        (["explain", "--group", "Europa"], "Did you mean 'Europe'?"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(arguments, words):
    policy(regional())
    assert words in cli(*arguments).exits(1).text


def test_a_column_that_no_filter_uses_is_pointed_out():
    policy(regional())
    assert "uses the column regoin. Did you mean 'region'?" in cli("who-can", "--rows", "regoin = 'EMEA'").err


def test_a_group_is_explained_with_all_that_includes_it():
    outer = {"includes": ["Europe"], "permissions": ["syncs.trigger"], "filters": ["Big"]}
    place = {"email": BO, "until": FUTURE, "reason": "Cover"}
    edits = {"groups/Staff": outer, "filters/Big": row_filter("spend > 9", "Size")}
    policy(changed(regional(), edits | {"groups/Europe/members": [place], "groups/Europe/reviewers": [CY]}))
    text = cli("explain", "--group", "europe").exits(0).text
    for words in (
        "puts a person in: Staff",
        "syncs.trigger group Staff",
        "spend > 9",
        EMEA,
        f"Reviewers: {CY}",
    ):
        assert words in text
    assert f"{BO} until {FUTURE}; reason: Cover" in text
    found = data("explain", "--group", "Staff").workspace
    assert (found["members"][BO]["path"], found["reviewers"]) == (["Europe"], [OWNER])


@pytest.mark.parametrize(
    "command",
    [
        f"explain {BO}",
        f"explain {BO} --format json",
        "who-can settings.manage",
        "who-can settings.manage --format json",
        "who-can --rows a=1",
        *(f"report --format {form}" for form in ("html", "csv", "json", "worksheet")),
        *(f"diff --base HEAD~ --format {form}" for form in ("text", "markdown", "json")),
        *(f"log --format {form}" for form in ("text", "csv", "json")),
        "plan --sandbox",
    ],
)
def test_the_end_and_the_reason_are_shown_with_the_grant(command):
    policy(regional())
    commit()
    policy(changed(regional(), {f"members/{BO}": TIMED}))
    commit()
    out = cli(*command.split()).exits(0).out
    assert ("INC-42" in out, FUTURE in out) == (True, True)


def test_a_preview_gives_the_reason_of_a_lasting_grant_once():
    policy(regional())
    commit()
    policy(changed(regional(), {"groups/America/members": [CY, {"email": BO, "reason": "Moved desk"}]}))
    assert f"{BO} in group America has the reason: Moved desk" in cli("diff", "--base", "HEAD").text
    commit()
    assert data("diff", "--base", "HEAD").workspace["reasons"] == []


def test_the_csv_has_everyone_and_says_when_a_permission_ends():
    policy(changed(regional(), {f"members/{BO}": TIMED, f"members/{DI}": "Holding"}))
    rows = list(csv.DictReader(io.StringIO(cli("report", "--format", "csv").out)))
    assert [(row["permission"], row["source"]) for row in rows if row["email"] == DI] == [
        ("", "role Holding")
    ]
    assert {(row["until"], row["reason"]) for row in rows if row["email"] == BO} == {(FUTURE, "INC-42")}


def test_the_files_do_not_claim_that_an_unmanaged_person_has_no_access():
    policy({"unmanaged": {"members": ["*@vendor.example"]}})
    assert "Only --live can tell" in cli("explain", "v@vendor.example").exits(1).text


def test_a_row_may_be_open_through_only_some_of_the_open_groups():
    filters = {name: row_filter(f"{name} = 1", name) for name in ("a", "b")} | {"c": row_filter("a = 2", "a")}
    groups = {
        "Own": {"filters": ["c"], "members": [BO]},
        "Readers": {"permissions": ["models.read"], "members": "unmanaged"},
        **{name: {"filters": [name], "members": "unmanaged"} for name in ("a", "b")},
    }
    policy({"roles": {"R": {"permissions": []}}, "members": {BO: "R"}, "filters": filters, "groups": groups})
    (unknown,) = data("who-can", "--rows", "a = 1 AND b = 2").workspace["unknown"]
    assert (unknown["person"], "a and Readers" in unknown["why"]) == (BO, True)


UNSEEN = {
    "unmanaged": {"roles": ["ext-*"]},
    "filters": {"EMEA": row_filter(EMEA)},
    "members": {BO: "member", CY: "ext-super", DI: "member"},
    "groups": {"G": {"role": "ext-admin", "filters": ["EMEA"], "members": [DI]}},
}


def test_whoever_has_an_unmanaged_role_may_hold_any_permission():
    policy(changed(UNSEEN, {"groups/Open": {"role": "ext-admin", "members": "unmanaged"}}))
    found = data("who-can", "sources.delete").exits(0).workspace
    assert found["unknown"] == {CY: ["ext-super"], DI: ["ext-admin"]}
    assert found["open_groups"] == {"sources.delete": ["Open"]}
    assert data("who-can", "sources.read").workspace["unknown"] == {CY: ["ext-super"]}
    assert [list(people) for people in seeing(EMEA, "sources.delete")] == [[OWNER], [CY, DI]]
    policy(UNSEEN)
    said = cli("who-can", "sources.delete").text
    assert all(part in said for part in ("1 person for certain", "Unknown for 2", f"{DI} role ext-admin"))


def test_a_review_does_not_show_an_unmanaged_role_as_no_access():
    policy(UNSEEN)
    lines = [row[:3] for row in csv.reader(io.StringIO(cli("report", "--format", "csv").out))]
    assert [row for row in lines if row[0] == CY] == [[CY, "(unmanaged)", "role ext-super"]]
    assert [DI, "(unmanaged)", "role ext-admin"] in lines
    assert "and whatever the role ext-super gives" in cli("report").out
