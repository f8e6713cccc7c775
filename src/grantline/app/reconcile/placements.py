"""Tells a newcomer, and someone left parked, from someone whose access was taken away by hand."""

from functools import cached_property
from pathlib import Path
from typing import Any

from grantline.app.files import JOURNAL
from grantline.apply.journal import Journal
from grantline.gitops.git import GitError
from grantline.gitops.repository import repository_of
from grantline.model import Policy
from grantline.plan.inputs import Base
from grantline.providers.registry import Platforms


class Placements:
    def __init__(
        self, policy: Policy, target: str, applied: Base | None, journal: Path | None = None
    ) -> None:
        self._policy, self._target, self._path = policy, target, journal or JOURNAL
        self._invited, self._parked = (applied.invited, applied.parked) if applied else (None, frozenset())

    def was_parked(self, person: str) -> bool:
        """Whether an apply parked them, or may have, and none has given them a role since."""
        parked = person in self._parked
        for entry in self._entries:
            step, outcome = entry["step"], entry.get("outcome")
            if (step.get("kind"), step.get("key")) == ("member", person):
                is_parking = step.get("parks") and outcome in ("started", "done", "unconfirmed")
                parked = bool(is_parking) if step.get("parks") or outcome == "done" else parked
        return parked

    def was_placed(self, person: str) -> bool | None:
        """Whether they have been put in their groups since they were invited. None where nothing can tell.

        It asks the ref of the last apply, then the journal, and then whether git shows them added lately.
        """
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
    def _entries(self) -> list[dict[str, Any]]:
        return list(Journal(self._path, self._policy.name, self._target, None).entries())

    @cached_property
    def _done(self) -> list[Any]:
        return [entry["step"] for entry in self._entries if entry.get("outcome") == "done"]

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
