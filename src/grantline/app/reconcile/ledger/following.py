"""`workspace.branch`: how the files in hand stand to that branch at origin, and what the ledger remembers."""

import posixpath
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

from grantline.app.connections import Connections
from grantline.app.reconcile.base import bases_at
from grantline.gitops.git import GitError
from grantline.gitops.history.revision import counterpart, workspaces_at
from grantline.gitops.ledger.branch import BRANCH, DamagedError, Ledger, may_exist
from grantline.gitops.ledger.format import State
from grantline.gitops.remote import Remote
from grantline.gitops.repository import repository_of
from grantline.model import Finding, Policy
from grantline.model.finding import warning
from grantline.model.memory import Memory
from grantline.model.names import listing
from grantline.plan.memory.files import from_last_applied, with_versions
from grantline.policy.read.loader import Loaded
from grantline.policy.read.tree import repository_top
from grantline.providers.registry import Platforms


def follow(policies: Sequence[Policy], connections: Connections, ask_origin: bool) -> dict[str, "Following"]:
    """By name, the workspaces that follow a branch. It never asks the platform.

    Files without the key may be from before it was merged. With `ask_origin`, it looks there for a ledger.
    """
    if connections.sandbox:
        return {}
    root, found = Path(policies[0].origin.root), dict[str, Following]()
    asking = [policy for policy in policies if policy.settings.branch]
    if (top := repository_top(root)) and (asking or may_exist(top, ask_origin)):
        repository = connections.enter_context(repository_of(root))
        ledger = Ledger(Remote(repository))
        workspaces = cache(lambda commit: workspaces_at(repository, commit, Platforms()))
        offline = _refreshed(ledger)
        known = (policy for policy in policies if policy.settings.branch or ledger.branch_of(policy))
        each = (Following(policy, ledger, workspaces, offline) for policy in known)
        found = {own.policy.name: own for own in each if own.has_begun()}
    for policy in (policy for policy in asking if policy.name not in found):
        connections.progress.note(
            f"{policy.name}: `workspace.branch` is not on {policy.settings.branch} at origin yet. Until "
            "it is committed and pushed, no ledger is kept, and an apply gives back what was removed by hand."
        )
    return found


class Fork(NamedTuple):
    """What has happened to the files since HEAD left the branch."""

    edited_there: bool
    edited_here: bool


