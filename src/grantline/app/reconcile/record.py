"""Keeps the commit last applied to each workspace in a git ref, for `--base`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from grantline.app.result import Result
from grantline.gitops import last_applied
from grantline.gitops.checkout.tip import differences_from_head
from grantline.gitops.git import GitError
from grantline.gitops.repository import Repository, head_of, repository_of
from grantline.model import Finding, GrantlineError, Policy
from grantline.model.finding import errors
from grantline.providers.protocol import Progress

NOT_RECORDED = "not-recorded"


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

    def record(self, results: Sequence[Result], progress: Progress, placements_only: bool) -> list[Result]:
        """The results, with an error where git fails: the writes are made, and must still be shown.

        With `placements_only` the ref keeps its commit, and only stops listing those who have been placed.
        """
        if placements_only:
            return [self._record(result, self._note_placements) for result in results]
        if self._edited:
            progress.note("The files differ from HEAD, so no commit is recorded as applied.")
            return list(results)
        return [
            self._record(result, self._note_commit) if _is_applied(result) else result for result in results
        ]

    def _note_commit(self, repository: Repository, result: Result) -> None:
        invited = [key for key, member in result.planned.after.members.items() if member.status != "active"]
        last_applied.write(repository, self._refs[result.name], self._commit, invited)

    def _note_placements(self, repository: Repository, result: Result) -> None:
        ref, outcomes = self._refs[result.name], result.outcomes or ()
        last = (
            last_applied.read(repository, ref, result.name)
            if repository.run("for-each-ref", "--", ref)
            else None
        )
        steps = (outcome.step for outcome in outcomes if outcome.status == "done")
        placed = {person for step in steps for person in (*step.people, step.key)}
        placed &= {key for key, member in result.planned.before.members.items() if member.status == "active"}
        if last and last.invited and last.invited & placed:
            last_applied.write(repository, ref, last.commit, last.invited - placed)

    def _record(self, result: Result, note: Callable[[Repository, Result], None]) -> Result:
        try:
            with repository_of(self._root) as repository:
                note(repository, result)
        except GitError as error:
            message = f"The files are applied, but {self._refs[result.name]} could not be moved. {error}"
            failure = Finding(NOT_RECORDED, message, "Correct that, and apply again to record the commit.")
            return replace(result, findings=[*result.findings, failure])
        return result


def _is_applied(result: Result) -> bool:
    """Not giving something back counts as applied. Otherwise each later hire could be given back in turn."""
    finished = all(outcome.status == "done" for outcome in result.outcomes or ())
    return finished and not result.planned.options.is_scoped and not errors(result.findings)
