"""Tells someone who has just accepted an invitation from someone taken out of their groups by hand."""

from functools import cached_property
from pathlib import Path

from grantline.app.files import JOURNAL
from grantline.apply.journal import Journal
from grantline.gitops.history import recently_added
from grantline.gitops.repository import GitError, repository_of
from grantline.model import Policy
from grantline.providers.registry import Platforms


class Placements:
    """Whether someone has been put in their groups since they were invited. None where nothing can tell.

    It asks the ref of the last apply, then the journal, and then whether git shows them added lately.
    """

    def __init__(self, policy: Policy, target: str, invited: frozenset[str] | None = None) -> None:
        """`invited` are those who had yet to accept at the last apply, if its ref says."""
        self._policy, self._target, self._invited = policy, target, invited

    def __call__(self, person: str) -> bool | None:
        if self._invited is not None:
            return person not in self._invited
        if person in self._journal:
            return self._journal[person]
        return False if person in self._recently_added else None

    @cached_property
    def _journal(self) -> dict[str, bool]:
        placed: dict[str, bool] = {}
        for entry in Journal(JOURNAL, self._policy.name, self._target, None).entries():
            step = entry["step"]
            if entry.get("outcome") != "done":
                continue
            if step.get("action") == "join":
                placed |= dict.fromkeys(step.get("people", ()), True)
            elif step.get("kind") == "member" and step.get("action") in ("create", "update"):
                placed[step.get("key")] = step["action"] == "update"
        return placed

    @cached_property
    def _recently_added(self) -> frozenset[str]:
        try:
            with repository_of(Path(self._policy.origin.root)) as repository:
                return recently_added(repository, self._policy, Platforms())
        except GitError:
            return frozenset()
