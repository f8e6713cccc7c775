"""Keeps the commit last applied to each workspace in a git ref, for `--base`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grantline.app.result import Result
from grantline.gitops import last_applied
from grantline.gitops.checkout.tip import differences_from_head
from grantline.gitops.git import GitError
from grantline.gitops.last_applied import LastApplied
from grantline.gitops.repository import Repository, head_of, repository_of
from grantline.model import Finding, GrantlineError, Policy
from grantline.model.finding import errors
from grantline.providers.protocol import Progress


class Recorder:
    def __init__(self, pattern: str, policies: Sequence[Policy]) -> None:
        """Raises now, before any write, if the refs cannot be kept."""
        self._root = Path(policies[0].origin.root)
        self._refs = {policy.name: last_applied.ref_for(pattern, policy.name) for policy in policies}
        if policies[0].origin.others and "*" not in pattern:
            raise GrantlineError("Each workspace needs a ref of its own. Put a * in --record for its name.")
        with repository_of(self._root) as repository:
            self._commit = repository.resolve("HEAD")
            for ref in self._refs.values():
                last_applied.check_name(repository, ref)
            differs = any(differences_from_head(repository, policies))
        self._edited = differs or head_of(self._root) != self._commit

    def note_parking(self, result: Result, person: str) -> None:
        """Just before the write, as the process may be killed while they are parked."""
        with repository_of(self._root) as repository:
            if last := self._last(repository, result):
                last_applied.write(
                    repository, self._refs[result.name], replace(last, parked=last.parked | {person})
                )

    def record(self, results: Sequence[Result], progress: Progress) -> list[Result]:
        """The results, with a failure where git fails: the writes are made, and must still be shown."""
        if self._edited and not any(result.planned.scope.is_part for result in results):
            progress.note("The files differ from HEAD, so no commit is recorded as applied.")
        return list(map(self._record, results))

    def _record(self, result: Result) -> Result:
        ref = self._refs[result.name]
        try:
            with repository_of(self._root) as repository:
                last = self._last(repository, result)
                if (now := self._after(result, last)) and now != last:
                    last_applied.write(repository, ref, now)
        except GitError as error:
            message = f"The files are applied, but {ref} could not be moved. {error}"
            return result.failing(
                Finding("not-recorded", message, "Correct that, and apply again to record the commit.")
            )
        return result

    def _last(self, repository: Repository, result: Result) -> LastApplied | None:
        ref = self._refs[result.name]
        return (
            last_applied.read(repository, ref, result.name)
            if repository.run("for-each-ref", "--", ref)
            else None
        )

    def _after(self, result: Result, last: LastApplied | None) -> LastApplied | None:
        """Unless the whole commit is applied, the ref stays at its own, and only its lists change."""
        plan, parked = result.planned, set(last.parked if last else ())
        for outcome in result.outcomes or ():
            took_effect = outcome.status == "done" or (outcome.step.parks and outcome.status == "unconfirmed")
            if outcome.step.kind == "member" and outcome.step.parks != took_effect:
                parked.discard(outcome.step.key)
        waiting_role = {plan.policy.settings.invite_as}
        if _is_applied(result) and not self._edited:
            members = plan.after.members
            invited = frozenset(key for key, member in members.items() if member.status != "active")
            return LastApplied(
                self._commit,
                invited,
                frozenset(k for k in parked if k in members and members[k].roles == waiting_role),
            )
        steps = (
            outcome.step
            for outcome in result.outcomes or ()
            if outcome.status == "done" and plan.scope.is_part
        )
        placed = {person for step in steps for person in (*step.people, step.key)}
        placed &= {key for key, member in plan.before.members.items() if member.status == "active"}
        return last and LastApplied(last.commit, last.invited and last.invited - placed, frozenset(parked))


def _is_applied(result: Result) -> bool:
    """Not giving something back counts as applied. Otherwise each later hire could be given back in turn."""
    finished = all(outcome.status == "done" for outcome in result.outcomes or ())
    return finished and not result.planned.scope.is_part and not errors(result.findings)