class Following:
    def __init__(
        self, policy: Policy, ledger: Ledger, workspaces: Callable[[str], list[Loaded]], offline: str
    ) -> None:
        self.policy, self.ledger = policy, ledger
        self.branch = policy.settings.branch or ledger.branch_of(policy)
        self._workspaces, self._repository = workspaces, ledger.remote.repository
        #: Why origin cannot be read.
        self.offline = offline
        self.tip = ""
        #: The workspace as the tip has it.
        self.merged: Loaded | None = None
        self._look()

    def refresh(self, ask: bool = True) -> None:
        """Without `ask`, another workspace has just refreshed the ledger, which they share."""
        self.offline = _refreshed(self.ledger) if ask else ""
        self._look()

    def has_begun(self) -> bool:
        """Unless it is plain that the key is not on the branch."""
        if self.offline:
            return True
        if not self.policy.settings.branch:  # it may have been taken out on purpose
            return bool(self.merged and self.merged.settings.branch)
        if not self.tip and self.ledger.tips:
            raise GitError(
                f"`workspace.branch` is '{self.branch}', but there is no such branch at origin. "
                f"There is {listing(sorted(self.ledger.tips))}."
            )
        says_so = self.merged and (self.merged.settings.branch or not self.merged.settings.provider)
        return bool(says_so) or self.stored() is not None or bool(self.damage())

    @property
    def differing(self) -> list[str]:
        """The files that are not as the tip has them."""
        theirs = self.merged.texts if self.merged else {}
        return (
            []
            if self.offline
            else sorted({path for path, _ in theirs.items() ^ self.policy.origin.texts.items()})
        )

    @property
    def merged_policy(self) -> Policy | None:
        policy = self.merged.policy if self.merged else None
        return policy and replace(policy, origin=self.policy.origin)

    def since_the_fork(self) -> Fork:
        try:
            fork = self._at(self._repository.merge_base(self.tip))
        except GitError:
            return Fork(False, True)
        then, theirs = (loaded.texts if loaded else {} for loaded in (fork, self.merged))
        return Fork(then != theirs, then != self.policy.origin.texts)

    def not_merged(self) -> Finding:
        is_behind, is_edited = self.since_the_fork()
        files = listing(self.differing)
        if is_behind:
            message = f"{self.branch} is at {self.tip[:10]}, which has newer files than these ({files})."
            hint = "Pull first. In CI, the next job applies them."
        else:
            message = f"These files differ from those of {self.branch} at origin ({files})."
            hint = "Commit and merge them first."
        emergency = " Until then, `apply --only EMAIL` can take someone's access away." * is_edited
        return Finding("not-merged", message, hint + emergency)

    def stored(self) -> State | None:
        """The state at the ledger's tip, unless there is none or it is damaged."""
        with suppress(DamagedError, GitError):
            return self.ledger.state(self.policy)
        return None

    def damage(self) -> str:
        try:
            self.ledger.state(self.policy)
        except (DamagedError, GitError) as error:
            return str(error)
        return ""

    def recall(self, policy: Policy) -> tuple[Memory, str]:
        """What to remember, under the keys of these files. If nothing can tell, also the reason."""
        state, damage, now = self.stored(), self.damage(), datetime.now(UTC)
        if state:
            return with_versions(state.memory, policy, self._versions(state.commit, now), now), ""
        if not damage:
            try:
                pattern = self.ledger.remote.last_applied_refs()
                base = bases_at(pattern, [self.policy], last_applied_there=True)[self.policy.name]
            except GitError as error:
                return Memory(), f"The refs that it starts from cannot be read. {error}"
            if base.policy:
                return with_versions(
                    from_last_applied(base, now), policy, self._versions(base.commit, now), now
                ), ""
            damage = f"It would start from commit {base.commit[:10]}, whose files are invalid." * bool(
                base.problem
            )
        return Memory(), damage

    def first_run(self) -> Finding:
        message = (
            f"The branch {BRANCH} knows nothing of this workspace yet, so the first apply is a plain one."
        )
        return warning("no-ledger", message, "It applies every difference, even one that was made by hand.")

    def _look(self) -> None:
        self.tip = self.ledger.tips.get(self.branch, "")
        try:
            if self.tip and not self.offline:
                self.ledger.remote.fetch(self.branch, self.tip)
                self.merged = self._at(self.tip)
                if self.policy.origin.past and self.merged and not self.merged.policy:  # `--watch` goes on
                    self.offline = f"Its files on {self.branch} are invalid."
        except GitError as error:
            self.offline = str(error) or "git failed."

    def _at(self, commit: str) -> Loaded | None:
        return counterpart(self._workspaces(commit), self.policy)

    def _versions(self, first: str, now: datetime) -> Iterator[tuple[Policy, datetime]]:
        """The valid files since that commit, each with its last moment. With none, more is held back."""
        paths = (posixpath.normpath(f"{self._repository.folder}/{path}") for path in self.policy.origin.texts)
        folders = sorted({f":(literal){path.split('/')[0] if '/' in path else '.'}" for path in paths})
        try:
            is_new = first != self.tip and self.ledger.remote.reaches(self.tip, first)
            log = "log", "--first-parent", "--reverse", "--no-show-signature", "--format=%H %ct"
            listed = (
                self._repository.run(*log, f"{first}..{self.tip}", "--", *folders).split() if is_new else []
            )
        except GitError:
            return
        ends = [*(min(now, datetime.fromtimestamp(int(seconds), UTC)) for seconds in listed[1::2]), now]
        versions = list(zip([first, *listed[::2]], ends, strict=True))
        for commit, end in versions[:-1] + [(self.tip, now)] * bool(self.differing):
            if (loaded := self._at(commit)) and loaded.policy:
                yield loaded.policy, end


def _refreshed(ledger: Ledger) -> str:
    """Why not, if it fails."""
    try:
        ledger.refresh()
    except GitError as error:
        return str(error) or "git failed."
    return ""
