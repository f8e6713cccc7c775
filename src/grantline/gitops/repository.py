"""The git repository that holds a policies folder. Nothing here touches the working tree or the index."""

import os
import posixpath
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from grantline.gitops.commit_tree import CommitTree, Submodules
from grantline.gitops.git import GitError, run_git
from grantline.model.names import suggest
from grantline.policy.read.tree import repository_top

if TYPE_CHECKING:
    import git

#: The author and committer of what `commit_over_head` makes.
OWN_ADDRESS = "grantline@localhost"


@contextmanager
def repository_of(policies: Path) -> Iterator["Repository"]:
    try:
        import git  # slow to import, and it raises if git itself is missing
    except ImportError:
        raise GitError("This needs git, which is not on the PATH.") from None
    folder = Path(os.path.normpath(policies.absolute()))
    top = repository_top(folder)
    try:
        repo = git.Repo(top or folder, expand_vars=False)
    except (git.InvalidGitRepositoryError, git.NoSuchPathError):
        raise GitError(f"{policies} is not in a git repository. Run `git init` and commit it.") from None
    repo.git.update_environment(GIT_DIR=str(repo.git_dir))  # not the one that a git hook has set
    repository = Repository(repo, folder.relative_to(top or folder).as_posix())
    try:
        yield repository
    finally:
        repository.submodules.close()
        repo.git.clear_cache()  # ends the cat-file processes; `close` would also run two full collections


def head_of(policies: Path) -> str | None:
    """The commit that the folder is at, with `-dirty` if it has been edited since."""
    try:
        with repository_of(policies) as repository:
            edited = repository.run("status", "--porcelain", "--", f":(literal){repository.folder}")
            return repository.resolve("HEAD") + ("-dirty" if edited else "")
    except GitError:
        return None


