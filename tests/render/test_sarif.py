from pathlib import Path

import pytest

from grantline.app.reconcile import plan
from grantline.model import Finding
from tests.support.cli import cli, git, policy


def sarif(*arguments):
    (run,) = cli("validate", "--format", "sarif", *arguments).json["runs"]
    places = [result["locations"][0]["physicalLocation"] for result in run["results"]]
    return run["tool"]["driver"]["rules"], [place["artifactLocation"]["uri"] for place in places]


@pytest.mark.parametrize(
    ("inside", "folder"),
    [
        ("repo/infra", "policies"),
        ("repo/infra/policies", "."),
        ("repo/.git", "../infra/policies"),
        (".", "repo/infra/policies"),
        (".", "{}/repo/infra/policies"),
    ],
)
def test_paths_are_from_the_top_of_the_repository(tmp_path, monkeypatch, inside, folder):
    git("init", "-q", "repo")
    policy("mistake: 1", "repo/infra/policies")
    monkeypatch.chdir(inside)
    folder = folder.format(tmp_path)
    assert sarif("-p", folder)[1] == ["infra/policies/policy.yaml"]
    assert "file=infra/policies/policy.yaml," in cli("validate", "-p", folder, "--format", "github").out


def test_a_rule_has_the_texts_that_github_requires():
    policy("mistake: 1")
    (rule,), _ = sarif()
    for name in ("shortDescription", "fullDescription", "help"):
        assert rule[name]["text"].startswith("A key is not part of the policy format.")


def test_a_finding_with_no_place_or_known_code_is_still_shown_on_its_workspace(monkeypatch):
    monkeypatch.setattr(plan, "check_files", lambda *_: [Finding("new", "Something is wrong.")])
    policy({}, "policies/eu")
    Path("policies/eu/workspace.yaml").rename("policies/eu/workspace.yml")
    (rule,), paths = sarif()
    assert ("'new'" in rule["help"]["text"], paths) == (True, ["policies/eu/workspace.yml"])
