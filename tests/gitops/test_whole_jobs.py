"""The generated workflows, run as a CI service would, against a real Gitea."""

import os
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.support.cli import ROOT, cli, commit, data, example, git, policy, put
from tests.support.forge import open_forge
from tests.support.gitea import eventually, open_gitea
from tests.support.runners import Project
from tests.support.samples import BO, CY, DI, PAST

pytestmark = pytest.mark.integration

LEDGER, DRIFT = "refs/heads/grantline/ledger", "refs/heads/grantline/drift"
RELEASED = ROOT / "tests/release/297d83e/made/workflows"
ENDED = {"role": "admin", "until": PAST, "then": "member"}


@pytest.fixture(scope="module")
def gitea():
    with open_gitea() as server:
        yield server


@pytest.fixture
def project(gitea, tmp_path, monkeypatch):
    Path("clone").mkdir()
    monkeypatch.chdir("clone")
    return Project(gitea, tmp_path)


def members(entries):
    put("policies/policy.yaml", {"members": {"ana@example.com": "owner", **entries}})


def start(site, project, ci):
    site.settle({"members": {BO: "admin", CY: "admin"}})
    cli("init", "--ci", ci).exits(0)
    return project.push()


def remove_by_hand(site, person):
    site.by_hand("DELETE", f"members/{site.id('members', person)}")


def test_github_applies_finishes_a_missed_merge_and_gives_back_only_when_asked(site, project):
    start(site, project, "github")
    apply, due = (f".github/workflows/access-{job}.yml" for job in ("apply", "due"))
    project.act(apply, "push").passes()
    assert LEDGER in project.refs()

    remove_by_hand(site, BO)
    members({BO: "admin", CY: "member"})
    project.push()  # its job never starts
    project.act(due, "schedule").passes()
    assert (site.role_of(CY), site.names("invites")) == ("member", [])

    for name in "ABC":
        site.by_hand("POST", "groups", {"name": name})
    inputs = {"give_back": "*", "allow_removals": "3", "allow_transient_access": "true"}
    project.act(apply, "workflow_dispatch", {"inputs": inputs}).passes()
    assert (site.names("invites"), site.names("groups")) == ([BO], [])


def test_gitea_proposes_drift_and_heals_it_and_its_ledger_starts_no_job(site, project):
    start(site, project, "gitea")
    apply, drift = (f".gitea/workflows/access-{job}.yml" for job in ("apply", "drift"))
    project.act(apply, "push").passes()
    site.by_hand("POST", "groups", {"name": "By hand"})
    project.act(drift, "schedule").fails_with(2)
    (request,) = project.api("GET", "pulls?state=open")
    assert (request["head"]["ref"], request["base"]["ref"]) == ("grantline/drift", "main")

    project.act(drift, "schedule", GRANTLINE_HEAL="true").passes()
    assert (site.names("groups"), project.api("GET", "pulls?state=open")) == ([], [])
    assert {LEDGER, DRIFT} & project.refs().keys() == {LEDGER}
    runs = eventually(lambda: project.api("GET", "actions/runs")["workflow_runs"])
    assert [run["head_branch"] for run in runs if run["event"] == "push"] == ["main"]


def test_the_preview_keeps_one_comment_among_a_hundred_and_the_merge_is_recognised(site, project):
    start(site, project, "gitea")
    members({BO: "admin", CY: "admin", DI: "admin"})
    project.push("change")
    asked = {"title": "Add Di", "head": "change", "base": "main"}
    request = eventually(lambda: project.api("POST", "pulls", asked))
    preview = ".gitea/workflows/access-preview.yml", "pull_request", {"pull_request": request}
    assert "comment is posted" in project.act(*preview).passes().log
    for number in range(99):
        project.api("POST", "issues/1/comments", {"body": str(number)})
    assert "comment is updated" in project.act(*preview).passes().log
    comments = project.api("GET", "issues/1/comments")
    assert (len(comments), DI in comments[0]["body"]) == (100, True)

    eventually(lambda: project.api("POST", "pulls/1/merge", {"Do": "merge"}) is None)
    git("pull", "-q", "origin", "main")
    assert data("log", DI).workspace["events"][0]["pull_request"] == "#1"


def test_the_shipped_workflows_run_on_the_sandbox_without_secrets(project):
    example()
    shutil.copy(ROOT / "constraints.txt", ".")
    project.push()
    queued = {"merge_group": {"base_ref": "refs/heads/main"}}
    for job, *event in ("preview", "merge_group", queued), ("apply", "push"), ("drift", "schedule"):
        project.act(ROOT / f".github/workflows/access-{job}.yml", *event).passes()


