from pathlib import Path

from grantline.gitops.forge.client import MARKER
from tests.support.cli import cli, commit, data, git, policy, put
from tests.support.forge import STRANGER
from tests.support.samples import BO, CY, DI, regional


def edit(path, old, new):
    assert old in Path(path).read_text()
    put(path, Path(path).read_text().replace(old, new))


def preview():
    cli("diff", "--base", "origin/main", "--write", "markdown=../preview.md").exits(0)
    cli("comment", "../preview.md").exits(0)


def test_from_import_to_a_merged_drift_pull_request(site, forge, origin):
    site.settle(regional())
    git("clean", "-qfdx")
    cli("import", "--provider", "zeotap", "--id", "w1").exits(0)
    commit("Import")
    git("push", "-q", "origin", "main")

    git("switch", "-qc", "change")
    edit("policies/groups.yaml", f"members:\n      - {BO}", "members: []")
    commit("Take Bo out of Europe")
    site.requests.clear()
    preview()
    assert "now sees every row" in forge.comments[0]["body"]
    edit("policies/groups.yaml", f"- {CY}", f"- {CY}\n      - {BO}")
    commit("Put Bo in America")
    preview()
    (comment,) = forge.comments
    assert ("every row" in comment["body"], "sees other rows" in comment["body"], site.requests) == (
        False,
        True,
        [],
    )

    git("switch", "-q", "main")
    git("merge", "-q", "--no-ff", "change", "-m", "Merge")
    git("push", "-q", "origin", "main")
    cli("apply", "--yes", "--if-tip", "main").exits(0)
    assert site.members_of("America") == [BO, CY]

    site.set_role(CY, "admin")
    put("policies/members.yaml", Path("policies/members.yaml").read_text() + "# not committed\n")
    status = git("status", "--porcelain")
    cli("drift", "--open-pr").exits(2)
    tip = git("ls-remote", "origin", "grantline/drift")
    cli("drift", "--open-pr").exits(2)
    assert git("ls-remote", "origin", "grantline/drift") == tip
    site.add_member(DI)
    cli("drift", "--open-pr").exits(2)
    (request,) = forge.requests
    assert (request["base"], DI in request.get("body", request.get("description"))) == ("main", True)
    assert (git("status", "--porcelain"), git("branch", "--show-current")) == (status, "main")

    git("checkout", "--", ".")
    git("pull", "-q", "origin", "grantline/drift")
    assert "not committed" not in Path("policies/members.yaml").read_text()
    assert "pull request is closed" in cli("drift", "--open-pr").exits(0).text
    assert (forge.open, site.is_clean()) == ([], True)
    assert [c["author"] for c in data("log", CY).workspace["commits"]] == [
        "grantline <grantline@localhost>",
        "Kim <kim@example.com>",
    ]


def test_someone_elses_pull_request_is_never_closed(site, forge, origin):
    policy({})
    commit()
    forge.add_request(
        {"head": "feature", "base": "main", "source_branch": "feature", "target_branch": "main"}
    )
    cli("drift", "--open-pr").exits(0)
    assert len(forge.open) == 1


def test_the_job_of_an_older_commit_does_not_grant_again(site, origin):
    site.settle({"members": {BO: "admin"}})
    older = commit()
    site.settle({"members": {BO: "member"}})
    commit()
    git("push", "-q", "origin", "main")
    git("checkout", "-q", older)
    assert "whose own job takes over" in cli("apply", "--yes", "--if-tip", "main").exits(3).text
    git("remote", "set-url", "origin", "nowhere")
    cli("apply", "--yes", "--if-tip", "main").exits(1)
    assert site.writes == []


def test_the_comment_is_found_on_a_later_page_and_a_strangers_copy_is_not_ours(forge):
    forge.add_comment(f"{MARKER}\nforged", STRANGER)
    for number in range(150):
        forge.add_comment(str(number), STRANGER)
    for text, verb in (("first", "posted"), ("second", "updated")):
        put("preview.md", text)
        assert verb in cli("comment", "preview.md").exits(0).text
    assert [c["body"] for c in forge.comments if MARKER in c["body"]] == [
        f"{MARKER}\nforged",
        f"{MARKER}\nsecond",
    ]


def test_comment_says_what_is_missing(forge, monkeypatch):
    put("preview.md", "x" * 70_000)
    assert "65,536" in cli("comment", "preview.md").exits(1).text
    put("preview.md", "text")
    monkeypatch.setenv("GITHUB_REF", "refs/heads/main")
    monkeypatch.setenv("CI_MERGE_REQUEST_IID", "")
    assert "nowhere to comment" in cli("comment", "preview.md").exits(1).text
    monkeypatch.delenv("GITHUB_TOKEN" if forge.github else "GITLAB_TOKEN")
    assert "_TOKEN must be set" in cli("comment", "preview.md").exits(1).text
    assert forge.calls == []


def test_an_older_commit_proposes_nothing(site, forge, origin):
    policy({})
    older = commit()
    site.settle({"members": {BO: "member"}})
    commit()
    git("push", "-q", "origin", "main")
    git("reset", "-q", "--hard", older)
    cli("drift", "--open-pr").exits(3)
    assert forge.requests == []


def test_a_forks_branch_of_the_same_name_is_not_ours(site, forge, origin):
    policy({})
    commit()
    forge.add_request(dict.fromkeys(["head", "source_branch", "base", "target_branch"], "grantline/drift"))
    forge.requests[0] |= {"head": {"ref": "grantline/drift", "repo": {"id": 9}}, "source_project_id": 9}
    cli("drift", "--open-pr").exits(0)
    assert len(forge.open) == 1
