import codecs
import json
import unicodedata
from pathlib import Path

import pytest

from grantline import load_policy
from tests.support.cli import data, policy, put

CLEAN = """\
roles:
  R\u00e9gie:
    permissions: [syncs.read]
members:
  ana@example.com: owner
  zo\u00eb@example.com: {role: R\u00e9gie, until: 2099-01-31}
groups:
  A:
    role: R\u00e9gie
    members: [zo\u00eb@example.com]
  B:
    role: R\u00e9gie
    members: [zo\u00eb@example.com]
"""
AS_DATA = {
    "roles": {"R\u00e9gie": {"permissions": ["syncs.read"]}},
    "members": {
        "ana@example.com": "owner",
        "zo\u00eb@example.com": {"role": "R\u00e9gie", "until": "2099-01-31"},
    },
    "groups": dict.fromkeys("AB", {"role": "R\u00e9gie", "members": ["zo\u00eb@example.com"]}),  # noqa: RUF024
}
B = CLEAN[CLEAN.index("  B:") :]
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "letter case": CLEAN.replace("owner", "Owner").replace("syncs.read", "Syncs.READ").replace("[zo", "[ZO"),
    "stray spaces": CLEAN.replace("owner", '" owner "')
    .replace("[zo", "[\u00a0zo")
    .replace("gie\n", "gie\u00a0 \n"),
    "empty description": CLEAN.replace("  A:\n", "  A:\n    description:\n").replace(
        "  B:\n", "  B:\n    description: ''\n"
    ),
    "json": json.dumps(AS_DATA),
    "compact json": json.dumps(AS_DATA, separators=(",", ":")),
    "json with tabs": json.dumps(AS_DATA, indent="\t"),
    "documents": "---\n" + CLEAN.replace("\ngroups:", "\n---\n---\ngroups:") + "...\n",
    "alias": CLEAN.replace("  A:", "  A: &a").replace(B, "  B: *a\n"),
    "merge": CLEAN.replace("  A:", "  A: &a").replace(
        B, "  B:\n    role: R\u00e9gie\n    <<: [{role: owner}, *a]\n"
    ),
}
DATES = [
    "2099-1-31",
    "2099/01/31",
    "20990131",
    "31/01/2099",
    "1/31/2099",
    "31.01.2099",
    "31 January 2099",
    "31-Jan-2099",
]
DATES += ['"Jan 31st, 2099"', "2099-02-01T00:00:00Z", "2099-02-01 01:00 +01:00", "2099-02-01 0:00"]
VARIANTS |= {date: CLEAN.replace("2099-01-31", date) for date in DATES}


def loaded(content):
    policy(content if isinstance(content, bytes) else content.encode())
    return load_policy()


@pytest.mark.parametrize("name", VARIANTS)
def test_the_same_result_as_a_clean_file(name):
    assert VARIANTS[name] not in (CLEAN, CLEAN.encode())
    assert loaded(VARIANTS[name]) == loaded(CLEAN)


def test_a_name_is_text_as_typed():
    names = ["no", "on", "02142", "1e3", "12:30", "2026-01-01", "null", "0x1F"]
    groups = loaded("groups:\n" + "".join(f"  {name}:\n    members: []\n" for name in names)).declared.groups
    assert [group.name for group in groups.values()] == names


def test_every_yaml_file_is_read_except_in_hidden_folders():
    policy({})
    Path("policies/workspace.yaml").rename("policies/workspace.yml")
    for number, path in enumerate(
        ["a.yml", "B.YAML", "x/y/c.yaml", ".d.yaml", ".hidden/e.yaml", "f.yaml.bak"]
    ):
        put(f"policies/{path}", {"groups": {str(number): {"members": []}}})
    assert sorted(load_policy().declared.groups) == ["0", "1", "2", "3"]


def test_a_bare_column_before_a_comment_is_worth_a_warning():
    loaded(
        "members: {ana@example.com: owner}\nfilters:\n  F:\n"
        "    category: C\n    condition: flags #> '{a}' = 1\n"
    )
    assert data("validate").exits(0).codes == ["condition"]
