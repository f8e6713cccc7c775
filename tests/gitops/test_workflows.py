import subprocess
import sys
from base64 import b64encode
from contextlib import chdir
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from grantline.gitops.forge import scaffold
from grantline.gitops.git import GitError
from grantline.gitops.repository import repository_of
from grantline.sandbox.server import Response, serving
from tests.support.cli import ROOT, cli, commit, git, policy, put
from tests.support.samples import BO

BIN = Path(sys.executable).parent
SOURCE = "git+https://git.example/grantline@0123abc"


def tool(name, *arguments):
    done = subprocess.run([BIN / name, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_shipped_and_generated_workflows_pass_the_schema_and_zizmor():
    policy({}, "access/eu", name="eu")
    policy({}, "access/us", name="us", id="w2")
    cli("init", "--ci", "github", "-p", "access").exits(0)
    cli("init", "--ci", "gitlab", "-p", "access", "--source", SOURCE).exits(0)
    cli("init", "--ci", "gitea", "-p", "access").exits(0)
    files = [*Path().glob(".git*/workflows/*"), *(ROOT / ".github/workflows").iterdir()]
    tool("check-jsonschema", "--builtin-schema", "vendor.github-workflows", *files)
    tool("check-jsonschema", "--builtin-schema", "vendor.gitlab-ci", ".gitlab-ci.yml")
    tool("zizmor", "--offline", *(file for file in files if ".gitea" not in file.parts))
    assert "secrets.GRANTLINE_TOKEN_EU" in Path(".github/workflows/access-apply.yml").read_text()
    assert "secrets." not in Path(".github/workflows/access-preview.yml").read_text()


def test_the_shipped_workflows_are_the_templates():
    for path, text in scaffold.workflows(
        "github", folder="policies", branch="main", workspaces=[], source="."
    ).items():
        assert (ROOT / path).read_text() == text, "run `make workflows`"


def test_init_writes_a_starter_that_works_and_overwrites_nothing():
    put(".github/workflows/access-apply.yml", "mine")
    ran = cli("init", "--ci", "github", "--source", SOURCE).exits(0)
    assert (
        "Kept .github/workflows/access-apply.yml" in ran.text,
        Path(".github/workflows/access-apply.yml").read_text(),
    ) == (True, "mine")
    assert (
        "/policies/ owner@example.com\n/.github/ owner@example.com\n"
        in Path(".github/CODEOWNERS").read_text()
    )
    assert SOURCE in Path(".github/workflows/access-preview.yml").read_text()
    assert "Wrote" not in cli("init", "--ci", "github").exits(0).text
    cli("apply", "--sandbox", "--yes").exits(0)


def test_the_pins_are_those_of_the_checks():
    pins = scaffold.workflows("gitlab", folder="policies", branch="main", workspaces=[], source=None)
    pinned = pins[".gitlab/grantline-constraints.txt"].splitlines()[1:]
    assert set(pinned) <= set((ROOT / "constraints.txt").read_text().splitlines())


@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_init_adds_the_branch_as_one_line(end, encoding):
    lines = [
        "version: 1",
        "workspace:  # ours",
        "    id: w1  # theirs",
        "    name: a",
        "    provider: zeotap",
    ]
    policy({})
    put("policies/workspace.yaml", before := end.join(lines).encode(encoding))
    git("init", "-q", "-b", "trunk")
    cli("init").exits(0)
    assert Path("policies/workspace.yaml").read_bytes() == before
    assert "Added `workspace.branch: trunk`" in cli("init", "--ci", "gitea").exits(0).text
    lines.insert(3, "    branch: trunk")
    assert Path("policies/workspace.yaml").read_bytes() == end.join(lines).encode(encoding)


def test_the_workflows_follow_the_branch_that_the_files_name():
    policy({}, "policies/eu", name="eu", branch="live")
    policy({}, "policies/us", name="us", id="w2", branch="${{x}}")
    for folder, said in ("policies", "follow one branch"), ("policies/us", "cannot be named"):
        assert said in cli("init", "--ci", "github", "-p", folder).exits(1).text
    policy({}, "policies/us", name="us", id="w2")
    assert cli("init", "--ci", "github").exits(0).text.count("Added `workspace.branch: live`") == 1
    assert 'ref: "live"' in Path(".github/workflows/access-due.yml").read_text()


def test_doctor_suggests_the_branch_in_a_repository():
    policy({})
    assert "workspace.branch" not in (outside := cli("doctor", "--sandbox")).text
    commit()
    assert "Set `workspace.branch`" in cli("doctor", "--sandbox").exits(outside.code).err
    policy({}, branch="main")
    assert "workspace.branch" not in cli("doctor", "--sandbox").text


@pytest.mark.parametrize(("path", "fetched"), [("policies/teams", True), ("vendor/tool", False)])
def test_submodules_are_fetched_only_if_the_policy_reads_one(path, fetched):
    put(f"{path}/more.yaml", "groups: {}")
    with chdir(path):
        commit()
    policy({})
    commit()
    for ci in ("github", "gitlab"):
        cli("init", "--ci", ci).exits(0)
    files = [*Path(".github/workflows").iterdir(), Path(".gitlab-ci.yml")]
    assert [": recursive" in file.read_text() for file in files] == [fetched] * 5
    assert (f"\n/{path} ana@" in Path(".github/CODEOWNERS").read_text()) == fetched


def test_the_pre_commit_hook_validates():
    (hook,) = YAML(typ="safe").load(ROOT / ".pre-commit-hooks.yaml")
    policy("mistake: 1")
    assert "Unknown key 'mistake'" in cli(*hook["entry"].split()[1:]).text


def test_in_a_merge_queue_the_preview_compares_with_the_target_branch(origin):
    policy({})
    commit()
    git("push", "-q", "origin", "HEAD:release/1")
    policy({"members": {BO: "admin"}})
    assert BO in cli("diff", "--base", "origin/refs/heads/release/1").exits(0).text
    assert "In a merge queue GITHUB_BASE_REF is empty" in cli("diff", "--base", "origin/").exits(1).text


def test_in_a_merge_train_the_comment_is_left_as_it_is(monkeypatch):
    put("preview.md", "No changes.")
    monkeypatch.setenv("CI_MERGE_REQUEST_EVENT_TYPE", "merge_train")
    assert "not posted" in cli("comment", "preview.md").exits(0).text


def test_the_gitlab_push_token_is_sent_but_never_stored(origin, tmp_path, monkeypatch):
    commit()
    git("config", "credential.helper", f"store --file {tmp_path / 'stored'}")
    seen = []

    def answer(request):
        seen.append(request.headers.get("authorization"))
        if seen[-1] == f"Basic {b64encode(b'oauth2:made-up/token').decode()}":
            return Response(200, b"", {"Content-Type": "text/plain"})  # a repository that takes no push
        return Response(401, b"", {"WWW-Authenticate": 'Basic realm="git"'})

    with serving(answer) as url, repository_of(Path()) as repository:
        variables = {"CI_PROJECT_URL": f"{url}/g/p", "GITLAB_PUSH_TOKEN": "made-up/token", "no_proxy": "*"}
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        with pytest.raises(GitError):
            repository.push("origin", "main")
        monkeypatch.setenv("CI_PROJECT_PATH", "g/another")
        repository.push("origin", "main")
    assert (any(seen), "main" in git("ls-remote", "origin")) == (True, True)
    assert not [f for f in tmp_path.rglob("*") if f.is_file() and b"made-up" in f.read_bytes()]


def test_init_says_how_to_upgrade_a_workflow_that_it_keeps():
    put(".gitlab-ci.yml", (ROOT / "tests/release/297d83e/made/workflows/gitlab-ci.yml").read_bytes())
    said = cli("init", "--ci", "gitlab").exits(0).text
    assert ".gitlab-ci.yml is not what this version writes. To upgrade" in said
    assert "in the same commit" in said


@pytest.mark.parametrize(("flags", "cron"), [((), "*/15 * * * *"), (("--due-every", 60), "0 * * * *")])
def test_what_is_due_is_applied_as_often_as_is_asked(flags, cron):
    cli("init", "--ci", "github", *flags).exits(0)
    workflow = YAML(typ="safe").load(Path(".github/workflows/access-due.yml"))
    assert workflow["on"]["schedule"] == [{"cron": cron}]


@pytest.mark.parametrize(
    ("source", "written", "said"),
    [
        ("git+https://bot:s3cret@git.example/g@0123abc", "git+https://git.example/g@0123abc", "left out"),
        ("git+https://s3cret@git.example/g@0123abc", "git+https://git.example/g@0123abc", "left out"),
        ("git+ssh://git:s3cret@git.example/g@0123abc", "git+ssh://git.example/g@0123abc", "left out"),
        ("git+ssh://git@git.example/g", "git+ssh://git@git.example/g", "names no commit"),
        ("git+https://git.example/g@main", "git+https://git.example/g@main", "names no commit"),
    ],
)
def test_init_commits_no_token_and_speaks_up_about_an_unpinned_source(source, written, said):
    ran = cli("init", "--ci", "gitlab", "--source", source).exits(0)
    text = Path(".gitlab-ci.yml").read_text()
    assert (written in text, said in ran.text, "s3cret" in text + ran.text) == (True, True, False)


def test_only_the_github_workflows_can_install_from_the_repository_itself():
    assert "--source" in cli("init", "--ci", "gitlab", "--source", ".").exits(1).err


@pytest.mark.parametrize("folder", ["access #1", "a: b"])
def test_a_folders_name_does_not_break_the_workflows(folder):
    cli("init", "--ci", "github", "-p", folder).exits(0)
    workflows = [YAML().load(path) for path in Path(".github/workflows").iterdir()]
    scripts = [
        step.get("run", "") for own in workflows for job in own["jobs"].values() for step in job["steps"]
    ]
    assert any(f"grantline validate -p '{folder}' --format github" in script for script in scripts)