class Repository:
    def __init__(self, repo: "git.Repo", folder: str) -> None:
        #: `folder` is the policies folder, from the top of the repository.
        self._repo, self.top, self.folder = repo, Path(repo.working_dir), folder
        self.path = self.top / folder
        self.submodules = Submodules(repo)

    def run(self, *arguments: str, env: Mapping[str, str] | None = None, given: str = "") -> str:
        """Online, as a partial clone has to fetch the earlier trees and files that history is read from."""
        return run_git(self.top, *arguments, env=env, given=given, online=True)

    def resolve(self, ref: str) -> str:
        try:
            return self.run("rev-parse", "--verify", "--quiet", "--end-of-options", f"{ref}^{{commit}}")
        except GitError as error:
            raise GitError(str(error) or self._no_commit(ref)) from None

    def _no_commit(self, ref: str) -> str:
        if ref == "HEAD":
            return "The repository has no commit yet."
        if not ref or ref.endswith("/"):
            return (
                f"git has no commit '{ref}'. The branch's name is missing. In a merge queue "
                "GITHUB_BASE_REF is empty: take it from github.event.merge_group.base_ref."
            )
        near = suggest(ref, self.run("for-each-ref", "--format=%(refname:short)").split())
        hint = f"{near} Fetch it first; in CI, check out with `fetch-depth: 0` and use origin/BRANCH."
        return f"git has no commit '{ref}'. {hint.lstrip()}"

    @property
    def shallow(self) -> bool:
        return self.run("rev-parse", "--is-shallow-repository") == "true"

    def merge_base(self, ref: str) -> str:
        # A merge queue gives its branch in full, and a workflow's expressions cannot shorten it.
        commits = self.resolve(ref.replace("origin/refs/heads/", "origin/")), self.resolve("HEAD")
        try:
            return self.run("merge-base", *commits)
        except GitError:
            hint = "This clone is shallow: run `git fetch --unshallow`, or check out with `fetch-depth: 0`."
            raise GitError(
                f"HEAD and '{ref}' have no commit in common. {hint * self.shallow}".strip()
            ) from None

    def tree(self, commit: str, folder: str = "") -> CommitTree:
        if len(commit) > 40:
            raise GitError("GitPython cannot read a repository in the SHA-256 format. Use one in SHA-1.")
        return CommitTree(self._repo.commit(commit).tree, folder or self.folder, self.submodules)

    def remote_tip(self, branch: str) -> str | None:
        listed = self.run("ls-remote", "origin", f"refs/heads/{branch}")
        tips = {name: commit for commit, name in map(str.split, listed.splitlines())}
        return tips.get(f"refs/heads/{branch}")

    def fetch(self, commit: str) -> None:
        """Adds objects and nothing else: no branch, tag or FETCH_HEAD, and no change of depth."""
        only_objects = "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--no-auto-gc"
        self.run("fetch", "--quiet", *only_objects, "origin", commit)

    def commit_over_head(self, files: Mapping[str, bytes], message: str) -> str:
        """A commit of HEAD with these files written. The same content always gives the same commit."""
        date = self.run("show", "--no-patch", "--no-show-signature", "--format=%cI", "HEAD")
        identity = {"NAME": "grantline", "EMAIL": OWN_ADDRESS, "DATE": date}
        env = {
            f"GIT_{role}_{part}": text for role in ("AUTHOR", "COMMITTER") for part, text in identity.items()
        }
        with tempfile.TemporaryDirectory() as scratch:
            env["GIT_INDEX_FILE"], content = f"{scratch}/index", Path(scratch, "content")
            self.run("read-tree", "HEAD", env=env)
            for name, data in files.items():
                content.write_bytes(data)
                path = posixpath.normpath(f"{self.folder}/{name}")
                listed = self.run("ls-tree", "HEAD", "--", f":(literal){path}")
                beside = f":(literal){posixpath.dirname(path) or '.'}/"
                if not (listed or self.run("ls-tree", "HEAD", "--", beside).count(" blob ")):
                    raise GitError(
                        f"{path} is in a submodule, which a pull request to this repository cannot edit. "
                        "Run `grantline drift --adopt` and commit there, or apply to undo the drift."
                    )
                blob = self.run("hash-object", "-w", "--no-filters", "--", str(content))
                mode = listed.split()[0] if listed else "100644"
                self.run("update-index", "--add", "--cacheinfo", f"{mode},{blob},{path}", env=env)
            tree = self.run("write-tree", env=env)
            return self.run("commit-tree", "-p", "HEAD", "-m", message, tree, env=env)

    def push(self, *arguments: str) -> None:
        """Every push to origin goes through here. It takes nothing else along, and runs no hook."""
        remote, env = _gitlab_push(self, os.environ) or ("origin", {})
        alone = "--no-verify", "--no-follow-tags", "--recurse-submodules=no"
        self.run("push", "--quiet", *alone, *(remote if a == "origin" else a for a in arguments), env=env)


def _gitlab_push(repository: Repository, environ: Mapping[str, str]) -> tuple[str, dict[str, str]] | None:
    """GitLab CI's own token cannot push. This gives the address and the settings to use GITLAB_PUSH_TOKEN.

    Git asks the environment for the token, so it is in no file and on no command line.
    """
    token, project = environ.get("GITLAB_PUSH_TOKEN", "").strip(), environ.get("CI_PROJECT_URL")
    if not (token and project):
        return None
    origin = repository.run("remote", "get-url", "origin").removesuffix(".git")
    if not origin.endswith(environ.get("CI_PROJECT_PATH", "")):
        return None  # a job may also work in a clone of some other repository
    url, given = f"{project}.git", environ.get("GIT_CONFIG_COUNT", "")
    env = {"GITLAB_PUSH_TOKEN": token}
    # The empty helper keeps the runner's own helpers from storing the token.
    helpers = "", '!f() { echo username=oauth2; echo "password=$GITLAB_PUSH_TOKEN"; }; f'
    for number, helper in enumerate(helpers, int(given) if given.isdecimal() else 0):
        env |= {f"GIT_CONFIG_KEY_{number}": f"credential.{url}.helper", f"GIT_CONFIG_VALUE_{number}": helper}
        env["GIT_CONFIG_COUNT"] = str(number + 1)
    # With a user name, it escapes a runner's rule that puts the job's token into every address.
    return url.replace("://", "://oauth2@", 1), env
