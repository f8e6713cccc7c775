"""The branch of the drift pull request. grantline replaces its own commit there, and nobody else's."""

from grantline.gitops.git import GitError
from grantline.gitops.repository import OWN_ADDRESS, Repository


class DriftBranch:
    """As it is at origin now. Each push has a lease on that, so it fails if anyone has pushed since."""

    def __init__(self, repository: Repository, name: str) -> None:
        self._repository, self._name = repository, name
        self.tip = repository.remote_tip(name)

    def holds_a_reviewers_commit(self) -> bool:
        """One that is not merged. Adding, amending and rebasing all leave a tip with another committer."""
        if self.tip is None:
            return False
        run = self._repository.run
        self._repository.fetch(self.tip)
        if run("show", "--no-patch", "--no-show-signature", "--format=%ce", self.tip) == OWN_ADDRESS:
            return False
        if self._repository.shallow:  # only history can tell whether it is merged
            head = self._repository.resolve("HEAD")
            run("fetch", "--quiet", "--unshallow", "--no-tags", "--no-recurse-submodules", "origin", head)
        return bool(run("rev-list", "-1", self.tip, "^HEAD"))

    def replace(self, commit: str) -> None:
        if commit != self.tip:
            self._push(commit)

    def delete(self) -> None:
        """A branch that may not be deleted does no harm, but one that has moved is an error."""
        try:
            if self.tip:
                self._push("")
        except GitError:
            if self._repository.remote_tip(self._name) not in (self.tip, None):
                raise

    def _push(self, commit: str) -> None:
        ref = f"refs/heads/{self._name}"
        self._repository.push(f"--force-with-lease={ref}:{self.tip or ''}", "origin", f"{commit}:{ref}")
