"""Every git command goes through one runner, which decides what it may reach and for how long."""

from pathlib import Path

import pytest

from grantline.gitops import git as runner
from grantline.gitops.git import GitError, ask_git, run_git
from grantline.gitops.repository import head_of, repository_of
from tests.support.cli import git


def repository_with(folder, *versions):
    git("init", "-q", str(folder))
    for text in versions:
        (folder / "notes").write_text(text)
        git("-C", str(folder), "add", "notes")
        git("-C", str(folder), "commit", "-qm", text)
    return folder


def test_a_partial_clone_fetches_for_history_but_not_for_a_question_about_the_checkout(tmp_path, monkeypatch):
    monkeypatch.delenv("GIT_NO_LAZY_FETCH", raising=False)
    origin, clone = repository_with(tmp_path / "origin", "old", "new"), tmp_path / "clone"
    git("-C", str(origin), "config", "uploadpack.allowFilter", "true")
    git("clone", "-q", "--filter=tree:0", origin.as_uri(), str(clone))
    assert ask_git(clone, "ls-tree", "HEAD~") is None
    with repository_of(clone) as repository:
        assert repository.run("ls-tree", "--name-only", "HEAD~") == "notes"


def test_the_variables_of_a_hook_do_not_lead_to_another_repository(tmp_path, monkeypatch):
    ours, other = (repository_with(tmp_path / name, name) for name in ("ours", "other"))
    monkeypatch.setenv("GIT_DIR", str(other / ".git"))
    with repository_of(ours) as repository:
        assert repository.tree(repository.resolve("HEAD")).read("notes") == b"ours"


def test_no_file_monitor_is_run(tmp_path):
    folder = repository_with(tmp_path / "ours", "text")
    git("-C", str(folder), "config", "core.fsmonitor", "touch ran #")
    assert head_of(folder)
    assert not Path(folder, "ran").exists()


def test_a_remote_that_does_not_answer_is_given_up(tmp_path, monkeypatch):
    folder = repository_with(tmp_path / "ours", "text")
    monkeypatch.setattr(runner, "_REMOTE_SECONDS", 0.2)
    with pytest.raises(GitError, match="did not complete"):
        run_git(folder, "ls-remote", "--upload-pack=sleep 2 #", ".", online=True)


def test_a_token_in_an_address_is_not_repeated(tmp_path):
    folder = repository_with(tmp_path / "ours", "text")
    with pytest.raises(GitError, match="https://example") as raised:
        run_git(folder, "check-ref-format", "--branch", "https://bo:secret@example.invalid")
    assert "secret" not in str(raised.value)