def test_gitlab_runs_each_job_from_the_tip_with_its_push_token(site, project, monkeypatch):
    first = start(site, project, "gitlab")
    members({BO: "admin", CY: "member"})
    project.push()
    project.pipeline("push", at=first).passes()
    assert (site.role_of(CY), LEDGER in project.refs()) == ("member", True)

    remove_by_hand(site, BO)
    project.pipeline("web", GIVE_BACK=BO, ALLOW_TRANSIENT_ACCESS="true").passes()
    assert site.names("invites") == [BO]

    site.store.accept()
    members({BO: ENDED, CY: "member"})
    project.push()
    project.pipeline("schedule", GRANTLINE_JOB="due").passes()
    assert site.role_of(BO) == "member"

    site.by_hand("POST", "groups", {"name": "By hand"})
    with open_forge(monkeypatch, "gitlab") as forge:
        forge.token = project.gitea.token
        project.pipeline("schedule").fails_with(2)
        assert (len(forge.open), DRIFT in project.refs()) == (1, True)
        project.pipeline("schedule", GRANTLINE_HEAL="true").passes()
        assert (site.names("groups"), forge.open, DRIFT in project.refs()) == ([], [], False)
        base = {"CI_MERGE_REQUEST_DIFF_BASE_SHA": first, "GITLAB_TOKEN": forge.token}
        project.pipeline("merge_request_event", **base).passes()
        assert CY in forge.comments[0]["body"]
    assert "access-" not in project.pipeline("push", CI_COMMIT_BRANCH="grantline/ledger").log


@pytest.mark.parametrize("settings", [{}, {"branch": "main"}], ids=["without the key", "with the key"])
@pytest.mark.parametrize("ci", ["github", "gitlab"])
def test_the_workflows_of_297d83e_still_work(site, project, monkeypatch, ci, settings):
    site.settle({"members": {BO: "admin", CY: "admin"}})
    policy({"members": {BO: "admin", CY: "admin"}}, **settings)
    shutil.copy(RELEASED / "gitlab-ci.yml", ".gitlab-ci.yml")
    project.push()
    # That pipeline's own credential helper is for a URL with a user name, which git 2.56 does not match.
    helper = '!f() { echo username=oauth2; echo "password=$GITLAB_PUSH_TOKEN"; }; f'
    git("config", "--file", project.scratch / ".gitconfig", "credential.helper", helper)

    def run(job):
        event = "push" if job == "apply" else "schedule"
        if ci == "gitlab":
            return project.pipeline(event, at="HEAD", GRANTLINE_JOB=job)
        text = (RELEASED / f"access-{job}.yml").read_text()
        put(file := project.scratch / "job.yml", text.replace("queue: max", ""))  # act rejects it
        return project.act(file, event)

    run("apply").passes()
    members({BO: "admin", CY: ENDED})
    project.push()
    run("due").passes()
    remove_by_hand(site, BO)
    run("apply").fails_with(2)
    assert (site.role_of(CY), site.names("invites")) == ("member", [])
    with open_forge(monkeypatch, "gitlab") as forge:
        forge.token = project.gitea.token
        run("drift").fails_with(2)
    assert len(forge.open or project.api("GET", "pulls?state=open")) == 1


def test_the_install_step_installs_the_tested_versions(tmp_path):
    shutil.copytree(ROOT / "src", "source/src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, "source")
    with chdir("source"):
        source = f"git+file://localhost{Path.cwd()}@{commit()}"
    cli("init", "--ci", "github", "--source", source).exits(0)
    steps = YAML(typ="safe").load(Path(".github/workflows/access-due.yml"))["jobs"]["due"]["steps"]
    (step,) = (step for step in steps if "pip" in step.get("run", ""))
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "venv"], check=True)
    path = os.pathsep.join([f"{tmp_path}/venv/bin", str(Path(sys.executable).parent), os.environ["PATH"]])
    into = {"PIP_PYTHON": f"{tmp_path}/venv", "PIP_COMPILE": "0", "PYTHONPATH": ""}
    environment = os.environ | step["env"] | into | {"PATH": path}
    script = f"{step['run']} >&2; venv/bin/grantline init --ci gitea >&2; pip freeze --exclude grantline"
    installed = subprocess.check_output(["bash", "-ec", script], env=environment, text=True)
    pinned = Path(".gitea/grantline-constraints.txt").read_text().splitlines()[1:]
    assert sorted(installed.split()) == sorted(pinned)
