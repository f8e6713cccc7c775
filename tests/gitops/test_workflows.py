import os
import re
import subprocess
import sys
from base64 import b64encode
from contextlib import chdir
from itertools import count
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from grantline.gitops.forge import scaffold
from grantline.sandbox.server import Response, serving
from tests.support.cli import ROOT, cli, commit, example, git, policy, put
from tests.support.forge import open_forge
from tests.support.samples import BO, CY, FUTURE, PAST
from tests.support.site import path_of

BIN = Path(sys.executable).parent
SOURCE = "git+https://git.example/grantline@0123abc"


def tool(name, *arguments):
    done = subprocess.run([BIN / name, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def shell(script, **variables):
    environment = {
        **os.environ,
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "RUNNER_TEMP": "..",
        **variables,
    }
    return subprocess.run(
        ["bash", "-e", "-c", script], env=environment, capture_output=True, text=True, check=False
    )


def run_github_job(path, **expressions):
    """Run a workflow's grantline steps as the runner would. An expression that is not given is empty."""
    known = {f"secrets.{name}": os.environ.get(name, "") for name in ("GRANTLINE_URL", "GRANTLINE_TOKEN")}
    known |= {"github.token": "forge-token", **expressions}
    (job,) = YAML(typ="safe").load(Path(path))["jobs"].values()
    codes = []
    for step in job["steps"]:
        if "run" in step and not step["name"].startswith("Install"):
            own = {
                k: re.sub(r"\$\{\{ (\S+).*\}\}", lambda m: known.get(m[1], ""), v)
                for k, v in step.get("env", {}).items()
            }
            ambient = {
                "GRANTLINE_URL": "",
                "GRANTLINE_TOKEN": "",
                "GITHUB_TOKEN": "",
                "GITHUB_BASE_REF": "main",
            }
            codes.append(
                shell(step["run"], **ambient | {"GITHUB_STEP_SUMMARY": "../summary"} | own).returncode
            )
    return codes


def test_shipped_and_generated_workflows_pass_the_schema_and_zizmor():
    policy({}, "access/eu", name="eu")
    policy({}, "access/us", name="us", id="w2")
    cli("init", "--ci", "github", "-p", "access").exits(0)
    cli("init", "--ci", "gitlab", "-p", "access", "--source", SOURCE).exits(0)
    files = [*Path(".github/workflows").iterdir(), *(ROOT / ".github/workflows").iterdir()]
    tool("check-jsonschema", "--builtin-schema", "vendor.github-workflows", *files)
    tool("check-jsonschema", "--builtin-schema", "vendor.gitlab-ci", ".gitlab-ci.yml")
    tool("zizmor", "--offline", *files)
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


@pytest.mark.integration
def test_the_shipped_workflows_run_on_the_sandbox_without_secrets(origin, monkeypatch):
    example()
    commit()
    git("push", "-q", "origin", "main")
    with open_forge(monkeypatch, "github") as forge:
        codes = [
            run_github_job(ROOT / f".github/workflows/access-{job}.yml")
            for job in ("preview", "apply", "drift")
        ]
    assert (codes, len(forge.comments), forge.requests) == ([[0] * 4, [0], [0]], 1, [])


def _push_an_ended_grant_and_edit_by_hand(site, ci):
    site.settle({"members": {BO: {"role": "admin", "until": FUTURE, "then": "member"}}})
    policy({"members": {BO: {"role": "admin", "until": PAST, "then": "member"}}})
    cli("init", "--ci", ci).exits(0)
    commit()
    git("push", "-q", "origin", "main")
    site.by_hand("POST", "groups", {"name": "By hand"})


@pytest.mark.integration
def test_the_generated_github_jobs_end_grants_propose_drift_and_heal(site, origin, monkeypatch):
    _push_an_ended_grant_and_edit_by_hand(site, "github")
    with open_forge(monkeypatch, "github") as forge:
        assert run_github_job(".github/workflows/access-due.yml") == [0]
        site.requests.clear()
        assert run_github_job(".github/workflows/access-drift.yml") == [2]
        assert [path_of(request) for request in site.requests].count("members") == 1
        assert (site.role_of(BO), len(forge.open)) == ("member", 1)
        assert run_github_job(".github/workflows/access-drift.yml", **{"vars.GRANTLINE_HEAL": "true"}) == [0]
        assert (site.names("groups"), forge.open) == ([], [])
        site.requests.clear()
        assert run_github_job(".github/workflows/access-drift.yml", **{"vars.GRANTLINE_HEAL": "true"}) == [0]
        assert [path_of(request) for request in site.requests].count("members") == 1
    for name in "ABC":
        site.by_hand("POST", "groups", {"name": name})
    apply = ".github/workflows/access-apply.yml"
    assert run_github_job(apply) + run_github_job(apply, **{"inputs.allow_removals": "3"}) == [3, 0]


@pytest.mark.integration
def test_the_generated_gitlab_jobs_run(site, origin, monkeypatch):
    _push_an_ended_grant_and_edit_by_hand(site, "gitlab")
    pipeline = YAML(typ="safe").load(Path(".gitlab-ci.yml"))
    variables = {
        name: entry["value"] for name, entry in pipeline["variables"].items() if isinstance(entry, dict)
    }
    variables |= {
        "CI_DEFAULT_BRANCH": "main",
        "CI_MERGE_REQUEST_DIFF_BASE_SHA": "HEAD",
        "GITLAB_PUSH_TOKEN": "forge-token",
    }
    with open_forge(monkeypatch, "gitlab") as forge:
        jobs = ("preview", "due", "drift", "apply", "drift")
        codes = [
            shell(pipeline[f"access-{job}"]["script"][-1], TMPDIR="..", **variables).returncode
            for job in jobs
        ]
    assert (codes, len(forge.comments), len(forge.requests), forge.open) == ([0, 0, 2, 0, 0], 1, 1, [])


@pytest.mark.integration
@pytest.mark.parametrize("ci", ["github", "gitlab"])
def test_the_apply_job_remembers_its_commit_across_fresh_clones(site, origin, tmp_path, ci):
    site.settle({"members": {BO: "admin"}})
    cli("init", "--ci", ci).exits(0)
    runs = count()

    def merge_and_run(members, give_back=""):
        policy({"members": members})
        commit()
        git("push", "-q", "origin", "main")
        git("clone", "-q", origin, runner := tmp_path / f"runner{next(runs)}")
        with chdir(runner):
            if ci == "github":
                return run_github_job(
                    ".github/workflows/access-apply.yml", **{"inputs.give_back": give_back}
                )[0]
            script = YAML(typ="safe").load(Path(".gitlab-ci.yml"))["access-apply"]["script"][-1]
            return shell(script, CI_DEFAULT_BRANCH="main", ALLOW_REMOVALS="0", GIVE_BACK=give_back).returncode

    assert merge_and_run({BO: "admin"}) == 0
    assert git("ls-remote", "origin", "refs/grantline/*").split() == [
        git("rev-parse", "HEAD"),
        "refs/grantline/applied/main",
    ]
    site.by_hand("DELETE", f"members/{site.id('members', BO)}")
    assert (merge_and_run({BO: "admin", CY: "member"}), site.names("invites")) == (2, [CY])
    assert (merge_and_run({BO: "admin", CY: "member"}, "true"), site.names("invites")) == (0, [BO, CY])
    site.by_hand("POST", "groups", {"name": "By hand"})
    site.requests.clear()
    assert merge_and_run({CY: "member"}) == 0
    calls = [(request.method, path_of(request).split("/")[0]) for request in site.requests]
    assert calls.index(("DELETE", "invites")) < calls.index(("GET", "groups"))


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
    assert "Unknown key 'mistake'" in shell(hook["entry"]).stdout


def test_in_a_merge_queue_the_preview_compares_with_the_target_branch(origin):
    policy({})
    cli("init", "--ci", "github").exits(0)
    commit()
    git("push", "-q", "origin", "HEAD:release/1")
    policy({"members": {BO: "admin"}})
    workflow = YAML(typ="safe").load(Path(".github/workflows/access-preview.yml"))
    (step,) = (step for step in workflow["jobs"]["preview"]["steps"] if "diff" in step.get("run", ""))
    assert "merge_group" in workflow["on"]
    assert step["env"] == {"QUEUED_FOR": "${{ github.event.merge_group.base_ref }}"}
    echoed = shell(step["run"].replace("grantline", "echo"), QUEUED_FOR="refs/heads/release/1").stdout
    assert BO in cli(*echoed.split()).exits(0).text
    assert "In a merge queue GITHUB_BASE_REF is empty" in cli("diff", "--base", "origin/").exits(1).text


@pytest.mark.parametrize("job", ["apply", "due", "drift"])
def test_the_gitlab_push_token_is_sent_but_never_stored(origin, tmp_path, job):
    cli("init", "--ci", "gitlab").exits(0)
    commit()
    git("config", "credential.helper", f"store --file {tmp_path / 'stored'}")
    setup, seen = YAML(typ="safe").load(Path(".gitlab-ci.yml"))[f"access-{job}"]["script"][0], []

    def answer(request):
        seen.append(request.headers.get("authorization"))
        if seen[-1] == f"Basic {b64encode(b'oauth2:made-up/token').decode()}":
            return Response(200, b"", {"Content-Type": "text/plain"})  # an empty repository
        return Response(401, b"", {"WWW-Authenticate": 'Basic realm="git"'})

    with serving(answer) as url:
        variables = {"CI_PROJECT_URL": f"{url}/g/p", "GITLAB_PUSH_TOKEN": "made-up/token", "no_proxy": "*"}
        done = shell(f'{setup}\ngit ls-remote "$(git remote get-url --push origin)"', **variables)
    assert (done.returncode, any(seen)) == (0, True), done.stderr
    assert not [f for f in tmp_path.rglob("*") if f.is_file() and b"made-up" in f.read_bytes()]


def test_init_says_when_it_keeps_a_workflow_that_differs():
    put(".gitlab-ci.yml", "mine")
    assert ".gitlab-ci.yml is not what this version writes" in cli("init", "--ci", "gitlab").exits(0).text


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
