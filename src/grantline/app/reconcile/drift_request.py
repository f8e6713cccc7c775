"""Keeps one pull request that takes hand edits into the files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from grantline.app.connections import Connections
from grantline.app.loading import load_policies
from grantline.app.reconcile.drift import NOT_ADOPTED, Drift, find_drift, is_in_doubt, once_adopted
from grantline.app.result import Result
from grantline.gitops.checkout.tip import require_tip
from grantline.gitops.forge.client import Forge
from grantline.gitops.forge.drift_branch import DriftBranch
from grantline.gitops.git import GitError
from grantline.gitops.repository import Repository, repository_of
from grantline.model import GrantlineError
from grantline.model.names import variable_suffix

_BRANCH = "grantline/drift"
_TITLE = "Adopt changes that were made by hand"
_OPENING = (
    "These changes were made on the platform, and this pull request takes them into the files. "
    "Merge it to keep them, with the effect below. Or undo them; the next drift job then closes this.\n\n"
)
_LEFT_ALONE = (
    "{branch} has a commit that grantline did not make, so the branch and its pull request are left alone. "
    "Once you have finished with it, delete the branch."
)


def propose_drift(
    folder: Path,
    workspace: str | None,
    connections: Connections,
    moment: datetime,
    base: str | None,
    describe: Callable[[Sequence[Result]], str],
) -> Drift:
    """Make the edits on top of HEAD, and keep one pull request for them. `describe` gives its text."""
    forge = Forge(connections.environ, connections.progress, proposing=True)
    connections.callback(forge.client.close)
    with repository_of(folder) as repository:
        tree = repository.tree(repository.resolve("HEAD"))  # uncommitted edits stay out of it
        drift = find_drift(load_policies(folder, workspace, tree), connections, moment, base)
        if is_in_doubt(drift):
            return replace(drift, notes=[NOT_ADOPTED])
        # Jobs for different workspaces would overwrite each other's branch.
        branch = f"{_BRANCH}-{variable_suffix(drift.results[0].name).lower()}" if workspace else _BRANCH
        try:
            adopted, files = once_adopted(drift, folder.absolute(), tree, moment)
            drift = replace(adopted, differs=drift.differs)  # the files on disk stay as they are
            remote = DriftBranch(repository, branch)
            if remote.holds_a_reviewers_commit():
                return replace(drift, notes=[_LEFT_ALONE.format(branch=branch)])
            if not files:
                gone = forge.withdraw(branch, remote.delete)
                closed = "The drift has gone, so its pull request is closed."
                return replace(drift, notes=[closed if gone else "There is nothing to adopt."])
            policies = [result.planned.policy for result in drift.results]
            followed = None if connections.sandbox else policies[0].settings.branch
            target = followed or _target_branch(repository, connections.environ, branch)
            # What a newer commit applied would look like a hand edit.
            require_tip(repository, target, policies, publishing=True)
            remote.replace(repository.commit_over_head(files, _TITLE))
            link = forge.propose(branch, target, _TITLE, _OPENING + describe(drift.results))
        except GrantlineError as error:
            return replace(drift, error=error)
    return replace(drift, notes=[f"The pull request from {branch} is up to date. {link}"])


def _target_branch(repository: Repository, environ: Mapping[str, str], own: str) -> str:
    branch = repository.run("branch", "--show-current")
    branch = branch or environ.get("GITHUB_REF_NAME") or environ.get("CI_COMMIT_BRANCH") or ""
    if not branch or branch == own:
        raise GitError("Check out the branch that the pull request should be for.")
    return branch
