import ast
import json
import re
from pathlib import Path

import pytest

from grantline.providers import registry
from tests.support.cli import OWNER, ROOT, cli, data, example, policy, put

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", Path(ROOT, page).read_text(), re.S | re.M)


@pytest.mark.parametrize(
    "text", [text for page in PAGES for text in blocks(page, "yaml")], ids=lambda text: text[:12]
)
def test_policy_examples_are_valid(text):
    policy({})
    put("policies/workspace.yaml" if "workspace:" in text else "policies/policy.yaml", text)
    put(
        "policies/policy.yaml" if "workspace:" in text else "policies/other.yaml",
        "" if "members:" in text else {"members": {OWNER: "owner"}},
    )
    assert data("validate").exits(0).codes == []


def test_the_readmes_plan_is_real(site):
    (text,), (shown,) = blocks("README.md", "yaml"), blocks("README.md", "text")
    site.settle(text, name="production")
    policy(text.replace("[bo@example.com]", "[]"), name="production")
    assert f"$ grantline plan\n{cli('plan').out}" == shown


def test_the_python_example_runs(site, capsys):
    example()
    site.store.found(
        "660e8400-0000-4000-8000-000000000042",
        "production",
        {
            "ana@larkspur.example": "owner",
            "ravi@larkspur.example": "owner",
            "access-bot@larkspur.example": "admin",
        },
    )
    put(
        "policies/workspace.yaml",
        Path("policies/workspace.yaml")
        .read_text()
        .replace("  acts_as", "  requests_per_minute: 0\n  acts_as"),
    )
    exec(*blocks("docs/commands.md", "python"), {})
    assert "done create role Viewer" in capsys.readouterr().out


@pytest.fixture
def plug_in(monkeypatch):
    put("site/my_package.py", *blocks("docs/architecture.md", "python"))
    put("site/my_package-1.dist-info/METADATA", "Name: my-package\nVersion: 1\n")
    put(
        "site/my_package-1.dist-info/entry_points.txt",
        "[grantline.providers]\nnotebook = my_package:provider\nbroken = missing:provider\n",
    )
    monkeypatch.syspath_prepend(Path("site").absolute())
    registry._installed.cache_clear()
    yield
    registry._installed.cache_clear()


def test_the_example_provider_works_as_a_plug_in(plug_in, monkeypatch):
    put("notebook.json", {OWNER: "owner", "old@example.com": "reader"})
    monkeypatch.setenv("NOTEBOOK_FILE", "notebook.json")
    policy({"members": {"new@example.com": "reader"}}, provider="notebook")
    cli("apply", "--yes").exits(0)
    assert json.loads(Path("notebook.json").read_text()) == {OWNER: "owner", "new@example.com": "reader"}
    policy({}, provider="broken")
    assert "could not be loaded" in cli("validate").exits(1).text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_source_paths_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", target.read_text(), re.M)
            ]
    for path in re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text()):
        assert (ROOT / "src/grantline" / path).exists() or (ROOT / path).exists(), path


def test_every_finding_code_is_listed():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "src").rglob("*.py")]
    assignments = (node for tree in trees for node in tree.body if isinstance(node, ast.Assign))
    constants = {
        ast.unparse(n.targets[0]): n.value.value for n in assignments if isinstance(n.value, ast.Constant)
    }
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args)
    reports = re.compile(r"Finding|warning|.*\.error|.*files\.warn")
    firsts = (call.args[0] for call in calls if reports.fullmatch(ast.unparse(call.func)))
    parts = (part for first in firsts for part in ast.walk(first))
    codes = {p.value if isinstance(p, ast.Constant) else constants.get(getattr(p, "id", "")) for p in parts}
    listed = re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs/findings.md").read_text(), re.M)
    assert sorted(listed) == sorted(codes - {None})
