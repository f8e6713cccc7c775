from contextlib import chdir
from pathlib import Path

import pytest

from grantline.gitops.forge.drift_branch import DriftBranch
from grantline.gitops.git import GitError
from grantline.gitops.repository import repository_of
from tests.support.cli import cli, commit, git, policy
from tests.support.forge import open_forge
from tests.support.samples import BO, CY

BRANCH = "grantline/drift"


def review(origin, *how):
    git("clone", "-q", "-b", BRANCH, origin, "../reviewer")
    with chdir("../reviewer"):
        git("commit", "-q", "--allow-empty", *how)
        git("push", "-qf")
        return git("rev-parse", "HEAD")


def tip():
    return git("ls-remote", "origin", BRANCH)[:40]


def test_a_reviewers_commit_stays_until_it_is_merged(site, origin, monkeypatch):
    policy({})
    commit()
    git("push", "-q", "origin", "main")
    site.add_member(BO)
    with open_forge(monkeypatch, "github") as forge:
        cli("drift", "--open-pr").exits(2)
        reviewed = review(origin, "--amend", "--no-edit")
        site.add_member(CY)
        assert "left alone" in cli("drift", "--open-pr").exits(2).text
        site.reset()
        assert "left alone" in cli("drift", "--open-pr").exits(0).text
        assert (tip(), len(forge.open)) == (reviewed, 1)

        git("pull", "-q", "origin", BRANCH)
        commit("Later")
        git("push", "-q", "origin", "main")
        git("clone", "-q", "--depth=1", origin.as_uri(), "../job")
        monkeypatch.chdir("../job")
        site.add_member(BO)
        cli("drift", "--open-pr").exits(0)
        assert (tip(), forge.open) == ("", [])


def test_a_commit_that_arrives_during_the_job_stays_too(origin):
    first = commit()
    commit("Drift")
    git("push", "-q", "origin", f"HEAD:refs/heads/{BRANCH}")
    with repository_of(Path()) as repository:
        branch = DriftBranch(repository, BRANCH)
        reviewed = review(origin, "-m", "Review")
        for push in branch.delete, lambda: branch.replace(first):
            with pytest.raises(GitError, match="stale info"):
                push()
    assert tip() == reviewed
