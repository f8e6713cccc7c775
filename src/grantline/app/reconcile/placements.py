"""Tells someone who has just accepted an invitation from someone taken out of their groups by hand."""

from functools import cached_property
from pathlib import Path
from typing import Any

from grantline.app.files import JOURNAL
from grantline.apply.journal import Journal
from grantline.gitops.git import GitError
from grantline.gitops.repository import repository_of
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
            return person not in self._invited or self._has_joined_all(person)
        if person in self._journal:
            return self._journal[person]
        return False if person in self._recently_added else None

    def _has_joined_all(self, person: str) -> bool:
        """An apply that recorded nothing may have placed them since the ref was written."""
        joined: set[str] = set()
        for step in self._done:
            if step.get("action") == "join" and person in step.get("people", ()):
                joined.add(step.get("key"))
            elif (step.get("kind"), step.get("action"), step.get("key")) == ("member", "create", person):
                joined.clear()
        member = self._policy.declared.members.get(person)
        return bool(joined and member and member.groups <= joined)

    @cached_property
    def _done(self) -> list[Any]:
        entries = Journal(JOURNAL, self._policy.name, self._target, None).entries()
        return [entry["step"] for entry in entries if entry.get("outcome") == "done"]

    @cached_property
    def _journal(self) -> dict[str, bool]:
        placed: dict[str, bool] = {}
        for step in self._done:
            if step.get("action") == "join":
                placed |= dict.fromkeys(step.get("people", ()), True)
            elif step.get("kind") == "member" and step.get("action") in ("create", "update"):
                placed[step.get("key")] = step["action"] == "update"
        return placed

    @cached_property
    def _recently_added(self) -> frozenset[str]:
        from grantline.gitops.history.trail import recently_added  # seldom needed, and slow to import

        try:
            with repository_of(Path(self._policy.origin.root)) as repository:
                return recently_added(repository, self._policy, Platforms())
        except GitError:
            return frozenset()
