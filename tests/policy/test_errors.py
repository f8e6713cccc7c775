import json

import pytest

from grantline.policy import format as policy_format
from tests.support.cli import ROOT, cli, data, policy, put

HEAD = "members:\n  ana@example.com: owner\n"
FILTER = "filters:\n  F:\n    category: C\n    condition: "


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("member:\n  bo@example.com: admin", 3, "Unknown key 'member' in the file. Did you mean 'members'?"),
        ("groups:\n  G:\n    members: []\n    filter: [F]", 6, "Did you mean 'filters'?"),
        ("groups:\n  G:\n    member: []", 5, "Did you mean 'members'?"),
        ("groups:\n  G:\n    description: x", 4, "`members` is missing from group 'G'"),
        (
            "groups:\n  G:\n    members:",
            5,
            "is empty, but must be a list or the word unmanaged. If none is meant, write []",
        ),
        ("groups:\n  G:\n    members: unmanged", 5, "Did you mean 'unmanaged'?"),
        ("groups:\n  G:\n    members:\n      -", 6, "An entry of `members` of group 'G' is empty"),
        ("groups:\n  G:\n    members: [{email: ana@example.com, untill: x}]", 5, "Did you mean 'until'?"),
        ("groups:\n  G:\n    members: [anna@example.com]", 5, "If they have left, remove this line."),
        ("groups:\n  G:\n    members: [ana@example.com, ANA@example.com]", 5, "listed twice"),
        ("groups:\n  G: {members: [], role: admn}", 4, "Did you mean 'admin'?"),
        ("groups:\n  G: {members: [], filters: [F]}", 4, "list it under `unmanaged.filters`"),
        ("groups:\n  G:", 4, "Group 'G' is empty"),
        ("groups:", 3, "`groups` is empty"),
        ("groups:\n  '': {members: []}", 4, "needs a name"),
        (
            "groups:\n  A: {members: [], previously: [X]}\n  B: {members: [], previously: [x]}",
            5,
            "claim the earlier name",
        ),
        (
            "roles:\n  R:\n    permissions: syncs.read",
            5,
            "must be a list, not 'syncs.read'. Write [syncs.read]",
        ),
        ("roles:\n  R:\n    permissions: [sync.read]", 5, "Did you mean 'syncs.read'?"),
        ("roles:\n  R:\n    permissions: [sources.write]", 5, "extra_permissions"),
        ("roles:\n  R:\n    permissions: [sync.*]", 5, "Did you mean 'syncs.*'?"),
        ("roles:\n  R:\n    permissions: [*.read]", 5, 'Put it in quotes, as in "*.read"'),
        ("  ana@example.com: admin", 3, "given twice: here and at policy.yaml:2"),
        ("  Ana@Example.com: admin", 3, "declared twice: here and at policy.yaml:2"),
        ("  bo: admin", 3, "not of the form name@domain"),
        ("  bo@example.com:", 3, "Member 'bo@example.com' is empty"),
        ("  bo@example.com: [admin]", 3, "must be text or a mapping, not a list"),
        ("  bo\u200b@example.com: admin", 3, "U+200B (zero width space)"),
        ("  bo\u202e@example.com: admin", 3, "U+202E (right-to-left override)"),
        ("  bo\u3164@example.com: admin", 3, "U+3164"),
        ("  bo@example.com: {role: admin, then: member}", 3, "`then` has no `until`"),
        ("  bo@example.com: {role: admin, until: }", 3, "is empty"),
        (
            "  bo@example.com: {role: admin, until: 03/04/2027}",
            3,
            "ambiguous: it could be 2027-03-04 or 2027-04-03",
        ),
        ("  bo@example.com: {role: admin, until: 2027-02-30}", 3, "is not a date"),
        ("  bo@example.com: {role: admin, until: 9999-12-31}", 3, "out of range"),
        ("  bo@example.com: {role: admin, until: '2027-01-01 25:00'}", 3, "no valid time"),
        ("\tbo@example.com: admin", 3, "tab"),
        ("  bo@example.com:\u00a0admin\n  cy@example.com: admin", 3, "no-break space"),
        ("<<<<<<< HEAD\n  bo@example.com: admin\n=======\n>>>>>>> other", 3, "merge-conflict markers"),
        ("  bo@example.com: 'admin", 3, "never closed"),
        ("  bo@example.com: {role: admin\n  cy@example.com: admin", 3, "bracket is still open"),
        ("  bo@example.com: ad\x07min", 3, "U+0007"),
        ("  bo@example.com: !!python/object/apply:os.mkdir [ran]", 3, "tags are not allowed"),
        ("  bo@example.com: *nothing", 3, "has no anchor"),
        ("  [a]: admin", 3, "A key must be text"),
        ("  <<: text", 3, "Only mappings can be merged"),
        ("groups: &g\n  G: *g", 4, "recursive"),
        (FILTER + "tag = 'a #b'", 6, "Put double quotes round the whole condition"),
        (FILTER + "region = \u2018EMEA\u2019", 6, "curly quote"),
        (FILTER + "a = 1; DROP TABLE t", 6, "not one SQL boolean expression"),
        (FILTER + "a = 1\n    enabled: maybe", 7, "must be true or false"),
        ("safeguards: {min_owners: 0}", 3, "cannot be below 1"),
        ("unmanaged: {members: ['@vendor.example']}", 3, "matches no address"),
        ("  bo@example.c\u2026: admin", 3, "cut short"),
        ("version: 2", 3, "must be 1"),
        ("workspace: {name: x, provider: zeotap, id: w1}", 1, "declared twice"),
        ("rules:\n  R: {for: {role: member}}", 4, "forbids nothing"),
        ("rules:\n  R: {never_together: [syncs.read]}", 4, "at least 2"),
        ("rules:\n  R: {for: {group: []}, at_most: 1}", 4, "names nobody"),
        ("rules:\n  R: {for: {email: partner.example}, at_most: 1}", 4, "matches no address"),
        ("rules:\n  R: {never: [sync.delete]}", 4, "Did you mean 'syncs.delete'?"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_one_mistake_gives_one_error_on_its_line_before_any_request(site, text, line, words):
    policy(f"{HEAD}{text}\n".encode())
    (finding,) = data("plan").exits(1).workspace["findings"]
    assert words in f"{finding['message']} {finding['hint']}"
    assert finding["line"] == line or finding["file"] == "workspace.yaml"
    assert site.requests == []


def test_a_legacy_code_page_is_named_with_its_line():
    policy(f"{HEAD}  zo\u00eb@example.com: admin\n".encode("cp1252"))
    (finding,) = data("validate").exits(1).workspace["findings"]
    assert ("code page" in finding["message"], finding["line"], finding["column"]) == (True, 3, 5)


def test_all_errors_come_at_once_and_show_the_line():
    policy(HEAD + "  bo@example.com: admn\nroles:\n  owner: {permisions: []}\n")
    put("policies/a.yaml", "groups:\n  G: {members: [cy@example.com]}\n")
    put("policies/b.yaml", "groups:\n  g: {members: []}\n")
    put("policies/c.yaml", "a: [\n")
    ran = data("validate").exits(1)
    assert ran.codes == [
        "unknown-reference",
        "duplicate",
        "yaml",
        "unknown-reference",
        "reserved-name",
        "unknown-key",
    ]
    assert "here and at a.yaml:2" in ran.workspace["findings"][1]["message"]
    assert (
        "  --> policies/policy.yaml:3:19\n    3 |   bo@example.com: admn\n      |                   ^\n"
        in cli("validate").out
    )


def test_a_file_that_cannot_be_read_does_not_make_its_names_unknown():
    policy(HEAD + "  bo@example.com: Analyst\n")
    put("policies/roles.yaml", "roles:\n  Analyst: {permissions: [\n")
    assert data("validate").exits(1).codes == ["yaml"]


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("version: 1", "no `workspace` section"),
        ("workspace: {name: a, provider: zeotap, id: b}", "Add `version: 1`"),
        ("version: 1\nworkspace: {name: a, provider: zeotapp, id: b}", "Did you mean 'zeotap'?"),
        ("version: 1\nworkspace: {name: a, provider: zeotap, id: b, url: x}", "Unknown key 'url'"),
        ("version: 1\nworkspace: {name: a, provider: zeotap, id: b, roles: [x]}", "no meaning on Zeotap"),
    ],
)
def test_mistakes_in_the_workspace_section(heading, words):
    policy({})
    put("policies/workspace.yaml", heading)
    assert words in cli("validate").exits(1).text


def test_the_published_schema_is_fresh_and_explains_every_field():
    text = policy_format.schema_text()
    assert (ROOT / "schema/policy.schema.json").read_text() == text == cli("schema").out
    schema = json.loads(text)
    fields = [
        field for model in (schema, *schema["$defs"].values()) for field in model["properties"].values()
    ]
    assert all(field.get("description") for field in fields)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FILTER + 'region = "EMEA"', "If text is meant, write 'EMEA'."),
        (FILTER + "region = APAC", "If text is meant, write 'APAC'."),
        ("rules:\n  R: {for: {email: '*@exampe.com'}, at_most: 0}", "Did you mean '*@example.com'?"),
        ("  bo@example.com: {role: admin, until: 2020-01-31}", "bo@example.com ended after 2020-01-31"),
    ],
)
def test_what_is_valid_but_probably_a_slip_is_pointed_out(text, words):
    policy(f"{HEAD}{text}\n")
    assert words in cli("validate").exits(0).text
