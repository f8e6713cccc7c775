"""The branches at origin. In a repository with no remote, they are its own."""

from contextlib import suppress

from grantline.gitops.git import GitError
from grantline.gitops.repository import Repository

_OLD_REFS, _COPIES = "refs/grantline/applied/*", "refs/grantline/applied-at-origin/*"
_ONLY_OBJECTS = "--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--no-auto-gc"
#: How far back a shallow clone looks for a commit.
_DEPTHS = (20, 1000)


class Remote:
    def __init__(self, repository: Repository) -> None:
        self.repository, self.is_local = repository, not repository.run("remote")
        self._fetched: set[str] = set()

    def tips(self) -> dict[str, str]:
        """By branch."""
        asking = ("for-each-ref", "--format=%(objectname) %(refname)", "refs/heads")
        listed = self.repository.run(*asking if self.is_local else ("ls-remote", "--heads", "origin"))
        return {
            ref.removeprefix("refs/heads/"): commit for commit, ref in map(str.split, listed.splitlines())
        }

    def ref_of(self, branch: str) -> str:
        """Where this repository keeps the branch as it was last fetched."""
        return f"refs/{'heads' if self.is_local else 'remotes/origin'}/{branch}"

    def fetch(self, branch: str, commit: str, *, alone: bool = False) -> None:
        """With `alone`, a shallow clone gets none of the commits before it."""
        run, ref = self.repository.run, self.ref_of(branch)
        if commit not in self._fetched and run("for-each-ref", "--format=%(objectname)", "--", ref) != commit:
            run(
                "fetch",
                *_ONLY_OBJECTS,
                *["--depth=1"] * (alone and self.repository.shallow),
                "origin",
                commit,
            )
            with suppress(GitError):  # another run may hold its lock, and it only saves fetching again
                run("update-ref", ref, commit)
        self._fetched.add(commit)

    def deepen(self, commit: str) -> None:
        """Gets all that comes before it. `--unshallow` would deepen every other branch too."""
        self.repository.run("fetch", *_ONLY_OBJECTS, f"--depth={2**30}", "origin", commit)

    def advance(self, branch: str, old: str | None, new: str) -> None:
        """By fast-forward, so it fails if the branch is no longer at `old`, the parent of `new`."""
        if self.is_local:
            self.repository.run("update-ref", self.ref_of(branch), new, old or "")
        else:
            self.repository.push("origin", f"{new}:refs/heads/{branch}")
        self._fetched.add(new)

    def reaches(self, tip: str, commit: str) -> bool:
        """Whether the commit is in the tip's history. A shallow clone is deepened to find out."""
        for depth in (0, *_DEPTHS):
            if depth:
                self.repository.run("fetch", *_ONLY_OBJECTS, f"--depth={depth}", "origin", tip)
            with suppress(GitError):
                self.repository.run("merge-base", "--is-ancestor", commit, tip)
                return True
            if self.is_local or not self.repository.shallow:
                break
        return False

    def last_applied_refs(self) -> str:
        """Fetches what `apply --record` has left at origin, and gives the pattern under which it is here."""
        if self.is_local:
            return _OLD_REFS
        self.repository.run("fetch", *_ONLY_OBJECTS, "--prune", "origin", f"+{_OLD_REFS}:{_COPIES}")
        return _COPIES
